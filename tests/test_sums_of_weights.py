"""The weights add up to the mass, even where each carries the rounding of a large Q."""

import mpmath
import numpy as np
import pytest
from mpmath import mpf

from rhcore import Weight, gauss, recurrence
from rhcore._numeric import EXTENDED_EPS


def assert_sums_to(weight, n, mass, size_of_q):
    total, own_mass = gauss(weight, n).weights.sum(), recurrence(weight, 1).b[0]
    limit = 1e-15 + 2 * EXTENDED_EPS * size_of_q
    assert abs(total / own_mass - 1) < limit and abs(total / mass - 1) < limit
    assert abs(gauss(weight, n, normalize=True).weights.sum() - 1) < 5e-16


@pytest.mark.parametrize("n", [5, 25, 100, 250])
@pytest.mark.parametrize("p", [0, 2, 5, 10, 25.5, 50])
def test_laguerre(p, n):
    weight = Weight("exp(-x)", support=(0, np.inf), exponents=(p, 0))
    assert_sums_to(weight, n, mpmath.gamma(p + 1), p * np.log(p + 2) + 4 * p)


@pytest.mark.parametrize("n", [25, 250, 2000])
@pytest.mark.parametrize(("p", "q"), [(658, 1), (511, 511), (300, 2), (8, 9), (47.1, -0.2)])
def test_jacobi(p, q, n):
    with mpmath.workdps(30):
        mass = 2 ** (mpf(p) + q + 1) * mpmath.beta(mpf(p) + 1, mpf(q) + 1)
    assert_sums_to(Weight("1", support=(-1, 1), exponents=(p, q)), n, mass, p + q)


@pytest.mark.parametrize("n", [10**4, 10**5])
@pytest.mark.parametrize(("p", "q"), [(-0.99, 0.5), (0, -0.95), (-0.9, -0.999)])
def test_mass_that_crowds_at_an_end_other_than_zero(p, q, n):
    with mpmath.workdps(30):
        mass = 6 ** (mpf(p) + q + 1) * mpmath.beta(mpf(p) + 1, mpf(q) + 1)
    rule = gauss(Weight("1", support=(-2, 4), exponents=(p, q)), n, threshold=1e-300)  # so it is not scaled to the mass
    assert abs(rule.weights.sum() / mass - 1) < min(rule.error, 5e-15 + 4 * EXTENDED_EPS / (1 + min(p, q)))
