"""Reading data files: time and memory against the number of rows."""

import tempfile
import time
from pathlib import Path

import numpy as np
from measure import compared, python_output, row, table

_ROWS_AT_ONCE = 10**5
# In a new process, so that its peak is this file's. The memory is read on Linux only.
_SCRIPT = """
import sys, time
from rhcore._files.layout import Reading
from rhcore._files.text import read_text
from rhcore._files.weights import read_table
def status(key):
    lines = open("/proc/self/status") if sys.platform == "linux" else [key + " nan"]
    return next(float(line.split()[1]) for line in lines if line.startswith(key))
before, start = status("VmRSS"), time.perf_counter()
rows = len(read_table(read_text({path!r}), Reading(), "linear").lines)
print(rows, time.perf_counter() - start, (status("VmHWM") - before) * 1024 / 1e6)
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
        for rows in 10**6, 10**7:
            for is_tidy, label in (True, "Plain"), (False, "Title, semicolons, decimal commas, CRLF"):
                _write(path, rows, is_tidy)
                found, ours, peak = map(float, python_output(_SCRIPT.format(path=str(path))).split())
                assert found == rows
                if is_tidy:
                    start = time.perf_counter()
                    np.loadtxt(path, delimiter=",", skiprows=1)
                    theirs = time.perf_counter() - start
                sizes = f"{ours / rows * 1e9:.0f}", f"{peak:.0f}", f"{peak * 1e6 / rows:.0f}"
                row(label, rows, f"{path.stat().st_size / 1e6:.0f}", *compared(ours, theirs), *sizes)
