"""Decides which method makes which rows, and checks the methods against each other where they meet."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import MethodError, warn
from rhcore._numeric import EPS, Array
from rhcore._recurrence.discrete import discrete_rows
from rhcore._recurrence.interpolation import Stretch, descend
from rhcore._recurrence.rows import Rows, row_distance
from rhcore._recurrence.sampling import CollocationSampler, Sampler, SeriesSampler
from rhcore._recurrence.stieltjes import stieltjes_rows
from rhcore._threads import run_tasks
from rhcore._weight.density import Density
from rhcore._weight.weight import Measure

_HEAD = 256  # rows that the Stieltjes procedure makes in less time than one more stretch takes
_STIELTJES_ALONE = 800
_DEARER_THAN_COLLOCATION = 12_000  # rows at which the Stieltjes procedure costs as much as a few stretches
_QUICKLY_REDONE = 20_000
_OVERLAP = 8
_AGREEMENT = 32  # how many times their own error estimates two methods may differ
_SECONDS_PER_SQUARED_ROW = 8e-9
_LONG_JOB_SECONDS = 60
_HOPELESS_SECONDS = 30 * 86400
_ROWS_PER_TASK = 2**17


@dataclass(frozen=True)
class Assembled:
    """Rows from some start on, for unit mass."""

    a: Array
    b: Array
    log_mass: Any
    error: float
    methods: tuple[tuple[str, int, int], ...]


def announce_quadratic(n: int, reason: object) -> None:
    seconds = _SECONDS_PER_SQUARED_ROW * float(n) ** 2
    if seconds > _HOPELESS_SECONDS:
        raise MethodError(f"{n} rows would take the O(n^2) path over a month, and it is needed because {reason}")
    if seconds > _LONG_JOB_SECONDS:
        warn(f"{n} rows take the O(n^2) path, which will run for roughly {seconds / 60:.0f} min, because {reason}")


def direct_rows(measure: Measure, n: int, options: Options) -> Rows:
    """Rows 0 to n - 1 by the O(n^2) path."""
    if not isinstance(measure, Density):
        return discrete_rows(measure, n, options)
    return stieltjes_rows(measure, n, options).rows


def is_worth_redoing(error: float, n: int, options: Options) -> bool:
    """Whether the O(n^2) path may meet, within seconds, a limit that a Riemann-Hilbert solver has missed."""
    return n * EPS < options.limit < error and n <= _QUICKLY_REDONE


def require_solver(measure: Measure, options: Options) -> None:
    if options.method in ("series", "collocation") and not isinstance(measure, Density):
        raise MethodError(f"method={options.method!r} needs an analytic weight, and this one is discrete; use 'auto'")


def refused(method: str, reason: object) -> MethodError:
    return MethodError(f"method={method!r} does not apply: {reason}; method='auto' picks one that does")


def assemble(measure: Measure, start: int, stop: int, options: Options, with_mass: bool = True) -> Assembled:
    require_solver(measure, options)
    found: list[tuple[str, Stretch]] = []
    reason: object = "method='stieltjes' was asked for" if isinstance(measure, Density) else "the measure is discrete"
    if isinstance(measure, Density):
        measure.survey.require_moments(stop)
        if options.method in ("series", "collocation"):
            found = _named_method(measure, max(start, 1), stop, options)
        elif options.method == "auto" and stop > _STIELTJES_ALONE:
            found, reason = _best_solvers(measure, max(start, _HEAD), stop, options)
            if is_worth_redoing(max((stretch.error for _, stretch in found), default=0), stop, options):
                found = []
    boundary = found[-1][1].first if found else stop
    count = 1 if boundary == start or options.method in ("series", "collocation") else min(boundary + _OVERLAP, stop)
    announce_quadratic(count, reason)
    if isinstance(measure, Density) and boundary == start and not with_mass:
        head = Rows(measure.centre, np.empty(0), np.empty(0), None, 0.0)
    else:
        head = direct_rows(measure, count, options)
    a, b = np.empty(stop - start), np.empty(stop - start)
    _fill([stretch for _, stretch in found], start, a, b, head.centre, options.workers)
    error = max([head.error, *(stretch.error for _, stretch in found)])
    if count > boundary:
        shared = slice(boundary - start, count - start)
        theirs = head.a[boundary:] + head.centre, head.b[boundary:]
        mismatch = row_distance(*theirs, a[shared], b[shared], np.sqrt(theirs[1]))
        if mismatch > _AGREEMENT * (error + 8 * EPS):
            announce_quadratic(
                stop, f"the Riemann-Hilbert rows differ from the Stieltjes procedure's by {mismatch:.0e}"
            )
            head, found, boundary = direct_rows(measure, stop, options), [], stop
            error = mismatch = head.error
        error = max(error, mismatch)
    a[: boundary - start], b[: boundary - start] = head.a[start:boundary] + head.centre, head.b[start:boundary]
    return Assembled(a, b, head.log_mass, error, _methods(start, boundary, found))


def _named_method(density: Density, start: int, stop: int, options: Options) -> list[tuple[str, Stretch]]:
    sampler: Sampler = (SeriesSampler if options.method == "series" else CollocationSampler)(density, options)
    try:
        lowest = sampler(np.array([float(start)])) if start < stop else None  # fails soonest, if any row does
        if lowest and stop == start + 1:
            return [(sampler.name, Stretch(start, stop, np.array([lowest.a, lowest.b]), None, float(lowest.error[0])))]
        stretches, failure = descend(type(sampler)(density, options), start, stop, options.target)
        if failure:  # where the lens is whole, only whole degrees have a meaning
            rest = sampler(np.arange(start, stretches[-1].first if stretches else stop, dtype=float))
            stretches.append(
                Stretch(start, start + len(rest.a), np.array([rest.a, rest.b]), None, float(rest.error.max()))
            )
    except MethodError as error:
        raise refused(options.method, f"{error} (start= skips the first rows)") from None
    return [(sampler.name, stretch) for stretch in stretches]


def _best_solvers(
    density: Density, lowest: int, stop: int, options: Options
) -> tuple[list[tuple[str, Stretch]], object]:
    """The series solver as far down as it is verified, then collocation while that is cheaper than the rest."""
    found: list[tuple[str, Stretch]] = []
    reason = None
    for kind, floor in ((SeriesSampler, lowest), (CollocationSampler, max(lowest, _DEARER_THAN_COLLOCATION))):
        if stop > floor:
            stretches, failure = descend(kind(density, options), floor, stop, options.target)
            found += [(kind.name, stretch) for stretch in stretches]
            stop, reason = stretches[-1].first if stretches else stop, reason or failure
    return found, reason


def _fill(stretches: list[Stretch], start: int, a: Array, b: Array, centre: float, workers: int | None) -> None:
    tasks = []
    for stretch in stretches:
        pieces = stretch.local_pieces() if stretch.power is not None else None
        firsts = range(stretch.first, stretch.stop, _ROWS_PER_TASK)
        tasks += [(stretch, pieces, first, min(first + _ROWS_PER_TASK, stretch.stop)) for first in firsts]

    def fill(task: Any) -> None:
        stretch, pieces, first, stop = task
        part = slice(first - start, stop - start)
        stretch.fill(pieces, first, a[part], b[part])
        if centre:
            a[part] += centre

    run_tasks(fill, tasks, workers if len(a) > 2 * _ROWS_PER_TASK else 1)


def _methods(start: int, boundary: int, found: list[tuple[str, Stretch]]) -> tuple[tuple[str, int, int], ...]:
    runs = [("stieltjes", start, boundary)] if boundary > start else []
    for name, stretch in reversed(found):
        runs.append((name, runs.pop()[1] if runs and runs[-1][0] == name else stretch.first, stretch.stop))
    return tuple(runs)
