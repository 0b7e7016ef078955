"""The Christoffel function 1 / sum_{k<n} p_k^2 at an end, which is the weight there in the n-node Radau rule."""

from typing import NamedTuple

import numpy as np

from rhcore._jacobi.last_row import monic_ratios
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, Real
from rhcore._piece.piece import Piece
from rhcore._polynomials.asymptotic import AsymptoticPolynomial
from rhcore._riemann_hilbert.series import series_at
from rhcore._stieltjes.rows import StieltjesRows


class EndWeight(NamedTuple):
    log_weight: Real
    error: float
    reason: str = ""  # why the series solver did not find it


def end_weight_by_series(piece: Piece, side: int, n: int) -> EndWeight:
    """By the Christoffel-Darboux formula the sum is q_{n-1}(end) sqrt(p_{n-1}(end) p_n(end) sqrt(b_n)), up to sign.

    Here q is orthonormal for w times the distance from the end.
    """
    end = np.array([piece.support[side]])
    solutions = series_at(piece, n - 1), series_at(piece.times_distance([side]), n - 1), series_at(piece, n)
    values = [AsymptoticPolynomial(solution).values(end) for solution in solutions]
    p_before, q, p = (EXTENDED(value.log_scale[0]) + np.log(abs(value.mantissa[0])) for value in values)
    total = q + (p_before + p + np.log(solutions[2].coefficients().b[0]) / 2) / 2
    return EndWeight(-total, EPS * (16 + abs(float(total))) + float(solutions[0].error[0]))


def end_weight_from_rows(end: float, side: int, found: StieltjesRows) -> EndWeight:
    rows = found.rows
    edge_rows = found.job.edge_rows(abs(end) if found.piece.is_even else end)
    if edge_rows is None:
        return end_weight_by_recurrence(end, side, rows)
    log_weight, error = end_weights_from_edge_rows(edge_rows, rows.log_mass, rows.error)
    return EndWeight(EXTENDED(log_weight), float(error))


def end_weights_from_edge_rows(edge_rows: Array, log_mass: Array | Real, error: Array | float) -> tuple[Array, Array]:
    """The log weight and its error, along any leading axes, from rows that have this mass and error.

    With the c_k of the even measure in sqrt|x - end|, p_k(end)^2 / p_{k-1}(end)^2 = c_{2k-1} / c_{2k}. That has no
    cancellation, whereas the recurrence loses n^2 rounding errors at an end where the zeros crowd.
    """
    n = edge_rows.shape[-1] // 2
    log_weight = _log_christoffel(edge_rows[..., 1:-1:2].astype(EXTENDED) / edge_rows[..., 2::2])
    own = 2 * error + EPS * (4 + n / 2 + abs(log_weight))
    return log_weight + log_mass, (own + _rounding(log_weight, log_mass, n)).astype(float)


def end_weight_by_recurrence(end: float, side: int, rows: JacobiMatrix) -> EndWeight:
    """For an end that the weight does not reach."""
    offset = EXTENDED(end) - rows.centre
    step = rows.error * (abs(offset) + abs(rows.a[-1])) * (1 if side else -1)
    log_weight, moved = (
        _log_christoffel(1 / (np.sqrt(rows.b[1:].astype(EXTENDED)) * monic_ratios(rows.a, rows.b, x)[1:]) ** 2)
        for x in (offset, offset + step)
    )
    error = abs(moved - log_weight) + rows.error * len(rows) + _rounding(log_weight, rows.log_mass, len(rows))
    return EndWeight(EXTENDED(log_weight + rows.log_mass), float(error))


def _rounding(log_weight: Array, log_mass: Array | Real, n: int) -> Array:
    return EXTENDED_EPS * (abs(log_weight) * n**0.5 + abs(log_mass))


def _log_christoffel(growth: Array) -> Array:
    """-log sum p_k^2 for unit mass, from the ratios p_k^2 / p_{k-1}^2 along the last axis."""
    logs = np.cumsum(np.log(growth), axis=-1)
    top = logs.max(axis=-1, initial=0)
    return -top - np.log(np.exp(-top) + np.exp(logs - top[..., None]).sum(axis=-1))
