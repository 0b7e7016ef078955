import math

import mpmath
import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal
from truth import DATA, HALF_LINE, moment_error

import rhcore
from rhcore import Weight, gauss, golub_welsch
from rhcore._numeric import EPS, EXTENDED_EPS


@pytest.mark.parametrize("case", DATA["rules"], ids=lambda case: f"{case['weight']['Q']} {case['n']}")
def test_against_multiprecision(case):
    rule = gauss(Weight(**case["weight"]), case["n"])
    index, nodes, scaled = np.array(case["nodes"], float).T
    index, is_positive = index.astype(int), nodes[0] > 0
    node_error = (abs(rule.nodes[index] - nodes) / (nodes if is_positive else abs(nodes).max())).max()
    weight_error = abs(rule.scaled_weights[index] / scaled - 1).max()
    limit = 1e-14 if rule.method == "series" else 5e-14
    if rule.method != "series" and EXTENDED_EPS == EPS:  # log w_j + Q(x_j) then cancels in doubles
        limit += EPS * abs(np.log(rule.scaled_weights) - rule.log_weights).max()
    assert node_error < 4e-15 and weight_error < min(3 * rule.error, limit)
    assert (np.diff(rule.nodes) > 0).all()


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11, 1e-13])
def test_the_tolerance_is_met(tol):
    for case in (case for case in DATA["rules"] if case["n"] <= 10**4):
        try:
            rule = gauss(Weight(**case["weight"]), case["n"], tol=tol)
        except rhcore.AccuracyError:
            assert tol == 1e-13 and EXTENDED_EPS == EPS  # which the rounding of Q in doubles may exceed
            continue
        index, nodes, scaled = np.array(case["nodes"], float).T
        np.testing.assert_allclose(rule.nodes[index.astype(int)], nodes, rtol=0, atol=tol * abs(rule.nodes).max())
        np.testing.assert_allclose(rule.scaled_weights[index.astype(int)], scaled, rtol=tol, atol=0)


@pytest.mark.parametrize("n", [1, 2, 7, 128, 129, 1000, 200_001])
@pytest.mark.parametrize(
    "weight", [Weight("exp(-x^6)"), Weight(Q=np.cosh), Weight("sqrt(1-x^2)", support=(-1, 1))], ids=repr
)
def test_even_weights_give_exactly_symmetric_rules(weight, n):
    x, w = gauss(weight, n)
    assert len(x) == n and np.array_equal(x, -x[::-1]) and np.array_equal(w, w[::-1])


@pytest.mark.parametrize("n", [3, 100, 120, 1100, 10**4, 10**6])
def test_chebyshev_in_closed_form(n):
    rule = gauss(Weight("(1-x^2)^(-1/2)", support=(-1, 1)), n)
    np.testing.assert_allclose(rule.nodes, np.sin(np.pi * (np.arange(n) - (n - 1) / 2) / n), rtol=3e-15, atol=0)
    np.testing.assert_allclose(rule.weights, np.pi / n, rtol=1e-14, atol=0)


@pytest.mark.parametrize("n", [1100, 10**4])
def test_legendre_weights_at_the_end(n):
    rule = gauss(Weight("1", support=(0, 1)), n)
    with mpmath.workdps(40):
        x = mpmath.findroot(lambda x: mpmath.legendre(n, 1 - 2 * x), (rule.nodes[0], rule.nodes[0] * 1.0001))
        weight = 4 * x * (1 - x) / (n * mpmath.legendre(n - 1, 1 - 2 * x)) ** 2
    assert (rule.nodes[0], rule.weights[0], rule.weights[-1]) == pytest.approx((x, weight, weight), rel=5e-15, abs=0)


def test_laguerre_weights_that_underflow():
    rule = gauss(Weight("exp(-x)", support=HALF_LINE), 400)
    assert rule.weights[-1] == 0 and rule.log_weights[-1] < -1500
    assert rule.scaled_weights @ np.exp(-rule.nodes / 30) == pytest.approx(30, rel=1e-14, abs=0)


@pytest.mark.parametrize("Q", ["exp(x) - x", "x^2 + 1e5", "(x - 1e4)^4 + x", "x^100", "x^2 + tanh(x)"])
def test_large_rules_of_awkward_weights(Q):
    rule, (a, b) = gauss(Weight(Q=Q), 10**5, normalize=True), rhcore.recurrence(Weight(Q=Q), 2, normalize=True)
    assert rule.method == "series" and rule.weights.sum() == pytest.approx(1, rel=0, abs=1e-14)
    assert rule.weights @ (rule.nodes - a[0]) ** 2 == pytest.approx(b[1], rel=1e-12, abs=0)


@pytest.mark.parametrize("n", [50, 5000, 5001])
@pytest.mark.parametrize("threshold", [1e-300, 1e-12, 1e-2, 1e30])
@pytest.mark.parametrize(
    "weight", [Weight("exp(-x^2)"), Weight(Q="x^4 - 9*x^2 + x"), Weight("x^3*exp(-x)", support=HALF_LINE)], ids=repr
)
def test_threshold_keeps_exactly_the_heavy_nodes(weight, threshold, n):
    whole, part = gauss(weight, n), gauss(weight, n, threshold=threshold)
    assert np.array_equal(part.indices, np.flatnonzero(whole.log_weights >= np.log(threshold)))
    np.testing.assert_allclose(part.nodes, whole.nodes[part.indices], rtol=1e-15, atol=0)


