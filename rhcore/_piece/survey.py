"""A first look at a weight over the whole range of a double: where it sits, how wide it is and how far it reaches."""

import math

import numpy as np

from rhcore._errors import WeightError
from rhcore._kernels import survey
from rhcore._numeric import Array
from rhcore._piece.ladders import NEAREST_SAMPLE, NEGLIGIBLE, fine_ladder
from rhcore._piece.limits import FADED, within_limits
from rhcore._piece.moments import require_moments, tail_power
from rhcore._piece.samples import Samples
from rhcore._piece.wells import Well, with_wells

_USUAL_SCALES = 2.0**-4, 2.0**6  # for which the first ladder about 0 is dense enough
_LARGEST_GROWTH = 1500  # the logarithm of the ratio of any two doubles
_HIGHEST_DEGREE_FOR_PARITY = 2**20  # further out, the survey's own samples decide whether a function is even
_CLOSE_TO_THE_END = 1 / 16  # of a window
_TEST_FRACTIONS = np.array([0.113, 0.297, 0.431, 0.587, 0.719, 0.907])  # none at a point of symmetry
_TEST_STEP = 2.0**-14  # of the bulk


def survey_of(samples: Samples) -> "Survey":
    """From the first samples: the limits, then the tails, then the wells and the bulk."""
    samples = within_limits(samples)
    power = tail_power(samples)
    require_moments(samples, power, 0)
    samples, wells = with_wells(samples, [])
    first = Survey(samples, wells, power)
    if not first.centre and _USUAL_SCALES[0] < first.scale < _USUAL_SCALES[1]:
        return first
    return Survey(*with_wells(samples.with_points(first.centre + first.scale * samples.ladder), wells), power)


class Survey:
    """What finished samples say of a weight. It never changes.

    `x`, `values`, `limits` and `goes_on` are those of the samples, and `lowest` is the least value. The bulk of the
    weight has the width `scale` and lies about `centre`, which is 0 if that is close. The potential there stays below
    `level`.
    """

    def __init__(self, samples: Samples, wells: list[Well], tail_power: float) -> None:
        if len(samples.x) < 3:
            raise WeightError("the weight is too narrow for the doubles where it sits; shift x so that it is near 0")
        self._samples, self.wells, self.tail_power = samples, wells, tail_power
        self.x, self.values, self.limits, self.goes_on = samples.x, samples.values, samples.limits, samples.goes_on
        self.level_sets = survey.LevelSets(self.x, self.values)
        _, _, log_scale, self.level = self.level_sets.best(2)
        self.scale, self.lowest, median = math.exp(log_scale), self.level_sets.lowest, self.level_sets.median()
        self.centre = 0.0 if abs(median) < 2 * self.scale and self.limits[0] <= 0 <= self.limits[1] else median

    def require_moments(self, n: int) -> None:
        require_moments(self._samples, self.tail_power, n)

    def window(self, degree: int) -> tuple[float, float]:
        """An interval outside which any polynomial of this degree, times the weight, is negligible."""
        first, last = self.level_sets.reach(degree, NEGLIGIBLE)
        # A finite end is used whenever it is close, for the sake of the factor it carries.
        near = (self.x[last] - self.x[first]) * _CLOSE_TO_THE_END
        low = self.x[first - 1] if first and self.x[first] - self.limits[0] > near else self.limits[0]
        high = self.x[last + 1] if last + 1 < len(self.x) and self.limits[1] - self.x[last] > near else self.limits[1]
        return float(low), float(high)

    def ends_abruptly(self, side: int) -> bool:
        """Whether the weight stops at its limit, and has not merely become too small to evaluate."""
        return not self.goes_on[side] and self.values[-side] - self.lowest < FADED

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
        window = self.window(_HIGHEST_DEGREE_FOR_PARITY)
        return np.append(self.x, fine_ladder(0.0, NEAREST_SAMPLE * self.scale, *window))

    def test_points(self) -> tuple[Array, Array]:
        """A few points across the bulk of the weight, and a short step at each that is exact."""
        left, right, _, _ = self.level_sets.best(16)
        x = left + (right - left) * _TEST_FRACTIONS
        return x, (x + (right - left) * _TEST_STEP) - x
