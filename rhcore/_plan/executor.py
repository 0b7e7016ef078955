"""Carries out plans: runs each solver in its turn, checks them against each other, and keeps the reasons."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._atoms.rows import rows_by_rotations
from rhcore._errors import MethodError
from rhcore._jacobi.kronrod import rows_needed
from rhcore._jacobi.matrix import JacobiMatrix, Methods, row_distance
from rhcore._measure.measure import Measure
from rhcore._nodes.from_atoms import nodes_by_rotations
from rhcore._nodes.from_modified_rows import kronrod_nodes, nodes_by_last_row
from rhcore._nodes.from_phase import PhaseNodes
from rhcore._nodes.from_rows import nodes_from_rows
from rhcore._nodes.nodes import Nodes
from rhcore._nodes.with_ends import NodesWithEnds
from rhcore._numeric import EXTENDED, Array
from rhcore._plan import planner
from rhcore._plan.planner import RIEMANN_HILBERT, Plan, announce_quadratic
from rhcore._polynomials.christoffel import EndWeight, end_weight_by_series, end_weight_from_rows
from rhcore._polynomials.values import Wanted, values_by_series, values_from_rows
from rhcore._riemann_hilbert.interpolation import Stretch, descend, every_row, fill_rows
from rhcore._riemann_hilbert.sampling import SAMPLERS
from rhcore._riemann_hilbert.series import series_at
from rhcore._stieltjes.rows import StieltjesRows, stieltjes_rows

_Result = TypeVar("_Result")


class _DeclinedError(Exception):
    """The plan's solver does not apply, for the reason given. It never leaves `_execute`."""


def _execute(plan: Plan, solve: Callable[[Plan], _Result]) -> _Result:
    """The result of the plan, or of its fallback, whose reason is then why the plan did not work."""
    try:
        return solve(plan)
    except _DeclinedError as declined:
        reason = str(declined)
    if plan.fallback is None:
        raise MethodError(f"method={plan.solver!r} does not apply: {reason}; method='auto' picks one that does")
    return _execute(replace(plan.fallback, reason=reason), solve)


@contextlib.contextmanager
def _may_decline(advice: str = "") -> Iterator[None]:
    """Around a Riemann-Hilbert solver. A MethodError from anywhere else is for the user."""
    try:
        yield
    except MethodError as error:
        raise _DeclinedError(f"{error}{advice}") from None


def _require_error(plan: Plan, error: float) -> None:
    if error > plan.largest_error:
        raise _DeclinedError(f"the {plan.solver} solver leaves an error of {error:.0e}")


def rows(measure: Measure, start: int, stop: int, options: Options, with_mass: bool = True) -> JacobiMatrix:
    """Rows start to stop - 1, measured from 0. Without `with_mass`, the log mass may be left as NaN."""
    return _rows(planner.plan_rows(measure, stop, options), measure, start, stop, options, with_mass)


def polynomial_rows(measure: Measure, n: int, options: Options, plan: Plan | None = None) -> JacobiMatrix:
    """The rows that define p_0 to p_{n-1}, within the tolerance. A mass that is known to be 1 is exactly that."""
    matrix = _rows(plan or planner.plan_rows(measure, n, options), measure, 0, n, options)
    options.enforce(matrix.error)
    return replace(matrix, log_mass=0.0) if measure.has_unit_mass else matrix


def _whole_matrix(plan: Plan, measure: Measure, n: int, options: Options) -> StieltjesRows:
    """The n rows that the plan's solver starts from, measured from the weight's centre, and any grid behind them."""
    assert plan.rows is not None
    if plan.rows.solver == "stieltjes":
        return stieltjes_rows(measure.pieces[0], n, options)
    if plan.rows.solver == "rotations":
        return StieltjesRows.without_grid(rows_by_rotations(measure.discretised(n, options), n, options))
    return StieltjesRows.without_grid(_rows(plan.rows, measure, 0, n, options).about(measure.pieces[0].centre))


