"""Chebyshev collocation of U - (C-U)(G - I) = G - I on line segments, so that I + C U has the jump G."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels import cauchy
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
_WEAK_COUPLING = 0.3
_SIGMA3_CONJUGATION = np.array([[1, -1], [-1, 1]])
_ROW_PHASES = np.array([[1], [1j]])  # with its second row times i, both rows of the solution have the same symmetry

# The Chebyshev tails to allow on segments of these lengths, for values of these sizes.
Tolerance = Callable[[Array, Array], Array | float]

_quadrature_weights = cache(cauchy.quadrature_weights)


@dataclass(frozen=True)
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

    def moments(self, *powers: int) -> Array:
        """The coefficients of z^-k at infinity."""
        z = np.concatenate([s.origin + s.offsets for s in self.segments])
        weights = _moment_weights(self.segments, self.symmetric) * z ** (np.array(powers)[:, None] - 1)
        total = (weights @ self.density.reshape(-1, 4)).reshape(-1, 2, 2)
        return _with_lower_half(total) if self.symmetric else total

    def evaluate(self, z: Array, side: int) -> Array:
        """I + C U, for a problem that is not `symmetric`."""
        return np.eye(2) + np.tensordot(cauchy_matrix(self.segments, 0.0, z, side), self.density, 1)


def _moment_weights(segments: list[Segment], symmetric: bool) -> Array:
    """For -1 / (2 pi i) times an integral along the contour."""
    weights = np.concatenate([_quadrature_weights(s.size) * (s.end - s.start) for s in segments]) / (-4j * np.pi)
    return weights * _shares(np.concatenate([s.offsets for s in segments])) if symmetric else weights


def _with_lower_half(moments: Array) -> Array:
    return moments + _SIGMA3_CONJUGATION * moments.conj()


def _shares(z: Array) -> Array:
    """In a symmetric problem a real segment is its own mirror image, and counts half each time."""
    return np.where(z.imag, 1, 0.5)


def solve_adaptively(segments: list[Segment], allowed: Tolerance, symmetric: bool = False) -> Solved:
    """Refine until the Chebyshev tail of U on each segment is what `allowed` gives, or rounding."""
    sampled: dict[Segment, Array] = {}
    last_tail = np.inf
    for _ in range(_MOST_ROUNDS):
        segments = _resolve_jumps(segments, sampled, allowed)
        solved = Solved(segments, (_solve_symmetric if symmetric else _solve_general)(segments, sampled), symmetric)
        tails, sizes = solved.tails_and_sizes
        if not sizes.max() < np.inf:
            raise _singular()
        rounding = 8 * EPS * sizes.max()
        excess = tails / np.maximum(allowed(lengths_of(segments), sizes), rounding)
        # If refining has stopped helping, the conditioning of the problem sets the error.
        if excess.max() <= 1 or last_tail / 1.5 < tails.max() < 1e4 * rounding:
            return solved
        # A bad segment spoils its neighbours' tails too, so the worst go first.
        segments, last_tail = _refined(segments, excess > max(1, excess.max() / 1e3)), tails.max()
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


class _Terms:
    """G - I as sums of column * row, each at one point. Where it has rank one, as on a ray, one term does."""

    def __init__(self, segments: list[Segment], sampled: dict[Segment, Array]) -> None:
        self.segments, self.offsets = segments, np.concatenate([segment.offsets for segment in segments])
        self.origins = np.repeat([s.origin for s in segments], [s.size for s in segments])
        excess = np.concatenate([sampled[segment] for segment in segments])
        entries = abs(excess).reshape(-1, 4)
        size, point = entries.max(axis=1), np.arange(len(excess))
        i, j = np.divmod(entries.argmax(axis=1), 2)
        column, row = excess[point, :, j], excess[point, i] / np.where(size > 1e-300, excess[point, i, j], 1)[:, None]
        rest = excess[point, 1 - i, 1 - j] - column[point, 1 - i] * row[point, 1 - j]  # one step of elimination
        full = (abs(rest) > 4 * EPS * (1 + size)).nonzero()[0]
        self.point, self._full = np.concatenate([point, full]), full
        self.column = np.concatenate([column, np.eye(2)[1 - i[full]] * rest[full, None]]).astype(complex)
        self.row = np.concatenate([row, np.eye(2)[1 - j[full]]]).astype(complex)
        if len(self.point) > MOST_UNKNOWNS:
            raise _unresolved()

    def density(self, factors: Array) -> Array:
        """U from the factors of the rows, given for each row of the solution."""
        products, count = factors.T[:, :, None] * self.row[:, None, :], len(self.offsets)
        products[self._full] += products[count:]
        return products[:count]

    def factorised(self) -> cauchy.SymmetricSystem:
        direct = cauchy_matrix(self.segments, self.origins, self.offsets, -1)
        mirrored = cauchy_matrix(self.segments, self.origins, self.offsets.conj(), 1)
        row = self.row * _shares(self.offsets)[self.point, None]
        return cauchy.SymmetricSystem(direct, mirrored, self.point, self.column, row)


def _solve_general(segments: list[Segment], sampled: dict[Segment, Array]) -> Array:
    terms = _Terms(segments, sampled)
    matrix = cauchy_matrix(segments, terms.origins, terms.offsets, -1)[np.ix_(terms.point, terms.point)]
    try:
        factors = np.linalg.solve(np.eye(len(matrix)) - matrix * (terms.column @ terms.row.T), terms.column)
    except np.linalg.LinAlgError:
        raise _singular() from None
    return terms.density(factors.T)


def _solve_symmetric(segments: list[Segment], sampled: dict[Segment, Array]) -> Array:
    split = sum(segment.origin == segments[0].origin for segment in segments)
    reach = max(max(abs(s.start), abs(s.end)) for s in segments) / abs(segments[-1].origin - segments[0].origin)
    if reach < _WEAK_COUPLING:
        density = _solve_in_turn([_Terms(part, sampled) for part in (segments[:split], segments[split:])], reach)
        if density is not None:
            return density
    whole = _Terms(segments, sampled)
    return whole.density(whole.factorised().solve(whole.column.T * _ROW_PHASES) / _ROW_PHASES)


def _solve_in_turn(ends: list[_Terms], reach: float) -> Array | None:
    """Two small contours far apart see each other through a few moments, so each is factorised alone."""
    count = int(np.log(EPS) / np.log(reach / (1 - reach))) + 1
    systems, gap = [end.factorised() for end in ends], ends[1].origins[0] - ends[0].origins[0]
    to_moments = [np.vander(e.offsets, count, True).T * _moment_weights(e.segments, True) for e in ends]
    from_moments = [
        np.vander(1 / (e.offsets[e.point] + d), count + 1, True)[:, 1:] for e, d in zip(ends, (-gap, gap), strict=True)
    ]
    densities, last_change = [np.zeros((len(end.offsets), 2, 2), complex) for end in ends], np.inf
    for _ in range(_MOST_SWEEPS):
        before = densities[1]
        for i, end in enumerate(ends):
            moments = _with_lower_half((to_moments[1 - i] @ densities[1 - i].reshape(-1, 4)).reshape(-1, 2, 2))
            other = (from_moments[i] @ moments.reshape(-1, 4)).reshape(-1, 2, 2)
            sides = end.column + other[:, :, 0] * end.column[:, :1] + other[:, :, 1] * end.column[:, 1:]
            densities[i] = end.density(systems[i].solve(sides.T * _ROW_PHASES) / _ROW_PHASES)
        change = abs(densities[1] - before).max() / abs(densities[1]).max()
        if last_change < np.inf and change * min(16 * change / last_change, 1) * reach < EPS:
            return np.concatenate(densities)
        if not change < last_change / 2:
            break
        last_change = change
    return None
