"""A formula in any notation as words, with each pair of brackets as one word that holds others."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from rhcore._kernels.parser import Instruction


class UnreadableError(Exception):
    """Its arguments are the place in the text as typed, and the problem."""


@dataclass(eq=False, repr=False)
class Word:
    """Its `kind` is at first "number", "superscript", "symbol", "command" (of LaTeX), "name" or "group".

    A name then becomes a "parameter", "constant", "infinity", "variable" or "function", and a function with its
    arguments a "call". The text of a group is its opening bracket.
    """

    kind: str
    text: str
    start: int
    items: list["Word"] = field(default_factory=list)  # in a group; or the arguments of a call, as groups
    stop: int = 0  # the place of a group's closing bracket
    after_space: bool = False
    after_gap: bool = False  # a space that LaTeX would show
    is_whole: bool = False  # a name that LaTeX would not take for a product of letters
    module: str = ""  # the last prefix, such as "np"
    subscript: list["Word"] = field(default_factory=list)
    definition: tuple[Instruction, ...] = ()

    def is_symbol(self, *texts: str) -> bool:
        return self.kind == "symbol" and self.text in texts

    def error(self, problem: str) -> UnreadableError:
        return UnreadableError(self.start, problem)


Words = list[Word]
NOTHING = Word("end", "", 0)


def word_at(words: Words, place: int) -> Word:
    return words[place] if 0 <= place < len(words) else NOTHING


def symbol(text: str, beside: Word) -> Word:
    return Word("symbol", text, beside.start)


def number(text: str, beside: Word) -> Word:
    return Word("number", text, beside.start)


def group(items: Words, beside: Word, bracket: str = "(") -> Word:
    stop = max([beside.stop, *[max(item.start + len(item.text), item.stop) for item in items]])
    return Word("group", bracket, beside.start, items, stop, beside.after_space, beside.after_gap)


def listed(parts: list[Words], beside: Word) -> Word:
    """In brackets, with commas between them."""
    return group([word for part in parts for word in (symbol(",", beside), *part)][1:], beside)


def split(words: Words, *separators: str) -> list[Words]:
    parts: list[Words] = [[]]
    for word in words:
        if word.is_symbol(*separators):
            parts.append([])
        else:
            parts[-1].append(word)
    return parts


def find(words: Words, symbols: Collection[str]) -> int | None:
    """The place of the first of these."""
    return next((i for i, word in enumerate(words) if word.is_symbol(*symbols)), None)


def every_word(words: Words) -> Iterator[Word]:
    for word in words:
        yield word
        yield from every_word(word.items + word.subscript)


def has_variable(words: Words) -> bool:
    return any(word.kind == "variable" for word in every_word(words))


def on_every_level(rewrite: Callable[[Words], Words], words: Words) -> Words:
    """From the innermost brackets outwards."""
    for word in words:
        if word.items:
            word.items = on_every_level(rewrite, word.items)
        if word.subscript:
            word.subscript = on_every_level(rewrite, word.subscript)
    return rewrite(words)


def first_character(words: Words, place: int) -> None:
    """Cuts the word there after its first character, which is all that LaTeX takes as an argument without braces."""
    word = words[place]
    if word.kind in ("name", "number") and not word.is_whole and len(word.text) > 1:
        rest = Word("name" if word.text[1].isalpha() else "number", word.text[1:], word.start + 1, after_space=True)
        if rest.kind == "number" and not (rest.text.replace(".", "", 1).isdecimal() and word.text[0] != "."):
            raise word.error("this needs braces")
        word.text = word.text[0]
        words.insert(place + 1, rest)


def refuse_decimal_comma(words: Words) -> None:
    """For a list with a comma too many."""
    for before, comma, after in zip(words, words[1:], words[2:], strict=False):
        is_tight = comma.is_symbol(",") and not comma.after_space and not after.after_space
        is_tight = is_tight and before.start < comma.start < after.start
        if is_tight and before.text.isdecimal() and after.kind == "number" and "." not in after.text:
            raise comma.error(
                f"{before.text},{after.text} has a decimal comma; write decimals with a point, as in "
                f"{before.text}.{after.text}"
            )
