"""The trees of NumPy's and SciPy's polynomials, each in its own basis: monomials would cancel."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._errors import InputError
from rhcore._numeric import Array
from rhcore._piece.symbolic.expression import ONE, ZERO, Node, X, combine, horner, number, shift

# P[k+1] = ((A t + B) P[k] - C P[k-1]) / D, as (A, B, C, D).
_Recurrence = Callable[[int], tuple[int, int, int, int]]
_RECURRENCES: dict[str, _Recurrence] = {
    "Polynomial": lambda k: (1, 0, 0, 1),
    "Chebyshev": lambda k: (2 if k else 1, 0, 1, 1),
    "Legendre": lambda k: (2 * k + 1, 0, k, k + 1),
    "Laguerre": lambda k: (-1, 2 * k + 1, k, k + 1),
    "Hermite": lambda k: (2, 0, 2 * k, 1),
    "HermiteE": lambda k: (1, 0, k, 1),
}


def polynomial_tree(given: Any) -> Node | None:
    """None if it is no polynomial, or one in a basis that is not known, which can still be called."""
    if not isinstance(given, np.poly1d) and not hasattr(given, "mapparms"):
        return None
    if not np.isrealobj(given.coef) or not np.isfinite(np.asarray(given.coef, float)).all():
        raise InputError("a polynomial's coefficients must be real and finite")
    coefficients = np.asarray(given.coef, float)
    if isinstance(given, np.poly1d):
        return _from_roots(given) if vars(given).get("_eval_func") else horner(coefficients[::-1], X)
    if (recurrence := recurrence_of(given)) is _RECURRENCES["Polynomial"]:
        return horner(coefficients, _window_variable(given))
    return _clenshaw(coefficients, recurrence, _window_variable(given)) if recurrence else None


def recurrence_of(series: Any) -> _Recurrence | None:
    return next((_RECURRENCES[kind.__name__] for kind in type(series).__mro__ if kind.__name__ in _RECURRENCES), None)


def _window_variable(series: Any) -> Node:
    """Taken from the domain's ends themselves, as the offset and scale that NumPy derives are rounded."""
    (lo, hi), (first, last) = (map(number, np.asarray(pair, float)) for pair in (series.domain, series.window))
    if not np.isfinite(series.mapparms()).all():
        raise InputError("a polynomial's domain and window must be finite, and its domain must not be a point")
    return X if np.array_equal(series.domain, series.window) else first + (last - first) / (hi - lo) * shift(lo.value)


def _clenshaw(coefficients: Array, recurrence: _Recurrence, t: Node) -> Node:
    """y[k] = c[k] + (A t + B) / D y[k+1] - (C / D)[k+1] y[k+2], and the sum is y[0]."""
    last = before = ZERO
    for k in reversed(range(len(coefficients))):
        slope, constant, _, divisor = map(number, recurrence(k))
        _, _, next_back, next_divisor = map(number, recurrence(k + 1))
        step = (slope / divisor * t + constant / divisor) * last - next_back / next_divisor * before
        last, before = step + number(coefficients[k]), last
    return last


def _from_roots(polynomial: Any) -> Node | None:
    """SciPy's orthopoly1d keeps its roots, which are accurate, beside its monomials, which are not."""
    roots = np.asarray(polynomial.weights)[:, 0].real
    if len(roots) != polynomial.order:
        return None
    return number(polynomial.coef[0]) * combine(Node.__mul__, [shift(float(root)) for root in roots], ONE)
