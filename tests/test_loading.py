"""The package loads its parts on first use, and the C library finds its own Python and its own package."""

import ast
import os
import pickle
import shlex
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest
import scipy
from truth import ROOT, python, run

import rhcore
from rhcore import _lazy

PACKAGE = Path(rhcore.__file__).parent
LIBRARY = Path("rhcore/lib") / ("librhcore.dylib" if sys.platform == "darwin" else "librhcore.so")
CC = ["cc", *shlex.split(os.environ.get("CFLAGS", "")), f"-I{rhcore.get_include()}", ROOT / "tests" / "loading_check.c"]
TOOLS = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
EMPTY = {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}
ROOT_PI = pytest.approx(np.sqrt(np.pi), rel=1e-14, abs=0)


def test_the_import_loads_no_solver():
    loaded = python("-c", "import rhcore, sys; dir(rhcore); print(*sys.modules)").stdout.split()
    parts = {name.split(".")[1] for name in loaded if name.startswith("rhcore.")}
    assert parts == {"_checkout", "_errors", "_installation", "_kernels", "_lazy"}


def test_type_checkers_see_the_names_that_are_loaded_late():
    body = ast.parse((PACKAGE / "__init__.py").read_text()).body
    (block,) = [node for node in body if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"]
    imported = {alias.name: node.module for node in block.body for alias in node.names}
    assert imported == {**_lazy.HOMES, **dict.fromkeys(_lazy.SUBMODULES, "rhcore")}


FIRST_USE = """
import rhcore, sys
from rhcore._lazy import HOMES
assert set(rhcore.__all__) <= set(dir(rhcore))
assert getattr(rhcore, sys.argv[1]) is vars(rhcore)[sys.argv[1]]
loaded = [getattr(sys.modules[home], name) for name, home in HOMES.items() if home in sys.modules]
print(*{value.__module__ for value in loaded})
"""


@pytest.mark.parametrize("name", [*_lazy.HOMES, *_lazy.SUBMODULES])
def test_any_name_may_come_first(name):
    """It is then a plain attribute, and all that it can return has its public home."""
    assert not [home for home in python("-c", FIRST_USE, name).stdout.split() if home.startswith("rhcore.")]


def test_a_star_import_gives_every_name():
    script = "from rhcore import *; import rhcore; print(*(n for n in rhcore.__all__ if n not in globals()))"
    assert python("-c", script).stdout.split() == []
    functions = [getattr(rhcore, name) for name in rhcore.__all__ if name not in ("WeightLike", "__version__", "rhp")]
    assert {function.__module__ for function in functions} == {"rhcore"} != {rhcore.WeightLike.__module__}


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="module 'rhcore' has no attribute 'gaus'"):
        _ = rhcore.gaus
    with pytest.raises(ImportError, match="cannot import name 'gaus'"):
        from rhcore import gaus  # noqa: F401


@pytest.mark.parametrize(
    ("kind", "expression"),
    [
        ("Rule", "rhcore.gauss('exp(-x^2)', 3)"),
        ("Rule", "rhcore.golub_welsch([0.0], [1.0])"),
        ("Recurrence", "rhcore.recurrence('exp(-x^2)', 3)"),
        ("Weight", "rhcore.Basis('exp(-x^2)', 3).weight"),
        ("EquilibriumMeasure", "rhcore.equilibrium_measure('exp(-x^2)', 3)"),
        ("FormulaError", "ThreadPoolExecutor().submit(rhcore.gauss, 'exp(', 3).exception()"),
        ("InputError", "ThreadPoolExecutor().submit(rhcore.rhp.solve, []).exception()"),
    ],
)
def test_pickles_pass_between_fresh_processes(kind, expression):
    start = "import pickle, rhcore; from concurrent.futures import ThreadPoolExecutor; "
    stored = bytes.fromhex(python("-c", f"{start}print(pickle.dumps({expression}).hex())").stdout)
    assert b"rhcore._" not in stored and type(pickle.loads(stored)) is getattr(rhcore, kind)
    script = f"import pickle; print(type(pickle.loads({stored!r})))"
    assert python("-c", script).stdout.strip() == f"<class 'rhcore.{kind}'>"


AT_ONCE = """
import rhcore, sys, threading
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-5)
barrier = threading.Barrier(2 * len(rhcore.__all__))
def use(name):
    barrier.wait()
    getattr(rhcore, name)
    return type(rhcore.gauss("exp(-x^2)", 3)).__module__
with ThreadPoolExecutor(barrier.parties) as pool:
    print(*set(pool.map(use, 2 * rhcore.__all__)))
"""


