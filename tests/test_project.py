"""The manual, the examples, the layering and the contents of the package."""

import ast
import doctest
import importlib
import importlib.metadata
import pkgutil
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from truth import ROOT, python, run

import rhcore
from rhcore._cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED_TUTORIAL = ROOT / "tests" / "released" / "tutorial.md"
MODULES = [m.name for m in pkgutil.walk_packages(rhcore.__path__, "rhcore.") if not m.name.endswith("__main__")]
LAYERS = [
    "_checkout",
    "_lazy",
    "_errors",
    "_kernels",
    "_cached",
    "_numeric",
    "_installation",
    "_machine",
    "_arguments",
    "_threads",
    "_figures",
    "_chebyshev",
    "_jacobi",
    "_formula",
    "_piece",
    "_stieltjes",
    "_multilevel",
    "_atoms",
    "_moments",
    "_measure",
    "_equilibrium",
    "_riemann_hilbert",
    "_polynomials",
    "_nodes",
    "_plan",
    "_digits",
    "_batch",
    "_recurrence",
    "_rules",
    "_expansions",
    "_integration",
    "_files",
    "rhp",
    "plot",
    "__init__",
    "_cli",
    "_embedding",
    "__main__",
]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("page", [*PAGES, RELEASED_TUTORIAL], ids=lambda page: f"{page.parent.name}/{page.name}")
def test_the_manual_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    test = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0
    for command in re.findall(r"^rhcore ((?:gauss|recurrence|radau|lobatto|kronrod) [^#\n]*)", text, re.MULTILINE):
        assert main(shlex.split(command)) == 0
    for target in re.findall(r"\]\(([^):#]+)[)#]", text):
        assert page == RELEASED_TUTORIAL or (page.parent / target).exists()


def test_the_docstrings_run():
    for name in rhcore.__all__:  # doctest sees only the names that have been loaded
        getattr(rhcore, name)
    results = [doctest.testmod(importlib.import_module(name), extraglobs={"np": np}) for name in ("rhcore", *MODULES)]
    assert sum(result.failed for result in results) == 0 and sum(result.attempted for result in results) > 15


def test_the_papers_experiments(tmp_path):
    errors = re.findall(r"error (\S+)", python(ROOT / "examples" / "paper.py", tmp_path, "--quick").stdout)
    assert len(errors) == len(list(tmp_path.glob("*.png"))) == 4 and max(map(float, errors)) < 1e-13


def test_the_random_matrix_example(tmp_path):
    lines = python(ROOT / "examples" / "random_matrix.py", tmp_path / "a.png").stdout.splitlines()
    assert lines[0].endswith("one interval") and lines[-1].endswith("two intervals")


def test_imports_run_one_way():
    for path in (ROOT / "rhcore").rglob("*.py"):
        own = LAYERS.index(path.relative_to(ROOT / "rhcore").parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rhcore."):
                assert LAYERS.index(node.module.split(".")[1]) <= own, f"{path} imports {node.module}"


TOLERANCES = {
    "approx": {"rel", "abs"},
    "assert_allclose": {"rtol", "atol"},
    "allclose": {"rtol", "atol"},
    "isclose": {"rtol", "atol"},
}
# These compare to a number of decimals that the call does not show.
VAGUE = {"assert_almost_equal", "assert_array_almost_equal", "assert_approx_equal"}


def loose_comparisons(source):
    """The lines of those that leave a tolerance at its default, which is 1e-5 to 1e-12 and would hide the other."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            called, given = ast.unparse(node.func), {keyword.arg for keyword in node.keywords}
            name = called.rpartition(".")[2]
            needed = {"rel_tol", "abs_tol"} if called.endswith("math.isclose") else TOLERANCES.get(name, set())
            if name in VAGUE or not needed <= given:
                yield node.lineno


def test_every_comparison_states_both_tolerances():
    sample = "pytest.approx(1, rel=0)\nassert_allclose(1, 1, atol=0)\napprox(1, rel=0, abs=0)\nmath.isclose(1, 1)"
    assert list(loose_comparisons(sample)) == [1, 2, 4]
    paths = sorted((ROOT / "tests").rglob("*.py"))
    assert [f"{path.name}:{line}" for path in paths for line in loose_comparisons(path.read_text())] == []


def test_only_intended_names_are_public():
    assert {name for name in dir(rhcore) if name[0] != "_"} - {"plot"} == set(rhcore.__all__) - {"__version__"}
    reference = (ROOT / "docs" / "reference.md").read_text()
    assert [name for name in rhcore.__all__ if name not in reference] == []
    assert rhcore.__version__ == importlib.metadata.version("rhcore")


def test_python_started_inside_the_checkout():
    script = "import rhcore.plot; print(rhcore.__file__, rhcore.get_include(), len(rhcore.gauss('exp(-x^2)', 3).nodes))"
    assert run(sys.executable, "-c", script, cwd=ROOT).stdout == python("-c", script).stdout
    assert run(sys.executable, "-m", "rhcore", "--version", cwd=ROOT).stdout.startswith("rhcore ")
    without_site = run(sys.executable, "-E", "-S", "-c", "import rhcore", cwd=ROOT, check=False)
    assert "rhcore is not installed" in without_site.stderr and "pip install ." in without_site.stderr


def test_the_architecture_page_lists_the_layers_in_order():
    table = (ROOT / "docs" / "architecture.md").read_text().partition("| In `rhcore/`")[2].partition("\n\n")[0]
    listed = re.findall(r"`(\w+)`", " ".join(line.split("|")[1] for line in table.splitlines()[2:]))
    assert listed == sorted(listed, key=LAYERS.index)
    assert {path.parent.name for path in (ROOT / "rhcore").glob("*/__init__.py")} <= set(listed)


def test_the_import_is_light():
    script = "import numpy, sys; before = set(sys.modules); from rhcore import *; print(*set(sys.modules) - before)"
    assert not {"scipy", "matplotlib", "numpy.ma", "numpy.polynomial"} & set(python("-c", script).stdout.split())


@pytest.mark.skipif(
    Path(rhcore.__file__).parent == ROOT.resolve() / "rhcore", reason="an editable install has no wheel"
)
def test_the_package_holds_what_it_should():
    files = {Path(file) for file in importlib.metadata.files("rhcore") if file.parts[0] == "rhcore"}
    assert {file.suffix for file in files} <= {".py", ".pyc", ".pyi", ".pxd", ".so", ".dylib", ".h", ".pc", ".typed"}
    kernels = {file.name.split(".")[0] for file in files if file.parent.name == "_kernels" and file.suffix == ".so"}
    kernels.remove("_cyutility")
    assert (
        kernels == {file.stem for file in files if file.suffix == ".pyi"} == {p.stem for p in ROOT.glob("src_c/*.pyx")}
    )
