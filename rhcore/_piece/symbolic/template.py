"""One potential for all members of a batch, which differ only in its constants.

It takes the rewrites of a single formula, on a tree whose numbers are arrays. Those that search for zeros or expand
about a point can act only on parts without a parameter. A formula that needs them for another part has no template,
unless that part is a line; and then a member for which its root matters is not `usual`.
"""

import math
import operator
from dataclasses import dataclass

import numpy as np

from rhcore._kernels.formula import Steps
from rhcore._numeric import Array
from rhcore._piece.ladders import MOST_ANCHORS
from rhcore._piece.potential import Potential, Support
from rhcore._piece.symbolic.calculus import is_even, is_positive
from rhcore._piece.symbolic.ends import take_logarithms_of_ends
from rhcore._piece.symbolic.expression import OF_A_BATCH, ZERO, Node, apply, combine, number
from rhcore._piece.symbolic.identities import with_powers_cancelled
from rhcore._piece.symbolic.linear import about_roots, roots_of_lines
from rhcore._piece.symbolic.local_forms import parts_needing_digits, with_local_forms
from rhcore._piece.symbolic.potential import MOST_SHARED_POINTS, Form, as_potential, prepared
from rhcore._piece.symbolic.zeros import distinct, singular_factors, singular_points

_NEARLY_AT = 1e-8  # relative to a point: a root that close may be meant to lie on it


@dataclass(frozen=True, eq=False, repr=False)
class Members:
    """A row for each: the constants of the steps, the two exponents, and ascending places that NaNs fill up."""

    constants: Array
    exponents: Array
    breakpoints: Array
    centres: Array


class Template(Potential):
    """`usual` holds the indices of the `members`, among all of the batch. Only the kernel evaluates it."""

    is_formula = resolves_offsets = True

    def __init__(self, form: Form, is_even: bool, members: Members, usual: Array) -> None:
        self._form, self._is_even, self.members, self.usual = form, is_even, members, usual
        self.hides_nothing, self.may_hide_wells = form.potential.degree is not None, form.may_hide_wells

    def program(self) -> tuple[Steps, int, bool]:
        return self._form.compiled.steps, self._form.sign_step, True

    def is_even(self) -> bool:
        return self._is_even


def template_of(
    typed: Node,
    is_weight: bool,
    support: Support,
    given_exponents: tuple[float, float],
    named_points: tuple[float, ...],
    factor: float,
    count: int,
) -> Template | None:
    """For so many members. The other arguments are those of a FormulaPotential, and the user's breakpoints."""
    tree, lines = about_roots(typed)
    source, is_weight = prepared(tree, is_weight)
    factors = singular_factors(source, is_weight)
    delicate = [part for part in parts_needing_digits(source, is_weight) if not is_positive(part)]
    moving = [part for part in (*factors, *delicate) if part.has(OF_A_BATCH)]
    if any(part.degree != 1 for part in moving):
        return None
    logarithms = combine(operator.add, [apply("log", part) for part in factors if not part.has(OF_A_BATCH)], ZERO)
    fixed = singular_points(logarithms, False, support, [], False)
    if not fixed.is_complete or len(fixed.places) > MOST_SHARED_POINTS:
        return None
    points = [*filter(math.isfinite, support), *distinct([0.0, *fixed.places], support)]
    if (local := with_local_forms(source, is_weight, support, points)) is not source:
        source = with_powers_cancelled(local)
    potential, sign = as_potential(source, is_weight, support)
    potential, shown = take_logarithms_of_ends(number(factor) * potential, support, given_exponents)
    form = Form(potential, given_exponents, sign)
    constants = np.tile(form.compiled.constants, (count, 1))
    for step, node in enumerate(form.compiled.nodes):
        if node.op in ("numbers", "shifts"):
            constants[:, step] = node.precise
    exponents = _columns([power.precise for power in shown], count)
    roots = _columns(
        [*fixed.places, *named_points, *[roots_of_lines(part) for part in moving if part in factors]], count
    )
    breakpoints = _inside(roots, support)
    is_usual = np.isfinite(constants.astype(float)).all(axis=1) & (exponents > -1).all(axis=1)
    is_usual &= np.isfinite(exponents).all(axis=1) & all(power.is_constant for power in shown)
    is_usual &= ~_is_nearly_at(breakpoints[:, 1:], breakpoints[:, :-1]).any(axis=1)
    for part in moving:
        is_usual &= _has_plain_root(part, support)
    centres = _inside(_columns([*map(roots_of_lines, lines[:MOST_ANCHORS])], count), support)
    members = Members(*(array[is_usual] for array in (constants, exponents, breakpoints, centres)))
    return Template(form, is_even(typed), members, np.flatnonzero(is_usual))


def _columns(values: list[Array | float], count: int) -> Array:
    """Of shape (count, values)."""
    table = np.empty((count, len(values)))
    for column, value in enumerate(values):
        table[:, column] = value
    return table


def _inside(places: Array, support: Support) -> Array:
    """Along each row those in the support, ascending and distinct, and then NaNs."""
    places = np.sort(np.where((support[0] < places) & (places < support[1]), places, np.nan))
    places[:, 1:][places[:, 1:] == places[:, :-1]] = np.nan
    return np.sort(places)


def _is_nearly_at(x: Array, point: Array | float) -> Array:
    return abs(x - point) <= _NEARLY_AT * np.minimum(abs(x), np.abs(point))


def _has_plain_root(line: Node, support: Support) -> Array:
    """Whether it lies clear of the ends, and inside only if the line is x less that root, with nothing left over."""
    root = roots_of_lines(line)
    is_exact = not line.args or (line.op in ("negative", "multiply") and not line.args[-1].args)
    is_clear = ~(_is_nearly_at(root, support[0]) | _is_nearly_at(root, support[1]))
    return is_clear & np.isfinite(root) & (is_exact | (root < support[0]) | (root > support[1]))
