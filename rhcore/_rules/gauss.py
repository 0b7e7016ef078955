"""gauss: finds the nodes, and then weights them."""

import numpy as np

from rhcore._arguments import Options, real_number, require_memory, whole_number
from rhcore._batch.rules import batch_of_rules
from rhcore._digits import to_digits
from rhcore._errors import InputError
from rhcore._measure.batch import Batch
from rhcore._measure.forms import Count, Pair
from rhcore._measure.measure import Measure
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import WeightLike, as_weight, source_of
from rhcore._nodes.rule import Rule, above
from rhcore._numeric import quiet
from rhcore._plan.executor import gauss_nodes
from rhcore._rules.weighting import weighted

_SURELY_FITS = 2**20  # nodes


@quiet
def gauss(
    weight: WeightLike,
    n: Count,
    *,
    support: Pair | None = None,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    threshold: float | None = None,
    workers: int | None = None,
    digits: int | None = None,
) -> Rule:
    """The n-node rule with sum w_j f(x_j) = integral of f(x) w(x) dx for polynomials f of degree below 2n.

    Parameters
    ----------
    weight, n, support, method, tol, normalize, workers, digits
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
    if support is not None:
        weight = on_support(weight, support)
    if digits is None:
        return gauss_rule(source_of(weight), n, options, bool(normalize), threshold)
    rule = to_digits().rule_to_digits(as_weight(weight), n, whole_number(digits, "digits"), options, bool(normalize))
    return rule if threshold is None else above(rule, np.log(threshold))


def gauss_rule(
    source: Measure | Batch, n: int, options: Options, normalize: bool, threshold: float | None = None
) -> Rule:
    if not isinstance(source, Measure):
        if threshold is not None:
            raise InputError("a threshold would leave each member of a batch its own number of nodes; leave it out")
        return batch_of_rules(source, n, (), options, normalize, lambda one, own: gauss_rule(one, n, own, normalize))
    if threshold is None and n > _SURELY_FITS:
        source.require_degree(n)
        require_memory(4 * n, "pass threshold= to get only the nodes whose weights count")
    rule = weighted(gauss_nodes(source, n, options), source, normalize, options, threshold)
    options.enforce(rule.error, n)
    return rule
