"""The Gauss rule of a weight through its rows, in O(n^2)."""

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError
from rhcore._numeric import EPS, EXTENDED, LOG_2, LOG_LARGEST, Array
from rhcore._recurrence.centred import ROWS_WORTH_PLANNING, centred_rows
from rhcore._recurrence.public import final_log_mass
from rhcore._recurrence.rows import Rows
from rhcore._recurrence.stieltjes import Discretised, stieltjes_rows
from rhcore._rules.golub_welsch import spectrum, whole_spectrum
from rhcore._rules.node_potential import rounding_of_logs, with_limits
from rhcore._rules.rule import Rule, Weighing, rule_from_logs
from rhcore._rules.sensitivity import TRIALS, perturbed
from rhcore._weight.density import Density

_WIDE_GAP, _MOST_GAPS = 3, 8  # times the gap beside it
_LONG_STEP = 2**14
_ROWS_AT_ROUNDING = 1e-13


def gauss_from_rows(density: Density, n: int, options: Options, weighing: Weighing | bool) -> Rule:
    """`weighing` is either given, or says whether to normalize."""
    discretised = None
    if options.method == "collocation" or (n > ROWS_WORTH_PLANNING and np.isinf(density.support).all()):
        rows = centred_rows(density, n, options)
    else:
        discretised = stieltjes_rows(density, n, options)
        rows = discretised.rows
    found, error = whole_spectrum(rows.a, rows.b, options.workers)
    origins, offsets, logs = np.full(n, rows.centre), found.nodes.astype(EXTENDED), found.log_weights
    is_rough = discretised is not None and discretised.grid is not None
    if discretised and is_rough and _sharpen_edges(density, discretised, options, origins, offsets, logs):
        gaps = np.diff(origins) + np.diff(offsets)
        closeness = np.maximum(abs(offsets[1:]), abs(offsets[:-1])) / np.maximum(gaps, 1e-300)
        error = min(1.0, EPS * (4 + float(closeness.max(initial=n / 4))))
        potential = density.total_potential(offsets, origins)
    else:
        potential = density.total_potential(offsets, rows.centre)
    if not (highest := potential.max()) < np.inf:
        potential = with_limits(density, potential, origins, offsets)
    logs += rows.log_mass
    in_gap = logs + potential >= LOG_LARGEST  # the weight is as good as zero there, and the scaled one infinite
    if is_rough or not density.survey.has_one_peak:
        highest = potential[~in_gap].max(initial=-np.inf)
        error += _error_at_gaps(density, rows, discretised.other_rows if discretised else rows, found.nodes, in_gap)
    error += rounding_of_logs(density, highest, rows.log_mass)
    if is_rough and not (density.potential.hides_nothing and density.potential.is_formula):
        error += _error_on_slopes(density, origins[~in_gap], offsets[~in_gap], 2 * EPS * offsets[~in_gap])
    inherited = 2 * rows.error + (discretised.weight_error if discretised else 0)
    if error + inherited > options.limit:
        raise _refusal(density, error, inherited, discretised.cause if discretised else "", options)
    error += inherited
    if not isinstance(weighing, Weighing):
        log_mass = final_log_mass(density, rows.log_mass, weighing)
        return rule_from_logs(origins + offsets, logs, potential, error, log_mass - rows.log_mass, log_mass)
    # Only the factors that differ are divided out, because the rest of the weight may be zero at a node.
    for side in (0, 1):
        if power := density.exponents[side] - weighing.density.exponents[side]:
            log_factor = power * np.log(density.distance(side, origins, offsets))
            logs, potential = logs - log_factor, potential + log_factor
    return rule_from_logs(origins + offsets, logs, potential, error, weighing.shift)


