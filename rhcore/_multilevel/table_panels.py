"""The panels of a table or a histogram, which are its segments, and a guess at its first rows."""

import numpy as np

from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._multilevel.panels import SeriesPanels
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Segments
from rhcore._stieltjes.procedure import finish, rows_of, start

_EXTRA_POINTS = 2048  # for the guess, beyond one in each segment


def table_panels(piece: Piece, segments: Segments) -> SeriesPanels:
    """The exponents at the ends, which only Radau and Lobatto rules add, are 0 or 1."""
    has_weight = segments.controls.any(axis=1)
    low, high, controls = segments.knots[:-1][has_weight], segments.knots[1:][has_weight], segments.controls[has_weight]
    for side, end in enumerate(piece.support):
        if piece.exponents[side]:
            controls = _times_line(controls, abs(low.astype(EXTENDED) - end), abs(high.astype(EXTENDED) - end))
    largest = controls.max(axis=1)
    level, series, noise = -np.log(largest.astype(EXTENDED)), np.empty((len(low), 0)), np.zeros(len(low))
    if segments.levels is not None:
        level += segments.levels.mean(axis=1)
        series = np.column_stack([noise, np.diff(segments.levels).astype(float) / 2])
        noise = EPS * abs(series[:, 1])
    terms, never = np.full(len(low), series.shape[1]), np.zeros(len(low), bool)
    controls = (controls / largest[:, None]).astype(float)
    width = high.astype(EXTENDED) - low
    return SeriesPanels(low, np.zeros(len(low)), width, level, series, terms, never, controls, noise, 0 * noise)


def _times_line(controls: Array, at_low: Array, at_high: Array) -> Array:
    """In the Bernstein basis, of one degree more."""
    share = np.arange(controls.shape[1] + 1) / controls.shape[1]
    before, after = np.pad(controls, ((0, 0), (0, 1))), np.pad(controls, ((0, 0), (1, 0)))
    return before * at_low[:, None] * (1 - share) + after * at_high[:, None] * share


def guessed_rows(piece: Piece, panels: SeriesPanels, n: int) -> JacobiMatrix:
    """By the midpoint rule, with more points in the segments that are heavy."""
    width = panels.far.astype(float)
    log_mass = np.log(width) - panels.level.astype(float) + abs(panels.series).sum(axis=1)
    mass = np.exp(log_mass - log_mass.max())
    counts = 1 + (_EXTRA_POINTS * mass / mass.sum()).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    lengths = (width / counts)[owner]
    offsets = lengths * (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5)
    potential = piece.total_potential(offsets, panels.anchor[owner]).astype(EXTENDED)
    run, lowest = start(panels.anchor[owner] - piece.centre + offsets, lengths, potential, n, False)
    finish([run], len(owner), 1)
    return rows_of(run, lowest, piece.centre, False)
