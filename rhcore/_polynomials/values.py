"""polynomial: one degree at many points."""

from typing import Any

import numpy as np

from rhcore._arguments import Options, finite_array, one_of, require_memory, whole_number
from rhcore._errors import MethodError
from rhcore._numeric import Array, quiet
from rhcore._polynomials.asymptotic import AsymptoticPolynomial
from rhcore._polynomials.scaled import KINDS, Scaled, checked_order, log_root_weight, times_root_weight
from rhcore._polynomials.sums import Family
from rhcore._recurrence.plan import refused, require_solver
from rhcore._riemann_hilbert.series import series_at
from rhcore._threads import run_tasks
from rhcore._weight.density import Density
from rhcore._weight.weight import density_in, measure_of

RECURRENCE_ALONE = 256
_POINTS_PER_TASK = 2**13


@quiet
def polynomial(
    weight: Any, n: int, x: Any, *, kind: str = "orthonormal", derivative: int = 0, method: str = "auto"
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
    measure = density_in(weight, "kind='function'") if kind == "function" else measure_of(weight)
    require_solver(measure, options)
    if isinstance(measure, Density) and (method == "series" or (method == "auto" and n > RECURRENCE_ALONE)):
        try:
            return _by_series(measure, n, points.ravel(), kind, order).reshape(points.shape)[()]
        except MethodError as error:
            if method == "series":
                raise refused(method, error) from None
    require_memory(8 * n, "no Riemann-Hilbert solver applies here, so ask for a lower degree")
    family, unit = Family.of(measure, n + 1, options), np.append(np.zeros(n), 1)
    weighted_by = measure if kind == "function" and isinstance(measure, Density) else None
    values = family.sum(unit, points.ravel(), order, weighted_by, family.log_norms[n] if kind == "monic" else 0.0)
    return values.reshape(points.shape)[()]


def _by_series(density: Density, n: int, x: Array, kind: str, order: int) -> Array:
    density.survey.require_moments(n + 1)
    asymptotic = AsymptoticPolynomial(series_at(density, n))

    def evaluate(at: Array) -> Array:
        if order:
            derivatives, log_scale = asymptotic.derivatives(at, order)
            mantissa = times_root_weight(density, at, derivatives) if kind == "function" else derivatives[order]
            values, included = Scaled(mantissa, log_scale), np.zeros(len(at), bool)
        else:
            values, included = asymptotic.values(at, weighted=kind == "function")
        if kind == "function" and not included.all():
            rest = np.zeros(len(at), at.dtype)
            rest[~included] = log_root_weight(density, at[~included])
            values = values.times_exp(rest)
        return values.times_exp(asymptotic.log_norm if kind == "monic" else 0.0).value()

    parts = np.array_split(x, len(x) * (1 + 8 * order) // _POINTS_PER_TASK + 1)
    return np.concatenate(run_tasks(evaluate, parts, 1))
