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

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rhcore._cached import cached_property
from rhcore._chebyshev import integral_terms, over_degree, points
from rhcore._equilibrium.fit import SlopeSeries, size_for
from rhcore._equilibrium.frame import Frame
from rhcore._kernels import chebyshev, equilibrium
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Sides

_OUTWARDS = np.array([-1.0, 1.0])
_POINTS_FOR_MEAN = 16  # any one would do; the mean averages their rounding
_LEAST_ANGLES = 64
_CLEARLY_NEGLIGIBLE = 48.0  # a phi that is well above any cut
_NEAR_THE_END = 4.0  # up to this u, phi gets samples of its own; the survey's serve beyond
_JUST_INSIDE = 1 - 1e-9  # at its limit itself the weight may be undefined
_WELL_INSIDE_DISC = 0.01  # in Airy widths
_FINE_SAMPLES_PER_OCTAVE = 8


class RealRay(NamedTuple):
    """Ascending u[degree, point] beyond a soft end, and phi there."""

    u: Array
    phi: Array


def hard_exponents(piece: Piece, hard: Sides) -> tuple[float, float]:
    """The exponents that the Szego factor carries. At a soft end the factor is part of Q instead."""
    return piece.exponents[0] if hard[0] else 0.0, piece.exponents[1] if hard[1] else 0.0


def twice_degree_of(piece: Piece, degrees: Array, hard: Sides) -> Array:
    """2N."""
    return 2 * degrees + sum(hard_exponents(piece, hard))


def edge_rates(c: Array, twice_degree: Array) -> Array:
    """The rate at [degree, side], from W' = sum c[k] T_k: zero at a soft edge and negative at a hard one."""
    return (c[:, 1] / 2 - twice_degree)[:, None] + c[:, :1] * _OUTWARDS


def angle_of(u: Array) -> Array:
    """theta, for -2 <= u = cos(theta) - 1 <= 0."""
    return 2 * np.arcsin(np.sqrt(-u / 2))


