"""The signed measure of mass 2N on given bands whose effective potential is constant on all of them.

Call it nu. Its effective potential is phi(x) = Q(x) - integral log|x - y| d nu(y) - constant. With the bands
(a_j, b_j) and the middles c_k of the gaps, put

    T(z) = prod (z - c_k) / prod sqrt((z - a_j) (z - b_j)).

This is 1 / z at infinity and changes sign across each band, and as its zeros interlace with the bands it is of moderate
size however many there are. Dividing the Cauchy transform of nu by T turns phi' = 0 into a jump that can be integrated:

    pi nu'(x) = |T(x)| (2N - H(x) + sum gamma_k / (x - c_k)),      H(x) = PV integral Q'(y) / |T(y)| dy / (pi (x - y)).

The gamma_k are those for which phi has the same value on every band. On a band, with x = middle + radius cos(theta),

    d nu = f(theta) d theta / pi,      f = sum f[k] cos(k theta),

so f is minus the rate of `equilibria`. With x = middle + radius (zeta + 1 / zeta) / 2 and |zeta| <= 1, that band adds

    sum s[k] zeta^k  to H, if Q' / |T| = sum s[k] sin(k theta) on it;
    f[0] log(radius / (2 zeta)) - sum_{k>0} f[k] zeta^k / k  to the logarithmic potential.

The measure is the equilibrium measure if it is positive and phi >= 0 off the bands.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhcore._equilibrium.bands.field import Field
from rhcore._equilibrium.bands.fit import BandSeries, fit_bands
from rhcore._equilibrium.bands.nodes import Nodes, precision_for
from rhcore._equilibrium.bands.series import at_nodes, cosine_terms, from_end, power_sum, powers, sine_terms
from rhcore._equilibrium.bands.walls import Wall
from rhcore._kernels import chebyshev
from rhcore._numeric import EXTENDED, Array

_ROUNDINGS = 4  # of the largest part of f, that the transforms leave in it
_LEAST_TERMS = 3  # the ends' moves need a curvature


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """`terms` are the f[k], and `values` is f at the nodes, which lie at the `distances` [side, node] from the ends.

    A narrow gap makes f nearly singular, and its series long. So the density is taken from the series `smooth` of

        v = f sqrt((x - b) (a - x)) / constant,

    where b and a are the nearest ends of the neighbours. `at_ends` is v at each end, and `noise` its error there.
    """

    terms: Array
    values: Array
    distances: Array
    smooth: Array
    at_ends: Array
    noise: Array

    def smooth_near(self, side: int, u: Array, at_end: float) -> Array:
        """v at u radii inwards of an end, given its value there."""
        return at_end + chebyshev.edge_sum(from_end(self.smooth, side).astype(float), -u.astype(float))


@dataclass(frozen=True, eq=False, repr=False)
class SignedMeasure:
    """`ends`[band, side] are offsets from the field's origin, and `held` are the walls at which some of them lie.

    `scatter` is the error of a value of Q or of the constant.
    """

    field: Field
    ends: Array
    held: Sequence[Wall]
    bands: list[Band]
    constant: float
    scatter: float

    @property
    def radii(self) -> Array:
        return (self.ends[:, 1] - self.ends[:, 0]) / 2

    @property
    def hard(self) -> Array:
        """[band, side]."""
        return self.field.is_at_wall(self.ends, self.held)

    def log_potential(self, z: Array) -> Array:
        """The integral of log(z - y) d nu(y) at a vector of offsets. On the real axis, the limit from above."""
        total = np.zeros(z.shape, complex)
        for (low, high), band in zip(self.ends, self.bands, strict=True):
            root = (np.sqrt((z - low).astype(complex) + 0j) + np.sqrt((z - high).astype(complex) + 0j)) / 2
            terms, k = band.terms.astype(float), np.arange(len(band.terms))
            zeta = float(high - low) / 4 / root / root
            total += 2 * terms[0] * np.log(root) - power_sum(np.append(0, terms[1:] / k[1:]), zeta)
        return total

    def phi(self, points: Array) -> Array:
        """The effective potential at real offsets of any shape."""
        flat = points.ravel()
        values = self.field.potential(flat, self.held) - self.constant - self.log_potential(flat).real
        return values.astype(float).reshape(points.shape)


def signed_measure(field: Field, ends: Array, least_size: int) -> SignedMeasure:
    """On the ascending ends[band, side], with at least so many samples of Q on each band."""
    held, precision = field.walls_at(ends), precision_for(ends, field.barriers)
    series = fit_bands(field, ends, held, least_size, precision)
    nodes = Nodes(ends, [len(fit.slope) for fit in series], precision)
    transform = _hilbert_transform(nodes, series)
    twice_degree = field.twice_degree(held)
    # For each band, [part, node]: the part of f that is known, and then that for each gamma_k.
    parts = [
        nodes.factor[own] * np.vstack([twice_degree - transform[own], nodes.poles(band)])
        for band, own in enumerate(nodes.slices)
    ]
    part_terms = [cosine_terms(part) for part in parts]
    potentials = np.zeros((len(ends), len(ends)), nodes.precision)  # [band, part]
    for band, terms in enumerate(part_terms):
        potentials += _potentials_at_middles(nodes, band, terms)
    # At the middle of each band, the logarithmic potential and the constant add up to Q.
    matrix = np.column_stack([potentials[:, 1:], np.ones(len(ends))])
    levels = np.array([fit.level for fit in series]) - potentials[:, 0]
    inverse = np.linalg.inv(matrix.astype(float))
    unknowns = inverse @ (levels - levels[0])
    unknowns += inverse @ (levels - levels[0] - matrix @ unknowns)  # the inverse has only the digits of a double
    shares = np.append(1, unknowns[:-1]).astype(nodes.precision)

    eps = float(np.finfo(nodes.precision).eps)
    level_noise = np.array([fit.level_noise + fit.noise / len(fit.slope) for fit in series])
    level_noise += eps * (abs(potentials) @ abs(shares)).astype(float)
    bands = []
    for band, (own, part, terms) in enumerate(zip(nodes.slices, parts, part_terms, strict=True)):
        rounding = _ROUNDINGS * eps * (twice_degree * nodes.factor[own] + abs(shares) @ abs(part)).max()
        noise = series[band].noise + float(rounding)
        at_ends = np.array([from_end(terms, side).sum(axis=1) for side in (0, 1)])  # [side, part]
        from_levels = abs(at_ends[:, 1:].astype(float) @ inverse[:-1]) @ level_noise
        bands.append(_band(nodes, band, shares @ part, shares @ terms, noise, from_levels))
    scatter = max(fit.scatter for fit in series) + float(level_noise.max())
    constant = unknowns[-1] + levels[0] - twice_degree * np.log(nodes.hull)
    return SignedMeasure(field, ends, held, bands, constant, scatter)


def _hilbert_transform(nodes: Nodes, series: list[BandSeries]) -> Array:
    """H at every node."""
    total = np.zeros(len(nodes.factor), nodes.precision)
    for band, (own, fit) in enumerate(zip(nodes.slices, series, strict=True)):
        size = own.stop - own.start
        sines = np.sqrt((nodes.distances[:, own] / nodes.radii[band]).prod(axis=0))
        terms = sine_terms(at_nodes(fit.slope.astype(nodes.precision), size) * sines / nodes.factor[own])
        total[own] += at_nodes(terms, size)
        for side, others in enumerate(nodes.beside(band)):
            zeta = _zeta(nodes.beyond(band, side), nodes.radii[band])
            total[others] += power_sum(terms, zeta if side else -zeta)
    return total


def _zeta(distance: Array, radius: Array) -> Array:
    """|zeta| so far outside a band."""
    return 2 * radius / (np.sqrt(distance) + np.sqrt(distance + 2 * radius)) ** 2


def _potentials_at_middles(nodes: Nodes, band: int, terms: Array) -> Array:
    """The logarithmic potential [middle, part] of one band's terms[part, k]. The hull is the unit of length."""
    ends, radius, k = nodes.ends, nodes.radii[band], np.arange(terms.shape[1])
    is_above = np.arange(len(ends)) > band
    gaps = np.where(is_above, ends[:, 0] - ends[band, 1], ends[band, 0] - ends[:, 1]).astype(nodes.precision)
    zeta = _zeta(np.maximum(gaps + nodes.radii, 0), radius)
    rows = powers(np.where(is_above, zeta, -zeta), len(k))
    zeta[band], rows[band] = 1, np.array([1, 0, -1, 0])[k % 4]  # at its own middle, zeta = -i
    rows /= -np.maximum(k, 1)
    rows[:, 0] = np.log(radius / (2 * zeta * nodes.hull))
    return rows @ terms.T


