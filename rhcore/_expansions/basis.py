"""Basis: expansions in the first n orthonormal polynomials."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import Options, finite_array, one_of, require_memory, whole_number
from rhcore._cached import cached_property
from rhcore._errors import InputError
from rhcore._expansions.barycentric import interpolate
from rhcore._expansions.second_kind import second_kind
from rhcore._measure.forms import Count, Pair
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import WeightLike, as_weight, measure_of
from rhcore._nodes.integrand import Integrand, sample
from rhcore._nodes.rule import Rule
from rhcore._numeric import EXTENDED, Array, quiet
from rhcore._piece.piece import Piece
from rhcore._plan.executor import polynomial_rows
from rhcore._plan.given_rows import series_coefficients, series_values
from rhcore._polynomials.scaled import checked_order, in_range, log_root_weight
from rhcore._polynomials.sums import slices_of_a_table, table_of_values
from rhcore._rules.gauss import gauss_rule

_KINDS = ("orthonormal", "function")


def _real_rows(values: Array) -> Array:
    """If they are complex, the real parts and then the imaginary ones."""
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def _from_real_rows(rows: Array, given: Array) -> Array:
    return rows[: len(rows) // 2] + 1j * rows[len(rows) // 2 :] if np.iscomplexobj(given) else rows


class Basis:
    """The orthonormal polynomials p_0, ..., p_{n-1} of a weight.

    Wherever there is a `kind`, "function" puts p_k sqrt(w) in the place of p_k. Those stay bounded at any degree.

    Attributes
    ----------
    weight : Weight
    n : int
    error, methods, reason
        Those of the Recurrence behind it.

    Examples
    --------
    >>> basis = Basis("exp(-x^4)", 30)
    >>> c = basis.coefficients(np.cos)
    >>> round(float(basis.evaluate(c, 0.5, derivative=1)), 12)  # -sin(0.5)
    -0.479425538604
    """

    @quiet
    def __init__(
        self,
        weight: WeightLike,
        n: Count,
        *,
        support: Pair | None = None,
        method: str = "auto",
        tol: float | None = None,
        workers: int | None = None,
    ) -> None:
        self.weight, self.n = as_weight(on_support(weight, support)), whole_number(n, "n")
        self._options = Options.checked(method, tol, workers)
        require_memory(8 * self.n, "polynomial(weight, n, x) evaluates one degree without the rows")
        self._measure = measure_of(self.weight)
        self._rows = polynomial_rows(self._measure, self.n, self._options)
        self.error, self.methods, self.reason = self._rows.error, self._rows.methods, self._rows.reason

    def __repr__(self) -> str:
        return f"Basis({self.weight!r}, {self.n})"

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Basis, method=self._options.method, tol=self._options.tol), (self.weight, self.n)

    @property
    def log_norms(self) -> Array:
        """log sqrt(integral of pi_k^2 w) for the monic pi_k, so that p_k = pi_k exp(-log_norms[k])."""
        return self._rows.log_norms.astype(float)

    @cached_property
    @quiet
    def rule(self) -> Rule:
        """The n-node Gauss rule, at whose nodes `coefficients` and `interpolate` take their values."""
        rule = gauss_rule(self._measure, self.n, self._options, normalize=False)
        self._options.enforce(rule.error, self.n)
        return rule

    def _weighted_by(self, kind: str) -> Piece | None:
        return self._measure.piece_for("kind='function'") if one_of(kind, "kind", _KINDS) == "function" else None

    def _table(self, x: Array, piece: Piece | None) -> Array:
        return table_of_values(self._rows, x, log_root_weight(piece, x) if piece else 0.0, self._options.workers)

    def _at_nodes(self, f: Integrand | ArrayLike, used: Array) -> Array:
        if callable(f):
            return sample(f, self.rule.nodes[used])
        values = finite_array(f, "f", allow_complex=True)
        if values.shape[:1] != (self.n,):
            raise InputError(f"f must be a function, or its values at the {self.n} nodes of basis.rule")
        return values[used]

    @quiet
    def vander(self, x: ArrayLike, *, kind: str = "orthonormal") -> Array:
        """p_k(x) along a new last axis."""
        x = finite_array(x, "x", allow_complex=True)
        require_memory(x.size * self.n * x.itemsize / 8, "evaluate(c, x) sums a series without this array")
        return self._table(x.ravel(), self._weighted_by(kind)).reshape(*x.shape, self.n)

    @quiet
    def coefficients(self, f: Integrand | ArrayLike, *, kind: str = "orthonormal") -> Array:
        """The c with sum c[k] p_k = f at the Gauss nodes. f is a function or its values there.

        It takes O(n log n). A function is not called where the weights are too small to affect c.
        """
        rule, piece = self.rule, self._weighted_by(kind)
        log_roots = rule.log_weights.astype(EXTENDED) / 2
        roots = np.sqrt(rule.scaled_weights) if piece else np.exp(log_roots).astype(float)  # type: ignore[arg-type]
        used = in_range(roots) > 0
        values = np.moveaxis(self._at_nodes(f, used), 0, -1) * roots[used]
        series = _real_rows(values.reshape(math.prod(values.shape[:-1]), values.shape[-1]))
        c = _from_real_rows(series_coefficients(self._rows, rule, used, series, self._options.workers), values)
        return c.T.reshape(self.n, *values.shape[:-1])

    @quiet
    def evaluate(self, c: ArrayLike, x: ArrayLike, *, kind: str = "orthonormal", derivative: int = 0) -> Array:
        """sum c[k] p_k(x), or a derivative of it. c may be shorter than n.

        A long series at many real points takes O(n log n), and is then accurate relative to the norm of c.
        """
        c, x = finite_array(c, "c", allow_complex=True, vector=True), finite_array(x, "x", allow_complex=True)
        if len(c) > self.n:
            raise InputError(f"there are {len(c)} coefficients for a basis of {self.n}")
        order = checked_order(whole_number(derivative, "derivative", 0))
        series = _real_rows(c[None, : np.flatnonzero(c).max(initial=0) + 1])
        values = series_values(self._rows, series, x.ravel(), order, self._weighted_by(kind), self._options.workers)
        return _from_real_rows(values, c).reshape(x.shape)[()]

    @quiet
    def interpolate(self, f: Integrand | ArrayLike, x: ArrayLike, *, kind: str = "orthonormal") -> Array:
        """At x, the polynomial through f at the Gauss nodes, by the barycentric formula."""
        x, piece = finite_array(x, "x", allow_complex=True), self._weighted_by(kind)
        values = self._at_nodes(f, np.ones(self.n, bool))
        if values.ndim > 1:
            raise InputError("f must have one value at each node")
        return interpolate(self.rule, values, x.ravel(), piece).reshape(x.shape)[()]

    @quiet
    def kernel(self, x: ArrayLike, y: ArrayLike | None = None, *, kind: str = "function") -> Array:
        """The Christoffel-Darboux kernel sum_{k<n} p_k(x) p_k(y) sqrt(w(x) w(y)), with x and y broadcast.

        Its diagonal, which is what leaving out y gives, is the eigenvalue density of the n x n random-matrix
        ensemble with this weight, and integrates to n. kind="orthonormal" leaves out the weights.
        """
        piece = self._weighted_by(kind)
        try:
            x, y = np.broadcast_arrays(
                *(finite_array(z, "x and y", allow_complex=True) for z in (x, x if y is None else y))
            )
        except ValueError as error:
            raise InputError(str(error)) from None
        first, second, result = x.ravel(), y.ravel(), np.empty(x.size, np.result_type(x, y))
        for part in slices_of_a_table(x.size, self.n):
            left = self._table(first[part], piece)
            right = left if np.array_equal(first[part], second[part]) else self._table(second[part], piece)
            result[part] = np.einsum("ik,ik->i", left, right)
        return in_range(result).reshape(x.shape)[()]

    @quiet
    def second_kind(self, z: ArrayLike) -> Array:
        """q_k(z), the integral of p_k(x) w(x) / (z - x), along a new last axis, for z off the support."""
        z = finite_array(z, "z", allow_complex=True)
        require_memory(6 * z.size * self.n, "take fewer points at a time")
        values = second_kind(self._measure, self.n, z.ravel(), self._options)
        return (values if np.iscomplexobj(z) else values.real).reshape(*z.shape, self.n)
