"""A formula as it was typed, as a list of instructions. Nothing in it has been rounded, folded or rewritten."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from rhcore._kernels.parser import FUNCTIONS, Instruction

_Value = TypeVar("_Value")

# With the functions, these are all the operations that a program may hold.
LEAVES = ("literal", "parameter", "x", "pi", "e")
ARITHMETIC = ("add", "negative", "multiply", "divide", "power", "max", "min", "where")
# where(c, a, b) is a if c > 0, and otherwise b. The other of the two may be undefined there.

# With their numbers of arguments, of which the order comes first. besselie(v, z) is besseli(v, z) exp(-|z|), besselke
# is besselk exp(z), and erfcx is erfc exp(z^2). The others are as in mpmath, and "prime" is the derivative.
SPECIAL_FUNCTIONS = {
    **dict.fromkeys(("besselj", "bessely", "besseli", "besselk", "besselie", "besselke", "expint"), 2),
    **dict.fromkeys(("airyai", "airyaiprime", "airybi", "airybiprime", "ei", "erfcx"), 1),
}

__all__ = ["ARITHMETIC", "FUNCTIONS", "LEAVES", "SPECIAL_FUNCTIONS", "Instruction", "Program"]


class Program(NamedTuple):
    """Its value is that of the last instruction. It fixes no precision: the arithmetic is the caller's.

    An instruction is an `op` on the results of the earlier instructions `args`. Its `text` is a literal's decimal
    digits, which are its exact value, or a parameter's name; for a sum or a function it is how that was typed. Its
    `place` is where a message about the result should point in the formula, and is None for a partial result.
    """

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
