"""The Christoffel function at one point, which is the weight of a node fixed there."""

from typing import Any

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import MethodError
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array
from rhcore._polynomials.asymptotic import AsymptoticPolynomial
from rhcore._polynomials.values import RECURRENCE_ALONE
from rhcore._recurrence.centred import centred_rows
from rhcore._recurrence.plan import refused
from rhcore._recurrence.stieltjes import stieltjes_rows
from rhcore._riemann_hilbert.series import series_at
from rhcore._weight.density import Density
from rhcore._weight.discrete import log_sum


def _ratios(a: Array, b: Array, x: Any) -> Array:
    """pi_{k-1}(x) / pi_k(x) for each row k, in extended precision. A zero of pi_k is moved by less than rounding."""
    gaps, ratios = x - a.astype(EXTENDED), np.zeros(len(a), EXTENDED)
    for k in range(1, len(a)):
        ratios[k] = 1 / (gaps[k - 1] - b[k - 1] * ratios[k - 1] or EPS**2 * np.sqrt(EXTENDED(b[k])))
    return ratios


def last_ratio(a: Array, b: Array, x: Any) -> Any:
    """pi_{n-2}(x) / pi_{n-1}(x) for n rows."""
    return _ratios(a, b, x)[-1]


def _log_christoffel(growth: Array) -> Any:
    """-log sum p_k^2 for unit mass, from the ratios p_k^2 / p_{k-1}^2."""
    return -log_sum(np.append(0, np.cumsum(np.log(growth))))


def log_end_weight(density: Density, side: int, n: int, options: Options) -> tuple[Any, float]:
    """The log weight, and its error, of the end node of the n-node Radau rule: -log sum_{k<n} p_k(end)^2.

    At high degree that sum is p(end) q(end) times the ratio of their leading coefficients, where p and q have
    degree n - 1 and belong to w and to w times the distance from the end.
    """
    end = np.array([density.support[side]])
    if options.method == "series" or (options.method == "auto" and n > RECURRENCE_ALONE):
        try:
            solutions = (
                series_at(density, n - 1),
                series_at(density.times_distance([side]), n - 1),
                series_at(density, n),
            )
        except MethodError as error:
            if options.method == "series":
                raise refused("series", error) from None
        else:
            found = [AsymptoticPolynomial(solution).values(end)[0] for solution in solutions]
            logs = [EXTENDED(value.log_scale[0]) + np.log(abs(value.mantissa[0])) for value in found]
            total = logs[1] + (logs[0] + logs[2] + np.log(solutions[2].coefficients().b[0]) / 2) / 2
            return -total, EPS * (16 + abs(float(total))) + float(solutions[0].error[0])
    return _log_end_weight_from_rows(density, side, n, options)


def _log_end_weight_from_rows(density: Density, side: int, n: int, options: Options) -> tuple[Any, float]:
    """With the c_k of the even measure in sqrt|x - end|, p_k(end)^2 / p_{k-1}(end)^2 = c_{2k-1} / c_{2k}.

    That has no cancellation, whereas the recurrence loses n^2 rounding errors at an end where the zeros crowd. It is
    left for an end that the weight does not reach.
    """
    end, edge_rows = density.support[side], None
    if options.method == "collocation":
        rows = centred_rows(density, n, options)
    else:
        discretised = stieltjes_rows(density, n, options)
        rows, edge_rows = (
            discretised.rows,
            discretised.edge_rows(abs(end) if discretised.half else end, options.workers),
        )
    if edge_rows is not None:
        log_weight = _log_christoffel(edge_rows[1:-1:2].astype(EXTENDED) / edge_rows[2::2])
        error = 2 * rows.error + EPS * (4 + n / 2 + abs(float(log_weight)))
    else:
        offset = EXTENDED(end) - rows.centre
        step = rows.error * (abs(offset) + abs(rows.a[-1])) * (1 if side else -1)
        log_weight, moved = (
            _log_christoffel(1 / (np.sqrt(rows.b[1:].astype(EXTENDED)) * _ratios(rows.a, rows.b, x)[1:]) ** 2)
            for x in (offset, offset + step)
        )
        error = abs(float(moved - log_weight)) + rows.error * n
    rounding = EXTENDED_EPS * (abs(float(log_weight)) * n**0.5 + abs(float(rows.log_mass)))
    return log_weight + rows.log_mass, error + rounding
