"""Decides which solver does a job. Every threshold and every fallback is here, and nothing here runs a solver."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from rhcore._arguments import Options
from rhcore._errors import InputError, MethodError, RHCoreError, SizeError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._measure.measure import Measure
from rhcore._numeric import EPS
from rhcore._piece.piece import Piece
from rhcore._piece.symbolic.template import Template

Solver = Literal[
    "series",  # rows, nodes or values in O(1) each, from Airy and Bessel parametrices
    "collocation",  # rows in O(1) each, by the paper's solver
    "multilevel",  # rows, nodes or transforms in O(n log n)
    "stieltjes",  # the rows of one piece in O(n^2)
    "rotations",  # the rows or nodes of any other measure in O(n^2), from finitely many points that stand for it
    "moments",  # the rows of a measure that is known by its moments, in O(n^2)
    "given",  # those of one that is known by its rows
    "golub-welsch",  # nodes from rows
    "three-term",  # values from rows
    "end factors",  # nodes fixed at the ends, from the Gauss nodes of the weight times the distance to each
    "last row",  # nodes fixed anywhere, from rows of which the last is changed
]
RIEMANN_HILBERT = ("series", "collocation")

# Where one solver overtakes another. These are break-even points in time, and no error estimate rests on them.
_SERIES_FOR_NODES = 128
_SERIES_FOR_VALUES = 256
_SERIES_FOR_ROWS = 800
_LOWEST_SERIES_ROW = 256  # the Stieltjes procedure makes these in less time than one more stretch of the series takes
_LOWEST_COLLOCATION_ROW = 12_000  # likewise, beside a few stretches of collocation
_MOST_COLLOCATION_TERMS, _MOST_MULTILEVEL_ROWS = 128, 2**21  # with more terms of Q, it needs very many slow solves
_HOPELESS_COLLOCATION_TERMS, _FEW_SLOW_SOLVES = 2048, 256  # each solve then takes seconds, and all rows take hours
_SERIES_FOR_WHOLE_MATRIX = 12_000  # below this, the rows are a small part of the time of a rule that is built on them
_MULTILEVEL_FOR_ROUGH = 1000
_MULTILEVEL_FOR_SMOOTH = 4000  # on the line, where the Stieltjes procedure needs only the trapezoidal rule
_MULTILEVEL_FOR_NODES, _MANY_BREAKPOINTS = 1500, 16  # later than it could be, as the other weights have two digits more
_MULTILEVEL_FOR_KNOTS = 128  # of a table, at any n
_MULTILEVEL_FOR_SPECTRUM = 3000
_ROWS_GIVE_BETTER_WEIGHTS = 64  # than the Wronskian, for which a polynomial of low degree is too flat on its cells
_WORTH_COUNTING_WAVES, _MOST_WITNESS_STEPS = 150, 1.5e7  # rows; and rows times witnesses

# The costs that the transforms are chosen by, in seconds. Only their ratios count.
_CLENSHAW_STEP, _TABLE_ENTRY, _PRODUCT_TERM = 3e-10, 1e-8, 1e-10
_TRANSFORM_START, _TRANSFORM_TERM, _TRANSFORM_POINT = 2e-3, 8e-6, 3e-7

_WEIGHT_ERROR_PER_NODE = 16 * EPS  # what weights from rows may lose. A tighter tol needs the series solver at any n
_QUICKLY_REDONE = 20_000  # rows that the Stieltjes procedure makes within seconds
_REDONE_AT_ONCE, _UNUSUAL_LOSS = 4000, 5e-12  # within about one; and what the multilevel procedure may lose of those
_NEAR_ZERO = 4  # in widths of the weight. Further out, rows that are measured from 0 have lost digits
_OVERLAP = 8  # rows that two solvers both make, to check each other
_AGREEMENT = 32  # how many times their own error estimates they may differ there

# Either takes from minutes to hours. Python's own limit on the digits in text is 4300.
MOST_DIGITS, MOST_ROWS_WITH_DIGITS = 4000, 10_000

# Each takes a second or two.
_MOST_OPTIONAL_ROWS, _MOST_OPTIONAL_MULTILEVEL_ROWS, _MOST_OPTIONAL_DIRECT_ROWS = 2**23, 2**17, 2**14


class Plan(NamedTuple):
    """One way to do a job, with the `reason` why no faster solver is to be tried.

    A solver of rows works down to the row `lowest`, or until it no longer applies, and leaves the rest to the plan
    `rows`; the last of these makes `overlap` rows again, as a check. A solver that starts from rows gets all of them
    from `rows`. If the solver does not apply, fails that check or exceeds `largest_error`, the whole job goes to the
    `fallback`, as does one of fewer than `fewest` rows or nodes. Without one it is refused, as it is when the user has
    named the solver.
    """

    solver: Solver
    reason: str = ""
    rows: "Plan | None" = None
    fallback: "Plan | None" = None
    lowest: int = 0
    fewest: int = 0
    overlap: int = 0
    most_terms: float = math.inf  # of the Chebyshev series of Q
    largest_error: float = math.inf
    largest_loss: float = math.inf  # of the error, the part that is the solver's own


_STIELTJES = Plan("stieltjes")
_QUICKEST_FROM_ROWS = "starting from the rows is the quickest up to degree {}"
SMALL_RULE = Plan("golub-welsch", _QUICKEST_FROM_ROWS.format(_SERIES_FOR_NODES), _STIELTJES)  # the usual case


def plan_rows(measure: Measure, n: int, options: Options, start: int = 0) -> Plan:
    """For the rows from `start` to n - 1."""
    if plan := _forced_rows(measure, n, options):
        return plan
    direct = _multilevel_or(_STIELTJES, measure, n, options)
    if n <= _SERIES_FOR_ROWS:
        return direct._replace(reason=f"starting from row 0 is the quickest for up to {_SERIES_FOR_ROWS} rows")
    head = direct._replace(reason=f"the Stieltjes procedure is the quickest below row {_LOWEST_SERIES_ROW}")
    most_terms: float = _MOST_COLLOCATION_TERMS
    if n > _MOST_MULTILEVEL_ROWS:
        most_terms = math.inf if n - start <= _FEW_SLOW_SOLVES else _HOPELESS_COLLOCATION_TERMS
    return Plan(
        "series",
        lowest=_LOWEST_SERIES_ROW,
        rows=Plan("collocation", lowest=_LOWEST_COLLOCATION_ROW, rows=head, most_terms=most_terms),
        overlap=_OVERLAP,
        largest_error=_error_worth_redoing(n, options),
        fallback=direct,
    )


def plan_mass(measure: Measure, options: Options) -> Plan:
    """For row 0 of one piece. That is a plain integral, whatever method has been asked for."""
    return _multilevel_or(_STIELTJES, measure, 1, replace(options, method="auto"))


def plan_whole_matrix(measure: Measure, n: int, options: Options) -> Plan:
    """For rows 0 to n - 1, measured from the weight's centre, on which a rule is to be built."""
    if plan := _forced_rows(measure, n, options):
        return plan
    piece = measure.pieces[0]
    if n > _SERIES_FOR_WHOLE_MATRIX and abs(piece.centre) < _NEAR_ZERO * piece.survey.scale:
        return plan_rows(measure, n, options)
    return _multilevel_or(_STIELTJES, measure, n, options)


