"""The Gauss nodes of a discretised measure, and those of its Radau and Lobatto rules at the ends of the support."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from rhcore._arguments import Options
from rhcore._atoms.points import Discretisation, Points
from rhcore._atoms.rotations import decimal_context, decimal_logs, decimal_rows, extended_rows
from rhcore._atoms.rows import with_enough_digits
from rhcore._errors import AccuracyError, RangeError
from rhcore._jacobi.decimal_spectrum import decimal_nodes, decimal_weight
from rhcore._jacobi.sensitivity import perturbed
from rhcore._jacobi.spectrum import whole_spectrum
from rhcore._measure.measure import Measure
from rhcore._nodes.nodes import ListedNodes
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, Real, log_sum


@dataclass(frozen=True, eq=False, repr=False)
class _Found:
    """`error` is the part that the eigenvalue solver itself admits to, and `rounding` that of the logarithms."""

    nodes: Array
    log_weights: Array
    error: float = 0.0
    rounding: float = 0.0


def nodes_by_rotations(
    measure: Measure, n: int, options: Options, reason: str, ends: Sequence[float] = ()
) -> ListedNodes:
    """The n nodes of the rule that fixes these ascending ends."""
    discretisation = measure.discretised(n, options)
    x = discretisation.points.x
    is_own_rule = n == len(x) and all(end in x for end in ends)

    def solve(points: Points, digits: int | None) -> _Found:
        if is_own_rule:
            return _Found(points.x, points.log_mass.astype(EXTENDED), discretisation.noise / 2)
        return _solved(discretisation, points, n, ends, digits, options.workers)

    def distance(found: _Found, moved: _Found) -> float:
        size = abs(found.nodes).max() + (discretisation.points.width if n == 1 else 0)
        change = abs(found.nodes - moved.nodes).max() / size + abs(found.log_weights - moved.log_weights).max()
        return float(change) + found.error / 2 if change == change else np.inf

    spectrum_steps = 2 * n * n
    steps = n * len(x) * (1 + len(ends)) + spectrum_steps
    found, error = with_enough_digits(discretisation, n, solve, distance, steps, options, spectrum_steps)
    log_mass = log_sum(discretisation.points.log_mass.astype(EXTENDED))
    error += found.rounding + EXTENDED_EPS * float(abs(found.log_weights).max())
    return ListedNodes(
        np.zeros(len(found.nodes)), np.clip(found.nodes, *measure.support), found.log_weights, log_mass, error, reason
    )


def _solved(
    discretisation: Discretisation,
    points: Points,
    n: int,
    ends: Sequence[float],
    digits: int | None,
    workers: int | None,
) -> _Found:
    """The free nodes are the Gauss nodes of the measure times the distance to each fixed end."""
    free, log_b = _free_nodes(discretisation, points, n - len(ends), ends, digits, workers)
    if not ends:
        return free
    logs = []
    for end in ends:
        others = [other for other in ends if other != end]
        own_log_b = _log_b(discretisation, points.times_distance(others), n - len(others), digits)
        logs.append(_log_end_weight(own_log_b, log_b) - (np.log(EXTENDED(ends[1]) - ends[0]) if others else 0))
    places = [0 if end <= points.x[0] else len(free.nodes) for end in ends]
    rounding = EXTENDED_EPS * float(abs(log_b).sum())
    return _Found(
        np.insert(free.nodes, places, ends), np.insert(free.log_weights, places, np.array(logs)), free.error, rounding
    )


def _free_nodes(
    discretisation: Discretisation,
    points: Points,
    n: int,
    ends: Sequence[float],
    digits: int | None,
    workers: int | None,
) -> tuple[_Found, Array]:
    """The Gauss rule of the modified measure, with its weights divided by those distances; and that measure's log b."""
    is_moved, points = points is discretisation.moved, points.times_distance(ends)
    if n == 0:
        return _Found(np.empty(0), np.empty(0, EXTENDED)), np.empty(0, EXTENDED)
    if digits:
        a, b = decimal_rows(points, n, digits)
        with localcontext(decimal_context(digits)):
            nodes = decimal_nodes(a, b)
            weights = [decimal_weight(a, b, x) for x in nodes]
            for end in ends:
                weights = [weight / abs(x - Decimal(end)) for x, weight in zip(nodes, weights, strict=True)]
            return _Found(np.array(nodes, float), decimal_logs(weights)), decimal_logs(b if ends else [])
    rows = extended_rows(discretisation, points, n)
    log_b = _logs_of(rows.b, rows.log_mass) if ends else rows.b[:0]
    # The rows of the moved points often round to the same doubles, which would hide what that rounding does.
    rounded = perturbed(rows.a, rows.b, EPS) if is_moved else (rows.a, rows.b)
    try:
        found, error = whole_spectrum(*rounded, workers, mends_clusters=False)  # more digits do that better
    except (AccuracyError, RangeError):
        return _Found(np.full(n, np.nan), np.full(n, np.nan, EXTENDED)), log_b
    logs = found.log_weights + rows.log_mass
    for end in ends:
        logs -= np.log(abs(found.nodes.astype(EXTENDED) + (EXTENDED(rows.centre) - end)))
    return _Found(found.nodes + rows.centre, logs, error + rows.error), log_b


def _log_b(discretisation: Discretisation, points: Points, n: int, digits: int | None) -> Array:
    if digits:
        return decimal_logs(decimal_rows(points, n, digits)[1])
    rows = extended_rows(discretisation, points, n)
    return _logs_of(rows.b, rows.log_mass)


def _logs_of(b: Array, log_mass: Real) -> Array:
    return np.append(log_mass, np.log(b[1:].astype(EXTENDED)))


def _log_end_weight(log_b: Array, modified_log_b: Array) -> Real:
    """-log sum_{k<n} p_k(end)^2, from the n rows of a measure and the n - 1 of it times the distance from the end.

    With h_k = b_0 ... b_k and g_k the same for the second measure, |pi_{k+1}(end) / pi_k(end)| = g_k / h_k, and so
    p_{k+1}(end)^2 / p_k(end)^2 = (g_k / h_k)^2 / b_{k+1}. The recurrence itself is unstable at a point with mass.
    """
    log_ratios = 2 * np.cumsum(modified_log_b - log_b[:-1]) - log_b[1:]
    return log_b[0] - log_sum(np.append(0, np.cumsum(log_ratios)))
