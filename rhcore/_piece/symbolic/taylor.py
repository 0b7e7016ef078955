"""Taylor and Laurent series of a formula's parts about a point, in which terms that cancel are exactly zero.

The point and the formula's numbers are doubles, and stand for numbers within their rounding: pi is meant to be a zero
of sin x. So a leading coefficient counts as zero if those roundings explain it.
"""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, Real
from rhcore._piece.symbolic.calculus import CHAIN
from rhcore._piece.symbolic.expression import ONE, Node, apply, walk
from rhcore._piece.symbolic.operations import OPERATIONS

TERMS = 24
_ORDERS = np.arange(TERMS)
_INTEGRALS = {"log", "log1p", "asin", "atan", "asinh", "atanh", "erf", "erfc"}  # of what has a series already


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """d^order sum c[k] d^k in the offset d. Only the series of 0 itself has c[0] = 0.

    `doubt` is the relative change of c[0] under the roundings. Within `radius` no part of the formula leaves the
    range in which its own series tells all about it. `cancels` says whether leading terms have been lost.
    """

    order: int
    c: Array
    doubt: float = 0.0
    radius: float = np.inf
    cancels: bool = False

    def from_order(self, order: int) -> Array:
        """The coefficients from a lower order on."""
        return np.concatenate([np.zeros(min(self.order - order, TERMS), EXTENDED), self.c])[:TERMS]


class NoSeriesError(Exception):
    """The formula is not meromorphic at the point, or not in a way that is known here."""


class Expansions:
    """The series about one point, each made when it is first asked for."""

    def __init__(self, point: float) -> None:
        self._point = point
        self._known: dict[Node, Series | None] = {}

    def get(self, root: Node) -> Series | None:
        if root not in self._known:
            for node in walk(root):
                if node not in self._known:
                    try:
                        series = self._expand(node)
                        self._known[node] = series if np.isfinite(series.c).all() else None
                    except NoSeriesError:
                        self._known[node] = None
        return self._known[root]

    def _of(self, node: Node) -> Series:
        if (series := self.get(node)) is None:
            raise NoSeriesError
        return series

    def _expand(self, node: Node) -> Series:
        if not node.args:
            return self._leaf(node)
        f, g = node.args[0], node.args[-1]
        match node.op:
            case "add" | "subtract":
                return _sum(self._of(f), self._of(g) if node.op == "add" else _negated(self._of(g)))
            case "negative":
                return _negated(self._of(f))
            case "multiply":
                return _product(self._of(f), self._of(g))
            case "divide":
                return _product(self._of(f), _power(self._of(g), -1))
            case "sqrt":
                return _power(self._of(f), 0.5)
            case "power":
                return (
                    _power(self._of(f), g.precise) if g.op == "number" else self._of(apply("exp", g * apply("log", f)))
                )
            case "tan" | "tanh":
                return self._of(apply("sin" + node.op[3:], f) / apply("cos" + node.op[3:], f))
            case "log_cosh":
                return self._of(apply("log", apply("cosh", f)))
            case "log_sum":
                return self._of(f + apply("log1p", node.args[2] * apply("exp", node.args[1] - f)))
            case "abs" | "sign" | "max" | "min" | "where" | "modulus":
                return self._branch(node)
        return self._function(node, self._of(f))

    def _leaf(self, node: Node) -> Series:
        c = np.zeros(TERMS, EXTENDED)
        if not node.is_variable:
            c[0] = node.precise
            return Series(0, c, 0.0 if (1024 * node.value).is_integer() and abs(node.value) < 1e9 else EPS / 2)
        c[:2] = self._point - node.precise, 1
        rounding = np.zeros(TERMS)
        rounding[0] = EPS * abs(self._point)
        return _without_leading_zeros(0, c, rounding, np.inf, False)

    def _branch(self, node: Node) -> Series:
        """Of an operation that picks one of two forms by a sign."""
        f = node.args[0]
        if node.op == "where" and f.op == "subtract" and f.args[1].op == "modulus":
            inner = self._of(f.args[1].args[0])
            if inner.order > 0:  # the middle of the near form's range
                near, reach = self._of(node.args[1]), _reach(inner.from_order(0), f.args[0].value)
                return replace(near, radius=min(near.radius, reach))
        test = self._of(f - node.args[1] if node.op in ("max", "min") else f)
        if test.order % 2 or not test.c[0]:
            raise NoSeriesError
        first, second = {"sign": (ONE, -ONE), "where": node.args[1:], "max": node.args, "min": node.args[::-1]}.get(
            node.op, (f, -f)
        )
        chosen = self._of(first if test.c[0] > 0 else second)
        return replace(chosen, radius=min(chosen.radius, test.radius, _reach(test.c, test.c[0])))

    def _function(self, node: Node, argument: Series) -> Series:
        if argument.order < 0:
            raise NoSeriesError
        g, op = argument.from_order(0), node.op
        moved = argument.doubt * float(abs(g[0]))  # how far the roundings may move g[0]
        if op in ("exp", "expm1"):
            c = np.exp(g[0]) * _exponential(g)
            c[0], slope = OPERATIONS[op](g[0]), np.exp(g[0])
        elif op in ("sinh", "cosh"):
            up, down = _exponential(g), _exponential(-g)
            value, slope = (np.sinh(g[0]), np.cosh(g[0]))[:: 1 if op == "sinh" else -1]
            c = value * (up + down) / 2 + slope * (up - down) / 2
        elif op in ("sin", "cos"):
            sine, cosine = (value * (abs(value) > 2 * moved) for value in (np.sin(g[0]), np.cos(g[0])))
            value, slope = (sine, cosine) if op == "sin" else (cosine, -sine)
            turn = _exponential(1j * g)
            c = value * turn.real + slope * turn.imag
        elif op in _INTEGRALS:
            chain = self._of(CHAIN[op](node.args[0], node))
            if chain.order:
                raise NoSeriesError
            rate, slope = _convolved(chain.c, (g * _ORDERS[: len(g)])[1:]), chain.c[0]
            c = np.append(EXTENDED(OPERATIONS[op](g[0])), rate / _ORDERS[1 : len(rate) + 1])
        else:
            raise NoSeriesError
        rounding, can_vanish = np.zeros(len(c)), op in ("sin", "cos", "log")
        rounding[0] = abs(slope) * moved if can_vanish else min(abs(slope) * moved, abs(c[0]) / 4)
        radius = min(argument.radius, _reach(g, min(1, abs(g[0])) if op == "log" else 1))
        return _without_leading_zeros(0, c, rounding, radius, argument.cancels)


