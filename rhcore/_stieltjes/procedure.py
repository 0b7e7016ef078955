"""Runs the Stieltjes kernel on a discretised weight."""

import math

import numpy as np

from rhcore._errors import report_progress
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.stieltjes import Stieltjes
from rhcore._numeric import EPS, EXTENDED, Array, Real
from rhcore._threads import run_tasks

_STEPS_PER_SLICE = 10**8  # a few hundredths of a second, between which Ctrl-C is heard
_WORTH_A_THREAD = 2 * 10**6


def rounding_level(n: int) -> float:
    """What two good grids differ by after n rows."""
    return EPS * (8 + math.sqrt(n))


def start(y: Array, lengths: Array, potential: Array, n: int, symmetric: bool) -> tuple[Stieltjes, Real]:
    """The procedure for the masses lengths * exp(-potential), and the potential that it has taken out of them."""
    run = Stieltjes(np.asarray(y, float).ravel(), lengths.ravel(), potential.ravel(), n, symmetric)
    return run, potential.flat[run.heaviest]


def finish(runs: list[Stieltjes], points: int, workers: int | None) -> None:
    n, rows = len(runs[0].b), _STEPS_PER_SLICE // points + 1
    while runs[0].done < n:
        run_tasks(lambda run: run.advance(rows), runs, workers if n * points > _WORTH_A_THREAD else 1)
        report_progress("Stieltjes procedure", runs[0].done / n)


def rows_of(run: Stieltjes, potential: Real, centre: float, half: bool) -> JacobiMatrix:
    b = run.b.copy()
    log_mass, b[0] = np.log(EXTENDED(b[0] * (2 if half else 1))) - potential, 1
    return JacobiMatrix(centre, run.a, b, log_mass, 0.0)
