"""Runs the multilevel procedure on a piece, and adds up its errors."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._errors import MethodError, report_progress
from rhcore._jacobi.matrix import JacobiMatrix, distance_between
from rhcore._kernels import multilevel
from rhcore._machine import default_workers
from rhcore._multilevel.fitted_panels import fitted_panels
from rhcore._multilevel.layout import Layout, lay_out
from rhcore._multilevel.panels import NO_POINTS
from rhcore._multilevel.table_panels import guessed_rows, table_panels
from rhcore._numeric import EPS, Array
from rhcore._piece.piece import Piece
from rhcore._stieltjes.rows import stieltjes_rows

HEAD_ROWS = multilevel.LEAF + 1
_DOUBLES_PER_ROW = 80, 300  # on an interval, and where the weight has to fade out
_ROUNDINGS = 32  # that the first rows have, however few they are
_ROUNDINGS_PER_ROW_WITH_GAPS = 0.25
_ERROR_PER_MISMATCH = 3  # only one row in a leaf is made twice
_MOST_THREADS = 64
_PANELS_WORTH_A_THREAD = 8192  # or several leaves of rows; less is done before a thread has paid for its start


@dataclass(frozen=True, eq=False, repr=False)
class MultilevelRows:
    """The rows, with what it takes to place the kernel's `nodes` and `ends`, if those were asked for.

    Their weights are for unit mass.
    """

    rows: JacobiMatrix
    nodes: Array
    ends: Array
    layout: Layout
    weight_error: float  # what a Gauss weight has beyond the rounding of its polynomials
    loss: float  # the part of the rows' error that the procedure has made
    phase_error: float  # the part of the rows' error that is a shift of the edges by a rounding


def multilevel_rows(piece: Piece, n: int, options: Options, wants_nodes: bool = False) -> MultilevelRows:
    """Rows 0 to n - 1. Except for a table, the Stieltjes procedure makes the first few too, as a check."""
    piece.require_moments(n)
    survey, window = piece.survey, piece.survey.window(2 * n + 1)
    require_memory(_DOUBLES_PER_ROW[window != piece.support] * n, "ask for fewer rows, or use an analytic weight")
    if any(survey.goes_on[side] and window[side] == survey.limits[side] for side in (0, 1)):
        raise MethodError("the weight cannot be evaluated as far out as the polynomials may reach")
    if segments := piece.potential.segments:
        panels, points = table_panels(piece, segments), NO_POINTS
        head = guessed_rows(piece, panels, min(n + 1, HEAD_ROWS))
    else:
        first = stieltjes_rows(piece, min(n + 1, HEAD_ROWS), options)
        piece, head = first.piece, first.rows.about(piece.centre)
        if potential := piece.potential.with_breakpoints_in(window):
            piece = piece.with_potential(potential)
        panels, points = fitted_panels(piece, window, n + 1)
    layout = lay_out(piece, panels, points, window, n, head.log_mass, piece.is_even and not wants_nodes)
    rows, report, nodes, ends = _run(layout, head, n, wants_nodes, options.workers)
    if piece.is_even:
        rows.a[:] = 0
    # Across a gap the rows oscillate at a frequency that the edges fix, so the rounding of those adds up in the phase.
    phase_error = EPS * _ROUNDINGS_PER_ROW_WITH_GAPS * report["last_gap"]
    loss = _ERROR_PER_MISMATCH * report["mismatch"]
    error = loss + report["noise"] + _ROUNDINGS * EPS + phase_error
    rows = replace(rows, error=error) if segments else _with_head(rows, head, error, survey.scale)
    weight_error = panels.local_noise(n) + _ERROR_PER_MISMATCH * report["edge_error"]
    to_unit_mass = float(np.exp(head.log_mass - rows.log_mass))  # the kernel has seen the weight over the head's mass
    for found in (nodes, ends):
        found["mantissa"] *= to_unit_mass
    return MultilevelRows(rows, nodes, ends, layout, weight_error, loss, phase_error)


def _run(
    layout: Layout, guess: JacobiMatrix, n: int, wants_nodes: bool, workers: int | None
) -> tuple[JacobiMatrix, "multilevel.Report", Array, Array]:
    a, root_b = np.zeros((2, n + 1))
    a[: len(guess)], root_b[1 : len(guess)] = guess.a, guess.root_b[1:]

    def report_rows(done: int) -> None:
        report_progress("multilevel procedure", done / n)

    weight = layout.roots, layout.panels, layout.atoms, layout.series, layout.is_half
    is_short = n <= multilevel.LEAF and len(layout.panels) < _PANELS_WORTH_A_THREAD
    threads = 1 if is_short else min(workers or default_workers(), _MOST_THREADS)
    try:
        report, nodes, ends = multilevel.run(*weight, a, root_b, wants_nodes, threads, report_rows)
    except ArithmeticError as error:
        raise MethodError(f"the multilevel procedure gives up, as {error}") from None
    rows = JacobiMatrix(
        guess.centre, a[:n], np.concatenate([[1], root_b[1:n] ** 2]), guess.log_mass + report["log_mass"], 0.0
    )
    return rows, report, nodes, ends


def _with_head(rows: JacobiMatrix, head: JacobiMatrix, error: float, scale: float) -> JacobiMatrix:
    """The Stieltjes procedure's rows and mass are the better of the two."""
    count = min(len(head), len(rows))
    own, other = (replace(each, a=each.a[:count], b=each.b[:count]) for each in (rows, head))
    error = max(error, head.error + distance_between(own, other, scale))
    rows.a[:count], rows.b[:count] = other.a, other.b
    return replace(rows, log_mass=head.log_mass, error=error)
