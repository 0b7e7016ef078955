"""A formula as it was typed, as a list of instructions. Nothing in it has been rounded, folded or rewritten."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

_Value = TypeVar("_Value")

# Every operation that a program may hold. Other spellings, such as sech or log10, are written out in these.
LEAVES = ("literal", "parameter", "x", "pi", "e")
ARITHMETIC = ("add", "negative", "multiply", "divide", "power", "max", "min")
FUNCTIONS = (
    "exp", "expm1", "log", "log1p", "sqrt", "abs", "sign", "sin", "cos", "tan", "sinh", "cosh", "tanh",
    "asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "erfc", "gamma", "lgamma",
)  # fmt: skip


class Instruction(NamedTuple):
    """An operation on the results of the earlier instructions `args`.

    `text` is a literal's decimal digits, which are its exact value, or a parameter's name. For a sum or a function it
    is how that was typed. `place` is where a message about the result should point in the formula, and is None for a
    partial result.
    """

    op: str
    args: tuple[int, ...] = ()
    text: str = ""
    place: int | None = None


@dataclass(frozen=True)
class Program:
    """Its value is that of the last instruction. It fixes no precision: the arithmetic is the caller's."""

    formula: str
    instructions: tuple[Instruction, ...]

    @property
    def parameters(self) -> set[str]:
        """The names of those that it uses."""
        return {instruction.text for instruction in self.instructions if instruction.op == "parameter"}

    def run(self, arithmetic: Callable[[Instruction, list[_Value]], _Value]) -> _Value:
        """`arithmetic` gives the result of an instruction from the values of its arguments."""
        values: list[_Value] = []
        for instruction in self.instructions:
            values.append(arithmetic(instruction, [values[arg] for arg in instruction.args]))
        return values[-1]
