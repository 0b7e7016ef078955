"""Weights from moments and from rows. A measure of n points is its own n-node rule, which gives an exact truth."""

import math
import pickle
import re
from decimal import Decimal, localcontext
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import rhcore
from rhcore import AccuracyError, InputError, MethodError, Weight, WeightError, gauss, lobatto, radau, recurrence
from rhcore._arguments import Options
from rhcore._measure.measure import Measure
from rhcore._measure.moments import MomentBatch
from rhcore._measure.weight import measure_of
from rhcore._moments.table import MomentTable
from rhcore._rules.gauss import gauss_rule

EPS = np.finfo(float).eps
NORMAL = [1, 3, 10, 36, 138, 558, 2364, 10440]  # mean 3 and variance 1
UNIT = {"support": (0, 1)}
from_moments = Weight.from_moments


def uniform(count):
    return [Fraction(1, k + 1) for k in range(count)]


def error_from_uniform(rows):
    k = np.arange(1.0, len(rows.a))
    return max(abs(rows.a - 0.5).max(), abs(rows.b[1:] * (16 * k * k - 4) / (k * k) - 1).max(), abs(rows.b[0] - 1))


def moments_of(x, w, count, basis="power", support=None):
    """Exactly."""
    found = [Fraction(0)] * count
    for point, mass in zip(map(Fraction, x), map(Fraction, w), strict=True):
        if basis != "power":
            lo, hi = map(Fraction, support)
            point = (2 * point - lo - hi) / (hi - lo)
        before, value = 0, mass
        for k in range(count):
            found[k] += value
            drop = {"power": 0, "chebyshev": int(k > 0), "legendre": Fraction(k, k + 1)}[basis]
            before, value = value, (1 + drop) * point * value - drop * before
    return found


def error_of(rule, x, w):
    return max(abs(rule.nodes - x).max() / abs(x).max(), abs(rule.weights / w - 1).max())


@pytest.fixture(params=["kernel", "general"])
def either_path(request, monkeypatch):
    if request.param == "general":
        monkeypatch.setattr("rhcore._plan.known_rows.MOST_COMPILED_NODES", 0)


def test_exact_moments_give_rows_to_rounding():
    rows = recurrence(from_moments(uniform(120)), 60)
    assert error_from_uniform(rows) <= 2 * EPS and rows.error <= 2 * EPS and rows.methods == (("moments", 0, 60),)
    a, b = recurrence(from_moments([math.factorial(k) for k in range(200)]), 100)  # beyond the range of a double
    assert_array_equal([a, b], [2 * np.arange(100) + 1, np.maximum(np.arange(100) ** 2, 1)])


def test_a_hopeless_number_of_digits_is_foreseen():
    with pytest.raises(AccuracyError, match="too long"):
        recurrence(from_moments(uniform(3000)), 1500)


