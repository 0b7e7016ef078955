"""A contour as line segments, with its jumps sampled at their Chebyshev points."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rhcore._cached import cached_property
from rhcore._chebyshev import points, tail
from rhcore._kernels import cauchy, chebyshev
from rhcore._numeric import Array, Origin

FIRST_POINTS = 20
_MOST_POINTS = 32  # past this a segment is halved


@dataclass(frozen=True, eq=False)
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

    def refined(self) -> list["Segment"]:
        if self.size < _MOST_POINTS:
            return [replace(self, size=self.size + 4)]
        middle = (self.start + self.end) / 2
        return [replace(self, end=middle, size=FIRST_POINTS), replace(self, start=middle, size=FIRST_POINTS)]


def lengths_of(segments: list[Segment]) -> Array:
    return np.array([abs(segment.end - segment.start) for segment in segments])


def cauchy_matrix(segments: list[Segment], origins: Origin, offsets: Array, side: int) -> Array:
    return cauchy.matrix([(s.origin, s.start, s.end, s.size) for s in segments], origins, offsets, side)


def sample_jumps(segments: list[Segment]) -> dict[Segment, Array]:
    """G - I at the points of each segment. Segments that share a jump function share one call of it."""
    sampled = {}
    for jump in dict.fromkeys(segment.jump for segment in segments):
        group = [segment for segment in segments if segment.jump is jump]
        values, first = jump(np.concatenate([segment.offsets for segment in group])) - np.eye(2), 0
        for segment in group:
            sampled[segment], first = values[first : first + segment.size], first + segment.size
    return sampled


def tails_and_sizes(values: list[Array]) -> Array:
    """For the 2 x 2 values on each segment, their Chebyshev tail and their largest entry."""
    result = np.empty((2, len(values)))
    for size in {len(each) for each in values}:
        chosen = [i for i, each in enumerate(values) if len(each) == size]
        parts = np.array([values[i] for i in chosen], complex).view(float).reshape(-1, size, 8).transpose(0, 2, 1)
        result[:, chosen] = tail(chebyshev.transform(parts)).max(axis=1), abs(parts).max(axis=(1, 2))
    return result
