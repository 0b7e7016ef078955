"""The columns of a result with --digits: as text with all of them, or as literals of a wide floating-point type."""

from typing import Any, NamedTuple

import numpy as np

from rhcore._errors import RangeError
from rhcore._numeric import Array

SPARE_DIGITS = 2  # that are written beyond those asked for, so that rounding to text loses none of those
_LITERAL_DIGITS = 40  # more than tell any two numbers of 113 bits apart
_WIDEST_EXPONENT = 4931  # of ten, in both wide types


class RealType(NamedTuple):
    """`digits` are enough to round to it. The rest is how C and Fortran name it and mark its literals."""

    digits: int
    c: str
    c_suffix: str
    fortran: str


# Long double has 64 bits on x86, and 113 on some other processors.
REAL_TYPES = {
    "double": RealType(17, "double", "", "real64"),
    "long-double": RealType(36, "long double", "L", "c_long_double"),
    "quad": RealType(36, "_Float128", "f128", "real128"),
}
_DIGITS_OF_A_DOUBLE = 17


def type_for(name: str | None, digits: int | None) -> RealType:
    return REAL_TYPES[name or ("quad" if (digits or 0) > _DIGITS_OF_A_DOUBLE else "double")]


def as_text(value: Any, digits: int) -> str:
    """Of an mpmath number, in Python's spelling."""
    text: str = value.context.nstr(value, digits, strip_zeros=False)
    return text.lstrip("+") + "0" * text.endswith(".")


def as_texts(column: Array, digits: int) -> Array:
    return np.array([as_text(value, digits + SPARE_DIGITS) for value in column], object)


def as_literals(name: str, column: Array, digits: int) -> Array:
    """A number below the type's range becomes 0, as compilers refuse it."""
    sizes = [value.context.log10(abs(value)) if value else 0 for value in column]
    if not sizes or not max(sizes) < _WIDEST_EXPONENT:
        raise RangeError(f"the column {name} is empty or overflows, so it cannot be source code; try --normalize")
    kept = [value if size > -_WIDEST_EXPONENT else 0 * value for value, size in zip(column, sizes, strict=True)]
    return np.array([as_text(value, min(digits + SPARE_DIGITS, _LITERAL_DIGITS)) for value in kept], object)
