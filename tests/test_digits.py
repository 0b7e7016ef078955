"""`digits=`, against closed forms and exact moments."""

import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import mpmath as mp
import numpy as np
import pytest
from exact_rules import jacobi_rows, node_and_log_weight, rows_from_moments
from mpmath import mpf
from scipy import stats
from truth import HALF_LINE, python

import rhcore
from rhcore import Weight, gauss, golub_welsch, kronrod, lobatto, radau, recurrence
from rhcore._digits import source

UNIT = (0, 1)


@pytest.fixture(autouse=True)
def generous_precision():
    with mp.workdps(400):
        yield


def row_error(found, a, b):
    widths = [mp.sqrt(b[max(k, 1)]) for k in range(len(found.a))]
    return max(abs(found.b[k] / b[k] - 1) + abs(found.a[k] - a[k]) / (abs(a[k]) + w) for k, w in enumerate(widths))


def moment_error(rule, moment, count):
    x, w = rule
    return max(abs(mp.fdot(w, x**k) - moment(k)) / (mp.fdot(w, abs(x) ** k) or 1) / (k + 1) for k in range(count))


def half(k):
    return mpf(k + 1) / 2


def kink_moment(c):
    """Of |x - c| on (0, 1)."""
    return lambda k: 2 * c() ** (k + 2) / ((k + 1) * (k + 2)) + mpf(1) / (k + 2) - c() / (k + 1)


MOMENTS = {
    "even": (Weight("exp(-x^6)"), lambda k: 0 if k % 2 else mp.gamma(half(k) / 3) / 3),
    "a tenth": (Weight("exp(-0.1*x^3)", support=HALF_LINE),
                lambda k: mp.gamma(mpf(k + 1) / 3) * mp.cbrt(10) ** (k + 1) / 3),
    "left half": (Weight("exp(x)", support=(-np.inf, 0)), lambda k: (-1) ** k * mp.factorial(k)),
    "logarithm": (Weight("log(x)^2/x^0.9", support=UNIT), lambda k: 2 / (k + mpf(1) / 10) ** 3),
    "cancelling": (Weight("x^2/(exp(x) - 1)", support=HALF_LINE), lambda k: mp.gamma(k + 3) * mp.zeta(k + 3)),
    "kink": (Weight("abs(x - 1/sqrt(2))", support=UNIT), kink_moment(lambda: 1 / mp.sqrt(2))),
    "gap": (Weight("heaviside(x^2 - 2)", support=(-2, 2)),
            lambda k: (k % 2 == 0) * (2 ** (k + 1) - 2 ** half(k)) / half(k)),
    "heavy tail": (Weight("(1 + x)^-30.5", support=HALF_LINE), lambda k: mp.beta(k + 1, mpf(59) / 2 - k)),
    "essential end": (Weight("exp(-x - 1/x)/sqrt(x)", support=HALF_LINE), lambda k: 2 * mp.besselk(k + mpf(1) / 2, 2)),
    "lognormal": (Weight("exp(-log(x)^2)", support=HALF_LINE), lambda k: mp.sqrt(mp.pi) * mp.exp(half(k) ** 2)),
    "special": (Weight("expint(1, x)", support=HALF_LINE), lambda k: mp.factorial(k) / (k + 1)),
    "parameter": (Weight("exp(-t*x)", support=UNIT, parameters={"t": "0.3"}),
                  lambda k: mp.gammainc(k + 1, 0, mpf(3) / 10) / (mpf(3) / 10) ** (k + 1)),
    "exact ends": (Weight("1", support=(0, "pi/3"), exponents=(Fraction(-1, 3), 0)),
                   lambda k: (mp.pi / 3) ** (k + mpf(2) / 3) / (k + mpf(2) / 3)),
    "a float is binary": (Weight("1", support=(0, 0.1)), lambda k: mpf(0.1) ** (k + 1) / (k + 1)),
    "varying": (Weight.varying("x", "1/3", support=HALF_LINE), lambda k: mp.factorial(k) * 3 ** (k + 1)),
    "function": (Weight(lambda x: abs(x - mpf(1) / 3), support=UNIT, breakpoints=["1/3"]),
                 kink_moment(lambda: mpf(1) / 3)),
    "a high power": (Weight("x^100*exp(-x)", support=HALF_LINE), lambda k: mp.factorial(k + 100)),
    "a float for a pole": (Weight("1/sqrt(0.3 - x)", support=(0, 0.3)),
                           lambda k: (mpf(3) / 10) ** (k + 0.5) * mp.beta(k + 1, 0.5)),
    "a series": (Weight(np.polynomial.Legendre([1, 0, 1], domain=[0, 3]), support=(0, 3)),
                 lambda k: mpf(3) ** (k + 1) * (mpf(6) / (k + 3) - mpf(6) / (k + 2) + mpf(2) / (k + 1))),
    "constants": (Weight("1", support=UNIT) * (Weight("x", support=UNIT) * mp.pi), lambda k: mp.pi / (k + 2)),
    "point mass": (Weight("1", support=UNIT) + Weight.from_points(["2.1"], ["1/7"]),
                   lambda k: mpf(1) / (k + 1) + (mpf(21) / 10) ** k / 7),
    "product": (Fraction(1, 3) * Weight("exp(-x)", support=HALF_LINE) * "x^0.1",
                lambda k: mp.gamma(k + mpf(11) / 10) / 3),
    "moments": (Weight.from_moments([Fraction(1, k**3) for k in range(1, 31)]), lambda k: mpf(k + 1) ** -3),
    "legendre moments": (Weight.from_moments([1, Fraction(1, 5)] + [0] * 28, basis="legendre", support=(-1, 1)),
                         lambda k: mpf(3) / (5 * k + 10) if k % 2 else mpf(1) / (k + 1)),
    "rows": (Weight.from_recurrence(range(1, 30, 2), [1] + [k * k for k in range(1, 15)]), mp.factorial),
    "points": (Weight.from_points([Fraction(1, j) for j in range(1, 20)], range(1, 20)),
               lambda k: mp.fsum(mpf(j) ** (1 - k) for j in range(1, 20))),
}  # fmt: skip


