"""Plain weights and logarithmic ends, which skip the witnesses: against exact moments, with features to be missed."""

import mpmath
import numpy as np
import pytest
from exact_rules import rows_from_moments
from mpmath import mpf
from truth import row_error

from rhcore import Weight, gauss, radau, recurrence


def assert_rows(weight, n, moment):
    with mpmath.workdps(60 + 3 * n):
        a, b = (np.array(column, float) for column in rows_from_moments([moment(k) for k in range(2 * n)]))
    found = recurrence(weight, n)
    error = max(row_error(found.a[1:], found.b[1:], a[1:], b[1:]), abs(found.b[0] / b[0] - 1) / 4)
    assert error <= max(2 * found.error, 4e-15) and found.error < 1e-13


@pytest.mark.parametrize("seed", range(12))
def test_a_power_times_an_exponential(seed):
    rng = np.random.default_rng(seed)
    p, t, n = rng.uniform(-0.95, 4), 10 ** rng.uniform(-2, 2.7), int(rng.choice([2, 6, 12, 13, 30]))
    weight = Weight(Q="t*x", support=(0, 1), exponents=(p, 0), parameters={"t": t})
    assert_rows(weight, n, lambda k: mpmath.gammainc(k + mpf(p) + 1, 0, t) / mpf(t) ** (k + mpf(p) + 1))


@pytest.mark.parametrize("n", [2, 7, 20, 40])
@pytest.mark.parametrize(("p", "m"), [(0, 1), (0.7, 1), (-0.5, 1), (-0.8, 3), (-0.9, 1), (2, 3), (0, 0.5)])
def test_a_power_times_a_logarithm(p, m, n):
    weight = Weight(f"log(1/x)^{m}", support=(0, 1), exponents=(p, 0))
    assert_rows(weight, n, lambda k: mpmath.gamma(m + 1) / (k + mpf(p) + 1) ** (m + 1))


@pytest.mark.parametrize("depth", [3, 9, 14, 19, 24, 30, 37, 45, 60])
@pytest.mark.parametrize("sharpness", [4, 400])
def test_a_bump_between_the_nodes_at_a_logarithm(depth, sharpness):
    """It has a mass of 1e-9 or so, at x = exp(-depth)."""
    weight = Weight(f"log(2/x) + exp({depth - 20} - {sharpness}*(log(x) + {depth})^2)", support=(0, 1))

    def moment(k):
        bump = mpmath.exp(-20 - k * depth + mpf(k + 1) ** 2 / (4 * sharpness)) * mpmath.sqrt(mpmath.pi / sharpness)
        return mpmath.log(2) / (k + 1) + mpf(1) / (k + 1) ** 2 + bump

    assert_rows(weight, 3, moment)


@pytest.mark.parametrize("fixed", [0, 1])
def test_one_panel_serves_a_radau_rule_at_either_end(fixed):
    t = np.array([0.5, 3.0])
    x, w = radau(Weight("exp(-t*x)/sqrt(x)", support=(0, 1), parameters={"t": t}), 5, fixed=fixed)
    for k in range(9):
        truth = [float(mpmath.gammainc(k + 0.5, 0, each) / mpf(each) ** (k + 0.5)) for each in t]
        np.testing.assert_allclose((w * x**k).sum(axis=1), truth, rtol=5e-15, atol=0)


def test_a_polygon_with_one_high_knot():
    x, w = np.arange(4001.0), np.full(4001, 1e-30)
    w[1234] = 1
    nodes, weights = gauss(Weight.from_table(x, w), 2)
    np.testing.assert_allclose(nodes, 1234 + np.array([-1, 1]) / np.sqrt(6), rtol=1e-14, atol=0)
    np.testing.assert_allclose(weights, 0.5, rtol=1e-12, atol=0)
