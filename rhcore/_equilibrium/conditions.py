"""The checks without which a Riemann-Hilbert row would be wrong in silence.

Newton's method makes phi_+ + phi_- = 0 on (-1, 1). That is only half of the variational conditions. The solution is the
equilibrium measure if also

    (a) its density is not negative: the rate is at most 0 on (-1, 1);
    (b) no point outside would lower the energy: phi >= 0 on the rest of the line.

Once the lens is open (Trogdon and Olver, section 3.1), the jumps left outside a disc about each end differ from I by
exp(phi) on the lens and by exp(-phi) on the rest of the line. They can be dropped, so that the discs alone give the
row, if (a) and (b) hold with a margin:

    (A) some path with Re phi < -CUT joins the two discs, as the lens may be laid along it;
    (B) phi > CUT on the line beyond the discs.

It is not enough that Re phi falls below -CUT as the lens leaves a disc. It rises again towards each complex zero of the
density, the error of the row is about exp(Re phi) there, and the solver shows no sign of it.

The path for (A) is taken above each point theta of the support at the height s = Re eta. As

    Re phi(s + i theta) = s rate(theta) + sum W[k] (sinh(k s) - k s) cos(k theta),                       (1)

the height s = LENS_DEPTH / |rate| makes the first term -LENS_DEPTH, and it remains to show that the sum is less than
LENS_DEPTH - CUT. Where the lens is thin a bound does that. Elsewhere the sum is computed, by way of

    Re phi(s + i theta) = integral of Re rate(theta - i y) over 0 < y < s.                               (2)
"""

from functools import cache

import numpy as np

from rhcore._chebyshev import points, tail, to_taylor
from rhcore._equilibrium.endpoints import solve_equilibria
from rhcore._equilibrium.equilibria import Equilibria, angle_of, u_at_angle
from rhcore._equilibrium.guess import first_guess
from rhcore._errors import MethodError, first_that_applies
from rhcore._kernels import chebyshev
from rhcore._numeric import Array
from rhcore._piece.piece import Piece

CUT = 37.0  # a jump of e^-37 is below rounding
LENS_DEPTH = 48.0  # the lens aims this deep, to leave a margin for the sum in (1)

_GUESS_STRENGTHS = (4.0, 16.0, 1.0, 64.0)  # the usual level set, then wider and narrower ones
_SIGN_TOLERANCE = 1e-6  # at a degenerate edge phi is this flat, and its sign is rounding
_NOISE_IN_RATE = 64  # times that of one coefficient, as it sums them all
_NOISE_IN_PHI = 1000  # likewise, beyond the end, where it is a difference of two large terms
_NEAR_THE_END = -np.geomspace(1e-9, 1, 96)  # values of u, as the grid of angles is too coarse for a degenerate edge
_RAY_SAMPLES_PER_OCTAVE = 2  # phi rises like a power there; a distant well has the survey's samples

_TOWARDS_THE_MIDDLE = np.linspace(0, 1, 12)  # the exponents of geometrically spaced angles from a disc to pi / 2
_DIPS = 4  # so many of the density's lowest minima are tested as well
_SINH_RANGE, _SINH_DIVISOR = 2.0, 4.8  # sinh(x) - x < x^3 / 4.8 for x < 2
_LOCAL_POINTS = 32
_LOCAL_TAIL = 1e-10  # T_31(i / 2) is 1.5e6, so such a tail moves Re phi by far less than 1


def lens_height(rate: Array) -> Array:
    """The Re eta at which Re phi, falling at its initial rate, would reach the depth of the lens."""
    return LENS_DEPTH / abs(rate)


def single_equilibrium(piece: Piece, n: float) -> Equilibria:
    """The equilibrium measure at one degree. With several wells, Newton's method needs the right start."""
    degrees = np.array([float(n)])

    def attempt(strength: float) -> Equilibria:
        equilibria = solve_equilibria(piece, degrees, first_guess(piece, degrees, strength))
        require_one_interval(equilibria)
        return equilibria

    return first_that_applies(attempt, _GUESS_STRENGTHS)


def require_one_interval(equilibria: Equilibria) -> None:
    """Conditions (a) and (b), for one degree."""
    noise, (_, on_grid) = equilibria.series.noise.max(), equilibria.rate_on_grid
    near_the_ends = [equilibria.rate(side, _NEAR_THE_END[None]).max() for side in (0, 1)]
    if max(on_grid[:, 1:-1].max(), *near_the_ends) > _SIGN_TOLERANCE + _NOISE_IN_RATE * noise:
        raise _several_intervals(equilibria, "its density would be negative")
    for ray in equilibria.real_rays.values():
        if not ray.phi.min() > -_SIGN_TOLERANCE - _NOISE_IN_PHI * noise:
            raise _several_intervals(equilibria, "a well outside the interval also takes mass")


