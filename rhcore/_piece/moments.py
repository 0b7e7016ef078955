"""How a weight's tails fall, and so which of its moments exist."""

import math

import numpy as np

from rhcore._errors import WeightError
from rhcore._piece.ladders import NEGLIGIBLE
from rhcore._piece.limits import FAR_TAIL, NO_POWER
from rhcore._piece.samples import Samples

STEADY_POWER = 0.01  # the most by which a tail's power may change from one stretch to the next
_TAIL_STRETCH = 2.0**18  # the ratio of the two points between which a power is read
POWER_NOISE = 1e-6  # a power that close above a whole number counts as that number


def tail_power(samples: Samples) -> float:
    """The s for which the heavier tail is like |x|^-s. The samples are within their limits."""
    return min(_power_on(samples, 0), _power_on(samples, 1))


def _power_on(samples: Samples, side: int) -> float:
    x, values = samples.inwards_from(side)
    if np.isfinite(samples.support[side]) or (x[0] > 0) != side:
        return np.inf
    if abs(x[0]) < FAR_TAIL:
        is_trusted = samples.source.is_whole_law or samples.source.is_formula
        return _power_before_cliff(samples, x[0]) if samples.goes_on[side] and is_trusted else np.inf
    if values[0] > NO_POWER:
        return np.inf
    inner, lowest = int((abs(x) < abs(x[0]) / _TAIL_STRETCH).argmax()), int(values.argmin())
    has_far_peak = lowest < inner or values[1:inner].min(initial=np.inf) < values[inner] - NEGLIGIBLE
    if has_far_peak or inner == 0:
        return np.inf if lowest else -np.inf
    return float(values[0] - values[inner]) / math.log(abs(x[0] / x[inner]))


def _power_before_cliff(samples: Samples, cliff: float) -> float:
    """Of the outermost stretch on which it is steady. The last values before a cliff are often poor."""
    powers = -np.diff(samples.potential(cliff / 4.0 ** np.arange(1, 12))) / math.log(4)
    steady = np.flatnonzero((abs(np.diff(powers)) < STEADY_POWER) & (powers[1:] > 1))
    return float(powers[steady[0]]) if steady.size else np.inf


def require_moments(samples: Samples, power: float, n: int) -> None:
    """Rows 0 to n - 1 need the moments up to 2n - 1, and so a tail power above 2n."""
    least = power - POWER_NOISE
    if least <= 1:
        raise WeightError("the weight is not integrable: it does not decay at infinity; check its sign and support")
    if least <= 2 * n and _steepens(samples):
        raise WeightError(f"the rows up to n = {n} leave the range of a double; use n below {least / 2:.0f}")
    if least <= 2 * n:
        raise too_few_moments(power, n)


def _steepens(samples: Samples) -> bool:
    """Whether the farthest tail is still falling ever faster, as a log-normal does, so that it has all moments."""
    last = samples.x[-1 if abs(samples.x[-1]) > abs(samples.x[0]) else 0]
    inner, outer = np.diff(samples.potential(last * np.array([2.0**-40, 2.0**-20, 1])))
    return bool(abs(last) >= FAR_TAIL and outer > (1 + STEADY_POWER) * inner)


def too_few_moments(power: float, n: int) -> WeightError:
    largest = int(np.ceil((power - POWER_NOISE) / 2)) - 1
    way_out = f"the largest n that exists is {largest}" if largest > 0 else "no n exists, as it has no mean"
    return WeightError(
        f"the weight has too few moments: its tail is like |x|^-{power:.4g} and n = {n} needs the moments up to "
        f"{2 * n - 1}; {way_out}"
    )
