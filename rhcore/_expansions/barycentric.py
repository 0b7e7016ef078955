"""Interpolation at Gauss nodes by the first barycentric formula, which is stable outside the nodes too."""

import numpy as np

from rhcore._nodes.rule import Rule
from rhcore._numeric import EXTENDED, LOG_2, Array
from rhcore._piece.piece import Piece
from rhcore._polynomials.scaled import Scaled, log_root_weight

_ENTRIES_AT_ONCE = 2**18
_FACTORS_AT_ONCE = 512  # so many mantissas multiply without leaving the range of a double


def _log_products(gaps: Array) -> Array:
    """log |product| along the last axis. Only the mantissas are multiplied, so it is accurate at any size."""
    mantissa, exponent = np.frexp(abs(gaps))
    blocks = np.multiply.reduceat(mantissa, np.arange(0, gaps.shape[-1], _FACTORS_AT_ONCE), axis=-1)
    return np.log(blocks.astype(EXTENDED)).sum(axis=-1) + LOG_2 * exponent.sum(axis=-1, dtype=np.int64)


def interpolate(rule: Rule, values: Array, x: Array, piece: Piece | None) -> Array:
    """l(x) sum values[j] / (l'(x_j) (x - x_j)) for l = prod (x - x_j), with sqrt(w(x) / w(x_j)) for a density."""
    nodes, size = rule.nodes, _ENTRIES_AT_ONCE // len(rule.nodes) + 1
    log_slopes = np.empty(len(nodes), EXTENDED)
    for first in range(0, len(nodes), size):
        gaps = nodes[first : first + size, None] - nodes
        log_slopes[first : first + size] = _log_products(np.where(gaps, gaps, 1))
    log_terms = np.log(abs(values)) - log_slopes - (log_root_weight(piece, nodes) if piece else 0)
    top = log_terms.max() if values.any() else 0.0
    signs = (-1.0) ** np.arange(len(nodes))[::-1] * values / np.where(values, abs(values), 1)
    terms, result = signs * np.exp(log_terms - top).astype(float), np.empty(len(x), np.result_type(x, values))
    for first in range(0, len(x), size):
        at = x[first : first + size]
        gaps = at[:, None] - nodes
        point, node = np.nonzero(gaps == 0)
        gaps[point] = 1
        log_scale = top + _log_products(gaps) + (log_root_weight(piece, at) if piece else 0)
        log_scale[point] = 0
        part = Scaled(((1 / gaps) @ terms) * np.prod(gaps / abs(gaps), axis=1), log_scale).value()
        part[point] = values[node]
        result[first : first + size] = part
    return result
