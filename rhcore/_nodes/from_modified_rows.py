"""The nodes of a Jacobi matrix whose last rows were changed. Unlike Gauss nodes, they may leave the support."""

from collections.abc import Sequence

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError, MethodError, warn
from rhcore._jacobi.kronrod import has_real_nodes, kronrod_rows
from rhcore._jacobi.last_row import with_eigenvalues
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._jacobi.sensitivity import TRIALS, distance_between_spectra, noise_of, perturbed
from rhcore._jacobi.spectrum import Spectrum, SpectrumSolver, spectrum, whole_spectrum
from rhcore._measure.measure import Measure
from rhcore._nodes.node_potential import potential_at_nodes
from rhcore._nodes.nodes import ListedNodes
from rhcore._numeric import EPS, EXTENDED, LOG_LARGEST, Array

_NO_DIGITS = 0.5  # a b_k that rounding changes by this share has no sign to speak of
_LARGEST_DIAGNOSED = 200  # nodes. Saying why a rule does not exist takes a dense eigenvalue solver
_INSTEAD_OF_KRONROD = "compare Gauss rules of two sizes to estimate an error instead"


def nodes_by_last_row(
    measure: Measure, rows: JacobiMatrix, fixed: list[float], solver: SpectrumSolver, options: Options, reason: str
) -> ListedNodes:
    """With nodes at `fixed`. The error is what changes when the rows are moved by their own."""
    n, offsets, noise = len(rows), np.array(fixed, EXTENDED) - rows.centre, noise_of(rows)
    if n > 1:
        zeros = solver(rows.a[:-1], rows.b[:-1], options.workers).nodes
        size = max(abs(zeros).max(), rows.root_b[1])
        for x, offset in zip(fixed, offsets, strict=True):
            if abs(zeros - offset).min() <= 4 * noise * size:
                raise MethodError(
                    f"no {n}-node rule is determined by a node at {x:g}, which to rounding is a node of the Gauss rule "
                    f"with {n - 1} nodes already; take that rule, or move the node"
                )

    def solve(a: Array, b: Array) -> tuple[Spectrum, float]:
        if (modified := with_eigenvalues(a, b, offsets)) is None:
            raise MethodError(
                f"no {n}-node rule with real nodes and positive weights has nodes at {fixed}; move them outwards"
            )
        return whole_spectrum(*modified, options.workers, solver=solver)

    found, error = solve(rows.a, rows.b)
    trials = (solve(*perturbed(rows.a, rows.b, noise, seed))[0] for seed in range(TRIALS))
    error += max(distance_between_spectra(found, moved) for moved in trials)
    return _listed(measure, rows, found, error + 2 * rows.error, options, reason, fixed)


def kronrod_nodes(measure: Measure, rows: JacobiMatrix, n: int, options: Options, reason: str) -> ListedNodes:
    """The 2n + 1 nodes. The construction can be ill-conditioned, so it is repeated on rows moved by their error."""
    a, b = kronrod_rows(rows.a, rows.b, n)
    moved_a, moved_b = kronrod_rows(*perturbed(rows.a, rows.b, noise_of(rows)), n)
    if not (is_valid := (b > 0) & (moved_b > 0) & np.isfinite(a + moved_a)).all():
        first = int(np.argmin(is_valid))
        if abs(moved_b[first] / b[first] - 1) > _NO_DIGITS and b[first]:
            raise AccuracyError(
                f"rounding decides whether the {n}-node rule of this weight has a Kronrod extension; take a smaller n, "
                f"or {_INSTEAD_OF_KRONROD}"
            )
        raise MethodError(
            f"the {n}-node rule of this weight has no Kronrod extension {_what_is_missing(a, b)}; {_INSTEAD_OF_KRONROD}"
        )
    found, error = whole_spectrum(a, b, options.workers)
    gauss_nodes = spectrum(a[:n], b[:n], options.workers).nodes
    error += distance_between_spectra(found, whole_spectrum(moved_a, moved_b, options.workers)[0])
    error += float(abs(found.nodes[1::2] - gauss_nodes).max() / abs(found.nodes).max())
    return _listed(measure, rows, found, error + 2 * rows.error, options, reason)


def _what_is_missing(a: Array, b: Array) -> str:
    if len(a) > _LARGEST_DIAGNOSED or not np.isfinite([a, b]).all():
        return "with real nodes and positive weights"
    return "with positive weights, though its nodes are real" if has_real_nodes(a, b) else "with real nodes"


def _listed(
    measure: Measure,
    rows: JacobiMatrix,
    found: Spectrum,
    error: float,
    options: Options,
    reason: str,
    fixed: Sequence[float] = (),
) -> ListedNodes:
    """`found` is measured from the rows' centre. The node nearest to each fixed one is put exactly there."""
    (lo, hi), origins, offsets = measure.support, np.full(len(found.nodes), rows.centre), found.nodes.astype(EXTENDED)
    overshoot = np.maximum((lo - EXTENDED(rows.centre)) - offsets, offsets - (hi - EXTENDED(rows.centre)))
    outside = overshoot > (error + 4 * EPS) * abs(offsets).max()
    at_an_end = (overshoot > 0) & ~outside
    origins[at_an_end], offsets[at_an_end] = np.where(offsets[at_an_end] > offsets.mean(), hi, lo), 0
    for x in fixed:
        nearest = np.argmin(abs(found.nodes - (x - rows.centre)))
        origins[nearest], offsets[nearest], outside[nearest] = x, 0, False
    logs, potential = found.log_weights + rows.log_mass, None
    if piece := measure.sole_piece:
        potential = potential_at_nodes(piece, origins, offsets)
        in_range = logs + potential < LOG_LARGEST  # far out, a scaled weight is infinite whatever its rounding
        error += piece.survey.rounding_of_logs(potential[in_range].max(initial=-np.inf), rows.log_mass)
    if not error <= options.limit:
        raise AccuracyError(
            f"the estimated error is {error:.1e}, above tol={options.limit:g}: this rule magnifies the error of the "
            f"rows, which is {rows.error:.0e}; pass a larger tol or a smaller n"
        )
    if outside.any():
        warn(
            f"the rule has a node outside the support, at {float((origins + offsets)[outside][0]):.6g}, where the "
            "integrand may not be defined"
        )
    return ListedNodes(origins, offsets, logs, rows.log_mass, error, reason, piece, potential, found.method)
