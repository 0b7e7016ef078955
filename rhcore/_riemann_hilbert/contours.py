"""The upper half of the lensed problem's contour: a polygon about each end, the lens, and the real rays.

Trogdon and Olver (section 3.3) scale fixed shapes by n^(-2/3) at a regular edge and by n^(-2/7) at their degenerate
one. Here each length and angle is read from phi itself, which gives both of those and whatever lies between.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rhcore._equilibrium.conditions import CUT, lens_height
from rhcore._equilibrium.equilibria import Equilibria, eta_of, u_at_angle, u_of
from rhcore._errors import MethodError
from rhcore._numeric import Array, runs_of
from rhcore._riemann_hilbert.parametrices import lens_jump, polygon_jump, real_ray_jump
from rhcore._riemann_hilbert.segments import Segment

_TRUNCATION = CUT + 1  # the samples that decide it are a little way apart
_SAME = 1e-9  # a relative difference that is rounding
_LONGEST_RATIO = 3.2  # of a segment's distances from the end, for it to stay clear of the singularity of N there
_POINTS = (18, 21, 24)  # what a regular edge needs on the polygon, on a segment from it, and further out
_ON_THE_POLYGON = 1.01  # in its radii

# The polygon.
_PHI_ON_POLYGON = 1.5  # the trivial parametrix is exp(phi / 2), so the polygon must be small to be well conditioned
_LARGEST_POLYGON = 0.5  # it stays far from the other end
_RADII = 2 ** (np.arange(-40, 1) / 4)  # those tried, as shares of the largest; a regular edge takes about a fifth
_DIRECTIONS = np.array([[1], [1j], [-1 + 0j]])  # in which |phi| is tested
_ANGLES = np.pi * (1 - np.arange(1, 43) / 126)  # tried for the lens, from pi down; they include 6 pi / 7 and 2 pi / 3
_WIDEST_SIDE = np.pi / 3  # as in a hexagon

# The lens.
_ANGLE_RATIO = 0.06  # near the end, each theta is so much beyond the last, until that is the even spacing
_LEAST_ANGLES, _ANGLES_PER_TERM = 64, 4  # in (0, pi), to resolve the rate
_HEIGHTS = np.arange(1, 13) / 12  # those tried above each theta, as shares of the highest
_HIGHEST = 3  # times the height that the rate alone would need
_DEEP_ENOUGH = _TRUNCATION + 4  # going on down would only lengthen the lens
_ALONG_A_CHORD = np.linspace(0, 1, 17)
_LARGEST_RISE, _HIGHEST_PHI = 0.5, 1.0  # of Re phi on a chord, above its ends and at all: the jump must not grow
_LONGEST_CHORD = 1.0

# A chopped series' last term grows like exp(terms * Re eta). On the real line the series must agree with Q itself,
# which takes over from it. On the lens it need only stay tame, since any lens is exact for the series' own weight.
_GROWTH_ON_THE_LINE, _GROWTH_ON_THE_LENS = 6.0, 16.0
_CHOPPED = 1e-9  # a series whose last term is larger, relative to the largest, is a whole polynomial

Chord = tuple[complex, complex]
Span = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Contour:
    """`is_cut` says that the lens and rays reach only the neighbourhood of the ends, so any real degree will do."""

    equilibria: Equilibria
    segments: list[Segment]
    is_cut: bool


def truncate(matters: Array) -> list[slice]:
    """The paper's Algorithm 3.1: the runs of samples where the jump differs from I, each widened by one."""
    runs: list[slice] = []
    for first, stop in runs_of(matters).tolist():
        start = runs.pop().start if runs and runs[-1].stop >= first else max(first - 1, 0)
        runs.append(slice(start, min(stop + 1, len(matters))))
    return runs


