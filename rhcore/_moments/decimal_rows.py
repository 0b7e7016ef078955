"""The modified Chebyshev algorithm with as many digits as the moments need.

It is that of src_c/moments/rows.c, where the formulas stand, in the same variable y and the same monic basis Q.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np

from rhcore._atoms.rotations import decimal_context, decimal_logs
from rhcore._errors import AccuracyError, report_progress, warn
from rhcore._moments.rows import UncertainRows, centre_of, random_signs
from rhcore._numeric import Array

_FIRST_DIGITS, _MORE_DIGITS = 50, 20
_AGREEMENT = Decimal("1e-18")  # of two runs. The longer one is then right to more than a pair of doubles
_GRADIENT_DIGITS = 19
_BLIND_GROWTH = 3  # of the digits from one attempt to the next, until there is a forecast
_TELLING_ROWS, _SPARE_SHARE = 4, 1.1  # rows that an attempt must gain for a forecast, and what is added to that
_DIGITS_PER_STEP = 200  # a step is one mixed moment. Beyond so many digits, its time grows like their square
_STEPS_PER_MINUTE, _MOST_STEPS = 4e7, 2e8
_PRIME = 31415926535897932384626433832843  # with no pattern that a moment might share


class TooManyDigitsError(AccuracyError):
    """Unlike other refusals, it is not worth trying smaller jobs to say which would pass."""


@dataclass(frozen=True, eq=False, repr=False)
class ExactMoments:
    """Each of the `values` may be off by its `uncertainty`."""

    values: list[Fraction]
    uncertainty: list[Fraction]
    basis: str
    support: tuple[float, float]

    def converted(self, values: list[Fraction], number: Callable[[Fraction], Any]) -> tuple[Array, Array | None]:
        """The moments of Q and its couplings, in the arithmetic of `number`."""
        moments, degrees = np.array([number(value) for value in values], object), range(1, len(values) + 2)
        if self.basis == "power":
            return moments, None
        if self.basis == "chebyshev":
            couplings = growth = [Fraction(2 if k == 1 else 1) for k in degrees]
        else:
            couplings = [Fraction(4 * k * k, 4 * k * k - 1) for k in degrees]
            growth = [Fraction(2 * k, 2 * k - 1) for k in degrees]
        leading = np.cumprod(np.array([number(each) for each in (Fraction(1), *growth[: len(values) - 1])], object))
        return moments * leading, np.array([number(each) for each in (Fraction(0), *couplings)], object)

    def singularity(self) -> tuple[int, int | None] | None:
        """The first k at which pi_k has norm 0, if any; and the first moment that its k zeros then do not have.

        No number of digits shows that something is exactly zero, but its remainder by a large prime does.
        """

        def remainder(value: Fraction) -> int:
            return value.numerator * pow(value.denominator, -1, _PRIME) % _PRIME

        moments, couplings = self.converted(self.values, remainder)
        steps = _chebyshev(moments, couplings, lambda p, q: p * pow(q, -1, _PRIME) % _PRIME, lambda s: s % _PRIME)
        for k, (_, _, mixed) in enumerate(steps):
            if not mixed[0]:
                return k, next((2 * k + offset for offset, value in enumerate(mixed) if value), None)
        return None


def _chebyshev(
    moments: Array, couplings: Array | None, divide: Callable[[Any, Any], Any], reduce: Callable[[Array], Array]
) -> Iterator[tuple[Any, Any, Array]]:
    """a_k, b_k and the mixed moments s[k, k:] for each row in turn, up to one with b_k = 0."""
    now, before = reduce(moments), np.zeros(len(moments) + 2, object)
    a = ratio = now[0] * 0
    for k in range((len(moments) + 1) // 2):
        b = divide(now[0], before[0] if k else now[0]) if now[0] else now[0]
        if len(now) > 1 and b:
            last_ratio, ratio = ratio, divide(now[1], now[0])
            a = ratio - last_ratio
        yield a, b, now
        if not b:
            return
        following = now[2:] - a * now[1:-1] - b * before[2:-2]
        if couplings is not None:
            following += couplings[k + 1 : k + 1 + len(following)] * now[:-2]
        before, now = now, reduce(following)


def _decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator


def _run(moments: ExactMoments, digits: int, rows: int) -> tuple[list[Decimal], list[Decimal]]:
    """Up to the first b that is not positive."""
    a, b = [], []
    with localcontext(decimal_context(digits)):
        # With a factor whose digits never end, two runs cannot agree merely because both have dropped the same tail.
        values, couplings = moments.converted(moments.values[: 2 * rows], _decimal)
        for a_k, b_k, _ in _chebyshev(values / 7, couplings, lambda p, q: p / q, lambda s: s):
            a.append(a_k)
            b.append(b_k)
            if not b_k > 0:
                break
            report_progress("moments", len(b) / rows)
    return a, b


def _agreeing_rows(short: tuple[list[Decimal], list[Decimal]], long: tuple[list[Decimal], list[Decimal]]) -> int:
    for k, (a, b, better_a, better_b) in enumerate(zip(*short, *long, strict=False)):
        square = abs(long[1][k or 1]) if len(long[1]) > 1 else better_a * better_a or Decimal(1)  # of a's scale
        if not (abs(b - better_b) < _AGREEMENT * abs(better_b) and (a - better_a) ** 2 <= _AGREEMENT**2 * square):
            return k
    return min(len(short[0]), len(long[0]))


def _converged(moments: ExactMoments) -> tuple[list[Decimal], list[Decimal]]:
    """The rows in y, up to the first b that is not positive. The digits rise until two runs agree."""
    rows = wanted = (len(moments.values) + 1) // 2
    digits, earlier, has_warned = _FIRST_DIGITS, None, False
    while True:
        steps = 2 * rows**2 * (1 + (digits / _DIGITS_PER_STEP) ** 2)
        if steps > _MOST_STEPS:
            raise TooManyDigitsError(
                f"{rows} rows from these moments would take too long, with the {digits} digits that they seem to need; "
                "ask for a smaller n, or give Chebyshev or Legendre moments on the least interval that holds the weight"
            )
        if steps > _STEPS_PER_MINUTE and not has_warned:
            has_warned = True
            warn(f"{rows} rows from these moments need {digits} digits, and may take a few minutes")
        short = _run(moments, digits, rows)
        a, b = _run(moments, digits + _MORE_DIGITS, len(short[1]))
        agreeing = _agreeing_rows(short, (a, b))
        if agreeing == len(b):
            return ([*a, a[-1]], [*b, Decimal(0)]) if len(b) < wanted and b[-1] > 0 else (a, b)
        if singular := replace(moments, values=moments.values[: 2 * agreeing + 1]).singularity():
            rows = singular[0]
            continue
        following = _BLIND_GROWTH * digits
        if earlier and agreeing > earlier[1] + _TELLING_ROWS:  # most moments lose as many digits for each row
            per_row = (digits - earlier[0]) / (agreeing - earlier[1])
            following = digits + _MORE_DIGITS + round(_SPARE_SHARE * per_row * (rows - agreeing))
        digits, earlier = following, (digits, agreeing)


def _changes(moments: ExactMoments, a: list[Decimal], b: list[Decimal], unit: Decimal) -> Array:
    """Those of `UncertainRows`."""
    if not any(moments.uncertainty):
        return np.zeros((1, 2, len(a)))
    count = len(moments.values)
    uncertainty, couplings = moments.converted(moments.uncertainty, _decimal)
    uncertainty /= _decimal(moments.values[0])

    def times_linear(p: Array, root: Decimal) -> Array:
        product = np.append(0, p) - root * np.append(p, 0)
        if couplings is not None:
            product[:-2] += couplings[1 : len(p)] * p[1:]
        return product

    effects = np.zeros((2, len(a), count))  # of each moment on each a and log b
    square, last_square, cross = np.array([Decimal(1)]), np.zeros(1, object), np.zeros(2, object)
    for k in range(len(a)):
        effects[1, k, : 2 * k + 1] = (square - last_square) * uncertainty[: 2 * k + 1]
        if 2 * k + 1 == count or not b[k] > 0:
            break
        gradient = times_linear(square, +a[k]) - 2 * cross
        effects[0, k, : 2 * k + 2] = gradient * uncertainty[: 2 * k + 2] * unit
        if k + 1 == len(a) or not b[k + 1]:
            break
        following = (times_linear(gradient, +a[k]) + +b[k] * np.append(last_square, [0, 0])) / +b[k + 1]
        square, last_square, cross = following, np.append(square, [0, 0]), np.append(cross + gradient, [0, 0])
    worst = np.copysign(1, [effects[0, min(len(a), count // 2) - 1], effects[1, -1]])
    return np.array([abs(effects).sum(axis=2), *(effects @ signs for signs in (*worst, *random_signs(count)))])


def _pairs(values: list[Decimal]) -> Array:
    return np.array([(float(value), float(value - Decimal(float(value)))) for value in values])


def decimal_rows_of(moments: ExactMoments) -> tuple[UncertainRows, int]:
    """The rows up to the first b that is not positive, and the sign of the last b, which a double may have lost."""
    with localcontext(decimal_context(_FIRST_DIGITS)):
        a, b = _converged(moments)
    lo, hi = map(Decimal, (-2, 2) if moments.basis == "power" else moments.support)
    with localcontext(decimal_context(_GRADIENT_DIGITS)):
        changes = _changes(moments, a, b, (hi - lo) / 4)
    with localcontext(decimal_context(2 * _FIRST_DIGITS)):
        origin, unit = (lo + hi) / 2, (hi - lo) / 4
        lone_width = 0.0 if moments.basis == "power" and a[0] else float(unit)
        a, b = [origin + unit * value for value in a], [Decimal(1), *(unit * unit * value for value in b[1:])]
        centre = centre_of(np.array(a, float), np.array(b, float))
        log_mass = decimal_logs([_decimal(moments.values[0])])[0]
        rows = UncertainRows(
            centre, _pairs([each - Decimal(centre) for each in a]), _pairs(b), log_mass, changes, lone_width
        )
        return rows, int(b[-1].compare(0))
