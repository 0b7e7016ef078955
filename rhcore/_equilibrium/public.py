"""The equilibrium measure as users see it."""

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import finite_array, real_number
from rhcore._equilibrium.conditions import single_equilibrium
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._errors import InputError
from rhcore._kernels import chebyshev
from rhcore._measure.weight import Weight, WeightLike, as_weight, measure_of
from rhcore._numeric import EPS, Array, quiet


class EquilibriumMeasure:
    """The probability measure that the zeros of degree n follow, on beta + alpha * [-1, 1].

    Attributes
    ----------
    support : (float, float)
    alpha, beta : float
    hard : (bool, bool)
        Whether each end is held at an end of the weight's support.
    error : float
        The estimated error of the ends, relative to alpha.
    weight_name : str
        The weight in a few words, as for a title.
    """

    def __init__(self, weight: Weight, equilibria: Equilibria) -> None:
        frame, self._weight, self._measures = equilibria.frame, weight, equilibria
        self.n = float(equilibria.degrees[0])
        self.alpha, self.beta = float(frame.alpha[0]), float(frame.origin + frame.middle[0])
        self.support = float(frame.origin + frame.left[0]), float(frame.origin + frame.right[0])
        self.hard, self.weight_name = frame.hard, measure_of(weight).name
        residual = equilibria.series.noise[0] / equilibria.twice_degree[0]
        from_noise = float(equilibria.endpoint_noise()[0])
        is_degenerate = from_noise > equilibria.twice_degree[0] ** (1 / 3) * residual  # the end is then a triple root
        self.error = float(np.cbrt(4 * residual)) if is_degenerate else 2 * EPS + from_noise

    @quiet
    def density(self, x: ArrayLike) -> Array:
        """The density at x: zero outside the support, and infinite at a hard edge."""
        x, equilibria = finite_array(x, "x"), self._measures
        gaps = np.array([x - self.support[0], self.support[1] - x]) / self.alpha
        result = np.zeros(x.shape)
        for side in (0, 1):
            here = (gaps[side] >= 0) & (gaps[side] <= gaps[1 - side])
            rate = equilibria.rate(side, -gaps[side][here][None])[0]
            root = np.sqrt(gaps[0][here] * gaps[1][here])
            result[here] = np.where(rate < 0, -rate / (np.pi * equilibria.twice_degree[0] * self.alpha * root), 0)
        return result[()]

    @quiet
    def g(self, z: ArrayLike) -> Array:
        """The integral of log(z - x) against the measure. On its cut, the limit from above."""
        t = (finite_array(z, "z", allow_complex=True) - self.beta) / self.alpha + 0j
        eta = np.arccosh(t)
        series = chebyshev.power_sum(self._measures.potential_terms[1][0], np.exp(-eta))
        return (np.log(self.alpha / 2) + eta + series / self._measures.twice_degree[0])[()]

    def __reduce__(self) -> tuple[object, ...]:
        return equilibrium_measure, (self._weight, self.n)

    def __repr__(self) -> str:
        return f"EquilibriumMeasure(n={self.n:g}, support=({self.support[0]:.6g}, {self.support[1]:.6g}))"


@quiet
def equilibrium_measure(weight: WeightLike, n: float) -> EquilibriumMeasure:
    """The minimiser of the logarithmic energy in the field Q / n, if it lives on one interval.

    At hard edges with exponents p and q, n + (p + q) / 2 stands for n and their factors are left out of Q.

    Examples
    --------
    >>> equilibrium_measure("exp(-x^2)", 50)
    EquilibriumMeasure(n=50, support=(-10, 10))
    """
    if not 1 <= (n := real_number(n, "n")) < np.inf:
        raise InputError(f"n must be finite and at least 1, not {n:g}")
    weight = as_weight(weight)
    return EquilibriumMeasure(weight, single_equilibrium(measure_of(weight).piece_for("an equilibrium measure"), n))
