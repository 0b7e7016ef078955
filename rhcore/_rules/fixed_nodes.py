"""Radau and Lobatto rules: Gauss rules with one or two nodes fixed in advance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhcore._arguments import Options, real_number, require_memory, whole_number
from rhcore._errors import InputError
from rhcore._measure.measure import Measure
from rhcore._measure.weight import WeightLike, measure_of
from rhcore._nodes.from_atoms import nodes_by_rotations
from rhcore._nodes.from_modified_rows import nodes_by_last_row
from rhcore._nodes.node_potential import potential_at_nodes
from rhcore._nodes.nodes import Scaling, rule_from_logs
from rhcore._nodes.rule import Rule
from rhcore._numeric import EXTENDED, quiet
from rhcore._plan.executor import end_weight, first_row, gauss_nodes, whole_matrix
from rhcore._plan.planner import announce_quadratic, plan_fixed_nodes


@quiet
def radau(
    weight: WeightLike,
    n: int,
    *,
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
    measure = measure_of(weight)
    ends = [end for end in measure.support if np.isfinite(end)][:1] if fixed is None else [fixed]
    return _constrained(measure, whole_number(n, "n"), ends, 1, Options.checked(method, tol, workers), normalize)


@quiet
def lobatto(
    weight: WeightLike,
    n: int,
    *,
    fixed: tuple[float, float] | None = None,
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
    measure = measure_of(weight)
    ends = [end for end in measure.support if np.isfinite(end)] if fixed is None else list(np.ravel(fixed))
    return _constrained(measure, whole_number(n, "n", 2), ends, 2, Options.checked(method, tol, workers), normalize)


def _constrained(
    measure: Measure, n: int, given: Sequence[object], count: int, options: Options, normalize: bool
) -> Rule:
    fixed = sorted({real_number(x, "fixed") for x in given})
    if len(fixed) != count or not np.isfinite(fixed).all():
        raise InputError(
            f"this rule fixes {count} distinct finite node(s), and the support's ends do not give them; pass fixed="
        )
    plan = plan_fixed_nodes(measure, n, fixed, options)
    if plan.solver == "end factors":
        rule = _by_end_factors(measure, n, [measure.support.index(x) for x in fixed], options, normalize)
    else:
        if plan.solver == "rotations":
            nodes = nodes_by_rotations(measure, n, options, plan.reason, fixed)
        else:
            announce_quadratic(n, plan.reason)
            nodes = nodes_by_last_row(
                measure, whole_matrix(plan, measure, n, options).rows, fixed, options, plan.reason
            )
        rule = nodes.weighted_by(measure, Scaling.of(measure, nodes.log_mass, normalize))
    options.enforce(rule.error)
    return rule


def _by_end_factors(measure: Measure, n: int, sides: list[int], options: Options, normalize: bool) -> Rule:
    """The free nodes are the Gauss nodes of w times the distance to each fixed end, so this too is O(n)."""
    own = first_row(measure, options)
    scaling = Scaling(Scaling.of(measure, own.log_mass, normalize).log_factor)  # neither part has the whole mass
    modified = measure.times_distance(sides)
    modified.require_degree(n - len(sides))
    require_memory(8 * n, "ask for fewer nodes")
    free = gauss_nodes(modified, n - len(sides), options).weighted_by(measure, scaling)
    ends = _rule_of_ends(measure, n, sides, options, scaling)
    below = sides.count(0)
    nodes, weights, log_weights, scaled_weights = (
        np.concatenate([getattr(ends, name)[:below], getattr(free, name), getattr(ends, name)[below:]])
        for name in ("nodes", "weights", "log_weights", "scaled_weights")
    )
    error = max(free.error, ends.error) + (own.error if scaling.log_factor else 0)
    return replace(
        free, nodes=nodes, weights=weights, log_weights=log_weights, scaled_weights=scaled_weights, error=error
    )


def _rule_of_ends(measure: Measure, n: int, sides: list[int], options: Options, scaling: Scaling) -> Rule:
    """The fixed nodes alone. With two, each has its Radau weight for w times the distance from the other, over that."""
    piece, x = measure.pieces[0], np.array([measure.support[side] for side in sides])
    if len(sides) == 1:
        found, log_length = [end_weight(measure, sides[0], n, options)], 0.0
    else:
        upper = end_weight(measure.times_distance([0]), 1, n - 1, options)
        lower = upper if piece.is_even else end_weight(measure.times_distance([1]), 0, n - 1, options)
        found, log_length = [lower, upper], np.log(EXTENDED(x[1]) - x[0])
    logs = np.array([end.log_weight for end in found], EXTENDED) - log_length
    potential = potential_at_nodes(piece, x, np.zeros(len(x), EXTENDED))
    return rule_from_logs(x, logs, potential, max(end.error for end in found), scaling, "", measure.name)
