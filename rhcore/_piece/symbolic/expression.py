"""Expression trees. Equal parts may be shared, so a tree is walked and never recursed through."""

import math
from collections.abc import Callable, Sequence

from rhcore._numeric import EXTENDED, Array, Real
from rhcore._piece.symbolic.operations import OPERATIONS

_EXACT_BITS = 40  # a result that needs no more has not been rounded, except by a rare chance
_SMALLEST_FOLDED = 1e-300  # a smaller constant stays a tree, whose logarithm is then taken exactly


class Node:
    """An operation on `args`, or a leaf: a "number", the variable "x", or a "shift" x - c.

    A leaf's number, or its c, is `precise`, and rounded to a double it is `value`. `degree` bounds the degree of a
    polynomial and is None otherwise. A constant `is_rounded` if it was folded inexactly. `text` is how a sum or a
    logarithm was typed.
    """

    __slots__ = ("args", "degree", "is_rounded", "op", "precise", "text", "value")

    def __init__(self, op: str, args: tuple["Node", ...] = (), precise: Real = 0.0, degree: int | None = None) -> None:
        self.op, self.args, self.degree, self.text = op, args, degree, ""
        self.precise, self.value, self.is_rounded = precise, float(precise), False

    def equals(self, value: float) -> bool:
        return self.op == "number" and self.precise == value

    @property
    def is_variable(self) -> bool:
        """Whether it is x - value."""
        return self.op in ("x", "shift")

    @property
    def whole_exponent(self) -> int | None:
        """The exponent of a power, if it is a whole number."""
        is_whole = self.op == "power" and self.args[1].op == "number" and self.args[1].value.is_integer()
        return int(self.args[1].value) if is_whole else None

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
        if other.op == "number" and other.value.is_integer():
            other = number(other.value)  # 3 * (1/3) is 1, however its last bits fell
        return ONE if other.equals(0) or self.equals(1) else self if other.equals(1) else apply("power", self, other)


def number(value: Real) -> Node:
    return Node("number", (), EXTENDED(value), 0)


ZERO, ONE, TWO, HALF = number(0), number(1), number(2), number(0.5)
X = Node("x", degree=1)


def shift(centre: float) -> Node:
    """x - centre as one leaf. A point is an origin and an offset, so next to the centre this has every digit."""
    return Node("shift", (), EXTENDED(centre), 1) if centre else X


def apply(op: str, *args: Node) -> Node:
    """The node for an operation. Constants are folded in extended precision, unless they would leave the doubles."""
    if args[0].op == "number" and all(arg.op == "number" for arg in args):
        value = OPERATIONS[op](*[arg.precise for arg in args])
        may_underflow = op == "exp" or (op in ("multiply", "divide", "power") and all(arg.value for arg in args))
        if math.isfinite(value) and not (may_underflow and abs(value) < _SMALLEST_FOLDED):
            folded = number(value)
            is_exact = op in ("negative", "abs") or math.ldexp(math.frexp(value)[0], _EXACT_BITS).is_integer()
            folded.is_rounded = any(arg.is_rounded for arg in args) or not is_exact or folded.precise != folded.value
            return folded
    node = Node(op, args)
    node.degree = _degree(node)
    return node


def _degree(node: Node) -> int | None:
    first, last = node.args[0].degree, node.args[-1].degree
    if first is None or last is None or first == last == 0:
        return None
    if node.op in ("add", "subtract", "negative"):
        return max(first, last)
    if node.op == "multiply":
        return first + last
    if node.op == "divide" and node.args[1].op == "number":
        return first
    exponent = node.whole_exponent
    return first * exponent if exponent is not None and exponent > 0 else None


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


def walk(*roots: Node) -> list[Node]:
    """Every node once, each after its arguments."""
    order: dict[Node, None] = {}
    stack = list(roots[::-1])
    while stack:
        for arg in stack[-1].args:
            if arg not in order:
                stack.append(arg)
                break
        else:
            order[stack.pop()] = None
    return list(order)


def rewrite(root: Node, replacement: Callable[[Node, Node], Node | None]) -> Node:
    """The tree with nodes replaced from the leaves up, wherever `replacement(original, rebuilt)` gives one."""
    new: dict[Node, Node] = {}
    for node in walk(root):
        args = tuple([new[arg] for arg in node.args])
        rebuilt = node if args == node.args else apply(node.op, *args)
        new[node] = found = replacement(node, rebuilt) or rebuilt
        if node.text and found.args:
            found.text = node.text
    return new[root]


def shared(root: Node) -> Node:
    """The tree in which parts that are written alike are the same node."""
    first_seen: dict[tuple[str, object], Node] = {}
    return rewrite(
        root, lambda _, node: first_seen.setdefault((node.op, node.args or (node.precise, node.is_rounded)), node)
    )
