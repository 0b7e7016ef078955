"""Turns a formula for w into one for log |w| that neither underflows nor overflows."""

from rhcore._piece.potential import Support
from rhcore._piece.symbolic.calculus import is_not_negative
from rhcore._piece.symbolic.expression import HALF, ONE, TWO, Node, apply, kinds, number, rewrite

_EXPONENTIAL = kinds("exp", "expm1", "cosh", "sinh", "erfc", "gamma", "variable power", "airy")
_LIKE_THEIR_ARGUMENT = {"log1p", "expm1", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh"}
_NEARLY_LINEAR, _LOGARITHMS = kinds(*_LIKE_THEIR_ARGUMENT), kinds("log", "log1p")
_LOG_TINY = number(-90)
_DEEPEST = 200  # a NumPy polynomial may be a longer chain of products than Python can recurse through
_LOG_2 = apply("log", TWO)


def signed_log(node: Node, support: Support, depth: int = 0) -> tuple[Node, Node]:
    """log |node| and its sign on the support. The sign is NaN wherever a root of a negative number is taken."""
    op, args = node.op, node.args
    if depth > _DEEPEST or op == "exp" or not args:
        return _signed_log_of_function(node, support)
    if op in ("multiply", "divide"):
        (first, first_sign), (second, second_sign) = (
            signed_log(args[0], support, depth + 1),
            signed_log(args[1], support, depth + 1),
        )
        return first + second if op == "multiply" else first - second, first_sign * second_sign
    if op in ("negative", "abs"):
        size, sign = signed_log(args[0], support, depth + 1)
        return size, -sign if op == "negative" else sign * sign
    if op in ("power", "sqrt"):
        exponent = args[1] if op == "power" else HALF
        size, sign = signed_log(args[0], support, depth + 1)
        return exponent * size, sign**exponent
    if op == "where":
        (near, near_sign), (far, far_sign) = (
            signed_log(args[1], support, depth + 1),
            signed_log(args[2], support, depth + 1),
        )
        return apply("where", args[0], near, far), apply("where", args[0], near_sign, far_sign)
    if op in ("add", "subtract") and is_exponential(node):
        (first, first_sign), (second, second_sign) = (
            signed_log(args[0], support, depth + 1),
            signed_log(args[1], support, depth + 1),
        )
        second_sign = second_sign if op == "add" else -second_sign
        same = first_sign.equals(1) and second_sign.equals(1)
        size = apply("log_sum", first, second, first_sign * second_sign)
        size.text = node.text
        return size, ONE if same else apply("sign_of_sum", first, second, first_sign, second_sign)
    return _signed_log_of_function(node, support)


def _signed_log_of_function(node: Node, support: Support) -> tuple[Node, Node]:
    match node.op:
        case "exp":
            return node.args[0], ONE
        case "expm1":
            return apply("log_expm1", node.args[0]), apply("sign", node.args[0])
        case "cosh":
            return apply("log_cosh", node.args[0]), ONE
        case "sinh":
            return apply("log_sinh", node.args[0]), apply("sign", node.args[0])
        case "erfc":
            return apply("log_half_erfc", node.args[0]) + _LOG_2, ONE
        case "gamma":
            return apply("lgamma", node.args[0]), apply("sign", node)
        case "kve" | "expne" | "erfcx":
            return apply("log_abs", node), ONE
        case "airy":
            return _signed_log_of_airy(node, *node.args)
    if node.op == "add" and node.args[0].equals(1) and is_not_negative(node.args[1]):  # as in (1 + x^2 / 1e9)^-1e9
        return apply("log1p", node.args[1]), ONE
    if node.is_variable and not support[0] < node.value < support[1]:
        return apply("log_abs", node), ONE if node.value <= support[0] else -ONE
    return apply("log_abs", node), apply("sign", node)


def _signed_log_of_airy(node: Node, z: Node, which: Node) -> tuple[Node, Node]:
    """Beyond z = 1 by the scaled function, as Ai and Ai' fall like exp(-zeta), and Bi and Bi' rise like exp(zeta)."""
    is_far, zeta = z - ONE, TWO * z * apply("sqrt", z) / number(3.0)
    far = apply("log_abs", apply("airye", z, which)) + (zeta if which.value > 1 else -zeta)
    sign = apply("where", is_far, -ONE if which.equals(1) else ONE, apply("sign", node))
    return apply("where", is_far, far, apply("log_abs", node)), sign


def is_exponential(root: Node) -> bool:
    """Whether it may leave the range of a double at a moderate x."""
    return root.degree is None and root.has(_EXPONENTIAL)


def linear_where_tiny(root: Node, support: Support) -> Node:
    """The same formula with f(h) as h where that is so to rounding, so that log(1 + exp(-x)) cannot underflow."""

    def linearised(_: Node, node: Node) -> Node | None:
        if node.op not in _LIKE_THEIR_ARGUMENT or not is_exponential(small := node.args[0]):
            return None
        return apply("where", _LOG_TINY - signed_log(expand_logs(small, support), support)[0], small, node)

    return rewrite(root, linearised, _NEARLY_LINEAR)


def expand_logs(root: Node, support: Support) -> Node:
    """The same formula with logarithms taken symbolically, so that log(cosh(x)) cannot overflow."""

    def expanded(_: Node, node: Node) -> Node | None:
        if node.op == "log1p" and is_exponential(node.args[0]):
            argument = ONE + node.args[0]
        elif node.op == "log" and node.args[0].degree is None:
            argument = node.args[0]
        else:
            return None
        size, sign = signed_log(argument, support)
        return None if size.op == "log_abs" and size.args[0] is argument else size + apply("log", sign)

    return rewrite(root, expanded, _LOGARITHMS)
