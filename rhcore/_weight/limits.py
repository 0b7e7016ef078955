"""Finds where a weight ends, or can no longer be evaluated, and how its tails fall."""

import math
from typing import Any

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import EXTENDED, Array
from rhcore._weight.ladders import NEGLIGIBLE, ZOOM_POINTS, ZOOM_ROUNDS
from rhcore._weight.samples import JUST_BESIDE, Samples

# These are rises of the potential above its minimum.
FADED = 300.0  # a weight that stops after falling so far has underflowed or overflowed, not ended
_IN_THE_TAIL = 10.0
_LONG_PAST_MATTERING = 1e12
_NO_POWER = 1e30  # no power of x that could limit a degree rises this far

_SUBNORMAL, _LAST_SUBNORMAL = 700.0, 746.0  # potentials of a weight that is losing its digits to underflow
_SMOOTH_STEP = 0.01
_LAST_DIGIT, _RELATIVE_NOISE = 0.1, 1e-9
_LAST_STEPS, _STEP_HEIGHT, _STAIR_SAMPLES = 1.5, 0.2, 256  # a staircase's last steps are log 2, log 3/2, log 4/3
_STEADY_POWER = 0.01
_FAR_TAIL, _TAIL_STRETCH = 2.0**58, 2.0**18  # where a tail's power is read, and over what ratio


