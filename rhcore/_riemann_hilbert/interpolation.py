"""Many rows from few solves: where the lens can be cut, a_n and b_n are smooth in log n."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from rhcore._chebyshev import PiecewiseSeries, points, tail, terms_above
from rhcore._errors import MethodError, report_progress
from rhcore._jacobi.matrix import row_distance
from rhcore._kernels import chebyshev
from rhcore._numeric import EPS, Array
from rhcore._riemann_hilbert.sampling import Sampler
from rhcore._threads import run_tasks

_WIDEST = np.log(16)  # over more than this, the rows' own range would cost digits
_NARROWEST = 0.04  # the first row that a solver can reach is found to this ratio
_JUST_BELOW = 0.9  # which leaves room for rounding a stretch to whole rows
_SIZES = (
    22,
    64,
    256,
)  # samples of a stretch: the first suffices for a polynomial Q, the others for rows that oscillate
_CHECKS = np.array([-0.9371, 0.2743])  # fresh points: one near an end and one inside
_LOCAL_POINTS = 16
_MOST_LOCAL_ROUNDS = 12
_ROWS_PER_TASK = 2**17
_SHARE_OF_TERMS = 0.93  # that the next stretch aims to need, as one that needs more is thrown away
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
    noise, tails = float(found.error.max()), tail(series) / scales
    if tails.max() > max(target, noise):
        return None
    terms = terms_above(series, scales * np.maximum(1.5 * tails, max(target, EPS) / 8)).max()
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
            size = min(size, 1)
            continue
        if stretch is None:
            size, width = min(size + 1, len(_SIZES) - 1), width / (1.5, 2, 3)[size]
            continue
        stretches.append(stretch)
        spare = _SHARE_OF_TERMS * (_SIZES[size] - 2) / max(stretch.needed, 1)
        stop, width = first, min(widest, width * min(max(spare, 1 if size == 0 else _LEAST_STEP), 2))
        report_progress(f"{sampler.name} solver", (top**0.5 - stop**0.5) / (top**0.5 - lowest**0.5))
    return stretches, ""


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
