"""Functions of the second kind, by the backward recurrence, which is the stable one off the support."""

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError, InputError
from rhcore._kernels import polynomials
from rhcore._numeric import EXTENDED, Array
from rhcore._polynomials.scaled import Scaled
from rhcore._polynomials.sums import Family
from rhcore._threads import run_tasks
from rhcore._weight.density import Density
from rhcore._weight.discrete import Lattice, Points
from rhcore._weight.weight import Measure

_MOST_ROWS = 2**23
_MOST_QUADRATIC_ROWS = 2**14
_STEPS_PER_TASK = 2**22
_SETTLED = 1e-9  # quadrupling the rows at least squares the error, which is then below rounding


def second_kind(measure: Measure, n: int, z: Array, options: Options) -> Array:
    """Starts the recurrence ever further out, until the start no longer shows. Points near the support need most."""
    if isinstance(measure, Lattice) and measure.is_covered_by(_MOST_QUADRATIC_ROWS):
        window = measure.window(_MOST_QUADRATIC_ROWS)
        measure = window.points(window.is_known)
    z, (lo, hi) = z.astype(complex), measure.support
    if isinstance(measure, Density) and ((z.imag == 0) & (z.real >= lo) & (z.real <= hi)).any():
        raise InputError("a function of the second kind has two values on the support; move z off it")
    all_rows = len(measure.x) if isinstance(measure, Points) else np.inf
    ratios, pending, rows = np.zeros((len(z), n), complex), np.arange(len(z)), n + 16
    while True:
        family = Family.of(measure, int(min(rows, all_rows)), options)
        found = _ratios(family, z[pending], n)
        change = abs(found / ratios[pending] - 1).max(axis=1)
        ratios[pending] = found
        pending = pending[~(change <= _SETTLED)]
        if not pending.size or rows >= all_rows:
            break
        rows *= 4
        if (
            rows
            > 4 * n + (_MOST_ROWS if family.is_linear or rows < _MOST_QUADRATIC_ROWS else _MOST_QUADRATIC_ROWS) + 64
        ):
            raise AccuracyError(
                f"z = {z[pending[0]]:.6g} is too close to the support for {rows // 4} rows; move it further off"
            )
    sizes = np.cumsum(np.log(abs(ratios).astype(EXTENDED)), axis=1) + family.log_mass / 2
    return Scaled(np.cumprod(ratios / abs(ratios), axis=1), sizes).value()


def _ratios(family: Family, z: Array, n: int) -> Array:
    out, size = np.empty((len(z), n), complex), _STEPS_PER_TASK // len(family.a) + 1

    def fill(first: int) -> None:
        polynomials.second_kind_ratios(family.a, family.root_b, z[first : first + size], out[first : first + size])

    run_tasks(fill, range(0, len(z), size), family.workers)
    return out