def test_first_use_from_many_threads():
    for _ in range(3):
        assert python("-c", AT_ONCE).stdout.split() == ["rhcore"]


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    """Opens a library, and returns the words printed: those of the package as it is imported, then the mass."""
    if not (PACKAGE.parent / LIBRARY).exists():
        pytest.skip("needs an install that is not editable")
    if "no shared library" in python("-m", "rhcore", "config", "--libs", check=False).stderr:
        pytest.skip("this Python cannot be embedded")
    program = tmp_path_factory.mktemp("loading") / "host"
    run(*CC, "-ldl", "-o", program)

    def open_library(*words, cwd="/", **variables):
        done = run(program, *words, cwd=cwd, env={**EMPTY, **variables})
        assert done.stderr == ""
        return done.stdout.split()

    return open_library


def site_of(prefix):
    return Path(sysconfig.get_path("platlib", "posix_prefix", {"base": prefix, "platbase": prefix}))


def link_dependencies(folder):
    for module in (np, scipy):
        for path in Path(module.__file__).parent.parent.glob(f"{module.__name__}*"):
            (folder / path.name).symlink_to(path)


@pytest.fixture
def prefix(tmp_path):
    """An environment with NumPy and SciPy alone."""
    venv.create(tmp_path / "env", symlinks=True)
    link_dependencies(site_of(tmp_path / "env"))
    return tmp_path / "env"


@pytest.fixture
def store(tmp_path):
    """A folder far from any Python, with a copy of the package that tells where it is imported from."""
    folder = tmp_path / "a" / "b" / "c" / "d" / "store"
    shutil.copytree(PACKAGE, folder / "rhcore")
    with open(folder / "rhcore" / "__init__.py", "a") as file:
        file.write("import sys\nprint(sys.prefix, __file__.removesuffix('/rhcore/__init__.py'), flush=True)\n")
    return folder


def assert_served_by(printed, prefix, folder):
    assert printed[:-1] == [str(prefix), str(folder)] and float(printed[-1]) == ROOT_PI


def executable(prefix):
    return str(prefix / "bin" / "python")


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    folder, name = sysconfig.get_config_var("LIBDIR"), f"python{sysconfig.get_config_var('LDVERSION')}"
    if not os.path.exists(f"{folder}/lib{name}.so"):
        pytest.skip("needs a libpython to link to")
    path = tmp_path_factory.mktemp("plugin") / "plugin.so"
    libraries = [f"-L{folder}", f"-Wl,-rpath,{folder}", f"-l{name}"]
    libraries += ["-Wl,--no-as-needed", *python("-m", "rhcore", "config", "--libs").stdout.split()]
    run(*CC, "-DPLUGIN", "-shared", "-fPIC", f"-I{sysconfig.get_path('include')}", *libraries, "-o", path)
    return path


def test_a_local_plugin_that_links_libpython(host, plugin):
    assert list(map(float, host(plugin))) == [ROOT_PI]


def test_a_local_plugin_that_starts_python_itself(host, plugin):
    assert list(map(float, host(plugin, "start", PYTHONHOME=sys.base_prefix))) == [ROOT_PI]


def test_a_running_python_keeps_its_own_rhcore(host, plugin, store):
    link_dependencies(store)
    assert_served_by(host(plugin, "start", PYTHONHOME=sys.base_prefix, PYTHONPATH=str(store)), sys.base_prefix, store)


def test_an_older_rhcore_is_refused(host, plugin, tmp_path):
    (tmp_path / "rhcore").mkdir()
    for name in ("__init__.py", "_embedding.py"):
        (tmp_path / "rhcore" / name).touch()
    printed = " ".join(host(plugin, "start", PYTHONHOME=sys.base_prefix, PYTHONPATH=str(tmp_path)))
    assert printed.startswith("8 ") and f"the rhcore in {tmp_path / 'rhcore'} is older" in printed


