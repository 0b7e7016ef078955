"""What is done with known rows in O(n log n): their nodes, a series' values, and its coefficients."""

import numpy as np
import pytest
from scipy import fft, stats
from scipy.linalg import eigh_tridiagonal
from truth import HALF_LINE

from rhcore import Basis, Weight, gauss, golub_welsch, polynomial, radau
from rhcore._kernels.multilevel import Tree
from rhcore._plan import given_rows

N = 3001
K = np.arange(float(N))


@pytest.mark.parametrize("centre", [0, -3, 1e6])
def test_constant_rows(centre):
    rule, angles = golub_welsch(centre + 0 * K, 1 + 0 * K), np.pi * (N - K) / (N + 1)
    assert rule.method == "multilevel" and rule.error < 1e-8 * (1 + abs(centre) / 3 * (abs(centre) < 10))
    np.testing.assert_allclose(rule.nodes, centre + 2 * np.cos(angles), rtol=3e-16, atol=4e-15)
    errors = abs(rule.weights / (2 / (N + 1) * np.sin(angles) ** 2) - 1)
    assert errors.max() < 4 * rule.error and np.median(errors) < 5e-13


@pytest.mark.parametrize(
    ("weight", "a", "b"),
    [(Weight("exp(-x)", support=HALF_LINE), 2 * K + 1, K * K), (Weight("exp(-(x - 1)^2)"), 1 + 0 * K, K / 2)],
    ids=["Laguerre", "Hermite"],
)
def test_growing_rows(weight, a, b):
    rule, truth = golub_welsch(a, np.append(1, b[1:])), gauss(weight, N, normalize=True)
    assert rule.method == "multilevel" and rule.error < 1e-8
    np.testing.assert_allclose(rule.nodes, truth.nodes, rtol=0, atol=2e-15 * truth.nodes[-1])
    np.testing.assert_allclose(rule.log_weights, truth.log_weights, rtol=1e-15, atol=4 * rule.error)


@pytest.mark.parametrize(
    ("a", "b", "method"),
    [
        (0.3 * (K % 3), 1 + K % 2, "multilevel"),  # six bands, and narrow gaps
        (0.1 * np.cos(K * 5**0.5), 1 + 0 * K, None),
        (3.0 * (K == 0), 1 + 0 * K, "multilevel"),  # one eigenvector decays
        (np.random.default_rng(0).normal(size=N), 1 + 0 * K, "golub-welsch"),  # all do
    ],
    ids=["periodic", "quasi-periodic", "bound state", "random"],
)
def test_other_rows(a, b, method):
    rule, (nodes, vectors) = golub_welsch(a, b), eigh_tridiagonal(a, np.sqrt(b[1:]))
    assert rule.method == (method or rule.method) and ("localised" in rule.reason) == (rule.method == "golub-welsch")
    np.testing.assert_allclose(rule.nodes, nodes, rtol=0, atol=1e-13)
    np.testing.assert_allclose(rule.weights, vectors[0] ** 2, rtol=4 * rule.error, atol=1e-13)


def test_a_node_fixed_inside():
    rule = radau(Weight("abs(x)", support=(-1, 1)), N, fixed=0.3, tol=1e-6)
    k = np.array([0, 2, 100, 1000])
    assert rule.method == "multilevel" and 0.3 in rule.nodes
    np.testing.assert_allclose(rule.nodes ** k[:, None] @ rule.weights, 2 / (k + 2), rtol=1e-10, atol=0)


@pytest.fixture
def only_fast(monkeypatch):
    """The transforms are picked wherever they can be used, and have no fallback."""
    for name in ("plan_sum", "plan_coefficients"):
        monkeypatch.setattr(given_rows.planner, name, lambda *sizes: given_rows.Plan("multilevel"))


