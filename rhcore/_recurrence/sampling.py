"""Riemann-Hilbert rows at real degrees, many at a time."""

from dataclasses import replace
from functools import partial

import numpy as np

from rhcore._arguments import Options
from rhcore._equilibrium.conditions import single_measure
from rhcore._equilibrium.endpoints import first_guess, solve_measures
from rhcore._equilibrium.fit import FIRST_SIZE, Frame, size_for
from rhcore._errors import AccuracyError, MethodError, first_that_applies
from rhcore._numeric import Array
from rhcore._riemann_hilbert.coefficients import Coefficients, collocation_coefficients
from rhcore._riemann_hilbert.series import edge_choices, solve_by_series
from rhcore._threads import run_tasks
from rhcore._weight.density import Density, Sides

_TERMS_PER_BATCH = 2**18  # bounds a batch's memory; smaller ones spend their time in Python
_WORTH_A_THREAD = 256


class SeriesSampler:
    """Each call starts from what the last one found, so neighbouring degrees should follow each other."""

    name = "series"

    def __init__(self, density: Density, options: Options) -> None:
        self._density, self._choices = density, edge_choices(density)
        self._workers = options.workers if density.potential.is_formula else 1
        self._last: tuple[Array, Frame] | None = None
        self._size = FIRST_SIZE

    def __call__(self, degrees: Array) -> Coefficients:
        """a_n is measured from the density's centre."""
        return first_that_applies(partial(self._solve, degrees), self._choices)

    def _guess(self, degrees: Array, soft: Sides) -> Frame:
        """Each end as a power of the degree, through two earlier solutions."""
        if self._last is None:
            ends = np.array([degrees.min(), degrees.max()])
            found = solve_measures(self._density, ends, first_guess(self._density, ends, soft=soft), soft=soft)
            self._last, self._size = (ends, found.frame), size_for(found.series.c.shape[1])
        known, frame = self._last
        along = np.log(degrees / known[0]) / (np.log(known[1] / known[0]) or 1)
        alpha = frame.alpha[0] * (frame.alpha[1] / frame.alpha[0]) ** along
        widening = frame.alpha[1] - frame.alpha[0]
        along = (alpha - frame.alpha[0]) / widening if abs(widening) > 1e-9 * frame.alpha[0] else 0 * along
        limits = np.array(self._density.survey.limits) - frame.origin
        left, right = (end[0] + (end[1] - end[0]) * along for end in (frame.left, frame.right))
        if left.min() < limits[0] or right.max() > limits[1]:
            return first_guess(self._density, degrees, soft=soft)
        return replace(frame, left=left, right=right)

    def _solve(self, degrees: Array, soft: Sides) -> Coefficients:
        guess = self._guess(degrees, soft)
        size, self._last, self._size = self._size, None, FIRST_SIZE  # a failure leaves nothing to start from

        def solve(part: Array) -> tuple[Array, Frame, int]:
            start = replace(guess, left=guess.left[part], right=guess.right[part])
            measures = solve_measures(self._density, degrees[part], start, size, soft=soft)
            found, frame = solve_by_series(measures, rows_only=True).coefficients(), measures.frame
            a = found.a + (frame.origin - self._density.centre)
            return np.array([a, found.b, found.error, frame.left, frame.right]), frame, measures.series.c.shape[1]

        count = 2 * (len(degrees) * size // (2 * _TERMS_PER_BATCH) + 1) if size >= _WORTH_A_THREAD else 1
        parts = np.array_split(np.arange(len(degrees)), min(count, len(degrees)))
        tables, frames, terms = zip(*run_tasks(solve, parts, self._workers), strict=True)
        a, b, error, left, right = np.hstack(tables)
        ends = [np.argmin(degrees), np.argmax(degrees)]
        self._last = degrees[ends], replace(frames[0], left=left[ends], right=right[ends])
        self._size = size_for(max(terms))
        if len({frame.hard for frame in frames}) > 1:
            raise MethodError("an edge is changing from soft to hard at this degree")
        return Coefficients(a, b, error)


class CollocationSampler:
    name = "collocation"

    def __init__(self, density: Density, options: Options) -> None:
        self._density, self._target = density, options.target

    def __call__(self, degrees: Array) -> Coefficients:
        """a_n is measured from the density's centre."""
        found = []
        for degree in degrees:
            measures = single_measure(self._density, degree)
            try:
                row = collocation_coefficients(measures, self._target)
            except AccuracyError as error:
                raise MethodError(f"at degree {degree:.0f}, {error}") from None
            found.append([row.a + (measures.frame.origin - self._density.centre), row.b, row.error])
        return Coefficients(*np.hstack(found))


Sampler = SeriesSampler | CollocationSampler
