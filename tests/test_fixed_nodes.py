"""Radau, Lobatto and Kronrod rules where symmetry, gaps and distance from 0 get in the way."""

import mpmath
import numpy as np
import pytest
from exact_rules import jacobi_rows, rule_error
from numpy.testing import assert_allclose
from truth import moment_error

import rhcore
from rhcore import Weight, kronrod, lobatto, radau


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(50):
        yield


def assert_right(rule, rows, fixed, limit):
    assert not np.isnan([rule.nodes, rule.weights, rule.log_weights, rule.scaled_weights]).any()
    error = rule_error(rule, *rows, fixed, count=5)
    assert error < limit and error < 4 * rule.error


@pytest.mark.parametrize("n", [6, 301, 500])
@pytest.mark.parametrize(("p", "q", "end"), [(0, 1, -1), (1, 0, 1), (-0.25, 0.75, -1), (2.5, 1.5, 1)])
def test_symmetric_nodes_with_asymmetric_weights(p, q, end, n):
    rule = radau(Weight("1", support=(-1, 1), exponents=(p, q)), n, fixed=end)
    assert_right(rule, jacobi_rows(p, q, -1, 1, n), [end], 1e-13)


@pytest.mark.parametrize("n", [3, 5, 21])
def test_a_node_in_a_gap(n):
    rule, k = lobatto(Weight("heaviside(abs(x)-0.4)", support=(-1, 1)), n), np.arange(2 * n - 2)
    assert rule.nodes[n // 2] == 0 and rule.scaled_weights[n // 2] == np.inf
    assert moment_error(rule, (k % 2 == 0) * 2 * (1 - 0.4 ** (k + 1)) / (k + 1)) < 2e-14


def test_a_node_at_a_zero_of_the_weight():
    rule, k = lobatto(Weight("abs(x)", support=(-1, 1)), 7), np.arange(12)
    assert moment_error(rule, (k % 2 == 0) * 2 / (k + 2)) < 2e-14 and not np.isnan(rule.scaled_weights).any()


@pytest.mark.parametrize("n", [2, 3, 80, 200, 400])
@pytest.mark.parametrize(("p", "q", "lo"), [(0, 0, 2e5), (-0.75, 2.5, -3e7), (1.5, -0.25, 0)])
def test_ends_far_from_zero(p, q, lo, n):
    weight, rows = Weight("1", support=(lo, lo + 1), exponents=(p, q)), jacobi_rows(p, q, lo, lo + 1, n)
    assert_right(lobatto(weight, n), rows, [lo, lo + 1], 1e-13)
    assert_right(radau(weight, n, fixed=lo + 1), rows, [lo + 1], 1e-13)


@pytest.mark.filterwarnings("ignore:the rule has a node outside")
@pytest.mark.parametrize("lo", [0, 2e5, -3e7])
@pytest.mark.parametrize("fixed", [[0.375], [-0.5], [1 + 2**-12], [-0.125, 1.25], [0, 1.5]])
def test_nodes_anywhere_far_from_zero(fixed, lo):
    weight, fixed = Weight("1", support=(lo, lo + 1), exponents=(0.5, 0)), [lo + x for x in fixed]
    rule = radau(weight, 30, fixed=fixed[0]) if len(fixed) == 1 else lobatto(weight, 30, fixed=fixed)
    assert_right(rule, jacobi_rows(0.5, 0, lo, lo + 1, 30), fixed, 1e-12)


def test_an_end_that_the_weight_does_not_reach():
    rule = radau(Weight("heaviside(x-200002)", support=(2e5, 2e5 + 7)), 12)
    assert_right(rule, jacobi_rows(0, 0, 2e5 + 2, 2e5 + 7, 12), [2e5], 1e-13)


def test_only_a_free_node_outside_the_support_warns():
    weight = Weight("1", support=(0, 1))
    with pytest.warns(rhcore.RHCoreWarning, match="outside the support"):
        assert radau(weight, 5, fixed=0.3).scaled_weights.max() == np.inf
    assert radau(weight, 5, fixed=-1).nodes[0] == -1


def test_a_fixed_node_that_is_a_gauss_node_already():
    with pytest.raises(rhcore.MethodError, match="Gauss rule with 2 nodes"):
        radau(Weight("1", support=(-1, 1)), 3, fixed=3**-0.5)


@pytest.mark.parametrize(("lo", "width", "n"), [(2e5, 1, 40), (0, 2.0**-100, 150), (0, 2.0**100, 150), (0, 1, 700)])
def test_kronrod_at_any_place_and_scale(lo, width, n):
    """For sqrt(1 - x^2) the extension is the Gauss rule with 2n + 1 nodes."""
    rule = kronrod(Weight("1", support=(lo, lo + width), exponents=(0.5, 0.5)), n, normalize=True)
    angles = np.pi * np.arange(1, 2 * n + 2) / (2 * n + 2)
    weights = np.sin(np.minimum(angles, angles[::-1])) ** 2 / (n + 1)
    assert_allclose(rule.nodes, lo + width * np.sin(angles / 2) ** 2, rtol=0, atol=3e-16 * lo + 5e-17 * n * width)
    assert_allclose(rule.weights, weights, rtol=min(4 * rule.error, 1e-15 * n * n), atol=0)
