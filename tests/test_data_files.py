"""Weights from files as instruments and spreadsheets save them."""

import gzip
import io
import json
import lzma
import random
import shlex
import sys
from fractions import Fraction

import numpy as np
import pytest

import rhcore
from rhcore._cli.main import main
from rhcore._errors import warning_handler
from rhcore._files import rows, text
from rhcore._files.layout import Reading

PLAIN = "x,w\n-1,0.5\n1,2.5\n1234.5,1\n"
VALUES = [[-1, 1, 1234.5], [0.5, 2.5, 1]]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs gauss on the file `d` with these contents. Gives the result, or None if it was refused, and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(contents, flags="--table d 1"):
        (tmp_path / "d").write_bytes(contents.encode() if isinstance(contents, str) else contents)
        status = main(["gauss", *shlex.split(flags), "--format", "json"])
        out, err = capsys.readouterr()
        assert status == 0 or (status == 2 and out == "")
        return json.loads(out) if out else None, err

    return run


def read(contents, roles=("x", "w"), **options):
    data = contents.encode() if isinstance(contents, str) else contents
    return rows.Reader(text.as_text("d", data), Reading(**options), roles).columns()


@pytest.mark.parametrize(
    "contents",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")),
        *(PLAIN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", ",\n", ",,\n,,,\n")),
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "   ", " | ", ", ", "\u00a0 ")),
        PLAIN.rstrip() + "\x1a",
        '"",' * 50 + '"a remark"\n' + PLAIN,
        "Länge;Wert\n-1;0,5\n1;2,5\n1.234,5;1\n".encode("cp1252"),
        "Длина;Вес\n-1;0,5\n1;2,5\n1\u00a0234,5;1\n".encode("cp1251"),
        "−1 0,5\n１ 2,5\n1\u202f234,5 1\n",
        "sep=;\n-1;0.5\n1;2.5\n1'234.5;1\n",
        '"x\n(nm)","w"\n"-1","0.5"\n"1","2.5"\n"1,234.5","1"\n',
        '-1,"0,5"\n1,"2,5"\n"1234,5",1\n',
        "-1.0D0 5.0d-1\n.1Q+01 2.5*^0 ! a remark\n1.2345E+003 1.\n",
        "Lamp 3\nScans,10\nGain,2\n\nx,w\nnm,-\n-1,0.5\n# 0,7\n1,2.5,peak\n\n1234.5,1\n% end\n",
        "| x | w |\n|---|---|\n| -1 | 0.5 |\n| 1 | 2.5 |\n| 1234.5 | 1 |\n",
        "[[-1, 0.5],\n [1, 2.5],\n [1234.5, 1]]",
        "-1\t\t0.5\n1\t\t2.5\n1234.5\t1\n",
        "name,x,w\nfirst one,-1,0.5\nb,1,2.5\nc,1234.5,1\n",
        "x,w\n-1,0.5\n1,2.5\n\ufeffx,w\n1234.5,1\n",
    ],
)
def test_every_form_gives_the_same_numbers(contents):
    assert read(contents).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        ("w,e,x\n0.5,0,-1\n2.5,,1\n1,n/a,1234.5\n", {"columns": ("3", "1")}),
        ("w,W,x\n0,0.5,-1\n0,2.5,1\n0,1,1234.5\n", {"columns": ("X", "W")}),
        ("# Wave length (nm)  k  Power [W]\n-1 0 0.5\n1 0 2.5\n1234.5 0 1\n", {"columns": ("wave length", "power")}),
        (",A,,B\nx,p,q,p\n-1,0,0,0.5\n1,0,0,2.5\n1234.5,0,0,1\n", {"columns": ("x", "B p")}),
        ("x,25,50\n-1,0,0.5\n1,0,2.5\n1234.5,0,1\n", {"columns": ("x", "50")}),
        ("0,3,2\n-1,0,0.5\n1,0,2.5\n1234.5,0,1\n", {"columns": ("0", "2"), "header": 1}),
        (",0,1\n0,-1,0.5\n1,1,2.5\n2,1234.5,1\n", {"columns": ("2", "3")}),
        ("3:2\n-1:0.5\n1:2.5\n1234.5:1\n5:5\n", {"separator": ":", "skip": 1, "last_line": 4}),
        ("-1,000;0,500\n1,000;2,500\n1234,500;1,000\n", {}),
    ],
)
def test_columns_and_options(contents, options):
    assert read(contents, **options).values.tolist() == VALUES


def test_numbers_of_one_column():
    for contents in "1.5\n2\n-3.25\n", "Wert\n1,5\n2\n-3,25\n", "[1.5, 2, -3.25]", "1.5 2 -3.25", "a;b;c\n1,5;2;-3,25;":
        assert read(contents, ("x",)).values.tolist() == [[1.5, 2, -3.25]]
    assert read("1.0-100\n-0.25+101\n1.234\n", ("x",)).values.tolist() == [[1e-100, -0.25e101, 1.234]]
    assert read("1,234\n", ("x",), decimal=",").values.tolist() == [[1.234]]
    assert read("1,234;\n", ("x",), decimal=".").values.tolist() == [[1234]]


