"""Splits text into words, for the notations of LaTeX and of the usual programming languages."""

import re
import unicodedata
from collections.abc import Collection, Iterator

from rhcore._formula.words import UnreadableError, Word, Words
from rhcore._kernels.parser import DEEPEST_NESTING, PLAIN_SYMBOLS

_LETTERS = "αβγδεζηθικλμνξοπρστυφχψω"
_LETTER_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau
    upsilon phi chi psi omega"""
GREEK = dict(zip(_LETTERS + _LETTERS.upper(), (_LETTER_NAMES + " " + _LETTER_NAMES.title()).split(), strict=True))
_IN_LATIN = str.maketrans(GREEK)
_STYLED = re.compile(r"[\U0001d400-\U0001d7ff\uff01-\uff5eℎ]")  # the italics of equation editors, and wide characters
_VARIANTS = str.maketrans("µϵϕϑϱℯⅇℓ−₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "μεφθρeel-01234567890123456789+-")

_SYMBOLS = {
    **PLAIN_SYMBOLS,
    **{text: text for text in ("<", ">", "<=", ">=", "==", "!=", "=", "->", "&", "!", "?", ":", ";", "_", "@", ".")},
    "≤": "<=", "≥": ">=", "≠": "!=", "~=": "!=", "<>": "!=", ".<": "<", ".>": ">", ".<=": "<=", ".>=": ">=",
    ".lt.": "<", ".gt.": ">", ".le.": "<=", ".ge.": ">=", ".and.": "and", ".or.": "or", ".not.": "not",
    "&&": "and", "∧": "and", "∨": "or", "¬": "~", "~": "~", "∈": "in", ".+": "+", ".-": "-", "∕": "/", "⁄": "/",
    ":=": "=", "&=": "=", "∝": "=", "≡": "=", "=>": "->", "|->": "->", "↦": "->", "→": "->", "{,}": ",",
    "\\\\": "\\\\", "\\|": "|", "\\{": "(", "\\}": ")",
}  # fmt: skip
_COMMANDS = {
    "cdot": "*", "times": "*", "ast": "*", "div": "/", "vert": "|", "mid": "|", "lvert": "\\lvert", "rvert": "\\rvert",
    "lbrace": "(", "rbrace": ")", "lbrack": "[", "rbrack": "]", "lt": "<", "gt": ">", "le": "<=", "leq": "<=",
    "leqslant": "<=", "ge": ">=", "geq": ">=", "geqslant": ">=", "ne": "!=", "neq": "!=", "in": "in", "land": "and",
    "wedge": "and", "lor": "or", "vee": "or", "neg": "~", "propto": "=", "equiv": "=", "coloneqq": "=", "mapsto": "->",
    "to": "->", "colon": ":", "cr": "\\\\",
}  # fmt: skip
_KEYWORDS = {
    **{word: word for word in ("if", "else", "and", "or", "not")},
    **dict.fromkeys(("for", "when"), "if"), **dict.fromkeys(("otherwise", "elsewhere"), "else"),
    **dict.fromkeys(("True", "true", "TRUE"), "true"),
}  # fmt: skip
_CLOSING = {"(": ")", "[": "]", "{": "}", "\\lvert": "\\rvert", "\\begin": "\\end"}
_MODULES = "np|numpy|math|Math|scipy|special|sp|sps|sc|sympy|sym|mp|mpmath|torch|jax|jnp|std|Base|SpecialFunctions"
_FONTS = r"\\(?:math(?:rm|it|bf|bb|sf|cal|op|ds)|operatorname\*?|text(?:rm|it|normal)?|mbox|boldsymbol|bm)"
_SIZES = r"\\(?:left|right|middle|[bB]igg?[lrm]?)(?![a-zA-Z])"
_DIGITS = r"(?:[0-9]+(?:\.(?![a-z]{2,3}\.)[0-9]*)?|\.[0-9]+)"
_PATTERNS = {
    "begin": r"\\begin\{d?cases\*?\}|\\left\s*\\\{\s*\{?\\begin\{(?:array\}\s*\{[lcr ]*|matrix|aligned)\}",
    "end": r"\\end\{d?cases\*?\}|\\end\{(?:array|matrix|aligned)\}\}?\s*\\right\s*\.",
    "named_character": r"\\\[[A-Z][a-zA-Z]+\](?<!\[E\])",
    "bar": r"\\(?:left|right|[bB]igg?[lr])\s*(?:\\?\||\\[lr]?vert(?![a-zA-Z]))",
    "upright": rf"{_FONTS}\s*\{{[^{{}}]*\}}|\{{\\rm\s[^{{}}]*\}}",
    "gap": r"\\[,;:> ]|\\(?:q?quad|thinspace|enspace)(?![a-zA-Z])",
    "space": rf"[\s$\u200b\u2061\u2062\ufeff]+|\\[()\[\]!]|{_SIZES}\.?|{_FONTS}(?![a-zA-Z])"
    r"|\\(?:displaystyle|textstyle|scriptstyle|rm|nonumber)(?![a-zA-Z])|\\(?:begin|end)\{(?:equation|align)\*?\}"
    r"|\\(?:label|tag)\{[^{}]*\}",
    "command": r"\\[a-zA-Z]+",
    "infinity": "∞",
    "fraction": "[½⅓⅔¼¾]",
    "assignment": r"<-(?=\s*function)",
    "number": rf"{_DIGITS}(?:(?:[eEdD]|\*\^)[-+−]?[0-9]+)?(?:_(?:dp|wp|8|real64)\b)?",
    "name": rf"(?:(?P<module>{_MODULES})(?:\.|::)(?=[a-zA-Z]))*(?P<bare>[a-zA-Z][a-zA-Z0-9]*|[α-ωΑ-Ωµϵϕϑϱℯⅇℓ][0-9]*)",
    "superscript": "[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
    "subscript": "[₀-₉]+",
    "symbol": "|".join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True))),
}
_ANY_WORD = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))


def spelled(name: str) -> str:
    """With a Greek letter written out."""
    return name.translate(_IN_LATIN)


def is_latex(formula: str) -> bool:
    """Whether letters that stand together are a product."""
    return re.search(r"\\(?!\[[A-Z])|\$|[\^_]\{", formula) is not None


def scan(formula: str, parameters: Collection[str]) -> Words:
    formula = _STYLED.sub(lambda styled: unicodedata.normalize("NFKC", styled[0])[0], formula)
    words, after_space, after_gap = [], False, False
    for word in _Scanner(formula, parameters).words(0, len(formula)):
        if word.kind in ("space", "gap"):
            after_space, after_gap = True, after_gap or word.kind == "gap"
        else:
            word.after_space, word.after_gap, after_space, after_gap = after_space, after_gap, False, False
            words.append(word)
    return _grouped(words, len(formula))


class _Scanner:
    def __init__(self, formula: str, parameters: Collection[str]) -> None:
        self.formula, self.parameters, self.is_latex = formula, parameters, is_latex(formula)

    def words(self, place: int, stop: int) -> Iterator[Word]:
        while place < stop:
            if not (found := _ANY_WORD.match(self.formula, place, stop)):
                hint = "; Ai' and Bi' are airyaiprime and airybiprime" if self.formula[place] in "'′" else ""
                raise UnreadableError(place, f"the character {self.formula[place]!r} has no meaning here{hint}")
            kind, text, start, place = str(found.lastgroup), found.group(), place, found.end()
            if kind == "number" and (letter := re.search("[dD]", text.partition("_")[0])) and self._names(letter[0]):
                text, place = text[: letter.start()], start + letter.start()
            if kind == "upright":
                for word in self.words(start + (4 if text[0] == "{" else text.index("{") + 1), place - 1):
                    word.is_whole = True
                    yield word
            elif kind == "subscript":
                yield from (Word("symbol", "_", start), Word("number", text.translate(_VARIANTS), start, is_whole=True))
            elif kind == "fraction":
                digits = unicodedata.normalize("NFKC", text)[::2]
                yield from (Word("command", "frac", start), Word("number", digits, start))
            elif kind == "name":
                yield self._name(found["bare"].translate(_VARIANTS), found["module"] or "", start)
            else:
                yield self._word(kind, text, start)

    def _names(self, letter: str) -> bool:
        """Whether the letter is a name here, so that 2d-1 is not Fortran's 0.2."""
        return letter in self.parameters or re.search(rf"(?<![\w.]){letter}(?!\w)", self.formula) is not None

    def _name(self, text: str, module: str, start: int) -> Word:
        if text in _KEYWORDS and text not in self.parameters:
            return Word("symbol", _KEYWORDS[text], start)
        return Word("name", text, start, module=module, is_whole=bool(module) or text[0] in GREEK)

    def _word(self, kind: str, text: str, start: int) -> Word:
        match kind:
            case "begin" | "end":
                return Word("symbol", "\\" + kind, start)
            case "bar":
                return Word("symbol", "\\lvert" if re.match(r"\\(left|[bB]igg?l)", text) else "\\rvert", start)
            case "named_character":
                name = text[2:-1].removeprefix("Curly")
                return Word("name", name[7:] if name.startswith("Capital") else name.lower(), start, is_whole=True)
            case "command":
                return self._command(text[1:], start)
            case "assignment":
                return Word("symbol", "=", start)
            case "number":
                return Word(kind, re.sub(r"[dD]|\*\^", "e", text.partition("_")[0]).translate(_VARIANTS), start)
            case "symbol":
                return Word("gap" if text == "~" and self.is_latex else kind, _SYMBOLS[text.lower()], start)
        return Word(kind, text.translate(_VARIANTS), start)

    def _command(self, name: str, start: int) -> Word:
        if name in _COMMANDS:
            return Word("symbol", _COMMANDS[name], start)
        letter = name.removeprefix("var")
        if letter not in GREEK.values() and name not in ("ell", "hbar"):
            return Word("command", name, start, is_whole=True)
        is_distinct = name in self.parameters or f"\\{letter}" in self.formula  # as \varphi is from \phi
        return Word("name", name if is_distinct else letter, start, is_whole=True)


