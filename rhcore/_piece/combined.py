"""What a sum and a product of densities share: both are as well known as their least known operand."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rhcore._errors import RHCoreError
from rhcore._kernels.piece import Survey
from rhcore._numeric import EXTENDED, Array, Origin
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Potential, Spot, Support


class Operand(NamedTuple):
    """(x - lo)^p (hi - x)^q exp(-Q). Unlike a Piece, it need not be integrable."""

    potential: Potential
    support: Support
    exponents: tuple[float, float] = (0.0, 0.0)
    breakpoints: Sequence[float] = ()

    @classmethod
    def of(cls, piece: Piece) -> "Operand":
        return cls(piece.potential, piece.support, piece.exponents, piece.breakpoints)

    def distance(self, side: int, offsets: Array, origin: Origin) -> Array:
        gap = np.asarray(origin, offsets.dtype) - self.support[side]
        return -gap - offsets if side else gap + offsets

    def total(self, offsets: Array, origin: Origin) -> Array:
        """Minus its logarithm, in extended precision, which a formula may need if it cancels."""
        offsets = offsets.astype(EXTENDED, copy=False)
        values = self.potential.at(offsets, origin)
        for side, exponent in enumerate(self.exponents):
            if exponent:
                values = values - exponent * np.log(self.distance(side, offsets, origin))
        return values


class Combined(Potential):
    """A potential that is computed from those of its `operands`."""

    def __init__(self, operands: Sequence[Operand]) -> None:
        self.operands = operands
        potentials = [operand.potential for operand in operands]
        # The kernel can enclose only a whole formula, so one that is a part is sampled as finely as a function.
        self.is_opaque = any(each.is_opaque or each.may_hide_wells for each in potentials)
        self.is_whole_law = any(each.is_whole_law for each in potentials)
        self.resolves_offsets = all(each.resolves_offsets or not each.breakpoints for each in potentials)
        ends = (end for operand in operands for end in operand.support if abs(end) < np.inf)
        self.breakpoints = sorted({*ends}.union(*(operand.breakpoints for operand in operands)))

    def with_operands(self, operands: Sequence[Operand]) -> "Combined":
        """The same potential, from operands that know other breakpoints."""
        raise NotImplementedError

    def _refined(self, refine: Callable[[Potential], Potential | None]) -> Potential | None:
        operands, has_changed = list(self.operands), False
        for i, old in enumerate(operands):
            if (new := refine(old.potential)) is not None:
                named = {*old.breakpoints} - {*old.potential.breakpoints}
                operands[i], has_changed = old._replace(potential=new, breakpoints=[*named, *new.breakpoints]), True
        return self.with_operands(operands) if has_changed else None

    def with_breakpoints_in(self, window: Support) -> Potential | None:
        return self._refined(lambda potential: potential.with_breakpoints_in(window))

    def with_singular_point_near(self, spots: list[Spot]) -> Potential | None:
        return self._refined(lambda potential: potential.with_singular_point_near(spots))


def survey_if_any(piece: Piece) -> Survey | None:
    """None for a density that is no weight on its own."""
    with contextlib.suppress(RHCoreError):
        return piece.survey
    return None


def chosen(mask: Array, offsets: Array, origin: Origin) -> tuple[Array, Origin]:
    """The offsets and origins of some of the points."""
    return offsets[mask], origin if np.ndim(origin) == 0 else np.broadcast_to(origin, offsets.shape)[mask]