class Limits:
    """Cuts the samples down to where the weight is positive and defined, and sets their `limits`.

    On a side that is `blind` the weight goes on, but cannot be evaluated. The heavier tail is like |x|^-tail_power.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, self.blind = samples, [False, False]
        if samples.source.is_formula and not samples.source.hides_nothing:
            for side in (0, 1):
                self._drop_noisy_tail(side)
        if samples.source.may_hide_wells:
            samples.add_dips()
        self._find_limits()
        self.tail_power = min(self._tail_power(0), self._tail_power(1))
        self.require_moments(0)

    def _drop_noisy_tail(self, side: int) -> None:
        """Far out, a formula that cancels may give anything. It then counts as ending where it has a digit left."""
        samples = self._samples
        x, values = samples.inwards_from(1 - side)
        if math.isfinite(samples.support[side]) or not values[values < np.inf][-1:].sum() < _NO_POWER:
            return
        noise = samples.source.noise(x.astype(EXTENDED))
        is_lost = np.isfinite(values) & ~(noise < _LAST_DIGIT + _RELATIVE_NOISE * abs(values))
        is_lost &= ~self._is_at_breakpoint(x)  # a true zero has no digits either
        lowest = int(np.argmin(np.where(np.isfinite(values) & ~is_lost, values, np.inf)))
        lost = lowest + np.flatnonzero(is_lost[lowest:])
        if lost.size > 1 and (is_lost | ~np.isfinite(values))[lost[0] :].mean() > 0.5 and lost[0] > lowest:
            samples.keep(slice(lost[0]) if side else slice(len(x) - lost[0], None))
            samples.limits[side], self.blind[side] = float(x[lost[0] - 1]), True

    def _find_limits(self) -> None:
        x, values = self._samples.x, self._samples.values
        if (finite := np.isfinite(values)).all():
            return
        if not finite.any():
            if np.isposinf(values).any():
                raise WeightError(
                    "the weight is zero wherever it was tried; if it underflows, pass its potential as Q, "
                    "and if it is narrow, give its support"
                )
            raise self._undefined(len(x) // 2)
        best = int(np.where(finite, values, np.inf).argmin())
        if values.min() > -np.inf:  # it is zero somewhere, but defined everywhere
            last = finite.nonzero()[0][[0, -1]].tolist()
        else:
            last = [self._last_good(best, -1), self._last_good(best, 1)]
        self._samples.keep(slice(last[0], last[1] + 1))
        for side, beyond in enumerate((last[0] - 1, last[1] + 1)):
            if 0 <= beyond < len(x):
                self._find_cliff(side, x[last[side]], x[beyond], values[last[side]] - values[best])

    def _last_good(self, best: int, direction: int) -> int:
        """The outermost finite sample. NaN is let pass only where the weight has faded out before it."""
        x, values = self._samples.x[best::direction], self._samples.values[best::direction]
        bad = (~(values > -np.inf)).nonzero()[0]
        stop = int(bad[0]) if bad.size else len(x)
        if bad.size:
            faded = values[stop - 1] - values[0] > FADED and not (values[stop:] < values[0] + FADED)[
                np.isfinite(values[stop:])].any()  # fmt: skip
            reach, end = abs(x[stop] - x[0]), self._samples.support[direction > 0]
            at_a_root = abs(x[stop] - x[stop - 1]) < 1e-6 * reach < 1e-3 * abs(end - x[stop])
            if (not faded and not abs(end - x[stop]) < 1e-12 * reach) or at_a_root:
                raise self._undefined(best + direction * stop)
        return best + direction * int((values[:stop] < np.inf).nonzero()[0][-1])

    def _undefined(self, index: int) -> WeightError:
        x, values = self._samples.x, self._samples.values
        alike = x[np.isnan(values) if np.isnan(values[index]) else np.isneginf(values)]
        place = alike[np.argmin(abs(np.log(abs(alike))))]
        if np.isnan(values[index]):
            return WeightError(
                f"the weight is not a number at x = {place:.6g}; give the support on which it is defined"
            )
        return WeightError(
            f"the weight overflows at x = {place:.6g}, so either it is not integrable, and its sign or its support is "
            "wrong, or it is too large for a double, and should be given by its potential Q"
        )

    def _find_cliff(self, side: int, good: float, bad: float, rise: float) -> None:
        """Close in on where the potential stops being finite."""
        samples = self._samples
        if rise > _LONG_PAST_MATTERING:  # Q has overflowed
            samples.limits[side] = bad
            return
        first, seen, has_given_up = good, [], False
        for _ in range(ZOOM_ROUNDS):
            x = np.append(good + (bad - good) * ZOOM_POINTS[:-1], bad)
            values = samples.potential(x)
            count = max(1, int(np.argmin(np.append(np.isfinite(values[:-1]), False))))
            seen.append(x[:count])
            good, bad, edge_value = x[count - 1], x[count], values[count - 1]
            # A density that stops in the middle of a smooth tail has been cut off by its implementation.
            is_smooth_tail = count > 1 and abs(edge_value - values[count - 2]) < _SMOOTH_STEP and rise > _IN_THE_TAIL
            if has_given_up := samples.source.is_whole_law and is_smooth_tail and len(seen) > 1:
                break
            if abs(bad - good) <= np.spacing(max(abs(good), 1e-30 * abs(first))):
                break
        samples.add(np.concatenate(seen))
        has_faded = edge_value - samples.values.min() > FADED or edge_value > _SUBNORMAL
        may_cancel = samples.source.is_opaque or (samples.source.is_formula and not self._is_at_breakpoint(good))
        has_cancelled = may_cancel and rise > _IN_THE_TAIL and self._is_staircase(side)
        self.blind[side] = has_faded or has_given_up or has_cancelled or abs(good) > _FAR_TAIL
        samples.limits[side] = bad if bad in samples.breakpoints else good
        if _SUBNORMAL < edge_value < _LAST_SUBNORMAL and (normal := np.flatnonzero(samples.values < _SUBNORMAL)).size:
            kept = slice(0, normal[-1] + 1) if side else slice(normal[0], None)
            samples.keep(kept)
            samples.limits[side] = samples.x[-side]

    def _is_at_breakpoint(self, x: Any) -> Array:
        """Of the outermost two, where the weight may truly end."""
        points = self._samples.breakpoints[:: len(self._samples.breakpoints) - 1 or 1]
        return np.any([abs(x - point) <= JUST_BESIDE * abs(point) for point in points], axis=0)

    def _is_staircase(self, side: int) -> bool:
        """Whether its last values are a few roundings of something else, as those of 1 - tanh x are before 19."""
        x, values = self._samples.inwards_from(side)
        before = x[np.argmax(values < values[0] - _LAST_STEPS)]
        steps = abs(np.diff(self._samples.potential(np.linspace(before, x[0], _STAIR_SAMPLES))))
        return bool((steps > _STEP_HEIGHT).sum() >= 2 and np.median(steps) < steps.mean() / 4)

    def _tail_power(self, side: int) -> float:
        """The s of a tail like |x|^-s."""
        samples = self._samples
        x, values = samples.inwards_from(side)
        if np.isfinite(samples.support[side]) or (x[0] > 0) != side:
            return np.inf
        if abs(x[0]) < _FAR_TAIL:
            goes_on = samples.source.is_whole_law or samples.source.is_formula
            return self._power_before_cliff(x[0]) if self.blind[side] and goes_on else np.inf
        if np.isinf(samples.limits[side]):
            samples.limits[side], self.blind[side] = x[0], True
        if values[0] > _NO_POWER:
            return np.inf
        inner, lowest = int((abs(x) < abs(x[0]) / _TAIL_STRETCH).argmax()), int(values.argmin())
        has_far_peak = lowest < inner or values[1:inner].min(initial=np.inf) < values[inner] - NEGLIGIBLE
        if has_far_peak or inner == 0:
            return np.inf if lowest else -np.inf
        return float(values[0] - values[inner]) / math.log(abs(x[0] / x[inner]))

    def _power_before_cliff(self, cliff: float) -> float:
        """Of the outermost stretch on which it is steady. The last values before a cliff are often poor."""
        powers = -np.diff(self._samples.potential(cliff / 4.0 ** np.arange(1, 12))) / math.log(4)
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
        last = self._samples.x[-1 if abs(self._samples.x[-1]) > abs(self._samples.x[0]) else 0]
        inner, outer = np.diff(self._samples.potential(last * np.array([2.0**-40, 2.0**-20, 1])))
        return bool(abs(last) >= _FAR_TAIL and outer > 1.01 * inner)


def too_few_moments(tail_power: float, n: int) -> WeightError:
    largest = int(np.ceil((tail_power - 1e-6) / 2)) - 1
    way_out = f"the largest n that exists is {largest}" if largest > 0 else "no n exists, as it has no mean"
    return WeightError(
        f"the weight has too few moments: its tail is like |x|^-{tail_power:.4g} and n = {n} needs the moments up to "
        f"{2 * n - 1}; {way_out}"
    )
