"""The upper half of the lensed problem's contour: a polygon about each end, the lens, and the real rays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rhcore._equilibrium.conditions import CUT, lens_height
from rhcore._equilibrium.measure import Measures, eta_of, u_of
from rhcore._errors import MethodError
from rhcore._numeric import Array, runs_of
from rhcore._riemann_hilbert.parametrices import lens_jump, polygon_jump, real_ray_jump
from rhcore._riemann_hilbert.segments import Segment

_PHI_ON_POLYGON = 1.5  # the trivial parametrix is exp(phi / 2), so the polygon must be small to be well conditioned
_LARGEST_POLYGON = 0.5
_TRUNCATION = CUT + 1
_LONGEST_RATIO = 3.2  # a segment this far from the end, in ratio, stays clear of the singularity of N
_COLUMN = np.arange(1, 13) / 12
_RADII = 2 ** (np.arange(-40, 1) / 4)  # the polygon is a tenth of the ray for a regular edge, and more for others
_DIRECTIONS = np.array([[1], [1j], [-1 + 0j]])
_ANGLES = np.pi * (1 - np.arange(1, 43) / 126)  # these include 6 pi / 7 and 2 pi / 3
_ALONG_A_CHORD = np.linspace(0, 1, 17)
_POINTS = (18, 21, 24)  # what a regular edge needs on the polygon, on a segment from it, and further out
# A chopped series' last term grows like exp(terms * Re eta). On the real line the series must agree with Q itself,
# which takes over from it. On the lens it need only stay tame, since any lens is exact for the series' own weight.
_CHOPPED, _GROWTH_ON_THE_LINE, _GROWTH_ON_THE_LENS = 1e-9, 6.0, 16.0


Chord = tuple[complex, complex]


@dataclass(frozen=True)
class Contour:
    """`is_cut` says that the lens and rays reach only the neighbourhood of the ends, so any real degree will do."""

    measures: Measures
    segments: list[Segment]
    is_cut: bool


def truncate(matters: Array) -> list[slice]:
    """The paper's contour truncation: the runs of samples where the jump differs from I, each widened by one."""
    runs: list[slice] = []
    for first, stop in runs_of(matters).tolist():
        start = runs.pop().start if runs and runs[-1].stop >= first else max(first - 1, 0)
        runs.append(slice(start, min(stop + 1, len(matters))))
    return runs


def lensed_contour(measures: Measures) -> Contour:
    if any(measures.frame.hard):
        raise MethodError("collocation needs two soft edges, and this weight has a hard one at this degree")
    rays = [_real_pieces(measures, side) for side in (0, 1)]
    c = abs(measures.series.c[0])
    terms = len(c) if c[-1] < _CHOPPED * c.max() else 0  # a polynomial's series holds everywhere
    reach = math.cosh(_GROWTH_ON_THE_LINE / terms) - 1 if terms else np.inf
    ends = [_End(measures, side, reach, rays[side][0][1]) for side in (0, 1)]
    paths = [end.lens_path(_GROWTH_ON_THE_LENS / terms if terms else np.inf) for end in ends]
    meeting = min(path[-1].real for path in paths)
    segments, is_cut = [], True
    for end, path, ray in zip(ends, paths, rays, strict=True):
        path[1:] = np.minimum(path.real, meeting + np.pi / 2 - path.imag)[1:] + 1j * path.imag[1:]
        runs = truncate(end.phi(path).real > -_TRUNCATION)
        is_cut = is_cut and len(runs) == len(ray) == 1 and runs[0].stop < len(path)
        lens = [chord for run in runs for chord in end.chords(u_of(path[run]))]
        segments += end.polygon() + end.real_ray(ray) + end.segments(lens, lens_jump)
    return Contour(measures, segments, is_cut)


def _real_pieces(measures: Measures, side: int) -> list[tuple[float, float]]:
    """The stretches of u > 0 where the real ray's jump matters. A distant well adds one."""
    (u,), (phi,) = measures.beyond_the_ends[side]
    if not phi[-1] > _TRUNCATION:
        raise MethodError("collocation needs the weight to fade out before its support ends")
    return [(u[run][0], u[run][-1]) for run in truncate(phi <= _TRUNCATION)]


