"""Rows and rules in multiprecision, and the errors of a Rule against them."""

from itertools import pairwise

import mpmath
import numpy as np
from mpmath import mpf


def rows_of_points(points, masses, n):
    """By the Stieltjes procedure, which needs a generous working precision."""
    x, w = (np.array([mpf(float(v)) for v in values]) for values in (points, masses))
    before, p, norms, a = 0 * x, 0 * x + 1, [mpf(1)], []
    for _ in range(n):
        norms.append(mpmath.fdot(w * p, p))
        a.append(mpmath.fdot(w * p, x * p) / norms[-1])
        before, p = p, (x - a[-1]) * p - before * (norms[-1] / norms[-2])
    return a, [q / p for p, q in pairwise(norms)]


def jacobi_rows(p, q, lo, hi, n):
    """Of (x - lo)^p (hi - x)^q, for p + q other than 0 and -1 unless p = q."""
    p, q, half = mpf(p), mpf(q), (mpf(hi) - lo) / 2
    a, b = [], [(2 * half) ** (p + q + 1) * mpmath.beta(p + 1, q + 1)]
    for k in range(n):
        s = 2 * k + p + q
        a.append(lo + half * (1 + ((p * p - q * q) / (s * (s + 2)) if p != q else 0)))
        if k:
            b.append(half**2 * 4 * k * (k + p) * (k + q) * (k + p + q) / (s * s * (s * s - 1)))
    return a, b


def with_fixed_nodes(a, b, fixed):
    """Golub's last row."""
    a, b, ratios = list(a), list(b), []
    for x in fixed:
        ratio = 0
        for k in range(len(a) - 1):
            ratio = 1 / (x - a[k] - b[k] * ratio)
        ratios.append(ratio)
    if len(fixed) == 2:
        b[-1] = (mpf(fixed[1]) - fixed[0]) / (ratios[1] - ratios[0])
    if fixed:
        a[-1] = fixed[0] - b[-1] * ratios[0]
    return a, b


def node_and_log_weight(a, b, guess):
    """Newton's method on pi_n, and the Christoffel sum."""
    x = mpf(float(guess))
    for _ in range(60):
        value, before, slope, slope_before, norm, total = mpf(1), 0, 0, 0, 1, 0
        for a_k, b_k in zip(a, b, strict=True):
            norm *= b_k
            total += value * value / norm
            slope, slope_before = value + (x - a_k) * slope - b_k * slope_before, slope
            value, before = (x - a_k) * value - b_k * before, value
        x -= value / slope
        if abs(value / slope) <= (abs(x) + mpmath.sqrt(b[-1])) * mpf(10) ** (-mpmath.mp.dps * 3 // 4):
            return x, -mpmath.log(total)
    raise AssertionError(f"no node near {guess}")


def rule_error(rule, a, b, fixed=(), count=10):
    """The largest error of some nodes relative to the largest, and of their weights beyond a logarithm's rounding."""
    n, (a, b) = len(a), with_fixed_nodes(a, b, fixed)
    assert len(rule.nodes) == n and set(fixed) <= set(rule.nodes) and (np.diff(rule.nodes) > 0).all()
    errors = []
    for j in np.unique(np.r_[0, 1, n - 2, n - 1, np.linspace(0, n - 1, count)].clip(0, n - 1).astype(int)):
        x, log_weight = node_and_log_weight(a, b, rule.nodes[j])
        errors.append(abs(x - rule.nodes[j]) / abs(rule.nodes).max())
        errors.append(abs(log_weight - rule.log_weights[j]) - 2.3e-16 * abs(log_weight))
    return float(max(errors))


def rows_from_moments(moments):
    """Chebyshev's algorithm, at the working precision, of which it loses about three digits a row."""
    count = len(moments)
    now, before = [mpmath.mpf(m) for m in moments], [0] * count
    a, b = [now[1] / now[0]], [now[0]]
    for k in range(1, count // 2):
        new = [now[j + 1] - a[-1] * now[j] - b[-1] * before[j] if k <= j < count - k else 0 for j in range(count)]
        a.append(new[k + 1] / new[k] - now[k] / now[k - 1])
        b.append(new[k] / now[k - 1])
        before, now = now, new
    return a, b
