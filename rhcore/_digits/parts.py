"""A Weight as a sum of parts that can be had to any precision: densities, points, and rows that data fix."""

import functools
import operator
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rhcore._digits.arithmetic import arb, arf, ball, middle, precision, vector
from rhcore._digits.density import Density, Factor, Function, Place, only_doubles
from rhcore._digits.formula import Constant, Formula, constant
from rhcore._digits.points import Points
from rhcore._digits.rows import Rows, rows_of_moments
from rhcore._digits.series import exact_series
from rhcore._digits.singular_points import points_near
from rhcore._errors import InputError, WeightError
from rhcore._formula.parser import parse
from rhcore._measure.distributions import is_distribution
from rhcore._measure.exact import Exact
from rhcore._measure.weight import Weight, measure_of
from rhcore._moments.given import value_and_bits
from rhcore._numeric import looks_rounded

_PLACEMENT_BITS = 96  # at which a function of mpmath numbers is a good double, even if it cancels a little
_DOUBLE_BITS, _SHORT_MANTISSA = 53, 24


@dataclass(eq=False, repr=False)
class Known:
    """rows(n, run) are at most `size` rows. If the data are rounded, each later run moves them by that much."""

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
            return parts_of(given["weight"], (*_own_factors(given), *factors))
        case "from_points":
            return [_points(given["points"], given["masses"], factors)]
        case "from_samples":
            count = len(given["samples"])
            return [_points(given["samples"], [Fraction(1, count)] * count, factors)]
        case "from_recurrence":
            return [_scaled(known_rows(given["a"], given["b"]), factors)]
        case "from_moments":
            return [_scaled(_known_moments(given, measure_of(weight).size), factors)]
        case "" | "varying":
            return _density(weight, factors)
    raise only_doubles("a table or a histogram", "give a formula, or its points with Weight.from_points")


def _exact_arguments(weight: Weight) -> dict[str, Any]:
    return weight._arguments | weight._exact


def _own_factors(product: dict[str, Any]) -> tuple[Any, ...]:
    first, *others = product["factors"]
    return product.get("constant", first), *others


def _points(x: Sequence[Exact], masses: Sequence[Exact], factors: tuple[Any, ...]) -> Points:
    return Points(x, masses, _Factors(factors, is_at_points=True).all, _Factors(factors).all)


class _Factors:
    """Gathers the factors of a density, with what is known of each."""

    def __init__(self, given: Sequence[Any], is_at_points: bool = False) -> None:
        self._is_at_points = is_at_points
        self.all: list[Factor] = []
        self.formulas: list[Formula] = []
        self.functions: list[Function] = []
        self.supports: list[list[Place]] = []
        self.breakpoints: list[Place] = []
        self._add(given)

    def _add(self, factors: Sequence[Any]) -> None:
        for factor in factors:
            if isinstance(factor, Weight):
                self.add_weight(factor)
            else:
                self.all.append(self._function_of(factor, "the factor", "w", {}))

    def _function_of(self, given: Any, name: str, role: str, parameters: dict[str, Exact]) -> Factor:
        if isinstance(given, str):
            self.formulas.append(Formula(parse(given, role, parameters), parameters, self._is_at_points))
            return self.formulas[-1]
        if isinstance(given, int | float | Fraction):
            return lambda x: ball(given)
        if is_distribution(given) or type(given).__module__.startswith("scipy."):
            raise only_doubles("a weight from SciPy", "give its density as a formula")
        if series := exact_series(given):
            return series
        self.functions.append(Function(given, name))
        return self.functions[-1]

    def add_weight(self, weight: Weight) -> None:
        given = _exact_arguments(weight)
        if weight._constructor == "product":
            self._add((given["weight"], *_own_factors(given)))
            return
        if weight._constructor == "sum":
            raise InputError("digits= takes no sum as a factor; multiply by each term, and add the products")
        if weight._constructor not in ("", "varying"):
            raise only_doubles("a table or a histogram", "give the factor as a formula")
        name = "V" if weight._constructor else "w" if given["Q"] is None else "Q"
        function = self._function_of(given[name], name, "w" if name == "w" else "Q", given.get("parameters", {}))
        ends = [_place(*pair) for pair in zip(weight._arguments["support"], given["support"], strict=True)]
        if isinstance(function, Formula):
            ends = [_meant(end, exact, function) for end, exact in zip(ends, given["support"], strict=True)]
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


def _meant(end: Place, given: Exact, formula: Formula) -> Place:
    """A float such as 0.3 or np.pi beside a singular point of the formula stands for it, as it does in doubles."""
    if isinstance(given, float) and looks_rounded(given) and len(points := points_near(formula, given)) == 1:
        return Place(end.near, points[0])
    return end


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
    def rows(n: int, run: int) -> Rows:
        a, b = known.rows(n, run)
        for factor in factors:  # only numbers can multiply such a weight
            b[0] *= middle(ball(factor))
        return a, b

    return Known(rows, known.size, known.ends, known.is_rounded)


def _moved(values: Sequence[Constant], shares: Sequence[arb], run: int, seed: int = 0) -> list[arb]:
    """Each goes the other way in the next run, so that no two runs in a row can agree by chance."""
    draw, way = random.Random(seed), bool(run) * (-1) ** run
    return [
        value() * (1 + way * draw.choice((-1, 1)) * draw.uniform(0.5, 1) * share)
        for value, share in zip(values, shares, strict=True)
    ]


def known_rows(a: Sequence[Exact], b: Sequence[Exact], error: arb | None = None) -> Known:
    def rows(n: int, run: int) -> Rows:
        columns = (_moved([*map(constant, each[:n])], [error or arb(0)] * n, run, k) for k, each in enumerate((a, b)))
        first, second = (vector(map(middle, column)) for column in columns)
        return first, second

    return Known(rows, len(a), None, error is not None)


def _known_moments(given: dict[str, Any], size: float) -> Known:
    values, bits = zip(*map(value_and_bits, given["m"].tolist()), strict=True)
    # A double with a short mantissa, such as 3.0 or 0.5, has not been rounded.
    bits = tuple(0 if each <= _DOUBLE_BITS and _is_short(v) else each for v, each in zip(values, bits, strict=True))
    if rounded := [k for k, each in enumerate(bits) if 0 < each <= _DOUBLE_BITS]:
        way_out = "give it as a fraction or with more digits; text is exact in Python, and in a file with --exact"
        raise only_doubles(f"the moment m[{rounded[0]}]", way_out)

    def rows(n: int, run: int) -> Rows:
        moments = _moved([*map(constant, values)], [arb(arf((1, -each))) if each else arb(0) for each in bits], run)
        low, high = (constant(end)() for end in given["support"])
        return rows_of_moments(moments, given["basis"], (low, high), n)

    return Known(rows, int(size), given["support"], any(bits))


def _is_short(value: Fraction) -> bool:
    odd_part = value.numerator // (value.numerator & -value.numerator or 1)
    return value.denominator.bit_count() == 1 and odd_part.bit_length() <= _SHORT_MANTISSA
