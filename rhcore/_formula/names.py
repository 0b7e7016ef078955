"""Decides what each name is: a parameter, a constant, a function or the variable."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from rhcore._formula.definitions import FUNCTION_NAMES
from rhcore._formula.hints import INFINITIES, may_be_variable, problem_with
from rhcore._formula.scanner import GREEK, spelled
from rhcore._formula.words import Word, Words, every_word, find, first_character, on_every_level, word_at
from rhcore._kernels.parser import PLAIN_CONSTANTS, PLAIN_FUNCTIONS

_CONSTANTS = {**{name: name for name in PLAIN_CONSTANTS}, "PI": "pi", "M_PI": "pi", "M_E": "e", "E": "e"}
_BY_SUBSCRIPT = {"J": "besselj", "Y": "bessely", "I": "besseli", "K": "besselk", "E": "expint", "log": "log"}
_INDICATORS = ("1", "chi", "χ", "I")


def parameter_for(name: str, parameters: Collection[str]) -> str:
    """The one that the name stands for, if any: ω_0 may be given as omega_0 or omega0."""
    if name in parameters:
        return name
    wanted = spelled(name).replace("_", "")
    return next((given for given in parameters if spelled(given).replace("_", "") == wanted), "")


def with_subscripts(words: Words, parameters: Collection[str], is_latex: bool) -> Words:
    """Each subscript as part of the name before it."""
    joined: Words = []
    while words:
        word, last, after = words.pop(0), word_at(joined, len(joined) - 1), word_at(words, 0)
        has_base = last.kind in ("name", "command") or (last.text == "1" and after.kind == "group")
        if word.is_symbol("_") and after.is_symbol("and", "or", "not"):  # logical_and
            after.kind = "name"
        if not (word.is_symbol("_") and has_base and after.kind in ("name", "number", "group")):
            joined.append(word)
            continue
        if is_latex and after.kind == "name" and not parameter_for(f"{last.text}_{after.text}", parameters):
            first_character(words, 0)
        words.pop(0)
        last.subscript = after.items if after.kind == "group" and after.text == "{" else [after]
        last.kind, last.is_whole = "name", True
        last.text += "_" + "".join(item.text for item in every_word(last.subscript))
    return joined


class Names:
    """`variable` is at first the one that the formula's frame declares, if it does."""

    def __init__(self, parameters: Collection[str], variable: str, is_latex: bool) -> None:
        self.parameters, self.variable, self.is_latex = parameters, variable, is_latex
        self._called: set[Word] = set()

    def resolved(self, words: Words, has_variable: bool) -> Words:
        words = on_every_level(self._classified, self._with_orders_only(words))
        if has_variable and not self.variable:
            on_every_level(partial(self._with_E_as_a_name, {word.text for word in every_word(words)}), words)
        unknown = [word for word in every_word(words) if word.kind == "name"]
        if has_variable and not self.variable:
            is_E = not unknown and any(word.kind == "constant" and word.text == "E" for word in every_word(words))
            self.variable = "E" if is_E else self._likely_variable(unknown)
        for word in every_word(words):
            if word.kind in ("name", "constant") and spelled(word.text) == self.variable:
                word.kind, word.text = "variable", self.variable
            elif word.kind == "constant":
                word.text = _CONSTANTS[word.text]
        if rest := [word for word in unknown if word.kind == "name"]:
            culprit = next((word for word in rest if word in self._called and len(word.text) > 1), rest[0])
            missing = [word.text for word in rest if len(word.text) == 1 or word not in self._called]
            is_called = culprit in self._called
            raise culprit.error(problem_with(culprit.text, is_called, missing, self.variable, self.parameters))
        return words

    def _with_E_as_a_name(self, texts: set[str], words: Words) -> Words:
        """Unless it has an exponent or stands beside x, E is an energy, as in exp(-beta E)."""
        for place, word in enumerate(words):
            is_a_base = word_at(words, place + 1).is_symbol("^")
            if word.kind == "constant" and word.text == "E" and (self.is_latex or not (is_a_base or "x" in texts)):
                word.kind = "name"
        return words

    def _with_orders_only(self, words: Words) -> Words:
        """A subscript stays a formula only where it is a function's order, a logarithm's base or a set."""
        for place, word in enumerate(words):
            base = word.text.partition("_")[0]
            is_set = base in _INDICATORS and any(item.kind == "symbol" for item in every_word(word.subscript))
            is_set = is_set and any(item.is_symbol(",", "<", ">", "<=", ">=") for item in every_word(word.subscript))
            is_spherical = base in ("j", "y") and self.is_latex
            has_order = base == "log" or ((base in _BY_SUBSCRIPT or is_spherical) and _brackets_after(words, place))
            if word.subscript and (is_set or has_order) and not self._is_taken(word.text):
                word.kind, word.text = (
                    "function",
                    "indicator" if is_set else _BY_SUBSCRIPT.get(base, f"spherical_{base}n"),
                )
            else:
                word.subscript = []
            self._with_orders_only(word.items)
            self._with_orders_only(word.subscript)
        return words

    def _is_taken(self, name: str) -> bool:
        return spelled(name) == self.variable or bool(parameter_for(name, self.parameters))

    def _classified(self, words: Words) -> Words:
        result: Words = []
        for place, word in enumerate(words):
            brackets = _brackets_after(words, place)
            if word.is_symbol("if") and brackets and find(brackets.items, [","]) is not None:
                word.kind = "function"
            if word.kind not in ("name", "command"):
                result.append(word)
                continue
            if word.text == "PI" and brackets and not brackets.items:  # a spreadsheet's PI()
                brackets.items = [Word("number", "1", brackets.start)]
            self._classify(word, brackets)
            result += self._as_product(word, word_at(words, place - 1), brackets) if word.kind == "name" else [word]
        return result

    def _classify(self, word: Word, brackets: Word | None) -> None:
        if brackets:
            self._called.add(word)
        given = "" if word.module else parameter_for(word.text, self.parameters)
        if given and (word.kind == "name" or given == word.text):
            word.kind, word.text = "parameter", given
        elif spelled(word.text) == self.variable and not word.module:
            word.kind = "name"
        elif word.text in _CONSTANTS:
            word.kind = "constant"
        elif self._is_function(word, brackets):
            word.kind, word.text = "function", "heaviside" if spelled(word.text) == "Theta" else spelled(word.text)
        elif word.text.lower() in INFINITIES:
            word.kind = "infinity"
        elif word.kind == "command":
            word.kind, word.text = "name", "\\" + word.text

    def _is_function(self, word: Word, brackets: Word | None) -> bool:
        name = spelled(word.text)
        if name == "Theta":
            return bool(brackets)
        if name.lower() == "beta":
            return bool(brackets and find(brackets.items, [","]))
        if name.lower() == "gamma":  # in LaTeX the small letter is a factor
            return bool(brackets) and not (name == "gamma" and self.is_latex and word.is_whole and not word.module)
        is_elementary = name.lower() in PLAIN_FUNCTIONS or name.lower().startswith(("arc", "sgn"))
        return name.lower() in FUNCTION_NAMES and (bool(brackets) or is_elementary or word.is_whole)

    def _as_product(self, word: Word, before: Word, brackets: Word | None) -> Words:
        """In LaTeX, ax is a times x. It is read so only if at most one of its letters is not known."""
        if not self.is_latex or word.is_whole or word.text in GREEK.values() or not word.text.isalpha():
            return [word]
        letters = [replace(word, text=letter, start=word.start + k) for k, letter in enumerate(word.text)]
        for letter in letters[1:]:
            letter.after_space = letter.after_gap = False
        for letter in letters:
            self._classify(letter, None)
        free = {letter.text for letter in letters if letter.kind == "name"}
        if len(free - {self.variable}) > (not self.variable) or (len(letters) > 1 and before.is_symbol("^")):
            return [word]
        if brackets:
            self._called.add(letters[-1])
        return letters

    def _likely_variable(self, unknown: Words) -> str:
        """Of several, the one that the others are most likely to be the parameters for."""
        alone = {spelled(word.text) for word in unknown if word not in self._called}
        candidates = [word for word in unknown if not word.module and word.text[0] != "\\"]
        names = [spelled(word.text) for word in candidates if len(word.text) == 1 or spelled(word.text) in alone]
        names = [name for name in names if may_be_variable(name, self.parameters)]
        letters = [name for name in names if len(name) == 1] or [name for name in names if name in GREEK.values()]
        return next((name for name in ("x", "E") if name in names), (letters or names or [""])[-1])


def _brackets_after(words: Words, place: int) -> Word | None:
    """Those that follow the name there, perhaps after a power as in cos^2(x)."""
    place += 1
    if word_at(words, place).is_symbol("^"):
        place += 2 + word_at(words, place + 1).is_symbol("-", "+")
    elif word_at(words, place).kind == "superscript":
        place += 1
    return word if (word := word_at(words, place)).kind == "group" and word.text in "([{" else None
