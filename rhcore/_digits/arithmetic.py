"""The two libraries, their working precision, and the conversions between their numbers.

A weight is evaluated in balls (`arb`), whose radii show any cancellation. Recurrences run in plain floating point
(`arf`), since radii grow along them even where errors do not.
"""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from rhcore._errors import MethodError
from rhcore._numeric import TINY, Array

try:
    import mpmath
    from flint import acb_poly, arb, arb_poly, arf, ctx, fmpq
except ImportError as missing:
    raise MethodError(
        f"digits= needs python-flint and mpmath, and {missing.name or 'one'} is missing; run "
        "`pip install python-flint mpmath`, or install rhcore with its extra, as in `pip install '.[digits]'`"
    ) from None

__all__ = ["acb_poly", "arb", "arb_poly", "arf", "ctx", "mpmath"]

BITS_PER_DIGIT = math.log2(10)
_LEAST_LOG = -1e300

_Result = TypeVar("_Result")
_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_lock)


@contextlib.contextmanager
def precision(bits: int) -> Iterator[None]:
    """Of both libraries. Each has one setting for all threads, so jobs take turns."""
    with _lock:
        before = ctx.prec, mpmath.mp.prec
        try:
            ctx.prec = mpmath.mp.prec = bits
            yield
        finally:
            ctx.prec, mpmath.mp.prec = before


def at_precision(bits: int, function: Callable[[], _Result]) -> _Result:
    """A quicker form for FLINT alone, within `precision`."""
    before, ctx.prec = ctx.prec, bits
    try:
        return function()
    finally:
        ctx.prec = before


def ball(value: Fraction | float) -> arb:
    return arb(fmpq(value.numerator, value.denominator)) if isinstance(value, Fraction) else arb(value)


def middle(value: arb) -> arf:
    return arf(value.mid().man_exp()) if value.is_finite() else arf(math.nan)


def vector(values: Iterable[Any]) -> Array:
    return np.array([*values], object)


def root(value: arf) -> arf:
    return middle(arb(value).sqrt())


def log_size(value: arb | arf) -> float:
    """log |value| as a double, whatever its range."""
    if TINY < (size := abs(float(value))) < math.inf:
        return math.log(size)
    mantissa, exponent = map(int, (value.mid() if isinstance(value, arb) else value).man_exp())
    if not mantissa:
        return -math.inf
    return math.log(abs(mantissa)) + min(max(exponent, _LEAST_LOG), -_LEAST_LOG) * math.log(2)


def to_mpmath(value: arb | arf) -> Any:
    """Rounded to the working precision."""
    return mpmath.mpf(tuple(map(int, (value.mid() if isinstance(value, arb) else value).man_exp())))


def from_mpmath(value: Any) -> arb:
    if not mpmath.isfinite(value):
        return arb(float(value))
    sign, mantissa, exponent, _ = value._mpf_
    return arb(arf((-int(mantissa) if sign else int(mantissa), int(exponent))))
