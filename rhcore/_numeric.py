"""Number types and conventions that every layer shares."""

import functools
import math
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from rhcore._kernels.golub_welsch import EXTENDED_IS_DOUBLE

Array = NDArray[Any]
Real = float | np.floating[Any]  # one number, which may be in extended precision
Origin = (
    float | Array
)  # of points that are origin + offset: one double, or an array that broadcasts against the offsets

EPS = float(np.finfo(float).eps)
# The kernels' type for extra precision: eleven more bits on x86, and none on macOS arm64. Nothing may rely on its
# range, and an error estimate counts its rounding as EXTENDED_EPS.
EXTENDED: type[np.floating[Any]] = np.float64 if EXTENDED_IS_DOUBLE else np.longdouble
EXTENDED_EPS = float(np.finfo(EXTENDED).eps)
# A Chebyshev series of Q, or of what follows from it, may end in a plateau this high and still be taken for resolved.
LARGEST_SERIES_NOISE = 1e-10
TINY = 1e-300  # a little above where doubles start to lose digits; also what keeps a divisor from being 0
LOG_2 = np.log(EXTENDED(2))
LOG_LARGEST = float(np.log(np.finfo(float).max))
LOG_SMALLEST = float(np.log(np.finfo(float).tiny))

_ERRSTATE_IS_REENTRANT = int(np.__version__.partition(".")[0]) >= 2  # as a decorator, which is then the quickest way
_UP_CLOSE = np.linspace(-0.5, 0.5, 12)
_LARGEST_EXPONENT = 1e15  # still a whole number in a double

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def quiet(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Run without NumPy's floating-point warnings: probing a weight overflows by design, and results are checked."""
    if _ERRSTATE_IS_REENTRANT:
        return np.errstate(all="ignore")(function)

    @functools.wraps(function)
    def run(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return run


def short(error: Any) -> str:
    """An error with two digits. That of a result with `digits` is mpmath's, and may be below any double."""
    return error.context.nstr(error, 2, strip_zeros=False, max_fixed=0) if hasattr(error, "_mpf_") else f"{error:.1e}"


def runs_of(mask: Array) -> Array:
    """The first and stop index of each run of true entries, one run to a row."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def noise_up_close(function: Callable[[Array], Array], middles: Array, lengths: Array | float) -> Array:
    """The largest fifth difference on a stretch about each middle. On a short one, only noise has any."""
    values = function(middles[:, None] + np.asarray(lengths)[..., None] * _UP_CLOSE)
    for _ in range(5):
        values = values[..., 1:] - values[..., :-1]
    return np.maximum.reduce(abs(values), axis=-1).astype(float, copy=False)


def split_exponential(logarithm: Array) -> tuple[Array, Array]:
    """exp(logarithm) as mantissa * 2^exponent, both in doubles."""
    exponent = np.rint(np.clip(np.real(logarithm) / LOG_2, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    mantissa = np.exp(logarithm - log_of_power_of_two(exponent))
    return mantissa.astype(complex if np.iscomplexobj(mantissa) else float), exponent.astype(float)


def log_sum(logarithms: Array) -> np.floating[Any]:
    """log sum exp, without overflow."""
    top = logarithms.max(initial=-np.inf)
    return top + np.log(np.exp(logarithms - top).sum())


def looks_rounded(value: float) -> bool:
    """A double with a short mantissa, such as 3.0 or 0.25, is taken to be exact."""
    return math.isfinite(value) and (math.frexp(value)[0] * 2**24) % 1 != 0


def log_of_power_of_two(exponents: Array) -> Array:
    """In extended precision. Before NumPy 2, an extended number times an array of doubles is only a double."""
    return exponents.astype(EXTENDED) * LOG_2