@pytest.mark.parametrize(
    ("contents", "flags", "words"),
    [
        *(
            (f"x,w\n0,1\n\n{row}\n3,1\n", "", f"line 4: {cause}")
            for row, cause in [
                ("1,", "column 2 is empty"),
                ("1,NaN", "'NaN' in column 2"),
                ("#N/A,1", "'#N/A' in column 1"),
                ("#DIV/0!,1", "'#DIV/0!' in column 1"),
                ("1,10²", "'10²' in column 2"),
                ("1,1e999", "'1e999' is too large"),
                ("1,1/2", "'1/2' may be a fraction or a date"),
                ("1,2,5", "'1,2,5' has 3 cells"),
                ("lamp off", "'lamp off' stands between"),
                ("1,-2", "the value -2.0 in column 2 is negative"),
                ("0,2", "x = 0.0 has the value 2.0 here and 1.0 on line 2"),
                ("1,\0", "a zero byte"),
            ]
        ),
        ("x,w\nn/a,1\n1,1\n2,1\n", "", "line 2: 'n/a' in column 1"),
        ("2\n0 1\n1 1\n", "", "--skip 1"),
        ("0 1\n1 1\nSum 2\n", "", "--last-line 2"),
        ("a,0,1\nb,1,1\nTotal,1,2\n", "", "line 3: 'Total' looks like a summary"),
        ("0 1 2\n1 1\n2 1 2\n", "--columns 1 2", "line 2: '1 1' has 2 cells"),
        ("1;1,234\n2;3\n", "", "line 1: '1,234' is 1234 with --decimal point and 1.234 with --decimal comma"),
        ("950\t1\n1.000\t3\n", "", "line 2: '1.000'"),
        ("1;1,5\n2;3.5\n", "", "line 2: '3.5' in column 2 is not a number with a decimal comma"),
        (
            "x,p,q\nnm,W,W\n0,1,1\n1,1,1\n",
            "",
            "give --columns to say which holds x and w; the columns are 1 'x', 2 'p'",
        ),
        ("x,p,p\n0,1,1\n1,1,1\n", "--columns x p", "columns 2 and 3"),
        ("x,3,2\n0,1,1\n1,1,1\n", "--columns x 2", "--header 1 to go by names"),
        (PLAIN, "--columns x y", "no column 'y'"),
        (PLAIN, "--columns 0 1", "they count from 1"),
        (PLAIN, "--columns 1 x", "column 1 twice"),
        (PLAIN, "--columns 1", "reads two columns"),
        (PLAIN, "--encoding no-such", "not known"),
        (PLAIN, "--support 0 1", "--support goes with a formula"),
        (PLAIN, "--basis power", "--basis goes with --moments"),
        (PLAIN, "--samples d", "give one file"),
        (PLAIN, "exp(-x)", "give just N"),
        (PLAIN, "-o d", "would replace the data"),
        ("0,1\n1,0\n", "--interpolation log-linear", "line 2: the value is 0"),
        ("0,0\n1,0\n", "", "every value in column 2 is 0"),
        ("x,w\n0,1\n", "", "at least two"),
        ("x,w\n", "", "no rows of numbers"),
        ("", "", "no data"),
        ("0\n1\n", "", "only one"),
        ('{"x": [0, 1], "w": [1, 1]}', "", "JSON"),
        (b"PK\x03\x04\x14\0", "", ".xlsx"),
        (b"\x93NUMPY\x01\0", "", ".npy"),
        (np.linspace(0, 1, 99).tobytes(), "", "not plain text"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "", "cut short"),
        (PLAIN.encode("utf-16")[:-1], "", "line 4: this is not valid utf-16"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(command, contents, flags, words):
    result, err = command(contents, f"1 --table d {flags}")
    assert result is None and words in err and err.count("\n") == 1


@pytest.mark.parametrize(
    ("contents", "words", "flags"),
    [
        ("0,1\n2,1\nEND\nGain,high\n", "line 3: the data end before 'END'", "--last-line 2"),
        ("0;1.000\n0,002;1.000\n", "line 1: '1.000' is read as 1000", "--decimal comma"),
        ("0,1\n1.5,1.0\n2.0,1.0\n", "line 1: '0,1' is read as data", "--skip 0"),
        ("0 nm,1 W\n1,1\n3,1\n", "line 1: '0 nm,1 W' is taken as a heading", "--skip 1"),
        ("7\n8\nx,w\n0,1\n1,1\n2,1\n", "line 1: '7' and other numbers", "--skip 3"),
    ],
)
def test_what_is_assumed_is_said_and_can_be_confirmed(command, contents, words, flags):
    result, err = command(contents)
    assert result["weights"] == pytest.approx([2], rel=1e-15, abs=0) and words in err and flags in err
    assert command(contents, f"--table d 1 {flags}") == (result, "")


@pytest.mark.parametrize(
    ("contents", "flags", "mean", "mass"),
    [
        ("3 3\n0 0\n0 0\n", "--table d 1", 2, 4.5),
        ("w,x\n3,3\n0,0\n", "--table d --columns x w 1", 2, 4.5),
        ("w,x\n3,3\n0,0\n", "--columns x,w --n 1 --table d", 2, 4.5),
        ("0 1\n1 2\n", "1 --table d --interpolation log-linear", 2 - 1 / np.log(2), 1 / np.log(2)),
        ("4 1\n0 2\n4 1\n", "--points d 1", 2, 4),
        ("id,h\n1,1\n2,5\n3,3\n", "--samples d --columns h 1", 3, 1),
        ("波長,強度\n0,1\n2,1\n".encode("shift-jis"), "--table d 1 --encoding shift-jis --columns 波長 強度", 1, 2),
        (gzip.compress(b"1\n2\n", mtime=0), "--samples d 1", 1.5, 1),
        (lzma.compress(b"1\n2\n", preset=0), "--samples - 1", 1.5, 1),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_each_kind_of_file(command, monkeypatch, contents, flags, mean, mass):
    if " - " in flags:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(contents)))
    result, err = command(contents, flags)
    assert result["nodes"] + result["weights"] == pytest.approx([mean, mass], rel=1e-14, abs=0) and err == ""


def test_unsorted_rows_warn(command):
    result, err = command("0 0\n3 3\n1 1\n")
    assert result["nodes"] == pytest.approx([2], rel=1e-15, abs=0) and "line 3: x turns back at 1.0" in err


def test_a_last_row_without_a_label_warns(command):
    result, err = command("a,1\nb,2\n,3\n", "--samples d 1")
    assert result["weight"]["rows_read"] == 3 and "if it is a total, give --last-line 2" in err


def test_a_missing_file_and_one_beyond_the_limit(command, monkeypatch):
    assert "No such file" in command("", "--table other 1")[1]
    monkeypatch.setattr(text, "LARGEST_FILE", 100)
    command(gzip.compress(b"1\n" * 51), "--table other 1")
    with pytest.raises(rhcore.SizeError, match="limit"):
        text.read_text("d")


def random_file(generator):
    """Its lines, its numbers, and the index of each row among the lines."""
    separator, mark = generator.choice([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."])
    form, quote = generator.choice(["{!r}", "{:.4e}", "{:.2f}"]), generator.choice(["", '"'])
    lines, values, places = ["A title", "", separator.join("xwe")], [], []
    for _ in range(generator.randint(2, 40)):
        lines += generator.choices([[], [""], [f"# 1{separator}2{separator}3"], [separator * 2]], [20, 1, 1, 1])[0]
        cells = [form.format(generator.uniform(-1, 1) * 10 ** generator.randint(-1, 5)) for _ in range(3)]
        values.append([float(Fraction(cell)) for cell in cells[:2]])
        places.append(len(lines))
        lines.append(separator.join(quote + cell.replace(".", mark) + quote for cell in cells))
    return lines, values, places


def test_random_files_in_many_blocks(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 150)
    generator = random.Random(1)
    for _ in range(100):
        lines, values, places = random_file(generator)
        end, encoding = generator.choice(["\n", "\r\n", "\r"]), generator.choice(["utf-8", "utf-16-le"])
        found = read(end.join(lines).encode(encoding), columns=("x", "w"))
        assert found.values.T.tolist() == values and (found.lines - 1).tolist() == places


def test_a_damaged_row_is_never_dropped_in_silence(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 150)
    generator, warnings = random.Random(2), []
    token = warning_handler.set(warnings.append)
    try:
        for _ in range(200):
            lines, values, places = random_file(generator)
            place = generator.choice([places[0], places[-1], generator.choice(places)])
            cut, damage = generator.randrange(len(lines[place])), generator.choice([*'x"?;, \t-', "nan", "#N/A"])
            lines[place] = lines[place][:cut] + damage + lines[place][cut + generator.choice([0, 1, 99]) :]
            warnings.clear()
            try:
                count = len(read("\n".join(lines), columns=("1", "2")).lines)
            except rhcore.InputError:
                continue
            is_blank = not lines[place].strip(' \t,;"') or lines[place].strip().startswith(";")
            assert count == len(values) or warnings or is_blank, lines[place]
    finally:
        warning_handler.reset(token)


def test_tidy_rows_are_left_to_numpy(monkeypatch):
    monkeypatch.setattr(rows.Reader, "_one_by_one", lambda *_: pytest.fail("read line by line"))
    contents = "Titel\nx;w;Ort\n" + "".join(f'"{k}";−2,5D-1;Köln\r\n\r\n' for k in range(20000)) + "# Ende"
    assert np.array_equal(read(contents).values, [np.arange(20000), np.full(20000, -0.25)])


def test_names_that_suggest_the_other_order(tmp_path, capsys):
    (path := tmp_path / "points.csv").write_text("mass,x\n3,1\n9,2\n")
    assert main(["gauss", "--points", str(path), "2"]) == 0 and "--columns 2 1" in capsys.readouterr().err
    assert main(["gauss", "--points", str(path), "2", "--columns", "2", "1"]) == 0
    out, err = capsys.readouterr()
    assert not err and np.array(out.split(), float) == pytest.approx([1, 3, 2, 9], rel=1e-15, abs=0)
