"""From a path to numbered lines of text, whatever the compression, the encoding and the line ends."""

import codecs
import importlib
import io
import os
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from rhcore._arguments import require_memory
from rhcore._errors import InputError, SizeError, warn

LARGEST_FILE = 4 * 10**9  # bytes, once unpacked: 10^8 rows of two numbers with all their digits
_BYTES_AT_ONCE = 2**24
_BLOCK = 2**17  # bytes; one untidy line sends no more than this to the slow reader
_PROBE = 4096  # bytes that are looked at to tell text from other data
_STRAY_CONTROLS = 4  # among those; an instrument may frame its output with a few
_COPIES = 3  # the bytes, a copy while their line ends are changed, and the numbers

COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\x00": "lzma"}
COMPRESSIONS |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 9)}
ZIP = b"PK\x03\x04"
_SAVE_AS_CSV = "save the columns as CSV"
_NOT_TEXT = {
    ZIP: "a zip archive, as .xlsx, .ods and .npz files are",
    b"\xd0\xcf\x11\xe0": "an Excel .xls workbook, or another Office file",
    b"\x93NUMPY": "a NumPy .npy file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format 3": "an SQLite database",
    b"SIMPLE  =": "a FITS file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "an RTF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
}
# The marks of UTF-32 come first, since one of them starts as one of UTF-16 does.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])  # all but white space, DOS's end mark and escape

Bytes = bytes | bytearray


class UnreadableFileError(InputError, OSError):
    """The system does not give the file's contents."""


class MissingFileError(UnreadableFileError, FileNotFoundError):
    """There is no such file."""


@dataclass(frozen=True, eq=False, repr=False)
class Text:
    """`data` has \\n for line ends. It is UTF-8, or else in a code page, where numbers are spelt just the same."""

    name: str
    data: Bytes

    def blocks(self, first: int = 1, last: int | None = None) -> Iterator[tuple[int, str]]:
        """Lines `first` to `last` in runs, each with the number of its first line and without its last line end."""
        start, number = 0, 1
        while start < len(self.data) and (last is None or number <= last):
            if (stop := self.data.find(b"\n", start + _BLOCK)) < 0:
                stop = len(self.data) - self.data.endswith(b"\n")
            block = self.data[start:stop]
            following = number + block.count(b"\n") + 1
            if following > first:
                if number < first or (last is not None and last + 1 < following):
                    kept = slice(max(first - number, 0), None if last is None else last + 1 - number)
                    block = b"\n".join(block.split(b"\n")[kept])
                yield max(number, first), _decoded(block)
            start, number = stop + 1, following

    def lines(self, first: int = 1, last: int | None = None) -> Iterator[tuple[int, str]]:
        for number, block in self.blocks(first, last):
            yield from enumerate(block.split("\n"), number)

    def error(self, line: int | None, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.name}: {cause}" if line is None else f"{self.name}, line {line}: {cause}")

    def warn(self, line: int, message: str) -> None:
        warn(f"{self.name}, line {line}: {message}")


def _decoded(block: Bytes) -> str:
    try:
        return block.decode().replace("\ufeff", "")  # files that were joined have a mark at each joint
    except UnicodeDecodeError:
        return block.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def read_text(path: str, encoding: str | None = None) -> Text:
    """The path - stands for standard input."""
    if path != "-":
        return as_text(path, read_bytes(path), encoding)
    if sys.stdin is None:
        raise InputError("standard input is closed; give the name of a file")
    return as_text("standard input", _unpacked("standard input", sys.stdin.buffer), encoding)


def read_bytes(path: str) -> Bytes:
    try:
        with open(path, "rb") as stream:
            _check_size(path, os.fstat(stream.fileno()).st_size)
            return _unpacked(path, stream)
    except OSError as error:
        kind = MissingFileError if isinstance(error, FileNotFoundError) else UnreadableFileError
        raise kind(f"{path} cannot be read: {error.strerror or error}") from None


def _check_size(name: str, size: int) -> None:
    if size > LARGEST_FILE:
        raise SizeError(f"{name} holds more than {LARGEST_FILE / 1e9:g} GB, which is the limit; use arrays in Python")
    require_memory(_COPIES * size / 8, f"keep only the columns of {name} that are needed")


def _whole(name: str, stream: IO[bytes]) -> bytearray:
    data = bytearray()
    while more := stream.read(_BYTES_AT_ONCE):
        data += more
        _check_size(name, len(data))
    return data


def _unpacked(name: str, stream: IO[bytes]) -> Bytes:
    data = _whole(name, stream)
    for start, module_name in COMPRESSIONS.items():
        if data.startswith(start):
            module = importlib.import_module(module_name)
            try:
                return _whole(name, module.open(io.BytesIO(data)))
            except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
                raise InputError(f"{name}: this compressed file is damaged or cut short ({error})") from None
    return data


def as_text(name: str, data: Bytes, encoding: str | None = None) -> Text:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{name}: this is not plain text but {kind}; {_SAVE_AS_CSV}")
    given = encoding is not None
    if encoding := encoding or _wide_encoding(data):
        data = _as_utf8(name, data, encoding, given)
    if len(probe := data[:_PROBE].rstrip(b"\0")) - len(probe.translate(None, _CONTROLS)) > _STRAY_CONTROLS:
        raise InputError(f"{name}: this is not plain text; {_SAVE_AS_CSV}, or give --encoding if it is text after all")
    if data.endswith((b"\x1a", b"\0")):  # DOS's end mark, and the padding of a record
        data = data.rstrip(b"\x1a\0")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
        data = data.replace(b"\r", b"\n") if b"\r" in data else data
    text = Text(name, data)
    if (place := data.find(b"\0")) >= 0:
        raise text.error(data.count(b"\n", 0, place) + 1, "a zero byte; the file is damaged, or mixes two encodings")
    return text


def _wide_encoding(data: Bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark, or else by where the zero bytes of its digits and line ends stand."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    probe = data[:_PROBE].rstrip(b"\0")
    zeros = [probe[place::4].count(0) > len(probe) / 12 for place in range(4)]  # in a third of the characters
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _as_utf8(name: str, data: Bytes, encoding: str, given: bool) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known; usual ones are utf-8, utf-16 and cp1252") from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].decode(encoding, "replace").count("\n") + 1
        way_out = "give another --encoding" if given else "the file is cut short, is no text, or needs --encoding"
        raise InputError(f"{name}, line {line}: this is not valid {encoding}; {way_out}") from None
