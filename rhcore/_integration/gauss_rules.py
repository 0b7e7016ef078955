"""Integrals by the weight's own Gauss rules, which need the fewest values of a smooth f."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import RHCoreError, filtered_warnings
from rhcore._integration.integrand import ROUNDING, Estimate, Integrand, total, weighted
from rhcore._integration.panels import LOG_NO_MASS, Grid
from rhcore._measure.measure import Measure
from rhcore._nodes.rule import Rule
from rhcore._numeric import EXTENDED, LOG_2, TINY, Array, log_of_power_of_two
from rhcore._rules.gauss import gauss_rule

_CHECKED_SIZES = 20, 48, 112  # beyond these, panels need fewer values
_LARGEST_UNCHECKED = 2000
_BULK_PROBES = 96
_BULK_SHARES = (np.arange(_BULK_PROBES) + 0.381966) / _BULK_PROBES  # off centre, so that no two are mirror images
_FLATTENING = 0.25  # half of them follow this power of the density, so that its flanks get their share
_TAIL_STEP = 3.0  # in the logarithm of the mass beyond a probe
_MOST_TAIL_PROBES = 16
_SAFETY = 4  # the probes only sample |f - p|
_FULL_ACCURACY = Options()


class Probes(NamedTuple):
    """Points that show whether f is a polynomial, each with the mass between its two neighbours."""

    x: Array
    log_masses: Array


def probes_of(grid: Grid) -> Probes:
    """At quantiles of the weight, ever further out in its tails, just inside both ends, and beside 0."""
    x, logs = grid.x.ravel(), grid.log_masses.ravel().astype(float)
    order = np.argsort(x)
    x, logs, log_lengths = x[order], logs[order], np.log(grid.lengths.ravel()[order])
    flattened = np.logaddexp.accumulate(_FLATTENING * logs + (1 - _FLATTENING) * log_lengths)
    below, above = np.logaddexp.accumulate(logs), np.logaddexp.accumulate(logs[::-1])
    mass = below[-1]

    def in_tail(beyond: Array) -> Array:
        first, last = mass - np.log(_BULK_PROBES), beyond[np.argmax(beyond > -np.inf)]
        count = int(np.clip((first - last) / _TAIL_STEP + 1, 1, _MOST_TAIL_PROBES))
        return beyond.searchsorted(np.linspace(first, last, count, endpoint=False))

    blend = (np.exp(below - mass) + np.exp(flattened - flattened[-1])) / 2
    places = blend.searchsorted(_BULK_SHARES), in_tail(below), len(x) - 1 - in_tail(above)
    at_zero = abs(x).argmin()
    chosen = np.unique(np.concatenate([*places, [0, at_zero, len(x) - 1]]))
    # By the Markov-Stieltjes inequalities, the mass between two nodes is at most theirs and that of those between.
    cells = np.logaddexp(np.logaddexp.reduceat(logs, chosen), np.append(logs[chosen[1:]], -np.inf))
    edges, points = grid.edges(), x[chosen]
    points[chosen == at_zero] = edges.flat[abs(edges).argmin()]
    points[0], points[-1] = edges.min(), edges.max()
    return Probes(points, np.logaddexp(cells, np.append(-np.inf, cells[:-1])).clip(LOG_NO_MASS))


class CheckedRules:
    """The probes, and for each n that has been asked for the rule with its `_lagrange_basis`, or None."""

    def __init__(self, probes: Probes) -> None:
        self.probes, self._made = probes, dict[int, tuple[Rule, Array] | None]()

    def get(self, measure: Measure, n: int) -> tuple[Rule, Array] | None:
        if n not in self._made:
            try:
                rule = _rule(measure, n)
                self._made[n] = rule, _lagrange_basis(rule.nodes, self.probes)
            except RHCoreError:  # it lacks the moments, or is too rough for such polynomials
                self._made[n] = None
        return self._made[n]


def by_checked_rule(f: Integrand, measure: Measure, rules: CheckedRules, tol: float) -> Estimate | None:
    """The first rule whose polynomial p through f also fits f at the probes, or None.

    The rule integrates p exactly, so its error is at most the integral of |f - p|. Unlike the difference of two
    rules, that cannot be small by cancellation, by aliasing or because both have missed the same thing.
    """
    at_probes = weighted(f(rules.probes.x), rules.probes.log_masses)
    if not np.isfinite(at_probes).all():
        return None
    before = np.inf
    for n in _CHECKED_SIZES:
        if (made := rules.get(measure, n)) is None:
            return None
        rule, basis = made
        values = f(rule.nodes)
        found = _estimate(rule, values)
        misfit = _SAFETY * abs(basis @ values - at_probes).sum(axis=0)
        found = found._replace(error=found.error + misfit)
        if found.is_within(tol) or (misfit <= n * ROUNDING * found.size).all():
            return found if (found.error <= tol * found.size).all() else None
        # The next rule at best raises the relative misfit to the power of the ratio of their sizes, or a little more.
        relative = np.max(misfit[misfit != 0] / found.size[misfit != 0])
        if not relative < before or (n > _CHECKED_SIZES[0] and (relative / before) ** 3 * relative > tol):
            return None
        before = relative
    return None


def _rule(measure: Measure, n: int) -> Rule:
    with filtered_warnings("ignore", "the mass exp"):  # only the logarithms are used
        return gauss_rule(measure, n, _FULL_ACCURACY, normalize=False)


def _estimate(rule: Rule, values: Array) -> Estimate:
    """With the error that the rule's own makes: that of its weights, and of its nodes times the slope of f."""
    terms = weighted(values, rule.log_weights)
    size, lighter = abs(terms).sum(axis=0), np.minimum(rule.log_weights[1:], rule.log_weights[:-1])
    slopes = abs(weighted(np.diff(values, axis=0), lighter)) / np.diff(rule.nodes)[:, None]
    rounding = abs(rule.log_weights) @ abs(terms) + np.maximum(abs(rule.nodes[1:]), abs(rule.nodes[:-1])) @ slopes
    return Estimate(total(terms), (rule.error + ROUNDING) * size + ROUNDING / 4 * rounding, size, len(values))


