"""A formula's program is exact, and runs in any arithmetic."""

import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import rhcore
from rhcore._formula import program
from rhcore._formula.parser import parse
from rhcore._piece.symbolic.evaluators import ArrayEvaluator
from rhcore._piece.symbolic.lowering import tree_of
from rhcore._piece.symbolic.operations import FUNCTIONS

OPERATORS = {
    "add": operator.add, "negative": operator.neg, "multiply": operator.mul, "divide": operator.truediv,
    "power": operator.pow, "max": max, "min": min, "abs": abs, "lgamma": mpmath.loggamma,
}  # fmt: skip


def value(text, number, x, **parameters):
    def arithmetic(instruction, args):
        op = instruction.op
        assert op in (*program.LEAVES, *program.ARITHMETIC, *program.FUNCTIONS)
        if op in ("literal", "parameter", "x"):
            return number({"literal": instruction.text, "parameter": parameters.get(instruction.text), "x": x}[op])
        return (OPERATORS.get(op) or getattr(mpmath, op))(*args)

    return parse(text, "Q", parameters).run(arithmetic)


def test_literals_are_exact():
    assert value("0.1 + 0.2 - 3e-1 + x/3 + 1e-400*x²", Fraction, "0.7") == Fraction(7, 30) + Fraction(49, 10**402)


def test_the_same_program_runs_in_doubles_and_in_more_digits():
    text = "log10(1.1 + x) sech(π x) + e^(-0.3 x) heaviside(x) + max(√x, |x - 2|) - lgamma(x)"
    with mpmath.workdps(60):
        x = mpmath.mpf("0.75")
        truth = mpmath.log10(mpmath.mpf(37) / 20) * mpmath.sech(mpmath.pi * x) + mpmath.exp(-3 * x / 10)
        truth += 2 - x - mpmath.loggamma(x)
        assert abs(value(text, mpmath.mpf, "0.75") - truth) < 1e-58
    in_doubles = ArrayEvaluator(tree_of(parse(text)))(np.array([0.75]))
    np.testing.assert_allclose(in_doubles, float(truth), rtol=1e-15, atol=0)


def test_every_function_of_a_program_can_be_evaluated():
    assert set(program.FUNCTIONS) == set(FUNCTIONS)


def test_parameters():
    parsed = parse("gamma(1 + x) e^t/beta2", "w", ["gamma", "e", "t", "beta2", "unused"])
    assert parsed.parameters == {"gamma", "e", "t", "beta2"}
    for gamma in (2.0, 5.0):  # one program serves every value
        tree = tree_of(parsed, {"gamma": gamma, "e": 3.0, "t": 2.0, "beta2": 4.0})
        assert ArrayEvaluator(tree)(np.array([1.0])) == gamma * 2 * 9 / 4
    with pytest.raises(rhcore.FormulaError, match="needs a value for beta2, t"):
        tree_of(parsed, {"gamma": 1.0, "e": 1.0})
    assert value("E/T", Fraction, 3, T=4) == Fraction(3, 4)
