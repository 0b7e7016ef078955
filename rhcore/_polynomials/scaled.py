"""Numbers held as mantissa * exp(log_scale), so that only a final value can overflow."""

import contextlib
from dataclasses import dataclass
from math import comb, factorial

import numpy as np

from rhcore._errors import InputError, MethodError, RangeError
from rhcore._kernels import polynomials
from rhcore._numeric import EXTENDED, Array, Real, split_exponential
from rhcore._piece.piece import Piece

KINDS = ("orthonormal", "monic", "function")


@dataclass(frozen=True, eq=False, repr=False)
class Scaled:
    mantissa: Array
    log_scale: Array

    def times_exp(self, logarithm: Array | Real) -> "Scaled":
        return Scaled(self.mantissa, self.log_scale + logarithm)

    def value(self) -> Array:
        factor, exponent = split_exponential(self.log_scale)
        return times_power_of_two(self.mantissa * factor, exponent)


def times_power_of_two(mantissa: Array, exponent: Array) -> Array:
    parts = mantissa.view(float).reshape(*mantissa.shape, -1) if mantissa.size else mantissa[..., None]
    values = np.ldexp(parts, np.clip(exponent, -5000, 5000).astype(np.intc)[..., None]) if mantissa.size else parts
    return in_range(values.view(mantissa.dtype)[..., 0])


def in_range(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise RangeError(
            "a value is beyond the range of a double; kind='function' gives p_n sqrt(w), which stays bounded"
        )
    return values


def checked_order(order: int) -> int:
    if order > polynomials.HIGHEST_DERIVATIVE:
        raise InputError(f"derivative must be at most {polynomials.HIGHEST_DERIVATIVE}")
    return order


def log_root_weight(piece: Piece, x: Array) -> Array:
    """log sqrt(w), continued analytically to complex x."""
    if not np.iscomplexobj(x):
        return -piece.potential_anywhere(x.astype(EXTENDED)) / 2
    values = np.array(np.nan)
    if piece.potential.continuation:
        with contextlib.suppress(TypeError, InputError):
            values = piece.potential.continuation(x)
    if np.isnan(values).any():
        raise MethodError("kind='function' at complex points needs a Q that takes complex arguments")
    for p, end, sign in zip(piece.exponents, piece.support, (1, -1), strict=True):
        values = values - p * np.log(sign * (x - end)) if p else values
    return -values / 2


def times_root_weight(piece: Piece, x: Array, derivatives: list[Array]) -> Array:
    """The last derivative of f sqrt(w), over sqrt(w), from the derivatives 0, 1, ... of f."""
    order = len(derivatives) - 1
    if order == 0:
        return derivatives[0]
    slope = piece.slope if order == 1 and not np.iscomplexobj(x) else None
    inside = np.iscomplexobj(x) | ((x.real >= piece.support[0]) & (x.real <= piece.support[1]))
    logs, roots = [], [np.ones(x.shape)]  # the derivatives of log sqrt(w) from the first on, and of sqrt(w) over itself
    for k, function in enumerate([slope] if slope else piece.potential.derivatives(order)):
        ends = zip(piece.exponents, piece.support, strict=True)
        factors = sum(p * (-1) ** k * factorial(k) / (x - end) ** (k + 1) for p, end in ends if p)
        logs.append(np.where(inside, (factors - function(x)) / 2, 0))
        roots.append(_leibniz(logs, roots, k))
    return _leibniz(roots, derivatives, order)


def _leibniz(first: list[Array], second: list[Array], order: int) -> Array:
    return np.sum([comb(order, j) * first[j] * second[order - j] for j in range(order + 1)], axis=0)
