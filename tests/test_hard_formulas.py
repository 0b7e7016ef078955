"""Formulas that cancel, hide a feature or look singular where they are not."""

import json

import mpmath
import numpy as np
import pytest
from scipy import special
from truth import HALF_LINE, ROOT, error_against, hermite, moment_error, row_error

import rhcore
from rhcore import Weight, gauss, recurrence
from rhcore._numeric import EPS, EXTENDED_EPS

CASES = json.loads((ROOT / "tests" / "data" / "moments.json").read_text())
HAS_EXTRA_DIGITS = EXTENDED_EPS < EPS


@pytest.mark.parametrize("n", [4, 140])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["w"])
def test_moments(case, n):
    support = tuple(map(float, case["support"]))
    n = min(n, 5) if "atan" in case["w"] or "sin(1/x)" in case["w"] else n  # these have few moments
    rule = gauss(Weight(case["w"], support=support), n)
    assert moment_error(rule, case["moments"]) < max(2 * rule.error, 1e-14)
    assert rule.error < (1e-10 if HAS_EXTRA_DIGITS else 1e-9)
    assert n > 5 or not HAS_EXTRA_DIGITS or moment_error(rule, case["moments"]) < 3e-14


@pytest.mark.parametrize(
    ("w", "support", "exponents"),
    [
        ("sin(x)/x", (0, 2), (0, 0)),
        ("sin(x)^1.5/x", (0, np.pi), (0.5, 1.5)),
        ("exp(-log(x)^2)/x", HALF_LINE, (0, 0)),
        ("1/(x^5*(exp(1/x)-1))", (0, 1), (0, 0)),
        ("(1-cos(x))/x^2.5", (0, 1), (-0.5, 0)),
        ("sin(sqrt(x))/x", (0, 1), (-0.5, 0)),
        ("1+(x-60)^8", (60, 61), (0, 0)),
        ("(1-x^3)^(1/3)", (0, 1), (0, 1 / 3)),
    ],
)
def test_the_exponent_is_that_of_the_whole_weight(w, support, exponents):
    assert Weight(w, support=support).exponents == exponents


def test_given_exponents_count_towards_the_whole():
    rule = gauss(Weight("sin(x)^2", support=(0, 1), exponents=(-2, 0)), 8)
    assert rule.weights.sum() == pytest.approx(special.sici(2)[0] - np.sin(1) ** 2, rel=4e-15, abs=0)


@pytest.mark.parametrize(
    "w", ["1/sin(x)", "sin(x)/x^2", "exp(1/x)", "x^5*exp(log(x)^2)", "1/(x*log(2/x))", "1/(1-cos(x))", "1/abs(x^3-0.2)",
          "tan(3*x)^2", "exp(tan(3*x))", "exp(1/(erf(x)-0.5))", "gamma(x-0.5)^2"],
)  # fmt: skip
def test_what_is_not_integrable_is_called_so(w):
    with pytest.raises(rhcore.WeightError, match="not integrable"):
        gauss(Weight(w, support=(0, 1)), 3)


def test_what_is_barely_integrable_is_not():
    with pytest.raises(rhcore.AccuracyError, match="integrable at x = 0 only through a logarithm"):
        gauss(Weight("1/(x*log(2/x)^2)", support=(0, 1)), 3)


def test_a_removable_point_keeps_the_fast_path():
    rule = gauss(Weight("sin(x)/x", support=(-2, 2)), 10**5)
    assert rule.method == "series" and rule.weights.sum() == pytest.approx(2 * special.sici(2)[0], rel=1e-14, abs=0)
    assert Weight("sin(x)/x", support=(-2, 2))(0.0) == 1


@pytest.mark.parametrize(("w", "bad"), [("1-tanh(x)", "2/(exp(2*x)+1)"), ("1-erf(x)", "erfc(x)")])
def test_a_tail_keeps_its_digits_at_high_degree(w, bad):
    found, same = (recurrence(Weight(text, support=HALF_LINE), 2000) for text in (w, bad))
    assert row_error(*found, *same) < 1e-13


