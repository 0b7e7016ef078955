"""The compiled evaluator against NumPy's and mpmath, and its bounds and enclosures against dense samples."""

import random

import mpmath
import numpy as np
import pytest

from rhcore._formula.parser import parse
from rhcore._kernels import formula
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS
from rhcore._piece.symbolic.evaluators import ArrayEvaluator, KernelEvaluator
from rhcore._piece.symbolic.expression import ONE, TWO, X, apply
from rhcore._piece.symbolic.lowering import tree_of
from rhcore._piece.symbolic.operations import FUNCTIONS


def parsed(text):
    return tree_of(parse(text))


POINTS = np.array([-700.3, -31.0, -2.5, -0.7, -1e-9, 1e-9, 0.3, 0.9, 1.7, 26.0, 150.1])
UNARY = [*FUNCTIONS, "log_abs", "log_cosh", "log_sinh", "log_expm1", "log_half_erfc"]
TREES = {name: apply(name, X) for name in UNARY} | {
    "power": parsed("abs(x)^0.3 + x^-3 + x^100 + 2^x"),
    "extrema": parsed("max(x, 1)/min(x, 2)"),
    "log_sum": apply("log_sum", X, TWO, ONE) + apply("log_sum", X, TWO, -ONE),
    "choices": apply("where", X, TWO, X) * apply("sign_of_sum", X, ONE, X, TWO),
}


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("name", TREES)
def test_both_evaluators_agree(name):
    x = POINTS[POINTS != -31] if "gamma" in name else POINTS
    found = KernelEvaluator(TREES[name])(x.astype(EXTENDED))[0].astype(float)
    np.testing.assert_allclose(found, ArrayEvaluator(TREES[name])(x), rtol=3e-13, atol=1e-15)


def exactly(value):
    return mpmath.mpf(float(value)) + mpmath.mpf(float(value - EXTENDED(float(value))))


def test_the_sine_keeps_its_digits_next_to_its_zeros():
    x = np.pi * np.array([0.5, 1, 2, -7, 1001, 1e8, 1e12])
    with mpmath.workdps(50):
        for name in ("sin", "cos"):
            found = KernelEvaluator(apply(name, X))(x.astype(EXTENDED))[0]
            errors = [abs(exactly(y) / getattr(mpmath, name)(t) - 1) for t, y in zip(x, found, strict=True)]
            assert max(errors) < max(4 * EXTENDED_EPS, EPS / 16)


@pytest.mark.parametrize(
    "text", ["(x+1e5)^2-1e10", "exp(x/1e4)-1", "cosh(9*x)-sinh(9*x)", "log(1+x/1e6)/x", "1-cos(x/99)"]
)
def test_the_error_bound_holds_and_is_sharp(text):
    program, x = KernelEvaluator(parsed(text)), np.random.default_rng(0).uniform(1, 2, 200)
    with mpmath.workdps(60):
        true = [eval(text.replace("^", "**"), {**vars(mpmath), "x": mpmath.mpf(t)}) for t in x]
        errors = [float(abs(exactly(y) - t)) for y, t in zip(program(x.astype(EXTENDED))[0], true, strict=True)]
    assert 0.02 < max(errors / (EXTENDED_EPS * program.error_bound(x.astype(EXTENDED)))) < 2


@pytest.mark.parametrize("seed", range(20))
def test_no_bump_hides_between_the_cuts(seed):
    rng = random.Random(seed)
    inner = rng.choice(["sin(3*x)", "log(x)", "x^3-x", "atan(x^2)", "abs(abs(x-1)-0.3)", "exp(-x)/x", "erf(x)*x"])
    place, width = rng.uniform(0.7, 1.9), 10 ** rng.uniform(-7, -3)
    level = float(ArrayEvaluator(parsed(inner))(np.array([place]))[0])
    outer = rng.choice(["exp(-y^2)", "sech(y)", "1/(1+y^8)", "tanh(y+1)-tanh(y-1)", "max(0,1-y^2)", "erfc(abs(y))"])
    tree = parsed("1e-6*(" + outer.replace("y", f"(({inner}-{level!r})/{width})") + ")")
    cuts = KernelEvaluator(tree).steps.subdivide(np.array([0.5]), np.array([2.0]), 1e-18, np.inf, 10**5)
    assert ArrayEvaluator(tree)(cuts[abs(cuts - place) < 0.01]).max() > 0.3e-6


@pytest.mark.parametrize(
    ("text", "zeros"),
    [("sin(x)", np.pi * np.arange(1, 4)), ("1+cos(x)", [np.pi, 3 * np.pi]), ("x^2-4*x+3.99999999", [1.9999, 2.0001]),
     ("abs(abs(x-5)-1)-1e-9", 5 + np.array([-1 - 1e-9, -1 + 1e-9, 1 - 1e-9, 1 + 1e-9])), ("x^2-4*x+4.001", [])],
)  # fmt: skip
def test_zeros(text, zeros):
    x = np.geomspace(0.1, 10, 24)
    np.testing.assert_allclose(KernelEvaluator(parsed(text)).steps.zeros(x[:-1], x[1:], 99), zeros, rtol=2e-12, atol=0)


def test_bad_programs_are_refused():
    add, one = formula.OPERATIONS.index("add"), np.ones(2, EXTENDED)
    for steps in ([[0] * 5, [add, 0, 1, 0, 0]], [[0] * 5, [99, 0, 0, 0, 0]], [[add, 0, 0, 0, 0]] * 2):
        with pytest.raises(ValueError, match="unknown, or uses a later one"):
            formula.Steps(np.array(steps, np.intc), one, 1)
    with pytest.raises(ValueError, match="each origin"):
        KernelEvaluator(X).steps.error_bounds(np.zeros(3), one)
