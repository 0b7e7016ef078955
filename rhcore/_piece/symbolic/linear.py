"""Writes each linear part of a formula about its own root, so that it keeps every digit there."""

import numpy as np

from rhcore._numeric import EXTENDED, Array, Real
from rhcore._piece.symbolic.expression import Node, kinds, number, rewrite, shift, walk

_LINEAR_SUMS = kinds("linear sum")


def _line(node: Node, x: float | Array) -> tuple[Real | Array, Real | Array]:
    """The value at x and the slope of a polynomial of degree 1 or 0, in extended precision."""
    if not node.args:
        return (node.precise, EXTENDED(0)) if node.is_constant else (EXTENDED(x) - node.precise, EXTENDED(1))
    (f, df), (g, dg) = _line(node.args[0], x), _line(node.args[-1], x) if len(node.args) > 1 else (0, 0)
    match node.op:
        case "add":
            return f + g, df + dg
        case "subtract":
            return f - g, df - dg
        case "multiply":
            return f * g, df * g + f * dg
        case "divide":
            return f / g, df / g
    return -f, -df


def root_of_line(node: Node) -> float:
    """The nearest double to the root of a polynomial of degree 1; not finite if it has none."""
    return node.value if node.is_variable else float(roots_of_lines(node))


def roots_of_lines(node: Node) -> Array:
    """The same for each member of a batch."""
    value, slope = _line(node, 0.0)
    return np.asarray(-value / slope, float) + 0.0


def about_roots(root: Node) -> tuple[Node, list[Node]]:
    """The formula with each sum a x + b as a (x - c) + r, where c is a double and r is what its rounding leaves.

    Also returns the linear parts that something other than a sum or a wave acts on. Features sit at their roots.
    """
    if not root.has(_LINEAR_SUMS):
        return root, []

    def centred(_: Node, node: Node) -> Node | None:
        if (
            node.degree != 1
            or node.op not in ("add", "subtract")
            or not np.isfinite(centre := roots_of_lines(node)).any()
        ):
            return None
        if any(part.is_rounded for part in walk(node)):
            return None  # r would take a constant such as pi for exact, and hide its rounding from the error bound
        rest, slope = _line(node, centre)
        return (-shift(centre) if number(slope).equals(-1) else number(slope) * shift(centre)) + number(rest)

    root = rewrite(root, centred, _LINEAR_SUMS)
    acting = [node for node in walk(root) if node.degree != 1 and node.op not in ("add", "subtract", "sin", "cos")]
    return root, [*{arg: None for node in acting for arg in node.args if arg.degree == 1 and arg.op != "x"}]
