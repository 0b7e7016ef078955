"""The scaling x = alpha t + beta, which takes [-1, 1] to the support of the equilibrium measure."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rhcore._cached import cached_property
from rhcore._kernels import equilibrium
from rhcore._numeric import EXTENDED, Array
from rhcore._piece.potential import Sides


@lru_cache(maxsize=16)
def gaps_to_ends(size: int) -> Array:
    """t + 1 for the negative Chebyshev points, then t - 1 for the positive ones."""
    half_angles = np.arccos(EXTENDED(0)) * (np.arange(size // 2, dtype=EXTENDED) + 0.5) / size
    gaps = (2 * np.sin(half_angles) ** 2).astype(float)
    return np.concatenate([gaps, -gaps[::-1]])


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """Intervals origin + [left[degree], right[degree]], and which of their ends are hard edges.

    So beta is origin + middle. A hard edge is an end of the weight's support, and a soft one lies inside that.
    """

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

    @property
    def soft_sides(self) -> list[int]:
        return [side for side in (0, 1) if not self.hard[side]]

    def end(self, side: int) -> Array:
        return self.right if side else self.left

    def chebyshev_points(self, size: int) -> Array:
        """Offsets [degree, point]. Each is measured from the nearer end, where a steep Q needs it most accurately."""
        return equilibrium.chebyshev_points(self.left, self.right, gaps_to_ends(size))

    def offsets(self, side: int, u: Array) -> Array:
        """The points at u[degree, point] = |t| - 1 on one side, as offsets from the origin."""
        return self.end(side)[:, None] + (1 if side else -1) * self.alpha[:, None] * u
