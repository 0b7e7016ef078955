"""Inverts the phase between the discs once, as piecewise polynomials in the node's number.

The phase is integrated from its rate, which is known to relative accuracy, outwards from three anchors: both ends
and the weight's centre. So nodes are accurate relative to their distance from each, and the total, which must
come to n, checks the whole solution.
"""

import math
from dataclasses import dataclass

import numpy as np

from rhcore._chebyshev import Pieces, points, tail
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev, phase
from rhcore._numeric import EPS, Array
from rhcore._riemann_hilbert.phase import bulk_phase_rate
from rhcore._riemann_hilbert.series import SeriesSolution

LEFT, CENTRE, RIGHT = range(3)
_POINTS = 32
_MOST_ROUNDS = 24
_MOST_PIECES = 2**17
_ROUNDING = 6 * EPS
_LOUDEST_NOISE = 1e-10


@dataclass(frozen=True)
class InversePhase:
    """Node j, counted from 0, is offsets(j) from anchors[region] with the scaled weight scaled(j).

    `samples` holds, for each piece, offsets and the fractional j at which they fall.
    """

    anchors: Array
    region: Array
    offsets: Pieces
    scaled: Pieces
    samples: tuple[Array, Array]
    error: float


def invert_phase(solution: SeriesSolution, n: int, positions: tuple[float, float], even: bool) -> InversePhase:
    """`positions` are the fractional node counts in the two discs. An `even` rule is done from its centre on."""
    anchors, region, edges = _first_pieces(solution, n, even)
    region, edges, offsets, scaled, counts, noise = _resolve(solution, anchors, region, edges)
    start = ((n - 1) // 2, (n - 1) % 2 / 2) if even else (int(positions[0]) - 1, positions[0] % 1)
    whole = np.floor(counts)
    integers = start[0] + np.concatenate([[0], np.cumsum(whole.astype(np.int64))])
    fractions = start[1] + np.concatenate([[0], np.cumsum(counts - whole)])
    miss = (n - integers[-1]) - positions[1] - fractions[-1]
    if not abs(miss) < 1e-12 * n + 64 * noise * n:
        raise MethodError(f"the phase counts {n - miss:.12g} nodes, not {n}")
    fractions[1:] += miss * np.cumsum(counts) / counts.sum()
    passed = np.floor(fractions) + 1
    bounds, lead = integers + passed.astype(np.int64), passed - fractions
    bounds[-1] = n - int(positions[1])  # a node exactly on the circle must be counted once
    length = counts * (1 + miss / counts.sum())
    t = points(_POINTS)[::4]
    numbers = (integers + fractions)[:-1, None] + length[:, None] * (1 + t) / 2
    return InversePhase(
        anchors, region,
        Pieces.chopped(offsets, abs(edges).min(axis=1) + abs(edges[:, 1] - edges[:, 0]) / 4, bounds, lead[:-1], length),
        Pieces.chopped(scaled, scaled[:, 0], bounds, lead[:-1], length),
        (chebyshev.evaluate(offsets, np.broadcast_to(t, numbers.shape)), numbers),
        noise + abs(miss) / n,
    )  # fmt: skip


def _doubling(first: float, last: float) -> Array:
    count = max(math.ceil(math.log2(last / first)), 1)
    return np.array([first * (last / first) ** (i / count) for i in range(count)] + [last])


def _first_pieces(solution: SeriesSolution, n: int, even: bool) -> tuple[Array, Array, Array]:
    """The anchors relative to the frame's origin; and for each piece its anchor and its two ends from there."""
    frame = solution.measures.frame
    left, right, discs = frame.left[0], frame.right[0], solution.radius[0] * frame.alpha[0]
    centre = solution.measures.density.centre - frame.origin
    if not even and not left + 4 * discs[0] < centre < right - 4 * discs[1]:
        centre = frame.middle[0]
    reach = max((centre - left) / 2, 1.2 * discs[0]), max((right - centre) / 2, 1.2 * discs[1])
    inner = centre - left - reach[0], right - centre - reach[1]
    below, above = (np.append(0, _doubling(min(4 * size / n, size / 2), size)) for size in inner)
    runs = [(CENTRE, above), (RIGHT, -_doubling(discs[1], reach[1])[::-1])]
    if not even:
        runs = [(LEFT, _doubling(discs[0], reach[0])), (CENTRE, -below[::-1]), *runs]
    region = np.concatenate([np.full(len(cuts) - 1, name) for name, cuts in runs])
    edges = np.array([np.concatenate([cuts[part] for _, cuts in runs]) for part in (slice(-1), slice(1, None))])
    return np.array([left, centre, right]), region, edges.T


def _resolve(
    solution: SeriesSolution, anchors: Array, region: Array, edges: Array
) -> tuple[Array, Array, Array, Array, Array, float]:
    """Halve pieces until each is resolved. Returns them in order, with their two series and their node counts."""
    done: list[list[Array]] = []
    noise, before = 0.0, np.full(len(region), np.inf)
    for _ in range(_MOST_ROUNDS):
        offsets, scaled, counts, tails = _invert_pieces(solution, anchors[region], anchors, edges)
        good = (tails <= _ROUNDING) | ((tails < _LOUDEST_NOISE) & (tails > before / 8))
        if not done and good.all():
            return region, edges, offsets, scaled, counts, 4 * tails.max()
        done.append([part[good] for part in (region, edges, offsets, scaled, counts)])
        noise = max(noise, 4 * tails[good].max(initial=0))
        if good.all():
            region, edges, offsets, scaled, counts = (np.concatenate(parts) for parts in zip(*done, strict=True))
            order = np.lexsort((edges[:, 0], region))
            return region[order], edges[order], offsets[order], scaled[order], counts[order], noise
        if len(good) > _MOST_PIECES or ((counts < 0.1) & ~(tails < _LOUDEST_NOISE)).any():
            break
        low, high = edges[~good].T
        edges = np.stack([low, (low + high) / 2, (low + high) / 2, high], axis=1).reshape(-1, 2)
        region, before = np.repeat(region[~good], 2), np.repeat(tails[~good], 2)
    raise MethodError("the density of the nodes varies on the scale of their spacing")


def _invert_pieces(
    solution: SeriesSolution, own: Array, anchors: Array, edges: Array
) -> tuple[Array, Array, Array, Array]:
    alpha, t = solution.measures.frame.alpha[0], points(_POINTS)
    middle, half = (edges[:, :1] + edges[:, 1:]) / 2, (edges[:, 1:] - edges[:, :1]) / 2
    d = middle + half * t
    gaps = ((own - anchors[LEFT])[:, None] + d) / alpha, ((anchors[RIGHT] - own)[:, None] - d) / alpha
    rate, nearer = np.empty(d.shape), gaps[1][:, _POINTS // 2] < gaps[0][:, _POINTS // 2]
    for side, chosen in enumerate((~nearer, nearer)):
        if chosen.any():
            rate[chosen] = bulk_phase_rate(solution, side, gaps[side][chosen], gaps[1 - side][chosen])
    if not (rate > 0).all():
        raise MethodError("the phase is not monotone")
    rate = chebyshev.transform(rate / (np.pi * alpha))
    values, mean, last_steps = phase.invert(rate, t)
    offsets, scaled = both = chebyshev.transform(values)
    offset_tails, scaled_tails = tail(both)
    tails = np.maximum(np.maximum(tail(rate) / rate[:, 0], scaled_tails / scaled[:, 0]), offset_tails + last_steps / 4)
    offsets[:, 1] += 1
    offsets *= half
    offsets[:, 0] += middle[:, 0]
    return offsets, scaled, 2 * half[:, 0] * mean, tails
