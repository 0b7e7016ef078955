"""Parameters of formulas, and batches of weights."""

import pickle

import numpy as np
import pytest
from scipy import special
from truth import HALF_LINE

import rhcore
from rhcore import FormulaError, InputError, RHCoreWarning, Weight, WeightError, gauss, lobatto, plot, radau, recurrence
from rhcore._measure.batch import FormulaBatch

UNIT = {"support": (0, 1)}


def rys(t):
    return Weight("exp(-t*x)/sqrt(x)", **UNIT, parameters={"t": t})


def rys_moment(t, k):
    return special.gammainc(k + 0.5, t) * special.gamma(k + 0.5) / t ** (k + 0.5)


@pytest.fixture
def compiled_only(monkeypatch):
    monkeypatch.setattr(FormulaBatch, "member", lambda batch, index: pytest.fail(f"{batch.name_of(index)} went alone"))


def test_a_parameter_is_a_constant():
    weight = Weight("x^gamma*exp(-x/k_B)", support=HALF_LINE, parameters={"gamma": 1.5, "k_B": np.array(2)})
    a, b = recurrence(weight, 3)
    assert weight.shape == () and weight.exponents == (1.5, 0)
    np.testing.assert_allclose([*a, *b], [5, 9, 13, special.gamma(2.5) * 2**2.5, 10, 28], rtol=1e-14, atol=0)
    assert repr(rys(2)) == "Weight('exp(-t*x)/sqrt(x)', support=(0.0, 1.0), parameters={'t': 2.0})"
    assert gauss(rys(2), 2).weight_name.endswith("on (0, 1), t = 2")
    assert recurrence(Weight.varying("c*x^2", 4, parameters={"c": 2}), 2).b[1] == pytest.approx(
        1 / 16, rel=1e-14, abs=0
    )


