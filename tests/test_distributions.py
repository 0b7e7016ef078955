"""Continuous distributions, and what their objects know of themselves."""

import warnings

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont
from truth import NEEDS_EXACT_BINOMIALS, error_against, laguerre, moment_error

import rhcore
from rhcore import Weight, gauss, recurrence
from rhcore._measure.distributions import _by_hooks

needs_classes = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="this SciPy has no random-variable classes")
SLOW = {"ksone", "kstwo", "levy_stable", "studentized_range"}  # each value of their densities takes milliseconds
K = np.arange(6)


def normal_moments(mu, sigma):
    mu, v = np.asarray(mu, float), np.asarray(sigma, float) ** 2
    return np.array([mu**0, mu, mu**2 + v, mu**3 + 3 * mu * v, mu**4 + 6 * mu**2 * v + 3 * v * v])


@pytest.mark.parametrize(("name", "shapes"), [case for case in distcont if case[0] not in SLOW])
def test_scipys_own_examples(name, shapes):
    """The mean comes from the distribution function, by a quadrature in the probability that is good to 1e-6."""
    law = getattr(stats, name)(*shapes)
    try:
        rule = gauss(law, 2, tol=1e-8 if name == "kstwobign" else None)
    except rhcore.WeightError as error:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            far = max(law.pdf([-1e4, 1e4])), max(law.pdf([-1e5, 1e5]))
        assert "vonmises_line" in str(error) if name == "vonmises" else "too few moments" in str(error)
        assert name == "vonmises" or far[1] / far[0] > 0.99e-4
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mean, spread = law.mean(), np.ptp(rule.nodes)
    assert rule.weights @ rule.nodes == pytest.approx(mean, rel=0, abs=1e-6 * spread) or np.isnan(mean)
    assert rule.error < 1e-10 or name == "kstwobign"  # whose density integrates to 1 + 9e-10


@needs_classes
@pytest.mark.parametrize("seed", range(4))
def test_every_part_of_a_mixture_counts(seed):
    rng = np.random.default_rng(seed)
    mu, sigma, shares = rng.uniform(-50, 50, 5), 10 ** rng.uniform(-5, 0, 5), 10 ** rng.uniform(-9, 0, 5)
    shares /= shares.sum()
    law = stats.Mixture([stats.Normal(mu=m, sigma=s) for m, s in zip(mu, sigma, strict=True)], weights=shares)
    assert moment_error(gauss(law, 3), normal_moments(mu, sigma) @ shares) < 1e-13


@needs_classes
def test_a_mixture_with_gaps_and_a_singular_part():
    gamma = stats.make_distribution(stats.gamma)(a=0.25)
    law = stats.Mixture([stats.Uniform(a=-9, b=-8.999), 7 - 2 * gamma], weights=[1e-6, 1 - 1e-6])
    rule = gauss(law, 3)
    box = ((-15.999) ** (K + 1) - (-16.0) ** (K + 1)) / (K + 1) / (16 - 15.999)
    moments = 1e-6 * box + (1 - 1e-6) * (-2.0) ** K * special.poch(0.25, K)
    assert moment_error((rule.nodes - 7, rule.weights), moments) < 1e-11


@pytest.mark.parametrize("bandwidth", [1e-4, 0.3])
def test_a_weighted_kernel_estimate(bandwidth):
    rng = np.random.default_rng(2)
    kde = stats.gaussian_kde(np.append(rng.normal(size=60), [-300, 4e3]), bandwidth, weights=rng.uniform(size=62))
    moments = normal_moments(kde.dataset[0], np.sqrt(kde.covariance[0, 0])) @ kde.weights
    rule = gauss(kde, 3)
    assert moment_error(rule, moments) < max(rule.error, 1e-14) < 1e-9


def test_a_kernel_estimate_can_be_cut():
    kde = stats.gaussian_kde([0.0, 1, 3])
    assert gauss(Weight(kde, support=(0, 2)), 3).weights.sum() == pytest.approx(
        kde.integrate_box_1d(0, 2), rel=1e-14, abs=0
    )
    with pytest.raises(rhcore.InputError, match="2 dimensions"):
        Weight(stats.gaussian_kde(np.random.default_rng(0).normal(size=(2, 9))))


def test_a_histogram_with_lone_bins():
    counts, edges = np.zeros(3000), np.arange(3001.0)
    counts[[0, 1, 1777, 2998]] = 5, 3, 1e-7, 1
    rule = gauss(stats.rv_histogram((counts, edges), density=False)(loc=-4, scale=0.5), 3)
    moments = [np.diff((edges / 2 - 4) ** (k + 1)) @ counts * 2 / (k + 1) / counts.sum() for k in K]
    assert moment_error(rule, moments) < 1e-12


