"""The arithmetic of Weights. A "sum" has the argument `terms`, and a "product" has `weight` and `factors`.

Both are kept flat, and a constant goes into the terms of a sum, so that a loop does not nest them ever deeper. A sum or
a multiple gets its source only when that is first needed, since it may be one step of hundreds.
"""

import copy
import functools
import math
import numbers
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from rhcore._arguments import real_number
from rhcore._errors import InputError, InputTypeError, WeightError
from rhcore._formula.parser import as_formula, parse
from rhcore._measure.batch import Batch
from rhcore._measure.batch_products import batch_times
from rhcore._measure.exact import exact_number, fraction_of_constant
from rhcore._measure.factors import times_constant, times_factor
from rhcore._measure.measure import Measure
from rhcore._measure.naming import as_title
from rhcore._measure.sources import as_tree
from rhcore._measure.sums import sum_of
from rhcore._numeric import TINY, quiet

if TYPE_CHECKING:
    from rhcore._measure.weight import Weight

_LONGEST_FRACTION = 2**16  # bits


def _is_number(value: object) -> bool:
    is_sympys = getattr(value, "is_number", False) is True
    return (
        isinstance(value, numbers.Number | np.bool_) or (isinstance(value, np.ndarray) and not value.ndim) or is_sympys
    )


def is_nothing(term: object) -> bool:
    """Whether it is the number 0, with which Python's `sum` starts. Any other number is refused."""
    if _is_number(term) and term != 0:
        raise InputTypeError('a number has no support; to add a constant, give it one: Weight("2", support=(0, 1))')
    return _is_number(term)


def reciprocal(divisor: object) -> Fraction:
    if not _is_number(divisor):
        raise InputTypeError('only a number can divide a weight; multiply by the reciprocal, as in w * "1/(1 + x)"')
    if not 0 < (number := real_number(divisor, "the divisor")) < math.inf:
        raise WeightError(f"a weight cannot be divided by {number:g}, as it must stay positive and finite")
    return 1 / _as_fraction(divisor)


def _is_batch(weight: "Weight") -> bool:
    """Without deriving its source."""
    if weight._constructor == "product":
        return _is_batch(weight._arguments["weight"])
    return not isinstance(weight._measure, Measure | None)


def _terms_of(weight: "Weight") -> tuple["Weight", ...]:
    return weight._arguments["terms"] if weight._constructor == "sum" else (weight,)


def _factors_of(weight: "Weight") -> tuple["Weight", tuple[Any, ...]]:
    is_product = weight._constructor == "product"
    return (weight._arguments["weight"], weight._arguments["factors"]) if is_product else (weight, ())


def added(first: "Weight", second: "Weight") -> "Weight":
    if _is_batch(first) or _is_batch(second):
        raise InputError("a batch cannot be a term of a sum; write the sum as one formula, or add members one by one")
    return first._made("sum", terms=_terms_of(first) + _terms_of(second))


def multiplied(weight: "Weight", factor: Any) -> "Weight":
    if _is_number(factor):
        return _multiple(weight, _checked_constant(factor))
    factor, (base, factors) = _checked_factor(as_formula(factor, ()), weight), _factors_of(weight)
    made = weight._made("product", weight._exact if factors else {}, weight=base, factors=(*factors, factor))
    if _is_batch(weight):
        derived(made)
    else:  # the earlier factors are not applied again
        _keep(made, _times(_measure_of(weight), factor))
    return made


def _multiple(weight: "Weight", constant: Fraction) -> "Weight":
    if weight._constructor == "sum":
        return weight._made("sum", terms=tuple(_multiple(term, constant) for term in _terms_of(weight)))
    base, factors = _factors_of(weight)
    if factors and isinstance(factors[0], float) and TINY < factors[0] * constant < 1 / TINY:
        constant, factors = weight._exact.get("constant", Fraction(factors[0])) * constant, factors[1:]
        if constant.denominator.bit_length() > _LONGEST_FRACTION:  # after very many multiples
            constant = Fraction(float(constant))
    exact = {} if constant == float(constant) else {"constant": constant}
    made = weight._made("product", exact, weight=base, factors=(float(constant), *factors))
    if _is_batch(weight):
        derived(made)
    return made


def _as_fraction(number: object) -> Fraction:
    near, exact = exact_number(number, "the multiplier")
    return fraction_of_constant(number) or Fraction(near) if isinstance(exact, str) else Fraction(exact)


def _checked_constant(given: object) -> Fraction:
    if 0 < (constant := real_number(given, "the multiplier")) < math.inf:
        return _as_fraction(given)
    way_out = "leave that term out" if constant == 0 else "move the sign or the scale into the integrand"
    raise WeightError(f"a weight cannot be multiplied by {constant:g}, as it must stay positive and finite; {way_out}")


def refuse_parameters(formula: str, name: str, weight: "Weight") -> None:
    """One of the weight's would be taken for the variable, which nobody means."""
    if (names := _parameters_of(weight)) and (shared := parse(formula, "w", names).parameters):
        raise InputError(
            f"{name} names {min(shared)}, which is a parameter of the weight; only a weight has parameters, so write "
            "its value there, or move that part into the weight's own formula"
        )


def _checked_factor(factor: Any, weight: "Weight") -> Any:
    if isinstance(factor, str) and _parameters_of(weight):
        refuse_parameters(factor, "the factor", weight)
        as_tree(factor, "w")  # a fault is marked in its own text, before a batch joins that to another
    elif not (isinstance(factor, str) or callable(factor) or hasattr(factor, "signature") or as_tree(factor, "w")):
        raise InputTypeError(
            f"a factor must be a number, a formula or a function, not {type(factor).__name__}; for values at points, "
            "multiply by Weight.from_table(x, values)"
        )
    return copy.deepcopy(factor) if callable(factor) and hasattr(factor, "coef") else factor  # it could be changed


def _parameters_of(weight: "Weight") -> set[str]:
    if weight._constructor == "sum":
        return set().union(*map(_parameters_of, _terms_of(weight)))
    base, factors = _factors_of(weight)
    return _parameters_of(base) if factors else {*weight._arguments.get("parameters", ())}


def _measure_of(weight: "Weight") -> Measure:
    if not isinstance(source := weight._measure or derived(weight), Measure):
        raise InputError("a batch cannot be a factor; give each of its parameters a single number")
    return source


@quiet
def _times(measure: Measure, factor: Any) -> Measure:
    if isinstance(factor, float):
        return times_constant(measure, factor)
    return times_factor(measure, _measure_of(factor).piece_for("a factor") if hasattr(factor, "_made") else factor)


@quiet
def derived(weight: "Weight") -> Measure | Batch:
    """Gives a sum or a product its source. Two threads that both did so would find the same."""
    if weight._constructor == "sum":
        return _keep(weight, sum_of([_measure_of(term) for term in _terms_of(weight)]))
    base, factors = _factors_of(weight)
    if _is_batch(base):
        return _keep(weight, batch_times(base._arguments, factors))
    return _keep(weight, functools.reduce(_times, factors, _measure_of(base)))


def _keep(weight: "Weight", source: Measure | Batch) -> Measure | Batch:
    source.name = as_title(weight._constructor, weight._arguments)
    object.__setattr__(weight, "_measure", source)
    return source
