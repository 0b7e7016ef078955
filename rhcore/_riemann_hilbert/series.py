"""The series solver, which needs no linear solve.

S is the solution of the lensed problem (Trogdon and Olver, section 3.1), and N the outer parametrix. In place of the
paper's trivial local parametrix, take one that has all the jumps of S in a disc about each end. With R = S N^-1 outside
the discs and R = S P^-1 inside, only the two circles then have a jump that is not negligible (`require_cut_lens`).

Everything is real in the eigenbasis of N. With E = [[1, 1], [i, -i]] and nu^4 = (t - 1) / (t + 1),

    N = E diag(nu, 1 / nu) E^-1,        P = E diag(nu, 1 / nu) Psi exp(zeta sigma3),        zeta = phi / 2.

For u > 0, the first column of Psi is

    Airy, at a soft edge:      sqrt(pi) (-z^(-1/4) Ai'(z), z^(1/4) Ai(z)),    z = (3 zeta / 2)^(2/3);
    Bessel, at a hard edge:    sqrt(pi z / 2) (I_p'(z), I_p(z)),              z = -zeta, with p the exponent.

The second column is made likewise from the solution of Airy's or Bessel's equation that goes like exp(zeta). On the
circle both columns have asymptotic series in 1 / zeta, with coefficients u_k for the function and v_k for its
derivative, and u_0 = v_0 = 1. Write u_even for the sum of u_k zeta^-k over even k, and so on. Then

    Psi exp(zeta sigma3) = [[v_even - v_odd, -i (v_even + v_odd)], [u_even - u_odd, i (u_even + u_odd)]] / 2,

which tends to E^-1, so that P tends to N. Each row y of R E has y_inside = y_outside J^-1, with

    J^-1 = [[u_even, nu^2 v_odd], [u_odd / nu^2, v_even]].

This is single-valued. So y_outside is its value at infinity plus a pole series at each end, and the kernel finds the
series for which y_outside J^-1 has no pole left. The rows of R E are (1, 1) and i (1, -1) at infinity, and the factor i
is left out. The left end is the right end of Q(-x), where nu becomes 1 / nu, so its two entries change places.
"""

from dataclasses import dataclass

import numpy as np

from rhcore._equilibrium.conditions import require_cut_lens
from rhcore._equilibrium.endpoints import solve_equilibria
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._equilibrium.guess import first_guess
from rhcore._errors import first_that_applies
from rhcore._kernels import chebyshev, series
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import NEITHER, Sides
from rhcore._riemann_hilbert.coefficients import Coefficients, coefficients
from rhcore._riemann_hilbert.discs import Circle, circle_about, no_disc

_LARGEST_ERROR, _LARGEST_ROW_ERROR = 1e-13, 5e-15  # a larger one shows a singularity that is close to a circle
# Degrees this close in log n are samples of rows that oscillate, several to a period; one in ten is verified.
_CLOSE_DEGREES, _DENSE_SAMPLES = 0.004, 10
# A hard edge's disc grows with its exponent squared, and a large one leaves a soft edge just inside the end.
_LARGE_EXPONENT, _SOFT_FIRST = 12.0, 120.0


@dataclass(frozen=True, eq=False, repr=False)
class Disc(Circle):
    """A circle, with the first row y of R E as series in s = u / radius, in its own end's order of entries.

    Each array is [degree, entry, k]. The poles are the coefficients of s^-k that this end adds to the row outside the
    circles, and `first_inside` holds those of s^k for the whole row inside this one.
    """

    first_poles: Array
    first_inside: Array

    def poles_at(self, u: Array) -> list[Array]:
        """Both entries of the first row's pole series. This and what follows are for the first degree."""
        return [chebyshev.power_sum(entry, self.radius[0] / u) for entry in self.first_poles[0]]

    def row_inside(self, u: Array) -> list[Array]:
        return [chebyshev.power_sum(entry, u / self.radius[0]) for entry in self.first_inside[0]]

    @property
    def reduced_zeta(self) -> Array:
        """The Taylor series of zeta / s^(1/2) at a hard edge, or of zeta / s^(3/2) at a soft one. It has no zero."""
        return self.zeta[0] if self.is_hard else self.zeta[0, 1:]


@dataclass(frozen=True, eq=False, repr=False)
class SeriesSolution:
    """R for each degree of the equilibria, with its error[degree].

    `moments` are R1 and R2 of R = I + R1 / t + R2 / t^2 + ..., as [degree, 2, 2].
    """

    equilibria: Equilibria
    left: Disc
    right: Disc
    moments: tuple[Array, Array]
    error: Array

    def discs_from(self, side: int) -> tuple[Disc, Disc]:
        """The near one and the far one."""
        return (self.right, self.left) if side else (self.left, self.right)

    def coefficients(self) -> Coefficients:
        return coefficients(self.equilibria, *self.moments, self.error)

    def row_outside(self, side: int, u: Array) -> tuple[Array, Array]:
        """The first row of R E outside the discs, for the first degree, as this side orders its entries."""
        near, far = self.discs_from(side)
        own, other = near.poles_at(u), far.poles_at(-2 - u)
        return 1 + (own[0] + other[1]), 1 + (own[1] + other[0])


def solve_by_series(equilibria: Equilibria, rows_only: bool = False) -> SeriesSolution:
    """The rows see R only from afar, where an error on a circle is damped by its radius."""
    left, right = circle_about(equilibria, 0, rows_only), circle_about(equilibria, 1, rows_only)
    degrees = equilibria.degrees
    is_dense = len(degrees) > 1 and np.ptp(np.log(degrees)) < _CLOSE_DEGREES * len(degrees)
    if is_dense:
        verified = slice(None, None, _DENSE_SAMPLES)
        require_cut_lens(equilibria[verified], (left.radius[verified], right.radius[verified]))
    else:
        require_cut_lens(equilibria, (left.radius, right.radius))
    left_rows, right_rows, moments, error = series.solve(left, right, rows_only)
    if not error.max() < (_LARGEST_ROW_ERROR if rows_only else _LARGEST_ERROR):
        raise no_disc(equilibria)
    discs = Disc(**vars(left), **left_rows), Disc(**vars(right), **right_rows)
    return SeriesSolution(equilibria, *discs, moments, error)


def edge_choices(piece: Piece) -> list[Sides]:
    """Which ends to keep soft, in the order to try."""
    largest, (p, q) = max(piece.exponents), piece.exponents
    choices = [NEITHER, (p > _LARGE_EXPONENT, q > _LARGE_EXPONENT)]
    return choices[:1] if largest <= _LARGE_EXPONENT else choices if largest < _SOFT_FIRST else choices[::-1]


def series_at(piece: Piece, n: float) -> SeriesSolution:
    """The solution at one degree, with a series fit for nodes and polynomial values."""
    degrees = np.array([float(n)])

    def attempt(soft: Sides) -> SeriesSolution:
        return solve_by_series(solve_equilibria(piece, degrees, first_guess(piece, degrees, soft=soft), soft=soft))

    return first_that_applies(attempt, edge_choices(piece))
