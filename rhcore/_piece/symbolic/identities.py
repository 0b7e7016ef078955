"""Exact identities for the usual sums whose terms cancel, such as 1 - tanh g = 2 / (1 + e^2g)."""

import operator
from dataclasses import dataclass
from itertools import permutations
from math import factorial

from rhcore._numeric import EXTENDED, EXTENDED_EPS, Real
from rhcore._piece.symbolic.calculus import is_not_negative
from rhcore._piece.symbolic.expression import (
    HALF,
    ONE,
    TWO,
    ZERO,
    Node,
    apply,
    choice,
    combine,
    horner,
    kinds,
    number,
    rewrite,
    shared,
)

_MAY_CANCEL, _LOGARITHMS = kinds("add", "subtract", "log", "log1p", "atanh", "acos", "acosh"), kinds("log")
_MOST_TERMS = 40  # of one sum, as each pair is tried
_LEVELLING = ("tanh", "erf", "exp", "expm1")
_MAY_LEVEL_OFF = kinds(*_LEVELLING)
_HIGHEST_FACTORED = 64
_SINE_TERMS = 11  # 1/25! is below any rounding


@dataclass(frozen=True, eq=False, repr=False)
class _Product:
    """A coefficient times whole powers of factors."""

    coefficient: Real
    powers: dict[Node, int]

    @classmethod
    def of(cls, node: Node) -> "_Product":
        if node.op == "number":
            return cls(node.precise, {})
        if node.op == "negative":
            return cls(EXTENDED(-1), {}).times(cls.of(node.args[0]), 1)
        if node.op in ("multiply", "divide"):
            return cls.of(node.args[0]).times(cls.of(node.args[1]), 1 if node.op == "multiply" else -1)
        if exponent := node.whole_exponent:
            return cls(EXTENDED(1), {}).times(cls.of(node.args[0]), exponent)
        return cls(EXTENDED(1), {node: 1})

    def times(self, other: "_Product", exponent: int) -> "_Product":
        powers = {f: self.powers.get(f, 0) + exponent * other.powers.get(f, 0) for f in (*self.powers, *other.powers)}
        return _Product(self.coefficient * other.coefficient**exponent, {f: p for f, p in powers.items() if p})

    def node(self) -> Node:
        above, below = (
            combine(operator.mul, [f ** number(side * p) for f, p in self.powers.items() if side * p > 0], ONE)
            for side in (1, -1)
        )
        return number(self.coefficient) * above / below

    def is_times(self, value: float) -> bool:
        return bool(abs(float(self.coefficient - value)) <= 4 * EXTENDED_EPS * abs(value))


def without_cancellation(root: Node, is_weight: bool) -> Node:
    """The same function, for a tree whose equal parts are shared. In a potential a logarithm near 0 does no harm."""
    root = rewrite(root, _rewritten, _MAY_CANCEL)
    return rewrite(root, _logarithm_near_one, _LOGARITHMS) if is_weight else root


def with_powers_cancelled(root: Node) -> Node:
    """The same function with x / x taken out of each product, once series have brought such factors to light."""

    def cancelled(_: Node, node: Node) -> Node | None:
        if node.op not in ("multiply", "divide") or node.degree is not None:
            return None
        first, second = (_Product.of(arg) for arg in node.args)
        exponent = 1 if node.op == "multiply" else -1
        meet = any(f.is_variable and p * exponent * second.powers.get(f, 0) < 0 for f, p in first.powers.items())
        return first.times(second, exponent).node() if meet else None

    return rewrite(shared(root), cancelled)


def _logarithm_near_one(_: Node, node: Node) -> Node | None:
    """log f as log1p(f - 1) where f is near 1, if f - 1 can be had without cancellation."""
    if node.op != "log":
        return None
    f = node.args[0]
    levels_off = f.has(_MAY_LEVEL_OFF) and any(factor.op in _LEVELLING for factor in _Product.of(f).powers)
    small = _with_pairs_joined(f - ONE) if levels_off else _beside_one(f)
    return small and choice(small, 0.5, apply("log1p", small), node)


def _rewritten(_: Node, node: Node) -> Node | None:
    if node.op in ("add", "subtract") and node.degree is None:
        return _with_pairs_joined(node)
    f = node.args[0] if node.args else node
    if node.op == "log" and (small := _beside_one(f)) and is_not_negative(small):
        return apply("log1p", small)
    if node.op == "log1p" and not is_not_negative(f):  # these two hide a sum, which may vanish
        return choice(f, 0.5, node, apply("log", _one_and(f)))
    if node.op == "atanh":
        return choice(f, 0.5, node, (apply("log", _one_and(f)) - apply("log", _one_and(-f))) / TWO)
    if node.op == "acos":  # these two vanish like a square root at 1, which now shows
        return TWO * apply("asin", apply("sqrt", (ONE - node.args[0]) / TWO))
    if node.op == "acosh":
        return TWO * apply("asinh", apply("sqrt", (node.args[0] - ONE) / TWO))
    return None


def _one_and(node: Node) -> Node:
    return _rewritten(node, total := ONE + node) or total


