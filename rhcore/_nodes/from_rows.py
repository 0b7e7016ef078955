"""The Gauss nodes of a piece from its rows, in O(n^2). src_c/piece/nodes.c finds them and their error."""

from functools import partial

from rhcore._arguments import Options
from rhcore._jacobi.spectrum import Spectrum, spectrum, whole_spectrum
from rhcore._nodes.nodes import ListedNodes
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.refusals import InexactNodesError, cause_of_noise, inexact_nodes
from rhcore._stieltjes.rows import StieltjesRows


def nodes_from_rows(piece: Piece, found: StieltjesRows, options: Options, reason: str) -> ListedNodes:
    try:
        origins, offsets, log_weights, potential, error = found.job.nodes(partial(_on_all_cores, options.workers))
    except InexactNodesError as inexact:
        point = found.job.noisy_point()
        raise inexact_nodes(
            piece, inexact, cause_of_noise(found.piece, *point) if point else "", options.limit
        ) from None
    return ListedNodes(origins, offsets, log_weights, found.rows.log_mass, error, reason, piece, potential)


def _on_all_cores(workers: int | None, a: Array, b: Array, wanted: tuple[int, int] | None) -> tuple[Spectrum, float]:
    """For a large matrix, or one with clusters. Only the whole spectrum has an error."""
    return (spectrum(a, b, workers, *wanted), 0.0) if wanted else whole_spectrum(a, b, workers)
