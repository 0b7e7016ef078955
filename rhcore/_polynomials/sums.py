"""Sums and tables of the orthonormal polynomials p_k of a Jacobi matrix that starts at row 0 and is measured from 0."""

from math import factorial

import numpy as np

from rhcore._errors import AccuracyError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels import polynomials
from rhcore._numeric import EXTENDED, LOG_2, Array, Real, split_exponential
from rhcore._piece.piece import Piece
from rhcore._polynomials.scaled import in_range, log_root_weight, times_power_of_two, times_root_weight
from rhcore._threads import run_tasks

_STEPS_PER_TASK = 2**22  # a few milliseconds
_POINTS_PER_TASK = (32, 2**14)  # one block of the vector loop, and what stays in the cache
_ENTRIES_AT_ONCE = 2**20
_LOST_ORTHOGONALITY = 1e-6


def clenshaw_sum(
    rows: JacobiMatrix, c: Array, x: Array, order: int, piece: Piece | None, workers: int | None, log_factor: Real = 0.0
) -> Array:
    """exp(log_factor) times a derivative of sum c[k] p_k at the points x. With a piece, of that sum times sqrt(w)."""
    power = int(np.frexp(abs(c).max())[1])
    unit, result = np.ldexp(c, -power), np.empty(x.shape, x.dtype)
    constant = log_factor + power * LOG_2 - rows.log_mass / 2
    size = int(np.clip(_STEPS_PER_TASK // (len(c) * (order + 1)) // 32 * 32, *_POINTS_PER_TASK))

    def evaluate(first: int) -> None:
        at = x[first : first + size]
        taylor, exponent = polynomials.clenshaw(rows.a, rows.root_b, unit, at, order)
        if piece is None:
            mantissa = taylor[order]
            factor, shift = split_exponential(constant + np.log(EXTENDED(factorial(order))))
        else:
            mantissa = times_root_weight(piece, at, [row * factorial(k) for k, row in enumerate(taylor)])
            factor, shift = split_exponential(constant + log_root_weight(piece, at))
        result[first : first + size] = times_power_of_two(mantissa * factor, exponent + shift)

    in_parallel = len(x) * len(c) > _STEPS_PER_TASK and (piece is None or piece.potential.is_formula)
    run_tasks(evaluate, range(0, len(x), size), workers if in_parallel else 1)
    return result


def slices_of_a_table(points: int, n: int) -> list[slice]:
    size = _ENTRIES_AT_ONCE // n + 1
    return [slice(first, first + size) for first in range(0, points, size)]


def coefficients_by_table(rows: JacobiMatrix, x: Array, log_roots: Array, values: Array, workers: int | None) -> Array:
    """At [s, k], the sum of values[s, j] p_k(x[j]) exp(log_roots[j]), over Gauss nodes and their weights' roots."""
    total = np.zeros((len(values), len(rows)))
    for part in slices_of_a_table(len(x), len(rows)):
        table = table_of_values(rows, x[part], log_roots[part], workers)
        lengths = np.sqrt(np.einsum("ik,ik->i", table, table))
        if not abs(lengths - 1).max() < _LOST_ORTHOGONALITY:
            raise AccuracyError(
                "the recurrence is unstable at these nodes, as near a discrete measure's last degree; use a lower n"
            )
        total += (values[:, part] / lengths) @ table
    return in_range(total)


def table_of_values(rows: JacobiMatrix, x: Array, log_factor: Array | float, workers: int | None) -> Array:
    """p_k(x[i]) exp(log_factor[i]) at [i, k]."""
    logarithm = np.broadcast_to(log_factor - EXTENDED(rows.log_mass) / 2, x.shape)
    mantissa, exponent = split_exponential(logarithm.real)
    out, size = np.empty((len(x), len(rows)), x.dtype), _STEPS_PER_TASK // len(rows) + 1

    def fill(first: int) -> None:
        part = slice(first, first + size)
        polynomials.table(rows.a, rows.root_b, np.ascontiguousarray(x[part]), mantissa[part], exponent[part], out[part])

    run_tasks(fill, range(0, len(x), size), workers)
    if np.iscomplexobj(logarithm):
        out *= np.exp(1j * logarithm.imag).astype(complex)[:, None]
    return in_range(out)
