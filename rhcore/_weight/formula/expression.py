"""Expression trees, and their evaluation on arrays."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._numeric import Array
from rhcore._weight.formula.operations import OPERATIONS, integer_power

LARGEST_MULTIPLIED_POWER = 64  # past this, repeated squaring is less accurate than pow


class Node:
    """An operation on `args`, or a leaf. `degree` bounds the degree of a polynomial and is None otherwise."""

    __slots__ = ("args", "degree", "op", "value")

    def __init__(self, op: str, args: tuple["Node", ...] = (), value: float = 0.0, degree: int | None = None) -> None:
        self.op, self.args, self.value, self.degree = op, args, value, degree

    def equals(self, value: float) -> bool:
        return self.op == "number" and self.value == value

    def __add__(self, other: "Node") -> "Node":
        return other if self.equals(0) else self if other.equals(0) else apply("add", self, other)

    def __sub__(self, other: "Node") -> "Node":
        return -other if self.equals(0) else self if other.equals(0) else apply("subtract", self, other)

    def __neg__(self) -> "Node":
        return self.args[0] if self.op == "negative" else apply("negative", self)

    def __mul__(self, other: "Node") -> "Node":
        if self.equals(0) or other.equals(0):
            return ZERO
        return other if self.equals(1) else self if other.equals(1) else apply("multiply", self, other)

    def __truediv__(self, other: "Node") -> "Node":
        return self if other.equals(1) or (self.equals(0) and not other.equals(0)) else apply("divide", self, other)

    def __pow__(self, other: "Node") -> "Node":
        return ONE if other.equals(0) or self.equals(1) else self if other.equals(1) else apply("power", self, other)


def number(value: float) -> Node:
    return Node("number", (), float(value), 0)


ZERO, ONE, TWO, HALF = number(0), number(1), number(2), number(0.5)
X = Node("x", degree=1)
OFFSET = Node("offset")  # x less a chosen origin, known more accurately than x itself


def apply(op: str, *args: Node) -> Node:
    """The node for an operation. Constants are folded unless that would overflow or underflow."""
    if args[0].op == "number" and all(arg.op == "number" for arg in args):
        value = float(OPERATIONS[op](*[np.float64(arg.value) for arg in args]))
        if math.isfinite(value) and (abs(value) > 1e-300 or op != "exp"):
            return number(value)
    return Node(op, args, 0.0, _degree(op, args))


def _degree(op: str, args: tuple[Node, ...]) -> int | None:
    first, last = args[0].degree, args[-1].degree
    if first is None or last is None:
        return None
    if op in ("add", "subtract", "negative"):
        return max(first, last)
    if op == "multiply":
        return first + last
    if op == "divide" and args[1].op == "number":
        return first
    if op == "power" and args[1].op == "number" and args[1].value.is_integer() and args[1].value >= 0:
        return first * int(args[1].value)
    return None


def combine(join: Callable[[Node, Node], Node], nodes: list[Node], empty: Node) -> Node:
    """Join nodes as a balanced tree, so that a long sum is not a deep one."""
    if len(nodes) <= 1:
        return nodes[0] if nodes else empty
    half = (len(nodes) + 1) // 2
    return join(combine(join, nodes[:half], empty), combine(join, nodes[half:], empty))


def walk(root: Node) -> list[Node]:
    """Every node once, each after its arguments."""
    order: dict[Node, None] = {}
    stack = [root]
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in order]
        if waiting:
            stack += waiting
        else:
            order[stack.pop()] = None
    return list(order)


def rewrite(root: Node, replacement: Callable[[Node], Node | None]) -> Node:
    """The tree with each node replaced where `replacement` gives one."""
    new: dict[Node, Node] = {}
    for node in walk(root):
        args = tuple(new[arg] for arg in node.args)
        new[node] = replacement(node) or (node if args == node.args else apply(node.op, *args))
    return new[root]


_INFIX: dict[str, Callable[..., Any]] = {
    "add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "negative": operator.neg,
}  # fmt: skip


class Program:
    """A tree as a list of steps. It computes in the precision of its argument."""

    def __init__(self, root: Node) -> None:
        nodes = [X, OFFSET] + [node for node in walk(root) if node is not X and node is not OFFSET]
        place = {node: i for i, node in enumerate(nodes)}
        last_use = {arg: node for node in nodes for arg in node.args if arg.args}
        self._constants = [node.value for node in nodes[2:]]
        self._result = place[root]
        self._steps = [
            (place[node], _function_of(node), [place[arg] for arg in node.args],
             [place[arg] for arg in node.args if last_use.get(arg) is node])
            for node in nodes if node.args
        ]  # fmt: skip

    def __call__(self, x: Array, offset: Array | None = None) -> Array:
        values: list[Any] = [x, offset, *self._constants]
        for target, function, sources, spent in self._steps:
            values[target] = function(*[values[source] for source in sources])
            for source in spent:
                values[source] = None
        result = values[self._result]
        return result if self._result > 1 and np.ndim(result) else np.zeros_like(x) + result


def _function_of(node: Node) -> Callable[..., Any]:
    if node.op == "power" and node.args[1].op == "number":
        exponent = node.args[1].value
        if exponent.is_integer() and 1 <= abs(exponent) <= LARGEST_MULTIPLIED_POWER:
            return integer_power
    return _INFIX.get(node.op) or OPERATIONS[node.op]
