"""Laurie's algorithm for the Jacobi matrix of a Gauss-Kronrod rule.

The rule has 2n + 1 nodes and is exact to degree 3n + 1, so its matrix starts with the rows of the weight as far as
that degree fixes them. It has the n Gauss nodes if its trailing n x n block has the same eigenvalues as its leading
one. That block has the rows a_{n+1+k}, b_{n+1+k}, with monic polynomials q_k and a measure on the Gauss nodes. In that
measure, the mixed moments s[k, l] = integral of q_k pi_l obey both recurrences at once:

    s[k, l+1] - s[k+1, l] = (a_{n+1+k} - a_l) s[k, l] + b_{n+1+k} s[k-1, l] - b_l s[k, l-1].

They vanish for k > l by orthogonality, and for l = n because pi_n vanishes at the Gauss nodes. So each antidiagonal
k + l = m + 1 is a running sum over the two before it. The first n - 1 are summed from the diagonal outwards, with rows
that are known. The others are summed from l = n inwards, and each gives one unknown where it meets the diagonal.
"""

from collections.abc import Callable

import numpy as np

from rhcore._numeric import EXTENDED, Array

_IMAGINARY_ROUNDING = 1e-7  # a double eigenvalue splits by about the root of the precision


def rows_needed(n: int) -> int:
    """Degree 3n + 1 fixes a_k up to k = floor(3n / 2) and b_k up to k = ceil(3n / 2)."""
    return (3 * n + 1) // 2 + 1


def kronrod_rows(known_a: Array, known_b: Array, n: int) -> tuple[Array, Array]:
    """The 2n + 1 rows. If no rule with real nodes and positive weights exists, some b is not positive.

    A moment s[k, l] has the dimension of a length to the power k + l, so it would overflow or underflow within a few
    hundred steps. The weight is therefore brought to unit width, and the moments still in use are rescaled at each
    step, as only their ratios count. Both factors are powers of two, which is exact.
    """
    power = int(np.frexp(known_b[n])[1]) // 2
    a, b = np.zeros((2, 2 * n + 1), EXTENDED)
    a[: 3 * n // 2 + 1] = np.ldexp(known_a[: 3 * n // 2 + 1], -power)
    b[: len(known_b)] = np.append(1, np.ldexp(known_b[1:], -2 * power))
    extend_rows(a, b, n, _rescaled)
    return np.ldexp(a.astype(float), power), np.append(1, np.ldexp(b[1:].astype(float), 2 * power))


def extend_rows(a: Array, b: Array, n: int, rescaled: Callable[[Array, Array, int], tuple[Array, Array]]) -> None:
    """Fills in the unknown rows, which are 0 on entry, in the arithmetic of the arrays."""
    # Two antidiagonals, after a leading zero. Each step overwrites the older with the next one.
    older, newer = np.full((2, n // 2 + 2), b[1] * 0, b.dtype)
    newer[1] = b[n + 1]
    for m in range(n - 1):  # entry k + 1 is s[k, l]
        k = np.arange((m + 1) // 2, -1, -1)
        steps = (a[k + n + 1] - a[m - k]) * newer[k + 1] + b[k + n + 1] * older[k] - b[m - k] * older[k + 1]
        older[k + 1] = np.cumsum(steps)
        older, newer = rescaled(newer, older, len(older))
    if n > 1:
        older[1:] = older[:-1].copy()
    for m in range(n - 1, 2 * n - 2):  # entries are now counted from l = n
        k = np.arange(m + 1 - n, (m - 1) // 2 + 1)
        j = n - 1 - m + k
        steps = (a[m - k] - a[k + n + 1]) * newer[j + 1] - b[k + n + 1] * older[j + 1] + b[m - k] * older[j + 2]
        older[j + 1] = np.cumsum(steps)
        last, row = j[-1] + 1, (m + 1) // 2
        if m % 2:
            b[row + n + 1] = older[last] / older[last + 1]
        else:
            a[row + n + 1] = a[row] + (older[last] - b[row + n + 1] * older[last + 1]) / newer[last + 1]
        older, newer = rescaled(newer, older, last + 2)
    a[2 * n] = a[n - 1] - b[2 * n] * older[1] / newer[1]


def _rescaled(first: Array, second: Array, in_use: int) -> tuple[Array, Array]:
    """So that the largest entry in use is about 1. Those beyond are left over from earlier steps, and may be huge."""
    scale = np.ldexp(1.0, -np.frexp(max(abs(first[:in_use]).max(), abs(second[:in_use]).max()))[1])
    return first * scale, second * scale


def has_real_nodes(a: Array, b: Array) -> bool:
    """For rows in which some b is negative."""
    root = np.sqrt(abs(b[1:]))
    nodes = np.linalg.eigvals(np.diag(a - a[0]) + np.diag(root, 1) + np.diag(root * np.sign(b[1:]), -1))
    return not abs(nodes.imag).max() > _IMAGINARY_ROUNDING * abs(nodes).max()
