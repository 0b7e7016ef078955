"""Gives each function its arguments, however they are written: cos^2(x), ln|x|, sin 2x, K_0(x), Log[2, x] or x!."""

from functools import reduce

from rhcore._formula.conventions import NUMPY, by_convention
from rhcore._formula.definitions import ASSOCIATIVE, FUNCTION_NAMES, counts_of, definition_of
from rhcore._formula.words import (
    Word,
    Words,
    every_word,
    find,
    group,
    has_variable,
    number,
    refuse_decimal_comma,
    split,
    symbol,
    word_at,
)

RELATIONS = {
    "<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal", "==": "equal", "!=": "not_equal",
}  # fmt: skip
_LOGIC = ("and", "or", "not", "&", "in", "true")
_CONDITIONS_AT = {"where": slice(1), "merge": slice(2, 3), **dict.fromkeys(("boole", "and", "or", "not"), slice(None))}
_TRUTHS = (*RELATIONS.values(), "and", "or", "not", "boole")
_BRACKETS = ("(", "[", "{")


def call(name: str, arguments: list[Words], beside: Word) -> Word:
    """`name` is one that has a definition for so many arguments."""
    word = group([group(argument, word_at(argument, 0) if argument else beside) for argument in arguments], beside)
    word.kind, word.text, word.definition = "call", name, definition_of(name, len(arguments))
    return word


def is_condition(words: Words) -> bool:
    """Whether it compares, or is a sum or a product of comparisons in brackets."""
    if find(words, [*RELATIONS, *_LOGIC]) is not None:
        return True
    operands = [word for word in words if not word.is_symbol("*", "+", "~", "!")]
    return bool(operands) and all(
        word.text in _TRUTHS if word.kind == "call" else word.kind == "group" and is_condition(word.items)
        for word in operands
    )


def checked_condition(words: Words, beside: Word) -> Words:
    if not is_condition(words):
        raise (words[0] if words else beside).error("a condition such as x > 0 is expected")
    return words


def with_calls(words: Words) -> Words:
    """For one level, whose groups have been through this already."""
    result: Words = []
    while words:
        word, last = words.pop(0), word_at(result, len(result) - 1)
        if word.kind == "function":
            result.append(_applied(word, words))
        elif word.is_symbol("!") and last.kind not in ("symbol", "end"):
            if word_at(words, 0).is_symbol("!") or word_at(result, len(result) - 2).is_symbol("^"):
                raise word.error("this factorial is ambiguous; write it with gamma(...)")
            result[-1] = call("factorial", [[last]], last)
        elif word.is_symbol("!", "~") and words:
            result.append(call("not", [checked_condition([words.pop(0)], word)], word))
        elif word.is_symbol("_") and last.kind == "group" and _is_plus(word_at(words, 0)):  # (1 - x)_+
            words.pop(0)
            result[-1] = call("ramp", [last.items], last)
        elif word.text == "\\lvert":
            result.append(call("abs", [word.items], word))
        else:
            result.append(word)
    return result


def _is_plus(word: Word) -> bool:
    return [each.text for each in word.items or [word]] == ["+"]


def _applied(function: Word, words: Words) -> Word:
    """The call, whose arguments are taken from the start of `words`."""
    if function.text == "indicator":
        return _indicator(function, words)
    exponent = _take_exponent(words)
    if exponent:
        _refuse_other_meanings(function, exponent)
    following = word_at(words, 0)
    if following.kind == "group" and following.text in _BRACKETS:
        brackets = words.pop(0)
    else:
        brackets = group(_take_bare_argument(function, words), following)
    result = _with_arguments(function, brackets, words)
    return group([result, symbol("^", exponent[0]), group(exponent, exponent[0])], function) if exponent else result


def _take_exponent(words: Words) -> Words:
    first = word_at(words, 0)
    if first.kind == "superscript":
        return [number(words.pop(0).text, first)]
    count = 2 + word_at(words, 1).is_symbol("-", "+") if first.is_symbol("^") else 0
    exponent, words[:count] = words[1:count], []
    return exponent


def _refuse_other_meanings(function: Word, exponent: Words) -> None:
    name, inner = function.text, exponent[0].items if exponent[0].text == "{" else exponent
    if name.lower() == "exp":
        raise function.error("write exp(...) or e^(...), not both")
    if "".join(word.text for word in every_word(exponent) if word.kind != "group") == "-1":
        inverse = f"a{name}(x)" if f"a{name}".lower() in FUNCTION_NAMES else "its own name"
        raise function.error(f"{name}^-1 is ambiguous; write {inverse} for the inverse function, or 1/{name}(x)")
    if inner is not exponent and len(inner) == 1 and inner[0].text == "(":
        raise function.error(f"this looks like a derivative of {name}; for a power, write {name}(x)^n")


