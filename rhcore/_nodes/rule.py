"""The Rule that every kind of quadrature returns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rhcore._errors import InputError
from rhcore._nodes.integrand import Integrand, sample, sum_to_digits
from rhcore._numeric import Array, quiet, short


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """A quadrature rule. Unpacks as ``x, w``.

    For a batch of weights, the arrays and `error` have its axes in front, and `method` lists all that were used.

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
        to itself. A weight also carries the rounding of Q(x_j). It is not the error of an integral, which depends
        on how close the integrand is to a polynomial.
    method : str
        What made the rule: "series" in O(n), "multilevel" in O(n log n), or "golub-welsch".
    reason : str
        Why the series solver did not make it; empty if it did.
    indices : ndarray or None
        After a `threshold`, the place of each node in the whole rule.
    weight_name : str
        The weight in a few words, as for a title.
    digits : int or None
        As asked for. The numbers are then mpmath's.
    """

    nodes: Array
    weights: Array
    log_weights: Array
    scaled_weights: Array | None
    error: Any
    method: str
    indices: Array | None = None
    reason: str = ""
    weight_name: str = ""
    digits: int | None = None

    def __iter__(self) -> Iterator[Array]:
        return iter((self.nodes, self.weights))

    @quiet
    def integrate(self, f: Integrand) -> Any:
        """sum w_j f(x_j). f is not called where the weight is zero, and may return an array for each node.

        For a batch, f is called on the nodes of all members in one flat array, and the sums have its axes in front.
        With `digits`, it is called on one mpmath number at a time, and mpmath works to those digits meanwhile.
        """
        if self.digits:
            return sum_to_digits(f, self.nodes, self.weights, self.digits)
        used = self.weights != 0
        terms = np.ascontiguousarray(np.moveaxis(sample(f, self.nodes[used]), 0, -1)) * self.weights[used]
        total = terms.sum(axis=-1) if used.ndim == 1 else _sums_of_members(terms, used)
        if not np.isfinite(total).all():
            raise InputError("the sum overflows; use normalize=True, or sum with log_weights")
        return total[()]

    def __repr__(self) -> str:
        if self.nodes.ndim > 1:
            size = f"a batch of {self.nodes.shape[:-1]} with {self.nodes.shape[-1]} nodes"
            return f"Rule({size}, error<={self.error.max(initial=0):.1e}, {self.method})"
        span = f" in [{float(self.nodes[0]):.6g}, {float(self.nodes[-1]):.6g}]" if len(self.nodes) else ""
        return f"Rule({len(self.nodes)} nodes{span}, error={short(self.error)}, {self.method})"


def _sums_of_members(terms: Array, used: Array) -> Array:
    """`terms` holds those of the nodes that are `used`, along its last axis."""
    every = np.zeros((*used.shape, *terms.shape[:-1]), terms.dtype)
    every[used] = np.moveaxis(terms, -1, 0)
    return every.sum(axis=used.ndim - 1)


def above(rule: Rule, log_threshold: float) -> Rule:
    """The nodes whose log weight is at least the threshold."""
    kept = np.flatnonzero(rule.log_weights >= log_threshold)
    scaled = None if rule.scaled_weights is None else rule.scaled_weights[kept]
    arrays = {name: getattr(rule, name)[kept] for name in ("nodes", "weights", "log_weights")}
    return replace(rule, **arrays, scaled_weights=scaled, indices=kept if rule.indices is None else rule.indices[kept])
