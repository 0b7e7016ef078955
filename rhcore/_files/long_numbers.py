"""The numbers in a file that was written with --digits."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from rhcore._errors import MethodError
from rhcore._numeric import Array

_KEPT_DIGITS = 10  # beyond those that the file states


def _mpmath() -> Any:
    try:
        import mpmath
    except ImportError:
        raise MethodError(
            "this file has more digits than a double, which needs mpmath; run `pip install mpmath`"
        ) from None
    return mpmath


def long_numbers(texts: Iterable[Any], digits: int) -> Array:
    """As mpmath's, whatever its precision is set to."""
    mpmath, bits = _mpmath(), math.ceil((digits + _KEPT_DIGITS) * math.log2(10))
    return np.array([mpmath.mpf(str(text), prec=bits) for text in texts], object)


def logarithms(values: Array, digits: int) -> Array:
    mpmath = _mpmath()
    return np.array([mpmath.ln(value, dps=digits + _KEPT_DIGITS) for value in values], object)
