"""Next to a point where a part of a formula vanishes or cancels, replaces it by its series.

That keeps its relative accuracy, and shows its order. At an end of the support and at 0 the power is taken out as a
factor of the whole part, so that sin(x)/x loses its singular point and 1 - x^4 shows its exponents.
"""

import math
import operator
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rhcore._kernels.expression import values_near
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Real
from rhcore._piece.potential import Support
from rhcore._piece.symbolic.evaluators import KernelEvaluator
from rhcore._piece.symbolic.expression import (
    OF_A_BATCH,
    ONE,
    Node,
    choice,
    combine,
    horner,
    kinds,
    number,
    rewrite,
    shift,
    walk,
)
from rhcore._piece.symbolic.taylor import Expansions, Series

_SUMS = ("add", "subtract")
_WAVES = ("sin", "cos", "tan")
_CAN_VANISH = {*_SUMS, *_WAVES, "shift", "shifts", "log", "log1p", "expm1", "sinh", "tanh", "erf"}
_CAN_VANISH |= {"asin", "atan", "asinh", "atanh"}
_VANISHING_KINDS = kinds(*_CAN_VANISH)
# These need their arguments only to absolute accuracy. A sum that vanishes gets a form as a whole.
_FORGIVING = {*_SUMS, "exp", "cos", "cosh", "erfc", "log_sum", "log_cosh"}
_NEARLY_ZERO = 1e-9  # of its terms: below this a part is worth expanding
_CLOSE_BY = 2.0**-10  # relative to the point
_FEWEST_TERMS = 8
_LAST_TERMS = 4  # these stand for the series' error, past any parity
_CHECKED_RADII = 2.0 ** -np.arange(40)
_LARGEST_RADIUS = 2.0**60


@dataclass(frozen=True, eq=False, repr=False)
class _LocalForm:
    """(x - point)^order times the polynomial `rest`, within `radius` of the point."""

    point: float
    order: int
    rest: Node
    radius: float

    @property
    def power(self) -> Node:
        return shift(self.point) ** number(self.order)


def with_local_forms(root: Node, is_weight: bool, support: Support, points: list[float]) -> Node:
    """`points` are distinct places, in the support or at its ends, at which to look."""
    parts = [part for part in parts_needing_digits(root, is_weight) if not part.has(OF_A_BATCH)]
    if not parts or not points:
        return root
    forms: dict[Node, list[_LocalForm]] = defaultdict(list)
    for point in points:
        expansions, covered = Expansions(point), set()
        for part in _nearly_zero(parts, point):
            if part in covered or (part.is_variable and part.value == point):
                continue
            series = expansions.get(part)
            if series and (series.order or series.cancels) and (form := _local_form(part, series, point, support)):
                forms[part].append(form)
                covered |= _only_within(part, root)
    if not forms:
        return root
    return rewrite(root, lambda part, typed: _joined(part, typed, forms[part], support) if part in forms else None)


def parts_needing_digits(root: Node, is_weight: bool) -> list[Node]:
    """The parts that can vanish and whose relative error counts, each before its own arguments."""
    if not root.has(_VANISHING_KINDS):
        return []
    nodes, needed = walk(root)[::-1], {root} if is_weight else set()
    for node in nodes:
        is_singular = node.op in ("log", "sqrt", "sign") or (node.op == "power" and (node.whole_exponent or 0) <= 0)
        if node.op == "tan":  # at its poles it has no absolute accuracy either
            needed.update((node, *node.args))
        elif is_singular or (node.op == "divide" and not node.args[1].is_constant):
            needed.update(node.args)
        elif node in needed and node.op not in _FORGIVING:
            needed.update(node.args[1:] if node.op == "where" else node.args)
    return [node for node in nodes if node in needed and node.op in _CAN_VANISH]


def _only_within(part: Node, root: Node) -> set[Node]:
    """The nodes that the root reaches through this part alone."""
    outside = {root}
    for node in walk(root)[::-1]:
        if node in outside and node is not part:
            outside.update(node.args)
    return set(walk(part)) - outside


