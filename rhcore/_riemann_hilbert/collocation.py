"""Chebyshev collocation of U - (C-U)(G - I) = G - I on line segments, so that I + C U has the jump G."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels import cauchy
from rhcore._numeric import EPS, Array
from rhcore._riemann_hilbert.segments import FIRST_POINTS, Segment, cauchy_matrix, sample_jumps, tails_and_sizes

MOST_UNKNOWNS = 4000
_MOST_ROUNDS = 40
_MOST_SWEEPS = 24
_SIGMA3 = np.array([1, -1])
_ROW_PHASES = np.array([[1], [1j]])  # with its second row times i, both rows of the solution have the same symmetry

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
        weights = np.concatenate([_quadrature_weights(s.size) * (s.end - s.start) for s in self.segments])
        z = np.concatenate([s.origin + s.offsets for s in self.segments])
        weights = weights * (_shares(z) if self.symmetric else 1) / (-4j * np.pi)
        total = np.einsum("kp,pij->kij", weights * z ** (np.array(powers)[:, None] - 1), self.density)
        return total + np.outer(_SIGMA3, _SIGMA3) * total.conj() if self.symmetric else total

    def evaluate(self, z: Array, side: int) -> Array:
        """I + C U, for a problem that is not `symmetric`."""
        return np.eye(2) + np.tensordot(cauchy_matrix(self.segments, 0.0, z, side), self.density, 1)


def _shares(z: Array) -> Array:
    """In a symmetric problem a real segment is its own mirror image, and counts half each time."""
    return np.where(z.imag, 1, 0.5)


def solve_adaptively(segments: list[Segment], allowed: Callable[[Segment], float], symmetric: bool = False) -> Solved:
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
        excess = tails / np.maximum([allowed(segment) for segment in segments], rounding)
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


def _resolve_jumps(
    segments: list[Segment], sampled: dict[Segment, Array], allowed: Callable[[Segment], float]
) -> list[Segment]:
    """Refine until the jumps themselves are resolved, which is far cheaper than solving. Adds to `sampled`."""
    while new := [segment for segment in segments if segment not in sampled]:
        if len(segments) * FIRST_POINTS > MOST_UNKNOWNS:
            raise _unresolved()
        sampled.update(sample_jumps(new))
        tails, sizes = tails_and_sizes([sampled[segment] for segment in new])
        if not sizes.max() < np.inf:
            raise MethodError("a jump is not finite on the contour")
        rough = {s for s, tail, size in zip(new, tails, sizes, strict=True) if tail > max(allowed(s), 64 * EPS * size)}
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

    def symmetric_cauchy(self, source: "_Terms") -> tuple[Array, Array]:
        """The Cauchy matrices from the source's points to these points and to their conjugates."""
        direct = cauchy_matrix(source.segments, self.origins, self.offsets, -1)
        return direct, cauchy_matrix(source.segments, self.origins, self.offsets.conj(), 1)


def _solve_general(segments: list[Segment], sampled: dict[Segment, Array]) -> Array:
    terms = _Terms(segments, sampled)
    matrix = cauchy_matrix(segments, terms.origins, terms.offsets, -1)[np.ix_(terms.point, terms.point)]
    try:
        factors = np.linalg.solve(np.eye(len(matrix)) - matrix * (terms.column @ terms.row.T), terms.column)
    except np.linalg.LinAlgError:
        raise _singular() from None
    return terms.density(factors.T)


def _solve_symmetric(segments: list[Segment], sampled: dict[Segment, Array]) -> Array:
    """Two ends that couple weakly are solved in turn, at a quarter of the cost of both at once."""
    split = sum(segment.origin == segments[0].origin for segment in segments)
    parts = [_Terms(part, sampled) for part in (segments[:split], segments[split:])]
    systems, coupling = [_factorised(part) for part in parts], [parts[i].symmetric_cauchy(parts[1 - i]) for i in (0, 1)]
    densities, last_change = [np.zeros((len(part.offsets), 2, 2), complex) for part in parts], np.inf
    for _ in range(_MOST_SWEEPS):
        before = densities[1]
        for i, part in enumerate(parts):
            other = densities[1 - i].reshape(-1, 4) * _shares(parts[1 - i].offsets)[:, None]
            direct, mirrored = ((matrix @ other).reshape(-1, 2, 2) for matrix in coupling[i])
            outer = (np.eye(2) * _ROW_PHASES + direct + mirrored.conj() * _SIGMA3)[part.point]
            densities[i] = part.density(systems[i].solve(np.einsum("prc,pc->rp", outer, part.column)))
        change = abs(densities[1] - before).max() / abs(densities[1]).max()
        if change * min(change / last_change, 1) < EPS and last_change < 1:
            return np.concatenate(densities) / _ROW_PHASES
        if not change < last_change / 2:
            break
        last_change = change
    whole = _Terms(segments, sampled)
    return whole.density(_factorised(whole).solve(whole.column.T * _ROW_PHASES)) / _ROW_PHASES


def _factorised(terms: _Terms) -> cauchy.SymmetricSystem:
    shared_row = terms.row * _shares(terms.offsets)[terms.point, None]
    return cauchy.SymmetricSystem(*terms.symmetric_cauchy(terms), terms.point, terms.column, shared_row)
