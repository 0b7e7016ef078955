"""Missing values are refused wherever numbers are taken."""

from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from truth import python

import rhcore
from rhcore import Weight
from rhcore._arguments import finite_array, real_number, refuse_missing, whole_number

MASKED = np.ma.array([1, 2, 3], mask=[False, True, False])
NAT = np.timedelta64("NaT", "s")
BASIS = rhcore.Basis("exp(-x^2)", 3)


class NAType:
    """As that of pandas."""


class Column:
    """Like a table's column or a variable in a file, it is an array only on request."""

    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


class Subclass(np.ma.MaskedArray):
    pass


MISSING_ARRAYS = [
    MASKED,
    MASKED.view(Subclass),
    [MASKED, MASKED],
    ([[1, 2, 3]], [MASKED]),
    deque([1, np.ma.masked, 3]),
    [1j, np.ma.masked, 3],
    [np.ma.array(1, mask=True), 2, 3],
    np.array([1, np.ma.masked, 3], object),
    Column(MASKED),
    np.array([1, "NaT", 3], "m8[s]"),
    np.array(["2001-01-01", "NaT", "2001-01-03"], "M8[D]"),
    Column(np.array([1, "NaT", 3], "m8[ns]")),
    [1.5, NAT, 3],
    np.array([1.5, np.datetime64("NaT", "s"), 3], object),
    [1, NAType(), 3],
]
ARRAY_TAKERS = [
    Weight.from_samples,
    lambda v: Weight.from_points(v, [1, 1, 1]),
    lambda v: Weight.from_points([1, 2, 3], v),
    lambda v: Weight.from_table([1, 2, 3], v),
    lambda v: Weight("exp(-x^2)", breakpoints=v),
    Weight("exp(-x^2)"),
    lambda v: rhcore.golub_welsch(v, [1, 1, 1]),
    lambda v: rhcore.polynomial("exp(-x^2)", 2, v),
    rhcore.equilibrium_measure("exp(-x^2)", 2).density,
    BASIS.vander,
    BASIS.coefficients,
    lambda v: BASIS.evaluate(v, 0),
]
NUMBER_TAKERS = [
    lambda v: rhcore.gauss("exp(-x^2)", v),
    lambda v: rhcore.gauss("exp(-x^2)", 2, tol=v),
    lambda v: rhcore.gauss("exp(-x^2)", 2, workers=v),
    lambda v: rhcore.gauss("exp(-x^2)", 2, threshold=v),
    lambda v: rhcore.radau("exp(-x^2)", 2, fixed=v),
    lambda v: Weight("1", support=(0, v)),
    lambda v: Weight.varying("x^2", v),
    lambda v: rhcore.polynomial("exp(-x^2)", 2, v),
    lambda v: rhcore.rhp.solve([(v, 1, np.exp)]),
]


@pytest.mark.parametrize("value", MISSING_ARRAYS)
def test_arrays_with_a_missing_entry(value):
    for take in ARRAY_TAKERS:
        with pytest.raises(rhcore.InputError, match=r"(masked entries|missing value).*remove or fill"):
            take(value)


@pytest.mark.parametrize("value", [np.ma.masked, np.ma.array(2, mask=True), NAT, np.datetime64("NaT", "ns"), NAType()])
def test_missing_numbers(value):
    for take in NUMBER_TAKERS:
        with pytest.raises(rhcore.InputError, match=r"(masked entries|missing value).*remove or fill"):
            take(value)


@pytest.mark.parametrize(
    "value",
    [
        np.ma.array([1, 2, 3]),
        np.ma.array([1, 2, 3], mask=[False] * 3),
        [np.ma.array(1.0), np.int8(2), Fraction(3)],
        np.array([1, 2, 3], "m8[s]"),
        np.array([1, 2, 3], "M8[D]"),
        np.array([1, Decimal(2), "3"], object),
        Column(np.arange(1, 4)),
        range(1, 4),
    ],
)
def test_whole_arrays_are_taken(value):
    array = finite_array(value, "x")
    assert type(array) is np.ndarray and array.tolist() == [1, 2, 3]


def test_whole_numbers_are_taken():
    assert [real_number(v, "x") for v in (np.ma.array(2.0), np.array(2), "2", Fraction(2), np.float16(2))] == [2] * 5
    assert [whole_number(v, "n") for v in (np.uint8(2), 2.0, MASKED[0] + 1)] == [2] * 3


def test_other_things_that_are_no_numbers():
    endless = [1.0]
    endless.append(endless)
    refuse_missing(endless, "x")
    for check, value in ((whole_number, np.timedelta64(3, "s")), (real_number, np.complex128(1 + 2j))):
        with pytest.raises(rhcore.InputError, match="x must be a"):
            check(value, "x")


def test_the_check_does_not_import_numpy_ma():
    script = "import sys, numpy; before = set(sys.modules); from rhcore._arguments import refuse_missing; "
    script += "refuse_missing([numpy.ones(2), None], 'x'); print('numpy.ma' in set(sys.modules) - before)"
    assert python("-c", script).stdout == "False\n"


def test_a_support_beside_a_formula():
    k = np.arange(1.0, 5)
    np.testing.assert_allclose(rhcore.recurrence("exp(-x)", 5, support=(0, np.inf)).b[1:], k * k, rtol=1e-14, atol=0)
    for rule in (rhcore.gauss, rhcore.radau, rhcore.lobatto, rhcore.kronrod):
        x, w = rule(lambda x: x, 3, support=(0, 2))
        assert w @ x**2 == pytest.approx(4, rel=1e-14, abs=0)
    assert rhcore.polynomial("1", 1, 1.0, support=(0, 1), kind="monic") == pytest.approx(0.5, rel=1e-15, abs=0)
    assert rhcore.Basis("1", 2, support=(0, 3)).weight.support == (0, 3)
    with pytest.raises(rhcore.InputError, match="its own support"):
        rhcore.gauss(rhcore.Weight("exp(-x^2)"), 3, support=(0, 1))
