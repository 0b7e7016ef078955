"""The polynomial inside a disc of the series solver: y1 nu Psi11 + y2 Psi21 / nu, with the Airy or Bessel Psi.

Both nu and z are fractional powers of u, which cancel. So z is written as a power of u times an analytic `stretch`.
"""

import numpy as np

from rhcore._kernels import chebyshev
from rhcore._numeric import Array
from rhcore._polynomials.scaled import Scaled
from rhcore._riemann_hilbert.series import Disc

_BESSEL_TERMS = 24  # of the power series, which falls like 1 / (4^k k!) where it is used


def value_in_disc(disc: Disc, u: Array, alpha: float) -> Scaled:
    """Up to the norm, p_n sqrt(w) without the factor (alpha u)^(p/2) of a hard edge."""
    u = u + 0j
    first, second = disc.row_inside(u)
    reduced_zeta = chebyshev.power_sum(disc.reduced_zeta, u / disc.radius[0])
    if disc.is_hard:
        return _by_bessel(first, second, -reduced_zeta / np.sqrt(disc.radius[0]), u, disc.order, alpha)
    return _by_airy(first, second, (1.5 * reduced_zeta) ** (2 / 3) / disc.radius[0], u)


def _by_airy(first: Array, second: Array, stretch: Array, u: Array) -> Scaled:
    """sqrt(pi) (y2 r Ai(z) - y1 Ai'(z) / r), with z = stretch u and r = z^(1/4) / nu."""
    from scipy.special import airy, errstate

    ratio, z = (stretch * (2 + u)) ** 0.25, stretch * u
    with errstate(all="ignore"):
        ai, slope, _, _ = airy(z if z.imag.any() else z.real)
    return Scaled(np.sqrt(np.pi) * (second * ratio * ai - first / ratio * slope), np.zeros(len(u)))


def _by_bessel(first: Array, second: Array, stretch: Array, u: Array, order: float, alpha: float) -> Scaled:
    """sqrt(pi / 2) (y2 r I(z) + y1 z I'(z) / r), with z = stretch sqrt(u) and r = sqrt(z) / nu."""
    bessel, times_next, log_scale = _entire_bessel(order, stretch * np.sqrt(u))
    ratio = np.sqrt(stretch * np.sqrt(2 + u))
    mantissa = np.sqrt(np.pi / 2) * (second * ratio * bessel + first / ratio * (order * bessel + times_next))
    return Scaled(mantissa, log_scale + order * np.log(stretch / np.sqrt(alpha)))


def _entire_bessel(order: float, z: Array) -> tuple[Array, Array, Array]:
    """I_order(z) / z^order and z I_{order+1}(z) / z^order, as mantissas with a common log scale."""
    from scipy.special import errstate, gammaln, ive

    small, k = abs(z * z) < order + 2, np.arange(1, _BESSEL_TERMS)
    series = [np.append(1, np.cumprod(1 / (k * (k + v)))) for v in (order, order + 1)]
    summed, summed_next = (chebyshev.power_sum(terms, z * z / 4) for terms in series)
    with errstate(all="ignore"):  # it may underflow where the series is used
        scaled, scaled_next = ive(order, z), ive(order + 1, z)
    return (
        np.where(small, summed, scaled),
        np.where(small, summed_next * z * z / (2 * order + 2), z * scaled_next),
        np.where(small, -order * np.log(2) - gammaln(order + 1), abs(z.real) - order * np.log(z)),
    )
