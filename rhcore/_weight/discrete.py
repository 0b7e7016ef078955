"""Discrete measures: finitely many points, or a distribution on the integers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._arguments import finite_array
from rhcore._cached import cached_property
from rhcore._errors import InputError, WeightError
from rhcore._numeric import EPS, EXTENDED, LOG_SMALLEST, Array
from rhcore._weight.limits import too_few_moments

_DIFFERENCE_ORDER, _NOISE_BLOCK = (
    24,
    64,
)  # nothing smooth survives such a difference, and a kink spoils under half a block
_DIFFERENCE_GAIN = math.comb(2 * _DIFFERENCE_ORDER, _DIFFERENCE_ORDER) ** 0.5  # how it amplifies independent errors
_LOUDEST_NOISE = 1e-4  # anything rougher is taken to be the distribution's own shape
_QUIET = 256 * EPS
_LOG_FADED = math.log(1024 * EPS)  # a last mass below this may be followed by more that round to zero
_TAIL_PROBES = 2.0 ** np.arange(4, 29, 4)


def log_sum(logarithms: Array) -> Any:
    top = logarithms.max(initial=-np.inf)
    return top + np.log(np.exp(logarithms - top).sum())


@dataclass(frozen=True)
class Points:
    """Distinct ascending points and the logarithms of their positive masses."""

    x: Array
    log_mass: Array
    has_unit_mass: bool = False

    @classmethod
    def merged(cls, points: Any, masses: Any, has_unit_mass: bool = False) -> "Points":
        """From points in any order. Repeats are added up, and points without mass dropped."""
        points, masses = finite_array(points, "points", vector=True), finite_array(masses, "masses", vector=True)
        if len(points) != len(masses):
            raise InputError(f"there are {len(points)} points and {len(masses)} masses; give one mass for each point")
        if masses.min() < 0 or masses.max() == 0:
            raise WeightError("the masses must not be negative, and at least one must be positive")
        x, place = np.unique(points[masses > 0], return_inverse=True)
        total = np.zeros(len(x), EXTENDED)
        np.add.at(total, place, masses[masses > 0])
        return cls(x, np.log(total), has_unit_mass)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    @cached_property
    def centre(self) -> float:
        """The place from which a_k and the nodes are measured: 0, unless every point's offset from another is exact."""
        lo, hi = self.support
        if hi - lo > min(abs(lo), abs(hi)):
            return 0.0
        return float(self.x[np.argmax(self.log_mass)] if np.ptp(self.log_mass) else self.x[len(self.x) // 2])

    @cached_property
    def width(self) -> float:
        """The mean distance from the mean, which gives a single row or node a scale to be judged by."""
        masses, x = np.exp(self.log_mass - log_sum(self.log_mass)), self.x - self.centre
        return float(masses @ abs(x - masses @ x)) or 1.0

    def times_distance(self, ends: Sequence[float]) -> "Points":
        """Each mass times its point's distance from each of these ends."""
        if not ends:
            return self
        logs = self.log_mass + sum(np.log(abs(self.x.astype(EXTENDED) - end)) for end in ends)
        return Points(self.x[logs > -np.inf], logs[logs > -np.inf])

    def require_points(self, n: int) -> None:
        if n > len(self.x):
            raise WeightError(
                f"the measure has {len(self.x)} points, so the largest n that exists is {len(self.x)}, not {n}"
            )


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Lattice:
    """A distribution on the points centre + k, for whole k, within its support.

    `pmf`, if given, is used where it is in range and `log_pmf` is noisy, as a difference of large log gammas is.
    """

    log_pmf: Callable[[Array], Array]
    support: tuple[float, float]
    centre: float
    has_unit_mass: bool = True
    pmf: Callable[[Array], Array] | None = None

    def window(self, reach: int) -> Window:
        if not abs(self.centre) + reach < 2.0**53:
            raise WeightError(f"doubles cannot tell the points near {self.centre:g} apart; move the distribution to 0")
        first, last = max(self.support[0] - self.centre, -reach), min(self.support[1] - self.centre, reach)
        x = self.centre + np.arange(round(first), round(last) + 1)
        log_mass = np.array(self.log_pmf(x), float)
        if not (log_mass < np.inf).all():
            raise WeightError(f"the distribution's log mass is not a number at {x[~(log_mass < np.inf)][0]:g}")
        if log_mass.max() == -np.inf:
            raise WeightError(f"the distribution has no mass near its median {self.centre:g}; check its parameters")
        window = _window_of(x, log_mass)
        if self.pmf and max(window.typical_noise, abs(log_sum(log_mass))) > _QUIET:
            window = _window_of(x, _spliced(np.log(self.pmf(x)), log_mass))
        return window

    def probe(self, offsets: Array) -> Array:
        """The log masses at centre + offsets; -inf outside the support, and where they are not numbers."""
        x, logs = self.centre + offsets, np.full(len(offsets), -np.inf)
        if (inside := (x >= self.support[0]) & (x <= self.support[1])).any():
            logs[inside] = self.log_pmf(x[inside])
        return np.where(logs < np.inf, logs, -np.inf)

    def is_covered_by(self, reach: int) -> bool:
        return self.centre - reach <= self.support[0] and self.centre + reach >= self.support[1]

    @cached_property
    def tail_powers(self) -> tuple[float, float]:
        """For each side, the s of a tail like |x|^-s, or 0. One with the same power over two far stretches keeps it."""
        found = [0.0, 0.0]
        for side, end in enumerate(self.support):
            if np.isinf(end):
                logs = self.probe(np.sign(end) * _TAIL_PROBES)
                in_range = logs > (LOG_SMALLEST if logs[-1] == -np.inf else -np.inf)
                powers = -np.diff(logs[in_range][-3:]) / np.diff(np.log(_TAIL_PROBES[in_range][-3:]))
                if len(powers) == 2 and abs(powers[1] - powers[0]) < 0.01:
                    found[side] = max(round(float(powers[1]), 4), 0.0)
        return found[0], found[1]

    def require_moments(self, n: int) -> None:
        if (power := min(filter(None, self.tail_powers), default=np.inf)) <= 2 * n:
            raise too_few_moments(power, n)


def _spliced(direct: Array, log_mass: Array) -> Array:
    """The first where it is in range. Beyond that the second, less the bias that it shows where they meet."""
    usable = (direct > LOG_SMALLEST - math.log(EPS)) & (direct <= 0)
    if not (both := np.flatnonzero(usable & (log_mass > -np.inf))).size:
        return np.where(usable, direct, log_mass)
    low, high = ((direct[part] - log_mass[part]).mean() for part in (both[:_NOISE_BLOCK], both[-_NOISE_BLOCK:]))
    return np.where(usable, direct, log_mass + np.where(np.arange(len(direct)) < both[0], low, high))


def _window_of(x: Array, log_mass: Array) -> Window:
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
    return np.maximum(own, np.where(shown < _LOUDEST_NOISE, shown, 0.0))
