"""Where the command writes: a file that is replaced only once it is whole, and a progress line."""

import contextlib
import importlib
import os
import sys
import time
from collections.abc import Iterator
from typing import IO, Any

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


@contextlib.contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe cannot be replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".rhcore-{os.urandom(6).hex()}.part")
    try:
        with open(partial, "xb") as stream:
            if os.path.exists(target):
                os.chmod(partial, os.stat(target).st_mode & 0o777)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, target)
    except OSError as error:
        if error.filename == partial:
            error.filename = path
        raise
    finally:
        with contextlib.suppress(OSError):
            os.remove(partial)


def compressing(stream: IO[bytes], module_name: str) -> Any:
    """A stream that writes to this one through gzip, bz2 or lzma."""
    module = importlib.import_module(module_name)
    if module_name == "gzip":  # which would otherwise store the time, and the name of the partial file
        return module.GzipFile("", "wb", fileobj=stream, mtime=0)
    return module.open(stream, "wb")


class ProgressLine:
    """Appears on a terminal once a job has taken long enough to notice."""

    def __init__(self) -> None:
        self._next_time, self._shown = time.monotonic() + _QUIET_SECONDS, False
        self._warnings: set[str] = set()

    def show(self, stage: str, fraction: float) -> None:
        if time.monotonic() >= self._next_time and sys.stderr.isatty():
            print(f"\r{stage}: {fraction:.0%}\x1b[K", end="", file=sys.stderr, flush=True)
            self._next_time, self._shown = time.monotonic() + _REDRAW_SECONDS, True

    def clear(self) -> None:
        if self._shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._shown = False

    def say(self, message: str) -> None:
        """One line on standard error, whatever characters the message holds."""
        self.clear()
        print("rhcore:", "".join(c if c.isprintable() else " " for c in message), file=sys.stderr)

    def warn(self, message: str) -> None:
        """Only once, because a formula may be read more often."""
        if message not in self._warnings:
            self._warnings.add(message)
            self.say(f"warning: {message}")
