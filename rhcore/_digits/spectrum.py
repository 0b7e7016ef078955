"""The nodes of multiprecision rows by Newton's method from those in doubles, and their weights.

With the monic pi_k and h = b_0 ... b_{n-1}, the weight of the zero x of pi_n is h / (pi_{n-1}(x) pi_n'(x)).
"""

import math
from typing import NamedTuple

import numpy as np

from rhcore._digits.arithmetic import acb_poly, arb, arb_poly, arf, ctx, log_size, middle, precision, root, vector
from rhcore._digits.rows import Rows
from rhcore._errors import AccuracyError, RangeError, report_progress
from rhcore._jacobi.spectrum import spectrum
from rhcore._numeric import EPS, Array

_SPARE_STEPS = 6  # beyond one for each doubling of the digits
_BITS_PER_DEGREE = 4  # that a polynomial's coefficients lose, and twice as many if that was not enough
_ROOT_TRIALS = 4
_MOST_CROWDED = 2.0**48  # a node over its gap, up to which two doubles give that gap to a rounding


class Nodes(NamedTuple):
    """`gaps` are the distances to the nearest other node. Newton's method has left `error` of those."""

    x: Array
    weights: Array
    gaps: Array
    error: arf


def nodes_of(rows: Rows, tolerance: arf, start: Array | None = None) -> Nodes | None:
    """None if the precision cannot tell the nodes apart."""
    a, b = rows
    if len(a) == 1:
        return Nodes(a.copy(), b.copy(), vector([abs(a[0]) or arf(1)]), arf(0))
    for guess, miss in (lambda: start, 0.0), (lambda: _in_doubles(rows), EPS), (lambda: _isolated(rows), 0.0):
        if (x := guess()) is not None and (found := _by_newton(rows, x, arf(miss), tolerance)):
            return found
    return None


def _in_doubles(rows: Rows) -> Array | None:
    (a, b), unit = rows, root(rows[1][1])
    try:
        found = spectrum(((a - a[0]) / unit).astype(float), np.append(1, (b[1:] / b[1]).astype(float)), 1)
    except (AccuracyError, RangeError):
        return None
    return vector(map(arf, found.nodes.tolist())) * unit + a[0]


def _isolated(rows: Rows) -> Array | None:
    """By FLINT's root finder, for nodes that doubles cannot tell apart or cannot hold."""
    for trial in range(_ROOT_TRIALS):
        with precision(bits := (ctx.prec + _BITS_PER_DEGREE * len(rows[0])) << trial):
            now, before = arb_poly([1]), arb_poly([])
            for a, b in zip(*rows, strict=True):
                now, before = arb_poly([-arb(a), 1]) * now - before * arb(b), now
            try:
                roots = acb_poly([each.mid() for each in now.coeffs()]).roots(arb(2) ** -(bits // 2), 4 * bits)
            except ValueError:
                continue
            return vector(sorted(middle(each.real) for each in roots))
    return None


def _by_newton(rows: Rows, x: Array, miss: arf, tolerance: arf) -> Nodes | None:
    """From nodes that are off by `miss` of their gaps at least.

    Each step must stay well within the gap, so that no two nodes can end at one zero. With the bend
    c = pi_n'' / 2 pi_n', a step d = pi_n / pi_n' is lengthened by c d^2, and the weight follows it to first order. If c
    has the relative error e, that leaves d^2 (d + e) in the node and d (d + e) in the weight.
    """
    bend_error = arf(EPS)
    for step in range(steps := int(math.log2(ctx.prec)) + _SPARE_STEPS):
        spaces = np.diff(x)
        if not all(space > 0 for space in spaces):
            return None
        gaps = np.minimum(np.append(spaces[:1], spaces), np.append(spaces, spaces[-1:]))
        reach = miss * miss * (miss + bend_error)
        idle_bits = max(int((log_size(reach) - log_size(tolerance)) / math.log(2)), 0) if reach else 0
        with precision(ctx.prec - idle_bits):
            now, before, slope, slope_before = _last_polynomials(rows, x, f"nodes, step {step + 1}")
        moves = now / slope
        shares = abs(moves) / gaps
        if not all(share < 0.25 for share in shares):
            return None
        bends, bend_error = _bends(x, gaps)
        moves, share = moves + bends * moves * moves, shares.max()
        x, error = x - moves, share * (share + bend_error)
        if (error <= tolerance and not idle_bits) or step == steps - 1:
            weights = np.prod(rows[1]) / ((before - moves * slope_before) * slope * (1 - 2 * bends * moves))
            return Nodes(x, weights, gaps, error)
        miss = share * error
    return None


def _last_polynomials(rows: Rows, x: Array, stage: str) -> tuple[Array, Array, Array, Array]:
    """pi_n, pi_{n-1} and their derivatives."""
    a, b = (column * 1 for column in rows)  # rounded, since long factors are slow
    now, before, slope, slope_before = x - a[0], x * 0 + 1, x * 0 + 1, x * 0
    for k in range(1, len(a)):
        report_progress(stage, k / len(a))
        shifted = x - a[k]
        slope, slope_before = shifted * slope - slope_before * b[k] + now, slope
        now, before = shifted * now - before * b[k], now
    return now, before, slope, slope_before


def _bends(x: Array, gaps: Array) -> tuple[Array, arf]:
    """The sums of 1 / (x_j - x_k) over k != j, in doubles, and their error. They are 0 if doubles cannot give them."""
    unit = gaps.min()
    scaled = (x - x[np.argmin(gaps)]) / unit
    if not abs(scaled).max() < _MOST_CROWDED:
        return x * 0, arf(1)
    high = scaled.astype(float)
    low = (scaled - vector(map(arf, high.tolist()))).astype(float)
    sums = []
    for j in range(len(x)):
        distances = (high[j] - high) + (low[j] - low)
        distances[j] = math.inf
        sums.append(arf(float((1 / distances).sum())))
    return vector(sums) / unit, arf(EPS)
