"""Splits a formula into tokens, accepting the spellings of Python, Mathematica, MATLAB and typeset text."""

import re
from typing import NamedTuple

from rhcore._errors import FormulaError

LONGEST_FORMULA = 2000
_SHOWN_AROUND = 30

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SYMBOLS = {
    "**": "^", ".^": "^", ".*": "*", "./": "/", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/",
}  # fmt: skip
_TOKEN = re.compile(
    r"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    | (?P<superscript>[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
    | (?:(?:np|numpy|math)\.)?(?P<name>[A-Za-z][A-Za-z0-9]*|[α-ωΓ])
    | (?P<symbol>\*\*|\.[*/^]|[-+*/^(),|\[\]{}−–×·⋅∗÷√])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    after_space: bool


def error_at(formula: str, place: int, problem: str) -> FormulaError:
    """An error on one line, with the place marked in an excerpt."""
    before, after = formula[max(0, place - _SHOWN_AROUND) : place], formula[place : place + _SHOWN_AROUND]
    return FormulaError(f"{problem}, at character {place + 1} of the formula: {before + ' >>> ' + after!r}")


def tokenize(formula: str) -> list[Token]:
    """The tokens, closed by one of kind "end"."""
    if len(formula) > LONGEST_FORMULA:
        raise FormulaError(
            f"the formula has {len(formula)} characters and the limit is {LONGEST_FORMULA}; pass a function instead"
        )
    tokens, place, after_space = [], 0, False
    while place < len(formula):
        match = _TOKEN.match(formula, place)
        if match is None or match.lastgroup is None:
            raise error_at(formula, place, f"the character {formula[place]!r} has no meaning here")
        kind, text = match.lastgroup, match[match.lastgroup]
        if kind != "space":
            text = _SYMBOLS.get(text) or text.translate(_SUPERSCRIPTS).replace("−", "-")
            tokens.append(Token(kind, text, place, after_space))
        place, after_space = match.end(), kind == "space"
    return [*tokens, Token("end", "", place, after_space)]
