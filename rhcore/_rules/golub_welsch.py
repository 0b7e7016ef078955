"""The Gauss rule of a Jacobi matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._arguments import Options, finite_array
from rhcore._errors import AccuracyError, InputError, RangeError
from rhcore._kernels.golub_welsch import JacobiMatrix
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, LOG_2, Array, quiet, runs_of
from rhcore._recurrence.plan import announce_quadratic
from rhcore._recurrence.public import Recurrence
from rhcore._rules.rule import Rule, rule_from_logs
from rhcore._threads import run_tasks

_NODE_STEPS_PER_TASK = 2**24  # a few hundredths of a second
_NODES_PER_TASK = (32, 512)
_CLUSTER_GAP = 1e-7  # closer than this, two weights are each uncertain and only their sum is not
_LARGEST_CLUSTER = 10**7  # entries of its eigenvectors
_SUM_TOLERANCE = 1e-6
_PROBED_NODES = 8
_ROWS_THAT_DRIFT = 128  # in fewer, roundings of one sign add up to little more than random ones


@dataclass(frozen=True)
class Spectrum:
    """Nodes, and the logarithms of their weights for unit mass in extended precision."""

    nodes: Array
    log_weights: Array


def spectrum(a: Array, b: Array, workers: int | None, first: int = 0, stop: int | None = None) -> Spectrum:
    """The nodes numbered first to stop - 1."""
    n, stop = len(a), len(a) if stop is None else stop
    try:
        matrix = JacobiMatrix(a, b)
    except ValueError as error:
        raise RangeError(f"{error}; ask for fewer nodes") from None
    low, high = max(first - 1, 0), min(stop + 1, n)  # a weight's stability depends on the gap to each neighbour
    nodes, mantissa, exponent = np.empty((3, high - low))
    size = min(max(_NODE_STEPS_PER_TASK // n // 32 * 32, _NODES_PER_TASK[0]), _NODES_PER_TASK[1])
    starts = range(0, high - low, size)
    workers = workers if len(starts) > 2 else 1
    try:
        run_tasks(lambda i: matrix.nodes(low + i, nodes[i : i + size]), starts, workers, "nodes")
    except ArithmeticError as error:
        raise AccuracyError(str(error)) from None
    run_tasks(
        lambda i: matrix.weights(nodes, i, min(i + size, len(nodes)), mantissa, exponent), starts, workers, "weights"
    )
    kept = slice(first - low, stop - low)
    return Spectrum(nodes[kept], np.log(mantissa[kept].astype(EXTENDED)) + LOG_2 * exponent[kept])


def whole_spectrum(a: Array, b: Array, workers: int | None, mends_clusters: bool = True) -> tuple[Spectrum, float]:
    """All nodes, exactly symmetric if the diagonal is zero, and the error of their weights."""
    n = len(a)
    if a.any():
        found = spectrum(a, b, workers)
    else:
        found = spectrum(a, b, workers, n // 2)
        found.nodes[: n % 2] = 0
        found = mirrored(found, n)
    nodes, logs = np.maximum.accumulate(found.nodes), found.log_weights
    closeness = np.maximum(nodes[1:], -nodes[:-1]) / np.maximum(nodes[1:] - nodes[:-1], 1e-300)
    worst = float(closeness.max(initial=0))
    if mends_clusters and worst * _CLUSTER_GAP > 1:
        _mend_clusters(a, b, closeness * _CLUSTER_GAP > 1, logs)
    mass_error = abs(float(np.exp(logs, dtype=float).sum()) - 1)
    if not mass_error <= _SUM_TOLERANCE:
        raise AccuracyError(f"the weights miss the mass by {mass_error:.0e}: the nodes are too close to tell apart")
    return Spectrum(nodes, logs), max(mass_error, min(1.0, EPS * (4 + max(worst, n / 4))))


def sensitivity(a: Array, b: Array, found: Spectrum, noise: float) -> float:
    """How much the outermost weights change when the rows move by `noise`. Nodes that crowd at an end magnify it."""
    n, signs = len(a), np.random.default_rng(0).choice([-noise, noise], (2, len(a)))
    ranges = (0, min(_PROBED_NODES, n)), (max(n - _PROBED_NODES, 0), n)

    def change(a: Array, b: Array) -> float:
        moved = [spectrum(a, b, 1, *each).log_weights - found.log_weights[slice(*each)] for each in ranges]
        return float(abs(np.concatenate(moved)).max())

    largest = change(a * (1 + signs[0]), b * (1 + signs[1]))
    if n > _ROWS_THAT_DRIFT and a.any():
        # a[k] - x is rounded alike for all k within a power of two, by about EPS / 4, which adds up where random
        # signs cancel. So small a move cannot be made in doubles; a larger one is scaled down.
        largest = max(largest, change(a * (1 + 8 * EPS), b) / 32)
    return min(1.0, largest)


def mirrored(upper: Spectrum, n: int) -> Spectrum:
    nodes, logs = upper.nodes, upper.log_weights
    return Spectrum(np.concatenate([-nodes[n % 2 :][::-1], nodes]), np.concatenate([logs[n % 2 :][::-1], logs]))


def _mend_clusters(a: Array, b: Array, close: Array, log_weights: Array) -> None:
    """Nodes that nearly coincide need eigenvectors that are orthogonal to each other, which LAPACK provides."""
    from scipy.linalg import eigh_tridiagonal

    for first, last in runs_of(close):
        if (last - first) * len(a) < _LARGEST_CLUSTER:
            options = {"select": "i", "select_range": (first, last), "lapack_driver": "stebz"}
            weights = eigh_tridiagonal(a, np.sqrt(b[1:]), **options)[1][0] ** 2
            if weights.sum() > EPS**1.5:  # below that they are LAPACK's rounding, and the twisted ones are better
                log_weights[first : last + 1] = np.log(np.maximum(weights, EPS**4))


@quiet
def golub_welsch(a: Any, b: Any = None, *, workers: int | None = None) -> Rule:
    """The Gauss rule of the monic recurrence a, b, with b[0] the mass. `a` may also be a whole Recurrence.

    It takes O(n^2) time and O(n) memory, and even the smallest weight is accurate in relative terms.

    Examples
    --------
    >>> golub_welsch([0, 0], [2, 1 / 3]).nodes.round(8)
    array([-0.57735027,  0.57735027])
    """
    workers, inherited, log_mass = Options.checked(workers=workers).workers, 0.0, None
    if isinstance(a, Recurrence) and b is None:
        if a.start:
            raise InputError("a rule needs the rows from 0 on, and this recurrence starts later")
        in_range = 1e-300 < a.b[0] < np.inf
        a, b, inherited, log_mass = (
            a.a,
            a.b if in_range else np.append(1, a.b[1:]),
            a.error,
            None if in_range else a.log_mass,
        )
    a, b = finite_array(a, "a", vector=True), finite_array(b, "b", vector=True)
    if len(a) != len(b):
        raise InputError(f"a has {len(a)} entries and b has {len(b)}; they must match, with b[0] the mass")
    if b.min() <= 0:
        raise InputError(f"every b must be positive for a real rule to exist, and b[{np.argmin(b)}] is {b.min():g}")
    announce_quadratic(len(a) // 2, "golub_welsch works from the rows; gauss(weight, n) needs none")
    centre = float(a[0]) if np.ptp(a) + 4 * np.sqrt(b[1:].max(initial=0)) < abs(a[0]) / 2 else 0.0
    found, error = whole_spectrum(a - centre, b, workers)
    log_mass = np.log(EXTENDED(b[0])) if log_mass is None else log_mass
    logs = found.log_weights + log_mass
    error += sensitivity(a - centre, b, found, EPS + inherited / 4) + EXTENDED_EPS * float(abs(logs).max())
    return rule_from_logs(found.nodes + centre, logs, None, error, log_mass=log_mass)
