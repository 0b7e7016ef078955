"""integrate: gives each part of a measure to the method that suits it, and judges the sum."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._arguments import Options
from rhcore._atoms.lattice import Lattice
from rhcore._atoms.point_masses import PointMasses
from rhcore._errors import AccuracyError, InputError, RangeError
from rhcore._formula.parser import as_formula
from rhcore._integration.densities import over_density
from rhcore._integration.gauss_rules import by_growing_rules
from rhcore._integration.integrand import Estimate, Integrand
from rhcore._integration.sums import over_lattice, over_points
from rhcore._measure.forms import Pair
from rhcore._measure.measure import Measure
from rhcore._measure.operators import refuse_parameters
from rhcore._measure.weight import Weight, WeightLike, measure_of
from rhcore._numeric import quiet
from rhcore._piece.piece import Piece

_DEFAULT_TOL = 1e-10
_LOG_HUGE = 300.0  # under a lower weight, an f that underflows leaves an integral below 1e-190


@dataclass(frozen=True, eq=False)
class Integral:
    """Unpacks as ``value, error``. Both have the shape of f's values, and the error is absolute.

    `n` is the number of nodes in the sum. f was evaluated at `evaluations` points, in so many `calls`.
    """

    value: Any
    error: Any
    n: int
    evaluations: int
    calls: int

    def __iter__(self) -> Iterator[Any]:
        return iter((self.value, self.error))

    def __getitem__(self, index: int) -> Any:
        return (self.value, self.error)[index]


@quiet
def integrate(
    f: Callable[[Any], Any] | str, weight: WeightLike, *, tol: float | None = _DEFAULT_TOL, support: Pair | None = None
) -> Integral:
    """The integral of f(x) w(x) dx and an estimate of its error. What does not converge is refused.

    A smooth f takes one Gauss rule of the weight, and any other is integrated on panels that adapt to it. Point masses
    are summed.

    Parameters
    ----------
    f : callable or formula
        Of an array or of one number. Its values may be real, complex or arrays.
    weight : Weight, formula, callable or scipy.stats distribution
    tol : float
        Relative to each value. If cancellation puts that out of reach, as for an integral that is 0, the error is as
        small as it can be made, and within tol times the integral of |f| w.
    support : (lo, hi), optional
        That of a formula or a function that stands for the weight.

    Examples
    --------
    >>> value, error = integrate(np.cos, "exp(-x^2)")
    >>> round(value, 12), error < 1e-10  # sqrt(pi) exp(-1/4)
    (1.380388447043, True)
    >>> round(integrate("abs(x - 1)", "exp(-x)", support=(0, np.inf)).value, 9)  # 2 / e
    0.735758882
    """
    f = as_formula(f, ())
    if isinstance(weight, Weight) and isinstance(f, str):
        refuse_parameters(f, "f", weight)
    tol, integrand = Options.checked(tol=tol).tol or _DEFAULT_TOL, Integrand(f)
    if support is not None:
        if isinstance(weight, Weight):
            raise InputError("a Weight brings its own support; give support= only with a formula or a function")
        weight = Weight(weight, support=support)
    parts = measure_of(weight).parts
    value, error, size, n, doubt = functools.reduce(Estimate.plus, [_over(integrand, part, tol) for part in parts])
    log_peak = max(map(_log_peak, parts))
    if log_peak > _LOG_HUGE and not np.log(tol * size.min()) > log_peak + math.log(math.ulp(0.0)):
        raise RangeError(
            "f is zero or underflows where the weight is so large that this may count; move the decay of f into the "
            "weight's formula"
        )
    if not np.isfinite(size).all():
        raise RangeError("the integral is outside the range of a double; scale the weight or f")
    if not (error <= tol * size).all():
        worst = int(np.argmax(np.nan_to_num(error - tol * size, nan=np.inf)))
        found = f"{value[worst]:.6g} with an estimated error of {error[worst]:.1e}"
        raise AccuracyError(f"the integral does not converge to tol={tol:g}; it stands at {found}: {doubt}")
    value, error = (array.reshape(integrand.shape) if integrand.shape else array.item() for array in (value, error))
    return Integral(value, error, n, integrand.evaluations, integrand.calls)


def _log_peak(part: Any) -> float:
    if isinstance(part, PointMasses) and not part.has_unit_mass:
        masses, log_unit = part.scaled_masses(slice(None))
        return float(log_unit + (0 if masses is None else np.log(masses.max())))
    return -float(part.survey.lowest) if isinstance(part, Piece) else 0.0


def _over(f: Integrand, part: Any, tol: float) -> Estimate:
    if isinstance(part, Piece):
        return over_density(f, part, tol)
    if isinstance(part, PointMasses):
        return over_points(f, part)
    found = over_lattice(f, part, tol) if isinstance(part, Lattice) else None
    return found or by_growing_rules(f, Measure(atoms=(part,)), tol)
