"""The potential at the nodes of a rule, which turns its weights into scaled weights."""

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, Real
from rhcore._piece.piece import Piece

_LONG_STEP = 2**14  # times a node's error. Over both lengths a slope is alike, and a jump is not
_SIDESTEPS = np.array([1e-100, 1e-50, 1e-30, 1e-16, 1e-12, 1e-8])  # in widths of the weight


def potential_at_nodes(piece: Piece, origins: Array, offsets: Array) -> Array:
    """-log w at origins + offsets, for a few distinct origins. It is infinite outside the support."""
    values, (lo, hi) = np.full(len(offsets), np.inf, EXTENDED), piece.support
    for origin in set(origins.tolist()):
        chosen = (origins == origin) & (offsets >= lo - EXTENDED(origin)) & (offsets <= hi - EXTENDED(origin))
        if chosen.any():
            values[chosen] = piece.total_potential(offsets[chosen], origin)
    return with_limits(piece, values, origins, offsets)


def with_limits(piece: Piece, potential: Array, origins: Array, offsets: Array) -> Array:
    """At an end or a point of symmetry the weight may be 0/0, where only its limit has a meaning."""
    for j in np.isnan(potential).nonzero()[0]:
        x = float(origins[j] + offsets[j])
        to_the_ends = piece.support[1] - x, piece.support[0] - x
        steps = np.maximum(_SIDESTEPS * piece.survey.scale, np.spacing(abs(x))) * np.sign(max(to_the_ends, key=abs))
        beside = piece.total_potential(offsets[j] + steps.astype(EXTENDED), float(origins[j]))
        if np.isnan(beside).all():
            raise WeightError(f"the weight is not a number at the node {x:.6g} or beside it; check its support")
        potential[j] = beside[np.argmin(np.isnan(beside))]
    return potential


def rounding_of_logs(piece: Piece, highest: Real, log_mass: Real) -> float:
    """The error that the size of Q brings to scaled weights that come from rows, if it is `highest` at a node.

    The weight's range over the nodes magnifies the rows' rounding, and log w_j + Q(x_j) cancels in extended precision.
    """
    lowest = piece.survey.lowest
    spread = max(float(highest) - lowest, 0)
    return EPS * spread + EXTENDED_EPS * (spread + abs(lowest) + abs(float(log_mass)))


def error_on_slopes(piece: Piece, origins: Array, offsets: Array, shifts: Array) -> float:
    """What these errors of the nodes do to the w(x_j) in their scaled weights, as on the flank of a peak."""
    moved = offsets[:, None] + shifts[:, None] * np.array([0, 1, _LONG_STEP], EXTENDED)
    potential = piece.total_potential(moved, origins[:, None])
    short, long = abs(potential[:, 1:] - potential[:, :1]).T
    # A node that sits on a jump or a cusp has no slope, and no scaled weight to speak of.
    return float(short[(short < 2 * long / _LONG_STEP) & (long < np.inf)].max(initial=0))
