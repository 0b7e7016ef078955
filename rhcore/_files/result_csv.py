"""Reads the command's csv format, also as an editor or a spreadsheet has saved it again."""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._errors import InputError
from rhcore._files.cells import SPACES, content, significant_digits, spelt, split
from rhcore._files.layout import Reading
from rhcore._files.rows import Reader
from rhcore._files.text import Text

_SEPARATORS = ",;\t"
_LISTS = ("support", "exponents", "breakpoints")
_OF_THE_WEIGHT = ("w", "Q", *_LISTS, "parameters", "table", "samples", "points", "moments")
_LONGEST_DESCRIPTION = 200  # lines, with room for remarks that were added
_DIGITS_OF_A_SPREADSHEET = 15
_FEWEST_DIGITS_SHOWN = 3  # as in 1.23E-05; numbers that are all shorter were exact
_ROWS_INSPECTED = 100


def read_csv(text: Text, known: tuple[str, ...], check_format: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
    """The description and those of the `known` columns that are there, as in the json format."""
    fields: dict[str, Any] = {}
    is_resaved, header = False, None
    for number, line in text.lines(1, _LONGEST_DESCRIPTION):
        comment = line.strip().rstrip(_SEPARATORS + " ")
        if comment.startswith('"#'):
            comment = split(comment, next((each for each in _SEPARATORS if f'"{each}"' in comment[-4:]), ","))[0]
        if match := re.match(r"#\s*(\w+):\s*(.*)", comment):
            fields.setdefault(match[1], _value(match[1], match[2]))
            is_resaved |= comment != line
        elif (not comment.startswith("#") or "digits" in fields) and (header := _header(number, line, known)):
            break
    check_format(fields)
    if header is None:
        raise text.error(None, "the line that names the columns is missing; the file is cut short, or was edited")
    number, separator, names = header
    fields["weight"] = {key: fields.pop(key) for key in _OF_THE_WEIGHT if key in fields}
    if next(content(text.lines(number + 1), separator), None) is None:  # a threshold may leave no node
        return fields | {name: np.empty(0) for name in names}
    if "digits" in fields:
        return fields | _as_texts(text, number, separator, names)
    try:
        reader = Reader(text, Reading(names, separator, header=number), names, allow_infinite=True)
        columns = reader.columns()
    except InputError as error:  # without its way out, which is a flag of the command
        raise InputError(f"{str(error).rpartition('; ')[0] or error}; the file is cut short, or was edited") from None
    fields |= zip(names, columns.values, strict=True)
    rows = reader.layout.rows[:_ROWS_INSPECTED]
    rows += [
        split(line, separator) for _, line in text.lines(max(int(columns.lines[-1]) - _ROWS_INSPECTED, number) + 1)
    ]
    cells = [
        row[k]
        for row in rows
        for k, name in zip(columns.chosen, names, strict=True)
        if k < len(row) and name != "indices"
    ]
    if (loss := _lost_in_saving(cells, is_resaved)) and isinstance(fields.get("error"), float | int):
        text.warn(columns.lines[0], f"the numbers seem rounded to {loss:.0e}, as a spreadsheet saves them")
        fields["error"] = max(fields["error"], loss)
    if text.data[-1:].isdigit() or text.data.endswith(b"."):
        _check_last_number(text, int(columns.lines[-1]), [row[-1] for row in rows[-min(len(columns.lines), 4) :]])
    return fields


def _as_texts(text: Text, header: int, separator: str, names: tuple[str, ...]) -> dict[str, list[str]]:
    """The cells of a file with more digits than a double, which no spreadsheet may have touched."""
    rows = []
    for number, line in content(text.lines(header + 1), separator):
        rows.append(split(line, separator))
        if len(rows[-1]) != len(names):
            raise text.error(number, f"this row has not {len(names)} cells; the file is cut short, or was edited")
    return {name: list(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}


def _header(number: int, line: str, known: tuple[str, ...]) -> tuple[int, str, tuple[str, ...]] | None:
    for separator in _SEPARATORS + SPACES:
        names = tuple(name for cell in split(line.lstrip("# "), separator) if (name := cell.lower()) in known)
        if len(names) > 1:
            return number, separator, names
    return None


def _value(key: str, text: str) -> Any:
    """JSON values with spaces between them. The commas of an object were escaped along with those in strings."""
    text, values, decoder = re.sub(r"(?<!\\)\\u002c", ",", text), [], json.JSONDecoder()
    try:
        while text:
            value, end = decoder.raw_decode(text)
            values.append(value)
            text = text[end:].lstrip()
    except (ValueError, RecursionError):  # a remark, or a string that has lost its quotes
        values.append(text)
    return values if key in _LISTS or len(values) != 1 else values[0]


def _lost_in_saving(cells: list[str], is_resaved: bool) -> float:
    """The relative rounding of numbers that were written again with fewer digits than a double has, or else 0."""
    numbers = [number for cell in cells if (number := spelt(cell, "," if "," in cell else ".")) and "/" not in number]
    if not is_resaved and set(cells) <= {"inf", "-inf", *(repr(float(number)) for number in numbers)}:
        return 0.0
    # A spreadsheet saves what it shows, and shows fewer digits beside an exponent.
    longest = [max((significant_digits(x) for x in numbers if ("e" in x) == form), default=0) for form in (False, True)]
    if max(longest) > _DIGITS_OF_A_SPREADSHEET:
        return 0.0
    return max((5 * 10.0**-digits for digits in longest if digits >= _FEWEST_DIGITS_SHOWN), default=0.0)


def _check_last_number(text: Text, line: int, last_cells: list[str]) -> None:
    """For a file that ends in the midst of its last line: an editor may leave it so, and so may a full disk."""
    *others, last = (len(re.sub(r"\D", "", cell)) for cell in last_cells)
    if last_cells[-1].endswith(".") or (others and 2 * last < min(others)):
        raise text.error(line, "the file is cut short in its last number")
    text.warn(line, "this last line has no line end; if the file was cut short, its last number is wrong")
