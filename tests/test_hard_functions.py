"""Functions with removable points, cancellation, bumps and singularities that they do not announce."""

import json
import math

import numpy as np
import pytest
from scipy import special
from truth import HALF_LINE, ROOT, moment_error

import rhcore
from rhcore import Weight, gauss
from rhcore._kernels.densities import Neighbours

CASES = json.loads((ROOT / "tests" / "data" / "moments.json").read_text())
NAMES = {**vars(np), "erf": special.erf, "gamma": special.gamma, "coth": lambda x: 1 / np.tanh(x), "max": np.maximum}
NAMES |= {"acos": np.arccos, "atan": np.arctan}
K = np.arange(4)


def as_function(case):
    return Weight(eval("lambda x: " + case["w"].replace("^", "**"), NAMES), support=tuple(map(float, case["support"])))


def of_kind(*kinds):
    return pytest.mark.parametrize("case", [c for c in CASES if c["kind"] in kinds], ids=lambda case: case["w"])


@of_kind("ends", "cancellation at a point")
def test_bad_points_are_bridged(case):
    rule = gauss(as_function(case), 4)
    assert moment_error(rule, case["moments"]) < max(rule.error, 1e-14) < 1e-11


@of_kind("cancellation in a tail")
@pytest.mark.parametrize("n", [2, 30])
def test_a_noisy_tail_is_right_or_refused(case, n):
    try:
        rows = rhcore.recurrence(as_function(case), n, tol=1e-4)
    except (rhcore.WeightError, rhcore.AccuracyError):
        assert n > 2
    else:
        same = rhcore.recurrence(Weight(case["w"], support=tuple(map(float, case["support"]))), n)
        np.testing.assert_allclose(rows.b, same.b, rtol=3 * (rows.error + same.error), atol=0)


@pytest.mark.parametrize(
    ("w", "support", "mass"),
    [
        (lambda x: 1 - 35 * x**4 + 84 * x**5 - 70 * x**6 + 20 * x**7, (0, 1), 1 / 2),
        (lambda x: 1 - 8 * x + 8 * x**3 - x**4 - 12 * x * x * np.log(x), (0, 1), 2 / 15),
        (lambda x: 1 / np.sqrt(1 - x), (0, 1 - 1e-15), 2 - 2 * np.sqrt(1 - (1 - 1e-15))),
        (lambda x: 1 / np.sqrt(1 - x * x), (-1 + 1e-15, 1 - 1e-15), 2 * np.arcsin(1 - 1e-15)),
    ],
)
def test_a_root_at_an_end_or_just_beyond_it(w, support, mass):
    rule = gauss(Weight(w, support=support), 2)
    assert rule.weights.sum() == pytest.approx(mass, rel=rule.error, abs=0)


def test_a_scalar_function_that_divides_by_zero():
    weight = Weight(lambda x: x / math.expm1(x), support=(-1, 1))
    assert gauss(weight, 5).weights @ gauss(weight, 5).nodes == pytest.approx(-1 / 3, rel=1e-14, abs=0)
    assert weight(0.0) == 1


def test_a_quotient_that_underflows():
    rule = gauss(Weight(lambda x: np.sin(x) ** 8 / x**8, support=(-1, 1)), 5)
    t, w = special.roots_legendre(40)
    assert rule.weights.sum() == pytest.approx(w @ np.sinc(t / np.pi) ** 8, rel=1e-14, abs=0)


def test_plancks_law_in_the_wavelength():
    rows = rhcore.recurrence(Weight(lambda x: 1 / (x**5 * (np.exp(1 / x) - 1)), support=HALF_LINE), 1)
    assert [rows.b[0], rows.a[0] * rows.b[0]] == pytest.approx([np.pi**4 / 15, 2 * special.zeta(3)], rel=1e-13, abs=0)


