"""Symbolic derivatives, parity and signs."""

from collections.abc import Callable

from rhcore._kernels.expression import PI
from rhcore._piece.symbolic.expression import HALF, ONE, SPECIALS, TWO, ZERO, Node, apply, number, walk

_GAUSS_FACTOR = TWO / apply("sqrt", PI)

# The derivative of y = function(f) with respect to f.
CHAIN: dict[str, Callable[[Node, Node], Node]] = {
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
    "log_expm1": lambda f, y: -ONE / apply("expm1", -f),
    "log_half_erfc": lambda f, y: -HALF * _GAUSS_FACTOR * apply("exp", -f * f - y),
}


def derivative(root: Node) -> Node | None:
    """The derivative in x, or None if a function in the tree has no rule."""
    slopes: dict[Node, Node] = {}
    for node in walk(root):
        if node.op == "digamma":
            return None
        slopes[node] = ONE if node.is_variable else _slope(node, [slopes[arg] for arg in node.args])
    return slopes[root]


def _slope(node: Node, slopes: list[Node]) -> Node:
    if all(slope.equals(0) for slope in slopes) or node.op in ("sign_of_sum", "modulus"):
        return ZERO
    if node.op == "where":
        return apply("where", node.args[0], slopes[1], slopes[2])
    f, df = node.args[0], slopes[0]
    if len(slopes) == 1:
        return -df if node.op == "negative" else CHAIN[node.op](f, node) * df
    g, dg = node.args[1], slopes[1]
    if node.op in SPECIALS:
        return _special_slope(node, f, g) * df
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
        case "log_sum":  # each term's share of the sum; a ratio that overflows gives the share 0
            return df / (ONE + node.args[2] * apply("exp", g - f)) + dg / (ONE + node.args[2] * apply("exp", f - g))
    first_wins = apply("sign", f - g if node.op == "max" else g - f)
    return ((ONE + first_wins) * df + (ONE - first_wins) * dg) / TWO


def _special_slope(y: Node, z: Node, order: Node) -> Node:
    """By the recurrences in the order. For Airy's functions that counts Ai, Ai', Bi and Bi'."""
    below, above = (apply(y.op, z, order + step) for step in (-ONE, ONE))
    match y.op:
        case "jv" | "yv":
            return (below - above) / TWO
        case "ive":
            return (below + above) / TWO - apply("sign", z) * y
        case "kve":
            return y - (below + above) / TWO
        case "expne":
            return -y * y if order.equals(0) else y - below
        case "expie":
            return ONE / z - y
        case "erfcx":
            return TWO * z * y - _GAUSS_FACTOR
    slope = z * below if order.value % 2 else above
    return slope if y.op == "airy" else slope + number(1.0 if order.value < 2 else -1.0) * apply("sqrt", z) * y


def is_even(root: Node) -> bool:
    """Whether the form of the tree shows that it is even in x."""
    return root.parity == 1


_POSITIVE = {"exp", "cosh", "erfc", "kve", "expne", "erfcx"}


def is_positive(node: Node, depth: int = 8) -> bool:
    """Whether its first few levels show that it is."""
    if node.op == "add" and depth:
        return all(is_not_negative(arg, depth - 1) for arg in node.args) and any(
            is_positive(arg, depth - 1) for arg in node.args
        )
    if node.op in ("multiply", "divide") and depth:
        return all(is_positive(arg, depth - 1) for arg in node.args)
    return (
        node.op in _POSITIVE
        or (node.op == "number" and node.value > 0)
        or (node.op == "numbers" and (node.precise > 0).all())
    )


def is_not_negative(node: Node, depth: int = 8) -> bool:
    if node.op in ("add", "multiply", "divide") and depth:
        return all(is_not_negative(arg, depth - 1) for arg in node.args)
    if node.op == "numbers":
        return bool((node.precise >= 0).all())
    return node.op in ("abs", "sqrt") or (node.whole_exponent or 1) % 2 == 0 or is_positive(node, 0)
