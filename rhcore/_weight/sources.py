"""Makes a Density from the forms in which w and Q may be given."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._errors import InputError, InputTypeError
from rhcore._weight.density import Density
from rhcore._weight.formula.expression import ONE, Node, Program, number
from rhcore._weight.formula.logarithm import expand_logs, signed_log
from rhcore._weight.formula.parser import parse
from rhcore._weight.formula.structure import horner, polynomial_tree, take_endpoint_factors
from rhcore._weight.potential import FormulaPotential, Function, Potential, negative_log, vectorised
from rhcore._weight.singularities import take_measured_factors

_C_SIGNATURES = {"double (double)": 1, "double (double, void *)": 2}


def density_of(
    w: Any,
    Q: Any,
    dQ: Any,
    support: tuple[float, float],
    exponents: tuple[float, float],
    breakpoints: tuple[float, ...],
    factor: float = 1.0,
) -> Density:
    """The weight with these arguments of `Weight`, its potential multiplied by `factor`."""
    given, name = (w, "w") if Q is None else (Q, "Q")
    potential: Potential
    if (tree := _tree_of(given)) is not None:
        tree = expand_logs(tree) if tree.degree is None else tree
        tree, sign = signed_log(tree) if Q is None else (tree, ONE)
        tree, found = -tree if Q is None else number(factor) * tree, [0.0, 0.0]
        if np.isfinite(support).any():
            tree, found = take_endpoint_factors(tree, support)
        potential = FormulaPotential(tree, sign, support)
    else:
        function = _function_of(given, name)
        value = negative_log(function) if Q is None else _scaled(function, factor)
        slope = None if dQ is None else _scaled(_function_of(dQ, "dQ"), factor)
        potential, found = take_measured_factors(Potential(value, slope, value), support)
    return Density(potential, support, [p + extra for p, extra in zip(exponents, found, strict=True)], breakpoints)


def _scaled(function: Function, factor: float) -> Function:
    return function if factor == 1 else lambda x: factor * function(x)


def _tree_of(given: Any) -> Node | None:
    if isinstance(given, str):
        return parse(given)
    if isinstance(given, int | float) and not isinstance(given, bool):
        return number(given)
    if isinstance(given, np.poly1d) or hasattr(given, "mapparms"):
        if not np.isrealobj(given.coef) or not np.isfinite(np.asarray(given.coef, float)).all():
            raise InputError("a polynomial's coefficients must be real and finite")
        return horner(given.coef[::-1]) if isinstance(given, np.poly1d) else polynomial_tree(given)
    return None


def _function_of(given: Any, name: str) -> Function:
    if (tree := _tree_of(given)) is not None:
        return Program(tree)
    if type(given).__name__ == "LowLevelCallable":
        return vectorised(_from_low_level(given), name)
    if not callable(given):
        raise InputTypeError(
            f"{name} must be a formula, a function or a NumPy polynomial, not {type(given).__name__}; "
            "for data, see Weight.from_table, Weight.from_points and Weight.from_samples"
        )
    return vectorised(given, name)


def _from_low_level(given: Any) -> Callable[[Any], float]:
    """A scipy.LowLevelCallable is a tuple that starts with a capsule: the pointer, named by its signature."""
    if given.signature not in _C_SIGNATURES:
        raise InputError(f"a LowLevelCallable must be {' or '.join(_C_SIGNATURES)}, not {given.signature}")
    capsule, count = tuple.__getitem__(given, 0), _C_SIGNATURES[given.signature]
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    get_context = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)
    address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, given.signature.encode())
    context = [get_context(("PyCapsule_GetContext", ctypes.pythonapi))(capsule)][: count - 1]
    function = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double, ctypes.c_void_p][:count])(address)
    return lambda x: function(x, *context)
