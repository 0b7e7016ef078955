"""Small tools for Chebyshev series, one series to a row."""

from functools import cache
from typing import NamedTuple

import numpy as np

from rhcore._kernels import chebyshev
from rhcore._numeric import Array

TAIL = 3  # the last terms that stand for a series' error: enough to see past a parity or a chance zero


@cache
def points(m: int) -> Array:
    result = chebyshev.points(m)
    result.flags.writeable = False
    return result


def tail(coefficients: Array) -> Array:
    return abs(coefficients[..., -TAIL:]).max(axis=-1)


def terms_above(coefficients: Array, level: Array | float) -> Array:
    """How many terms of each series it takes to hold all those above the level; at least one."""
    large = abs(coefficients) > np.asarray(level)[..., None]
    large[..., 0] = True
    return coefficients.shape[-1] - large[..., ::-1].argmax(axis=-1)


def differentiate(coefficients: Array) -> Array:
    terms = 2 * np.arange(1.0, coefficients.shape[-1]) * coefficients[..., 1:]
    for parity in (1, 2):
        terms[..., -parity::-2] = np.cumsum(terms[..., -parity::-2], axis=-1)
    terms[..., 0] /= 2
    return terms


@cache
def to_taylor(m: int) -> Array:
    """The matrix whose row k holds the Taylor coefficients of T_k."""
    matrix = np.eye(m)
    for k in range(2, m):
        matrix[k] = 2 * np.roll(matrix[k - 1], 1) - matrix[k - 2]
    return matrix


class PiecewiseSeries(NamedTuple):
    """A piecewise Chebyshev series on the whole numbers, in the form that `chebyshev.fill` takes.

    Series i has terms[i] of coefficients[i], and serves bounds[i] <= j < bounds[i + 1], at the point
    (j - bounds[i] + lead[i]) * step[i] - 1.
    """

    coefficients: Array
    terms: Array
    bounds: Array
    lead: Array
    step: Array

    @classmethod
    def chopped(cls, coefficients: Array, scale: Array, bounds: Array, lead: Array, length: Array) -> "PiecewiseSeries":
        """Without the terms that are below the rounding of `scale`, or below the series' own noise."""
        terms = chebyshev.terms_that_count(coefficients, scale)
        return cls(coefficients, terms, bounds, lead, 2 / length)

    def plus(self, constants: Array) -> "PiecewiseSeries":
        """With one constant added on each interval."""
        coefficients = self.coefficients.copy()
        coefficients[:, 0] += constants
        return PiecewiseSeries(coefficients, self.terms, self.bounds, self.lead, self.step)

    def fill(self, first: int, out: Array) -> Array:
        chebyshev.fill(self.coefficients, self.terms, self.bounds, self.lead, self.step, first, out)
        return out
