"""Numbers as the user gave them, for `digits=`. Everything else works with the nearest doubles."""

import contextlib
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from rhcore._arguments import finite_array, real_number, refuse_missing
from rhcore._errors import FormulaError, InputError
from rhcore._formula.parser import as_formula, parse
from rhcore._numeric import Array
from rhcore._piece.symbolic.lowering import tree_of

Exact = Fraction | float | str  # a double is its own exact value, and text is a formula without a variable

_EXACT_IN_A_DOUBLE = 2**53
_LARGEST_EXPONENT = 10**5  # of two or ten. A few characters could otherwise fill the memory
_DIGITS_OF_A_CONSTANT = 4100  # beyond the planner's MOST_DIGITS
_CONSTANTS = {"pi": "pi", "e = exp(1)": "e"}  # mpmath's, by their names


def exact_number(given: Any, name: str) -> tuple[float, Exact]:
    """The nearest double, and the number itself."""
    if (type(given) is float and given == given) or (type(given) is int and abs(given) <= _EXACT_IN_A_DOUBLE):
        return (near := float(given)), near
    given = _CONSTANTS.get(getattr(given, "name", ""), given) if hasattr(given, "_mpf_") else given
    if (
        getattr(given, "is_number", False) and getattr(given, "is_finite", False) and not given.is_Number
    ):  # SymPy's pi/2
        given = as_formula(given, ())
    if isinstance(given, str):
        return _of_text(given, name)
    near = real_number(given, name)
    exact = as_fraction(given)
    return near, near if exact is None or exact == near else exact


def fraction_of_constant(given: Any) -> Fraction | None:
    """Of a constant such as mpmath's or SymPy's pi, with more digits than can be asked for."""
    if hasattr(given, "evalf"):
        return as_fraction(given.evalf(_DIGITS_OF_A_CONSTANT))
    return as_fraction(given(dps=_DIGITS_OF_A_CONSTANT)) if hasattr(given, "_mpf_") and callable(given) else None


def _of_text(text: str, name: str) -> tuple[float, Exact]:
    try:
        near = float(text)
    except ValueError:
        try:
            tree = tree_of(parse(text))
        except FormulaError:
            tree = None
        if tree is None or tree.op != "number":
            raise InputError(f"{name} must be a real number, or text such as '1/3' or 'pi', not {text!r:.40}") from None
        return tree.value, str(text)
    near = real_number(near, name)
    return near, as_fraction(Decimal(text)) or near


def as_fraction(given: Any) -> Fraction | None:
    """None if it is no finite number of a known type."""
    if isinstance(given, numbers.Rational):
        return Fraction(int(given.numerator), int(given.denominator))
    if hasattr(given, "_mpf_"):
        sign, mantissa, exponent, length = given._mpf_
        is_in_range = abs(exponent + length) < _LARGEST_EXPONENT and (mantissa or not exponent)
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent) if is_in_range else None
    if isinstance(given, Decimal) and abs(given.adjusted()) > _LARGEST_EXPONENT:
        return None
    with contextlib.suppress(AttributeError, OverflowError, ValueError):
        return Fraction(*map(int, given.as_integer_ratio()))
    return None


def exact_array(given: Any, name: str, vector: bool = True) -> tuple[Array, tuple[Exact, ...] | None]:
    """A read-only array of doubles; and its entries in C order, unless those doubles are exact."""
    refuse_missing(given, name)
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        array = None
    exact: tuple[Exact, ...] | None = None
    if array is not None and array.size and _may_be_rounded(array):
        entries = np.asarray(given, object) if array.dtype.kind in "US" else array  # or floats would become text
        pairs = [exact_number(each, f"each entry of {name}") for each in entries.flat]
        given, exact = np.reshape([near for near, _ in pairs], array.shape), tuple(each for _, each in pairs)
    doubles = finite_array(given if array is None or exact else array, name, vector=vector).copy()
    doubles.flags.writeable = False
    return doubles, exact if exact and not all(isinstance(each, float) for each in exact) else None


def _may_be_rounded(array: Array) -> bool:
    if array.dtype.kind in "iu":
        return not -_EXACT_IN_A_DOUBLE <= int(array.min()) <= int(array.max()) <= _EXACT_IN_A_DOUBLE
    return array.dtype.kind in "OU"
