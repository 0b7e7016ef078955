"""Chooses the disc about an end for the series solver, and finds the Taylor series of zeta = phi / 2 in it.

The circle must be large enough for the asymptotic series of the parametrix, and small enough to hold no other zero of
phi. The variable in the disc is s = u / radius.
"""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._chebyshev import points, tail, terms_above, to_taylor
from rhcore._equilibrium.equilibria import Equilibria, eta_of
from rhcore._equilibrium.fit import FIRST_SIZE, fit_slope
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev, series
from rhcore._numeric import EPS, Array

LEAST_ZETA = 20.0  # the Airy and Bessel series are good to exp(-2 zeta)
_LARGEST_RADIUS = 0.8  # the two discs must not meet, and the poles of each must converge on the other
_RADIUS_MARGIN = 1.1  # a radius is estimated from the leading term of zeta alone
_MOST_ENLARGEMENTS = 5
_LARGEST_HARD_EXPONENT = 300.0  # its disc holds a number of nodes that grows like its square
_HARMLESS_GROWTH = 3.0  # the logarithm of how far a chopped term may outrun exp(-phi)

# The local series at a soft end.
_SPAN = 1.5  # in radii, so that it converges on the circle
_LOCAL_POINTS, _MORE_LOCAL_POINTS, _MOST_SLOPE_POINTS = 32, 48, 256
_STILL_FALLING = 16  # over eight terms of a series; noise is level
_LARGEST_LOCAL_TAIL = 1e-7  # beyond this it says nothing on the circle


@dataclass(frozen=True, eq=False, repr=False)
class Circle:
    """About one end: radius[degree], and the Taylor series zeta[degree, k] of zeta / sqrt(s).

    `order` is the weight's exponent at a hard edge, and 0 at a soft one.
    """

    is_hard: bool
    order: float
    radius: Array
    zeta: Array


def no_disc(equilibria: Equilibria) -> MethodError:
    return MethodError(
        f"the series solver finds no disc about an edge at degree {equilibria.degrees.min():.0f}: the degree is too "
        "low, or the edge is degenerate or close to a singularity"
    )


def circle_about(equilibria: Equilibria, side: int, rows_only: bool) -> Circle:
    """The first radius comes from zeta = rate sqrt(u / 2) at a hard edge, or slope sqrt(2 u^3) / 6 at a soft one."""
    is_hard, order, terms = equilibria.frame.hard[side], equilibria.exponents[side], equilibria.rate_terms[side]
    wanted = LEAST_ZETA + 2 * order**2  # Hankel's series goes in powers of order^2 / zeta
    if is_hard:
        radius, power, needs_local_fit = 2 * (wanted / equilibria.edge_rate[:, side]) ** 2, 2.0, False
    else:
        slope = equilibria.edge_slope(side)
        radius, power = np.cbrt(18 * (wanted / slope) ** 2), 2 / 3
        # A chopped term T_K grows like exp(K eta) beyond the end, until phi = slope eta^3 / 6 overtakes it.
        growth = np.max(terms.shape[1] ** 1.5 / np.sqrt(abs(slope)))
        needs_local_fit = growth > _HARMLESS_GROWTH and terms.shape[1] > FIRST_SIZE
    for _ in range(_MOST_ENLARGEMENTS):
        radius = radius * _RADIUS_MARGIN
        if not radius.max() < _LARGEST_RADIUS or order > _LARGEST_HARD_EXPONENT:
            break
        if needs_local_fit:
            rate = _local_rate(equilibria, side, radius, rows_only)
        else:
            rate = chebyshev.edge_taylor(terms, radius, series.LAURENT_TERMS)
        rate[:, 0] = equilibria.edge_rate[:, side]
        zeta, least = series.integrate_rate(rate, radius, is_hard)
        if least.min() >= wanted:
            return Circle(is_hard, order, radius, zeta)
        if not least.min() > 0:
            break
        radius = radius * np.maximum(wanted / least, 1) ** power
    raise no_disc(equilibria)


def _local_rate(equilibria: Equilibria, side: int, radius: Array, rows_only: bool) -> Array:
    """The Taylor series [degree, k] in s of the rate at a soft end, from real samples on both sides of it.

    A singularity close to the disc needs more samples. A fit that it leaves unresolved would move the outermost nodes,
    and nothing later would show that. The rows do not feel it.
    """
    frame, span = equilibria.frame, _SPAN * radius
    if (span >= equilibria.distance_to_limit(side)).any() or span.max() > 1:
        raise no_disc(equilibria)
    around = replace(frame, left=frame.end(side) - span * frame.alpha, right=frame.end(side) + span * frame.alpha)
    local = fit_slope(equilibria.piece, around, _LOCAL_POINTS, _MOST_SLOPE_POINTS)
    for count in (_LOCAL_POINTS, _MORE_LOCAL_POINTS):
        fit = chebyshev.transform(_rate_across_end(equilibria, side, span, local.c, frame.alpha / around.alpha, count))
        if rows_only or not _is_still_falling(abs(fit)):
            break
    else:
        raise no_disc(equilibria)
    largest = abs(fit).max(axis=1)
    noise = np.maximum(tail(fit), EPS * largest)
    if (noise > _LARGEST_LOCAL_TAIL * largest).any():
        raise no_disc(equilibria)
    chopped = np.where(np.arange(count) < terms_above(fit, 4 * noise)[:, None], fit, 0.0)
    rate = np.zeros((len(radius), series.LAURENT_TERMS))
    rate[:, :count] = chopped @ to_taylor(count) / _SPAN ** np.arange(count)
    return rate


def _is_still_falling(sizes: Array) -> bool:
    """Whether any series ends above rounding, with its last four terms well below those eight places before."""
    last, earlier = sizes[:, -4:].max(axis=1), sizes[:, -12:-8].max(axis=1)
    return bool(((earlier > _STILL_FALLING * last) & (last > 8 * EPS * sizes.max(axis=1))).any())


def _rate_across_end(equilibria: Equilibria, side: int, span: Array, local: Array, stretch: Array, count: int) -> Array:
    """The rate at Chebyshev points of |u| < span, where W' is `stretch` times the series `local`.

    Beyond the end it is sinh(eta) (W' - sum c[k] exp(-k eta)) and a linear term, in which nothing grows.
    """
    sign = 1 if side else -1
    inner, outer = np.split(span[:, None] * points(count), 2, axis=1)
    eta = eta_of(outer)
    slope = chebyshev.evaluate(local, sign * outer / span[:, None]) * stretch[:, None]
    beyond = sign * np.sinh(eta) * (slope - chebyshev.power_sum(equilibria.series.c, sign * np.exp(-eta)).real)
    beyond -= equilibria.edge_rate[:, 1 - side, None] * outer / 2
    return np.hstack([equilibria.rate(side, inner), beyond])
