"""Rows of a discrete measure, and the choice of a precision that is enough for them or for its rule."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal, localcontext
from typing import TypeVar

import numpy as np

from rhcore._arguments import Options
from rhcore._atoms.points import Discretisation, Points
from rhcore._atoms.rotations import PAIR_DIGITS, decimal_context, decimal_logs, decimal_rows, extended_rows
from rhcore._errors import AccuracyError, RangeError, warn
from rhcore._jacobi.matrix import JacobiMatrix, distance_between
from rhcore._numeric import EPS, TINY
from rhcore._threads import run_tasks

_Result = TypeVar("_Result")

_WORTH_A_THREAD = 10**6
_LONGEST_THREAD = 3 * 10**7  # steps. Ctrl-C does not stop a second thread, so that must end soon by itself
_SPARE_DIGITS = 28  # beyond those that tell the closest two points apart
_DIGITS_PER_STEP = 50  # a step is one rotation with up to so many digits, and takes a few microseconds
_CHEAP_STEPS, _STEPS_PER_MINUTE, _MOST_STEPS = 10**5, 10**7, 2 * 10**8
_WORTH_CHEAP_STEPS = 1e-12  # an error that is acceptable, but not the full accuracy that is aimed at
_NOISE_GAIN = 16  # an error within this many times the masses' noise is not the arithmetic's
_MEANINGLESS = 1e-3


def rows_by_rotations(discretisation: Discretisation, n: int, options: Options) -> JacobiMatrix:
    centre = discretisation.points.centre

    def solve(points: Points, digits: int | None) -> JacobiMatrix:
        if digits is None:
            return extended_rows(discretisation, points, n)
        a, b = decimal_rows(points, n, digits)
        with localcontext(decimal_context(digits)):
            offsets = np.array([value - Decimal(centre) for value in a], float)
            return _in_range(JacobiMatrix(centre, offsets, np.array([1, *b[1:]], float), decimal_logs(b[:1])[0], 0.0))

    def distance(rows: JacobiMatrix, moved: JacobiMatrix) -> float:
        return distance_between(rows, moved, discretisation.points.width if n == 1 else 0.0) + rows.error

    rows, error = with_enough_digits(discretisation, n, solve, distance, n * len(discretisation.points.x), options)
    return replace(_in_range(rows), error=error)


def _in_range(rows: JacobiMatrix) -> JacobiMatrix:
    if not (np.isfinite(rows.a).all() and (rows.b > TINY).all() and (rows.b < np.inf).all()):
        raise RangeError("the rows of this measure leave the range of a double; scale its points or ask for fewer rows")
    return rows


def with_enough_digits(
    discretisation: Discretisation,
    n: int,
    solve: Callable[[Points, int | None], _Result],
    distance: Callable[[_Result, _Result], float],
    steps: int,
    options: Options,
    later_steps: int = 0,
) -> tuple[_Result, float]:
    """The result for the points, and its error, which is within the options' limit.

    The error is twice the distance to the result for the moved points. Rounding acts as if it moved the points by a
    share of their spread, so where they cluster it swamps the noise of the masses. Then the work, of so many `steps`,
    is done again in decimal arithmetic, with more digits each time. `solve` takes None for double-double rows that
    are rounded to doubles. If so many `later_steps` follow the rotations, it may do to keep those rows unrounded.
    """
    both = discretisation.points, discretisation.moved

    def attempt(digits: int | None) -> tuple[_Result, float]:
        in_parallel = digits is None and _WORTH_A_THREAD < steps < _LONGEST_THREAD
        found, moved = run_tasks(lambda points: solve(points, digits), both, options.workers if in_parallel else 1)
        return found, 2 * distance(found, moved) + 2 * EPS + discretisation.lost

    if discretisation.lost > options.limit:
        raise _refusal(discretisation.lost, n, discretisation.cause, options)
    found, error = attempt(None)
    if later_steps and not error <= options.limit and steps > _CHEAP_STEPS and later_steps < _STEPS_PER_MINUTE:
        with contextlib.suppress(AccuracyError):  # these digits are too few
            found, error = min((found, error), attempt(PAIR_DIGITS), key=lambda result: result[1])
    digits, cause = 0, discretisation.cause
    while error > max(options.tol or _WORTH_CHEAP_STEPS, _NOISE_GAIN * (discretisation.noise + discretisation.lost)):
        digits = 2 * digits or max(_SPARE_DIGITS + _digits_to_resolve(discretisation.points), PAIR_DIGITS + 1)
        cost = steps * max(1, digits / _DIGITS_PER_STEP) ** 2
        if cost > (_MOST_STEPS if error > options.limit else _CHEAP_STEPS):
            cause = (
                f"{len(both[0].x)} points would take too long with the {digits} digits that their clusters need; ask "
                "for a smaller n or a larger tol, or round the points so that close ones merge"
            )
            break
        if cost > _STEPS_PER_MINUTE:
            warn(
                f"the points lie so close together that the O(n^2) path needs {digits} digits, and will run for "
                f"roughly {cost / _STEPS_PER_MINUTE:.0f} min; rounding them so that close ones merge avoids that"
            )
        before, (found, error) = error, attempt(digits)
        if before / 4 < error < _MEANINGLESS or abs(error - before) < _MEANINGLESS * error:
            break  # more digits do not help
    if not error <= options.limit:
        raise _refusal(error, n, cause, options)
    return found, error


def _digits_to_resolve(points: Points) -> int:
    if points.size == 1:
        return 0
    gap = (np.diff(points.x / 2) + np.diff(points.low_parts / 2)).min()
    return math.ceil(math.log10(abs(points.x).max()) - math.log10(max(gap, math.ulp(0.0))))


def _refusal(error: float, n: int, cause: str, options: Options) -> AccuracyError:
    return AccuracyError(
        f"the estimated error for n = {n} is {min(error, 1):.1e}, above tol={options.limit:g}: {cause}"
    )
