import io
import json
import os
import pty
import shlex
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.io import loadmat
from truth import python, run

import rhcore
from rhcore._cli import arguments, formats
from rhcore._cli.main import main
from rhcore._errors import warn
from rhcore._formula.parser import parse

RULE = rhcore.gauss("exp(-x^2)", 700)  # its weights run through the subnormal numbers to zero
JOB = ["gauss", "exp(-x^2)", "700"]
COMMAND = [sys.executable, "-I", "-m", "rhcore"]


def table(capsys, *words):
    assert main(list(words)) == 0
    return np.loadtxt(capsys.readouterr().out.splitlines()).T


def test_text_round_trips(capsys):
    assert np.array_equal(table(capsys, *JOB), list(RULE))
    rows = rhcore.recurrence(rhcore.Weight(Q="-x+x^4"), 1000, start=3)
    assert np.array_equal(table(capsys, "recurrence", "--Q", "-x+x^4", "1e3", "--start", "3"), list(rows))


def test_supports_and_leading_minus_signs(capsys):
    assert table(capsys, "gauss", "-log(x)", "--support", "0", "1", "1") == pytest.approx([0.25, 1], rel=4e-15, abs=0)
    assert table(
        capsys, "radau", "exp(x)", "1", "--support", "-inf", "pi", "--exponents", "0", "-1/2", "--normalize"
    ) == pytest.approx([np.pi, 1], rel=4e-15, abs=0)


@pytest.mark.parametrize(
    "line",
    [
        "exp(-x^2) --n 2",
        "exp(-x^2) --n=2",
        "exp(-x^2) -n 2",
        "--n 2 exp(-x^2)",
        "-n 4/2 exp(-x^2)",
        "--Q x^2 --n 2e0",
        "--Q n^2 --breakpoints 1 2 -n 2 --tol 1e-13",
    ],
)
def test_the_count_as_an_option(line, capsys):
    assert main(["gauss", *line.split()]) == 0
    out, err = capsys.readouterr()
    exact = [[-(0.5**0.5), np.pi**0.5 / 2], [0.5**0.5, np.pi**0.5 / 2]]
    assert np.loadtxt(out.splitlines()) == pytest.approx(np.array(exact), rel=4e-15, abs=0) and err == ""


@pytest.mark.parametrize("line", ["1 2 --n 3", "1 --n 2 --n=3", "1 -n 2 --n 3", "--Q x 2 -n 3"])
def test_the_count_given_twice(line, capsys):
    assert main(["gauss", *line.split(), "--support", "0", "1"]) == 2
    assert capsys.readouterr() == ("", "rhcore: error: N is given twice, as 2 and as 3; give it once\n")


@pytest.mark.parametrize("line", ["exp(-x^2) 1 --n", "--n exp(-x^2) 1", "exp(-x^2) --n --tol 1e-9 1"])
def test_n_without_a_count_is_short_for_normalize(line, capsys):
    assert main(["gauss", *line.split()]) == 0
    out, err = capsys.readouterr()
    assert list(map(float, out.split())) == pytest.approx([0, 1], rel=1e-15, abs=0)
    assert err == "rhcore: warning: --n without a count after it is read as --normalize\n"


@pytest.mark.parametrize(
    ("line", "node", "weight"),
    [
        ("exp(-x^2) --no 1", 0, 1),
        ("1 1 --s 0 E --e 1 0 --w 1 --m auto --f text --to 1e-9 --o -", 2 * np.e / 3, np.e**2 / 2),
        ("-n 1 --support -3 0", -2, 4.5),
        ("-n --n 1 --support -3 0", -2, 4.5),
        ("--Q -n 1 --support -inf 0", -1, 1),
        ("--support 0 3 -- n 1", 2, 4.5),
    ],
)
def test_abbreviations_and_n_as_the_variable(line, node, weight, capsys):
    assert table(capsys, "gauss", *line.split()) == pytest.approx([node, weight], rel=4e-15, abs=0)


def test_a_warning_while_a_formula_is_read_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(arguments, "parse", lambda text: (warn(f"read as ({text})"), parse(text))[1])
    assert main(["gauss", "1", "--support", "0", "2^1/2", "--n", "2^1/2"]) == 0
    assert capsys.readouterr().err == "rhcore: warning: read as (2^1/2)\n"


def strict_json(text):
    """As by a reader that takes neither a name for infinity nor a number that overflows."""
    return json.loads(text, parse_constant=pytest.fail, parse_float=lambda word: float(Fraction(word)))


