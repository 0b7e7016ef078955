"""The rows and rules of a batch of moments: the kernel for all members, and the path of one weight for those left."""

from collections.abc import Callable, Sequence

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._batch.one_by_one import one_by_one
from rhcore._measure.measure import Measure
from rhcore._measure.moments import MomentBatch
from rhcore._moments.sources import too_little_data
from rhcore._moments.table import MOST_COMPILED_NODES
from rhcore._nodes.rule import Rule
from rhcore._numeric import LOG_SMALLEST, Array
from rhcore._plan.planner import plan_known_rows


def rules_of_moments(
    batch: MomentBatch,
    n: int,
    fixed: Sequence[float],
    options: Options,
    normalize: bool,
    single: Callable[[Measure, Options], Rule],
) -> Rule:
    plan, table = plan_known_rows("moments", options), batch.table
    _require_moments(batch, 2 * n - len(fixed), (table.count + len(fixed)) // 2)
    require_memory(4 * n * batch.size, "take the batch a part at a time")
    if n <= MOST_COMPILED_NODES:
        columns, errors, is_done = table.rules(n, fixed, normalize, options)
    else:
        columns, errors, is_done = np.empty((3, batch.size, n)), np.empty(batch.size), np.zeros(batch.size, bool)
    left, methods = np.flatnonzero(~is_done).tolist(), {"golub-welsch"} if is_done.any() else set()
    for number, rule in zip(left, one_by_one(batch, left, n, options, single), strict=True):
        columns[:, number], errors[number] = (rule.nodes, rule.weights, rule.log_weights), rule.error
        methods.add(rule.method)
    nodes, weights, logs = columns.reshape(3, *batch.shape, n)
    method = ", ".join(sorted(methods))
    return Rule(nodes, weights, logs, None, errors.reshape(batch.shape), method, None, plan.reason, batch.name)


def compiled_rows(batch: MomentBatch, n: int, options: Options, normalize: bool) -> tuple[Array, ...]:
    """a, b, the log masses and the errors of all members, and which of them need nothing more."""
    _require_moments(batch, 2 * n, batch.table.count // 2)
    require_memory(4 * n * batch.size, "take the batch a part at a time")
    a, b, errors, is_done = batch.table.rows(n, options)
    if not normalize:
        b[:, 0] = batch.table.high[:, 0]
    log_mass = np.log(b[:, 0])
    return a, b, log_mass, errors, is_done & (log_mass > LOG_SMALLEST)


def _require_moments(batch: MomentBatch, count: int, largest: int) -> None:
    if count > batch.table.count:
        raise too_little_data("moments", count, batch.table.count, largest)
