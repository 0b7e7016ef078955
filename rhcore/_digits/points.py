"""Point masses to any precision, each times the value of some factors at its point."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from rhcore._digits.arithmetic import arb, ctx, middle, precision, vector
from rhcore._digits.density import Factor, product_at
from rhcore._digits.formula import Constant, constant
from rhcore._errors import AccuracyError
from rhcore._measure.exact import Exact
from rhcore._numeric import Array

_MAGNIFICATIONS = 2, 8, 32  # of the precision, for a factor that cancels
_STEPS = 2, 4  # of a limit, as powers of the working precision's rounding


@dataclass(eq=False, repr=False)
class Points:
    """The `factors` decide ties, as in x >= 0.2 at a fifth. Their `limits` are the same, for use beside a point."""

    x: Sequence[Exact]
    masses: Sequence[Exact]
    factors: list[Factor]
    limits: list[Factor]

    def at_precision(self) -> tuple[Array, Array]:
        """Without those that have no mass."""
        x, masses = ([_value(each) for each in column] for column in (self.x, self.masses))
        if self.factors:
            masses = [
                mass * self._factor_at(each) if mass > 0 else mass for mass, each in zip(masses, self.x, strict=True)
            ]
        kept = [i for i, mass in enumerate(masses) if mass > 0]
        return vector(middle(x[i]) for i in kept), vector(middle(masses[i]) for i in kept)

    def _factor_at(self, given: Exact) -> arb:
        length = given.denominator.bit_length() if isinstance(given, Fraction) else 0  # so that no tie is a near miss
        x = constant(given)
        if (value := _resolved(self.factors, x, length)) is not None:
            return value
        limits = [limit for side in (1, -1) if (limit := self._limit(x, side, length)) is not None]
        if limits and _agree(limits[0], limits[-1]):
            return limits[0]
        if (value := _resolved(self.limits, x, length)) is not None:  # a step switches off what is undefined
            return value
        raise AccuracyError(
            f"the factor has no value or limit at x = {x().str(20, radius=False)} that can be had to all digits; "
            "multiply the masses by its values yourself"
        )

    def _limit(self, x: Constant, side: int, length: int) -> arb | None:
        steps = [side * arb(2) ** (-power * ctx.prec - length) for power in _STEPS]
        extra = length + _STEPS[-1] * ctx.prec
        near, nearer = (_resolved(self.limits, lambda step=step: x() + step, extra) for step in steps)  # type: ignore[misc]
        if near is None or nearer is None or nearer < 0:
            return None
        return nearer if _agree(near, nearer) else arb(0) if nearer < near / 2 else None


def _value(given: Exact) -> arb:
    if not isinstance(given, str):
        return constant(given)()
    with precision(2 * ctx.prec):  # a formula may cancel
        return constant(given)()


def _agree(first: arb, second: arb) -> bool:
    return not abs(first - second) > abs(first) * arb(2) ** (8 - ctx.prec)


def _resolved(factors: list[Factor], x: Constant, extra_bits: int) -> arb | None:
    """To the working precision, or 0 if no precision tells it from that. None if it is no number."""
    bits = ctx.prec
    for magnification in _MAGNIFICATIONS:
        with precision(magnification * bits + extra_bits):
            value = product_at(factors, x())
        if value.is_finite() and value.rel_accuracy_bits() >= bits:
            return value
    return arb(0) if value.is_finite() and value.contains(0) and value.rad() < arb(2) ** -bits else None