class _End:
    """The contours at the right end of one side's problem, scaled by phi itself.

    So a regular edge gets a radius like n^(-2/3) and the angle 2 pi / 3, the paper's degenerate edge gets n^(-2/7)
    and 6 pi / 7, and a nearly degenerate one gets what lies between.
    """

    def __init__(self, measures: Measures, side: int, reach: float, ray: float) -> None:
        self.measures, self.side, self.reach = measures, side, reach
        largest = min(_LARGEST_POLYGON, reach, ray / 2)
        radii = largest * _RADII
        size = abs(self.phi(eta_of(radii * _DIRECTIONS))).max(axis=0)
        self.radius = float(radii[max(_first(size > _PHI_ON_POLYGON) - 1, 0)])
        depth = self.phi(eta_of(self.radius * np.exp(1j * _ANGLES))).real
        self.angle = float(_ANGLES[_first(depth[1:] > depth[:-1])])
        self.vertex = self.radius * np.exp(1j * self.angle)

    def phi(self, eta: Array) -> Array:
        return self.measures.phi(self.side, eta.reshape(1, -1)).reshape(eta.shape)

    def segments(self, chords: list[Chord], jump: Callable[[Array, Array], Array]) -> list[Segment]:
        """Segments with the jump jump(u, phi). At the left end they are those of Q(-x), reflected."""

        def at(u: Array) -> Array:
            return jump(u, self.phi(eta_of(u)))

        def reflected(z: Array) -> Array:
            return at(-z.conj()).conj()

        segments = []
        for p, q in ((complex(p), complex(q)) for p, q in chords):
            size = _POINTS[(abs(p) > 1.01 * self.radius) + (abs(q) > 1.01 * self.radius)]
            mirror = -q.conjugate(), -p.conjugate(), reflected, -1.0
            segments.append(Segment(p, q, at, 1.0, size) if self.side else Segment(*mirror, size))
        return segments

    def polygon(self) -> list[Segment]:
        sides = int(np.ceil(self.angle / (np.pi / 3) - 1e-9))
        corners = [*(self.radius * np.exp(1j * self.angle * np.arange(sides) / sides)), self.vertex, -self.radius]
        return self.segments(list(pairwise(corners)), lambda u, phi: polygon_jump(u, phi, np.angle(u) > self.angle))

    def real_ray(self, pieces: list[tuple[float, float]]) -> list[Segment]:
        def jump(u: Array, phi: Array) -> Array:
            if (far := u.real > self.reach * (1 + 1e-9)).any():
                phi[far] = self.measures.phi_outside(self.side, u.real[far][None])[0]
            return real_ray_jump(u, phi)

        spans = [(self.radius, pieces[0][1]), *pieces[1:]]
        return self.segments([chord for span in spans for chord in pairwise(_graded(*span))], jump)

    def lens_path(self, ceiling: float) -> Array:
        """Points eta from the polygon to the middle, along the valley of Re phi nearest to the support.

        On each vertical line Re phi falls from 0. The path stops where it turns, where it is negligible,
        or at the straight continuation of the lens angle, which near the end is its steepest descent.
        """
        start = complex(eta_of(self.vertex))
        spacing = np.pi / max(64, 4 * self.measures.series.c.shape[1])
        graded = start.imag * 1.06 ** np.arange(max(1, np.log(spacing / 0.06 / start.imag) / np.log(1.06)))
        count = int((np.pi / 2 - graded[-1]) / spacing) + 1
        theta = np.concatenate([graded, graded[-1] + (np.pi / 2 - graded[-1]) / count * np.arange(1, count + 1)])
        rate = self.measures.rate(self.side, -2 * np.sin(theta[None] / 2) ** 2)[0]
        highest = np.minimum(theta * start.real / start.imag, ceiling)
        heights = np.minimum(highest, 3 * lens_height(rate))[:, None] * _COLUMN
        depth = self.phi(heights + 1j * theta[:, None]).real
        stops = depth < -_TRUNCATION - 4
        stops[:, :-1] |= ~(depth[:, 1:] < depth[:, :-1])
        stops[:, -1] = True
        height = heights[np.arange(len(theta)), stops.argmax(axis=1)]
        height = np.minimum(np.minimum.accumulate(height - theta) + theta,
                            np.minimum.accumulate((height + theta)[::-1])[::-1] - theta)  # fmt: skip
        return np.append(start, height[1:] + 1j * theta[1:])

    def chords(self, path: Array) -> list[Chord]:
        """Few chords for a run of the path, each of which stays in the valley. They run left to right."""
        first, last = path[0], path[-1]
        first = self.vertex if abs(first - self.vertex) < 1e-9 * self.radius else first
        depth = self.phi(eta_of(first + (last - first) * _ALONG_A_CHORD)).real
        in_valley = depth.max() <= max(depth[0], depth[-1]) + 0.5 and depth.max() < 1
        if len(path) > 2 and not (in_valley and abs(last - first) < 1):
            return self.chords(path[: len(path) // 2 + 1]) + self.chords(path[len(path) // 2 :])
        distances = np.array(_graded(abs(first), abs(first) + abs(last - first))).real - abs(first)
        corners = [first, *(first + (last - first) * distances[1:-1] / distances[-1]), last]
        return [(q, p) for p, q in pairwise(corners)]


def _first(mask: Array) -> int:
    return int(mask.argmax()) if mask.any() else len(mask)


def _graded(near: float, far: float) -> list[complex]:
    count = max(1, math.ceil(math.log(far / near, _LONGEST_RATIO)))
    return [complex(near * (far / near) ** (i / count)) for i in range(count + 1)]
