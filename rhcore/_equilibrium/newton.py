"""One step of Newton's method for the soft edges.

With W' = sum c[k] T_k, the rate d phi / d eta is c[1] / 2 - 2N - c[0] at the left end and c[1] / 2 - 2N + c[0] at the
right. The density has an inverse square root at an end unless the rate vanishes there, so each soft edge gives one
equation. With two, they are c[0] = 0 and c[1] = 4n, which fix alpha and beta (Trogdon and Olver, section 3.6).
"""

from dataclasses import dataclass

import numpy as np

from rhcore._equilibrium.equilibria import edge_rates
from rhcore._equilibrium.fit import SlopeSeries
from rhcore._equilibrium.frame import Frame
from rhcore._kernels import equilibrium
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array
from rhcore._piece.piece import Piece

_CURVATURE_OF_LOGARITHM = 16  # in units of 2N: what the kernel's iterating on a logarithm adds to the curvature
_WITHIN_NOISE = 4  # a rate of up to so many times the noise of the series is as good as 0


@dataclass(frozen=True, eq=False, repr=False)
class NewtonStep:
    """The arrays are [degree, side]. `moves` are outwards and relative to alpha.

    A move `is_linear` if its second-order effect is below the noise, so that it can be made without a new fit.
    """

    rates: Array
    moves: Array
    is_linear: Array
    has_converged: bool


def newton_step(piece: Piece, frame: Frame, series: SlopeSeries, twice_degree: Array) -> NewtonStep:
    rates, noise = edge_rates(series.c, twice_degree), series.noise[:, None]
    moves, curvature = equilibrium.newton_step(series.c, rates, twice_degree, frame.hard)
    is_linear = (curvature + _CURVATURE_OF_LOGARITHM * twice_degree[-1]) * moves**2 <= noise / 4
    if is_linear.all():
        return NewtonStep(rates, moves, is_linear, True)

    def is_settled() -> bool:
        return bool((is_linear | (abs(rates) <= _WITHIN_NOISE * noise)).all())

    # A rate that is noise and still asks for a long move has a multiple root: the edge is degenerate. The rows are then
    # sensitive to that noise, so the iteration goes on with more digits if there are any.
    if is_settled() and piece.potential.is_formula:
        rates, noise = _extended_rates(piece, frame, series.size, twice_degree), noise * (EXTENDED_EPS / EPS)
        moves = equilibrium.newton_step(series.c, rates, twice_degree, frame.hard)[0]
    return NewtonStep(rates, moves, is_linear, is_settled())


def _extended_rates(piece: Piece, frame: Frame, size: int, twice_degree: Array) -> Array:
    """With c[0] and c[1] by Gauss-Chebyshev quadrature in extended precision."""
    t = np.cos(np.arccos(EXTENDED(-1)) * (np.arange(size) + 0.5) / size)
    alpha = (frame.right.astype(EXTENDED) - frame.left)[:, None] / 2
    offsets = frame.left[:, None] + alpha * (1 + t)
    slope = alpha * piece.total_slope(piece.potential.derivatives(1)[0], offsets, frame.origin, frame.hard)
    c = np.stack([slope.mean(axis=1), 2 * (slope * t).mean(axis=1)], axis=1)
    return edge_rates(c, twice_degree).astype(float)


class TrustRegion:
    """Limits each move. One that turns back by more than half of the last has overshot, and halves its limit."""

    FIRST_RADIUS = 0.6  # relative to alpha, so that two inward moves leave an interval

    def __init__(self) -> None:
        self._radius, self._last = np.array(self.FIRST_RADIUS), np.array(0.0)

    def next_moves(self, step: NewtonStep) -> Array:
        has_overshot = (step.moves * self._last < -(self._last**2) / 2) & ~step.is_linear
        self._radius = np.where(has_overshot, abs(self._last) / 2, self._radius)
        self._last = np.minimum(np.maximum(step.moves, -self._radius), self._radius)
        return self._last
