"""The few nodes inside the disc at an end, by Newton's method on the phase."""

import math
from dataclasses import dataclass

import numpy as np

from rhcore._errors import MethodError
from rhcore._kernels.phase import Disc
from rhcore._numeric import Array
from rhcore._riemann_hilbert.phase import bulk_phase
from rhcore._riemann_hilbert.series import SeriesSolution

_GRID_RATIO = 1.25  # towards a hard edge


@dataclass(frozen=True)
class EdgeNodes:
    """Distances from the end and scaled weights, both in x. `position` counts nodes, fractionally, to the circle."""

    distances: Array
    scaled_weights: Array
    position: float


def edge_nodes(solution: SeriesSolution, side: int) -> EdgeNodes:
    measures, radius = solution.measures, solution.radius[0, side]
    hard, order, zeta = measures.frame.hard[side], measures.exponents[side], solution.zeta_over_power(side)
    at_circle = float(bulk_phase(solution, side, np.array([radius]))[0][0])
    position, size = at_circle / np.pi + 0.5, float(abs(zeta).sum())
    steps = int(size) + 8
    fractions = np.arange(1, steps + 1) / steps  # of zeta at the circle
    if hard:
        # The first node lies beyond the order, and approaches the end as that approaches -1.
        lowest = max(0.98 * order, min(1, order + 1) / 4)
        close = lowest / size * _GRID_RATIO ** np.arange(math.log(4 / lowest, _GRID_RATIO))
        grid = np.concatenate([close, fractions[fractions * size > max(lowest, 4)]]) ** 2
    else:
        grid, lowest = fractions ** (2 / 3), 0.5
    depths, rates, phase = Disc(solution.inside[0, side], zeta, radius, hard, order, lowest / 2).nodes(
        grid, int(position)
    )
    if not abs(phase - at_circle) < 1e-11 * at_circle or not rates.min() > 0:
        raise MethodError("the phases inside and outside a disc do not join")
    distances = depths * (radius * measures.frame.alpha[0])
    return EdgeNodes(distances, distances * np.pi / rates, position)
