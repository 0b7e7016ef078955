"""Calls a user's integrand at the nodes of a rule."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._errors import InputError
from rhcore._numeric import Array, looks_rounded

Integrand = Callable[[Any], Any]  # of an array or of one number; it may return an array for each point
_GUARD_DIGITS, _DIGITS_OF_A_DOUBLE = 10, 15


def sample(f: Integrand, x: Array) -> Array:
    """The values of a user's function, vectorised or not, with the points along the first axis."""
    if not callable(f):
        raise InputError(f"f must be a function of x, not {type(f).__name__}")
    values: Array | None
    try:
        returned = f(x.copy())
        values = np.asarray(returned)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.shape[:1] != x.shape or (values.ndim > 1 and len(x) in values.shape[1:]):
        returned = [f(point) for point in x.tolist()]
        values = None
    if (masked := _first_masked(returned)) is not None:
        raise InputError(f"f is masked at the node {x[masked]:.17g}; fill the masked values, or cut the support")
    if values is None:
        values = np.array(returned)
    if values.dtype.kind in "mM":
        raise InputError("f must return numbers, not dates, durations or NaT; divide durations by their unit")
    if values.dtype.kind not in "biufc":
        raise InputError("f must return numbers")
    if not np.isfinite(values).all():
        raise InputError(f"f is not finite at the node {x[np.nonzero(~np.isfinite(values))[0][0]]:.17g}")
    return values


def _first_masked(values: object) -> int | None:
    """The first index along the first axis with a masked entry. Whoever has a masked array has imported numpy.ma."""
    if (ma := sys.modules.get("numpy.ma")) is None:
        return None
    if isinstance(values, ma.MaskedArray):
        return int(np.nonzero(np.atleast_1d(ma.getmaskarray(values)))[0][0]) if ma.is_masked(values) else None
    if isinstance(values, list | tuple):
        return next((j for j, value in enumerate(values) if _first_masked(value) is not None), None)
    return None


def sum_to_digits(f: Integrand, nodes: Array, weights: Array, digits: int) -> Any:
    import mpmath

    if not callable(f):
        raise InputError(f"f must be a function of x, not {type(f).__name__}")

    def value_at(x: Any) -> Array:
        try:
            values = np.asarray(f(x), object)
        except TypeError as error:
            raise InputError(f"f must take mpmath's numbers, as mpmath.cos does, and raised {error!r:.60}") from error
        if digits > _DIGITS_OF_A_DOUBLE and any(
            isinstance(each, float) and looks_rounded(each) for each in values.flat
        ):
            raise InputError("f returns doubles, which have 16 digits; let it use mpmath, as in mpmath.cos")
        return values

    with mpmath.workdps(digits + _GUARD_DIGITS):
        total = sum((value_at(x) * w for x, w in zip(nodes, weights, strict=True)), mpmath.mpf(0))
    if not all(map(mpmath.isfinite, np.ravel(total))):
        raise InputError("f is not finite at a node")
    return total
