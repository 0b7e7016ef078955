"""Decides which solver does a job. Every threshold and every fallback is here, and nothing here runs a solver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rhcore._arguments import Options
from rhcore._errors import MethodError, warn
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._measure.measure import Measure
from rhcore._numeric import EPS

Solver = Literal[
    "series",  # rows, nodes or values in O(1) each, from Airy and Bessel parametrices
    "collocation",  # rows in O(1) each, by the paper's solver
    "stieltjes",  # the rows of one piece in O(n^2)
    "rotations",  # the rows or nodes of any other measure in O(n^2), from finitely many points that stand for it
    "golub-welsch",  # nodes from rows
    "three-term",  # values from rows
    "end factors",  # nodes fixed at the ends, from the Gauss nodes of the weight times the distance to each
    "last row",  # nodes fixed anywhere, from rows of which the last is changed
]
RIEMANN_HILBERT = ("series", "collocation")

# Where one solver overtakes another. These are break-even points in time, and no result's accuracy rests on them.
_SERIES_FOR_NODES = 128
_SERIES_FOR_VALUES = 256
_SERIES_FOR_ROWS = 800
_LOWEST_SERIES_ROW = 256  # the Stieltjes procedure makes these in less time than one more stretch of the series takes
_LOWEST_COLLOCATION_ROW = 12_000  # likewise, beside a few stretches of collocation
_SERIES_FOR_WHOLE_MATRIX = 12_000  # below this, the rows are a small part of the time of a rule that is built on them

_WEIGHT_ERROR_PER_NODE = 16 * EPS  # what weights from rows may lose. A tighter tol needs the series solver at any n
_QUICKLY_REDONE = 20_000  # rows that the Stieltjes procedure makes within seconds
_NEAR_ZERO = 4  # in widths of the weight. Further out, rows that are measured from 0 have lost digits
_OVERLAP = 8  # rows that two solvers both make, to check each other
_AGREEMENT = 32  # how many times their own error estimates they may differ there

_SECONDS_PER_SQUARED_ROW = 8e-9
_LONG_JOB_SECONDS = 60
_HOPELESS_SECONDS = 30 * 86400
_MOST_OPTIONAL_ROWS, _MOST_OPTIONAL_QUADRATIC_ROWS = 2**23, 2**14  # either takes a second or two


@dataclass(frozen=True)
class Plan:
    """One way to do a job, with the `reason` why no faster solver is to be tried.

    A solver of rows works down to the row `lowest`, or until it no longer applies, and leaves the rest to the plan
    `rows`; the last of these makes `overlap` rows again, as a check. A solver that starts from rows gets all of them
    from `rows`. If the solver does not apply, fails that check or exceeds `largest_error`, the whole job goes to the
    `fallback`. Without one it is refused, as it is when the user has named the solver.
    """

    solver: Solver
    reason: str = ""
    rows: "Plan | None" = None
    fallback: "Plan | None" = None
    lowest: int = 0
    overlap: int = 0
    largest_error: float = math.inf


def plan_rows(measure: Measure, n: int, options: Options) -> Plan:
    """For any of the rows below n."""
    if plan := _forced_rows(measure, options):
        return plan
    if n <= _SERIES_FOR_ROWS:
        return Plan("stieltjes", f"the Stieltjes procedure is the quickest for up to {_SERIES_FOR_ROWS} rows")
    head = Plan("stieltjes", f"the Stieltjes procedure is the quickest below row {_LOWEST_SERIES_ROW}")
    return Plan(
        "series",
        lowest=_LOWEST_SERIES_ROW,
        rows=Plan("collocation", lowest=_LOWEST_COLLOCATION_ROW, rows=head),
        overlap=_OVERLAP,
        largest_error=_error_worth_redoing(n, options),
        fallback=Plan("stieltjes"),
    )


def plan_whole_matrix(measure: Measure, n: int, options: Options) -> Plan:
    """For rows 0 to n - 1, measured from the weight's centre, on which a rule is to be built."""
    if plan := _forced_rows(measure, options):
        return plan
    piece = measure.pieces[0]
    if n > _SERIES_FOR_WHOLE_MATRIX and abs(piece.centre) < _NEAR_ZERO * piece.survey.scale:
        return plan_rows(measure, n, options)
    return Plan("stieltjes")


def plan_nodes(measure: Measure, n: int, options: Options) -> Plan:
    """For the n Gauss nodes."""
    if not measure.sole_piece:
        return plan_rows(measure, n, options)
    # Next to a finite end, only the grid of the Stieltjes procedure gives the nodes to relative accuracy.
    needs_grid = options.method != "collocation" and any(map(math.isfinite, measure.support))
    rows = Plan("stieltjes") if needs_grid or options.method == "series" else plan_whole_matrix(measure, n, options)
    threshold = 0 if options.limit < _WEIGHT_ERROR_PER_NODE * n else _SERIES_FOR_NODES
    return _series_or("golub-welsch", rows, n, threshold, options, _error_worth_redoing(n, options))


