"""Carries out plans: runs each solver in its turn, checks them against each other, and keeps the reasons."""

from dataclasses import replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._atoms.forecast import seconds_of_rotations
from rhcore._atoms.rows import rows_by_rotations
from rhcore._jacobi.kronrod import rows_needed
from rhcore._jacobi.matrix import JacobiMatrix, Methods, row_distance
from rhcore._measure.measure import Measure
from rhcore._multilevel.rows import MultilevelRows, multilevel_rows
from rhcore._nodes.from_atoms import nodes_by_rotations
from rhcore._nodes.from_modified_rows import kronrod_nodes, nodes_by_last_row
from rhcore._nodes.from_multilevel import end_weight_from_multilevel, nodes_from_multilevel
from rhcore._nodes.from_phase import PhaseNodes
from rhcore._nodes.from_rows import nodes_from_rows
from rhcore._nodes.nodes import Nodes
from rhcore._nodes.with_ends import NodesWithEnds
from rhcore._numeric import EXTENDED, Array
from rhcore._plan import known_rows, planner
from rhcore._plan.fallback import DeclinedError, execute, may_decline, require_error
from rhcore._plan.forecast import announce, with_forecast
from rhcore._plan.given_rows import planned_spectrum
from rhcore._plan.planner import RIEMANN_HILBERT, Plan
from rhcore._polynomials.christoffel import EndWeight, end_weight_by_series, end_weight_from_rows
from rhcore._polynomials.values import Wanted, values_by_series, values_from_rows
from rhcore._riemann_hilbert.interpolation import Stretch, descend, every_row, fill_rows
from rhcore._riemann_hilbert.sampling import CollocationSampler, Sampler, SeriesSampler
from rhcore._riemann_hilbert.series import series_at
from rhcore._stieltjes.rows import StieltjesRows, stieltjes_rows


def rows(measure: Measure, start: int, stop: int, options: Options, with_mass: bool = True) -> JacobiMatrix:
    """Rows start to stop - 1, measured from 0. Without `with_mass`, the log mass may be left as NaN."""
    return _rows(planner.plan_rows(measure, stop, options, start), measure, start, stop, options, with_mass)


def polynomial_rows(measure: Measure, n: int, options: Options, plan: Plan | None = None) -> JacobiMatrix:
    """The rows that define p_0 to p_{n-1}, within the tolerance. A mass that is known to be 1 is exactly that."""
    matrix = _rows(plan or planner.plan_rows(measure, n, options), measure, 0, n, options)
    options.enforce(matrix.error)
    return replace(matrix, log_mass=0.0) if measure.has_unit_mass else matrix


def _whole_matrix(plan: Plan, measure: Measure, n: int, options: Options) -> StieltjesRows:
    """Those of one piece, with any grid behind them."""
    assert plan.rows is not None
    if plan.rows.solver == "stieltjes":
        return _by_stieltjes(measure, n, options, plan.reason)
    return StieltjesRows.without_grid(_centred_rows(plan, measure, n, options), measure.pieces[0], options)


def _centred_rows(plan: Plan, measure: Measure, n: int, options: Options) -> JacobiMatrix:
    """The n rows that the plan's solver starts from, measured from the weight's centre."""
    assert plan.rows is not None
    if plan.rows.solver not in RIEMANN_HILBERT:
        return _direct_rows(plan.rows._replace(reason=plan.rows.reason or plan.reason), measure, n, options)
    return _rows(plan.rows, measure, 0, n, options).about(measure.pieces[0].centre)


def first_row(measure: Measure, options: Options) -> JacobiMatrix:
    """Row 0 of a measure of one piece, and so its mass."""
    return _direct_rows(planner.plan_mass(measure, options), measure, 1, options)


