"""Which moments a tail like a power has."""

import numpy as np

from rhcore._errors import WeightError

STEADY_POWER = 0.01  # the most by which a tail's power may change from one stretch to the next
POWER_NOISE = 1e-6  # a power that close above a whole number counts as that number


def too_few_moments(power: float, n: int) -> WeightError:
    largest = int(np.ceil((power - POWER_NOISE) / 2)) - 1
    way_out = f"the largest n that exists is {largest}" if largest > 0 else "no n exists, as it has no mean"
    return WeightError(
        f"the weight has too few moments: its tail is like |x|^-{power:.4g} and n = {n} needs the moments up to "
        f"{2 * n - 1}; {way_out}"
    )
