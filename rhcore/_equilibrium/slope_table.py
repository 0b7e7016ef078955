"""Q' tabulated once for many close degrees, whose supports are almost the same interval.

Where the rows oscillate, hundreds of such degrees each need Q' at thousands of points, several times over. The table
costs as many values of Q' as a few of them would. It is denser than their Chebyshev grids and is resolved to rounding,
and the series that are made from it must still reproduce Q itself at the witnesses.
"""

from dataclasses import dataclass

import numpy as np

from rhcore._chebyshev import points
from rhcore._equilibrium.frame import Frame, gaps_to_ends
from rhcore._kernels import chebyshev, equilibrium
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Sides

_POINTS = 32
_SAMPLES_PER_PANEL = 7  # a wave that their Chebyshev series resolves then takes about 28 terms on a panel
_MARGIN = 1 / 32  # of alpha, for the ends to move in
# The table gains only over a long series, for several times the degrees that it costs, and if those fill the registers.
_LEAST_SIZE, _LEAST_DEGREES, _LEAST_DEGREES_PER_PANEL = 128, 32, 6


@dataclass(frozen=True, eq=False, repr=False)
class SlopeTable:
    """For frames with this origin and these hard edges, whose Chebyshev grids have at most `size` points."""

    panels: equilibrium.PanelSlope
    origin: float
    hard: Sides
    size: int

    def values(self, frame: Frame, size: int) -> Array | None:
        """W' at the Chebyshev points [degree, point], if the table serves them."""
        if size > self.size or (frame.origin, frame.hard) != (self.origin, self.hard):
            return None
        return self.panels.values(frame.left, frame.right, gaps_to_ends(size))

    def improved(self, guess: Frame, twice_degree: Array, size: int) -> Frame:
        """A start from which one fit of this size is likely to do. Nothing rests on it, as that fit checks it."""
        gaps = gaps_to_ends(size // 4 * 2)
        ends = self.panels.solved_ends(guess.left, guess.right, gaps, twice_degree, guess.hard)
        return guess if ends is None else Frame(guess.origin, ends[0], ends[1], guess.hard)


def slope_table(piece: Piece, frame: Frame, size: int) -> SlopeTable | None:
    """For frames near this one, whose series `size` samples resolve. None if it would not gain or is not resolved."""
    count, degrees = size // _SAMPLES_PER_PANEL, len(frame.left)
    if size < _LEAST_SIZE or degrees < _LEAST_DEGREES or piece.slope is None or all(frame.hard):
        return None
    low, high = _reach(piece, frame, 0), _reach(piece, frame, 1)
    half = (high - low) / (2 * count)
    if degrees * 2 * half < _LEAST_DEGREES_PER_PANEL * max(np.ptp(frame.left), np.ptp(frame.right)):
        return None
    middles = low + half * np.arange(1, 2 * count, 2)
    offsets = middles[:, None] + half * points(_POINTS)
    values = np.ascontiguousarray(piece.total_slope(piece.slope, offsets, frame.origin, frame.hard))
    series = chebyshev.transform(values)
    if not (terms := equilibrium.terms_for_table(offsets, values, series)):
        return None
    return SlopeTable(equilibrium.PanelSlope(series, middles, half, terms), frame.origin, frame.hard, size)


def _reach(piece: Piece, frame: Frame, side: int) -> float:
    """A little beyond the outermost end, and at most half way to where the weight stops."""
    end = float(frame.right.max() if side else frame.left.min())
    margin = min(_MARGIN * float(frame.alpha.max()), abs(piece.survey.limits[side] - frame.origin - end) / 2)
    return end + margin if side else end - margin
