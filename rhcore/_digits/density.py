"""A density at any point and to any precision, with the places where it is not analytic."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rhcore._digits.arithmetic import arb, at_precision, ball, ctx, from_mpmath, log_size, precision, to_mpmath
from rhcore._digits.formula import Constant, Formula
from rhcore._errors import AccuracyError, InputError, RHCoreError, WeightError
from rhcore._measure.measure import Measure
from rhcore._numeric import looks_rounded

Factor = Callable[[arb], arb]

_SPARE_BITS = 32
_STEP_OF_BITS = 64  # precisions are multiples of this, so that a formula's constants serve many points
_MOST_MAGNIFIED, _MOST_EXTRA_BITS = 256, 2**20  # the precision of one value, beside the working precision
_NEAR_IN_DOUBTS, _FAR_IN_DOUBTS = 4, 64
_UNDERFLOW = -1e15  # a logarithm so low that no polynomial makes up for it
# A third difference with this step is 2^-90 for a smooth function, and 2^-52 for one that goes through doubles.
_PROBE_STEP, _PROBE_LIMIT, _PROBE_BITS = 2.0**-30, 2.0**-66, 192


class Place(NamedTuple):
    """`exact` is None if it is infinite."""

    near: float
    exact: Constant | None


def only_doubles(what: str, way_out: str) -> InputError:
    return InputError(f"{what} is known only in doubles, so it fixes no more than 16 digits; {way_out}")


class Function:
    """A user's function of mpmath numbers. Its values have no radius, so only two runs can show what it loses."""

    def __init__(self, function: Any, name: str) -> None:
        self._function, self._name = function, name

    def _refusal(self, detail: str) -> InputError:
        return only_doubles(f"{self._name} {detail}, and so", "give a formula, or a function that uses mpmath")

    def __call__(self, x: arb) -> arb:
        try:
            with precision(ctx.prec):
                value = self._function(to_mpmath(x))
        except RHCoreError:
            raise
        except (ArithmeticError, ValueError):
            return arb.nan()
        except Exception as error:
            raise self._refusal(f"does not take an mpmath number ({error!r:.60})") from error
        value = value[()] if isinstance(value, np.ndarray) else value
        if hasattr(value, "_mpc_"):
            return arb.nan() if value.imag else from_mpmath(value.real)
        if hasattr(value, "_mpf_"):
            return from_mpmath(value)
        if isinstance(value, int | Fraction | np.integer | np.bool_):
            return ball(value if isinstance(value, Fraction) else int(value))
        if isinstance(value, float) and not looks_rounded(value):
            return arb(value)
        raise self._refusal(f"returns {type(value).__name__} for an mpmath number")

    def require_digits(self, points: Sequence[float], widths: Sequence[float]) -> None:
        """It may round inside, and still return mpmath numbers."""
        noisy = 0
        with precision(_PROBE_BITS):
            for x, width in zip(points, widths, strict=True):
                f = [self(arb(x) + arb(width) * _PROBE_STEP * k / 3) for k in range(4)]
                noisy += abs(f[3] - 3 * f[2] + 3 * f[1] - f[0]) > _PROBE_LIMIT * (abs(f[0]) + 1e-300)
        if 2 * noisy > len(points):
            raise self._refusal("has the rounding errors of a double")


@dataclass(eq=False, repr=False)
class Density:
    """The product of the `factors` between two `ends`. `measure` is the same in doubles, and has one piece.

    The `formulas` and `functions` are those that the factors are made of, and `breakpoints` those that the user named.
    """

    factors: list[Factor]
    ends: tuple[Place, Place]
    breakpoints: list[Place]
    formulas: list[Formula]
    functions: list[Function]
    measure: Measure

    def at(self, anchor: Constant, offset: arb, log_negligible: float = _UNDERFLOW) -> arb:
        """With the working precision in relative terms, or else 0 if it is below exp(log_negligible)."""

        def evaluate() -> tuple[arb, arb]:
            x = anchor() + offset
            return x, product_at(self.factors, x)

        bits, size = ctx.prec, log_size(anchor())
        if self.functions:  # which may cancel next to any anchor without showing it
            size = max(size, math.log(self.measure.pieces[0].survey.scale))
        depth = max(size - log_size(offset), 0) / math.log(2) if offset != 0 else 0
        trial = bits + _SPARE_BITS + int(depth * (2 if self.functions else 1))
        while True:
            x, value = at_precision(-(-trial // _STEP_OF_BITS) * _STEP_OF_BITS, evaluate)
            if value.is_finite() and value.rel_accuracy_bits() >= bits:
                break
            if value.is_finite() and log_size(value.abs_upper()) < max(log_negligible, _UNDERFLOW):
                return arb(0)
            trial *= 2
            if trial > min(_MOST_MAGNIFIED * bits, bits + _MOST_EXTRA_BITS) or (self.functions and not self.formulas):
                raise _undefined(value, x)
        if value < 0:
            raise WeightError(f"the weight is negative at x = {x.str(20, radius=False)}; restrict its support")
        return value.mid()

    def at_node(self, x: arb, doubt: arb, side: int, gap: arb) -> arb:
        """Within `doubt` of x it may be 0/0, zero or infinite. It is approached from above (side 1) or below (-1)."""
        rounding = abs(x) * arb(2) ** (2 - ctx.prec) + gap * arb(2) ** (-2 * ctx.prec)
        doubt += rounding
        slight = (_FAR_IN_DOUBTS * doubt / gap).sqrt()  # more than a smooth weight changes, and less than a logarithm
        if self.functions or not (around := product_at(self.factors, arb(x.mid(), doubt))).rad() < around * slight:
            near, nearer = (self.at(lambda: x, (side * doubt * k).mid()) for k in (_FAR_IN_DOUBTS, _NEAR_IN_DOUBTS))
            if abs(near - nearer) > near * slight:
                return arb(0) if nearer < near else arb.pos_inf()
        return self.at(lambda: x, (side * rounding).mid())


def product_at(factors: Sequence[Factor], x: arb) -> arb:
    return functools.reduce(operator.mul, [factor(x) for factor in factors])


def _undefined(value: arb, x: arb) -> RHCoreError:
    where = x.str(20, radius=False)
    if value.is_finite():
        return AccuracyError(f"the formula cancels beyond any precision at x = {where}; simplify it")
    return WeightError(
        f"the weight is not a number at x = {where}; if that is next to an end or a breakpoint, give that point "
        'exactly, as text or a fraction such as "1/10"'
    )
