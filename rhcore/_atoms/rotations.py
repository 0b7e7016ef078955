"""Rows of a measure on finitely many points, by Gragg and Harrod's rotations, which are stable to the last row."""

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

import numpy as np

from rhcore._atoms.points import Discretisation, Points
from rhcore._errors import report_progress
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.stieltjes import add_points
from rhcore._numeric import EXTENDED, Array

STEPS_PER_SLICE = 4 * 10**6  # a few hundredths of a second, between which Ctrl-C is heard
_SPREAD_BITS = 128  # the spread is brought to between 1 and 2^this, so that a mass times its square stays in range
_MASS_DIGITS = 24  # more than any log mass fixes


def rotated_rows(points: Points, n: int, centre: float) -> JacobiMatrix:
    """In extended precision. A b_k beyond the range of a double comes out as zero or infinite."""
    order, top = np.argsort(-points.log_mass, kind="stable"), points.log_mass.max()
    power = (math.frexp(points.x[-1] / 2 - points.x[0] / 2)[1] // _SPREAD_BITS) * _SPREAD_BITS
    x, relative = np.ldexp(points.x - centre, -power)[order], (points.log_mass.astype(EXTENDED) - top)[order]
    a, b, count = np.zeros(n, EXTENDED), np.zeros(n, EXTENDED), STEPS_PER_SLICE // n + 1
    for first in range(0, len(x), count):
        add_points(x[first : first + count], relative[first : first + count], a, b)
        report_progress("discrete measure", min(1, (first + count) / len(x)))
    squares = np.ldexp(b.astype(float), 2 * power)
    squares[0] = 1
    return JacobiMatrix(centre, np.ldexp(a.astype(float), power), squares, top + np.log(b[0]), 0.0)


def extended_rows(discretisation: Discretisation, points: Points, n: int) -> JacobiMatrix:
    """`rotated_rows` for either set of points, or one derived from it, about the centre of the first."""
    known = discretisation.known_rows
    if points is discretisation.points and known is not None and len(known) == n:
        return known
    return rotated_rows(points, n, discretisation.points.centre)


def decimal_context(digits: int) -> Context:
    """With no limit on the range, and NaN in place of an exception, whatever the caller's own context is."""
    return Context(digits, "ROUND_HALF_EVEN", MIN_EMIN, MAX_EMAX, clamp=0, traps=[])


def decimal_logs(values: list[Decimal]) -> Array:
    """Their logarithms in extended precision."""
    with localcontext(decimal_context(_MASS_DIGITS)):
        return np.array([EXTENDED(str((+value).ln())) for value in values], EXTENDED)


def decimal_rows(points: Points, n: int, digits: int) -> tuple[list[Decimal], list[Decimal]]:
    """a and b, with b[0] the mass, to so many digits: for points that extended precision cannot tell apart.

    A point x of mass m borders the Jacobi matrix, and one rotation for each row makes it tridiagonal again. As in the
    kernel `add_points`, `cosine` and `sine` are squares, and `share` is the squared entry that is chased down.
    """
    order = np.argsort(-points.log_mass, kind="stable")
    leading = points.log_mass[order].astype(float)
    trailing = (points.log_mass[order] - leading).astype(float)
    zero, one = Decimal(0), Decimal(1)
    a, b = [zero] * n, [zero] * n
    with localcontext(decimal_context(_MASS_DIGITS)):
        masses = [(Decimal(p) + Decimal(q)).exp() for p, q in zip(leading.tolist(), trailing.tolist(), strict=True)]
    with localcontext(decimal_context(digits)):
        for i, (place, share) in enumerate(zip(points.x[order].tolist(), masses, strict=True)):
            x, cosine, sine, change = +Decimal(place), one, zero, zero
            for k in range(min(i + 1, n)):
                square, last_sine, last_change = b[k], sine, change
                total = square + share
                b[k] = cosine * total
                cosine, sine = (square / total, share / total) if total else (one, zero)
                change = sine * (a[k] - x) - cosine * change
                share = change * change / sine if sine else last_sine * square
                a[k] -= change - last_change
            report_progress("discrete measure", (i + 1) / len(masses))
    return a, b
