"""Makes a Measure from the arguments of a Weight."""

import math
from typing import Any

import numpy as np

from rhcore._atoms.point_masses import PointMasses
from rhcore._errors import InputError, InputTypeError
from rhcore._formula.parser import parse
from rhcore._measure.batch import Batch, FormulaBatch
from rhcore._measure.distributions import is_distribution, kernel_estimate, law_of
from rhcore._measure.forms import FunctionLike
from rhcore._measure.measure import Measure
from rhcore._measure.moments import measure_of_rows, source_of_moments
from rhcore._piece.callables import vectorised
from rhcore._piece.function import FunctionPotential
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Function, Support
from rhcore._piece.symbolic.evaluators import ArrayEvaluator
from rhcore._piece.symbolic.expression import Node, number
from rhcore._piece.symbolic.lowering import tree_of
from rhcore._piece.symbolic.polynomials import polynomial_tree
from rhcore._piece.table import binned, tabulated
from rhcore._piece.typed import formula_piece

WHOLE_LINE = (-math.inf, math.inf)
DEFAULTS = {"w": None, "Q": None, "dQ": None, "support": WHOLE_LINE, "exponents": (0, 0), "breakpoints": ()}


def source_from(constructor: str, given: dict[str, Any], name: str) -> Measure | Batch:
    """`constructor` is the name of one of Weight's class methods, or empty for Weight itself."""
    if constructor == "from_moments":
        return source_of_moments(**given, name=name)
    if "parameters" not in given:
        measure = _measure_from(constructor, given)
        measure.name = name
        return measure
    letter = "V" if constructor else "w" if given["Q"] is None else "Q"
    if not isinstance(formula := given[letter], str):
        raise InputTypeError(f"parameters are the names in a formula, and {letter} is none; a function has its own")
    domain, parameters = (given["support"], given["exponents"], given["breakpoints"]), given["parameters"]
    program = parse(formula, "w" if letter == "w" else "Q", parameters)
    batch = FormulaBatch(program, letter == "w", given.get("N", 1.0), parameters, domain, name)
    if batch.shape:
        return batch
    return Measure(
        (formula_piece(tree_of(program, parameters), letter == "w", *domain, given.get("N", 1.0)),), (), name
    )


def _measure_from(constructor: str, given: dict[str, Any]) -> Measure:
    if not constructor and (given["w"] is None or isinstance(given["w"], str)):
        return Measure((piece_of(**given),))
    match constructor:
        case "from_points":
            return Measure(atoms=(PointMasses.merged(given["points"], given["masses"]),))
        case "from_samples":
            return Measure(atoms=(PointMasses.of_samples(given["samples"]),))
        case "from_recurrence":
            return measure_of_rows(**given)
        case "from_table":
            return Measure((tabulated(**given),))
        case "from_histogram":
            return Measure((binned(**given),))
    domain = given["support"], given["exponents"], given["breakpoints"]
    if constructor == "varying":
        return Measure((piece_of(None, given["V"], given["dV"], *domain, factor=given["N"]),))
    if kernels := kernel_estimate(given["w"]):
        return Measure((Piece(kernels, *domain, has_unit_mass=given["support"] == WHOLE_LINE),))
    if not is_distribution(given["w"]):
        return Measure((piece_of(**given),))
    if any(given[name] != DEFAULTS[name] for name in ("dQ", "support", "exponents")):
        raise InputError("a distribution brings its own support; to cut it, pass its pdf as w, or a truncated law")
    return law_of(given["w"], given["breakpoints"])


def piece_of(
    w: FunctionLike | None,
    Q: FunctionLike | None,
    dQ: FunctionLike | None,
    support: Support,
    exponents: tuple[float, float],
    breakpoints: tuple[float, ...],
    factor: float = 1.0,
) -> Piece:
    """The weight with these arguments of `Weight`, its potential multiplied by `factor`."""
    given, name = (w, "w") if Q is None else (Q, "Q")
    if (tree := as_tree(given, name)) is not None:
        return formula_piece(tree, Q is None, support, exponents, breakpoints, factor)
    function = _scaled(_as_function(given, name), factor)
    slope = None if dQ is None else _scaled(_as_function(dQ, "dQ"), factor)
    potential = FunctionPotential(function, Q is None, support, breakpoints, slope)
    return Piece(potential, support, [p + extra for p, extra in zip(exponents, potential.exponents, strict=True)])


def _scaled(function: Function, factor: float) -> Function:
    return function if factor == 1 else lambda x: factor * function(x)


def as_tree(given: Any, name: str) -> Node | None:
    """None if only its values can be had."""
    if isinstance(given, str):
        return tree_of(parse(given, name))
    if isinstance(given, int | float) and not isinstance(given, bool):
        return number(given)
    if isinstance(coefficients := getattr(given, "coef", None), np.ndarray) and hasattr(
        coefficients.flat[0], "support"
    ):
        raise InputTypeError("NumPy has put the weight into the polynomial's coefficients; write weight * polynomial")
    return polynomial_tree(given)


def _as_function(given: object, name: str) -> Function:
    if (tree := as_tree(given, name)) is not None:
        return ArrayEvaluator(tree)
    if not callable(given) and type(given).__name__ != "LowLevelCallable":
        raise InputTypeError(
            f"{name} must be a formula, a function or a NumPy polynomial, not {type(given).__name__}; "
            "for data, see Weight.from_table, Weight.from_points and Weight.from_samples"
        )
    return vectorised(given, name)
