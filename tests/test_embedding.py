"""Builds the examples against the installed package, outside the checkout."""

import os
import re
import shutil
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expi, gamma, i0
from truth import ROOT, run

import rhcore
from rhcore._cli.main import main
from rhcore._embedding import ABI_VERSION, STATUSES

ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
# The sanitizers' own settings are all that a program may inherit.
EMPTY = {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if "no shared library" in run(sys.executable, "-I", "-m", "rhcore", "config", "--libs", check=False).stderr:
        pytest.skip("this Python cannot be embedded")
    path = tmp_path_factory.mktemp("embedding")
    for source in (ROOT / "examples" / "c", ROOT / "examples" / "cython"):
        shutil.copytree(source, path, dirs_exist_ok=True)
    shutil.copy(ROOT / "tests" / "interface_check.c", path)
    shell("cc $CFLAGS interface_check.c $(rhcore config --cflags --libs) -lm -ldl -pthread -o check", path)
    return path


def shell(command, folder):
    return run("sh", "-ec", command, cwd=folder, env=ENVIRONMENT).stdout


def output_of(program):
    done = run(program, env=EMPTY, cwd="/")
    assert done.stderr == ""
    return np.loadtxt(done.stdout.splitlines())


def test_c_in_an_empty_environment(folder):
    shell("cc $CFLAGS -std=c99 -Wall -Wextra -Werror main.c $(rhcore config --cflags --libs) -lm -o main", folder)
    x, w = output_of(folder / "main").T
    assert [w @ x**k for k in (0, 2, 40)] == pytest.approx(gamma(np.array([1, 3, 41]) / 4) / 2, rel=1e-14, abs=0)


def test_a_table_of_rys_rules(folder):
    shell("cc $CFLAGS -std=c99 -Wall -Wextra -Werror rys.c $(rhcore config --cflags --libs) -lm -o rys", folder)
    error, estimate = map(float, re.findall(r"\d\.\de-\d+", run(folder / "rys", env=EMPTY).stdout))
    assert error < 5e-15 and estimate < 1e-12


def test_a_moment_closure_in_many_cells(folder):
    shell("cc $CFLAGS -std=c99 -Wall -Wextra -Werror moments.c $(rhcore config --cflags --libs) -lm -o moments", folder)
    error, estimate = map(float, re.findall(r"\d\.\de-\d+", run(folder / "moments", env=EMPTY).stdout))
    assert error < 1e-13 and estimate < 1e-11


@needs("cmake")
@needs("pkg-config")
def test_cmake_pkg_config_and_a_cpp_callback(folder):
    shell('CXXFLAGS="$CFLAGS" cmake -B build && cmake --build build', folder)
    assert output_of(folder / "build" / "callback") == pytest.approx(450, rel=1e-14, abs=0)


@needs("gfortran")
def test_fortran_with_traps_on(folder):
    shell("gfortran $CFLAGS -ffpe-trap=invalid,zero,overflow main.f90 $(rhcore config --libs) -o fortran", folder)
    assert output_of(folder / "fortran") == pytest.approx(2, rel=1e-14, abs=0)


@pytest.fixture(scope="module")
def released(folder):
    return shutil.copytree(ROOT / "tests" / "released" / "c", folder / "released")


@pytest.mark.parametrize("header", ["-Iinclude", "$(rhcore config --cflags)"], ids=["its header", "today's header"])
@pytest.mark.parametrize(
    ("compiler", "source"),
    [("cc", "main.c"), pytest.param("c++", "callback.cpp", marks=needs("c++"))],
)
def test_the_released_c_examples(released, compiler, source, header):
    """With the released header, the program is the one that a user has already built."""
    shell(f"{compiler} $CFLAGS {source} {header} $(rhcore config --libs) -lm -o program", released)
    printed = output_of(released / "program")
    found, truth = (printed[:, 1].sum(), gamma(0.25) / 2) if source == "main.c" else (printed, 450)
    assert found == pytest.approx(truth, rel=1e-14, abs=0)


@needs("gfortran")
@needs("cmake")
@needs("pkg-config")
def test_the_other_released_examples(released):
    shell("gfortran $CFLAGS main.f90 $(rhcore config --libs) -o fortran", released)
    shell('rhcore gauss "exp(-x^4)" 40 --output rule.h && cc $CFLAGS exported.c -o exported', released)
    shell('CXXFLAGS="$CFLAGS" cmake -B build && cmake --build build', released)
    found = [output_of(released / name) for name in ("fortran", "exported", "build/callback")]
    assert found == pytest.approx([2, gamma(0.25) / 2, 450], rel=1e-14, abs=0)


def test_an_exported_rule(folder):
    shell('rhcore gauss "exp(-x^4)" 40 --output rule.h && cc $CFLAGS exported.c -o exported', folder)
    assert output_of(folder / "exported") == pytest.approx(gamma(0.25) / 2, rel=1e-14, abs=0)


def test_a_cython_extension(folder):
    script = "import extension as e, math; c, t = e.exponential(2); "
    script += "print(c, t.imag, sum(map(math.exp, e.rule(b'exp(-x^2)')[1])))"
    found = np.array(shell(f'sh build.sh >&2 && python -c "{script}"', folder).split(), float)
    assert found == pytest.approx(
        [i0(1), np.e**2 * (expi(-3) - expi(-1)) / (2 * np.pi), np.sqrt(np.pi)], rel=1e-14, abs=0
    )


@pytest.mark.parametrize(
    "check", ["values", "errors", "batches", "moments", "threads_and_forks", "host_state", "no_growth"]
)
def test_the_promises_of_the_header(folder, check):
    done = run(folder / "check", check, env=EMPTY)
    assert (done.stdout, done.stderr) == ("ok\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads by standing in for pthread_create")
@pytest.mark.parametrize(
    ("check", "variable"), [("workers", "OMP_NUM_THREADS"), ("one_worker", "OPENBLAS_NUM_THREADS")]
)
def test_the_count_of_workers(folder, check, variable):
    """Either variable keeps NumPy from starting threads of its own."""
    assert run(folder / "check", check, env={**EMPTY, variable: "1"}).stdout == "ok\n"


def test_a_missing_python_is_a_status(folder):
    assert run(folder / "check", env={**EMPTY, "RHCORE_PYTHON": "/no/python"}).stdout.startswith("8 python")


def test_config_says_when_python_has_no_shared_library(monkeypatch, capsys):
    monkeypatch.setattr(sysconfig, "get_config_var", lambda name: "libpython.a" if name == "INSTSONAME" else "")
    assert main(["config", "--libs"]) == 1 and "no shared library" in capsys.readouterr().err


def test_the_statuses_are_those_of_the_header():
    header = (Path(rhcore.get_include()) / "rhcore.h").read_text()
    numbers = {name: int(number) for name, number in re.findall(r"RHCORE_ERROR_(\w+) = (\d+)", header)}
    names = {"InputError": "ARGUMENT", "KeyboardInterrupt": "INTERRUPTED", "BaseException": "INTERNAL"}
    for kind, number in STATUSES:
        assert numbers[names.get(kind.__name__) or kind.__name__.removesuffix("Error").upper()] == number
    assert "Python.h" not in header and f"#define RHCORE_ABI_VERSION {ABI_VERSION}\n" in header
