"""What each operation of a formula computes, on NumPy arrays. src_c/formula/operations.c must agree."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rhcore._kernels.formula import special_values
from rhcore._numeric import EXTENDED, LOG_2
from rhcore._piece.symbolic.expression import SPECIALS

Operand = Any  # an array or one number, real or complex, in either precision: NumPy's stubs have no name for that


def integer_power(base: Operand, exponent: float) -> Operand:
    """By repeated squaring, which is many times faster than pow."""
    result = base
    for bit in bin(int(abs(exponent)))[3:]:
        result = result * result * base if bit == "1" else result * result
    return result if exponent > 0 else np.divide(1.0, result)


def _sign(z: Operand) -> Operand:
    return np.sign(np.real(z))


def _absolute(z: Operand) -> Operand:
    """|z| on the real line, continued analytically from each side of 0."""
    return np.where(np.real(z) < 0, -z, z) if np.iscomplexobj(z) else np.abs(z)


def _log_hyperbolic(z: Operand, sign: float) -> Operand:
    """log cosh z (sign 1) or log |sinh z| (sign -1), without overflow."""
    size = _absolute(z)
    return _log_sum(size, -size, sign) - LOG_2.astype(np.real(np.asarray(z)).dtype)


def _log_sum(first: Operand, second: Operand, sign: Operand) -> Operand:
    """log |e^first + sign e^second|."""
    ordered = np.real(first) >= np.real(second)
    top, bottom = np.where(ordered, first, second), np.where(ordered, second, first)
    gap = np.where(np.isinf(top), -np.inf, np.subtract(bottom, top))
    cancels = (sign < 0) & (np.real(gap) > -LOG_2)
    return top + np.where(cancels, np.log(-np.expm1(gap)), np.log1p(sign * np.exp(gap)))


def _log_expm1(z: Operand) -> Operand:
    """log |e^z - 1|, without overflow."""
    return _log_sum(z, np.zeros_like(z), -1.0)


def _sign_of_sum(first: Operand, second: Operand, first_sign: Operand, second_sign: Operand) -> Operand:
    return np.where(np.real(first) >= np.real(second), first_sign, second_sign)


def _special(name: str, scale: float = 1.0) -> Callable[[Operand], Operand]:
    def evaluate(z: Operand) -> Operand:
        from scipy import special  # slow to import and seldom needed

        with special.errstate(all="ignore"):
            return getattr(special, name)(scale * np.asarray(z, complex if np.iscomplexobj(z) else float))

    return evaluate


def _with_order(name: str, z: Operand, order: float) -> Operand:
    """One of the SPECIALS. On the real line it is the kernel's, which goes on where SciPy stops."""
    z = np.asarray(z)
    if not np.iscomplexobj(z):
        return special_values(name, z.astype(EXTENDED).ravel(), order).reshape(z.shape).astype(z.dtype)
    from scipy import special

    z, order = z.astype(complex), float(order)
    with special.errstate(all="ignore"):
        match name:
            case "ive":  # SciPy scales by exp(-|Re z|), which is not analytic
                return special.ive(order, z) * np.exp(-1j * _absolute(z).imag)
            case "airy" | "airye":  # and Bi by exp(-|Re zeta|)
                turn = np.exp(-2j / 3 * (z * np.sqrt(z)).imag) if name == "airye" and order > 1 else 1
                return getattr(special, name)(z)[int(order)] * turn
            case "expne":  # SciPy has only the first for complex arguments
                return 1 / z if not order else special.exp1(z) * np.exp(z) * (1 if order == 1 else np.nan)
            case "expie":
                return np.where(z.real < 0, -special.exp1(-z), special.expi(z)) * np.exp(-z)
        return special.erfcx(z) if name == "erfcx" else getattr(special, name)(order, z)


FUNCTIONS: dict[str, Callable[..., Operand]] = {
    "exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p, "sqrt": np.sqrt, "abs": _absolute,
    "sign": _sign, "sin": np.sin, "cos": np.cos, "tan": np.tan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "asinh": np.arcsinh, "acosh": np.arccosh,
    "atanh": np.arctanh, "erf": _special("erf"), "erfc": _special("erfc"), "gamma": _special("gamma"),
    "lgamma": _special("gammaln"),
}  # fmt: skip

OPERATIONS: dict[str, Callable[..., Operand]] = {
    **FUNCTIONS,
    "add": np.add, "subtract": np.subtract, "multiply": np.multiply, "divide": np.divide, "power": np.power,
    "negative": np.negative, "max": np.maximum, "min": np.minimum,
    "log_abs": lambda z: np.log(_absolute(z)),
    "log_cosh": lambda z: _log_hyperbolic(z, 1.0),
    "log_sinh": lambda z: _log_hyperbolic(z, -1.0),
    "log_expm1": _log_expm1,
    "where": lambda condition, yes, no: np.where(np.real(condition) > 0, yes, no), "modulus": np.abs,
    "log_half_erfc": _special("log_ndtr", -(2**0.5)),
    "log_sum": _log_sum, "sign_of_sum": _sign_of_sum, "digamma": _special("psi"),
    **{name: partial(_with_order, name) for name in SPECIALS},
}  # fmt: skip
