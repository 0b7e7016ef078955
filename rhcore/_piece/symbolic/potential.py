"""The potential of a formula, and the steps that lead to it from the tree as typed."""

import copy
import math
from collections.abc import Callable, Set
from typing import Any

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import MethodError
from rhcore._kernels.formula import Steps
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, Origin, Real
from rhcore._piece.ladders import MOST_ANCHORS
from rhcore._piece.potential import Function, Potential, Support, between_doubles, negative_weight
from rhcore._piece.symbolic.calculus import derivative, is_even
from rhcore._piece.symbolic.ends import take_end_factors
from rhcore._piece.symbolic.evaluators import ArrayEvaluator, KernelEvaluator
from rhcore._piece.symbolic.expression import ONE, Node, number, shared
from rhcore._piece.symbolic.identities import with_powers_cancelled, without_cancellation
from rhcore._piece.symbolic.linear import about_roots, root_of_line
from rhcore._piece.symbolic.local_forms import with_local_forms
from rhcore._piece.symbolic.logarithm import expand_logs, linear_where_tiny, signed_log
from rhcore._piece.symbolic.plain import plain_form
from rhcore._piece.symbolic.steps import switched_by_steps
from rhcore._piece.symbolic.taylor import Expansions
from rhcore._piece.symbolic.zeros import distinct, singular_points

_LARGEST_DERIVED = 6  # the tree grows with each derivative
MOST_SHARED_POINTS = 8
_MOST_ZEROS = 2**13  # the panels find any others themselves
_HIGHEST_PLAIN_DEGREE = 5  # such a polynomial cannot have a well that the survey's samples do not show
_WORTH_NUMPY = 4096  # points; this matters only where extended precision is that of a double


def prepared(tree: Node, is_weight: bool) -> tuple[Node, bool]:
    """With the rewrites that need no point, for a tree that is about its roots; and whether it is still that of w."""
    if is_weight and tree.op == "exp":
        tree, is_weight = -tree.args[0], False
    return without_cancellation(shared(tree), is_weight), is_weight


def as_potential(tree: Node, is_weight: bool, support: Support) -> tuple[Node, Node]:
    """The trees of Q and of the weight's sign, with every logarithm taken symbolically."""
    if not is_weight:
        return tree if tree.degree is not None else expand_logs(switched_by_steps(tree), support), ONE
    size, sign = signed_log(expand_logs(switched_by_steps(linear_where_tiny(tree, support)), support), support)
    return -size, sign


class Form:
    """The potential without its end factors, their exponents, and the weight's sign, which is a step unless it is 1."""

    __slots__ = ("compiled", "exponents", "may_hide_wells", "potential", "sign", "sign_step")

    def __init__(self, potential: Node, exponents: tuple[float, float], sign: Node) -> None:
        self.potential, self.exponents, self.sign = potential, exponents, sign
        self.may_hide_wells = potential.degree is None or potential.degree > _HIGHEST_PLAIN_DEGREE
        if sign.equals(1):
            self.compiled, self.sign_step = KernelEvaluator(potential), -1
        else:
            self.compiled = KernelEvaluator(potential, sign)
            self.sign_step = self.compiled.results[1]


