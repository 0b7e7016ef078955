"""Settles whether a file's decimal mark is the point or the comma."""

from collections.abc import Collection, Iterator

from rhcore._files.cells import content, shown, spelt, split
from rhcore._files.layout import Layout
from rhcore._files.text import Text


def is_ambiguous(cell: str) -> bool:
    """As 1,234 and 1.234 are."""
    by_point, by_comma = spelt(cell, "."), spelt(cell, ",")
    return by_point is not None and by_comma is not None and by_point != by_comma


def decimal_mark(text: Text, layout: Layout, chosen: Collection[int], last_line: int | None) -> str:
    """The mark of the first number that can have only one: in the chosen columns, or else in the first rows.

    Without such a number, 1,234 is refused. 1.234 is a decimal, as "%.3f" writes it, unless the file shows a sign of
    points between thousands: semicolons, or 1.230 with its needless zero beside a whole number without any.
    """
    ambiguous: dict[str, tuple[int, str]] = {}
    has_whole, has_zero = set(), set()
    for line, column, cell in _cells(text, layout, chosen, last_line):
        by_point, by_comma = spelt(cell, "."), spelt(cell, ",")
        if (by_point is None) != (by_comma is None):
            return "," if by_point is None else "."
        if column not in chosen or by_point is None:
            continue
        if by_point == by_comma:
            has_whole.add(column)
        else:
            ambiguous.setdefault("," if "," in cell else ".", (line, cell))
            if cell.endswith("0"):
                has_zero.add(column)
    if "," in ambiguous or (
        ambiguous and layout.separator != "," and (layout.separator == ";" or has_whole & has_zero)
    ):
        line, cell = ambiguous.get(",") or ambiguous["."]
        raise text.error(
            line,
            f"{shown(cell)} is {spelt(cell, '.')} with --decimal point and {spelt(cell, ',')} with --decimal comma; "
            "give one of them",
        )
    return "."


def _cells(
    text: Text, layout: Layout, chosen: Collection[int], last_line: int | None
) -> Iterator[tuple[int, int, str]]:
    """(line, column, cell), from the runs of lines that can tell anything."""
    telling = {",": '"', ";": ".,"}.get(layout.separator, ",")  # a comma in a cell needs quotes, if commas part them
    for first, block in text.blocks(layout.first, last_line):
        if first == layout.first or any(character in block for character in telling):
            for number, line in content(enumerate(block.split("\n"), first), layout.separator):
                cells = split(line, layout.separator)
                yield from ((number, k, cells[k]) for k in chosen if k < len(cells))
    for row in layout.rows:
        yield from ((layout.first, k, row[k]) for k in layout.numeric if k < len(row) and k not in chosen)
