"""The law of a scipy.stats distribution, through its log density or log mass."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._errors import InputError, WeightError, filtered_warnings
from rhcore._numeric import Array
from rhcore._weight.density import Density
from rhcore._weight.discrete import Lattice, Points
from rhcore._weight.potential import Potential
from rhcore._weight.singularities import take_measured_factors


def is_distribution(value: Any) -> bool:
    """Without importing scipy.stats, which is slow: whoever has a distribution has imported it."""
    has_law = hasattr(value, "logpdf") or hasattr(value, "logpmf")
    return "scipy.stats" in sys.modules and has_law and hasattr(value, "support") and not isinstance(value, type)


def describe(distribution: Any) -> str:
    family = getattr(distribution, "dist", None)
    if family is None:
        return getattr(distribution, "name", None) or " ".join(str(distribution).split())
    keywords = [f"{name}={value}" for name, value in distribution.kwds.items()]
    return f"{family.name}({', '.join([*map(str, distribution.args), *keywords])})"


def law_of(distribution: Any) -> Density | Lattice | Points:
    lo, hi = _support_of(distribution)
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):
        return Points.merged(family.xk + (lo - family.xk[0]), family.pk, has_unit_mass=True)
    if any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in type(family).__mro__):
        standard, shift, _ = _standard_form(distribution)  # a fractional loc would miss the lattice by rounding
        log_pmf = _silenced(standard.logpmf)
        return Lattice(lambda x: log_pmf(np.rint(x - shift)), (lo, hi), float(_silenced(standard.median)()) + shift)
    return _continuous_law(distribution, (lo, hi))


def _support_of(distribution: Any) -> tuple[float, float]:
    try:
        lo, hi = distribution.support()
    except TypeError:
        raise InputError("the distribution needs its parameters: freeze it, as in stats.gamma(2.5)") from None
    if np.size(lo) != 1 or np.ndim(lo):
        raise InputError("the distribution has arrays of parameters; pass one distribution at a time")
    if not lo <= hi:
        raise WeightError("the distribution's parameters are not valid")
    return float(lo), float(hi)


def _silenced(method: Callable[..., Any]) -> Callable[..., Any]:
    """SciPy warns or raises at the extreme points where a weight is probed; there it counts as undefined."""

    def call(*points: Array) -> Any:
        with filtered_warnings("ignore"):
            try:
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
    family = getattr(distribution, "dist", None)
    if family is None:
        return distribution, 0.0, 1.0
    shapes, rest = distribution.args[: family.numargs], distribution.args[family.numargs :]
    keywords = {**dict(zip(("loc", "scale"), rest, strict=False)), **distribution.kwds}
    shift, scale = float(keywords.pop("loc", 0)), float(keywords.pop("scale", 1))
    return distribution if (shift, scale) == (0, 1) else family(*shapes, **keywords), shift, scale


def _continuous_law(distribution: Any, support: tuple[float, float]) -> Density:
    standard, shift, scale = _standard_form(distribution)
    lo, hi = _support_of(standard)
    log_pdf, inside = _silenced(standard.logpdf), (np.nextafter(lo, hi), np.nextafter(hi, lo))
    smooth, exponents = take_measured_factors(Potential(lambda y: -log_pdf(np.clip(y, *inside))), (lo, hi))
    constant = (1 + sum(exponents)) * np.log(scale)
    potential = Potential(lambda x: smooth.value((np.asarray(x, float) - shift) / scale) + constant)
    median = float(_silenced(distribution.median)())
    potential.centres = [median, shift] if abs(median - shift) > 4 * scale else [shift]
    return Density(potential, support, exponents, has_unit_mass=True)
