"""Radau and Lobatto rules: Gauss rules with one or two nodes fixed in advance."""

from collections.abc import Sequence
from typing import SupportsFloat

import numpy as np

from rhcore._arguments import Options, whole_number
from rhcore._batch.rules import batch_of_rules
from rhcore._digits import to_digits
from rhcore._errors import InputError
from rhcore._measure.batch import Batch
from rhcore._measure.exact import exact_number
from rhcore._measure.forms import Count, Pair
from rhcore._measure.measure import Measure
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import Weight, WeightLike, as_weight, source_of
from rhcore._nodes.rule import Rule
from rhcore._numeric import quiet
from rhcore._plan.executor import nodes_with_fixed
from rhcore._rules.weighting import weighted


@quiet
def radau(
    weight: WeightLike,
    n: Count,
    *,
    support: Pair | None = None,
    fixed: SupportsFloat | str | None = None,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    workers: int | None = None,
    digits: int | None = None,
) -> Rule:
    """The n-node rule with one node at `fixed`, exact to degree 2n - 2.

    `fixed` is by default the lower end of the support, or the upper if only that is finite.

    Examples
    --------
    >>> radau(Weight("1", support=(-1, 1)), 2).nodes.round(8)
    array([-1.        ,  0.33333333])
    """
    weight, options = as_weight(on_support(weight, support)), Options.checked(method, tol, workers)
    return _constrained(weight, whole_number(n, "n"), None if fixed is None else [fixed], 1, options, normalize, digits)


@quiet
def lobatto(
    weight: WeightLike,
    n: Count,
    *,
    support: Pair | None = None,
    fixed: Pair | None = None,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    workers: int | None = None,
    digits: int | None = None,
) -> Rule:
    """The n-node rule with two nodes at `fixed`, by default the ends of the support, exact to degree 2n - 3.

    Examples
    --------
    >>> (3 * lobatto(Weight("1", support=(-1, 1)), 3).weights).round(12)
    array([1., 4., 1.])
    """
    weight, options = as_weight(on_support(weight, support)), Options.checked(method, tol, workers)
    given = (
        None
        if fixed is None
        else list(np.ravel(np.asanyarray(fixed, object if type(fixed) in (list, tuple) else None)))
    )
    return _constrained(weight, whole_number(n, "n", 2), given, 2, options, normalize, digits)


def _constrained(
    weight: Weight,
    n: int,
    given: Sequence[object] | None,
    count: int,
    options: Options,
    normalize: bool,
    digits: int | None,
) -> Rule:
    """With `count` fixed nodes, which are by default the first finite ends of the support."""
    source = source_of(weight)
    ends = [end for end in source.support if np.isfinite(end)][:count]
    exact = dict(exact_number(x, "fixed") for x in (ends if given is None else given))
    fixed = sorted(exact)
    if len(fixed) != count or not np.isfinite(fixed).all():
        raise InputError(
            f"this rule fixes {count} distinct finite node(s), and the support's ends do not give them; pass fixed="
        )
    if digits is not None:
        nodes = count if given is None else [exact[x] for x in fixed]
        return to_digits().rule_to_digits(weight, n, whole_number(digits, "digits"), options, normalize, nodes)

    def rule_of(measure: Measure, options: Options) -> Rule:
        rule = weighted(nodes_with_fixed(measure, n, fixed, options), measure, normalize, options)
        options.enforce(rule.error, n)
        return rule

    if isinstance(source, Batch):
        return batch_of_rules(source, n, fixed, options, bool(normalize), rule_of)
    return rule_of(source, options)
