"""Python started inside the checkout finds this source folder first, and it has no compiled kernels."""

import os
import sys

_FOLDER = os.path.dirname(__file__)


def is_unbuilt() -> bool:
    """Whether it is the source folder, and was not reached through an editable install, which has a path of its own."""
    is_source = os.path.exists(os.path.join(_FOLDER, os.pardir, "src_c", "meson.build"))
    return is_source and list(sys.modules["rhcore"].__path__) == [_FOLDER]


def hand_over() -> None:
    """Put the installed package in this one's place, so that `import rhcore` means the same in every folder."""
    import importlib.machinery
    import importlib.util

    checkout = os.path.realpath(os.path.join(_FOLDER, os.pardir))
    elsewhere = [folder for folder in sys.path if os.path.realpath(folder) != checkout]
    spec = importlib.machinery.PathFinder.find_spec("rhcore", elsewhere)
    if spec is None or spec.loader is None or spec.origin is None:
        raise ImportError(
            f"rhcore is not installed, and its source must be compiled; run `pip install .` in {checkout}"
        )
    del sys.modules[__name__]
    sys.modules["rhcore"] = installed = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(installed)
