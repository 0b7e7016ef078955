"""The Christoffel function 1 / sum_{k<n} p_k^2 at an end, which is the weight there in the n-node Radau rule."""

from typing import NamedTuple

import numpy as np

from rhcore._arguments import Options
from rhcore._jacobi.last_row import monic_ratios
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, Real, log_sum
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


def end_weight_from_rows(end: float, side: int, found: StieltjesRows, options: Options) -> EndWeight:
    """With the c_k of the even measure in sqrt|x - end|, p_k(end)^2 / p_{k-1}(end)^2 = c_{2k-1} / c_{2k}.

    That has no cancellation, whereas the recurrence loses n^2 rounding errors at an end where the zeros crowd. It is
    left for an end that the weight does not reach.
    """
    rows, n = found.rows, len(found.rows)
    edge_rows = found.edge_rows(abs(end) if found.half else end, options.workers)
    if edge_rows is not None:
        log_weight = _log_christoffel(edge_rows[1:-1:2].astype(EXTENDED) / edge_rows[2::2])
        error = 2 * rows.error + EPS * (4 + n / 2 + abs(float(log_weight)))
    else:
        offset = EXTENDED(end) - rows.centre
        step = rows.error * (abs(offset) + abs(rows.a[-1])) * (1 if side else -1)
        log_weight, moved = (
            _log_christoffel(1 / (np.sqrt(rows.b[1:].astype(EXTENDED)) * monic_ratios(rows.a, rows.b, x)[1:]) ** 2)
            for x in (offset, offset + step)
        )
        error = abs(float(moved - log_weight)) + rows.error * n
    rounding = EXTENDED_EPS * (abs(float(log_weight)) * n**0.5 + abs(float(rows.log_mass)))
    return EndWeight(log_weight + rows.log_mass, error + rounding)


def _log_christoffel(growth: Array) -> Real:
    """-log sum p_k^2 for unit mass, from the ratios p_k^2 / p_{k-1}^2."""
    return -log_sum(np.append(0, np.cumsum(np.log(growth))))