def first_row(measure: Measure, options: Options) -> JacobiMatrix:
    """Row 0 of a measure of one piece, and so its mass. That is a plain integral whatever the method."""
    return stieltjes_rows(measure.pieces[0], 1, options).rows


def gauss_nodes(measure: Measure, n: int, options: Options) -> Nodes:
    def solve(plan: Plan) -> Nodes:
        if plan.solver == "series":
            with _may_decline():
                nodes = PhaseNodes(series_at(measure.pieces[0], n), n, options)
            _require_error(plan, nodes.error)
            return nodes
        if plan.solver == "rotations":
            return nodes_by_rotations(measure, n, options, plan.reason)
        announce_quadratic(n, plan.reason)
        return nodes_from_rows(measure.pieces[0], _whole_matrix(plan, measure, n, options), options, plan.reason)

    plan = planner.plan_nodes(measure, n, options)
    measure.require_degree(n)
    return _execute(plan, solve)


def nodes_with_fixed(measure: Measure, n: int, fixed: list[float], options: Options) -> Nodes:
    """The n nodes of a Radau or Lobatto rule. `fixed` is ascending."""
    plan = planner.plan_fixed_nodes(measure, n, fixed, options)
    if plan.solver == "rotations":
        return nodes_by_rotations(measure, n, options, plan.reason, fixed)
    if plan.solver == "end factors":
        return _by_end_factors(measure, n, [measure.support.index(x) for x in fixed], options)
    announce_quadratic(n, plan.reason)
    return nodes_by_last_row(measure, _whole_matrix(plan, measure, n, options).rows, fixed, options, plan.reason)


def nodes_with_extension(measure: Measure, n: int, options: Options) -> Nodes:
    """The 2n + 1 nodes of a Kronrod rule."""
    plan = planner.plan_kronrod(measure, rows_needed(n), options)
    announce_quadratic(2 * n, plan.reason)
    return kronrod_nodes(measure, _whole_matrix(plan, measure, rows_needed(n), options).rows, n, options, plan.reason)


def _by_end_factors(measure: Measure, n: int, sides: list[int], options: Options) -> Nodes:
    """With two fixed ends, each has its Radau weight for w times the distance from the other, over that distance."""
    mass, modified = first_row(measure, options), measure.times_distance(sides)
    modified.require_degree(n - len(sides))
    require_memory(8 * n, "ask for fewer nodes")
    free = gauss_nodes(modified, n - len(sides), options)
    if len(sides) == 1:
        return NodesWithEnds(free, {sides[0]: _end_weight(measure, sides[0], n, options)}, mass)
    upper = _end_weight(measure.times_distance([0]), 1, n - 1, options)
    lower = upper if measure.pieces[0].is_even else _end_weight(measure.times_distance([1]), 0, n - 1, options)
    log_length = np.log(EXTENDED(measure.support[1]) - measure.support[0])
    ends = {side: end._replace(log_weight=end.log_weight - log_length) for side, end in enumerate((lower, upper))}
    return NodesWithEnds(free, ends, mass)


def _end_weight(measure: Measure, side: int, n: int, options: Options) -> EndWeight:
    """Of the node at one end in the n-node Radau rule of a measure of one piece."""

    def solve(plan: Plan) -> EndWeight:
        if plan.solver == "series":
            with _may_decline():
                return end_weight_by_series(measure.pieces[0], side, n)
        found = _whole_matrix(plan, measure, n, options)
        return end_weight_from_rows(measure.support[side], side, found, options)._replace(reason=plan.reason)

    return _execute(planner.plan_end_weight(measure, n, options), solve)


def polynomial_values(measure: Measure, n: int, x: Array, wanted: Wanted, options: Options) -> Array:
    """Of degree n, at the one-dimensional x."""

    def solve(plan: Plan) -> Array:
        if plan.solver == "series":
            with _may_decline():
                return values_by_series(series_at(measure.pieces[0], n), x, wanted)
        require_memory(8 * n, "no Riemann-Hilbert solver applies here, so ask for a lower degree")
        return values_from_rows(polynomial_rows(measure, n + 1, options, plan.rows), measure.sole_piece, x, wanted)

    plan = planner.plan_values(measure, n, options)
    measure.require_degree(n + 1)
    return _execute(plan, solve)


