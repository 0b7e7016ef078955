"""A contour as line segments, with its jumps sampled at their Chebyshev points."""

from collections.abc import Callable
from itertools import accumulate, groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rhcore._kernels import cauchy
from rhcore._numeric import Array, Origin

FIRST_POINTS = 20
_MOST_POINTS = 32  # past this a segment is halved
_IDENTITY = np.eye(2, dtype=complex)
_for_kernel = attrgetter("origin", "start", "end", "size")


class Segment(NamedTuple):
    """From origin + start to origin + end. `jump` takes offsets from the origin, which keeps a tiny contour exact."""

    start: complex
    end: complex
    jump: Callable[[Array], Array]
    origin: float = 0.0
    size: int = FIRST_POINTS

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    def at(self, t: Array) -> Array:
        return (self.start + self.end) / 2 + (self.end - self.start) / 2 * t

    def refined(self) -> list["Segment"]:
        if self.size < _MOST_POINTS:
            return [self._replace(size=self.size + 4)]
        middle = (self.start + self.end) / 2
        return [self._replace(end=middle, size=FIRST_POINTS), self._replace(start=middle, size=FIRST_POINTS)]


def points_and_weights(segments: list[Segment]) -> tuple[Array, Array]:
    """All points, as offsets from their origins, and their weights in -1 / (2 pi i) times an integral."""
    return cauchy.points_and_weights(list(map(_for_kernel, segments)))


def origins_of(segments: list[Segment]) -> Origin:
    """That of each point, or the one that all share."""
    origins = [segment.origin for segment in segments]
    return origins[0] if len(set(origins)) == 1 else np.array(origins).repeat([segment.size for segment in segments])


def by_segment(segments: list[Segment], values: Array) -> list[Array]:
    """Values at all points, split up."""
    return [values[first:stop] for first, stop in pairwise(accumulate([s.size for s in segments], initial=0))]


def cauchy_matrix(segments: list[Segment], origins: Origin, offsets: Array, side: int) -> Array:
    return cauchy.matrix(list(map(_for_kernel, segments)), origins, offsets, side)


class CauchyRows:
    """The same matrix, whose rows are made when it is sliced."""

    def __init__(self, segments: list[Segment], origins: Origin, offsets: Array, side: int) -> None:
        self._segments, self._origins = list(map(_for_kernel, segments)), origins
        self._offsets, self._side = offsets, side

    def __getitem__(self, rows: slice) -> Array:
        origins = self._origins[rows] if isinstance(self._origins, np.ndarray) else self._origins
        return cauchy.matrix(self._segments, origins, self._offsets[rows], self._side)


def sample_jumps(segments: list[Segment]) -> Array:
    """G - I at all points. Neighbours that share a jump function share one call of it."""
    (offsets, _), first, values = points_and_weights(segments), 0, []
    for jump, group in groupby(segments, attrgetter("jump")):
        stop = first + sum([segment.size for segment in group])
        values.append(jump(offsets[first:stop]))
        first = stop
    return np.concatenate(values) - _IDENTITY


def tails_and_sizes(segments: list[Segment], values: Array) -> tuple[list[float], list[float]]:
    """For 2 x 2 values at all points, their Chebyshev tail and their largest entry on each segment."""
    return cauchy.tails_and_sizes(values, [segment.size for segment in segments])
