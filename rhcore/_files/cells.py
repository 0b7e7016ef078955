"""Lines into cells, and cells into numbers, as instruments, spreadsheets and Fortran write them."""

import csv
import re
from collections.abc import Iterable, Iterator

SPACES = " "  # as a separator: any run of white space
NO_BREAK_SPACES = "\u00a0\u202f\u2009"
COMMENT_MARKS = ("#", "%", "!", "//", "@", "```", ";")
_MOST_LINES_IN_A_CELL = 10

Line = tuple[int, str]  # its number in the file, from 1, and its text

# Not Unicode's own normal form, which would make 102 of 10².
_PLAIN = {
    **{code: code - 0xFF00 + 0x20 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "−–‐‑﹣"), ord("-")),
    **dict.fromkeys(map(ord, NO_BREAK_SPACES), ord(" ")),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060")),  # these have no width
    ord("’"): ord("'"),
}
_EXPONENT = r"(?:[eEdDqQ]|\*\^| ?[×*] ?10\^)([-+]?\d+)"
_UNGROUPED = {
    mark: re.compile(rf"([-+]?(?:\d+(?:{pattern})?|[{mark}]\d+))(?:{_EXPONENT})?", re.ASCII)
    for mark, pattern in ((".", r"\.\d*"), (",", r",\d+"))
}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?", re.ASCII)
    for mark, other in (".,", ",.")
}
# Fortran leaves out the letter before an exponent of three digits.
_NO_LETTER = {mark: re.compile(rf"([-+]?\d?[{mark}]\d+)([-+][1-3]\d\d)", re.ASCII) for mark in ".,"}
_FRACTION = re.compile(r"[-+]?\d+/[1-9]\d*", re.ASCII)

# #N/A, #DIV/0!, #WERT! and their kin start as comments do.
_SPREADSHEET_ERROR = r"#(?:N/?[ABDV]\b|Н/Д|[¡¿]?[A-ZÀ-ÞА-Я][A-ZÀ-ÞА-Я/0.]+[!?])"
_MISSING = re.compile(
    rf"(?i:[-+]?(?:nan|inf|infinity|∞)|n/a|n\.a\.|null|none|missing)|NA|<NA>|\*+|{_SPREADSHEET_ERROR}"
)
_COMMENT = re.compile(rf'"?(?!{_SPREADSHEET_ERROR}|##+[,;\t] *[-+]?\d)(?:[#%!@]|//|```)')
_COMMENT_AT_END = re.compile(rf'\s(?!{_SPREADSHEET_ERROR})(?:#|!|//|% *[^\W\d])[^"]*$')
_BLANK = re.compile(r'(?!""$)(?:[\s,;|]|"")*')  # "" alone is how pandas writes NaN in a single column
_IN_BRACKETS = re.compile(r"[\[{]+\s*([-+.\d][^\[\]{}]*)[\]}]+,?")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_WORD = re.compile(rf'"([^"]*)"|((?:\S|(?<=\d)[{NO_BREAK_SPACES}](?=\d{{3}}(?!\d)))+)')


def spelt(cell: str, mark: str) -> str | None:
    """The number in the cell as Python spells it, with all its digits, if it is one with this decimal mark."""
    if not cell.isascii():
        cell = cell.translate(_PLAIN).strip()
    if match := _UNGROUPED[mark].fullmatch(cell) or _NO_LETTER[mark].fullmatch(cell):
        return match[1].replace(",", ".") + (f"e{match[2]}" if match[2] else "")
    if match := _GROUPED[mark].fullmatch(cell):
        return cell.replace(match[1], "").replace(",", ".")
    return cell if _FRACTION.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return spelt(cell, ".") is not None or spelt(cell, ",") is not None


def is_missing(cell: str) -> bool:
    """Whether it is a word that programs write where they have no finite number."""
    return bool(_MISSING.fullmatch(cell))


def significant_digits(number: str) -> int:
    """Of a decimal as `spelt` gives it. Zeros at its end count."""
    return len(number.partition("e")[0].replace(".", "").lstrip("+-0"))


def split(line: str, separator: str) -> list[str]:
    """The cells, without their quotes and the spaces about them."""
    if separator == SPACES:
        if line.isascii() and '"' not in line:
            return line.split()
        return [quoted.strip() or word for quoted, word in _WORD.findall(line)]
    if '"' in line:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error:  # a cell too long to be a number or a name
            pass
    return [cell.strip() for cell in line.split(separator)]


def content(lines: Iterable[Line], separator: str) -> Iterator[Line]:
    """The lines that are neither blank nor comments, without a comment at their end or brackets about them."""
    for number, line in whole_records(lines):
        bare = line.strip()
        if _BLANK.fullmatch(bare) or _COMMENT.match(bare) or (bare[0] == ";" != separator):
            continue
        if bare[0] in "[{" and (match := _IN_BRACKETS.fullmatch(bare)):
            line = match[1]
        if ("#" in line or "!" in line or "%" in line or "//" in line) and (match := _COMMENT_AT_END.search(line)):
            # After a separator it is a cell, such as the heading "# of counts", and others may follow.
            is_cell = separator != SPACES and separator in line[match.start() :] and not _is_row(line[: match.start()])
            line = line if is_cell else line[: match.start()]
        yield number, line


def _is_row(line: str) -> bool:
    return all(map(is_number, re.split(r"[\s,;|]+", line.strip())))


def whole_records(lines: Iterable[Line]) -> Iterator[Line]:
    """Joins the lines of a quoted cell that has line breaks in it, unless one of them could be a row of numbers."""
    held: list[Line] = []
    for number, line in lines:
        if held and (len(held) == _MOST_LINES_IN_A_CELL or re.match(r'\s*"?[-+]?[.,]?\d', line)):
            yield from held
            held = []
        if held:
            held.append((number, line))
            if (record := " ".join(part for _, part in held)).count('"') % 2 == 0:
                yield held[0][0], record
                held = []
        elif '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _COMMENT.match(line.lstrip()):
            held = [(number, line)]
        else:
            yield number, line
    yield from held


def shown(text: str) -> str:
    """In quotes and short, for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:39] + "…")
