"""gauss: finds the nodes, and then weights them."""

import numpy as np

from rhcore._arguments import Options, real_number, require_memory, whole_number
from rhcore._errors import InputError
from rhcore._measure.measure import Measure
from rhcore._measure.weight import WeightLike, measure_of
from rhcore._nodes.from_phase import size_of_potential
from rhcore._nodes.nodes import Nodes, Scaling
from rhcore._nodes.rule import Rule, above
from rhcore._numeric import LOG_LARGEST, LOG_SMALLEST, quiet
from rhcore._plan.executor import first_row, gauss_nodes

_SMALL_POTENTIAL = 6.0  # up to here the rounding of Q moves the sum of the weights by a rounding error or two


@quiet
def gauss(
    weight: WeightLike,
    n: int,
    *,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    threshold: float | None = None,
    workers: int | None = None,
) -> Rule:
    """The n-node rule with sum w_j f(x_j) = integral of f(x) w(x) dx for polynomials f of degree below 2n.

    Parameters
    ----------
    weight, n, method, tol, normalize, workers
        As for `recurrence`.
    threshold : float, optional
        Return only the nodes whose weight is at least this. For an analytic weight the cost then follows
        their number, not n.

    Examples
    --------
    >>> x, w = gauss("exp(-x^2)", 20)
    >>> round(float(w @ np.cos(x)), 14)  # sqrt(pi) exp(-1/4)
    1.38038844704314
    """
    n, options = whole_number(n, "n"), Options.checked(method, tol, workers)
    if threshold is not None and not 0 < (threshold := real_number(threshold, "threshold")) < np.inf:
        raise InputError(f"threshold is the least weight to keep and must be positive, not {threshold:g}")
    rule = gauss_rule(measure_of(weight), n, options, bool(normalize), threshold)
    options.enforce(rule.error)
    return rule


def gauss_rule(measure: Measure, n: int, options: Options, normalize: bool, threshold: float | None = None) -> Rule:
    if threshold is None:
        measure.require_degree(n)
        require_memory(4 * n, "pass threshold= to get only the nodes whose weights count")
    nodes = gauss_nodes(measure, n, options)
    scaling = _scaling(nodes, measure, normalize, threshold is None, options)
    if threshold is None:
        return nodes.weighted_by(measure, scaling)
    log_threshold = np.log(threshold)
    return above(nodes.reaching(log_threshold - scaling.log_factor).weighted_by(measure, scaling), log_threshold)


def _scaling(nodes: Nodes, measure: Measure, normalize: bool, is_whole: bool, options: Options) -> Scaling:
    """The phase does not need the mass. It is found if it is wanted, if it may be out of range, or if Q is so large
    that its rounding would show in the sum of all the weights.
    """
    if nodes.log_mass is not None:
        return Scaling.of(measure, nodes.log_mass, normalize)
    piece = measure.pieces[0]
    rough_log_mass = np.log(piece.survey.scale) - piece.survey.lowest
    is_wanted = normalize or measure.has_unit_mass or (is_whole and size_of_potential(piece) > _SMALL_POTENTIAL)
    if not is_wanted and LOG_SMALLEST / 2 < rough_log_mass < LOG_LARGEST / 2:
        return Scaling()
    log_mass = first_row(measure, options).log_mass
    lost_mass = abs(float(log_mass)) if measure.has_unit_mass else 0.0
    return Scaling.of(measure, log_mass, normalize, lost_mass)
