"""Chebyshev collocation of U - (C-U)(G - I) = G - I on line segments, so that I + C U has the jump G.

That is the singular integral equation of Trogdon and Olver, section 1.3. U is called the Cauchy density here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels import cauchy, collocation
from rhcore._numeric import EPS, Array
from rhcore._riemann_hilbert.segments import (
    FIRST_POINTS,
    Segment,
    cauchy_matrix,
    lengths_of,
    sample_jumps,
    tails_and_sizes,
)

MOST_UNKNOWNS = 4000
_MOST_ROUNDS = 40
_MOST_SWEEPS = 24
_WEAK_COUPLING = 0.3  # the contours' reach from their ends, over the distance between those
_STALLED, _CONDITIONING = 1.5, 1e4  # a tail that falls by less, and is within so many roundings, has met its floor
_NEARLY_THE_WORST = 1e3
_NO_MOMENTS = np.empty((0, 2, 2), complex)

# The Chebyshev tails to allow on segments of these lengths, for values of these sizes.
Tolerance = Callable[[Array, Array], Array | float]

_quadrature_weights = cache(cauchy.quadrature_weights)


@dataclass(frozen=True, eq=False, repr=False)
class Solved:
    """U at the points of all segments. If `symmetric`, they are the upper half of a contour with Schwarz symmetry."""

    segments: list[Segment]
    density: Array
    symmetric: bool

    @cached_property
    def by_segment(self) -> list[Array]:
        stops = np.cumsum([segment.size for segment in self.segments]).tolist()
        return [self.density[stop - segment.size : stop] for segment, stop in zip(self.segments, stops, strict=True)]

    @cached_property
    def tails_and_sizes(self) -> Array:
        return tails_and_sizes(self.by_segment)

    def moments(self, count: int) -> Array:
        """The coefficients of 1 / z to 1 / z^count at infinity."""
        z = np.concatenate([s.origin + s.offsets for s in self.segments])
        return collocation.moments(z, _moment_weights(self.segments), self.density, count, self.symmetric)

    def evaluate(self, z: Array, side: int) -> Array:
        """I + C U, for a problem that is not `symmetric`."""
        return np.eye(2) + np.tensordot(cauchy_matrix(self.segments, 0.0, z, side), self.density, 1)


def _moment_weights(segments: list[Segment]) -> Array:
    """For -1 / (2 pi i) times an integral along the contour."""
    return np.concatenate([_quadrature_weights(s.size) * ((s.end - s.start) / (-4j * np.pi)) for s in segments])


def solve_adaptively(segments: list[Segment], allowed: Tolerance, symmetric: bool = False) -> Solved:
    """Refine until the Chebyshev tail of U on each segment is what `allowed` gives, or rounding."""
    sampled: dict[Segment, Array] = {}
    last_tail = np.inf
    for _ in range(_MOST_ROUNDS):
        segments = _resolve_jumps(segments, sampled, allowed)
        density = _solve_symmetric(segments, sampled) if symmetric else _solve_general(segments, sampled)
        solved = Solved(segments, density, symmetric)
        tails, sizes = solved.tails_and_sizes
        if not sizes.max() < np.inf:
            raise _singular()
        rounding = 8 * EPS * sizes.max()
        excess = tails / np.maximum(allowed(lengths_of(segments), sizes), rounding)
        # If refining has stopped helping, the conditioning of the problem sets the error.
        if excess.max() <= 1 or last_tail / _STALLED < tails.max() < _CONDITIONING * rounding:
            return solved
        # A bad segment spoils its neighbours' tails too, so the worst go first.
        segments, last_tail = _refined(segments, excess > max(1, excess.max() / _NEARLY_THE_WORST)), tails.max()
    raise _unresolved()


def _refined(segments: list[Segment], chosen: Array) -> list[Segment]:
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
        sampled.update(sample_jumps(new))
        tails, sizes = tails_and_sizes([sampled[segment] for segment in new])
        if not sizes.max() < np.inf:
            raise MethodError("a jump is not finite on the contour")
        is_rough = tails > np.maximum(allowed(lengths_of(new), sizes), 64 * EPS * sizes)
        rough = {segment for segment, flag in zip(new, is_rough, strict=True) if flag}
        segments = _refined(segments, np.array([segment in rough for segment in segments]))
    return segments


class _Part:
    """Some of the segments, with their points in one array."""

    def __init__(self, segments: list[Segment], sampled: dict[Segment, Array]) -> None:
        self.segments, self.offsets = segments, np.concatenate([segment.offsets for segment in segments])
        self.origins = np.array([s.origin for s in segments]).repeat([s.size for s in segments])
        self.terms = collocation.rank_one_terms(np.concatenate([sampled[s] for s in segments], dtype=complex))
        if len(self.terms[0]) > MOST_UNKNOWNS:
            raise _unresolved()

    def factorised(self) -> collocation.SymmetricSystem:
        direct = cauchy_matrix(self.segments, self.origins, self.offsets, -1)
        mirrored = cauchy_matrix(self.segments, self.origins, self.offsets.conj(), 1)
        return collocation.SymmetricSystem(direct, mirrored, self.offsets, self.terms)


def _solve_general(segments: list[Segment], sampled: dict[Segment, Array]) -> Array:
    whole = _Part(segments, sampled)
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
        density = _solve_in_turn([_Part(segments[:split], sampled), _Part(segments[split:], sampled)], reach)
        if density is not None:
            return density
    return _Part(segments, sampled).factorised().density(_NO_MOMENTS, 0)


def _solve_in_turn(ends: list[_Part], reach: float) -> Array | None:
    """Two small contours far apart see each other through a few moments, so each is factorised alone."""
    count = int(math.log(EPS, reach / (1 - reach))) + 1
    systems, gap = [end.factorised() for end in ends], ends[1].origins[0] - ends[0].origins[0]
    weights, densities = [_moment_weights(end.segments) for end in ends], [_NO_MOMENTS, _NO_MOMENTS]
    moments, last_change = _NO_MOMENTS, np.inf
    for _ in range(_MOST_SWEEPS):
        before = moments[:1].sum(axis=0)
        for i, end in enumerate(ends):
            densities[i] = systems[i].density(moments, gap if i else -gap)
            moments = collocation.moments(end.offsets, weights[i], densities[i], count, True)
        change = abs(moments[0] - before).max()
        if last_change < np.inf and change * min(max(16 * change / last_change, reach**2), 1) < EPS / 4:
            return np.concatenate(densities)
        if not change < last_change / 2:
            break
        last_change = change
    return None