def plan_nodes(measure: Measure, n: int, options: Options) -> Plan:
    """For the n Gauss nodes."""
    if not measure.sole_piece:
        return plan_rows(measure, n, options)
    threshold = 0 if options.limit < _WEIGHT_ERROR_PER_NODE * n else _SERIES_FOR_NODES
    if n <= threshold and options.method == "auto" and not measure.pieces[0].potential.segments:
        return SMALL_RULE
    rows = plan_rows(measure, n, options) if options.method == "collocation" else _STIELTJES
    direct = _multilevel_or(Plan("golub-welsch", rows=rows), measure, n, options, for_nodes=True)
    if direct.solver == "multilevel" and n <= _ROWS_GIVE_BETTER_WEIGHTS:
        direct = Plan("golub-welsch", rows=_multilevel_or(rows, measure, n, options))
    elif (
        direct.fallback
        and measure.pieces[0].potential.segments
        and len(measure.pieces[0].breakpoints) > _REDONE_AT_ONCE
    ):
        # Among many empty bins its rows are better than its weights, and a grid on every bin would take long.
        direct = direct._replace(fallback=Plan("golub-welsch", rows=_multilevel_or(rows, measure, n, options)))
    return _series_or(direct, n, threshold, options, _error_worth_redoing(n, options))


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
    return _series_or(Plan("three-term", rows=rows), n, _SERIES_FOR_VALUES, options)