def _lagrange_basis(nodes: Array, probes: Probes) -> Array:
    """pi(x) / ((x - x_j) pi'(x_j)) as [probe, j], times each probe's mass, which keeps it in range."""
    gaps, spread = probes.x[:, None] - nodes, nodes[:, None] - nodes
    np.fill_diagonal(spread, 1)
    gaps[gaps == 0] = TINY  # a probe on a node
    (above, high), (below, low), (divisors, powers) = _products(gaps), _products(spread), np.frexp(gaps)
    whole = np.floor(probes.log_masses / float(LOG_2))
    above = above * np.exp(probes.log_masses.astype(EXTENDED) - log_of_power_of_two(whole)).astype(float)
    return np.ldexp(above[:, None] / (divisors * below), (high + whole.astype(int))[:, None] - low - powers)


def _products(factors: Array) -> tuple[Array, Array]:
    """Along each row, as a mantissa and a power of two."""
    mantissas, powers = np.frexp(factors)
    return mantissas.prod(axis=1), powers.sum(axis=1)


def by_growing_rules(f: Integrand, measure: Measure, tol: float) -> Estimate:
    """For a measure of which nothing but rules can be had. Three must agree, or the last two that exist."""
    if measure.size < _LARGEST_UNCHECKED and not measure.is_truncated:  # it is just so many points
        rule = _rule(measure, int(measure.size))
        return _estimate(rule, f.finite(rule.nodes))
    found: list[Estimate] = []
    for rule in _growing_rules(measure):
        found.append(_estimate(rule, f.finite(rule.nodes)))
        if len(found) > 2 and len(rule.nodes) >= _CHECKED_SIZES[0] and (best := _compared(found[-3:])).is_within(tol):
            return best
    apart = [each for each in found if 5 * each.n < 4 * found[-1].n]  # the search for the largest makes close ones
    best = _compared([*apart[-2:], found[-1]] if found[-1].n >= _CHECKED_SIZES[0] else found[-2:])
    return best._replace(
        doubt=f"the weight has no rule of more than {best.n} nodes, and its last ones differ by that much; pass a "
        "larger tol, or take gauss(weight, n).integrate(f), which has no estimate"
    )


def _growing_rules(measure: Measure) -> Iterator[Rule]:
    """Each half as large again as the last, while they exist; and then the largest that do."""
    made, n, missing = 0, 1, _LARGEST_UNCHECKED
    while n < missing:
        try:
            yield _rule(measure, n)
            made = n
        except RHCoreError:
            if n == 1:
                raise
            missing = n
        n = max(min(made + made // 2 + 1, (made + missing) // 2), made + 1) if made > 3 else made + 1


def _compared(rules: list[Estimate]) -> Estimate:
    """The error of the last may fall as slowly as 1 / n, and is then n / (n - m) times its distance from that of m."""
    *earlier, last = rules
    distances = [abs(last.value - each.value) * last.n / (last.n - each.n) for each in earlier]
    return last._replace(error=last.error + (np.max(distances, axis=0) if earlier else np.inf))
