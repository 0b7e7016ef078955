"""The rule of a Jacobi matrix whose last rows were changed. Unlike a Gauss rule's, its nodes may leave the support."""

from collections.abc import Sequence

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError, warn
from rhcore._numeric import EPS, EXTENDED, LOG_LARGEST
from rhcore._recurrence.public import final_log_mass
from rhcore._recurrence.rows import Rows
from rhcore._rules.golub_welsch import Spectrum
from rhcore._rules.node_potential import potential_at_nodes, rounding_of_logs
from rhcore._rules.rule import Rule, rule_from_logs
from rhcore._weight.density import Density
from rhcore._weight.weight import Measure


def rule_of_modified_rows(
    measure: Measure,
    rows: Rows,
    found: Spectrum,
    error: float,
    options: Options,
    normalize: bool,
    fixed: Sequence[float] = (),
) -> Rule:
    """`found` is measured from the rows' centre. The node nearest to each fixed one is put exactly there."""
    (lo, hi), origins, offsets = measure.support, np.full(len(found.nodes), rows.centre), found.nodes.astype(EXTENDED)
    overshoot = np.maximum((lo - EXTENDED(rows.centre)) - offsets, offsets - (hi - EXTENDED(rows.centre)))
    outside = overshoot > (error + 4 * EPS) * abs(offsets).max()
    at_an_end = (overshoot > 0) & ~outside
    origins[at_an_end], offsets[at_an_end] = np.where(offsets[at_an_end] > offsets.mean(), hi, lo), 0
    for x in fixed:
        nearest = np.argmin(abs(found.nodes - (x - rows.centre)))
        origins[nearest], offsets[nearest], outside[nearest] = x, 0, False
    logs, potential = found.log_weights + rows.log_mass, None
    if isinstance(measure, Density):
        potential = potential_at_nodes(measure, origins, offsets)
        in_range = logs + potential < LOG_LARGEST  # far out, a scaled weight is infinite whatever its rounding
        error += rounding_of_logs(measure, potential[in_range].max(initial=-np.inf), rows.log_mass)
    if not error <= options.limit:
        raise AccuracyError(
            f"the estimated error is {error:.1e}, above tol={options.limit:g}: this rule magnifies the error of the "
            f"rows, which is {rows.error:.0e}; pass a larger tol or a smaller n"
        )
    nodes = origins + offsets
    if outside.any():
        warn(
            f"the rule has a node outside the support, at {float(nodes[outside][0]):.6g}, where the integrand may not "
            "be defined"
        )
    log_mass = final_log_mass(measure, rows.log_mass, normalize)
    return rule_from_logs(nodes, logs, potential, error, log_mass - rows.log_mass, log_mass)
