"""Carries out the plans of jobs that start from rows: a spectrum, a series' values, and its coefficients."""

from dataclasses import replace

import numpy as np

from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._jacobi.spectrum import Spectrum, spectrum
from rhcore._multilevel.spectrum import multilevel_spectrum
from rhcore._nodes.rule import Rule
from rhcore._numeric import EXTENDED, Array
from rhcore._piece.piece import Piece
from rhcore._plan import planner
from rhcore._plan.fallback import execute, may_decline
from rhcore._plan.forecast import with_forecast
from rhcore._plan.planner import Plan
from rhcore._polynomials.fast_sums import multilevel_coefficients, multilevel_sum
from rhcore._polynomials.sums import clenshaw_sum, coefficients_by_table


def planned_spectrum(a: Array, b: Array, workers: int | None, first: int = 0) -> Spectrum:
    """The nodes from number `first` on."""

    def solve(plan: Plan) -> Spectrum:
        if plan.solver == "multilevel":
            with may_decline():
                return multilevel_spectrum(a, b, workers, first)
        found = with_forecast(lambda n: spectrum(a[:n], b[:n], workers, first * n // len(a)), len(a), plan.reason)
        return replace(found, reason=plan.reason)

    return execute(planner.plan_spectrum(), len(a), solve)


def series_values(
    rows: JacobiMatrix, c: Array, x: Array, order: int, piece: Piece | None, workers: int | None
) -> Array:
    """A derivative of sum c[s, k] p_k, or with a piece of that times sqrt(w), at [s, i] for the point x[i]."""

    def solve(plan: Plan) -> Array:
        if plan.solver == "multilevel":
            with may_decline():
                return multilevel_sum(rows, c, x, piece, workers)
        return np.array([clenshaw_sum(rows, series, x, order, piece, workers) for series in c])

    return execute(planner.plan_sum(c.shape[1], len(x), bool(order) or np.iscomplexobj(x)), c.shape[1], solve)


def series_coefficients(rows: JacobiMatrix, rule: Rule, used: Array, values: Array, workers: int | None) -> Array:
    """At [s, k], the sum of values[s, j] sqrt(w_j) p_k(x_j) over the `used` nodes of the rows' Gauss rule."""
    x, log_roots = rule.nodes[used], rule.log_weights[used].astype(EXTENDED) / 2

    def solve(plan: Plan) -> Array:
        if plan.solver == "multilevel":
            with may_decline():
                return multilevel_coefficients(rows, x, log_roots, values, rule.error, workers)
        return coefficients_by_table(rows, x, log_roots, values, workers)

    return execute(planner.plan_coefficients(len(rows), len(x), len(values)), len(rows), solve)
