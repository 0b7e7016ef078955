"""The phase Theta = arg Y12 on the support, from the series solution at one degree.

Measured from an end, Theta rises without oscillating. It is (j - 1/2) pi at the j-th zero of the polynomial,
and the Gauss weight there is pi w / Theta'.
"""

import numpy as np

from rhcore._equilibrium.measure import angle_of
from rhcore._numeric import Array
from rhcore._riemann_hilbert.series import SeriesSolution

_STEP = 1e-20j  # a complex step gives a derivative without a difference


def bulk_phase(solution: SeriesSolution, side: int, u: Array) -> tuple[Array, Array]:
    """Theta and the amplitude |2 (R N)[0,0]| at real u < 0 between the discs."""
    measures, theta = solution.measures, angle_of(u)
    first, second = (part.real for part in solution.row_outside(side, u, -2 - u))
    tangent = np.sqrt(-u / (2 + u))
    zeros = -measures.phi(side, 1j * theta[None])[0].imag / 2
    shift = np.arctan2(tangent * first, second) - np.pi * (0.25 + measures.exponents[side] / 2)
    return zeros + shift, np.hypot(tangent * first, second) / np.sqrt(tangent)


def bulk_phase_rate(solution: SeriesSolution, side: int, gap: Array, other_gap: Array) -> Array:
    """|d Theta / dt| between the discs, at the distances gap and other_gap = 2 - gap from the two ends."""
    step = _STEP * gap
    near, far = gap + step, other_gap - step
    first, second = solution.row_outside(side, -near, -far)
    ratio, root = first / second, np.sqrt(gap * other_gap)
    tangent = root / other_gap
    turning = (ratio.real / other_gap / root + tangent * ratio.imag / step.imag) / (1 + (tangent * ratio.real) ** 2)
    return turning - solution.measures.rate(side, -gap.reshape(1, -1)).reshape(gap.shape) / (2 * root)


def disc_wave(solution: SeriesSolution, side: int, depth: Array) -> tuple[Array, Array]:
    """A multiple of Y12 by a positive number, and d Theta / d log(depth), at u = -radius * depth inside a disc.

    It is R's row applied to a model function M and its derivative: Hankel's at a hard edge, Airy's at a soft one.
    """
    from scipy import special

    measures, radius = solution.measures, solution.radius[0, side]
    s = depth * (1 + _STEP)
    first, second, zeta = solution.inside_disc(side, -s)
    mix = first * np.sqrt(radius / (2 - radius * s))
    if measures.frame.hard[side]:
        order, y, mix = measures.exponents[side], -zeta * np.sqrt(s), mix * np.sqrt(s)
        x = y.real
        model, above = (special.jv(v, x) + 1j * special.yv(v, x) for v in (order, order + 1))
        slope = order / x * model - above
        curvature = -slope / x - (1 - (order / x) ** 2) * model
    else:
        root = np.cbrt(1.5 * zeta.real) * (1 + 1j * zeta.imag / (3 * zeta.real))
        y, mix = s * root * root, mix / root
        ai, ai_slope, bi, bi_slope = special.airy(-y.real)
        model, slope = ai - 1j * bi, 1j * bi_slope - ai_slope
        curvature = -y.real * model
    wave = second.real * model + mix.real * slope
    change = second.imag * model + (second.real * y.imag + mix.imag) * slope + mix.real * y.imag * curvature
    return wave, (change / wave).imag / _STEP.imag
