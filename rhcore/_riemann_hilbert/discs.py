"""Chooses the disc about an end for the series solver, and finds the Taylor series of zeta = phi / 2 in it.

The circle must be large enough for the asymptotic series of the parametrix, and small enough to hold no other zero of
phi. The variable in the disc is s = u / radius.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from rhcore._chebyshev import to_taylor
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._equilibrium.fit import FIRST_SIZE, fit_slope
from rhcore._equilibrium.frame import Frame
from rhcore._errors import MethodError
from rhcore._kernels import series
from rhcore._numeric import Array

_LARGEST_HARD_EXPONENT = 300.0  # its disc holds a number of nodes that grows like its square
_HARMLESS_GROWTH = 3.0  # the logarithm of how far a chopped term may outrun exp(-phi)

# The local series at a soft end.
_SPAN = 1.5  # in radii, so that it converges on the circle
_LOCAL_POINTS, _MORE_LOCAL_POINTS, _MOST_SLOPE_POINTS = 32, 48, 256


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
    is_hard, order, terms = equilibria.frame.hard[side], equilibria.exponents[side], equilibria.rate_terms[side]
    if order > _LARGEST_HARD_EXPONENT:
        raise no_disc(equilibria)
    at_end, slope, size = equilibria.edges.rate[:, side], equilibria.edges.slope[:, side], terms.shape[1]
    # A chopped term T_K grows like exp(K eta) beyond a soft end, until phi = slope eta^3 / 6 overtakes it.
    needs_local_fit = not is_hard and size > FIRST_SIZE and size**1.5 > _HARMLESS_GROWTH * abs(slope).min() ** 0.5
    local_rate = partial(_local_rate, equilibria, side, rows_only=rows_only) if needs_local_fit else None
    if (found := series.circles(terms, at_end, slope, is_hard, order, local_rate)) is None:
        raise no_disc(equilibria)
    return Circle(is_hard, order, *found)


def _local_rate(equilibria: Equilibria, side: int, radius: Array, rows_only: bool) -> Array:
    """The Taylor series [degree, k] in s of the rate at a soft end, from real samples on both sides of it.

    A singularity close to the disc needs more samples. A fit that it leaves unresolved would move the outermost nodes,
    and nothing later would show that. The rows do not feel it.
    """
    frame, span = equilibria.frame, _SPAN * radius
    if (span >= equilibria.distance_to_limit(side)).any() or span.max() > 1:
        raise no_disc(equilibria)
    end, reach = frame.end(side), span * frame.alpha
    around = Frame(frame.origin, end - reach, end + reach, frame.hard)
    local, stretch = fit_slope(equilibria.piece, around, _LOCAL_POINTS, _MOST_SLOPE_POINTS), frame.alpha / around.alpha
    terms, c, edge_rates = equilibria.rate_terms[side], equilibria.series.c, equilibria.edges.rate
    for count in (_LOCAL_POINTS, _MORE_LOCAL_POINTS):
        fit = series.rate_across_end(terms, c, edge_rates, side, span, local.c, stretch, count)
        if rows_only or not series.is_still_falling(fit):
            if (rate := series.local_taylor(fit, _to_taylor_in_disc(count))) is not None:
                return rate
            break
    raise no_disc(equilibria)


@cache
def _to_taylor_in_disc(count: int) -> Array:
    """The matrix whose row k holds the Taylor coefficients in s of T_k(u / span)."""
    return to_taylor(count) / _SPAN ** np.arange(count)
