"""Panels between the discs, on each of which the inverse of the phase is a short polynomial.

A panel is measured from one of three anchors: the two ends and the weight's centre. The panels shrink towards each, so
that a node is accurate relative to its distance from any of them.
"""

import math
from dataclasses import dataclass, fields

import numpy as np

from rhcore._chebyshev import points, tail
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev, phase
from rhcore._numeric import EPS, LARGEST_SERIES_NOISE, Array
from rhcore._riemann_hilbert.phase import bulk_phase_rate
from rhcore._riemann_hilbert.series import SeriesSolution

LEFT, CENTRE, RIGHT = range(3)
POINTS = 32  # the nearest singularity is an end, a panel's length away, for which this is ample

_MOST_ROUNDS, _MOST_PANELS = 24, 2**17
_ROUNDING = 6 * EPS  # the tail of a series that is resolved
_HALVING_GAIN = 8  # a tail that halving has not reduced by this is noise
_FEWEST_NODES = 0.1  # a panel that holds fewer and is still unresolved shows that the phase is not smooth
_CLEAR_OF_A_DISC, _JUST_BEYOND_A_DISC = 4, 1.2  # in its radii: for the centre, and for where an end's panels stop
_NODES_AT_THE_CENTRE = 4  # about as many lie in the shortest panels


@dataclass(frozen=True, eq=False, repr=False)
class PhasePanels:
    """Panel i runs from low[i] to high[i], measured from the anchor of region[i], and holds counts[i] nodes.

    On it, offsets[i] and scaled_weights[i] are Chebyshev series in the node's number, which runs over [-1, 1]. The
    first is measured from the anchor too. tails[i] is their relative error.
    """

    region: Array
    low: Array
    high: Array
    counts: Array
    offsets: Array
    scaled_weights: Array
    tails: Array

    def __getitem__(self, chosen: Array) -> "PhasePanels":
        return PhasePanels(*(array[chosen] for array in vars(self).values()))

    @classmethod
    def in_order(cls, parts: list["PhasePanels"]) -> "PhasePanels":
        whole = cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
        return whole[np.lexsort((whole.low, whole.region))]


def anchors_of(solution: SeriesSolution, is_symmetric: bool) -> Array:
    """For LEFT, CENTRE and RIGHT, from the frame's origin. A centre that is close to a disc gives way to the middle."""
    frame, (left_disc, right_disc) = solution.equilibria.frame, _disc_widths(solution)
    left, right, centre = frame.left[0], frame.right[0], solution.equilibria.piece.centre - frame.origin
    is_clear = left + _CLEAR_OF_A_DISC * left_disc < centre < right - _CLEAR_OF_A_DISC * right_disc
    return np.array([left, centre if is_symmetric or is_clear else frame.middle[0], right])


def resolved_panels(solution: SeriesSolution, anchors: Array, n: int, is_symmetric: bool) -> PhasePanels:
    """In ascending order, from disc to disc; or, for symmetric nodes, from the centre on."""
    cuts = _first_cuts(solution, anchors, n)
    if is_symmetric:
        cuts = cuts[len(cuts) // 2 :]
    region = np.concatenate([np.full(len(edges) - 1, name) for name, edges in cuts])
    low, high = np.concatenate([edges[:-1] for _, edges in cuts]), np.concatenate([edges[1:] for _, edges in cuts])
    done: list[PhasePanels] = []
    tails_before = np.full(len(region), np.inf)
    for _ in range(_MOST_ROUNDS):
        panels = _inverted(solution, anchors, region, low, high)
        is_quiet = panels.tails < LARGEST_SERIES_NOISE
        is_good = (panels.tails <= _ROUNDING) | (is_quiet & (panels.tails > tails_before / _HALVING_GAIN))
        if is_good.all():
            return PhasePanels.in_order([*done, panels]) if done else panels
        if len(is_good) > _MOST_PANELS or ((panels.counts < _FEWEST_NODES) & ~is_quiet).any():
            break
        done.append(panels[is_good])
        bad = panels[~is_good]
        middle = (bad.low + bad.high) / 2
        low, high = np.column_stack([bad.low, middle]).ravel(), np.column_stack([middle, bad.high]).ravel()
        region, tails_before = np.repeat(bad.region, 2), np.repeat(bad.tails, 2)
    raise MethodError("the density of the nodes varies on the scale of their spacing")


def _disc_widths(solution: SeriesSolution) -> tuple[float, float]:
    alpha = solution.equilibria.frame.alpha[0]
    return solution.left.radius[0] * alpha, solution.right.radius[0] * alpha


def _first_cuts(solution: SeriesSolution, anchors: Array, n: int) -> list[tuple[int, Array]]:
    """Four runs of panels, each with its region and its ascending edges. Neighbours meet half way between anchors."""
    (left, centre, right), discs = anchors, _disc_widths(solution)
    halves = centre - left, right - centre
    reach = [max(half / 2, _JUST_BEYOND_A_DISC * disc) for half, disc in zip(halves, discs, strict=True)]
    below, above = (
        np.append(0, _doubling(min(_NODES_AT_THE_CENTRE * size / n, size / 2), size))
        for size in (halves[0] - reach[0], halves[1] - reach[1])
    )
    from_left, from_right = _doubling(discs[0], reach[0]), _doubling(discs[1], reach[1])
    return [(LEFT, from_left), (CENTRE, -below[::-1]), (CENTRE, above), (RIGHT, -from_right[::-1])]


def _doubling(first: float, last: float) -> Array:
    count = max(math.ceil(math.log2(last / first)), 1)
    return np.array([first * (last / first) ** (i / count) for i in range(count)] + [last])


def _inverted(solution: SeriesSolution, anchors: Array, region: Array, low: Array, high: Array) -> PhasePanels:
    """Nodes have the density Theta' / pi. Its integral is their number, and its inverse is their scaled weight."""
    t, middle, half = points(POINTS), (low + high) / 2, (high - low) / 2
    density = chebyshev.transform(_node_density(solution, anchors, region, middle[:, None] + half[:, None] * t))
    values, mean_density, last_steps = phase.invert(density, t)
    shifts, scaled_weights = chebyshev.transform(values)  # a shift is from where evenly spaced nodes would be
    tails = np.maximum(tail(density) / density[:, 0], tail(scaled_weights) / scaled_weights[:, 0])
    tails = np.maximum(tails, tail(shifts) + last_steps / 4)
    offsets = (shifts + (np.arange(POINTS) == 1)) * half[:, None]
    offsets[:, 0] += middle
    return PhasePanels(region, low, high, 2 * half * mean_density, offsets, scaled_weights, tails)


def _node_density(solution: SeriesSolution, anchors: Array, region: Array, offsets: Array) -> Array:
    """In x, at offsets[panel, point] from each panel's anchor. A panel is seen from the nearer end."""
    alpha, own = solution.equilibria.frame.alpha[0], anchors[region]
    gaps = ((own - anchors[LEFT])[:, None] + offsets) / alpha, ((anchors[RIGHT] - own)[:, None] - offsets) / alpha
    rate, is_right = np.empty(offsets.shape), gaps[1][:, POINTS // 2] < gaps[0][:, POINTS // 2]
    for side, chosen in enumerate((~is_right, is_right)):
        if chosen.any():
            rate[chosen] = bulk_phase_rate(solution, side, gaps[side][chosen], gaps[1 - side][chosen])
    if not (rate > 0).all():
        raise MethodError("the phase is not monotone")
    return rate / (np.pi * alpha)
