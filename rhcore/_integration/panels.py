"""The kernel's panels for a density, each with a Gauss rule of its own."""

from typing import NamedTuple

import numpy as np

from rhcore._kernels.piece import Job, cut_panels
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._piece.piece import Piece

NODES = 24  # of a panel
LOG_NO_MASS = -1500.0  # no double can make up for it
_MOST_DEGREE = 2**12
_FIRST_ROWS = 32  # the first panels are laid out as for so many
_SEARCHED_POINTS = 2**15
_TOWARDS_AN_END = 2.0 ** np.arange(-24, 0)  # shares of a panel


class Grid(NamedTuple):
    """`records` are the kernel's. The rest are [panel, node]: a mass is its length times the density, less any
    power that the panel's rule holds, and `noise` is its relative error.
    """

    records: Array
    offsets: Array
    lengths: Array
    log_masses: Array
    noise: Array

    @property
    def x(self) -> Array:
        return (self.records["anchor"][:, None] + self.offsets).astype(float)

    def part(self, which: Array | slice) -> "Grid":
        return Grid(*(field[which] for field in self))

    def edges(self) -> Array:
        """The points just inside each panel's near and far end, as [panel, 2]."""
        anchor, near, far = (self.records[name] for name in ("anchor", "near", "far"))
        ends, step = np.array([anchor + near, anchor + far]), (far - near) * EPS
        inner = ends + np.array([step, -step])
        return np.where(inner == ends, np.nextafter(ends, ends[::-1]), inner).T


def job_for(piece: Piece, window: tuple[float, float]) -> Job:
    """One that knows the weight's narrow features throughout the window, or as far as polynomials can reach."""
    degree, reached = 1, piece.survey.window(1)
    while degree < _MOST_DEGREE and (window[0] < reached[0] or reached[1] < window[1]):
        degree *= 4
        reached = piece.survey.window(degree)
    job = piece.job()
    job.witnesses(degree)
    return job


def resolved(job: Job, records: Array) -> Grid:
    """These panels, split until the weight is smooth on each that is important. Those without mass are dropped."""
    records, offsets, lengths, potential, noise = job.grid(records, NODES)
    log_masses = np.log(lengths.astype(EXTENDED)) - potential
    grid = Grid(records, offsets, lengths, log_masses, noise)
    has_mass = log_masses.max(axis=1) > LOG_NO_MASS
    return grid if has_mass.all() else grid.part(has_mass)


def first_grid(job: Job, window: tuple[float, float]) -> Grid:
    """It has an edge at 0, which is the likeliest place for a narrow feature of f."""
    records = job.first_panels(window, _FIRST_ROWS)
    shares = (-records["anchor"] - records["near"]) / (records["far"] - records["near"])
    for i in np.flatnonzero((shares > EPS) & (shares < 1 - EPS))[:1]:
        records = np.append(np.delete(records, i), cut_panels(records[i : i + 1], np.array([0, shares[i], 1])))
    return resolved(job, records)


def search_grid(job: Job, window: tuple[float, float]) -> Grid:
    """A far finer one, which is also graded towards 0, for an f that has shown nothing so far."""
    records = first_grid(job, window).records
    edges = abs(records["anchor"] + np.array([records["near"], records["far"]]))
    near, far = edges <= 4 * EPS * edges[::-1]
    graded = [(near, np.r_[0, _TOWARDS_AN_END, 1]), (far, np.r_[0, 1 - _TOWARDS_AN_END[::-1], 1])]
    records = np.concatenate([records[~near & ~far], *(cut_panels(records[which], cuts) for which, cuts in graded)])
    return resolved(job, cut_panels(records, np.linspace(0, 1, _SEARCHED_POINTS // (NODES * len(records)) + 2)))
