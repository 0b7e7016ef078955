"""The law of a scipy.stats distribution, through its log density or log mass."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from rhcore._atoms.lattice import Lattice
from rhcore._atoms.point_masses import PointMasses
from rhcore._errors import InputError, WeightError, filtered_warnings
from rhcore._measure.measure import Measure
from rhcore._numeric import Array, noise_up_close
from rhcore._piece.callables import quiet_special_functions
from rhcore._piece.composite import GaussianKernels, StandardNormal, mixture, rescaled
from rhcore._piece.function import FunctionPotential
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Support
from rhcore._piece.table import histogram

_DOUBLES_AT_A_CLIFF = 8
_SHORT_STRETCH, _NOISY, _SAFE_LOGARITHM = 1e-7, 1e-12, 650.0
_ENDLESS_TRIALS = 2.0**100  # the binomial law is then Poisson's to rounding
_is_silent = ContextVar("is_silent", default=False)
_PUBLIC_METHODS = "logpdf", "pdf", "ppf", "median", "support"


class _ByHooks(NamedTuple):
    """The law of loc + scale Y, for Y from one of SciPy's continuous families, through its hooks for subclasses.

    The public methods spend a hundred microseconds on their arguments before they call those, and freezing takes
    longer still. Here the arguments have been checked once. `shapes` are arrays of one entry, which broadcast.
    """

    dist: Any
    shapes: list[Array]
    ends: Support  # of Y
    loc: float = 0.0
    scale: float = 1.0

    def support(self) -> Support:
        return self.loc + self.scale * self.ends[0], self.loc + self.scale * self.ends[1]

    def median(self) -> float:
        """This and the densities are those of Y. They take only points inside its support."""
        return float(self._call(self.dist._ppf, self.dist.ppf, np.array([0.5]))[0])

    def logpdf(self, y: Array) -> Array:
        return self._call(self.dist._logpdf, self.dist.logpdf, y)

    def pdf(self, y: Array) -> Array:
        return self._call(self.dist._pdf, self.dist.pdf, y)

    def _call(self, hook: Callable[..., Any], public: Callable[..., Any], y: Array) -> Array:
        try:
            values = hook(y.ravel(), *self.shapes)
            if type(values) is np.ndarray and values.shape == (y.size,) and values.dtype == float:
                return values.reshape(y.shape)
        except Exception:  # the public method decides what is wrong
            pass
        return public(y, *(shape[0] for shape in self.shapes))


def _by_hooks(distribution: Any) -> _ByHooks | None:
    """If it has valid scalar parameters, and its public methods are known to do no more than call the hooks."""
    family, generic = getattr(distribution, "dist", distribution), sys.modules["scipy.stats"].rv_continuous
    kind = type(family)
    if not (
        isinstance(family, generic) and _is_scipys_own(family) and type(distribution).__module__.startswith("scipy.")
    ):
        return None
    for name in _PUBLIC_METHODS:
        if getattr(kind, name) is not getattr(generic, name) or name in vars(family) or name in vars(distribution):
            return None
    with contextlib.suppress(Exception):
        given, loc, scale = family._parse_args(*getattr(distribution, "args", ()), **getattr(distribution, "kwds", {}))
        shapes = [np.asarray(shape) for shape in given]
        is_scalar = all(
            each.ndim == 0 and each.dtype.kind in "iuf" for each in (*shapes, np.asarray(loc), np.asarray(scale))
        )
        if is_scalar and math.isfinite(loc) and 0 < scale < math.inf and family._argcheck(*shapes):
            lo, hi = family._get_support(*shapes)
            return _ByHooks(family, [shape[None] for shape in shapes], (float(lo), float(hi)), float(loc), float(scale))
    return None


def is_distribution(value: object) -> bool:
    """Without importing scipy.stats, which is slow: whoever has a distribution has imported it."""
    has_law = hasattr(value, "logpdf") or hasattr(value, "logpmf")
    return "scipy.stats" in sys.modules and has_law and hasattr(value, "support") and not isinstance(value, type)


def _is_a(value: object, *names: str) -> bool:
    return any(kind.__module__.startswith("scipy.") for kind in type(value).__mro__ if kind.__name__ in names)


def _is_scipys_own(distribution: Any) -> bool:
    """SciPy's own families have no bumps that their shape does not give away; a subclass may."""
    return type(getattr(distribution, "dist", distribution)).__module__.startswith("scipy.")


