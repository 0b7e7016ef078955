"""The nodes between the discs and their scaled weights, as piecewise polynomials in the node's number.

The phase is never evaluated, as it is of size n. Its rate is known to relative accuracy, and integrating that gives the
number of nodes on each panel. With those in the two discs they must come to n, which checks the whole solution.
"""

from typing import NamedTuple

import numpy as np

from rhcore._chebyshev import PiecewiseSeries, points
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev
from rhcore._kernels.phase import PANEL_POINTS, BulkPhase, number_nodes
from rhcore._nodes.phase_panels import CENTRE, LEFT, RIGHT, Anchors, PhasePanels, anchors_of, resolved_panels
from rhcore._numeric import Array
from rhcore._riemann_hilbert.series import SeriesSolution

_ERROR_PER_TAIL = 4  # a value sums several terms as large as the tail
_LARGEST_MISCOUNT, _MISCOUNT_PER_ERROR = 1e-12, 64  # relative to n
_FAR_FROM_ZERO = 64  # in widths of the weight; from here rounding a node would show in its weight
_FAR_FROM_END = 4  # likewise, in distances of the centre from the nearer end
_SAMPLE_STRIDE = 4


class Region(NamedTuple):
    """Nodes first to stop - 1, which are given as offsets from the double `origin`. Its anchor is origin + shift."""

    first: int
    stop: int
    origin: float
    shift: float


class Numbering(NamedTuple):
    """Panel i spans the fractional node numbers from first_numbers[i] on, and is lengths[i] long in them.

    Its nodes are bounds[i] to bounds[i + 1] - 1, of which the first is lead[i] from its start. All of them and those in
    the discs fell short of n by the `miscount`, which has been spread over the panels.
    """

    bounds: Array
    lead: Array
    lengths: Array
    first_numbers: Array
    miscount: float


class PhaseSamples(NamedTuple):
    """A few ascending points on each panel, the fractional node numbers there, and the log of the nodes' spacing."""

    x: Array
    numbers: Array
    log_spacing: Array


class InversePhase(NamedTuple):
    """Node j, counted from 0, is at offsets(j) from the origin of its region, and has scaled_weights(j)."""

    regions: list[Region]
    offsets: PiecewiseSeries
    scaled_weights: PiecewiseSeries
    panels: PhasePanels
    numbering: Numbering
    error: float

    def samples(self) -> PhaseSamples:
        t = points(PANEL_POINTS)[::_SAMPLE_STRIDE]
        numbers = self.numbering.first_numbers[:, None] + self.numbering.lengths[:, None] * (1 + t) / 2
        anchors = np.array([region.origin + region.shift for region in self.regions])[self.panels.region]
        x = anchors[:, None] + chebyshev.evaluate(self.panels.offsets, np.broadcast_to(t, numbers.shape))
        return PhaseSamples(x.ravel(), numbers.ravel(), np.log(self.panels.scaled_weights[:, 0]).repeat(len(t)))


def invert_phase(
    solution: SeriesSolution, phase: BulkPhase, n: int, in_discs: tuple[float, float], is_symmetric: bool
) -> InversePhase:
    """`in_discs` are the fractional node counts in the two discs. Symmetric nodes are done from the centre on."""
    anchors = anchors_of(solution, is_symmetric)
    panels = resolved_panels(solution, phase, anchors, n, is_symmetric)
    start = ((n - 1) // 2, (n - 1) % 2 / 2) if is_symmetric else (int(in_discs[0]) - 1, in_discs[0] % 1)
    numbering = Numbering(*number_nodes(panels.counts, *start, n, in_discs[1]))
    noise, miscount = _ERROR_PER_TAIL * panels.tail, numbering.miscount
    if not abs(miscount) < (_LARGEST_MISCOUNT + _MISCOUNT_PER_ERROR * noise) * n:
        raise MethodError(f"the phase counts {n - miscount:.12g} nodes, not {n}")
    centre_first, centre_stop = numbering.bounds[panels.region.searchsorted((CENTRE, RIGHT))].tolist()
    regions = _regions(solution, anchors, n // 2 if is_symmetric else centre_first, centre_stop, n)
    shifts = np.array([region.shift for region in regions])[panels.region]
    pieces = numbering.bounds, numbering.lead, numbering.lengths
    offsets = PiecewiseSeries.chopped(panels.offsets, panels.distances, *pieces).plus(shifts)
    scaled_weights = PiecewiseSeries.chopped(panels.scaled_weights, panels.scaled_weights[:, 0], *pieces)
    return InversePhase(regions, offsets, scaled_weights, panels, numbering, noise + abs(miscount) / n)


def _regions(solution: SeriesSolution, anchors: Anchors, centre_first: int, centre_stop: int, n: int) -> list[Region]:
    """Each is measured from its anchor if that is a double: a hard end, or a distant centre. Else from the frame's."""
    piece, origin = solution.equilibria.piece, solution.equilibria.frame.origin
    # The centre of a singular weight can lie next to its end, where the distance from that end must not be rounded.
    to_an_end = min(abs(piece.centre - end) for end in piece.support)
    is_distant = abs(piece.centre) > min(_FAR_FROM_ZERO * piece.survey.scale, _FAR_FROM_END * to_an_end)

    def measured(name: int, place: float | None) -> tuple[float, float]:
        return (place, 0.0) if place is not None and place - origin == anchors[name] else (origin, anchors[name])

    return [
        Region(0, centre_first, *measured(LEFT, piece.support[0])),
        Region(centre_first, centre_stop, *measured(CENTRE, piece.centre if is_distant else None)),
        Region(centre_stop, n, *measured(RIGHT, piece.support[1])),
    ]
