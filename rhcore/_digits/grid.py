"""Discretises a density: cuts it into stretches, and finds the step that each needs."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rhcore._digits.arithmetic import arb, ctx, log_size, middle, precision, vector
from rhcore._digits.density import Place
from rhcore._digits.placement import Placement
from rhcore._digits.stretches import Point, Stretch
from rhcore._errors import AccuracyError, report_progress
from rhcore._numeric import Array

_FIRST_STEP = 0.25
_SHIFT = 0.318359375  # of the grid, in steps, so that no point falls on a centre of symmetry, where 0/0 is likely
_POINTS_PER_DIGIT, _SPARE_POINTS = 32, 400  # on one stretch; a plain one takes a quarter of that
_FEW_DIGITS = 3  # from which their growth can be forecast
_MOST_SPLITS = 64
_ORDER = 8  # of the differences that show where a stretch is rough
_SAFETY = 1.1
_FEWEST_PER_ZERO = 1.15  # points; with fewer, the last rows are those of the grid, and unstable


class Grid:
    """At the working precision. The bandwidths of the weight and of pi_n^2 add up."""

    def __init__(self, placement: Placement, digits: float) -> None:
        samples = placement.samples_that_count(-digits * math.log(10))
        cuts = placement.cuts((samples[0], samples[-1]))
        self.ends = cuts[0].exact, cuts[-1].exact
        pending = [Stretch(placement, *ends, samples) for ends in pairwise(cuts)]
        self._stretches: list[tuple[Stretch, float]] = []  # with the number of points in a unit of t
        self.size, splits_left = 0.0, _MOST_SPLITS
        while pending:
            report_progress("grid", len(self._stretches) / (len(self._stretches) + len(pending)))
            stretch = pending.pop()
            frequency, points = _frequency_of_weight(stretch, digits)
            if frequency:
                frequency = _SAFETY * frequency + _FEWEST_PER_ZERO * stretch.zeros_per_step()
                times = [*(point.t for point in points), *stretch.times_of(stretch.samples), 0.0]
                self._stretches.append((stretch, frequency))
                self.size += frequency * (max(times) - min(times))
                continue
            cut, splits_left = _roughest_place(stretch, points), splits_left - 1
            if splits_left < 0:
                raise AccuracyError(
                    f"the weight is not smooth to {digits:.0f} digits near x = {cut.near:.17g}; name each kink, jump "
                    "or singular point exactly as a breakpoint, and let a function use mpmath throughout"
                )
            pending += [Stretch(placement, *ends, samples) for ends in ((stretch.low, cut), (cut, stretch.high))]

    def points(self, fineness: float) -> tuple[Array, Array]:
        """The places and the masses, with all that counts at the working precision."""
        x, masses = [], []
        for done, (stretch, frequency) in enumerate(self._stretches):
            report_progress("weight", done / len(self._stretches))
            step = float(np.float32(1 / (fineness * frequency)))
            for point in stretch.points(step, _SHIFT, -ctx.prec * math.log(2)):
                x.append(middle(point.anchor() + point.offset))
                masses.append(middle(point.mass * step))
        return vector(x), vector(masses)


def _halvings(stretch: Stretch, digits: float) -> Iterator[tuple[float, list[Point]]]:
    """Ever shorter steps, each with all of its points."""
    step, shift, log_negligible = _FIRST_STEP, _SHIFT, -digits * math.log(10)
    points = [*stretch.points(step, shift, log_negligible)]
    while True:
        yield step, points
        points = [*points, *stretch.points(step, shift + 0.5, log_negligible)]
        step, shift = step / 2, 2 * shift % 1


def _frequency_of_weight(stretch: Stretch, digits: float) -> tuple[float, list[Point]]:
    """The points in a unit of t that the stretch's mass needs, or 0 if that is too many; and those that were tried.

    The digits of the trapezoidal rule grow about in proportion to its points, so it is enough to see half of them.
    """
    most_points, coarser = _POINTS_PER_DIGIT * digits + _SPARE_POINTS, None
    fewest = 2 * stretch.zeros_per_step() / math.sqrt(len(stretch.nodes) + 1)  # to meet even the narrowest bulk
    for step, points in _halvings(stretch, digits):
        mass = sum((point.mass for point in points), arb(0)) * step
        if coarser is not None and 1 / step > fewest:
            if not points:
                return 1 / step, points
            needed = digits + min(max(point.log_importance for point in points) / math.log(10), 0)
            found = (log_size(mass) - log_size(mass - coarser)) / math.log(10)
            if found >= needed / 2:
                return max(needed / found, 0.5) / (2 * step), points
            if len(points) * (needed / found / 2 if found > _FEW_DIGITS else 1) > most_points:
                break
        coarser = mass
    return 0.0, points


def _roughest_place(stretch: Stretch, points: list[Point]) -> Place:
    """The median of the masses' high differences."""
    times = np.array([point.t for point in points])
    steps = np.rint((times - times.min()) / np.diff(np.sort(times)).min()).astype(int)
    masses = np.full(steps.max() + 1 + 2 * _ORDER, arb(0), object)
    masses[steps + _ORDER] = [point.mass for point in points]
    logs = np.array([log_size(each) for each in np.diff(masses, _ORDER)])
    roughness = np.cumsum(np.exp(logs - logs.max()))
    chosen = points[int(np.argmin(abs(steps + _ORDER // 2 - np.searchsorted(roughness, roughness[-1] / 2))))]
    with precision(2 * ctx.prec):
        x = (chosen.anchor() + chosen.offset).mid()
    return Place(float(x), lambda: x)
