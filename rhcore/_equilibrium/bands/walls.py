"""The places at which a band can have a hard edge."""

import math
from typing import NamedTuple

import numpy as np

from rhcore._numeric import EPS, EXTENDED, Array, Origin
from rhcore._piece.piece import Piece
from rhcore._piece.singularities import apparent_exponents

_BESIDE = 2.0**-40  # in widths of the weight: clear of a breakpoint's rounding, and too close for Q to have changed
_CLEAR_JUMP = 16  # times what Q changes by on the two sides, over a few such steps


class Wall(NamedTuple):
    """A place at which the lower (0) or the upper (1) `side` of a band can be held, as a hard edge.

    Beyond it the weight is zero, or has jumped down. Before it the weight has the factor |x - place|^exponent.
    """

    place: float
    side: int
    exponent: float


def walls_of(piece: Piece, places: Array) -> list[Wall]:
    """Where the weight ends, and those of the places inside at which it vanishes or jumps down on one side."""
    survey, walls = piece.survey, []
    step = np.maximum(_BESIDE * survey.scale, 8 * np.spacing(abs(places)))
    offsets = np.multiply.outer(step, [-4, -1, 1, 4]).astype(EXTENDED)
    values = piece.total_potential(offsets, places[:, None]) if places.size else offsets
    for side, direction in enumerate((1.0, -1.0)):
        far_inside, inside, outside, far_outside = values.T if side else values.T[::-1]
        drift = abs(far_inside - inside) + abs(far_outside - outside) + EPS * (1 + abs(inside))
        vanishing = places[(outside == np.inf) & (inside < np.inf)].tolist()
        if not survey.goes_on[side] and math.isfinite(survey.limits[side]):
            if survey.limits[side] == piece.support[side]:
                walls.append(Wall(piece.support[side], side, piece.exponents[side]))
            else:
                vanishing.append(float(survey.limits[side]))
        exponents = _exponents(piece, np.array(vanishing), direction).tolist()
        walls += [Wall(place, side, exponent) for place, exponent in zip(vanishing, exponents, strict=True)]
        walls += [Wall(place, side, 0.0) for place in places[outside - inside > _CLEAR_JUMP * drift].tolist()]
    return walls


def _exponents(piece: Piece, places: Array, direction: float) -> Array:
    """The weight's on one side of each place. A root that is no double is measured from further off."""

    def potential(offsets: Array, origin: Origin) -> Array:
        return piece.total_potential(offsets.astype(EXTENDED), origin).astype(float)

    directions = np.full(len(places), direction)
    exponents = piece.exponents_at(places, directions)
    if (unknown := (exponents == 0) & (places != 0)).any():
        apparent = apparent_exponents(potential, places[unknown], directions[unknown])
        exponents[unknown] = np.where(apparent > -1, apparent, 0)
    return exponents
