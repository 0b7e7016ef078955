"""Chebyshev collocation of U - (C-U)(G - I) = G - I on line segments, so that I + C U has the jump G."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rhcore._chebyshev import points, tail
from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels import cauchy, chebyshev
from rhcore._numeric import EPS, Array

FIRST_POINTS = 20
MOST_POINTS = 32  # past this a segment is halved
MOST_UNKNOWNS = 6000
_MOST_ROUNDS = 40
_MOST_SWEEPS = 16
_SIGMA3_PATTERN = np.array([[1, -1], [-1, 1]])


@dataclass(frozen=True)
class Segment:
    """From origin + start to origin + end. `jump` takes offsets from the origin, which keeps a tiny contour exact."""

    start: complex
    end: complex
    jump: Callable[[Array], Array]
    origin: float = 0.0
    size: int = FIRST_POINTS

    def at(self, t: Array) -> Array:
        return (self.start + self.end) / 2 + (self.end - self.start) / 2 * t

    @cached_property
    def offsets(self) -> Array:
        return self.at(points(self.size))

    @cached_property
    def excess(self) -> Array:
        """G - I at the collocation points."""
        return self.jump(self.offsets) - np.eye(2)

    @property
    def share(self) -> float:
        """In a symmetric problem a real segment is its own mirror image, and counts half each time."""
        return 0.5 if self.start.imag == self.end.imag == 0 else 1.0

    def cauchy(self, origins: Array | float, offsets: Array, side: int) -> Array:
        return cauchy.matrix(self.start, self.end, self.size, (origins - self.origin) + offsets, side)

    def refined(self) -> list["Segment"]:
        if self.size < MOST_POINTS:
            return [replace(self, size=self.size + 6)]
        middle = (self.start + self.end) / 2
        return [replace(self, end=middle, size=FIRST_POINTS), replace(self, start=middle, size=FIRST_POINTS)]


def _coefficients(values: Array) -> Array:
    """Chebyshev coefficients of 2 x 2 values, as eight real series."""
    return chebyshev.transform(np.ascontiguousarray(values, complex).view(float).reshape(len(values), 8).T)


@dataclass(frozen=True)
class Solved:
    """U on each segment. If `symmetric`, the segments are the upper half of a contour with Schwarz symmetry."""

    segments: list[Segment]
    densities: list[Array]
    symmetric: bool

    @cached_property
    def tails(self) -> Array:
        return np.array([tail(_coefficients(density)).max() for density in self.densities])

    def moment(self, k: int) -> Array:
        """The coefficient of z^-k at infinity."""
        total = np.zeros((2, 2), complex)
        for segment, density in zip(self.segments, self.densities, strict=True):
            weights = cauchy.quadrature_weights(segment.size) * (segment.origin + segment.offsets) ** (k - 1)
            factor = (segment.end - segment.start) * (segment.share if self.symmetric else 1) / (-4j * np.pi)
            total += factor * np.tensordot(weights, density, 1)
        return total + _SIGMA3_PATTERN * total.conj() if self.symmetric else total

    def evaluate(self, z: Array, side: int) -> Array:
        """I + C U, for a problem that is not `symmetric`."""
        pairs = zip(self.segments, self.densities, strict=True)
        return np.eye(2) + sum(np.tensordot(segment.cauchy(0.0, z, side), density, 1) for segment, density in pairs)


def solve_adaptively(segments: list[Segment], allowed: Callable[[Segment], float], symmetric: bool = False) -> Solved:
    """Refine until the Chebyshev tail of U on each segment is what `allowed` gives, or rounding."""
    segments, best = _resolve_jumps(segments, allowed), None
    for _ in range(_MOST_ROUNDS):
        solved = _solve(segments, symmetric)
        rounding = 8 * EPS * max(abs(density).max() for density in solved.densities)
        excess = solved.tails / np.maximum([allowed(segment) for segment in segments], rounding)
        if excess.max() <= 1:
            return solved
        if best and solved.tails.max() < 1e4 * rounding and solved.tails.max() > best.tails.max() / 2:
            return best  # the conditioning of the problem, not the grid, now sets the error
        best = solved
        threshold = max(1, excess.max() / 1e3)  # a bad segment spoils its neighbours' tails too
        segments = [new for old, e in zip(segments, excess, strict=True) for new in (old.refined() if e > threshold else [old])]
    raise _unresolved()


def _unresolved() -> AccuracyError:
    return AccuracyError(
        f"collocation does not converge within {MOST_UNKNOWNS} unknowns; the jumps must be smooth, and contours "
        "along which they oscillate or grow need deforming"
    )


def _resolve_jumps(segments: list[Segment], allowed: Callable[[Segment], float]) -> list[Segment]:
    done: list[Segment] = []
    pending = segments[::-1]
    while pending:
        segment = pending.pop()
        if not np.isfinite(segment.excess).all():
            raise MethodError(f"a jump is not finite near z = {segment.origin + segment.start:.6g}")
        if tail(_coefficients(segment.excess)).max() <= max(allowed(segment), 64 * EPS * abs(segment.excess).max()):
            done.append(segment)
        else:
            pending += segment.refined()[::-1]
        if (len(done) + len(pending)) * FIRST_POINTS > MOST_UNKNOWNS:
            raise _unresolved()
    return done


def _rank_one_terms(excess: Array) -> tuple[Array, Array, Array]:
    """G - I as sums of column * row: the point of each term, its column and its row. A ray needs only one a point."""
    m, size = len(excess), abs(excess).max(axis=(1, 2))
    determinant = excess[:, 0, 0] * excess[:, 1, 1] - excess[:, 0, 1] * excess[:, 1, 0]
    if (abs(determinant) > 4 * EPS * size * (1 + size)).any():
        return np.repeat(np.arange(m), 2), excess.transpose(0, 2, 1).reshape(-1, 2), np.tile(np.eye(2), (m, 1))
    point = np.arange(m)
    i, j = np.divmod(abs(excess).reshape(m, 4).argmax(axis=1), 2)
    return point, excess[point, :, j], excess[point, i] / np.where(size > 1e-300, excess[point, i, j], 1)[:, None]


def _solve(segments: list[Segment], symmetric: bool) -> Solved:
    starts = np.cumsum([0] + [segment.size for segment in segments])
    terms = [_rank_one_terms(segment.excess) for segment in segments]
    point = np.concatenate([term[0] + start for term, start in zip(terms, starts, strict=False)]).astype(np.intp)
    column, row = (np.concatenate([term[part] for term in terms]).astype(complex) for part in (1, 2))
    if len(point) > MOST_UNKNOWNS:
        raise _unresolved()
    origins = np.repeat([segment.origin for segment in segments], np.diff(starts))
    offsets = np.concatenate([segment.offsets for segment in segments])
    if symmetric:
        direct = np.hstack([s.share * s.cauchy(origins, offsets, -1) for s in segments])
        mirrored = np.hstack([s.share * s.cauchy(origins, offsets.conj(), 1) for s in segments])
        # With the second row of the solution times i, both rows have the same symmetry.
        right_side = (column * np.array([1, 1j])).T.copy().view(float).T
        first_end = 2 * int(np.argmax(origins[point] != origins[0]))
        found = _solve_linear(cauchy.couple(direct, mirrored, point, column, row), right_side, first_end)
        factors = found.T.copy().view(complex).T * np.array([1, -1j])
    else:
        direct = np.hstack([segment.cauchy(origins, offsets, -1) for segment in segments])
        factors = _solve_linear(np.eye(len(point)) - direct[np.ix_(point, point)] * (column @ row.T), column, 0)
    density = np.zeros((starts[-1], 2, 2), complex)
    np.add.at(density, point, factors[:, :, None] * row[:, None, :])
    return Solved(segments, np.split(density, starts[1:-1]), symmetric)


def _solve_linear(matrix: Array, right_side: Array, split: int) -> Array:
    """If the unknowns before and after `split` couple weakly, two half-size factorisations do, at a quarter the cost."""
    from scipy.linalg import get_lapack_funcs

    factorise, substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
    for cut in (split, 0) if split else (0,):
        blocks = [slice(0, cut), slice(cut, None)] if cut else [slice(None)]
        factors = [factorise(matrix[block, block].T) for block in blocks]
        solution, last_change = np.zeros(right_side.shape, matrix.dtype), np.inf
        for _ in range(_MOST_SWEEPS):
            change = 0.0
            for block, (lu, pivots, _) in zip(blocks, factors, strict=True):
                step = substitute(lu, pivots, right_side[block] - matrix[block] @ solution, trans=1)[0]
                solution[block] += step
                change = max(change, abs(step).max())
            size = abs(solution).max()
            if np.isfinite(size) and change <= size * (16 * EPS if change < last_change / 4 else 1e-9):
                return solution
            if not change < last_change / 4 and last_change < size / 4:
                break
            last_change = change
    raise MethodError("the collocation system is singular: the Riemann-Hilbert problem has no unique solution")
