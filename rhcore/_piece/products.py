"""A density times a constant and other functions, where that is not one formula."""

from collections.abc import Sequence

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import WeightError
from rhcore._kernels.piece import Survey
from rhcore._numeric import EXTENDED, Array, Origin, Real
from rhcore._piece.combined import Combined, Operand, chosen, survey_if_any
from rhcore._piece.ladders import FAR_TAIL
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Function, Support

_FADED = 300.0  # as in the survey: a weight that stops after its potential has risen so far has not ended, but faded


class ProductPotential(Combined):
    """The sum of the operands' potentials, less `log_factor`. The first is the weight, and the others its factors.

    `fading` has, for each side, the survey of the operand that underflows first there, if any does.
    """

    def __init__(
        self, operands: Sequence[Operand], log_factor: Real, landmarks: Array, fading: dict[int, Survey] | None = None
    ) -> None:
        super().__init__(operands)
        self.log_factor, self.landmarks, self.fading = log_factor, landmarks, fading
        self.centres = sorted({x for operand in operands for x in operand.potential.centres})
        self._has_own_powers = any(any(operand.exponents) for operand in operands)
        if len(operands) == 1:
            self.resolves_offsets = operands[0].potential.resolves_offsets

    def with_operands(self, operands: Sequence[Operand]) -> Combined:
        return ProductPotential(operands, self.log_factor, self.landmarks, self.fading)

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        """A factor is not asked where the weight is zero, so it may be anything in a gap."""
        weight, *factors = self.operands
        values = weight.total(offsets, origin) - self.log_factor
        for factor in factors:
            if (counts := values != np.inf).all():
                values += factor.total(offsets, origin)
            elif counts.any():
                values[counts] += factor.total(*chosen(counts, offsets, origin))
        return values.astype(offsets.dtype, copy=False)

    def noise(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return np.sum([operand.potential.noise(offsets, origin) for operand in self.operands], axis=0)

    def source_of_noise(self, offset: Real, origin: float) -> str:
        potentials, point = [operand.potential for operand in self.operands], np.array([offset], EXTENDED)
        return max(potentials, key=lambda each: each.noise(point, origin)[0]).source_of_noise(offset, origin)

    def _slope_from(self, slopes: list[Function | None]) -> Function | None:
        known = [slope for slope in slopes if slope is not None]
        if self._has_own_powers or len(known) < len(slopes):
            return None

        def slope(offsets: Array, origin: Origin = 0.0) -> Array:
            parts = zip(self.operands, known, strict=True)
            return np.sum([operand.potential.shifted(own, offsets, origin) for operand, own in parts], axis=0)

        return slope

    @cached_property
    def given_slope(self) -> Function | None:  # type: ignore[override]
        return self._slope_from([operand.potential.given_slope for operand in self.operands])

    def slope(self, x: Array, step: Array) -> Function | None:
        potentials = [operand.potential for operand in self.operands]
        return self._slope_from([each.slope(x, step) if each.is_opaque else each.given_slope for each in potentials])

    def shifted(self, function: Function, offsets: Array, origin: Origin) -> Array:
        return function(offsets, origin)  # type: ignore[call-arg]

    @cached_property
    def continuation(self) -> Function | None:  # type: ignore[override]
        known = [own for operand in self.operands if (own := operand.potential.continuation)]
        if self._has_own_powers or len(known) < len(self.operands):
            return None
        return lambda z: np.sum([own(z) for own in known], axis=0) - float(self.log_factor)


def _unpacked(piece: Piece) -> tuple[list[Operand], Real]:
    """Its operands, without the powers at its ends, and its constant. So a long product is not a deep one."""
    if isinstance(potential := piece.potential, ProductPotential):
        return list(potential.operands), potential.log_factor
    return [Operand.of(piece)._replace(exponents=(0.0, 0.0))], 0.0


def _known_fading(piece: Piece) -> dict[int, Survey] | None:
    return piece.potential.fading if isinstance(piece.potential, ProductPotential) else None


def multiple(piece: Piece, log_factor: Real) -> Piece:
    operands, own = _unpacked(piece)
    potential = ProductPotential(operands, own + log_factor, piece.potential.landmarks, _known_fading(piece))
    return Piece(potential, piece.support, piece.exponents)


def product(piece: Piece, factor: Operand, support: Support, keeps_powers: bool = True) -> Piece:
    """On a support that lies within both of theirs.

    The powers at a shared end become the product's exponent. Any other, and one that is integrable only through what
    else vanishes there, stays in the potential, where the survey measures it.
    """
    operands, log_factor = _unpacked(piece)
    exponents, own, other = [0.0, 0.0], list(piece.exponents), list(factor.exponents)
    for side, end in enumerate(support):
        shares = own[side] * (piece.support[side] == end), other[side] * (factor.support[side] == end)
        if keeps_powers and sum(shares) > -1:
            exponents[side], own[side], other[side] = sum(shares), own[side] - shares[0], other[side] - shares[1]
    if any(own):
        operands.append(Operand(_Level(), piece.support, (own[0], own[1])))
    operands.append(factor._replace(exponents=(other[0], other[1])))
    known = _known_fading(piece)  # so a long product is not surveyed again for each factor
    alone = [Piece(factor.potential, support, (0.0, 0.0), factor.breakpoints), *[piece] * (known is None)]
    surveyed = [each for each in alone if not each.potential.hides_nothing and survey_if_any(each)]
    wells = [each.survey.x for each in surveyed if each.potential.may_hide_wells]
    landmarks = np.concatenate([piece.potential.landmarks, factor.potential.landmarks, *wells])
    fading = _first_to_fade(known or {}, [each.survey for each in surveyed if not each.potential.is_formula])
    whole = Piece(ProductPotential(operands, log_factor, np.unique(landmarks), fading), support, exponents)
    for side, survey in fading.items():
        _require_fading(whole, survey, side)
    return whole


class _Level(Combined):
    """Q = 0, which carries powers alone."""

    def __init__(self) -> None:
        super().__init__(())

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return np.zeros_like(offsets)


def _first_to_fade(known: dict[int, Survey], surveys: list[Survey]) -> dict[int, Survey]:
    fading = dict(known)
    for survey in surveys:
        for side, inwards in enumerate((1, -1)):
            is_first = side not in fading or inwards * (survey.limits[side] - fading[side].limits[side]) > 0
            if survey.goes_on[side] and abs(survey.limits[side]) < FAR_TAIL and is_first:
                fading[side] = survey
    return fading


def _require_fading(whole: Piece, part: Survey, side: int) -> None:
    """Where one part underflows, the others may have grown so much that the product would seem to end there."""
    (lo, hi), limit = whole.support, part.limits[side]
    if lo < limit < hi and (x := part.x[(lo < part.x) & (part.x < hi)]).size:
        values = whole.total_potential(x)
        if values[-side] < np.nanmin(values, initial=np.inf) + _FADED:
            raise WeightError(
                f"one side of the product underflows or cancels beyond x = {limit:.6g}, where the other has grown "
                "so much that it may still matter; give both as formulas, or the weight by its potential Q"
            )