@pytest.mark.parametrize(
    ("formula", "parameters", "message"),
    [
        ("exp(-t*x)", None, "give t a value"),
        ("exp(-(x - mu)^2/sigma^2 - a*x^4)", {"a": 1}, "give mu, sigma a value"),
        ("exp(-t)", {"T": 1}, "has no T"),
        ("exp(-t*x)", {"t": np.inf}, "parameter t must be finite"),
        ("exp(-t*x)", {"t": [1, np.nan]}, "entry 1 is nan"),
        ("exp(-t*x)", {"t": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ("exp(-t*x)", {"t": 1j}, "must be real"),
        ("exp(-t*x)", {"t t": 1}, "cannot name a parameter"),
        ("exp(-t*x)", [1], "must map names"),
        ("exp(-s*t*x)", {"t": [1, 2], "s": [1, 2, 3]}, r"s has the shape \(3,\)"),
        (np.exp, {"t": 1}, "names in a formula"),
    ],
)
def test_bad_parameters(formula, parameters, message):
    with pytest.raises(InputError, match=message):
        Weight(formula, **UNIT, parameters=parameters)


@pytest.mark.parametrize(("make", "fixed"), [(gauss, 0), (radau, 1), (lobatto, 2)])
def test_rys_rules(make, fixed, compiled_only):
    t = np.geomspace(1e-3, 30 if fixed == 2 else 3000, 120).reshape(2, 3, 20)
    rule = make(rys(t), 6)
    assert rule.nodes.shape == rule.scaled_weights.shape == (2, 3, 20, 6) and rule.error.shape == t.shape
    for k in (0, 1, 5, 11 - fixed):
        found = rule.integrate(lambda x, k=k: x**k)
        np.testing.assert_allclose(found, rys_moment(t, k), rtol=1e-13, atol=0)
    inner = slice(fixed > 0, None)
    x = rule.nodes[..., inner]
    np.testing.assert_allclose(
        rule.scaled_weights[..., inner] * np.exp(-t[..., None] * x) / np.sqrt(x),
        rule.weights[..., inner],
        rtol=1e-13,
        atol=0,
    )
    assert 0 < rule.error.min() < rule.error.max() < 1e-12 and "a batch of (2, 3, 20)" in repr(rule)


def test_a_scale_and_an_exponent(compiled_only):
    p, s, k = np.array([-0.9, -0.5, 0, 1, 2.5, 20])[:, None], np.geomspace(1e-9, 1e5, 7), np.arange(12)
    rows = recurrence(Weight("x^p*exp(-x/s)", support=HALF_LINE, parameters={"p": p, "s": s}), 12)
    np.testing.assert_allclose(rows.log_mass, special.gammaln(p + 1) + (p + 1) * np.log(s), rtol=1e-14, atol=1e-14)
    p, s = p[..., None], s[:, None]
    np.testing.assert_allclose(rows.a, s * (2 * k + p + 1), rtol=2e-14, atol=0)
    np.testing.assert_allclose(rows.b[..., 1:], (s * s * k * (k + p))[..., 1:], rtol=2e-14, atol=0)


def test_a_moving_centre_and_kink(compiled_only):
    c, p, k = np.array([-1e6, -3, 0, 0.1, 1e9])[:, None], np.array([-0.5, 0, 1, 2, 3.3]), np.arange(2, 9)
    weight = Weight("abs(x - c)^p*exp(-(x - c)^2)", parameters={"c": c, "p": p})
    rows = recurrence(weight, 9, start=2, normalize=True)
    np.testing.assert_allclose(rows.a, np.broadcast_to(c[..., None], (5, 5, 7)), rtol=1e-15, atol=1e-14)
    np.testing.assert_allclose(rows.b, np.broadcast_to((k + p[:, None] * (k % 2)) / 2, (5, 5, 7)), rtol=3e-14, atol=0)
    assert rows.methods == (("stieltjes", 2, 9),) and not rows.log_mass.any()


def test_a_part_without_parameters_is_rewritten(compiled_only):
    p, k = np.linspace(-0.9, 6, 9), np.arange(2, 15)
    weight = Weight("(1 - x^2)^p", support=(-1, 1), parameters={"p": p})
    a, b = recurrence(weight, 15)
    np.testing.assert_allclose(b[:, 2:], k * (k + 2 * p[:, None]) / (4 * (k + p[:, None]) ** 2 - 1), rtol=2e-14, atol=0)
    assert not a.any()
    planck = gauss(Weight("x^p/(exp(x) - 1)", support=HALF_LINE, parameters={"p": p + 1}), 5)
    np.testing.assert_allclose(
        planck.weights.sum(axis=1), special.gamma(p + 2) * special.zeta(p + 2), rtol=1e-13, atol=0
    )


FAMILIES = [
    ("1/(1 + exp((x - a)/b))", HALF_LINE),
    ("x^3/(exp(x/b) - 1)*a^2", HALF_LINE),
    ("heaviside(x - a)*exp(-x^2/b)", (-np.inf, np.inf)),
    ("(1 + b*x^2)^-a", (-2, 3)),
    ("abs(x - a)^b", (0, 2)),
    ("(b*x + a + 3)^-0.5", (0, 1)),
    ("exp(-b*cos(3*x) - a*x)", (0, 4)),
    ("x^b*exp(-b/x - a*a*x - x)", HALF_LINE),
    ("exp(-x^4/b + a*x^2)", (-np.inf, np.inf)),
    ("(1 - x)^b*(1 + x)^(a*a - 1/2)", (-1, 1)),
    ("sqrt(abs(b*x - a))", (-1, 1)),
]


@pytest.mark.filterwarnings("ignore::rhcore.RHCoreWarning")
@pytest.mark.parametrize(("formula", "support"), FAMILIES)
@pytest.mark.parametrize("make", [gauss, radau, lobatto])
def test_each_member_is_the_weight_with_those_numbers(formula, support, make):
    rng = np.random.default_rng(len(formula))
    a, b, n = np.append([2, 1], rng.uniform(-2, 3, 3)), np.append([1, 2], rng.uniform(0.2, 3, 3)), rng.integers(3, 20)
    options = {} if make is gauss or np.isfinite(support).all() else {"fixed": (0, 500) if make is lobatto else 0}
    batch = make(Weight(formula, support=support, parameters={"a": a, "b": b}), n, **options)
    for j in range(len(a)):
        one = make(Weight(formula, support=support, parameters={"a": a[j], "b": b[j]}), n, **options)
        error = 4 * (one.error + batch.error[j])
        np.testing.assert_allclose(batch.nodes[j], one.nodes, rtol=0, atol=error * abs(one.nodes).max())
        np.testing.assert_allclose(batch.log_weights[j], one.log_weights, rtol=1e-14, atol=error)
        np.testing.assert_allclose(batch.scaled_weights[j], one.scaled_weights, rtol=error, atol=0)
        assert batch.error[j] < 100 * one.error


def test_members_that_need_a_large_solver():
    s, n = np.array([0.5, 2.0, 7.0]), 5000
    weight = Weight(Q="s*x^2", parameters={"s": s})
    rows, rule = recurrence(weight, n), gauss(weight, n)
    np.testing.assert_allclose(rows.b[:, 1:], np.arange(1, n) / (2 * s[:, None]), rtol=3e-14, atol=0)
    np.testing.assert_allclose(rule.integrate(np.square), np.sqrt(np.pi / s) / (2 * s), rtol=1e-14, atol=0)
    assert rule.method == "series" and rows.methods[-1][0] == "series"


def test_the_bits_do_not_depend_on_workers_or_on_other_members():
    t = np.linspace(0.1, 90, 700)
    one, two, part = gauss(rys(t), 5, workers=1), gauss(rys(t), 5, workers=3), gauss(rys(t[333:340]), 5)
    assert np.array_equal(one.weights, two.weights) and np.array_equal(one.weights[333:340], part.weights)


@pytest.mark.parametrize(
    ("formula", "values", "kind", "message"),
    [
        (
            "x^p*exp(-x)",
            [[0, 1], [-1.5, -2]],
            WeightError,
            r"member \[1, 0\] of the batch \(p = -1.5\).*not integrable",
        ),
        ("exp(-p*x)", [1, 2, 0], WeightError, r"member \[2\].*not integrable"),
        ("p*exp(-x)", [1, -2], WeightError, r"member \[1\].*negative"),
        ("exp(-x/p)", [1, 0], WeightError, r"member \[1\]"),
        ("exp(-x)*log(p)", [2, -1], FormulaError, r"member \[1\].*undefined"),
        ("(1 + x)^-p", [30, 5], WeightError, r"member \[1\].*too few moments"),
    ],
)
@pytest.mark.parametrize("make", [gauss, recurrence, radau])
def test_a_bad_member_is_named(formula, values, kind, message, make):
    with pytest.raises(kind, match=message):
        make(Weight(formula, support=HALF_LINE, parameters={"p": values}), 4)


def test_a_mass_out_of_range_warns_once():
    weight = Weight(Q="x^2 + c", parameters={"c": [0, 900, -900]})
    for make in (gauss, recurrence):
        with pytest.warns(RHCoreWarning, match=r"member \[1\].*outside the range") as seen:
            make(weight, 3)
        assert len(seen) == 1
    np.testing.assert_allclose(
        gauss(weight, 3, normalize=True).weights, [[1 / 6, 2 / 3, 1 / 6]] * 3, rtol=1e-14, atol=0
    )


def test_shapes_values_and_pickles():
    t = np.array([[1.0, 2.0, 3.0]])
    weight = rys(t)
    t[0, 0] = 9
    copy = pickle.loads(pickle.dumps(weight))
    np.testing.assert_allclose(
        copy([0.25, 1]), np.exp(-np.outer([1, 2, 3], [0.25, 1]))[None] * [2, 1], rtol=1e-15, atol=0
    )
    assert gauss(copy, 2).integrate(lambda x: np.column_stack([x, x, x, x])).shape == (1, 3, 4)
    assert gauss(rys([]), 4).nodes.shape == recurrence(rys([]), 4).a.shape == (0, 4)
    assert gauss(rys([2, 2]), 1).nodes.shape == (2, 1) and lobatto(rys([1, 2]), 2).nodes.tolist() == [[0, 1]] * 2


def test_what_takes_no_batch_says_so():
    with pytest.raises(InputError, match="this is a batch"):
        plot.rule(gauss(rys([1, 2]), 3))
    for call in (rhcore.kronrod, rhcore.Basis, rhcore.equilibrium_measure, rhcore.recurrence_row):
        with pytest.raises(InputError, match="needs one weight"):
            call(rys([1, 2]), 3)
    with pytest.raises(InputError, match="threshold"):
        gauss(rys([1, 2]), 3, threshold=1e-3)
    with pytest.raises(rhcore.SizeError):
        gauss(rys(np.arange(10**5)), 10**9)
