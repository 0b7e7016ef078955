"""Reads the rows of a file. NumPy's reader takes each run of tidy lines, and the others are read one by one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rhcore._errors import report_progress
from rhcore._files.cells import (
    COMMENT_MARKS,
    NO_BREAK_SPACES,
    SPACES,
    Line,
    content,
    is_number,
    shown,
    spelt,
    split,
)
from rhcore._files.columns import choose_columns
from rhcore._files.decimal_mark import decimal_mark, is_ambiguous
from rhcore._files.edges import ROWS_OF_TOTALS, check_for_totals, check_line_above, fault_of, starts_footer
from rhcore._files.layout import Reading, find_layout, is_row
from rhcore._files.text import Text
from rhcore._numeric import Array

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True, eq=False, repr=False)
class Columns:
    """`values` has the shape (columns, rows). `lines` gives each row's line, and `chosen` each column's place."""

    values: Array
    lines: Array
    chosen: list[int]


class Reader:
    """One pass over a file, for a column in each of the `roles`. A single column may also be written as one row."""

    def __init__(self, text: Text, reading: Reading, roles: tuple[str, ...], allow_infinite: bool = False) -> None:
        self.text, self._reading, self._allow_infinite = text, reading, allow_infinite
        self.layout = layout = find_layout(text, reading, len(roles))
        self._is_one_row = len(roles) == len(layout.rows) == 1 and not reading.columns and len(layout.numeric) > 1
        if self._is_one_row:
            self.chosen = list(range(max(k + 1 for k, cell in enumerate(layout.rows[0]) if cell)))
            if layout.above:
                check_line_above(text, layout, self.chosen, layout.above)
        else:
            self.chosen = choose_columns(text, layout, reading, roles)
        marks_from = set(self.chosen) if self._is_one_row else self.chosen
        self._mark = reading.decimal or decimal_mark(text, layout, marks_from, reading.last_line)
        self._footer: Line | None = None  # the first line that was no row; after it none may be
        self._has_told_of_thousands = reading.decimal is not None

    def spellings(self) -> list[tuple[int, str]]:
        """The line and all the digits of each number, as `spelt` gives them."""
        lines = content(self.text.lines(self.layout.first, self._reading.last_line), self.layout.separator)
        rows = list(self._one_by_one(lines))
        self._finish([number for number, _ in rows[-ROWS_OF_TOTALS:]])
        return [(number, each) for number, row in rows for each in row]

    def columns(self) -> Columns:
        parts, done = [], 0
        for first, block in self.text.blocks(self.layout.first, self._reading.last_line):
            parts.append(self._block(first, block))
            done += len(block)
            report_progress("reading", min(done / len(self.text.data), 1))
        values = np.empty((len(self.chosen), sum(len(lines) for _, lines in parts)))
        np.concatenate([values for values, _ in parts], axis=1, out=values)
        lines = np.concatenate([lines for _, lines in parts])
        self._finish(lines[-ROWS_OF_TOTALS:].tolist())
        if self._is_one_row:
            return Columns(values.T, np.repeat(lines, len(values)), [])
        return Columns(values, lines, self.chosen)

    def _finish(self, last_rows: list[int]) -> None:
        if self.layout.width > len(self.chosen) and self._reading.last_line is None:
            lines = self.text.lines(last_rows[0], last_rows[-1])
            check_for_totals(self.text, self.layout, [line for line in lines if line[0] in last_rows])
        if self._footer:
            number, line = self._footer
            self.text.warn(number, f"the data end before {shown(line)}; --last-line {number - 1} confirms that")

    def _block(self, first: int, block: str) -> tuple[Array, Array]:
        separator = self.layout.separator
        # One character is found far sooner than two.
        has_comments = any(mark[0] in block and mark in block for mark in COMMENT_MARKS if mark != separator)
        if not has_comments and (found := self._at_once(block)):
            return found[0], np.uint32(first) + found[1]
        lines = list(content(enumerate(block.split("\n"), first), separator))
        if (found := self._at_once("\n".join(line for _, line in lines))) and len(found[1]) == len(lines):
            return found[0], np.array([number for number, _ in lines], np.uint32)
        rows = list(self._one_by_one(lines))
        doubles = [self._double(number, each) for number, row in rows for each in row]
        return np.reshape(doubles, (-1, len(self.chosen))).T, np.array([number for number, _ in rows], np.uint32)

    def _at_once(self, block: str) -> tuple[Array, Array] | None:
        """The values and their lines from 0, if each line is empty or a whole row with plain numbers where needed."""
        separator, width = self.layout.separator, self.layout.width
        if (
            self._footer
            or self._is_one_row
            or not block.strip()
            or max(self.chosen) >= width
            or separator == self._mark
        ):
            return None
        if not block.isascii():
            if separator == SPACES and any(space in block for space in NO_BREAK_SPACES):
                return None
            block = block.replace("−", "-")
        if self._mark == ",":
            block = block.replace(".", "?").replace(",", ".")  # NumPy must not take a point between thousands
        lines = block.replace("D", "e").replace("d", "e").split("\n")
        # With a field for every column, NumPy also checks each row's width.
        fields = [(str(k), float if k in self.chosen else "U1") for k in range(width)]
        delimiter = None if separator == SPACES else separator
        try:
            table = np.loadtxt(lines, fields, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        values = np.array([table[str(k)] for k in self.chosen])
        is_sound = not np.isnan(values).any() if self._allow_infinite else np.isfinite(values).all()
        places = np.arange(len(lines), dtype=np.uint32)
        if len(table) < len(lines):
            places = places[np.array(list(map(bool, lines)))]
        return (values, places) if is_sound and len(table) == len(places) else None

    def _one_by_one(self, lines: Iterable[Line]) -> Iterator[tuple[int, list[str]]]:
        layout, chosen, mark = self.layout, self.chosen, self._mark
        for number, line in lines:
            cells = split(line, layout.separator)
            row = [spelt(cells[k], mark) if k < len(cells) else None for k in chosen]
            if None in row and self._is_not_data(number, line, cells):
                continue
            if self._footer:
                raise self._interruption(self._footer)
            if len(cells) != layout.width:
                self._check_width(number, line, cells)
            if not self._has_told_of_thousands and ("," if mark == "." else ".") in "".join(cells):
                self._tell_of_thousands(number, [cells[k] for k in chosen if k < len(cells)])
            yield number, [each or self._no_number(number, cells, k) for each, k in zip(row, chosen, strict=True)]

    def _is_not_data(self, number: int, line: str, cells: list[str]) -> bool:
        """Whether it repeats the headings, as where files were joined, or belongs to a footer."""
        layout = self.layout
        if any(cells == names for _, names in layout.headings) and not is_row(cells, layout.width, layout.numeric):
            return True
        if self._footer:
            return not is_row(cells, layout.width, layout.numeric)
        if starts_footer(line, cells, layout, self.chosen):
            self._footer = number, line
        return self._footer is not None

    def _ways_out(self, number: int) -> str:
        if number == self.layout.first:
            return f"mend it, or give --skip {number} to leave it out"
        return (
            f"mend it, or give --last-line {number - 1} to read what is above it or --skip {number} for what is below"
        )

    def _interruption(self, line: Line) -> Exception:
        return self.text.error(line[0], f"{shown(line[1])} stands between rows of numbers; {self._ways_out(line[0])}")

    def _check_width(self, number: int, line: str, cells: list[str]) -> None:
        """A cell more or less may have moved the others. Between true separators, a remark at the end has not."""
        layout = self.layout
        if layout.separator != SPACES:
            named = max([layout.width, *(len(names) for _, names in layout.headings[:1])])
            beyond = [cell for cell in cells[named:] if cell]
            is_cut = len(cells) <= layout.numeric[-1] and layout.separator == "," and len(cells) > max(self.chosen)
            if not is_cut and not (beyond and is_number(beyond[0])):
                return
        elif layout.numeric == list(range(len(cells))):  # only words at the end are lacking
            return
        count = f"{len(cells)} cell{'s' * (len(cells) != 1)}"
        raise self.text.error(
            number, f"{shown(line)} has {count} and others have {layout.width}; {self._ways_out(number)}"
        )

    def _tell_of_thousands(self, number: int, cells: list[str]) -> None:
        for cell in cells:
            if self._mark not in cell and is_ambiguous(cell):
                self._has_told_of_thousands = True
                name = _MARK_NAMES[self._mark]
                self.text.warn(
                    number,
                    f"{shown(cell)} is read as {spelt(cell, self._mark)}, since other numbers have a decimal {name}; "
                    f"--decimal {name} confirms that",
                )
                return

    def _no_number(self, number: int, cells: list[str], column: int) -> str:
        """Refuses, unless it is an infinity and that is allowed."""
        cell = cells[column] if column < len(cells) else ""
        if self._allow_infinite and cell.lower().lstrip("+-") in ("inf", "infinity"):
            return cell
        cause = fault_of(cells, column)
        if is_number(cell):
            cause += f" with a decimal {_MARK_NAMES[self._mark]}"
            cause += ", as --decimal has it" if self._reading.decimal else ", which others have"
        raise self.text.error(number, f"{cause}; {self._ways_out(number)}")

    def _double(self, number: int, spelling: str) -> float:
        if "/" in spelling:
            raise self.text.error(number, f"{shown(spelling)} may be a fraction or a date; write it as a decimal")
        if math.isinf(value := float(spelling)) and not self._allow_infinite:
            raise self.text.error(number, f"{shown(spelling)} is too large for a double; choose other units")
        return value