class FormulaPotential(Potential):
    """From the tree of w, or of Q / factor, and without the algebraic factors at the ends, which have `exponents`.

    The tree is rewritten in these steps, each of which keeps the function: its linear parts about their roots, sums
    that cancel by identities, parts that vanish at a special point by their series, and w by its logarithm.
    """

    is_formula = resolves_offsets = True
    _has_more_zeros = False
    _delicate: Set[float] = frozenset()  # each of these points gets a form of its own, as there may be hundreds

    def __init__(
        self, typed: Node, is_weight: bool, support: Support, exponents: tuple[float, float], factor: float = 1.0
    ) -> None:
        self.support = support
        self._is_typed_even = support[0] == -support[1] and exponents[0] == exponents[1] and is_even(typed)
        tree, lines = about_roots(typed)
        if lines:
            roots = {x for x in map(root_of_line, lines) if x and support[0] < x < support[1]}
            self.centres = sorted(roots)[:MOST_ANCHORS]
        if not is_weight and tree.degree is not None:
            self._form = Form(number(factor) * tree, exponents, ONE)
        elif is_weight and (plain := plain_form(tree, support, exponents)):
            self._form = Form(*plain, ONE)
        else:
            self._given_exponents, self._factor = exponents, factor
            self._rewrite(*prepared(tree, is_weight))
        self.exponents, self.hides_nothing = self._form.exponents, self._form.potential.degree is not None
        self.may_hide_wells = self._form.may_hide_wells

    def _rewrite(self, source: Node, is_weight: bool) -> None:
        """Every form has the series that it needs at the `_points`."""
        self._source, self._is_weight, support = source, is_weight, self.support
        singular = singular_points(source, is_weight, support, self.centres, self._is_typed_even)
        self._points = [*filter(math.isfinite, support), *distinct([0.0, *self.centres], support)]
        self._delicate, self._has_more_zeros = {*singular.delicate} - {*self._points}, not singular.is_complete
        if len(self._delicate) <= MOST_SHARED_POINTS:
            self._points, self._delicate = [*self._points, *sorted(self._delicate)], frozenset()
        self._form = self._form_at(self._points)
        self._own_forms: dict[float, Form] = {}
        self.breakpoints = [x for x in singular.places if not self._is_removable(x)]

    def _is_removable(self, point: float) -> bool:
        """Whether Q is analytic there after all, as x coth x is at 0."""
        series = Expansions(point).get(self._source) if point in self._points else None
        return series is not None and (series.order == 0 if self._is_weight else series.order >= 0)

    def with_breakpoints_in(self, window: Support) -> Potential | None:
        if not self._has_more_zeros:
            return None
        if self._is_typed_even:
            window = min(window[0], -window[1]), max(window[1], -window[0])
        centres = [x for x in self.centres if window[0] < x < window[1]]
        singular = singular_points(self._source, self._is_weight, window, centres, self._is_typed_even, _MOST_ZEROS)
        twin = copy.copy(self)
        twin.breakpoints, twin._delicate = singular.places, {*singular.delicate} - {*self._points}
        return twin

    def _form_at(self, points: list[float]) -> Form:
        tree, support = self._source, self.support
        if (local := with_local_forms(tree, self._is_weight, support, points)) is not tree:
            tree = with_powers_cancelled(local)
        tree, sign = as_potential(tree, self._is_weight, support)
        tree, exponents = take_end_factors(number(self._factor) * tree, support, self._given_exponents)
        return Form(tree, exponents, sign)

    def _by_form(self, run: Callable[[Form, Array, Origin], Array], offsets: Array, origin: Origin) -> Array:
        """Each point in the form that belongs to its origin."""
        values = run(self._form, offsets, origin)
        for point in self._delicate & {*np.unique(origin).tolist()} if self._delicate else ():
            if point not in self._own_forms:
                self._own_forms[point] = self._form_at([*self._points, point])
            chosen = np.broadcast_to(origin == point, offsets.shape)
            values[..., chosen] = run(self._own_forms[point], offsets[chosen], point)
        return values

    @cached_property
    def _on_arrays(self) -> list[ArrayEvaluator]:
        """Of the potential, and of the sign unless that is 1."""
        form = self._form
        return [ArrayEvaluator(form.potential), *([] if form.sign_step < 0 else [ArrayEvaluator(form.sign)])]

    @property
    def continuation(self) -> Function:  # type: ignore[override]
        return self._on_arrays[0]

    @cached_property
    def given_slope(self) -> Function | None:  # type: ignore[override]
        tree = derivative(self._form.potential)
        return None if tree is None else ArrayEvaluator(tree)

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        if offsets.dtype == EXTENDED and (EXTENDED_EPS < EPS or offsets.size < _WORTH_NUMPY or np.ndim(origin)):
            return self._by_form(self._in_the_kernel, offsets, origin)
        potential, *signs = self._on_arrays
        values = self.shifted(potential, offsets, origin)
        if signs:
            return self._signed(self._form, values, signs[0](origin + offsets, origin, offsets), offsets, origin)
        return values

    def _in_the_kernel(self, form: Form, offsets: Array, origin: Origin) -> Array:
        found = form.compiled(offsets, origin)
        return found[0] if len(found) == 1 else self._signed(form, found[0], found[1], offsets, origin)

    def shifted(self, function: Any, offsets: Array, origin: Origin) -> Array:
        if isinstance(origin, float) and not origin:
            return function(offsets)
        if offsets.dtype != float or not function.uses_rounded_x:
            return function(origin + offsets, origin, offsets)
        return between_doubles(function, offsets, origin, self.support)

    def _signed(self, form: Form, values: Array, sign: Array, offsets: Array, origin: Origin) -> Array:
        """Refuses a negative weight, unless the sign is rounding: next to an end, or where a sum is all but zero."""
        if (sign >= 0).all():
            return values
        origins = np.broadcast_to(origin, offsets.shape)
        x = origins + offsets
        at_an_end = (abs(x - self.support[0]) <= 8 * EPS * abs(x)) | (abs(x - self.support[1]) <= 8 * EPS * abs(x))
        if (negative := (sign < 0) & ~at_an_end).any():
            is_sure = EPS * form.compiled.error_bound(offsets[negative].astype(EXTENDED), origins[negative]) < 0.25
            if is_sure.any():
                raise negative_weight(x[negative][is_sure])
        return np.where(np.isnan(sign) & ~at_an_end, np.nan, values)

    def noise(self, offsets: Array, origin: Origin = 0.0) -> Array:
        bounds = self._by_form(lambda form, *point: form.compiled.error_bound(*point), offsets, origin)
        if self._has_more_zeros:  # such a zero lies anywhere within a double of the breakpoint that stands for it
            is_vague = np.isin(origin, [*{*self.breakpoints} - self._delicate - {*self._points}])
            bounds[is_vague & (abs(offsets) < np.spacing(np.abs(origin)))] = np.inf
        return EXTENDED_EPS / 2 * bounds

    def source_of_noise(self, offset: Real, origin: float) -> str:
        text = self._form.compiled.cancelling_sum(offset, origin)
        if not text:
            return "the formula loses too many digits to rounding; shift or scale x, or simplify it"
        return f"the terms of {text!r} cancel; write that part in a form that does not"

    def program(self) -> tuple[Steps, int, bool]:
        return self._form.compiled.steps, self._form.sign_step, not (self._delicate or self._has_more_zeros)

    def is_even(self) -> bool:
        return self._is_typed_even or (any(map(math.isfinite, self.support)) and is_even(self._form.potential))

    def derivatives(self, order: int) -> list[Function]:
        trees: list[Node] = [self._form.potential]
        while len(trees) <= order:
            tree = derivative(trees[-1]) if len(trees) <= _LARGEST_DERIVED else None
            if tree is None:
                raise MethodError(f"derivative {len(trees)} of this Q is not available; ask for a lower one")
            trees.append(tree)
        return [ArrayEvaluator(tree) for tree in trees[1:]]
