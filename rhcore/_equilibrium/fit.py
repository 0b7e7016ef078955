"""The Chebyshev series of W'(t), where W(t) = Q(alpha t + beta)."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from rhcore._cached import cached_property
from rhcore._chebyshev import differentiate
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev, equilibrium
from rhcore._numeric import EPS, EXTENDED, Array, noise_up_close
from rhcore._weight.density import Density, Sides

FIRST_SIZE = 32
_ROUNDING = 4 * EPS
_LEAST_SIZE_FOR_NOISE = 256  # a shorter flat tail may still be on its way down
_DOUBTFUL_NOISE, _LOUDEST_NOISE = 16 * EPS, 1e-10


@lru_cache(maxsize=16)
def _gaps(size: int) -> Array:
    """t + 1 for the negative Chebyshev points, then t - 1 for the positive ones."""
    gaps = (2 * np.sin(np.arccos(EXTENDED(0)) * (np.arange(size // 2) + 0.5) / size) ** 2).astype(float)
    return np.concatenate([gaps, -gaps[::-1]])


@dataclass(frozen=True)
class Frame:
    """Intervals origin + [left, right], one for each degree, and which of their ends are hard edges."""

    origin: float
    left: Array
    right: Array
    hard: Sides

    @cached_property
    def alpha(self) -> Array:
        return (self.right - self.left) / 2

    @cached_property
    def middle(self) -> Array:
        return (self.right + self.left) / 2

    def end(self, side: int) -> Array:
        return self.right if side else self.left

    def chebyshev_points(self, size: int) -> Array:
        """Each is measured from the nearer end, where a steep Q needs it most accurately."""
        offsets = self.alpha[:, None] * _gaps(size)
        offsets[:, : size // 2] += self.left[:, None]
        offsets[:, size // 2 :] += self.right[:, None]
        return offsets

    def offsets(self, side: int, u: Array) -> Array:
        """The points at u = |t| - 1 on one side, as offsets from the origin."""
        return self.end(side)[:, None] + (1 if side else -1) * self.alpha[:, None] * u


@dataclass(frozen=True)
class SlopeSeries:
    """W' = sum c[k] T_k, the error of a low coefficient, and the number of samples that resolved it.

    `excess_noise` is that in one value of a function Q, as far as it exceeds plain rounding.
    """

    c: Array
    noise: Array
    size: int
    excess_noise: float = 0.0


def fit_slope(density: Density, frame: Frame, size: int, largest_size: int) -> SlopeSeries:
    """Sample Q', or failing that Q, on more and more points until the series reaches its noise."""
    slope = density.slope

    def sample(offsets: Array, alpha: Array | float) -> Array:
        if slope is None:
            return density.total_potential(offsets, frame.origin, frame.hard)
        return alpha * density.total_slope(slope, offsets, frame.origin, frame.hard)

    while size <= largest_size:
        offsets = frame.chebyshev_points(size)
        values = sample(offsets, frame.alpha[:, None])
        series = chebyshev.transform(values)
        scale, envelope = equilibrium.envelope(values, series)
        if not scale.max() < np.inf:
            raise MethodError("Q is not finite on the whole support of the equilibrium measure")
        plateau = envelope[-size // 8]
        is_noise = size >= _LEAST_SIZE_FOR_NOISE and envelope[size // 2] < min(3 * plateau, _LOUDEST_NOISE)
        if is_noise and plateau > _DOUBTFUL_NOISE:  # a faint wave that is sampled too coarsely looks the same
            middles, alpha = offsets[-1, size // 16 :: size // 8], float(frame.alpha[-1])
            heard = noise_up_close(
                partial(sample, alpha=alpha), middles, max(alpha / size / 64, alpha * 64 * _LOUDEST_NOISE)
            )
            is_noise = heard.max() > plateau * scale[-1]
        if plateau <= _ROUNDING or is_noise:
            terms = max(int(np.count_nonzero(envelope > max(2.5 * plateau, EPS / 4))), 3)
            noise = (EPS / 2 + plateau) * scale
            if slope is None:
                excess = float(plateau * scale.max()) * (size**0.5 / 4 if plateau > _ROUNDING else 0)
                return SlopeSeries(differentiate(series[:, :terms]), noise * terms**1.25, size, excess)
            return SlopeSeries(series[:, :terms], noise, size)
        size *= 2
    raise MethodError(
        f"Q is not analytic enough on the support of the equilibrium measure: {largest_size} Chebyshev terms "
        "do not resolve it"
    )


def size_for(terms: int) -> int:
    """A size with room for a series of this length and its plateau, and a fast transform."""
    needed = max(FIRST_SIZE, terms * 6 // 5)
    power = 2 ** (needed.bit_length() - 3)
    return -(-needed // power) * power
