"""Gauss nodes in O(n): two short polynomials for each node, and one value of Q for its weight."""

import copy
from typing import NamedTuple

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._measure.measure import Measure
from rhcore._nodes.columns import Columns
from rhcore._nodes.edge_nodes import edge_nodes
from rhcore._nodes.inverse_phase import invert_phase
from rhcore._nodes.nodes import Nodes, Scaling, match_mass
from rhcore._nodes.phase_panels import LEFT, RIGHT
from rhcore._nodes.rule import Rule
from rhcore._numeric import EPS, EXTENDED_EPS, Array, runs_of
from rhcore._piece.piece import Piece
from rhcore._riemann_hilbert.phase import bulk_phase
from rhcore._riemann_hilbert.series import SeriesSolution
from rhcore._threads import run_tasks

_NODES_PER_BLOCK = 2**15  # its arrays stay in the second-level cache
_WORTH_A_THREAD = 2**17
_THRESHOLD_MARGIN = 8.0  # how far the log weight may rise between two samples
_DOUBLES_PER_CHOSEN_NODE = 20  # the columns of both halves, their indices, and the copies that a threshold makes
_GROWTH_AT_THE_EDGE = 0.75  # the power of the series' length by which the last nodes feel an end's error the more


class _Block(NamedTuple):
    """`size` nodes with one origin, from the number `first` on, which go to the columns at `place`."""

    origin: float
    first: int
    size: int
    place: int


def size_of_potential(piece: Piece) -> float:
    """How large the terms of Q are where the mass lies. A weight carries their rounding."""
    return abs(piece.survey.lowest) + abs(piece.exponents[0]) + abs(piece.exponents[1])


