"""Weights that are a simple curve between knots: tables and histograms."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import finite_array, one_of
from rhcore._errors import InputError, WeightError
from rhcore._kernels.densities import Curve
from rhcore._numeric import EXTENDED, TINY, Array, Origin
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


def binned(counts: Array, edges: Array) -> Piece:
    """The histogram with the user's finite counts and edges."""
    if len(edges) != len(counts) + 1:
        hint = "; the counts come first" if len(counts) == len(edges) + 1 else ", as np.histogram returns them"
        raise InputError(f"{len(counts)} counts need {len(counts) + 1} edges and not {len(edges)}{hint}")
    if edges[0] > edges[-1]:
        counts, edges = counts[::-1], edges[::-1]
    if (stalls := edges[1:][~(edges[:-1] < edges[1:])]).size:
        raise InputError(
            f"each bin must have a width and follow the last, but the edges repeat or turn at {stalls[0]:g}"
        )
    if counts.min() < 0 or counts.max() == 0:
        raise WeightError("the counts must not be negative, and at least one must be positive")
    return histogram(edges, counts, has_unit_mass=False)


def histogram(edges: Array, masses: Array, has_unit_mass: bool = True) -> Piece:
    """The weight that spreads each mass evenly over its bin."""
    heights, filled = masses / np.diff(edges.astype(EXTENDED)), np.flatnonzero(masses)
    support = float(edges[filled[0]]), float(edges[filled[-1] + 1])
    changes = np.flatnonzero(np.append(True, heights[1:] != heights[:-1]))
    segments = Segments(np.append(edges[changes], edges[-1]), heights[changes, None])
    return Piece(PiecewisePotential(segments), support, (0.0, 0.0), has_unit_mass=has_unit_mass)


def table_times(piece: Piece, constant: float) -> Piece | None:
    """None if the piece is no table, or if its values would leave the range of a double."""
    if (segments := piece.potential.segments) is None:
        return None
    if segments.levels is not None:
        segments = segments._replace(levels=segments.levels - np.log(EXTENDED(constant)))
    else:
        controls = segments.controls.astype(EXTENDED) * constant
        if not TINY < controls[segments.controls > 0].min() <= controls.max() < 1 / TINY:
            return None
        segments = segments._replace(controls=controls)
    return Piece(PiecewisePotential(segments), piece.support, piece.exponents)


def table_sum(terms: Sequence[Piece]) -> Piece:
    """Of tables without `levels`: a polynomial of the highest of their degrees between each two of all their knots."""
    tables = [segments for term in terms if (segments := term.potential.segments)]
    knots = np.unique(np.concatenate([table.knots for table in tables]))
    total = np.zeros((max(table.controls.shape[1] for table in tables), len(knots) - 1), EXTENDED)
    for table in tables:
        first, last = knots.searchsorted(table.knots[[0, -1]])
        controls = _subdivided(table, knots[first : last + 1])
        while len(controls) < len(total):  # raise the degree
            share, zeros = np.arange(len(controls) + 1, dtype=EXTENDED)[:, None] / len(controls), 0 * controls[:1]
            controls = share * np.vstack([zeros, controls]) + (1 - share) * np.vstack([controls, zeros])
        total[:, first:last] += controls
    support = min(term.support[0] for term in terms), max(term.support[1] for term in terms)
    return Piece(PiecewisePotential(Segments(knots, total.T)), support, (0.0, 0.0))


def _subdivided(table: Segments, knots: Array) -> Array:
    """Its controls between finer knots, as [control, segment].

    Control k of degree d takes k of de Casteljau's steps at the new segment's right end, and d - k at its left.
    """
    owner = table.knots.searchsorted(knots[:-1], "right") - 1
    low, high = table.knots[owner].astype(EXTENDED), table.knots[owner + 1].astype(EXTENDED)
    degree, found = table.controls.shape[1] - 1, []
    for k in range(degree + 1):
        controls = table.controls[owner].T
        for x in [knots[1:]] * k + [knots[:-1]] * (degree - k):
            controls = (controls[:-1] * (high - x) + controls[1:] * (x - low)) / (high - low)
        found.append(controls[0])
    return np.array(found)
