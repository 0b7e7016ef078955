"""NumPy's polynomial series in ball arithmetic. NumPy itself rounds their domains and recurrences to doubles."""

from typing import Any

import numpy as np

from rhcore._digits.arithmetic import arb
from rhcore._digits.density import Factor
from rhcore._piece.symbolic.polynomials import recurrence_of


def exact_series(given: Any) -> Factor | None:
    """None if it is no series of floats in a known basis."""
    if not hasattr(given, "mapparms") or given.coef.dtype.kind != "f" or not (recurrence := recurrence_of(given)):
        return None
    coefficients, (lo, hi), (first, last) = (
        [arb(each) for each in np.asarray(numbers, float).tolist()]
        for numbers in (given.coef, given.domain, given.window)
    )

    def value(x: arb) -> arb:
        t, total, now, before = first + (last - first) * (x - lo) / (hi - lo), arb(0), arb(1), arb(0)
        for k, coefficient in enumerate(coefficients):
            slope, constant, back, divisor = recurrence(k)
            total, now, before = (
                total + coefficient * now,
                ((slope * t + constant) * now - back * before) / divisor,
                now,
            )
        return total

    return value
