"""Gauss nodes in O(n log n), from the pass of the multilevel procedure that makes the rows."""

import numpy as np

from rhcore._arguments import Options
from rhcore._jacobi.spectrum import spectrum
from rhcore._multilevel.rows import MultilevelRows
from rhcore._multilevel.spectrum import error_of_wronskians
from rhcore._nodes.nodes import ListedNodes
from rhcore._numeric import EPS, EXTENDED, LOG_LARGEST, LOG_SMALLEST, TINY, Array, log_of_power_of_two
from rhcore._piece.piece import Piece
from rhcore._polynomials.christoffel import EndWeight, end_weight_by_recurrence

_ROUNDINGS_OF_A_NODE = 4  # each of which moves the potential there
_STEEP_NODES = 16
_ROWS_ERROR_GAIN = 16  # the rows average an error of the polynomials over all nodes, and a weight does not


def nodes_from_multilevel(piece: Piece, found: MultilevelRows, options: Options, reason: str) -> ListedNodes:
    rows, nodes, n = found.rows, found.nodes, len(found.rows)
    origins, lengths = found.layout.anchors[nodes["root"]], found.layout.roots["length"][nodes["root"]]
    offsets = (nodes["near"].astype(EXTENDED) + nodes["offset"]) * lengths
    log_weights, strays = _log_weights(nodes), (nodes["root"] < 0).nonzero()[0]
    for j in strays.tolist():  # in a gap or a barrier, of which each holds at most one
        stray = spectrum(rows.a, rows.b, options.workers, j, j + 1)
        origins[j], offsets[j], log_weights[j] = rows.centre, stray.nodes[0], stray.log_weights[0]
    if piece.is_even:
        lower, upper = slice(n // 2), slice(n - 1, (n - 1) // 2, -1)
        origins[lower], offsets[lower], log_weights[lower] = -origins[upper], -offsets[upper], log_weights[upper]
        origins[n // 2 : (n + 1) // 2] = offsets[n // 2 : (n + 1) // 2] = 0
    gaps = ((origins[1:] - origins[:-1]) + (offsets[1:] - offsets[:-1])).astype(float)
    job = piece.job()
    potential = job.potential_at_nodes(origins, offsets)
    finite = log_weights + rows.log_mass + potential < LOG_LARGEST  # of the scaled weights
    counts = finite | (log_weights > LOG_SMALLEST)  # of any other node, its place is all that is known
    sizes = abs(np.where(nodes["at_hard_edge"], offsets, (origins - rows.centre) + offsets).astype(float))
    crowding = float((np.maximum(sizes[1:], sizes[:-1]) / np.maximum(gaps, TINY)).max(initial=0))
    error = _error_of_weights(found) + EPS * crowding
    if strays.size:
        error += _error_of_strays(found, log_weights, strays[counts[strays]])
    error += _ROUNDINGS_OF_A_NODE * piece.survey.rounding_of_logs(potential[finite].max(initial=-np.inf), rows.log_mass)
    if not (piece.potential.hides_nothing and piece.potential.is_formula):
        steep = _steepest(potential, finite)
        error += job.error_on_slopes(origins[steep], offsets[steep], 2 * EPS * sizes[steep])
    error = max(error, abs(float(np.exp(log_weights.astype(float)).sum()) - 1))
    log_weights += rows.log_mass
    return ListedNodes(
        origins, offsets, log_weights, rows.log_mass, min(error, 1), reason, piece, potential, "multilevel"
    )


def end_weight_from_multilevel(end: float, side: int, found: MultilevelRows) -> EndWeight:
    """An end that the zeros do not reach is left to the recurrence, which is stable there."""
    root = -1 if side else 0
    if found.layout.anchors[root] != end or found.ends["root"][root] < 0:
        return end_weight_by_recurrence(end, side, found.rows)
    return EndWeight(_log_weights(found.ends)[root] + found.rows.log_mass, _error_of_weights(found))


def _log_weights(nodes: Array) -> Array:
    return np.log(nodes["mantissa"].astype(EXTENDED)) + log_of_power_of_two(nodes["exponent"])


def _error_of_weights(found: MultilevelRows) -> float:
    own = error_of_wronskians(len(found.rows), float(found.nodes["cancellation"].max()))
    return own + _ROWS_ERROR_GAIN * (found.rows.error - found.phase_error) + found.phase_error + found.weight_error


def _error_of_strays(found: MultilevelRows, log_weights: Array, strays: Array) -> float:
    """Such a weight falls exponentially with its node's depth in the gap, and its logarithm has the error of the rows.

    That is magnified next to an edge, by up to n, so the error is taken relative to the weights on either side.
    """
    beside = np.maximum(
        log_weights[np.maximum(strays - 1, 0)], log_weights[np.minimum(strays + 1, len(log_weights) - 1)]
    )
    depth = np.maximum((beside - log_weights[strays]).astype(float), 1)
    return float((found.rows.error * len(found.rows) / depth * np.exp(1 - depth)).max(initial=0))


def _steepest(potential: Array, finite: Array) -> Array:
    """The nodes beside the largest steps of the potential, where a node's own error counts the most."""
    if len(potential) <= _STEEP_NODES + 1:
        return finite.nonzero()[0]
    steps = abs(potential[1:] - potential[:-1]).astype(float)
    largest = np.where(steps < np.inf, steps, 0).argpartition(-_STEEP_NODES)[-_STEEP_NODES:]
    is_chosen = np.zeros(len(potential), bool)
    is_chosen[largest] = is_chosen[largest + 1] = True
    return (is_chosen & finite).nonzero()[0]
