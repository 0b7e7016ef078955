"""A finite stretch of a lattice, with the noise in its masses and what has underflowed among them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rhcore._atoms.points import Points
from rhcore._cached import cached_property
from rhcore._numeric import EPS, EXTENDED, LOG_SMALLEST, Array

if TYPE_CHECKING:
    from rhcore._atoms.thinning import Thinning

_DIFFERENCE_ORDER = 24  # nothing smooth survives such a difference
_NOISE_BLOCK = 64  # differences that are judged together, of which a kink spoils under half
_DIFFERENCE_GAIN = math.comb(2 * _DIFFERENCE_ORDER, _DIFFERENCE_ORDER) ** 0.5  # how it amplifies independent errors
_CACHED_POINTS = 2**13  # so many stay in the cache through all passes of a difference
_LARGEST_MASS_NOISE = 1e-4  # anything rougher is taken to be the distribution's own shape
_LOG_FADED = math.log(1024 * EPS)  # a last mass below this may be followed by more that round to zero
_LOG_NEARLY_UNDERFLOWED = LOG_SMALLEST / 2  # likewise for a factor, whose scale is not known


@dataclass(frozen=True, eq=False, repr=False)
class Window:
    """The points of a lattice that have mass, within some reach of its centre, and the error of each log mass.

    Where the mass function has underflowed, `is_known` is false and the log mass is an extrapolation. If the
    window has `panels`, it is thinned: a point's mass then includes that of the neighbours that it stands for.
    """

    x: Array
    log_mass: Array
    noise: Array
    is_known: Array
    panels: int = 0

    def points(self, chosen: Array) -> Points:
        return Points(self.x[chosen], self.log_mass[chosen])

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


def window_of(x: Array, log_mass: Array, thinning: "Thinning | None") -> Window:
    """A tail that fades and then is zero has underflowed. It is continued at the rate of its last normal masses."""
    log_mass, is_known = log_mass.copy(), np.ones(len(x), bool)
    for places, logs, known in ((x, log_mass, is_known), (x[::-1], log_mass[::-1], is_known[::-1])):
        if logs[-1] == -np.inf and logs[logs > -np.inf][-1] < _LOG_FADED:
            normal = ((logs > LOG_SMALLEST) & known).nonzero()[0][-2:]
            if len(normal) == 2:
                distances = abs(places - places[normal[1]])
                rate = min((logs[normal[1]] - logs[normal[0]]) / distances[normal[0]], 0)
                logs[normal[1] :] = logs[normal[1]] + rate * distances[normal[1] :]
                known[normal[1] + 1 :] = False
    kept = log_mass > -np.inf
    if thinning:
        noise = np.where(is_known, thinning.noise(np.where(is_known, log_mass, np.nan)), 0)
        log_mass = log_mass + np.log(thinning.counts, dtype=EXTENDED)
        return Window(x[kept], log_mass[kept], noise[kept], is_known[kept], thinning.panels)
    x, log_mass, is_known, noise = x[kept], log_mass[kept], is_known[kept], np.zeros(kept.sum())
    noise[is_known] = noise_of_neighbours(log_mass[is_known])
    return Window(x, log_mass, noise, is_known)


def window_times(window: Window, log_factor: Array, may_underflow: bool) -> Window:
    """A function that fades and then is zero has underflowed, and is only known to be below the least double."""
    is_known = window.is_known
    if may_underflow and ((log_factor > -np.inf) & (log_factor < _LOG_NEARLY_UNDERFLOWED)).any():
        is_known, log_factor = is_known & (log_factor > LOG_SMALLEST), np.maximum(log_factor, LOG_SMALLEST)
    kept = log_factor > -np.inf
    log_mass = (window.log_mass[kept] + log_factor[kept]).astype(float)
    return Window(window.x[kept], log_mass, window.noise[kept] + EPS * (1 + abs(log_mass)), is_known[kept])


def noise_of_neighbours(log_mass: Array) -> Array:
    """The rounding in each log mass: its own, or that of the larger terms which its differences betray."""
    own = EPS * (1 + abs(log_mass))
    if len(log_mass) < _DIFFERENCE_ORDER + _NOISE_BLOCK // 2:
        return own
    starts = range(0, len(log_mass) - _DIFFERENCE_ORDER, _CACHED_POINTS)
    stretches = (log_mass[start : start + _CACHED_POINTS + _DIFFERENCE_ORDER] for start in starts)
    differences = np.concatenate([abs(np.diff(logs, _DIFFERENCE_ORDER)) / _DIFFERENCE_GAIN for logs in stretches])
    count = max(len(differences) // _NOISE_BLOCK, 1)
    blocks = np.sort(differences[: count * _NOISE_BLOCK].reshape(count, -1))
    shown = 1.5 * blocks[:, blocks.shape[1] // 2]  # the standard deviation that goes with this median
    # A block's median withstands a kink. The nearest differences see that a noisy tail has a quiet middle.
    nearest = np.clip(np.arange(len(log_mass)) - _DIFFERENCE_ORDER // 2, 2, len(differences) - 3)
    nearby = 2 * np.maximum(np.maximum(differences[nearest - 2], differences[nearest]), differences[nearest + 2])
    shown = np.minimum(shown[np.minimum(nearest // _NOISE_BLOCK, count - 1)], nearby)
    return np.maximum(own, np.where(shown < _LARGEST_MASS_NOISE, shown, 0.0))
