"""The output formats. Every number reads back bit for bit."""

import io
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from rhcore._cli.endings import BINARY_FORMATS
from rhcore._cli.long_numbers import REAL_TYPES, RealType, as_literals, as_texts
from rhcore._errors import RangeError, warn
from rhcore._files import FORMAT_VERSION
from rhcore._numeric import Array

_ROWS_AT_ONCE = 2**14
_FORTRAN_PER_STATEMENT = 300  # two or three to a line, well within the standard's 255 continuation lines
_COMMENT_WIDTH = 100


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """`about` describes the columns. The formats text, tsv and npy show only the first two.

    With `digits`, the columns hold mpmath's numbers, until `write` spells them. A text file then `has_description`, or
    nothing could read those digits back.
    """

    about: dict[str, Any]
    columns: dict[str, Array]
    digits: int | None = None
    real_type: RealType = REAL_TYPES["double"]
    has_description: bool = False


def _blocks(array: Array, size: int = _ROWS_AT_ONCE) -> Iterator[list[Any]]:
    for first in range(0, len(array), size):
        yield array[first : first + size].tolist()


def _lines(columns: list[Array], separator: str) -> Iterator[str]:
    for block in zip(*map(_blocks, columns), strict=True):
        yield "\n".join(map(separator.join, zip(*(map(str, part) for part in block), strict=True))) + "\n"


