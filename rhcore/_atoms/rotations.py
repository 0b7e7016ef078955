"""Rows of a measure on finitely many points, by Gragg and Harrod's rotations, which are stable to the last row."""

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

import numpy as np

from rhcore._atoms.points import Discretisation, Points
from rhcore._errors import AccuracyError, report_progress
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.atoms import LEVEL_BITS, Rotations
from rhcore._numeric import EPS, EXTENDED, LOG_2, Array, log_of_power_of_two

_STEPS_PER_SLICE = 4 * 10**6  # a few hundredths of a second, between which Ctrl-C is heard
_POINTS_IN_FLIGHT = 32  # at most, in the kernel; a slice is a multiple of this
_SPREAD_BITS = 200  # the spread is brought to 2^this, so that a small mass times a small gap squared stays in range
_LIGHTEST_BITS = 600  # a mass below 2^-this of the heaviest gets a separate exponent
_SMALLEST_SQUARE = 2.0**-300  # of a b_k in those units. Its product with the lightest mass is still in range
_DEEPEST_LEVEL = 1e12  # beyond this, the logarithm of a mass has no digits left after the point
PAIR_DIGITS = 33  # enough to hold a double-double number
_MASS_DIGITS = 24  # more than any log mass fixes


class RunningRows:
    """The n rows of some points, about a centre, worked out in double-double. Lighter points may be added later."""

    def __init__(self, points: Points, n: int, centre: float) -> None:
        self._kernel, self._n, self._centre, self._top = Rotations(n), n, centre, points.log_mass.max()
        self._power = math.frexp(abs(points.x - centre).max())[1] - _SPREAD_BITS
        self.add(points)

    def add(self, points: Points) -> None:
        x = np.ldexp([points.x - self._centre, points.low_parts], -self._power)
        table = np.column_stack([*x, *_split_masses(points.log_mass.astype(EXTENDED) - self._top)])
        table = table[np.argsort(-points.log_mass, kind="stable")]
        count = (_STEPS_PER_SLICE // self._n // _POINTS_IN_FLIGHT + 1) * _POINTS_IN_FLIGHT
        for first in range(0, len(table), count):
            self._kernel.add(table[first : first + count])
            report_progress("discrete measure", min(1, (first + count) / len(table)))

    def rows(self, unit_bits: int = 0) -> JacobiMatrix:
        """With x in units of 2^unit_bits. A b_k beyond the range of a double comes out as zero or infinite.

        The error is that of cancellation on the diagonal. Where the points span many decades it need not depend on the
        masses, so moving those may not show it. Nor would it show underflow, for which the error is 1.
        """
        (a, _, b, low_b, largest_terms), power = self._kernel.rows(), self._power - unit_bits
        squares, log_mass = np.ldexp(b, 2 * power), self._top + np.log(EXTENDED(b[0]) + low_b[0])
        squares[0], b[0] = 1, b[1] if len(b) > 1 else np.inf
        error = float(np.fmin(1, EPS**2 * largest_terms / (abs(a) + np.sqrt(b))).max())
        error = error if b.min() > _SMALLEST_SQUARE else 1.0
        return JacobiMatrix(math.ldexp(self._centre, -unit_bits), np.ldexp(a, power), squares, log_mass, error)

    def decimals(self) -> tuple[list[Decimal], list[Decimal]]:
        """a, measured from 0, and b, with b[0] the mass, in the current context."""
        if self.rows().error > EPS:
            raise AccuracyError("the points span too many decades for double-double")
        a, b = (
            [Decimal(p) + Decimal(q) for p, q in part.T.tolist()] for part in self._kernel.rows()[:4].reshape(2, 2, -1)
        )
        unit, top = Decimal(2) ** self._power, Decimal(float(self._top)) + Decimal(float(self._top - float(self._top)))
        return [Decimal(self._centre) + unit * value for value in a], [b[0] * top.exp()] + [unit**2 * v for v in b[1:]]


def rotated_rows(points: Points, n: int, centre: float) -> JacobiMatrix:
    return RunningRows(points, n, centre).rows()


def _split_masses(logs: Array) -> tuple[Array, Array, Array]:
    """high, low and level, with exp(logs) = (high + low) 2^(-LEVEL_BITS level)."""
    level = np.ceil((-logs.astype(float) / float(LOG_2) - _LIGHTEST_BITS) / LEVEL_BITS).clip(0, _DEEPEST_LEVEL)
    masses = np.where(level < _DEEPEST_LEVEL, np.exp(logs + log_of_power_of_two(level * LEVEL_BITS)), 0)
    high = masses.astype(float)
    return high, (masses - high).astype(float), level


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
    """a and b, with b[0] the mass, to so many digits: for points or nodes that doubles cannot tell apart.

    A point x of mass m borders the Jacobi matrix, and one rotation for each row makes it tridiagonal again. As in the
    kernel `add_points`, `cosine` and `sine` are squares, and `share` is the squared entry that is chased down. That
    kernel does the work if its digits are enough.
    """
    if digits <= PAIR_DIGITS:
        with localcontext(decimal_context(digits)):
            return RunningRows(points, n, points.centre).decimals()
    order = np.argsort(-points.log_mass, kind="stable")
    leading = points.log_mass[order].astype(float)
    trailing = (points.log_mass[order] - leading).astype(float)
    places = zip(points.x[order].tolist(), points.low_parts[order].tolist(), strict=True)
    zero, one = Decimal(0), Decimal(1)
    a, b = [zero] * n, [zero] * n
    with localcontext(decimal_context(_MASS_DIGITS)):
        masses = [(Decimal(p) + Decimal(q)).exp() for p, q in zip(leading.tolist(), trailing.tolist(), strict=True)]
    with localcontext(decimal_context(digits)):
        for i, ((high, low), share) in enumerate(zip(places, masses, strict=True)):
            x, cosine, sine, change = Decimal(high) + Decimal(low), one, zero, zero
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
