"""--support as people write an interval: 0 1, 0,1, [0, 1], (0, oo), ]0;1[, 0..1 or 0:1."""

import re

_MOST_WORDS = 5  # the shell makes as many of [ 0 , 1 ]
_BETWEEN_ENDS = (r";", r",", r"\.\.+|:")
_BETWEEN_TERMS = r"(?<![-+*/^\s])\s+(?![*/^\s]|[-+]\s)"  # as in "0 -1", but not within the formula "pi - 1"


def as_two_words(words: list[str]) -> list[str]:
    """The words after --support, with an interval at their start replaced by its two ends."""
    for count in range(1, min(len(words), _MOST_WORDS) + 1):
        if words[count - 1].startswith("--"):
            break
        is_open = not _is_balanced(words[0])
        text = " ".join(words[:count]).strip()
        if ends := _ends(text, count == 1 or is_open):
            return [*ends, *words[count:]]
        if (
            not is_open
            and not text.endswith((",", ";"))
            and not "".join(words[count : count + 1]).startswith((",", ";"))
        ):
            break
    return words


def _is_balanced(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if depth < 0:
            return False
    return depth == 0


def _ends(text: str, may_have_spaces: bool) -> list[str] | None:
    match = re.fullmatch(r"[\[(\]{](.*)[\])\[}]", text)
    for inner in (match[1].strip(), text) if match else (text,):
        for between in (*_BETWEEN_ENDS, _BETWEEN_TERMS) if may_have_spaces else _BETWEEN_ENDS:
            for place in re.finditer(between, inner):
                ends = [inner[: place.start()].strip(), inner[place.end() :].strip()]
                if all(end and _is_balanced(end) and not end.endswith((",", ";")) for end in ends):
                    return ends
    return None
