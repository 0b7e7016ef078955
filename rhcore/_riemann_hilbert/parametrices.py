"""The outer and the trivial local parametrix, and the jumps that they leave at the right end, with u = t - 1."""

import numpy as np

from rhcore._equilibrium.measure import eta_of
from rhcore._numeric import Array

OUTER_FIRST_MOMENT = np.array([[0, 0.5j], [-0.5j, 0]])
OUTER_SECOND_MOMENT = np.eye(2) / 8


def outer_entries(u: Array) -> tuple[Array, Array]:
    """d and o of N = [[d, o], [-o, d]] = [[nu + 1/nu, (nu - 1/nu) / i], ...] / 2, nu^4 = (t - 1) / (t + 1)."""
    nu = np.sqrt(np.tanh(eta_of(u + 0j) / 2))
    return (nu + 1 / nu) / 2, (nu - 1 / nu) / 2j


def _matrices(*entries: Array) -> Array:
    return np.stack(entries, axis=-1).reshape(-1, 2, 2)


def polygon_jump(u: Array, phi: Array, inside_lens: bool) -> Array:
    """N P^-1, where P = exp(phi sigma3 / 2), times [[1, 0], [-1, 1]] on the left inside the upper lens."""
    (d, o), grow = outer_entries(u), np.exp(phi / 2)
    mix = grow if inside_lens else 0
    return _matrices(d / grow + o * mix, o * grow, d * mix - o / grow, d * grow)


def lens_jump(u: Array, phi: Array) -> Array:
    """N [[1, 0], [exp(phi), 1]] N^-1."""
    (d, o), size = outer_entries(u), np.exp(phi)
    return _matrices(1 + size * o * d, -size * o * o, size * d * d, 1 - size * o * d)


def real_ray_jump(u: Array, phi: Array) -> Array:
    """N [[1, exp(-phi)], [0, 1]] N^-1."""
    (d, o), size = outer_entries(u), np.exp(-phi)
    return _matrices(1 + size * o * d, size * d * d, -size * o * o, 1 - size * o * d)
