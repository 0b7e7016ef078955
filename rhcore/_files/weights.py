"""Weights from the columns of a file. What a Weight would refuse is refused here first, by its line."""

import numpy as np

from rhcore._errors import WeightError
from rhcore._files.layout import Reading
from rhcore._files.rows import Columns, Reader
from rhcore._files.text import Text
from rhcore._numeric import Array

ROLES = {"table": ("x", "w"), "points": ("points", "masses"), "samples": ("samples",), "moments": ("moments",)}


def read_samples(text: Text, reading: Reading) -> Columns:
    return Reader(text, reading, ROLES["samples"]).columns()


def read_points(text: Text, reading: Reading) -> Columns:
    columns = Reader(text, reading, ROLES["points"]).columns()
    _check_signs(text, columns, "mass")
    return columns


def read_table(text: Text, reading: Reading, interpolation: str) -> Columns:
    """With x rising. A row that is given twice counts once."""
    columns = Reader(text, reading, ROLES["table"]).columns()
    _check_signs(text, columns, "value")
    values, lines = columns.values, columns.lines
    if interpolation == "log-linear" and not values[1].all():
        cause = "the value is 0, and log-linear interpolation needs positive ones; give --interpolation linear or pchip"
        raise text.error(lines[np.argmin(values[1])], cause, WeightError)
    rises, falls = values[0, 1:] > values[0, :-1], values[0, 1:] < values[0, :-1]
    if not rises.all():
        order = np.argsort(values[0], kind="stable")
        values, lines = _without_repeats(text, values[:, order], lines[order])
    if len(lines) < 2:
        raise text.error(lines[0], "this is the only x, and a table needs at least two")
    if rises.any() and falls.any():
        turn = max(np.argmax(rises), np.argmax(falls)) + 1
        x, w = (k + 1 for k in columns.chosen)
        hint = f"; if x is column {w}, give --columns {w} {x}" * (not reading.columns)
        text.warn(
            columns.lines[turn], f"x turns back at {float(columns.values[0, turn])}, so the rows are sorted{hint}"
        )
    return Columns(values, lines, columns.chosen)


def _check_signs(text: Text, columns: Columns, noun: str) -> None:
    w, column = columns.values[1], columns.chosen[1] + 1
    if (negative := np.flatnonzero(w < 0)).size:
        others = f" (the first of {negative.size})" * (negative.size > 1)
        cause = f"the {noun} {float(w[negative[0]])} in column {column} is negative{others}, and a weight cannot be"
        raise text.error(columns.lines[negative[0]], f"{cause}; if that is noise, set it to 0", WeightError)
    if not w.any():
        raise text.error(None, f"every {noun} in column {column} is 0; at least one must be positive", WeightError)


def _without_repeats(text: Text, values: Array, lines: Array) -> tuple[Array, Array]:
    x, w = values
    if not (is_repeat := x[1:] == x[:-1]).any():
        return values, lines
    if (clashes := np.flatnonzero(is_repeat & (w[1:] != w[:-1]))).size:
        k = clashes[0]
        raise text.error(
            lines[k + 1],
            f"x = {float(x[k])} has the value {float(w[k + 1])} here and {float(w[k])} on line {lines[k]}; "
            "keep one, or give --points to add them as masses",
        )
    kept = np.append(True, ~is_repeat)
    return values[:, kept], lines[kept]
