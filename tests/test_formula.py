import random
import time

import mpmath
import numpy as np
import pytest

import rhcore
from rhcore import Weight
from rhcore._formula.parser import parse
from rhcore._piece.symbolic.calculus import derivative, is_even
from rhcore._piece.symbolic.evaluators import ArrayEvaluator
from rhcore._piece.symbolic.lowering import tree_of
from rhcore._piece.symbolic.operations import FUNCTIONS

X = np.array([0.3, 0.7])


@pytest.mark.parametrize(
    "text",
    [
        "exp(-x**4)",
        "e^(-x^4)",
        "Exp[-x^4]",
        "exp(−x⁴)",
        "exp(-t^4)",
        "e^{-x^4}",
        "E^-x^4",
        "np.exp(-x.^4)",
        "exp(-ξ^4)",
    ],
)
def test_spellings_give_the_same_rule(text):
    assert np.array_equal(rhcore.gauss(text, 9).weights, rhcore.gauss("exp(-x^4)", 9).weights)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2x^2", 2 * X**2),
        ("1e-3 x", X / 1000),
        ("x(1-x)", X * (1 - X)),
        ("2^-x^2", 2 ** -(X**2)),
        ("-x^2", -(X**2)),
        ("||x-1|-2|", 2 - (1 - X)),
        ("2π√x", 2 * np.pi * X**0.5),
        ("x/2/4*3", 3 * X / 8),
        ("1-x-x-x", 1 - 3 * X),
        ("x^2exp(x)", X**2 * np.exp(X)),
        ("max(x, .5)", [0.5, 0.7]),
        ("x⁻¹", 1 / X),
        ("2e^x", 2 * np.exp(X)),
    ],
)
def test_precedence_and_implied_products(text, value):
    np.testing.assert_allclose(ArrayEvaluator(tree_of(parse(text)))(X), value, rtol=4e-15, atol=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/2x", "ambiguous.*1/2 >>> x"),
        ("e^-2x", "ambiguous.*2 >>> x"),
        ("exp(-x^2", r"'\)' is expected"),
        ("sin x/2", "brackets"),
        ("a*x", "two variables"),
        ("0,5*x", "decimals"),
        ("foo(x)", "not a known"),
        ("", "expected"),
        ("__import__('os')", "no meaning"),
        ("9^9^9^9", "too large"),
        ("1e999", "range"),
        ("x 2", "operator"),
        ("(" * 40 + "x" + ")" * 40, "nested"),
        ("x+" * 1001, "limit is 2000"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(rhcore.FormulaError, match=message):
        Weight(text)


@pytest.mark.parametrize(
    "text", [f"{name}(x)" for name in FUNCTIONS if name != "acosh"] + ["acosh(1+x)", "x^x", "min(x,.5)/x"]
)
def test_derivatives_match_differences(text):
    tree, h = tree_of(parse(text)), 1e-5
    difference = (ArrayEvaluator(tree)(X + h) - ArrayEvaluator(tree)(X - h)) / (2 * h)
    np.testing.assert_allclose(ArrayEvaluator(derivative(tree))(X), difference, rtol=1e-8, atol=0)


@pytest.mark.parametrize(
    ("text", "even"), [("x*sin(x)", True), ("cosh(x^3+x)", True), ("x^2+x", False), ("exp(x)", False)]
)
def test_parity(text, even):
    assert is_even(tree_of(parse(text))) == even


@pytest.mark.parametrize(
    ("text", "w"),
    [
        ("exp(-x)/(1+exp(-x))^2", lambda x: mpmath.exp(-x) / (1 + mpmath.exp(-x)) ** 2),
        ("sech(x)^2", lambda x: mpmath.sech(x) ** 2),
        ("x/sinh(x)", lambda x: x / mpmath.sinh(x)),
        ("exp(-x^2)+3*2^(-x^2)", lambda x: mpmath.exp(-x * x) + 3 * 2 ** (-x * x)),
        ("erfc(x)*erfc(-x)", lambda x: mpmath.erfc(x) * mpmath.erfc(-x)),
    ],
)
def test_the_logarithm_is_symbolic(text, w):
    piece = Weight(text)._measure.sole_piece
    limit = 1e-8 if "erfc" in text else 1e-12  # the slope of log erfc carries the rounding of x^2
    for x in (-3000.0, 0.5, 2000.0):
        with np.errstate(all="ignore"):
            value, slope = piece.total_potential(np.array([x]))[0], piece.slope(np.array([x]))[0]
        assert value == pytest.approx(float(-mpmath.log(w(mpmath.mpf(x)))), rel=1e-14, abs=0)
        assert slope == pytest.approx(float(mpmath.diff(lambda t: -mpmath.log(w(t)), x)), rel=limit, abs=0)


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["x", "x", "x", "1", "2", "0", ".5", "1e9", "1e-200", "pi", "(x-1)"])
    left, right = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    return rng.choice([f"{rng.choice(list(FUNCTIONS))}({left})", f"-{left}", f"({left}{rng.choice('+-*/^')}{right})"])


@pytest.mark.filterwarnings("ignore::rhcore.RHCoreWarning")
def test_any_text_gives_a_weight_or_a_library_error():
    rng, accepted, start = random.Random(5), 0, time.process_time()
    for _ in range(3000):
        text = list(random_formula(rng, rng.randrange(6)))
        for _ in range(rng.choice([0, 0, 1, 3])):
            text.insert(rng.randrange(len(text) + 1), rng.choice("()[]|^*/-+.,e x⁴√\0\ud800'\\"))
        try:
            Weight(**{rng.choice("wQ"): "".join(text)}, support=rng.choice([(-np.inf, np.inf), (0, 1), (1, np.inf)]))
            accepted += 1
        except rhcore.RHCoreError:
            pass
    assert accepted > 1000
    assert time.process_time() - start < 120  # a bound against hangs, far above the second or two it takes


@pytest.mark.filterwarnings("ignore::rhcore.RHCoreWarning")
def test_any_formula_gives_a_rule_or_a_library_error():
    rng, accepted = random.Random(6), 0
    for _ in range(150):
        try:
            rule = rhcore.gauss(Weight(Q=f"x^2+{random_formula(rng, 2)}"), 4, normalize=True)
        except rhcore.RHCoreError:
            continue
        accepted += 1
        assert np.isfinite(rule.nodes).all() and rule.weights.sum() == pytest.approx(1, rel=0, abs=1e-9)
    assert accepted > 50
