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

import numpy as np

from rhcore._equilibrium.endpoints import solve_equilibria
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._equilibrium.guess import first_guess
from rhcore._errors import MethodError, first_that_applies
from rhcore._kernels import chebyshev, equilibrium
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
        ray = equilibria.ray_points(side, radii[side], _RAY_SAMPLES_PER_OCTAVE)
        if not ray.starts_before_limit:
            raise MethodError("an edge is changing from soft to hard at this degree")
        if not ray.least_phi(equilibria.potential(ray.offsets)) > CUT:
            raise MethodError("another well outside the support of the equilibrium measure is not negligible")
    on_grid = chebyshev.at_points(equilibria.rate_terms[1], equilibria.points_for_rate)
    on_grid -= equilibria.twice_degree[:, None]
    _require_deep_path(equilibria, 0, radii[0], on_grid)
    _require_deep_path(equilibria, 1, radii[1], on_grid[:, ::-1])


def _require_deep_path(equilibria: Equilibria, side: int, radius: Array, on_grid: Array) -> None:
    """Condition (A), from the disc at one end to the middle. The rate on_grid[degree] starts at that end."""
    terms, at_end, noise = equilibria.rate_terms[side], equilibria.edges.rate[:, side], equilibria.series.noise
    is_positive, is_deep = equilibrium.lens_from_end(
        terms, at_end, noise, radius, on_grid, _NOISE_IN_RATE, LENS_DEPTH, CUT
    )
    if not is_positive:
        raise _several_intervals(equilibria, "its density would be negative")
    if not is_deep:
        raise MethodError(f"the lens cannot be cut short at degree {equilibria.degrees.min():.0f}")
