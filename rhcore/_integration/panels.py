"""The kernel's panels for a density, each with a Gauss rule of its own, and what f shows on them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rhcore._errors import RHCoreError
from rhcore._integration.integrand import Integrand, weighted
from rhcore._kernels.piece import Job, legendre_nodes
from rhcore._numeric import EPS, EXTENDED, TINY, Array
from rhcore._piece.piece import Piece

NODES = 24  # of a panel
_LAST_TERMS = 4  # of f's Chebyshev series there, which judge it: enough that a step or a kink cannot hide in all
_SAFETY = 4  # with this, they exceed the error for a step, a kink or a root anywhere in the panel
_ROUNDINGS = 64  # of f, that such an estimate may consist of
_LOG_NO_MASS = -1500.0  # no double can make up for it
_MOST_DEGREE = 2**12


class Grid(NamedTuple):
    """`records` are the kernel's. The rest are [panel, node]; `noise` is the relative error of the masses."""

    records: Array
    offsets: Array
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
    grid = Grid(records, offsets, log_masses, noise + np.minimum(records["roughness"], 1)[:, None])
    has_mass = log_masses.max(axis=1) > _LOG_NO_MASS
    return grid if has_mass.all() else grid.part(has_mass)


class Sums(NamedTuple):
    """[panel, component]. `error` is what a finer panel would mend, unless it is within `floor`; `noise` is the rest."""

    value: Array
    size: Array
    error: Array
    floor: Array
    noise: Array


def sums_on(f: Integrand, grid: Grid) -> Sums:
    """A panel's rule integrates the polynomial p through f exactly, so its error is at most the mass times |f - p|.

    That is judged by the last terms of p, which no symmetry can cancel, and at the panel's edges, where a step could
    hide beyond the outermost node.
    """
    edges = grid.edges()
    x = np.clip(grid.x, edges.min(axis=1)[:, None], edges.max(axis=1)[:, None])  # never on an end, by rounding
    found = f(np.hstack([x, edges]).ravel()).reshape(len(x), NODES + 2, -1)
    values, at_edges = found[:, :NODES], found[:, NODES:]
    if not np.isfinite(values).all():
        values = _stepped_aside(f, x, values, grid.log_masses)
    terms, scale = weighted(values, grid.log_masses), abs(values).max(axis=1)
    unit = np.maximum(scale, TINY)[:, None]  # so that nothing overflows
    tests = np.empty((len(x), _LAST_TERMS + 2, values.shape[2]), values.dtype)
    for exponent in np.unique(grid.records["exponent"]).tolist():
        alike = np.flatnonzero(grid.records["exponent"] == exponent)
        near, far = grid.records[alike[0]][["near", "far"]]
        shares = ((grid.offsets[alike[0]] - near) / (far - near)).astype(float) if exponent else None
        tests[alike] = _tests(None if shares is None else shares.round(15).tobytes()) @ (values[alike] / unit[alike])
    misses = np.where(np.isfinite(at_edges), abs(tests[:, _LAST_TERMS:] * unit - at_edges), 0)
    log_masses = grid.log_masses.astype(float)
    top = log_masses.max(axis=1)
    mass, bound = np.exp(log_masses - top[:, None]).sum(axis=1)[:, None], weighted(unit[:, 0], top)
    error = _SAFETY * mass * bound * abs(tests[:, :_LAST_TERMS]).sum(axis=1)
    error += weighted(misses, log_masses[:, [0, -1]]).sum(axis=1)
    # f also carries the rounding of x, times its slope.
    coarseness = abs(x).max(axis=1) / abs(grid.records["far"] - grid.records["near"])
    variation = abs(np.diff(values / unit, axis=1)).sum(axis=1)
    floor = EPS * mass * (_ROUNDINGS + _ROUNDINGS / 4 * coarseness[:, None] * variation)
    sizes = abs(terms)
    noise = (sizes * grid.noise[..., None]).sum(axis=1)
    return Sums(terms.sum(axis=1), sizes.sum(axis=1), error, bound * floor, noise)


def _stepped_aside(f: Integrand, x: Array, values: Array, log_masses: Array) -> Array:
    """A node may have hit the one double at which f is 0/0 or singular. Where there is no mass, f does not count."""
    values, is_undefined = values.copy(), ~np.isfinite(values).all(axis=2)
    values[is_undefined] = 0
    if (is_undefined := is_undefined & (log_masses > _LOG_NO_MASS)).any():
        try:
            values[is_undefined] = f.finite(np.nextafter(x[is_undefined], np.inf))
        except RHCoreError:
            raise f.undefined_at(x[is_undefined][0]) from None
    return values


@lru_cache(maxsize=32)
def _tests(shares: bytes | None) -> Array:
    """From values at nodes with these shares of a panel, or else at Legendre's, to the last Chebyshev coefficients of
    their polynomial and to its values at the two ends.
    """
    t = 2 * (legendre_nodes(NODES) if shares is None else np.frombuffer(shares)).astype(EXTENDED) - 1
    vander = np.cos(np.arccos(t)[:, None] * np.arange(NODES))
    inverse = np.linalg.inv(vander.astype(float))
    inverse = inverse + inverse @ (np.eye(NODES) - vander @ inverse)
    return np.vstack([inverse[-_LAST_TERMS:], (-1.0) ** np.arange(NODES) @ inverse, inverse.sum(axis=0)]).astype(float)
