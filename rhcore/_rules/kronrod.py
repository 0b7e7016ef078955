"""Gauss-Kronrod rules, by Laurie's algorithm for their Jacobi matrix."""

from typing import Any

import numpy as np

from rhcore._arguments import Options, whole_number
from rhcore._errors import MethodError, warn
from rhcore._numeric import EPS, EXTENDED, Array, quiet
from rhcore._recurrence.plan import announce_quadratic, assemble
from rhcore._rules.fixed_nodes import rule_with_mass
from rhcore._rules.golub_welsch import sensitivity, spectrum, whole_spectrum
from rhcore._rules.rule import Rule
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
    rows = assemble(measure, 0, (3 * n + 1) // 2 + 1, options)
    centre = float(rows.a[0])
    a, b = _kronrod_rows(rows.a - centre, rows.b, n)
    if not (np.isfinite(a).all() and (b > 0).all()):
        raise MethodError(f"the {n}-node rule of this weight has no Kronrod extension {_what_is_missing(a, b)}")
    found, error = whole_spectrum(a, b, options.workers)
    gauss_nodes, size = spectrum(a[:n], b[:n], options.workers).nodes, abs(found.nodes).max()
    # The construction can be ill-conditioned, so see what the rows' own error does to it.
    noise = (rows.error + EPS) * np.random.default_rng(0).choice([-1.0, 1.0], (2, len(rows.b)))
    moved = _kronrod_rows(rows.a - centre + noise[0] * np.sqrt(rows.b) * bool(a.any()), rows.b * (1 + noise[1]), n)
    error += float(abs(moved[1] / b - 1).max() + abs(found.nodes[1::2] - gauss_nodes).max() / size)
    error += sensitivity(a, b, found, rows.error / 4)
    options.enforce(error)
    nodes, (lo, hi) = found.nodes + centre, measure.support
    if max(lo - nodes[0], nodes[-1] - hi) > error * size:
        warn("the Kronrod rule has a node outside the support, where the integrand may not be defined")
    else:
        nodes = np.clip(nodes, lo, hi)
    return rule_with_mass(measure, nodes, found.log_weights, rows.log_mass, error, normalize)


def _kronrod_rows(known_a: Array, known_b: Array, n: int) -> tuple[Array, Array]:
    """The trailing n x n block must have the eigenvalues of the leading one; mixed moments of the two give its rows."""
    a, b = np.zeros((2, 2 * n + 1), EXTENDED)
    a[: 3 * n // 2 + 1], b[: len(known_b)] = known_a[: 3 * n // 2 + 1], known_b
    older, newer = np.zeros((2, n // 2 + 2), EXTENDED)  # two antidiagonals of the table of mixed moments
    newer[1] = b[n + 1]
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
            if m % 2:
                b[row + n + 1] = older[last] / older[last + 1]
            else:
                a[row + n + 1] = a[row] + (older[last] - b[row + n + 1] * older[last + 1]) / newer[last + 1]
        size = max(abs(older).max(), abs(newer).max())
        older, newer = newer / size, older / size
    a[2 * n] = a[n - 1] - b[2 * n] * older[1] / newer[1]
    return a.astype(float), b.astype(float)


def _what_is_missing(a: Array, b: Array) -> str:
    way_out = "; compare Gauss rules of two sizes to estimate an error instead"
    if len(a) > _LARGEST_DIAGNOSED or not np.isfinite([a, b]).all():
        return "with real nodes and positive weights" + way_out
    root = np.sqrt(abs(b[1:]))
    nodes = np.linalg.eigvals(np.diag(a) + np.diag(root, 1) + np.diag(root * np.sign(b[1:]), -1))
    if abs(nodes.imag).max() > 1e-7 * abs(nodes).max():
        return "with real nodes" + way_out
    return "with positive weights, though its nodes are real" + way_out