@pytest.mark.parametrize("n", [1, 2, 128, 129, 1000, 5000])
def test_chebyshev_transforms_are_the_dct(only_fast, n):
    basis, rng = Basis(Weight("1/sqrt(1 - x^2)", support=(-1, 1)), n), np.random.default_rng(n)
    values = rng.normal(size=(n, 2, 3)) + 1j * rng.normal(size=(n, 2, 3))
    c = fft.dct(values[::-1], axis=0, norm="ortho") * np.sqrt(np.pi / n)
    np.testing.assert_allclose(basis.coefficients(values), c, rtol=0, atol=1e-15 * n + 1e-14)
    np.testing.assert_allclose(
        basis.evaluate(c[:, 0, 0], basis.rule.nodes), values[:, 0, 0], rtol=0, atol=2e-15 * n * n + 1e-14
    )


@pytest.mark.parametrize(
    "weight",
    [
        Weight("exp(-x^4 - x)"),
        Weight("exp(-abs(x - 1e3))"),
        Weight("x^7*exp(-x)", support=HALF_LINE),
        Weight("exp(x)*heaviside((x + 0.5)*(x - 0.1))", support=(-1, 1)),
    ],
    ids=repr,
)
def test_against_the_recurrence(only_fast, weight):
    basis, rng = Basis(weight, 900), np.random.default_rng(0)
    rule, c = basis.rule, rng.normal(size=900) / 30
    x = rng.permutation(
        np.append(
            rule.nodes, rng.uniform(*np.quantile(rule.nodes, [0, 1]) + np.ptp(rule.nodes) * np.array([-1, 1]), 300)
        )
    )
    table = basis.vander(x, kind="function")
    np.testing.assert_allclose(basis.evaluate(c, x, kind="function"), table @ c, rtol=0, atol=2e-10 * abs(table).max())
    at_nodes = basis.vander(rule.nodes, kind="function") @ c
    in_a_gap = np.isinf(rule.scaled_weights).any()
    assert in_a_gap or np.allclose(basis.coefficients(at_nodes, kind="function"), c, rtol=0, atol=5e-12)


def test_a_small_sum_of_large_polynomials_keeps_its_digits(only_fast):
    """exp(x) has the Hermite coefficients below, which fall faster than the polynomials grow."""
    k, x = np.arange(250), np.linspace(-3, 12, 400)
    c = np.pi**0.25 * np.exp(0.25) * np.cumprod(np.append(1, 1 / np.sqrt(2 * k[1:])))
    np.testing.assert_allclose(Basis("exp(-x^2)", 250).evaluate(c, x), np.exp(x), rtol=1e-11, atol=0)


@pytest.mark.parametrize(
    "x", [np.zeros(50), np.array([0.5]), np.array([-1e300, 0.1, 0.2, 1e300]), np.empty(0)], ids=len
)
def test_awkward_points(only_fast, x):
    found = Basis("exp(-x^2)", 300).evaluate(np.arange(300) == 299, x, kind="function")
    np.testing.assert_allclose(found, polynomial("exp(-x^2)", 299, x, kind="function"), rtol=0, atol=1e-13)


def test_an_unstable_recurrence_is_still_refused():
    basis = Basis(stats.randint(0, 2000), 700)
    with pytest.raises(ArithmeticError, match="unstable"):
        basis.coefficients(np.cos)


def test_the_same_bits_for_any_workers():
    found = [
        Basis("exp(-x^4)", 4000, workers=count).coefficients(np.cos(K[:1] + np.arange(4000)), kind="function")
        for count in (1, 3)
    ]
    assert np.array_equal(*found)
    assert np.array_equal(*(golub_welsch(K, 1 + K, workers=count).weights for count in (1, 3)))


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1e300])
def test_the_kernel_gives_up_on_bad_rows(value):
    steps = np.array([np.zeros(500), np.full(500, value), np.append(0, np.full(499, value))])
    with pytest.raises(ArithmeticError):
        Tree(steps, -1, 1, True).nodes(0, 500)