def plan_fixed_nodes(measure: Measure, n: int, fixed: Sequence[float], options: Options) -> Plan:
    """For a Radau or Lobatto rule of n nodes in all."""
    if set(fixed) <= set(measure.support):
        if not measure.sole_piece:
            return plan_rows(measure, n, options)
        if n > len(fixed):
            return Plan("end factors")
    reason = "a rule with nodes fixed away from the ends" if n > len(fixed) else "a rule with no free node"
    return Plan("last row", f"{reason} is built from the rows", plan_whole_matrix(measure, n, options))


def plan_kronrod(measure: Measure, count: int, options: Options) -> Plan:
    """For a Kronrod rule that needs so many rows."""
    return Plan("golub-welsch", "a Kronrod rule is built from the rows", plan_whole_matrix(measure, count, options))


def plan_values(measure: Measure, n: int, options: Options) -> Plan:
    """For the polynomial of degree n."""
    rows = plan_rows(measure, n + 1, options)
    if not measure.sole_piece:
        return Plan("three-term", rows.reason, rows)
    return _series_or("three-term", rows, n, _SERIES_FOR_VALUES, options)


def plan_end_weight(measure: Measure, n: int, options: Options) -> Plan:
    """For the weight of the end node of an n-node Radau rule. From rows, that too needs the Stieltjes grid."""
    rows = plan_rows(measure, n, options) if options.method == "collocation" else Plan("stieltjes")
    return _series_or("three-term", rows, n, _SERIES_FOR_VALUES, options)


def _forced_rows(measure: Measure, options: Options) -> Plan | None:
    """The plan, if the measure or the user leaves no choice."""
    if not measure.sole_piece:
        reason = "the measure has several parts" if measure.pieces else "the measure is discrete"
        if options.method in RIEMANN_HILBERT:
            raise MethodError(f"method={options.method!r} needs an analytic weight, and {reason}; use 'auto'")
        return Plan("rotations", reason)
    if options.method == "series":
        return Plan("series", lowest=1, rows=Plan("stieltjes", "row 0 is a plain integral"))
    if options.method == "collocation":
        return Plan("collocation", _asked_for(options), lowest=1, rows=Plan("stieltjes"))
    return Plan("stieltjes", _asked_for(options)) if options.method == "stieltjes" else None


def _series_or(
    solver: Solver, rows: Plan, n: int, threshold: int, options: Options, largest_error: float = math.inf
) -> Plan:
    """The series solver at the one degree n if that is above the threshold, and otherwise one that starts from rows."""
    if options.method == "series":
        return Plan("series")
    if options.method != "auto":
        return Plan(solver, _asked_for(options), rows)
    if n <= threshold:
        return Plan(solver, f"starting from the rows is the quickest up to degree {threshold}", rows)
    return Plan("series", largest_error=largest_error, fallback=Plan(solver, rows=rows))


def _asked_for(options: Options) -> str:
    return f"method={options.method!r} was asked for"


def _error_worth_redoing(n: int, options: Options) -> float:
    """The limit, if the O(n^2) path may meet it within seconds where a Riemann-Hilbert solver has missed it."""
    return options.limit if n * EPS < options.limit and n <= _QUICKLY_REDONE else math.inf


def allowed_mismatch(error: float) -> float:
    """Between the rows of two solvers that admit to this error, and to a few roundings in any case."""
    return _AGREEMENT * (error + 8 * EPS)


def most_optional_rows(so_far: JacobiMatrix) -> int:
    """How many rows an iteration may ask for beyond those that the user did, judging by what made these."""
    return _MOST_OPTIONAL_ROWS if so_far.methods[-1][0] in RIEMANN_HILBERT else _MOST_OPTIONAL_QUADRATIC_ROWS


def announce_quadratic(n: int, reason: str) -> None:
    """Warn before a long job on the O(n^2) path, and refuse a hopeless one."""
    seconds = _SECONDS_PER_SQUARED_ROW * float(n) ** 2
    if seconds > _HOPELESS_SECONDS:
        raise MethodError(f"{n} rows would take the O(n^2) path over a month, and it is needed because {reason}")
    if seconds > _LONG_JOB_SECONDS:
        warn(f"{n} rows take the O(n^2) path, which will run for roughly {seconds / 60:.0f} min, because {reason}")
