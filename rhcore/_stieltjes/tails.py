"""The part of a weight that lies beyond where it can be evaluated. Two grids would both miss it."""

import math
from dataclasses import replace

import numpy as np

from rhcore._errors import AccuracyError, RHCoreError, WeightError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._piece.ladders import FARTHEST
from rhcore._piece.moments import POWER_NOISE, too_few_moments
from rhcore._piece.piece import Piece
from rhcore._stieltjes.grid import Grid
from rhcore._stieltjes.noise import Shares, last_width

_RATIO = 2.0**8  # between the three points at which a tail's power is read
_FAR = 2.0**24  # widths of the weight, from where its polynomials are all but pure powers
_STEADY = 1e-3  # how little the power may change between the points
_LAST_QUARTER = np.array([0.75, 0.99])  # of the way to the limit, where the last values are poor
_LOST_DIGITS = 1e-9
_NEGLIGIBLE = EPS / 64


def with_far_tails(
    piece: Piece, window: tuple[float, float], grid: Grid, shares: Shares, rows: JacobiMatrix, limit: float
) -> JacobiMatrix:
    """Adds what a tail like |x|^-s holds beyond the last double. Any other tail there is an error, up to the limit.

    Only the last a_k can feel it: by the integral of x p_k^2 w from X on, which is X^2 p_k(X)^2 w(X) / (s - 2n).
    """
    survey, n = piece.survey, len(rows.a)
    for side in (side for side in (0, 1) if survey.goes_on[side] and window[side] == survey.limits[side]):
        x = grid.measured_from(rows.centre).astype(float).ravel()
        at = np.argmax(x) if side or piece.is_even else np.argmin(x)
        reach = min(abs(x[at]), abs(piece.support[side] - window[side]))
        if (lost := shares.kernel.flat[at] * (reach / grid.lengths.flat[at])) < n * _NEGLIGIBLE:
            continue
        end = window[side] - rows.centre
        powers = _powers(piece, end, rows.centre) if np.isinf(piece.support[side]) else np.full(2, np.nan)
        if not (abs(powers[1] - powers[0]) < _STEADY and abs(end) > _FAR * survey.scale):
            lost *= min(1, _decay_length(piece, end, rows.centre, n) / reach)
            if not lost < limit:
                raise _out_of_reach(piece, window[side], n)
            rows = replace(rows, error=rows.error + lost)
            continue
        if not (spare := powers[1] - 2 * n) > POWER_NOISE:
            raise too_few_moments(powers[1], n)
        local = shares.last.flat[at] ** 2 * (abs(x[at]) / grid.lengths.flat[at])
        moment = math.copysign(local * abs(x[at]) * abs(end / x[at]) ** -spare / spare, end)
        a = np.append(rows.a[:-1], rows.a[-1] + (0 if piece.is_even else moment))
        drift = abs(powers[1] - powers[0]) * (1 + 1 / spare) + EPS * powers[1] * math.log(abs(end))
        doubt = abs(moment) * (drift / spare + n * survey.scale / abs(end)) / last_width(rows, survey.scale)
        rows = replace(rows, a=a, error=rows.error + (0 if piece.is_even else doubt) + local)
    return rows


def _out_of_reach(piece: Piece, end: float, n: int) -> RHCoreError:
    if piece.potential.is_formula and piece.potential.noise(np.array([end], EXTENDED))[0] > _LOST_DIGITS:
        cause = piece.potential.source_of_noise(end, 0.0)
        return AccuracyError(f"the weight has no digits left beyond x = {end:.6g}, where it still matters: {cause}")
    if abs(end) > FARTHEST / 2 or piece.potential.is_formula:
        return WeightError(
            f"the rows up to n = {n} leave the range of a double: x = {end:.3g} still matters; use fewer"
        )
    is_law = piece.potential.is_whole_law
    return WeightError(
        f"the weight underflows, cancels or is not a number beyond x = {end:.6g}, where it still matters for n = {n}; "
        f"give it as a formula, or {'ask for fewer rows' if is_law else 'as Q in a form that stays finite there'}"
    )


def _decay_length(piece: Piece, end: float, centre: float, n: int) -> float:
    """Twice the length over which x^2n w falls by e, at the mean rate of its last quarter; infinite if it does not."""
    inner, outer = piece.total_potential(end * _LAST_QUARTER, centre)
    rate = (outer - inner) / np.ptp(_LAST_QUARTER) - 2 * n / _LAST_QUARTER[0]
    return float(2 * abs(end) / rate) if 0 < rate < np.inf else np.inf


def _powers(piece: Piece, end: float, centre: float) -> Array:
    """The tail's power over two stretches, the outer one last."""
    return np.diff(piece.total_potential(end / _RATIO ** np.array([2.5, 1.5, 0.5]), centre)) / math.log(_RATIO)
