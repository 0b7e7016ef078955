"""Radau and Lobatto rules: Gauss rules with one or two nodes fixed in advance."""

from typing import Any

import numpy as np

from rhcore._arguments import Options, real_number, whole_number
from rhcore._errors import InputError, MethodError
from rhcore._numeric import EPS, EXTENDED, Array, quiet
from rhcore._polynomials.christoffel import log_christoffel, log_end_weight
from rhcore._recurrence.plan import assemble, direct_rows
from rhcore._recurrence.public import final_log_mass
from rhcore._rules.gauss import gauss_rule
from rhcore._rules.golub_welsch import sensitivity, whole_spectrum
from rhcore._rules.rule import Rule, Weighing, rule_from_logs
from rhcore._weight.density import Density
from rhcore._weight.weight import Measure, measure_of, potential_at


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
    if isinstance(measure, Density) and n > count and set(fixed) <= set(measure.support):
        rule = _at_the_ends(measure, n, [measure.support.index(x) for x in fixed], options, normalize)
    else:
        rule = _by_last_row(measure, n, fixed, options, normalize)
    options.enforce(rule.error)
    return rule


def _at_the_ends(density: Density, n: int, sides: list[int], options: Options, normalize: bool) -> Rule:
    """The free nodes are the Gauss nodes of w times the distance to each fixed end, so this too is O(n)."""
    lo, hi = density.support
    own_mass = direct_rows(density, 1, options).log_mass
    shift = final_log_mass(density, own_mass, normalize) - own_mass
    inner = gauss_rule(density.times_distance(sides), n - len(sides), options, Weighing(density, shift))
    parts, error = [inner], inner.error
    for side in sides:
        others = [other for other in sides if other != side]
        log_weight, end_error = log_end_weight(density.times_distance(others), side, n - len(others), options)
        log_weight = np.array([log_weight - (np.log(hi - lo) if others else 0)], EXTENDED)
        x = np.array([density.support[side]])
        parts.insert(side * len(parts), rule_from_logs(x, log_weight, _potential_near_end(density, x), 0, shift))
        error = max(error, end_error)
    names = "nodes", "weights", "log_weights", "scaled_weights"
    nodes, weights, logs, scaled = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
    return Rule(nodes, weights, logs, scaled, error, inner.method)


def _potential_near_end(density: Density, x: Array) -> Array:
    """At an end itself a formula may be 0/0, where only its limit has a meaning."""
    values = density.total_potential(x)
    inward = np.where(x == density.support[0], 1, -1) * np.maximum(np.spacing(abs(x)), 1e-100)
    return np.where(np.isnan(values), density.total_potential(x + inward), values)


def _by_last_row(measure: Measure, n: int, fixed: list[float], options: Options, normalize: bool) -> Rule:
    """Golub's construction: change the last row so that pi_n vanishes at the fixed nodes."""
    rows = assemble(measure, 0, n, options)
    a, b = rows.a, rows.b
    ratios = [log_christoffel(a, b, x)[1] for x in fixed]  # pi_{n-2} / pi_{n-1}
    if len(fixed) == 2:
        b[-1] = (fixed[1] - fixed[0]) / (ratios[1] - ratios[0])
    a[-1] = fixed[0] - b[-1] * ratios[0] if len(fixed) == 1 or ratios[0] != -ratios[1] else sum(fixed) / 2
    if not (np.isfinite(a[-1]) and 0 < b[-1] < np.inf) or abs(a[-1] - fixed[0]) * EPS > np.sqrt(
        b[1:].max(initial=np.inf if n == 1 else 0)
    ):
        raise MethodError(
            f"no {n}-node rule with real nodes and positive weights has nodes at {fixed}; move them outwards"
        )
    found, error = whole_spectrum(a, b, options.workers)
    nodes, error = found.nodes, error + sensitivity(a, b, found, rows.error / 2)
    for x in fixed:
        nodes[np.argmin(abs(nodes - x))] = x
    return rule_with_mass(measure, nodes, found.log_weights, rows.log_mass, error + 2 * rows.error, normalize)


def rule_with_mass(measure: Measure, nodes: Array, logs: Array, own_mass: Any, error: float, normalize: bool) -> Rule:
    """The Rule with these log weights for unit mass."""
    log_mass = final_log_mass(measure, own_mass, normalize)
    potential = potential_at(measure, nodes.astype(EXTENDED)) if isinstance(measure, Density) else None
    return rule_from_logs(nodes, logs + own_mass, potential, error, log_mass - own_mass)
