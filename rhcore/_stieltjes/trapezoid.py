"""The Stieltjes procedure on the trapezoidal rule, for a smooth weight that fades out on both sides.

It needs a fifth of the points that panels do, and its points and lengths are exact.
"""

import math

import numpy as np

from rhcore._arguments import Options
from rhcore._jacobi.matrix import JacobiMatrix, distance_between
from rhcore._kernels.survey import well_depths
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._piece.piece import Piece
from rhcore._piece.witnesses import negligible_area
from rhcore._stieltjes.grid import DEEPEST_UNSEEN_WELL
from rhcore._stieltjes.noise import Shares, error_of_rows, known_noise, last_width
from rhcore._stieltjes.procedure import finish, rounding_level, rows_of, start

_POINTS_PER_ROW, _SPARE_POINTS = 2.4, 100
_STEP_RATIO = 0.7937  # no simple fraction, so that the two grids cannot alias a wave alike
_TRIES = 3
_WIDEST = 8  # a window that grows faster with n than this belongs to a heavy tail


def trapezoid_rows(
    piece: Piece, window: tuple[float, float], n: int, options: Options
) -> tuple[JacobiMatrix, JacobiMatrix] | None:
    """The rows, and those of a second grid to check them. None if the weight is not of this kind."""
    survey, (low, high), centre, half = piece.survey, window, piece.centre, piece.is_even
    is_cut_off = low == survey.limits[0] or high == survey.limits[1]
    if not piece.potential.is_formula or piece.breakpoints or is_cut_off:
        return None
    if high - low > _WIDEST * (n + 8) * survey.scale:
        return None
    step = (high - low) / (_POINTS_PER_ROW * n + _SPARE_POINTS)
    for _ in range(_TRIES):
        steps, step = (_short(step), _short(step * _STEP_RATIO)), step / 2
        grids = [
            np.arange((0 if half else math.floor((low - centre) / h)) + shift, (high - centre) / h + 1) * h
            for h, shift in zip(steps, (0, 0.5), strict=True)
        ]
        y, both = grids[1], np.concatenate(grids, dtype=EXTENDED)
        potentials, offsets = piece.total_potential(both, centre), both[-len(y) :]
        potential, lengths, first_lengths = (
            potentials[-len(y) :],
            np.full(len(y), steps[1]),
            np.full(len(grids[0]), steps[0]),
        )
        if _steps_over_something(piece, y, potential, 2 * n - 1):
            continue
        first_lengths[0] /= 2 if half else 1
        runs = [start(grids[0], first_lengths, potentials[: -len(y)], n, half), start(y, lengths, potential, n, half)]
        finish([run for run, _ in runs], len(y), options.workers)
        coarse, fine = (rows_of(*run, centre, half) for run in runs)
        error = distance_between(fine, coarse, survey.scale)
        if error <= max(options.target, rounding_level(n)):
            if (noise := known_noise(piece, offsets, centre, potential)) is not None:
                shares = Shares.of(runs[1][0], y, lengths, potential, last_width(fine, survey.scale))
                error += error_of_rows(piece, offsets, centre, noise, shares, options)
            return JacobiMatrix(centre, fine.a, fine.b, fine.log_mass, error + 2 * EPS), coarse
    return None


def _steps_over_something(piece: Piece, y: Array, potential: Array, degree: int) -> bool:
    """Whether a narrow well, or any feature of the formula, can lie between these offsets from the centre."""
    ceiling = piece.survey.ceiling(degree)
    if well_depths(y[None], potential[None].astype(float), ceiling, False)[0] > DEEPEST_UNSEEN_WELL:
        return True
    if piece.potential.hides_nothing:
        return False
    return piece.potential.cuts(y + piece.centre, negligible_area(piece, degree), ceiling, 1) is None


def _short(step: float) -> float:
    """With ten bits, so that its multiples are exact."""
    mantissa, exponent = math.frexp(step)
    return math.ldexp(int(mantissa * 1024), exponent - 10)