def _rows(
    plan: Plan, measure: Measure, start: int, stop: int, options: Options, with_mass: bool = True
) -> JacobiMatrix:
    measure.require_degree(stop)
    return _execute(plan, lambda plan: _joined_rows(plan, measure, start, stop, options, with_mass))


def _joined_rows(
    plan: Plan, measure: Measure, start: int, stop: int, options: Options, with_mass: bool
) -> JacobiMatrix:
    """Stretches from the Riemann-Hilbert solvers as far down as they go, and a head from an O(n^2) solver."""
    stretches, head_plan = _stretches(plan, measure, start, stop, options)
    error = max((stretch.error for stretch in stretches), default=0.0)
    _require_error(plan, error)
    boundary = stretches[-1].first if stretches else stop
    if boundary > start:
        head = _head(head_plan, measure, min(boundary + plan.overlap, stop), options)
    elif with_mass:
        head = first_row(measure, options)
    else:
        head = JacobiMatrix(measure.pieces[0].centre, np.empty(0), np.empty(0), np.nan, 0.0)
    a, b, error = np.empty(stop - start), np.empty(stop - start), max(error, head.error)
    fill_rows(stretches, start, a, b, head.centre, options.workers)
    a[: boundary - start], b[: boundary - start] = head.a[start:boundary] + head.centre, head.b[start:boundary]
    if len(head) > boundary:
        shared = slice(boundary - start, len(head) - start)
        again = head.a[boundary:] + head.centre, head.b[boundary:]
        mismatch = row_distance(*again, a[shared], b[shared], head.root_b[boundary:])
        if mismatch > planner.allowed_mismatch(error):
            raise _DeclinedError(f"the Riemann-Hilbert rows differ from the Stieltjes procedure's by {mismatch:.0e}")
        error = max(error, mismatch)
    methods = _methods(head_plan, start, boundary, stretches)
    reason = "" if methods == (("series", start, stop),) else head_plan.reason
    return JacobiMatrix(0.0, a, b, head.log_mass, error, start, methods, reason)


def _stretches(plan: Plan, measure: Measure, start: int, stop: int, options: Options) -> tuple[list[Stretch], Plan]:
    """In descending order; and the plan for the rows below them, with the first reason why any solver stopped."""
    stretches: list[Stretch] = []
    reason, is_named = plan.reason, plan.fallback is None
    while plan.solver in RIEMANN_HILBERT and plan.rows:
        if stop > (lowest := max(start, plan.lowest)):
            sampler = SAMPLERS[plan.solver](measure.pieces[0], options)
            if is_named:
                with _may_decline(" (recurrence can skip the first rows, with start=)"):
                    stretches += every_row(sampler, lowest, stop, options.target)
            else:
                found, failure = descend(sampler, lowest, stop, options.target)
                stretches, reason = stretches + found, reason or failure
            stop = stretches[-1].first if stretches else stop
        plan = plan.rows
    return stretches, replace(plan, reason=reason) if reason else plan


def _head(plan: Plan, measure: Measure, n: int, options: Options) -> JacobiMatrix:
    announce_quadratic(n, plan.reason)
    if plan.solver == "rotations":
        return rows_by_rotations(measure.discretised(n, options), n, options)
    return stieltjes_rows(measure.pieces[0], n, options).rows


def _methods(head: Plan, start: int, boundary: int, stretches: list[Stretch]) -> Methods:
    """Neighbouring stretches of one solver are joined."""
    runs: list[tuple[str, int, int]] = [(head.solver, start, boundary)] if boundary > start else []
    for stretch in reversed(stretches):
        first = runs.pop()[1] if runs and runs[-1][0] == stretch.solver else stretch.first
        runs.append((stretch.solver, first, stretch.stop))
    return tuple(runs)
