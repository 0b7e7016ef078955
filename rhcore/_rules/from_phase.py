"""The Gauss rule in O(n): two short polynomials and one value of Q for each node."""

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._errors import WeightError
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, runs_of
from rhcore._riemann_hilbert.series import SeriesSolution
from rhcore._rules.edge_nodes import edge_nodes
from rhcore._rules.inverse_phase import CENTRE, LEFT, RIGHT, invert_phase
from rhcore._rules.rule import Rule, Weighing, above, match_mass
from rhcore._threads import run_tasks
from rhcore._weight.density import Density

_NODES_PER_TASK = 2**15  # its arrays stay in the second-level cache
_WORTH_A_THREAD = 2**17
_SAFE_POTENTIAL = 600.0
_LARGE_POTENTIAL = 32.0  # from here the rounding of Q in doubles would show in the weights that count
_FAR_FROM_ZERO = 64  # in widths of the weight; from here rounding a node would show in its weight
_FAR_FROM_END = 4  # likewise, in distances of the centre from the nearer end
_UNDERFLOW = -746.0
_THRESHOLD_MARGIN = 8.0  # how far the log weight may rise between two samples


def size_of_potential(density: Density) -> float:
    """How large the terms of Q are where the mass lies. A weight carries their rounding."""
    return abs(density.survey.lowest) + abs(density.exponents[0]) + abs(density.exponents[1])