@pytest.mark.parametrize("route", ["direct", "pkg-config", "another link"])
def test_an_environment_of_links_to_files(host, prefix, store, route, tmp_path):
    """As uv makes it with --link-mode symlink."""
    site = site_of(prefix)
    shutil.copytree(store / "rhcore", site / "rhcore", copy_function=os.symlink)
    (tmp_path / "link.so").symlink_to((site / LIBRARY).relative_to(tmp_path))
    routes = {
        "direct": site / LIBRARY,
        "pkg-config": site / LIBRARY.parent / "pkgconfig" / ".." / LIBRARY.name,
        "another link": tmp_path / "link.so",
    }
    assert_served_by(host(routes[route]), prefix, site)


def test_an_environment_of_links_to_folders(host, prefix, store):
    (site_of(prefix) / "rhcore").symlink_to(store / "rhcore")
    assert_served_by(host(site_of(prefix) / LIBRARY), prefix, site_of(prefix))


def test_a_link_to_the_folder_of_the_library_and_a_relative_path(host, prefix, store, tmp_path):
    shutil.move(store / "rhcore", site_of(prefix))
    (tmp_path / "libs").symlink_to(site_of(prefix) / LIBRARY.parent)
    assert_served_by(host(f"libs/{LIBRARY.name}", cwd=tmp_path), prefix, site_of(prefix))


HOOK = """
import importlib.machinery, sys
class Finder:
    def find_spec(self, name, path, target=None):
        folders = {"rhcore": OTHER, "rhcore._embedding": OTHER + "/rhcore"}
        return importlib.machinery.PathFinder.find_spec(name, [folders[name]]) if name in folders else None
sys.meta_path.insert(0, Finder())
"""


@pytest.mark.parametrize("way", ["path", "hook", "imported"])
def test_another_rhcore_is_not_imported(host, prefix, store, way, tmp_path):
    site = site_of(prefix)
    other = tmp_path if way == "hook" else site
    (other / "rhcore").mkdir()
    (other / "rhcore" / "__init__.py").touch()
    (other / "rhcore" / "_embedding.py").write_text("raise SystemError('the other rhcore')")
    (site / "hook.py").write_text(f"OTHER = {str(other)!r}{HOOK}")
    (site / "other.pth").write_text({"path": "", "hook": "import hook", "imported": "import rhcore"}[way])
    assert_served_by(host(store / LIBRARY, RHCORE_PYTHON=executable(prefix)), prefix, store)


def test_its_own_folder_hides_other_packages_but_no_standard_module(host, store, tmp_path):
    """As after pip install --target or --user."""
    prefix = tmp_path / "env"
    venv.create(prefix, symlinks=True)
    link_dependencies(store)
    for path in (site_of(prefix) / "numpy.py", store / "dataclasses.py"):
        path.write_text("raise SystemError('the wrong module')")
    assert_served_by(host(store / LIBRARY, RHCORE_PYTHON=executable(prefix)), prefix, store)


def test_a_lone_copy_of_the_library(host, prefix, store, tmp_path):
    copy = shutil.copy(store / LIBRARY, tmp_path)
    printed = " ".join(host(copy, RHCORE_PYTHON=executable(prefix)))
    assert printed.startswith("8 ") and "No module named 'rhcore'" in printed and "set RHCORE_PYTHON" in printed
    shutil.move(store / "rhcore", site_of(prefix))
    assert_served_by(host(copy, RHCORE_PYTHON=executable(prefix)), prefix, site_of(prefix))


@pytest.mark.skipif(
    not all(shutil.which(tool, path=TOOLS["PATH"]) for tool in ("meson", "ninja", "cython", "pkg-config")),
    reason="needs the build tools",
)
def test_the_build_folder_of_an_editable_install(host, prefix, store, tmp_path):
    """The library is built as meson-python builds it. A path file stands for its hook, which would build the rest."""
    build, native = store.parent / "build", tmp_path / "native.ini"
    native.write_text(f"[binaries]\npython = '{executable(prefix)}'\n")
    run("meson", "setup", "--native-file", native, "-Doptimization=0", build, ROOT, env=TOOLS)
    run("ninja", "-C", build, f"src_c/embed/{LIBRARY.name}", env=TOOLS)
    (site_of(prefix) / "editable.pth").write_text(str(store))
    folder = build / "src_c" / "embed"
    assert_served_by(host(folder / LIBRARY.name), prefix, store)
    flags = run("pkg-config", "--cflags", "--libs", "rhcore", env={**TOOLS, "PKG_CONFIG_PATH": str(folder)}).stdout
    assert {f"-I{ROOT / 'rhcore' / 'include'}", f"-L{folder}"} <= set(flags.split())
