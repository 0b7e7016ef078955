"""Functions of the second kind, by the backward recurrence, which is the stable one off the support."""

from dataclasses import replace

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError, InputError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels import polynomials
from rhcore._measure.measure import Measure
from rhcore._numeric import EXTENDED, Array
from rhcore._plan.executor import polynomial_rows
from rhcore._plan.planner import most_optional_rows
from rhcore._polynomials.scaled import Scaled
from rhcore._threads import run_tasks

_LONGEST_LISTED_LATTICE = 2**14  # a finite one has a last row, from which the recurrence is exact
_FIRST_EXTRA_ROWS, _GROWTH = 16, 4
_STEPS_PER_TASK = 2**22
_SETTLED = 1e-9  # quadrupling the rows at least squares the error, which is then below rounding
_SETTLED_IN_TWO_ROWS = 1e-14


def second_kind(measure: Measure, n: int, z: Array, options: Options) -> Array:
    """Starts the recurrence ever further out, until the start no longer shows. Points near the support need most."""
    measure, z = measure.with_atoms_listed(_LONGEST_LISTED_LATTICE), z.astype(complex)
    if ((z.imag == 0) & measure.has_density_at(z.real)).any():
        raise InputError("a function of the second kind has two values on the support; move z off it")
    ratios, pending = np.zeros((len(z), n), complex), np.arange(len(z))
    count = n + _FIRST_EXTRA_ROWS
    while True:
        rows = polynomial_rows(measure, int(min(count, measure.size)), options)
        found = _ratios(rows, z[pending], n, options.workers)
        change = abs(found / ratios[pending] - 1).max(axis=1)
        ratios[pending] = found
        pending = pending[~(change <= _SETTLED)]
        if pending.size and count >= measure.size and measure.is_truncated:
            _require_enough_rows(rows, z[pending], ratios[pending], options)
        if not pending.size or count >= measure.size:
            break
        if _GROWTH * (count - n - _FIRST_EXTRA_ROWS) > most_optional_rows(rows):
            raise AccuracyError(
                f"z = {z[pending[0]]:.6g} is too close to the support for {count} rows; move it further off"
            )
        count *= _GROWTH
    sizes = np.cumsum(np.log(abs(ratios).astype(EXTENDED)), axis=1) + rows.log_mass / 2
    return Scaled(np.cumprod(ratios / abs(ratios), axis=1), sizes).value()


def _require_enough_rows(rows: JacobiMatrix, z: Array, ratios: Array, options: Options) -> None:
    """Where no further rows are known, the last two must not have mattered."""
    n, change = ratios.shape[1], np.full(len(z), np.inf)
    if len(rows) - 2 >= n:
        change = abs(_ratios(replace(rows, a=rows.a[:-2], b=rows.b[:-2]), z, n, options.workers) / ratios - 1).max(
            axis=1
        )
    if not change.max() <= (options.tol or _SETTLED_IN_TWO_ROWS):
        raise AccuracyError(
            f"only {len(rows)} rows of this measure are known, which do not fix its functions of the second kind at "
            f"z = {z[np.argmax(change)]:.6g}; move z further off, or take a smaller n"
        )


def _ratios(rows: JacobiMatrix, z: Array, n: int, workers: int | None) -> Array:
    """q_k(z[i]) / q_{k-1}(z[i]) at [i, k], for unit mass and with q_{-1} = 1."""
    out, size = np.empty((len(z), n), complex), _STEPS_PER_TASK // len(rows) + 1

    def fill(first: int) -> None:
        polynomials.second_kind_ratios(rows.a, rows.root_b, z[first : first + size], out[first : first + size])

    run_tasks(fill, range(0, len(z), size), workers)
    return out