def u_at_angle(theta: Array) -> Array:
    return -2 * np.sin(theta / 2) ** 2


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
    def edge_rate(self) -> Array:
        """[degree, side], and exactly 0 at a soft edge."""
        return np.where(self.frame.hard, edge_rates(self.series.c, self.twice_degree), 0.0)

    @cached_property
    def rate_terms(self) -> tuple[Array, Array]:
        """k W[k], for each side."""
        terms = integral_terms(self.series.c)
        mirrored = terms.copy()
        mirrored[:, 1::2] *= -1
        return mirrored, terms

    @cached_property
    def potential_terms(self) -> tuple[Array, Array]:
        """W[k] for each side, with W[0] left out."""
        return over_degree(self.rate_terms[0]), over_degree(self.rate_terms[1])

    @cached_property
    def mean_potential(self) -> Array:
        """W[0]."""
        t = points(_POINTS_FOR_MEAN)[None].repeat(len(self.degrees), axis=0)
        values = self.potential(self.frame.middle[:, None] + self.frame.alpha[:, None] * t)
        return (values - chebyshev.evaluate(self.potential_terms[1], t)).sum(axis=1) / _POINTS_FOR_MEAN

    def edge_slope(self, side: int) -> Array:
        """d rate / du at the end, where T_k' = k^2. At a soft edge phi is about (sqrt(2) / 3) u^(3/2) times this."""
        terms = self.rate_terms[side]
        return terms @ np.arange(terms.shape[1]) ** 2.0

    def effective_edge_slope(self, side: int) -> Array:
        """Its size, with a floor for a degenerate edge, where the rows are far less sensitive than the end itself."""
        return np.maximum(abs(self.edge_slope(side)), self.twice_degree ** (2 / 3))

    def every(self, stride: int) -> "Equilibria":
        """The first degree, and one in every `stride` after it."""
        frame = replace(self.frame, left=self.frame.left[::stride], right=self.frame.right[::stride])
        series = replace(self.series, c=self.series.c[::stride], noise=self.series.noise[::stride])
        return Equilibria(self.piece, self.degrees[::stride], frame, series) if stride > 1 else self

    def potential(self, offsets: Array) -> Array:
        """W, from Q itself, at offsets from the frame's origin."""
        return self.piece.total_potential(offsets, self.frame.origin, self.frame.hard)

    def rate(self, side: int, u: Array) -> Array:
        """At real u, with relative accuracy as u -> 0."""
        return self.edge_rate[:, side, None] + chebyshev.edge_sum(self.rate_terms[side], u)

    @cached_property
    def rate_on_grid(self) -> tuple[Array, Array]:
        """Equally spaced angles from the right end that resolve the rate, and its values [degree, angle]."""
        terms = self.rate_terms[1]
        size = max(_LEAST_ANGLES, size_for(2 * terms.shape[1]))
        values = np.fft.irfft(terms, 2 * size)[:, : size + 1] * size - self.twice_degree[:, None]
        return np.arange(size + 1) * (np.pi / size), values

    def phi(self, side: int, eta: Array) -> Array:
        """At complex eta, in a form that does not cancel near the end."""
        return equilibrium.phi(self.potential_terms[side], self.edge_rate[:, side], self.twice_degree, eta)

    def log_potential(self, side: int, eta: Array) -> Array:
        """2N g + N l, which equals W - phi but needs no value of Q and is accurate everywhere."""
        series = chebyshev.power_sum(self.potential_terms[side], np.exp(-eta))
        return self.mean_potential[:, None] + self.twice_degree[:, None] * eta + series

    def phi_outside(self, side: int, u: Array) -> Array:
        """phi at real u > 0 from Q itself, however far from the support."""
        return self.potential(self.frame.offsets(side, u)) - self.log_potential(side, eta_of(u)).real

    def real_ray(self, side: int, start: Array, per_octave: int) -> RealRay:
        """Points from `start` on that cover the line beyond a soft end wherever phi may be small."""
        octaves = max(math.log2(_NEAR_THE_END / start.min()), 2)
        near = start[:, None] * np.exp2(np.arange(0, octaves, 1 / per_octave))
        u = np.concatenate([near, self._doubtful_samples(side, start)], axis=1)
        u = np.sort(np.minimum(u, self.distance_to_limit(side)[:, None] * _JUST_INSIDE))
        return RealRay(u, self.phi_outside(side, u))

    def _doubtful_samples(self, side: int, start: Array) -> Array:
        """The u of those of the survey's samples, with their neighbours, at which phi is not known to be large.

        As eta < log(2 + 2u), the log potential is below W[0] + sum |W[k]| + 2N log(2 + 2u), and Q is mostly far above.
        """
        frame, survey, ends = self.frame, self.piece.survey, self.frame.end(side)
        split = int(survey.x.searchsorted(frame.origin + (ends.min() if side else ends.max())))
        outside, scale = slice(split, None) if side else slice(split), (1 if side else -1) / frame.alpha[:, None]
        u = np.maximum(((survey.x[outside] - frame.origin) - ends[:, None]) * scale, start[:, None])
        bound = (self.mean_potential + abs(self.potential_terms[side]).sum(axis=1) + _CLEARLY_NEGLIGIBLE)[:, None]
        bound = bound + self.twice_degree[:, None] * np.log(2 + 2 * u)
        if other := self.exponents[1 - side]:  # the survey's values hold that end's factor, and W does not
            bound -= other * np.log(frame.alpha[:, None] * (2 + u))
        doubtful = (survey.values[outside] < bound).any(axis=0)
        doubtful[1:] |= doubtful[:-1].copy()
        doubtful[:-1] |= doubtful[1:].copy()
        return u[:, doubtful]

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
        """The error of the soft ends, relative to alpha: the noise in their rates over the slope of those."""
        slopes = [self.effective_edge_slope(side) for side in self.frame.soft_sides]
        return 2 * self.series.noise / np.minimum.reduce(slopes) if slopes else np.zeros(len(self.degrees))
