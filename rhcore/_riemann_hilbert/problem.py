"""The public face of the collocation solver: checks a user's problem and wraps its solution."""

from collections.abc import Callable, Iterable
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import Options, finite_array, refuse_missing, whole_number
from rhcore._chebyshev import points
from rhcore._errors import AccuracyError, InputError, InputTypeError
from rhcore._kernels import chebyshev
from rhcore._numeric import EPS, Array, quiet
from rhcore._riemann_hilbert.collocation import Solved, solve_adaptively
from rhcore._riemann_hilbert.segments import Segment, by_segment

_SAME_POINT = 1e-13  # relative to the contour: ends computed in two ways still meet
_ON_SEGMENT = 1e-9  # as in the Cauchy kernel
_MOST_SEGMENTS, _HIGHEST_MOMENT = 200, 100
_POINTS_AT_ONCE = 4096
_SIDES = {None: 0, "+": 1, "-": -1}


class Solution:
    """The matrix function Phi with Phi+ = Phi- G on the contour and Phi = I at infinity.

    Attributes
    ----------
    residual : float
        The largest entry of Phi+ - Phi- G at points that the solve did not use, relative to the size of Phi- G.
    points : int
        The number of collocation points.
    """

    def __init__(self, solved: Solved) -> None:
        self._solved = solved
        self.points = sum(segment.size for segment in solved.segments)
        self.residual = max(self._residual_on(segment) for segment in solved.segments)

    def _residual_on(self, segment: Segment) -> float:
        t = points(segment.size)
        z = segment.at((t[1:] + t[:-1]) / 2)
        below, jump = self._solved.evaluate(z, -1), segment.jump(z)
        return float(abs(self._solved.evaluate(z, 1) - below @ jump).max() / max(1, (abs(below) @ abs(jump)).max()))

    @quiet
    def __call__(self, z: ArrayLike, side: str | None = None) -> Array:
        """Phi at z, with shape z.shape + (2, 2). On the contour give `side`: "+" is the left of a segment."""
        if side not in _SIDES:
            raise InputError(f"side must be '+', '-' or None, not {side!r}")
        z = finite_array(z, "z", allow_complex=True)
        flat = z.ravel().astype(complex)
        for segment in self._solved.segments:
            t = _local(segment, flat)
            if side is None and ((abs(t.imag) < 16 * EPS) & (abs(t.real) <= 1)).any():
                raise InputError("a point lies on the contour, where Phi has two values; give side='+' or side='-'")
            # The logarithms of the segments that meet at an end cancel, so a point just beside it serves.
            beside = (segment.end - segment.start) * 1j * (_SIDES[side] * 4 * EPS)
            flat = np.where(
                abs(abs(t.real) - 1) + abs(t.imag) < 4 * EPS, flat + beside * (1 + abs(flat / beside) * EPS), flat
            )
        parts = np.array_split(flat, len(flat) // _POINTS_AT_ONCE + 1)
        return np.concatenate([self._solved.evaluate(part, _SIDES[side]) for part in parts]).reshape(*z.shape, 2, 2)

    def moment(self, k: int) -> Array:
        """The coefficient of 1 / z^k in the expansion of Phi at infinity."""
        if (k := whole_number(k, "k", 0)) > _HIGHEST_MOMENT:
            raise InputError(f"k must be at most {_HIGHEST_MOMENT}")
        if k == 0:
            return np.eye(2, dtype=complex)
        finer = [Segment(s.start, s.end, s.jump, size=s.size + k) for s in self._solved.segments]
        coarse = by_segment(self._solved.segments, self._solved.density)
        densities = [_resampled(u, s.size) for u, s in zip(coarse, finer, strict=True)]
        return Solved(finer, np.concatenate(densities), False).moments(k)[-1]

    def __repr__(self) -> str:
        return f"Solution(points={self.points}, residual={self.residual:.1e})"


def _resampled(density: Array, size: int) -> Array:
    series = chebyshev.transform(density.reshape(-1, 4).view(float).T)
    values = chebyshev.evaluate(series, np.broadcast_to(points(size), (8, size)))
    return np.ascontiguousarray(values.T).view(complex).reshape(-1, 2, 2)


def _local(segment: Segment, z: Any) -> Any:
    return ((z - segment.start) + (z - segment.end)) / (segment.end - segment.start)


@quiet
def solve(segments: Iterable[tuple[complex, complex, Callable[[Array], ArrayLike]]], *, tol: float = 1e-13) -> Solution:
    """Solve Phi+ = Phi- G on line segments, with Phi = I at infinity.

    Parameters
    ----------
    segments : iterable of (start, end, jump)
        `jump(z)` gives G with shape (len(z), 2, 2), and must be smooth along its segment. Segments may meet only
        at their ends, where the jumps must multiply to I; so G is I at a free end.
    tol : float
        The residual to reach. It is met or refused.

    Examples
    --------
    >>> def jump(z):
    ...     return np.eye(2) + np.multiply.outer(np.exp(-z**2), [[0, 1], [0, 0]])
    >>> round(abs(solve([(-7, 7, jump)]).moment(1)[0, 1]).item(), 12)  # 1 / (2 sqrt(pi))
    0.282094791774
    """
    limit = Options.checked(tol=tol).limit
    contour = [_checked_segment(item) for item in segments]
    if not 0 < len(contour) <= _MOST_SEGMENTS:
        raise InputError(f"a problem needs from 1 to {_MOST_SEGMENTS} segments, not {len(contour)}")
    _refuse_crossings(contour)
    _check_junctions(contour, limit)
    solution = Solution(solve_adaptively(contour, lambda length, size: limit / 4))
    if not solution.residual <= limit:
        raise AccuracyError(f"the residual stops at {solution.residual:.1e}, above tol={limit:g}; pass a larger tol")
    return solution


def _checked_segment(item: Any) -> Segment:
    refuse_missing(item, "a segment")
    try:
        first, last, given = item
        start, end = complex(first), complex(last)
    except (TypeError, ValueError):
        raise InputTypeError("each segment must be (start, end, jump), with two numbers and a function") from None
    if not callable(given):
        raise InputTypeError("a jump must be a function of an array z")
    if not 0 < abs(end - start) < np.inf:
        raise InputError(f"the segment from {start:g} to {end:g} must be finite and have a length; cut a ray short")

    def jump(z: Array) -> Array:
        values = finite_array(given(z.copy()), f"the jump from {start:g} to {end:g}", allow_complex=True)
        if values.shape != (len(z), 2, 2):
            raise InputError(f"a jump must return shape (len(z), 2, 2), not {values.shape}")
        if (values[:, 0, 0] * values[:, 1, 1] == values[:, 0, 1] * values[:, 1, 0]).all():
            raise InputError(f"the jump from {start:g} to {end:g} is singular; it must be invertible")
        return np.ascontiguousarray(values, complex)

    return Segment(start, end, jump)


def _refuse_crossings(contour: list[Segment]) -> None:
    for segment, other in permutations(contour, 2):
        p, q = _local(segment, other.start), _local(segment, other.end)
        places = [z.real for z in (p, q, (p + q) / 2) if abs(z.imag) < _ON_SEGMENT]
        if not places and p.imag * q.imag < 0:
            places = [(p.real * q.imag - q.real * p.imag) / (q.imag - p.imag)]
        if inside := [t for t in places if abs(t) < 1 - _ON_SEGMENT]:
            raise InputError(f"segments meet at {segment.at(np.array(inside[0])):.6g}; split them so that it is an end")


def _check_junctions(contour: list[Segment], limit: float) -> None:
    """Going once round a point, the jumps must multiply to I. Otherwise the solution is singular there."""
    arms = []
    for segment in contour:
        at_start, at_end = segment.jump(np.array([segment.start, segment.end]))
        adjugate = np.array([[at_end[1, 1], -at_end[0, 1]], [-at_end[1, 0], at_end[0, 0]]])
        arms.append((segment.start, np.angle(segment.end - segment.start), at_start))
        arms.append((segment.end, np.angle(segment.start - segment.end), adjugate / np.linalg.det(at_end)))
    near = _SAME_POINT * max(abs(arm[0]) for arm in arms)
    for place, _, _ in arms:
        product = size = np.eye(2)
        for _, _, jump in sorted((arm for arm in arms if abs(arm[0] - place) <= near), key=lambda arm: arm[1]):
            product, size = product @ jump, size @ abs(jump)
        if not (mismatch := abs(product - np.eye(2)).max()) <= max(limit, 64 * EPS) * size.max():
            raise InputError(
                f"the jumps at {place:.6g} are inconsistent: their product differs from I by {mismatch:.1e}; "
                "check their order and direction, or extend a free end until its jump is I"
            )