def lensed_contour(equilibria: Equilibria) -> Contour:
    """For one degree."""
    if any(equilibria.frame.hard):
        raise MethodError("collocation needs two soft edges, and this weight has a hard one at this degree")
    rays = [_spans_of_ray(equilibria, side) for side in (0, 1)]
    sizes = abs(equilibria.series.c[0])
    if sizes[-1] < _CHOPPED * sizes.max():
        reach, ceiling = math.cosh(_GROWTH_ON_THE_LINE / len(sizes)) - 1, _GROWTH_ON_THE_LENS / len(sizes)
    else:
        reach = ceiling = np.inf
    ends = [_End(equilibria, side, reach, ray_length=rays[side][0][1]) for side in (0, 1)]
    paths = [end.lens_path(ceiling) for end in ends]
    meeting = min(path[-1].real for path in paths)
    segments, is_cut = [], True
    for end, own_path, ray in zip(ends, paths, rays, strict=True):
        path = _down_to(own_path, meeting)
        runs = truncate(end.phi(path).real > -_TRUNCATION)
        is_cut = is_cut and len(runs) == len(ray) == 1 and runs[0].stop < len(path)
        lens = [chord for run in runs for chord in end.chords(u_of(path[run]))]
        segments += end.polygon() + end.real_ray(ray) + end.segments(lens, lens_jump)
    return Contour(equilibria, segments, is_cut)


def _spans_of_ray(equilibria: Equilibria, side: int) -> list[Span]:
    """The stretches of u > 0 where the real ray's jump matters. A distant well adds one."""
    (u,), (phi,) = equilibria.real_rays[side]
    if not phi[-1] > _TRUNCATION:
        raise MethodError("collocation needs the weight to fade out before its support ends")
    return [(u[run][0], u[run][-1]) for run in truncate(phi <= _TRUNCATION)]


def _down_to(path: Array, height: float) -> Array:
    """The path lowered, at a slope of 1, so that it ends at this height, where it meets the other end's."""
    theta = path.imag[1:]
    return np.append(path[0], np.minimum(path.real[1:], height + np.pi / 2 - theta) + 1j * theta)