def _refusal(density: Density, own: float, inherited: float, known_cause: str, options: Options) -> AccuracyError:
    if own > inherited:
        cause = "nodes crowd, or lie where the weight is steep, so the rows fix the weights no better; ask for fewer"
    elif known_cause:
        cause = known_cause
    elif inherited < _ROWS_AT_ROUNDING:
        cause = "that is the rounding of doubles at this n; ask for fewer nodes"
    else:
        source = "the distribution's density" if density.has_unit_mass else "the weight"
        cause = f"{source} is evaluated that inexactly; give it as a formula in which nothing cancels"
    return AccuracyError(
        f"the estimated error is {own + inherited:.1e}, above tol={options.limit:g}: {cause}, or pass a larger tol"
    )


def _error_on_slopes(density: Density, origins: Array, offsets: Array, shifts: Array) -> float:
    """What these errors of the nodes do to the w(x_j) in their scaled weights, as on the flank of a peak."""
    moved = offsets[:, None] + shifts[:, None] * np.array([0, 1, _LONG_STEP], EXTENDED)
    potential = density.total_potential(moved, origins[:, None])
    short, long = abs(potential[:, 1:] - potential[:, :1]).T
    # A node that sits on a jump or a cusp has no slope, and no scaled weight to speak of.
    return float(short[(short < 2 * long / _LONG_STEP) & (long < np.inf)].max(initial=0))


def _error_at_gaps(density: Density, rows: Rows, other: Rows, nodes: Array, in_gap: Array) -> float:
    """Nodes in a gap between two bands, or at its sides, move with the rows far more than others do.

    So their weights and scaled weights are found again from the other rows, and from these moved by a rounding.
    """
    gaps = nodes[1:] - nodes[:-1]
    is_wide = gaps[1:-1] > _WIDE_GAP * np.minimum(gaps[:-2], gaps[2:])
    if not (is_wide.any() or in_gap.any()):
        return 0.0
    widest = np.argsort(-gaps[1:-1] * is_wide)[: min(is_wide.sum(), _MOST_GAPS)] + 1
    indices = sorted({*np.flatnonzero(in_gap).tolist(), *widest.tolist(), *(widest + 1).tolist()})
    trials = [
        (rows.a, rows.b),
        (other.a, other.b),
        *(perturbed(rows.a, rows.b, 2 * EPS, seed) for seed in range(TRIALS)),
    ]
    found = [[spectrum(a, b, 1, j, j + 1) for j in indices] for a, b in trials]
    logs, places = (
        np.array([[getattr(one, name)[0] for one in row] for row in found]) for name in ("log_weights", "nodes")
    )
    shifts, beside = abs(places - places[0]).max(axis=0), ~in_gap[indices]
    on_slopes = _error_on_slopes(density, np.full(beside.sum(), rows.centre), places[0, beside], shifts[beside])
    return float(abs(logs - logs[0]).max()) + on_slopes


def _sharpen_edges(
    density: Density, discretised: Discretised, options: Options, origins: Array, offsets: Array, logs: Array
) -> bool:
    """Find again the nodes that crowd at an end, by their distance from it. Returns whether there were any."""
    n, plain, found_any = len(offsets), offsets.copy(), False
    # An even weight's nodes are accurate relative to their distance from 0 already, so those nearer to it are kept.
    reach = (plain[-1] - plain[0]) / (4 if discretised.half else 2)
    for side in (1,) if discretised.half else (0, 1):
        end, sign = density.survey.limits[side], -1 if side else 1
        count = int(np.sum(abs(plain + (discretised.rows.centre - end)) <= reach))
        if count and (b := discretised.edge_rows(end, options.workers)) is not None:
            found = spectrum(np.zeros(2 * n), b, options.workers, n, n + count)
            values = np.full(count, end), sign * found.nodes.astype(EXTENDED) ** 2, found.log_weights + LOG_2
            for target, new, parity in zip((origins, offsets, logs), values, (-1, -1, 1), strict=True):
                target[::sign][:count] = new
                if discretised.half:
                    target[:count] = parity * new
            found_any = True
    return found_any