def _nearly_zero(parts: list[Node], point: float) -> list[Node]:
    """The parts that are singular there, or far smaller than their terms or than close by.

    A logarithm that is infinite has no series.
    """
    sources = [part.args[0] if part.args else number(part.value) for part in parts]
    at_point, beside = values_near((*parts, *sources), point, (0.0, point * _CLOSE_BY))
    suspects = []
    for i, part in enumerate(parts):
        here, source, close_by = abs(at_point[i]), abs(at_point[len(parts) + i]), abs(beside[i])
        is_small = not here > _NEARLY_ZERO * source or here < _CLOSE_BY * close_by
        has_pole = part.op == "tan" and here > 1 / _NEARLY_ZERO
        if (is_small or has_pole) and not (part.op == "log" and here == math.inf):
            suspects.append(part)
    return suspects


def _local_form(part: Node, series: Series, point: float, support: Support) -> _LocalForm | None:
    c = series.c
    if part.degree == series.order:
        return _LocalForm(point, series.order, number(c[0]), np.inf)
    if len(c) < _FEWEST_TERMS:
        return None
    # The terms must fall by a quarter each, so that they cannot cancel, and the last ones must be negligible.
    orders = np.arange(1, len(c))
    allowed = np.where(orders < len(c) - _LAST_TERMS, 0.25**orders, EXTENDED_EPS)
    radius = min(float(((allowed * abs(c[0] / c[1:])) ** (1 / orders)).min()), series.radius, _LARGEST_RADIUS)
    if not radius > 64 * EPS * abs(point):
        return None
    radius = _confirmed_radius(part, series, point, 2.0 ** math.floor(math.log2(radius)), support)
    if not radius:
        return None
    c = c * EXTENDED(radius) ** np.arange(len(c))
    c = c[: np.flatnonzero(abs(c) >= EXTENDED_EPS / 8 * abs(c[0]))[-1] + 1]
    return _LocalForm(point, series.order, horner(c, shift(point) / number(radius)), radius)


def _confirmed_radius(part: Node, series: Series, point: float, radius: float, support: Support) -> float:
    """The largest radius up to this one within which the series agrees with the part as typed, or 0."""
    sides = [side for side, end in zip((-1, 1), support, strict=True) if end != point]
    d, typed = np.multiply.outer(radius * _CHECKED_RADII, sides).astype(EXTENDED), KernelEvaluator(part)
    values = d**series.order * np.polyval(series.c[::-1], d)
    allowed = 8 * EPS * (typed.error_bound(d, point) + abs(values) * (1 + abs(series.order * point / d)))
    misses = np.flatnonzero((abs(typed(d, point)[0] - values) > allowed).any(axis=1))
    # A term beyond the series shows only once it is as large as a rounding, so go one step further in.
    return radius if not misses.size else 0.0 if misses[-1] + 2 >= len(d) else radius * _CHECKED_RADII[misses[-1] + 2]


def _joined(part: Node, typed: Node, forms: list[_LocalForm], support: Support) -> Node:
    factored = [form for form in forms if form.point in (*support, 0.0) or form.radius == np.inf]
    if part.degree is not None:
        factored = forms if sum(form.order for form in forms) == part.degree else factored

    def factors(without: _LocalForm | None) -> Node:
        return combine(operator.mul, [form.power for form in factored if form is not without], ONE)

    if factored and sum(form.order for form in factored) == part.degree:  # a polynomial with no other roots
        first, *others = factored
        scale = math.prod((EXTENDED(first.point) - other.point) ** other.order for other in others)
        return number(_constant_term(first.rest) / scale) * factors(None)
    rest = typed / factors(None)
    for form in forms:
        near = form.rest if form in factored else form.rest * form.power
        rest = choice(shift(form.point), form.radius, near / factors(form), rest)
    return factors(None) * rest


def _constant_term(polynomial: Node) -> Real:
    """Of a tree in Horner's form."""
    return polynomial.precise if polynomial.op == "number" else polynomial.args[1].precise
