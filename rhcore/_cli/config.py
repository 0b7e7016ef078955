"""rhcore config: the flags that build a program against the C interface."""

import argparse
import os
import sysconfig

from rhcore._errors import InputError, MethodError
from rhcore._installation import folder_of, get_include


def _require_shared_python() -> None:
    """A statically linked python may still come with a library, as on Debian and in conda."""
    names = [sysconfig.get_config_var("INSTSONAME"), f"libpython{sysconfig.get_config_var('LDVERSION')}.so.1.0"]
    folder = sysconfig.get_config_var("LIBDIR") or ""
    is_shared = sysconfig.get_config_var("PYTHONFRAMEWORK") or any(
        name and not name.endswith(".a") and os.path.exists(os.path.join(folder, name)) for name in names
    )
    if not is_shared:
        raise MethodError(
            "this Python has no shared library, so a C program cannot start it; install its libpython package, "
            "use a Python built with --enable-shared, or export the rule with --format c"
        )


def flags(arguments: argparse.Namespace) -> str:
    if not (arguments.cflags or arguments.libs or arguments.pkgconfigdir):
        raise InputError("give --cflags, --libs or --pkgconfigdir")
    words = [f"-I{get_include()}"] if arguments.cflags else []
    if arguments.libs or arguments.pkgconfigdir:
        _require_shared_python()
    if arguments.libs:
        folder = folder_of("lib", "librhcore.dylib" if os.uname().sysname == "Darwin" else "librhcore.so")
        words += [f"-L{folder}", f"-Wl,-rpath,{folder}", "-lrhcore"]
    return " ".join(words + [folder_of("lib", "pkgconfig", "rhcore.pc")] * arguments.pkgconfigdir)
