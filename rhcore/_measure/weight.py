"""The public Weight."""

import copy
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import finite_array, real_number
from rhcore._errors import InputError, InputTypeError
from rhcore._measure.forms import Distribution, FunctionLike, Pair
from rhcore._measure.measure import Measure
from rhcore._measure.naming import as_call, as_title
from rhcore._measure.sources import WHOLE_LINE, measure_from
from rhcore._numeric import Array, quiet


class Weight:
    """The weight (x - lo)^p (hi - x)^q w(x) on (lo, hi), where w = exp(-Q). Immutable and picklable.

    Parameters
    ----------
    w, Q : str, callable, NumPy polynomial or scipy.LowLevelCallable
        Give one of the two. `w` may also be a scipy.stats distribution, which brings its own support.
    dQ : callable, optional
        The derivative of a callable Q. It adds a little accuracy at high degree.
    support : (lo, hi)
    exponents : (p, q)
        Each above -1. Such factors inside a formula are recognised without this.
    breakpoints : sequence of float
        Kinks, jumps, zeros or singularities inside the support that a formula does not show.

    Examples
    --------
    >>> Weight("sqrt(x)*exp(-x)", support=(0, np.inf))(4.0).round(6).item()
    0.036631
    """

    __slots__ = ("_arguments", "_constructor", "_measure")
    _arguments: dict[str, Any]
    _constructor: str
    _measure: Measure

    def __init__(
        self,
        w: FunctionLike | Distribution | None = None,
        *,
        Q: FunctionLike | None = None,
        dQ: FunctionLike | None = None,
        support: Pair = WHOLE_LINE,
        exponents: Pair = (0, 0),
        breakpoints: ArrayLike = (),
    ) -> None:
        if (w is None) == (Q is None):
            raise InputError("give either the weight w or its potential Q, but not both")
        self._build("", {"w": w, "Q": Q, "dQ": dQ, **_checked_domain(support, exponents, breakpoints)})

    @classmethod
    def varying(
        cls,
        V: FunctionLike,
        N: float,
        *,
        dV: FunctionLike | None = None,
        support: Pair = WHOLE_LINE,
        exponents: Pair = (0, 0),
        breakpoints: ArrayLike = (),
    ) -> "Weight":
        """The varying weight exp(-N V) of random-matrix theory. V is given like Q."""
        if not 0 < (N := real_number(N, "N")) < np.inf:
            raise InputError(f"N must be positive and finite, not {N:g}")
        return cls._made("varying", V=V, N=N, dV=dV, **_checked_domain(support, exponents, breakpoints))

    @classmethod
    def from_points(cls, points: ArrayLike, masses: ArrayLike) -> "Weight":
        """The discrete measure with these masses. Repeated points are merged."""
        return cls._made("from_points", points=_frozen(points, "points"), masses=_frozen(masses, "masses"))

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> "Weight":
        """The empirical distribution of the samples: equal masses that sum to 1."""
        return cls._made("from_samples", samples=_frozen(samples, "samples"))

    @classmethod
    def from_table(cls, x: ArrayLike, w: ArrayLike, *, interpolation: str = "linear") -> "Weight":
        """The weight through the values w at x, and zero outside: "linear", "log-linear" or "pchip" between them."""
        return cls._made("from_table", x=_frozen(x, "x"), w=_frozen(w, "w"), interpolation=interpolation)

    @classmethod
    def _made(cls, constructor: str, **arguments: object) -> "Weight":
        weight = object.__new__(cls)
        weight._build(constructor, arguments)
        return weight

    @quiet
    def _build(self, constructor: str, arguments: dict[str, Any]) -> None:
        arguments = {name: copy.deepcopy(v) if hasattr(v, "coef") else v for name, v in arguments.items()}
        measure = measure_from(constructor, arguments)
        object.__setattr__(self, "_measure", Measure(measure.pieces, measure.atoms, as_title(constructor, arguments)))
        object.__setattr__(self, "_constructor", constructor)
        object.__setattr__(self, "_arguments", arguments)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Weight is immutable; make a new one")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, Any]:
        """Only the public arguments are stored, so that a pickle outlives any change of the internals."""
        return {"version": 1, "constructor": self._constructor, "arguments": self._arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != 1:
            raise InputError("this Weight was stored by a later rhcore; upgrade to open it")
        self._build(state["constructor"], state["arguments"])

    @property
    def support(self) -> tuple[float, float]:
        return self._measure.support

    @property
    def exponents(self) -> tuple[float, float]:
        """The exponents at the two ends, those recognised in w included."""
        return piece.exponents if (piece := self._measure.sole_piece) else (0.0, 0.0)

    @property
    def breakpoints(self) -> tuple[float, ...]:
        """The breakpoints, those found in the formula included."""
        return tuple(sorted({x for piece in self._measure.pieces for x in piece.breakpoints}))

    @quiet
    def __call__(self, x: ArrayLike) -> Array:
        """The weight at x, and zero outside the support."""
        piece = self._measure.piece_for("a value at a point")
        return np.exp(-piece.potential_anywhere(finite_array(x, "x")))[()]

    def __repr__(self) -> str:
        return as_call(self._constructor, self._arguments)


WeightLike = Weight | FunctionLike | Distribution


def _frozen(value: ArrayLike, name: str) -> Array:
    array = finite_array(value, name, vector=True).copy()
    array.flags.writeable = False
    return array


def _pair(value: Any, name: str) -> tuple[float, float]:
    try:
        first, second = [value] if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise InputTypeError(f"{name} must be a pair of numbers, not {value!r:.40}") from None
    return real_number(first, f"each entry of {name}"), real_number(second, f"each entry of {name}")


def _checked_domain(support: object, exponents: object, breakpoints: ArrayLike) -> dict[str, Any]:
    (lo, hi), exponents = _pair(support, "support"), _pair(exponents, "exponents")
    if not lo < hi:
        raise InputError(f"support must be (lo, hi) with lo < hi, not ({lo:g}, {hi:g})")
    for end, exponent in zip((lo, hi), exponents, strict=True):
        if abs(exponent) == np.inf or (exponent and abs(end) == np.inf):
            raise InputError(f"the exponent {exponent:g} needs to be finite and at a finite end; give the support too")
    points = () if isinstance(breakpoints, tuple) and not breakpoints else finite_array(breakpoints, "breakpoints").flat
    if outside := [x for x in points if not lo <= x <= hi]:
        raise InputError(f"the breakpoint {outside[0]:g} lies outside the support")
    return {"support": (lo, hi), "exponents": exponents, "breakpoints": tuple(map(float, points[:]))}


def as_weight(weight: WeightLike) -> Weight:
    if weight is None:
        raise InputTypeError("a weight is needed: a formula, a function, a scipy.stats distribution or a Weight")
    return weight if isinstance(weight, Weight) else Weight(weight)


def measure_of(weight: WeightLike) -> Measure:
    return as_weight(weight)._measure
