"""Runs the compiled path on the usual members of a batch, on all cores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options
from rhcore._kernels.piece import Job
from rhcore._measure.batch import FormulaBatch
from rhcore._numeric import EXTENDED, Array
from rhcore._threads import run_tasks

_ROWS_PER_TASK, _ROWS_AS_COSTLY_AS_A_SURVEY = 2048, 10  # a task then takes some milliseconds


@dataclass(frozen=True, eq=False, repr=False)
class Solved:
    """A row for each usual member, which holds nothing unless it `is_solved`.

    The first five are those of a JacobiMatrix, and the next five those of ListedNodes; the last two are the rows of the
    even measure in the root of the distance from an end, and -log w at each of the `ends`. What is not wanted has no
    columns.
    """

    is_solved: Array
    a: Array
    b: Array
    centre: Array
    log_mass: Array
    row_error: Array
    origins: Array
    offsets: Array
    log_weights: Array
    potential: Array
    node_error: Array
    edge_rows: Array
    potential_at_ends: Array
    ends: Array


def solve(
    batch: FormulaBatch,
    n: int,
    options: Options,
    *,
    times_distance: Sequence[int] = (),
    wants_nodes: bool = False,
    edge: float = math.nan,
    ends: Sequence[float] = (),
) -> Solved:
    """n rows of each usual member, times the distance to its lower end (0), its upper end (1) or both."""
    template = batch.template
    assert template is not None
    piece = batch.stand_in.pieces[0]
    members = replace(template.members, exponents=template.members.exponents + np.isin((0, 1), times_distance))
    count, nodes = len(template.usual), n * wants_nodes

    def room(*columns: int, kind: type = float) -> Array:
        return np.ones((count, *columns), kind)

    rows = room(n), room(n), room(), room(kind=EXTENDED), room()
    listed = room(nodes), room(nodes, kind=EXTENDED), room(nodes, kind=EXTENDED), room(nodes, kind=EXTENDED), room()
    at_ends = room(0 if math.isnan(edge) else 2 * n), room(len(ends), kind=EXTENDED), np.array(ends, float)
    out = Solved(np.zeros(count, bool), *rows, *listed, *at_ends)
    is_even, size = piece.is_even and len(times_distance) != 1, _ROWS_PER_TASK // (n + _ROWS_AS_COSTLY_AS_A_SURVEY) + 1

    def solve_from(first: int) -> None:
        job = Job(piece, None, is_even, options.target, options.limit)
        job.solve_members(members, out, first, min(first + size, count), abs(edge) if is_even else edge)

    run_tasks(solve_from, range(0, count, size), options.workers, "batch")
    return out
