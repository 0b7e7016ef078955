"""Bessel and Airy functions, exponential integrals and piecewise weights, against mpmath and closed forms."""

import random

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import rhcore
from rhcore import Weight
from rhcore._formula.parser import parse
from rhcore._formula.program import SPECIAL_FUNCTIONS
from rhcore._numeric import EXTENDED, EXTENDED_EPS
from rhcore._piece.symbolic.calculus import derivative
from rhcore._piece.symbolic.evaluators import ArrayEvaluator, KernelEvaluator
from rhcore._piece.symbolic.lowering import tree_of

HALF_LINE, LINE = (0, np.inf), (-np.inf, np.inf)
TRUTHS = {
    **{name: getattr(mp, name) for name in ("besselj", "bessely", "besseli", "besselk", "airyai", "airybi", "ei")},
    "expint": mp.workdps(120)(mp.expint),  # it cancels
    "besselie": lambda v, z: mp.besseli(v, z) * mp.exp(-z * mp.sign(z.real)),
    "besselke": lambda v, z: mp.besselk(v, z) * mp.exp(z),
    "airyaiprime": lambda z: mp.airyai(z, 1),
    "airybiprime": lambda z: mp.airybi(z, 1),
    "erfcx": lambda z: mp.erfc(z) * mp.exp(z * z),
}
ORDERS = {
    "expint": [0, 1, 2, 55],
    "besselk": [1, -1 / 3, 2.5, 40.25],
    "besselke": [0.1, 7.5],
    "bessely": [0, -0.3, 12.5],
}
CASES = [
    (name, (order,) if count == 2 else ())
    for name, count in SPECIAL_FUNCTIONS.items()
    for order in (ORDERS.get(name, [0, -3, 1 / 3, -2.5, 40]) if count == 2 else [None])
]


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"), mp.workdps(25):
        yield


def tree_for(name, orders):
    return tree_of(parse(f"{name}({''.join(f'{order!r}, ' for order in orders)}x)", "w"))


def exactly(value):
    return mp.mpf(float(value)) + mp.mpf(float(value - EXTENDED(float(value))))


@pytest.mark.parametrize(("name", "orders"), CASES)
def test_values_are_within_their_bounds(name, orders):
    rng, program = np.random.default_rng(len(name)), KernelEvaluator(tree_for(name, orders))
    x = np.append(np.geomspace(0.02, 90, 9), [1.9, 0.9]) * rng.uniform(1, 1.05, 11)
    if not orders or (name[6:7] in ("j", "i") and orders[0] % 1 == 0):
        x = np.append(x, -x[2:8:2] * (1 if name == "erfcx" else 3))
    found, bounds = program(x.astype(EXTENDED))[0], EXTENDED_EPS * program.error_bound(x.astype(EXTENDED))
    for t, value, bound in zip(x, found, bounds, strict=True):
        assert abs(exactly(value) - TRUTHS[name](*orders, mp.mpf(t))) <= 2 * bound
    assert np.median(bounds / abs(found)) < 1e-12


@pytest.mark.parametrize(("name", "orders"), CASES)
def test_slopes_and_complex_values(name, orders):
    tree, x, h = tree_for(name, orders), np.array([0.6, 2.7, 33.0]), 1e-6
    values = ArrayEvaluator(tree)
    difference = (values(x + h) - values(x - h)) / (2 * h)
    np.testing.assert_allclose(ArrayEvaluator(derivative(tree))(x), difference, rtol=1e-6, atol=0)
    found = values(np.array([z := 2.3 + 0.4j]))[0]
    if name == "expint" and orders[0] > 1:
        assert np.isnan(found)  # which its callers refuse
    else:
        assert found == pytest.approx(complex(TRUTHS[name](*orders, mp.mpc(z))), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "log_w", "places"),
    [
        ("K_{1/3}(x)", lambda x: mp.log(mp.besselk(mp.mpf(1 / 3), x)), [1e-300, 900, 1e12, 1e100]),
        ("x^91*kv(90.5, x)", lambda x: mp.log(x**91 * mp.besselk(90.5, x)), [1e-200, 0.05, 0.2, 1e10]),
        ("1/iv(60, x)*x^60", lambda x: mp.log(x**60 / mp.besseli(60, x)), [1e-20, 1.1, 3000, 5000, 1e12]),
        ("Ai(x)", lambda x: mp.log(mp.airyai(x)), [0.5, 11, 13, 200, 1e9]),
        ("1/Bi(x)", lambda x: -mp.log(mp.airybi(x)), [0.5, 11, 200, 1e9]),
        ("expn(3, x)", lambda x: mp.log(mp.expint(3, x)), [1e-9, 599, 601, 1e15]),
        ("Ei(x + 1)*exp(-2x)", lambda x: mp.log(mp.ei(x + 1)) - 2 * x, [58, 60, 1e4]),
        ("x^2*exp(-x) if x < 1 else exp(-x^2)", lambda x: -x * x, [1e5]),
    ],
)
def test_nothing_underflows_or_overflows(text, log_w, places):
    found = Weight(text, support=HALF_LINE)._measure.sole_piece.total_potential(np.array(places))
    np.testing.assert_allclose(-found, [float(log_w(mp.mpf(x))) for x in places], rtol=1e-13, atol=1e-13)


def bessel_moment(k, v):
    return 2 ** (k - 1) * special.gamma((1 + k + v) / 2) * special.gamma((1 + k - v) / 2)


