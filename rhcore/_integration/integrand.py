"""The user's f, as a function of arrays that may overflow, and the sums that are made of its values."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rhcore._errors import InputError, InputTypeError, RHCoreError
from rhcore._measure.sources import as_tree
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._piece.callables import vectorised
from rhcore._piece.symbolic.evaluators import ArrayEvaluator

ROUNDING = 4 * EPS  # of a sum, relative to the sizes of its terms, with that of f itself
_BESIDE_ZERO = 1e-60, -1e-60, 1e-40


class Estimate(NamedTuple):
    """Each array has an entry for each component of f. `size` is the integral of |f|, and `n` the number of nodes.

    `doubt` says what limits the accuracy, and the way out.
    """

    value: Array
    error: Array
    size: Array
    n: int
    doubt: str = "that is the rounding of the weight and of f; pass a larger tol"

    def plus(self, other: "Estimate") -> "Estimate":
        """For the sum of the two measures. It has the doubt of the larger error."""
        doubt = other.doubt if other.error.max() > self.error.max() else self.doubt
        sums = self.value + other.value, self.error + other.error, self.size + other.size
        return Estimate(*sums, self.n + other.n, doubt)

    def is_within(self, tol: float) -> bool:
        return bool((self.error <= tol * abs(self.value)).all())


class Integrand:
    """f at one-dimensional x, as [point, component]. Where f raises an arithmetic error, or is masked, it is NaN."""

    def __init__(self, f: Any) -> None:
        self.calls = self.evaluations = 0
        self.shape: tuple[int, ...] | None = None  # of one value
        self.has_varied = False
        self._first: Array | None = None
        self._takes_arrays, self._failure = True, ""
        if type(f).__name__ == "LowLevelCallable":
            f = vectorised(f, "f")
        elif (isinstance(f, str) or not callable(f)) and (tree := as_tree(f, "f")) is not None:
            f = partial(_values_of_formula, ArrayEvaluator(tree))
        if not callable(f):
            raise InputTypeError(
                f"f must be a function of x or a formula, not {type(f).__name__}; the weight is second"
            )
        self._f = f

    def __call__(self, x: Array) -> Array:
        values = self._of_array(x) if self._takes_arrays else None
        if values is None:
            self._takes_arrays, values = False, self._one_by_one(x)
        self.shape = values.shape[1:]
        if not values.size:
            raise InputError("f must return at least one number for each x")
        values = values.reshape(len(x), -1)
        if not self.has_varied:
            self._first = values[0] if self._first is None else self._first
            self.has_varied = bool((values != self._first).any())
        return values

    def _call(self, x: Any, count: int) -> Any:
        self.calls, self.evaluations = self.calls + 1, self.evaluations + count
        return self._f(x)

    def _of_array(self, x: Array) -> Array | None:
        """With the points along the first axis. f may have put them last, as np.array([x, x**2]) does."""
        try:
            values = _as_numbers(self._call(x.copy(), len(x)))
        except RHCoreError:
            raise
        except Exception:  # if that is not for the array's sake, f will raise it again for a number
            self.evaluations -= len(x)
            return None
        if self.shape == () and values.shape == x.shape:
            return values
        axes = [axis for axis, length in enumerate(values.shape) if length == len(x)]
        if self.shape is None and axes:  # the axis may be one of f's own, which has that length by chance
            try:
                self.shape = _as_numbers(self._call(x[len(x) // 2], 1)).shape
            except Exception:
                self.shape = np.moveaxis(values, axes[0], 0).shape[1:]
        fitting = [moved for axis in axes if (moved := np.moveaxis(values, axis, 0)).shape[1:] == self.shape]
        if len(fitting) > 1 and len(x) > 1:  # one point, and then the rest, tell the axes apart
            parts = [self._of_array(part) for part in np.split(x, [1])]
            return None if any(part is None for part in parts) else np.concatenate(parts)  # type: ignore[arg-type]
        return fitting[0] if fitting else None

    def _one_by_one(self, x: Array) -> Array:
        found: list[Any] = []
        for point in x:
            try:
                found.append(self._f(point))
            except RHCoreError:
                raise
            except (ArithmeticError, ValueError) as error:
                found.append(_UNDEFINED)
                self._failure = f" (it raised {error!r})"
        self.calls, self.evaluations = self.calls + len(x), self.evaluations + len(x)
        shape = next((np.shape(value) for value in found if value is not _UNDEFINED), self.shape or ())
        try:
            values = _as_numbers([np.full(shape, np.nan) if value is _UNDEFINED else value for value in found])
        except ValueError as error:
            if isinstance(error, RHCoreError):
                raise
            values = None
        if values is None or self.shape not in (None, shape):
            raise InputError("f must return a number, or an array of one shape, for every x")
        return values

    def finite(self, x: Array) -> Array:
        """Refuses where it is not."""
        values = self(x)
        if not (is_finite := np.isfinite(values).all(axis=1)).all():
            raise self.undefined_at(x[~is_finite][0])
        return values

    def undefined_at(self, x: float) -> InputError:
        return InputError(
            f"f is not finite at x = {x:.17g}{self._failure}, where the weight has mass; restrict the support, or if "
            "f only overflows or is singular there, move that factor of it into the weight's formula"
        )


_UNDEFINED = object()


def _values_of_formula(formula: ArrayEvaluator, x: Array) -> Array:
    """With its limit at 0 if it is 0/0 there, since a node or a point mass is so often at 0."""
    values = formula(np.asarray(x, EXTENDED)).astype(float)
    if np.isnan(values).any() and (is_open := np.isnan(values) & (x == 0)).any():
        beside = formula(np.array(_BESIDE_ZERO, EXTENDED)).astype(float)
        return np.where(is_open & (np.ptp(beside) <= EPS * abs(beside[0])), beside[0], values)
    return values


def _as_numbers(returned: Any) -> Array:
    if type(returned).__name__.startswith("Masked"):
        returned = np.where(returned.mask, np.nan, returned.data)
    values = np.asarray(returned)
    if values.dtype.kind == "O":
        try:
            values = np.reshape([complex(value + 0) for value in values.flat], values.shape)
            values = values if values.imag.any() else values.real
        except TypeError:
            pass
    if values.dtype.kind not in "biufc":
        raise InputTypeError("f must return numbers")
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def weighted(values: Array, log_masses: Array) -> Array:
    """values[..., component] times the masses, which may underflow where the product does not."""
    roots = np.exp(log_masses / 2).astype(float, copy=False)[..., None]
    return values * roots * roots


def total(terms: Array) -> Array:
    """Over the first axis, pairwise."""
    return np.ascontiguousarray(terms.T).sum(axis=-1)