def _several_intervals(equilibria: Equilibria, cause: str) -> MethodError:
    return MethodError(f"the equilibrium measure of degree {equilibria.degrees.min():.0f} is not one interval: {cause}")


def require_cut_lens(equilibria: Equilibria, radii: tuple[Array, Array]) -> None:
    """Conditions (A) and (B), for discs with the radii[side][degree]."""
    for side in equilibria.frame.soft_sides:
        if (equilibria.distance_to_limit(side) <= radii[side]).any():
            raise MethodError("an edge is changing from soft to hard at this degree")
        if not equilibria.real_ray(side, radii[side], _RAY_SAMPLES_PER_OCTAVE).phi.min() > CUT:
            raise MethodError("another well outside the support of the equilibrium measure is not negligible")
    for side in (0, 1):
        _require_deep_path(equilibria, side, angle_of(-radii[side][:, None]))


def _require_deep_path(equilibria: Equilibria, side: int, start: Array) -> None:
    """Condition (A) from the angle `start` to the middle. The lens is highest where the density is least, which is
    next to a soft end or at a dip, so those places are tested.
    """
    theta = start * (np.pi / 2 / start) ** _TOWARDS_THE_MIDDLE
    rate, (grid, on_grid) = equilibria.rate(side, u_at_angle(theta)), _rate_on_half(equilibria, side, start)
    if max(rate.max(), on_grid.max()) >= 0:
        raise _several_intervals(equilibria, "its density would be negative")
    safe_height = _safe_height(equilibria.rate_terms[side])[:, None]
    if (lens_height(on_grid.max(axis=1, keepdims=True)) > safe_height).any():
        dip_angles, dip_rates = _lowest_dips(grid, on_grid)
        theta, rate = np.hstack([theta, dip_angles]), np.hstack([rate, dip_rates])
    height = lens_height(rate)
    doubtful = (height > safe_height).any(axis=0)
    if doubtful.any() and not _is_deep_enough(equilibria, side, theta[:, doubtful], height[:, doubtful]).all():
        raise MethodError(f"the lens cannot be cut short at degree {equilibria.degrees.min():.0f}")


def _rate_on_half(equilibria: Equilibria, side: int, start: Array) -> tuple[Array, Array]:
    """Angles from this end to just past the middle, and the rate [degree, angle]. It is -inf inside the disc."""
    grid, rate = equilibria.rate_on_grid
    half = slice(len(grid) // 2 + 2)
    return grid[half], np.where(grid[half] > start, (rate if side else rate[:, ::-1])[:, half], -np.inf)


def _safe_height(rate_terms: Array) -> Array:
    """For each degree, the s up to which s^3 sum k^3 |W[k]| / 4.8 bounds the sum in (1), and is within the margin."""
    count = rate_terms.shape[1]
    third_derivative = abs(rate_terms) @ np.arange(count) ** 2.0
    return np.minimum(np.cbrt((LENS_DEPTH - CUT) / (third_derivative / _SINH_DIVISOR)), _SINH_RANGE / count)


def _lowest_dips(grid: Array, rate: Array) -> tuple[Array, Array]:
    """The angles and rates, [degree, dip], of the rate's highest local maxima. If there are too few, it is -inf."""
    inner = rate[:, 1:-1]
    maxima = np.where((inner >= rate[:, :-2]) & (inner >= rate[:, 2:]), inner, -np.inf)
    highest = np.argpartition(-maxima, _DIPS, axis=1)[:, :_DIPS]
    return grid[highest + 1], np.take_along_axis(maxima, highest, 1)


def _is_deep_enough(equilibria: Equilibria, side: int, theta: Array, height: Array) -> Array:
    """Whether Re phi < -CUT at these heights above theta[degree, place], by (2). A height of 0 marks no place.

    The whole series cannot be summed there, as its chopped terms grow like exp(k s). A short series of the rate on
    theta +- 2s can: in its variable, the path of (2) runs from 0 to -i / 2.
    """
    window = theta[..., None] + 2 * height[..., None] * points(_LOCAL_POINTS)
    rate = equilibria.rate(side, u_at_angle(window.reshape(len(theta), -1)))
    local = chebyshev.transform(rate.reshape(window.shape))
    is_resolved = height * (tail(local) - _NOISE_IN_RATE * equilibria.series.noise[:, None]) < _LOCAL_TAIL
    return (height == 0) | (is_resolved & (height * (local @ _vertical_means()) < -CUT))


@cache
def _vertical_means() -> Array:
    """The mean of Re T_k(i y / 2) over 0 < y < 1."""
    k = np.arange(_LOCAL_POINTS)
    return to_taylor(_LOCAL_POINTS) @ ((0.5j**k).real / (k + 1))
