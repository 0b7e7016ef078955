"""Evaluates a tree: in the kernel, with more digits and a bound; or with NumPy's vector code, which is what a million
doubles or a complex point need.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._kernels import formula
from rhcore._kernels.expression import steps_of
from rhcore._numeric import EXTENDED, Array, Origin, Real
from rhcore._piece.symbolic.expression import Node, apply, kinds, rewrite, walk
from rhcore._piece.symbolic.operations import OPERATIONS, integer_power

LARGEST_MULTIPLIED_POWER = 64  # past this, repeated squaring is less accurate than pow

_INFIX: dict[str, Callable[..., Any]] = {
    "add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "negative": operator.neg,
}  # fmt: skip
_VARIABLE_POWERS = kinds("variable power")
_NO_ORIGIN = np.zeros(1)


class ArrayEvaluator:
    """A tree as a list of NumPy calls. It computes in the precision of its argument."""

    def __init__(self, root: Node) -> None:
        self._nodes = nodes = walk(root)
        self._doubles, self._is_leaf, self.uses_rounded_x = [node.value for node in nodes], not root.args, False
        self._variables: list[tuple[int, float]] = []
        self._steps: list[tuple[int, Callable[..., Any], list[int], list[int]]] = []  # the last are spent after it
        place, last_use = {}, {}
        for i, node in enumerate(nodes):
            place[node] = i
            if node.args:
                sources: list[int] = []
                spent: list[int] = []
                for arg in node.args:
                    sources.append(place[arg])
                    last_use[place[arg]] = spent
                self._steps.append((i, _INFIX.get(node.op) or _function_of(node), sources, spent))
            elif node.is_variable:
                self._variables.append((i, node.value))
                self.uses_rounded_x |= node.op == "x"
        for source, spent in last_use.items():
            spent.append(source)

    def __call__(self, x: Array, origin: Origin = 0.0, offsets: Array | None = None) -> Array:
        """The values at x. If x is origin + offsets rounded, each x - c is taken from those instead."""
        x = np.asarray(x)
        is_double = x.dtype.char in "dD"
        values: list[Any] = self._doubles.copy() if is_double else [node.precise for node in self._nodes]
        for target, centre in self._variables:
            if centre and offsets is not None:
                values[target] = ((origin if is_double else EXTENDED(origin)) - centre) + offsets
            else:
                values[target] = x - centre if centre else x
        for target, function, sources, spent in self._steps:
            values[target] = function(*map(values.__getitem__, sources))
            for source in spent:
                values[source] = None
        return values[-1] if type(values[-1]) is np.ndarray and not self._is_leaf else np.zeros_like(x) + values[-1]


def _function_of(node: Node) -> Callable[..., Any]:
    if 1 <= abs(node.whole_exponent or 0) <= LARGEST_MULTIPLIED_POWER:
        return integer_power
    return OPERATIONS[node.op]


class KernelEvaluator:
    """Trees as steps of the kernel. Bounds and searches are for the first.

    A point is origin + offset. The offsets are in extended precision, and the origin is one double, or a column of
    them with one for each row of offsets.
    """

    def __init__(self, *roots: Node) -> None:
        if roots[0].has(_VARIABLE_POWERS) or len(roots) > 1:
            roots = tuple([rewrite(root, _through_exponential, _VARIABLE_POWERS) for root in roots])
        self.nodes, steps, self.constants, self.results = steps_of(*roots)
        self.steps = formula.Steps(steps, self.constants, self.results[0])

    def __call__(self, offsets: Array, origin: Origin = 0.0) -> Array:
        """The value of each tree, along a new first axis."""
        values = self.steps.values(_origins(origin), offsets.ravel(), np.array(self.results, np.intp))
        return values.reshape(len(self.results), *offsets.shape)

    def error_bound(self, offsets: Array, origin: Origin = 0.0) -> Array:
        """A first-order bound on the error, in units of one rounding."""
        return self.steps.error_bounds(_origins(origin), offsets.ravel())[0].reshape(offsets.shape)

    def cancelling_sum(self, offset: Real, origin: float) -> str:
        """The text of the sum that adds the most to the bound at this point, if it was typed as one."""
        return self.nodes[self.steps.error_bounds(_origins(origin), np.array([offset], EXTENDED))[1][0]].text


def _origins(origin: Origin) -> Array:
    return _NO_ORIGIN if isinstance(origin, float) and not origin else np.array(origin, float).ravel()


def _through_exponential(_: Node, node: Node) -> Node | None:
    """The kernel's powers have constant exponents."""
    if node.op != "power" or node.args[1].is_constant:
        return None
    return apply("exp", node.args[1] * apply("log", node.args[0]))
