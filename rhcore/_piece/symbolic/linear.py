"""Writes each linear part of a formula about its own root, so that it keeps every digit there."""

import math

from rhcore._numeric import EXTENDED, Real
from rhcore._piece.symbolic.expression import Node, number, rewrite, shift, walk


def _line(node: Node, x: float) -> tuple[Real, Real]:
    """The value at x and the slope of a polynomial of degree 1 or 0, in extended precision."""
    if not node.args:
        return (EXTENDED(x) - node.precise, EXTENDED(1)) if node.is_variable else (node.precise, EXTENDED(0))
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
    value, slope = _line(node, 0.0)
    return float(-value / slope) + 0.0


def about_roots(root: Node) -> tuple[Node, list[float]]:
    """The formula with each sum a x + b as a (x - c) + r, where c is a double and r is what its rounding leaves.

    Also returns its centres.
    """
    if not any(node.degree == 1 and node.op in ("add", "subtract", "shift") for node in walk(root)):
        return root, []

    def centred(_: Node, node: Node) -> Node | None:
        if node.degree != 1 or node.op not in ("add", "subtract") or not math.isfinite(centre := root_of_line(node)):
            return None
        if any(part.is_rounded for part in walk(node)):
            return None  # r would take a constant such as pi for exact, and hide its rounding from the error bound
        rest, slope = _line(node, centre)
        return (-shift(centre) if slope == -1 else number(slope) * shift(centre)) + number(rest)

    root = rewrite(root, centred)
    return root, _centres_of(root)


def _centres_of(root: Node) -> list[float]:
    """The roots of the linear parts that something other than a sum or a wave acts on. Features sit there."""
    acting = [node for node in walk(root) if node.degree != 1 and node.op not in ("add", "subtract", "sin", "cos")]
    roots = {root_of_line(arg) for node in acting for arg in node.args if arg.degree == 1 and arg.op != "x"}
    return sorted(x for x in roots if x and math.isfinite(x))
