"""The equilibrium measure as users see it."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import finite_array, real_number
from rhcore._equilibrium.bands.solve import solve_bands
from rhcore._equilibrium.conditions import single_equilibrium
from rhcore._equilibrium.shapes import OneInterval, SeveralIntervals
from rhcore._equilibrium.violation import violation
from rhcore._errors import InputError, MethodError
from rhcore._measure.forms import Pair
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import Weight, WeightLike, as_weight, measure_of
from rhcore._numeric import Array, quiet
from rhcore._piece.piece import Piece

_FAINT_VIOLATION = 1e-6  # of a rate or of phi; it stands if the gap or band that it calls for cannot be resolved


class EquilibriumMeasure:
    """The probability measure that the zeros of degree n follow, on one or more intervals in beta + alpha * [-1, 1].

    Attributes
    ----------
    intervals : tuple of (float, float)
        The intervals on which it lives, ascending.
    masses : tuple of float
        The share of each.
    support : (float, float)
        Their hull.
    alpha, beta : float
        The half-length and the middle of the hull.
    hard : (bool, bool)
        Whether each end of the hull is held where the weight ends or jumps.
    error : float
        The estimated error of the intervals' ends, relative to alpha.
    weight_name : str
        The weight in a few words, as for a title.
    """

    def __init__(self, weight: Weight, n: float, shape: OneInterval | SeveralIntervals) -> None:
        self._weight, self._shape, self.n, self.weight_name = weight, shape, float(n), measure_of(weight).name
        self.intervals, self.masses, self.error = shape.intervals, shape.masses, shape.error
        self.support = shape.intervals[0][0], shape.intervals[-1][1]
        self.alpha, self.beta, self.hard = shape.alpha, shape.beta, shape.hard

    @quiet
    def density(self, x: ArrayLike) -> Array:
        """The density at x: zero outside the intervals, and infinite at a hard edge."""
        return self._shape.density(finite_array(x, "x"))[()]

    @quiet
    def g(self, z: ArrayLike) -> Array:
        """The integral of log(z - x) against the measure. On its cut, the limit from above."""
        return self._shape.g(finite_array(z, "z", allow_complex=True))[()]

    def __reduce__(self) -> tuple[object, ...]:
        return equilibrium_measure, (self._weight, self.n)

    def __repr__(self) -> str:
        count = f", {len(self.intervals)} intervals" if len(self.intervals) > 1 else ""
        return f"EquilibriumMeasure(n={self.n:g}, support=({self.support[0]:.6g}, {self.support[1]:.6g}){count})"


@quiet
def equilibrium_measure(weight: WeightLike, n: float, *, support: Pair | None = None) -> EquilibriumMeasure:
    """The minimiser of the logarithmic energy in the field Q / n. Q must be analytic on each of its intervals.

    At hard edges with exponents p, q, ..., n + (p + q + ...) / 2 stands for n and their factors are left out of Q.

    Examples
    --------
    >>> equilibrium_measure("exp(-x^2)", 50)
    EquilibriumMeasure(n=50, support=(-10, 10))
    >>> measure = equilibrium_measure("exp(-x^4 + 10*x^2)", 16)
    >>> np.round(measure.intervals, 12).tolist(), np.round(measure.masses, 12).tolist()
    ([[-3.0, -1.0], [1.0, 3.0]], [0.5, 0.5])
    """
    if not 1 <= (n := real_number(n, "n")) < np.inf:
        raise InputError(f"n must be finite and at least 1, not {n:g}")
    weight = as_weight(on_support(weight, support))
    return EquilibriumMeasure(weight, n, _shape_of(measure_of(weight).piece_for("an equilibrium measure"), n))


def _shape_of(piece: Piece, n: float) -> OneInterval | SeveralIntervals:
    """One interval is tried first, as it is usual and far quicker."""
    try:
        single = single_equilibrium(piece, n)
    except MethodError:
        single = None
    if single is None or (excess := violation(single)) > _FAINT_VIOLATION:
        return SeveralIntervals(solve_bands(piece, n))
    if excess:
        with suppress(MethodError):
            if len((several := SeveralIntervals(solve_bands(piece, n))).intervals) > 1:
                return several
    return OneInterval(single)