def kernel_estimate(value: Any) -> GaussianKernels | None:
    """The potential of a scipy.stats.gaussian_kde, unless a subclass has changed its values."""
    if not _is_a(value, "gaussian_kde") or not type(value).evaluate.__module__.startswith("scipy."):
        return None
    if value.d != 1:
        raise InputError(f"the kernel estimate has {value.d} dimensions, and a weight has one")
    return GaussianKernels(np.array(value.dataset[0], float), value.weights, float(np.sqrt(value.covariance[0, 0])))


def describe(distribution: Any) -> str:
    family = getattr(distribution, "dist", None)
    if family is None:
        return getattr(distribution, "name", None) or " ".join(str(distribution).split())
    keywords = [f"{name}={value}" for name, value in distribution.kwds.items()]
    return f"{family.name}({', '.join([*map(str, distribution.args), *keywords])})"


def law_of(distribution: Any, breakpoints: Sequence[float]) -> Measure:
    distribution = _by_hooks(distribution) or distribution
    lo, hi = _support_of(distribution)
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):
        return Measure(
            atoms=(PointMasses.merged(family.xk + (lo - family.xk[0]), np.array(family.pk), has_unit_mass=True),)
        )
    if _is_a(family, "rv_discrete", "DiscreteDistribution"):
        standard, shift, _ = _standard_form(distribution)  # a fractional loc would miss the lattice by rounding
        log_pmf, pmf = _silenced(standard.logpmf), _mass_function(standard)
        lattice = Lattice(
            lambda x: log_pmf(np.rint(x - shift)),
            (lo, hi),
            _central_point(standard) + shift,
            pmf=lambda x: pmf(np.rint(x - shift)),
            is_smooth=_is_scipys_own(standard) and _is_a(family, "rv_discrete", "Binomial"),
        )
        return Measure(atoms=(lattice,))
    with _silence():  # once for all the first probes
        law = _continuous_law(distribution)
    if breakpoints:
        law = Piece(law.potential, law.support, law.exponents, [*law.breakpoints, *breakpoints], law.has_unit_mass)
    return Measure((law,))


def _central_point(distribution: Any) -> float:
    """The median, or the rounded mean where SciPy cannot find that, as for a very large Poisson mean."""
    median = float(_silenced(distribution.median)())
    return float(np.rint(_silenced(distribution.mean)())) if np.isnan(median) else median


def _mass_function(distribution: Any) -> Callable[[Array], Array]:
    """SciPy takes Poisson's from a logarithm that cancels for a large mean, and the binomial one more carefully."""
    if not _is_a(getattr(distribution, "dist", None), "poisson_gen"):
        return _silenced(distribution.pmf)
    binomial, mean = sys.modules["scipy.stats"].binom, float(distribution.mean())
    return _silenced(lambda k: binomial.pmf(k, _ENDLESS_TRIALS, mean / _ENDLESS_TRIALS))


def _support_of(distribution: Any) -> tuple[float, float]:
    try:
        lo, hi = distribution.support()
    except TypeError:
        raise InputError("the distribution needs its parameters: freeze it, as in stats.gamma(2.5)") from None
    if not isinstance(lo, float) and np.ndim(lo):
        raise InputError("the distribution has arrays of parameters; pass one distribution at a time")
    if not lo <= hi:
        raise WeightError("the distribution's parameters are not valid")
    return float(lo), float(hi)


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    with filtered_warnings("ignore"), quiet_special_functions():
        token = _is_silent.set(True)
        try:
            yield
        finally:
            _is_silent.reset(token)


def _silenced(method: Callable[..., Any]) -> Callable[..., Any]:
    """SciPy warns or raises at the extreme points where a weight is probed; there it counts as undefined."""

    def call(*points: Array) -> Any:
        try:
            if _is_silent.get():
                return method(*points)
            with filtered_warnings("ignore"), quiet_special_functions():
                return method(*points)
        except (ArithmeticError, RuntimeError):
            if not points:
                raise
        x = points[0]
        halves = np.array_split(x.ravel(), 2)
        return np.concatenate([call(half) for half in halves]).reshape(x.shape) if x.size > 1 else x * np.nan

    return call


