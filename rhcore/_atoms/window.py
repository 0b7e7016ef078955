"""A finite stretch of a lattice, with the noise in its masses and what has underflowed among them."""

import math
from dataclasses import dataclass

import numpy as np

from rhcore._atoms.points import Points
from rhcore._cached import cached_property
from rhcore._numeric import EPS, LOG_SMALLEST, Array

_DIFFERENCE_ORDER = 24  # nothing smooth survives such a difference
_NOISE_BLOCK = 64  # differences that are judged together, of which a kink spoils under half
_DIFFERENCE_GAIN = math.comb(2 * _DIFFERENCE_ORDER, _DIFFERENCE_ORDER) ** 0.5  # how it amplifies independent errors
_LARGEST_MASS_NOISE = 1e-4  # anything rougher is taken to be the distribution's own shape
_LOG_FADED = math.log(1024 * EPS)  # a last mass below this may be followed by more that round to zero


@dataclass(frozen=True, eq=False, repr=False)
class Window:
    """The points of a lattice that have mass, within some reach of its centre, and the error of each log mass.

    Where the mass function has underflowed, `is_known` is false and the log mass is an extrapolation.
    """

    x: Array
    log_mass: Array
    noise: Array
    is_known: Array

    def points(self, chosen: Array) -> Points:
        return Points(self.x[chosen], self.log_mass[chosen], True)

    @cached_property
    def typical_noise(self) -> float:
        """Averaged over the distribution."""
        masses = np.exp(self.log_mass - self.log_mass.max())
        return float(self.noise @ masses / masses.sum())


def spliced(direct: Array, log_mass: Array) -> Array:
    """The first where it is in range. Beyond that the second, less the bias that it shows where they meet."""
    usable = (direct > LOG_SMALLEST - math.log(EPS)) & (direct <= 0)
    if not (both := np.flatnonzero(usable & (log_mass > -np.inf))).size:
        return np.where(usable, direct, log_mass)
    low, high = ((direct[part] - log_mass[part]).mean() for part in (both[:_NOISE_BLOCK], both[-_NOISE_BLOCK:]))
    return np.where(usable, direct, log_mass + np.where(np.arange(len(direct)) < both[0], low, high))


def window_of(x: Array, log_mass: Array) -> Window:
    """A tail that fades and then is zero has underflowed. It is continued at the rate of its last normal masses."""
    log_mass, is_known = log_mass.copy(), np.ones(len(x), bool)
    for logs, known in ((log_mass, is_known), (log_mass[::-1], is_known[::-1])):
        if logs[-1] == -np.inf and logs[logs > -np.inf][-1] < _LOG_FADED:
            normal = ((logs > LOG_SMALLEST) & known).nonzero()[0][-2:]
            if len(normal) == 2:
                rate = min((logs[normal[1]] - logs[normal[0]]) / (normal[1] - normal[0]), 0)
                logs[normal[1] :] = logs[normal[1]] + rate * np.arange(len(logs) - normal[1])
                known[normal[1] + 1 :] = False
    kept = log_mass > -np.inf
    x, log_mass, is_known, noise = x[kept], log_mass[kept], is_known[kept], np.zeros(kept.sum())
    noise[is_known] = _noise_of(log_mass[is_known])
    return Window(x, log_mass, noise, is_known)


def _noise_of(log_mass: Array) -> Array:
    """The rounding in each log mass: its own, or that of the larger terms which its differences betray."""
    own = EPS * (1 + abs(log_mass))
    if len(log_mass) < _DIFFERENCE_ORDER + _NOISE_BLOCK // 2:
        return own
    differences = abs(np.diff(log_mass, _DIFFERENCE_ORDER)) / _DIFFERENCE_GAIN
    count = max(len(differences) // _NOISE_BLOCK, 1)
    blocks = np.sort(differences[: count * _NOISE_BLOCK].reshape(count, -1))
    shown = 1.5 * blocks[:, blocks.shape[1] // 2]  # the standard deviation that goes with this median
    # A block's median withstands a kink. The nearest differences see that a noisy tail has a quiet middle.
    nearest = np.clip(np.arange(len(log_mass)) - _DIFFERENCE_ORDER // 2, 2, len(differences) - 3)
    nearby = 2 * np.maximum(np.maximum(differences[nearest - 2], differences[nearest]), differences[nearest + 2])
    shown = np.minimum(shown[np.minimum(nearest // _NOISE_BLOCK, count - 1)], nearby)
    return np.maximum(own, np.where(shown < _LARGEST_MASS_NOISE, shown, 0.0))
