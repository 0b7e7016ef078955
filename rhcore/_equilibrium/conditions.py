"""The checks without which a Riemann-Hilbert row would be wrong in silence."""

from functools import cache

import numpy as np

from rhcore._chebyshev import points, tail, to_taylor
from rhcore._equilibrium.endpoints import first_guess, solve_measures
from rhcore._equilibrium.measure import Measures, angle_of
from rhcore._errors import MethodError, first_that_applies
from rhcore._kernels import chebyshev
from rhcore._numeric import Array
from rhcore._weight.density import Density

CUT = 37.0  # a jump of e^-37 is below rounding
LENS_DEPTH = 48.0  # the lens aims this deep, to leave room for the curvature of phi
_SIGN_TOLERANCE = 1e-6  # at a degenerate edge phi is this flat, and its sign is rounding
_GUESS_STRENGTHS = (4.0, 16.0, 1.0, 64.0)
_WINDOW_POINTS = 32
_DIPS = 4
_NEAR_THE_END = -np.geomspace(1e-9, 1, 96)
_TOWARDS_THE_MIDDLE = np.linspace(0, 1, 12)


def lens_height(rate: Array) -> Array:
    """The Re eta at which Re phi, falling at its initial rate, would reach the depth of the lens."""
    return LENS_DEPTH / abs(rate)


def single_measure(density: Density, n: float) -> Measures:
    """The equilibrium measure at one degree. With several wells, Newton's method needs the right start."""
    degrees = np.array([float(n)])

    def attempt(strength: float) -> Measures:
        measures = solve_measures(density, degrees, first_guess(density, degrees, strength))
        require_one_interval(measures)
        return measures

    return first_that_applies(attempt, _GUESS_STRENGTHS)


def require_one_interval(measures: Measures) -> None:
    """The density is not negative, and no well outside the support asks for mass. For one degree."""
    near_ends = _NEAR_THE_END[None]
    highest = max(measures.rate_on_grid[1][:, 1:-1].max(), *(measures.rate(s, near_ends).max() for s in (0, 1)))
    if highest > _SIGN_TOLERANCE + 64 * measures.series.noise.max():
        raise _several_intervals(measures, "its density would be negative")
    for side in (0, 1):
        if not measures.frame.hard[side]:
            _, phi = measures.beyond_the_ends[side]
            if not phi.min() > -_SIGN_TOLERANCE - 1e3 * measures.series.noise.max():
                raise _several_intervals(measures, "a well outside the interval also takes mass")


def _several_intervals(measures: Measures, cause: str) -> MethodError:
    return MethodError(f"the equilibrium measure of degree {measures.degrees.min():.0f} is not one interval: {cause}")


def require_cut_lens(measures: Measures, radii: Array) -> None:
    """Outside discs of these radii every jump is negligible, so that the discs alone give the row.

    That needs a positive density, a path with Re phi < -37 from disc to disc, and phi > 37 on the rest of the line.
    """
    for side in (0, 1):
        if measures.frame.hard[side]:
            continue
        if (measures.room(side) <= radii[:, side]).any():
            raise MethodError("an edge is changing from soft to hard at this degree")
        if not measures.beyond(side, radii[:, side], 2)[1].min() > CUT:
            raise MethodError("another well outside the support of the equilibrium measure is not negligible")
    grid, on_grid = measures.rate_on_grid
    for side, half in enumerate((on_grid[:, ::-1], on_grid)):
        count = len(grid) // 2 + 2
        _require_deep_path(measures, side, angle_of(-radii[:, side, None]), grid[:count], half[:, :count])


def _require_deep_path(measures: Measures, side: int, start: Array, grid: Array, on_grid: Array) -> None:
    """On one half of the support: a bound where the lens is thin, and a local series at the worst other places."""
    theta = start * (np.pi / 2 / start) ** _TOWARDS_THE_MIDDLE
    rate, on_grid = measures.rate(side, -2 * np.sin(theta / 2) ** 2), np.where(grid > start, on_grid, -np.inf)
    if max(rate.max(), on_grid.max()) >= 0:
        raise _several_intervals(measures, "its density would be negative")
    terms = abs(measures.rate_terms[side])
    curvature = terms @ np.arange(terms.shape[1]) ** 2.0 / 4.8  # sinh(x) - x < x^3 / 4.8 for x < 2
    safe = np.minimum(np.cbrt((LENS_DEPTH - CUT) / curvature), 2 / terms.shape[1])[:, None]
    if (lens_height(on_grid.max(axis=1, keepdims=True)) > safe).any():
        inner = on_grid[:, 1:-1]
        dips = np.where((inner >= on_grid[:, :-2]) & (inner >= on_grid[:, 2:]), inner, -np.inf)
        worst = np.argpartition(-dips, _DIPS, axis=1)[:, :_DIPS]
        theta, rate = np.hstack([theta, grid[worst + 1]]), np.hstack([rate, np.take_along_axis(dips, worst, 1)])
    height = lens_height(rate)
    doubtful = (height > safe).any(axis=0)
    if not doubtful.any():
        return
    theta, height = theta[:, doubtful], height[:, doubtful]
    window = theta[..., None] + 2 * height[..., None] * points(_WINDOW_POINTS)
    u = -2 * np.sin(window.reshape(len(theta), -1) / 2) ** 2
    local = chebyshev.transform(measures.rate(side, u).reshape(window.shape))
    resolved = height * (tail(local) - 64 * measures.series.noise[:, None]) < 1e-10
    if not ((height == 0) | resolved & (height * (local @ _vertical_means()) < -CUT)).all():
        raise MethodError(f"the lens cannot be cut short at degree {measures.degrees.min():.0f}")


@cache
def _vertical_means() -> Array:
    """The mean of Re T_k(i y / 2) over 0 < y < 1."""
    k = np.arange(_WINDOW_POINTS)
    return to_taylor(_WINDOW_POINTS) @ ((0.5j**k).real / (k + 1))
