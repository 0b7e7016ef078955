"""Finds the cliffs, jumps and kinks of a function. A formula names such places itself."""

import numpy as np

from rhcore._numeric import EPS, Array
from rhcore._piece.piece import Piece

_BISECTIONS = 128  # far more than the digits of a double, as a cliff at 0 has doubles before it without end
_FIRST_POINTS, _ZOOM_POINTS, _ZOOM_ROUNDS = 4097, 65, 24  # each round gains three bits
_ORDER = 6  # of the differences: they are rounding on a smooth stretch well before they are next to a kink
_ROUNDINGS = 4 * 2**_ORDER  # of Q, that such a difference may gather
_POINTLIKE = 1e-9  # of the stretch searched; a wider feature is smooth, or too faint to be placed


def cliffs_of(piece: Piece, x: Array) -> Array:
    """Where a function starts or stops being zero between the ascending x."""
    if not piece.potential.is_opaque:
        return np.empty(0)
    is_zero = piece.precise_potential(x) == np.inf
    cell = np.flatnonzero((is_zero[1:] != is_zero[:-1]) & (np.diff(np.searchsorted(piece.breakpoints, x)) == 0))
    low, high = x[cell], x[cell + 1]
    for _ in range(_BISECTIONS if cell.size else 0):
        middle = (low + high) / 2
        is_like_low = (piece.precise_potential(middle) == np.inf) == is_zero[cell]
        low, high = np.where(is_like_low, middle, low), np.where(is_like_low, high, middle)
    return np.array([_meant(*pair) for pair in np.stack([low, high], axis=1).tolist()])


def singular_point_in(piece: Piece, low: float, high: float) -> float | None:
    """Zooms in on the largest high difference of Q until that is rounding. None if it does not end at a point."""
    if not piece.potential.is_opaque:
        return None
    x, length = np.linspace(low, high, _FIRST_POINTS + 2)[1:-1], high - low
    for _ in range(_ZOOM_ROUNDS):
        values = piece.potential.at(x)
        differences = np.nan_to_num(abs(np.diff(values, _ORDER)), nan=np.inf)
        size = np.median(abs(values)) + abs(x).max() * np.median(abs(np.diff(values) / np.diff(x)))
        if not differences.max() > _ROUNDINGS * EPS * (1 + size):
            break
        first = int(differences.argmax())
        x = np.unique(np.linspace(x[first], x[first + _ORDER], _ZOOM_POINTS))
        if len(x) < _ZOOM_POINTS:  # these are all the doubles there, so the largest step is the jump
            cell = int(np.nan_to_num(abs(np.diff(piece.potential.at(x))), nan=np.inf).argmax())
            return _meant(float(x[cell]), float(x[cell + 1]))
    if x[-1] - x[0] > _POINTLIKE * length:
        return None
    return 0.0 if x[0] <= 0 <= x[-1] else float(x.mean())


def _meant(low: float, high: float) -> float:
    """Of two neighbouring doubles, the one that is shorter to write."""
    return min(low, high, key=lambda place: len(repr(place)))
