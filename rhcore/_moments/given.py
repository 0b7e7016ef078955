"""Reads moments in whatever kind of number they come, and keeps how well each is known.

The result is a read-only array of floats or of integers, or else of objects. Each of those is an int or a Fraction,
which is exact, a float, or a pair of a Fraction and the number of bits that it was rounded to.
"""

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np

from rhcore._arguments import refuse_missing
from rhcore._errors import InputError, InputTypeError
from rhcore._numeric import Array

Entry = int | Fraction | float | tuple[Fraction, int]

_DOUBLE_BITS = 53
_LARGEST_EXPONENT = 10**5  # of ten. A few characters could otherwise stand for a number that fills the memory
_MOST_AXES = 32
_SPARE_DIGITS, _DIGITS_PER_MOMENT = 40, 2  # for a closed form. Power moments on (0, 1) lose less than one each
_TRAILING_ZEROS = 8  # bits. Few numbers that were rounded end in more
_KINDS = "a real number, a fraction, or text such as '0.25' or '1/3'"


def checked_moments(m: object) -> Array:
    if not isinstance(m, list | tuple):  # whose entries are all looked at below
        refuse_missing(m, "m")
    array = np.array(m, order="C") if hasattr(m, "__array__") and not _has_columns_of_several_types(m) else None
    if array is None or not (array.dtype.kind in "iuf" and array.dtype.itemsize <= 8):
        array = _from_entries(*_flattened(np.array(m, object) if array is None and hasattr(m, "dtypes") else m))
    if not array.ndim or not array.shape[-1]:
        raise InputError("m must list the moments m[0], m[1], ... along its last axis, starting with the mass")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        place = int(np.argmin(np.isfinite(array)))
        raise _not_finite(place, array.shape, array.flat[place])
    array.flags.writeable = False
    return array


def value_and_bits(entry: Entry) -> tuple[Fraction, int]:
    """With 0 bits for an exact one."""
    return entry if isinstance(entry, tuple) else (Fraction(entry), _DOUBLE_BITS * isinstance(entry, float))


def _has_columns_of_several_types(m: Any) -> bool:
    """A data frame would turn them all into the widest."""
    return isinstance(types := getattr(m, "dtypes", None), Iterable) and len(set(types)) > 1


def _is_list(value: object) -> bool:
    if hasattr(value, "ndim"):
        return bool(value.ndim)
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def _as_list(value: Any) -> list[Any]:
    if not hasattr(value, "__array__"):
        return list(value)
    refuse_missing(value, "m")
    return list(np.asarray(value))


def _flattened(m: object) -> tuple[list[Any], tuple[int, ...]]:
    """The entries of nested lists, each still of its own type, and the shape. NumPy would give them a common type."""
    items, shape = [m], list[int]()
    while items and _is_list(items[0]) and len(shape) < _MOST_AXES:
        rows = [
            item if type(item) is list else _as_list(item) for item in items if type(item) is list or _is_list(item)
        ]
        if len(rows) < len(items) or len(set(map(len, rows))) > 1:
            raise InputError("each member of a batch needs the same number of moments; cut them to the shortest")
        shape.append(len(rows[0]))
        items = list(itertools.chain.from_iterable(rows))
    if not shape and isinstance(m, str | bytes | Mapping | Set):
        raise InputTypeError(f"m must be a list or an array of moments in order, not {type(m).__name__}")
    return items, tuple(shape)


def _from_entries(items: list[Any], shape: tuple[int, ...]) -> Array:
    types = set(map(type, items))
    if types <= {float, np.float64} or types in ({np.float32}, {np.float16}, {np.int64}):
        return np.array(items).reshape(shape)
    if types == {int} and max(map(abs, items)) < 2**63:
        return np.array(items, np.int64).reshape(shape)
    if types == {int, float} and all(math.isfinite(item) for item in items if type(item) is float):
        return np.array(items, object).reshape(shape)
    entries, bits = np.empty(len(items), object), _bits_of_multiprecision(items, types)
    for place, item in enumerate(items):
        try:
            entries[place] = _entry(item, bits, shape[-1] if shape else 1)
        except (OverflowError, FloatingPointError):
            raise _not_finite(place, shape, item) from None
        except (TypeError, ValueError, ZeroDivisionError, InvalidOperation):
            raise InputTypeError(f"{_name(place, shape)} must be {_KINDS}, not {item!r:.40}") from None
    return entries.reshape(shape)


