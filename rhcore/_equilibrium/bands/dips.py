"""Finds where a function is negative, however narrowly, from samples that resolve its shape but not its sign."""

from collections.abc import Callable

import numpy as np

from rhcore._numeric import Array

Function = Callable[[Array], Array]  # of points of any shape

_WITHIN_REACH = 8  # a minimum is looked at if it is less than so many times the rise to a sample beside it
_ZOOM_POINTS, _ZOOM_ROUNDS = np.linspace(0, 1, 17), 8  # each gains three bits of the place, and so six of the value
_OUTWARDS = 2.0 ** np.arange(-40, 0.1, 0.5)  # shares of the way from a minimum to its bound


def lowest_points(function: Function, x: Array, values: Array) -> tuple[Array, Array]:
    """The places and values of those local minima that may be negative, from values at the ascending x.

    A value that is not a number separates two stretches, and a minimum at the end of a stretch stays where it is.
    """
    padded = np.concatenate([[np.nan], values, [np.nan]])
    before, after = padded[:-2], padded[2:]
    rise = np.fmax(np.where(before < np.inf, before, values), np.where(after < np.inf, after, values)) - values
    index = np.flatnonzero(~(before <= values) & ~(after < values) & (values < _WITHIN_REACH * rise))
    is_inner = np.isfinite(before[index] + after[index])
    places, least = x[index], values[index]
    if (inner := index[is_inner]).size:
        low, high, rows = x[inner - 1], x[inner + 1], np.arange(len(inner))
        for _ in range(_ZOOM_ROUNDS):
            grid = low[:, None] + (high - low)[:, None] * _ZOOM_POINTS
            on_grid = np.nan_to_num(function(grid), nan=np.inf)
            best = on_grid.argmin(axis=1)
            low, high = (grid[rows, (best + step).clip(0, len(_ZOOM_POINTS) - 1)] for step in (-1, 1))
        is_lower = on_grid[rows, best] < least[is_inner]
        places[is_inner] = np.where(is_lower, grid[rows, best], places[is_inner])
        least[is_inner] = np.minimum(on_grid[rows, best], least[is_inner])
    return places, least


def stretches_below(function: Function, places: Array, levels: Array, bounds: Array) -> Array:
    """Roughly where the function rises to a level on each side of each place, or else the bounds[place, side]."""
    grid = places[:, None, None] + (bounds - places[:, None])[..., None] * _OUTWARDS[:-1]
    has_risen = ~(function(grid) < levels[:, None, None])
    first = np.take_along_axis(grid, has_risen.argmax(axis=2)[..., None], 2)[..., 0]
    return np.where(has_risen.any(axis=2), first, bounds)
