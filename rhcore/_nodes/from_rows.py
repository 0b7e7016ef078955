"""The Gauss nodes of a piece from its rows, in O(n^2), with every error that the rows pass on to them."""

from dataclasses import dataclass

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError
from rhcore._jacobi.sensitivity import TRIALS, perturbed
from rhcore._jacobi.spectrum import Spectrum, error_of_crowding, spectrum, whole_spectrum
from rhcore._nodes.node_potential import error_on_slopes, rounding_of_logs, with_limits
from rhcore._nodes.nodes import ListedNodes
from rhcore._numeric import EPS, EXTENDED, LOG_2, LOG_LARGEST, TINY, Array
from rhcore._piece.piece import Piece
from rhcore._stieltjes.rows import StieltjesRows

_WIDE_GAP, _MOST_GAPS = 3, 8  # a gap between nodes is so many times one beside it; the widest are tested
_ROWS_AT_ROUNDING = 1e-13  # an error of the rows that a better formula would not reduce


@dataclass(frozen=True, eq=False, repr=False)
class _Placed:
    """Ascending nodes at origins + offsets, their log weights for unit mass, and the solver's error in those."""

    origins: Array
    offsets: Array
    log_weights: Array
    error: float


def nodes_from_rows(piece: Piece, found: StieltjesRows, options: Options, reason: str) -> ListedNodes:
    rows, is_rough = found.rows, found.grid is not None
    whole, error = whole_spectrum(rows.a, rows.b, options.workers)
    placed = _from_the_ends(piece, found, whole, options) if is_rough else None
    potential = (
        piece.total_potential(placed.offsets, placed.origins)
        if placed
        else piece.total_potential(whole.nodes.astype(EXTENDED), rows.centre)
    )
    placed = placed or _Placed(np.full(len(rows), rows.centre), whole.nodes.astype(EXTENDED), whole.log_weights, error)
    origins, offsets, log_weights = placed.origins, placed.offsets, placed.log_weights + rows.log_mass
    if not (highest := potential.max()) < np.inf:
        potential = with_limits(piece, potential, origins, offsets)
    in_gap = log_weights + potential >= LOG_LARGEST  # the weight is as good as zero there, and the scaled one infinite
    error = placed.error
    if is_rough or not piece.survey.has_one_peak:
        highest = potential[~in_gap].max(initial=-np.inf)
        error += _error_at_gaps(piece, found, whole.nodes, in_gap)
    error += rounding_of_logs(piece, highest, rows.log_mass)
    if is_rough and not (piece.potential.hides_nothing and piece.potential.is_formula):
        error += error_on_slopes(piece, origins[~in_gap], offsets[~in_gap], 2 * EPS * offsets[~in_gap])
    inherited = 2 * rows.error + found.weight_error
    if error + inherited > options.limit:
        raise _refusal(piece, error, inherited, found.cause, options)
    return ListedNodes(origins, offsets, log_weights, rows.log_mass, error + inherited, reason, piece, potential)


def _from_the_ends(piece: Piece, found: StieltjesRows, whole: Spectrum, options: Options) -> _Placed | None:
    """With the nodes that crowd at a finite end found again, by their distance from it. None if there are none.

    In y = sqrt(|x - end|) the measure is even, so its matrix has a zero diagonal, and the small eigenvalues of such a
    matrix keep their relative accuracy. Its 2n nodes are the +-y, each with half the weight.
    """
    n, centre, plain = len(whole.nodes), found.rows.centre, whole.nodes.astype(EXTENDED)
    origins, offsets, log_weights = np.full(n, centre), plain.copy(), whole.log_weights.copy()
    # An even weight's nodes are accurate relative to their distance from 0 already, so those nearer to it are kept.
    reach, has_found_any = (plain[-1] - plain[0]) / (4 if found.half else 2), False
    for side in (1,) if found.half else (0, 1):
        end, inwards = piece.survey.limits[side], -1 if side else 1
        count = int(np.sum(abs(plain + (centre - end)) <= reach))
        if not count or (b := found.edge_rows(end, options.workers)) is None:
            continue
        roots, has_found_any = spectrum(np.zeros(2 * n), b, options.workers, n, n + count), True
        distances, logs = roots.nodes.astype(EXTENDED) ** 2, roots.log_weights + LOG_2
        near = np.arange(n)[::inwards][:count]
        origins[near], offsets[near], log_weights[near] = end, inwards * distances, logs
        if found.half:
            origins[:count], offsets[:count], log_weights[:count] = -end, distances, logs
    if not has_found_any:
        return None
    gaps = np.diff(origins) + np.diff(offsets)
    crowding = np.maximum(abs(offsets[1:]), abs(offsets[:-1])) / np.maximum(gaps, TINY)
    return _Placed(origins, offsets, log_weights, error_of_crowding(float(crowding.max(initial=0)), n))


def _error_at_gaps(piece: Piece, found: StieltjesRows, nodes: Array, in_gap: Array) -> float:
    """Nodes in a gap between two bands, or at its sides, move with the rows far more than others do.

    So their weights and scaled weights are found again from the other rows, and from these moved by a rounding.
    """
    gaps = np.diff(nodes)
    is_wide = gaps[1:-1] > _WIDE_GAP * np.minimum(gaps[:-2], gaps[2:])
    if not (is_wide.any() or in_gap.any()):
        return 0.0
    widest = np.argsort(np.where(is_wide, -gaps[1:-1], 0))[: min(is_wide.sum(), _MOST_GAPS)] + 1
    indices = sorted({*np.flatnonzero(in_gap).tolist(), *widest.tolist(), *(widest + 1).tolist()})

    def these_nodes(a: Array, b: Array) -> Spectrum:
        each = [spectrum(a, b, 1, j, j + 1) for j in indices]
        return Spectrum(np.concatenate([one.nodes for one in each]), np.concatenate([one.log_weights for one in each]))

    rows, other = found.rows, found.other_rows
    own, trials = these_nodes(rows.a, rows.b), [these_nodes(other.a, other.b)]
    trials += [these_nodes(*perturbed(rows.a, rows.b, 2 * EPS, seed)) for seed in range(TRIALS)]
    shifts, beside = np.max([abs(trial.nodes - own.nodes) for trial in trials], axis=0), ~in_gap[indices]
    on_slopes = error_on_slopes(piece, np.full(beside.sum(), rows.centre), own.nodes[beside], shifts[beside])
    return float(np.max([abs(trial.log_weights - own.log_weights) for trial in trials])) + on_slopes


def _refusal(piece: Piece, own: float, inherited: float, known_cause: str, options: Options) -> AccuracyError:
    if own > inherited:
        cause = "nodes crowd, or lie where the weight is steep, so the rows fix the weights no better; ask for fewer"
    elif known_cause:
        cause = known_cause
    elif inherited < _ROWS_AT_ROUNDING:
        cause = "that is the rounding of doubles at this n; ask for fewer nodes"
    else:
        source = "the distribution's density" if piece.has_unit_mass else "the weight"
        cause = f"{source} is evaluated that inexactly; give it as a formula in which nothing cancels"
    return AccuracyError(
        f"the estimated error is {own + inherited:.1e}, above tol={options.limit:g}: {cause}, or pass a larger tol"
    )
