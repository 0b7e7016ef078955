"""A start for Newton's method on the ends, from the survey of the weight."""

import numpy as np

from rhcore._equilibrium.frame import Frame
from rhcore._errors import MethodError
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import NEITHER, Sides

_FAR_FROM_ZERO = 4  # in lengths of the interval; from here its ends are measured from the weight's centre
_NEAR_THE_END = 0.25  # likewise; an edge so close to the end of the support starts as a hard one


def first_guess(piece: Piece, degrees: Array, strength: float = 4.0, soft: Sides = NEITHER) -> Frame:
    """The level set of Q that maximises strength * n * log(length) - level, which mimics the energy.

    With strength 4 it is exact for the Hermite and Laguerre weights. The edges named as `soft` stay off the ends.
    """
    survey, each_degree = piece.survey, degrees.tolist()
    if strength * max(each_degree) >= survey.tail_power:
        raise MethodError("the weight decays too slowly to have an equilibrium measure at this degree")
    level_sets = [survey.best(strength * degree)[:2] for degree in each_degree]
    length = max(right - left for left, right in level_sets)
    origin = survey.centre if abs(survey.centre) > _FAR_FROM_ZERO * length else 0.0
    ends, hard = np.array(level_sets).T, [False, False]
    for side, end in enumerate(piece.support):
        if soft[side]:  # an exponent p holds the edge this far off the end, as it does the Laguerre zeros
            gap = (ends[1] - ends[0]) * (1 + 4 * degrees / piece.exponents[side]) ** -2.0
            ends[side] = np.minimum(ends[side], end - gap) if side else np.maximum(ends[side], end + gap)
        elif min(abs(level_set[side] - end) for level_set in level_sets) < _NEAR_THE_END * length:
            ends[side], hard[side] = end, True
    ends -= origin
    return Frame(origin, ends[0], ends[1], (hard[0], hard[1]))