def test_every_kind_of_exact_number():
    sympy = pytest.importorskip("sympy")
    scale = math.lcm(*range(1, 41))
    whole = [scale // k for k in range(1, 41)]
    for m in (
        whole,
        np.array(whole, np.int64),
        np.array(whole, np.uint64),
        [np.int64(value) for value in whole],
        (f" 1 / {k} " for k in range(1, 41)),
        np.array([f"{value}e-3" for value in whole]),
        [Decimal(value) for value in whole],
        [sympy.Rational(1, k) for k in range(1, 41)],
        [sympy.sqrt(sympy.pi) / k for k in range(1, 41)],
    ):
        with localcontext() as context:
            context.prec = 3
            assert error_from_uniform(recurrence(from_moments(m), 20, normalize=True)) <= 2 * EPS


def test_each_number_is_as_good_as_its_type():
    def estimate(m):
        rows = recurrence(from_moments(m), 4, tol=0.5)
        assert error_from_uniform(rows) <= rows.error
        return rows.error

    doubles = 1 / np.arange(1.0, 9)
    for singles in doubles.astype(np.float32), list(doubles.astype(np.float32)), [1, *doubles[1:].astype(np.float32)]:
        assert estimate(singles) == pytest.approx(2**29 * estimate(doubles), rel=0.02, abs=0)
    assert 2 * EPS < estimate([*uniform(7), 0.125]) < estimate(doubles) / 4
    with mp.workdps(40):
        long = [mp.mpf(1) / k for k in range(1, 61)]
    rows = recurrence(from_moments(long), 22)
    assert error_from_uniform(rows) <= rows.error < 1000 * error_from_uniform(rows)
    short = [mp.mpf(value) for value in doubles]
    with mp.workdps(40):
        assert estimate(short) == pytest.approx(estimate(doubles), rel=0.02, abs=0)


@pytest.mark.parametrize("basis", ["power", "chebyshev", "legendre"])
def test_the_estimate_holds_and_is_not_far_too_large(basis, either_path):
    random, ratios = np.random.default_rng(1), []
    for trial in range(24):
        n, fixed = int(random.integers(2, 7)), trial % 3
        x = np.cumsum(random.uniform(0.3, 1, n + 2)) - random.uniform(0, 3)
        x, w = x * 10.0 ** random.integers(-12, 12), random.lognormal(0, 1, n) * 10.0 ** random.integers(-20, 20)
        support, x = (x[min(fixed, 1)], x[-1 - fixed // 2]), x[1:-1]
        exact, make = moments_of(x, w, 2 * n - fixed, basis, support), (gauss, radau, lobatto)[fixed]
        rule = make(from_moments(exact, basis=basis, support=support), n)
        assert error_of(rule, x, w) <= rule.error + 4 * EPS < 1e-13
        rule = make(from_moments(np.array(exact, float), basis=basis, support=support), n, tol=1e-2)
        ratios.append(error_of(rule, x, w) / rule.error)
    assert max(ratios) < 1.5 and np.median(ratios) > 0.01


def test_the_rows_agree_in_pairs_and_in_decimals(monkeypatch):
    weights = [
        from_moments(np.array(moments_of(np.arange(1, 9) / 9, range(1, 9), 10, basis, (0, 3)), float), **given)
        for basis in ("power", "chebyshev", "legendre")
        for given in [{"basis": basis, "support": (0, 3)}]
    ]
    compiled = [recurrence(weight, 5, tol=1e-3) for weight in weights]
    monkeypatch.setattr("rhcore._moments.sources.GivenMoments._compiled", lambda self, count: None)
    for weight, expected in zip(weights, compiled, strict=True):
        rows = recurrence(weight, 5, tol=1e-3)
        assert_allclose([*rows], [*expected], rtol=2 * EPS, atol=0)
        assert rows.error == pytest.approx(expected.error, rel=1e-3, abs=0)


def test_a_refusal_gives_the_n_and_the_tol_that_pass(either_path):
    weight = from_moments(1 / np.arange(1.0, 41), **UNIT)
    for make, n in (gauss, 9), (radau, 9), (lobatto, 9), (recurrence, 9), (rhcore.kronrod, 5):
        with pytest.raises(AccuracyError, match="exact moments") as refusal:
            make(weight, n)
        largest, tol = re.search(r"support is (\d+); pass tol=([^,]+)", str(refusal.value)).groups()
        assert make(weight, int(largest)).error <= 1e-9 < make(weight, n, tol=float(tol)).error
        with pytest.raises(AccuracyError):
            make(weight, int(largest) + 1)
    with pytest.raises(AccuracyError, match=r"largest n that they support is 6; give exact"):
        gauss(weight, 20)


@pytest.mark.parametrize(
    ("m", "support", "fault"),
    [
        ([1, 2, 3, 4], (-np.inf, np.inf), 2),
        ([1.0, 0.0, 1.0, 0.0, 0.999, 0.0], (-np.inf, np.inf), 4),
        ([1, 0, 1, 0, 1 - Fraction(1, 10**300), 0], (-np.inf, np.inf), 4),
        ([1, 1, 1, 2], (-np.inf, np.inf), 3),
        ([1, 0, 1, 0, 1, 1], (-np.inf, np.inf), 5),
        ([1, -1, 2, 0], (0, np.inf), 1),
        ([1.0, 1.0, 2.0, 3.9], (0, np.inf), 3),
        ([1, 0, 2, 0], (-1, 1), 2),
        (NORMAL, (-np.inf, 5), 7),
    ],
)
def test_the_first_moment_at_fault_is_named(m, support, fault):
    for make in gauss, recurrence:
        with pytest.raises(WeightError, match=rf"no positive measure .*m\[{fault}\]"):
            make(from_moments(m, support=support), len(m) // 2)
        if fault > 1:
            assert make(from_moments(m, support=support), fault // 2).error < 1e-13


def test_a_few_points():
    x, w = np.array([-0.1, 1 / 3, 7.0]), np.array([1e-30, 2, 3])
    exact = moments_of(x, w, 12)
    assert error_of(gauss(from_moments(exact, support=(-0.1, 7)), 3), x, w) < 4e-14
    with pytest.raises(WeightError, match="has 3 points"):
        gauss(from_moments(exact), 4)
    with pytest.raises(WeightError, match="has 3 points"):
        recurrence(from_moments(exact), 9)
    for size in 0.1, 0.3, 0.7, 1.0:  # rounding makes the variance positive, negative or zero
        with pytest.raises(AccuracyError, match="largest n that they support is 1"):
            gauss(from_moments(size ** np.arange(4.0)), 2)


def test_a_far_mean_and_wide_ranges(either_path):
    x, w = 1e12 + np.array([-2.0, 0.5, 1, 4]), np.array([1.0, 2, 3, 4])
    assert error_of(gauss(from_moments(moments_of(x, w, 8)), 4), x, w) < 4 * EPS
    x, w = 10.0 ** np.arange(-20, 10, 5), 10.0 ** np.arange(20, -70, -15)
    rule = gauss(from_moments(moments_of(x, w, 12)), 6)
    assert error_of(rule, x, w) < rule.error < 1e-12
    with pytest.raises(rhcore.RangeError, match="unit"):
        gauss(from_moments([1, 0, "1e400", 0]), 2)


def test_moments_that_have_underflowed_are_not_trusted():
    doubles = np.array(NORMAL) * 1e-50 ** np.arange(8)
    for m in doubles, [1, *doubles[1:]], np.float32(np.array(NORMAL) * 1e-7 ** np.arange(8)):
        with pytest.raises(AccuracyError):
            gauss(from_moments(m), 4, tol=1e-2)


def test_modified_moments_at_high_degree():
    chebyshev = [0 if k % 2 else 1 / (1 - k * k) for k in range(3000)]
    rows = recurrence(from_moments(chebyshev, basis="chebyshev", **UNIT), 1500)
    assert error_from_uniform(rows) <= rows.error + EPS < 1e-14
    n = 1000
    rule = lobatto(from_moments([1] + [0] * (2 * n - 3), basis="legendre", **UNIT), n)
    assert abs(rule.weights[[0, -1]] * n * (n - 1) - 1).max() <= rule.error < 1e-14
    rule = gauss(from_moments(np.eye(1, 2 * n)[0], basis="chebyshev", support=(-1, 1)), n)
    assert error_of(rule, special.roots_chebyt(n)[0], 1 / n) <= rule.error < 1e-14


def test_each_job_needs_only_the_moments_that_fix_it():
    density, x = Weight("1", **UNIT), np.array([0.2, 3.0])
    for make, n, count in (
        (gauss, 4, 8),
        (radau, 4, 7),
        (lobatto, 4, 6),
        (rhcore.kronrod, 3, 11),
        (rhcore.kronrod, 4, 14),
    ):
        assert_allclose([*make(from_moments(uniform(count), **UNIT), n)], [*make(density, n)], rtol=1e-13, atol=0)
        with pytest.raises(WeightError, match=f"needs {count} moments.*largest n is {n - 1}"):
            make(from_moments(uniform(count - 1), **UNIT), n)
    legendre = special.eval_sh_legendre(4, x)
    assert_allclose(rhcore.polynomial(from_moments(uniform(9)), 4, x), 3 * legendre, rtol=1e-14, atol=0)
    assert_allclose(rhcore.polynomial(from_moments(uniform(8)), 4, x, kind="monic"), legendre / 70, rtol=1e-14, atol=0)


def test_a_basis_and_what_moments_do_not_fix():
    basis = rhcore.Basis(weight := from_moments(uniform(40)), 5)
    assert basis.evaluate(basis.coefficients(lambda x: x**3), 2.0) == pytest.approx(8, rel=1e-12, abs=0)
    assert basis.second_kind(4.0)[0] == pytest.approx(np.log(4 / 3), rel=1e-15, abs=0)
    with pytest.raises(AccuracyError, match="only 20 rows"):
        basis.second_kind(1.01)
    for call in lambda: weight(0.5), lambda: rhcore.equilibrium_measure(weight, 3), lambda: basis.kernel(0.5):
        with pytest.raises(InputError, match="known only by its moments"):
            call()
    with pytest.raises(MethodError, match="known only by its moments"):
        gauss(weight, 3, method="stieltjes")


def test_as_a_part_of_a_sum():
    def rule_of(m, other, n, tol=None):
        part, rest = measure_of(from_moments(m)).atoms[0].scaled(np.log(2)), measure_of(other)
        return gauss_rule(Measure(rest.pieces, (*rest.atoms, part)), n, Options(tol=tol), False)

    with mp.workdps(30):
        x = [mp.findroot(lambda t: mp.legendre(8, t), node) for node in special.roots_legendre(8)[0]]
        x, w = np.array([x, [2 * (1 - t * t) / (9 * mp.legendre(9, t)) ** 2 for t in x]], float)
    assert error_of(rule_of(uniform(16), Weight("2", support=(-1, 0)), 8), x, 2 * w) < 1e-13
    rounded = rule_of(1 / np.arange(1.0, 17), Weight("2", support=(-1, 0)), 8)
    assert error_of(rounded, x, 2 * w) < rounded.error < 1e-10  # though these moments alone fix only 6 nodes
    with pytest.raises(WeightError, match="largest n is 8"):
        rule_of(uniform(16), Weight("1", **UNIT), 9)
    whole = rule_of([2, 0, 2, 0, 2], Weight.from_points([3], [5]), 3)  # the moments of two points are all of them
    assert error_of(whole, np.array([-1, 1, 3]), np.array([2, 2, 5])) < 1e-15


@pytest.mark.parametrize("basis", ["power", "chebyshev"])
def test_a_batch_runs_in_the_kernel(basis, monkeypatch):
    random, support = np.random.default_rng(2), (0, 5)
    x, w = np.cumsum(random.uniform(0.5, 1.2, (3, 7, 4)), axis=-1), random.lognormal(0, 1, (3, 7, 4))
    monkeypatch.setattr(MomentBatch, "member", lambda batch, number: pytest.fail(f"{number} went alone"))
    for fixed, make in enumerate((gauss, radau, lobatto)):
        x[..., : min(fixed, 1)], x[..., 4 - fixed // 2 :] = support
        m = [moments_of(*member, 8, basis, support) for member in zip(x.reshape(-1, 4), w.reshape(-1, 4), strict=True)]
        weight = from_moments(np.array(m, float).reshape(3, 7, 8), basis=basis, support=support)
        rule = make(weight, 4)
        assert weight.shape == rule.error.shape == (3, 7) and rule.scaled_weights is None and rule.error.max() < 1e-9
        assert (abs(rule.weights / w - 1).max(axis=-1) <= rule.error).all()
        assert (abs(rule.nodes - x).max(axis=-1) <= rule.error * x[..., -1]).all()
        assert_allclose(rule.log_weights, np.log(w), rtol=0, atol=1e-9)
        assert_allclose(make(weight, 4, normalize=True).integrate(np.ones_like), 1, rtol=1e-13, atol=0)


def test_a_large_batch_and_its_rows():
    scale = np.linspace(1e-9, 2e-9, 9001)
    cells = 1e20 * np.array(NORMAL) * scale[:, None] ** np.arange(8)
    rule, rows = gauss(from_moments(cells), 4), recurrence(from_moments(cells), 4, start=1)
    assert_allclose(rule.nodes / scale[:, None] - 3 - special.roots_hermitenorm(4)[0], 0, rtol=0, atol=1e-11)
    assert_array_equal(rule.weights, gauss(from_moments(cells), 4, workers=1).weights)
    assert (abs(rows.b / np.outer(scale**2, [1, 2, 3]) - 1).max(axis=1) < 3 * rows.error).all()
    assert_allclose(rows.log_mass, np.log(1e20), rtol=1e-15, atol=0)
    assert_array_equal(rule.nodes[4321], gauss(from_moments(cells[4321]), 4).nodes)
    cells[[7000, 8000], 4] *= 0.9
    for make in gauss, recurrence:
        with pytest.raises(WeightError, match=r"member \[7000\] of the batch: .*m\[4\]"):
            make(from_moments(cells), 4)
    with pytest.raises(WeightError, match="largest n is 4"):
        gauss(from_moments(cells), 5)


def test_exact_members_of_a_batch_get_the_digits_that_they_need():
    x, w = np.array([[-1.0, 0, 2], [1e9, 1e9 + 1, 1e9 + 3]]), np.array([1.0, 2, 3])
    weight = from_moments([moments_of(each, w, 6) for each in x])
    assert_allclose([*gauss(weight, 3)], [x, [w, w]], rtol=4 * EPS, atol=EPS)
    assert recurrence(weight, 3).error.max() < 2 * EPS


def test_large_integers_are_split_exactly():
    for m in np.array([2**63 - 1, -(2**63), -(2**60) - 1, 5]), np.array([2**64 - 1, 3], np.uint64), np.int8([3, -128]):
        table = MomentTable.of(m, "power", (0, 1))
        assert [int(high) + int(low) for high, low in zip(table.high[0], table.low[0], strict=True)] == m.tolist()


def test_rows_of_ones_own():
    k = np.arange(30.0)
    a, b = 2 * k + 1, np.maximum(k * k, 1)
    weight = Weight.from_recurrence(a, b)
    assert_array_equal([*recurrence(weight, 20)], [a[:20], b[:20]])
    assert_allclose([*gauss(weight, 12)], special.roots_laguerre(12), rtol=1e-13, atol=0)
    x, w = radau(weight, 6, fixed=0)
    assert_allclose([w @ x**j for j in range(11)], special.factorial(np.arange(11)), rtol=1e-13, atol=0)
    with pytest.raises(WeightError, match="31 rows and has 30"):
        gauss(weight, 31)
    with pytest.raises(WeightError, match=r"b\[2\] is -1"):
        Weight.from_recurrence([0, 0, 0], [1, 1, -1])
    with pytest.raises(InputError, match="must match"):
        Weight.from_recurrence([0, 0], [1])
    with pytest.raises(AccuracyError, match="rounding of the rows"):  # Wilkinson's matrix, with two nodes 7e-14 apart
        gauss(Weight.from_recurrence(abs(np.arange(-10.0, 11)), np.ones(21)), 21)


def test_pickles_hold_only_plain_numbers():
    given = [1, "1/2", 1 / 3, mp.mpf(1) / 4]
    for weight in (
        from_moments(given, **UNIT),
        from_moments(np.float32([NORMAL] * 2)),
        Weight.from_recurrence([1, 2], [3, 4]),
    ):
        stored = pickle.dumps(weight)
        assert b"mpmath" not in stored and b"rhcore._moments" not in stored
        before, after = (gauss(each, 2, tol=1e-3) for each in (weight, pickle.loads(stored)))
        assert_array_equal([*before], [*after])
        assert_array_equal(before.error, after.error)
    m = np.array(NORMAL, float)
    weight, m[1] = from_moments(m), 0
    assert gauss(weight, 1).nodes[0] == 3


@pytest.mark.parametrize(
    ("m", "options", "message"),
    [
        ([], {}, "must list"),
        (3.0, {}, "must list"),
        ("1 0 1", {}, "not str"),
        ({0: 1, 1: 0}, {}, "not dict"),
        ([[1, 0], [1]], {}, "same number"),
        ([1, [0]], {}, r"m\[1\] must be"),
        ([1, None], {}, r"m\[1\] must be"),
        ([1, 1j], {}, "real number"),
        ([1, "1/0"], {}, "real number"),
        ([1, "0,5"], {}, "real number"),
        ([[1.0, 0.0], [1.0, np.inf]], {}, r"m\[1, 1\] is inf"),
        ([1, "nan"], {}, "finite"),
        ([1, mp.inf], {}, "finite"),
        ([1, "1e999999999"], {}, "within"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "masked"),
        ([np.ma.array([1, 2], mask=[0, 1])], {}, "masked"),
        ([1, np.ma.masked], {}, r"m\[1\]"),
        ([1, np.nan], {}, "finite"),
        ([0, 1], {}, "mass"),
        ([1, 0], {"basis": "hermite"}, "basis must be"),
        ([1, 0], {"basis": "legendre"}, "finite interval"),
    ],
)
def test_bad_input(m, options, message):
    with pytest.raises(InputError, match=message):
        from_moments(m, **options)
