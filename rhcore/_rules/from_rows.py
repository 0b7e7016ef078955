"""The Gauss rule of a weight through its rows, in O(n^2)."""

import numpy as np

from rhcore._arguments import Options
from rhcore._numeric import EPS, EXTENDED, LOG_2, Array
from rhcore._recurrence.discrete import discrete_rows
from rhcore._recurrence.plan import assemble, checked_mass
from rhcore._recurrence.public import final_log_mass
from rhcore._recurrence.rows import Rows
from rhcore._recurrence.stieltjes import Discretised, stieltjes_rows
from rhcore._rules.golub_welsch import sensitivity, spectrum, whole_spectrum
from rhcore._rules.rule import Rule, Weighing, rule_from_logs
from rhcore._weight.density import Density
from rhcore._weight.discrete import Lattice, Points
from rhcore._weight.weight import Measure

_ROWS_WORTH_PLANNING = 12_000


def gauss_from_rows(measure: Measure, n: int, options: Options, weighing: Weighing | bool) -> Rule:
    """`weighing` is either given, or says whether to normalize."""
    if not isinstance(measure, Density):
        return _discrete_rule(measure, n, options, bool(weighing))
    discretised = None
    if options.method == "collocation" or (
        options.method == "auto" and n > _ROWS_WORTH_PLANNING and np.isinf(measure.support).all()
    ):
        whole = assemble(measure, 0, n, options)
        rows = Rows(measure.centre, whole.a - measure.centre, whole.b, whole.log_mass, whole.error)
    else:
        discretised = stieltjes_rows(measure, n, options)
        rows = checked_mass(measure, discretised.rows)
    found, error = whole_spectrum(rows.a, rows.b, options.workers)
    origins, offsets, logs = np.full(n, rows.centre), found.nodes.astype(EXTENDED), found.log_weights
    has_edges = (
        discretised and discretised.grid and _sharpen_edges(measure, discretised, options, origins, offsets, logs)
    )
    if has_edges:
        error = EPS * (4 + n / 4)

    def potential_of(density: Density) -> Array:
        if not has_edges:
            return density.total_potential(offsets, rows.centre)
        values = np.empty(n, EXTENDED)
        for origin in set(origins.tolist()):
            values[origins == origin] = density.total_potential(offsets[origins == origin], origin)
        return values

    logs, potential = logs + rows.log_mass, potential_of(measure)
    spread = max(float(potential[potential < np.inf].max(initial=-np.inf)) - measure.survey.lowest, 0)
    error += EPS * spread  # the weight's own range magnifies the rows' rounding
    if isinstance(weighing, Weighing):
        other = potential_of(weighing.density)
        logs, potential, shift = logs + (potential - other), other, weighing.shift
    else:
        shift = final_log_mass(measure, rows.log_mass, weighing) - rows.log_mass
    return rule_from_logs(origins + offsets, logs, potential, error + 2 * rows.error, shift)


def _sharpen_edges(
    density: Density, discretised: Discretised, options: Options, origins: Array, offsets: Array, logs: Array
) -> bool:
    """Find again the nodes that crowd at an end, by their distance from it. Returns whether there were any."""
    n, plain, found_any = len(offsets), offsets.copy(), False
    for side in (1,) if discretised.half else (0, 1):
        end, sign = density.survey.limits[side], -1 if side else 1
        count = int(np.sum(abs(plain + (discretised.rows.centre - end)) <= (plain[-1] - plain[0]) / 2))
        if count and (b := discretised.edge_rows(end, options.workers)) is not None:
            found = spectrum(np.zeros(2 * n), b, options.workers, n, n + count)
            values = np.full(count, end), sign * found.nodes.astype(EXTENDED) ** 2, found.log_weights + LOG_2
            for target, new, parity in zip((origins, offsets, logs), values, (-1, -1, 1), strict=True):
                target[::sign][:count] = new
                if discretised.half:
                    target[:count] = parity * new
            found_any = True
    return found_any


def _discrete_rule(measure: Points | Lattice, n: int, options: Options, normalize: bool) -> Rule:
    points = measure.within(2 * n) if isinstance(measure, Lattice) and measure.is_covered_by(2 * n) else measure
    if isinstance(points, Points) and n == len(points.x):  # the measure is its own rule
        nodes, logs, error = points.x, points.log_mass.astype(EXTENDED), EPS
        own_mass = np.logaddexp.reduce(logs)
        logs = logs - own_mass
    else:
        rows = discrete_rows(measure, n, options)
        found, error = whole_spectrum(rows.a, rows.b, options.workers)
        nodes, logs, own_mass = np.clip(found.nodes + rows.centre, *measure.support), found.log_weights, rows.log_mass
        error += rows.error + sensitivity(rows.a, rows.b, found, rows.error / 2)
    return rule_from_logs(nodes, logs + final_log_mass(measure, own_mass, normalize), None, error)
