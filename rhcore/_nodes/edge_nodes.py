"""The few nodes inside the disc at an end, by Newton's method on the phase."""

from typing import NamedTuple

import numpy as np

from rhcore._errors import MethodError
from rhcore._kernels.phase import BulkPhase, DiscPhase
from rhcore._numeric import Array
from rhcore._riemann_hilbert.series import SeriesSolution

_JOINT = 1e-11  # how well the phases inside and outside agree on the circle, relative to their size


class EdgeNodes(NamedTuple):
    """Distances from the end and scaled weights, both in x. `position` counts nodes, fractionally, to the circle."""

    distances: Array
    scaled_weights: Array
    position: float


def edge_nodes(solution: SeriesSolution, outside: BulkPhase, side: int) -> EdgeNodes:
    disc, _ = solution.discs_from(side)
    radius, at_circle = disc.radius.item(0), outside.at(side, disc.radius)[0].item(0)
    position = at_circle / np.pi + 0.5
    inside = DiscPhase(disc.first_inside[0], disc.reduced_zeta, radius, disc.is_hard, disc.order)
    distances, scaled_weights, phase = inside.nodes(int(position), radius * solution.equilibria.frame.alpha.item(0))
    if not abs(phase - at_circle) < _JOINT * at_circle:
        raise MethodError("the phases inside and outside a disc do not join")
    return EdgeNodes(distances, scaled_weights, position)
