"""Comparisons, logic and conditional expressions as calls; and which bars are an absolute value, and which an "or"."""

from functools import reduce
from itertools import pairwise

from rhcore._formula.calls import RELATIONS, call, checked_condition, is_condition
from rhcore._formula.words import Word, Words, find, group, number, refuse_decimal_comma, split, symbol, word_at

_LONGEST_CHAIN = 3  # as in 0 < x < 1


def with_bars_paired(words: Words) -> Words:
    """For one level. A bar that follows an operand closes a pair if one is open."""
    opened = [Word("group", "", 0)]
    while words:
        word, items = words.pop(0), opened[-1].items
        last = word_at(items, len(items) - 1)
        follows_operand = last.kind not in ("symbol", "end", "function") or last.is_symbol("!")
        if not word.is_symbol("|"):
            items.append(word)
        elif follows_operand and len(opened) > 1:
            opened.pop().stop = word.start
        elif follows_operand and _is_or(items, words):
            items.append(symbol("or", word))
            if word_at(words, 0).is_symbol("|") and not words[0].after_space:
                words.pop(0)
        else:
            items.append(group([], word, "\\lvert"))
            opened.append(items[-1])
    if len(opened) > 1:
        raise opened[-1].error("this '|' is not closed")
    return opened[0].items


def _is_or(before: Words, after: Words) -> bool:
    until_next = split(after, "|", ",")[0]
    return is_condition(split(before, ",")[-1]) and (not until_next or is_condition(until_next))


def without_conditions(words: Words) -> Words:
    """For one level, whose groups have been through this already."""
    if (comma := find(words, [","])) is not None:
        return [*without_conditions(words[:comma]), words[comma], *without_conditions(words[comma + 1 :])]
    if (place := find(words, ["if", "?"])) is not None:
        return [_conditional(words[:place], words[place], words[place + 1 :])]
    for name, symbols in ("or", ["or"]), ("and", ["and", "&"]):
        if (place := find(words, symbols)) is not None:
            sides = [_truth(side, words[place]) for side in (words[:place], words[place + 1 :])]
            return [call(name, sides, words[0])]
    first = word_at(words, 0)
    if first.is_symbol("not"):
        return [call("not", [_truth(words[1:], first)], first)]
    if first.is_symbol("true") and len(words) == 1:
        return [call("boole", [[number("1", first)]], first)]
    if (place := find(words, ["in"])) is not None:
        words = _as_chain(words[:place], words[place], words[place + 1 :])
    return words if find(words, RELATIONS) is None else [_chain(words)]


def _truth(words: Words, beside: Word) -> Words:
    return without_conditions(checked_condition(words, beside))


def _conditional(before: Words, keyword: Word, after: Words) -> Word:
    """a if c else b, or c ? a : b."""
    wanted = "else" if keyword.text == "if" else ":"
    if (place := find(after, [wanted])) is None or not before:
        raise keyword.error("write a if condition else b; if this is the range of x, give it as the support instead")
    condition, yes = (after[:place], before) if keyword.text == "if" else (before, after[:place])
    arguments = [_truth(condition, keyword), without_conditions(yes), without_conditions(after[place + 1 :])]
    return call("where", arguments, before[0])


def _as_chain(member: Words, keyword: Word, interval: Words) -> Words:
    """x in [a, b] as a <= x <= b. An end is a single point, so it does not matter whether it belongs."""
    ends = split(interval[0].items, ",") if len(interval) == 1 and interval[0].text in ("(", "[") else []
    if len(ends) != 2:
        raise keyword.error("an interval such as [0, 1] is expected after this")
    return [*ends[0], symbol("<=", keyword), *member, symbol("<=", keyword), *ends[1]]


def _chain(words: Words) -> Word:
    relations, members = [word for word in words if word.is_symbol(*RELATIONS)], split(words, *RELATIONS)
    if len(members) > _LONGEST_CHAIN or len({word.text[0] for word in relations}) > 1:
        raise relations[-1].error("this chain of comparisons is ambiguous; join its parts with and")
    if empty := [place for place, member in enumerate(members) if not member]:
        raise relations[max(empty[0] - 1, 0)].error("a comparison needs something on each side")
    if len(members) == _LONGEST_CHAIN and relations[0].text[0] in "<>":
        ends = ["-", ""] if relations[0].text[0] == "<" else ["", "-"]
        for end in (0, -1):  # 0 < x < inf is 0 < x
            if len(relations) > 1 and _is_infinity(members[end], ends[end]):
                del members[end], relations[end]
    links = [
        [call(RELATIONS[relation.text], [*pair], pair[0][0])]
        for relation, pair in zip(relations, pairwise(members), strict=True)
    ]
    return reduce(lambda first, second: [call("and", [first, second], words[0])], links)[0]


def _is_infinity(words: Words, sign: str) -> bool:
    return words[-1].kind == "infinity" and "".join(word.text for word in words[:-1]).lstrip("+") == sign


def refuse_stated_range(words: Words, is_latex: bool) -> None:
    """A paper gives the range after the formula, where it would be read as a comparison with the formula."""
    refuse_decimal_comma(words)
    place = find(words, [*RELATIONS, "in"])
    is_conditional = find(words, ["else", "?"]) is not None
    if place is not None and not is_conditional and (is_latex or find(words, [",", ";"]) is not None):
        raise words[place].error("give the range of the variable as the support, not in the formula")
