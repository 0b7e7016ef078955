"""Chebyshev collocation of U - (C-U)(G - I) = G - I on line segments, so that I + C U has the jump G.

That is the singular integral equation of Trogdon and Olver, section 1.3. U is called the Cauchy density here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels import collocation
from rhcore._numeric import EPS, Array
from rhcore._riemann_hilbert.segments import (
    FIRST_POINTS,
    CauchyRows,
    Segment,
    by_segment,
    cauchy_matrix,
    origins_of,
    points_and_weights,
    sample_jumps,
    tails_and_sizes,
)

MOST_UNKNOWNS = 4000
_MOST_ROUNDS = 40
_WEAK_COUPLING = 0.3  # the contours' reach from their ends, over the distance between those
_DENSITY_OVER_JUMP = 32  # how unevenly U = R (G - I) is expected to differ from G - I along a contour
# One point's share of a moment. The last few points of each ray have less, and all of them add under a rounding.
_NEGLIGIBLE = EPS / 128
_STALLED, _CONDITIONING = 1.5, 1e4  # a tail that falls by less, and is within so many roundings, has met its floor
_NEARLY_THE_WORST = 1e3
_NO_MOMENTS = np.empty((0, 2, 2), complex)

# The Chebyshev tail to allow on a segment of this length, for values of this size.
Tolerance = Callable[[float, float], float]


@dataclass(frozen=True, eq=False, repr=False)
class Solved:
    """U at the points of all segments. If `symmetric`, they are the upper half of a contour with Schwarz symmetry."""

    segments: list[Segment]
    density: Array
    symmetric: bool

    @cached_property
    def tails_and_sizes(self) -> tuple[list[float], list[float]]:
        return tails_and_sizes(self.segments, self.density)

    def moments(self, count: int) -> Array:
        """The coefficients of 1 / z to 1 / z^count at infinity."""
        offsets, weights = points_and_weights(self.segments)
        return collocation.moments(origins_of(self.segments) + offsets, weights, self.density, count, self.symmetric)

    def evaluate(self, z: Array, side: int) -> Array:
        """I + C U, for a problem that is not `symmetric`."""
        return np.eye(2) + np.tensordot(cauchy_matrix(self.segments, 0.0, z, side), self.density, 1)


def solve_adaptively(segments: list[Segment], allowed: Tolerance, symmetric: bool = False) -> Solved:
    """Refine until the Chebyshev tail of U on each segment is what `allowed` gives, or rounding."""
    sampled: dict[Segment, Array] = {}
    last_tail = math.inf
    for _ in range(_MOST_ROUNDS):
        segments = _resolve_jumps(segments, sampled, allowed)
        density = _solve_symmetric(segments, sampled) if symmetric else _solve_general(segments, sampled)
        solved = Solved(segments, density, symmetric)
        tails, sizes = solved.tails_and_sizes
        if max(sizes) == math.inf:
            raise _singular()
        rounding = 8 * EPS * max(sizes)
        excess = _excess(segments, tails, sizes, allowed, [rounding] * len(sizes))
        # If refining has stopped helping, the conditioning of the problem sets the error.
        if max(excess) <= 1 or last_tail / _STALLED < max(tails) < _CONDITIONING * rounding:
            return solved
        # A bad segment spoils its neighbours' tails too, so the worst go first.
        level = max(1, max(excess) / _NEARLY_THE_WORST)
        segments, last_tail = _refined(segments, [each > level for each in excess]), max(tails)
    raise _unresolved()


def _excess(
    segments: list[Segment], tails: list[float], sizes: list[float], allowed: Tolerance, floors: list[float]
) -> list[float]:
    """Each tail over what is allowed, or over its floor of rounding."""
    columns = zip(segments, tails, sizes, floors, strict=True)
    return [tail / max(allowed(segment.length, size), floor) for segment, tail, size, floor in columns]


def _refined(segments: list[Segment], chosen: list[bool]) -> list[Segment]:
    return [new for old, refine in zip(segments, chosen, strict=True) for new in (old.refined() if refine else [old])]


def _singular() -> MethodError:
    return MethodError("the collocation system is singular: the Riemann-Hilbert problem has no unique solution")


def _unresolved() -> AccuracyError:
    return AccuracyError(
        f"collocation does not converge within {MOST_UNKNOWNS} unknowns; the jumps must be smooth, and contours "
        "along which they oscillate or grow need deforming"
    )


def _resolve_jumps(segments: list[Segment], sampled: dict[Segment, Array], allowed: Tolerance) -> list[Segment]:
    """Refine until the jumps themselves are resolved, which is far cheaper than solving. Adds to `sampled`."""
    while new := [segment for segment in segments if segment not in sampled]:
        if len(segments) * FIRST_POINTS > MOST_UNKNOWNS:
            raise _unresolved()
        values = sample_jumps(new)
        sampled.update(zip(new, by_segment(new, values), strict=True))
        tails, sizes = tails_and_sizes(new, values)
        if max(sizes) == math.inf:
            raise MethodError("a jump is not finite on the contour")
        excess = _excess(new, tails, sizes, allowed, [64 * EPS * size for size in sizes])
        rough = {segment for segment, each in zip(new, excess, strict=True) if each > 1}
        if not rough:
            break
        segments = _refined(segments, [segment in rough for segment in segments])
    return segments


class _Part:
    """Some of the segments, with their points in one array. U is 0 where it would add `negligible` to a moment."""

    def __init__(self, segments: list[Segment], sampled: dict[Segment, Array], negligible: float) -> None:
        self.segments, self.origins = segments, origins_of(segments)
        self.offsets, self.weights = points_and_weights(segments)
        self.excess = np.concatenate([sampled[segment] for segment in segments])  # G - I
        self.terms = collocation.rank_one_terms(self.excess, self.weights, negligible)
        if len(self.terms[0]) > MOST_UNKNOWNS:
            raise _unresolved()

    def moments_needed(self, values: Array, distance: float, tolerance: float) -> int:
        return collocation.moments_needed(self.offsets, self.weights, values, distance, tolerance)

    def factorised(self) -> collocation.SymmetricSystem:
        direct = CauchyRows(self.segments, self.origins, self.offsets, -1)
        mirrored = CauchyRows(self.segments, self.origins, self.offsets.conj(), 1)
        return collocation.SymmetricSystem(direct, mirrored, self.offsets, self.terms)


def _solve_general(segments: list[Segment], sampled: dict[Segment, Array]) -> Array:
    whole = _Part(segments, sampled, negligible=0)
    (point, column, row), density = whole.terms, np.zeros((len(whole.offsets), 2, 2), complex)
    matrix = cauchy_matrix(segments, whole.origins, whole.offsets, -1)[np.ix_(point, point)]
    try:
        factors = np.linalg.solve(np.eye(len(matrix)) - matrix * (column @ row.T), column)
    except np.linalg.LinAlgError:
        raise _singular() from None
    np.add.at(density, point, factors[:, :, None] * row[:, None, :])
    return density


def _solve_symmetric(segments: list[Segment], sampled: dict[Segment, Array]) -> Array:
    split = sum(segment.origin == segments[0].origin for segment in segments)
    reach = max(max(abs(s.start), abs(s.end)) for s in segments) / abs(segments[-1].origin - segments[0].origin)
    if reach < _WEAK_COUPLING:
        left, right = (_Part(own, sampled, _NEGLIGIBLE) for own in (segments[:split], segments[split:]))
        density = _solve_apart(left, right, reach)
        if density is not None:
            return density
    return _Part(segments, sampled, _NEGLIGIBLE).factorised().density(_NO_MOMENTS, 0)


def _solve_apart(left: _Part, right: _Part, reach: float) -> Array | None:
    """Two small contours far apart see each other through a few moments, so each is factorised alone."""
    gap = right.segments[0].origin - left.segments[0].origin
    distance = abs(gap) * (1 - reach)
    count = max(end.moments_needed(end.excess, distance, EPS / _DENSITY_OVER_JUMP) for end in (left, right))
    # Only the responses are kept, so the second matrix takes the place of the first in the cache.
    of_left, of_right = left.factorised().responses(count, -gap), right.factorised().responses(count, gap)
    density = collocation.coupled_density(of_left, left.weights, of_right, right.weights)
    if density is None:
        return None
    on_left, on_right = density[: len(left.offsets)], density[len(left.offsets) :]
    needed = max(left.moments_needed(on_left, distance, EPS), right.moments_needed(on_right, distance, EPS))
    return density if needed <= count else None
