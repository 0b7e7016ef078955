"""The series solver: chooses the discs, verifies that it applies, and runs the kernel."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._cached import cached_property
from rhcore._chebyshev import points, tail, terms_above, to_taylor
from rhcore._equilibrium.conditions import require_cut_lens
from rhcore._equilibrium.endpoints import first_guess, solve_measures
from rhcore._equilibrium.fit import FIRST_SIZE, fit_slope
from rhcore._equilibrium.measure import Measures, eta_of
from rhcore._errors import MethodError, first_that_applies
from rhcore._kernels import chebyshev, series
from rhcore._numeric import EPS, Array
from rhcore._riemann_hilbert.coefficients import Coefficients, coefficients
from rhcore._weight.density import NEITHER, Density, Sides

_LEAST_ZETA = 20.0  # the Airy and Bessel series are good to exp(-2 zeta)
_LARGEST_RADIUS = 0.8
_RADIUS_MARGIN = 1.1
_MOST_ENLARGEMENTS = 5
_HARMLESS_GROWTH = 3.0
_LOCAL_POINTS, _MORE_LOCAL_POINTS = 32, 48
_STILL_FALLING = 16  # over eight terms of a series; noise is level
_LARGEST_ERROR, _LARGEST_ROW_ERROR = 1e-13, 5e-15
# Degrees this close in log n are samples of a row that needs several to each wiggle; one in ten is verified.
_CLOSE_DEGREES, _DENSE_SAMPLES = 0.004, 10
# A hard edge's disc grows with its exponent squared, and a large one leaves a soft edge just inside the end.
_LARGE_EXPONENT, _SOFT_FIRST, _LARGEST_HARD_EXPONENT = 12.0, 120.0, 300.0
_FROM_EIGENBASIS = np.array([[0.5, -0.5j], [0.5, 0.5j]])


@dataclass(frozen=True)
class SeriesSolution:
    """Indexed [degree, side, ...] and in s = u / radius, as in the kernel. `zeta` is the series of zeta / sqrt(s)."""

    measures: Measures
    radius: Array
    zeta: Array
    poles: Array
    inside: Array
    error: Array

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """R1 and R2."""
        scaled = self.poles[..., 1:3] * self.radius[:, :, None, None, None] ** np.array([1, 2])
        left, right = scaled[:, 0, :, ::-1], scaled[:, 1]
        rows = np.array([[1], [1j]])
        first, second = right[..., 0] - left[..., 0], (right + left).sum(axis=-1)
        return rows * (first @ _FROM_EIGENBASIS), rows * (second @ _FROM_EIGENBASIS)

    def coefficients(self) -> Coefficients:
        return coefficients(self.measures, *self.moments, self.error)

    def row_outside(self, side: int, u: Array) -> tuple[Array, Array]:
        """The first row of R outside the discs. This and what follows are for the first degree."""
        own, other = (
            [chebyshev.power_sum(part, self.radius[0, end] / at) for part in self.poles[0, end, 0]]
            for end, at in ((side, u), (1 - side, -2 - u))
        )
        return 1 + (own[0] + other[1]), 1 + (own[1] + other[0])

    def zeta_over_power(self, side: int) -> Array:
        """The Taylor series of zeta / s^(1/2) at a hard edge, or of zeta / s^(3/2) at a soft one."""
        return self.zeta[0, side, 0 if self.measures.frame.hard[side] else 1 :]

    def inside_disc(self, side: int, s: Array) -> list[Array]:
        """The first row of R, and `zeta_over_power`."""
        return [chebyshev.power_sum(part, s) for part in (*self.inside[0, side], self.zeta_over_power(side))]


def solve_by_series(measures: Measures, rows_only: bool = False) -> SeriesSolution:
    """The rows see R only from afar, where an error on a circle is damped by its radius."""
    discs = _disc(measures, 0, rows_only), _disc(measures, 1, rows_only)
    radius, zeta = (np.array(pair).swapaxes(0, 1).copy() for pair in zip(*discs, strict=True))
    stride = (
        _DENSE_SAMPLES if len(radius) > 1 and np.ptp(np.log(measures.degrees)) < _CLOSE_DEGREES * len(radius) else 1
    )
    require_cut_lens(measures.every(stride), radius[::stride])
    poles, inside, error = series.solve(zeta, radius, measures.frame.hard, measures.exponents, rows_only)
    error += (tail(zeta) / _LEAST_ZETA**2).sum(axis=1) * (radius.max(axis=1) if rows_only else 1)
    if not error.max() < (_LARGEST_ROW_ERROR if rows_only else _LARGEST_ERROR):
        raise _no_disc(measures)
    return SeriesSolution(measures, radius, zeta, poles, inside, error)


def edge_choices(density: Density) -> list[Sides]:
    """Which ends to keep soft, in the order to try."""
    largest, (p, q) = max(density.exponents), density.exponents
    choices = [NEITHER, (p > _LARGE_EXPONENT, q > _LARGE_EXPONENT)]
    return choices[:1] if largest <= _LARGE_EXPONENT else choices if largest < _SOFT_FIRST else choices[::-1]


def series_at(density: Density, n: float) -> SeriesSolution:
    """The solution at one degree, with a series fit for nodes and polynomial values."""
    degrees = np.array([float(n)])

    def attempt(soft: Sides) -> SeriesSolution:
        return solve_by_series(solve_measures(density, degrees, first_guess(density, degrees, soft=soft), soft=soft))

    return first_that_applies(attempt, edge_choices(density))


def _no_disc(measures: Measures) -> MethodError:
    return MethodError(
        f"the series solver finds no disc about an edge at degree {measures.degrees.min():.0f}: the degree is too "
        "low, or the edge is degenerate or close to a singularity"
    )


def _disc(measures: Measures, side: int, rows_only: bool) -> tuple[Array, Array]:
    """The radius on whose circle |zeta| is large enough, and the series of zeta there."""
    hard, terms = measures.frame.hard[side], measures.rate_terms[side]
    wanted = _LEAST_ZETA + 2 * measures.exponents[side] ** 2  # Hankel's series goes in powers of order^2 / zeta
    curvature = terms @ np.arange(terms.shape[1]) ** 2.0
    radius = 2 * (wanted / measures.edge_rate[:, side]) ** 2 if hard else np.cbrt(18 * (wanted / curvature) ** 2)
    # The largest factor by which a chopped term T_K, growing beyond a soft end, outruns the decay exp(-phi).
    growth = 0 if hard else np.max(terms.shape[1] ** 1.5 / np.sqrt(abs(curvature)))
    for _ in range(_MOST_ENLARGEMENTS):
        radius = radius * _RADIUS_MARGIN
        if not radius.max() < _LARGEST_RADIUS or measures.exponents[side] > _LARGEST_HARD_EXPONENT:
            break
        if growth > _HARMLESS_GROWTH and terms.shape[1] > FIRST_SIZE:
            rate = _local_rate(measures, side, radius, rows_only)
        else:
            rate = chebyshev.edge_taylor(terms, radius, series.LAURENT_TERMS)
        rate[:, 0] = measures.edge_rate[:, side]
        zeta, least = series.integrate_rate(rate, radius, hard)
        if least.min() >= wanted:
            return radius, zeta
        if not least.min() > 0:
            break
        radius = radius * np.maximum(wanted / least, 1) ** (2 if hard else 2 / 3)
    raise _no_disc(measures)


def _local_rate(measures: Measures, side: int, radius: Array, rows_only: bool) -> Array:
    """The Taylor series of d phi / d eta at a soft end, from real samples on both sides of it.

    A singularity close to the disc needs more samples. A fit that it leaves unresolved would move the outermost nodes,
    and nothing later would show that. The rows do not feel it.
    """
    frame, span = measures.frame, 1.5 * radius
    if (span >= measures.room(side)).any() or span.max() > 1:
        raise _no_disc(measures)
    around = replace(frame, left=frame.end(side) - span * frame.alpha, right=frame.end(side) + span * frame.alpha)
    local = fit_slope(measures.density, around, _LOCAL_POINTS, 8 * _LOCAL_POINTS)
    for count in (_LOCAL_POINTS, _MORE_LOCAL_POINTS):
        fit = chebyshev.transform(_rate_across_end(measures, side, span, local.c, frame.alpha / around.alpha, count))
        sizes = abs(fit)
        largest, last = sizes.max(axis=1), sizes[:, -4:].max(axis=1)
        if rows_only or not (sizes[:, -12:-8].max(axis=1) > _STILL_FALLING * last)[last > 8 * EPS * largest].any():
            break
    else:
        raise _no_disc(measures)
    noise = np.maximum(tail(fit), EPS * largest)
    if (noise > 1e-7 * largest).any():
        raise _no_disc(measures)
    fit *= np.arange(count) < terms_above(fit, 4 * noise)[:, None]
    rate = np.zeros((len(radius), series.LAURENT_TERMS))
    rate[:, :count] = fit @ to_taylor(count) / 1.5 ** np.arange(count)
    return rate


def _rate_across_end(measures: Measures, side: int, span: Array, local: Array, stretch: Array, count: int) -> Array:
    """d phi / d eta at Chebyshev points of |u| < span, where W' is `stretch` times the series `local`.

    Beyond the end it is sinh(eta) (W' - sum c[k] exp(-k eta)) and a linear term, in which nothing grows.
    """
    sign = 1 if side else -1
    inner, outer = np.split(span[:, None] * points(count), 2, axis=1)
    eta = eta_of(outer)
    slope = chebyshev.evaluate(local, sign * outer / span[:, None]) * stretch[:, None]
    beyond = sign * np.sinh(eta) * (slope - chebyshev.power_sum(measures.series.c, sign * np.exp(-eta)).real)
    beyond -= measures.edge_rate[:, 1 - side, None] * outer / 2
    return np.hstack([measures.rate(side, inner), beyond])
