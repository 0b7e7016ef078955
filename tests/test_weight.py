import copy
import ctypes
import ctypes.util
import math
import pickle

import numpy as np
import pytest
from scipy import LowLevelCallable, stats
from truth import HALF_LINE, ROWS, error_against, hermite, row_error

import rhcore
from rhcore import Weight


@pytest.mark.parametrize(
    "weight",
    [
        Weight(Q=lambda x: np.cosh(x) + x / 3),
        Weight(Q=lambda x: math.cosh(x) + x / 3),
        Weight(Q=lambda x: np.cosh(np.asarray(x, float)) + x.real / 3),
        Weight(Q=lambda x: math.cosh(x) + x / 3, dQ=lambda x: math.sinh(x) + 1 / 3),
    ],
    ids=["vectorised", "scalar", "real", "with dQ"],
)
def test_callables(weight):
    found = rhcore.recurrence(weight, 1000)
    assert found.methods[-1][0] == "series"
    assert row_error(found.a[:320], found.b[:320], *ROWS["cosh(x) + x/3"]) < 2e-14


@pytest.mark.parametrize("kind", [np.polynomial.Polynomial, np.polynomial.Chebyshev, np.polynomial.Hermite])
def test_numpy_polynomials(kind):
    Q = np.polynomial.Polynomial([0, 1, 0, 0, 1]).convert(kind=kind, domain=[-2, 2])
    assert row_error(*rhcore.recurrence(Weight(Q=Q), 320), *ROWS["x^4 + x"]) < 1e-14


def test_low_level_callable():
    cosh = ctypes.CDLL(ctypes.util.find_library("m")).cosh
    cosh.restype, cosh.argtypes = ctypes.c_double, [ctypes.c_double]
    assert rhcore.gauss(Weight(Q=LowLevelCallable(cosh)), 5).weights.sum() == pytest.approx(
        0.8420488764814167, rel=1e-14, abs=0
    )
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_void_p)
    square, centre = signature(lambda x, data: (x - ctypes.c_double.from_address(data).value) ** 2), ctypes.c_double(3)
    with_data = LowLevelCallable(square, ctypes.cast(ctypes.pointer(centre), ctypes.c_void_p))
    assert rhcore.recurrence(Weight(Q=with_data), 3).a == pytest.approx(3, rel=1e-14, abs=0)


@pytest.mark.parametrize("n", [40, 3000])
@pytest.mark.parametrize(("centre", "width"), [(1e6, 1), (3, 2.0**-24), (0, 1e40), (0, 1e-60), (-1e5, 2.0**-7)])
@pytest.mark.parametrize("as_formula", [True, False])
def test_wherever_it_sits_and_however_narrow(centre, width, n, as_formula):
    Q = f"((x - {centre})/{width})^2" if as_formula else lambda x: ((x - centre) / width) ** 2
    found = rhcore.recurrence(Weight(Q=Q), n)
    assert error_against(found, lambda k: (centre + 0 * k, width**2 * k / 2)) < 3e-14
    assert found.b[0] == pytest.approx(width * np.sqrt(np.pi), rel=3e-14, abs=0)


def test_a_narrow_second_well_is_found():
    rule = rhcore.gauss("exp(-x^2) + 1000*exp(-1e6*(x - 37.3)^2)", 6)
    assert rule.weights.sum() == pytest.approx(2 * np.sqrt(np.pi), rel=1e-13, abs=0)
    assert rule.weights @ rule.nodes == pytest.approx(37.3 * np.sqrt(np.pi), rel=1e-13, abs=0)


def test_a_callable_w_works_until_it_underflows():
    assert error_against(rhcore.recurrence(lambda x: np.exp(-x * x), 200), hermite) < 2e-14
    with pytest.raises(rhcore.WeightError, match="as Q"):
        rhcore.gauss(lambda x: np.exp(-x * x), 400)


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("cos(x)*exp(-x^2)", "negative"),
        (lambda x: x * np.exp(-x * x), "negative"),
        ("exp(x^2)", "not integrable"),
        ("exp(-x)", "not integrable"),
        ("1", "not integrable"),
        (Weight(Q="x^3"), "not integrable"),
        ("0", "zero"),
        ("sqrt(x)*exp(-x^2)", "not a number"),
        (lambda x: x * np.nan, "not a number"),
        ("exp(-x^2)/abs(x)", "not integrable"),
        ("1/(1+x^2)", "no n exists"),
        ("1/(1+x^8)", "largest n that exists is 3"),
        ("sqrt(x^2-1)*exp(-x^2)", "not a number"),
    ],
)
def test_what_is_not_a_weight_is_refused(weight, message):
    with pytest.raises(rhcore.WeightError, match=message):
        rhcore.gauss(weight, 10)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"w": "1", "Q": "1"},
        {"w": [1, 2]},
        {"w": "1", "support": (1, 0)},
        {"w": "1", "support": (0, np.nan)},
        {"w": "1", "support": 3},
        {"w": "1", "exponents": (1, 0)},
        {"w": "1", "support": (0, 1), "exponents": (-1, 0)},
        {"w": "1/x", "support": (0, 1)},
        {"w": "1", "support": (0, 1), "breakpoints": [2]},
        {"w": stats.norm(), "support": (0, 1)},
        {"w": stats.gamma},
        {"w": stats.norm([0, 1])},
        {"w": stats.norm(0, -1)},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(rhcore.InputError):
        Weight(**arguments)


def test_a_wrong_derivative_is_refused():
    with pytest.raises(rhcore.WeightError, match="dQ"):
        rhcore.gauss(Weight(Q=np.cosh, dQ=np.cosh), 1000)


def test_recognised_structure():
    assert Weight("sqrt(x)*exp(-x)", support=HALF_LINE).exponents == (0.5, 0)
    assert Weight("(1-x^2)^(-1/2)", support=(-1, 1), exponents=(1, 0)).exponents == (0.5, -0.5)
    assert Weight(Q="x - 3*log(x - 0.7)", support=(0.7, np.inf)).exponents == (3, 0)
    assert Weight("abs(x^2 - 4)*exp(-abs(x))").breakpoints == (-2, 0, 2)
    assert Weight("x", support=(0, 1))([-1, 0.5, 2]).tolist() == [0, 0.5, 0]


def test_immutable_and_picklable():
    masses = np.array([1.0, 2, 3])
    weights = [Weight("x", support=(0, 1)), Weight(Q=np.cosh), Weight(stats.gamma(2)), Weight.varying("x^2", 5)]
    weights += [
        Weight.from_points([0, 1, 4], masses),
        Weight.from_table([0, 1], [1, 2]),
        Weight.from_samples([1, 2, 4]),
    ]
    before = [rhcore.gauss(weight, 2).nodes for weight in weights]
    masses[0] = 9
    for weight, nodes in zip(weights, before, strict=True):
        for twin in (pickle.loads(pickle.dumps(weight)), copy.deepcopy(weight)):
            assert np.array_equal(rhcore.gauss(twin, 2).nodes, nodes) and repr(twin) == repr(weight)
        with pytest.raises(AttributeError):
            weight.support = (0, 1)
