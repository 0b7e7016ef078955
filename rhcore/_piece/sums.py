"""A sum of densities as one piece, where that is not one formula or one table."""

import math
from collections.abc import Sequence

import numpy as np

from rhcore._numeric import EXTENDED, Array, Origin, Real
from rhcore._piece.combined import Combined, Operand, chosen
from rhcore._piece.ladders import NEGLIGIBLE
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Support

_CLOSE_TO_THE_CENTRE = 1 / 16  # in widths of a term: its samples crowd there, and show nothing new


class SumPotential(Combined):
    """-log of the sum of the `terms`, over the powers with these `exponents` at the ends of the whole `support`."""

    def __init__(
        self, terms: Sequence[Piece], operands: Sequence[Operand], support: Support, exponents: tuple[float, float]
    ) -> None:
        super().__init__(operands)
        self._terms, self._ends = terms, Operand(self, support, exponents)
        self.centres = sorted({term.survey.centre for term in terms})
        self.landmarks = np.concatenate([_landmarks_of(term) for term in terms])

    def with_operands(self, operands: Sequence[Operand]) -> Combined:
        return SumPotential(self._terms, operands, self._ends.support, self._ends.exponents)

    def _potentials(self, offsets: Array, origin: Origin) -> Array:
        """Of each term, along a new first axis. A term holds its lower end, and its upper one if that is the last."""
        offsets, ends = offsets.astype(EXTENDED, copy=False), self._ends
        found = np.full((len(self.operands), *offsets.shape), np.inf, EXTENDED)
        for values, operand, term in zip(found, self.operands, self._terms, strict=True):
            inside, own, others = np.ones(offsets.shape, bool), list(operand.exponents), list(ends.exponents)
            for side, end in enumerate(operand.support):
                if end == ends.support[side]:
                    own[side], others[side] = own[side] - others[side], 0.0
                else:
                    distance = operand.distance(side, offsets, origin)
                    inside &= distance > 0 if side else distance >= 0
            if not inside.any():
                continue
            points = chosen(inside, offsets, origin)
            part = operand._replace(exponents=(own[0], own[1])).total(*points)
            for side in (0, 1):
                if others[side]:
                    part = part + others[side] * np.log(ends.distance(side, *points))
            if (is_undefined := ~(part > -np.inf)).any():  # which it may be where it has long faded
                x, (first, last) = points[1] + points[0], term.survey.limits
                part[is_undefined & ((x < first) | (x > last))] = np.inf
            values[inside] = part
        return found

    def _with_shares(self, offsets: Array, origin: Origin) -> tuple[Array, Array]:
        """The least of the potentials, and each term over the largest."""
        potentials = self._potentials(offsets, origin)
        least = potentials.min(axis=0)
        return least, np.exp((np.where(np.isinf(least), 0, least) - potentials).astype(float))

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        least, shares = self._with_shares(offsets, origin)
        return np.where(np.isinf(least), least, least - np.log(shares.sum(axis=0, dtype=EXTENDED))).astype(
            offsets.dtype
        )

    def _noises(self, offsets: Array, origin: Origin) -> Array:
        """What each term adds, along a new first axis."""
        least, shares = self._with_shares(offsets, origin)
        shares, noises = shares / shares.sum(axis=0), np.zeros(shares.shape)
        for noise, share, operand, term in zip(noises, shares, self.operands, self._terms, strict=True):
            if (counts := share > 0).any():
                noise[counts] = share[counts] * operand.potential.noise(*chosen(counts, offsets, origin))
            _add_lost_tails(noise, term, (origin + offsets).astype(float), least.astype(float))
        return noises

    def noise(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return self._noises(offsets, origin).sum(axis=0)

    def source_of_noise(self, offset: Real, origin: float) -> str:
        loudest = int(self._noises(np.array([offset], EXTENDED), origin).argmax())
        if not (limits := self._terms[loudest].survey.limits)[0] <= origin + offset <= limits[1]:
            return "a term of the sum has underflowed, and still matters; give it as a formula, or by its potential Q"
        return self.operands[loudest].potential.source_of_noise(offset, origin)


def _add_lost_tails(noise: Array, term: Piece, x: Array, potential: Array) -> None:
    """Beyond where a term underflows it is not known, and may fall as slowly as it last did."""
    survey = term.survey
    for side, limit in enumerate(survey.limits):
        if survey.goes_on[side] and (is_beyond := (x > limit if side else x < limit) & (potential < np.inf)).any():
            last = survey.values[-side]
            before = np.flatnonzero(survey.values < last - 1)
            inner = before[-side] if before.size else -side
            slope = np.nan_to_num((last - survey.values[inner]) / abs(limit - survey.x[inner]))
            noise[is_beyond] += np.exp(np.fmin(potential[is_beyond] - last - slope * abs(x[is_beyond] - limit), 0))


def _landmarks_of(term: Piece) -> Array:
    """Its own samples, where it has any mass. The others are no better than those of the sum."""
    survey = term.survey
    is_heavy = survey.values < survey.level + NEGLIGIBLE
    return survey.x[is_heavy & (abs(survey.x - survey.centre) > _CLOSE_TO_THE_CENTRE * survey.scale)]


def summed(terms: Sequence[Piece]) -> Piece:
    """At each end, the exponent is the least of the terms that reach it."""
    support = min(term.support[0] for term in terms), max(term.support[1] for term in terms)
    p, q = (
        min(term.exponents[side] for term in terms if term.support[side] == end) if math.isfinite(end) else 0.0
        for side, end in enumerate(support)
    )
    return Piece(SumPotential(terms, [Operand.of(term) for term in terms], support, (p, q)), support, (p, q))
