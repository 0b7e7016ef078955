"""Singular weights, distributions and data."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma
from truth import HALF_LINE, error_against, jacobi, laguerre, moment_error

import rhcore
from rhcore import Weight, gauss, recurrence

K = np.arange(14)
LINE = (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("w", "support", "moments"),
    [
        ("x^2*exp(-x^2/(2*310^2))", HALF_LINE, 310.0 ** (K + 3) * 2 ** ((K + 1) / 2) * gamma((K + 3) / 2)),
        ("log(1/x)", (0, 1), 1 / (K + 1) ** 2),
        ("-log(x)*x^-0.9", (0, 1), 1 / (K + 0.1) ** 2),
        (lambda x: np.log(x) ** 2 / np.sqrt(x), (0, 1), 2 / (K + 0.5) ** 3),
        (lambda x: (1 - x) ** (-1 / 3), (0, 1), gamma(K + 1) * gamma(2 / 3) / gamma(K + 5 / 3)),
        ("exp(-sqrt(x))", HALF_LINE, 2 * gamma(2 * K + 2)),
        ("x/(exp(x)-1)", HALF_LINE, [mpmath.gamma(k + 2) * mpmath.zeta(k + 2) for k in K.tolist()]),
        ("exp(-x-1/x)", HALF_LINE, [2 * mpmath.besselk(k + 1, 2) for k in K.tolist()]),
        ("exp(-abs(x))", LINE, 2 * gamma(K + 1) * (K % 2 == 0)),
        ("x^2*exp(-x^2)", LINE, gamma((K + 3) / 2) * (K % 2 == 0)),
        ("heaviside(x)*exp(-x)", LINE, gamma(K + 1)),
        (lambda x: np.where(x < 0.3, 1.0, 3.0), (0, 1), (3 - 2 * 0.3 ** (K + 1)) / (K + 1)),
    ],
)
def test_moments(w, support, moments):
    rule = gauss(Weight(w, support=support), 7)
    assert moment_error(rule, moments) < 3e-14 and support[0] < rule.nodes[0]


@pytest.mark.parametrize(
    "weight",
    [
        Weight("abs(x-0.3)^-0.5*exp(-(x-0.3)^2)"),
        Weight(Q=lambda x: (x - 0.3) ** 2 + np.log(abs(x - 0.3)) / 2, breakpoints=[0.3]),
    ],
)
def test_a_singularity_inside(weight):
    assert error_against(recurrence(weight, 200), lambda k: (0.3 + 0 * k, (k - (k % 2) / 2) / 2)) < 5e-14


@pytest.mark.parametrize(
    ("law", "rows"),
    [
        (stats.norm(3, 2), lambda k: (3 + 0 * k, 4 * k)),
        (stats.gamma(0.3), laguerre(-0.7)),
        (stats.beta(0.5, 0.25, loc=2, scale=3), jacobi(-0.5, -0.75, 2, 5)),
        (stats.logistic(), lambda k: (0 * k, k**4 * np.pi**2 / (4 * k * k - 1))),
        (stats.poisson(4), lambda k: (k + 4, 4 * k)),
        (stats.poisson(4, loc=0.1), lambda k: (k + 4.1, 4 * k)),
        (stats.binom(39, 0.25), lambda k: (9.75 + k / 2, k * (40 - k) * 3 / 16)),
        (stats.geom(0.5), lambda k: (3 * k + 2, 2 * k * k)),
    ],
)
def test_distributions(law, rows):
    found = recurrence(law, 40)
    assert error_against(found, rows) < 3e-14 and found.b[0] == 1


def test_poisson_beyond_the_range_of_its_masses():
    assert error_against(recurrence(stats.poisson(1), 400), lambda k: (k + 1, k)) < 2e-12


def test_beta_with_large_parameters():
    moments = np.cumprod([Fraction(1)] + [Fraction(12000 + j, 100000 + j) for j in range(47)])
    assert moment_error(gauss(stats.beta(12000, 88000), 24), moments) < 1e-12


def test_a_normal_cut_on_one_side():
    moments = [mpmath.gammainc((k + 1) / 2, 0.245) * 2 ** (k / 2) / mpmath.gammainc(0.5, 0.245) for k in range(40)]
    assert moment_error(gauss(stats.truncnorm(0.7, np.inf), 20), moments) < 5e-14
    assert moment_error(gauss(Weight("exp(-x^2/2)", support=(0.7, np.inf)), 20, normalize=True), moments) < 5e-14


def test_heavy_tails():
    assert moment_error(gauss(stats.lognorm(1), 7), np.exp(K**2 / 2)) < 1e-12
    assert gauss(stats.t(4.5), 2).nodes == pytest.approx([-np.sqrt(1.8), np.sqrt(1.8)], rel=1e-13, abs=0)
    with pytest.raises(rhcore.WeightError, match="range of a double"):
        gauss(stats.lognorm(1), 300)
    for law, largest in ((stats.t(5), 2), (stats.pareto(7.5), 4), (stats.zipf(6.5), 3), (stats.bernoulli(0.3), 2)):
        with pytest.raises(rhcore.WeightError, match=f"largest n that exists is {largest}"):
            gauss(law, largest + 1)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no random-variable classes")
def test_random_variable_classes():
    assert moment_error(gauss(stats.Normal(mu=1, sigma=2), 3), [1, 1, 5, 13]) < 1e-14
    assert moment_error(gauss(stats.Binomial(n=4, p=0.5), 3), [1, 2, 5, 14]) < 1e-14


def test_bernoulli():
    x, w = gauss(stats.bernoulli(0.3), 2)
    assert x.tolist() == [0, 1] and w == pytest.approx([0.7, 0.3], rel=1e-15, abs=0)


def test_points_up_to_the_last_row():
    count = 500
    weight = Weight.from_points(np.arange(count)[::-1], np.ones(count))
    gram = lambda k: ((count - 1) / 2 + 0 * k, k * k * (count**2 - k * k) / (4 * (4 * k * k - 1)))  # noqa: E731
    assert error_against(recurrence(weight, count), gram) < 1e-13
    assert gauss(weight, count - 1).weights.sum() == pytest.approx(count, rel=1e-13, abs=0)
    with pytest.raises(rhcore.WeightError, match="500 points"):
        gauss(weight, count + 1)


@pytest.mark.parametrize("seed", range(5))
def test_samples(seed):
    samples = np.random.default_rng(seed).gamma(2, size=3000).round(1)
    assert moment_error(gauss(Weight.from_samples(samples), 12), [np.mean(samples**k) for k in range(24)]) < 1e-13


@pytest.mark.parametrize(
    ("interpolation", "x", "w", "moments"),
    [
        ("linear", [-1, 0, 1, 2, 3], [0, 0, 1, 0, 0], (2 ** (K + 2) - 2) / ((K + 1) * (K + 2))),
        ("log-linear", [0, 1, 200], np.exp([0, -1, -200]), gamma(K + 1)),
        ("pchip", np.linspace(0, 1, 300), np.linspace(0, 1, 300), 1 / (K + 2)),
    ],
)
def test_tables(interpolation, x, w, moments):
    assert moment_error(gauss(Weight.from_table(x, w, interpolation=interpolation), 7), moments) < 5e-14


@pytest.mark.parametrize(
    "make",
    [
        lambda: Weight.from_points([0, 1], [1, -1]),
        lambda: Weight.from_points([0], [1, 1]),
        lambda: Weight.from_samples([]),
        lambda: Weight.from_samples([1, np.nan]),
        lambda: Weight.from_table([0, 0, 1], [1, 2, 3]),
        lambda: Weight.from_table([0, 1], [1, 1], interpolation="spline"),
        lambda: Weight.varying("x^2", 0),
    ],
)
def test_bad_data(make):
    with pytest.raises(rhcore.InputError):
        make()
