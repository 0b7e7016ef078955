"""One polynomial at many points, from the series solution or from the rows."""

from dataclasses import dataclass

import numpy as np

from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._polynomials.asymptotic import AsymptoticPolynomial
from rhcore._polynomials.scaled import Scaled, log_root_weight, times_root_weight
from rhcore._polynomials.sums import clenshaw_sum
from rhcore._riemann_hilbert.series import SeriesSolution
from rhcore._threads import run_tasks

_POINTS_PER_TASK = 2**13
_POINTS_PER_ORDER = 8  # roughly what Cauchy's formula adds to each point


@dataclass(frozen=True, eq=False, repr=False)
class Wanted:
    """The `kind` and `derivative` of `polynomial`."""

    kind: str
    derivative: int


def values_from_rows(rows: JacobiMatrix, piece: Piece | None, x: Array, wanted: Wanted) -> Array:
    """Of the last degree that the rows define."""
    unit = np.append(np.zeros(len(rows) - 1), 1)
    log_factor = rows.log_norms[-1] if wanted.kind == "monic" else 0.0
    weighted_by = piece if wanted.kind == "function" else None
    return clenshaw_sum(rows, unit, x, wanted.derivative, weighted_by, None, log_factor)


def values_by_series(solution: SeriesSolution, x: Array, wanted: Wanted) -> Array:
    piece, polynomial = solution.equilibria.piece, AsymptoticPolynomial(solution)
    order, is_function = wanted.derivative, wanted.kind == "function"

    def evaluate(at: Array) -> Array:
        if not order:
            values = polynomial.weighted_values(at) if is_function else polynomial.values(at)
        else:
            derivatives, log_scale = polynomial.derivatives(at, order)
            values = Scaled(derivatives[order], log_scale)
            if is_function:
                values = Scaled(
                    times_root_weight(piece, at, derivatives), log_scale + log_root_weight(piece, at).astype(at.dtype)
                )
        return values.times_exp(polynomial.log_norm if wanted.kind == "monic" else 0.0).value()

    parts = np.array_split(x, len(x) * (1 + _POINTS_PER_ORDER * order) // _POINTS_PER_TASK + 1)
    return np.concatenate(run_tasks(evaluate, parts, 1))
