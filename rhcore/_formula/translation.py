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
from rhcore._kernels.parser import LONGEST_FORMULA, Token, check_length, error_at

_MOST_TOKENS = 16 * LONGEST_FORMULA  # the middle of a < b < c is written twice, so nesting could double it each time
_NAMES = ("variable", "parameter", "constant")


def translated(formula: str, role: str, parameters: Collection[str]) -> tuple[list[Token], str]:
    """The tokens, and the variable's name."""
    check_length(formula)
    try:
        return _translated(formula, role, parameters)
    except UnreadableError as error:
        raise error_at(formula, *error.args) from None
    except RecursionError:  # from a chain that needs no brackets, such as ln ln ... ln x
        raise error_at(formula, *too_deep(0).args) from None


def _translated(formula: str, role: str, parameters: Collection[str]) -> tuple[list[Token], str]:
    latex = is_latex(formula)
    words = on_every_level(partial(with_subscripts, parameters=parameters, is_latex=latex), scan(formula, parameters))
    words, variable = unframed(words, role, parameters)
    refuse_stated_range(words, latex)
    names = Names(parameters, variable, latex)
    words = names.resolved(on_every_level(without_commands, words), bool(role))
    for rewrite in (with_bars_paired, with_calls, without_conditions):
        words = on_every_level(rewrite, words)
    tokens = [*islice(_tokens_of(words, latex), _MOST_TOKENS)]
    if len(tokens) == _MOST_TOKENS:
        raise too_deep(0)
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
