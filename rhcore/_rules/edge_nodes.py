"""The few nodes inside the disc at an end, by Newton's method on the phase."""

from dataclasses import dataclass

import numpy as np

from rhcore._errors import MethodError
from rhcore._numeric import Array
from rhcore._riemann_hilbert.phase import bulk_phase, disc_wave
from rhcore._riemann_hilbert.series import SeriesSolution

_MOST_STEPS = 30
_CONVERGED = 1e-13  # over such a step, a rough slope of the rate corrects it to rounding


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
    wave, rates = disc_wave(solution, side, grid)
    phases = np.cumsum(np.angle(wave / np.append(1, wave[:-1])))
    if not abs(phases[-1] - at_circle) < 1e-11 * at_circle:
        raise MethodError("the phases inside and outside a disc do not join")
    depth = np.exp(_inverse_cubic(np.log(grid), phases, rates, (np.arange(int(position)) + 0.5) * np.pi))
    growth = np.interp(depth, grid[1:], np.log(rates[1:] / rates[:-1]) / np.log(grid[1:] / grid[:-1]))
    for _ in range(_MOST_STEPS):
        wave, rate = disc_wave(solution, side, depth)
        step = np.arctan(wave.real / wave.imag) / rate
        depth = depth * np.exp(np.minimum(np.maximum(step, -1), 1))
        if abs(step).max() < _CONVERGED:
            distances = depth * (radius * measures.frame.alpha[0])
            return EdgeNodes(distances, distances * np.pi / (rate * (1 + growth * step)), position)
    raise MethodError("Newton's method for the nodes at an edge does not converge")


def _inverse_cubic(x: Array, y: Array, slopes: Array, targets: Array) -> Array:
    """The x at which y takes the target values, by Hermite interpolation."""
    i = np.minimum(np.maximum(y.searchsorted(targets), 1), len(y) - 1)
    rise, run = y[i] - y[i - 1], x[i] - x[i - 1]
    t = (targets - y[i - 1]) / rise
    return x[i - 1] + t * (run + (1 - t) * ((1 - t) * (rise / slopes[i - 1] - run) - t * (rise / slopes[i] - run)))


def _starting_grid(solution: SeriesSolution, side: int, position: float) -> Array:
    """Depths between which the phase turns by well under pi, from before the first node to the circle."""
    order = solution.measures.exponents[side]
    zeta = np.linspace(0, 1, int(8 * position + 3 * max(order, 0)) + 16)[1:]
    if not solution.measures.frame.hard[side]:
        return zeta ** (2 / 3)
    if order < 0:  # the first node approaches the end as the exponent approaches -1
        zeta = np.append(np.geomspace(zeta[0] * (order + 1) / 4, zeta[0], 12)[:-1], zeta)
    return zeta[zeta >= order / abs(solution.zeta[0, side]).sum() * 0.98] ** 2
