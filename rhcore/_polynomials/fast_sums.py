"""The multilevel transforms as a basis needs them: scaled, and checked against Clenshaw's recurrence."""

import numpy as np

from rhcore._errors import MethodError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels import polynomials
from rhcore._multilevel.transforms import sums_at, transposed_sums
from rhcore._numeric import EPS, Array, split_exponential
from rhcore._piece.piece import Piece
from rhcore._polynomials.scaled import log_root_weight, times_power_of_two
from rhcore._polynomials.sums import clenshaw_sum

_CHECKED_POINTS = 32  # one block of the vector loop
_AGREEMENT = 1024  # in roundings per row. Rounding x alone moves p_k by about k of them
_HARMLESS_BITS = 10  # by which the largest p_k may exceed both p_0 and the sum, for coefficients of unit norm


def multilevel_sum(rows: JacobiMatrix, c: Array, x: Array, piece: Piece | None, workers: int | None) -> Array:
    """sum c[s, k] p_k at [s, i] for the real x[i]; with a piece, times sqrt(w).

    Without one, a sum that is far below its largest p_k would be lost, and Clenshaw's recurrence takes that point.
    """
    unit, powers = _unit_rows(c)
    order = np.argsort(x)
    log_factor = np.full(len(x), -rows.log_mass / 2) + (log_root_weight(piece, x[order]) if piece else 0)
    order, log_factor = order[log_factor > -np.inf], log_factor[log_factor > -np.inf]
    result = np.zeros((len(c), len(x)))
    if not len(order):
        return result
    found = sums_at(rows, unit, x[order], workers)
    sizes = np.log2(abs(found.mantissa)).min(axis=0) + found.exponent
    is_good = np.isfinite(found.mantissa).all(axis=0)
    if piece is None:
        is_good &= found.size < np.maximum(sizes, 0) + _HARMLESS_BITS
    good = np.flatnonzero(is_good)
    probes = _spread(good)
    _check(
        rows,
        unit,
        x[order[probes]],
        found.mantissa[:, probes],
        found.exponent[probes],
        found.size[probes],
        _AGREEMENT * EPS * c.shape[1],
    )
    factor, shift = split_exponential(log_factor[good])
    mantissa = np.ascontiguousarray(found.mantissa[:, good] * factor)
    result[:, order[good]] = times_power_of_two(mantissa, found.exponent[good] + shift + powers[:, None])
    if (rest := order[~is_good]).size:
        result[:, rest] = [clenshaw_sum(rows, series, x[rest], 0, piece, workers) for series in c]
    return result


def multilevel_coefficients(
    rows: JacobiMatrix, x: Array, log_roots: Array, values: Array, error: float, workers: int | None
) -> Array:
    """At [s, k], the sum of values[s, j] p_k(x[j]) exp(log_roots[j]), over Gauss nodes and the roots of their weights.

    That matrix has orthonormal columns, which gives both checks: it keeps norms, and its transpose undoes it. They
    hold up to the `error` of the rule.
    """
    unit, powers = _unit_rows(values)
    factor, shift = split_exponential(log_roots - rows.log_mass / 2)
    c = transposed_sums(rows, x, unit * factor, shift, workers)
    mismatch = abs(np.linalg.norm(c, axis=1) - np.linalg.norm(unit, axis=1)).max()
    allowed = _AGREEMENT * EPS * len(rows) + 4 * (error + len(rows) * rows.error)
    if not mismatch < allowed:
        raise MethodError(f"the multilevel transform changes the norm by {mismatch:.0e}")
    probes = _spread(np.arange(len(x)))
    _check(rows, c, x[probes], unit[:, probes] / factor[probes], -shift[probes], -shift[probes], allowed)
    return times_power_of_two(c, np.broadcast_to(powers[:, None], c.shape))


def _unit_rows(values: Array) -> tuple[Array, Array]:
    """Each row over a power of two that brings its norm near 1; and the exponents."""
    powers = np.frexp(abs(values).max(axis=1))[1]
    powers += np.frexp(np.linalg.norm(np.ldexp(values, -powers[:, None]), axis=1))[1]
    return np.ldexp(values, -powers[:, None]), powers


def _spread(indices: Array) -> Array:
    count = min(len(indices), _CHECKED_POINTS)
    return indices[((np.arange(count) + 0.5) * (len(indices) / max(count, 1))).astype(int)]


def _check(
    rows: JacobiMatrix, c: Array, x: Array, mantissa: Array, exponent: Array, size: Array, allowed: float
) -> None:
    """That sum c[s, k] p_k is mantissa[s] 2^exponent at x, for unit mass, as far as 2^size lets one see."""
    for series, expected in zip(c, mantissa, strict=True) if len(x) else ():
        direct, power = polynomials.clenshaw(rows.a, rows.root_b, np.ascontiguousarray(series), x, 0)
        mismatch = abs(direct[0] * np.exp2(power - size) - expected * np.exp2(exponent - size)).max()
        if not mismatch < allowed:
            raise MethodError(f"the multilevel transform differs from Clenshaw's recurrence by {mismatch:.0e}")
