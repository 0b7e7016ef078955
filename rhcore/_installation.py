"""The version, and where the installed package keeps its header and C library."""

import os

VERSION = "0.1.0"


def folder_of(*parts: str) -> str:
    """The folder that holds a file of the package. An editable install spreads them over two trees."""
    from importlib.resources import files

    resource = files("rhcore")
    for part in parts:
        resource = resource / part
    return os.path.dirname(str(resource))


def get_include() -> str:
    """The folder that holds rhcore.h."""
    return folder_of("include", "rhcore.h")
