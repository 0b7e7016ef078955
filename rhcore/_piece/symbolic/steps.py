"""Lets a step switch off a factor that is undefined beyond it, as in sqrt(x - 2) * heaviside(x - 2)."""

from rhcore._piece.symbolic.expression import ONE, Node, apply, kinds, rewrite, walk

_STEPS = kinds("sign", "max", "min")
_PARTIAL = {"sqrt", "log", "log1p", "asin", "atanh"}


def switched_by_steps(root: Node) -> Node:
    """The same formula, in which 0 times something undefined is 0 if the 0 is that of a step."""
    if not root.has(_STEPS):
        return root

    def switched(_: Node, node: Node) -> Node | None:
        if node.op not in ("multiply", "divide") or node.degree is not None:
            return None
        first, second = node.args
        if node.op == "multiply":
            first = _where_on(second, first)
        return apply(node.op, first, _where_on(node.args[0], second))

    return rewrite(root, switched)


def _where_on(product: Node, factor: Node) -> Node:
    """The factor, but 1 wherever a step in the product is 0."""
    if any(node.op in _PARTIAL or (node.op == "power" and node.whole_exponent is None) for node in walk(factor)):
        for step in _steps_of(product):
            factor = apply("where", apply("abs", step), factor, ONE)
    return factor


def _steps_of(node: Node) -> list[Node]:
    """The factors that are exactly 0 on a whole stretch."""
    if node.op == "multiply":
        return _steps_of(node.args[0]) + _steps_of(node.args[1])
    if node.op in ("divide", "negative", "sqrt") or (node.op == "power" and node.args[1].value > 0):
        return _steps_of(node.args[0])
    is_ramp = node.op in ("max", "min") and any(arg.equals(0) for arg in node.args)
    return [node] if is_ramp or (node.op in ("add", "subtract") and _is_piecewise_constant(node)) else []


def _is_piecewise_constant(node: Node) -> bool:
    return node.op in ("number", "sign") or (node.degree is None and all(map(_is_piecewise_constant, node.args)))
