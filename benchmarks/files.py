"""Reading data files: time and memory against the number of rows."""

import tempfile
import time
from pathlib import Path

import numpy as np
from measure import compared, peak_megabytes, row, table

from rhcore._files.layout import Reading
from rhcore._files.text import read_text
from rhcore._files.weights import read_table

_ROWS_AT_ONCE = 10**5
_SETUP = """
from rhcore._files.layout import Reading
from rhcore._files.text import read_text
from rhcore._files.weights import read_table
"""


def _write(path: Path, rows: int, is_tidy: bool) -> None:
    """x rises from 1000000 in steps of 1, and w has six digits. One run of rows is made, and renumbered."""
    values = np.random.default_rng(0).random(_ROWS_AT_ONCE).tolist()
    run = "".join(f"@{k:05d},{w:.5e}\n" for k, w in enumerate(values))
    head = "x,w\n"
    if not is_tidy:
        head, run = "Lamp 3\r\n\r\nLänge;Wert\r\n", run.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    with open(path, "w", encoding="cp1252", newline="") as file:
        file.write(head)
        for start in range(rows // _ROWS_AT_ONCE):
            file.write(run.replace("@", str(10 + start)))


def reading() -> None:
    header = (
        "File",
        "Rows",
        "MB",
        "`--table`",
        "`np.loadtxt`, plain file",
        "Ratio",
        "ns a row",
        "Peak MB",
        "Bytes a row",
    )
    table("Reading a table", *header)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for rows in 10**5, 10**6, 10**7:
            for is_tidy, label in (True, "Plain"), (False, "Title, semicolons, decimal commas, CRLF"):
                _write(path, rows, is_tidy)
                start = time.perf_counter()
                assert len(read_table(read_text(str(path)), Reading(), "linear").lines) == rows
                ours = time.perf_counter() - start
                if is_tidy:
                    start = time.perf_counter()
                    np.loadtxt(path, delimiter=",", skiprows=1)
                    theirs = time.perf_counter() - start
                peak = peak_megabytes(f"read_table(read_text({str(path)!r}), Reading(), 'linear')", _SETUP)
                sizes = f"{ours / rows * 1e9:.0f}", f"{peak:.0f}", f"{peak * 1e6 / rows:.0f}"
                row(label, rows, f"{path.stat().st_size / 1e6:.0f}", *compared(ours, theirs), *sizes)
