"""Runs the command."""

import argparse
import contextlib
import os
import sys
from typing import Any

import rhcore
from rhcore._cli import config, formats, sources
from rhcore._cli.arguments import as_given, parse_arguments
from rhcore._cli.endings import BINARY_FORMATS, format_for
from rhcore._cli.long_numbers import SPARE_DIGITS, as_text, type_for
from rhcore._cli.output import ProgressLine, compressing, replacing
from rhcore._errors import InputError, RHCoreError, progress_handler, warning_handler
from rhcore._files import FORMAT_VERSION

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports the signals
_RULE_CONVENTION = "sum of weights[j] f(nodes[j]) approximates the integral of f(x) W(x) dx"
_ROWS_CONVENTION = "monic: p[k+1] = (x - a[k]) p[k] - b[k] p[k-1] from k = start on and b[0] is the integral of W"
_WEIGHT_CONVENTION = " where W = (x - lo)^p (hi - x)^q w(x) and w = exp(-Q)"


def main(words: list[str] | None = None) -> int:
    line = ProgressLine()
    tokens = warning_handler.set(line.warn), progress_handler.set(line.show)
    try:
        arguments = parse_arguments(sys.argv[1:] if words is None else words)
        if arguments.command == "config":
            print(config.flags(arguments))
        else:
            _run_job(arguments, line)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would complain
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        line.clear()
        return _INTERRUPTED
    except (RHCoreError, OSError, MemoryError) as error:
        line.say(f"error: {str(error) or 'out of memory'}")
        return 2 if isinstance(error, InputError) else 1
    finally:
        warning_handler.reset(tokens[0])
        progress_handler.reset(tokens[1])
    return 0


def _run_job(arguments: argparse.Namespace, line: ProgressLine) -> None:
    output = None if arguments.output == "-" else arguments.output
    name, compression = format_for(output, arguments.format)
    if name in BINARY_FORMATS and not output and sys.stdout.isatty():
        raise InputError(f"{name} is binary; give --output FILE")
    if name in BINARY_FORMATS and arguments.digits:
        raise InputError(f"{name} holds only doubles; with --digits, write csv, json, text, c or fortran")
    if arguments.precision and name not in ("c", "fortran"):
        raise InputError("--precision is the type in --format c or fortran; other formats take --digits")
    keys = ("method", "tol", "normalize", "workers", "threshold", "start", "digits")
    options = {key: value for key, value in vars(arguments).items() if key in keys}
    options |= {"fixed": as_given(arguments.fixed, arguments)} if "fixed" in arguments else {}
    with contextlib.ExitStack() as files:  # opened first, so that a bad path fails before the work
        stream = files.enter_context(replacing(output)) if output else sys.stdout.buffer
        if compression:
            stream = files.enter_context(compressing(stream, compression))
        if arguments.plot:
            from rhcore import plot
            from rhcore._figures import format_of

            picture_format, picture = format_of(arguments.plot), files.enter_context(replacing(arguments.plot))
        job = getattr(rhcore, arguments.command)
        result, weight = sources.run(lambda weight: job(weight, arguments.n, **options), arguments)
        line.clear()
        if arguments.plot:
            draw: Any = plot.recurrence if arguments.command == "recurrence" else plot.rule
            draw(result).savefig(picture, format=picture_format)
        formats.write(_table(arguments, result, weight, is_file=bool(output)), name, stream)


def _table(
    arguments: argparse.Namespace, result: sources.Result, weight: dict[str, Any], is_file: bool
) -> formats.Table:
    if isinstance(result, rhcore.Recurrence):
        columns, convention = {"a": result.a, "b": result.b}, _ROWS_CONVENTION
        details = {"start": result.start, "log_mass": result.log_mass}
    else:
        names = ("nodes", "weights", "log_weights", "scaled_weights", "indices")
        columns, convention = {k: getattr(result, k) for k in names if getattr(result, k) is not None}, _RULE_CONVENTION
        details = {key: value for key, value in vars(arguments).items() if key in ("threshold", "fixed")}
        if result.indices is not None:
            details["kept"] = len(result.indices)  # so that a file that was cut short shows it
    about = {
        "format": "rhcore",
        "format_version": FORMAT_VERSION,
        "kind": arguments.command,
        "n": arguments.n,
        "weight": weight,
        "normalize": arguments.normalize,
        "convention": convention + _WEIGHT_CONVENTION,
        "error": result.error,
        **details,
    }
    if digits := arguments.digits:
        about |= {"error": as_text(result.error, 2), "digits": digits}
        about |= {"log_mass": as_text(about["log_mass"], digits + SPARE_DIGITS)} if "log_mass" in about else {}
    return formats.Table(about, columns, digits, type_for(arguments.precision, digits), bool(digits) and is_file)
