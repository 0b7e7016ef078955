"""The rows and rules of rough weights, against closed forms and against two other solvers."""

import numpy as np
import pytest
from scipy import special, stats
from truth import HALF_LINE, error_against, jacobi, laguerre, row_error

from rhcore import Weight, gauss, lobatto, radau, recurrence
from rhcore._kernels import multilevel
from rhcore._numeric import EPS, EXTENDED_EPS

UNIT = {"support": (-1, 1)}
FORCED = {"method": "multilevel", "normalize": True}


def power_inside(p, centre):
    """|x - centre|^p on centre + (-1, 1)."""
    return lambda k: (centre + 0 * k, (k + p * (k % 2)) ** 2 / ((2 * k + p) ** 2 - 1))


def two_bands(k):
    """|x - 1/2| on 1/4 < |x - 1/2| < 1: Legendre polynomials in the square, whose rows give these in turn."""
    b, middle, radius = np.zeros(len(k) + 1, np.longdouble), 17 / 32, 15 / 32
    for j in range(1, len(b)):
        b[j] = middle - b[j - 1] if j % 2 else (radius * j / 2) ** 2 / (np.longdouble(j) ** 2 - 1) / b[j - 1]
    return 0.5 + 0 * k, b[1:]


@pytest.mark.parametrize(
    ("weight", "rows", "limit"),
    [
        (Weight("abs(x - 2)^1.5", support=(1, 3)), power_inside(1.5, 2), 2e-14),
        (Weight("abs(x)^-0.75", **UNIT), power_inside(-0.75, 0), 2e-14),
        (Weight.from_table([2, 3, 4], [1, 0, 1]), power_inside(1, 3), 2e-14),
        (Weight("abs(x - 0.5)*heaviside(abs(x - 0.5) - 0.25)", support=(-0.5, 1.5)), two_bands, 5e-13),
        (Weight("abs(x + 2)^3*exp(-(x + 2)^2)"), lambda k: (0 * k - 2, (k + 3 * (k % 2)) / 2), 1e-12),
        (Weight("1/cosh(pi*(x - 1)/2)"), lambda k: (0 * k + 1, k * k), 1e-12),
        (Weight("1/cosh(pi*x/2)^2"), lambda k: (0 * k, k**4 / (4 * k * k - 1)), 1e-12),
        (stats.beta(0.25, 3.5), jacobi(-0.75, 2.5, 0, 1), 1e-13),
        (Weight("x^2.5*exp(-x)", support=HALF_LINE), laguerre(2.5), 1e-12),
    ],
)
def test_closed_forms(weight, rows, limit):
    found = recurrence(weight, 6001, **FORCED)
    assert error_against(found, rows) < min(limit, 4 * found.error) and found.error < 10 * limit


@pytest.mark.parametrize("n", [1, 2, 31, 32, 33, 34, 64, 65, 97, 200])
def test_any_number_of_rows(n):
    for weight in (Weight.from_table([2, 3, 4], [1, 0, 1]), Weight("abs(x - 3)", support=(2, 4))):
        found, rule = recurrence(weight, n, method="multilevel"), gauss(weight, n, method="multilevel")
        assert found.b[0] == pytest.approx(1, rel=2e-15, abs=0) and found.a[0] == pytest.approx(3, rel=1e-15, abs=0)
        assert n == 1 or error_against(found, power_inside(1, 3)) < 2e-14
        k = np.arange(0, 2 * n, 2)
        np.testing.assert_allclose((rule.nodes - 3) ** k[:, None] @ rule.weights, 2 / (k + 2), rtol=5e-13, atol=0)


@pytest.mark.parametrize(
    "weight",
    [Weight("exp(-x^4 - x)"), Weight("x^0.3*exp(-x^2)", support=HALF_LINE), Weight("(1 - x)^-0.9*exp(2*x)", **UNIT)],
    ids=repr,
)
def test_against_the_series_solver(weight):
    n = 5000
    found, rule = recurrence(weight, n, **FORCED), gauss(weight, n, **FORCED)
    assert row_error(*found, *recurrence(weight, n, normalize=True)) < min(5e-13, 4 * found.error)
    truth = gauss(weight, n, normalize=True)
    assert truth.method == "series" and rule.method == "multilevel" and rule.error < 2e-10
    np.testing.assert_allclose(rule.nodes, truth.nodes, rtol=0, atol=1e-14 * abs(truth.nodes).max())
    np.testing.assert_allclose(rule.scaled_weights, truth.scaled_weights, rtol=4 * rule.error, atol=0)