def _take_bare_argument(function: Word, words: Words) -> Words:
    """A product that ends with the variable, as in sin 2πx. What could be read in two ways is refused."""
    needs_brackets = function.error(f"{function.text} needs its argument in brackets, as in {function.text}(x)")
    if word_at(words, 0).kind == "function":
        return [_applied(words.pop(0), words)]
    taken: Words = []
    while not has_variable(taken) and (word := word_at(words, 0)).kind not in ("symbol", "end", "function"):
        if taken and (word.after_gap or word.text in _BRACKETS or word.text == "e" or taken[-1].items):
            raise needs_brackets
        taken.append(words.pop(0))
        if exponent := _take_exponent(words):
            if word.text == "\\lvert":
                raise needs_brackets
            taken += [symbol("^", word), group(exponent, exponent[0])]
    following, beyond = word_at(words, 0), word_at(words, 1)
    if not taken:
        raise needs_brackets
    if following.is_symbol("*", "/"):
        is_apart = beyond.kind == "function" or beyond.text == "e" or beyond.kind == "variable"
        is_clear = has_variable(taken) and (is_apart or following.text == "*")
    else:
        is_clear = following.kind in ("symbol", "end", "function") or following.after_gap or following.text == "e"
    if not (is_clear or taken[-1].text == "\\lvert") or following.is_symbol("!"):
        raise needs_brackets
    return with_calls(taken)


def _indicator(function: Word, words: Words) -> Word:
    """1_{x > 0}, or 1_{[0, 1]}(x)."""
    if is_condition(function.subscript):
        if [word.kind for word in word_at(words, 0).items] == ["variable"]:
            words.pop(0)
        return call("boole", [function.subscript], function)
    if word_at(words, 0).kind != "group":
        raise function.error("this indicator needs its argument in brackets")
    return call("boole", [[words.pop(0), symbol("in", function), *function.subscript]], function)


def _with_arguments(function: Word, brackets: Word, rest: Words) -> Word:
    """`rest` is what follows the brackets."""
    name, arguments = FUNCTION_NAMES[function.text.lower()], split(brackets.items, ",")
    if name == "piecewise":
        return _piecewise(function, arguments)
    is_meant = name in ("expint", "ei", "airy") or function.module or brackets.text == "["
    if function.subscript:
        arguments = [*arguments, function.subscript] if name == "log" else [function.subscript, *arguments]
    elif len(arguments) > min(counts_of(name), default=1) and not is_meant:
        refuse_decimal_comma(brackets.items)  # or max(x, 0,5) would have three arguments
    name, arguments = by_convention(name, arguments, function, brackets.text == "[", rest)
    for condition in arguments[_CONDITIONS_AT.get(name, slice(0))]:
        checked_condition(condition, function)
    if name in ASSOCIATIVE and len(arguments) > 2:
        return reduce(lambda so_far, each: [call(name, [so_far, each], function)], arguments)[0]
    if len(arguments) not in (counts := counts_of(name)):
        refuse_decimal_comma(brackets.items)
        hint = "; the scaled ones are ive and kve" if name.startswith("bessel") and len(arguments) == 3 else ""
        wanted = " or ".join(map(str, counts)) + " argument" + "s" * (counts != [1])
        raise function.error(f"{function.text} takes {wanted}, not {len(arguments)}{hint}")
    return call(name, arguments, function)


def _piecewise(function: Word, arguments: list[Words]) -> Word:
    """From Mathematica's list of pairs, SymPy's pairs, or the conditions and values in turn of Maple and MATLAB."""

    def parts_of(argument: Words) -> list[Words]:
        return split(argument[0].items, ",") if len(argument) == 1 and argument[0].kind == "group" else []

    pairs, rest = [parts_of(argument) for argument in arguments], list[Words]()
    if pairs[0] and all(len(parts_of(part)) == 2 for part in pairs[0]) and len(arguments) <= 2:
        pairs, rest = [parts_of(part) for part in pairs[0]], arguments[1:]
    if all(len(pair) == 2 for pair in pairs):
        arguments = [*[part for value, condition in pairs for part in (condition, value)], *rest]
    if len(arguments) < 2 or function.module in NUMPY:
        raise function.error("write this as piecewise(condition, value, condition, value, ..., value elsewhere)")
    for condition in arguments[:-1:2]:
        checked_condition(condition, function)
    return call("piecewise", arguments if len(arguments) % 2 else [*arguments, [number("0", function)]], function)
