"""integrate, against closed forms: its value is within its estimate, or it refuses."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from rhcore import AccuracyError, InputError, RangeError, Weight, gauss, integrate

GAUSSIAN, UNIT = Weight("exp(-x^2)"), Weight("1", support=(0, 1))
ROOT_PI = math.sqrt(math.pi)


def assert_honest(f, weight, truth, tol=1e-10, size=None):
    found = integrate(f, weight, tol=tol)
    assert np.all(abs(found.value - truth) <= found.error + 2e-16 * abs(np.asarray(truth)))
    assert np.all(found.error <= tol * abs(np.asarray(truth if size is None else size)))
    return found


def on_the_interval(rng):
    """Each case is f, its weight and the integral."""
    c, power, k, width = rng.uniform(0, 1), rng.uniform(-0.6, 2.5), 10 ** rng.uniform(0, 3), 10 ** rng.uniform(-2.5, -1)
    p, q, near_end, at = rng.uniform(0.1, 6), rng.uniform(0.1, 6), 10 ** rng.uniform(-12, -2), mp.mpf(c)
    beta = Weight("1", support=(0, 1), exponents=(p - 1, q - 1))
    p, q = mp.mpf(p - 1) + 1, mp.mpf(q - 1) + 1
    yield (
        lambda x: abs(x - c) ** power,
        UNIT,
        (at ** (power + mp.mpf(1)) + (1 - at) ** (power + mp.mpf(1))) / (power + 1),
    )
    yield lambda x: np.log(abs(x - c)), UNIT, at * mp.log(at) + (1 - at) * mp.log(1 - at) - 1
    yield lambda x: 1 + near_end * (x > c), UNIT, 1 + near_end * (1 - at)
    yield lambda x: 1.0 + (x < near_end), UNIT, 1 + mp.mpf(near_end)
    yield lambda x: 1 + np.cos(k * x), UNIT, 1 + mp.sin(k) / k
    yield lambda x: 1 / ((x - c) ** 2 + width**2), UNIT, (mp.atan(at / width) + mp.atan((1 - at) / width)) / width
    bump = width * mp.sqrt(mp.pi) / 2 * (mp.erf(at / width) + mp.erf((1 - at) / width))
    yield lambda x: 1 + np.exp(-(((x - c) / width) ** 2)), UNIT, 1 + bump
    yield lambda x: x < c, beta, mp.betainc(p, q, 0, c)
    yield lambda x: np.maximum(c - x, 0), beta, c * mp.betainc(p, q, 0, c) - mp.betainc(p + 1, q, 0, c)
    yield lambda x: x ** abs(power), beta, mp.beta(p + abs(power), q)


def with_tails(rng):
    c, k, width, p = rng.uniform(-3, 7), 10 ** rng.uniform(-1, 1.5), 10 ** rng.uniform(-1.7, 0), rng.uniform(-0.9, 9)
    rate, freedom, at, power = rng.uniform(-30, 0.9), rng.uniform(0.5, 9), mp.mpf(c), mp.mpf(p) + 1
    laguerre, root_pi = Weight("exp(-x)", support=(0, np.inf), exponents=(p, 0)), mp.sqrt(mp.pi)
    yield lambda x: x > c, GAUSSIAN, root_pi / 2 * mp.erfc(c)
    yield lambda x: abs(x - c), GAUSSIAN, mp.exp(-(at**2)) + c * root_pi * mp.erf(c)
    yield lambda x: np.exp(1j * k * x), GAUSSIAN, root_pi * mp.exp(-(mp.mpf(k) ** 2) / 4)
    yield lambda x: np.exp(rate * x * x), GAUSSIAN, root_pi / mp.sqrt(1 - mp.mpf(rate))
    bump = mp.exp(-((at / 4) ** 2) / (1 + width**2)) * width / mp.sqrt(1 + width**2)
    yield lambda x: 1 + np.exp(-(((x - c / 4) / width) ** 2)), GAUSSIAN, root_pi * (1 + bump)
    yield lambda x: np.exp((rate + 1j * c) * x), laguerre, mp.gamma(power) / (1 - mp.mpc(rate, c)) ** power
    yield np.log, laguerre, mp.gamma(power) * mp.digamma(power)
    yield lambda x: x > k, laguerre, mp.gammainc(power, k)
    heavy = Weight("(1 + x^2)^(-s)", parameters={"s": (freedom + 1) / 2})
    s, moment = mp.mpf((freedom + 1) / 2), mp.mpf(freedom / 2)
    yield lambda x: abs(x) ** (freedom / 2), heavy, mp.beta((moment + 1) / 2, s - (moment + 1) / 2)


def sweep(seed):
    """The error over its estimate for each case that is not refused, and how many were."""
    rng, ratios, refused = np.random.default_rng(seed), [], 0
    with mp.workdps(30):
        for f, weight, truth in (*on_the_interval(rng), *with_tails(rng)):
            try:
                value, error = integrate(f, weight, tol=10 ** rng.uniform(-12, -2))
                ratios.append(float(abs(value - truth)) / error)
            except AccuracyError:
                refused += 1
    return ratios, refused


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_is_honest(seed):
    ratios, refused = sweep(seed)
    assert max(ratios) <= 1 and refused <= 2


def test_a_smooth_f_takes_one_small_rule():
    value, error = found = assert_honest(np.cos, "exp(-x^2)", ROOT_PI * math.exp(-0.25))
    assert found.n <= 48 and found.evaluations < 200 and found.calls < 10
    assert (value, error) == (found[0], found[1]) and type(value) is float and type(error) is float


@pytest.mark.parametrize("n", [20, 48, 112])
def test_an_f_that_vanishes_at_the_nodes(n):
    assert_honest(lambda x: special.eval_legendre(n, 2 * x - 1) ** 2, UNIT, 1 / (2 * n + 1))


def test_an_f_that_hides():
    for lo, hi in (3, 3.2), (0.7, 0.701), (10, 11):
        truth = mp.sqrt(mp.pi) / 2 * (mp.erfc(lo) - mp.erfc(hi))
        assert_honest(lambda x, lo=lo, hi=hi: (lo < x) & (x < hi), GAUSSIAN, float(truth), 1e-9)
    assert_honest(lambda x: x * x + np.exp(-1e8 * x * x), stats.norm(), 1 + 1 / math.sqrt(1 + 2e8))
    assert_honest(
        lambda x: x < 0.005, Weight("exp(-1/x)", support=(0, 1)), float(0.005 * mp.expint(2, 1 / mp.mpf(0.005)))
    )
    assert_honest(lambda x: x > 50, "exp(-x^2) + 1e-200*exp(-(x - 100)^2)", 1e-200 * ROOT_PI)


def test_rules_that_converge_to_the_wrong_value():
    """The moments of the log-normal law do not fix it."""
    assert_honest(lambda x: 1 + np.cos(2 * np.log(x)), stats.lognorm(1), 1 + math.exp(-2))


def test_forms_of_f():
    cosine, k = math.exp(-0.5), np.arange(20) / 10
    for f in math.cos, "cos(t)", mp.cos, lambda x: np.cos(x) if x > 0 else np.cos(-x):
        assert_honest(f, stats.norm(), cosine)
    assert_honest(lambda x: 2, UNIT, 2)
    assert_honest(np.polynomial.Polynomial([0, 0, 3]), UNIT, 1)
    assert_honest(lambda x: np.sin(x) / x, GAUSSIAN, math.pi * math.erf(0.5))
    for f in lambda x: np.cos(x[:, None] * k), lambda x: np.cos(x * k), lambda x: np.cos(np.multiply.outer(k, x)):
        assert assert_honest(f, stats.norm(), np.exp(-k * k / 2)).error.shape == (20,)
    assert_honest(lambda x: [[1, x], [1e-30 * abs(x - 0.5), 1j * x]], UNIT, np.array([[1, 0.5], [0.25e-30, 0.5j]]))
    assert_honest(lambda x: x * np.array([1, 2, 3]), Weight.from_points([1, 2, 4], [1, 1, 1]), np.array([7, 14, 21]))


def test_integrals_that_cancel():
    assert_honest(np.sin, GAUSSIAN, 0, size=1e-3)
    assert_honest(np.sign, GAUSSIAN, 0, size=1e-3)
    assert_honest(lambda x: np.cos(30 * x), GAUSSIAN, 0, size=1e-3)
    assert tuple(integrate(lambda x: 0 * x, GAUSSIAN)) == (0, 0)


def test_tails():
    assert_honest(lambda x: math.exp(30 * x), GAUSSIAN, ROOT_PI * math.exp(225))
    assert_honest(lambda x: x > 25, GAUSSIAN, ROOT_PI / 2 * math.erfc(25))
    assert_honest(lambda x: 1 / (1 + x * x), stats.cauchy(), 0.5)
    assert_honest(lambda x: x * x, stats.t(3), 3)
    assert_honest(lambda x: np.exp(-x), stats.levy(), math.exp(-math.sqrt(2)))


def test_other_weights():
    assert_honest(abs, lambda x: np.exp(-abs(x - 1)), 2 + 2 / math.e)
    assert_honest(np.sqrt, Weight("-log(x)", support=(0, 1)), 4 / 9)
    assert_honest(lambda x: np.log(abs(x - 1.5) - 0.5), Weight.from_histogram([2, 0, 3], [0, 1, 2, 3]), -5)
    assert_honest(abs, UNIT + Weight.from_points([-2], [1]) + 2 * Weight(stats.poisson(3)), 8.5)
    assert integrate("x", "x^2", support=(0, 2)).value == pytest.approx(4, rel=1e-14, abs=0)


def test_atoms_are_summed():
    samples = np.random.default_rng(0).normal(size=10**5)
    assert assert_honest(abs, Weight.from_samples(samples), math.fsum(abs(samples)) / 10**5, 1e-14).n == 10**5
    assert_honest(np.exp, stats.poisson(3), math.exp(3 * (math.e - 1)))
    assert_honest(lambda k: k == 90, stats.binom(100, 0.5), math.comb(100, 90) / 2**100)
    assert_honest(lambda k: k, stats.zipf(3.5), special.zeta(2.5) / special.zeta(3.5))
    assert_honest(lambda k: k, Weight(stats.poisson(3)) * "x", 12)
    assert_honest(lambda k: k, stats.geom(0.01), 100)


@pytest.mark.parametrize(
    ("f", "weight", "cause"),
    [
        (lambda x: np.exp(x * x), GAUSSIAN, "diverges"),
        (lambda x: np.exp(x**3 / 10), GAUSSIAN, "diverges"),
        (lambda x: 1 / (x - 0.3), UNIT, "near x = 0.3 the integral diverges"),
        (lambda x: x, stats.cauchy(), "does not decay"),
        (lambda x: 1 / np.sqrt(1 - x), UNIT, "move a singular factor"),
        (lambda x: np.exp(0.99 * x * x), lambda x: np.exp(-x * x), "the weight underflows"),
        (lambda x: np.cos(x).astype("f4"), UNIT, "f is noisy"),
        (lambda k: 2.0**k, stats.geom(0.5), "diverges"),
        (lambda k: k * k, stats.zipf(3), "diverges"),
    ],
)
def test_what_does_not_converge_is_refused(f, weight, cause):
    with pytest.raises(AccuracyError, match=cause):
        integrate(f, weight)


def test_bad_arguments():
    for f, cause in (
        (np.sqrt, "not finite at x = -"),
        (math.log, "math domain|expected a pos"),
        (None, "must be a func"),
    ):
        with pytest.raises(InputError, match=cause):
            integrate(f, GAUSSIAN)
    with pytest.raises(InputError, match="must return numbers"):
        integrate(lambda x: None, UNIT)
    with pytest.raises(InputError, match="its own support"):
        integrate(abs, UNIT, support=(0, 2))
    with pytest.raises(InputError, match="batch"):
        integrate(abs, Weight("exp(-t*x^2)", parameters={"t": [1, 2]}))
    with pytest.raises(RangeError):
        integrate(np.cos, "exp(1000 - x^2)")
    with pytest.raises(KeyError):
        integrate(lambda x: {}["own error"], UNIT)
    assert integrate(np.exp, UNIT).value == pytest.approx(gauss(UNIT, 9).integrate(np.exp), rel=1e-14, abs=0)


def test_weights_that_are_known_by_their_moments():
    k, normal = np.arange(60.0), Weight.from_moments([1, 0, 1, 0, 3, 0, 15, 0])
    assert_honest(np.cos, 2 * Weight.from_recurrence(0 * k, np.maximum(k, 1)), 2 * math.exp(-0.5))
    assert_honest(lambda x: x**4, normal + UNIT, 3.2)
    assert_honest(np.exp, Weight.from_moments([2, 0, 2, 0, 2, 0]), 2 * math.cosh(1))
    with pytest.raises(AccuracyError, match="no rule of more than 4 nodes"):
        integrate(np.cos, normal)
    with pytest.raises(InputError, match="only a number can multiply"):
        normal * "x^2"
