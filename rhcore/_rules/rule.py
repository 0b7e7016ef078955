"""The Rule that every kind of quadrature returns."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rhcore._errors import InputError
from rhcore._numeric import EPS, EXTENDED, LOG_LARGEST, LOG_SMALLEST, Array, quiet
from rhcore._weight.density import Density

_LOG_EPS = math.log(EPS)
_LARGEST_ROUNDING = 1e-12  # a larger miss belongs to a few ill-determined weights, and must not spread to the rest


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """A quadrature rule. Unpacks as ``x, w``.

    Attributes
    ----------
    nodes : ndarray
        Ascending.
    weights, log_weights : ndarray
        The logarithms stay exact where the weights underflow.
    scaled_weights : ndarray or None
        w_j / w(x_j), which neither underflows nor depends on `normalize`. None if there is no density w.
    error : float
        The estimated largest error of a node relative to the largest node, and of a scaled weight relative
        to itself. A weight also carries the rounding of Q(x_j).
    method : str
        What made the rule: "series" in O(n), or "golub-welsch".
    indices : ndarray or None
        After a `threshold`, the place of each node in the whole rule.
    """

    nodes: Array
    weights: Array
    log_weights: Array
    scaled_weights: Array | None
    error: float
    method: str
    indices: Array | None = None

    def __iter__(self) -> Iterator[Array]:
        return iter((self.nodes, self.weights))

    @quiet
    def integrate(self, f: Callable[[Any], Any]) -> Any:
        """sum w_j f(x_j). f is not called where the weight is zero, and may return an array for each node."""
        used = self.weights != 0
        x, w = self.nodes[used], self.weights[used]
        total = np.sum(np.ascontiguousarray(np.moveaxis(sample(f, x), 0, -1)) * w, axis=-1)
        if not np.isfinite(total).all():
            raise InputError("the sum overflows; use normalize=True, or sum with log_weights")
        return total[()]

    def __repr__(self) -> str:
        span = f" in [{self.nodes[0]:.6g}, {self.nodes[-1]:.6g}]" if len(self.nodes) else ""
        return f"Rule({len(self.nodes)} nodes{span}, error={self.error:.1e}, {self.method})"


@dataclass(frozen=True)
class Weighing:
    """Makes weights as scaled weights times this density times exp(shift).

    The free nodes of a Radau or Lobatto rule are those of one density, weighed by another, which lacks its
    factors at the fixed ends. `log_mass` is that of all the weights together, if it is known, and `error` is what
    finding it has shown.
    """

    density: Density
    shift: Any
    log_mass: Any = None
    error: float = 0.0


def sample(f: Callable[[Any], Any], x: Array) -> Array:
    """The values of a user's function, vectorised or not, with the points along the first axis."""
    if not callable(f):
        raise InputError(f"f must be a function of x, not {type(f).__name__}")
    values: Array | None
    try:
        returned = f(x.copy())
        values = np.asarray(returned)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.shape[:1] != x.shape or (values.ndim > 1 and len(x) in values.shape[1:]):
        returned = [f(point) for point in x.tolist()]
        values = None
    if (masked := _first_masked(returned)) is not None:
        raise InputError(f"f is masked at the node {x[masked]:.17g}; fill the masked values, or cut the support")
    if values is None:
        values = np.array(returned)
    if values.dtype.kind in "mM":
        raise InputError("f must return numbers, not dates, durations or NaT; divide durations by their unit")
    if values.dtype.kind not in "biufc":
        raise InputError("f must return numbers")
    if not np.isfinite(values).all():
        raise InputError(f"f is not finite at the node {x[np.nonzero(~np.isfinite(values))[0][0]]:.17g}")
    return values


def _first_masked(values: Any) -> int | None:
    """The first index along the first axis with a masked entry. Whoever has a masked array has imported numpy.ma."""
    if (ma := sys.modules.get("numpy.ma")) is None:
        return None
    if isinstance(values, ma.MaskedArray):
        return int(np.nonzero(np.atleast_1d(ma.getmaskarray(values)))[0][0]) if ma.is_masked(values) else None
    if isinstance(values, list | tuple):
        return next((j for j, value in enumerate(values) if _first_masked(value) is not None), None)
    return None


def rule_from_logs(
    nodes: Array, log_weights: Array, potential: Array | None, error: float, shift: Any = 0.0, log_mass: Any = None
) -> Rule:
    """From extended-precision logarithms. The weights, but not the scaled ones, are multiplied by exp(shift).

    `log_mass`, if given, is what they should then add up to.
    """
    scaled = None if potential is None else np.exp(log_weights + potential).astype(float)
    logs = log_weights + shift
    weights = np.exp(logs)
    if log_mass is not None:
        error = max(error, match_mass(weights, log_mass, min(error, _LARGEST_ROUNDING)))
    return Rule(nodes.astype(float), weights.astype(float), logs.astype(float), scaled, error, "golub-welsch")


def match_mass(weights: Array, log_mass: Any, uncertainty: float) -> float:
    """Scale the weights so that they add up to the mass, and return by how much they missed it before.

    Neighbouring weights share much of their error, so it does not average out of their sum; the mass, a plain integral,
    is known better. A miss beyond the weights' `uncertainty` is not rounding, and is left to be seen.
    """
    if not LOG_SMALLEST - _LOG_EPS < log_mass < LOG_LARGEST:
        return 0.0
    total = weights.sum()
    miss = float((np.exp(EXTENDED(log_mass)) - total) / total)
    if abs(miss) <= uncertainty + 8 * EPS:
        weights *= 1 + weights.dtype.type(miss)
    return abs(miss)


def above(rule: Rule, log_threshold: float, indices: Array) -> Rule:
    kept = rule.log_weights >= log_threshold
    scaled = None if rule.scaled_weights is None else rule.scaled_weights[kept]
    arrays = {name: getattr(rule, name)[kept] for name in ("nodes", "weights", "log_weights")}
    return replace(rule, **arrays, scaled_weights=scaled, indices=indices[kept])
