"""LaTeX's fractions, roots and cases, in terms of brackets and calls."""

from rhcore._formula.calls import RELATIONS, call
from rhcore._formula.conventions import root_of_degree
from rhcore._formula.framing import FRACTIONS
from rhcore._formula.words import Word, Words, find, first_character, group, listed, split, symbol, word_at


def without_commands(words: Words) -> Words:
    """For one level, whose groups have been through this already."""
    if over := next((i for i, word in enumerate(words) if word.kind == "command" and word.text == "over"), 0):
        above, below = without_commands(words[:over]), without_commands(words[over + 1 :])
        return [_fraction(above, below, words[0])]
    result: Words = []
    while words:
        word = _take(words)
        follows_whole = result and result[-1].text.isdecimal() and not word_at(result, len(result) - 2).is_symbol("^")
        if follows_whole and _is_plain_fraction(word) and not word.after_gap:
            raise word.error("this could be a mixed number; put + or \\cdot before the fraction")
        result += [Word("name", "piecewise", word.start), _cases(word)] if word.text == "\\begin" else [word]
    return result


def _take(words: Words) -> Word:
    """The first word, with its arguments if it is a command that has any."""
    word = words.pop(0)
    if word.kind != "command":
        return word
    if word.text in FRACTIONS:
        return _fraction(_argument(words, word), _argument(words, word), word)
    if word.text in ("binom", "dbinom", "tbinom"):
        return call("binomial", [_argument(words, word), _argument(words, word)], word)
    if word.text != "sqrt":
        return word
    if word_at(words, 0).text != "[":
        return call("sqrt", [_argument(words, word)], word)
    degree = words.pop(0).items
    return call(root_of_degree(degree), [_argument(words, word), degree], word)


def _argument(words: Words, command: Word) -> Words:
    if word_at(words, 0).kind in ("symbol", "end"):
        raise command.error(f"\\{command.text} needs its arguments in braces")
    first_character(words, 0)
    word = _take(words)
    return word.items if word.kind == "group" and word.text == "{" else [word]


def _fraction(above: Words, below: Words, command: Word) -> Word:
    divisor = group(below, word_at(below, 0) if below else command)
    return group([group(above, command), symbol("/", divisor), divisor], command, "\\frac")


def _is_plain_fraction(word: Word) -> bool:
    parts = [part.items for part in word.items[::2]]
    return word.text == "\\frac" and all(len(part) == 1 and part[0].text.isdecimal() for part in parts)


def _cases(cases: Word) -> Word:
    """The rows, value & condition, as the arguments of piecewise."""
    arguments = []
    for row in split(cases.items, "\\\\"):
        if word_at(row, 0).text == "[" and [item.text for item in row[0].items[1:]] in (["pt"], ["ex"], ["em"], ["mm"]):
            row = row[1:]  # the space between rows
        if not row:
            continue
        value, *rest = [_without_punctuation(cell) for cell in split(row, "&")]
        condition = [word for cell in rest for word in cell]
        condition = _without_punctuation(condition[word_at(condition, 0).is_symbol("if", ":") :])
        if not condition or find(value, RELATIONS) is not None:
            raise row[0].error("each of the cases must be a value, then &, and then its condition or otherwise")
        if find(condition, ["else"]) == 0:
            condition = [symbol("true", condition[0])]
        arguments += [[symbol("==", word) if word.is_symbol("=") else word for word in condition], value]
    return listed(arguments, cases)


def _without_punctuation(cell: Words) -> Words:
    return cell[:-1] if word_at(cell, len(cell) - 1).is_symbol(",", ".", ";") else cell
