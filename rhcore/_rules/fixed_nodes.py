"""Radau and Lobatto rules: Gauss rules with one or two nodes fixed in advance."""

from typing import Any

import numpy as np

from rhcore._arguments import Options, real_number, whole_number
from rhcore._errors import InputError, MethodError
from rhcore._numeric import EPS, EXTENDED, Array, quiet
from rhcore._polynomials.christoffel import last_ratio, log_end_weight
from rhcore._recurrence.centred import centred_rows
from rhcore._recurrence.plan import announce_quadratic, direct_rows, require_solver
from rhcore._recurrence.public import final_log_mass
from rhcore._rules.discrete import discrete_rule
from rhcore._rules.gauss import gauss_rule
from rhcore._rules.golub_welsch import spectrum, whole_spectrum
from rhcore._rules.modified_rows import rule_of_modified_rows
from rhcore._rules.node_potential import potential_at_nodes
from rhcore._rules.rule import Rule, Weighing, rule_from_logs
from rhcore._rules.sensitivity import TRIALS, distance_between_spectra, perturbed
from rhcore._weight.density import Density
from rhcore._weight.weight import Measure, measure_of


@quiet
def radau(
    weight: Any,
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
    weight: Any,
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


def _constrained(measure: Measure, n: int, given: list[Any], count: int, options: Options, normalize: bool) -> Rule:
    fixed = sorted({real_number(x, "fixed") for x in given})
    if len(fixed) != count or not np.isfinite(fixed).all():
        raise InputError(
            f"this rule fixes {count} distinct finite node(s), and the support's ends do not give them; pass fixed="
        )
    require_solver(measure, options)
    at_the_ends = set(fixed) <= set(measure.support)
    if at_the_ends and not isinstance(measure, Density):
        rule = discrete_rule(measure, n, options, normalize, fixed)
    elif at_the_ends and isinstance(measure, Density) and n > count:
        rule = _at_the_ends(measure, n, [measure.support.index(x) for x in fixed], options, normalize)
    else:
        rule = _by_last_row(measure, n, fixed, options, normalize)
    options.enforce(rule.error)
    return rule


def _at_the_ends(density: Density, n: int, sides: list[int], options: Options, normalize: bool) -> Rule:
    """The free nodes are the Gauss nodes of w times the distance to each fixed end, so this too is O(n)."""
    own = direct_rows(density, 1, options)
    shift = final_log_mass(density, own.log_mass, normalize) - own.log_mass
    inner = gauss_rule(density.times_distance(sides), n - len(sides), options, Weighing(density, shift))
    if len(sides) == 1:
        found = [log_end_weight(density, sides[0], n, options)]
    else:  # an end's weight is its Radau weight for w times the distance from the other end, over that distance
        found = [log_end_weight(density.times_distance([0]), 1, n - 1, options)]
        found.insert(0, found[0] if density.is_even else log_end_weight(density.times_distance([1]), 0, n - 1, options))
    x, logs = np.array([density.support[side] for side in sides]), np.array([each[0] for each in found], EXTENDED)
    if len(sides) == 2:
        logs -= np.log(EXTENDED(x[1]) - x[0])
    ends = rule_from_logs(x, logs, potential_at_nodes(density, x, np.zeros(len(x), EXTENDED)), 0, shift)
    below = 1 - sides[0]
    nodes, weights, logs, scaled = (
        np.concatenate([getattr(ends, name)[:below], getattr(inner, name), getattr(ends, name)[below:]])
        for name in ("nodes", "weights", "log_weights", "scaled_weights")
    )
    error = max(inner.error, *(each[1] for each in found)) + (own.error if shift else 0)
    return Rule(nodes, weights, logs, scaled, error, inner.method)


def _by_last_row(measure: Measure, n: int, fixed: list[float], options: Options, normalize: bool) -> Rule:
    """Golub's construction. Its error is what changes when it is repeated on rows that are moved by their own."""
    announce_quadratic(n, "a rule with nodes fixed away from the ends is built from the rows")
    rows = centred_rows(measure, n, options)
    offsets, noise = np.array(fixed, EXTENDED) - rows.centre, max(rows.error / 4, EPS)
    if n > 1:
        zeros = spectrum(rows.a[:-1], rows.b[:-1], options.workers).nodes
        size = max(abs(zeros).max(), np.sqrt(rows.b[1]))
        for x, offset in zip(fixed, offsets, strict=True):
            if abs(zeros - offset).min() <= 4 * noise * size:
                raise MethodError(
                    f"no {n}-node rule is determined by a node at {x:g}, which to rounding is a node of the Gauss rule "
                    f"with {n - 1} nodes already; take that rule, or move the node"
                )
    found, error = whole_spectrum(*_with_last_row(rows.a, rows.b, offsets, fixed), options.workers)
    trials = (_with_last_row(*perturbed(rows.a, rows.b, noise, seed), offsets, fixed) for seed in range(TRIALS))
    error += max(distance_between_spectra(found, whole_spectrum(a, b, options.workers)[0]) for a, b in trials)
    return rule_of_modified_rows(measure, rows, found, error + 2 * rows.error, options, normalize, fixed)


def _with_last_row(a: Array, b: Array, offsets: Array, fixed: list[float]) -> tuple[Array, Array]:
    """Rows whose pi_n vanishes at the offsets x: a_{n-1} + b_{n-1} r(x) = x, with r = pi_{n-2} / pi_{n-1}."""
    a, b = a.copy(), b.copy()
    ratios = [last_ratio(a, b, x) for x in offsets]
    if len(offsets) == 1:
        a[-1] = offsets[0] - b[-1] * ratios[0]
    else:
        b[-1] = (offsets[1] - offsets[0]) / (ratios[1] - ratios[0])
        a[-1] = (offsets[0] * ratios[1] - offsets[1] * ratios[0]) / (ratios[1] - ratios[0])
    if not (np.isfinite(a[-1]) and 0 < b[-1] < np.inf):
        raise MethodError(
            f"no {len(a)}-node rule with real nodes and positive weights has nodes at {fixed}; move them outwards"
        )
    return a, b
