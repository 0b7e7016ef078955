"""The public Weight."""

import copy
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import finite_array
from rhcore._errors import InputError, InputTypeError
from rhcore._formula.parser import as_formula
from rhcore._measure import operators
from rhcore._measure.batch import Batch
from rhcore._measure.distributions import is_distribution
from rhcore._measure.domain import NO_EXPONENTS, checked_domain
from rhcore._measure.exact import exact_array, exact_number
from rhcore._measure.forms import Distribution, FunctionLike, Pair
from rhcore._measure.measure import Measure
from rhcore._measure.naming import as_call, as_title
from rhcore._measure.sources import WHOLE_LINE, source_from
from rhcore._moments.given import checked_moments
from rhcore._numeric import Array, quiet

_OF_VERSION_1 = ("", "varying", "from_points", "from_samples", "from_table")
_AS_THEY_ARE = frozenset({str, tuple, type(None)})
_DERIVED = ("sum", "product")  # their arguments hold other Weights


class Weight:
    """The weight (x - lo)^p (hi - x)^q w(x) on (lo, hi), where w = exp(-Q). Immutable and picklable.

    Weights make others: ``w1 + w2``, ``c * w``, ``w / c``, and ``w * factor`` with a formula, a function, a NumPy
    polynomial or another weight's density.

    Parameters
    ----------
    w, Q : str, callable, NumPy polynomial or scipy.LowLevelCallable
        Give one of the two. `w` may also be a scipy.stats distribution, which brings its own support.
    dQ : callable, optional
        The derivative of a callable Q. It adds a little accuracy at high degree.
    support : (lo, hi)
        Here and below, a number may also be a fraction, or text such as "1/3" or "pi". `digits=` takes it as it is.
    exponents : (p, q)
        Each above -1. Such factors inside a formula are recognised without this.
    breakpoints : sequence of float
        Kinks, jumps, zeros or singularities inside the support that a formula does not show.
    parameters : mapping of str to float or array, optional
        The values of a formula's named constants. Arrays broadcast into a batch of weights, of that `shape`, which
        `gauss`, `radau`, `lobatto` and `recurrence` take in one call.

    Examples
    --------
    >>> Weight("sqrt(x)*exp(-x)", support=(0, np.inf))(4.0).round(6).item()
    0.036631
    >>> Weight("exp(-t*x)/sqrt(x)", support=(0, 1), parameters={"t": np.linspace(0, 30, 1000)}).shape
    (1000,)
    >>> 2 * Weight("1", support=(0, 1)) * "x^2" + Weight.from_points([3], [1])
    2.0 * Weight('1', support=(0.0, 1.0)) * 'x^2' + Weight.from_points(points=<1 values>, masses=<1 values>)
    """

    __slots__ = ("_arguments", "_constructor", "_exact", "_measure")
    _arguments: dict[str, Any]
    _constructor: str
    _exact: dict[str, Any]  # those of the arguments that doubles have rounded, as they were given
    _measure: Measure | Batch | None  # a sum or a multiple waits for its first use, as it may be one step of many
    __array_ufunc__ = None  # so NumPy's numbers leave their products with a Weight to it

    def __init__(
        self,
        w: FunctionLike | Distribution | None = None,
        *,
        Q: FunctionLike | None = None,
        dQ: FunctionLike | None = None,
        support: Pair = WHOLE_LINE,
        exponents: Pair = NO_EXPONENTS,
        breakpoints: ArrayLike = (),
        parameters: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        if (w is None) == (Q is None):
            raise InputError("give either the weight w or its potential Q, but not both")
        domain, exact = checked_domain(support, exponents, breakpoints, parameters)
        self._build("", {"w": w, "Q": Q, "dQ": dQ, **domain}, exact)

    @classmethod
    def varying(
        cls,
        V: FunctionLike,
        N: float,
        *,
        dV: FunctionLike | None = None,
        support: Pair = WHOLE_LINE,
        exponents: Pair = NO_EXPONENTS,
        breakpoints: ArrayLike = (),
        parameters: Mapping[str, ArrayLike] | None = None,
    ) -> "Weight":
        """The varying weight exp(-N V) of random-matrix theory. V is given like Q."""
        N, exact_n = exact_number(N, "N")
        if not 0 < N < np.inf:
            raise InputError(f"N must be positive and finite, not {N:g}")
        domain, exact = checked_domain(support, exponents, breakpoints, parameters)
        return cls._made("varying", exact | ({} if exact_n == N else {"N": exact_n}), V=V, N=N, dV=dV, **domain)

    @classmethod
    def from_points(cls, points: ArrayLike, masses: ArrayLike) -> "Weight":
        """The discrete measure with these masses. Repeated points are merged."""
        return cls._of_arrays("from_points", points=points, masses=masses)

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> "Weight":
        """The empirical distribution of the samples: equal masses that sum to 1."""
        return cls._of_arrays("from_samples", samples=samples)

    @classmethod
    def from_table(cls, x: ArrayLike, w: ArrayLike, *, interpolation: str = "linear") -> "Weight":
        """The weight through the values w at x, and zero outside: "linear", "log-linear" or "pchip" between them."""
        return cls._made("from_table", x=_frozen(x, "x"), w=_frozen(w, "w"), interpolation=interpolation)

    @classmethod
    def from_histogram(cls, counts: ArrayLike, edges: ArrayLike) -> "Weight":
        """The weight that spreads each count evenly over its bin, as in ``from_histogram(*np.histogram(samples))``.

        A count is its bin's mass, so multiply the heights of ``density=True`` by the widths first.
        """
        return cls._made("from_histogram", counts=_frozen(counts, "counts"), edges=_frozen(edges, "edges"))

    @classmethod
    def from_moments(cls, m: ArrayLike, *, basis: str = "power", support: Pair = WHOLE_LINE) -> "Weight":
        """Any measure with the moments m[..., k] of x^k, or of "chebyshev" or "legendre" polynomials on the support.

        2n moments fix n rows and nodes. Integers, fractions and decimal strings are exact, and floats are taken as
        rounded. Leading axes are a batch.

        Examples
        --------
        >>> from rhcore import gauss
        >>> gauss(Weight.from_moments([1, 0, 1, 0]), 2).nodes
        array([-1.,  1.])
        """
        domain, exact = checked_domain(support)
        return cls._made("from_moments", exact, m=checked_moments(m), basis=basis, support=domain["support"])

    @classmethod
    def from_recurrence(cls, a: ArrayLike, b: ArrayLike) -> "Weight":
        """Any measure with these first rows, of which b[0] is its mass."""
        return cls._of_arrays("from_recurrence", a=a, b=b)

    @classmethod
    def _of_arrays(cls, constructor: str, **given: ArrayLike) -> "Weight":
        pairs = {name: exact_array(value, name) for name, value in given.items()}
        exact = {name: entries for name, (_, entries) in pairs.items() if entries}
        return cls._made(constructor, exact, **{name: array for name, (array, _) in pairs.items()})

    @classmethod
    def _made(cls, constructor: str, exact: dict[str, Any] | None = None, /, **arguments: object) -> "Weight":
        weight = object.__new__(cls)
        weight._build(constructor, arguments, exact or {})
        return weight

    @quiet
    def _build(self, constructor: str, arguments: dict[str, Any], exact: dict[str, Any]) -> None:
        for name, given in arguments.items():
            if type(given) in _AS_THEY_ARE:
                continue
            if callable(given) and hasattr(given, "coef"):  # a polynomial could be changed later
                arguments[name] = copy.deepcopy(given)
            elif hasattr(given, "free_symbols"):  # SymPy's expression is kept as text
                arguments[name] = as_formula(given, arguments.get("parameters", ()))
        is_derived, assign = constructor in _DERIVED, object.__setattr__
        source = None if is_derived else source_from(constructor, arguments, as_title(constructor, arguments))
        assign(self, "_measure", source)
        assign(self, "_constructor", constructor)
        assign(self, "_arguments", arguments)
        assign(self, "_exact", exact)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Weight is immutable; make a new one")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, Any]:
        """Only the public arguments are stored, so that a pickle outlives any change of the internals."""
        is_old = self._constructor in _OF_VERSION_1 and "parameters" not in self._arguments
        state = {"version": 1 if is_old else 2, "constructor": self._constructor, "arguments": self._arguments}
        return state | {"exact": self._exact} if self._exact else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] not in (1, 2):
            raise InputError("this Weight was stored by a later rhcore; upgrade to open it")
        self._build(state["constructor"], state["arguments"], state.get("exact", {}))

    def __add__(self, other: "WeightLike") -> "Weight":
        return self if operators.is_nothing(other) else operators.added(self, as_weight(other))

    def __radd__(self, other: "WeightLike") -> "Weight":
        return self if operators.is_nothing(other) else operators.added(as_weight(other), self)

    def __mul__(self, factor: "WeightLike") -> "Weight":
        return operators.multiplied(self, Weight(factor) if is_distribution(factor) else factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Weight":
        return operators.multiplied(self, operators.reciprocal(divisor))

    def __sub__(self, other: object = None) -> NoReturn:
        raise InputTypeError(
            "a weight cannot be subtracted or negated, as orthogonal polynomials need a positive one; subtract the "
            "two integrals, or write a difference that is positive as one formula"
        )

    __rsub__ = __neg__ = __sub__

    @property
    def support(self) -> tuple[float, float]:
        return source_of(self).support

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a batch, and () for a single weight."""
        return () if isinstance(source := source_of(self), Measure) else source.shape

    @property
    def exponents(self) -> tuple[float, float]:
        """The exponents at the two ends, those recognised in w included."""
        return piece.exponents if (piece := measure_of(self).sole_piece) else (0.0, 0.0)

    @property
    def breakpoints(self) -> tuple[float, ...]:
        """The breakpoints, those found in the formula included."""
        return tuple(sorted({x for piece in measure_of(self).pieces for x in piece.breakpoints}))

    @quiet
    def __call__(self, x: ArrayLike) -> Array:
        """The weight at x, and zero outside the support. The axes of a batch come before those of x."""
        points, source = finite_array(x, "x"), source_of(self)

        def values_of(measure: Measure) -> Array:
            pieces = [measure.piece_for("a value at a point")] if measure.atoms else measure.pieces
            return np.sum([np.exp(-piece.potential_anywhere(points)) for piece in pieces], axis=0)

        if isinstance(source, Measure):
            return values_of(source)[()]
        values = [source.named_if_failing(values_of, number) for number in range(source.size)]
        return np.reshape(values, source.shape + points.shape)

    def __repr__(self) -> str:
        return as_call(self._constructor, self._arguments)


WeightLike = Weight | FunctionLike | Distribution


def _frozen(value: ArrayLike, name: str) -> Array:
    array = finite_array(value, name, vector=True).copy()
    array.flags.writeable = False
    return array


def as_weight(weight: WeightLike) -> Weight:
    if weight is None:
        raise InputTypeError("a weight is needed: a formula, a function, a scipy.stats distribution or a Weight")
    return weight if isinstance(weight, Weight) else Weight(weight)


def source_of(weight: WeightLike) -> Measure | Batch:
    weight = weight if isinstance(weight, Weight) else as_weight(weight)
    return weight._measure or operators.derived(weight)


def measure_of(weight: WeightLike) -> Measure:
    if isinstance(source := source_of(weight), Batch):
        raise InputError(
            f"this needs one weight, and has a batch of the shape {source.shape}; give each parameter a single "
            "number, or one list of moments. Only gauss, radau, lobatto and recurrence take a batch"
        )
    return source