class _End:
    """The contours at the right end of one side's problem. Up to u = `reach`, the series of W may be used on the line.

    The polygon is the largest on which |phi| stays small. The lens leaves its `vertex` in the direction of steepest
    descent of Re phi that is nearest to the support.
    """

    def __init__(self, equilibria: Equilibria, side: int, reach: float, ray_length: float) -> None:
        self.equilibria, self.side, self.reach = equilibria, side, reach
        radii = min(_LARGEST_POLYGON, reach, ray_length / 2) * _RADII
        size = abs(self.phi(eta_of(radii * _DIRECTIONS))).max(axis=0)
        self.radius = float(radii[max(_first(size > _PHI_ON_POLYGON) - 1, 0)])
        depth = self.phi(eta_of(self.radius * np.exp(1j * _ANGLES))).real
        self.angle = float(_ANGLES[_first(depth[1:] > depth[:-1])])
        self.vertex = self.radius * np.exp(1j * self.angle)

    def phi(self, eta: Array) -> Array:
        return self.equilibria.phi(self.side, eta.reshape(1, -1)).reshape(eta.shape)

    def segments(self, chords: list[Chord], jump: Callable[[Array, Array], Array]) -> list[Segment]:
        """Segments with the jump jump(u, phi). At the left end they are those of Q(-x), reflected."""

        def at(u: Array) -> Array:
            return jump(u, self.phi(eta_of(u)))

        def reflected(z: Array) -> Array:
            return at(-z.conj()).conj()

        segments = []
        for p, q in ((complex(p), complex(q)) for p, q in chords):
            size = _POINTS[len([end for end in (p, q) if abs(end) > _ON_THE_POLYGON * self.radius])]
            mirror = -q.conjugate(), -p.conjugate(), reflected, -1.0
            segments.append(Segment(p, q, at, 1.0, size) if self.side else Segment(*mirror, size))
        return segments

    def polygon(self) -> list[Segment]:
        sides = math.ceil(self.angle / _WIDEST_SIDE - _SAME)
        corners = [*(self.radius * np.exp(1j * self.angle * np.arange(sides) / sides)), self.vertex, -self.radius]
        return self.segments(list(pairwise(corners)), lambda u, phi: polygon_jump(u, phi, np.angle(u) > self.angle))

    def real_ray(self, spans: list[Span]) -> list[Segment]:
        def jump(u: Array, phi: Array) -> Array:
            if (far := u.real > self.reach * (1 + _SAME)).any():
                phi[far] = self.equilibria.phi_outside(self.side, u.real[far][None])[0]
            return real_ray_jump(u, phi)

        spans = [(self.radius, spans[0][1]), *spans[1:]]
        return self.segments([chord for span in spans for chord in pairwise(_graded(*span))], jump)

    def lens_path(self, ceiling: float) -> Array:
        """Points eta from the polygon to the middle, along the valley of Re phi nearest to the support.

        Above each theta, Re phi falls from 0. The path stops where it turns, where it is negligible, at the ceiling, or
        at the straight continuation of the lens angle, which near the end is its steepest descent.
        """
        start = complex(eta_of(self.vertex))
        theta = self._angles_from(start.imag)
        rate = self.equilibria.rate(self.side, u_at_angle(theta[None]))[0]
        highest = np.minimum(theta * start.real / start.imag, ceiling)
        heights = np.minimum(highest, _HIGHEST * lens_height(rate))[:, None] * _HEIGHTS
        depth = self.phi(heights + 1j * theta[:, None]).real
        stops = depth < -_DEEP_ENOUGH
        stops[:, :-1] |= ~(depth[:, 1:] < depth[:, :-1])
        stops[:, -1] = True
        height = _without_cliffs(heights[np.arange(len(theta)), stops.argmax(axis=1)], theta)
        return np.append(start, height[1:] + 1j * theta[1:])

    def _angles_from(self, first: float) -> Array:
        """Up to pi / 2: geometrically at first, and then evenly."""
        spacing = np.pi / max(_LEAST_ANGLES, _ANGLES_PER_TERM * self.equilibria.series.c.shape[1])
        ratio = 1 + _ANGLE_RATIO
        graded = first * ratio ** np.arange(max(1, np.log(spacing / _ANGLE_RATIO / first) / np.log(ratio)))
        count = int((np.pi / 2 - graded[-1]) / spacing) + 1
        return np.concatenate([graded, graded[-1] + (np.pi / 2 - graded[-1]) / count * np.arange(1, count + 1)])

    def chords(self, path: Array) -> list[Chord]:
        """Few chords for a run of the path, each of which stays in the valley. They run left to right."""
        first, last = path[0], path[-1]
        first = self.vertex if abs(first - self.vertex) < _SAME * self.radius else first
        depth = self.phi(eta_of(first + (last - first) * _ALONG_A_CHORD)).real
        in_valley = depth.max() <= max(depth[0], depth[-1]) + _LARGEST_RISE and depth.max() < _HIGHEST_PHI
        if len(path) > 2 and not (in_valley and abs(last - first) < _LONGEST_CHORD):
            return self.chords(path[: len(path) // 2 + 1]) + self.chords(path[len(path) // 2 :])
        distances = np.array(_graded(abs(first), abs(first) + abs(last - first))).real - abs(first)
        corners = [first, *(first + (last - first) * distances[1:-1] / distances[-1]), last]
        return [(q, p) for p, q in pairwise(corners)]


def _without_cliffs(height: Array, theta: Array) -> Array:
    """The highest curve under this one whose slope is at most 1, so that a chord can follow it."""
    from_the_left = np.minimum.accumulate(height - theta) + theta
    from_the_right = np.minimum.accumulate((height + theta)[::-1])[::-1] - theta
    return np.minimum(from_the_left, from_the_right)


def _first(mask: Array) -> int:
    return int(mask.argmax()) if mask.any() else len(mask)


def _graded(near: float, far: float) -> list[complex]:
    count = max(1, math.ceil(math.log(far / near, _LONGEST_RATIO)))
    return [complex(near * (far / near) ** (i / count)) for i in range(count + 1)]
