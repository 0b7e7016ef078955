"""A measure times a constant or a function of x."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._atoms.lattice import Lattice
from rhcore._atoms.point_masses import PointMasses
from rhcore._errors import InputError, WeightError
from rhcore._measure.measure import Measure
from rhcore._measure.sources import WHOLE_LINE, as_tree
from rhcore._numeric import EXTENDED, Array
from rhcore._piece.callables import vectorised
from rhcore._piece.combined import Operand, survey_if_any
from rhcore._piece.function import FunctionPotential
from rhcore._piece.piece import Piece
from rhcore._piece.potential import negative_weight
from rhcore._piece.products import multiple, product
from rhcore._piece.symbolic.expression import Node, number
from rhcore._piece.symbolic.potential import FormulaPotential
from rhcore._piece.table import table_times
from rhcore._piece.typed import formula_times


def times_constant(measure: Measure, constant: float) -> Measure:
    log_factor = np.log(EXTENDED(constant))

    def scaled(piece: Piece) -> Piece:
        if piece.potential.typed:
            return formula_times(piece, number(constant))
        return table_times(piece, constant) or multiple(piece, log_factor)

    return Measure(tuple(map(scaled, measure.pieces)), tuple(atoms.scaled(log_factor) for atoms in measure.atoms))


def times_factor(measure: Measure, given: Any) -> Measure:
    """`given` is a formula, a polynomial, a function, or the Piece of another weight. Parts that vanish are dropped."""
    located = [atoms for atoms in measure.atoms if isinstance(atoms, PointMasses | Lattice)]
    if len(located) < len(measure.atoms):
        raise InputError(
            "moments or rows do not say where the mass lies, so only a number can multiply such a weight; put the "
            "factor into the integrand, or multiply Weight.from_points(*gauss(weight, n)) by it"
        )
    factor = _factor_from(given)
    pieces = [factor.times(piece) for piece in measure.pieces]
    if len(measure.parts) > 1:
        pieces = [new and _unless_zero(new, old) for new, old in zip(pieces, measure.pieces, strict=True)]
    logs = factor.logarithm() if measure.atoms else np.zeros_like
    atoms = [each.times(logs, factor.may_underflow) for each in located]
    whole = Measure(tuple(filter(None, pieces)), tuple(filter(None, atoms)))
    if not whole.parts:
        raise WeightError("the factor is zero wherever the weight has mass, so nothing is left of it")
    return whole


def _unless_zero(new: Piece, old: Piece) -> Piece | None:
    if survey_if_any(new) is None and np.isposinf(new.precise_potential(old.survey.x)).all():
        return None
    return new


class _Formula:
    may_underflow = False

    def __init__(self, tree: Node) -> None:
        self._tree = tree

    def _on_the_line(self) -> FormulaPotential:
        """It has no ends, and so may have a pole at any point."""
        return FormulaPotential(self._tree, True, WHOLE_LINE, (0.0, 0.0))

    def times(self, piece: Piece) -> Piece | None:
        if piece.potential.typed:
            return formula_times(piece, self._tree)
        try:
            potential = FormulaPotential(self._tree, True, piece.support, piece.exponents)
        except WeightError:  # a pole at an end, where the weight may vanish without having an exponent
            potential = self._on_the_line()
            factor = Operand(potential, WHOLE_LINE, breakpoints=potential.breakpoints)
            return product(piece, factor, piece.support, keeps_powers=False)
        p, q = (total - own for total, own in zip(potential.exponents, piece.exponents, strict=True))
        return product(piece, Operand(potential, piece.support, (p, q), potential.breakpoints), piece.support)

    def logarithm(self) -> Callable[[Array], Array]:
        potential = self._on_the_line()

        def logs(x: Array) -> Array:
            """A limit at 0 is taken from the side of the points."""
            support = 0.0 if (x >= 0).all() else -np.inf, 0.0 if (x <= 0).all() and x.any() else np.inf
            return -Piece(potential, support, (0.0, 0.0)).inner_potential(x.astype(EXTENDED), 0.0)

        return logs


class _Function:
    may_underflow = True

    def __init__(self, given: object) -> None:
        self._function = vectorised(given, "the factor")

    def times(self, piece: Piece) -> Piece | None:
        has_pole = piece.support[0] < 0 < piece.support[1] and self._function(np.zeros(1))[0] == np.inf
        potential = FunctionPotential(self._function, True, piece.support, [0.0] * bool(has_pole))
        p, q = potential.exponents
        return product(piece, Operand(potential, piece.support, (p, q), potential.breakpoints), piece.support)

    def logarithm(self) -> Callable[[Array], Array]:
        def logs(x: Array) -> Array:
            if (negative := (values := self._function(x)) < 0).any():
                raise negative_weight(x[negative])
            return np.log(values, dtype=EXTENDED)

        return logs


class _Density:
    """That of another weight, which is zero outside its support."""

    def __init__(self, piece: Piece) -> None:
        self._piece, self.may_underflow = piece, piece.potential.is_opaque and not piece.potential.is_formula

    def times(self, piece: Piece) -> Piece | None:
        lo, hi = max(piece.support[0], self._piece.support[0]), min(piece.support[1], self._piece.support[1])
        return product(piece, Operand.of(self._piece), (lo, hi)) if lo < hi else None

    def logarithm(self) -> Callable[[Array], Array]:
        return lambda x: -self._piece.potential_anywhere(x.astype(EXTENDED))


def _factor_from(given: Any) -> _Formula | _Function | _Density:
    if isinstance(given, Piece):
        return _Density(given)
    return _Function(given) if (tree := as_tree(given, "w")) is None else _Formula(tree)
