"""Riemann-Hilbert rows at real degrees, many at a time."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rhcore._arguments import Options
from rhcore._equilibrium.conditions import single_equilibrium
from rhcore._equilibrium.endpoints import solve_equilibria
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._equilibrium.fit import close_size_for
from rhcore._equilibrium.frame import Frame
from rhcore._equilibrium.guess import first_guess
from rhcore._equilibrium.slope_table import slope_table
from rhcore._errors import AccuracyError, MethodError, first_that_applies
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Sides
from rhcore._riemann_hilbert.coefficients import Coefficients, collocation_coefficients
from rhcore._riemann_hilbert.series import edge_choices, solve_by_series
from rhcore._threads import run_tasks

_TERMS_PER_BATCH = 2**18  # bounds a batch's memory; smaller ones spend their time in Python
_WORTH_A_THREAD = 256  # terms, or degrees
_SHARE_OF_TREND = 0.85  # a grid that turns out too small costs more than twice as much
_FIXED_WIDTH = 1e-9  # a change of alpha that is rounding, as between two hard edges


class _Batch(NamedTuple):
    rows: Coefficients
    frame: Frame
    terms: int


class SeriesSampler:
    """Each call starts from what the last one found, so neighbouring degrees should follow each other."""

    name = "series"

    def __init__(self, piece: Piece, options: Options) -> None:
        self._piece, self._choices = piece, edge_choices(piece)
        self._workers = options.workers if piece.potential.is_formula else 1
        self._last: tuple[Array, Frame] | None = None
        self._highest = 0.0  # of all degrees that have been solved
        self._terms: list[tuple[float, int]] = []  # the highest degree of each of the last batches, and Q's terms there

    def __call__(self, degrees: Array) -> Coefficients:
        """a_n is measured from the weight's centre."""
        order = np.argsort(degrees)
        found, back = first_that_applies(partial(self._solve, degrees[order]), self._choices), np.argsort(order)
        return Coefficients(found.a[back], found.b[back], found.error[back])

    def fastest_wave(self) -> float:
        """How fast the shortest wave in Q' would pass under an end, near the last degrees.

        It is in radians for a unit of log n. A wave that takes K Chebyshev terms has about K radians in alpha.
        """
        if self._last is None or self._last[0][0] == self._last[0][1]:
            return 0.0
        (lowest, highest), frame = self._last
        travel = max(abs(end[1] - end[0]) for end in (frame.left, frame.right)) / frame.alpha.mean()
        return float(self._terms[-1][1] * travel / np.log(highest / lowest))

    def _guess(self, degrees: Array, soft: Sides) -> Frame:
        """Each end as a power of the degree, through two earlier solutions."""
        if self._last is None:
            ends = degrees[[0, -1]]
            start = first_guess(self._piece, ends, soft=soft)
            found = solve_equilibria(self._piece, ends, start, soft=soft, highest_degree=self._highest)
            self._last, self._terms = (ends, found.frame), [(ends[1], found.series.c.shape[1])]
        known, frame = self._last
        along = np.log(degrees / known[0]) / (np.log(known[1] / known[0]) or 1)
        alpha = frame.alpha[0] * (frame.alpha[1] / frame.alpha[0]) ** along
        widening = frame.alpha[1] - frame.alpha[0]
        along = (alpha - frame.alpha[0]) / widening if abs(widening) > _FIXED_WIDTH * frame.alpha[0] else 0 * along
        limits = np.array(self._piece.survey.limits) - frame.origin
        left, right = (end[0] + (end[1] - end[0]) * along for end in (frame.left, frame.right))
        if left.min() < limits[0] or right.max() > limits[1]:
            return first_guess(self._piece, degrees, soft=soft)
        return replace(frame, left=left, right=right)

    def _size_at(self, degree: float) -> int:
        """How many samples Q' is likely to need. Below the last batches, a long series goes on as a power of n."""
        (lowest, fewest), (highest, most) = self._terms[0], self._terms[-1]
        if degree < lowest < highest and _WORTH_A_THREAD <= fewest < most:
            power = _SHARE_OF_TREND * min(np.log(most / fewest) / np.log(highest / lowest), 1)
            return close_size_for(int(fewest * (degree / lowest) ** power))
        return close_size_for(next((terms for top, terms in self._terms if top >= degree), most))

    def _solve(self, degrees: Array, soft: Sides) -> Coefficients:
        """The degrees ascend."""
        guess = self._guess(degrees, soft)
        size, self._last = self._size_at(degrees[-1]), None  # a failure leaves nothing to start from
        table = slope_table(self._piece, guess, size)

        def solve(part: Array) -> _Batch:
            start = replace(guess, left=guess.left[part], right=guess.right[part])
            own_size = self._size_at(degrees[part[-1]])
            equilibria = solve_equilibria(self._piece, degrees[part], start, own_size, soft, table, self._highest)
            found = solve_by_series(equilibria, rows_only=True).coefficients()
            return _Batch(_from_centre(found, equilibria), equilibria.frame, equilibria.series.c.shape[1])

        is_large = max(size, len(degrees)) >= _WORTH_A_THREAD
        count = 2 * (len(degrees) * size // (2 * _TERMS_PER_BATCH) + 1) if is_large else 1
        parts = np.array_split(np.arange(len(degrees)), min(count, len(degrees)))
        batches = run_tasks(solve, parts, self._workers)
        frames = [batch.frame for batch in batches]
        left, right = (np.concatenate([frame.end(side) for frame in frames]) for side in (0, 1))
        ends = [0, -1]
        self._last = degrees[ends], replace(frames[0], left=left[ends], right=right[ends])
        self._terms = [(degrees[part[-1]], batch.terms) for part, batch in zip(parts, batches, strict=True)]
        self._highest = max(self._highest, degrees[-1])
        if len({frame.hard for frame in frames}) > 1:
            raise MethodError("an edge is changing from soft to hard at this degree")
        return _joined([batch.rows for batch in batches])


class CollocationSampler:
    name = "collocation"

    def __init__(self, piece: Piece, options: Options, most_terms: float) -> None:
        self._piece, self._target, self._most_terms = piece, options.target, most_terms

    def __call__(self, degrees: Array) -> Coefficients:
        """a_n is measured from the weight's centre."""
        found = []
        for degree in degrees:
            equilibria = single_equilibrium(self._piece, degree)
            if (terms := equilibria.series.c.shape[1]) > self._most_terms:
                raise MethodError(f"at degree {degree:.0f}, Q needs {terms} terms, which makes collocation slow")
            try:
                row = collocation_coefficients(equilibria, self._target)
            except AccuracyError as error:
                raise MethodError(f"at degree {degree:.0f}, {error}") from None
            found.append(_from_centre(row, equilibria))
        return _joined(found)

    def fastest_wave(self) -> float:
        """As for the series, but here it is not known."""
        return 0.0


def _from_centre(rows: Coefficients, equilibria: Equilibria) -> Coefficients:
    return replace(rows, a=rows.a + (equilibria.frame.origin - equilibria.piece.centre))


def _joined(parts: list[Coefficients]) -> Coefficients:
    return Coefficients(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("a", "b", "error")))


Sampler = SeriesSampler | CollocationSampler
