"""Weights that are a simple curve between knots: tables and histograms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import finite_array, one_of
from rhcore._errors import InputError, WeightError
from rhcore._numeric import EXTENDED, Array, Origin
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Potential

INTERPOLATIONS = ("linear", "log-linear", "pchip")

# Q on the intervals with these numbers, at these fractions of their length from the left and from the right knot.
Curve = Callable[[Array, Array, Array], Array]


class PiecewisePotential(Potential):
    """Each fraction is measured from its own knot, so that a curve which vanishes at one keeps its digits there."""

    resolves_offsets = hides_nothing = True

    def __init__(self, knots: Array, curve: Curve) -> None:
        self._knots, self._curve, self.breakpoints = knots.astype(EXTENDED), curve, knots.tolist()

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        knots, last = self._knots, len(self._knots) - 2
        interval = np.clip(np.searchsorted(knots, origin + offsets.astype(EXTENDED), "right") - 1, 0, last)
        interval = np.maximum(
            interval - ((origin - knots[interval]) + offsets < 0), 0
        )  # the sum was rounded up to a knot
        after, before = (origin - knots[interval]) + offsets, (knots[interval + 1] - origin) - offsets
        length = knots[interval + 1] - knots[interval]
        return self._curve(interval, np.maximum(after / length, 0), np.maximum(before / length, 0)).astype(
            offsets.dtype
        )


def tabulated(x: ArrayLike, w: ArrayLike, interpolation: str) -> Piece:
    x, w = finite_array(x, "x", vector=True), finite_array(w, "w", vector=True)
    if len(x) != len(w) or len(x) < 2:
        raise InputError(f"a table needs at least two x and as many w, not {len(x)} and {len(w)}")
    order = np.argsort(x)
    x, w = x[order], w[order]
    if (repeats := x[1:][np.diff(x) == 0]).size:
        raise InputError(f"the table has more than one value at x = {repeats[0]:g}")
    if w.min() < 0 or w.max() == 0:
        raise WeightError("the table's values must not be negative, and at least one must be positive")
    curve = _curve_through(x, w, one_of(interpolation, "interpolation", INTERPOLATIONS))
    positive = np.flatnonzero(w)
    support = float(x[max(positive[0] - 1, 0)]), float(x[min(positive[-1] + 1, len(x) - 1)])
    return Piece(PiecewisePotential(x, curve), support, (0.0, 0.0))


def _curve_through(x: Array, w: Array, interpolation: str) -> Curve:
    if interpolation == "linear":
        return lambda i, s, r: -np.log(w[i] * r + w[i + 1] * s)
    if interpolation == "log-linear":
        if w.min() == 0:
            raise WeightError("log-linear interpolation needs positive values; use 'linear' or 'pchip' for zeros")
        logs = np.log(w.astype(EXTENDED))
        return lambda i, s, r: -(logs[i] * r + logs[i + 1] * s)
    from scipy.interpolate import PchipInterpolator

    # In Bernstein form. A monotone cubic has no negative control point, so nothing cancels.
    slopes, thirds = PchipInterpolator(x, w).derivative()(x), np.diff(x.astype(EXTENDED)) / 3
    second, third = np.maximum(w[:-1] + thirds * slopes[:-1], 0), np.maximum(w[1:] - thirds * slopes[1:], 0)
    return lambda i, s, r: -np.log(r * r * (w[i] * r + 3 * second[i] * s) + s * s * (w[i + 1] * s + 3 * third[i] * r))


def histogram(edges: Array, masses: Array) -> Piece:
    """The distribution that spreads each mass evenly over its bin. The masses sum to 1."""
    levels, filled = -np.log(masses / np.diff(edges.astype(EXTENDED))), np.flatnonzero(masses)
    support = float(edges[filled[0]]), float(edges[filled[-1] + 1])
    changes = np.flatnonzero(np.append(True, levels[1:] != levels[:-1]))
    levels, knots = levels[changes], np.append(edges[changes], edges[-1])
    return Piece(PiecewisePotential(knots, lambda i, s, r: levels[i]), support, (0.0, 0.0), has_unit_mass=True)