def test_next_to_a_hard_edge():
    """The nodes and weights of Chebyshev's second kind, moved so that one edge is at 0."""
    n = 20_000
    rule = gauss(Weight("sqrt(x*(1 - x))", support=(0, 1)), n, method="multilevel")
    angles = np.pi * np.arange(1, 101) / (n + 1)
    np.testing.assert_allclose(rule.nodes[:100], np.sin(angles / 2) ** 2, rtol=2e-14, atol=0)
    for weights in (rule.weights[:100], rule.weights[:-101:-1]):
        np.testing.assert_allclose(weights, np.pi / (4 * n + 4) * np.sin(angles) ** 2, rtol=1e-13, atol=0)


def test_a_rule_on_two_bands():
    """Its nodes are the square roots of Legendre's, and an odd one adds a node in the gap."""
    weight, truth = Weight("abs(x)*heaviside(abs(x) - 0.5)", **UNIT), gauss(Weight("1", support=(0.25, 1)), 1500)
    rule = gauss(weight, 3000)
    np.testing.assert_allclose(rule.nodes[1500:], np.sqrt(truth.nodes), rtol=0, atol=1e-15)
    np.testing.assert_allclose(rule.weights[1500:], truth.weights / 2, rtol=min(2e-11, 4 * rule.error), atol=0)
    odd = gauss(weight, 3001)
    assert odd.nodes[1500] == 0 and odd.scaled_weights[1500] == np.inf and odd.log_weights[1500] < -1000
    assert odd.weights @ odd.nodes**2 == pytest.approx(15 / 32, rel=1e-13, abs=0)


def chebyshev_moments(x, w, degrees):
    """Of the broken line through these points, by parts twice."""
    theta, slopes = np.arccos(np.asarray(x, np.longdouble)), np.diff(w) / np.diff(x)

    def once(j):
        return np.cos((j + 1) * theta) / (2 * j + 2) - np.cos((j - 1) * theta) / (2 * j - 2)

    def moment(k):
        twice = once(k + 1) / (2 * k + 2) - once(k - 1) / (2 * k - 2)
        return w[-1] * once(k)[-1] - w[0] * once(k)[0] - slopes @ np.diff(twice)

    return np.array([moment(k) for k in degrees], float)


@pytest.mark.parametrize(("knots", "n"), [(12, 3000), (5000, 20), (5000, 700)])
@pytest.mark.parametrize(("make", "fixed"), [(gauss, 0), (radau, 1), (lobatto, 2)])
def test_rules_of_a_table_are_exact(knots, n, make, fixed):
    x, w = np.linspace(-1, 1, knots), np.random.default_rng(knots).uniform(0.1, 1, knots)
    rule, degrees = make(Weight.from_table(x, w), n), np.array([3, 8, n, n + 1, 2 * n - 1 - fixed])
    found = np.cos(degrees[:, None] * np.arccos(rule.nodes.astype(np.longdouble))) @ rule.weights
    assert rule.method == ("multilevel" if n > 64 else "golub-welsch")
    of_the_truth = 10 * EXTENDED_EPS * knots**1.5
    np.testing.assert_allclose(found, chebyshev_moments(x, w, degrees), rtol=0, atol=2e-13 + of_the_truth)


@pytest.mark.parametrize("make", [radau, lobatto])
def test_weights_at_the_ends(make):
    """For Legendre's weight those are 2 / n^2 and 2 / (n (n - 1))."""
    n = 5000
    rule = make(Weight.from_table([-1, 0.3, 1], [1, 1, 1]), n)
    assert rule.weights[0] == pytest.approx(2 / (n * (n - (make is lobatto))), rel=1e-13, abs=0)


@pytest.mark.parametrize("interpolation", ["linear", "log-linear", "pchip"])
def test_a_table_with_a_narrow_line(interpolation):
    x = np.linspace(400, 700, 601)
    w = 1e-5 * (2 + np.sin(x)) * np.exp((500 - x) / 20) + np.exp(-(((x - 589.3) / 0.4) ** 2))
    weight = Weight.from_table(x, w, interpolation=interpolation)
    found, truth = recurrence(weight, 150), recurrence(weight, 150, method="stieltjes")
    assert found.methods[0][0] == "multilevel" and row_error(*found, *truth) < min(5e-13, 4 * found.error)


@pytest.mark.parametrize("interpolation", ["linear", "log-linear", "pchip"])
@pytest.mark.parametrize("n", [5, 31, 90])
def test_a_table_of_many_uneven_segments(interpolation, n):
    """Most are short enough for the rule of few points, and some are too long or too steep."""
    rng = np.random.default_rng(n)
    x = np.cumsum(rng.exponential(size=3000) ** 2) / 3000 - 1
    weight = Weight.from_table(x, np.exp(rng.normal(size=3000) - 9 * x), interpolation=interpolation)
    found, truth = recurrence(weight, n), recurrence(weight, n, method="stieltjes")
    assert found.methods[0][0] == "multilevel" and row_error(*found, *truth) < min(1e-13, 4 * found.error)


