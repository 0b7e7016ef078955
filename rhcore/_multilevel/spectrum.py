"""The nodes and weights of a Jacobi matrix in O(n log n), as the zeros of p_n and a Wronskian at each.

That Wronskian cancels if the node's eigenvector has decayed by the last row. A few such nodes are left to the O(n)
iteration of the Golub-Welsch solver, and a matrix with many is declined.
"""

import numpy as np

from rhcore._errors import MethodError
from rhcore._jacobi.spectrum import Spectrum, eigensolver, spectrum
from rhcore._kernels.multilevel import Tree
from rhcore._multilevel.known_rows import steps_of, stretch_count
from rhcore._numeric import EPS, EXTENDED, Array, log_of_power_of_two, runs_of
from rhcore._threads import run_tasks

_LARGEST_CANCELLATION = 2e4  # a polynomial that merely grows across its cell stays below this
_MOST_RUNS_REDONE, _MOST_REDONE = 64, 1 / 8  # of neighbouring nodes; and as a share of all
_ROUNDINGS_PER_ROW, _ROUNDINGS_OF_A_SLOPE = 1, 200
_CHECKED_NODES = 4  # by the other solver, at one place
_AGREEMENT = 64  # in roundings per row, and per gap that the node's own rounding is measured by


def multilevel_spectrum(a: Array, b: Array, workers: int | None, first: int = 0) -> Spectrum:
    """The nodes from number `first` on."""
    n, root_b = len(a), np.sqrt(b)
    ends, below = _stretches(a, b, root_b)
    steps, nodes, logs = steps_of(a, root_b), np.full(n, np.nan), np.full(n, np.nan, EXTENDED)
    given_up = [0]  # once there are too many the result is declined, so it cannot depend on the order of the tasks

    def solve(i: int) -> float:
        """Returns the largest cancellation that it has accepted."""
        if sum(given_up) > _MOST_REDONE * n:
            return 0
        own = slice(max(below[i], first), below[i + 1])
        try:
            found, origin = Tree(steps, ends[i], ends[i + 1], False).nodes(below[i], below[i + 1] - below[i])
        except ArithmeticError:
            given_up.append(own.stop - own.start)
            return 0
        found = found[own.start - below[i] :]
        is_sound = (found["root"] >= 0) & (found["cancellation"] < _LARGEST_CANCELLATION) & (found["mantissa"] > 0)
        nodes[own] = origin + (found["near"].astype(EXTENDED) + found["offset"]) * (ends[i + 1] - ends[i])
        own_logs = np.log(found["mantissa"].astype(EXTENDED)) + log_of_power_of_two(found["exponent"])
        logs[own] = np.where(is_sound, own_logs, np.nan)
        given_up.append(len(found) - int(is_sound.sum()))
        return float(found["cancellation"][is_sound].max(initial=0))

    wanted = np.flatnonzero(below[1:] > np.maximum(below[:-1], first)).tolist()
    cancellations = run_tasks(solve, wanted, workers, "nodes")
    runs = [(first + low, first + high) for low, high in runs_of(np.isnan(logs[first:]))]
    if sum(given_up) > _MOST_REDONE * n or len(runs) > _MOST_RUNS_REDONE:
        raise MethodError("many eigenvectors of these rows are localised, as when rows vary at random")
    for low, high in runs:
        redone = spectrum(a, b, workers, low, high)
        nodes[low:high], logs[low:high] = redone.nodes, redone.log_weights
    _check(a, b, nodes, logs, (first + n) // 2)
    return Spectrum(nodes[first:], logs[first:], "multilevel", error_of_wronskians(n, max(cancellations)))


def error_of_wronskians(n: int, cancellation: float) -> float:
    """The amplitude of the polynomials drifts differently from place to place, and is differentiated on a cell."""
    return EPS * (_ROUNDINGS_PER_ROW * n + _ROUNDINGS_OF_A_SLOPE * cancellation)


def _stretches(a: Array, b: Array, root_b: Array) -> tuple[Array, Array]:
    """Their ends, and the number of nodes below each. One end is 0, so that small nodes keep their digits."""
    solver, radii = eigensolver(a, b), np.append(root_b[1:], 0) + np.append(0, root_b[1:])
    low, high = (a - radii).min(), (a + radii).max()
    margin = 8 * EPS * max(-low, high)
    ends = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, stretch_count(len(a)) + 1)) ** 2
    ends[[0, -1]] = low - margin, high + margin
    if low < 0 < high:
        ends = np.sort(np.concatenate([ends[[0, -1]], [0], ends[1:-1][abs(ends[1:-1]) > margin]]))
    return ends, np.maximum.accumulate([0, *solver.count_below(ends[1:-1]).astype(int), len(a)])


def _check(a: Array, b: Array, nodes: Array, logs: Array, first: int) -> None:
    own = slice(first, first + _CHECKED_NODES)
    other = spectrum(a, b, 1, own.start, own.stop)
    crowding = abs(nodes[[own.start, -1]]).max() / np.diff(other.nodes).min()
    mismatch = float(abs(other.log_weights - logs[own]).max())
    if not mismatch < _AGREEMENT * EPS * (len(a) + crowding + abs(float(logs[first]))):
        raise MethodError(f"the multilevel weights differ from those of the eigenvectors by {mismatch:.0e}")