@pytest.mark.parametrize("name", MOMENTS)
def test_every_digit_is_right(name):
    (weight, moment), n, digits = MOMENTS[name], 11, 40
    found = recurrence(weight, n, digits=digits)
    assert row_error(found, *rows_from_moments([moment(k) for k in range(2 * n)])) <= 4 * found.error < 1e-40
    rule = gauss(weight, n, digits=digits)
    assert moment_error(rule, moment, 2 * n) <= 4 * rule.error < 1e-40
    assert {type(x) for column in (*found, *rule, rule.log_weights) for x in column} == {mpf}


@pytest.mark.parametrize("seed", range(8))
def test_random_jacobi_weights(seed):
    draw = random.Random(seed)
    p, q, lo = (Fraction(draw.randint(-95, 400), 101) for _ in range(3))
    hi, n, digits = lo + Fraction(10) ** draw.randint(-6, 6), draw.choice([2, 5, 30]), draw.choice([1, 17, 60, 150])
    weight = Weight("1", support=(lo, hi), exponents=(p, q))
    a, b = jacobi_rows(*(mpf(each.numerator) / each.denominator for each in (p, q, lo, hi)), n)
    assert row_error(recurrence(weight, n, digits=digits), a, b) < mpf(10) ** -digits
    rule = gauss(weight, n, digits=digits)
    for j in (0, n // 2, n - 1):
        x, log_weight = node_and_log_weight(a, b, rule.nodes[j])
        assert abs(rule.nodes[j] / x - 1) + abs(mp.log(rule.weights[j]) - log_weight) < mpf(10) ** -digits


@pytest.mark.parametrize(("n", "digits"), [(1, 30), (151, 25), (8, 350)])
def test_the_chebyshev_rule(n, digits):
    rule = gauss("1/sqrt(1 - x^2)", n, support=(-1, 1), digits=digits, normalize=True)
    x = np.array([-mp.cospi(mpf(2 * j + 1) / (2 * n)) for j in range(n)])
    scaled = np.array([mp.pi / n * mp.sqrt(1 - each**2) for each in x])
    for found, true in (rule.nodes, x), (rule.weights * n, 1), (rule.log_weights, -mp.log(n)):
        assert abs(found - true).max() < mpf(10) ** -digits
    assert abs(rule.scaled_weights / scaled - 1).max() < mpf(10) ** -digits
    assert n % 2 == 0 or rule.nodes[n // 2] == 0


def test_scaled_weights_where_the_weight_is_zero_or_undefined():
    assert gauss("x^2", 3, support=(-1, 1), digits=20).scaled_weights[1] == mp.inf
    assert gauss("(x - 1/3)^2", 3, support=(0, "2/3"), digits=20).scaled_weights[1] == mp.inf
    assert list(lobatto("-log(1 - x)", 3, support=UNIT, digits=20).scaled_weights[::2]) == [mp.inf, 0]
    assert list(lobatto("sin(x)", 3, support=(0, np.pi), digits=2).scaled_weights[::2]) == [mp.inf] * 2
    rule = radau("sin(x)/x", 3, support=UNIT, digits=20)
    assert abs(rule.scaled_weights[0] / rule.weights[0] - 1) < 1e-20


def test_rules_with_fixed_nodes():
    weight, moment = MOMENTS["logarithm"]
    for rule, count, fixed in (
        (radau(weight, 6, digits=50), 11, {0: 0}),
        (radau(weight, 6, fixed="1.1", digits=50), 11, {5: mpf(11) / 10}),
        (lobatto(weight, 6, digits=50), 10, {0: 0, 5: 1}),
    ):
        assert moment_error(rule, moment, count) < 1e-50
        assert all(abs(rule.nodes[j] - x) < 1e-55 for j, x in fixed.items())


@pytest.mark.parametrize("n", [1, 7, 10])
def test_kronrod(n):
    weight = Weight("1", support=UNIT)
    rule = kronrod(weight, n, digits=45)
    assert moment_error(rule, lambda k: mpf(1) / (k + 1), 3 * n + 2) < 1e-45
    assert max(abs(mp.legendre(n, 2 * x - 1)) for x in rule.nodes[1::2]) < 1e-43


def test_given_rows():
    assert moment_error(golub_welsch(range(1, 40, 2), [1, *np.arange(1, 20) ** 2], digits=60), mp.factorial, 40) < 1e-60
    rows = recurrence("exp(-x)", 20, support=HALF_LINE, digits=45)
    assert moment_error(golub_welsch(rows, digits=35), mp.factorial, 40) < 1e-35
    with pytest.raises(rhcore.AccuracyError, match="rounded"):
        golub_welsch(rows, digits=90)


def test_points_that_doubles_cannot_tell_apart():
    points = [1 + Fraction(k, 10**30) for k in range(3)] + [2]
    x, w = gauss(Weight.from_points(points, [1, 2, 3, 4]), 4, digits=40)
    assert abs(x[:3] - 1 - np.arange(3) * mpf(10) ** -30).max() < 1e-40 and abs(w / [1, 2, 3, 4] - 1).max() < 1e-40


@pytest.mark.parametrize(
    "weight",
    [
        "(1 + abs(x))^-2.5",
        Weight.from_points(["-1/3", "1/7"], [3, 7]),
        Weight("1", support=(-1, 0)) + Weight.from_points(["1/3"], ["3/2"]),
    ],
)
def test_a_lone_node_at_zero(weight):
    assert gauss(weight, 1, digits=30).nodes[0] == recurrence(weight, 1, digits=30).a[0] == 0


@pytest.mark.parametrize(
    ("factor", "mass"),
    [
        ("x >= 0.2", lambda: 110),
        ("1 + (x > 0.2)", lambda: 211),
        ("sin(x)/x", lambda: 1 + 50 * mp.sin(mpf(1) / 5) + 100 * mp.sin(1)),
        ("x^x", lambda: 101 + 10 * mp.root(5, -5)),
        ("x*besselk(1, x + x^2)", lambda: 1 + 2 * mp.besselk(1, mpf(6) / 25) + 100 * mp.besselk(1, 2)),
        ("sin(5*pi*x/2)^2", lambda: 110),
    ],
)
def test_points_times_a_factor(factor, mass):
    weight = Weight.from_points([0, "0.2", 1], [1, 10, 100]) * factor
    with mp.workdps(40):
        assert abs(gauss(weight, 1, digits=30).weights[0] / mass() - 1) < 1e-30


@pytest.mark.parametrize("k", [2, 4, 5, 6, 8, 9])
def test_one_rounded_moment_limits_the_digits(k):
    moments = [Fraction(1, j + 1) for j in range(10)]
    with mp.workdps(20):
        moments[k] = mpf(1) / (k + 1)
        weight = Weight.from_moments(moments)
    assert abs(recurrence(weight, 5, digits=8).b[4] * 63 - 4) < 1e-8
    with pytest.raises(rhcore.AccuracyError, match="rounded"):
        recurrence(weight, 5, digits=34)


def test_a_threshold():
    rule = gauss("1", 3, support=(-1, 1), digits=30, threshold=0.6)
    assert list(rule.indices) == [1] and abs(9 * rule.weights[0] - 8) < 1e-30


def test_points_that_the_digits_cannot_tell_apart():
    weights = gauss(Weight.from_points([1, 1 + Fraction(1, 10**80), 2], [1, 2, 3]), 3, digits=17).weights
    assert abs(weights - [1, 2, 3]).max() < 1e-17


def test_a_range_of_rows():
    a, b = recurrence("exp(-x^2)", 12, start=9, digits=30)
    assert list(a) == [0] * 3 and abs(2 * b - [9, 10, 11]).max() < 1e-30


def test_the_callers_precision_neither_counts_nor_changes(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 7)
    weight = Weight(lambda x: mp.exp(-x), support=HALF_LINE)
    with mp.workprec(11):
        rule = gauss(weight, 5, digits=30)
        mean = rule.integrate(lambda x: x / 3)
        with pytest.raises(rhcore.InputError):
            gauss(lambda x: np.exp(-x * x), 5, digits=30)
        assert (mp.mp.prec, flint.ctx.prec) == (11, 7)
    assert moment_error(rule, mp.factorial, 10) < 1e-30 and abs(3 * mean - 1) < 1e-30


def test_threads_with_different_digits():
    with ThreadPoolExecutor(4) as pool:
        rules = list(pool.map(lambda digits: gauss("exp(-x)", 6, support=HALF_LINE, digits=digits), [20, 80] * 2))
    assert all(moment_error(rule, mp.factorial, 12) < mpf(10) ** -rule.digits for rule in rules)


def test_pickles_keep_every_digit():
    weight, moment = MOMENTS["exact ends"]
    rule = gauss(pickle.loads(pickle.dumps(weight)), 4, digits=40)
    assert moment_error(pickle.loads(pickle.dumps(rule)), moment, 8) < 1e-40


@pytest.mark.parametrize(
    "weight",
    [
        stats.norm(),
        stats.norm().pdf,
        Weight(lambda x: np.exp(-(float(x) ** 2) / 3)),
        Weight(lambda x: mpf(np.exp(-(float(x) ** 2)))),
        Weight.from_table([0, 1], [1, 2]),
        Weight.from_histogram([1, 2], [0, 1, 2]),
        Weight.from_moments(1 / np.arange(1, 9)),
    ],
)
def test_a_weight_that_is_known_only_in_doubles(weight):
    with pytest.raises(rhcore.InputError, match="only in doubles"):
        gauss(weight, 3, digits=30)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: gauss("exp(-x^2)", 3, digits=0), rhcore.InputError, "digits"),
        (lambda: gauss("exp(-x^2)", 3, digits=2.5), rhcore.InputError, "digits"),
        (lambda: gauss("exp(-x^2)", 3, digits=4001), rhcore.SizeError, "limit of 4000"),
        (lambda: gauss("exp(-x^2)", 10_001, digits=20), rhcore.SizeError, "limit of 10000"),
        (lambda: gauss("exp(-x^2)", 3, digits=20, tol=1e-3), rhcore.InputError, "tol"),
        (lambda: gauss("exp(-x^2)", 3, digits=20, method="series"), rhcore.MethodError, "doubles"),
        (lambda: gauss(Weight("exp(-t*x^2)", parameters={"t": [1, 2]}), 3, digits=20), rhcore.InputError, "batch"),
        (lambda: gauss("1/(1 + x^4)", 3, digits=20), rhcore.WeightError, "moments"),
        (lambda: gauss(Weight.from_points([0, 1], [1, 1]), 3, digits=20), rhcore.WeightError, "points"),
        (lambda: kronrod("exp(-x^2)", 5, digits=20), rhcore.MethodError, "no Kronrod"),
        (lambda: radau("exp(-x^2)", 4, fixed=0, digits=20), rhcore.MethodError, "one node fewer"),
        (lambda: gauss("exp(-x^2)", 3, digits=20).integrate(np.cos), rhcore.InputError, "mpmath"),
        (lambda: gauss("exp(-x^2)", 3, digits=20).integrate(math.cos), rhcore.InputError, "returns doubles"),
        (lambda: golub_welsch([0, 0], [1, -1], digits=20), rhcore.InputError, r"b\[1\]"),
        (lambda: golub_welsch(recurrence("exp(-x^2)", 3), digits=20), rhcore.InputError, "only in doubles"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_long_job_warns_before_it_starts(monkeypatch):
    monkeypatch.setattr(source, "rows_of_points", lambda *_: pytest.fail("the job has started"))
    with pytest.raises(rhcore.RHCoreWarning, match="10000 rows to 300 digits will take"):
        gauss("exp(-x^2)", 10_000, digits=300)


def test_without_the_extra():
    script = "import sys, rhcore; sys.modules['flint'] = None; rhcore.gauss('exp(-x^2)', 3, digits=20)"
    assert "pip install python-flint mpmath" in python("-c", script, check=False).stderr