def _grouped(words: Words, end: int) -> Words:
    opened = [Word("group", "", 0)]
    for word in words:
        if word.is_symbol(*_CLOSING):
            opened[-1].items.append(word)
            word.kind = "group"
            opened.append(word)
            if len(opened) > DEEPEST_NESTING + 1:
                raise too_deep(word.start)
        elif word.is_symbol(*_CLOSING.values()):
            if len(opened) == 1:
                raise word.error(f"{word.text!r} is not expected")
            is_interval = opened[-1].text + word.text in ("[)", "(]") and _is_a_set(opened)
            if word.text != _CLOSING[opened[-1].text] and not is_interval:
                raise word.error(f"{_CLOSING[opened[-1].text]!r} is expected")
            opened.pop().stop = word.start
        else:
            opened[-1].items.append(word)
    if len(opened) > 1:
        raise UnreadableError(end, f"{_CLOSING[opened[-1].text]!r} is expected")
    return opened[0].items


def _is_a_set(opened: Words) -> bool:
    """Whether the innermost group stands where an interval may: after "in", or as a subscript."""
    level, before = (-2, "in") if len(opened[-2].items) > 1 or len(opened) < 3 else (-3, "_")
    return any(word.is_symbol(before) for word in opened[level].items[-2:-1])


def too_deep(place: int) -> UnreadableError:
    return UnreadableError(place, f"the formula is nested more than {DEEPEST_NESTING} deep; pass a function instead")
