"""The potential at the nodes of a rule, which turns its weights into scaled weights."""

import numpy as np

from rhcore._numeric import EXTENDED, Array
from rhcore._piece.piece import Piece


def potential_at_nodes(piece: Piece, origins: Array, offsets: Array) -> Array:
    """-log w at origins + offsets, or its limit where it is 0/0. It is infinite outside the support."""
    values, inside = np.full(len(offsets), np.inf, EXTENDED), np.ones(len(offsets), bool)
    for side in (0, 1):
        if np.isfinite(piece.support[side]):  # arithmetic on infinities is slow in extended precision
            inside &= piece.distance(side, origins, offsets) >= 0
    values[inside] = piece.job().potential_at_nodes(origins[inside], offsets[inside])
    return values