def _band(nodes: Nodes, band: int, values: Array, terms: Array, noise: float, from_levels: Array) -> Band:
    """`noise` is that of f anywhere, and `from_levels` what the errors in the levels of Q add at each end."""
    distances, radius = nodes.distances[:, nodes.slices[band]], nodes.radii[band]
    smooth = cosine_terms(values * neighbour_factor(nodes.ends, band, distances))
    count = np.flatnonzero(abs(smooth) > noise / _ROUNDINGS / len(smooth) ** 0.5).max(initial=0) + 1
    factors = neighbour_factor(nodes.ends, band, 2 * radius * (1 - np.eye(2, dtype=EXTENDED)))
    at_ends = factors * [from_end(terms, side).sum() for side in (0, 1)]
    noise_at_ends = (factors * (noise + from_levels)).astype(float)
    return Band(terms, values, distances, smooth[: max(count, _LEAST_TERMS)], at_ends, noise_at_ends)


def neighbour_factor(ends: Array, band: int, distances: Array) -> Array:
    """v / f, which is at most 1, at the distances[side, point] from a band's own ends."""
    factor, width = np.ones_like(distances[0]), ends[band, 1] - ends[band, 0]
    for side, other in enumerate((band - 1, band + 1)):
        if 0 <= other < len(ends):
            gap = abs(ends[other, 1 - side] - ends[band, side])
            factor *= np.sqrt((gap + distances[side]) / (gap + width))
    return factor
