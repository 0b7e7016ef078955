"""Gauss-Kronrod rules, by Laurie's algorithm for their Jacobi matrix."""

from typing import Any

import numpy as np

from rhcore._arguments import Options, whole_number
from rhcore._errors import AccuracyError, MethodError
from rhcore._numeric import EPS, EXTENDED, Array, quiet
from rhcore._recurrence.centred import centred_rows
from rhcore._recurrence.plan import announce_quadratic
from rhcore._rules.golub_welsch import spectrum, whole_spectrum
from rhcore._rules.modified_rows import rule_of_modified_rows
from rhcore._rules.rule import Rule
from rhcore._rules.sensitivity import distance_between_spectra, perturbed
from rhcore._weight.weight import measure_of

_LARGEST_DIAGNOSED = 200


@quiet
def kronrod(
    weight: Any,
    n: int,
    *,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    workers: int | None = None,
) -> Rule:
    """The extension of the n-node Gauss rule to 2n + 1 nodes, exact to degree 3n + 1 at least.

    The Gauss nodes are ``nodes[1::2]``. It is refused if its nodes are not real or its weights not positive.

    Examples
    --------
    >>> kronrod(Weight("1", support=(-1, 1)), 7).nodes[-1].round(12).item()
    0.991455371121
    """
    n, options, measure = whole_number(n, "n"), Options.checked(method, tol, workers), measure_of(weight)
    announce_quadratic(2 * n, "a Kronrod rule is built from the rows")
    rows = centred_rows(measure, (3 * n + 1) // 2 + 1, options)
    a, b = _kronrod_rows(rows.a, rows.b, n)
    # The construction can be ill-conditioned, so see what the rows' own error does to it.
    moved_a, moved_b = _kronrod_rows(*perturbed(rows.a, rows.b, max(rows.error / 4, EPS)), n)
    if not (_is_jacobi(a, b) and _is_jacobi(moved_a, moved_b)):
        first = int(np.argmin((b > 0) & (moved_b > 0) & np.isfinite(a + moved_a)))
        if abs(moved_b[first] / b[first] - 1) > 0.5 and b[first]:
            raise AccuracyError(
                f"rounding decides whether the {n}-node rule of this weight has a Kronrod extension; take a smaller n, "
                "or compare Gauss rules of two sizes to estimate an error instead"
            )
        raise MethodError(f"the {n}-node rule of this weight has no Kronrod extension {_what_is_missing(a, b)}")
    found, error = whole_spectrum(a, b, options.workers)
    gauss_nodes = spectrum(a[:n], b[:n], options.workers).nodes
    error += distance_between_spectra(found, whole_spectrum(moved_a, moved_b, options.workers)[0])
    error += float(abs(found.nodes[1::2] - gauss_nodes).max() / abs(found.nodes).max())
    return rule_of_modified_rows(measure, rows, found, error + 2 * rows.error, options, normalize)


def _is_jacobi(a: Array, b: Array) -> bool:
    return bool(np.isfinite(a).all() and (b > 0).all())


def _kronrod_rows(known_a: Array, known_b: Array, n: int) -> tuple[Array, Array]:
    """The trailing n x n block must have the eigenvalues of the leading one; mixed moments of the two give its rows.

    The moments shrink or grow geometrically with the degree. So the weight is brought to unit width, and the moments
    still in use are rescaled at each step, both by powers of two, which is exact.
    """
    power = int(np.frexp(known_b[n])[1]) // 2
    known_a, known_b = np.ldexp(known_a, -power), np.append(1, np.ldexp(known_b[1:], -2 * power))
    a, b = np.zeros((2, 2 * n + 1), EXTENDED)
    a[: 3 * n // 2 + 1], b[: len(known_b)] = known_a[: 3 * n // 2 + 1], known_b
    older, newer = np.zeros((2, n // 2 + 2), EXTENDED)  # two antidiagonals of the table of mixed moments
    newer[1], in_use = b[n + 1], slice(None)
    for m in range(2 * n - 2):
        if m == n - 1:
            older[1:] = older[:-1].copy()
        if m < n - 1:
            k = np.arange((m + 1) // 2, -1, -1)
            older[k + 1] = np.cumsum(
                (a[k + n + 1] - a[m - k]) * newer[k + 1] + b[k + n + 1] * older[k] - b[m - k] * older[k + 1]
            )
        else:
            k = np.arange(m + 1 - n, (m - 1) // 2 + 1)
            j = n - 1 - m + k
            older[j + 1] = np.cumsum(
                (a[m - k] - a[k + n + 1]) * newer[j + 1] - b[k + n + 1] * older[j + 1] + b[m - k] * older[j + 2]
            )
            last, row = j[-1] + 1, (m + 1) // 2
            in_use = slice(last + 2)
            if m % 2:
                b[row + n + 1] = older[last] / older[last + 1]
            else:
                a[row + n + 1] = a[row] + (older[last] - b[row + n + 1] * older[last + 1]) / newer[last + 1]
        scale = np.ldexp(1.0, -np.frexp(max(abs(older[in_use]).max(), abs(newer[in_use]).max()))[1])
        older, newer = newer * scale, older * scale
    a[2 * n] = a[n - 1] - b[2 * n] * older[1] / newer[1]
    return np.ldexp(a.astype(float), power), np.append(1, np.ldexp(b[1:].astype(float), 2 * power))


def _what_is_missing(a: Array, b: Array) -> str:
    way_out = "; compare Gauss rules of two sizes to estimate an error instead"
    if len(a) > _LARGEST_DIAGNOSED or not np.isfinite([a, b]).all():
        return "with real nodes and positive weights" + way_out
    root = np.sqrt(abs(b[1:]))
    nodes = np.linalg.eigvals(np.diag(a - a[0]) + np.diag(root, 1) + np.diag(root * np.sign(b[1:]), -1))
    if abs(nodes.imag).max() > 1e-7 * abs(nodes).max():
        return "with real nodes" + way_out
    return "with positive weights, though its nodes are real" + way_out