def plan_end_weight(measure: Measure, n: int, options: Options) -> Plan:
    """For the weight of the end node of an n-node Radau rule. From rows, that too needs the Stieltjes grid."""
    rows = plan_rows(measure, n, options) if options.method == "collocation" else _STIELTJES
    return _series_or(
        _multilevel_or(Plan("three-term", rows=rows), measure, n, options, for_nodes=True),
        n,
        _SERIES_FOR_VALUES,
        options,
    )


def plan_batch_of_rows(stand_in: Measure, n: int, options: Options) -> Plan | None:
    """The plan of every member, if that is the one which the kernel can carry out alone."""
    plan = plan_rows(stand_in, n, options)
    return plan if plan.solver == "stieltjes" else None


def plan_batch_of_rules(stand_in: Measure, n: int, fixed: Sequence[float], options: Options) -> Plan | None:
    """Likewise, for the free nodes of a rule with these fixed ones."""
    if fixed and plan_fixed_nodes(stand_in, n, fixed, options).solver != "end factors":
        return None
    plan = plan_nodes(stand_in, n - len(fixed), options)
    return plan if plan.solver == "golub-welsch" and plan.rows == _STIELTJES else None


def plan_known_rows(noun: str, options: Options) -> Plan:
    """For any job of a measure that is known only by its "moments" or its "rows"."""
    reason = f"the measure is known only by its {noun}"
    if options.method != "auto":
        raise MethodError(f"method={options.method!r} needs the weight itself, and {reason}; use 'auto'")
    return Plan("moments" if noun == "moments" else "given", reason)


def plan_digits(n: int, digits: int, options: Options) -> Plan:
    """For n rows or nodes in multiprecision. The asymptotic solvers and the multilevel one are bound to doubles."""
    if options.method not in ("auto", "stieltjes"):
        raise MethodError(f"method={options.method!r} works in doubles; with digits=, leave it out")
    if options.tol is not None:
        raise InputError("digits= sets the accuracy; leave tol out")
    for name, size, limit in ("digits", digits, MOST_DIGITS), ("rows or nodes with digits=", n, MOST_ROWS_WITH_DIGITS):
        if size > limit:
            raise SizeError(f"{size} {name} are more than the limit of {limit}; ask for fewer")
    return Plan("golub-welsch", "the series solver works in doubles, and more digits were asked for", _STIELTJES)


def plan_spectrum() -> Plan:
    """For the nodes of given rows."""
    return Plan("multilevel", fewest=_MULTILEVEL_FOR_SPECTRUM, fallback=Plan("golub-welsch"))


def plan_sum(terms: int, points: int, needs_recurrence: bool) -> Plan:
    """For a series at some points. Derivatives and complex points need Clenshaw's recurrence."""
    direct = Plan("three-term")
    if needs_recurrence or _CLENSHAW_STEP * terms * points < _transform_seconds(terms, points, 1):
        return direct
    return Plan("multilevel", fallback=direct)


def plan_coefficients(n: int, nodes: int, series: int) -> Plan:
    """For the n coefficients of each of several series, from their values at so many of the nodes."""
    direct = Plan("three-term")
    if (_TABLE_ENTRY + _PRODUCT_TERM * series) * n * nodes < _transform_seconds(n, nodes, series):
        return direct
    return Plan("multilevel", fallback=direct)


def _transform_seconds(terms: int, points: int, series: int) -> float:
    return _TRANSFORM_START + (_TRANSFORM_TERM * terms + _TRANSFORM_POINT * points) * (1 + series) / 2