def gauss_nodes(measure: Measure, n: int, options: Options) -> Nodes:
    def solve(plan: Plan) -> Nodes:
        if plan.solver == "series":
            with may_decline():
                nodes = PhaseNodes(series_at(measure.pieces[0], n), n, options)
            require_error(plan, nodes.error)
            return nodes
        if plan.solver == "multilevel":
            found = _by_multilevel(plan, measure, n, options, wants_nodes=True)
            listed = nodes_from_multilevel(measure.pieces[0], found, options, plan.reason)
            require_error(plan, listed.error)
            return listed
        if plan.solver == "rotations":
            _announce_rotations(measure, n, plan.reason)
            return nodes_by_rotations(measure, n, options, plan.reason)

        def from_rows(size: int) -> Nodes:
            return nodes_from_rows(measure.pieces[0], _whole_matrix(plan, measure, size, options), options, plan.reason)

        return with_forecast(from_rows, n, plan.reason)

    plan = planner.plan_nodes(measure, n, options)
    if plan is planner.SMALL_RULE:  # which has no fallback, and nothing to forecast
        piece = measure.pieces[0]
        return nodes_from_rows(piece, stieltjes_rows(piece, n, options), options, plan.reason)
    if known := measure.known_rows:
        return known_rows.nodes(measure, known, n, [], options, plan.reason)
    measure.require_degree(n)
    return execute(plan, n, solve)


def nodes_with_fixed(measure: Measure, n: int, fixed: list[float], options: Options) -> Nodes:
    """The n nodes of a Radau or Lobatto rule. `fixed` is ascending."""
    if known := measure.known_rows:
        return known_rows.nodes(measure, known, n, fixed, options, planner.plan_rows(measure, n, options).reason)
    plan = planner.plan_fixed_nodes(measure, n, fixed, options)
    if plan.solver == "rotations":
        _announce_rotations(measure, n, plan.reason)
        return nodes_by_rotations(measure, n, options, plan.reason, fixed)
    if plan.solver == "end factors":
        return _by_end_factors(measure, n, [measure.support.index(x) for x in fixed], options)
    matrix = _centred_rows(plan, measure, n, options)
    return nodes_by_last_row(measure, matrix, fixed, planned_spectrum, options, plan.reason)


