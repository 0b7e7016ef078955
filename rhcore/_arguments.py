"""Checks of the arguments that the public functions share."""

import numbers
import operator
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import AccuracyError, InputError, InputTypeError, SizeError
from rhcore._machine import memory_limit
from rhcore._numeric import EPS, Array

METHODS = ("auto", "collocation", "multilevel", "series", "stieltjes")
LARGEST_DEGREE = 10**15  # a little below where a double stops telling n from n + 1
DEFAULT_LIMIT = 1e-9  # with no tolerance given, a weight's own rounding noise is accepted up to here
_LIMIT_PER_NODE = 1e-14
_SURELY_FITS = 2**28
_NEVER_MISSING = frozenset({float, int, complex, str, np.float64, np.float32, np.int64, np.complex128})


def refuse_missing(value: object, name: str) -> None:
    """Refuse a masked entry, NaT or pandas' NA anywhere in a number, an array or nested lists of them.

    Call it before any conversion: that drops a mask, and makes -9.2e18 of NaT.
    """
    pending, seen = [value], {}  # `seen` keeps each item alive, so that its id stays its own
    while pending:
        item = pending.pop()
        if type(item) in _NEVER_MISSING or id(item) in seen:
            continue
        seen[id(item)] = item
        if type(item).__name__ in ("NAType", "NaTType"):
            raise InputError(f"{name} has a missing value ({item}); remove or fill it first")
        if hasattr(item, "__array__"):
            try:
                array = np.asanyarray(item)
            except (TypeError, ValueError, RuntimeError):  # as for a number on a GPU, which float() may still take
                continue
            item = _entries_to_inspect(array, name)
        if isinstance(item, list | tuple | deque) and not _NEVER_MISSING.issuperset(map(type, item)):
            pending += item


def _entries_to_inspect(array: Array, name: str) -> list[Any]:
    """Refuse what the array itself marks as missing. Only one of objects can hide more."""
    mask = np.asarray(getattr(array, "mask", False))  # not by numpy.ma, which is slow to import
    if mask.dtype.kind == "b" and mask.any():
        raise InputError(f"{name} has masked entries; remove or fill them first")
    if array.dtype.kind in "mM" and np.isnat(array).any():
        raise InputError(f"{name} has a missing value (NaT); remove or fill it first")
    return list(array.flat) if array.dtype.kind == "O" else []


def whole_number(value: object, name: str, least: int = 1) -> int:
    """An integer from `least` on. A whole float such as 1e6 counts."""
    if type(value) is int and least <= value <= LARGEST_DEGREE:
        return value
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
        refuse_missing(value, name)
        raise InputTypeError(f"{name} must be a whole number, not {value!r:.40}")
    number = operator.index(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}")
    if number > LARGEST_DEGREE:
        raise InputError(f"{name} must be at most {LARGEST_DEGREE:.0e}")
    return number


def real_number(value: Any, name: str) -> float:
    if type(value) not in _NEVER_MISSING:
        refuse_missing(value, name)
    try:
        # float() of a NumPy complex number would drop its imaginary part.
        number = np.nan if isinstance(value, np.complexfloating) and value.imag else float(value)
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if number != number:
        raise InputError(f"{name} must be a real number, not {value!r:.40}")
    return number


def one_of(value: object, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r:.40}")
    return value


def finite_array(value: object, name: str, *, allow_complex: bool = False, vector: bool = False) -> Array:
    """An array of finite doubles; with `vector`, one-dimensional and not empty."""
    if type(value) is not np.ndarray or value.dtype.kind in "mMO":
        refuse_missing(value, name)
    try:
        array = np.asarray(value)
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputTypeError(f"{name} must be an array of numbers") from None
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
    if needed > _SURELY_FITS and needed > (available := memory_limit()):
        raise SizeError(
            f"this needs {needed / 1e9:.3g} GB and the machine allows this process {available / 1e9:.3g} GB; {way_out}"
        )


@dataclass(frozen=True)
class Options:
    """How a job is to be done."""

    method: str = "auto"
    tol: float | None = None
    workers: int | None = None
    weights_only: bool = False  # a large rule may then leave its log and scaled weights empty

    @classmethod
    def checked(cls, method: object = "auto", tol: object = None, workers: object = None) -> "Options":
        if tol is None and workers is None and method is _DEFAULTS.method:
            return _DEFAULTS
        if tol is not None:
            tol = real_number(tol, "tol")
            if not 0 < tol < 1:
                raise InputError(f"tol must lie between 0 and 1, not {tol:g}")
            if tol < EPS:
                raise AccuracyError(f"tol={tol:g} is below the precision of a double; leave it out for full accuracy")
        is_all = workers is None or (isinstance(workers, int | float | np.int64 | np.int32) and workers == -1)
        workers = None if is_all else whole_number(workers, "workers")
        return cls(one_of(method, "method", METHODS), tol, workers)

    @cached_property
    def target(self) -> float:
        """What each approximation aims for, leaving room for the errors of the others."""
        return max(EPS, (self.tol or 0) / 16)

    @cached_property
    def limit(self) -> float:
        return self.tol or DEFAULT_LIMIT

    def enforce(self, error: float, nodes: int = 0) -> None:
        """The weights of a very large rule may each have gathered some roundings for every node."""
        if not error <= (self.tol or max(DEFAULT_LIMIT, _LIMIT_PER_NODE * nodes)):
            raise AccuracyError(
                f"the estimated error is {error:.1e}, above tol={self.limit:g}; pass a larger tol, or a weight that "
                "is evaluated more accurately (a formula, with its singular points as breakpoints or exponents)"
            )


_DEFAULTS = Options()