def _standard_form(distribution: Any) -> tuple[Any, float, float]:
    """A frozen distribution without its loc and scale, whose rounding would blur the ends of the support."""
    if isinstance(distribution, _ByHooks):
        loc, scale = distribution.loc, distribution.scale
        return distribution if (loc, scale) == (0, 1) else distribution._replace(loc=0.0, scale=1.0), loc, scale
    if _is_a(distribution, "ShiftedScaledDistribution") and hasattr(distribution, "_dist"):
        return distribution._dist, float(distribution.loc), float(distribution.scale)
    if _is_a(distribution, "Normal") and (distribution.mu, distribution.sigma) != (0, 1):
        return type(distribution)(), float(distribution.mu), float(distribution.sigma)
    family = getattr(distribution, "dist", None)
    if family is None:
        return distribution, 0.0, 1.0
    shapes, rest = distribution.args[: family.numargs], distribution.args[family.numargs :]
    keywords = {**dict(zip(("loc", "scale"), rest, strict=False)), **distribution.kwds}
    shift, scale = float(keywords.pop("loc", 0)), float(keywords.pop("scale", 1))
    return distribution if (shift, scale) == (0, 1) else family(*shapes, **keywords), shift, scale


def _continuous_law(distribution: Any) -> Piece:
    if _is_a(distribution, "Mixture"):
        return mixture([_continuous_law(part) for part in distribution.components], np.asarray(distribution.weights))
    standard, loc, scale = _standard_form(distribution)
    family = getattr(standard, "dist", standard)
    if _is_a(family, "rv_histogram") and hasattr(family, "_hbins"):
        edges = np.asarray(family._hbins, float)
        return histogram(loc + scale * edges, standard.pdf(edges[:-1]) * np.diff(edges))
    if _is_a(family, "vonmises_gen") and np.isinf(standard.support()).all():
        raise WeightError("vonmises repeats along the whole line, so it is not integrable there; use vonmises_line")
    if _is_a(standard, "Normal"):  # which mixtures have by the dozen
        return rescaled(Piece(StandardNormal(), (-np.inf, np.inf), (0.0, 0.0), has_unit_mass=True), loc, scale)
    if standard is not distribution:
        return rescaled(_continuous_law(standard), loc, scale)
    law = _by_log_density(standard, _support_of(standard))
    support = _true_support(law)
    return law if support == law.support else _by_log_density(standard, support)


def _by_log_density(distribution: Any, support: Support) -> Piece:
    median = float(_silenced(distribution.median)())
    log_pdf, (lo, hi) = _log_density(distribution, support, median), support
    is_singular_at_zero = lo < 0 < hi and _stands_out(log_pdf(np.array([-1e-100, 0, 1e-100])))
    potential = FunctionPotential(lambda y: -log_pdf(y), False, support, [0.0] * is_singular_at_zero)
    potential.is_opaque = not _is_scipys_own(distribution)
    potential.continuation, potential.is_whole_law = None, True
    potential.centres = [median] if abs(median) > 4 else []
    return Piece(potential, support, potential.exponents, has_unit_mass=True)


def _inside(density: Callable[[Array], Array], support: Support) -> Callable[[Array], Array]:
    """A point on an end, where it may be singular, or beyond one is moved to the first double within."""
    first, last = math.nextafter(*support), math.nextafter(*support[::-1])
    return _silenced(lambda y: density(np.minimum(np.maximum(y, first), last)))


def _log_density(distribution: Any, support: Support, median: float) -> Callable[[Array], Array]:
    """For large parameters logpdf may be a difference of large logarithms, where pdf is computed with more care."""
    log_pdf, pdf = _inside(distribution.logpdf, support), _inside(distribution.pdf, support)

    def through_pdf(x: Array) -> Array:
        values = np.log(pdf(x))
        if (out_of_range := ~(abs(values) < _SAFE_LOGARITHM)).any():
            values[out_of_range] = log_pdf(x[out_of_range])
        return values

    where = np.array([median * (1 + 4 * _SHORT_STRETCH)]), median * _SHORT_STRETCH
    noise = noise_up_close(log_pdf, *where)[0]
    return through_pdf if noise > _NOISY and noise_up_close(through_pdf, *where)[0] < noise / 8 else log_pdf


def _stands_out(values: Array) -> bool:
    """Whether the middle one of three values at all but the same point differs from a finite neighbour."""
    below, middle, above = values.tolist()
    return any(math.isfinite(beside) and not abs(beside - middle) < 1 for beside in (below, above))


def _true_support(law: Piece) -> Support:
    """Some families, such as pearson3, state the whole line and then vanish beyond a point."""
    ends = list(law.support)
    for side, limit in enumerate(law.survey.limits if any(map(math.isinf, ends)) else ()):
        if math.isinf(ends[side]) and math.isfinite(limit) and law.survey.ends_abruptly(side):
            x = limit + (1 if side else -1) * np.spacing(abs(limit)) * np.arange(_DOUBLES_AT_A_CLIFF)
            ends[side] = float(x[np.argmin(np.isfinite(law.total_potential(x)))])
    return ends[0], ends[1]
