"""Makes Python import the rhcore that goes with the C library. The build compiles this text into the library."""

import importlib
import importlib.util
import os
import site
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


class OwnFinder:
    """Finds rhcore in one folder, ahead of the path and of the hook that an editable install of another one leaves."""

    def __init__(self, folder: str) -> None:
        self.folder = folder

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, path or [self.folder]) if is_rhcore(name) else None


def is_rhcore(name: str) -> bool:
    return name.partition(".")[0] == "rhcore"


def can_import_rhcore() -> bool:
    spec = importlib.util.find_spec("rhcore")
    return spec is not None and spec.origin is not None  # any folder of that name passes for a namespace package


def prepare(packages: bytes) -> None:
    """Set up a Python that the library has started. `packages` is the folder of its own rhcore, or empty."""
    warnings.simplefilter("ignore")
    if not (folder := os.fsdecode(packages)):
        return
    sys.meta_path.insert(0, OwnFinder(folder))
    for name in list(filter(is_rhcore, sys.modules)):  # sitecustomize may have imported another
        del sys.modules[name]
    if folder not in map(os.path.realpath, sys.path):
        # As for a user's site folder: its NumPy comes before that of this Python, but it hides no standard module.
        sites = site.getsitepackages()
        sys.path.insert(next((i for i, entry in enumerate(sys.path) if entry in sites), len(sys.path)), folder)


def connect(packages: bytes, is_editable: int, abi_version: int) -> None:
    """Import rhcore, or say why not. A Python that the program started keeps the rhcore that it can import itself."""
    folder = os.fsdecode(packages)
    # Either site folder may hold the hook of an editable install.
    for candidate in (folder, site.getusersitepackages()) if is_editable else (folder,):
        if candidate and not can_import_rhcore():
            site.addsitedir(candidate)
    try:
        module = importlib.import_module("rhcore._embedding")
    except ImportError as error:
        raise ImportError(
            f"{error} (in {sys.executable or sys.prefix}); set RHCORE_PYTHON to the python that rhcore is installed "
            "in, or if the program starts Python itself, install rhcore in that one"
        ) from None
    if getattr(module, "ABI_VERSION", 1) < abi_version:
        raise ImportError(
            f"the rhcore in {os.path.dirname(module.__file__ or '')} is older than this C library; upgrade it, or "
            "link the program with the flags from its own `rhcore config --libs`"
        )
