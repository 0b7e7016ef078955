"""A few points that stand for the whole tail of a distribution on the integers, if that tail is like a power."""

from typing import TYPE_CHECKING

import numpy as np

from rhcore._atoms.points import Points
from rhcore._atoms.summation import discrete_transforms
from rhcore._kernels.piece import legendre_nodes
from rhcore._numeric import LOG_SMALLEST

if TYPE_CHECKING:
    from rhcore._atoms.lattice import Lattice

_FARTHEST_BITS = 120
_SETTLED_FROM = 2.0**28  # as far out as the power was measured
_POWER_DRIFT = 0.01


def power_tail(lattice: "Lattice", side: int, reach: int, count: int, spared: int) -> Points:
    """`count` points for each octave of distances beyond `reach`, except the last `spared` octaves.

    A power is smooth on an octave, so there a quadrature rule can replace the sum. The octaves end where the mass
    function underflows, or leaves its power because it is no longer evaluated accurately.
    """
    sign = 1 if side else -1
    starts = reach * 2.0 ** np.arange(_FARTHEST_BITS - reach.bit_length())[:, None]
    # A mass function takes only whole numbers, so the Gauss-Legendre nodes are moved to the nearest ones.
    distances = np.rint(starts * (1 + legendre_nodes(count)) + 0.5)
    logs = lattice.probe(sign * distances.ravel()).reshape(distances.shape)
    powers = (logs[:, 0] - logs[:, -1]) / np.log(distances[:, -1] / distances[:, 0])
    follows = (starts[:, 0] < _SETTLED_FROM) | (abs(powers - lattice.tail_powers[side]) < _POWER_DRIFT)
    octaves = int(np.argmin(np.append(follows & (logs.min(axis=1) > LOG_SMALLEST), False)))
    kept = slice(max(octaves - spared, 0))
    lengths = starts[kept]
    weights = lengths * discrete_transforms((distances[kept] - lengths - 0.5) / lengths, lengths, [0])[:, :, 0]
    x, log_mass = lattice.centre + sign * distances[kept], logs[kept] + np.log(weights)
    return Points(x.ravel()[::sign], log_mass.ravel()[::sign])
