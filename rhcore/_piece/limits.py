"""Finds where a weight ends, or can no longer be evaluated."""

import math
from typing import NamedTuple

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import EXTENDED, Array
from rhcore._piece.ladders import ZOOM_POINTS, ZOOM_ROUNDS
from rhcore._piece.samples import JUST_BESIDE, Samples

# These are rises of the potential above its minimum.
FADED = 300.0  # a weight that stops after falling so far has underflowed or overflowed, not ended
NO_POWER = 1e30  # no power of x that could limit a degree rises this far
_IN_THE_TAIL = 10.0
_LONG_PAST_MATTERING = 1e12

FAR_TAIL = 2.0**58  # a weight that stops further out than this has met the range of some type, not its end
_SUBNORMAL, _LAST_SUBNORMAL = 700.0, 746.0  # potentials of a weight that is losing its digits to underflow
_SMOOTH_STEP = 0.01  # of the potential, between the last two points before it stops
_LAST_DIGIT, _RELATIVE_NOISE = 0.1, 1e-9  # noise in the potential beyond these leaves nothing of the weight
_LAST_STEPS, _STEP_HEIGHT, _STAIR_SAMPLES = 1.5, 0.2, 256  # a staircase's last steps are log 2, log 3/2, log 4/3
# Relative to the distance from the heaviest sample:
_AT_THE_END = 1e-12  # NaN this close to the support's end is the rounding of that end
_AT_A_ROOT, _WELL_INSIDE = 1e-6, 1e3  # samples crowd so only at a special point, which this far inside is no end
_AS_GOOD_AS_ZERO = 1e-30  # of where the search began, as a cliff at 0 has doubles before it without end


class _Cliff(NamedTuple):
    """The potential is finite at `good`, where it is `value`, and not at `bad`. It was finite at all `seen`.

    `is_cut_off` says that a distribution's implementation has given up in the middle of a smooth tail.
    """

    good: float
    bad: float
    value: float
    seen: Array
    is_cut_off: bool


def within_limits(samples: Samples) -> Samples:
    """Cut down to where the weight is positive and defined, with their `limits` set."""
    if samples.source.is_formula and not samples.source.hides_nothing:
        samples = _without_noisy_tail(_without_noisy_tail(samples, 0), 1)
    if samples.source.may_hide_wells:
        samples = samples.with_dips()
    samples = _without_infinite_ends(samples)
    for side in (0, 1):
        if math.isinf(samples.limits[side]) and (last := samples.x[-side]) * (1 if side else -1) >= FAR_TAIL:
            samples = samples.with_limit(side, last, goes_on=True)
    return samples


def _without_noisy_tail(samples: Samples, side: int) -> Samples:
    """Far out, a formula that cancels may give anything. It then counts as ending where it has a digit left."""
    x, values = samples.inwards_from(1 - side)
    if math.isfinite(samples.support[side]) or not values[values < np.inf][-1:].sum() < NO_POWER:
        return samples
    noise = samples.source.noise(x.astype(EXTENDED))
    is_lost = np.isfinite(values) & ~(noise < _LAST_DIGIT + _RELATIVE_NOISE * abs(values))
    is_lost &= ~_is_at_outer_breakpoint(samples, x)  # a true zero has no digits either
    lowest = int(np.argmin(np.where(np.isfinite(values) & ~is_lost, values, np.inf)))
    lost = lowest + np.flatnonzero(is_lost[lowest:])
    if not (lost.size > 1 and (is_lost | ~np.isfinite(values))[lost[0] :].mean() > 0.5 and lost[0] > lowest):
        return samples
    kept = samples.only(slice(lost[0]) if side else slice(len(x) - lost[0], None))
    return kept.with_limit(side, float(x[lost[0] - 1]), goes_on=True)


