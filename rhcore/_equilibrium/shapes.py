"""What a user may ask of an equilibrium measure, from the solution on one interval or from that on several."""

import numpy as np

from rhcore._equilibrium.bands.signed import neighbour_factor
from rhcore._equilibrium.bands.solve import Solution
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._kernels import chebyshev
from rhcore._numeric import EPS, EXTENDED, Array

Intervals = tuple[tuple[float, float], ...]

_SAFETY = 4  # Newton's step falls short of a degenerate edge by about this factor


class OneInterval:
    def __init__(self, equilibria: Equilibria) -> None:
        frame, self._equilibria = equilibria.frame, equilibria
        self.alpha, self.beta = float(frame.alpha[0]), float(frame.origin + frame.middle[0])
        self.intervals: Intervals = ((float(frame.origin + frame.left[0]), float(frame.origin + frame.right[0])),)
        self.masses: tuple[float, ...] = (1.0,)
        self.hard = frame.hard
        residual = equilibria.series.noise[0] / equilibria.twice_degree[0]
        from_noise = float(equilibria.endpoint_noise()[0])
        is_degenerate = from_noise > equilibria.twice_degree[0] ** (1 / 3) * residual  # the end is then a triple root
        self.error = float(np.cbrt(4 * residual)) if is_degenerate else 2 * EPS + from_noise

    def density(self, x: Array) -> Array:
        equilibria, (low, high) = self._equilibria, self.intervals[0]
        gaps = np.array([x - low, high - x]) / self.alpha
        result = np.zeros(x.shape)
        for side in (0, 1):
            here = (gaps[side] >= 0) & (gaps[side] <= gaps[1 - side])
            rate = equilibria.rate(side, -gaps[side][here][None])[0]
            root = np.sqrt(gaps[0][here] * gaps[1][here])
            result[here] = np.where(rate < 0, -rate / (np.pi * equilibria.twice_degree[0] * self.alpha * root), 0)
        return result

    def g(self, z: Array) -> Array:
        eta = np.arccosh((z - self.beta) / self.alpha + 0j)
        series = chebyshev.power_sum(self._equilibria.potential_terms[1][0], np.exp(-eta))
        return np.log(self.alpha / 2) + eta + series / self._equilibria.twice_degree[0]


class SeveralIntervals:
    def __init__(self, solution: Solution) -> None:
        self._measure = measure = solution.measure
        field, ends, self._is_hard = measure.field, measure.ends, measure.hard
        self._twice_degree = field.twice_degree(measure.held)
        self.alpha, self.beta = float(np.ptp(ends) / 2), float(field.origin + (ends[0, 0] + ends[-1, 1]) / 2)
        rounded = (field.origin + ends).astype(float)
        for wall in measure.held:  # going to the origin and back may have rounded it
            rounded[field.is_at_wall(ends, [wall])] = wall.place
        self.intervals: Intervals = tuple((low, high) for low, high in rounded.tolist())
        masses = np.array([band.terms[0] for band in measure.bands])
        self.masses = tuple((masses / masses.sum()).astype(float).tolist())
        self.hard = bool(self._is_hard[0, 0]), bool(self._is_hard[-1, 1])
        self.error = float(_SAFETY * solution.errors.max() + EPS * abs(rounded).max()) / self.alpha

    def density(self, x: Array) -> Array:
        result = np.zeros(x.shape)
        for index, (low, high) in enumerate(self.intervals):
            if (inside := (x >= low) & (x <= high)).any():
                result[inside] = self._density_on(index, x[inside])
        return result

    def _density_on(self, index: int, x: Array) -> Array:
        """f / (2 pi N sqrt((x - a) (b - x))). Each point is summed from its nearer end, where a soft edge has v = 0."""
        measure, (low, high) = self._measure, self.intervals[index]
        band, radius, offsets = measure.bands[index], measure.radii[index], measure.field.offsets(x)
        distances = np.array([offsets - measure.ends[index, 0], measure.ends[index, 1] - offsets]).clip(0)
        distances[np.array([x == low, x == high])] = 0
        smooth = np.zeros(x.shape)
        for side in (0, 1):
            if (here := distances[side] <= distances[1 - side]).any():
                at_end = float(band.at_ends[side]) if self._is_hard[index, side] else 0.0
                smooth[here] = band.smooth_near(side, distances[side, here] / radius, at_end)
        roots = np.sqrt(distances).prod(axis=0) * neighbour_factor(measure.ends, index, distances)
        return np.where(smooth > 0, smooth / (np.pi * self._twice_degree * roots), 0)

    def g(self, z: Array) -> Array:
        offsets = z.ravel() - np.full(1, self._measure.field.origin, EXTENDED)
        return self._measure.log_potential(offsets).reshape(z.shape) / self._twice_degree
