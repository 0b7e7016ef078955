"""The potential of a formula, and the steps that lead to it from the tree as typed."""

import math
from typing import Any

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import MethodError
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array
from rhcore._weight.formula.calculus import derivative, is_even
from rhcore._weight.formula.ends import take_end_factors
from rhcore._weight.formula.expression import ONE, Node, number, shared, walk
from rhcore._weight.formula.identities import without_cancellation
from rhcore._weight.formula.linear import about_roots, centres_of
from rhcore._weight.formula.local_forms import with_local_forms
from rhcore._weight.formula.logarithm import expand_logs, signed_log
from rhcore._weight.formula.program import ArrayProgram, CompiledProgram
from rhcore._weight.formula.steps import switched_by_steps
from rhcore._weight.formula.zeros import singular_points
from rhcore._weight.ladders import MOST_ANCHORS
from rhcore._weight.potential import Function, Potential, Support, between_doubles, negative_weight

_LARGEST_DERIVED = 6  # the tree grows with each derivative
_MOST_DIPS = 4096
_HIGHEST_PLAIN_DEGREE = 5  # such a polynomial cannot have a well that the survey's samples do not show
_WORTH_NUMPY = 4096  # points; this matters only where extended precision is that of a double


def formula_potential(
    typed: Node, is_weight: bool, support: Support, exponents: tuple[float, float], factor: float = 1.0
) -> tuple["FormulaPotential", tuple[float, float]]:
    """From the tree of w, or of Q / factor. Returns the potential without its end factors, and their exponents."""
    even, tree, sign = is_even(typed), about_roots(typed), ONE
    centres = [x for x in centres_of(tree) if support[0] < x < support[1]][:MOST_ANCHORS]
    breakpoints: list[float] = []
    if is_weight and tree.op == "exp":
        tree, is_weight = -tree.args[0], False
    if is_weight or tree.degree is None:
        tree = without_cancellation(shared(tree))
        singular = singular_points(tree, is_weight, support, centres, even)
        points = [*filter(math.isfinite, support), *singular.delicate]
        points += [x for x in (0.0, *centres) if support[0] < x < support[1] and not _is_among(x, points)]
        tree = switched_by_steps(with_local_forms(tree, is_weight, support, points))
        tree, breakpoints = expand_logs(tree, support), singular.places
    if is_weight:
        size, sign = signed_log(tree, support)
        tree = -size
    even = even and support[0] == -support[1] and exponents[0] == exponents[1]
    tree, exponents, cancelled = take_end_factors(number(factor) * tree, support, exponents)
    if 0.0 in cancelled and 0.0 in breakpoints and not any(map(_may_break, walk(typed))):
        breakpoints.remove(0.0)
    return FormulaPotential(tree, sign, support, breakpoints, centres, even), exponents


def _is_among(x: float, points: list[float]) -> bool:
    return any(abs(x - point) <= 4 * EPS * abs(x) for point in points)


def _may_break(node: Node) -> bool:
    """Whether it can be singular in another way than by a pole."""
    is_root = node.op == "sqrt" or (node.op == "power" and node.whole_exponent is None)
    return is_root or node.op in ("abs", "sign", "log", "max", "min")


class FormulaPotential(Potential):
    """Q from a tree. `sign` is the tree of the weight's sign."""

    is_formula = resolves_offsets = True

    def __init__(
        self, tree: Node, sign: Node, support: Support, breakpoints: list[float], centres: list[float], even: bool
    ) -> None:
        self.support, self.breakpoints, self.centres = support, breakpoints, centres
        self._tree, self._sign, self._is_even = tree, None if sign.equals(1) else sign, even
        self._compiled = CompiledProgram(tree) if self._sign is None else CompiledProgram(tree, sign)
        self.hides_nothing = tree.degree is not None

    @cached_property
    def _on_arrays(self) -> tuple[ArrayProgram, ArrayProgram | None]:
        return ArrayProgram(self._tree), self._sign and ArrayProgram(self._sign)

    @property
    def continuation(self) -> Function:  # type: ignore[override]
        return self._on_arrays[0]

    @cached_property
    def given_slope(self) -> Function | None:  # type: ignore[override]
        tree = derivative(self._tree)
        return None if tree is None else ArrayProgram(tree)

    def at(self, offsets: Array, origin: Any = 0.0) -> Array:
        if offsets.dtype == EXTENDED and (EXTENDED_EPS < EPS or offsets.size < _WORTH_NUMPY):
            values, *signs = self._compiled(offsets, origin)
        else:
            potential, sign = self._on_arrays
            values = self.shifted(potential, offsets, origin)
            signs = [] if sign is None else [sign(origin + offsets, origin, offsets)]
        return values if not signs or (signs[0] >= 0).all() else self._signed(values, signs[0], offsets, origin)

    def shifted(self, function: Any, offsets: Array, origin: Any) -> Array:
        if isinstance(origin, float) and not origin:
            return function(offsets)
        if offsets.dtype != float or not function.uses_rounded_x:
            return function(origin + offsets, origin, offsets)
        return between_doubles(function, offsets, origin, self.support)

    def _signed(self, values: Array, sign: Array, offsets: Array, origin: Any) -> Array:
        """Refuses a negative weight, unless the sign is rounding: next to an end, or where a sum is all but zero."""
        origins = np.broadcast_to(origin, offsets.shape)
        x = origins + offsets
        at_an_end = (abs(x - self.support[0]) <= 8 * EPS * abs(x)) | (abs(x - self.support[1]) <= 8 * EPS * abs(x))
        if (negative := (sign < 0) & ~at_an_end).any():
            is_sure = EPS * self._compiled.error_bound(offsets[negative].astype(EXTENDED), origins[negative]) < 0.25
            is_sure |= EPS * abs(values[negative]) > 2.0**-10  # the bound is then that of a large logarithm
            if is_sure.any():
                raise negative_weight(x[negative][is_sure])
        return np.where(np.isnan(sign) & ~at_an_end, np.nan, values)

    def noise(self, offsets: Array, origin: Any = 0.0) -> Array:
        return EXTENDED_EPS / 2 * self._compiled.error_bound(offsets, origin)

    def source_of_noise(self, offset: Any, origin: float) -> str:
        text = self._compiled.cancelling_sum(offset, origin)
        if not text:
            return "the formula loses too many digits to rounding; shift or scale x, or simplify it"
        return f"the terms of {text!r} cancel; write that part in a form that does not"

    def dips(self, x: Array, lowest: float) -> Array:
        if self.hides_nothing and (self._tree.degree or 0) <= _HIGHEST_PLAIN_DEGREE:
            return np.empty(0)
        return self._compiled.steps.dips(x[:-1], x[1:], lowest, _MOST_DIPS)

    def cuts(self, x: Array, tolerance: float, ceiling: float, most: int) -> Array | None:
        points = self._compiled.steps.subdivide(x[:-1], x[1:], tolerance, ceiling, most)
        return points if len(points) < most else None

    def is_even(self) -> bool:
        return self._is_even or (any(map(math.isfinite, self.support)) and is_even(self._tree))

    def derivatives(self, order: int) -> list[Function]:
        trees: list[Node] = [self._tree]
        while len(trees) <= order:
            tree = derivative(trees[-1]) if len(trees) <= _LARGEST_DERIVED else None
            if tree is None:
                raise MethodError(f"derivative {len(trees)} of this Q is not available; ask for a lower one")
            trees.append(tree)
        return [ArrayProgram(tree) for tree in trees[1:]]
