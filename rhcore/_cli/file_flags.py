"""The flags that give the weight as data in a file."""

import argparse
import os

from rhcore._errors import InputError
from rhcore._piece.table import INTERPOLATIONS

# Each with the number of columns that it reads.
SOURCES = {
    "table": (2, "x and w: the weight through these values, and zero outside"),
    "points": (2, "points and their masses"),
    "samples": (1, "samples, which get equal masses that sum to 1"),
    "moments": (1, "moments from the 0th on; 2N of them fix N nodes"),
}
_READING = ("columns", "encoding", "separator", "decimal", "skip", "header", "last_line")
_ONLY_FOR = {"interpolation": "table", "basis": "moments", "exact": "moments"}
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


def _separator(text: str) -> str:
    separator = _NAMED_SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or separator.isalnum() or separator in '"\r\n.+-?':
        raise argparse.ArgumentTypeError(f"give tab, space, or one mark such as ';', not {text.strip()!r:.20}")
    return separator


def _decimal_mark(text: str) -> str:
    if text.lower() not in _DECIMAL_MARKS:
        raise argparse.ArgumentTypeError(f"give point or comma, not {text.strip()!r:.20}")
    return _DECIMAL_MARKS[text.lower()]


def _line(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number that is not negative, not {text.strip()!r:.20}")
    return int(text)


def _unshielded(text: str) -> str:
    return text[1:] if text.startswith(" -") else text


def _name(text: str) -> str:
    """Under an ASCII locale, other letters arrive as bytes."""
    return text.encode(errors="surrogateescape").decode(errors="replace").strip()


def add_file_flags(job: argparse.ArgumentParser) -> None:
    add = job.add_argument_group("a weight from a file, which is - for standard input").add_argument
    for name, (_, meaning) in SOURCES.items():
        add(f"--{name}", type=_unshielded, action="append", metavar="FILE", help=meaning)
    add("--columns", nargs="+", type=_name, metavar="COLUMN", help="by name, or by number from 1")
    add("--interpolation", choices=INTERPOLATIONS, help="of a table; default: linear")
    add("--basis", choices=("power", "chebyshev", "legendre"), help="of moments, on --support; default: power")
    add("--exact", action="store_true", default=None, help="the moments' decimals are exact, not rounded")
    add = job.add_argument_group(
        "how to read it; each is found from the file unless a message asks for it"
    ).add_argument
    add("--encoding", metavar="NAME", help="such as cp1251 or shift-jis")
    add("--separator", type=_separator, metavar="MARK", help="tab, space, or one character")
    add("--decimal", type=_decimal_mark, metavar="MARK", help="point or comma")
    add("--skip", type=_line, metavar="LINES", help="leave out so many lines at the top")
    add("--header", type=_line, metavar="LINE", help="this line names the columns, and the data follow it")
    add("--last-line", type=_line, metavar="LINE", help="leave out what follows this line")


def take_source(arguments: argparse.Namespace, formula_flags: list[str]) -> list[str]:
    """Sets `source` to the kind of file, if any. Returns the words after --columns that are no columns, such as N.

    `formula_flags` are those given that describe a formula.
    """
    given = [name for name in SOURCES for _ in getattr(arguments, name) or ()]
    if len(given) > 1:
        raise InputError(f"--{given[0]} and --{given[1]} each give the weight; give one file")
    arguments.source = source = given[0] if given else None
    for name in (*_READING, *_ONLY_FOR):
        if getattr(arguments, name) is not None and (source is None or source != _ONLY_FOR.get(name, source)):
            owner = _ONLY_FOR.get(name, "table, --points, --samples or --moments")
            raise InputError(f"--{name.replace('_', '-')} goes with --{owner}")
    if source is None:
        return []
    if foreign := [name for name in formula_flags if (name, source) != ("support", "moments")]:
        raise InputError(f"--{foreign[0]} goes with a formula, and --{source} gives the whole weight")
    if arguments.basis not in (None, "power") and "support" not in formula_flags:
        raise InputError(f"--basis {arguments.basis} needs the polynomials' interval, as in --support -1 1")
    setattr(arguments, source, path := getattr(arguments, source)[0])
    for written in arguments.output, arguments.plot:
        if written and os.path.isfile(written) and os.path.isfile(path) and os.path.samefile(written, path):
            raise InputError(f"the result would replace the data in {path}; give it another name")
    return _take_columns(arguments, SOURCES[source][0])


def _take_columns(arguments: argparse.Namespace, needed: int) -> list[str]:
    """argparse gives --columns every word up to the next flag."""
    words, has_count = arguments.columns or [], bool(arguments.words or arguments.counts)
    if words and len(words) == 2 - has_count and needed == 2 and words[0].count(",") == 1:  # --columns x,w
        words = [*map(str.strip, words[0].split(",")), *words[1:]]
    if words and not needed <= len(words) <= needed + (not has_count):
        raise InputError(
            f"--{arguments.source} reads {('one column', 'two columns')[needed - 1]}, and --columns gives "
            f"{len(words)}; put a name with spaces in quotes"
        )
    arguments.columns = tuple(words[:needed])
    return words[needed:]
