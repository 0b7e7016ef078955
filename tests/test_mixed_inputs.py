"""Moments, sums, factors, parameters and integrals where they meet."""

import numpy as np
import pytest
import sympy
from scipy import special, stats
from truth import HALF_LINE

import rhcore
from rhcore import Weight, gauss, golub_welsch, integrate, recurrence

UNIT = Weight("1", support=(0, 1))


def test_a_rule_inherits_the_error_of_its_rows():
    moments = [(11 ** (k + 1) - 10 ** (k + 1)) / (k + 1) / 7 for k in range(6)]
    rule = golub_welsch(recurrence(Weight.from_moments(moments), 3, tol=1e-6))
    assert abs(rule.weights * 7 * 18 / [5, 8, 5] - 1).max() < rule.error < 1e-5


@pytest.mark.parametrize(
    ("weight", "mean"),
    [
        (Weight(stats.norm()) + Weight.from_points([0], [1]), 0),
        (UNIT + Weight.from_points([0.5], [1]), 0.5),
        (Weight.from_moments([1, 0, 1, 0]) + Weight.from_recurrence([0, 0], [1, 2]), 0),
    ],
)
def test_one_node_for_terms_that_share_their_mean(weight, mean):
    np.testing.assert_allclose(np.ravel([*gauss(weight, 1)]), [mean, 2], rtol=1e-15, atol=1e-15)


@pytest.mark.parametrize(
    ("weight", "mass"),
    [
        (lambda: UNIT * "x^99*(1 - x)^79/beta(100, 80)", 1),
        (lambda: UNIT * "binomial(200, 2)", 19900),
        (lambda: UNIT * "-binomial(0.5, 2)", 1 / 8),
        (lambda: UNIT / sympy.pi, 1 / np.pi),
        (lambda: Weight.from_points([1, 2], [1, 1]) * "binomial(1, x)", 1),
        (lambda: Weight.from_points([0, 1], [1, 10]) * "x*K_1(x)", 1 + 10 * special.k1(1)),
        (lambda: Weight("If[a > 0, (1 - exp(-a x))/a, x]", support=(0, 1), parameters={"a": 0}), 0.5),
    ],
)
def test_formulas_whose_parts_overflow_or_are_undefined(weight, mass):
    assert recurrence(weight(), 1).b[0] == pytest.approx(mass, rel=3e-13, abs=0)


def test_a_case_that_is_taken_must_be_defined():
    with pytest.raises(rhcore.FormulaError, match="undefined"):
        Weight("If[a >= 0, x*log(a), x]", support=(0, 1), parameters={"a": 0})


def test_integrands_that_are_limits_at_a_node():
    rows = Weight.from_recurrence(*recurrence("exp(-x^2)", 60))
    assert integrate("Sinc[x]", rows).value == pytest.approx(np.pi * special.erf(0.5), rel=1e-13, abs=0)
    assert integrate("binomial(x, 2)", stats.poisson(3)).value == pytest.approx(4.5, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "weight", [Weight("exp(x)", support=(800, 801)), Weight.from_points([1, 800], [1e-300, 1e300])]
)
def test_an_integrand_that_underflows_where_it_counts(weight):
    with pytest.raises(rhcore.RangeError, match="underflows"):
        integrate("exp(-x)", weight)


def test_refusals_with_parameters():
    with pytest.raises(rhcore.InputError, match="f names T"):
        integrate("1/T", Weight("exp(-E/T)", support=HALF_LINE, parameters={"T": 5}))
    with pytest.raises(rhcore.InputError, match="batch"):
        golub_welsch(recurrence(Weight("exp(-t*x)", support=HALF_LINE, parameters={"t": [1, 2]}), 3))
