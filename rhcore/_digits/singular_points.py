"""Finds to any precision the point that a double stands for, where a part of a formula vanishes or changes branch."""

import math
from collections.abc import Callable, Iterator

from rhcore._digits.arithmetic import arb, ctx, precision
from rhcore._digits.formula import Constant, Formula
from rhcore._numeric import EPS, TINY

_Part = Callable[[arb], arb]

_REACH = 16 * EPS  # relative to the double
_FIRST_BITS = 320
_MOST_STEPS = 64
_DEEP_DIP = 2.0**-120  # of its values at that reach: a part that falls so low has touched zero
_SINGULAR_AT_ONE = ("log1p", "asin", "acos", "acosh", "atanh")


def points_near(formula: Formula, x: float) -> list[Constant]:
    """Those within a few roundings of x, ascending. An inner part goes first, as its zero is the more likely simple."""
    if not x:
        return []
    found: list[_Root] = []
    with precision(_FIRST_BITS):
        low, high = (arb(x) + sign * arb(max(_REACH * abs(x), TINY)) for sign in (-1, 1))
        for part in _parts(formula):
            at_low, at_high = part(low), part(high)
            if at_low * at_high < 0:
                root = _Root.between(part, low, high)
            elif not found and at_low * at_high > 0 and abs(part(arb(x))) < abs(at_low).min(abs(at_high)) / 2:
                root = _Root.between(_slope_of(part), low, high)
            else:
                continue
            is_zero = root is not None and abs(part(root())) < _DEEP_DIP * abs(at_low)
            if root and is_zero and all(abs(root() - other()) > _DEEP_DIP * abs(x) for other in found):
                found.append(root)
        return sorted(found, key=lambda each: each().mid())


def _parts(formula: Formula) -> Iterator[_Part]:
    for i, (op, args, _, _) in enumerate(formula.instructions):
        if not formula.varies[i]:
            continue
        if op in ("max", "min"):
            yield lambda x, args=args: (values := formula.values(x))[args[0]] - values[args[1]]  # type: ignore[misc]
        elif op in _SINGULAR_AT_ONE:
            yield lambda x, at=args[0]: abs(formula.values(x)[at]) - 1  # type: ignore[misc]
        elif op == "tan":
            yield lambda x, at=args[0]: formula.values(x)[at].cos()  # type: ignore[misc]
        if op not in ("x", "exp", "negative", "multiply", "divide", "power", "abs", "sqrt", "sign", "where"):
            yield lambda x, at=i: formula.values(x)[at]  # type: ignore[misc]


def _slope_of(part: _Part) -> _Part:
    def slope(x: arb) -> arb:
        step = x * arb(2) ** -(ctx.prec // 2)
        with precision(2 * ctx.prec):
            return (part(x + step) - part(x - step)) / step

    return slope


class _Root:
    """A simple zero, which the secant method takes further whenever more bits are asked for."""

    def __init__(self, part: _Part, value: arb, bits: int) -> None:
        self._part, self._value, self._bits = part, value, bits

    @classmethod
    def between(cls, part: _Part, low: arb, high: arb) -> "_Root | None":
        value = _by_secants(part, low, high, _FIRST_BITS)
        return cls(part, value, _FIRST_BITS) if value is not None and low < value < high else None

    def __call__(self) -> arb:
        if ctx.prec > self._bits:
            bits = max(ctx.prec, 2 * self._bits)
            with precision(bits):
                beside = self._value * (1 + arb(2) ** -(self._bits // 2))
            self._value, self._bits = _by_secants(self._part, beside, self._value, bits) or self._value, bits
        return self._value


def _by_secants(part: _Part, before: arb, x: arb, bits: int) -> arb | None:
    with precision(bits + _FIRST_BITS):
        earlier = part(before).mid()
        for _ in range(_MOST_STEPS + int(math.log2(bits))):
            value = part(x).mid()
            if value.is_zero() or abs(x - before) < abs(x) * arb(2) ** -bits:
                return x
            before, x, earlier = x, (x - value * (x - before) / (value - earlier)).mid(), value
            if not x.is_finite():
                break
    return None
