"""The Stieltjes procedure on the trapezoidal rule, for a smooth weight that fades out on both sides.

It needs a fifth of the points that panels do, and its points and lengths are exact.
"""

import math

import numpy as np

from rhcore._arguments import Options
from rhcore._numeric import EXTENDED
from rhcore._recurrence.procedure import finish, rounding_level, rows_of, start
from rhcore._recurrence.rows import Rows, distance_between
from rhcore._weight.density import Density

_POINTS_PER_ROW, _SPARE_POINTS = 2.4, 100
_STEP_RATIO = 0.7937  # no simple fraction, so that the two grids cannot alias a wave alike
_TRIES = 3
_WIDEST = 8  # a window that grows faster with n than this belongs to a heavy tail


def trapezoid_rows(
    density: Density, window: tuple[float, float], n: int, options: Options
) -> tuple[Rows, float] | None:
    """The rows and the difference between two grids; None if the weight is not of this kind."""
    survey, (low, high), centre, half = density.survey, window, density.centre, density.is_even
    # A narrow feature sits where the formula points, so each grid is laid through one such place.
    marks = [x for x in {0.0, *density.centres} if low < x < high] or [centre]
    is_plain = density.potential.is_formula and not density.breakpoints and len(marks) <= 2 - half
    if (
        not is_plain
        or low == survey.limits[0]
        or high == survey.limits[1]
        or high - low > _WIDEST * (n + 8) * survey.scale
    ):
        return None
    step = (high - low) / (_POINTS_PER_ROW * n + _SPARE_POINTS)
    for _ in range(_TRIES):
        steps = _short(step), _short(step * _STEP_RATIO)
        runs = []
        for h, mark, shift in zip(steps, (marks[0], marks[-1]), (0, (len(marks) == 1) / 2), strict=True):
            first = 0 if half else math.floor((low - mark) / h)
            y = np.arange(first + shift, (high - mark) / h + 1) * h + (_rounded(mark - centre, h))
            potential, lengths = density.total_potential(y.astype(EXTENDED), centre), np.full(len(y), h)
            lengths[0] /= 2 if half and not shift else 1
            runs.append(start(y, lengths, potential, n, half))
        finish([run for run, _ in runs], len(y), options.workers)
        coarse, fine = (rows_of(*run, centre, half) for run in runs)
        error = distance_between(fine, coarse, survey.scale)
        if error <= max(options.target, rounding_level(n)):
            return fine, error
        step /= 2
    return None


def _short(step: float) -> float:
    """With ten bits, so that its multiples are exact."""
    mantissa, exponent = math.frexp(step)
    return math.ldexp(int(mantissa * 1024), exponent - 10)


def _rounded(offset: float, step: float) -> float:
    """To where adding a multiple of the step stays exact."""
    unit = math.ldexp(1, math.frexp(step)[1] - 30)
    return round(offset / unit) * unit
