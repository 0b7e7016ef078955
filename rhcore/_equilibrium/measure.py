"""Equilibrium measures of one weight at several degrees, and the functions that derive from them.

With x = alpha t + beta, t = cosh(eta), W = sum w[k] T_k and N the degree plus half the hard edges' exponents,

    phi = sum w[k] sinh(k eta) - 2 N eta,        N g = N (eta - log 2) + sum w[k] exp(-k eta) / 2.

Side 1 is the right end. Side 0 is the left end, seen as the right end of Q(-x). Near an end u = t - 1.
Arguments and results have one row for each degree.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rhcore._cached import cached_property
from rhcore._chebyshev import integral_terms, over_degree, points
from rhcore._equilibrium.fit import Frame, SlopeSeries, size_for
from rhcore._kernels import chebyshev, equilibrium
from rhcore._numeric import Array
from rhcore._weight.density import Density, Sides

_CLEARLY_NEGLIGIBLE = 48.0
_OUTWARDS = np.array([-1.0, 1.0])


def hard_exponents(density: Density, hard: Sides) -> tuple[float, float]:
    """The exponents that the Szego factor carries. At a soft end the factor is part of Q instead."""
    return density.exponents[0] * hard[0], density.exponents[1] * hard[1]


def edge_rates(c: Array, charge: Array) -> Array:
    """d phi / d eta at the left and right ends: zero at a soft edge and negative at a hard one."""
    return (c[:, 1] / 2 - charge)[:, None] + c[:, :1] * _OUTWARDS


def angle_of(u: Array) -> Array:
    """theta, for -2 <= u = cos(theta) - 1 <= 0."""
    return 2 * np.arcsin(np.sqrt(-u / 2))


def eta_of(u: Array) -> Array:
    return 2 * np.arcsinh(np.sqrt(u / 2))


def u_of(eta: Array) -> Array:
    return 2 * np.sinh(eta / 2) ** 2


@dataclass(frozen=True)
class Measures:
    density: Density
    degrees: Array
    frame: Frame
    series: SlopeSeries

    @cached_property
    def exponents(self) -> tuple[float, float]:
        return hard_exponents(self.density, self.frame.hard)

    @cached_property
    def charge(self) -> Array:
        """2 N."""
        return 2 * self.degrees + sum(self.exponents)

    @cached_property
    def edge_rate(self) -> Array:
        return edge_rates(self.series.c, self.charge) * self.frame.hard

    @cached_property
    def rate_terms(self) -> tuple[Array, Array]:
        """k w[k], for each side."""
        terms = integral_terms(self.series.c)
        mirrored = terms.copy()
        mirrored[:, 1::2] *= -1
        return mirrored, terms

    @cached_property
    def w(self) -> tuple[Array, Array]:
        """w[k] for each side, with w[0] left out."""
        return over_degree(self.rate_terms[0]), over_degree(self.rate_terms[1])

    @cached_property
    def mean_potential(self) -> Array:
        """w[0]."""
        t = points(16)[None].repeat(len(self.degrees), axis=0)
        values = self.potential(self.frame.middle[:, None] + self.frame.alpha[:, None] * t)
        return (values - chebyshev.evaluate(self.w[1], t)).sum(axis=1) / 16

    def every(self, stride: int) -> "Measures":
        """The first degree, and one in every `stride` after it."""
        frame = replace(self.frame, left=self.frame.left[::stride], right=self.frame.right[::stride])
        series = replace(self.series, c=self.series.c[::stride], noise=self.series.noise[::stride])
        return Measures(self.density, self.degrees[::stride], frame, series) if stride > 1 else self

    def potential(self, offsets: Array) -> Array:
        """W, from Q itself."""
        return self.density.total_potential(offsets, self.frame.origin, self.frame.hard)

    def rate(self, side: int, u: Array) -> Array:
        """d phi / d eta at real u. On the support it is -2 pi times the density of zeros in theta."""
        return self.edge_rate[:, side, None] + chebyshev.edge_sum(self.rate_terms[side], u)

    @cached_property
    def rate_on_grid(self) -> tuple[Array, Array]:
        """Equally spaced angles from the right end that resolve the rate, and its values there."""
        terms = self.rate_terms[1]
        size = max(64, size_for(2 * terms.shape[1]))
        values = np.fft.irfft(terms, 2 * size)[:, : size + 1] * size - self.charge[:, None]
        return np.arange(size + 1) * (np.pi / size), values

    def phi(self, side: int, eta: Array) -> Array:
        """phi at complex eta, in a form that does not cancel near the end."""
        return equilibrium.phi(self.w[side], self.edge_rate[:, side], self.charge, eta)

    def log_potential(self, side: int, eta: Array) -> Array:
        """2 N g + N l, which equals W - phi but needs no value of Q and is accurate everywhere."""
        series = chebyshev.power_sum(self.w[side], np.exp(-eta))
        return self.mean_potential[:, None] + self.charge[:, None] * eta + series

    def phi_outside(self, side: int, u: Array) -> Array:
        """phi at real u > 0 from Q itself, however far from the support."""
        return self.potential(self.frame.offsets(side, u)) - self.log_potential(side, eta_of(u)).real

    def beyond(self, side: int, start: Array, per_octave: int) -> tuple[Array, Array]:
        """Ascending u >= start that cover the line beyond a soft end wherever phi may be small; and phi there."""
        frame, survey, start = self.frame, self.density.survey, start[:, None]
        near = start * np.exp2(np.arange(0, max(math.log2(4 / start.min()), 2), 1 / per_octave))
        ends, scale = frame.end(side), (1 if side else -1) / frame.alpha[:, None]
        split = int(survey.x.searchsorted(frame.origin + (ends.min() if side else ends.max())))
        outside = slice(split, None) if side else slice(split)
        far = np.maximum(((survey.x[outside] - frame.origin) - ends[:, None]) * scale, start)
        # Most of the survey is so high that a bound settles it.
        bound = (self.mean_potential + abs(self.w[side]).sum(axis=1) + _CLEARLY_NEGLIGIBLE)[:, None]
        bound = bound + self.charge[:, None] * np.log(2 + 2 * far)
        if other := self.exponents[1 - side]:
            bound -= other * np.log(frame.alpha[:, None] * (2 + far))
        doubtful = (survey.values[outside] < bound).any(axis=0)
        doubtful[1:] |= doubtful[:-1].copy()
        doubtful[:-1] |= doubtful[1:].copy()
        u = np.minimum(np.concatenate([near, far[:, doubtful]], axis=1), self.room(side)[:, None] * (1 - 1e-9))
        u.sort()
        return u, self.phi_outside(side, u)

    @cached_property
    def beyond_the_ends(self) -> dict[int, tuple[Array, Array]]:
        """`beyond` each soft end, finely and from well inside any disc."""
        start = 0.01 * self.charge ** (-2 / 3)
        return {side: self.beyond(side, start, 8) for side in (0, 1) if not self.frame.hard[side]}

    def room(self, side: int) -> Array:
        """The u at which the weight ends."""
        limit = self.density.survey.limits[side] - self.frame.origin
        return abs(limit - self.frame.end(side)) / self.frame.alpha

    def endpoint_noise(self) -> Array:
        """The error of the soft ends, relative to alpha."""
        curvature = [abs(terms @ np.arange(terms.shape[1]) ** 2.0) for terms in self.rate_terms]
        least = self.charge ** (2 / 3)  # at a degenerate edge the rows are far less sensitive than the end itself
        soft = [np.maximum(curvature[side], least) for side in (0, 1) if not self.frame.hard[side]]
        return 2 * self.series.noise / np.minimum.reduce(soft) if soft else np.zeros(len(least))
