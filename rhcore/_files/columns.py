"""Picks the columns to read: by name, by number, or for want of others."""

import re
import unicodedata
from collections.abc import Callable

from rhcore._files.cells import is_missing, shown
from rhcore._files.edges import check_line_above, warn_of_numeric_heading
from rhcore._files.layout import Layout, Reading
from rhcore._files.text import Text

_MOST_LISTED = 12
_NAMES_OF_PLACES = ("x", "point", "points", "node", "nodes")


def choose_columns(text: Text, layout: Layout, reading: Reading, roles: tuple[str, ...]) -> list[int]:
    """`roles` says what each column is for, as ("x", "w")."""
    found = [_find(text, layout, reading, word) for word in reading.columns]
    chosen = [column for column, _ in found] or _only_choice(text, layout, roles)
    if len(set(chosen)) < len(chosen):
        raise text.error(None, f"--columns gives column {chosen[0] + 1} twice; {_listing(layout)}")
    if not found and len(roles) == 2:
        _warn_of_swapped_names(text, layout, chosen, roles)
    if layout.above is None:
        warn_of_numeric_heading(text, layout, reading)
    elif layout.above[0] not in [line for _, line in found]:
        check_line_above(text, layout, chosen, layout.above)
    return chosen


def _warn_of_swapped_names(text: Text, layout: Layout, chosen: list[int], roles: tuple[str, ...]) -> None:
    first, second = chosen
    for line, cells in layout.headings[:2]:
        if second < len(cells) and _without_unit(cells[second]) in _NAMES_OF_PLACES:
            text.warn(
                line,
                f"column {second + 1} is called {shown(cells[second])}, but is read as {roles[1]}; give --columns "
                f"{second + 1} {first + 1} if it holds {roles[0]}, or --columns {first + 1} {second + 1} if not",
            )


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def _without_unit(name: str) -> str:
    """Of "power (W)", "power [W]", "power / W" and "power, W"."""
    return _folded(re.split(r"[(\[/,]", name)[0])


def _names(layout: Layout) -> list[tuple[int, list[str]]]:
    """Each line of headings, and then each with the one below it, as "sample power" or "power (W)"."""
    joined = []
    for (line, lower), (_, upper) in zip(layout.headings, layout.headings[1:], strict=False):
        group, groups = "", []
        for cell in upper:  # a merged cell is saved in its first column only
            groups.append(group := cell or group)
        for form in ("{} {}", "{} ({})"):
            joined.append((line, [form.format(*pair) for pair in zip(groups, lower, strict=False)]))
    return layout.headings + joined


def _find(text: Text, layout: Layout, reading: Reading, word: str) -> tuple[int, int | None]:
    """The column, and the line that names it if the word is a name."""
    place = int(word) - 1 if re.fullmatch(r"[0-9]{1,9}", word) else None
    is_place = place is not None and 0 <= place < layout.width
    # A number names a column only on the nearest line, for those above may be settings such as "scans,2".
    names = _names(layout) if place is None else layout.headings[:1]
    likenesses: list[tuple[Callable[[str], str], str]] = [(str, word), (_folded, _folded(word))]
    for form, wanted in likenesses + [(_without_unit, _folded(word))] * (place is None):
        for line, cells in names:
            columns = [k for k, cell in enumerate(cells) if form(cell) == wanted]
            if len(columns) > 1:
                numbers = " and ".join(str(k + 1) for k in columns[:_MOST_LISTED])
                raise text.error(
                    line, f"columns {numbers} have the same name, {shown(word)}; give --columns the number"
                )
            if columns and is_place and columns[0] != place and not reading.header:
                raise text.error(
                    line,
                    f"{word} is both the name of column {columns[0] + 1} and the number of another; "
                    f"give --header {line} to go by names, or --skip {line} to go by numbers",
                )
            if columns:
                return columns[0], line
    if place is not None and is_place:
        return place, None
    hint = "; they count from 1" if place == -1 else ""
    if not layout.headings:
        hint += "; no line names them, unless --header gives one"
    elif not word.isascii() and not _is_utf8(text):
        hint += "; the file is not UTF-8, so its names may need --encoding"
    raise text.error(None, f"there is no column {shown(word)}; {_listing(layout)}{hint}")


def _is_utf8(text: Text) -> bool:
    try:
        text.data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _listing(layout: Layout) -> str:
    """By the topmost of the nearest two lines that name every column of numbers, since units stand below names."""
    full = [(line, cells) for line, cells in layout.headings[:2] if all(cells[k] for k in layout.numeric[1:] or [0])]
    if len(full) == 2 and full[0][0] != full[1][0] + 1:
        full.pop()
    names = full[-1][1] if full else layout.rows[0]
    listed = ", ".join(f"{k + 1} {shown(name)}" for k, name in enumerate(names[:_MOST_LISTED]))
    more = f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return f"the columns {'are' if full else 'start with'} {listed}{more}"


def _only_choice(text: Text, layout: Layout, roles: tuple[str, ...]) -> list[int]:
    """All columns but those of words and the empty ones, which must leave just as many as there are roles."""
    rows = [row for row in layout.rows if len(row) == layout.width] or layout.rows
    names = layout.headings[0][1] if layout.headings else []
    numeric = set(layout.numeric)

    def could_be_meant(k: int) -> bool:
        cells = [row[k] for row in rows if k < len(row) and row[k]]
        if not cells:
            return k < layout.numeric[-1] and k < len(names) and bool(names[k])
        return 2 * sum(is_missing(cell) or bool(re.match(r"\W*\d", cell)) for cell in cells) > len(cells)

    candidates = [k for k in range(layout.width) if k in numeric or could_be_meant(k)]
    if len(candidates) < len(roles):  # then reading them names the cell at fault
        candidates = [k for k in range(layout.width) if any(row[k] for row in rows if k < len(row))]
        if len(candidates) > len(roles):
            candidates = layout.numeric
    if len(candidates) == len(roles):
        return candidates
    wanted = " and ".join(roles)
    if len(candidates) < len(roles):
        raise text.error(
            layout.first,
            f"{wanted} need a column of numbers each, and there is only one; {_listing(layout)}; "
            "give --separator if they were split wrongly, or --samples for a single column",
        )
    hint = ""
    if layout.separator == "," and all(re.fullmatch(r"[-+]?\d+(?:[eE].*)?", cell) for cell in rows[0]):
        if len(candidates) == 2 * len(roles):
            hint = "; if the commas are decimal marks, " + ("give --decimal ," if len(roles) == 1 else "save with ;")
    elif len(layout.rows) == len(roles):
        hint = "; data that run along the rows must be transposed first"
    raise text.error(layout.first, f"give --columns to say which holds {wanted}; {_listing(layout)}{hint}")
