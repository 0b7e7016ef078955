"""The Golub-Welsch algorithm: the nodes are the eigenvalues of the Jacobi matrix, and the weights are the squares of
the first entries of its unit eigenvectors (Trogdon and Olver, section 2.1).
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rhcore._errors import AccuracyError, RangeError
from rhcore._kernels.golub_welsch import Eigensolver
from rhcore._kernels.piece import error_of_crowding
from rhcore._numeric import EPS, EXTENDED, TINY, Array, log_of_power_of_two, runs_of
from rhcore._threads import run_tasks

_NODE_STEPS_PER_TASK = 2**24  # a few hundredths of a second
_NODES_PER_TASK = (32, 512)
_CLUSTER_GAP = 1e-7  # closer than this, two weights are each uncertain and only their sum is not
_LARGEST_CLUSTER = 10**7  # entries of its eigenvectors
_SUM_TOLERANCE = 1e-6  # weights that miss the mass by more belong to nodes that have been confused


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """Nodes, and the logarithms of their weights for unit mass in extended precision.

    `error` is what the `method` adds to the weights' own sensitivity, and `reason` says why a faster one declined.
    """

    nodes: Array
    log_weights: Array
    method: str = "golub-welsch"
    error: float = 0.0
    reason: str = ""


class SpectrumSolver(Protocol):
    def __call__(self, a: Array, b: Array, workers: int | None, first: int = 0) -> Spectrum: ...


def eigensolver(a: Array, b: Array) -> Eigensolver:
    try:
        return Eigensolver(a, b)
    except ValueError as error:
        raise RangeError(f"{error}; ask for fewer nodes") from None


def spectrum(a: Array, b: Array, workers: int | None, first: int = 0, stop: int | None = None) -> Spectrum:
    """The nodes numbered first to stop - 1."""
    n, stop = len(a), len(a) if stop is None else stop
    matrix = eigensolver(a, b)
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
    return Spectrum(nodes[kept], np.log(mantissa[kept].astype(EXTENDED)) + log_of_power_of_two(exponent[kept]))


def whole_spectrum(
    a: Array, b: Array, workers: int | None, mends_clusters: bool = True, solver: SpectrumSolver = spectrum
) -> tuple[Spectrum, float]:
    """All nodes, exactly symmetric if the diagonal is zero, and the error of their weights."""
    n = len(a)
    if a.any():
        found = solver(a, b, workers)
    else:
        found = solver(a, b, workers, n // 2)
        found.nodes[: n % 2] = 0
        found = mirrored(found, n)
    nodes, logs = np.maximum.accumulate(found.nodes), found.log_weights
    crowding = np.maximum(nodes[1:], -nodes[:-1]) / np.maximum(nodes[1:] - nodes[:-1], TINY)
    worst = float(crowding.max(initial=0))
    if mends_clusters and worst * _CLUSTER_GAP > 1:
        _mend_clusters(a, b, crowding * _CLUSTER_GAP > 1, logs)
    mass_error = abs(float(np.exp(logs, dtype=float).sum()) - 1)
    if not mass_error <= _SUM_TOLERANCE:
        raise AccuracyError(f"the weights miss the mass by {mass_error:.0e}: the nodes are too close to tell apart")
    return replace(found, nodes=nodes), max(mass_error, error_of_crowding(worst, n) + found.error)


def mirrored(upper: Spectrum, n: int) -> Spectrum:
    nodes, logs = upper.nodes, upper.log_weights
    return replace(
        upper, nodes=np.append(-nodes[n % 2 :][::-1], nodes), log_weights=np.append(logs[n % 2 :][::-1], logs)
    )


def _mend_clusters(a: Array, b: Array, close: Array, log_weights: Array) -> None:
    """Nodes that nearly coincide need eigenvectors that are orthogonal to each other, which LAPACK provides."""
    from scipy.linalg import eigh_tridiagonal

    for first, last in runs_of(close):
        if (last - first) * len(a) < _LARGEST_CLUSTER:
            options = {"select": "i", "select_range": (first, last), "lapack_driver": "stebz"}
            weights = eigh_tridiagonal(a, np.sqrt(b[1:]), **options)[1][0] ** 2
            if weights.sum() > EPS**1.5:  # below that they are LAPACK's rounding, and the twisted ones are better
                log_weights[first : last + 1] = np.log(np.maximum(weights, EPS**4))
