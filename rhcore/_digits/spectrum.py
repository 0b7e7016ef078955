"""The nodes of multiprecision rows by Newton's method from those in doubles, and their weights.

With the monic pi_k and h = b_0 ... b_{n-1}, the weight of the zero x of pi_n is h / (pi_{n-1}(x) pi_n'(x)).
"""

import math
from typing import NamedTuple

import numpy as np

from rhcore._digits.arithmetic import acb_poly, arb, arb_poly, arf, ctx, middle, precision, root, vector
from rhcore._digits.rows import Rows
from rhcore._errors import AccuracyError, RangeError, report_progress
from rhcore._jacobi.spectrum import spectrum
from rhcore._numeric import Array

_SPARE_STEPS = 6  # beyond one for each doubling of the digits
_BITS_PER_DEGREE = 4  # that a polynomial's coefficients lose, and twice as many if that was not enough
_ROOT_TRIALS = 4


class Nodes(NamedTuple):
    """`gaps` are the distances to the nearest other node, and `error` is Newton's last step relative to those."""

    x: Array
    weights: Array
    gaps: Array
    error: arf


def nodes_of(rows: Rows, tolerance: arf, start: Array | None = None) -> Nodes | None:
    """None if the precision cannot tell the nodes apart."""
    a, b = rows
    if len(a) == 1:
        return Nodes(a.copy(), b.copy(), vector([abs(a[0]) or arf(1)]), arf(0))
    for guess in (lambda: start, lambda: _in_doubles(rows), lambda: _isolated(rows)):
        if (x := guess()) is not None and (found := _by_newton(rows, x, tolerance)):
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


def _by_newton(rows: Rows, x: Array, tolerance: arf) -> Nodes | None:
    """Each step must stay well within the gap, so that no two nodes can end at one zero."""
    a, b = rows
    for step in range(steps := int(math.log2(ctx.prec)) + _SPARE_STEPS):
        spaces = np.diff(x)
        if not all(space > 0 for space in spaces):
            return None
        gaps = np.minimum(np.append(spaces[:1], spaces), np.append(spaces, spaces[-1:]))
        now, before, slope, slope_before = x - a[0], x * 0 + 1, x * 0 + 1, x * 0
        for k in range(1, len(a)):
            report_progress(f"nodes, step {step + 1}", k / len(a))
            shifted = x - a[k]
            slope, slope_before = shifted * slope - slope_before * b[k] + now, slope
            now, before = shifted * now - before * b[k], now
        moves = now / slope
        shares = abs(moves) / gaps
        if not all(share < 0.25 for share in shares):
            return None
        if shares.max() <= tolerance or step == steps - 1:
            return Nodes(x - moves, np.prod(b) / (before * slope), gaps, shares.max())
        x = x - moves
    return None
