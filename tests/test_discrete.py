"""Discrete measures: an answer with an honest estimate, or a refusal with the true reason."""

import decimal
import time
import warnings

import mpmath
import numpy as np
import pytest
from exact_rules import rows_of_points, rule_error
from mpmath import mpf
from scipy import stats
from scipy.stats._distr_params import distdiscrete
from truth import moment_error, row_error

import rhcore
from rhcore import Weight, gauss, lobatto, radau, recurrence


def krawtchouk(size, p, n):
    p = mpf(p)
    b = [k * p * (1 - p) * (size - k + 1) for k in range(1, n)]
    return [p * (size - k) + k * (1 - p) for k in range(n)], [1, *b]


def charlier(mean, n):
    return [k + mpf(mean) for k in range(n)], [1] + [k * mpf(mean) for k in range(1, n)]


def meixner(size, p, n):
    size, p = mpf(size), mpf(p)
    b = [k * (k + size - 1) * (1 - p) / p**2 for k in range(1, n)]
    return [(k + (k + size) * (1 - p)) / p for k in range(n)], [1, *b]


def assert_right(rule, rows, limit, fixed=()):
    error = rule_error(rule, *rows, fixed, count=6)
    assert error < limit and error < 4 * rule.error


def assert_rows_right(found, rows, limit):
    error = row_error(found.a[1:], found.b[1:], rows[0][1:], rows[1][1:])
    assert error < limit and error < 4 * found.error


LAWS = {"binom": krawtchouk, "poisson": charlier, "nbinom": meixner}


@pytest.mark.parametrize(
    ("name", "parameters", "n"),
    [("binom", (160, 0.05), 130), ("binom", (160, 0.97), 160), ("binom", (90, 0.5), 91), ("binom", (3000, 0.4), 40),
     ("poisson", (0.2,), 120), ("poisson", (3000,), 100), ("nbinom", (0.3, 0.9), 100), ("nbinom", (40, 0.05), 30)],
)  # fmt: skip
def test_classical_laws(name, parameters, n):
    law = getattr(stats, name)(*parameters)
    with mpmath.workdps(40 + 5 * n):
        rows = LAWS[name](*parameters, n)
        assert_right(gauss(law, n), rows, 2e-11)
        assert_rows_right(recurrence(law, n), rows, 2e-11)


def test_nodes_fixed_at_points_that_the_gauss_nodes_converge_to():
    with mpmath.workdps(400):
        assert_right(radau(stats.poisson(1), 60), charlier(1, 60), 1e-12, [0])
        for n in (2, 3, 70, 81):
            assert_right(lobatto(stats.binom(80, 0.1), n), krawtchouk(80, 0.1, n), 1e-12, [0, 80])


def point_sets(count=24):
    draw = np.random.default_rng(7)
    graded = np.exp(-draw.uniform(0, 400, count))
    yield np.arange(count) % 3 + draw.normal(0, 1e-9, count), np.ones(count)
    yield np.arange(count) % 2 + draw.normal(0, 1e-12, count), graded
    yield 1e6 + draw.normal(size=count), graded
    yield 10.0 ** -np.arange(0, 2 * count, 2), 10.0 ** -np.arange(count)
    yield np.append(np.arange(1, count) * 1e-10, 1), np.arange(1, count + 1)
    yield np.arange(count) * 1e-100, graded


@pytest.mark.parametrize("n", [5, 17, 23, 24])
@pytest.mark.parametrize(("points", "masses"), list(point_sets()))
def test_clustered_points_and_graded_masses(points, masses, n):
    weight = Weight.from_points(points, masses)
    with mpmath.workdps(1500):
        rows = rows_of_points(points, masses, n)
        assert_right(gauss(weight, n), rows, 1e-12)
        if min(rows[1][1:]) > 1e-300:
            assert_rows_right(recurrence(weight, n), rows, 1e-12)
        if n == 17:
            assert_right(lobatto(weight, n), rows, 1e-12, [points.min(), points.max()])