def _forced_rows(measure: Measure, n: int, options: Options) -> Plan | None:
    """The plan, if the measure or the user leaves no choice."""
    if not measure.sole_piece:
        if known := measure.known_rows:
            return plan_known_rows(known.source.noun, options)
        reason = f"the measure {measure.kind}"
        if options.method not in ("auto", "stieltjes"):
            needs = "an analytic weight" if options.method in RIEMANN_HILBERT else "a weight with a density"
            raise MethodError(f"method={options.method!r} needs {needs}, and {reason}; use 'auto'")
        return Plan("rotations", reason)
    if options.method == "series":
        return Plan("series", lowest=1, rows=Plan("stieltjes", "row 0 is a plain integral"))
    if options.method == "collocation":
        return Plan("collocation", _asked_for(options), lowest=1, rows=_STIELTJES)
    if options.method == "auto":
        return None
    return _multilevel_or(_STIELTJES, measure, n, options)._replace(reason=_asked_for(options))


def _multilevel_or(quadratic: Plan, measure: Measure, n: int, options: Options, for_nodes: bool = False) -> Plan:
    """The multilevel procedure, where it is allowed and may be the quicker."""
    if options.method == "multilevel":
        return Plan("multilevel")
    piece = measure.pieces[0]
    if piece.potential.segments and len(piece.breakpoints) >= _MULTILEVEL_FOR_KNOTS:
        fewest = 0
    elif piece.potential.is_formula and not piece.breakpoints and all(map(math.isinf, piece.support)):
        fewest = _MULTILEVEL_FOR_SMOOTH
    else:
        is_cheap = len(piece.breakpoints) < _MANY_BREAKPOINTS
        fewest = _MULTILEVEL_FOR_NODES if for_nodes and is_cheap else _MULTILEVEL_FOR_ROUGH
    if options.method != "auto":
        return quadratic
    if has_many_waves := _has_many_waves(piece, n):
        fewest = 0
    if n < fewest:
        return quadratic
    # Its own loss is no fault of the weight, so the other path is worth its time at any n where it can meet the limit.
    loss = options.limit if n * EPS < options.limit else math.inf
    if n <= _REDONE_AT_ONCE and len(piece.breakpoints) <= _REDONE_AT_ONCE and not has_many_waves:
        loss = min(loss, _UNUSUAL_LOSS)
    largest_error = _error_worth_redoing(n, options)
    return Plan("multilevel", fewest=fewest, largest_error=largest_error, largest_loss=loss, fallback=quadratic)


def _has_many_waves(piece: Piece, n: int) -> bool:
    """Whether a formula needs a grid so fine that even a few hundred rows by the Stieltjes procedure take seconds."""
    if not (piece.potential.may_hide_wells and _WORTH_COUNTING_WAVES <= n <= _REDONE_AT_ONCE):
        return False
    try:
        return not isinstance(piece.potential, Template) and n * len(piece.witnesses(2 * n - 1).x) > _MOST_WITNESS_STEPS
    except RHCoreError:  # the solver will say so
        return False


def _series_or(direct: Plan, n: int, threshold: int, options: Options, largest_error: float = math.inf) -> Plan:
    """The series solver at the one degree n if that is above the threshold, and otherwise one that makes the rows."""
    if options.method == "series":
        return Plan("series")
    if options.method != "auto":
        return direct._replace(reason=_asked_for(options))
    if n <= threshold:
        return direct._replace(reason=_QUICKEST_FROM_ROWS.format(threshold))
    return Plan("series", largest_error=largest_error, fallback=direct)


def _asked_for(options: Options) -> str:
    return f"method={options.method!r} was asked for"


def _error_worth_redoing(n: int, options: Options) -> float:
    """The limit, if the O(n^2) path may meet it within seconds where a faster solver has missed it."""
    return options.limit if n * EPS < options.limit and n <= _QUICKLY_REDONE else math.inf


def allowed_mismatch(error: float) -> float:
    """Between the rows of two solvers that admit to this error, and to a few roundings in any case."""
    return _AGREEMENT * (error + 8 * EPS)


def most_optional_rows(so_far: JacobiMatrix) -> int:
    """How many rows an iteration may ask for beyond those that the user did, judging by what made these."""
    solver = so_far.methods[-1][0]
    if solver in RIEMANN_HILBERT:
        return _MOST_OPTIONAL_ROWS
    return _MOST_OPTIONAL_MULTILEVEL_ROWS if solver == "multilevel" else _MOST_OPTIONAL_DIRECT_ROWS
