"""The lines where the data begin and end. No row may pass for a title or a footer there, nor a total for a row."""

import re

from rhcore._files.cells import SPACES, Line, is_missing, is_number, shown, split
from rhcore._files.layout import Layout, Reading, is_row
from rhcore._files.text import Text

ROWS_OF_TOTALS = 8  # the most that a spreadsheet is expected to have below its data
_NUMBER_AMONG_WORDS = re.compile(r"(?<![\w./-])[-+]?\d+(?:[.,]\d+)?(?![\w/])|^\W?\d+[.,]\d")
_DECIMAL_WITH_A_REMARK = re.compile(r'\s*"?(?:\w+\.?\s+)?\W{0,2}\d+[.,]\d+\s*\S*\s*')  # "about 1.5", "<0.1", "1.5 m"
_TOTAL = re.compile(
    r"(?:grand |sub)?(?:totale?s?|sum(?:me|ma|a)?|gesamt|mean|average|avg|mittelwert|moyenne|median|min(?:imum)?"
    r"|max(?:imum)?|count|std|st\.? ?dev|итого|合计|合計)[.:]?",
    re.IGNORECASE,
)


def _could_be_row(cells: list[str], layout: Layout, chosen: list[int]) -> bool:
    filled = [cell for cell in cells if cell]
    if filled and all(is_number(cell) or is_missing(cell) for cell in filled):
        return True
    if layout.separator == SPACES and len(cells) != layout.width:
        return False
    picked = [cells[k] for k in chosen if k < len(cells)]
    return any(map(is_number, picked)) or (len(picked) == len(chosen) and all(map(is_missing, picked)))


def fault_of(cells: list[str], column: int) -> str:
    """For a cell that holds no number."""
    if column >= len(cells) or not cells[column]:
        return f"column {column + 1} is empty"
    return f"{shown(cells[column])} in column {column + 1} is not a {'finite ' * is_missing(cells[column])}number"


def check_line_above(text: Text, layout: Layout, chosen: list[int], above: Line) -> None:
    number, line = above
    cells = split(line, layout.separator)
    if cells == ["", *map(str, range(layout.width - 1))]:  # pandas, above an index and columns without names
        return
    is_single = layout.width == 1
    if _could_be_row(cells, layout, chosen) or (is_single and _DECIMAL_WITH_A_REMARK.fullmatch(line)):
        if len(cells) == layout.width:
            at_fault = [k for k in chosen + layout.numeric if not is_number(cells[k])]
            cause = f"{fault_of(cells, at_fault[0])}, though the line looks like a row"
        elif is_single:
            cause = f"{shown(line)} is not one number, though it looks like a row"
        else:
            cause = f"{shown(line)} looks like a row, but the others have {layout.width} cells"
        raise text.error(number, f"{cause}; mend it, or give --skip {number} if it is a heading or to leave it out")
    # Numbers with units or remarks: in every cell that is read, or on a line of another width.
    if len(cells) == layout.width:
        is_doubtful = all(_NUMBER_AMONG_WORDS.search(cells[k]) for k in chosen)
    else:
        is_doubtful = len(_NUMBER_AMONG_WORDS.findall(line)) >= len(layout.numeric) or bool(re.match(r"\W*\d", line))
    if is_doubtful:
        text.warn(number, f"{shown(line)} is taken as a heading, not as data; --skip {number} confirms that")


def warn_of_numeric_heading(text: Text, layout: Layout, reading: Reading) -> None:
    """pandas names columns 0, 1, … if nothing else. That is a sound row too, but an odd one above decimals."""
    top, *others = layout.rows
    if reading.skip is not None or reading.header or layout.headings or top != list(map(str, range(layout.width))):
        return
    if (layout.separator == "," or layout.width == 1) and others and all("." in cell for row in others for cell in row):
        text.warn(
            layout.first,
            f"{shown(','.join(top))} is read as data; give --skip {layout.first} if it is a heading, or else --skip 0",
        )


def starts_footer(line: str, cells: list[str], layout: Layout, chosen: list[int]) -> bool:
    """Whether a line below a row is surely no row itself."""
    if is_row(cells, layout.width, layout.numeric) or _could_be_row(cells, layout, chosen) or not any(cells):
        return False
    if len(cells) == layout.width and (cells[0] and is_number(cells[0])):
        return False
    return len(_NUMBER_AMONG_WORDS.findall(line)) < len(layout.numeric)


def check_for_totals(text: Text, layout: Layout, last_rows: list[Line]) -> None:
    """A total can have numbers in all the columns that are read. Only its label, or the lack of one, gives it away."""
    if any(map(_TOTAL.fullmatch, layout.rows[0])):
        return
    for number, line in last_rows:
        if label := next(filter(_TOTAL.fullmatch, split(line, layout.separator)), None):
            raise text.error(
                number,
                f"{shown(label)} looks like a summary of the rows above; give --last-line {number - 1} to leave it "
                f"out, or --last-line {last_rows[-1][0]} to read it",
            )
    number, line = last_rows[-1]
    others = layout.rows[:-1]
    if not split(line, layout.separator)[0] and others and all(row[0] for row in others):
        text.warn(number, f"this last row is read, but has no label; if it is a total, give --last-line {number - 1}")
