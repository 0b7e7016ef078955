"""Rows of a discrete measure, by rotations that stay stable up to as many rows as there are points."""

from dataclasses import replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._errors import AccuracyError, RangeError, report_progress
from rhcore._kernels.stieltjes import add_points
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._recurrence.rows import Rows, distance_between
from rhcore._threads import run_tasks
from rhcore._weight.discrete import Lattice, Points

_STEPS_PER_SLICE = 4 * 10**6
_WORTH_A_THREAD = 10**5
_FARTHEST_REACH = 2**23
_HEAVY_TAIL, _HOPELESS = 2**18, 1e-5
_EIGHTH_DIFFERENCE_GAIN = 12870**0.5  # how much it amplifies independent errors


def discrete_rows(measure: Points | Lattice, n: int, options: Options) -> Rows:
    if isinstance(measure, Points):
        measure.require_points(n)
        return _rows_and_error(measure, n, EPS / 2, options)
    measure.require_moments(n)
    require_memory(64 * n, "ask for fewer rows")
    reach, previous = 32 + n, None
    while reach <= _FARTHEST_REACH:
        points, complete = measure.within(reach), measure.is_covered_by(reach)
        if complete:
            points.require_points(n)
        if len(points.x) >= n and (complete or abs(_log_sum(points.log_mass)) < 1e-3):
            rows = _rotate(points, points.log_mass, n, measure.centre)
            change = 0.0 if complete else distance_between(rows, previous, 1.0) if previous else np.inf
            if reach > _HEAVY_TAIL and _HOPELESS < change < np.inf:
                break
            if change <= max(4 * options.target, EPS * reach / 64):
                rows = _rows_and_error(points, n, _noise_of(points), options)
                return replace(rows, error=rows.error + 2 * change + abs(float(rows.log_mass)))
            previous = rows
        reach *= 2
    raise AccuracyError(
        f"the distribution's tail still matters for n = {n} after {reach} points; ask for fewer rows or a larger tol"
    )


def _log_sum(logarithms: Array) -> float:
    return float(logarithms.max() + np.log(np.exp(logarithms - logarithms.max()).sum()))


def _noise_of(points: Points) -> Array:
    """The rounding in a log mass: its own, or that of the larger terms which its differences betray."""
    differences = abs(np.diff(points.log_mass, 8)) / _EIGHTH_DIFFERENCE_GAIN
    shown = float(np.median(differences)) if len(differences) > 100 else 0.0
    return np.maximum(EPS * (1 + abs(points.log_mass)) / 2, shown if shown < 1e-4 else 0.0)


def _rows_and_error(points: Points, n: int, noise: Array | float, options: Options) -> Rows:
    """The error is what changes when the masses are moved by their rounding, which also reorders the work."""
    centre = float(points.x[np.argmax(points.log_mass)]) if np.ptp(points.log_mass) else float(np.median(points.x))
    centre = centre if points.x[0] * points.x[-1] > 0 and np.ptp(points.x) < abs(centre) else 0.0
    jitter = noise * np.random.default_rng(0).choice([-1.0, 1.0], len(points.x))
    workers = options.workers if n * len(points.x) > _WORTH_A_THREAD and n * len(points.x) < 4 * _STEPS_PER_SLICE else 1
    masses = [points.log_mass, points.log_mass + jitter]
    rows, moved = run_tasks(lambda log_mass: _rotate(points, log_mass, n, centre), masses, workers)
    if not (np.isfinite(rows.a).all() and (rows.b > 1e-300).all() and (rows.b < np.inf).all()):
        raise RangeError("the rows of this measure leave the range of a double; scale its points or ask for fewer rows")
    return replace(rows, error=2 * distance_between(rows, moved, float(np.ptp(points.x)) or 1.0) + 2 * EPS)


def _rotate(points: Points, log_mass: Array, n: int, centre: float) -> Rows:
    order, top = np.argsort(-log_mass, kind="stable"), log_mass.max()
    x, relative = (points.x - centre)[order], (log_mass.astype(EXTENDED) - top)[order]
    a, b, count = np.zeros(n, EXTENDED), np.zeros(n, EXTENDED), _STEPS_PER_SLICE // n + 1
    for first in range(0, len(x), count):
        add_points(x[first : first + count], relative[first : first + count], a, b)
        report_progress("discrete measure", min(1, (first + count) / len(x)))
    return Rows(centre, a.astype(float), np.append(1.0, b[1:].astype(float)), top + np.log(b[0]), 0.0)