def test_infinities_in_json_are_strings(capsys):
    assert main(["gauss", "abs(x)*exp(-x^2)", "3", "--format", "json"]) == 0
    found = strict_json(capsys.readouterr().out)
    assert found["scaled_weights"][1] == "inf" and found["weight"]["support"] == ["-inf", "inf"]
    exact = [np.e**2 / (4 * 2**0.5), np.inf, np.e**2 / (4 * 2**0.5)]
    assert np.array(found["scaled_weights"], float) == pytest.approx(exact, rel=5e-14, abs=0)


def test_the_description_is_strict_json_too():
    written = formats.Table({"error": np.float64("inf"), "in": {"x": (np.nan, 1)}}, {"a": np.array([-np.inf, 0.5])})
    about, streams = {"error": "inf", "in": {"x": ["nan", 1]}}, {"json": io.BytesIO(), "npz": io.BytesIO()}
    for name, stream in streams.items():
        formats.write(written, name, stream)
        stream.seek(0)
    assert strict_json(streams["json"].read()) == {**about, "a": ["-inf", 0.5]}
    assert strict_json(str(np.load(streams["npz"])["about"])) == about


def test_self_describing_formats(tmp_path):
    for ending in ("csv", "json", "npz"):
        assert main([*JOB, "--output", str(tmp_path / f"rule.{ending}")]) == 0
    lines = (tmp_path / "rule.csv").read_text().splitlines()
    from_csv = np.genfromtxt([line for line in lines if line[0] != "#"], delimiter=",", names=True)
    from_json = strict_json((tmp_path / "rule.json").read_text())
    with np.load(tmp_path / "rule.npz") as from_npz:
        for found in (from_csv, from_json, from_npz):
            for name in ("nodes", "weights", "log_weights", "scaled_weights"):
                assert np.array_equal(found[name], getattr(RULE, name))
        for about in (from_json, json.loads(str(from_npz["about"]))):
            assert (
                about["format_version"] == 1
                and about["weight"]["w"] == "exp(-x^2)"
                and "integral" in about["convention"]
            )
    assert {"# format_version: 1", '# w: "exp(-x^2)"'} <= set(lines)


def test_c_source_round_trips(tmp_path):
    main([*JOB, "-o", str(tmp_path / "rule.h")])
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "rule.h"\n'
        'int main(void) { for (int i = 0; i < rhcore_count; i++) printf("%a\\n", rhcore_weights[i]); }'
    )
    run("cc", "main.c", "-o", "main", cwd=tmp_path)
    assert [float.fromhex(word) for word in run(tmp_path / "main").stdout.split()] == RULE.weights.tolist()


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_fortran_source_round_trips(tmp_path):
    main(["gauss", "exp(-x^2)" + " " * 300 + "*1", "700", "-o", str(tmp_path / "rule.f90")])
    (tmp_path / "main.f90").write_text("use rhcore_table\nprint *, transfer(rhcore_weights, [0_int64])\nend\n")
    run("gfortran", "-std=f2008", "rule.f90", "main.f90", "-o", "main", cwd=tmp_path)
    assert list(map(int, run(tmp_path / "main").stdout.split())) == RULE.weights.view(np.int64).tolist()


@pytest.mark.parametrize("name", ["csv", "c", "fortran"])
def test_a_formula_stays_text(name, tmp_path):
    with open(tmp_path / "out", "wb") as stream:
        formats.write(formats.Table({"w": "*/ evil(); /* ??/\n=evil,=evil;=evil"}, {"a": np.ones(1)}), name, stream)
    (line,) = [line for line in (tmp_path / "out").read_text().splitlines() if "evil" in line]
    assert line.startswith(("# ", " * ", "! "))
    assert not any(mark in line for mark in ((",", ";") if name == "csv" else ("*/", "/*", "??")))


@pytest.mark.parametrize(
    "words",
    [
        [],
        ["gauss"],
        ["gauss", "exp(-x^2", "3"],
        ["gauss", "exp(-x^2)", "-3"],
        ["gauss", "exp(-x^2)", "2.5"],
        ["gauss", "exp(-x^2)", "--n", "2.5"],
        ["gauss", "exp(-x^2)", "--n=x"],
        ["gauss", "exp(-x^2)", "-n", "-3"],
        ["gauss", "exp(-x^2)", "--n"],
        ["gauss", "--n", "2"],
        ["config"],
        ["config", "--n", "2"],
        ["gauss", "1\n\x1b", "3"],
        [*JOB, "--bogus"],
        [*JOB, "--tol", "x"],
        [*JOB, "-o", "/no/such/folder/x"],
        [*JOB, "--plot", "x.y"],
    ],
)
def test_errors_are_one_line(words, capsys):
    assert main(words) != 0
    out, err = capsys.readouterr()
    assert out == "" and err.startswith("rhcore: error: ") and err.count("\n") == 1


