"""One step of Newton's method for the ends of the bands.

At a distance s inwards of an end, the signed measure has the density (A + B s) / sqrt(s). A soft edge needs A = 0.
Moving an end changes the measure by a multiple of that end's own A, so at the solution the Jacobian is diagonal. As

    B sqrt(s + d) = (B d / 2 + B s) / sqrt(s) + ...,

each end moves outwards by d = 2 A / B, and the convergence is quadratic. Far from the solution the sign of A still says
which way to go: a band gives up a stretch where its density is negative, and grows where that is infinite.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rhcore._equilibrium.bands.nodes import NARROWEST_GAP
from rhcore._equilibrium.bands.series import from_end
from rhcore._equilibrium.bands.signed import Band, SignedMeasure
from rhcore._equilibrium.bands.walls import Wall
from rhcore._numeric import EXTENDED_EPS, Array

_OUTWARDS = np.array([-1, 1])
_WITHIN_NOISE = 2  # an A of up to so many times its noise is as good as 0
_ROUNDINGS = 4  # of an end, below which it cannot move
_LONGEST_INWARDS, _LONGEST_OUTWARDS = 0.5, 1.0  # in radii
_PAST_THE_ZERO = 3  # Newton's step is twice the distance to the density's zero, so a much longer one is not trusted
_INTO_A_GAP = 0.35  # the share of it that each side may take in one step
_TOWARDS_A_BARRIER = 0.8  # the share of the way there that an end may go, unless it can be held there
# Newton's method closes a gap only linearly. One this narrow, in radii, that loses this share in a step is closed at
# once. If that was wrong, the negative density shows just where it belongs.
_NARROW_GAP, _CLOSING_FAST = 0.02, 0.3
_RELEASE_BY = 1 / 16  # of the radius, to get clear of a wall's factor, which now becomes part of Q


class Step(NamedTuple):
    """All are [band, side]. `moves` are outwards, and `errors` say how far each end may be from its true place."""

    moves: Array
    is_settled: Array
    errors: Array


def newton_step(measure: SignedMeasure) -> Step:
    pairs = np.array([[_move(band, side) for side in (0, 1)] for band in measure.bands])
    moves, errors = pairs.transpose(2, 0, 1) * measure.radii[:, None]
    at_ends, noise = np.array([band.at_ends for band in measure.bands]), np.array([b.noise for b in measure.bands])
    is_held = measure.hard & (at_ends > -_WITHIN_NOISE * noise)
    is_settled = is_held | (abs(at_ends) <= _WITHIN_NOISE * noise)
    is_settled |= abs(moves) <= _ROUNDINGS * EXTENDED_EPS * abs(measure.ends)
    return Step(np.where(is_held, 0, moves), is_settled, np.where(is_held, 0, errors))


def _move(band: Band, side: int) -> tuple[Array, Array]:
    """The move and the error of one end, in radii. Both are also limited by the curvature, in case B is 0."""
    terms, squares = from_end(band.smooth, side), np.arange(len(band.smooth)) ** 2.0
    value, slope, curvature = band.at_ends[side], -terms @ squares, abs(terms @ (squares * (squares - 1))) / 3

    def distance_for(change: Array, slope: Array) -> Array:
        return 2 * np.fmin(change / slope, np.sqrt(2 * change / curvature))

    error = np.fmin(distance_for(abs(value) + band.noise[side], abs(slope)), 2)
    length = distance_for(abs(value), slope if slope > 0 else 0 * abs(slope))
    if value >= 0:
        return np.fmin(length, _LONGEST_OUTWARDS), error
    inwards = slice(None, None, 1 if side else -1)
    distances = np.append(0, 2 * band.distances[side, inwards] / band.distances[:, 0].sum())
    first = int((band.values[inwards] > 0).argmax())
    if slope > 0 and length < min(_LONGEST_INWARDS, _PAST_THE_ZERO * distances[first + 1]):
        return -length, error
    return -distances[first : first + 2].mean(), error


def moved(measure: SignedMeasure, step: Step, released: Collection[Wall]) -> Array:
    """The next ends. A band may vanish, two may merge, and an end may come to a wall that has not been `released`."""
    field, ends = measure.field, measure.ends
    barriers = field.barriers_around(ends.mean(axis=1))
    to_barriers, gaps = abs(barriers - ends), ends[1:, 0] - ends[:-1, 1]
    is_open = barriers[:-1, 1] > ends[1:, 0]  # for each gap: Q is analytic across it
    room = np.concatenate([[np.inf], np.where(is_open, _INTO_A_GAP * gaps, np.inf).repeat(2), [np.inf]])
    moves = np.minimum(step.moves, room.reshape(-1, 2))
    can_hold = field.is_at_wall(barriers, [wall for wall in field.walls if wall not in released])
    free = ends + _OUTWARDS * np.minimum(moves, _TOWARDS_A_BARRIER * to_barriers)
    new = np.where(can_hold & (moves >= to_barriers), barriers, free)

    is_kept = (new[:, 1] > new[:, 0]) & [bool((band.values > 0).any()) for band in measure.bands]
    new_gaps, smaller = new[1:, 0] - new[:-1, 1], np.minimum(measure.radii[1:], measure.radii[:-1])
    closes = is_open & (new_gaps < _NARROW_GAP * smaller) & (new_gaps < (1 - _CLOSING_FAST) * gaps)
    closes &= is_kept[1:] & is_kept[:-1]
    return np.stack([new[is_kept & np.append(True, ~closes), 0], new[is_kept & np.append(~closes, True), 1]], axis=1)


def without_narrow_gaps(ends: Array, barriers: Array) -> tuple[Array, Array]:
    """The ends with the gaps closed that are too narrow to resolve, and the barriers that lay in those."""
    low, high = ends.T
    is_narrow = low[1:] - high[:-1] < NARROWEST_GAP * np.maximum((high - low)[1:], (high - low)[:-1]) / 2
    ends = np.stack([low[np.append(True, ~is_narrow)], high[np.append(~is_narrow, True)]], axis=1)
    return ends, barriers[(ends.ravel().searchsorted(barriers) % 2 == 1) & ~np.isin(barriers, ends)]


def released_from(measure: SignedMeasure, walls: Collection[Wall]) -> Array:
    """The ends, with those at these walls moved off them."""
    is_released = measure.field.is_at_wall(measure.ends, list(walls))
    return measure.ends - is_released * _OUTWARDS * _RELEASE_BY * measure.radii[:, None]
