"""Moments from a file, with all their digits and with what those digits leave open.

Whole numbers and fractions are exact. Decimals that are doubles, printed in full, are passed on as doubles, whose
rounding the moments' own error covers. Any other decimal is taken as written, but may have been rounded to its last
place: 0.5 looks no different from 0.333333. So the result is made again from moments that are moved by that much.
"""

import math
import random
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction

from rhcore._files.cells import shown, significant_digits
from rhcore._files.layout import Reading
from rhcore._files.rows import Reader
from rhcore._files.text import Text
from rhcore._files.weights import ROLES

_DIGITS_OF_A_DOUBLE = 17  # with 16, most doubles read back, but "%.15e" looks just the same and loses bits
_DIGITS_OF_A_SPREADSHEET = 15
_MOST_DIGITS = 10**5  # in a number written out in full; exact arithmetic on more would not end
_RANDOM_MOVES = 2


@dataclass(frozen=True, eq=False, repr=False)
class Rounded:
    value: Fraction
    precision: int

    def as_integer_ratio(self) -> tuple[int, int]:
        return self.value.as_integer_ratio()


@dataclass(frozen=True, eq=False, repr=False)
class Moments:
    """Each of the `values` may be off by its `doubts`, which are 0 for an exact one and for a float."""

    values: list[Fraction | float]
    doubts: list[Fraction]
    lines: list[int]
    chosen: list[int]

    def rounded(self) -> list["Fraction | float | Rounded"]:
        """Each that is in doubt with its number of bits, as `Weight.from_moments` takes a multiprecision number."""
        return [
            Rounded(Fraction(value), max(int(abs(Fraction(value)) / doubt).bit_length() - 1, 1)) if doubt else value
            for value, doubt in zip(self.values, self.doubts, strict=True)
        ]

    def moved(self) -> list[list[Fraction | float]]:
        """Other moments that would be written alike.

        The coefficients of an orthogonal polynomial alternate in sign if its zeros are positive, agree if they are
        negative, and alternate in pairs if they are symmetric. Moves with those signs matter most.
        """
        if not any(self.doubts):
            return []
        count, generator = len(self.values), random.Random(0)
        patterns = [[(-1) ** (k // period) for k in range(count)] for period in (1, 2, count)]
        patterns += [generator.choices((-1, 1), k=count) for _ in range(_RANDOM_MOVES)]
        return [
            [value + sign * doubt for value, doubt, sign in zip(self.values, self.doubts, signs, strict=True)]
            for signs in patterns
        ]


def read_moments(text: Text, reading: Reading, exact: bool) -> Moments:
    reader = Reader(text, reading, ROLES["moments"])
    found = reader.spellings()
    lines, words = [line for line, _ in found], [word for _, word in found]
    values: list[Fraction | float] = [_exactly(text, line, word) for line, word in found]
    doubts = [Fraction(0)] * len(words)
    decimals = {} if exact else _perhaps_rounded(words)
    digits = max((significant_digits(words[k]) for k in decimals), default=0)
    has_point = any("." in words[k] for k in decimals)
    if digits >= _DIGITS_OF_A_DOUBLE and has_point and all(map(_is_double, decimals.values())):
        values = [float(decimals[k]) if k in decimals else value for k, value in enumerate(values)]
    elif decimals:
        # Zeros at the end may have been left off. The writer kept either as many digits as the longest has, or as
        # many places, and the coarser of the two is assumed.
        places = {k: int(number.as_tuple().exponent) for k, number in decimals.items()}
        finest = min(places.values())
        for k, number in decimals.items():
            place = min(places[k], max(finest, number.adjusted() + 1 - digits))
            if words[k].lstrip("+-").isdecimal():
                place = number.adjusted() + 1 - _DIGITS_OF_A_SPREADSHEET
            doubts[k] = Fraction(10) ** place  # not half of it, as a number may be cut off, or rounded twice
    return Moments(values, doubts, lines, reader.chosen if len(reader.chosen) == 1 else [])


def _exactly(text: Text, line: int, word: str) -> Fraction:
    """By way of Decimal, since int() refuses more than 4300 digits."""
    exponent = word.partition("e")[2].lstrip("+-0")
    if len(exponent) > len(str(_MOST_DIGITS)) or len(word) + int(exponent or 0) > _MOST_DIGITS:
        raise text.error(line, f"{shown(word)} has more than {_MOST_DIGITS} digits when written out; use other units")
    above, _, below = word.partition("/")
    return Fraction(Decimal(above)) / Fraction(Decimal(below or 1))


def _perhaps_rounded(words: list[str]) -> dict[int, Decimal]:
    """The decimals by their place, unless all are whole. Very long whole numbers too, if all look rounded."""
    numbers = {k: number for k, word in enumerate(words) if "/" not in word and (number := Decimal(word))}
    decimals = {k: number for k, number in numbers.items() if "." in words[k] or "e" in words[k]}
    if all("e" not in words[k] and x == x.to_integral_value() and x.copy_abs() < 2**53 for k, x in decimals.items()):
        decimals = {}
    long = {k: x for k, x in numbers.items() if k not in decimals and x.copy_abs() >= 2**53}
    if all(Decimal(float(x)) == x or len(words[k].strip("+-0")) <= _DIGITS_OF_A_SPREADSHEET for k, x in long.items()):
        decimals |= long
    return decimals


def _is_double(number: Decimal) -> bool:
    """Whether printing the nearest double gives these digits."""
    double, digits = float(number), len(number.as_tuple().digits)
    return math.isfinite(double) and number in (Decimal(repr(double)), Context(digits).plus(Decimal(double)))
