"""A batch times numbers and formulas, which is the batch of one longer formula."""

from collections.abc import Mapping, Sequence
from typing import Any

from rhcore._errors import InputError
from rhcore._formula.parser import parse
from rhcore._formula.program import Instruction, Program
from rhcore._measure.batch import FormulaBatch


def batch_times(arguments: Mapping[str, Any], factors: Sequence[object]) -> FormulaBatch:
    """The batch with these arguments of Weight or Weight.varying, as one formula with its factors."""
    if "parameters" not in arguments:
        raise InputError("a batch of moments takes no factor; scale the moments themselves")
    letter = next(letter for letter in "wQV" if arguments.get(letter) is not None)
    steps = list(parse(arguments[letter], "w" if letter == "w" else "Q", arguments["parameters"]).instructions)
    if letter != "w":
        _multiply(steps, _constant(arguments.get("N", 1.0)))
        for op in "negative", "exp":
            steps.append(Instruction(op, (len(steps) - 1,), "", None))
    for factor in factors:
        if isinstance(factor, float):
            _multiply(steps, _constant(factor))
        elif isinstance(factor, str):
            _multiply(steps, parse(factor, "w").instructions)
        else:
            raise InputError(
                "a batch is one formula, so only a number or a formula can multiply it; write the factor as one, "
                "or make a Weight for each value of the parameters"
            )
    domain = arguments["support"], arguments["exponents"], arguments["breakpoints"]
    return FormulaBatch(Program(arguments[letter], tuple(steps)), True, 1.0, arguments["parameters"], domain, "")


def _constant(value: float) -> list[Instruction]:
    return [Instruction("literal", (), repr(value), None)]


def _multiply(steps: list[Instruction], factor: Sequence[Instruction]) -> None:
    start = len(steps)
    steps += [step._replace(args=tuple(start + arg for arg in step.args), place=None) for step in factor]
    steps.append(Instruction("multiply", (start - 1, len(steps) - 1), "", None))
