"""The outer and the trivial local parametrix, and the jumps that they leave at the right end, with u = t - 1.

These are N and P of Trogdon and Olver, section 3.2, as collocation uses them. `series` has the Airy and Bessel ones.
"""

import numpy as np

from rhcore._numeric import Array

OUTER_FIRST_MOMENT = np.array([[0, 0.5j], [-0.5j, 0]])
OUTER_SECOND_MOMENT = np.eye(2) / 8


def outer_entries(u: Array) -> tuple[Array, Array]:
    """d and o of N = [[d, o], [-o, d]] = [[nu + 1/nu, (nu - 1/nu) / i], ...] / 2, nu^4 = (t - 1) / (t + 1)."""
    nu = np.sqrt(np.sqrt(u / (2 + u)))
    inverse = 1 / nu
    return (nu + inverse) * 0.5, (nu - inverse) * -0.5j


def _matrices(*entries: Array) -> Array:
    return np.array(entries).T.copy().reshape(-1, 2, 2)


def polygon_jump(u: Array, phi: Array, inside_lens: Array) -> Array:
    """N P^-1 above the real axis, with P = K exp(phi sigma3 / 2), or K [[1, 0], [-1, 1]] exp(...) inside the lens.

    The paper has K = I. Any constant will do, and K = [[1, 1/2], [0, 1]] gives P the Schwarz symmetry of the rest.
    """
    (d, o), grow = outer_entries(u), np.exp(phi / 2)
    mix = grow * inside_lens
    top, bottom = d / grow + o * mix, d * mix - o / grow
    return _matrices(top, o * grow - top / 2, bottom, d * grow - bottom / 2)


def lens_jump(u: Array, phi: Array) -> Array:
    """N [[1, 0], [exp(phi), 1]] N^-1."""
    (d, o), size = outer_entries(u), np.exp(phi)
    mixed = size * o * d
    return _matrices(1 + mixed, -size * o * o, size * d * d, 1 - mixed)


def real_ray_jump(u: Array, phi: Array) -> Array:
    """N [[1, exp(-phi)], [0, 1]] N^-1."""
    return lens_jump(u, -phi).transpose(0, 2, 1).copy()  # N is orthogonal
