"""polynomial: one degree at many points."""

from numpy.typing import ArrayLike

from rhcore._arguments import Options, finite_array, one_of, whole_number
from rhcore._measure.forms import Count, Pair
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import WeightLike, measure_of
from rhcore._numeric import Array, quiet
from rhcore._plan.executor import polynomial_values
from rhcore._polynomials.scaled import KINDS, checked_order
from rhcore._polynomials.values import Wanted


@quiet
def polynomial(
    weight: WeightLike,
    n: Count,
    x: ArrayLike,
    *,
    support: Pair | None = None,
    kind: str = "orthonormal",
    derivative: int = 0,
    method: str = "auto",
) -> Array:
    """The weight's orthogonal polynomial of degree n, or a derivative of it, at real or complex x.

    For an analytic weight the cost of a point does not grow with n. Rounding x moves the value by about
    n times the precision, relative to its size nearby, and the error is of that order.

    Parameters
    ----------
    kind : "orthonormal", "monic" or "function"
        "function" is p_n sqrt(w), which stays bounded; it is zero outside the support.

    Examples
    --------
    >>> polynomial("exp(-x^2)", 2, [0.0, 1.0], kind="monic").round(12)
    array([-0.5,  0.5])
    """
    n, kind, options = whole_number(n, "n", 0), one_of(kind, "kind", KINDS), Options.checked(method)
    order, points = checked_order(whole_number(derivative, "derivative", 0)), finite_array(x, "x", allow_complex=True)
    measure = measure_of(on_support(weight, support))
    if kind == "function":
        measure.piece_for("kind='function'")
    return polynomial_values(measure, n, points.ravel(), Wanted(kind, order), options).reshape(points.shape)[()]
