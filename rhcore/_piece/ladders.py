"""Geometric sequences of offsets, on which a weight is sampled about a point before anything is known of it."""

import numpy as np

from rhcore._numeric import Array

NEGLIGIBLE = 45.0  # a rise of the potential: e^-45 is far below a rounding error
FARTHEST = 2.0**480  # b_k is a length squared, and must fit in a double
MOST_ANCHORS = 64  # the points that get a ladder of their own
# A function gives no hints, so where it counts it is sampled this often in each doubling of the distance. No point is
# then more than a hundredth of its distance from a sample.
FINE_STEPS = 36
NEAREST_SAMPLE = 2.0**-42  # in widths of the weight: a bump of a hundredth of this holds a few roundings of the mass
ZOOM_POINTS = np.linspace(0, 1, 33)
ZOOM_ROUNDS = 280  # each gains four bits, and a double spans 1100


def _ladder(*stretches: tuple[int, int, float]) -> Array:
    """Offsets on both sides of 0, from stretches (first octave, last octave, points to an octave)."""
    octaves = np.concatenate([np.arange(low, high + 1e-9, 1 / per) for low, high, per in stretches])
    sizes = 2.0 ** np.array(sorted(set(octaves.tolist())))
    return np.concatenate([-sizes[::-1], sizes])


_SPARSE = (-480, 480, 1 / 20), (-60, 60, 0.5)
FORMULA_LADDER = _ladder(*_SPARSE, (-8, 22, 4))
# A distant Gaussian bump stands out from nothing for 27 widths, so two samples to an octave meet one of a hundredth.
FUNCTION_LADDER = _ladder(*_SPARSE, (22, 120, 2), (-8, 22, 8), (-4, 8, 32))


def fine_ladder(anchor: float, nearest: float, low: float, high: float) -> Array:
    """The points of (low, high) whose distances from the anchor are `nearest` times a power of the fine step."""
    steps = np.arange(FINE_STEPS * np.log2(max(high - anchor, anchor - low) / nearest))
    sizes = nearest * np.exp2(steps / FINE_STEPS)
    x = np.concatenate([anchor - sizes[::-1], anchor + sizes])
    return x[(x > low) & (x < high)]
