"""The panels of a table or a histogram, which are its segments, and a guess at its first rows."""

import numpy as np

from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.piece import rows_of_masses
from rhcore._multilevel.panels import SeriesPanels
from rhcore._numeric import EPS, EXTENDED, LOG_2, Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Segments

_POINTS_BY_MASS = 2048  # for the guess, in which each segment has at least one


def table_panels(piece: Piece, segments: Segments) -> SeriesPanels:
    """The exponents at the ends, which only Radau and Lobatto rules add, are 0 or 1."""
    low, high, controls = segments.knots[:-1], segments.knots[1:], segments.controls
    if not (has_weight := controls.max(axis=1) > 0).all():
        low, high, controls = low[has_weight], high[has_weight], controls[has_weight]
    for side, end in enumerate(piece.support):
        if piece.exponents[side]:
            controls = _times_line(controls, abs(low.astype(EXTENDED) - end), abs(high.astype(EXTENDED) - end))
    exponent = np.frexp(controls.max(axis=1))[1]
    zeros = np.zeros(len(low))
    level, series, noise = exponent.astype(EXTENDED) * -LOG_2, np.empty((len(low), 0)), zeros
    if segments.levels is not None:
        level += segments.levels.mean(axis=1)
        series = np.column_stack([zeros, np.diff(segments.levels).astype(float) / 2])
        noise = EPS * abs(series[:, 1])
    terms, never = np.full(len(low), series.shape[1]), np.zeros(len(low), bool)
    controls = np.ldexp(controls, -exponent[:, None]).astype(float, copy=False)
    return SeriesPanels(low, zeros, high.astype(EXTENDED) - low, level, series, terms, never, controls, noise, zeros)


def _times_line(controls: Array, at_low: Array, at_high: Array) -> Array:
    """In the Bernstein basis, of one degree more."""
    share = np.arange(controls.shape[1] + 1) / controls.shape[1]
    before, after = np.pad(controls, ((0, 0), (0, 1))), np.pad(controls, ((0, 0), (1, 0)))
    return before * at_low[:, None] * (1 - share) + after * at_high[:, None] * share


def guessed_rows(piece: Piece, panels: SeriesPanels, n: int) -> JacobiMatrix:
    """By the midpoint rule, with more points in the segments that are heavy."""
    _, a, b, log_mass, _ = rows_of_masses(*panels.compiled.midpoint_rule(piece.centre, _POINTS_BY_MASS), n)
    return JacobiMatrix(piece.centre, a, b, log_mass, 0.0)