def random_rough_weight(rng):
    x, p, q = rng.uniform(-0.9, 0.9, 3).round(3), rng.uniform(-0.8, 3), rng.uniform(0.1, 5)
    factors = [
        f"abs(x - {x[0]})^{p:.2f}",
        f"(1 + {q:.2f}*heaviside(x - {x[1]}))",
        f"heaviside(abs(x - {x[2]}) - {q / 60:.3f})",
        f"exp({q:.2f}*sin(9*x))",
        f"1/({10**-q:.1e} + (x - {x[1]})^2)",
        f"log(9/abs(x - {x[2]})^{q / 5:.2f} + 1)",
    ]
    envelope, support = [
        ("1", (-1, 1)),
        (f"exp(-{q:.2f}/(x + 1))", (-1, 2)),
        (f"exp(-abs(x)^{0.7 + q / 2:.2f})", (-np.inf, np.inf)),
        ("exp(-x)", (-1, np.inf)),
    ][rng.integers(4)]
    chosen = [factor for factor in rng.choice(factors, 2, replace=False) if "sin" not in factor or support[1] < np.inf]
    return Weight("*".join([*chosen, envelope]), support=support)


@pytest.mark.parametrize("seed", range(12))
def test_random_rough_weights(seed):
    rng = np.random.default_rng(seed)
    weight, n = random_rough_weight(rng), int(rng.integers(200, 700))
    found, truth = recurrence(weight, n, **FORCED), recurrence(weight, n, method="stieltjes", normalize=True)
    assert row_error(*found, *truth) < 4 * (found.error + truth.error) and found.error < 2e-11


@pytest.mark.parametrize(
    ("Q", "n"),
    [
        ("x^4 - 80*x^2 + 3*x", 2500),  # a gap closes
        ("x^2 + 20*sin(7*x)", 1500),  # bands are born all the time
        ("-log(exp(-x^2) + 0.01*exp(-((x - 30)/0.01)^2))", 1500),  # a narrow one lies far out
        ("sqrt(abs(x - 1))", 1500),
        pytest.param(
            "log(1 + exp(1e4*(abs(x) - 1)))",  # a soft edge stands still
            1500,
            marks=pytest.mark.skipif(EXTENDED_EPS == EPS, reason="in doubles it has the noise 1e-12, and is declined"),
        ),
    ],
)
def test_hard_cases(Q, n):
    found, truth = (recurrence(Weight(Q=Q), n, method=name, normalize=True) for name in ("multilevel", "stieltjes"))
    assert row_error(*found, *truth) < 4 * (found.error + truth.error) and found.error < 2e-10


def test_rows_that_lose_digits_are_made_again():
    """Bands that are born late, and 10^4 times narrower than their distance, are too much for the procedure."""
    weight = Weight("heaviside(1 - x) + 1e-20*exp(-((x - 2.6)/1e-4)^2)", support=(-1, 3))
    found, truth = recurrence(weight, 1100), recurrence(weight, 1100, method="stieltjes")
    assert found.methods == (("stieltjes", 0, 1100),) and "multilevel" in found.reason
    assert found.error == truth.error < EPS * 2.6 / 1e-4


def test_a_formula_with_very_many_waves_is_not_left_to_the_stieltjes_procedure():
    """The mass is the sum of I_k(1/250) i^k / (1 - 36 i k) over all whole k."""
    found, k = recurrence(Weight("exp(-x - sin(36*x)/250)", support=HALF_LINE), 500), np.arange(-9, 10)
    assert found.methods == (("multilevel", 0, 500),) and found.error < 1e-10
    mass = (special.iv(k, 1 / 250) * 1j**k / (1 - 36j * k)).sum().real
    assert found.b[0] == pytest.approx(mass, rel=1e-14, abs=0)


def test_the_kernel_refuses_what_it_cannot_use():
    roots, atoms = np.array([(0, 1, 1)], multilevel.ROOT), np.zeros(0, multilevel.ATOM)
    panels = np.array([(0, 1, 0, 0, 0, 1, 0, 0, 0, 0)], multilevel.PANEL)

    def run(panels=panels, series=(0.0,), guess=0.25, report=lambda rows: None):
        a, root_b = np.full(5001, 0.5), np.append(0, np.full(5000, guess))
        multilevel.run(roots, panels, atoms, np.array(series), False, a, root_b, False, 2, report)
        return root_b

    k = np.arange(1, 5001)  # without a root at the other end, that edge loses some digits
    np.testing.assert_allclose(run()[1:] ** 2, k * k / (16 * k * k - 4), rtol=1e7 * EPS, atol=0)
    for bad in ({"series": (np.nan,)}, {"guess": np.nan}, {"guess": 0.0}, {"panels": panels[:0]}):
        with pytest.raises(ArithmeticError):
            run(**bad)
    with pytest.raises(ValueError, match="not among the series"):
        run(series=())
    with pytest.raises(ZeroDivisionError):
        run(report=lambda rows: 1 / 0)
