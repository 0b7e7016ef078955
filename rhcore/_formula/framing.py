"""Takes away what stands around a formula: a head such as w(x) =, a differential, and the end of a sentence."""

from collections.abc import Collection

from rhcore._formula.names import parameter_for
from rhcore._formula.scanner import GREEK, spelled
from rhcore._formula.words import Word, Words, every_word, find, number, split, word_at
from rhcore._kernels.parser import PLAIN_FUNCTIONS

FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
_MOST_HEADS = 2  # as in w = @(x)


def unframed(words: Words, role: str, parameters: Collection[str]) -> tuple[Words, str]:
    """The formula itself, and the variable if its frame names it."""
    variable = ""
    for _ in range(_MOST_HEADS + 1):
        while word_at(words, len(words) - 1).is_symbol(".", ",", ";"):
            words = words[:-1]
        if len(words) == 1 and words[0].kind == "group" and words[0].text == "{":  # as Wikipedia has it
            words = words[0].items
        if role and (head := _head(words, role)):
            arguments, words = head
            variable = _variable_among(arguments, parameters) if arguments else variable
    if words and words[0].is_symbol("="):
        raise words[0].error("leave out the =, and note that here -x^2 is -(x^2) and log is natural, unlike in a sheet")
    numerators = [words[i + 1].items for i, word in enumerate(words[:-1]) if word.text in FRACTIONS]
    for factors in (words, *numerators) if role else ():
        if found := _take_differential(factors, parameters, variable):
            return words, found
    return words, variable


def _head(words: Words, role: str) -> tuple[Words, Words] | None:
    """Its arguments, and what follows it."""
    first, second = word_at(words, 0), word_at(words, 1)
    if first.text == "lambda" and not first.is_whole and second.kind == "name" and (colon := find(words, [":"])):
        return words[1:colon], words[colon + 1 :]
    if first.text == "def" and [word.text for word in words[2:5]] == ["(", ":", "return"]:
        return words[2].items, words[5:]
    if first.text in ("@", "function") and second.kind == "group":
        return second.items, words[2:]
    if first.text == "Function" and len(words) == 2 and len(parts := split(second.items, ",")) == 2:
        return word_at(parts[0], 0).items or parts[0], parts[1]
    if second.is_symbol("->") and first.kind in ("name", "group"):
        return first.items or [first], words[2:]
    equals = find(words, ["="])
    if not equals or first.kind != "name" or first.text.lower() in {*PLAIN_FUNCTIONS} - {"gamma", "γ"}:
        return None
    between = words[3 if second.is_symbol("^") else 1 : equals]  # w^{(a,b)}(x) =
    if len(between) > 1 or (between and between[0].kind != "group"):
        return None
    if {first.text, role} == {"w", "Q"}:
        raise first.error(
            f"this defines {first.text}, but is given as {role}, where w = exp(-Q); give it as {first.text}"
        )
    arguments = between[0].items if between else []
    if between and between[0].text == "[":  # Mathematica's patterns x_ and x_Real
        arguments = [Word(word.kind, word.text.partition("_")[0] or "_", word.start) for word in arguments]
    return arguments, words[equals + 1 :]


def _variable_among(arguments: Words, parameters: Collection[str]) -> str:
    parts = split(arguments, ",", ";", "|")
    if any(word_at(part, 0).kind != "name" or (part[1:] and not part[1].is_symbol("_")) for part in parts):
        raise arguments[0].error("the arguments of the definition must be names")
    free = [part[0].text for part in parts if not parameter_for(part[0].text, parameters)]
    if not free:
        raise arguments[0].error(f"{arguments[0].text} is the variable, so it cannot be a parameter too")
    if len(free) > 1:
        raise arguments[0].error(f"a weight has one variable; give {', '.join(free[1:])} a value as a parameter")
    return spelled(free[0])


def _take_differential(factors: Words, parameters: Collection[str], variable: str) -> str:
    """Puts 1 for a first or last factor dx, and returns its variable."""
    if "d" in parameters or variable == "d":
        return ""
    for place in (len(factors) - 2, len(factors) - 1, 0):
        word = word_at(factors, place)
        if word.kind != "name" or not word.text.startswith("d") or word.text in parameters:
            continue
        stop = place + 1 + (word.text == "d")
        after = word_at(factors, place + 1)
        name = word.text[1:] or (after.text if after.kind == "name" else "")
        is_letter = (len(name) == 1 and name.isalpha()) or spelled(name).partition("_")[0] in GREEK.values()
        before, behind = word_at(factors, place - 1), word_at(factors, stop)
        is_last = stop == len(factors) and (before.kind != "symbol" or before.is_symbol("*", "|", "!"))
        is_first = place == 0 and (behind.kind != "symbol" or behind.is_symbol("*", "/"))
        is_bare_d = word.text == "d" and any(other.text == "d" and other is not word for other in every_word(factors))
        is_set_off = word.text != "d" or word.is_whole or word.after_gap or not after.after_space
        if is_letter and (is_last or is_first) and is_set_off and not is_bare_d and variable in ("", spelled(name)):
            factors[place - before.is_symbol("*") : stop] = [] if place else [number("1", word)]
            return spelled(name)
    return ""
