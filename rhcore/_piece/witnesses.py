"""Samples of a weight that any approximation of it must reproduce, so that no grid can step over a feature."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rhcore._errors import AccuracyError
from rhcore._numeric import EPS, Array
from rhcore._piece.ladders import NEAREST_SAMPLE, NEGLIGIBLE, fine_ladder

if TYPE_CHECKING:
    from rhcore._piece.piece import Piece

_HIDDEN_AREAS = EPS / 16 * np.array([1, 1e3, 1e6])  # that one cell may hide, in widths of the weight; tried in turn
_MOST_CUTS, _CUTS_PER_DEGREE, _MOST_CUTS_EVER = 2**17, 128, 2**22


@dataclass(frozen=True, eq=False, repr=False)
class Witnesses:
    """Ascending points x, the whole potential there, and the longer of the two gaps beside each.

    `is_heavy` marks those that stand for a part of the mass that counts. Where the potential is above the `ceiling`,
    the weight is negligible for this degree. `unseen` is the share of the mass that may still hide between them.
    """

    x: Array
    values: Array
    gaps: Array
    is_heavy: Array
    ceiling: float
    unseen: float

    def __getitem__(self, chosen: Array | slice) -> "Witnesses":
        return Witnesses(
            self.x[chosen], self.values[chosen], self.gaps[chosen], self.is_heavy[chosen], self.ceiling, self.unseen
        )


def witnesses_of(piece: "Piece", degree: int) -> Witnesses:
    """For polynomials of this degree: the survey's samples in their window, and what it takes to hide nothing."""
    survey, potential, (low, high) = piece.survey, piece.potential, piece.survey.window(degree)
    inside = (survey.x >= low) & (survey.x <= high)
    x, values, unseen = survey.x[inside], survey.values[inside], 0.0
    # By Remez's inequality, a polynomial grows from the bulk to the window's ends by no more than this.
    growth = degree * math.log(4 * max((high - low) / survey.scale, 1)) + 2 * math.log(degree + 1)
    ceiling = survey.level + growth + NEGLIGIBLE
    if potential.hides_nothing:
        more = np.empty(0)
    elif potential.is_opaque:
        anchors = {0.0, survey.centre}
        more = np.concatenate([fine_ladder(at, NEAREST_SAMPLE * survey.scale, low, high) for at in anchors])
    else:
        more, unseen = _cuts(piece, np.unique([low, *x, high]), degree, ceiling)
    if more.size:
        more = more[~np.isin(more, piece.breakpoints)]
        x, first = np.unique(np.append(x, more), return_index=True)
        values = np.append(values, piece.precise_potential(more))[first]
    steps = np.diff(x, prepend=low, append=high)
    gaps, least = np.maximum(steps[:-1], steps[1:]), negligible_area(piece, degree)
    found = Witnesses(x, values, gaps, gaps * np.exp(survey.level + growth - values) > least, ceiling, unseen)
    return found[(values > -np.inf) & (gaps * np.exp(np.fmax(survey.level - values, 0)) > least)]


def negligible_area(piece: "Piece", degree: int) -> float:
    """The area under a change of Q that no row or weight up to this degree can feel."""
    return float(_HIDDEN_AREAS[0]) * piece.survey.scale / (degree + 1)


def _cuts(piece: "Piece", x: Array, degree: int, ceiling: float) -> tuple[Array, float]:
    most = min(_MOST_CUTS + _CUTS_PER_DEGREE * degree, _MOST_CUTS_EVER)
    for area in _HIDDEN_AREAS.tolist():
        cuts = piece.potential.cuts(x, negligible_area(piece, degree) * area / _HIDDEN_AREAS[0], ceiling, most)
        if cuts is not None:
            return cuts, 0.0 if area == _HIDDEN_AREAS[0] else area * len(cuts) ** 0.5 / (degree + 1)
    raise AccuracyError(
        f"the formula oscillates too fast: {most} samples between {x[0]:.6g} and {x[-1]:.6g} do not resolve it; "
        "restrict its support, ask for fewer rows, or move the oscillating factor into the integrand"
    )