def _as_json(value: Any) -> Any:
    """JSON has no infinity, and strict readers refuse a number that overflows. So it is the string "inf" or "-inf"."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _comment_lines(about: dict[str, Any], unsafe: str) -> Iterator[str]:
    """One `name: JSON value` to a line. What the unsafe pattern matches is escaped as within a JSON string."""
    for name, value in about.items():
        for key, item in value.items() if isinstance(value, dict) else [(name, value)]:
            text = " ".join(map(json.dumps, item)) if isinstance(item, list) else json.dumps(item)
            if text not in ("null", ""):
                yield f"{key}: " + re.sub(unsafe, lambda match: f"\\u{ord(match[0]):04x}", text)


def _two_columns(table: Table, separator: str) -> Iterator[str]:
    if table.has_description:
        yield "".join(f"# {line}\n" for line in _comment_lines(table.about, "[,;]"))
        yield f"# {separator.join([*table.columns][:2])}\n"
    yield from _lines(list(table.columns.values())[:2], separator)


def _text(table: Table) -> Iterator[str]:
    return _two_columns(table, " ")


def _tsv(table: Table) -> Iterator[str]:
    return _two_columns(table, "\t")


def _csv(table: Table) -> Iterator[str]:
    # A spreadsheet starts a cell at a separator, so without one a whole line is a single cell that starts with #.
    yield "".join(f"# {line}\n" for line in _comment_lines(table.about, "[,;]"))
    yield ",".join(table.columns) + "\n"
    yield from _lines(list(table.columns.values()), ",")


def _json(table: Table) -> Iterator[str]:
    yield json.dumps(table.about, indent=1)[:-2]
    for name, column in table.columns.items():
        yield f',\n "{name}": ['
        for index, block in enumerate(_blocks(column)):
            yield (
                ", " * bool(index)
                + json.dumps(block if table.digits or all(map(math.isfinite, block)) else _as_json(block))[1:-1]
            )
        yield "]"
    yield "\n}\n"


def _source_columns(table: Table) -> dict[str, Array]:
    for name, column in table.columns.items():
        if column.dtype != object and not (len(column) and np.isfinite(column).all()):
            raise RangeError(f"the column {name} is empty or overflows, so it cannot be source code; try --normalize")
    return {f"rhcore_{name}": column for name, column in table.columns.items()}


def _c(table: Table) -> Iterator[str]:
    columns = _source_columns(table)
    yield "/*\n" + "".join(f" * {line}\n" for line in _comment_lines(table.about, r"(?<=\*)/|(?<=/)\*|\?")) + " */\n"
    yield f"enum {{ rhcore_count = {len(next(iter(columns.values())))} }};\n"
    for name, column in columns.items():
        kind, suffix = ("long long", "") if column.dtype.kind == "i" else (table.real_type.c, table.real_type.c_suffix)
        yield f"static const {kind} {name}[rhcore_count] = {{\n"
        for block in _blocks(column):
            yield "".join(f"    {value}{suffix},\n" for value in block)
        yield "};\n"


def _fortran_literal(value: float | str, kind: str) -> str:
    if isinstance(value, str):
        return f"{value}_{kind}"
    if isinstance(value, int):
        return f"{value}_int64"
    if 0 < abs(value) < np.finfo(float).tiny:  # compilers round a subnormal literal twice, or flush it
        return f"transfer({int(math.ldexp(abs(value), 1074))}_int64, 1.0_real64)" + " * (-1)" * (value < 0)
    return f"{value!r}_real64"


def _fortran(table: Table) -> Iterator[str]:
    columns = _source_columns(table)
    for line in _comment_lines(table.about, r"(?<=\*)/|(?<=/)\*|\?"):
        yield "".join(f"! {line[i : i + _COMMENT_WIDTH]} .\n" if len(line) > _COMMENT_WIDTH else f"! {line}\n"
                      for i in range(0, len(line), _COMMENT_WIDTH))  # fmt: skip
    real, per_line = table.real_type.fortran, 3 if table.real_type.fortran == "real64" else 1
    if real.startswith("c_"):
        uses = f"iso_fortran_env, only: int64\n  use, intrinsic :: iso_c_binding, only: {real}"
    else:
        uses = f"iso_fortran_env, only: int64, {real}"
    yield f"module rhcore_table\n  use, intrinsic :: {uses}\n  implicit none\n"
    yield f"  integer, parameter :: rhcore_count = {len(next(iter(columns.values())))}\n"
    for name, column in columns.items():
        kind = "integer(int64)" if column.dtype.kind == "i" else f"real({real})"
        yield f"  {kind}, protected :: {name}(rhcore_count)\n"
        for index, block in enumerate(_blocks(column, _FORTRAN_PER_STATEMENT)):
            literals, first = [_fortran_literal(value, real) for value in block], index * _FORTRAN_PER_STATEMENT
            if any(literal.startswith("transfer") for literal in literals):  # DATA takes only named constants
                for i, literal in enumerate(literals):
                    if literal.startswith("transfer"):
                        literals[i] = f"{name}_{first + i + 1}"
                        yield f"  {kind}, parameter, private :: {literals[i]} = &\n    {literal}\n"
            rows = ", &\n".join(
                "    " + ", ".join(literals[i : i + per_line]) for i in range(0, len(literals), per_line)
            )
            yield f"  data {name}({first + 1}:{first + len(block)}) / &\n{rows} /\n"
    yield "end module rhcore_table\n"


_TEXT_FORMATS: dict[str, Callable[[Table], Iterator[str]]] = {
    "text": _text, "tsv": _tsv, "csv": _csv, "json": _json, "c": _c, "fortran": _fortran,
}  # fmt: skip
FORMATS = (*_TEXT_FORMATS, *BINARY_FORMATS)


def _binary(table: Table, name: str, stream: IO[bytes]) -> None:
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, "about": json.dumps(table.about), **table.columns}
    if name == "npz" and isinstance(stream, io.BufferedWriter):
        np.savez(stream, **arrays)
        return
    whole = io.BytesIO()  # these writers go back in their file, which a compressor or a pipe cannot
    if name == "npz":
        np.savez(whole, **arrays)
    elif name == "npy":
        np.save(whole, np.column_stack(list(table.columns.values())[:2]))
    else:
        from scipy.io import savemat

        savemat(whole, arrays, oned_as="column")
    stream.write(whole.getbuffer())


def write(table: Table, name: str, stream: IO[bytes]) -> None:
    columns = dict(table.columns)
    if name in ("c", "fortran") and (columns.get("scaled_weights", np.zeros(0)) == np.inf).any():
        warn("scaled_weights is left out, as the weight is zero at a node and source code has no infinity")
        del columns["scaled_weights"]
    for key, column in list(columns.items()):
        if table.digits and column.dtype == object:
            if name not in ("c", "fortran"):
                columns[key] = as_texts(column, table.digits)
            elif table.real_type is REAL_TYPES["double"]:
                columns[key] = np.array([float(value) for value in as_texts(column, table.digits)])
            else:
                columns[key] = as_literals(key, column, table.digits)
    table = replace(table, about=_as_json(table.about), columns=columns)
    if name in BINARY_FORMATS:
        _binary(table, name, stream)
        return
    for text in _TEXT_FORMATS[name](table):
        stream.write(text.encode("ascii"))
