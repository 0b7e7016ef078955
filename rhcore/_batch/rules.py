"""The Gauss, Radau and Lobatto rules of a batch."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._batch.compiled import solve
from rhcore._batch.moments import rules_of_moments
from rhcore._batch.one_by_one import one_by_one
from rhcore._kernels.weights import weigh_members
from rhcore._measure.batch import Batch, FormulaBatch
from rhcore._measure.measure import Measure
from rhcore._measure.moments import MomentBatch
from rhcore._nodes.nodes import LARGEST_ROUNDING, LEAST_MATCHED_MASS
from rhcore._nodes.rule import Rule
from rhcore._numeric import EXTENDED, LOG_LARGEST, Array
from rhcore._plan.planner import plan_batch_of_rules
from rhcore._polynomials.christoffel import end_weights_from_edge_rows
from rhcore._threads import run_tasks

_COLUMNS = ("nodes", "weights", "log_weights", "scaled_weights")
_DOUBLES_PER_NODE = 28
_NODES_PER_TASK = 2**13


class _Listed(NamedTuple):
    """Those of ListedNodes as [member, node], with the log mass and the error of each member, if it `is_solved`."""

    origins: Array
    offsets: Array
    log_weights: Array
    potential: Array
    log_mass: Array
    error: Array
    is_solved: Array


def batch_of_rules(
    batch: Batch,
    n: int,
    fixed: Sequence[float],
    options: Options,
    normalize: bool,
    single: Callable[[Measure, Options], Rule],
) -> Rule:
    """n nodes in all, of which the ascending `fixed` are given. `single` makes that rule for one member."""
    if isinstance(batch, MomentBatch):
        return rules_of_moments(batch, n, fixed, options, normalize, single)
    assert isinstance(batch, FormulaBatch)
    require_memory(_DOUBLES_PER_NODE * n * batch.size, "ask for fewer nodes, or take the batch a part at a time")
    columns, errors = np.empty((len(_COLUMNS), batch.size, n)), np.empty(batch.size)
    is_left, methods, reason = np.ones(batch.size, bool), set[str](), ""
    if batch.template and (plan := plan_batch_of_rules(batch.stand_in, n, fixed, options)):
        sides = [batch.support.index(x) for x in fixed]
        listed = _with_ends(batch, n, sides, options) if sides else _free_nodes(batch, n, sides, options)
        arrays, error, is_good = _weighted(listed, normalize, options)
        done = batch.template.usual[is_good]
        if done.size == batch.size:
            columns, errors = arrays, error
        else:
            columns[:, done], errors[done] = arrays[:, is_good], error[is_good]
        is_left[done] = False
        if done.size:
            methods.add(plan.solver)
            reason = plan.reason
    left = np.flatnonzero(is_left).tolist()
    for number, rule in zip(left, one_by_one(batch, left, n, options, single), strict=True):
        columns[:, number], errors[number] = [getattr(rule, name) for name in _COLUMNS], rule.error
        methods, reason = methods | {rule.method}, reason or rule.reason
    nodes, weights, logs, scaled = columns.reshape(len(_COLUMNS), *batch.shape, n)
    method = ", ".join(sorted(methods))
    return Rule(
        nodes, weights, logs, scaled, errors.reshape(batch.shape), method, reason=reason, weight_name=batch.name
    )


def _free_nodes(batch: FormulaBatch, n: int, sides: list[int], options: Options) -> _Listed:
    """The Gauss nodes of w times the distance to these ends, with the weights that they have in a rule for w."""
    found = solve(batch, n, options, times_distance=sides, wants_nodes=True)
    log_weights, potential = found.log_weights, found.potential
    for side in sides:
        log_distance = np.log(abs(batch.stand_in.pieces[0].distance(side, found.origins, found.offsets)))
        log_weights, potential = log_weights - log_distance, potential + log_distance
    return _Listed(
        found.origins, found.offsets, log_weights, potential, found.log_mass, found.node_error, found.is_solved
    )


def _with_ends(batch: FormulaBatch, n: int, sides: list[int], options: Options) -> _Listed:
    """With two fixed ends, each has its Radau weight for w times the distance from the other, over that distance."""
    ends, free = [batch.support[side] for side in sides], _free_nodes(batch, n - len(sides), sides, options)
    first_row = solve(batch, 1, options, ends=ends)
    log_length = np.log(EXTENDED(ends[-1]) - ends[0]) if len(sides) > 1 else 0
    parts: list[Sequence[Array]] = [free[:4]]
    error, is_solved = free.error, free.is_solved & first_row.is_solved
    for column, side in enumerate(sides):
        others = [other for other in sides if other != side]
        found = solve(batch, n - len(others), options, times_distance=others, edge=ends[column])
        log_weight, own_error = end_weights_from_edge_rows(found.edge_rows, found.log_mass, found.row_error)
        zeros = np.zeros(len(log_weight))
        at_end = zeros + ends[column], zeros, log_weight - log_length, first_row.potential_at_ends[:, column]
        parts.insert(side * len(parts), [values[:, None] for values in at_end])
        error, is_solved = np.maximum(error, own_error), is_solved & found.is_solved
    origins, offsets, log_weights, potential = (np.hstack(each) for each in zip(*parts, strict=True))
    return _Listed(origins, offsets, log_weights, potential, first_row.log_mass, error + first_row.row_error, is_solved)


def _weighted(listed: _Listed, normalize: bool, options: Options) -> tuple[Array, Array, Array]:
    """The columns and the errors, as `rule_from_logs` makes those of one rule; and which members need nothing more.

    A mass that is out of range, or an error above the limit, is for the path of a single weight to report.
    """
    log_mass, n = np.zeros_like(listed.log_mass) if normalize else listed.log_mass, listed.offsets.shape[1]
    uncertainty = np.minimum(listed.error, LARGEST_ROUNDING)
    arrays, size = (*listed[:4], log_mass - listed.log_mass, log_mass, uncertainty), _NODES_PER_TASK // n + 1

    def weigh_from(first: int) -> tuple[Array, Array]:
        return weigh_members(*(each[first : first + size] for each in arrays))

    tables, misses = zip(*run_tasks(weigh_from, range(0, max(len(log_mass), 1), size), options.workers), strict=True)
    columns, error = np.concatenate(tables, axis=1), np.maximum(listed.error, np.concatenate(misses))
    is_good = listed.is_solved & (log_mass > LEAST_MATCHED_MASS) & (log_mass < LOG_LARGEST) & (error <= options.limit)
    return columns, error, is_good
