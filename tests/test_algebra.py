"""Sums, multiples and factors of weights, and histograms, against their moments and rows in closed form."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from truth import HALF_LINE, error_against, hermite, jacobi, laguerre, moment_error

from rhcore import AccuracyError, Basis, InputError, Weight, gauss, lobatto, radau, recurrence

UNIT, GAUSSIAN, DECAY = Weight("1", support=(0, 1)), Weight("exp(-x^2)"), Weight("exp(-x)", support=HALF_LINE)
NORMAL, POISSON = Weight(stats.norm()), Weight(stats.poisson(3))
DEGREES = np.arange(4)


def on_interval(lo, hi, power=0, k=DEGREES):
    return (hi ** (k + power + 1.0) - lo ** (k + power + 1.0)) / (k + power + 1)


# Each with its moments of the degrees 0 to 6. All live on x >= 0.
ALL = np.arange(7)
KINDS = {
    "formula": (Weight("x^(-1/2)", support=(0, 1)), on_interval(0, 1, -0.5, ALL)),
    "potential": (Weight(Q="x", support=HALF_LINE, exponents=(0.5, 0)), special.gamma(ALL + 1.5)),
    "varying": (Weight.varying("t*x", 4, support=HALF_LINE, parameters={"t": 0.25}), special.gamma(ALL + 1)),
    "function": (Weight(lambda x: np.sqrt(x), support=(0, 2)), on_interval(0, 2, 0.5, ALL)),
    "table": (Weight.from_table([1, 2, 4], [1, 2, 4]), on_interval(1, 4, 1, ALL)),
    "cubic table": (Weight.from_table([0, 1.5, 3], [0, 1.5, 3], interpolation="pchip"), on_interval(0, 3, 1, ALL)),
    "log table": (Weight.from_table([1, 3], [2, 2], interpolation="log-linear"), 2 * on_interval(1, 3, 0, ALL)),
    "histogram": (Weight.from_histogram([2, 0, 3], [0, 1, 2, 4]), 2 / (ALL + 1) + 1.5 * on_interval(2, 4, 0, ALL)),
    "distribution": (Weight(stats.gamma(2.5)), special.poch(2.5, ALL)),
    "lattice": (POISSON, np.array([1, 3, 12, 57, 309, 1866, 12351])),
    "finite lattice": (Weight(stats.binom(3, 0.5)), np.array([1, 3, 3, 1]) @ np.arange(4.0)[:, None] ** ALL / 8),
    "points": (Weight.from_points([1, 2, 5], [3, 1, 2]), 3 + 2.0**ALL + 2 * 5.0**ALL),
    "samples": (Weight.from_samples([1, 2, 2, 3]), (1 + 2 * 2.0**ALL + 3.0**ALL) / 4),
}


def assert_moments(weight, moments, n=2, limit=2e-14):
    assert moment_error(gauss(weight, n), moments[: 2 * n]) < limit


@pytest.mark.parametrize("kind", KINDS)
def test_multiples_and_factors_of_every_kind(kind):
    weight, m = KINDS[kind]
    for multiple in 2.5 * weight, weight * np.float32(2.5), np.int64(5) * weight / 2:
        assert_moments(multiple, 2.5 * m)
    for factor in "1 + y^2", lambda x: 1 + x * x, np.polynomial.Polynomial([1, 0, 1]):
        assert_moments(weight * factor, m[:4] + m[2:6])
    assert_moments("x" * (3 * weight) * (lambda x: (x - 1.25) ** 2), 3 * (m[3:] - 2.5 * m[2:6] + 1.5625 * m[1:5]))


@pytest.mark.parametrize("seed", range(12))
def test_random_sums(seed):
    rng = np.random.default_rng(seed)
    terms = [(rng.uniform(0.1, 9), *KINDS[kind]) for kind in rng.choice(list(KINDS), rng.integers(2, 5))]
    total, m = sum(c * weight for c, weight, _ in terms), sum(c * moments for c, _, moments in terms)
    assert_moments(total, m, 3, 1e-13)
    assert_moments(total * "x", m[1:], 2, 1e-13)


def test_fast_solvers_are_kept():
    for weight, rows in [
        (3 * Weight(Q="x^2"), hermite),
        (Weight(Q=lambda x: x * x) / 7, hermite),
        (GAUSSIAN + 2 * GAUSSIAN, hermite),
        (DECAY * "sqrt(x)", laguerre(0.5)),
        (Weight(stats.gamma(3)) * "x^(-1.5)", laguerre(0.5)),
        (UNIT * (lambda x: x * np.sqrt(1 - x)), jacobi(1, 0.5, 0, 1)),
    ]:
        found = recurrence(weight, 10**5, start=10**5 - 10)
        assert found.methods[0][0] == "series" and error_against(found, rows) < 1e-13


def test_a_sum_of_densities_is_one_piece():
    weight = Weight("1", support=(-1, 0.25)) + Weight(stats.uniform(0.25, 0.75))
    weight = weight + Weight.from_histogram([5 / 12], [-1, 0.25])
    rule, (x, w) = gauss(weight, 2000), special.roots_legendre(2000)
    assert rule.method == "multilevel"
    assert_allclose(rule.nodes, x, rtol=0, atol=1e-14)
    assert_allclose(rule.scaled_weights[500:1500], w[500:1500], rtol=1e-10, atol=0)
    assert_allclose(weight([-2, 0, 0.25, 1]), [0, 4 / 3, 4 / 3, 4 / 3], rtol=2e-15, atol=0)
    assert Basis(weight, 1).kernel(0.5) == pytest.approx(0.5, rel=1e-14, abs=0)
    assert moment_error(lobatto(weight, 3), 4 / 3 * on_interval(-1, 1)) < 1e-14


def test_operands_that_stand_for_weights():
    normal, gaussian = np.array([1, 0, 1, 0]), math.sqrt(math.pi) * np.array([1, 0, 0.5, 0])
    assert_moments("exp(-x^2)" + UNIT + stats.norm(), gaussian + on_interval(0, 1) + normal)
    assert_moments(stats.norm() + GAUSSIAN, gaussian + normal)
    assert_moments(NORMAL * stats.norm(), gaussian / (2 * math.pi))
    assert_moments(Weight("x", support=HALF_LINE) * Weight.from_table([1, 2], [1, 2]), on_interval(1, 2, 2))
    assert moment_error(radau(UNIT + Weight.from_points([2], [1]), 3), on_interval(0, 1) + 2.0**DEGREES) < 1e-14


def test_hundreds_of_terms():
    boxes = sum(Weight("1", support=(k, k + 1)) for k in range(200))
    assert error_against(recurrence(boxes, 8), jacobi(0, 0, 0, 200)) < 1e-13 and boxes(7.5) == 1
    weight = Weight.from_points([0], [1])
    for k in range(150):
        weight = 0.5 * weight + Weight.from_points([k % 2], [1])
    assert_moments(pickle.loads(pickle.dumps(weight)), [2, 4 / 3, 4 / 3, 4 / 3])


def test_factors_with_zeros_kinks_and_poles():
    ramp = Weight.from_table([0, 2], [0, 2])
    for factor in "x^(-1.5)", lambda x: x**-1.5:
        assert_moments(ramp * factor, on_interval(0, 2, -0.5), limit=1e-13)
    for factor in "1/sqrt(abs(x))", lambda x: abs(x) ** -0.5:
        assert_moments(Weight(stats.uniform(-1, 2)) * factor, [2, 0, 0.4, 0], limit=1e-13)
    assert_moments(Weight(stats.lognorm(0.5)) * "1/x", np.exp((DEGREES - 1) ** 2 / 8))
    assert_moments(Weight(stats.uniform()) * "1 + 1e5*exp(-1e10*(x - 0.3)^2)", [1 + math.sqrt(math.pi)], 1, 1e-13)
    parts = UNIT + Weight("1", support=(2, 3)) + Weight.from_points([0, 5], [1, 1])
    assert_moments(parts * "heaviside(x - 1.5)", on_interval(2, 3) + 5.0**DEGREES)


def test_factors_on_a_lattice():
    mean = 3 * math.exp(5)
    rows = recurrence(POISSON * "exp(5*x - 440)", 100)
    assert error_against(rows, lambda k: (k + mean, k * mean)) < 1e-13
    assert rows.log_mass == pytest.approx(mean - 443, rel=0, abs=1e-12)
    assert_moments(Weight(stats.zipf(6)) * "x^(-3)", special.zeta(9.0 - DEGREES) / special.zeta(6))
    assert_moments(POISSON * (lambda k: k < 2), math.exp(-3) * np.array([4, 3, 3, 3]))
    with pytest.raises(AccuracyError, match="underflows"):
        gauss(POISSON * (lambda k: np.exp(-5 * k)), 200)


def test_a_term_that_underflows():
    term = Weight(lambda x: np.exp(-x * x))
    assert_moments(term + DECAY, [math.sqrt(math.pi) + 1, 1], 400, 1e-13)
    with pytest.raises(AccuracyError, match="underflowed"):
        gauss(term + "exp(-x^4)", 500)


def test_a_posterior_from_many_likelihoods():
    weight = NORMAL
    for y in np.linspace(-1, 2, 15):
        weight *= lambda x, y=y: np.exp(-((x - y) ** 2) / 2)
    assert error_against(recurrence(weight, 10), lambda k: (0 * k + 7.5 / 16, k / 16)) < 1e-13


def test_a_multiple_of_many_samples():
    samples = np.random.default_rng(0).uniform(size=50_000)
    moments = [1e200 * math.fsum(samples**k) / 50_000 for k in DEGREES]
    assert_moments(1e200 * Weight.from_samples(samples), moments, limit=2e-13)


def test_batches():
    t = np.array([1.0, 4.0])
    for batch in Weight("exp(-t*x^2)", parameters={"t": t}), Weight.varying("t*x^2/4", 4, parameters={"t": t}):
        rules = gauss(pickle.loads(pickle.dumps(2 * batch * "x^2")), 3)
        assert_allclose(rules.weights.sum(axis=1), math.sqrt(math.pi) * t**-1.5, rtol=1e-14, atol=0)
    for make, cause in [
        (lambda: batch + UNIT, "term of a sum"),
        (lambda: batch * np.exp, "only a number or a formula"),
        (lambda: batch * "t", "a parameter of the weight"),
        (lambda: UNIT * batch, "cannot be a factor"),
    ]:
        with pytest.raises(InputError, match=cause):
            make()


@pytest.mark.parametrize(("bins", "n"), [(1000, 40), (10**5, 10)])
def test_a_histogram_with_nodes_in_its_empty_bins(bins, n):
    counts, edges = np.histogram(np.random.default_rng(0).normal(size=10**6), bins)
    (x, w), widths = special.roots_legendre(2), np.diff(edges)
    points = edges[:-1, None] + widths[:, None] * (x + 1) / 2
    moments = [math.fsum(counts * (points**k @ w) / 2) for k in DEGREES]
    assert moment_error(gauss(Weight.from_histogram(counts, edges), n), moments) < 1e-13


def test_histograms_in_either_order():
    for counts, edges in ([0, 2, 6, 0], [-5, 0, 1, 4, 9]), ([6, 2], [4, 1, 0]):
        weight = Weight.from_histogram(counts, edges)
        assert weight.support == (0, 4) and error_against(recurrence(weight, 30), jacobi(0, 0, 0, 4)) < 1e-14


def test_pickles_and_names():
    weight = 2 * (UNIT + Weight.from_histogram([1], [1, 2])) * "x" * np.exp
    assert_moments(pickle.loads(pickle.dumps(weight)), [2 * (math.e**2 + 1)], 1)
    assert b"rhcore._" not in pickle.dumps(weight) and UNIT.__getstate__()["version"] == 1
    assert repr((GAUSSIAN + NORMAL) * "x^2") == "(Weight('exp(-x^2)') + Weight(norm())) * 'x^2'"
    assert gauss(GAUSSIAN / 2 + POISSON, 1).weight_name == "0.5 * (w = exp(-x^2)) + (the distribution poisson(3))"
    polynomial = np.polynomial.Polynomial([1.0, 1.0])
    product, polynomial.coef[0] = 2 * (UNIT * polynomial), 9.0
    assert_moments(product, [3], 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: UNIT - UNIT, "cannot be subtracted"),
        (lambda: -UNIT, "cannot be subtracted or negated"),
        (lambda: 0 * UNIT, "leave that term out"),
        (lambda: UNIT * -1, "move the sign"),
        (lambda: UNIT / 0, "cannot be divided"),
        (lambda: UNIT / "x", "only a number can divide"),
        (lambda: UNIT + 1, "no support"),
        (lambda: np.ones(2) * UNIT, "not ndarray"),
        (lambda: np.polynomial.Polynomial([1, 1]) * UNIT, r"weight \* polynomial"),
        (lambda: UNIT * POISSON, "a factor needs a weight with a density"),
        (lambda: GAUSSIAN * "x", "negative"),
        (lambda: NORMAL * np.sin, "negative"),
        (lambda: POISSON * "5 - x", "negative"),
        (lambda: Weight.from_points([0, 1], [1, 1]) * "1/x", "infinite or not a number at x = 0"),
        (lambda: Weight.from_points([0, 1], [1, 1]) * "x*(1 - x)", "nothing is left"),
        (lambda: Weight.from_table([0, 1], [0, 1]) * "1/x^2", "not integrable"),
        (lambda: Weight(lambda x: np.exp(-x * x)) * "exp(0.99*x^2)", "underflows"),
        (lambda: Weight.from_histogram([0, 1, 2], [1, 1]), "the counts come first"),
        (lambda: Weight.from_histogram([1, 1], [0, 1, 1]), "repeat or turn at 1"),
        (lambda: Weight.from_histogram([1, -1], [0, 1, 2]), "must not be negative"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(InputError, match=cause):
        gauss(make(), 2)