def nodes_with_extension(measure: Measure, n: int, options: Options) -> Nodes:
    """The 2n + 1 nodes of a Kronrod rule."""
    plan = planner.plan_kronrod(measure, rows_needed(n), options)
    if known := measure.known_rows:
        return known_rows.nodes_with_extension(measure, known, n, options, plan.reason)

    def extend(nodes: int) -> Nodes:
        matrix = _centred_rows(plan, measure, rows_needed(nodes // 2), options)
        return kronrod_nodes(measure, matrix, nodes // 2, options, plan.reason)

    return with_forecast(extend, 2 * n + 1, plan.reason)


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
            with may_decline():
                return end_weight_by_series(measure.pieces[0], side, n)
        end = measure.support[side]
        if plan.solver == "multilevel":
            found = end_weight_from_multilevel(end, side, _by_multilevel(plan, measure, n, options, True))
        else:
            found = end_weight_from_rows(end, side, _whole_matrix(plan, measure, n, options))
        return found._replace(reason=plan.reason)

    return execute(planner.plan_end_weight(measure, n, options), n, solve)


def polynomial_values(measure: Measure, n: int, x: Array, wanted: Wanted, options: Options) -> Array:
    """Of degree n, at the one-dimensional x."""

    def solve(plan: Plan) -> Array:
        if plan.solver == "series":
            with may_decline():
                return values_by_series(series_at(measure.pieces[0], n), x, wanted)
        require_memory(8 * n, "no Riemann-Hilbert solver applies here, so ask for a lower degree")
        return values_from_rows(polynomial_rows(measure, n + 1, options, plan.rows), measure.sole_piece, x, wanted)

    plan = planner.plan_values(measure, n, options)
    if known := measure.known_rows:
        return values_from_rows(
            known_rows.matrix_for_degree(known, n, wanted.kind == "monic", options), None, x, wanted
        )
    measure.require_degree(n + 1)
    return execute(plan, n, solve)


def _rows(
    plan: Plan, measure: Measure, start: int, stop: int, options: Options, with_mass: bool = True
) -> JacobiMatrix:
    measure.require_degree(stop)
    if plan.solver not in RIEMANN_HILBERT:  # its fallback is tried for the head, which is then all of the rows
        return _joined_rows(plan, measure, start, stop, options, with_mass)
    return execute(plan, stop, lambda plan: _joined_rows(plan, measure, start, stop, options, with_mass))


def _joined_rows(
    plan: Plan, measure: Measure, start: int, stop: int, options: Options, with_mass: bool
) -> JacobiMatrix:
    """Stretches from the Riemann-Hilbert solvers as far down as they go, and a head from one that starts at row 0."""
    stretches, head_plan = _stretches(plan, measure, start, stop, options)
    error = max((stretch.error for stretch in stretches), default=0.0)
    require_error(plan, error)
    boundary = stretches[-1].first if stretches else stop
    if boundary > start:
        head = _direct_rows(head_plan, measure, min(boundary + plan.overlap, stop), options)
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
            raise DeclinedError(f"the Riemann-Hilbert rows differ from the Stieltjes procedure's by {mismatch:.0e}")
        error = max(error, mismatch)
    methods = _methods(head, start, boundary, stretches)
    reason = "" if methods == (("series", start, stop),) else head.reason or head_plan.reason
    return JacobiMatrix(0.0, a, b, head.log_mass, error, start, methods, reason)


def _stretches(plan: Plan, measure: Measure, start: int, stop: int, options: Options) -> tuple[list[Stretch], Plan]:
    """In descending order; and the plan for the rows below them, with the first reason why any solver stopped."""
    stretches: list[Stretch] = []
    reason, is_named = plan.reason, plan.fallback is None
    while plan.solver in RIEMANN_HILBERT and plan.rows:
        if stop > (lowest := max(start, plan.lowest)):
            sampler = _sampler(plan, measure, options)
            if is_named:
                with may_decline(" (recurrence can skip the first rows, with start=)"):
                    stretches += every_row(sampler, lowest, stop, options.target)
            else:
                found, failure = descend(sampler, lowest, stop, options.target)
                stretches, reason = stretches + found, reason or failure
            stop = stretches[-1].first if stretches else stop
        plan = plan.rows
    return stretches, plan._replace(reason=reason) if reason else plan


def _sampler(plan: Plan, measure: Measure, options: Options) -> Sampler:
    if plan.solver == "series":
        return SeriesSampler(measure.pieces[0], options)
    return CollocationSampler(measure.pieces[0], options, plan.most_terms)


def _direct_rows(plan: Plan, measure: Measure, n: int, options: Options) -> JacobiMatrix:
    """Rows 0 to n - 1 from a solver that makes them in order, measured from the weight's centre."""

    def solve(plan: Plan) -> JacobiMatrix:
        if plan.solver == "multilevel":
            matrix = _by_multilevel(plan, measure, n, options, wants_nodes=False).rows
        elif plan.solver == "rotations":
            _announce_rotations(measure, n, plan.reason)
            matrix = rows_by_rotations(measure.discretised(n, options), n, options)
        elif known := measure.known_rows:
            matrix = known_rows.matrix(known, n, options)
        else:
            matrix = _by_stieltjes(measure, n, options, plan.reason).rows
        return replace(matrix, methods=((plan.solver, 0, n),), reason=plan.reason)

    return execute(plan, n, solve)


def _by_stieltjes(measure: Measure, n: int, options: Options, reason: str) -> StieltjesRows:
    return with_forecast(lambda size: stieltjes_rows(measure.pieces[0], size, options), n, reason)


def _announce_rotations(measure: Measure, n: int, reason: str) -> None:
    announce(seconds_of_rotations(measure.atoms, len(measure.pieces), n), n, reason)


def _by_multilevel(plan: Plan, measure: Measure, n: int, options: Options, wants_nodes: bool) -> MultilevelRows:
    with may_decline():
        found = multilevel_rows(measure.pieces[0], n, options, wants_nodes)
    require_error(plan, found.rows.error, found.loss)
    return found


def _methods(head: JacobiMatrix, start: int, boundary: int, stretches: list[Stretch]) -> Methods:
    """Neighbouring stretches of one solver are joined."""
    runs: list[tuple[str, int, int]] = [(head.methods[0][0], start, boundary)] if boundary > start else []
    for stretch in reversed(stretches):
        first = runs.pop()[1] if runs and runs[-1][0] == stretch.solver else stretch.first
        runs.append((stretch.solver, first, stretch.stop))
    return tuple(runs)
