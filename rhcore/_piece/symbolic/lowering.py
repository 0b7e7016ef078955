"""Runs a program on trees. This is where its literals and parameters become doubles, and its constants are folded."""

import math
import operator
from collections.abc import Callable, Mapping

from rhcore._errors import FormulaError
from rhcore._formula.program import Instruction, Program
from rhcore._formula.tokens import error_at
from rhcore._piece.symbolic.calculus import PI
from rhcore._piece.symbolic.expression import ONE, Node, X, apply, number
from rhcore._piece.symbolic.operations import OPERATIONS

_EULER = apply("exp", ONE)
_MAY_CANCEL = ("add", "subtract", "log", "log1p")  # a refusal quotes these as they were typed
_OPERATORS: dict[str, Callable[..., Node]] = {
    "x": lambda: X,
    "pi": lambda: PI,
    "e": lambda: _EULER,
    "add": lambda first, second: first - second.args[0] if second.op == "negative" else first + second,
    "negative": operator.neg,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": lambda base, exponent: apply("exp", exponent) if base is _EULER else base**exponent,
}


def tree_of(program: Program, parameters: Mapping[str, float] | None = None) -> Node:
    values = parameters or {}
    if missing := program.parameters - set(values):
        raise FormulaError(f"the formula needs a value for {', '.join(sorted(missing))}")

    def arithmetic(instruction: Instruction, args: list[Node]) -> Node:
        op, _, text, place = instruction
        if op == "parameter":
            return number(values[text])
        if op == "literal":
            if not _fits_a_double(text):
                raise error_at(program.formula, place or 0, "this number is outside the range of a double")
            return number(float(text))
        node = _OPERATORS[op](*args) if op in _OPERATORS else apply(op, *args)
        if place is not None and _is_undefined_constant(node):
            raise error_at(program.formula, place, "this constant is undefined or too large for a double")
        if text and node.op in _MAY_CANCEL:
            node.text = text
        return node

    return program.run(arithmetic)


def _fits_a_double(digits: str) -> bool:
    value, is_zero = float(digits), not digits.lower().partition("e")[0].strip("+-0.")
    return math.isfinite(value) and (value != 0 or is_zero)


def _is_undefined_constant(node: Node) -> bool:
    """A constant that has not folded is an error, unless it is an exponential or merely tiny."""
    if node.op == "exp" or not node.args or any(arg.op != "number" for arg in node.args):
        return False
    return not math.isfinite(OPERATIONS[node.op](*[arg.precise for arg in node.args]))
