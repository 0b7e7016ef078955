"""The C library finds its own Python and its own package, however it is installed and opened."""

import os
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

PACKAGE = Path(rhcore.__file__).parent
LIBRARY = Path("rhcore/lib") / ("librhcore.dylib" if sys.platform == "darwin" else "librhcore.so")
CC = ["cc", *shlex.split(os.environ.get("CFLAGS", "")), f"-I{rhcore.get_include()}", ROOT / "tests" / "loading_check.c"]
TOOLS = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
EMPTY = {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}
ROOT_PI = pytest.approx(np.sqrt(np.pi), rel=1e-14, abs=0)

pytestmark = pytest.mark.skipif(not (PACKAGE.parent / LIBRARY).exists(), reason="needs an install that is not editable")


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    """Opens a library, and returns the words printed: those of the package as it is imported, then the mass."""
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