@pytest.mark.parametrize(
    ("w", "term"),
    [("exp(-(x^2-2e6*x+1e12))", r"x\^2-2e6\*x\+1e12"), ("exp(-x^2)*((1e13+cos(x))-1e13+2)", r"1e13\+cos\(x\)"),
     ("cosh(x)-sqrt(cosh(x)^2-1)", r"cosh\(x\)-sqrt")],
)  # fmt: skip
def test_other_cancellation_is_refused_with_its_term(w, term):
    with pytest.raises(rhcore.AccuracyError, match=f"the terms of '.*{term}.*' cancel"):
        gauss(w, 40)


@pytest.mark.parametrize("size", [1e2, 2.0**8])
def test_cancellation_that_is_let_pass_is_in_the_error(size):
    found = recurrence(f"exp(-((x+{size})^2-{2 * size}*x-{size**2}))", 300)
    assert error_against(found, hermite) < 2 * found.error


@pytest.mark.parametrize("place", [0.7, 39.9, 42.6])  # inside, close to the edge, and beyond it
def test_a_faint_bump_on_the_fast_path(place):
    """To first order a change dw moves log h_n = log(b_0 ... b_n) by the integral of p_n^2 dw."""
    n, size, width = 900, 1e-8, 0.003
    found = recurrence(f"exp(-x^2)*(1+{size}*exp(-((x-{place})/{width})^2))", n + 1)
    t, w = special.roots_hermite(20)
    x = np.longdouble(place + width * t)
    before, p, scale = 0 * x, np.pi**-0.25 + 0 * x, -x * x / 2
    for k in range(1, n + 1):
        before, p = p, (x * p - np.sqrt((k - 1) / 2) * before) / np.sqrt(k / 2)
        size_now = abs(p) + abs(before)
        before, p, scale = before / size_now, p / size_now, scale + np.log(size_now)
    change = size * width * w @ ((p * p - before * before) * np.exp(2 * scale))
    assert found.b[n] / (n / 2) - 1 == pytest.approx(float(change), rel=1e-3, abs=1e-14)


@pytest.mark.parametrize("name", ["Chebyshev", "Legendre", "Laguerre", "Hermite", "HermiteE", "Polynomial"])
def test_a_series_is_evaluated_in_its_own_basis(name):
    x, c = np.linspace(1000, 1002, 9), np.random.default_rng(3).normal(size=61) / 61
    c = c / np.sqrt(special.factorial(np.arange(61)) * 2.0 ** np.arange(61)) if "Hermite" in name else c
    series = getattr(np.polynomial, name)(c, domain=[1000, 1002], window=[0, 1] if name == "Laguerre" else [-1, 1])
    np.testing.assert_allclose(-np.log(Weight(Q=series, support=(1000, 1002))(x)), series(x), rtol=0, atol=2e-14)


def test_an_orthopoly1d_is_evaluated_by_its_roots():
    x = np.linspace(-0.99, 0.99, 7)
    true = [float(mpmath.jacobi(50, 0.5, 0, t)) for t in x]
    found = -np.log(Weight(Q=special.jacobi(50, 0.5, 0), support=(-1, 1))(x))
    np.testing.assert_allclose(found, true, rtol=0, atol=2e-13)


def test_a_constant_below_the_doubles_is_kept():
    assert recurrence("1e-200*1e-200*1e300*exp(-x^2)", 1).b[0] == pytest.approx(1e-100 * np.pi**0.5, rel=2e-13, abs=0)


