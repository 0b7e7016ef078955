"""The weight that the command's arguments give: a formula, or the data in a file."""

import argparse
import dataclasses
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._arguments import DEFAULT_LIMIT
from rhcore._cli.arguments import as_given
from rhcore._errors import AccuracyError, RHCoreError, WeightError, warn, warning_handler
from rhcore._measure.weight import Weight
from rhcore._nodes.rule import Rule
from rhcore._numeric import quiet
from rhcore._recurrence import Recurrence

Result = Rule | Recurrence
Job = Callable[[Weight], Result]


def run(job: Job, arguments: argparse.Namespace) -> tuple[Result, dict[str, Any]]:
    """The job's result for the weight, and the description of that weight."""
    if arguments.source:
        return _run_on_file(job, arguments)
    domain: dict[str, Any] = {key: list(getattr(arguments, key)) for key in ("support", "exponents", "breakpoints")}
    given = as_given({**domain, "parameters": arguments.parameters}, arguments)
    result = job(Weight(arguments.w, Q=arguments.Q, **given))
    about = {"w": arguments.w, "Q": arguments.Q, **domain} | ({"typed": given} if arguments.digits else {})
    return result, about | ({"parameters": arguments.parameters} if arguments.parameters else {})


def _run_on_file(job: Job, arguments: argparse.Namespace) -> tuple[Result, dict[str, Any]]:
    path = getattr(arguments, arguments.source)
    if arguments.source == "moments":
        result, weight, details = _run_on_moments(job, arguments)
    else:
        weight, details = _weight_of_columns(arguments)
        result = job(weight)
    about = {"w": None, "Q": None, "support": list(weight.support), "exponents": [0, 0], "breakpoints": []}
    return result, {**about, arguments.source: "standard input" if path == "-" else path, **details}


def _opened(arguments: argparse.Namespace) -> tuple[Any, Any]:
    """The Text and the Reading. A job on a formula does not wait for these imports."""
    from rhcore._files.layout import Reading
    from rhcore._files.text import read_text

    reading = Reading(**{field.name: getattr(arguments, field.name) for field in dataclasses.fields(Reading)})
    return read_text(getattr(arguments, arguments.source), arguments.encoding), reading


@quiet
def _weight_of_columns(arguments: argparse.Namespace) -> tuple[Weight, dict[str, Any]]:
    from rhcore._files.weights import read_points, read_samples, read_table

    details, opened = {}, _opened(arguments)
    if arguments.source == "table":
        details["interpolation"] = interpolation = arguments.interpolation or "linear"
        columns = read_table(*opened, interpolation)
        weight = Weight.from_table(*columns.values, interpolation=interpolation)
    elif arguments.source == "points":
        columns = read_points(*opened)
        weight = Weight.from_points(*(_spellings(opened, "points") if arguments.digits else columns.values))
    else:
        columns = read_samples(*opened)
        weight = Weight.from_samples(*(_spellings(opened, "samples") if arguments.digits else columns.values))
    return weight, {"columns": [k + 1 for k in columns.chosen], "rows_read": len(columns.lines), **details}


def _spellings(opened: tuple[Any, Any], source: str) -> list[list[str]]:
    """The columns with all their digits."""
    from rhcore._files.rows import Reader
    from rhcore._files.weights import ROLES

    words, count = [word for _, word in Reader(*opened, ROLES[source]).spellings()], len(ROLES[source])
    return [words[k::count] for k in range(count)]


def _run_on_moments(job: Job, arguments: argparse.Namespace) -> tuple[Result, Weight, dict[str, Any]]:
    from rhcore._files.moments import read_moments

    text, reading = _opened(arguments)
    moments, basis = read_moments(text, reading, arguments.exact), arguments.basis or "power"

    def weight_of(values: Any) -> Weight:
        return Weight.from_moments(values, basis=basis, support=as_given(arguments.support, arguments))

    try:
        result = job(weight := weight_of(moments.rounded() if arguments.digits else moments.values))
    except WeightError as error:
        match = re.search(r"(?:has moment |^m\[)(\d+)", str(error))
        line = moments.lines[int(match[1])] if match and int(match[1]) < len(moments.lines) else None
        hint = "; or the file's decimals have too few digits for this n" * (line is not None and any(moments.doubts))
        raise text.error(line, f"{error}{hint}", WeightError) from None
    except AccuracyError as error:
        hint = "; --exact takes the file's decimals as exact" * any(isinstance(m, float) for m in moments.values)
        raise AccuracyError(f"{text.name}: {error}{hint}") from None
    moved = [] if arguments.digits else moments.moved()  # which would find the same on their own
    change = max((_change(result, job, weight_of, values) for values in moved), default=0.0)
    if change > (arguments.tol or DEFAULT_LIMIT):
        size = f"off by {change:.0e}" if change < 1 else "wrong in every digit"
        message = (
            f"{text.name}: if these moments were rounded to the digits shown, the result may be {size}; "
            "give more digits or fractions, or --exact if they are exact"
        )
        if arguments.tol:
            raise AccuracyError(message)
        warn(message)
    details = {"columns": [k + 1 for k in moments.chosen], "rows_read": len(moments.lines), "basis": basis}
    return dataclasses.replace(result, error=max(result.error, change)), weight, details


@quiet
def _change(result: Result, job: Job, weight_of: Callable[[Any], Weight], values: Any) -> float:
    """How far the result for these moments is from the given one, as `error` measures it. At most 1."""
    token = warning_handler.set(lambda message: None)  # of a weight that the user did not give
    try:
        other = job(weight_of(values))
    except RHCoreError:
        return 1.0
    finally:
        warning_handler.reset(token)
    (x, w), (moved_x, moved_w) = result, other
    if x.shape != moved_x.shape:  # a node has crossed the threshold
        return 1.0
    if isinstance(result, Rule):
        scale = abs(x).max(initial=0)
    else:
        scale = abs(x) + np.sqrt(w)
        if result.start == 0:  # b[0] is the mass, not a squared length
            scale[0] = abs(x[0]) + (np.sqrt(w[1]) if len(w) > 1 else 0)
    changes = np.concatenate([abs(moved_x - x) / scale, abs(moved_w / w - 1)])
    return float(min(np.nanmax(changes, initial=0), 1))
