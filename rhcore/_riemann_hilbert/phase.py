"""The phase Theta = arg Y12 between the discs, from the series solution at one degree.

Measured from an end, Theta rises without oscillating. It is (j - 1/2) pi at the j-th zero of the polynomial, and the
Gauss weight there is pi w / Theta'. With (y1, y2) the first row of R E, and p the exponent at that end,

    Theta = -Im phi / 2 + arctan(tan(theta / 2) y1 / y2) - pi (1/4 + p/2).

The first term counts the zeros by the equilibrium measure, and the rest is a correction of less than a turn.
"""

import numpy as np

from rhcore._equilibrium.equilibria import angle_of
from rhcore._kernels import phase
from rhcore._numeric import Array
from rhcore._riemann_hilbert.series import SeriesSolution


def _row_and_turning(solution: SeriesSolution, side: int, gap: Array, other_gap: Array) -> tuple[Array, Array, Array]:
    near, far = solution.discs_from(side)
    return phase.turning(
        near.first_poles[0], near.radius[0], far.first_poles[0], far.radius[0], gap.ravel(), other_gap.ravel()
    )


def bulk_phase(solution: SeriesSolution, side: int, gap: Array) -> tuple[Array, Array]:
    """Theta and the amplitude |2 (R N)[0,0]| at the distances `gap`, in t, from one end."""
    equilibria, other_gap = solution.equilibria, 2 - gap
    first, second, _ = _row_and_turning(solution, side, gap, other_gap)
    tangent = np.sqrt(gap / other_gap)
    zeros = -equilibria.phi(side, 1j * angle_of(-gap)[None])[0].imag / 2
    shift = np.arctan2(tangent * first, second) - np.pi * (0.25 + equilibria.exponents[side] / 2)
    return zeros + shift, np.hypot(tangent * first, second) / np.sqrt(tangent)


def bulk_phase_rate(solution: SeriesSolution, side: int, gap: Array, other_gap: Array) -> Array:
    """|d Theta / dt| at the distances gap and other_gap = 2 - gap from the two ends."""
    rate = solution.equilibria.rate(side, -gap.reshape(1, -1)).reshape(gap.shape)
    _, _, turning = _row_and_turning(solution, side, gap, other_gap)
    return turning.reshape(gap.shape) - rate / (2 * np.sqrt(gap * other_gap))