def _convolved(first: Array, second: Array) -> Array:
    return np.convolve(first, second)[: min(len(first), len(second))]


def _reach(c: Array, allowed: Array | float) -> float:
    """An offset within which the terms after the first add up to less than `allowed`."""
    return float(((np.abs(allowed) / abs(c[1:])) ** (1 / _ORDERS[1 : len(c)])).min(initial=np.inf) / 2)


def _without_leading_zeros(order: int, c: Array, rounding: Array, radius: float, cancels: bool) -> Series:
    kept = np.flatnonzero(~(abs(c) <= 2 * rounding))
    if not kept.size:
        raise NoSeriesError
    first = int(kept[0])
    doubt = float(rounding[first] / abs(c[first]))
    return Series(order + first, c[first:], doubt, radius, cancels or first > 0)


def _negated(series: Series) -> Series:
    return replace(series, c=-series.c)


def _sum(f: Series, g: Series) -> Series:
    if not (f.c[0] and g.c[0]):
        return f if f.c[0] else g
    order = min(f.order, g.order)
    first, second = f.from_order(order), g.from_order(order)
    first, second = first[: len(second)], second[: len(first)]
    doubts = [each.doubt + 4 * EXTENDED_EPS for each in (f, g)]
    rounding = (abs(first) + abs(second)) * (max(doubts) + 2 * EPS)
    rounding[0] = abs(first[0]) * doubts[0] + abs(second[0]) * doubts[1]
    return _without_leading_zeros(order, first + second, rounding, min(f.radius, g.radius), f.cancels or g.cancels)


def _product(f: Series, g: Series) -> Series:
    radius = min(f.radius, g.radius)
    return Series(f.order + g.order, _convolved(f.c, g.c), f.doubt + g.doubt, radius, f.cancels or g.cancels)


def _power(f: Series, exponent: Real) -> Series:
    """y = f^p solves f y' = p f' y, which gives each coefficient from those before it."""
    is_whole = float(exponent).is_integer()
    if not f.c[0] or not (is_whole or (f.order == 0 and f.c[0] > 0)):
        raise NoSeriesError
    if exponent == 2:
        return _product(f, f)
    ratios, y = f.c[1:] / f.c[0], np.zeros_like(f.c)
    y[0] = f.c[0] ** exponent
    for k in range(1, len(y) if ratios.any() else 0):
        y[k] = (((exponent + 1) * _ORDERS[1 : k + 1] - k) * ratios[:k]) @ y[k - 1 :: -1] / k
    radius = min(f.radius, _reach(f.c, f.c[0] / max(1, abs(float(exponent)))))
    if not y[0]:
        raise NoSeriesError
    return Series(f.order * int(exponent), y, f.doubt * abs(float(exponent)), radius, f.cancels)


def _exponential(g: Array) -> Array:
    """y = exp(g - g[0]) solves y' = g' y."""
    rate, y = (g * _ORDERS[: len(g)])[1:], np.zeros_like(g)
    y[0] = 1
    if not rate[1:].any():
        y[1:] = np.cumprod(rate[0] / _ORDERS[1 : len(g)])
        return y
    for k in range(1, len(g)):
        y[k] = rate[:k] @ y[k - 1 :: -1] / k
    return y
