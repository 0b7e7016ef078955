"""Translates a formula that is not plain into the parser's tokens. Each keeps its place in the text as typed."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice

from rhcore._formula.calls import with_calls
from rhcore._formula.conditions import refuse_stated_range, with_bars_paired, without_conditions
from rhcore._formula.framing import unframed
from rhcore._formula.latex import without_commands
from rhcore._formula.names import Names, with_subscripts
from rhcore._formula.scanner import is_latex, scan, too_deep
from rhcore._formula.words import UnreadableError, Words, on_every_level, refuse_decimal_comma, word_at
from rhcore._kernels.parser import LONGEST_FORMULA, Instruction, Token, check_length, error_at, read_tokens

# Of tokens, and of operations written out in full. The middle of a < b < c and the argument of cbrt are used twice, so
# nesting could double the work each time.
_LARGEST_SIZE = 8 * LONGEST_FORMULA
_TOO_LARGE = "the formula is nested too deeply to be written out; pass a function instead"
_NAMES = ("variable", "parameter", "constant")


def read_translated(
    formula: str, role: str, parameters: Collection[str]
) -> tuple[tuple[Instruction, ...], str, list[Token]]:
    """The instructions, the variable's name and the tokens."""
    check_length(formula)
    try:
        tokens, variable = _translated(formula, role, parameters)
        instructions = read_tokens(formula, tokens, parameters, variable)
        _check_size(instructions)
    except UnreadableError as error:
        raise error_at(formula, *error.args) from None
    except RecursionError:  # from a chain that needs no brackets, such as ln ln ... ln x
        raise error_at(formula, *too_deep(0).args) from None
    return instructions, variable, [*tokens, Token("end", "", len(formula), False)]


def _check_size(instructions: tuple[Instruction, ...]) -> None:
    sizes: list[int] = []
    for instruction in instructions:
        sizes.append(1 + sum(sizes[arg] for arg in instruction.args))
        if sizes[-1] > _LARGEST_SIZE:
            raise UnreadableError(instruction.place or 0, _TOO_LARGE)


def _translated(formula: str, role: str, parameters: Collection[str]) -> tuple[list[Token], str]:
    latex = is_latex(formula)
    words = on_every_level(partial(with_subscripts, parameters=parameters, is_latex=latex), scan(formula, parameters))
    words, variable = unframed(words, role, parameters)
    refuse_stated_range(words, latex)
    names = Names(parameters, variable, latex)
    words = names.resolved(on_every_level(without_commands, words), bool(role))
    for rewrite in (with_bars_paired, with_calls, without_conditions):
        words = on_every_level(rewrite, words)
    tokens = [*islice(_tokens_of(words, latex), _LARGEST_SIZE)]
    if len(tokens) == _LARGEST_SIZE:
        raise UnreadableError(0, _TOO_LARGE)
    return tokens, names.variable


def _tokens_of(words: Words, latex: bool) -> Iterator[Token]:
    for place, word in enumerate(words):
        before, is_power = word_at(words, place - 1), word_at(words, place + 1).is_symbol("^")
        if word.is_symbol(","):
            refuse_decimal_comma(words)
        if word.kind == "infinity":
            raise word.error("infinity is not a number here; for a weight that is 0 beyond a point, give the support")
        if word.kind == "call":
            yield Token("call", word.text, word.start, word.after_space, word.definition)
            for argument in word.items:
                yield Token("symbol", "(" if argument is word.items[0] else ",", argument.start, False)
                yield from _tokens_of(argument.items, latex)
            yield Token("symbol", ")", word.stop, False)
        elif word.kind == "group":
            yield Token("symbol", "(", word.start, word.after_space)
            yield from _tokens_of(word.items, latex)
            yield Token("symbol", ")", word.stop, False)
        elif word.kind in _NAMES:
            # In LaTeX an exponent without braces is one character, so x^2y is not ambiguous.
            is_clear = latex and len(before.text) == 1 and word_at(words, place - 2).is_symbol("^")
            yield Token("name", word.text, word.start, word.after_space or is_clear)
        else:
            is_factor = latex and word.kind == "number" and before.kind not in ("symbol", "number", "end")
            if is_factor and (is_power or before.text == "\\frac") and not any(w.is_symbol("/") for w in words):
                yield Token("symbol", "*", word.start, True)  # x 2^{-x}
            yield Token(word.kind, word.text, word.start, word.after_space)
