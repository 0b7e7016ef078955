"""The integral of f on each panel, and its error."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rhcore._errors import RHCoreError
from rhcore._integration.integrand import Integrand, weighted
from rhcore._integration.panels import LOG_NO_MASS, NODES, Grid
from rhcore._kernels.piece import legendre_nodes
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, TINY, Array

_LAST_TERMS = 4  # of a Chebyshev series, which judge it: enough that a step or a kink cannot hide in all
_SAFETY = 4  # with this, they exceed the error for a step, a kink or a root anywhere in the panel
_GAIN = _SAFETY * _LAST_TERMS  # of noise in the values
_ROUNDINGS = 4  # of f and of the weight


class Sums(NamedTuple):
    """[panel, component]. A finer panel would mend the `error`, unless that is within `floor`; `noise` is the weight's.

    `outlier` is, for each panel, how far along it the node lies that stands out most from its neighbours.
    """

    value: Array
    size: Array
    error: Array
    floor: Array
    noise: Array
    outlier: Array


def sums_on(f: Integrand, grid: Grid) -> Sums:
    """A panel's rule integrates the polynomial through g = f w exactly, so its error is at most that of the polynomial.

    That is judged by its last terms, which no symmetry can cancel. A step could still hide beyond the outermost node,
    so f must also be at the panel's edges what its own polynomial says.
    """
    edges, records = grid.edges(), grid.records
    x = np.clip(grid.x, edges.min(axis=1)[:, None], edges.max(axis=1)[:, None])  # never on an end, by rounding
    found = f(np.hstack([x, edges]).ravel()).reshape(len(x), NODES + 2, -1)
    values, at_edges = found[:, :NODES], found[:, NODES:]
    if not np.isfinite(values).all():
        values = _stepped_aside(f, x, values, grid.log_masses)
    terms, unit = weighted(values, grid.log_masses), np.maximum(abs(values).max(axis=1), TINY)[:, None]
    g = terms * (grid.lengths.sum(axis=1)[:, None] / np.maximum(grid.lengths, TINY))[..., None]  # times the length
    widths = records["far"] - records["near"]
    shares = ((grid.offsets - records["near"][:, None]) / widths[:, None]).astype(float)
    tails, at_ends = np.empty_like(g[:, :_LAST_TERMS]), np.empty_like(at_edges)
    for exponent in np.unique(records["exponent"]).tolist():
        alike = np.flatnonzero(records["exponent"] == exponent)
        to_tail, to_ends = _tests(shares[alike[0]].round(15).tobytes() if exponent else None)
        tails[alike], at_ends[alike] = to_tail @ g[alike], to_ends @ (values[alike] / unit[alike])
    misses = np.where(np.isfinite(at_edges), abs(at_ends * unit - at_edges), 0)
    error = _SAFETY * abs(tails).sum(axis=1) + weighted(misses, grid.log_masses[:, [0, -1]]).sum(axis=1)
    # Besides their own roundings, the values carry that of x times their slope, and that of the potential.
    depth = abs(grid.log_masses.max(axis=1).astype(float) - np.log(abs(widths)))
    own = (EPS * (_ROUNDINGS + depth) + grid.noise.mean(axis=1) + records["noise"])[:, None] * abs(g).max(axis=1)
    floor = _GAIN * (own + EPS * (abs(x).max(axis=1) / abs(widths))[:, None] * abs(np.diff(g, axis=1)).sum(axis=1))
    peaks = abs(np.diff(values / unit, 2, axis=1)).max(axis=2).argmax(axis=1) + 1
    sizes = abs(terms)
    noise = (sizes * grid.noise[..., None]).sum(axis=1)
    noise += sizes.sum(axis=1) * (np.minimum(records["roughness"], 1) + EXTENDED_EPS * depth)[:, None]
    return Sums(terms.sum(axis=1), sizes.sum(axis=1), error, floor, noise, shares[np.arange(len(x)), peaks])


def _stepped_aside(f: Integrand, x: Array, values: Array, log_masses: Array) -> Array:
    """A node may have hit the one double at which f is 0/0 or singular. Where there is no mass, f does not count."""
    values, is_undefined = values.copy(), ~np.isfinite(values).all(axis=2)
    values[is_undefined] = 0
    if (is_undefined := is_undefined & (log_masses > LOG_NO_MASS)).any():
        try:
            values[is_undefined] = f.finite(np.nextafter(x[is_undefined], np.inf))
        except RHCoreError:
            raise f.undefined_at(x[is_undefined][0]) from None
    return values


@lru_cache(maxsize=32)
def _tests(shares: bytes | None) -> tuple[Array, Array]:
    """From values at nodes with these shares of a panel, or else at Legendre's, to the last Chebyshev coefficients of
    their polynomial, and to its values at the two ends.
    """
    t = 2 * (legendre_nodes(NODES) if shares is None else np.frombuffer(shares)).astype(EXTENDED) - 1
    vander = np.cos(np.arccos(t)[:, None] * np.arange(NODES))
    inverse = np.linalg.inv(vander.astype(float))
    inverse = inverse + inverse @ (np.eye(NODES) - vander @ inverse)
    at_ends = np.array([(-1.0) ** np.arange(NODES) @ inverse, inverse.sum(axis=0)])
    return inverse[-_LAST_TERMS:].astype(float), at_ends.astype(float)
