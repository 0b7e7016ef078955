"""The upper half of the lensed problem's contour: a polygon about each end, the lens, and the real rays.

Trogdon and Olver (section 3.3) scale fixed shapes by n^(-2/3) at a regular edge and by n^(-2/7) at their degenerate
one. Here each length and angle is read from phi itself, which gives both of those and whatever lies between.

The searches are in `src_c/contours.pxi`, and the jumps in `src_c/jumps.pxi`.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from rhcore._equilibrium.conditions import CUT, LENS_DEPTH
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._errors import MethodError
from rhcore._kernels import collocation
from rhcore._numeric import Array
from rhcore._riemann_hilbert.segments import Segment

_TRUNCATION = CUT + 1  # the samples that decide it are a little way apart
_SAME = 1e-9  # a relative difference that is rounding
_LARGEST_POLYGON = 0.5  # it stays far from the other end
_WIDEST_SIDE = np.pi / 3  # as in a hexagon
_LEAST_ANGLES, _ANGLES_PER_TERM = 64, 4  # along the lens, in (0, pi), to resolve the rate

# The first numbers of points are what a regular edge needs at full accuracy, so that one solve is enough.
_POINTS_ON_POLYGON = 18
_POINTS_ON_REAL_RAY, _POINTS_ON_LENS = 23, 24  # where exp(-+phi) fades out; on the lens it also turns a little
# Nearer the end, the Chebyshev coefficients must fall by so many digits for a polygon of radius 1, and for a tiny one.
_MOST_DIGITS, _FEWEST_DIGITS = 11.9, 10.25
_POINTS_FOR_GROWTH = 2  # more on each segment than on the last, as phi changes faster
_FEWEST_POINTS = 14  # on a short chord the exponential needs these anyway
_STILL_LARGE = 6.0  # in radii: further out the exponential sets the number of points, and the end no longer does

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


def truncate(size: Array, negligible: float = 0) -> list[slice]:
    """The paper's Algorithm 3.1: the runs of samples where G - I matters, by some `size`, each widened by one."""
    return collocation.runs_above(np.asarray(size, float), negligible)


def lensed_contour(equilibria: Equilibria) -> Contour:
    """For one degree."""
    if any(equilibria.frame.hard):
        raise MethodError("collocation needs two soft edges, and this weight has a hard one at this degree")
    rays = [_spans_of_ray(equilibria, side) for side in (0, 1)]
    sizes = list(map(abs, equilibria.series.c[0].tolist()))
    if sizes[-1] < _CHOPPED * max(sizes):
        reach, ceiling = math.cosh(_GROWTH_ON_THE_LINE / len(sizes)) - 1, _GROWTH_ON_THE_LENS / len(sizes)
    else:
        reach = ceiling = np.inf
    ends = [_End(equilibria, side, reach, ray_length=rays[side][0][1]) for side in (0, 1)]
    paths = [end.lens_path(ceiling) for end in ends]
    meeting = min(path[-1].real for path in paths)
    segments, is_cut = [], True
    for end, path, ray in zip(ends, paths, rays, strict=True):
        lens, is_short = end.lens(path, meeting)
        is_cut = is_cut and is_short and len(ray) == 1
        segments += end.polygon() + end.real_ray(ray) + lens
    return Contour(equilibria, segments, is_cut)


def _spans_of_ray(equilibria: Equilibria, side: int) -> list[Span]:
    """The stretches of u > 0 where the real ray's jump matters. A distant well adds one."""
    ray = equilibria.real_rays[side]
    u, phi = ray.u[0], ray.phi[0]
    if not phi[-1] > _TRUNCATION:
        raise MethodError("collocation needs the weight to fade out before its support ends")
    return [(float(u[run.start]), float(u[run.stop - 1])) for run in truncate(-phi, -_TRUNCATION)]


