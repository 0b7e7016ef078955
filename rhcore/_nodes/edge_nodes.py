"""The few nodes inside the disc at an end, by Newton's method on the phase."""

import math
from dataclasses import dataclass

import numpy as np

from rhcore._errors import MethodError
from rhcore._kernels.phase import DiscPhase
from rhcore._numeric import Array
from rhcore._riemann_hilbert.phase import bulk_phase
from rhcore._riemann_hilbert.series import SeriesSolution

_SPARE_STEPS = 8  # beyond one for each radian of the phase
_GRID_RATIO, _GRADED_UP_TO = 1.25, 4  # of Bessel's argument, towards a hard edge
_BEFORE_THE_TURNING_POINT = 0.98  # of the order
_BEFORE_THE_FIRST_AIRY_ZERO = 0.5
_JOINT = 1e-11  # how well the phases inside and outside agree on the circle, relative to their size


@dataclass(frozen=True, eq=False, repr=False)
class EdgeNodes:
    """Distances from the end and scaled weights, both in x. `position` counts nodes, fractionally, to the circle."""

    distances: Array
    scaled_weights: Array
    position: float


def edge_nodes(solution: SeriesSolution, side: int) -> EdgeNodes:
    disc, _ = solution.discs_from(side)
    radius, zeta = disc.radius[0], disc.reduced_zeta
    at_circle = float(bulk_phase(solution, side, np.array([radius]))[0][0])
    position, largest_zeta = at_circle / np.pi + 0.5, float(abs(zeta).sum())
    # The nodes are bracketed on a grid of depths -s that is even in zeta, which is about the phase.
    steps = int(largest_zeta) + _SPARE_STEPS
    fractions = np.arange(1, steps + 1) / steps
    if disc.is_hard:
        # The first node lies beyond the order, and approaches the end as that approaches -1.
        lowest = max(_BEFORE_THE_TURNING_POINT * disc.order, min(1, disc.order + 1) / 4)
        close = lowest / largest_zeta * _GRID_RATIO ** np.arange(math.log(_GRADED_UP_TO / lowest, _GRID_RATIO))
        grid = np.concatenate([close, fractions[fractions * largest_zeta > max(lowest, _GRADED_UP_TO)]]) ** 2
    else:
        grid, lowest = fractions ** (2 / 3), _BEFORE_THE_FIRST_AIRY_ZERO
    inside = DiscPhase(disc.first_inside[0], zeta, radius, disc.is_hard, disc.order, lowest / 2)
    depths, rates, phase = inside.nodes(grid, int(position))
    if not abs(phase - at_circle) < _JOINT * at_circle or not rates.min() > 0:
        raise MethodError("the phases inside and outside a disc do not join")
    distances = depths * (radius * solution.equilibria.frame.alpha[0])
    return EdgeNodes(distances, distances * np.pi / rates, position)