def test_a_failure_leaves_the_old_file(tmp_path, capsys):
    (tmp_path / "rule.c").write_text("old")
    assert main(["gauss", "--Q", "x^2-1000", "3", "-o", str(tmp_path / "rule.c")]) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    assert "rhcore: warning: the mass" in capsys.readouterr().err


def test_help_and_version():
    assert python("-m", "rhcore", "--version").stdout == f"rhcore {rhcore.__version__}\n"
    assert "--support" in python("-m", "rhcore", "gauss", "--help").stdout


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(
        [*COMMAND, "gauss", "exp(-x^2)", "1e5"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        child.stdout.close()
        assert child.stderr.read() == b""


def test_progress_on_a_terminal():
    terminal, other_end = pty.openpty()
    with subprocess.Popen([*COMMAND, "recurrence", "exp(-abs(x))", "8e5"], stderr=other_end) as child:
        os.close(other_end)
        try:
            assert b"multilevel procedure: " in os.read(terminal, 100)
        finally:
            child.kill()
            os.close(terminal)


def test_parameters(capsys, tmp_path):
    words = ["recurrence", "x^p*exp(-x/s)", "2", "--support", "0", "inf", "--parameter", "p=1", "--parameter=s = 1/2"]
    np.testing.assert_allclose(table(capsys, *words), [[1, 2], [0.25, 0.5]], rtol=1e-14, atol=0)
    assert main([*words, "--format", "json", "--p", str(tmp_path / "a.png")]) == 0 and (tmp_path / "a.png").exists()
    assert json.loads(capsys.readouterr().out)["weight"]["parameters"] == {"p": 1, "s": 0.5}
    assert main([*words, "--format", "csv"]) == 0 and "# parameters: " in capsys.readouterr().out
    for bad, message in (([], "give t a value"), (["t"], "t=2.5"), (["t=x"], "t=2.5"), (["t=1", "t=2"], "twice")):
        assert main(["gauss", "exp(-t*x^2)", "2", *(f"--parameter={each}" for each in bad)]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("written", "ends"),
    [
        *((text, (0, 1)) for text in ("[0,1]", "0,1", "[0, 1]", "[ 0 , 1 ]", "0, 1", "'0 1'", "]0;1[", "0..1", "0:1")),
        *((text, (0, np.inf)) for text in ("0 oo", "'(0, oo)'", "[0,+oo)", "'0 inf'", "'0 oo'", "0 Infinity", "0,∞")),
        ("-oo -1", (-np.inf, -1)),
        ("-1,1", (-1, 1)),
        ("(1+2)/3 max(1,2)", (1, 2)),
        ("[0,max(1,2)]", (0, 2)),
        ("'1 -2' 3", (-1, 3)),
    ],
)
def test_intervals(written, ends):
    for line in f"1 --support {written} 4", f"1 4 --su={written}":
        parsed = arguments.parse_arguments(["gauss", *shlex.split(line)])
        assert (tuple(parsed.support), parsed.n) == (ends, 4)


def test_new_flags_leave_the_short_forms_alone():
    line = "kronrod 1 2 --s 0 1 --e 1 2 --b 0.5 --m series --t 0.1 --p a.png --pa t=1"
    parsed = arguments.parse_arguments(line.split())
    assert (parsed.support, parsed.exponents, parsed.breakpoints) == ([0, 1], [1, 2], [0.5])
    assert (parsed.method, parsed.tol, parsed.plot, parsed.parameters) == ("series", 0.1, "a.png", {"t": 1})
    with pytest.raises(SystemExit, match="0"):
        arguments.parse_arguments(["gauss", "--he"])


def test_endings_get_their_format(tmp_path):
    def written(name):
        assert main([*JOB, "-o", str(tmp_path / name)]) == 0
        return tmp_path / name

    columns = np.column_stack(list(RULE))
    assert np.array_equal(np.load(written("a.npy")), columns)
    assert np.array_equal(np.loadtxt(written("a.TSV"), delimiter="\t"), columns)
    assert np.array_equal(loadmat(written("a.mat"))["log_weights"][:, 0], RULE.log_weights)
    for name in "a.gz", "a.txt.bz2", "a.dat.xz":
        assert np.array_equal(np.loadtxt(written(name)), columns)
    for name in "a.csv.gz", "a.npz.gz", "a.json.xz", "a.csv.bz2":
        assert np.array_equal(rhcore.load(written(name)).weights, RULE.weights)


@pytest.mark.parametrize(
    "flags", ["a.xlsx", "a.PNG", "a.h5", "a.pdf.gz", "a.py", "a.xlsx --format csv", "a.npy --format text"]
)
def test_endings_that_are_not_written_are_refused_before_the_work(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["gauss", "not a formula (", "3", "-o", *flags.split()]) == 2
    assert "." + flags.split()[0].split(".")[1].lower() in capsys.readouterr().err and not list(tmp_path.iterdir())
