"""Spellings that could be read in two ways. Warnings are errors here, so a quiet one is tested by reading it."""

import re

import numpy as np
import pytest

import rhcore
from rhcore import Weight


@pytest.mark.parametrize(
    ("text", "value"),
    [("sqrt(E)*exp(-E)", 2**0.5 * np.exp(-2)), ("E*e^-E", 2 * np.exp(-2)), ("E^(-x)", np.exp(-2)), ("E*t", 2 * np.e)],
)
def test_E_is_the_variable_when_there_is_no_other(text, value):
    assert Weight(text, support=(0, 3))(2.0) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("e^-x^2/2", "(e^(-x^2))/2"),
        ("e^-(x-1)^2/(2*3^2)", "(e^(-(x-1)^2))/(2*3^2)"),
        ("2**-x/3", "(2^(-x))/3"),
        ("e^-0.5*x^2", "(e^(-0.5))*x^2"),
        ("(1-x^2)^1/2", "((1-x^2)^(1))/2"),
        ("x^-1/3", "(x^(-1))/3"),
        ("sin(x)^3/2*exp(-x)", "(sin(x)^(3))/2"),
        ("|x|^1/2", "(|x|^(1))/2"),
    ],
)
def test_a_doubtful_exponent_keeps_its_meaning_and_warns(text, read):
    with pytest.warns(rhcore.RHCoreWarning, match=re.escape(f"is read as {read};")):
        weight = Weight(text, support=(0.25, 0.75))
    plain = Weight(read + "*exp(-x)" * text.endswith("exp(-x)"), support=(0.25, 0.75))
    assert weight(0.5) == pytest.approx(plain(0.5), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "text",
    ["exp(-x^2/2)", "e^(-x^2/2)", "e^(-x^2)/2", "e^-x^2 / 2", "e^-x/x", "e^-x^2/sqrt(pi)", "x^2/2", "x^3/2+1",
     "exp(-x^3/2)", "10^-3*x", "x^(1/2)", "e^-x*x"],
)  # fmt: skip
def test_a_plain_exponent_does_not(text):
    assert Weight(text, support=(1, 2))(1.5) > 0


def test_a_number_that_holds_the_variable_warns():
    with pytest.warns(rhcore.RHCoreWarning, match=r"2E\+1 is read as the number 20"):
        Weight("E^2+2E+1", support=(0, 1))


def test_a_constant_that_looks_like_a_function_of_e_warns():
    with pytest.warns(rhcore.RHCoreWarning, match="Euler"):
        Weight("sqrt(e)*exp(-e)", support=(0, 1))
