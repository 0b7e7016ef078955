"""Decides what each name is: a parameter, a constant, a function or the variable."""

import difflib
import re
from collections.abc import Collection
from dataclasses import replace

from rhcore._formula.definitions import FUNCTION_NAMES
from rhcore._formula.scanner import GREEK
from rhcore._formula.words import Word, Words, every_word, find, first_character, on_every_level, word_at
from rhcore._kernels.parser import PLAIN_CONSTANTS, PLAIN_FUNCTIONS

_CONSTANTS = {**{name: name for name in PLAIN_CONSTANTS}, "PI": "pi", "M_PI": "pi", "M_E": "e", "E": "e"}
_BY_SUBSCRIPT = {"J": "besselj", "Y": "bessely", "I": "besseli", "K": "besselk", "E": "expint", "log": "log"}
_INDICATORS = ("1", "chi", "χ", "I")
_NO_NUMBERS = ("inf", "infinity", "infty", "oo", "nan", "none", "null", "false")
_NEAR, _VERY_NEAR = 0.6, 0.8  # of difflib's ratio: worth suggesting, and more likely a typing error than a variable
_STEP = "if it is the step, write heaviside(...)"
_ADVICE = {
    **dict.fromkeys(("H", "u", "theta"), _STEP),
    **dict.fromkeys(("delta", "dirac", "diracdelta"), "for a point mass, add Weight.from_points(...) to the weight"),
    **dict.fromkeys("JYIK", "a Bessel function needs its order, as in K_0(x) or besselk(0, x)"),
    "B": "if it is the beta function, write beta(a, b)",
    "lg": "write log10 or log2",
    "int": "give the weight without the integral sign, and its limits as the support",
}
_IN_LATIN = str.maketrans(GREEK)


def spelled(name: str) -> str:
    return name.translate(_IN_LATIN)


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
        has_base = last.kind in ("name", "command") or last.text == "1"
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
        unknown = [word for word in every_word(words) if word.kind == "name"]
        if has_variable and not self.variable:
            self.variable = self._likely_variable(unknown)
            if not unknown and any(word.kind == "constant" and word.text == "E" for word in every_word(words)):
                self.variable = "E"
        for word in every_word(words):
            if word.kind in ("name", "constant") and spelled(word.text) == self.variable:
                word.kind, word.text = "variable", self.variable
            elif word.kind == "constant":
                word.text = _CONSTANTS[word.text]
        if rest := [word for word in unknown if word.kind == "name"]:
            culprit = next((word for word in rest if word in self._called and len(word.text) > 1), rest[0])
            raise culprit.error(self._problem(culprit, rest))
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
        else:
            word.kind = "name"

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
        names = [spelled(word.text) for word in unknown if len(word.text) == 1 or spelled(word.text) in alone]
        names = [name for name in names if self._may_be_variable(name)]
        letters = [name for name in names if len(name) == 1] or [name for name in names if name in GREEK.values()]
        return "x" if "x" in names else (letters or names or [""])[-1]

    def _may_be_variable(self, name: str) -> bool:
        """A word that could as well be a product, a power or a mistyped function must be declared."""
        base = name.partition("_")[0]
        if len(base) == 1 or re.sub(r"^var|\d+$", "", base) in GREEK.values():
            return base[0].isalpha()
        is_word = len(base) > 2 and re.fullmatch("[A-Za-z][a-z]*", base) and re.search("[aeiouy]", base.lower())
        is_product = ("x" in base and len(base) <= 3) or self._factors(base)
        is_known = base.lower() in _NO_NUMBERS or base.lower() in FUNCTION_NAMES or _nearest(base, _VERY_NEAR)
        return bool(is_word and not is_product and not is_known)

    def _factors(self, name: str) -> list[str]:
        """The name as a product or a call of known names and of at most one other letter, if it is one."""
        known = sorted({*self.parameters, *PLAIN_FUNCTIONS, "pi", self.variable or "x"}, key=len, reverse=True)
        parts = re.findall("|".join([*map(re.escape, known), r"\d+", "."]), name)
        others = {part for part in parts if part not in known and not part.isdigit()}
        return parts if len(parts) > 1 and len(others) <= 1 and "_" not in others else []

    def _problem(self, word: Word, unknown: Words) -> str:
        name, is_called = word.text, word in self._called
        advice = _ADVICE.get(spelled(name).lower() if len(name) > 1 else spelled(name), "")
        advice = _ADVICE["int"] if name.startswith("int_") else advice if is_called or name in ("int", "lg") else ""
        missing = [other.text for other in unknown if len(other.text) == 1 or other not in self._called]
        to_give = f"give {', '.join(dict.fromkeys(missing or [name]))} a value as a parameter"
        if name.lower() in _NO_NUMBERS:
            return f"{name} is not a number here; for a weight that is 0 beyond a point, give the support"
        if advice:
            return f"{name!r} is not a known function; {advice}"
        if self.variable and (len(name) == 1 or spelled(name) in GREEK.values()) and not (is_called and len(name) > 1):
            return f"there are two variables, {self.variable} and {name}; put a number for one, or {to_give}"
        unknown_name = f"{name!r} is not a known {'function' if is_called else 'name'}"
        if name.lower() in FUNCTION_NAMES:
            return f"{name} needs its argument in brackets, as in {name}(x); or {to_give}"
        if meant := self._meant(name, is_called):
            return f"{unknown_name}; did you mean {meant}?" + ("" if is_called else f" Otherwise {to_give}")
        if is_called:
            return f"{unknown_name}; pass a Python function instead of a formula, or {to_give} if it is a factor"
        declare = "" if self.variable else f", or begin with w({name}) = if it is the variable"
        return f"{unknown_name}; {to_give}{declare}"

    def _meant(self, name: str, is_called: bool) -> str:
        parts = self._factors(name)
        if len(parts) == 2 and not is_called:
            if parts[0] in PLAIN_FUNCTIONS:
                return f"{parts[0]}({parts[1]})"
            if parts[1].isdigit():
                return "^".join(parts)
        ends_in_call = bool(parts) and is_called and parts[-1] in PLAIN_FUNCTIONS and parts[0] in (self.variable, "x")
        is_product = bool(parts) and not {*parts} & {*PLAIN_FUNCTIONS} and (not is_called or len(name) == 2)
        if ends_in_call or is_product:
            return "*".join(parts)
        if is_called:
            return _nearest(name, _NEAR)
        return "".join(difflib.get_close_matches(name, [*self.parameters, self.variable, "pi"], 1, _NEAR))


def _nearest(name: str, cutoff: float) -> str:
    """The function with the most similar name. One with the same letters in another order comes first."""
    anagrams = [known for known in FUNCTION_NAMES if sorted(known) == sorted(name.lower())]
    return [*anagrams, *difflib.get_close_matches(name.lower(), FUNCTION_NAMES, 1, cutoff), ""][0]


def _brackets_after(words: Words, place: int) -> Word | None:
    """Those that follow the name there, perhaps after a power as in cos^2(x)."""
    place += 1
    if word_at(words, place).is_symbol("^"):
        place += 2 + word_at(words, place + 1).is_symbol("-", "+")
    elif word_at(words, place).kind == "superscript":
        place += 1
    return word if (word := word_at(words, place)).kind == "group" and word.text in "([{" else None
