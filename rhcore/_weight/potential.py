"""A potential Q = -log w, from a formula or from a function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import InputTypeError, MethodError, RHCoreError, WeightError, filtered_warnings
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._weight.formula.calculus import derivative, is_even
from rhcore._weight.formula.expression import ONE, Node, Program
from rhcore._weight.formula.structure import localize, special_points

Function = Callable[[Array], Array]


def _refuse_negative(x: Array, sign: Array) -> None:
    if (sign < 0).any():
        places = x[sign < 0]
        raise WeightError(
            f"the weight is negative at x = {float(places[np.argmin(abs(np.log(abs(places))))]):.6g}; "
            "a weight must not be, so restrict its support or move the sign into the integrand"
        )


class Potential:
    """Q as a function of x. An unknown function: it is evaluated in doubles, on the calling thread alone."""

    precision: Any = np.float64
    is_formula = False
    breakpoints: list[float] = []  # noqa: RUF012 (never changed in place)
    centres: list[float] = []  # noqa: RUF012

    def __init__(self, value: Function, slope: Function | None = None, continuation: Function | None = None) -> None:
        self.value, self.given_slope, self.continuation = value, slope, continuation

    def near(self, origin: float) -> Callable[[Array, Array], Array]:
        """Q as a function of x and of its exact offset from `origin`."""
        return lambda x, offset: self.value(x)

    def is_even(self) -> bool | None:
        """None if only samples can tell."""
        return None

    def derivatives(self, order: int) -> list[Function]:
        raise MethodError("this needs derivatives of Q itself; give the weight as a formula")


class FormulaPotential(Potential):
    """Q from a tree, with the tree of the weight's sign if that is not plainly positive."""

    precision = EXTENDED
    is_formula = True
    _LARGEST_DERIVED = 6  # the tree grows with each derivative

    def __init__(self, tree: Node, sign: Node, support: tuple[float, float]) -> None:
        self._tree, self._program = tree, Program(tree)
        self._sign = None if sign is ONE or sign.equals(1) else Program(sign)
        # A factor that vanishes at an end may take either sign within rounding of it.
        self._inside = [end + way * 8 * EPS * abs(end) if np.isfinite(end) else end
                        for end, way in zip(support, (1, -1), strict=True)]  # fmt: skip
        self._local: dict[float, Program] = {0.0: self._program}
        self.breakpoints, self.centres = special_points(tree)
        self.value = self.continuation = self.near(0.0)  # type: ignore[assignment]

    @cached_property
    def given_slope(self) -> Function | None:  # type: ignore[override]
        tree = derivative(self._tree)
        return None if tree is None else Program(tree)

    def near(self, origin: float) -> Callable[[Array, Array], Array]:
        if origin not in self._local:
            special = origin in self.breakpoints or origin in self.centres or self._tree.degree is None
            self._local[origin] = Program(localize(self._tree, origin)) if special else self._program
        program = self._local[origin]

        def value(x: Array, offset: Array | None = None) -> Array:
            if self._sign is None or np.iscomplexobj(x):
                return program(x, offset)
            sign = self._sign(np.clip(x, self._inside[0], self._inside[1]))
            _refuse_negative(x, sign)
            return np.where(np.isnan(sign), np.nan, program(x, offset))

        return value

    def is_even(self) -> bool:
        return is_even(self._tree)

    def derivatives(self, order: int) -> list[Function]:
        trees: list[Node] = [self._tree]
        while len(trees) <= order:
            tree = derivative(trees[-1]) if len(trees) <= self._LARGEST_DERIVED else None
            if tree is None:
                raise MethodError(f"derivative {len(trees)} of this Q is not available; ask for a lower one")
            trees.append(tree)
        return [Program(tree) for tree in trees[1:]]


def vectorised(function: Callable[[Any], Any], name: str) -> Function:
    """A user's function on arrays, whether it takes them or only scalars. Where it overflows it gives NaN."""
    takes_arrays = True

    def at_scalar(x: complex) -> Any:
        try:
            return function(x)
        except RHCoreError:
            raise
        except (ArithmeticError, ValueError):
            return np.nan
        except Exception as error:
            raise WeightError(f"{name} failed at x = {x:.6g}: {error!r}") from error

    def evaluate(x: Array) -> Array:
        nonlocal takes_arrays
        dtype = complex if np.iscomplexobj(x) else float
        points = np.array(x, dtype).ravel()
        if takes_arrays:
            try:
                values = np.asarray(function(points.copy()))
                takes_arrays = values.shape == points.shape
            except Exception:
                if dtype is complex:
                    return _as_numbers([at_scalar(z) for z in points.tolist()], name, points).reshape(np.shape(x))
                takes_arrays = False
        found = values if takes_arrays else [at_scalar(point) for point in points.tolist()]
        return _as_numbers(found, name, points).reshape(np.shape(x))

    return evaluate


def _as_numbers(found: Any, name: str, points: Array) -> Array:
    try:
        values = np.asarray(found).reshape(points.shape)
        if values.dtype.kind in "OUS":
            values = np.array([complex(value + 0) for value in values.tolist()])
    except (TypeError, ValueError, OverflowError):
        raise InputTypeError(f"{name} must return one number for each x") from None
    if np.iscomplexobj(values) and not np.iscomplexobj(points):
        return np.where(abs(values.imag) <= 4 * EPS * abs(values.real), values.real, np.nan).astype(float)
    return values.astype(points.dtype)


def negative_log(weight: Function) -> Function:
    def potential(x: Array) -> Array:
        values = weight(x)
        if not np.iscomplexobj(values):
            _refuse_negative(x, values)
        return -np.log(values)

    return potential


_COMPLEX_STEP = 2.0**-70


def trusted_slope(potential: Potential, x: Array, step: Array) -> Function | None:
    """Q' as given, or by a complex step, once differences of Q at the points x confirm it."""
    if potential.is_formula:
        return potential.given_slope
    values = potential.value(x + np.multiply.outer([-1, -0.5, 0.5, 1], step))
    wide, close = (values[3] - values[0]) / (2 * step), (values[2] - values[1]) / step
    allowed = 4 * abs(wide - close) + 1e-6 * abs(close) + 1e3 * EPS * (1 + abs(values).max()) / step
    usable = np.isfinite(allowed)

    def agrees(slope: Function) -> bool:
        return bool((abs(slope(x) - close) <= allowed)[usable].all())

    if potential.given_slope:
        if not agrees(potential.given_slope):
            raise WeightError("dQ is not the derivative of Q; correct it or leave it out")
        return potential.given_slope
    continuation, tiny = potential.continuation, float(step.min()) * _COMPLEX_STEP
    if continuation is None:
        return None

    def complex_step(at: Array) -> Array:
        return continuation(at + 1j * tiny).imag / tiny

    with filtered_warnings("error", "Casting complex"):  # a function that casts to real says so only by a warning
        try:
            return complex_step if agrees(complex_step) else None
        except Exception:
            return None
