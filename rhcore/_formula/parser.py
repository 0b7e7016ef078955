"""Text to a program. src_c/parser.pyx has the grammar."""

from collections.abc import Collection

from rhcore._errors import warn
from rhcore._formula.program import Program
from rhcore._formula.readings import doubtful_readings
from rhcore._kernels.parser import read


def parse(formula: str, role: str = "", parameters: Collection[str] = ()) -> Program:
    """`role` says what the formula stands for, such as "w" or "Q", and is empty for a constant.

    A parameter hides a function or a constant of the same name.
    """
    instructions, variable, tokens = read(formula, parameters, bool(role))
    if role and tokens:
        for doubt in doubtful_readings(formula, tokens, role == "w", variable, parameters):
            warn(doubt)
    return Program(formula, instructions)
