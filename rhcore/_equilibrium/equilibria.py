"""The equilibrium measures of one weight at several degrees, and the functions that derive from them.

Put x = alpha t + beta and t = cosh(eta), and let W(t) = Q(x) = sum W[k] T_k(t), without the factors at hard edges.
Their exponents p and q go into a Szego factor, whose only effect is to replace the degree n by N = n + (p + q) / 2.
The g-function and the constant l of Trogdon and Olver, section 3, are then

    N g = N (eta - log 2) + sum_{k>0} W[k] exp(-k eta) / 2,        N l = W[0] + 2N log 2,

and the exponent of every jump is

    phi = W - N l - 2N g = sum_{k>0} W[k] sinh(k eta) - 2N eta.

Its *rate* is d phi / d eta = sum k W[k] T_k(t) - 2N. On the support eta = i theta, and the rate is -2 pi times the
density of the zeros in theta.

Side 1 is the right end. Side 0 is the left end, seen as the right end of Q(-x). Near an end u = t - 1. The first axis
of every argument and result is the degree.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rhcore._cached import cached_property
from rhcore._equilibrium.fit import SlopeSeries, close_size_for
from rhcore._equilibrium.frame import Frame
from rhcore._kernels import chebyshev, equilibrium
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Sides

_POINTS_FOR_MEAN = 16  # any number would do; the mean averages their rounding
_LEAST_ANGLES = 64
_MOST_DIRECT_ANGLES = 128  # past this the FFT beats the plain sum
_WELL_INSIDE_DISC = 0.01  # in Airy widths
_FINE_SAMPLES_PER_OCTAVE = 8


class RealRay(NamedTuple):
    """Ascending u[degree, point] beyond a soft end, and phi there."""

    u: Array
    phi: Array


class Edges(NamedTuple):
    """The rate at each end, which is exactly 0 at a soft one, and d rate / du there, as [degree, side].

    At a soft edge phi is about (sqrt(2) / 3) u^(3/2) times that slope. `effective_slope` is its size with a floor of
    (2N)^(2/3) for a degenerate edge, where the rows are far less sensitive than the end itself. noise[degree] is the
    error of the soft ends, relative to alpha: the noise in their rates over the effective slope.
    """

    rate: Array
    slope: Array
    effective_slope: Array
    noise: Array


def hard_exponents(piece: Piece, hard: Sides) -> tuple[float, float]:
    """The exponents that the Szego factor carries. At a soft end the factor is part of Q instead."""
    return piece.exponents[0] if hard[0] else 0.0, piece.exponents[1] if hard[1] else 0.0


def twice_degree_of(piece: Piece, degrees: Array, hard: Sides) -> Array:
    """2N."""
    twice, of_exponents = degrees + degrees, sum(hard_exponents(piece, hard))
    return twice + of_exponents if of_exponents else twice


def u_at_angle(theta: Array) -> Array:
    return -2 * np.sin(theta / 2) ** 2


@lru_cache(maxsize=16)
def _equal_angles(size: int) -> tuple[Array, Array]:
    """From 0 to pi, and their cosines as one row."""
    angles = np.arange(size + 1) * (np.pi / size)
    angles.flags.writeable = False
    return angles, np.cos(angles)[None]


def eta_of(u: Array) -> Array:
    return 2 * np.arcsinh(np.sqrt(u / 2))


def u_of(eta: Array) -> Array:
    return 2 * np.sinh(eta / 2) ** 2


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria:
    piece: Piece
    degrees: Array
    frame: Frame
    series: SlopeSeries

    @cached_property
    def exponents(self) -> tuple[float, float]:
        return hard_exponents(self.piece, self.frame.hard)

    @cached_property
    def twice_degree(self) -> Array:
        """2N."""
        return twice_degree_of(self.piece, self.degrees, self.frame.hard)

    @cached_property
    def edges(self) -> Edges:
        return Edges(*equilibrium.edges(self.series.c, self.series.noise, self.twice_degree, self.frame.hard))

    @cached_property
    def rate_terms(self) -> Array:
        """k W[k], as [side, degree, k]."""
        return equilibrium.integral_terms(self.series.c, False)

    @cached_property
    def potential_terms(self) -> Array:
        """W[k], as [side, degree, k], with W[0] left out."""
        return equilibrium.integral_terms(self.series.c, True)

    @cached_property
    def mean_potential(self) -> Array:
        """W[0]. Over m Chebyshev points, the mean of T_k is (-1)^j if k = 2mj, and otherwise 0."""
        mean = self.potential(self.frame.chebyshev_points(_POINTS_FOR_MEAN)).sum(axis=1) / _POINTS_FOR_MEAN
        aliased = self.potential_terms[1, :, :: 2 * _POINTS_FOR_MEAN]
        return mean - aliased @ (-1.0) ** np.arange(aliased.shape[1]) if aliased.shape[1] > 1 else mean

    def __getitem__(self, chosen: slice) -> "Equilibria":
        """Some of the degrees."""
        frame, series = self.frame, self.series
        frame = Frame(frame.origin, frame.left[chosen], frame.right[chosen], frame.hard)
        series = SlopeSeries(
            np.ascontiguousarray(series.c[chosen]), series.noise[chosen], series.size, series.excess_noise
        )
        return Equilibria(self.piece, self.degrees[chosen], frame, series)

    def potential(self, offsets: Array) -> Array:
        """W, from Q itself, at offsets from the frame's origin."""
        return self.piece.total_potential(offsets, self.frame.origin, self.frame.hard)

    def rate(self, side: int, u: Array) -> Array:
        """At real u, with relative accuracy as u -> 0."""
        return self.edges.rate[:, side, None] + chebyshev.edge_sum(self.rate_terms[side], u)

    @property
    def points_for_rate(self) -> int:
        """How many equally spaced angles resolve the rate."""
        return max(_LEAST_ANGLES, close_size_for(2 * self.rate_terms.shape[2]))

    @cached_property
    def rate_on_grid(self) -> tuple[Array, Array]:
        """Equally spaced angles from the right end that resolve the rate, and its values [degree, angle]."""
        terms, size = self.rate_terms[1], self.points_for_rate
        angles, cosines = _equal_angles(size)
        if size <= _MOST_DIRECT_ANGLES:
            values = chebyshev.evaluate(terms, cosines.repeat(len(terms), axis=0))
        else:
            values = np.fft.irfft(terms, 2 * size)[:, : size + 1] * size
        return angles, values - self.twice_degree[:, None]

    def phi(self, side: int, eta: Array) -> Array:
        """At complex eta, in a form that does not cancel near the end."""
        return equilibrium.phi(self.potential_terms[side], self.edges.rate[:, side], self.twice_degree, eta)

    def log_potential(self, side: int, eta: Array) -> Array:
        """2N g + N l, which equals W - phi but needs no value of Q and is accurate everywhere."""
        series = chebyshev.power_sum(self.potential_terms[side], np.exp(-eta))
        return self.mean_potential[:, None] + self.twice_degree[:, None] * eta + series

    def phi_outside(self, side: int, u: Array) -> Array:
        """phi at real u > 0 from Q itself, however far from the support."""
        terms, values = self.potential_terms[side], self.potential(self.frame.offsets(side, u))
        return equilibrium.phi_outside(terms, self.mean_potential, self.twice_degree, u, values)

    def ray_points(self, side: int, start: Array, per_octave: int) -> equilibrium.RayPoints:
        """Points from `start` on that cover the line beyond a soft end wherever phi may be small."""
        frame, survey = self.frame, self.piece.survey
        return equilibrium.RayPoints(
            self.potential_terms[side], self.mean_potential, self.twice_degree,
            side, frame.origin, frame.end(side), frame.alpha, start, per_octave,
            survey.x, survey.values, survey.limits[side], self.exponents[1 - side],
        )  # fmt: skip

    def real_ray(self, side: int, start: Array, per_octave: int) -> RealRay:
        u = self.ray_points(side, start, per_octave).u
        return RealRay(u, self.phi_outside(side, u))

    @cached_property
    def real_rays(self) -> dict[int, RealRay]:
        """For each soft side, finely and from well inside any disc."""
        airy_width = self.twice_degree ** (-2 / 3)  # phi is about N u^(3/2) at a soft edge
        start = _WELL_INSIDE_DISC * airy_width
        return {side: self.real_ray(side, start, _FINE_SAMPLES_PER_OCTAVE) for side in self.frame.soft_sides}

    def distance_to_limit(self, side: int) -> Array:
        """The u at which the weight ends."""
        limit = self.piece.survey.limits[side] - self.frame.origin
        return abs(limit - self.frame.end(side)) / self.frame.alpha

    def endpoint_noise(self) -> Array:
        """The error[degree] of the soft ends, relative to alpha."""
        return self.edges.noise
