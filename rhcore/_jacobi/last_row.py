"""Golub's change to the last row of a Jacobi matrix, which gives it one or two chosen eigenvalues."""

import numpy as np

from rhcore._numeric import EPS, EXTENDED, Array, Real


def monic_ratios(a: Array, b: Array, x: Real) -> Array:
    """pi_{k-1}(x) / pi_k(x) for each row k, in extended precision. A zero of pi_k is moved by less than rounding."""
    gaps, ratios = x - a.astype(EXTENDED), np.zeros(len(a), EXTENDED)
    for k in range(1, len(a)):
        ratios[k] = 1 / (gaps[k - 1] - b[k - 1] * ratios[k - 1] or EPS**2 * np.sqrt(EXTENDED(b[k])))
    return ratios


def with_eigenvalues(a: Array, b: Array, x: Array) -> tuple[Array, Array] | None:
    """Rows whose pi_n vanishes at each x: a_{n-1} + b_{n-1} r(x) = x, with r = pi_{n-2} / pi_{n-1}.

    One x changes a_{n-1}, and two change b_{n-1} as well. None if the result is no Jacobi matrix.
    """
    a, b = a.copy(), b.copy()
    ratios = [monic_ratios(a, b, each)[-1] for each in x]
    if len(x) == 1:
        a[-1] = x[0] - b[-1] * ratios[0]
    else:
        b[-1] = (x[1] - x[0]) / (ratios[1] - ratios[0])
        a[-1] = (x[0] * ratios[1] - x[1] * ratios[0]) / (ratios[1] - ratios[0])
    return (a, b) if np.isfinite(a[-1]) and 0 < b[-1] < np.inf else None
