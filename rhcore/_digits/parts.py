"""A Weight as a sum of parts that can be had to any precision: densities, points, and rows that data fix."""

import functools
import operator
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rhcore._digits.arithmetic import arb, arf, ball, ctx, middle, precision, vector
from rhcore._digits.density import Density, Factor, Function, Place, only_doubles
from rhcore._digits.formula import Constant, Formula, constant
from rhcore._digits.rows import Rows, rows_of_moments
from rhcore._errors import WeightError
from rhcore._formula.parser import parse
from rhcore._measure.distributions import is_distribution
from rhcore._measure.exact import Exact
from rhcore._measure.weight import Weight, measure_of
from rhcore._moments.given import value_and_bits
from rhcore._numeric import Array

_PLACEMENT_BITS = 96  # at which a function of mpmath numbers is a good double, even if it cancels a little
_DOUBLE_BITS, _SHORT_MANTISSA = 53, 24


@dataclass(eq=False, repr=False)
class Points:
    x: Sequence[Exact]
    masses: Sequence[Exact]
    factors: list[Factor]

    def at_precision(self) -> tuple[Array, Array]:
        """Without those that have no mass."""
        with precision(2 * ctx.prec):
            x = [constant(each)() for each in self.x]
            masses = [constant(each)() for each in self.masses]
            for factor in self.factors:
                masses = [mass if mass.is_zero() else mass * factor(each) for mass, each in zip(masses, x, strict=True)]
        kept = [i for i, mass in enumerate(masses) if mass > 0]
        return vector(middle(x[i]) for i in kept), vector(middle(masses[i]) for i in kept)


@dataclass(eq=False, repr=False)
class Known:
    """rows(n, seed) are at most `size` rows. If the data are rounded, the seed moves them by that much."""

    rows: Callable[[int, int], Rows]
    size: int
    ends: tuple[Exact, Exact] | None = None
    is_rounded: bool = False


Part = Density | Points | Known


def parts_of(weight: Weight, factors: tuple[Any, ...] = ()) -> list[Part]:
    """Of the weight times these factors, which are as `Weight.__mul__` takes them."""
    given = _exact_arguments(weight)
    match weight._constructor:
        case "sum":
            return [part for term in given["terms"] for part in parts_of(term, factors)]
        case "product":
            first, *others = given["factors"]
            return parts_of(given["weight"], (given.get("constant", first), *others, *factors))
        case "from_points":
            return [Points(given["points"], given["masses"], _Factors(factors).all)]
        case "from_samples":
            count = len(given["samples"])
            return [Points(given["samples"], [Fraction(1, count)] * count, _Factors(factors).all)]
        case "from_recurrence":
            return [_scaled(known_rows(given["a"], given["b"]), factors)]
        case "from_moments":
            return [_scaled(_known_moments(given, measure_of(weight).size), factors)]
        case "" | "varying":
            return _density(weight, factors)
    raise only_doubles("a table or a histogram", "give a formula, or its points with Weight.from_points")


def _exact_arguments(weight: Weight) -> dict[str, Any]:
    return weight._arguments | weight._exact


class _Factors:
    """Gathers the factors of a density, with what is known of each."""

    def __init__(self, given: Sequence[Any]) -> None:
        self.all: list[Factor] = []
        self.formulas: list[Formula] = []
        self.functions: list[Function] = []
        self.supports: list[list[Place]] = []
        self.breakpoints: list[Place] = []
        for factor in given:
            if isinstance(factor, Weight):
                self.add_weight(factor)
            else:
                self.all.append(self._function_of(factor, "the factor", "w", {}))

    def _function_of(self, given: Any, name: str, role: str, parameters: dict[str, Exact]) -> Factor:
        if isinstance(given, str):
            self.formulas.append(Formula(parse(given, role, parameters), parameters))
            return self.formulas[-1]
        if isinstance(given, int | float | Fraction):
            return lambda x: ball(given)
        if is_distribution(given) or type(given).__module__.startswith("scipy."):
            raise only_doubles("a weight from SciPy", "give its density as a formula")
        self.functions.append(Function(given, name))
        return self.functions[-1]

    def add_weight(self, weight: Weight) -> None:
        given = _exact_arguments(weight)
        if weight._constructor not in ("", "varying"):
            raise only_doubles("a factor that is a table, a sum or a product", "give it as a formula")
        name = "V" if weight._constructor else "w" if given["Q"] is None else "Q"
        function = self._function_of(given[name], name, "w" if name == "w" else "Q", given.get("parameters", {}))
        ends = [_place(*pair) for pair in zip(weight._arguments["support"], given["support"], strict=True)]
        scale, (low, high) = constant(given.get("N", 1.0)), ends
        powers = [(end.exact, constant(p)) for end, p in zip(ends, given["exponents"], strict=True) if p and end.exact]

        def value(x: arb) -> arb:
            if (low.exact and x < low.exact()) or (high.exact and x > high.exact()):
                return arb(0)
            found = function(x) if name == "w" else (-scale() * function(x)).exp()
            return functools.reduce(operator.mul, [abs(x - end()) ** power() for end, power in powers], found)

        self.all.append(value)
        self.supports.append(ends)
        self.breakpoints += map(_place, weight._arguments["breakpoints"], given["breakpoints"])


