"""Monic rows in multiprecision, from points or from moments. Each is a pair of arrays of `arf`, with b[0] the mass."""

from collections.abc import Sequence

import numpy as np

from rhcore._digits.arithmetic import arb, arf, middle, root, vector
from rhcore._errors import report_progress
from rhcore._numeric import Array

Rows = tuple[Array, Array]


def rows_of_points(x: Array, masses: Array, n: int) -> Rows:
    """The Stieltjes procedure on pi_k sqrt(mass). Where it loses orthogonality, a run with more bits will differ."""
    a, b = np.full((2, n), arf(0), object)
    now, before, last_norm = vector(map(root, masses)), np.full(len(x), arf(0), object), arf(1)
    for k in range(n):
        report_progress("rows", k / n)
        squares = now * now
        norm = squares.sum()
        a[k], b[k], last_norm = (squares @ x) / norm, norm / last_norm, norm
        if k + 1 < n:
            now, before = (x - a[k]) * now - before * b[k], now
    return a, b


def rows_of_moments(moments: Sequence[arb], basis: str, support: tuple[arb, arb], n: int) -> Rows:
    """Chebyshev's algorithm on s[k, l] = integral of pi_k q_l, where t q_l = up_l q_{l+1} + down_l q_{l-1}.

    t is x for powers, and otherwise x mapped from the support onto (-1, 1). Moments that are missing count as 0.
    """
    now = vector([*map(middle, moments[: 2 * n]), *[arf(0)] * (2 * n - len(moments))])
    before, (a, b), last = np.full(2 * n, arf(0), object), np.full((2, n), arf(0), object), arf(1)
    up, down = (vector(middle(each) for each in column) for column in _recurrence_of(basis, 2 * n))
    for k in range(n):
        report_progress("rows", k / n)
        raised = now[1:] if basis == "power" else up[:-1] * now[1:] + down[:-1] * np.append(vector([arf(0)]), now[:-2])
        b[k] = now[k] / last * (up[k - 1] if k else 1)
        a[k], last = (raised[k] - b[k] * before[k]) / now[k], now[k]
        now, before = raised - now[:-1] * a[k] - before[:-1] * b[k], now[:-1]
        now[: k + 1], up, down = arf(0), up[:-1], down[:-1]
    if basis == "power":
        return a, b
    centre, half = middle((support[0] + support[1]) / 2), middle((support[1] - support[0]) / 2)
    return a * half + centre, np.append(b[:1], b[1:] * (half * half))


def _recurrence_of(basis: str, count: int) -> tuple[list[arb], list[arb]]:
    if basis == "legendre":
        return [arb(k + 1) / (2 * k + 1) for k in range(count)], [arb(k) / (2 * k + 1) for k in range(count)]
    if basis == "chebyshev":
        return [arb(0.5 if k else 1) for k in range(count)], [arb(0.5 if k else 0) for k in range(count)]
    return [arb(1)] * count, [arb(0)] * count


def with_eigenvalues(rows: Rows, fixed: Sequence[arf]) -> Rows:
    """As in `_jacobi/last_row.py`, but with pi_{n-1} and pi_{n-2} themselves, either of which may vanish."""
    a, b = rows[0].copy(), rows[1].copy()
    x = vector(fixed)
    now, before = x * 0 + 1, x * 0
    for k in range(len(a) - 1):
        now, before = (x - a[k]) * now - before * b[k], now
    if len(x) == 2:
        b[-1] = (x[1] - x[0]) * now[0] * now[1] / (before[1] * now[0] - before[0] * now[1])
    at = int(abs(now[-1] * before[0]) > abs(now[0] * before[-1]))
    a[-1] = x[at] - b[-1] * before[at] / now[at]
    return a, b