@pytest.mark.parametrize("place", [0.3, 0.5, math.sqrt(0.5)])
@pytest.mark.parametrize("p", [-0.9, -0.4])
def test_an_unnamed_singularity_is_located(place, p):
    rule = gauss(Weight(lambda x: abs(x - place) ** p, support=(0, 1)), 6)
    moments = ((1 - place) ** (K + p + 1) + (-1) ** K * place ** (K + p + 1)) / (K + p + 1)
    assert moment_error((rule.nodes - place, rule.weights), moments) < 1e-13


@pytest.mark.parametrize(("end", "p"), [(2, -0.5), (2, -0.2), (2, 0.1), (-7, -0.9), (1e5, 0.5)])
def test_what_doubles_cannot_resolve_is_in_the_error(end, p):
    weight = Weight(lambda x: (1 - np.log(x - end)) * (x - end) ** p, support=(end, end + 1))
    try:
        rows = rhcore.recurrence(weight, 3, tol=1e-3)
    except rhcore.AccuracyError as error:
        assert p < -0.8 and "too far apart" in str(error)
    else:
        assert rows.b[0] == pytest.approx(1 / (p + 1) + 1 / (p + 1) ** 2, rel=3 * rows.error, abs=0)


@pytest.mark.parametrize("n", [3, 200])
@pytest.mark.parametrize("seed", range(12))
def test_a_bump_of_a_hundredth_is_seen_at_every_scale(seed, n):
    rng = np.random.default_rng(seed)
    scale, place = 10 ** rng.uniform(-30, 30), 10 ** rng.uniform(-7, 1.2)
    height, width = 10 ** rng.uniform(-3, 1), place / 100

    def Q(x):
        return x / scale - np.log1p(height * np.exp(-(((x / scale - place) / width) ** 2)))

    mass = scale * (1 + height * width * np.sqrt(np.pi) * np.exp(width**2 / 4 - place))
    assert gauss(Weight(Q=Q, support=HALF_LINE), n).weights.sum() == pytest.approx(mass, rel=1e-13, abs=0)


@pytest.mark.parametrize("place", [50, 3.3e4, 7.1e11, 1.9e25])
def test_a_distant_bump_of_a_hundredth_is_seen(place):
    rule = gauss(lambda x: np.exp(-x * x) + np.exp(-((100 * (x / place - 1)) ** 2)) * 100 / place, 2)
    assert rule.weights.sum() == pytest.approx(2 * np.sqrt(np.pi), rel=1e-12, abs=0)


def test_masked_values_are_not_taken_for_numbers():
    with pytest.raises(rhcore.WeightError, match="not a number"):
        gauss(Weight(lambda x: np.ma.sqrt(x) + 1, support=(-1, 1)), 3)


def test_overflow_is_not_said_to_be_divergence_alone():
    with pytest.raises(rhcore.WeightError, match="too large for a double"):
        gauss(Weight(lambda x: x**200 * np.exp(-x), support=HALF_LINE), 3)


@pytest.mark.parametrize(
    ("support", "to_build", "in_all"), [((-np.inf, np.inf), 1, 10), (HALF_LINE, 2, 12), ((-1, 2), 4, 14)]
)
def test_a_smooth_function_is_called_a_few_times(support, to_build, in_all):
    calls = []

    def potential(x):
        calls.append(np.shape(x))
        return np.cosh(x) + 0.3 * x

    weight = Weight(Q=potential, support=support)
    assert len(calls) <= to_build
    gauss(weight, 20)
    assert len(calls) <= in_all and all(len(shape) == 1 for shape in calls)


@pytest.mark.parametrize("origin", [3.0, np.array([[3.0], [5.0]]), np.array([3.0, 4.0, 5.0, 6.0])])
def test_a_line_is_interpolated_between_doubles(origin):
    offsets = np.array([[0.3, -2.6, 1000.5, 4], [-0.01, 7.25, 0, -2]]) * 2.0**-50
    doubles = Neighbours(offsets, origin, 0, 10)
    found = doubles.interpolated(doubles.x - np.rint(doubles.x))
    np.testing.assert_allclose(found, offsets, rtol=0, atol=2.0**-98)
    with pytest.raises(ValueError, match="too short"):
        doubles.interpolated(doubles.x[1:])