def _place(near: float, exact: Exact) -> Place:
    return Place(near, constant(exact) if abs(near) < float("inf") else None)


def _density(weight: Weight, factors: tuple[Any, ...]) -> list[Part]:
    """None if a factor is zero all over it."""
    found = _Factors((weight, *factors))
    lows, highs = zip(*found.supports, strict=True)
    ends = max(lows, key=lambda end: end.near), min(highs, key=lambda end: end.near)
    with precision(_PLACEMENT_BITS):  # a function was first probed at whatever precision its owner had set
        twin = weight._made(weight._constructor, **weight._arguments) if found.functions else weight
        try:
            measure = measure_of(functools.reduce(operator.mul, factors, twin))
            measure.require_degree(1)
        except WeightError as error:
            if factors and "zero" in str(error):
                return []
            raise
    return [Density(found.all, ends, found.breakpoints, found.formulas, found.functions, measure)]


def _scaled(known: Known, factors: tuple[Any, ...]) -> Known:
    def rows(n: int, seed: int) -> Rows:
        a, b = known.rows(n, seed)
        for factor in factors:  # only numbers can multiply such a weight
            b[0] *= middle(ball(factor))
        return a, b

    return Known(rows, known.size, known.ends, known.is_rounded)


def _moved(values: Sequence[Constant], shares: Sequence[arb], seed: int) -> list[arb]:
    signs = random.Random(seed)
    return [
        value() * (1 + signs.choice((-1, 1)) * share * bool(seed)) for value, share in zip(values, shares, strict=True)
    ]


def known_rows(a: Sequence[Exact], b: Sequence[Exact], error: arb | None = None) -> Known:
    def rows(n: int, seed: int) -> Rows:
        columns = (
            _moved([*map(constant, each[:n])], [error or arb(0)] * n, 2 * seed * k) for k, each in ((1, a), (3, b))
        )
        first, second = (vector(map(middle, column)) for column in columns)
        return first, second

    return Known(rows, len(a), None, error is not None)


def _known_moments(given: dict[str, Any], size: float) -> Known:
    values, bits = zip(*map(value_and_bits, given["m"].tolist()), strict=True)
    # A double with a short mantissa, such as 3.0 or 0.5, has not been rounded.
    bits = tuple(
        0 if each <= _DOUBLE_BITS and _mantissa_bits(v) <= _SHORT_MANTISSA else each
        for v, each in zip(values, bits, strict=True)
    )
    if rounded := [k for k, each in enumerate(bits) if 0 < each <= _DOUBLE_BITS]:
        raise only_doubles(f"the moment m[{rounded[0]}]", "give the moments as integers, fractions or text")

    def rows(n: int, seed: int) -> Rows:
        moments = _moved([*map(constant, values)], [arb(arf((1, -each))) if each else arb(0) for each in bits], seed)
        low, high = (constant(end)() for end in given["support"])
        return rows_of_moments(moments, given["basis"], (low, high), n)

    return Known(rows, int(size), given["support"], any(bits))


def _mantissa_bits(value: Fraction) -> int:
    return (value.numerator // (value.numerator & -value.numerator or 1)).bit_length()
