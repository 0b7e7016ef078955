"""Text to a program. src_c/parser.pyx has the grammar, and translation.py serves it any other notation."""

from collections.abc import Collection
from typing import Any

from rhcore._errors import FormulaError, warn
from rhcore._formula.program import Program
from rhcore._formula.readings import doubtful_readings
from rhcore._kernels.parser import read


def parse(formula: str, role: str = "", parameters: Collection[str] = ()) -> Program:
    """`role` says what the formula stands for, such as "w" or "Q", and is empty for a constant.

    A parameter hides a function or a constant of the same name.
    """
    try:
        found = read(formula, parameters, bool(role))
    except FormulaError:  # it is not plain
        found = None
    if found is None:
        from rhcore._formula.translation import read_translated  # its tables take a while to build

        found = read_translated(str(formula), role, parameters)
    instructions, variable, tokens = found
    if role and tokens:
        for doubt in doubtful_readings(formula, tokens, role == "w", variable, parameters):
            warn(doubt)
    return Program(formula, instructions)


def as_formula(given: Any, parameters: Collection[str]) -> Any:
    """The text of a SymPy expression. Anything else stays as it is."""
    if not (hasattr(type(given), "free_symbols") and hasattr(given, "func")) or isinstance(given, type):
        return given
    from rhcore._formula.from_sympy import formula_of

    return formula_of(given, parameters)
