from collections.abc import Collection
from typing import NamedTuple

from rhcore._errors import FormulaError

LONGEST_FORMULA: int
DEEPEST_NESTING: int
FUNCTIONS: tuple[str, ...]
PLAIN_FUNCTIONS: dict[str, int]
PLAIN_CONSTANTS: tuple[str, ...]
PLAIN_SYMBOLS: dict[str, str]

class Token:
    kind: str
    text: str
    start: int
    after_space: bool
    def __init__(
        self, kind: str, text: str, start: int, after_space: bool, definition: tuple[Instruction, ...] = ...
    ) -> None: ...

class Instruction(NamedTuple):
    op: str
    args: tuple[int, ...]
    text: str
    place: int | None

def error_at(formula: str, place: int, problem: str) -> FormulaError: ...
def check_length(formula: str) -> None: ...
def read_tokens(
    formula: str, tokens: list[Token], parameters: Collection[str], variable: str
) -> tuple[Instruction, ...]: ...
def is_name(text: str) -> bool: ...
def read(
    formula: str, parameters: Collection[str], has_variable: bool
) -> tuple[tuple[Instruction, ...], str, list[Token]]: ...
