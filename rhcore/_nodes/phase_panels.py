"""Panels between the discs, on each of which the inverse of the phase is a short polynomial.

A panel is measured from one of three anchors: the two ends and the weight's centre. The panels shrink towards each, so
that a node is accurate relative to its distance from any of them.
"""

from typing import NamedTuple

from rhcore._kernels.phase import BulkPhase, Panels
from rhcore._numeric import LARGEST_SERIES_NOISE, Array
from rhcore._riemann_hilbert.series import SeriesSolution

LEFT, CENTRE, RIGHT = range(3)
Anchors = tuple[float, float, float]

_CLEAR_OF_A_DISC = 4  # in its radii


class PhasePanels(NamedTuple):
    """Panel i holds counts[i] nodes, and lies about distances[i] from the anchor of region[i].

    On it, offsets[i] and scaled_weights[i] are Chebyshev series in the node's number, which runs over [-1, 1]. The
    first is measured from the anchor. `tail` is the largest relative error of any.
    """

    region: Array
    counts: Array
    distances: Array
    offsets: Array
    scaled_weights: Array
    tail: float


def anchors_of(solution: SeriesSolution, is_symmetric: bool) -> Anchors:
    """For LEFT, CENTRE and RIGHT, from the frame's origin. A centre that is close to a disc gives way to the middle."""
    frame, (left_disc, right_disc) = solution.equilibria.frame, _disc_widths(solution)
    left, right, centre = frame.left.item(0), frame.right.item(0), solution.equilibria.piece.centre - frame.origin
    is_clear = left + _CLEAR_OF_A_DISC * left_disc < centre < right - _CLEAR_OF_A_DISC * right_disc
    return left, centre if is_symmetric or is_clear else frame.middle.item(0), right


def resolved_panels(
    solution: SeriesSolution, phase: BulkPhase, anchors: Anchors, n: int, is_symmetric: bool
) -> PhasePanels:
    """In ascending order, from disc to disc; or, for symmetric nodes, from the centre on."""
    alpha, discs = solution.equilibria.frame.alpha.item(0), _disc_widths(solution)
    return PhasePanels(*Panels(phase, alpha, anchors, discs, n, is_symmetric, LARGEST_SERIES_NOISE).arrays())


def _disc_widths(solution: SeriesSolution) -> tuple[float, float]:
    alpha = solution.equilibria.frame.alpha.item(0)
    return solution.left.radius.item(0) * alpha, solution.right.radius.item(0) * alpha
