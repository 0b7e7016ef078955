"""The phase Theta = arg Y12 between the discs, from the series solution at one degree.

Measured from an end, Theta rises without oscillating. It is (j - 1/2) pi at the j-th zero of the polynomial,
and the Gauss weight there is pi w / Theta'.
"""

import numpy as np

from rhcore._equilibrium.measure import angle_of
from rhcore._kernels import phase
from rhcore._numeric import Array
from rhcore._riemann_hilbert.series import SeriesSolution


def _turning(solution: SeriesSolution, side: int, gap: Array, other_gap: Array) -> Array:
    own_first = slice(None, None, -1 if side else 1)
    return phase.turning(solution.poles[0, own_first, 0], solution.radius[0, own_first], gap.ravel(), other_gap.ravel())


def bulk_phase(solution: SeriesSolution, side: int, gap: Array) -> tuple[Array, Array]:
    """Theta and the amplitude |2 (R N)[0,0]| at the distances `gap`, in t, from one end."""
    measures, other_gap = solution.measures, 2 - gap
    first, second, _ = _turning(solution, side, gap, other_gap)
    tangent = np.sqrt(gap / other_gap)
    zeros = -measures.phi(side, 1j * angle_of(-gap)[None])[0].imag / 2
    shift = np.arctan2(tangent * first, second) - np.pi * (0.25 + measures.exponents[side] / 2)
    return zeros + shift, np.hypot(tangent * first, second) / np.sqrt(tangent)


def bulk_phase_rate(solution: SeriesSolution, side: int, gap: Array, other_gap: Array) -> Array:
    """|d Theta / dt| at the distances gap and other_gap = 2 - gap from the two ends."""
    rate = solution.measures.rate(side, -gap.reshape(1, -1)).reshape(gap.shape)
    return _turning(solution, side, gap, other_gap)[2].reshape(gap.shape) - rate / (2 * np.sqrt(gap * other_gap))
