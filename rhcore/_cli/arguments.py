"""The command's arguments."""

import argparse
import math
import re
from typing import Any, NoReturn

from rhcore._arguments import METHODS
from rhcore._cli.file_flags import add_file_flags, take_source
from rhcore._cli.formats import FORMATS
from rhcore._cli.interval import as_two_words
from rhcore._cli.long_numbers import REAL_TYPES
from rhcore._errors import InputError, warn
from rhcore._formula.parser import parse
from rhcore._installation import VERSION
from rhcore._numeric import quiet
from rhcore._piece.symbolic.lowering import tree_of

RULES = {
    "gauss": "the Gauss rule with N nodes",
    "radau": "the rule with N nodes, one of them fixed",
    "lobatto": "the rule with N nodes, two of them fixed",
    "kronrod": "the Kronrod extension of the Gauss rule with N nodes",
}
_EXAMPLES = """examples:
  rhcore gauss "exp(-x^8)" 1000
  rhcore recurrence --Q "cosh(x)" 1e6 --output rows.npz
  rhcore gauss "sqrt(x)*exp(-x)" 20 --support 0 inf --format c
  rhcore gauss "exp(-t*x)/sqrt(x)" 6 --support 0 1 --parameter t=2
  rhcore gauss "log(1/x)" 20 --support 0 1 --digits 50
  rhcore gauss --table spectrum.csv --columns wavelength power 12
"""
# The flags of the first release. What is short for just one of them stays so, whatever flags are added.
_FIRST_FLAGS = "help Q support exponents breakpoints method tol normalize workers format output plot"
_OWN_FIRST_FLAGS = {"gauss": "threshold", "radau": "fixed", "lobatto": "fixed", "kronrod": "", "recurrence": "start"}
_FORMULA_DEFAULTS: dict[str, Any] = {
    "Q": None, "support": (-math.inf, math.inf), "exponents": (0, 0), "breakpoints": (), "parameter": [],
}  # fmt: skip


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


class Typed(float):
    """A number with its `text`, which --digits takes at its word."""

    text: str


def _number(text: str) -> Typed:
    """A number, inf or oo, or a constant formula such as pi/2."""
    text = re.sub(r"∞|\\?\binfty\b|\boo\b", "inf", text.strip().replace("−", "-"))
    number = Typed(_value(text))
    number.text = text
    return number