def _without_infinite_ends(samples: Samples) -> Samples:
    x, values = samples.x, samples.values
    if (finite := np.isfinite(values)).all():
        return samples
    if not finite.any():
        if np.isposinf(values).any():
            raise WeightError(
                "the weight is zero wherever it was tried; if it underflows, pass its potential as Q, "
                "and if it is narrow, give its support"
            )
        raise _undefined(samples, len(x) // 2)
    best = int(np.where(finite, values, np.inf).argmin())
    if values.min() > -np.inf:  # it is zero somewhere, but defined everywhere
        last = finite.nonzero()[0][[0, -1]].tolist()
    else:
        last = [_last_good(samples, best, -1), _last_good(samples, best, 1)]
    samples = samples.only(slice(last[0], last[1] + 1))
    for side, beyond in enumerate((last[0] - 1, last[1] + 1)):
        if 0 <= beyond < len(x):
            samples = _up_to_cliff(samples, side, x[last[side]], x[beyond], values[last[side]] - values[best])
    return samples


def _last_good(samples: Samples, best: int, direction: int) -> int:
    """The outermost finite sample. NaN is let pass only where the weight has faded out before it."""
    x, values = samples.x[best::direction], samples.values[best::direction]
    bad = (~(values > -np.inf)).nonzero()[0]
    stop = int(bad[0]) if bad.size else len(x)
    if bad.size:
        later = values[stop:][np.isfinite(values[stop:])]
        has_faded = values[stop - 1] - values[0] > FADED and not (later < values[0] + FADED).any()
        reach, to_the_end = abs(x[stop] - x[0]), abs(samples.support[direction > 0] - x[stop])
        is_at_a_root = abs(x[stop] - x[stop - 1]) < _AT_A_ROOT * reach and reach < _WELL_INSIDE * to_the_end
        if is_at_a_root or not (has_faded or to_the_end < _AT_THE_END * reach):
            raise _undefined(samples, best + direction * stop)
    return best + direction * int((values[:stop] < np.inf).nonzero()[0][-1])


def _undefined(samples: Samples, index: int) -> WeightError:
    x, values = samples.x, samples.values
    alike = x[np.isnan(values) if np.isnan(values[index]) else np.isneginf(values)]
    place = alike[np.argmin(abs(np.log(abs(alike))))]
    if np.isnan(values[index]):
        return WeightError(f"the weight is not a number at x = {place:.6g}; give the support on which it is defined")
    return WeightError(
        f"the weight overflows at x = {place:.6g}, so either it is not integrable, and its sign or its support is "
        "wrong, or it is too large for a double, and should be given by its potential Q"
    )


def _up_to_cliff(samples: Samples, side: int, good: float, bad: float, rise: float) -> Samples:
    """With the limit that lies between these two points. At the first, the potential has risen so far."""
    if rise > _LONG_PAST_MATTERING:  # Q has overflowed
        return samples.with_limit(side, bad, samples.goes_on[side])
    source = samples.source
    cliff = _find_cliff(samples, good, bad, may_be_cut_off=source.is_whole_law and rise > _IN_THE_TAIL)
    samples = samples.with_points(cliff.seen)
    has_faded = cliff.value - samples.values.min() > FADED or cliff.value > _SUBNORMAL
    may_cancel = source.is_opaque or (source.is_formula and not _is_at_outer_breakpoint(samples, cliff.good))
    has_cancelled = may_cancel and rise > _IN_THE_TAIL and _is_staircase(samples, side)
    goes_on = has_faded or cliff.is_cut_off or has_cancelled or abs(cliff.good) > FAR_TAIL
    if _SUBNORMAL < cliff.value < _LAST_SUBNORMAL and (normal := np.flatnonzero(samples.values < _SUBNORMAL)).size:
        samples = samples.only(slice(0, normal[-1] + 1) if side else slice(normal[0], None))
        return samples.with_limit(side, samples.x[-side], goes_on)
    return samples.with_limit(side, cliff.bad if cliff.bad in samples.breakpoints else cliff.good, goes_on)


def _find_cliff(samples: Samples, good: float, bad: float, may_be_cut_off: bool) -> _Cliff:
    """Closes in on where the potential stops being finite."""
    least, seen = _AS_GOOD_AS_ZERO * abs(good), []
    for _ in range(ZOOM_ROUNDS):
        x = np.append(good + (bad - good) * ZOOM_POINTS[:-1], bad)
        values = samples.potential(x)
        count = max(1, int(np.argmin(np.append(np.isfinite(values[:-1]), False))))
        seen.append(x[:count])
        good, bad, value = x[count - 1], x[count], values[count - 1]
        is_smooth = count > 1 and abs(value - values[count - 2]) < _SMOOTH_STEP
        is_cut_off = may_be_cut_off and is_smooth and len(seen) > 1
        if is_cut_off or abs(bad - good) <= np.spacing(max(abs(good), least)):
            break
    return _Cliff(good, bad, value, np.concatenate(seen), is_cut_off)


def _is_at_outer_breakpoint(samples: Samples, x: Array | float) -> Array:
    """At the first or the last, where the weight may truly end."""
    points = samples.breakpoints[:1] + samples.breakpoints[-1:]
    return np.any([np.abs(x - point) <= JUST_BESIDE * abs(point) for point in points], axis=0)


def _is_staircase(samples: Samples, side: int) -> bool:
    """Whether its last values are a few roundings of something else, as those of 1 - tanh x are before 19."""
    x, values = samples.inwards_from(side)
    before = x[np.argmax(values < values[0] - _LAST_STEPS)]
    steps = abs(np.diff(samples.potential(np.linspace(before, x[0], _STAIR_SAMPLES))))
    return bool((steps > _STEP_HEIGHT).sum() >= 2 and np.median(steps) < steps.mean() / 4)
