"""`--digits`: what the command reads and writes."""

import shutil

import mpmath as mp
import pytest
from mpmath import mpf
from truth import run

import rhcore
from rhcore._cli.main import main

CHEBYSHEV = ["1/sqrt(1 - x^2)", "7", "--support", "-1", "1"]


@pytest.fixture(autouse=True)
def in_a_folder_with_generous_precision(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with mp.workdps(100):
        yield


def chebyshev_error(x, w):
    assert len(x) == len(w) == 7
    return max(abs(x[j] + mp.cospi(mpf(2 * j + 1) / 14)) + abs(w[j] - mp.pi / 7) for j in range(7))


def columns(text):
    numbers = [mpf(word) for word in text.split()]
    return numbers[::2], numbers[1::2]


@pytest.mark.parametrize("ending", ["txt", "tsv", "csv", "json", "json.gz"])
def test_every_digit_loads_again(ending):
    assert main(["gauss", *CHEBYSHEV, "--digits", "60", "-o", f"rule.{ending}"]) == 0
    assert main(["recurrence", "exp(-x/3)", "5", "--support", "0", "oo", "--digits", "60", "-o", f"rows.{ending}"]) == 0
    with mp.workdps(15):
        rule, rows = rhcore.load(f"rule.{ending}"), rhcore.load(f"rows.{ending}")
    assert chebyshev_error(*rule) < 1e-60 and rule.error < 1e-60 and rule.digits == 60
    assert abs(rows.a - [3, 9, 15, 21, 27]).max() < 1e-58 and abs(rows.log_mass - mp.log(3)) < 1e-60


def test_a_file_that_has_lost_digits(tmp_path):
    main(["gauss", *CHEBYSHEV, "--digits", "60", "-o", "rule.txt"])
    (tmp_path / "cut.txt").write_text((tmp_path / "rule.txt").read_text()[:-20] + "\n")
    with pytest.raises(rhcore.InputError, match="lost digits"):
        rhcore.load("cut.txt")


def test_numbers_count_as_written(tmp_path, capsys):
    (tmp_path / "points.csv").write_text("x,mass\n0.1,0.3\n0.7,0.9\n")
    main(["gauss", "--points", "points.csv", "2", "--digits", "40"])
    main(["gauss", "t", "1", "--support", "0", "0.1", "--parameter", "t=0.7", "--digits", "40"])
    x, w = columns(capsys.readouterr().out)
    assert max(abs(100 * found / true - 1) for found, true in zip(x + w, [10, 70, 5, 30, 90, 7], strict=True)) < 1e-40


C_PROGRAM = r"""
#define __STDC_WANT_IEC_60559_TYPES_EXT__
#include <stdio.h>
#include <stdlib.h>
#include "rule.h"
int main(void) {
    char text[99];
    for (int i = 0; i < 2 * rhcore_count; i++) {
        const __typeof__(*rhcore_nodes) value = (i % 2 ? rhcore_weights : rhcore_nodes)[i / 2];
        strfromf128(text, sizeof text, "%.40e", value), puts(text);
    }
}
"""
TYPES = pytest.mark.parametrize(("precision", "limit"), [("long-double", 2e-19), ("quad", 3e-34)])


@TYPES
def test_c_source(precision, limit, tmp_path):
    (tmp_path / "probe.c").write_text(C_PROGRAM)
    (tmp_path / "rule.h").write_text("enum { rhcore_count = 1 }; _Float128 rhcore_nodes[1], rhcore_weights[1];")
    if run("cc", "probe.c", check=False).returncode:
        pytest.skip("needs _Float128")
    main(["gauss", *CHEBYSHEV, "--precision", precision, "-o", "rule.h"])
    run("cc", "probe.c", "-o", "main")
    assert chebyshev_error(*columns(run(tmp_path / "main").stdout)) < limit


@TYPES
@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_fortran_source(precision, limit, tmp_path):
    main(["gauss", *CHEBYSHEV, "--precision", precision, "-o", "rule.f90"])
    (tmp_path / "main.f90").write_text(
        "use rhcore_table\nprint '(es50.40)', (rhcore_nodes(j), rhcore_weights(j), j = 1, rhcore_count)\nend\n"
    )
    run("gfortran", "-std=f2008", "rule.f90", "main.f90", "-o", "main")
    assert chebyshev_error(*columns(run(tmp_path / "main").stdout)) < limit


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
@pytest.mark.parametrize("precision", ["double", "long-double"])
def test_source_of_a_rule_with_tiny_weights_and_a_node_at_a_zero(precision, capsys):
    assert main(["radau", "x*exp(-x)", "20", "--support", "0", "oo", "--precision", precision, "-o", "rule.f90"]) == 0
    assert "scaled_weights is left out" in capsys.readouterr().err
    run("gfortran", "-std=f2008", "-c", "rule.f90")


def test_moments_with_too_few_digits(tmp_path, capsys):
    (tmp_path / "moments.txt").write_text("1\n0.5\n0.333333\n0.25\n")
    assert main(["gauss", "--moments", "moments.txt", "2", "--digits", "30"]) == 2
    assert "m[2]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--digits", "30", "-o", "rule.npz"], "only doubles"), (["--precision", "quad"], "--format c or fortran")],
)
def test_refusals(flags, words, capsys):
    assert main(["gauss", *CHEBYSHEV, *flags]) == 2 and words in capsys.readouterr().err
