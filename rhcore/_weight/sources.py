"""Makes a Density from the forms in which w and Q may be given."""

from typing import Any

from rhcore._errors import InputTypeError
from rhcore._weight.callables import vectorised
from rhcore._weight.density import Density
from rhcore._weight.formula.expression import Node, number
from rhcore._weight.formula.parser import parse
from rhcore._weight.formula.polynomials import polynomial_tree
from rhcore._weight.formula.potential import FormulaPotential
from rhcore._weight.formula.program import ArrayProgram
from rhcore._weight.function import FunctionPotential
from rhcore._weight.potential import Function, Support


def density_of(
    w: Any,
    Q: Any,
    dQ: Any,
    support: Support,
    exponents: tuple[float, float],
    breakpoints: tuple[float, ...],
    factor: float = 1.0,
) -> Density:
    """The weight with these arguments of `Weight`, its potential multiplied by `factor`."""
    given, name = (w, "w") if Q is None else (Q, "Q")
    if (tree := _tree_of(given, name)) is not None:
        formula = FormulaPotential(tree, Q is None, support, exponents, factor)
        return Density(formula, support, formula.exponents, breakpoints)
    function = _scaled(_function_of(given, name), factor)
    slope = None if dQ is None else _scaled(_function_of(dQ, "dQ"), factor)
    potential = FunctionPotential(function, Q is None, support, breakpoints, slope)
    return Density(potential, support, [p + extra for p, extra in zip(exponents, potential.exponents, strict=True)])


def _scaled(function: Function, factor: float) -> Function:
    return function if factor == 1 else lambda x: factor * function(x)


def _tree_of(given: Any, name: str) -> Node | None:
    if isinstance(given, str):
        return parse(given, name)
    if isinstance(given, int | float) and not isinstance(given, bool):
        return number(given)
    return polynomial_tree(given)


def _function_of(given: Any, name: str) -> Function:
    if (tree := _tree_of(given, name)) is not None:
        return ArrayProgram(tree)
    if not callable(given) and type(given).__name__ != "LowLevelCallable":
        raise InputTypeError(
            f"{name} must be a formula, a function or a NumPy polynomial, not {type(given).__name__}; "
            "for data, see Weight.from_table, Weight.from_points and Weight.from_samples"
        )
    return vectorised(given, name)
