"""A first look at a weight over the whole range of a double: where it sits, how wide it is and how far it reaches."""

import math

import numpy as np

from rhcore._errors import WeightError
from rhcore._kernels import survey
from rhcore._numeric import Array
from rhcore._weight.ladders import (
    FORMULA_LADDER,
    MOST_ANCHORS,
    NEAREST_SAMPLE,
    NEGLIGIBLE,
    ZOOM_POINTS,
    ZOOM_ROUNDS,
    fine_ladder,
)
from rhcore._weight.limits import FADED, Limits
from rhcore._weight.samples import Samples

_MOST_WELLS = 12
_UNRESOLVED_RISE = 2.0
_LARGEST_GROWTH = 1500  # the logarithm of the ratio of any two doubles
_HIGHEST_DEGREE_FOR_PARITY = 2**20  # further out, the survey's own samples decide whether a function is even
_AROUND_A_WELL = FORMULA_LADDER[abs(FORMULA_LADDER) > 0.01]


class Survey:
    """Samples `x`, `values` of the potential, and what follows from them.

    `limits` is where the weight ends or can no longer be evaluated; `blind` says which of the two.
    `wells` holds the place and width of each minimum that had to be searched for. The bulk of the weight has the
    width `scale`, and the potential there stays below `level`.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, self._limits = samples, Limits(samples)
        self.limits, self.blind, self.tail_power = samples.limits, self._limits.blind, self._limits.tail_power
        self.wells: list[tuple[float, float]] = []
        self._find_wells()
        self._measure()
        if self.centre or not 2.0**-4 < self.scale < 2.0**6:  # the first ladders were laid for another weight
            samples.add(self.centre + self.scale * samples.ladder)
            self._find_wells()
            self._measure()

    def require_moments(self, n: int) -> None:
        self._limits.require_moments(n)

    def _find_wells(self) -> None:
        samples = self._samples
        found = survey.unresolved_minima(samples.values, _UNRESOLVED_RISE)
        for index in sorted(found, key=samples.values.item)[:_MOST_WELLS]:
            left, right = samples.x[index - 1], samples.x[index + 1]
            if not any(left <= x <= right for x in (*samples.breakpoints[:MOST_ANCHORS], *(w[0] for w in self.wells))):
                self.wells.append(self._zoom(left, right))
        if found and self.wells:
            samples.add(np.concatenate([place + width * _AROUND_A_WELL for place, width in self.wells]))

    def _zoom(self, left: float, right: float) -> tuple[float, float]:
        for _ in range(ZOOM_ROUNDS):
            x = left + (right - left) * ZOOM_POINTS
            values = np.nan_to_num(self._samples.potential(x), nan=np.inf, posinf=np.inf, neginf=np.inf)
            index = min(max(int(np.argmin(values)), 1), len(x) - 2)
            left, right = x[index - 1], x[index + 1]
            resolved = max(values[index - 1], values[index + 1]) - values[index] < _UNRESOLVED_RISE / 2
            if resolved or right - left <= 32 * np.spacing(abs(x[index])):
                break
        return float(x[index]), float(max(right - left, np.spacing(abs(x[index]))))

    def _measure(self) -> None:
        self.x, self.values = self._samples.x, self._samples.values
        if len(self.x) < 3:
            raise WeightError("the weight is too narrow for the doubles where it sits; shift x so that it is near 0")
        self.level_sets = survey.LevelSets(self.x, self.values)
        _, _, log_scale, self.level = self.level_sets.best(2)
        self.scale, self.centre = math.exp(log_scale), self.level_sets.median()
        self.lowest = self.level_sets.lowest
        if abs(self.centre) < 2 * self.scale and self.limits[0] <= 0 <= self.limits[1]:
            self.centre = 0.0

    def window(self, degree: int) -> tuple[float, float]:
        """An interval outside which any polynomial of this degree, times the weight, is negligible."""
        first, last = self.level_sets.reach(degree, NEGLIGIBLE)
        # A finite end is used whenever it is close, for the sake of the factor it carries.
        near = (self.x[last] - self.x[first]) / 16
        low = self.x[first - 1] if first and self.x[first] - self.limits[0] > near else self.limits[0]
        high = self.x[last + 1] if last + 1 < len(self.x) and self.limits[1] - self.x[last] > near else self.limits[1]
        return float(low), float(high)

    def ends_abruptly(self, side: int) -> bool:
        """Whether the weight stops at its limit, and has not merely become too small to evaluate."""
        return not self.blind[side] and self.values[-side] - self.lowest < FADED

    @property
    def has_one_peak(self) -> bool:
        return survey.count_minima(self.values) < 2

    def ceiling(self, degree: int) -> float:
        """A potential above which no polynomial of this degree can make up for the weight."""
        return self.lowest + _LARGEST_GROWTH * (degree + 1.0)

    def finest_points(self) -> Array:
        """The samples, and for a function as many more as it takes to see a bump that counts."""
        if not self._samples.source.is_opaque:
            return self.x
        return np.append(
            self.x, fine_ladder(0.0, NEAREST_SAMPLE * self.scale, *self.window(_HIGHEST_DEGREE_FOR_PARITY))
        )

    def test_points(self) -> tuple[Array, Array]:
        """A few points across the bulk of the weight, and a short step at each."""
        left, right, _, _ = self.level_sets.best(16)
        x = left + (right - left) * np.array([0.113, 0.297, 0.431, 0.587, 0.719, 0.907])
        return x, (x + (right - left) / 2**14) - x
