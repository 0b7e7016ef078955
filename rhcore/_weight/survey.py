"""A first look at a weight over the whole range of a double: where it sits, how wide it is and how it ends."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._errors import WeightError
from rhcore._kernels import survey
from rhcore._numeric import EXTENDED, Array
from rhcore._weight.ladders import FARTHEST, FORMULA_LADDER, FUNCTION_LADDER, MOST_ANCHORS, fine_ladder
from rhcore._weight.potential import Potential

NEGLIGIBLE = 45.0  # e^-45 is far below a rounding error

_MOST_WELLS = 12
_ZOOM_POINTS = np.linspace(0, 1, 33)
_ZOOM_ROUNDS = 280  # each gains four bits, and a double spans 1100
_UNRESOLVED_RISE = 2.0
_FADED = 300.0  # a weight that stops after falling by e^-300 has underflowed or overflowed, not ended
_SUBNORMAL = 700.0
_IN_THE_TAIL, _SMOOTH_STEP = 10.0, 0.01  # rises of the potential
_JUST_BESIDE = 2.0**-20
_LAST_DIGIT, _RELATIVE_NOISE = 0.1, 1e-9
_LAST_STEPS, _STEP_HEIGHT, _STAIR_SAMPLES = 1.5, 0.2, 256  # its last steps are log 2, log 3/2, log 4/3
_STEADY_POWER = 0.01
_FAR_TAIL = 2.0**58
_NO_POWER = 1e30  # no power of x that could limit a degree rises this far
_LARGEST_GROWTH = 1500  # the logarithm of the ratio of any two doubles
_AROUND_A_WELL = FORMULA_LADDER[abs(FORMULA_LADDER) > 0.01]


class Survey:
    """Samples `x`, `values` of the potential, and what follows from them.

    `limits` is where the weight ends or can no longer be evaluated; `blind` says which of the two.
    `wells` holds the place and width of each minimum that had to be searched for. The bulk of the weight has the
    width `scale`, and the potential there stays below `level`.
    """

    def __init__(
        self,
        potential: Callable[[Array], Array],
        support: tuple[float, float],
        breakpoints: list[float],
        centres: list[float],
        source: Potential,
    ) -> None:
        self._potential, self._support, self._breakpoints = potential, support, breakpoints
        self._source, self._ladder = source, FUNCTION_LADDER if source.is_opaque else FORMULA_LADDER
        self.limits, self.blind = list(support), [False, False]
        self.wells: list[tuple[float, float]] = []
        self.x = self.values = np.empty(0)
        if centres or breakpoints or source.landmarks.size or support != (-np.inf, np.inf):
            self._add(self._first_points(centres))
        else:
            self.x, self.values = self._ladder, potential(self._ladder)
        if source.is_opaque or source.is_whole_law:
            self._drop_lone_gaps()
        if source.is_formula and not source.hides_nothing:
            self._drop_noisy_tails()
        if source.may_hide_wells:
            self._find_dips()
        self._find_limits()
        self.tail_power = min(self._tail_power(0), self._tail_power(1))
        self.require_moments(0)
        self._find_wells()
        self._measure()
        if self.centre or not 2.0**-4 < self.scale < 2.0**6:
            self._add(self.centre + self.scale * self._ladder)
            self._find_wells()
            self._measure()

    def _first_points(self, centres: list[float]) -> Array:
        lo, hi = self._support
        ends = [end for end in (lo, hi) if np.isfinite(end)]
        # What lies between the many breakpoints of a formula is enclosed, and needs no ladders.
        is_crowded = self._source.is_formula and len(self._breakpoints) > _MOST_WELLS
        centres = [] if len(centres) > _MOST_WELLS and self._source.landmarks.size else centres
        anchors = [*{0.0, *ends, *centres, *([] if is_crowded else self._breakpoints[:MOST_ANCHORS])}]
        if self._source.hides_nothing and self._breakpoints:  # the pieces themselves are sampled
            anchors = [*ends]
        points = [np.add.outer(anchors, self._ladder).ravel(), self._source.landmarks]
        if len(ends) == 2 or self._breakpoints:
            edges = np.array(sorted([*ends, *self._breakpoints]))
            fractions = (np.arange(64) + 0.5) / 64 if len(edges) < MOST_ANCHORS else np.array([0.25, 0.75])
            points.append((edges[:-1] + np.multiply.outer(fractions, np.diff(edges))).ravel())
        return np.concatenate(points)

    def _add(self, x: Array) -> None:
        x = x[(x > self.limits[0]) & (x < self.limits[1]) & (abs(x) <= FARTHEST)]
        if self._breakpoints:
            x = x[~np.isin(x, self._breakpoints)]
        if not x.size + self.x.size:
            raise WeightError("the support is too short or too far out for a double; shift or scale x")
        values = self._potential(x)
        if self.x.size:  # the first look has already judged where the weight is undefined
            x, values = (
                np.concatenate([self.x, x[values > -np.inf]]),
                np.concatenate([self.values, values[values > -np.inf]]),
            )
        self.x, order = np.unique(x, return_index=True)
        self.values = values[order]

    def _drop_lone_gaps(self) -> None:
        """A sample may fall on the very point at which a function is infinite or 0/0."""
        bad = np.flatnonzero(~(self.values[1:-1] > -np.inf) & (self.values[:-2] + self.values[2:] > -np.inf)) + 1
        if bad.size:
            beside = self._potential(np.multiply.outer(self.x[bad], [1 - _JUST_BESIDE, 1 + _JUST_BESIDE]))
            lone = bad[(beside > -np.inf).all(axis=1) & (beside < np.inf).any(axis=1)]
            self.x, self.values = np.delete(self.x, lone), np.delete(self.values, lone)

    def _drop_noisy_tails(self) -> None:
        """Far out, a formula that cancels may give anything. It then counts as ending where it has a digit left."""
        for side, direction in enumerate((-1, 1)):
            x, values = self.x[::direction], self.values[::direction]
            if math.isfinite(self._support[side]) or not values[values < np.inf][-1:].sum() < _NO_POWER:
                continue
            noise = self._source.noise(x.astype(EXTENDED))
            is_lost = np.isfinite(values) & ~(noise < _LAST_DIGIT + _RELATIVE_NOISE * abs(values))
            is_lost &= ~self._is_at_breakpoint(x)  # a true zero has no digits either
            lowest = int(np.argmin(np.where(np.isfinite(values) & ~is_lost, values, np.inf)))
            lost = lowest + np.flatnonzero(is_lost[lowest:])
            if lost.size > 1 and (is_lost | ~np.isfinite(values))[lost[0] :].mean() > 0.5 and lost[0] > lowest:
                self.x, self.values = x[: lost[0]][::direction], values[: lost[0]][::direction]
                self.limits[side], self.blind[side] = float(x[lost[0] - 1]), True

    def _find_dips(self) -> None:
        lowest = float(self.values[np.isfinite(self.values)].min(initial=np.inf))
        if (dips := self._source.dips(self.x, self.values, lowest if lowest < np.inf else 0.0)).size:
            self.x, order = np.unique(np.append(self.x, dips), return_index=True)
            self.values = np.append(self.values, self._potential(dips))[order]

    def _find_limits(self) -> None:
        finite = np.isfinite(self.values)
        if finite.all():
            return
        if not finite.any():
            if np.isposinf(self.values).any():
                raise WeightError(
                    "the weight is zero wherever it was tried; if it underflows, pass its potential as Q, "
                    "and if it is narrow, give its support"
                )
            raise self._undefined(len(self.x) // 2)
        best = int(np.where(finite, self.values, np.inf).argmin())
        if self.values.min() > -np.inf:  # it is zero somewhere, but defined everywhere
            last = finite.nonzero()[0][[0, -1]].tolist()
        else:
            last = [self._last_good(best, -1), self._last_good(best, 1)]
        x, values = self.x, self.values
        self.x, self.values = x[last[0] : last[1] + 1], values[last[0] : last[1] + 1]
        for side, beyond in enumerate((last[0] - 1, last[1] + 1)):
            if 0 <= beyond < len(x):
                self._find_cliff(side, x[last[side]], x[beyond], values[last[side]] - values[best])

    def _last_good(self, best: int, direction: int) -> int:
        """The outermost finite sample. NaN is let pass only where the weight has faded out before it."""
        x, values = self.x[best::direction], self.values[best::direction]
        bad = (~(values > -np.inf)).nonzero()[0]
        stop = int(bad[0]) if bad.size else len(x)
        if bad.size:
            faded = values[stop - 1] - values[0] > _FADED and not (values[stop:] < values[0] + _FADED)[
                np.isfinite(values[stop:])].any()  # fmt: skip
            reach, end = abs(x[stop] - x[0]), self._support[direction > 0]
            at_a_root = abs(x[stop] - x[stop - 1]) < 1e-6 * reach < 1e-3 * abs(end - x[stop])
            if (not faded and not abs(end - x[stop]) < 1e-12 * reach) or at_a_root:
                raise self._undefined(best + direction * stop)
        return best + direction * int((values[:stop] < np.inf).nonzero()[0][-1])

    def _undefined(self, index: int) -> WeightError:
        alike = self.x[np.isnan(self.values) if np.isnan(self.values[index]) else np.isneginf(self.values)]
        place = alike[np.argmin(abs(np.log(abs(alike))))]
        if np.isnan(self.values[index]):
            return WeightError(
                f"the weight is not a number at x = {place:.6g}; give the support on which it is defined"
            )
        return WeightError(
            f"the weight overflows at x = {place:.6g}, so either it is not integrable, and its sign or its support is "
            "wrong, or it is too large for a double, and should be given by its potential Q"
        )

    def _find_cliff(self, side: int, good: float, bad: float, rise: float) -> None:
        """Close in on where the potential stops being finite."""
        if rise > 1e12:  # Q has overflowed, long after the weight stopped mattering
            self.limits[side] = bad
            return
        first, seen, has_given_up = good, [], False
        for _ in range(_ZOOM_ROUNDS):
            x = np.append(good + (bad - good) * _ZOOM_POINTS[:-1], bad)
            values = self._potential(x)
            count = max(1, int(np.argmin(np.append(np.isfinite(values[:-1]), False))))
            seen.append(x[:count])
            good, bad, edge_value = x[count - 1], x[count], values[count - 1]
            # A density that stops in the middle of a smooth tail has been cut off by its implementation.
            is_smooth_tail = count > 1 and abs(edge_value - values[count - 2]) < _SMOOTH_STEP and rise > _IN_THE_TAIL
            if has_given_up := self._source.is_whole_law and is_smooth_tail and len(seen) > 1:
                break
            if abs(bad - good) <= np.spacing(max(abs(good), 1e-30 * abs(first))):
                break
        self._add(np.concatenate(seen))
        has_faded = edge_value - self.values.min() > _FADED or edge_value > _SUBNORMAL
        may_cancel = self._source.is_opaque or (self._source.is_formula and not self._is_at_breakpoint(good))
        has_cancelled = may_cancel and rise > _IN_THE_TAIL and self._is_staircase(side)
        self.blind[side] = has_faded or has_given_up or has_cancelled or abs(good) > _FAR_TAIL
        self.limits[side] = bad if bad in self._breakpoints else good
        if _SUBNORMAL < edge_value < 746 and (normal := np.flatnonzero(self.values < _SUBNORMAL)).size:
            kept = slice(0, normal[-1] + 1) if side else slice(normal[0], None)
            self.x, self.values = self.x[kept], self.values[kept]
            self.limits[side] = self.x[-side]

    def _is_at_breakpoint(self, x: Any) -> Array:
        """Of the outermost two, where the weight may truly end."""
        points = self._breakpoints[:: len(self._breakpoints) - 1 or 1]
        return np.any([abs(x - point) <= _JUST_BESIDE * abs(point) for point in points], axis=0)

    def _is_staircase(self, side: int) -> bool:
        """Whether its last values are a few roundings of something else, as those of 1 - tanh x are before 19."""
        x, values = (self.x[::-1], self.values[::-1]) if side else (self.x, self.values)
        before = x[np.argmax(values < values[0] - _LAST_STEPS)]
        steps = abs(np.diff(self._potential(np.linspace(before, x[0], _STAIR_SAMPLES))))
        return bool((steps > _STEP_HEIGHT).sum() >= 2 and np.median(steps) < steps.mean() / 4)

    def ends_abruptly(self, side: int) -> bool:
        """Whether the weight stops at its limit, and has not merely become too small to evaluate."""
        return not self.blind[side] and self.values[-side] - self.lowest < _FADED

    def _tail_power(self, side: int) -> float:
        """The s of a tail like |x|^-s."""
        x, values = (self.x[::-1], self.values[::-1]) if side else (self.x, self.values)
        if np.isfinite(self._support[side]) or (x[0] > 0) != side:
            return np.inf
        if abs(x[0]) < _FAR_TAIL:
            goes_on = self._source.is_whole_law or self._source.is_formula
            return self._power_before_cliff(x[0]) if self.blind[side] and goes_on else np.inf
        if np.isinf(self.limits[side]):
            self.limits[side], self.blind[side] = x[0], True
        if values[0] > _NO_POWER:
            return np.inf
        inner, lowest = int((abs(x) < abs(x[0]) / 2**18).argmax()), int(values.argmin())
        if (
            lowest < inner or inner == 0 or values[1:inner].min(initial=np.inf) < values[inner] - NEGLIGIBLE
        ):  # a peak sits out there
            return np.inf if lowest else -np.inf
        return float(values[0] - values[inner]) / math.log(abs(x[0] / x[inner]))

    def _power_before_cliff(self, cliff: float) -> float:
        """Of the outermost stretch on which it is steady. The last values before a cliff are often poor."""
        powers = -np.diff(self._potential(cliff / 4.0 ** np.arange(1, 12))) / math.log(4)
        steady = np.flatnonzero((abs(np.diff(powers)) < _STEADY_POWER) & (powers[1:] > 1))
        return float(powers[steady[0]]) if steady.size else np.inf

    def require_moments(self, n: int) -> None:
        """Rows 0 to n - 1 need the moments up to 2n - 1."""
        power = self.tail_power - 1e-6
        if power <= 1:
            raise WeightError("the weight is not integrable: it does not decay at infinity; check its sign and support")
        if power <= 2 * n and self._steepens():
            raise WeightError(f"the rows up to n = {n} leave the range of a double; use n below {power / 2:.0f}")
        if power <= 2 * n:
            raise too_few_moments(self.tail_power, n)

    def _steepens(self) -> bool:
        """Whether the farthest tail is still falling ever faster, as a log-normal does, so that it has all moments."""
        last = self.x[-1 if abs(self.x[-1]) > abs(self.x[0]) else 0]
        inner, outer = np.diff(self._potential(last * np.array([2.0**-40, 2.0**-20, 1])))
        return bool(abs(last) >= _FAR_TAIL and outer > 1.01 * inner)

    def _find_wells(self) -> None:
        found = survey.unresolved_minima(self.values, _UNRESOLVED_RISE)
        for index in sorted(found, key=self.values.item)[:_MOST_WELLS]:
            left, right = self.x[index - 1], self.x[index + 1]
            if not any(left <= x <= right for x in (*self._breakpoints[:MOST_ANCHORS], *(w[0] for w in self.wells))):
                self.wells.append(self._zoom(left, right))
        if found and self.wells:
            self._add(np.concatenate([place + width * _AROUND_A_WELL for place, width in self.wells]))

    def _zoom(self, left: float, right: float) -> tuple[float, float]:
        for _ in range(_ZOOM_ROUNDS):
            x = left + (right - left) * _ZOOM_POINTS
            values = np.nan_to_num(self._potential(x), nan=np.inf, posinf=np.inf, neginf=np.inf)
            index = min(max(int(np.argmin(values)), 1), len(x) - 2)
            left, right = x[index - 1], x[index + 1]
            resolved = max(values[index - 1], values[index + 1]) - values[index] < _UNRESOLVED_RISE / 2
            if resolved or right - left <= 32 * np.spacing(abs(x[index])):
                break
        return float(x[index]), float(max(right - left, np.spacing(abs(x[index]))))

    def _measure(self) -> None:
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

    @property
    def has_one_peak(self) -> bool:
        return survey.count_minima(self.values) < 2

    def ceiling(self, degree: int) -> float:
        """A potential above which no polynomial of this degree can make up for the weight."""
        return self.lowest + _LARGEST_GROWTH * (degree + 1.0)

    def finest_points(self) -> Array:
        """The samples, and for a function as many more as it takes to see a bump that counts."""
        if not self._source.is_opaque:
            return self.x
        return np.append(self.x, fine_ladder(0.0, 2.0**-42 * self.scale, *self.window(2**20)))

    def test_points(self) -> tuple[Array, Array]:
        """A few points across the bulk of the weight, and a short step at each."""
        left, right, _, _ = self.level_sets.best(16)
        x = left + (right - left) * np.array([0.113, 0.297, 0.431, 0.587, 0.719, 0.907])
        return x, (x + (right - left) / 2**14) - x


def too_few_moments(tail_power: float, n: int) -> WeightError:
    largest = int(np.ceil((tail_power - 1e-6) / 2)) - 1
    way_out = f"the largest n that exists is {largest}" if largest > 0 else "no n exists, as it has no mean"
    return WeightError(
        f"the weight has too few moments: its tail is like |x|^-{tail_power:.4g} and n = {n} needs the moments up to "
        f"{2 * n - 1}; {way_out}"
    )
