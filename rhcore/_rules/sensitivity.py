"""What the error of some rows does to the rule that is built from them."""

import numpy as np

from rhcore._numeric import Array
from rhcore._rules.golub_welsch import Spectrum

TRIALS = 2  # where one number is at stake, which a single perturbation may happen to leave in place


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