@quiet
def _value(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        tree = tree_of(parse(text))
    if tree.op != "number":
        raise ValueError(text)
    return tree.value


def _count(text: str) -> int:
    if text.strip().replace("_", "").isdecimal():
        return int(text)
    if not math.isfinite(value := _number(text)) or not value.is_integer():
        raise ValueError(text)
    return int(value)


def _is_number(text: str) -> bool:
    try:
        _number(text)
    except ValueError:
        return False
    return True


def _is_count(text: str) -> bool:
    try:
        _count(text)
    except ValueError:
        return False
    return True


_number.__name__, _count.__name__ = "number", "whole number"  # argparse names a type so in its errors


def _add_job(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    job: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=f"Write {summary}.")
    add = job.add_argument
    add(
        "words",
        nargs="*",
        metavar="[WEIGHT] N",
        help='a formula such as "exp(-x^4)", unless a flag gives it; and a count',
    )
    add("--n", "-n", action="append", default=[], dest="counts", metavar="N", help="the count, in place of the word N")
    add("--Q", type=str.strip, help="the weight is exp(-Q)")
    add(
        "--support",
        nargs=2,
        type=_number,
        metavar=("LO", "HI"),
        help="or an interval such as [0,1] or 0,oo; default: -inf inf",
    )
    add("--exponents", nargs=2, type=_number, metavar=("P", "Q"), help="a factor (x-LO)^P (HI-x)^Q")
    add("--breakpoints", nargs="+", type=_number, metavar="X", help="kinks that the formula does not show")
    add(
        "--parameter",
        action="append",
        metavar="NAME=VALUE",
        help="a constant of the formula; may be repeated",
    )
    add("--method", choices=METHODS, default="auto")
    add("--tol", type=_number, help="met or refused; default: full accuracy")
    add("--digits", type=_count, help="so many correct digits; needs python-flint and mpmath")
    add("--precision", choices=REAL_TYPES, help="the type in C or Fortran; default: by --digits")
    add("--normalize", action="store_true", help="scale the weight to mass 1")
    add("--workers", type=_count, help="threads; default: the cores on offer, up to OMP_NUM_THREADS")
    add("--format", choices=FORMATS, help="default: by the ending of --output, or else text")
    add("--output", "-o", metavar="FILE", help="replaced only once it is whole; default: standard output")
    add("--plot", metavar="FILE", help="also draw the result; needs matplotlib")
    job.set_defaults(**_FORMULA_DEFAULTS)
    add_file_flags(job)
    return job


def parse_arguments(words: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="rhcore",
        description="Gauss quadrature and orthogonal polynomials for a weight of your own.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"rhcore {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    jobs = {name: _add_job(commands, name, summary) for name, summary in RULES.items()}
    jobs["gauss"].add_argument("--threshold", type=_number, help="keep only the nodes with at least this weight")
    jobs["radau"].add_argument("--fixed", type=_number, metavar="X", help="default: an end of the support")
    jobs["lobatto"].add_argument("--fixed", nargs=2, type=_number, metavar="X", help="default: the ends of the support")
    rows = _add_job(commands, "recurrence", "rows 0 to N - 1 of the monic recurrence")
    rows.add_argument("--start", type=_count, default=0, help="the first row to write")
    config = commands.add_parser("config", help="flags for building a C, C++ or Fortran program")
    for flag, meaning in (
        ("cflags", "compiler flags"),
        ("libs", "linker flags"),
        ("pkgconfigdir", "where rhcore.pc is"),
    ):
        config.add_argument(f"--{flag}", action="store_true", help=meaning)

    words = _spelt_out(words)
    prepared = _prepared(words)
    arguments, rest = parser.parse_known_args(prepared)
    if unknown := [word for word in rest if word.startswith("-") or arguments.command == "config"]:
        parser.error(f"unknown argument {unknown[0]!r}")
    if arguments.command == "config":
        return arguments
    arguments.words += rest
    formula_flags = [name for name, default in _FORMULA_DEFAULTS.items() if getattr(arguments, name) != default]
    plain_words = [word.strip() for word in arguments.words + take_source(arguments, formula_flags)]
    if "-n" in prepared and not plain_words and arguments.Q is None and not arguments.source:
        plain_words = ["-n"]  # then it is the weight, in the variable n
    _take_weight_and_count(arguments, plain_words)
    arguments.parameters = _parameters(arguments.parameter)
    if arguments.digits is None and arguments.precision not in (None, "double"):
        arguments.digits = REAL_TYPES[arguments.precision].digits
    if prepared.count("--normalize") > words.count("--normalize"):
        warn("--n without a count after it is read as --normalize")
    return arguments


def as_given(value: Any, arguments: argparse.Namespace) -> Any:
    """An argument's numbers as the library is to take them: as their text with --digits, and otherwise as floats."""
    if isinstance(value, dict):
        return {key: as_given(each, arguments) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_given(each, arguments) for each in value]
    if isinstance(value, Typed):
        return value.text if arguments.digits else float(value)
    return value


def _parameters(words: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        if name in values:
            raise InputError(f"--parameter {name} is given twice; give it once")
        try:
            values[name] = _number(text)
        except ValueError:
            raise InputError(
                f"--parameter takes a name and one number, as in t=2.5, not {word.strip()!r:.40}"
            ) from None
    return values


def _prepared(words: list[str]) -> list[str]:
    """--n and -n give N where a count follows. Elsewhere --n is short for --normalize, and -n is a formula."""
    prepared = [_shielded(word) for word in words]
    for i, word in enumerate(words[: words.index("--") if "--" in words else None]):
        if word not in ("--n", "-n") or words[0] == "config" or words[i - 1] in ("--Q", "-o", "--output"):
            continue
        if i + 1 < len(words) and not words[i + 1].startswith("--") and _is_count(words[i + 1]):
            prepared[i] = word
        elif word == "--n":
            prepared[i] = "--normalize"
    return prepared


def _spelt_out(words: list[str]) -> list[str]:
    """With the old flags written in full, except --n, and with two words after --support."""
    if not words or words[0] not in _OWN_FIRST_FLAGS:
        return words
    flags = [f"--{name}" for name in f"{_FIRST_FLAGS} {_OWN_FIRST_FLAGS[words[0]]}".split()]
    done, rest = [], list(words)
    while rest and rest[0] != "--":
        word = rest.pop(0)
        short, equals, value = word.partition("=")
        meant = [flag for flag in flags if flag.startswith(short)] if short.startswith("--") and short != "--n" else []
        if meant == ["--support"]:
            word, rest = "--support", [value] * bool(equals) + rest
            if len(rest) < 2 or not (_is_number(rest[0]) and _is_number(rest[1])):
                rest = as_two_words(rest)
        elif len(meant) == 1:
            word = meant[0] + equals + value
        done.append(word)
    return done + rest


def _shielded(word: str) -> str:
    """argparse takes -inf, -1e3 or -log(x) for an option, but not after a space."""
    return " " + word if word[:1] == "-" and word[1:2] not in ("-", "") and word not in ("-h", "-o") else word


def _take_weight_and_count(arguments: argparse.Namespace, words: list[str]) -> None:
    weights = 1 if arguments.Q is None and not arguments.source else 0
    counts = words[weights:] + [count.strip() for count in arguments.counts]
    if arguments.counts and len(counts) > 1 and all(map(_is_count, counts)):
        raise InputError(f"N is given twice, as {counts[0]} and as {counts[1]}; give it once")
    if arguments.source and len(counts) != 1:
        raise InputError(
            f"--{arguments.source} gives the weight, so give just N with it, as in: "
            f"rhcore {arguments.command} --{arguments.source} data.csv 10"
        )
    if len(words) < weights or len(counts) != 1:
        has_comma = any("," in count for count in counts)
        raise InputError(
            f'give a weight in quotes, or --Q, and then N, as in: rhcore {arguments.command} "exp(-x^4)" 100'
            + "; write decimals with a point" * has_comma
        )
    arguments.w = words[0] if weights else None
    try:
        arguments.n = _count(counts[0])
    except ValueError:
        raise InputError(f"N must be a whole number, not {counts[0]!r:.40}") from None
