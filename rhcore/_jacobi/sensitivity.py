"""What the error of some rows does to the rule that is built from them."""

import numpy as np

from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._jacobi.spectrum import Spectrum, spectrum
from rhcore._numeric import EPS, Array

TRIALS = 2  # where one number is at stake, which a single perturbation may happen to leave in place
_PROBED_NODES = 8  # at each end
_ROWS_THAT_DRIFT = 128  # in fewer, roundings of one sign add up to little more than random ones


def noise_of(rows: JacobiMatrix) -> float:
    """The error of a typical row. Their `error` is that of the worst."""
    return max(rows.error / 4, EPS)


def perturbed(a: Array, b: Array, noise: float, seed: int = 0) -> tuple[Array, Array]:
    """Each b_k moved by `noise` times b_k, and each a_k by `noise` times |a_k| + sqrt(b_k), up or down.

    A diagonal of zeros belongs to an even weight, and is exact.
    """
    signs = np.where(np.random.default_rng(seed).random((2, len(a))) < 0.5, -noise, noise)
    if a.any():
        width = np.sqrt(b)
        width[0] = width[1] if len(b) > 1 else 0
        a = a + signs[0] * (abs(a) + width)
    return a, b + signs[1] * b


def distance_between_spectra(found: Spectrum, moved: Spectrum) -> float:
    """Of the weights relative to themselves, and of the nodes relative to their spacing, as scaled weights feel it."""
    shifts = abs(found.nodes - moved.nodes)
    relative = np.maximum(shifts[1:], shifts[:-1]) / np.diff(found.nodes)
    return float(np.fmin(1, np.append(relative, abs(found.log_weights - moved.log_weights)).max()))


def change_of_outer_weights(a: Array, b: Array, found: Spectrum, noise: float) -> float:
    """How much the outermost weights change when the rows move by `noise`. Nodes that crowd at an end magnify it."""
    n, signs = len(a), np.random.default_rng(0).choice([-noise, noise], (2, len(a)))
    ranges = (0, min(_PROBED_NODES, n)), (max(n - _PROBED_NODES, 0), n)

    def change(a: Array, b: Array) -> float:
        moved = [spectrum(a, b, 1, *each).log_weights - found.log_weights[slice(*each)] for each in ranges]
        return float(abs(np.concatenate(moved)).max())

    largest = change(a * (1 + signs[0]), b * (1 + signs[1]))
    if n > _ROWS_THAT_DRIFT and a.any():
        # a[k] - x is rounded alike for all k within a power of two, by about EPS / 4, which adds up where random
        # signs cancel. So small a move cannot be made in doubles; a larger one is scaled down.
        largest = max(largest, change(a * (1 + 8 * EPS), b) / 32)
    return min(1.0, largest)