class PhaseRule:
    """Can write any range of the n nodes.

    With `even`, half the rule is the mirror image of the other. That needs an even weight on the nodes as well as
    symmetric nodes, and the free nodes of a Radau rule can be symmetric though their weights are not.
    """

    def __init__(self, solution: SeriesSolution, n: int, even: bool) -> None:
        measures = solution.measures
        self.n, self.density, self.even = n, measures.density, even
        right = edge_nodes(solution, 1)
        self.edges = right if self.even else edge_nodes(solution, 0), right
        inverse = invert_phase(solution, n, (self.edges[0].position, right.position), even)
        # Each region measures from a double that it can name exactly: a hard end, the centre, or the frame's origin.
        frame, self.shifts = measures.frame, inverse.anchors.copy()
        self.origins = [frame.origin] * 3
        places = {LEFT: self.density.support[0], RIGHT: self.density.support[1]}
        centre = self.density.centre
        # The centre of a singular weight can lie next to its end, where the distance from that end must not be rounded.
        to_an_end = min(abs(centre - end) for end in self.density.support)
        if abs(centre) > min(_FAR_FROM_ZERO * self.density.survey.scale, _FAR_FROM_END * to_an_end):
            places[CENTRE] = centre
        for region, place in places.items():
            if place - frame.origin == inverse.anchors[region]:
                self.origins[region], self.shifts[region] = place, 0.0
        inverse.offsets.coefficients[:, 0] += self.shifts[inverse.region]
        self.inverse, bounds = inverse, inverse.offsets.bounds
        self.region_starts = [0, *(int(bounds[np.searchsorted(inverse.region, r)]) for r in (CENTRE, RIGHT)), n]
        if self.even:
            self.region_starts[CENTRE] = n // 2
        self.has_large_constant = (
            self.density.potential.is_formula and abs(self.density.survey.lowest) > _LARGE_POTENTIAL
        )
        noise = float(measures.endpoint_noise()[0]) * 2 * measures.series.c.shape[1] ** 0.75
        # As an exponent p nears -1, the first node nears its end, and its weight feels the model function's rounding.
        noise += 4 * EXTENDED_EPS / (1 + min(measures.exponents))
        noise += measures.series.excess_noise
        self.error = (
            inverse.error + float(solution.error[0]) + noise + EPS * (4 + max(map(abs, measures.exponents)) / 2) ** 2
        )

    def rule(self, weighing: Weighing, threshold: float | None, options: Options) -> Rule:
        """All nodes, or those whose weights reach the threshold."""
        if threshold is None:
            rule = self._rule([(self.n // 2 if self.even else 0, self.n)], weighing, options)[0]
            if weighing.log_mass is not None:
                match_mass(rule.weights, weighing.log_mass, self.error + EPS * size_of_potential(self.density))
            return rule
        log_threshold = np.log(threshold)
        ranges = self._ranges_above(log_threshold - weighing.shift - _THRESHOLD_MARGIN)
        require_memory(20 * sum(stop - first for first, stop in ranges), "pass a larger threshold")
        rule, mirrored = self._rule(ranges, weighing, options)
        indices = np.concatenate([np.arange(*each) for each in [(0, 0), *ranges]])
        return above(rule, log_threshold, np.concatenate([self.n - 1 - indices[::-1][:mirrored], indices]))

    def _ranges_above(self, level: float) -> list[tuple[int, int]]:
        """Ranges that hold every node whose log weight passes the level, found from samples and the survey."""
        inverse, survey = self.inverse, self.density.survey
        offsets, numbers = inverse.samples
        x = ((np.array(self.origins) + self.shifts)[inverse.region, None] + offsets).ravel()
        spacing = np.log(inverse.scaled.coefficients[:, 0]).repeat(offsets.shape[1])
        known = np.concatenate([x, survey.x])
        cell = np.searchsorted(np.maximum.accumulate(x), known)
        heights = spacing[np.minimum(cell, len(x) - 1)] - np.concatenate(
            [self.density.total_potential(x), survey.values]
        )
        wanted = np.zeros(len(x) + 5, bool)
        for neighbour in (1, 2, 3):
            wanted[cell[~(heights < level)] + neighbour] = True
        cuts = np.concatenate([[self.n // 2 if self.even else 0], np.ceil(numbers.ravel()), [self.n]]).astype(np.int64)
        runs = cuts[runs_of(wanted[2:-2])]
        return [(first, stop) for first, stop in runs.tolist() if first < stop]

    def _rule(self, ranges: list[tuple[int, int]], weighing: Weighing, options: Options) -> tuple[Rule, int]:
        """The nodes in these ranges; for an even weight after their mirror images, whose number is returned too."""
        count = sum(stop - first for first, stop in ranges)
        has_middle = self.even and self.n % 2 and bool(ranges) and ranges[0][0] == self.n // 2
        mirrored = count - has_middle if self.even else 0
        total, place, tasks = count + mirrored, mirrored, []
        arrays = [np.empty(total), np.zeros(total), *(np.empty(0 if options.weights_only else total) for _ in range(2))]
        for first, stop in ranges:
            for region in (LEFT, CENTRE, RIGHT):
                low, high = max(first, self.region_starts[region]), min(stop, self.region_starts[region + 1])
                starts = range(low, high, _NODES_PER_TASK)
                tasks += [(region, j, place + j - first, min(_NODES_PER_TASK, high - j)) for j in starts]
            place += stop - first

        def write(task: tuple[int, int, int, int]) -> None:
            region, first, at, size = task
            parts = [array[at : at + size] if len(array) else np.empty(size) for array in arrays]
            has_weights = self._write(region, first, weighing, *parts)
            if self.even:
                image = slice(total - at - size, total - at)
                for index in range(1 if has_weights else 2, 2 if options.weights_only else 4):
                    arrays[index][image] = parts[index][::-1]
                np.subtract(0.0, parts[0][::-1], out=arrays[0][image])

        in_parallel = self.density.potential.is_formula and count >= _WORTH_A_THREAD
        run_tasks(write, tasks, options.workers if in_parallel else 1, "nodes")
        return Rule(arrays[0], arrays[1], arrays[2], arrays[3], self.error + weighing.error, "series"), mirrored

    def _write(
        self, region: int, first: int, weighing: Weighing, x: Array, weights: Array, logs: Array, scaled: Array
    ) -> bool:
        """The nodes from `first` on. `weights` starts as zeros; returns whether it was written."""
        self.inverse.offsets.fill(first, x), self.inverse.scaled.fill(first, scaled)
        if region != CENTRE:
            edge, sign = (self.edges[1], -1) if region == RIGHT else (self.edges[0], 1)
            skipped = self.n - first - len(x) if region == RIGHT else first
            part = slice(skipped, skipped + len(x))
            count = len(edge.distances[part])
            x[::sign][:count] = self.shifts[region] + sign * edge.distances[part]
            scaled[::sign][:count] = edge.scaled_weights[part]
        elif self.even and self.n % 2 and first == self.n // 2:
            x[0], scaled[0] = (
                0.0,
                self.inverse.scaled.coefficients[0] @ (-1.0) ** np.arange(self.inverse.scaled.coefficients.shape[1]),
            )
        potential = weighing.density.total_potential(x, self.origins[region])
        if weighing.shift:
            potential -= float(weighing.shift)
        np.subtract(np.log(scaled, out=logs), potential, out=logs)
        highest, lowest = logs.max(), logs.min()
        if self.has_large_constant and highest > _UNDERFLOW:
            precise = weighing.density.total_potential(x.astype(EXTENDED), self.origins[region]) - weighing.shift
            potential = precise.astype(float)
            logs[:] = np.log(scaled) - potential
        if self.origins[region]:
            x += self.origins[region]
        if not highest < np.inf:
            raise WeightError(f"the weight is not a number at x = {x[np.argmin(logs < np.inf)]:.6g}")
        if highest < _UNDERFLOW:
            return False
        if lowest > -_SAFE_POTENTIAL and highest < _SAFE_POTENTIAL:
            np.multiply(np.exp(np.negative(potential, out=potential), out=potential), scaled, out=weights)
        else:  # in two halves, so that neither factor leaves the range of a double before the product does
            root = np.exp(-potential / 2, where=logs > _UNDERFLOW, out=np.zeros(len(x)))
            np.multiply(root * scaled, root, out=weights)
        return True
