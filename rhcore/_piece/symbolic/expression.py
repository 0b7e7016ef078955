"""Builds expression trees from the nodes of src_c/expression.pyx."""

from collections.abc import Callable, Sequence

from rhcore._kernels.expression import Node, X, apply, kinds, number, rewrite, shared, shift, walk
from rhcore._numeric import Array, Real

__all__ = ["Node", "X", "apply", "kinds", "number", "rewrite", "shared", "shift", "walk"]

ZERO, ONE, TWO, HALF = number(0.0), number(1.0), number(2.0), number(0.5)
OF_A_BATCH = kinds("numbers", "shifts")
SPECIALS = ("jv", "yv", "ive", "kve", "airy", "airye", "expne", "expie", "erfcx")  # see specials.py


def choice(offset: Node, radius: float, near: Node, far: Node) -> Node:
    """`near` where |offset| < radius and `far` elsewhere. They must be two forms of one function."""
    return apply("where", number(radius) - apply("modulus", offset), near, far)


def horner(coefficients: Sequence[Real] | Array, variable: Node) -> Node:
    """The polynomial with these coefficients, from the constant term up."""
    total = ZERO
    for coefficient in coefficients[::-1]:
        total = total * variable + number(coefficient)
    return total


def combine(join: Callable[[Node, Node], Node], nodes: list[Node], empty: Node) -> Node:
    """Join nodes as a balanced tree, so that a long sum is not a deep one."""
    if len(nodes) <= 1:
        return nodes[0] if nodes else empty
    half = (len(nodes) + 1) // 2
    return join(combine(join, nodes[:half], empty), combine(join, nodes[half:], empty))