@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (2, 1), (-1e4, 0.3)])
def test_a_singular_point_at_loc(loc, scale):
    found = recurrence(stats.dgamma(0.2, loc=loc, scale=scale), 3)
    np.testing.assert_allclose(found.b[1:], np.array([0.24, 2.2 * 3.2 - 0.24]) * scale**2, rtol=3e-14, atol=0)


@pytest.mark.parametrize("skew", [0.7, 2, -3.3, 4, 6, -8])
def test_a_support_that_is_not_stated(skew):
    shape, gamma = 4 / skew**2, laguerre(4 / skew**2 - 1)
    found = recurrence(stats.pearson3(skew, loc=5, scale=2), 12)
    assert error_against(found, lambda k: (5 + (gamma(k)[0] - shape) * skew, gamma(k)[1] * skew**2)) < 1e-13


@pytest.mark.parametrize("power", [3.01, 3.08, 3.5])
def test_a_moment_that_barely_exists(power):
    assert moment_error(gauss(stats.pareto(power), 2), power / (power - K[:4])) < 1e-11


@NEEDS_EXACT_BINOMIALS
def test_large_parameters():
    assert moment_error(gauss(stats.beta(2e5, 3e5), 2), np.cumprod([1, *((2e5 + K[:3]) / (5e5 + K[:3]))])) < 2e-13
    found = recurrence(stats.binom(10**6, 1e-6), 4)
    assert error_against(found, lambda k: (1 + k - 2e-6 * k, k * (1 - 1e-6) * (1e6 - k + 1) * 1e-6)) < 1e-13
    assert error_against(recurrence(stats.poisson(1e8), 4), lambda k: (k + 1e8, k * 1e8)) < 1e-12


def test_lost_mass_is_in_the_error():
    class Leaky(stats.rv_continuous):
        def _pdf(self, x, lost):
            return 1 - lost + 0 * x

        def _ppf(self, q, lost):
            return q

    assert 3e-11 * 0.99 < recurrence(Leaky(a=0, b=1)(3e-11), 4).error < 1e-10
    assert gauss(Leaky(a=0, b=1)(3e-11), 1000).error > 3e-11 * 0.99
    with pytest.raises(rhcore.AccuracyError, match=r"integrates to 0\.9999999"):
        gauss(Leaky(a=0, b=1)(1e-7), 4)


def test_a_tail_that_the_implementation_cuts_off():
    class Cut(stats.rv_continuous):
        def _pdf(self, x):
            return np.where(x < 1e7, 2 / x**3, 0)

        def _ppf(self, q):
            return (1 - q) ** -0.5

    with pytest.raises(rhcore.WeightError, match="largest n that exists is 1"):
        gauss(Cut(a=1), 2)


def test_strict_special_functions_do_not_leak():
    with special.errstate(all="raise"):
        rule = gauss(stats.truncnorm(2, np.inf), 5)
    assert rule.weights @ rule.nodes == pytest.approx(stats.norm.pdf(2) / stats.norm.sf(2), rel=1e-14, abs=0)


@pytest.mark.parametrize(("name", "shapes"), [case for case in distcont if case[0] not in SLOW])
def test_the_hooks_agree_with_the_public_methods(name, shapes):
    law = getattr(stats, name)(*shapes)
    hooks, x = _by_hooks(law), law.ppf([0.01, 0.2, 0.5, 0.7, 0.99])
    assert hooks.support() == law.support()
    assert hooks.median() == pytest.approx(x[2], rel=1e-14, abs=1e-15)
    np.testing.assert_allclose(hooks.logpdf(x), law.logpdf(x), rtol=1e-14, atol=1e-14)
    np.testing.assert_allclose(hooks.pdf(x), law.pdf(x), rtol=1e-14, atol=0)


@pytest.mark.parametrize("fault", [lambda x, a: np.zeros(1), lambda x, a: x[a.size]])
def test_a_hook_that_needs_full_arrays_is_left_to_the_public_method(fault):
    law = stats.gamma(2.5)
    hook = law.dist._logpdf
    law.dist._logpdf = lambda x, a: hook(x, a) if a.shape == x.shape else fault(x[:1], a)
    assert error_against(recurrence(law, 8), laguerre(1.5)) < 1e-13


def test_a_public_method_that_was_replaced_is_used():
    law = stats.gamma(2.5)
    law.logpdf = stats.gamma(3.5).logpdf
    assert error_against(recurrence(law, 8), laguerre(2.5)) < 1e-13
