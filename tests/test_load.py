"""load gives back what the command wrote, or refuses."""

import csv
import io
import json
import re
import warnings

import numpy as np
import pytest

import rhcore
from rhcore import plot
from rhcore._cli.main import main

ARRAYS = ("nodes", "weights", "log_weights", "scaled_weights", "indices", "a", "b")
ENDINGS = ("csv", "json", "npz")


def written(folder, line, ending):
    path = folder / f"result.{ending}"
    assert main([*line.split(), "-o", str(path)]) == 0
    return path


def assert_same(found, result):
    assert type(found) is type(result) and found.error == result.error
    for name in ARRAYS:
        ours, theirs = getattr(found, name, None), getattr(result, name, None)
        assert ours is theirs is None or (ours.dtype, ours.tobytes()) == (theirs.dtype, theirs.tobytes())


@pytest.mark.parametrize(
    ("line", "make"),
    [
        ("gauss exp(-x^2) 700", lambda: rhcore.gauss("exp(-x^2)", 700)),
        ("gauss abs(x)*exp(-x^2) 3", lambda: rhcore.gauss("abs(x)*exp(-x^2)", 3)),
        ("gauss exp(-x^2) 1", lambda: rhcore.gauss("exp(-x^2)", 1)),
        ("gauss exp(-x^2) 30 --threshold 0.01", lambda: rhcore.gauss("exp(-x^2)", 30, threshold=0.01)),
        ("gauss exp(-x^2) 30 --threshold 9", lambda: rhcore.gauss("exp(-x^2)", 30, threshold=9)),
        ("kronrod max(1,x) 2 --support 0,1", lambda: rhcore.kronrod(rhcore.Weight("max(1,x)", support=(0, 1)), 2)),
        (
            "recurrence --Q s*x^2+t*x 9 --start 4 --parameter s=2 --parameter t=1",
            lambda: rhcore.recurrence(rhcore.Weight(Q="s*x^2+t*x", parameters={"s": 2, "t": 1}), 9, start=4),
        ),
    ],
)
def test_bit_for_bit(tmp_path, line, make):
    result = make()
    for ending in ENDINGS:
        found = rhcore.load(written(tmp_path, line, ending))
        assert_same(found, result)
        assert all(getattr(found, k, 0) == getattr(result, k, 0) for k in ("weight_name", "start", "log_mass"))


def test_loaded_results_work(tmp_path):
    rows = rhcore.load(written(tmp_path, "recurrence exp(-x) 4 --support 0 oo", "csv"))
    assert rhcore.golub_welsch(rows).integrate(lambda x: x**5) == pytest.approx(120, rel=1e-13, abs=0)
    assert len(plot.recurrence(rows).axes[0].lines[0].get_xdata()) == 4
    (tmp_path / "d").write_text("1\n2\n")
    rule = rhcore.load(written(tmp_path, f"gauss --samples {tmp_path}/d 2", "csv"))
    assert rule.scaled_weights is None and rule.weight_name == f"the samples in {tmp_path}/d"


def as_a_spreadsheet_saves(text, separator, form="{}", quoting=csv.QUOTE_MINIMAL):
    def saved(cell):
        cell = form.format(float(cell)) if re.fullmatch(r"[-\d.e]+", cell) else cell
        return cell.replace(".", ",") if separator == ";" and not cell.startswith("#") else cell

    stream = io.StringIO()
    rows = [[*map(saved, line.split(",")), "", "", ""][:4] for line in text.splitlines()]
    csv.writer(stream, delimiter=separator, quoting=quoting).writerows(rows)
    return stream.getvalue()


def test_a_csv_that_was_saved_again(tmp_path):
    rule, path = rhcore.gauss("exp(-x^2)", 20), written(tmp_path, "gauss exp(-x^2) 20", "csv")
    text = path.read_text()
    for separator, encoding in (",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16"):
        for quoting in csv.QUOTE_MINIMAL, csv.QUOTE_ALL:
            path.write_bytes(as_a_spreadsheet_saves(text, separator, quoting=quoting).encode(encoding))
            assert_same(found := rhcore.load(path), rule)
            assert found.weight_name == rule.weight_name
    for form in "{:.15G}", "{:.9G}", "{:.2E}":
        path.write_text(as_a_spreadsheet_saves(text, ";", form))
        with pytest.warns(rhcore.RHCoreWarning, match="rounded"):
            found = rhcore.load(path)
        assert abs(found.weights / rule.weights - 1).max() <= found.error < 0.01


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("line", ["gauss exp(-x^2) 6 --threshold 0.1", "recurrence exp(-x^4) 3"])
def test_a_file_cut_anywhere_is_noticed(tmp_path, line, ending):
    path = written(tmp_path, line, ending)
    data = path.read_bytes().rstrip(b"\n")
    for length in [*range(0, len(data), 23), *range(len(data) - 50, len(data))]:
        path.write_bytes(data[:length])
        with warnings.catch_warnings(), pytest.raises((rhcore.InputError, rhcore.RHCoreWarning)):
            warnings.simplefilter("error")
            rhcore.load(path)


def test_later_and_foreign_files(tmp_path):
    for ending in "csv", "json":
        path = written(tmp_path, "gauss exp(-x^2) 2", ending)
        path.write_text(re.sub(r'(format_version"?: )1', r"\g<1>2", path.read_text()))
        with pytest.raises(rhcore.InputError, match=r"format_version 2; upgrade"):
            rhcore.load(path)
    np.savez(tmp_path / "other.npz", nodes=[1.0])
    for name, contents in ("a", "0.5 1.0\n"), ("b", '{"nodes": [1]}'), ("c", ""), ("other.npz", None):
        if contents is not None:
            (tmp_path / name).write_text(contents)
        with pytest.raises(rhcore.InputError, match="not a csv, json or npz file of the rhcore command"):
            rhcore.load(tmp_path / name)
    with pytest.raises(FileNotFoundError) as caught:
        rhcore.load(tmp_path / "none")
    assert isinstance(caught.value, rhcore.InputError)
    with pytest.raises(rhcore.InputTypeError):
        rhcore.load(3)


def test_nothing_is_unpickled(tmp_path):
    arrays = dict(np.load(written(tmp_path, "gauss exp(-x^2) 2", "npz")))
    assert json.loads(str(arrays["about"]))["n"] == 2
    np.savez(tmp_path / "objects.npz", **{**arrays, "nodes": arrays["nodes"].astype(object)})
    with pytest.raises(rhcore.InputError, match="allow_pickle"):
        rhcore.load(tmp_path / "objects.npz")
