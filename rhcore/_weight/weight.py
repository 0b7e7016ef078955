"""The public Weight."""

import copy
from typing import Any, NoReturn

import numpy as np

from rhcore._arguments import finite_array, real_number
from rhcore._errors import InputError, InputTypeError, WeightError
from rhcore._numeric import Array, quiet
from rhcore._weight.density import Density
from rhcore._weight.discrete import Lattice, Points
from rhcore._weight.distributions import describe, is_distribution, kernel_estimate, law_of
from rhcore._weight.sources import density_of
from rhcore._weight.table import tabulated

Measure = Density | Lattice | Points
_WHOLE_LINE = (-np.inf, np.inf)
_DEFAULTS = {"w": None, "Q": None, "dQ": None, "support": _WHOLE_LINE, "exponents": (0, 0), "breakpoints": ()}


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
        w: Any = None,
        *,
        Q: Any = None,
        dQ: Any = None,
        support: tuple[float, float] = _WHOLE_LINE,
        exponents: tuple[float, float] = (0, 0),
        breakpoints: Any = (),
    ) -> None:
        if (w is None) == (Q is None):
            raise InputError("give either the weight w or its potential Q, but not both")
        self._build("", {"w": w, "Q": Q, "dQ": dQ, **_checked_domain(support, exponents, breakpoints)})

    @classmethod
    def varying(
        cls,
        V: Any,
        N: float,
        *,
        dV: Any = None,
        support: tuple[float, float] = _WHOLE_LINE,
        exponents: tuple[float, float] = (0, 0),
        breakpoints: Any = (),
    ) -> "Weight":
        """The varying weight exp(-N V) of random-matrix theory. V is given like Q."""
        if not 0 < (N := real_number(N, "N")) < np.inf:
            raise InputError(f"N must be positive and finite, not {N:g}")
        return cls._made("varying", V=V, N=N, dV=dV, **_checked_domain(support, exponents, breakpoints))

    @classmethod
    def from_points(cls, points: Any, masses: Any) -> "Weight":
        """The discrete measure with these masses. Repeated points are merged."""
        return cls._made("from_points", points=_frozen(points, "points"), masses=_frozen(masses, "masses"))

    @classmethod
    def from_samples(cls, samples: Any) -> "Weight":
        """The empirical distribution of the samples: equal masses that sum to 1."""
        return cls._made("from_samples", samples=_frozen(samples, "samples"))

    @classmethod
    def from_table(cls, x: Any, w: Any, *, interpolation: str = "linear") -> "Weight":
        """The weight through the values w at x, and zero outside: "linear", "log-linear" or "pchip" between them."""
        return cls._made("from_table", x=_frozen(x, "x"), w=_frozen(w, "w"), interpolation=interpolation)

    @classmethod
    def _made(cls, constructor: str, **arguments: Any) -> "Weight":
        weight = object.__new__(cls)
        weight._build(constructor, arguments)
        return weight

    @quiet
    def _build(self, constructor: str, arguments: dict[str, Any]) -> None:
        arguments = {name: copy.deepcopy(v) if hasattr(v, "coef") else v for name, v in arguments.items()}
        object.__setattr__(self, "_measure", _measure_from(constructor, arguments))
        object.__setattr__(self, "_constructor", constructor)
        object.__setattr__(self, "_arguments", arguments)

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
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
        return self._measure.exponents if isinstance(self._measure, Density) else (0.0, 0.0)

    @property
    def breakpoints(self) -> tuple[float, ...]:
        """The breakpoints, those found in the formula included."""
        return tuple(self._measure.breakpoints) if isinstance(self._measure, Density) else ()

    @quiet
    def __call__(self, x: Any) -> Array:
        """The weight at x, and zero outside the support."""
        return np.exp(-potential_at(density_in(self, "a value at a point"), finite_array(x, "x")))[()]

    def __repr__(self) -> str:
        shown = [
            ("" if name == "w" and not self._constructor else f"{name}=") + _short(value)
            for name, value in self._arguments.items()
            if value is not None and not (isinstance(value, tuple) and value == _DEFAULTS.get(name))
        ]
        return f"Weight{'.' * bool(self._constructor)}{self._constructor}({', '.join(shown)})"


def _short(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<{value.size} values>"
    return describe(value) if is_distribution(value) else getattr(value, "__name__", None) or repr(value)


def _frozen(value: Any, name: str) -> Array:
    array = finite_array(value, name, vector=True).copy()
    array.flags.writeable = False
    return array


def _pair(value: Any, name: str) -> tuple[float, float]:
    try:
        first, second = [value] if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise InputTypeError(f"{name} must be a pair of numbers, not {value!r:.40}") from None
    return real_number(first, f"each entry of {name}"), real_number(second, f"each entry of {name}")


def _checked_domain(support: Any, exponents: Any, breakpoints: Any) -> dict[str, Any]:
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


def _measure_from(constructor: str, given: dict[str, Any]) -> Measure:
    match constructor:
        case "from_points":
            return Points.merged(given["points"], given["masses"])
        case "from_samples":
            return Points.merged(given["samples"], np.ones(len(given["samples"])), has_unit_mass=True)
        case "from_table":
            return tabulated(**given)
        case "varying":
            domain = given["support"], given["exponents"], given["breakpoints"]
            return density_of(None, given["V"], given["dV"], *domain, factor=given["N"])
    if kernels := kernel_estimate(given["w"]):
        is_whole = given["support"] == _WHOLE_LINE
        return Density(kernels, given["support"], given["exponents"], given["breakpoints"], has_unit_mass=is_whole)
    if not is_distribution(given["w"]):
        return density_of(**given)
    if any(given[name] != _DEFAULTS[name] for name in ("dQ", "support", "exponents")):
        raise InputError("a distribution brings its own support; to cut it, pass its pdf as w, or a truncated law")
    law = law_of(given["w"])
    if isinstance(law, Density) and given["breakpoints"]:
        breakpoints = [*law.breakpoints, *given["breakpoints"]]
        return Density(law.potential, law.support, law.exponents, breakpoints, law.has_unit_mass)
    return law


def as_weight(weight: Any) -> Weight:
    if weight is None:
        raise InputTypeError("a weight is needed: a formula, a function, a scipy.stats distribution or a Weight")
    return weight if isinstance(weight, Weight) else Weight(weight)


def measure_of(weight: Any) -> Measure:
    return as_weight(weight)._measure


def density_in(weight: Any, purpose: str) -> Density:
    if not isinstance(measure := measure_of(weight), Density):
        raise InputError(f"{purpose} needs a weight with a density, and this one is discrete")
    return measure


def potential_at(density: Density, x: Array) -> Array:
    """-log of the weight at real x, infinite outside the support."""
    values = np.full(x.shape, np.inf, x.dtype)
    inside = (x >= density.support[0]) & (x <= density.support[1])
    values[inside] = density.total_potential(x[inside])
    if np.isnan(values).any():
        raise WeightError(f"the weight is not a number at x = {float(x[np.isnan(values)][0]):.6g}")
    return values
