"""Turns a formula for w into one for log |w| that neither underflows nor overflows."""

import math

from rhcore._weight.formula.expression import HALF, ONE, TWO, Node, apply, number, rewrite, walk

_EXPONENTIAL = {"exp", "expm1", "cosh", "sinh", "erfc", "gamma"}


def signed_log(node: Node) -> tuple[Node, Node]:
    """log |node| and the sign of node. The sign is NaN wherever a root of a negative number is taken."""
    op, args = node.op, node.args
    if op in ("multiply", "divide"):
        (first, first_sign), (second, second_sign) = signed_log(args[0]), signed_log(args[1])
        return first + second if op == "multiply" else first - second, first_sign * second_sign
    if op in ("negative", "abs"):
        size, sign = signed_log(args[0])
        return size, -sign if op == "negative" else sign * sign
    if op in ("power", "sqrt"):
        exponent = args[1] if op == "power" else HALF
        size, sign = signed_log(args[0])
        return exponent * size, sign**exponent
    if op in ("add", "subtract") and _is_exponential(node):
        (first, first_sign), (second, second_sign) = signed_log(args[0]), signed_log(args[1])
        second_sign = second_sign if op == "add" else -second_sign
        same = first_sign.equals(1) and second_sign.equals(1)
        sign = ONE if same else apply("sign_of_sum", first, second, first_sign, second_sign)
        return apply("log_sum", first, second, first_sign * second_sign), sign
    return _signed_log_of_function(node)


def _signed_log_of_function(node: Node) -> tuple[Node, Node]:
    match node.op:
        case "exp":
            return node.args[0], ONE
        case "expm1":
            return apply("log_sinh", node.args[0] / TWO) + node.args[0] / TWO + _LOG_2, apply("sign", node.args[0])
        case "cosh":
            return apply("log_cosh", node.args[0]), ONE
        case "sinh":
            return apply("log_sinh", node.args[0]), apply("sign", node.args[0])
        case "erfc":
            return apply("log_half_erfc", node.args[0]) + _LOG_2, ONE
        case "gamma":
            return apply("lgamma", node.args[0]), apply("sign", node)
    return apply("log_abs", node), apply("sign", node)


_LOG_2 = number(math.log(2))


def _is_exponential(root: Node) -> bool:
    return root.degree is None and any(
        node.op in _EXPONENTIAL or (node.op == "power" and node.args[1].op != "number") for node in walk(root)
    )


def expand_logs(root: Node) -> Node:
    """The same formula with logarithms taken symbolically, so that log(cosh(x)) cannot overflow."""

    def expanded(node: Node) -> Node | None:
        if node.op != "log" or node.args[0].degree is not None:
            return None
        size, sign = signed_log(node.args[0])
        return size + apply("log", sign)

    return rewrite(root, expanded)