def test_peaks_of_very_different_widths_all_count():
    assert recurrence("exp(-x^2)+1e-23*exp(-(x/1e23-190)^2)", 2).b[0] == pytest.approx(2 * np.pi**0.5, rel=1e-13, abs=0)
    layers = recurrence(Weight(Q="1e8*x*(1-x)*(1+x)", support=(0, 1)), 2)  # one at each end, of widths 1e-8 and 5e-9
    assert layers.b[0] == pytest.approx(1.5e-8, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("w", "support", "n", "mass"),
    [
        ("1-(1-exp(-x))^3", HALF_LINE, 300, 11 / 6),
        ("1-erf(x)^2", HALF_LINE, 30, np.sqrt(2 / np.pi)),
        ("-log(1-exp(-x))", HALF_LINE, 40, np.pi**2 / 6),
        ("-log1p(-exp(-x))", HALF_LINE, 40, np.pi**2 / 6),
        ("log(1+exp(-x))", HALF_LINE, 3200, np.pi**2 / 12),  # its last nodes lie past the range of any type
        ("log(coth(x))", HALF_LINE, 40, np.pi**2 / 8),
        ("x/(exp(x)-1)-log(1-exp(-x))", HALF_LINE, 4, np.pi**2 / 3),
        ("exp(-x^2)/sqrt(pi)-x*erfc(x)", HALF_LINE, 4, 1 / 4),
        ("-log1p(-x^2)", (0, 1), 4, 2 - np.log(4)),
        ("-log(1-sqrt(x))", (0, 1), 4, 3 / 2),
        ("(1+x^2/1e9)^-1e9", (-np.inf, np.inf), 20, np.sqrt(np.pi) * (1 + 3 / 8e9)),
        ("atanh(x)/x", (0, 1), 4, np.pi**2 / 8),
        ("exp(-0.5*log1p(-x^2))", (-1, 1), 300, np.pi),
        ("exp(-x)*(2+sign(sin(3*x)))", HALF_LINE, 40, 2 + np.tanh(np.pi / 6)),
        ("x^4-4*x^3+6*x^2-4*x+1", (0, 2), 3, 2 / 5),
        ("(1-x)*cos(pi*x)+sin(pi*x)/pi", (0, 1), 4, 4 / np.pi**2),
        ("(pi-x)^-0.5*(x-1/3)^-0.5", (1 / 3, np.pi), 400, np.pi),
        ("exp(-sqrt(abs(x-1)))", (-np.inf, np.inf), 5, 4),  # the middle node sits on the cusp
    ],
)
def test_masses_in_closed_form(w, support, n, mass):
    rule = gauss(Weight(w, support=support), n)
    assert rule.weights.sum() == pytest.approx(mass, rel=1e-14, abs=0) and rule.error < 2e-11


def test_the_rounding_of_a_folded_constant_is_in_the_error():
    found = recurrence(Weight("1/(1+1e-6-x)", support=(0, 1)), 4)
    assert found.b[0] == pytest.approx(np.log1p(1e6), rel=found.error, abs=0)


@pytest.mark.parametrize("Q", ["x^2+x*coth(x)", "x^2+log(sinh(x)/x)", "x^2+sin(x-1)/(x-1)"])
def test_a_removable_point_in_a_potential_is_no_breakpoint(Q):
    fast, plain = (recurrence(Weight(Q=Q), 1200, method=method) for method in ("auto", "stieltjes"))
    assert fast.methods[-1][0] == "series" and row_error(*fast, *plain) < 1e-13


def test_a_term_that_nearly_vanishes_is_left_as_typed():
    """The end is a rounding away from the zero of the logarithm, which is no zero of the weight."""
    far = recurrence(Weight("(1-log((x-7040)/0.22))^2", support=(7040, 7040.22)), 9)
    near = recurrence(Weight("(1-log(x/0.22))^2", support=(0, 7040.22 - 7040)), 9)
    np.testing.assert_allclose(far.b, near.b, rtol=1e-14, atol=0)


def test_a_bump_far_narrower_than_the_nodes_leaves_the_fast_path():
    with pytest.raises(rhcore.MethodError, match="not analytic enough"):
        gauss(Weight("exp(-x)*(1-1e-9*exp(-((x-21.1)/5e-4)^2))", support=HALF_LINE), 10**4, method="series")


def test_a_needless_breakpoint_does_no_harm():
    assert error_against(recurrence(Weight(Q="x^2", breakpoints=[1]), 30), hermite) < 1e-14


def test_a_narrow_negative_stretch_is_found():
    with pytest.raises(rhcore.WeightError, match="negative"):
        gauss(Weight("1-1.001*exp(-((sin(x)-0.4)/1e-5)^2)", support=(0, 1)), 3)


def test_an_endless_oscillation_is_refused():
    with pytest.raises(rhcore.AccuracyError, match="oscillates too fast"):
        gauss(Weight("2+sin(1e9*x)", support=(0, 1)), 3)


def test_strict_special_functions_do_not_leak():
    with special.errstate(all="raise"):
        rule = gauss(Weight("erfc(x)", support=HALF_LINE), 200)
        same = gauss(Weight(special.erfc, support=HALF_LINE), 5)
    assert [rule.weights.sum(), same.weights.sum()] == pytest.approx([np.pi**-0.5] * 2, rel=1e-14, abs=0)