class PhaseNodes(Nodes):
    """The n nodes of a series solution. None is computed before it is weighted, so n may be far beyond memory.

    If they are symmetric, only the upper half is found. The weights that are put on them need not be symmetric.
    """

    log_mass = None

    def __init__(self, solution: SeriesSolution, n: int, options: Options) -> None:
        self._piece, self._n, self._options = solution.equilibria.piece, n, options
        self._is_symmetric = self._piece.is_even
        phase = bulk_phase(solution)
        right = edge_nodes(solution, phase, 1)
        left = right if self._is_symmetric else edge_nodes(solution, phase, 0)
        self._edges = left, right
        self._inverse = invert_phase(solution, phase, n, (left.position, right.position), self._is_symmetric)
        self._first_found = n // 2 if self._is_symmetric else 0
        self._chosen: list[range] | None = None
        self.error = self._inverse.error + float(solution.error[0]) + _inherited_error(solution)

    def reaching(self, log_weight: float) -> "PhaseNodes":
        """The log weight is estimated at samples of the phase and of the survey, which shows any narrow peak."""
        samples, survey = self._inverse.samples(), self._piece.survey
        cell = np.searchsorted(np.maximum.accumulate(samples.x), np.concatenate([samples.x, survey.x]))
        potential = np.concatenate([self._piece.total_potential(samples.x), survey.values])
        log_weights = samples.log_spacing[np.minimum(cell, len(samples.x) - 1)] - potential
        heavy = cell[~(log_weights < log_weight - _THRESHOLD_MARGIN)]
        is_wanted = np.zeros(len(samples.x) + 1, bool)  # for each cell between two samples
        is_wanted[np.clip([heavy - 1, heavy, heavy + 1], 0, len(samples.x))] = True
        cuts = np.concatenate([[self._first_found], np.ceil(samples.numbers), [self._n]]).astype(np.int64)
        chosen = [range(first, stop) for first, stop in cuts[runs_of(is_wanted)].tolist() if first < stop]
        require_memory(_DOUBLES_PER_CHOSEN_NODE * sum(map(len, chosen)), "pass a larger threshold")
        fewer = copy.copy(self)
        fewer._chosen = chosen
        return fewer

    def weighted_by(self, measure: Measure, scaling: Scaling) -> Rule:
        piece, options = measure.pieces[0], self._options
        ranges = [range(self._first_found, self._n)] if self._chosen is None else self._chosen
        count = sum(map(len, ranges))
        images = self._count_images(ranges)
        columns = Columns.allocate(images + count, options.weights_only)

        def write(block: _Block) -> None:
            own, origin = columns.block(block.place, block.size), block.origin
            self._locate(block, own)
            if not self._is_symmetric:
                own.weigh(piece, origin, scaling.log_factor)
                return
            image = columns.block(images + count - block.place - block.size, block.size)
            if piece.is_even:
                image.mirror(own, has_weights=own.weigh(piece, origin, scaling.log_factor))
            else:
                image.mirror_nodes(own)
                image.weigh(piece, -origin, scaling.log_factor)
                own.weigh(piece, origin, scaling.log_factor)

        in_parallel = piece.potential.is_formula and count >= _WORTH_A_THREAD
        run_tasks(write, self._blocks(ranges, images), options.workers if in_parallel else 1, "nodes")
        if self._chosen is None and scaling.log_mass is not None:
            match_mass(columns.weights, scaling.log_mass, self.error + EPS * size_of_potential(self._piece))
        indices = None if self._chosen is None else self._indices(ranges, images)
        error = self.error + scaling.error
        return Rule(**vars(columns), error=error, method="series", indices=indices, weight_name=measure.name)

    def _count_images(self, ranges: list[range]) -> int:
        """The mirror images come first in the columns. A node at 0 is its own."""
        if not self._is_symmetric:
            return 0
        has_middle = self._n % 2 == 1 and any(self._n // 2 in numbers for numbers in ranges)
        return sum(map(len, ranges)) - (1 if has_middle else 0)

    def _indices(self, ranges: list[range], images: int) -> Array:
        own = np.concatenate([np.arange(numbers.start, numbers.stop) for numbers in [range(0), *ranges]])
        return np.concatenate([self._n - 1 - own[::-1][:images], own])

    def _blocks(self, ranges: list[range], place: int) -> list[_Block]:
        """Neighbouring regions that have the same origin share their blocks."""
        runs: list[tuple[float, int, int]] = []
        for region in self._inverse.regions:
            first = runs.pop()[1] if runs and runs[-1][0] == region.origin else region.first
            runs.append((region.origin, first, region.stop))
        blocks = []
        for numbers in ranges:
            for origin, run_first, run_stop in runs:
                stop = min(numbers.stop, run_stop)
                for first in range(max(numbers.start, run_first), stop, _NODES_PER_BLOCK):
                    size = min(_NODES_PER_BLOCK, stop - first)
                    blocks.append(_Block(origin, first, size, place + first - numbers.start))
            place += len(numbers)
        return blocks

    def _locate(self, block: _Block, out: Columns) -> None:
        """Write the offsets from the block's origin as the nodes, and the scaled weights."""
        self._inverse.offsets.fill(block.first, out.nodes)
        self._inverse.scaled_weights.fill(block.first, out.scaled_weights)
        for side, region in ((0, self._inverse.regions[LEFT]), (1, self._inverse.regions[RIGHT])):
            # Those in the disc, counted from its end.
            inwards, skipped = (-1, self._n - block.first - block.size) if side else (1, block.first)
            edge, part = self._edges[side], slice(skipped, skipped + block.size)
            if count := len(edge.distances[part]):
                out.nodes[::inwards][:count] = region.shift + inwards * edge.distances[part]
                out.scaled_weights[::inwards][:count] = edge.scaled_weights[part]
        if self._is_symmetric and 2 * block.first + 1 == self._n:  # the node at 0, where the first panel starts
            series = self._inverse.scaled_weights.coefficients[0]
            out.nodes[0], out.scaled_weights[0] = 0.0, series @ (-1.0) ** np.arange(len(series))


def _inherited_error(solution: SeriesSolution) -> float:
    """What the scaled weights have from the ends, the noise in Q and the rounding of the model functions."""
    equilibria, exponents = solution.equilibria, solution.equilibria.exponents
    of_ends = 2 * float(equilibria.endpoint_noise()[0]) * equilibria.series.c.shape[1] ** _GROWTH_AT_THE_EDGE
    # As an exponent nears -1 the first node nears its end, and a large one makes the phase in the disc large.
    of_model = 4 * EXTENDED_EPS / (1 + min(exponents)) + EPS * (4 + max(map(abs, exponents)) / 2) ** 2
    return of_ends + equilibria.series.excess_noise + of_model
