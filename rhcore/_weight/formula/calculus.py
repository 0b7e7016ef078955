"""Symbolic derivatives and parity."""

import math
from collections.abc import Callable

from rhcore._weight.formula.expression import HALF, ONE, TWO, ZERO, Node, X, apply, number, walk

_GAUSS_FACTOR = number(2 / math.sqrt(math.pi))

# The derivative of y = function(f) with respect to f.
_CHAIN: dict[str, Callable[[Node, Node], Node]] = {
    "exp": lambda f, y: y,
    "expm1": lambda f, y: apply("exp", f),
    "log": lambda f, y: ONE / f,
    "log_abs": lambda f, y: ONE / f,
    "log1p": lambda f, y: ONE / (ONE + f),
    "sqrt": lambda f, y: HALF / y,
    "abs": lambda f, y: apply("sign", f),
    "sign": lambda f, y: ZERO,
    "sin": lambda f, y: apply("cos", f),
    "cos": lambda f, y: -apply("sin", f),
    "tan": lambda f, y: ONE + y * y,
    "sinh": lambda f, y: apply("cosh", f),
    "cosh": lambda f, y: apply("sinh", f),
    "tanh": lambda f, y: ONE - y * y,
    "asin": lambda f, y: ONE / apply("sqrt", ONE - f * f),
    "acos": lambda f, y: -ONE / apply("sqrt", ONE - f * f),
    "atan": lambda f, y: ONE / (ONE + f * f),
    "asinh": lambda f, y: ONE / apply("sqrt", ONE + f * f),
    "acosh": lambda f, y: ONE / apply("sqrt", f * f - ONE),
    "atanh": lambda f, y: ONE / (ONE - f * f),
    "erf": lambda f, y: _GAUSS_FACTOR * apply("exp", -f * f),
    "erfc": lambda f, y: -_GAUSS_FACTOR * apply("exp", -f * f),
    "gamma": lambda f, y: y * apply("digamma", f),
    "lgamma": lambda f, y: apply("digamma", f),
    "log_cosh": lambda f, y: apply("tanh", f),
    "log_sinh": lambda f, y: ONE / apply("tanh", f),
    "log_half_erfc": lambda f, y: -HALF * _GAUSS_FACTOR * apply("exp", -f * f - y),
}


def derivative(root: Node) -> Node | None:
    """The derivative in x, or None if a function in the tree has no rule."""
    slopes = {X: ONE}
    for node in walk(root):
        if node.op == "digamma":
            return None
        if node is not X:
            slopes[node] = _slope(node, [slopes[arg] for arg in node.args])
    return slopes[root]


def _slope(node: Node, slopes: list[Node]) -> Node:
    if all(slope.equals(0) for slope in slopes) or node.op == "sign_of_sum":
        return ZERO
    f, df = node.args[0], slopes[0]
    if len(slopes) == 1:
        return -df if node.op == "negative" else _CHAIN[node.op](f, node) * df
    g, dg = node.args[1], slopes[1]
    match node.op:
        case "add":
            return df + dg
        case "subtract":
            return df - dg
        case "multiply":
            return df * g + f * dg
        case "divide":
            return (df - node * dg) / g
        case "power":
            return g * f ** (g - ONE) * df + (ZERO if dg.equals(0) else node * apply("log", f) * dg)
        case "log_sum":  # each term's share of the sum, in a form that cannot overflow
            share = apply("tanh", (f - g) / TWO) ** node.args[2]
            return ((ONE + share) * df + (ONE - share) * dg) / TWO
    first_wins = apply("sign", f - g if node.op == "max" else g - f)
    return ((ONE + first_wins) * df + (ONE - first_wins) * dg) / TWO


_EVEN_FUNCTIONS = {"abs", "cos", "cosh", "log_abs", "log_cosh", "log_sinh"}
_ODD_FUNCTIONS = {"negative", "sign", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf"}


def is_even(root: Node) -> bool:
    """Whether the form of the tree shows that it is even in x."""
    parity = {X: -1}  # 1 even, -1 odd, 0 unknown
    for node in walk(root):
        if node is not X:
            parity[node] = _parity(node, [parity[arg] for arg in node.args])
    return parity[root] == 1


def _parity(node: Node, parities: list[int]) -> int:
    if all(parity == 1 for parity in parities):
        return 1
    if node.op in ("multiply", "divide"):
        return parities[0] * parities[1]
    if node.op in ("add", "subtract"):
        return -1 if parities == [-1, -1] else 0
    if node.op == "power" and node.args[1].op == "number" and node.args[1].value.is_integer():
        return parities[0] if node.args[1].value % 2 else abs(parities[0])
    return abs(parities[0]) if node.op in _EVEN_FUNCTIONS else parities[0] if node.op in _ODD_FUNCTIONS else 0
