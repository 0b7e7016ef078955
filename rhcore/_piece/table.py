"""Weights that are a simple curve between knots: tables and histograms."""

from array import array

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import finite_array, one_of
from rhcore._errors import InputError, WeightError
from rhcore._kernels.densities import Curve
from rhcore._numeric import EXTENDED, Array, Origin
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Potential, Segments

INTERPOLATIONS = ("linear", "log-linear", "pchip")


class PiecewisePotential(Potential):
    resolves_offsets = hides_nothing = True
    segments: Segments

    def __init__(self, segments: Segments) -> None:
        self.segments, self._curve = segments, Curve(*segments)
        self.is_polygon = segments.controls.shape[1] == 2
        self.breakpoints = array("d", segments.knots.tobytes())  # a sequence of floats that kernels read in place

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return self._curve.potential(offsets, origin)


def tabulated(x: ArrayLike, w: ArrayLike, interpolation: str) -> Piece:
    x, w = finite_array(x, "x", vector=True), finite_array(w, "w", vector=True)
    if len(x) != len(w) or len(x) < 2:
        raise InputError(f"a table needs at least two x and as many w, not {len(x)} and {len(w)}")
    if not (x[:-1] < x[1:]).all():
        order = np.argsort(x)
        x, w = x[order], w[order]
        if (repeats := x[1:][np.diff(x) == 0]).size:
            raise InputError(f"the table has more than one value at x = {repeats[0]:g}")
    if w.min() < 0 or w.max() == 0:
        raise WeightError("the table's values must not be negative, and at least one must be positive")
    segments = _segments_through(x, w, one_of(interpolation, "interpolation", INTERPOLATIONS))
    positive = (w > 0).nonzero()[0]
    support = float(x[max(positive[0] - 1, 0)]), float(x[min(positive[-1] + 1, len(x) - 1)])
    return Piece(PiecewisePotential(segments), support, (0.0, 0.0))


def _columns(*columns: Array) -> Array:
    """Each is contiguous, which makes a reduction along the short axis quick."""
    return np.array(columns).T


def _segments_through(x: Array, w: Array, interpolation: str) -> Segments:
    if interpolation == "linear":
        return Segments(x, _columns(w[:-1], w[1:]))
    if interpolation == "log-linear":
        if w.min() == 0:
            raise WeightError("log-linear interpolation needs positive values; use 'linear' or 'pchip' for zeros")
        levels = -np.log(w.astype(EXTENDED))
        return Segments(x, np.ones((len(x) - 1, 1)), _columns(levels[:-1], levels[1:]))
    from scipy.interpolate import PchipInterpolator

    # A monotone cubic has no negative control point.
    slopes, thirds = PchipInterpolator(x, w).derivative()(x), np.diff(x.astype(EXTENDED)) / 3
    second, third = np.maximum(w[:-1] + thirds * slopes[:-1], 0), np.maximum(w[1:] - thirds * slopes[1:], 0)
    return Segments(x, _columns(w[:-1], second, third, w[1:]))


def histogram(edges: Array, masses: Array) -> Piece:
    """The distribution that spreads each mass evenly over its bin. The masses sum to 1."""
    heights, filled = masses / np.diff(edges.astype(EXTENDED)), np.flatnonzero(masses)
    support = float(edges[filled[0]]), float(edges[filled[-1] + 1])
    changes = np.flatnonzero(np.append(True, heights[1:] != heights[:-1]))
    segments = Segments(np.append(edges[changes], edges[-1]), heights[changes, None])
    return Piece(PiecewisePotential(segments), support, (0.0, 0.0), has_unit_mass=True)
