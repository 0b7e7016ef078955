"""The rows of a batch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._batch.compiled import solve
from rhcore._batch.moments import compiled_rows
from rhcore._batch.one_by_one import one_by_one
from rhcore._jacobi.matrix import Methods
from rhcore._measure.batch import Batch, FormulaBatch
from rhcore._measure.measure import Measure
from rhcore._measure.moments import MomentBatch
from rhcore._numeric import LOG_LARGEST, LOG_SMALLEST, Array
from rhcore._plan.planner import Plan, plan_batch_of_rows, plan_known_rows

_DOUBLES_PER_ROW = 6


class Rows(NamedTuple):
    """The fields of a Recurrence. For a batch the first four have its axes in front."""

    a: Array
    b: Array
    log_mass: Any
    error: Any
    methods: Methods
    reason: str


def batch_of_rows(
    batch: Batch, start: int, n: int, options: Options, normalize: bool, single: Callable[[Measure, Options], Rows]
) -> Rows:
    """Rows start to n - 1. `single` makes them for one member."""
    way_out = "ask for fewer rows, or take the batch a part at a time"
    require_memory(2 * (n - start) * batch.size, way_out)
    (a, b), (log_mass, errors) = np.empty((2, batch.size, n - start)), np.empty((2, batch.size))
    is_left, methods, reason = np.ones(batch.size, bool), set[tuple[str, int, int]](), ""
    plan: Plan | None
    if isinstance(batch, MomentBatch):
        plan = plan_known_rows("moments", options)
        every_a, every_b, log_mass, errors, is_done = compiled_rows(batch, n, options, normalize)
        a[:], b[:], is_left = every_a[:, start:], every_b[:, start:], ~is_done
        methods, reason = {(plan.solver, start, n)}, plan.reason
    elif (
        isinstance(batch, FormulaBatch) and batch.template and (plan := plan_batch_of_rows(batch.stand_in, n, options))
    ):
        require_memory(_DOUBLES_PER_ROW * n * batch.size, way_out)
        found = solve(batch, n, options)
        own_mass = np.zeros_like(found.log_mass) if normalize else found.log_mass
        found.b[:, 0] = np.exp(own_mass)
        is_good = found.is_solved & (own_mass > LOG_SMALLEST) & (own_mass < LOG_LARGEST)  # the others need a warning
        done = batch.template.usual[is_good]
        a[done], b[done] = found.a[is_good, start:] + found.centre[is_good, None], found.b[is_good, start:]
        log_mass[done], errors[done], is_left[done] = own_mass[is_good], found.row_error[is_good], False
        if done.size:
            methods.add((plan.solver, start, n))
            reason = plan.reason
    left = np.flatnonzero(is_left).tolist()
    for number, rows in zip(left, one_by_one(batch, left, n, options, single), strict=True):
        a[number], b[number], log_mass[number], errors[number] = rows[:4]
        methods, reason = methods | {*rows.methods}, reason or rows.reason
    a, b = (rows.reshape(*batch.shape, n - start) for rows in (a, b))
    in_order = tuple(sorted(methods, key=lambda run: run[::-1]))
    return Rows(a, b, log_mass.reshape(batch.shape), errors.reshape(batch.shape), in_order, reason)