def _beside_one(node: Node) -> Node | None:
    """h, if the node is 1 + h and h is no polynomial: a polynomial is written about its roots instead."""
    if node.op not in ("add", "subtract") or node.degree is not None:
        return None
    first, second = node.args
    if first.equals(1):
        return second if node.op == "add" else -second
    return first if second.equals(1 if node.op == "add" else -1) else None


def _summands(node: Node) -> list[Node]:
    if node.op not in ("add", "subtract") or node.degree is not None:
        return [node]
    first, second = map(_summands, node.args)
    return first + (second if node.op == "add" else [-term for term in second])


def _with_pairs_joined(node: Node) -> Node | None:
    terms = _summands(node)
    if len(terms) > _MOST_TERMS:
        return None
    products, joined = [_Product.of(term) for term in terms], {}
    for i, j in permutations(range(len(terms)), 2):
        if i not in joined and j not in joined and (factor := _one_plus(products[j].times(products[i], -1))):
            joined[i], joined[j] = products[i].times(_Product.of(factor), 1).node(), ZERO
    return combine(operator.add, [joined.get(i, term) for i, term in enumerate(terms)], ZERO) if joined else None


def _one_plus(ratio: _Product) -> Node | None:
    """1 + ratio in a form that does not cancel, if there is an identity for it."""
    if len(ratio.powers) == 1 and (found := _one_plus_function(ratio, *next(iter(ratio.powers.items())))):
        return found
    for f, power in ratio.powers.items():
        if f.op in ("sin", "sinh") and power == 1:
            rest = ratio.times(_Product.of(f.args[0]), 1)
            if rest.powers == {f: 1} and rest.is_times(-1):
                return _one_less_sine_ratio(f)
    if sorted(ratio.powers.values()) == [-1, 1] and ratio.is_times(-1):
        below, above = sorted(ratio.powers, key=ratio.powers.__getitem__)
        if below.op == above.op and below.op in ("tanh", "erf"):
            return _difference(below, above) / below
    return None


def _one_plus_function(ratio: _Product, f: Node, power: int) -> Node | None:
    """1 + k f^power."""
    if f.op == "erfc" and power == 1 and ratio.is_times(-0.5):
        return HALF * apply("erfc", -f.args[0])
    if not (f.args and (ratio.is_times(1) or ratio.is_times(-1))):
        return None
    sign, g = 1 if ratio.coefficient > 0 else -1, f.args[0]
    match f.op, power, sign:
        case "tanh", 1, _:
            return TWO * apply("exp", -apply("log_sum", ZERO, number(-2 * sign) * g, ONE))
        case "tanh", 2, -1:
            return apply("exp", number(-2) * apply("log_cosh", g))
        case "erf", 1, _:
            return apply("erfc", number(-sign) * g)
        case "erfc", 1, -1:
            return apply("erf", g)
        case "expm1", 1, 1:
            return apply("exp", g)
        case "exp", _, -1 if power > 0:
            return -apply("expm1", number(power) * g)
        case "cos", 1, _:
            return TWO * apply("cos" if sign > 0 else "sin", g / TWO) ** TWO
        case "cos" | "sin", 2, -1:
            return apply("sin" if f.op == "cos" else "cos", g) ** TWO
        case "cosh", 1, -1:
            return -TWO * apply("sinh", g / TWO) ** TWO
        case "power", 1, -1 if g.op == "number" and g.value > 0:
            return -apply("expm1", f.args[1] * apply("log", g))
        case "power" | "sqrt", 1, -1 if small := _beside_one(g):
            return -apply("expm1", (f.args[1] if f.op == "power" else HALF) * apply("log1p", small))
        case "add" | "subtract", 1, -1 if small := _beside_one(f):
            return -small
        case "tanh" | "erf" | "expm1", _, _ if 1 < power <= _HIGHEST_FACTORED and (sign < 0 or power % 2):
            return _one_plus_power(f, power, sign)
    return None


def _one_plus_power(f: Node, power: int, sign: int) -> Node | None:
    """1 - u^k = (1 - u) (1 + u + ...), with u = f or -f. For even k, 1 + u is a factor as well."""
    factors = [_one_plus(_Product(EXTENDED(way), {f: 1})) or ONE + number(way) * f for way in (sign, -sign)]
    if power % 2:
        return factors[0] * horner([1] * power, number(-sign) * f)
    return factors[0] * factors[1] * horner([1] * (power // 2), f**TWO)


def _one_less_sine_ratio(f: Node) -> Node:
    """1 - sin(g) / g = g^2 (1/3! - g^2/5! + ...), and likewise for sinh."""
    g, sign = f.args[0], -1 if f.op == "sin" else 1
    series = horner([-(sign ** (k + 1)) / EXTENDED(str(factorial(2 * k + 3))) for k in range(_SINE_TERMS)], g**TWO)
    return g**TWO * choice(g, 1.0, series, (g - f) / g ** number(3))


def _difference(first: Node, second: Node) -> Node:
    """tanh a - tanh b or erf a - erf b, whose terms both tend to 1 or to -1."""
    a, b = first.args[0], second.args[0]
    if first.op == "tanh":
        return apply("sinh", a - b) * apply("exp", -apply("log_cosh", a) - apply("log_cosh", b))
    return apply("where", a + b, apply("erfc", b) - apply("erfc", a), apply("erfc", -a) - apply("erfc", -b))
