"""Recurrence coefficients from the expansion R = I + R1/t + R2/t^2 + ..., by either solver.

This is section 3.5 of Trogdon and Olver, where R is called Phi, followed by their transformation from the scaled weight
back to the given one, b_n = alpha^2 b_{n,N} and a_n = alpha a_{n,N} + beta. The paper takes a_n as a difference of two
solves, each of size n; in the form used here those terms have cancelled exactly.
"""

import math
from dataclasses import dataclass

import numpy as np

from rhcore._equilibrium.equilibria import Equilibria
from rhcore._errors import MethodError
from rhcore._numeric import EPS, TINY, Array
from rhcore._riemann_hilbert.collocation import solve_adaptively
from rhcore._riemann_hilbert.contours import lensed_contour
from rhcore._riemann_hilbert.parametrices import OUTER_FIRST_MOMENT
from rhcore._riemann_hilbert.segments import Segment

# A moment integrates U, which damps its Chebyshev tail by the root of how far that has fallen, up to this.
_BEST_GAIN = 1e-4
_TERMS_PER_ROUNDING = 16
_LARGEST_TAIL = 1e-6  # however short a segment is, U must be resolved on it for that damping to hold


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients:
    """a_n less the frame's origin, b_n, and their relative error, for each degree."""

    a: Array
    b: Array
    error: Array


def coefficients(equilibria: Equilibria, first: Array, second: Array, error: Array) -> Coefficients:
    """With T = R N:  b_n = alpha^2 T1[0,1] T1[1,0]  and  a_n = beta + alpha (T2[0,1] / T1[0,1] - T1[1,1])."""
    t1 = first + OUTER_FIRST_MOMENT
    upper = t1[:, 0, 1]
    second_upper = second[:, 0, 1] + first[:, 0, 0] * OUTER_FIRST_MOMENT[0, 1]  # of T2 = R2 + R1 N1 + I / 8
    alpha = equilibria.frame.alpha
    a = equilibria.frame.middle + alpha * (second_upper / upper - t1[:, 1, 1]).real
    b = alpha**2 * (upper * t1[:, 1, 0]).real
    error = error + abs(first[:, 0, 0] + first[:, 1, 1]) + 2 * equilibria.endpoint_noise() + 2 * EPS  # det R = 1
    if not ((b > 0) & np.isfinite(a + b + error)).all():
        raise MethodError("the Riemann-Hilbert solution fails its own checks")
    return Coefficients(0 * a if equilibria.piece.is_even else a, b, error)


def _moment_error(segment: Segment, tail: float, size: float) -> float:
    """What one segment adds to a moment's error, given the Chebyshev tail of U there and its size."""
    gain = max(math.sqrt(tail / (size + TINY)), _BEST_GAIN)
    return segment.length * (gain * tail + 4 * EPS * size)


def collocation_coefficients(equilibria: Equilibria, target: float) -> Coefficients:
    """The paper's method, at one degree."""
    contour = lensed_contour(equilibria)
    if not contour.is_cut and not float(equilibria.degrees[0]).is_integer():
        raise MethodError(f"the lens cannot be cut short at degree {equilibria.degrees[0]:.0f}")

    def allowed(length: float, size: float) -> float:
        budget = 8 * target / length
        return min(max((budget * budget * size) ** (1 / 3), budget), budget / _BEST_GAIN, _LARGEST_TAIL)

    solved = solve_adaptively(contour.segments, allowed, symmetric=True)
    error = math.hypot(*map(_moment_error, solved.segments, *solved.tails_and_sizes))
    if not contour.is_cut:  # a long series forces a thin lens and a tiny polygon, which both gather rounding
        error += EPS * (equilibria.series.c.shape[1] / _TERMS_PER_ROUNDING) ** 2
    first, second = solved.moments(2)
    return coefficients(contour.equilibria, first[None], second[None], np.array([error]))