def test_a_billion_nodes():
    rule = gauss("exp(-(x-1)^2)", 10**9, threshold=1e-25)
    assert len(rule.nodes) < 300_000
    assert rule.integrate(np.cos) == pytest.approx(np.sqrt(np.pi) * np.exp(-0.25) * np.cos(1), rel=1e-14, abs=0)


def test_integrate():
    rule = gauss("exp(-x^2)", 2000)
    assert rule.integrate(lambda x: np.exp(x * x / 2)) == pytest.approx(np.sqrt(2 * np.pi), rel=1e-14, abs=0)
    assert rule.integrate(math.cos) == pytest.approx(rule.integrate(lambda x: np.exp(1j * x)), rel=1e-14, abs=0)
    assert rule.integrate(lambda x: np.array([1, x * x])) == pytest.approx(
        np.sqrt(np.pi) * np.array([1, 0.5]), rel=4e-15, abs=0
    )
    with pytest.raises(rhcore.InputError, match="not finite"):
        rule.integrate(np.log)


def test_golub_welsch_keeps_tiny_weights():
    case = next(case for case in DATA["rules"] if case["weight"] == {"Q": "x^2"} and case["n"] == 1001)
    rule = golub_welsch(np.zeros(1001), np.append(np.sqrt(np.pi), np.arange(1, 1001) / 2))
    index, x, scaled = np.array(case["nodes"], float).T
    np.testing.assert_allclose(rule.log_weights[index.astype(int)], np.log(scaled) - x * x, rtol=2e-15, atol=1e-14)


def test_golub_welsch_admits_what_a_hard_edge_costs():
    case = next(case for case in DATA["rules"] if case["weight"]["Q"] == "x" and case["n"] == 10**4)
    k = np.arange(10**4)
    rule = golub_welsch(2 * k + 1.25, np.where(k, k * (k + 0.25), math.gamma(1.25)))
    index, x, scaled = np.array(case["nodes"], float).T
    assert abs(rule.log_weights[index.astype(int)] - (np.log(scaled * x**0.25) - x)).max() < 4 * rule.error < 1e-8


def test_golub_welsch_keeps_the_error_of_a_hard_edge_from_the_tail():
    k = np.arange(2000.0)
    x, w = golub_welsch(2 * k + 1, np.maximum(k * k, 1))
    assert w @ (x / 32) ** 100 == pytest.approx(math.factorial(100) / 32**100, rel=2e-14, abs=0)


def test_golub_welsch_where_eigenvectors_decay():
    k, trials = np.arange(301), 300  # the Krawtchouk rows, whose rule is the binomial law
    rule = golub_welsch(0.25 * (trials - k) + 0.75 * k, np.where(k, k * (trials - k + 1) * 3 / 16, 1))
    exact = [math.log(math.comb(trials, j) * 3 ** (trials - j)) - trials * math.log(4) for j in range(301)]
    np.testing.assert_allclose(rule.nodes, k, rtol=0, atol=2e-13)
    np.testing.assert_allclose(rule.log_weights, exact, rtol=0, atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_golub_welsch_on_random_matrices(seed):
    rng = np.random.default_rng(seed)
    n, scale = int(rng.integers(1, 300)), 10 ** rng.uniform(-50, 50)
    a, b = scale * rng.normal(size=n) * (seed % 3), scale**2 * 10 ** rng.uniform(-(seed % 5), 0, n)
    rule, (nodes, vectors) = golub_welsch(a, b), eigh_tridiagonal(a, np.sqrt(b[1:]), lapack_driver="stev")
    np.testing.assert_allclose(rule.nodes, nodes, rtol=0, atol=2e-14 * abs(nodes).max())
    np.testing.assert_allclose(rule.weights / b[0], vectors[0] ** 2, rtol=0, atol=1e-10)


@pytest.mark.parametrize("half", [10, 30])
def test_golub_welsch_on_wilkinsons_clusters(half):
    rule = golub_welsch(abs(np.arange(-half, half + 1)), np.ones(2 * half + 1))
    assert moment_error(rule, [1, half, half**2 + 1]) < 1e-10 and rule.error > 1e-3


@pytest.mark.parametrize(
    ("a", "b"), [([], []), ([0], [1, 1]), ([0, 0], [1, 0]), ([0, np.nan], [1, 1]), ([[0]], [[1]]), ([1j], [1])]
)
def test_golub_welsch_refusals(a, b):
    with pytest.raises(rhcore.InputError):
        golub_welsch(a, b)


@pytest.mark.parametrize("method", ["auto", "multilevel"])
@pytest.mark.parametrize("n", [1, 3, 21, 101])
@pytest.mark.parametrize(("centre", "power"), [(0, 1), (3, -0.5), (3, 2), (1000, -0.5)])
def test_a_node_may_sit_on_a_zero_or_a_pole(centre, power, n, method):
    x, w = gauss(Weight(f"abs(x - {centre})^{power}", support=(centre - 1, centre + 1)), n, method=method)
    k = np.arange(0, min(2 * n, 8), 2)
    np.testing.assert_allclose(
        (x - centre) ** k[:, None] @ w, 2 / (k + power + 1), rtol=2e-13 * (1 + centre / 100), atol=0
    )
