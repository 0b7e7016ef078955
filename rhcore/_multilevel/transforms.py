"""From the coefficients of a series to its values at m points, and the transpose, in O(n log n + m log m).

The rows start at row 0 and are measured from 0. A value is accurate relative to |c| times the largest p_k at its point.
"""

from dataclasses import dataclass

import numpy as np

from rhcore._errors import MethodError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.multilevel import Tree
from rhcore._multilevel.known_rows import steps_of, stretch_count
from rhcore._numeric import Array
from rhcore._threads import run_tasks

_POINTS_PER_STRETCH = 2**19
_SUMS_AT_ONCE = 16  # each is as large as the result


@dataclass(frozen=True, eq=False, repr=False)
class Sums:
    """For unit mass: series s is mantissa[s, i] 2^exponent[i] at point i, and the largest p_k is about 2^size[i].

    All are NaN at a point where the polynomials were not resolved.
    """

    mantissa: Array
    exponent: Array
    size: Array


def sums_at(rows: JacobiMatrix, c: Array, x: Array, workers: int | None) -> Sums:
    """sum c[s, k] p_k at the ascending x."""
    count = c.shape[1]
    steps, found = steps_of(rows.a[:count], rows.root_b[:count]), np.full((len(c) + 2, len(x)), np.nan)

    def solve(part: slice) -> None:
        try:
            tree = _tree_over(steps, x[part])
        except MethodError:
            return
        for s, series in enumerate(c):
            found[[s, -2, -1], part] = tree.sum(np.ascontiguousarray(series), x[part])

    run_tasks(solve, _parts(len(x), count), workers, "values")
    return Sums(found[:-2], found[-2], found[-1])


def transposed_sums(rows: JacobiMatrix, x: Array, mantissa: Array, exponent: Array, workers: int | None) -> Array:
    """For unit mass, at [s, k]: the sum of mantissa[s, i] 2^exponent[i] p_k(x[i]) over the ascending x."""
    steps, parts = steps_of(rows.a, rows.root_b), _parts(len(x), len(rows))

    def solve(part: slice) -> Array:
        tree = _tree_over(steps, x[part])
        return np.array([tree.transposed(x[part], np.ascontiguousarray(row[part]), exponent[part]) for row in mantissa])

    total = np.zeros((len(mantissa), len(rows)))
    for first in range(0, len(parts), _SUMS_AT_ONCE):
        for share in run_tasks(solve, parts[first : first + _SUMS_AT_ONCE], workers):
            total += share
    return total


def _parts(points: int, n: int) -> list[slice]:
    size = min(-(-points // stretch_count(n)), _POINTS_PER_STRETCH)
    return [slice(first, first + size) for first in range(0, points, size)]


def _tree_over(steps: Array, x: Array) -> Tree:
    shortest = 1 / (steps[1, -1] * steps.shape[1] ** 2)  # as close as zeros come
    try:
        return Tree(steps, x[0], max(x[-1], x[0] + shortest, np.nextafter(x[0], np.inf)), True)
    except ArithmeticError as error:
        raise MethodError(f"the multilevel transform gives up, as {error}") from None
