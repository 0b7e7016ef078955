"""Checks of the arguments that the public functions share."""

import numbers
import operator
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._errors import AccuracyError, InputError, InputTypeError, SizeError
from rhcore._numeric import EPS, Array

METHODS = ("auto", "collocation", "series", "stieltjes")
LARGEST_DEGREE = 10**15  # a little below where a double stops telling n from n + 1
DEFAULT_LIMIT = 1e-9  # with no tolerance given, a weight's own rounding noise is accepted up to here
_SURELY_FITS = 2**28


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """An integer from `least` on. A whole float such as 1e6 counts."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputTypeError(f"{name} must be a whole number, not {value!r:.40}")
    number = operator.index(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}")
    if number > LARGEST_DEGREE:
        raise InputError(f"{name} must be at most {LARGEST_DEGREE:.0e}")
    return number


def real_number(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if number != number:
        raise InputError(f"{name} must be a real number, not {value!r:.40}")
    return number


def one_of(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r:.40}")
    return value


def finite_array(value: Any, name: str, *, allow_complex: bool = False, vector: bool = False) -> Array:
    """An array of finite doubles; with `vector`, one-dimensional and not empty."""
    try:
        array = np.asarray(value)
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputTypeError(f"{name} must be an array of numbers") from None
    if type(value).__name__ == "MaskedArray" and np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; remove or fill them first")
    if array.dtype.kind == "c" and not allow_complex:
        raise InputTypeError(f"{name} must be real")
    if vector and (array.ndim != 1 or array.size == 0):
        raise InputError(f"{name} must be a one-dimensional array with at least one entry, not of shape {array.shape}")
    if not np.isfinite(array).all():
        place = int(np.argmin(np.isfinite(array)))
        raise InputError(f"{name} must be finite, but entry {place} is {array.flat[place]}")
    return array


def require_memory(doubles: float, way_out: str) -> None:
    needed = 8 * doubles
    if needed > _SURELY_FITS and needed > (available := _machine_memory()):
        raise SizeError(f"this needs {needed / 1e9:.3g} GB and the machine has {available / 1e9:.3g} GB; {way_out}")


def _machine_memory() -> int:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        with open("/sys/fs/cgroup/memory.max") as limit:
            return min(memory, int(limit.read()))
    except (OSError, ValueError):
        return memory


@dataclass(frozen=True)
class Options:
    """How a job is to be done."""

    method: str = "auto"
    tol: float | None = None
    workers: int | None = None
    weights_only: bool = False  # a large rule may then leave its log and scaled weights empty

    @classmethod
    def checked(cls, method: Any = "auto", tol: Any = None, workers: Any = None) -> "Options":
        if tol is not None:
            tol = real_number(tol, "tol")
            if not 0 < tol < 1:
                raise InputError(f"tol must lie between 0 and 1, not {tol:g}")
            if tol < EPS:
                raise AccuracyError(f"tol={tol:g} is below the precision of a double; leave it out for full accuracy")
        workers = None if workers in (None, -1) else whole_number(workers, "workers")
        return cls(one_of(method, "method", METHODS), tol, workers)

    @property
    def target(self) -> float:
        """What each approximation aims for, leaving room for the errors of the others."""
        return max(EPS, (self.tol or 0) / 16)

    @property
    def limit(self) -> float:
        return self.tol or DEFAULT_LIMIT

    def enforce(self, error: float) -> None:
        if not error <= self.limit:
            raise AccuracyError(
                f"the estimated error is {error:.1e}, above tol={self.limit:g}; pass a larger tol, or a weight that "
                "is evaluated more accurately (a formula, with its singular points as breakpoints or exponents)"
            )
