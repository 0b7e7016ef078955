"""Sums a smooth function over a long stretch of whole numbers from its values at a few of them."""

import numpy as np

from rhcore._numeric import Array

_ROWS_PER_SLICE = 1024  # Ctrl-C is heard between them, and their matrices stay small


def discrete_transforms(t: Array, lengths: Array, degrees: list[int]) -> Array:
    """For each row of m nodes t, the maps from values there to these coefficients of their interpolant.

    The series is in the orthonormal polynomials of the L points (j + 1/2) / L, 0 <= j < L, so the coefficient of degree
    0 is the mean over those points. `lengths` holds L, of shape (rows, 1); the result is (rows, m, degrees).
    """
    maps = np.empty((*t.shape, len(degrees)))
    for first in range(0, len(t), _ROWS_PER_SLICE):
        rows = slice(first, first + _ROWS_PER_SLICE)
        maps[rows] = np.linalg.inv(_discrete_legendre(t[rows], lengths[rows]))[:, :, degrees]
    return maps


def _discrete_legendre(t: Array, lengths: Array) -> Array:
    """Of shape (rows, degrees, nodes), from a_k = 1/2 and b_k = k^2 (1 - k^2 / L^2) / (4 (4 k^2 - 1))."""
    count = t.shape[1]
    k = np.arange(count)
    root_b = np.sqrt(k * k * (1 - (k / lengths) ** 2) / abs(16 * k * k - 4))
    values = [np.zeros(t.shape), np.ones(t.shape)]
    for j in range(count - 1):
        values.append(((t - 0.5) * values[-1] - root_b[:, j, None] * values[-2]) / root_b[:, j + 1, None])
    return np.stack(values[1:], axis=1)
