"""Radau and Lobatto rules: Gauss rules with one or two nodes fixed in advance."""

from collections.abc import Sequence

import numpy as np

from rhcore._arguments import Options, real_number, whole_number
from rhcore._batch.rules import batch_of_rules
from rhcore._errors import InputError
from rhcore._measure.batch import Batch
from rhcore._measure.forms import Count, Pair
from rhcore._measure.measure import Measure
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import WeightLike, source_of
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
    fixed: float | None = None,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    workers: int | None = None,
) -> Rule:
    """The n-node rule with one node at `fixed`, exact to degree 2n - 2.

    `fixed` is by default the lower end of the support, or the upper if only that is finite.

    Examples
    --------
    >>> radau(Weight("1", support=(-1, 1)), 2).nodes.round(8)
    array([-1.        ,  0.33333333])
    """
    source = source_of(on_support(weight, support))
    ends = [end for end in source.support if np.isfinite(end)][:1] if fixed is None else [fixed]
    return _constrained(source, whole_number(n, "n"), ends, 1, Options.checked(method, tol, workers), normalize)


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
) -> Rule:
    """The n-node rule with two nodes at `fixed`, by default the ends of the support, exact to degree 2n - 3.

    Examples
    --------
    >>> (3 * lobatto(Weight("1", support=(-1, 1)), 3).weights).round(12)
    array([1., 4., 1.])
    """
    source = source_of(on_support(weight, support))
    ends = (
        [end for end in source.support if np.isfinite(end)] if fixed is None else list(np.ravel(np.asanyarray(fixed)))
    )
    return _constrained(source, whole_number(n, "n", 2), ends, 2, Options.checked(method, tol, workers), normalize)


def _constrained(
    source: Measure | Batch, n: int, given: Sequence[object], count: int, options: Options, normalize: bool
) -> Rule:
    fixed = sorted({real_number(x, "fixed") for x in given})
    if len(fixed) != count or not np.isfinite(fixed).all():
        raise InputError(
            f"this rule fixes {count} distinct finite node(s), and the support's ends do not give them; pass fixed="
        )

    def rule_of(measure: Measure, options: Options) -> Rule:
        rule = weighted(nodes_with_fixed(measure, n, fixed, options), measure, normalize, options)
        options.enforce(rule.error, n)
        return rule

    if isinstance(source, Batch):
        return batch_of_rules(source, n, fixed, options, bool(normalize), rule_of)
    return rule_of(source, options)