@pytest.mark.parametrize("n", [9, 14, 24])
def test_cancellation_that_does_not_depend_on_the_masses(n):
    points, masses = 10.0 ** np.arange(-60, 60, 5), 10.0 ** np.linspace(300, -300, 24)
    with mpmath.workdps(4000):
        assert_rows_right(recurrence(Weight.from_points(points, masses), n), rows_of_points(points, masses, n), 1e-12)


def test_a_light_point_that_passes_a_very_small_row():
    points, masses = (
        [3e-9, 2e-8, 5e-8, 2e-5, 4e-3, 0.06, 7e4, 2e8],
        10.0 ** -np.r_[-199, 82, 191, 192, 227, 228, 236, 237],
    )
    with mpmath.workdps(2500):
        assert_rows_right(recurrence(Weight.from_points(points, masses), 5), rows_of_points(points, masses, 5), 1e-12)


def test_the_callers_decimal_context_does_not_matter():
    weight = Weight.from_points([0, 1e-13, 2e-13, 1, 1 + 1e-13], np.ones(5))
    expected = gauss(weight, 4).weights
    with decimal.localcontext(decimal.Context(3, traps=[decimal.Inexact, decimal.FloatOperation])):
        assert np.array_equal(gauss(weight, 4).weights, expected)


@pytest.mark.parametrize(("power", "n"), [(12, 5), (6.6, 3), (2.75, 1), (40, 12)])
def test_tails_like_a_power(power, n):
    rule = gauss(stats.zipf(power), n)
    error = moment_error(rule, [mpmath.zeta(mpf(power) - k) / mpmath.zeta(power) for k in range(2 * n)])
    assert error < 1e-12 and error < 4 * n * rule.error


@pytest.mark.parametrize(("name", "parameters"), distdiscrete, ids=str)
def test_scipys_examples(name, parameters):
    law = getattr(stats, name)(*parameters)
    rule = gauss(law, 2)
    x = np.arange(max(law.support()[0], -300), min(law.support()[1], 10**5 if law.support()[0] >= 0 else 300) + 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # from an old SciPy's far tail
        masses = law.pmf(x)
    assert moment_error(rule, [masses @ x**k for k in range(3)]) < 4 * rule.error + 1e-14


def law_with(pmf, **support):
    return type("law", (stats.rv_discrete,), {"_pmf": staticmethod(pmf)})(**support)()


def test_a_rare_part_far_out_is_found():
    share = 1e-8
    law = law_with(lambda k: (1 - share) * stats.poisson.pmf(k, 2) + share * (k == 5003))
    rule = gauss(law, 2)
    assert moment_error(rule, [(1 - share) * m + share * 5003**k for k, m in enumerate([1, 2, 6, 22])]) < 1e-13


def test_lost_mass_is_in_the_error():
    law = law_with(lambda k: (1 - 1e-10) / 5 + 0 * k, b=4)
    assert min(gauss(law, 2).error, gauss(law, 5).error, recurrence(law, 3).error) > 0.99e-10


@pytest.mark.parametrize(
    ("law", "n", "reason"),
    [
        (stats.zipf(10.05), 5, r"tail is like \|x\|\^-10.05"),
        (stats.zipf(40), 20, "largest n that exists is 19"),
        (type("law", (type(stats.geom),), {})(a=1)(1e-8), 5, "matters over more than"),
        (law_with(lambda k: 0.5 ** (k + 1.0)), 300, "underflows beyond"),
        (law_with(lambda k: 0.45 * 0.5**k), 3, "add up to 1 -1.0e-01"),
        (law_with(lambda k: (k < 4) / 4), 5, "has 4 points"),
    ],
)
def test_refusals_are_quick_and_true(law, n, reason):
    start = time.process_time()
    with pytest.raises(rhcore.RHCoreError, match=reason):
        gauss(law, n)
    assert time.process_time() - start < 2


def test_one_node_at_zero():
    assert abs(gauss(stats.dlaplace(0.8), 1).nodes[0]) < 1e-15


def test_rounding_that_neighbouring_masses_share_is_in_the_error():
    with mpmath.workdps(60):
        assert_right(gauss(stats.poisson(1e6), 10, tol=1e-7), charlier(1e6, 10), 1e-8)