@pytest.mark.parametrize(
    ("text", "support", "moment"),
    [
        ("K_0(x)", HALF_LINE, lambda k: bessel_moment(k, 0)),
        ("kv(0.75, x)", HALF_LINE, lambda k: bessel_moment(k, 0.75)),
        ("x^2 besselk(2, |x|)", LINE, lambda k: 2 * bessel_moment(k + 2, 2)),
        ("Ai(x)", HALF_LINE, lambda k: special.gamma(k + 1) / 3 ** (k / 3 + 1) / special.gamma(k / 3 + 1)),
        ("E_2(x)", HALF_LINE, lambda k: special.gamma(k + 1) / (k + 2)),
        ("x exp(-x^2) I_0(x)", HALF_LINE, lambda k: special.gamma(k / 2 + 1) / 2 * special.hyp1f1(k / 2 + 1, 1, 0.25)),
        ("(x > 0) exp(-x)/sqrt(x)", LINE, lambda k: special.gamma(k + 0.5)),
        ("1 + 1000 (0.25 < x < 0.25 + 2^-10)", (0, 1),
         lambda k: (1 + 1000 * ((257 / 1024) ** (k + 1) - 0.25 ** (k + 1))) / (k + 1)),
    ],
)  # fmt: skip
@pytest.mark.parametrize("n", [4, 700])
def test_rules_have_the_moments(text, support, moment, n):
    x, w = rhcore.gauss(Weight(text, support=support), n)
    np.testing.assert_allclose([w @ x**k for k in (0, 2, 6)], [moment(k) for k in (0, 2, 6)], rtol=1e-12, atol=0)


def test_zeros_and_exponents_are_found():
    for text, support, zeros in [
        ("abs(J0(x))", (0, 10), special.jn_zeros(0, 3)), ("sqrt(Ai(x)^2)", (-6, 9), special.ai_zeros(3)[0][::-1]),
        ("Piecewise[{{1, x^2 < 2}}, 2]", (0, 3), [2**0.5]),
    ]:  # fmt: skip
        found = [x for x in Weight(text, support=support).breakpoints if x]
        np.testing.assert_allclose(found, zeros, rtol=1e-12, atol=0)
    for text, exponent in [
        ("J_{1/3}(x)", 1 / 3),
        ("kv(0.25, x)", -0.25),
        ("x^3 K_2(x)", 1),
        ("1 - J0(x)", 2),
        ("K0(x)", 0),
    ]:
        assert Weight(text, support=(0, 1)).exponents == pytest.approx((exponent, 0), rel=1e-9, abs=0)
    zero = special.jn_zeros(0, 4)[-1]
    mass = rhcore.gauss(Weight("x J0(x)^2", support=(0, zero)), 30).weights.sum()
    assert mass == pytest.approx((zero * special.j1(zero)) ** 2 / 2, rel=1e-13, abs=0)
    with pytest.raises(rhcore.WeightError, match="negative"):
        rhcore.gauss(Weight("J0(x)", support=(0, 5)), 3)
    with pytest.raises(rhcore.WeightError, match="not integrable"):
        Weight("K1(x)", support=HALF_LINE)


@pytest.mark.parametrize(
    "inner", ["J0(9x)", "jv(2.5, 9x)", "Y1(7x)", "Ai(-5x)", "airybiprime(-4x)", "i1e(2x)", "Ei(x)/e^x"]
)
def test_no_bump_hides_behind_a_special_function(inner):
    place = random.Random(inner).uniform(0.7, 1.9)
    level = float(ArrayEvaluator(tree_of(parse(inner, "w")))(np.array([place]))[0])
    tree = tree_of(parse(f"1e-6*exp(-(({inner} - {level!r})/1e-6)^2)", "w"))
    cuts = KernelEvaluator(tree).steps.subdivide(np.array([0.5]), np.array([2.0]), 1e-18, np.inf, 10**5)
    assert ArrayEvaluator(tree)(cuts[abs(cuts - place) < 0.01]).max() > 0.3e-6


def test_batches():
    t = np.array([0.25, 0.5, 0.75])
    for text, masses in [
        ("K_0(t x)", np.pi / 2 / t), ("K_t(x)", np.pi / 2 / np.cos(np.pi * t / 2)), ("(x > t) exp(-x)", np.exp(-t)),
        ("exp(-x) if t > 0.5 else exp(-2x)", [0.5, 0.5, 1]), ("I_0(t x) exp(-x)", (1 - t * t) ** -0.5),
    ]:  # fmt: skip
        rules = rhcore.gauss(Weight(text, support=HALF_LINE, parameters={"t": t}), 3)
        np.testing.assert_allclose(rules.weights.sum(-1), masses, rtol=1e-12, atol=0)


@pytest.mark.filterwarnings("ignore::rhcore.RHCoreWarning")
def test_any_special_formula_gives_a_rule_with_its_mass_or_a_library_error():
    rng, accepted = random.Random(9), 0
    x, w = special.roots_legendre(400)
    for _ in range(40):
        name, orders = rng.choice(CASES)
        call = f"{name}({''.join(f'{order}, ' for order in orders)}{rng.choice(['x', '-x', '4x', '1/x', 'x^2', '2'])})"
        text = rng.choice(["{0}^2", "1 + 1/(1 + {0}^2)", "{0} if x > 0 else -1", "exp(-{0}^2)"]).format(call)
        try:
            mass = rhcore.gauss(Weight(text, support=(1, 2)), 3).weights.sum()
        except rhcore.RHCoreError:
            continue
        accepted += 1
        values = ArrayEvaluator(tree_of(parse(text, "w")))(1.5 + x / 2)
        assert mass == pytest.approx(w @ values / 2, rel=1e-6, abs=0), text
    assert accepted > 20
