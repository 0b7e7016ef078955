"""The rows of a piece by the Stieltjes procedure, on a discretisation that refines itself (src_c/piece/)."""

from dataclasses import dataclass

from rhcore._arguments import Options, require_memory
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.piece import Job
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Spot

_MOST_SEARCHES, _WORTH_A_SEARCH = 3, 1e-13  # for a function's singular points


@dataclass(eq=False, repr=False, slots=True)
class StieltjesRows:
    """The rows, and the job that holds any grid behind them. The `piece` has any singular points that it has found."""

    rows: JacobiMatrix
    piece: Piece
    job: Job

    @classmethod
    def without_grid(cls, rows: JacobiMatrix, piece: Piece, options: Options) -> "StieltjesRows":
        """The rows of another solver, for code that makes use of a grid if there is one."""
        job = _job_for(piece, len(rows), options)
        job.take_rows(rows)
        return cls(rows, piece, job)


def stieltjes_rows(piece: Piece, n: int, options: Options) -> StieltjesRows:
    """Rows 0 to n - 1."""
    piece.require_moments(n)
    require_memory(400 * n, "ask for fewer rows, or use a weight that is analytic")
    if piece.breakpoints and (potential := piece.potential.with_breakpoints_in(piece.survey.window(2 * n - 1))):
        piece = piece.with_potential(potential)
    job = _job_for(piece, n, options)
    error = job.find_rows(n)
    for _ in range(_MOST_SEARCHES if error > _WORTH_A_SEARCH else 0):
        # A function does not say where it is singular, but the panels close in on it.
        if not (potential := piece.potential.with_singular_point_near([Spot(*spot) for spot in job.spots()])):
            break
        retry = _job_for(twin := piece.with_potential(potential), n, options)
        if not (smaller := retry.find_rows(n)) < error:
            break
        piece, job, error = twin, retry, smaller
        if not error > _WORTH_A_SEARCH:
            break
    return StieltjesRows(JacobiMatrix(*job.checked_rows()), piece, job)


def _job_for(piece: Piece, n: int, options: Options) -> Job:
    return Job(piece, piece.survey, piece.is_even, options.target, options.limit, options.workers)
