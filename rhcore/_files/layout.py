"""Finds, from the first lines of a file, its separator, its first row of numbers and the headings above that."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from rhcore._files.cells import SPACES, Line, content, is_missing, is_number, shown, split, whole_records
from rhcore._files.text import Text

_SAMPLED_ROWS = 200  # that start with a number: enough to outvote the numbers in a preamble
_SAMPLED_LINES = 3000  # of any kind; a longer preamble needs --skip
_SAMPLED_CHARACTERS = 2**18  # ends the sample early where rows are very wide
_LINES_OF_NAMES = 6  # above the first row: groups, names, units, comments and a rule
_EITHER, _NONE = "a decimal comma or a separator", "a single number"

_Row = TypeVar("_Row")


@dataclass(frozen=True, eq=False, repr=False)
class Reading:
    """What the user has said about a file, under the names of the command's flags. The rest is found."""

    columns: tuple[str, ...] = ()
    separator: str | None = None
    decimal: str | None = None
    skip: int | None = None
    header: int | None = None
    last_line: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """Columns count from 0 here, and from 1 in messages.

    `rows` are the cells of the first rows, of which the first is on line `first`. Most have `width` cells, and numbers
    in the columns `numeric`. `above` is the last line before them that is no comment. `headings` are the lines that
    may name the columns, the nearest first.
    """

    separator: str
    first: int
    width: int
    numeric: list[int]
    rows: list[list[str]]
    above: Line | None
    headings: list[tuple[int, list[str]]]


def find_layout(text: Text, reading: Reading, needed: int) -> Layout:
    """`needed` is the number of columns that will be read."""
    start = max(reading.skip or 0, reading.header or 0) + 1
    separator = reading.separator or _declared_separator(text) or _separator(text, reading, start, needed)
    sample = _sample(text, start, reading.last_line, separator)
    cells = [split(line, separator) for _, line in sample]
    typical = _likely_rows(cells, lambda row: row)
    if not typical:
        raise _no_numbers(text, sample, start)
    width = Counter(map(len, reversed(typical))).most_common(1)[0][0]  # in a tie the later rows count
    typical = [row for row in typical if len(row) == width]
    numeric = [k for k, column in enumerate(zip(*typical, strict=True)) if _holds_numbers(column)]
    numeric = numeric or [k for k, cell in enumerate(typical[-1]) if is_number(cell)]
    place = next(i for i, row in enumerate(cells) if is_row(row, width, numeric))
    first, used = sample[place][0], max(k + 1 for row in typical for k, cell in enumerate(row) if cell)
    passed = [line for line, row in zip(sample[: max(place - 1, 0)], cells, strict=False) if all(map(is_number, row))]
    if len(passed) > 1:
        number, line = passed[0]
        text.warn(number, f"{shown(line)} and other numbers are taken as a preamble; --skip {first - 1} confirms that")
    headings = _headings(text, reading, first, separator, used)
    return Layout(separator, first, width, numeric, cells[place:], sample[place - 1] if place else None, headings)


def is_row(cells: list[str], width: int, numeric: list[int]) -> bool:
    """Whether they are data, sound or not: a number where the numbers start, and the usual width or a second one."""
    found = [k < len(cells) and is_number(cells[k]) for k in numeric[:2]]
    return found[0] and (len(cells) == width or all(found))


def _holds_numbers(column: tuple[str, ...]) -> bool:
    filled = [cell for cell in column if cell and not is_missing(cell)]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _likely_rows(lines: list[_Row], cells_of: Callable[[_Row], list[str]]) -> list[_Row]:
    """Those that start with a number, since a preamble's start with a word. Or else all with a number in them."""
    with_numbers = [line for line in lines if any(map(is_number, cells_of(line)))]
    leading = [line for line in with_numbers if is_number(next(filter(None, cells_of(line))))]
    return leading if len(leading) > 1 or (leading and leading[0] is with_numbers[-1]) else with_numbers


def _sample(text: Text, start: int, last: int | None, separator: str) -> list[Line]:
    sample, rows, characters = [], 0, 0
    for number, line in content(text.lines(start, last), separator):
        sample.append((number, line))
        rows += bool(re.match(r'[\s"]*[-+−]?[.,]?\d', line))
        characters += len(line)
        if rows == _SAMPLED_ROWS or len(sample) == _SAMPLED_LINES or (rows > 2 and characters > _SAMPLED_CHARACTERS):
            break
    return sample