def _name(place: int, shape: tuple[int, ...]) -> str:
    return f"m[{', '.join(map(str, np.unravel_index(place, shape)))}]" if shape else "m"


def _not_finite(place: int, shape: tuple[int, ...], item: object) -> InputError:
    return InputError(
        f"{_name(place, shape)} is {item!s:.40}, and a moment must be finite and within 1e±{_LARGEST_EXPONENT}; leave "
        "out those from there on, or take a unit in which they fit"
    )


def _entry(item: Any, bits: int, count: int) -> Entry:
    """`bits` is the precision of mpmath's numbers. It raises OverflowError for what is not finite."""
    if type(item) is int:
        return item
    if isinstance(item, np.ndarray) and not item.ndim:
        item = item[()]
    if isinstance(item, bool | np.timedelta64):
        raise TypeError
    if isinstance(item, float | np.floating):
        if not np.isfinite(item):
            raise OverflowError
        return float(item) if isinstance(item, float) else (_ratio(item), np.finfo(item.dtype).nmant + 1)
    if isinstance(item, numbers.Rational):  # SymPy's and gmpy2's too
        return Fraction(int(item.numerator), int(item.denominator))
    if isinstance(item, str):
        top, slash, bottom = item.replace("\N{MINUS SIGN}", "-").partition("/")
        return _from_decimal(Decimal(top)) / _from_decimal(Decimal(bottom if slash else 1))
    if isinstance(item, Decimal):
        return _from_decimal(item)
    if hasattr(item, "evalf") and not hasattr(item, "_mpf_"):  # a closed form in SymPy, such as sqrt(pi)/2
        item = item.evalf(_SPARE_DIGITS + _DIGITS_PER_MOMENT * count)
    if hasattr(item, "as_integer_ratio") and isinstance(getattr(item, "precision", None), int):  # gmpy2's floats
        return _ratio(item), item.precision
    if hasattr(item, "_mpf_"):
        return _from_binary(*item._mpf_), getattr(item, "_prec", bits)
    raise TypeError


def _ratio(item: Any) -> Fraction:
    return Fraction(*map(int, item.as_integer_ratio()))


def _from_decimal(number: Decimal) -> Fraction:
    if not number.is_finite() or abs(number.adjusted()) > _LARGEST_EXPONENT:
        raise OverflowError
    return Fraction(number)


def _from_binary(sign: int, mantissa: int, exponent: int, length: int) -> Fraction:
    """mpmath marks infinity and NaN by an exponent without a mantissa."""
    if (exponent and not mantissa) or abs(exponent + length) * math.log10(2) > _LARGEST_EXPONENT:
        raise OverflowError
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def _bits_of_multiprecision(items: list[Any], types: set[type]) -> int:
    """An mpmath number does not record its precision, and that of its context may have changed since.

    But rounded numbers fill their precision. So it is the longest mantissa, if most are about as long, or if the
    context could not have made it.
    """
    if not (kinds := {kind for kind in types if hasattr(kind, "_mpf_") and hasattr(kind, "context")}):
        return _DOUBLE_BITS
    given = [item for item in items if type(item) in kinds]
    lengths, current = sorted(int(item._mpf_[3]) for item in given if item) or [0], int(given[0].context.prec)
    are_full = lengths[len(lengths) // 2] >= max(lengths[-1], _DOUBLE_BITS) - _TRAILING_ZEROS
    return lengths[-1] if are_full else max(current, lengths[-1])
