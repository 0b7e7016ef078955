"""The few nodes inside the disc at an end, by Newton's method on the phase."""

from dataclasses import dataclass

import numpy as np

from rhcore._errors import MethodError
from rhcore._numeric import Array
from rhcore._riemann_hilbert.phase import bulk_phase, disc_wave
from rhcore._riemann_hilbert.series import SeriesSolution

_MOST_STEPS = 30
_CONVERGED = 1e-9  # Newton's next step would be below rounding


@dataclass(frozen=True)
class EdgeNodes:
    """Distances from the end and scaled weights, both in x. `position` counts nodes, fractionally, to the circle."""

    distances: Array
    scaled_weights: Array
    position: float


def edge_nodes(solution: SeriesSolution, side: int) -> EdgeNodes:
    measures, radius = solution.measures, solution.radius[0, side]
    at_circle = float(bulk_phase(solution, side, np.array([-radius]))[0][0])
    position = at_circle / np.pi + 0.5
    grid = _starting_grid(solution, side, position)
    phases = np.unwrap(np.angle(disc_wave(solution, side, grid)[0]))
    if not abs(phases[-1] - at_circle) < 1e-11 * at_circle:
        raise MethodError("the phases inside and outside a disc do not join")
    depth = np.exp(np.interp((np.arange(int(position)) + 0.5) * np.pi, phases, np.log(grid)))
    converged = False
    for _ in range(_MOST_STEPS):
        wave, rate = disc_wave(solution, side, depth)
        step = np.arctan(wave.real / wave.imag) / rate
        if converged:
            distances = depth * (radius * measures.frame.alpha[0])
            return EdgeNodes(distances * (1 + step), distances * np.pi / rate, position)
        depth, converged = depth * np.exp(np.clip(step, -1, 1)), abs(step).max() < _CONVERGED
    raise MethodError("Newton's method for the nodes at an edge does not converge")


def _starting_grid(solution: SeriesSolution, side: int, position: float) -> Array:
    """Depths between which the phase turns by well under pi, from before the first node to the circle."""
    order = solution.measures.exponents[side]
    zeta = np.linspace(0, 1, int(6 * position + 3 * max(order, 0)) + 16)[1:]
    if not solution.measures.frame.hard[side]:
        return zeta ** (2 / 3)
    if order < 0:  # the first node approaches the end as the exponent approaches -1
        zeta = np.append(np.geomspace(zeta[0] * (order + 1) / 4, zeta[0], 12)[:-1], zeta)
    return zeta[zeta >= order / abs(solution.zeta[0, side]).sum() * 0.98] ** 2