class _End:
    """The contours at the right end of one side's problem. Up to u = `reach`, the series of W may be used on the line.

    The polygon is the largest on which |phi| stays small. The lens leaves its `vertex` in the direction of steepest
    descent of Re phi that is nearest to the support.
    """

    def __init__(self, equilibria: Equilibria, side: int, reach: float, ray_length: float) -> None:
        self.equilibria, self.side = equilibria, side
        self.phi = partial(equilibria.phi, side)  # of eta[1, point]
        self.radius = collocation.polygon_radius(self.phi, min(_LARGEST_POLYGON, reach, ray_length / 2))
        self.angle = collocation.lens_angle(self.phi, self.radius)
        self.vertex = cmath.rect(self.radius, self.angle)
        phi_outside = partial(equilibria.phi_outside, side)
        self.jumps = collocation.Jumps(self.phi, phi_outside, side, self.angle, reach * (1 + _SAME))

    def segments(self, chords: list[Chord], sizes: list[int], jump: Callable[[Array], Array]) -> list[Segment]:
        """At the left end they are those of Q(-x), reflected."""
        pairs = zip(chords, sizes, strict=True)
        if self.side:
            return [Segment(p, q, jump, 1.0, size) for (p, q), size in pairs]
        return [Segment(-q.conjugate(), -p.conjugate(), jump, -1.0, size) for (p, q), size in pairs]

    def first_sizes(self, chords: list[Chord], most: int) -> list[int]:
        """The points for each chord of a ray, from the polygon outwards.

        Next to the polygon the branch point of N at u = 0 limits the convergence. For a chord on a ray from it, whose
        ends' distances have the ratio r, that is like rho^-m with rho = (sqrt(r) + 1) / (sqrt(r) - 1). The tail that
        a moment can bear goes like length^(-2/3), so a smaller polygon needs fewer digits.
        """
        digits = max(_MOST_DIGITS + 2 / 3 * math.log10(self.radius), _FEWEST_DIGITS)
        sizes = [most] * len(chords)
        for i, (p, q) in enumerate(chords[:-1]):
            near, length = min(abs(p), abs(q)), abs(q - p)
            if near + length > _STILL_LARGE * self.radius:
                break
            root = math.sqrt(1 + length / near)
            needed = math.ceil(digits / math.log10((root + 1) / (root - 1))) + _POINTS_FOR_GROWTH * i
            sizes[i] = min(max(needed, _FEWEST_POINTS), most)
        return sizes

    def polygon(self) -> list[Segment]:
        sides = math.ceil(self.angle / _WIDEST_SIDE - _SAME)
        corners = [cmath.rect(self.radius, self.angle * i / sides) for i in range(sides)]
        chords = list(pairwise([*corners, self.vertex, complex(-self.radius)]))
        return self.segments(chords, [_POINTS_ON_POLYGON] * len(chords), self.jumps.on_polygon)

    def real_ray(self, spans: list[Span]) -> list[Segment]:
        spans = [(self.radius, spans[0][1]), *spans[1:]]
        chords = [chord for span in spans for chord in pairwise(map(complex, collocation.graded(*span)))]
        return self.segments(chords, self.first_sizes(chords, _POINTS_ON_REAL_RAY), self.jumps.on_real_ray)

    def lens_path(self, ceiling: float) -> Array:
        """Points eta from the polygon to the middle."""
        rate = partial(self.equilibria.rate, self.side)
        spacing = np.pi / max(_LEAST_ANGLES, _ANGLES_PER_TERM * self.equilibria.series.c.shape[1])
        return collocation.lens_path(self.phi, rate, self.vertex, spacing, ceiling, LENS_DEPTH, _TRUNCATION)

    def lens(self, path: Array, meeting: float) -> tuple[list[Segment], bool]:
        """Along the path, where the jump matters; and whether that is only next to the end."""
        chords, is_short = collocation.lens_chords(self.phi, path, meeting, self.vertex, _TRUNCATION)
        return self.segments(chords, self.first_sizes(chords, _POINTS_ON_LENS), self.jumps.on_lens), is_short
