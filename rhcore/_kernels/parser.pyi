from collections.abc import Collection
from typing import NamedTuple

from rhcore._errors import FormulaError

LONGEST_FORMULA: int
DEEPEST_NESTING: int
FUNCTIONS: tuple[str, ...]

class Token:
    kind: str
    text: str
    start: int
    after_space: bool

class Instruction(NamedTuple):
    op: str
    args: tuple[int, ...]
    text: str
    place: int | None

def error_at(formula: str, place: int, problem: str) -> FormulaError: ...
def is_name(text: str) -> bool: ...
def read(
    formula: str, parameters: Collection[str], has_variable: bool
) -> tuple[tuple[Instruction, ...], str, list[Token]]: ...
