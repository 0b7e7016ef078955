"""One step of Newton's method for the soft edges.

With W' = sum c[k] T_k, the rate d phi / d eta is c[1] / 2 - 2N - c[0] at the left end and c[1] / 2 - 2N + c[0] at the
right. The density has an inverse square root at an end unless the rate vanishes there, so each soft edge gives one
equation. With two, they are c[0] = 0 and c[1] = 4n, which fix alpha and beta (Trogdon and Olver, section 3.6).
"""

import numpy as np

from rhcore._equilibrium.fit import SlopeSeries
from rhcore._equilibrium.frame import Frame
from rhcore._kernels.equilibrium import NewtonStep
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array
from rhcore._piece.piece import Piece


def newton_step(piece: Piece, frame: Frame, series: SlopeSeries, twice_degree: Array) -> NewtonStep:
    step = NewtonStep(series.c, series.noise, twice_degree, frame.hard)
    # A rate that is noise and still asks for a long move has a multiple root: the edge is degenerate. The rows are then
    # sensitive to that noise, so the iteration goes on with more digits if there are any.
    if step.has_converged and not step.is_linear and piece.potential.is_formula:
        rates = _extended_rates(piece, frame, series.size, twice_degree)
        return NewtonStep(series.c, series.noise, twice_degree, frame.hard, rates, EXTENDED_EPS / EPS)
    return step


def _extended_rates(piece: Piece, frame: Frame, size: int, twice_degree: Array) -> Array:
    """[degree, side], with c[0] and c[1] by Gauss-Chebyshev quadrature in extended precision."""
    t = np.cos(np.arccos(EXTENDED(-1)) * (np.arange(size, dtype=EXTENDED) + 0.5) / size)
    alpha = (frame.right.astype(EXTENDED) - frame.left)[:, None] / 2
    offsets = frame.left[:, None] + alpha * (1 + t)
    slope = alpha * piece.total_slope(piece.potential.derivatives(1)[0], offsets, frame.origin, frame.hard)
    c0, half_c1 = slope.mean(axis=1), (slope * t).mean(axis=1)
    return np.stack([half_c1 - twice_degree - c0, half_c1 - twice_degree + c0], axis=1).astype(float)
