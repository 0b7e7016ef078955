"""Series on a band, in doubles or in extended precision.

A band is x = middle + radius * cos(theta). Its `size` nodes are at theta = pi (i + 1/2) / size, so x descends.
"""

from functools import lru_cache

import numpy as np

from rhcore._kernels import chebyshev
from rhcore._numeric import EXTENDED, Array

_GROUP_RATIO = 4  # points share a sum if the terms that they need differ by less than this factor


@lru_cache(maxsize=64)
def node_gaps(size: int) -> tuple[Array, Array]:
    """1 + cos(theta) and 1 - cos(theta) at the nodes, each with relative accuracy."""
    from_high = 2 * np.sin(np.arccos(EXTENDED(0)) * (np.arange(size, dtype=EXTENDED) + 0.5) / size) ** 2
    from_high.flags.writeable = False
    return from_high[::-1], from_high


def cosine_terms(values: Array) -> Array:
    """The c[k] of sum c[k] cos(k theta), from its values at the nodes along the last axis."""
    from scipy import fft

    terms = fft.dct(values) / values.shape[-1]
    terms[..., 0] /= 2
    return terms


def sine_terms(values: Array) -> Array:
    """Likewise for sum s[k] sin(k theta), with s[0] = 0."""
    from scipy import fft

    return np.roll(fft.dst(values), 1) * (np.arange(len(values)) > 0) / len(values)


def at_nodes(terms: Array, size: int) -> Array:
    """sum terms[k] cos(k theta) at so many nodes."""
    from scipy import fft

    return (fft.dct(terms, 3, size) + terms[..., :1]) / 2


def from_end(terms: Array, side: int) -> Array:
    """The series in which the lower (0) or the upper (1) end is theta = 0."""
    return terms if side else np.where(np.arange(terms.shape[-1]) % 2, -terms, terms)


def power_sum(terms: Array, zeta: Array) -> Array:
    """sum terms[k] zeta^k for |zeta| <= 1, with only as many terms as each point needs. Most are far from the band."""
    size, log_eps = abs(zeta), float(np.log(np.finfo(zeta.dtype).eps))
    result, is_left, count = np.zeros_like(zeta), np.ones(zeta.shape, bool), 2 * _GROUP_RATIO
    while is_left.any():
        group = is_left & (size <= np.exp(log_eps / count)) if count < len(terms) else is_left
        if group.any():
            result[group] = _every_term(terms[:count], zeta[group])
        is_left, count = is_left & ~group, count * _GROUP_RATIO
    return result


def powers(zeta: Array, count: int) -> Array:
    """zeta^k at [point, k], for k < count."""
    factors = np.repeat(zeta[:, None], count, axis=1)
    factors[:, 0] = 1
    return np.cumprod(factors, axis=1)


def _every_term(terms: Array, zeta: Array) -> Array:
    if zeta.dtype not in (float, complex):  # the kernel has only doubles
        return powers(zeta, len(terms)) @ terms
    total = chebyshev.power_sum(terms.astype(float), zeta)
    return total if zeta.dtype == complex else total.real
