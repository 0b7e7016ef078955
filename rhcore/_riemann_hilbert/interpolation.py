"""Many rows from few solves: where the lens can be cut, a_n and b_n are smooth in log n."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from rhcore._chebyshev import TAIL, PiecewiseSeries, points, tail, terms_above
from rhcore._errors import MethodError, report_progress
from rhcore._jacobi.matrix import row_distance
from rhcore._kernels import chebyshev
from rhcore._numeric import EPS, Array
from rhcore._riemann_hilbert.sampling import Sampler
from rhcore._threads import run_tasks

_WIDEST = np.log(16)  # over more than this, the rows' own range would cost digits
_NARROWEST = 0.04  # the first row that a solver can reach is found to this ratio
_JUST_BELOW = 0.9  # which leaves room for rounding a stretch to whole rows
# The samples of a stretch. The first suffices for a polynomial Q, the next two for rows that oscillate, and the last
# spreads the cost of a call over more samples once it is known how wide a stretch may be.
_SIZES = (22, 64, 256, 512)
_FOR_WAVES, _FOR_MANY_WAVES = 2, 3  # places in those
_TERMS_PER_RADIAN = 3  # of a wave in Q: the rows have about six harmonics of it, and each takes half a term
_STEEPEST_CUT = 16  # of a width on that estimate, as a long series of Q need not be a wave that reaches the ends
_TERMS_PER_TAIL = 32  # the terms of a wave beat, so that the last few of a long series may be small by chance
_CHECKS = np.array([-0.9371, 0.2743])  # fresh points: one near an end and one inside
_LOCAL_POINTS = 16
_MOST_LOCAL_ROUNDS = 12
_ROWS_PER_TASK = 2**17
_SHARE_OF_TERMS = 0.93  # that the next stretch aims to need, as one that needs more is thrown away
_STEEPEST_TREND, _CAUTION = 0.7, 0.94  # for the terms that waves need from one stretch to the next, which also jump
_LEAST_STEP = 0.8  # from one width to the next, after a success

LocalSeries = tuple[PiecewiseSeries, PiecewiseSeries]  # of a and of b


@dataclass(frozen=True, eq=False, repr=False)
class Stretch:
    """Rows first to stop - 1, from the solver of this name.

    series[0] and series[1] are Chebyshev series in log n of a_n / n^(power / 2) and of b_n / n^power. Without a power,
    they are the rows themselves.
    """

    solver: str
    first: int
    stop: int
    series: Array
    power: float | None
    error: float
    needed: int = 0  # the terms above the tolerance

    @classmethod
    def solved(cls, sampler: Sampler, first: int, stop: int) -> "Stretch":
        """With one solve for each row."""
        found = sampler(np.arange(first, stop, dtype=float))
        return cls(sampler.name, first, stop, np.array([found.a, found.b]), None, float(found.error.max()))

    @property
    def terms_per_width(self) -> float:
        """The terms that it needed for each unit of log n."""
        return float(self.needed / np.log(self.stop / self.first))

    def at(self, degrees: Array) -> Array:
        middle, half_width = _span(self.first, self.stop)
        ratio = degrees / middle
        growth, t = ratio ** (self.power or 0), np.log(ratio) / half_width
        a, b = (chebyshev.evaluate(series, t) for series in self.series)
        return np.array([a * np.sqrt(growth), b * growth])

    def local_series(self) -> LocalSeries | None:
        """Polynomials of low degree in n itself, for the vector loop. None if there are too few rows to gain."""
        count = int(6 * np.log(self.stop / self.first) + self.series.shape[1] / 4) + 1
        for _ in range(_MOST_LOCAL_ROUNDS):
            if count * 4 * _LOCAL_POINTS > self.stop - self.first:
                break
            bounds = np.unique(
                np.append(
                    np.geomspace(self.first, self.stop, count + 1)[1:-1].astype(np.int64), [self.first, self.stop]
                )
            )
            length = np.diff(bounds).astype(float)
            a, b = chebyshev.transform(
                self.at((bounds[:-1] - 0.5)[:, None] + length[:, None] * (1 + points(_LOCAL_POINTS)) / 2)
            )
            scales, lead = (abs(a[:, 0]) + np.sqrt(b[:, 0]), b[:, 0]), np.full(len(length), 0.5)
            if (tail(a) <= 2 * EPS * scales[0]).all() and (tail(b) <= 2 * EPS * scales[1]).all():
                return PiecewiseSeries.chopped(a, scales[0], bounds, lead, length), PiecewiseSeries.chopped(
                    b, scales[1], bounds, lead, length
                )
            count *= 2
        return None

    def fill(self, local: LocalSeries | None, first: int, a: Array, b: Array) -> None:
        """Write the rows from `first` on."""
        if self.power is None:
            a[:], b[:] = self.series[:, first - self.first : first - self.first + len(a)]
        elif local is None:
            a[:], b[:] = self.at(np.arange(first, first + len(a), dtype=float))
        else:
            local[0].fill(first, a)
            local[1].fill(first, b)


def _span(first: int, stop: int) -> tuple[float, float]:
    """The middle and half the width, in log n, of first - 1/2 to stop - 1/2."""
    half_width = np.log1p((stop - first) / (first - 0.5)) / 2
    return (first - 0.5) * np.exp(half_width), half_width


def _fit(sampler: Sampler, first: int, stop: int, size: int, target: float) -> Stretch | None:
    """None if this many samples do not resolve the rows."""
    if stop - first <= size + len(_CHECKS):
        return Stretch.solved(sampler, first, stop)
    middle, half_width = _span(first, stop)
    degrees = middle * np.exp(half_width * np.append(points(size), _CHECKS))
    found = sampler(degrees)
    power = float(np.log(found.b[size - 1] / found.b[0]) / np.log(degrees[size - 1] / degrees[0]))
    growth = (degrees[:size] / middle) ** power
    a, b = found.a[:size] / np.sqrt(growth), found.b[:size] / growth
    series, scales = chebyshev.transform(np.array([a, b])), np.array([(abs(a) + np.sqrt(b)).min(), b.min()])
    noise, tails = float(found.error.max()), abs(series[:, -max(TAIL, size // _TERMS_PER_TAIL) :]).max(axis=1) / scales
    if tails.max() > max(target, noise):
        return None
    # A level tail is noise in a short series. In a long one it is a faint harmonic, whose many terms add up.
    level = np.maximum(1.5 * tails if size < _SIZES[_FOR_WAVES] else 0, max(target, EPS) / 8)
    terms = terms_above(series, scales * level).max()
    stretch = Stretch(sampler.name, first, stop, np.ascontiguousarray(series[:, :terms]), power, 0.0)
    a, b = stretch.at(degrees[size:])
    miss = row_distance(found.a[size:], found.b[size:], a, b, np.sqrt(found.b[size:]))
    if miss > 4 * max(target, noise):
        return None
    needed = int(terms_above(series, scales * max(target, noise)).max())
    return replace(stretch, error=max(miss, noise, 2 * tails.max(), target / 2) + 2 * EPS, needed=needed)


def descend(sampler: Sampler, lowest: int, stop: int, target: float) -> tuple[list[Stretch], str]:
    """Stretches from `stop` downwards, until `lowest` or until the solver fails, and then why it did.

    The width of each follows from the terms that the last one needed, so few samples are thrown away.
    """
    stretches: list[Stretch] = []
    top, width, size, widest = stop, _WIDEST, 0, _WIDEST
    while stop > lowest:
        first = max(lowest, min(int(stop * np.exp(-width)), stop - _SIZES[0]))
        width = np.log(stop / first)
        try:
            stretch = _fit(sampler, first, stop, _SIZES[size], target)
        except MethodError as error:
            if width <= _NARROWEST or stop - first <= _SIZES[0]:
                return stretches, str(error)
            widest = width / 2
            width = widest if stretches else _NARROWEST * _JUST_BELOW  # the top row alone says whether to go on
            # A failure costs less with few samples, but only if they may succeed.
            has_waves = bool(stretches) and stretches[-1].terms_per_width * width > _SIZES[1]
            size = min(size, _FOR_WAVES if has_waves else 1)
            continue
        if stretch is None:
            size, width = _after_a_miss(sampler, size, width)
            continue
        stretches.append(stretch)
        size, width = _after_a_success(stretches, size, width, min(widest, np.log(first / max(lowest, 1))))
        stop, width = first, min(width, widest)
        report_progress(f"{sampler.name} solver", (top**0.5 - stop**0.5) / (top**0.5 - lowest**0.5))
    return stretches, ""


def _after_a_success(stretches: list[Stretch], size: int, width: float, widest: float) -> tuple[int, float]:
    """The place in _SIZES and the width for the next stretch, which can be no wider than `widest`."""
    last = stretches[-1]
    spare = _SHARE_OF_TERMS * (_SIZES[size] - 2) / max(last.needed, 1)
    if size >= _FOR_WAVES and len(stretches) > 1 and stretches[-2].needed > _SIZES[size - 2]:
        trend = last.terms_per_width / stretches[-2].terms_per_width  # waves slow down as the degree falls
        spare *= max(_CAUTION / max(trend, _STEEPEST_TREND), 1)
    width *= min(max(spare, 1 if size == 0 else _LEAST_STEP), 2)
    if size == _FOR_WAVES and spare < 2 and widest > 4 * width:
        return _FOR_MANY_WAVES, width * _SIZES[_FOR_MANY_WAVES] / _SIZES[_FOR_WAVES]
    return size, width


def _after_a_miss(sampler: Sampler, size: int, width: float) -> tuple[int, float]:
    """The place in _SIZES and the width to try, after these did not resolve the rows."""
    if size == 0:
        return 1, width / 1.5
    if size >= _FOR_WAVES:
        return _FOR_WAVES, width / 3
    terms = _TERMS_PER_RADIAN * sampler.fastest_wave() * width
    return _FOR_WAVES, width / min(max(terms / _SIZES[_FOR_WAVES], 2), _STEEPEST_CUT)


def every_row(sampler: Sampler, lowest: int, stop: int, target: float) -> list[Stretch]:
    """As `descend`, but all the way: where the lens is whole only whole degrees have a meaning, and each is solved."""
    hardest = Stretch.solved(copy.copy(sampler), lowest, lowest + 1)  # it fails soonest, if any row does
    if stop == lowest + 1:
        return [hardest]
    stretches, failure = descend(copy.copy(sampler), lowest, stop, target)
    if failure:
        stretches.append(Stretch.solved(sampler, lowest, stretches[-1].first if stretches else stop))
    return stretches


def fill_rows(stretches: list[Stretch], start: int, a: Array, b: Array, centre: float, workers: int | None) -> None:
    """Write the stretches to a and b, whose first entry is row `start`, with the centre added to the diagonal."""
    tasks: list[tuple[Stretch, LocalSeries | None, int]] = []
    for stretch in stretches:
        local = stretch.local_series() if stretch.power is not None else None
        tasks += [(stretch, local, first) for first in range(stretch.first, stretch.stop, _ROWS_PER_TASK)]

    def fill(task: tuple[Stretch, LocalSeries | None, int]) -> None:
        stretch, local, first = task
        part = slice(first - start, min(first + _ROWS_PER_TASK, stretch.stop) - start)
        stretch.fill(local, first, a[part], b[part])
        if centre:
            a[part] += centre

    run_tasks(fill, tasks, workers if len(a) > 2 * _ROWS_PER_TASK else 1)