def _no_numbers(text: Text, sample: list[Line], start: int) -> Exception:
    if not sample:
        return text.error(None, "there are no data" + f" from line {start} on" * (start > 1))
    if kind := {"<": "XML or HTML", "{": "JSON"}.get(sample[0][1].lstrip()[0]):
        return text.error(None, f"this looks like {kind}, not like columns of numbers; save the columns as CSV")
    number, line = sample[-1]
    if not re.search(r"\d", line) and len(sample) < _SAMPLED_LINES:
        return text.error(number, f"there are no rows of numbers; the file ends with {shown(line)}")
    way_out = "--skip passes over a long preamble" if len(sample) == _SAMPLED_LINES else "--separator names a rare one"
    return text.error(
        number, f"no row of numbers so far, and this line is {shown(line)}; a cell must be a bare number, and {way_out}"
    )


def _declared_separator(text: Text) -> str | None:
    """Excel's first line sep=;"""
    match = re.match(rb'(?:\xef\xbb\xbf)?"?sep=([!-~\t])', text.data[:16], re.IGNORECASE)
    return match[1].decode() if match and match[1] != b'"' else None


def _separator(text: Text, reading: Reading, start: int, needed: int) -> str:
    """Each line that looks like a row has a vote."""
    sample = _sample(text, start, reading.last_line, ";")
    votes = [(_vote(line, reading.decimal), number, line) for number, line in sample]
    votes = _likely_rows(votes, lambda vote: split(vote[2], SPACES if vote[0] in (_EITHER, _NONE) else vote[0]))
    tally = Counter(vote for vote, _, _ in reversed(votes))
    if needed > 1 or tally[_NONE] < len(votes) / 2:  # then a lone number is a broken row, or part of the preamble
        tally.pop(_NONE, None)
    winner = tally.most_common(1)[0][0] if tally else _NONE
    if winner == "\t":  # several tabs, or tabs and spaces, may only be there to line the columns up
        by_tabs, by_spaces = ({len(split(line, each)) for _, _, line in votes} for each in ("\t", SPACES))
        return SPACES if len(by_spaces) == 1 < len(by_tabs) else "\t"
    if winner != _EITHER:
        return SPACES if winner == _NONE else winner
    # Lines such as 1,5: two whole numbers, or one with a decimal comma.
    if needed > 1 or tally[","] or reading.columns == ("2",):
        return ","
    if reading.decimal == "," or any(vote == _NONE for vote, _, _ in votes):
        return SPACES
    _, number, line = votes[0]
    above = [line for _, line in text.lines((reading.skip or 0) + 1, number - 1) if line.strip()]
    if above and "," not in above[-1]:
        text.warn(number, f"{shown(line)} is read as one number, as its heading is one cell; or give --separator ,")
        return SPACES
    return ","


def _vote(line: str, decimal: str | None) -> str:
    words = split(line, SPACES)
    numbers = sum(map(is_number, words))
    for separator in "\t;|":
        if separator in line.strip() and any(map(is_number, cells := split(line, separator))):
            return SPACES if numbers == len(words) and not all(map(is_number, filter(None, cells))) else separator
    if "," not in re.sub(r'"[^"]*"', "", line):
        return SPACES if len(words) > 1 else _NONE
    if '"' in line or not all(is_number(word) for word in words if "," in word):
        return ","
    return _EITHER if len(words) == 1 else SPACES if numbers > 1 or decimal == "," else ","


def _headings(text: Text, reading: Reading, first: int, separator: str, used: int) -> list[tuple[int, list[str]]]:
    """The lines that have a cell for each of the `used` columns. NumPy and gnuplot put them in comments."""
    span = (reading.header,) * 2 if reading.header else ((reading.skip or 0) + 1, first - 1)
    lines = [line for line in whole_records(text.lines(*span)) if re.search(r"\w", line[1])] if first > 1 else []
    headings = []
    for number, line in reversed(lines[-_LINES_OF_NAMES:]):
        bare = re.sub(r"^\s*(?:[#%!]+|//)", "", line)
        for cells in _ways_to_split(bare, separator, used):
            if len(cells) == used or (len(cells) > used and separator != SPACES):
                headings.append((number, cells))
                break
    return headings


def _ways_to_split(line: str, separator: str, used: int) -> list[list[str]]:
    if separator != SPACES:
        return [split(line, separator)]
    if used == 1:
        return [[line.strip().strip('"')]]
    with_units = re.findall(r"[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^\]]*\]))?", line.replace('"', ""))
    ways = [split(line.strip(), "\t"), re.split(r"\s{2,}", line.strip()), split(line, ","), split(line, SPACES)]
    return [[cell.strip('"') for cell in way] for way in (*ways, with_units)]
