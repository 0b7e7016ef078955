"""Pickles and result files that the release wrote open whole, and still work."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy.special import eval_genlaguerre, gamma, roots_hermite
from truth import ROOT, error_against, laguerre, moment_error

import rhcore
from rhcore import plot

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # NumPy's, of its own old module names
ROOT_PI = np.sqrt(np.pi)


def load(name):
    return pickle.loads((ROOT / "tests" / "released" / name).read_bytes())


@pytest.fixture(scope="module")
def stored():
    return load("objects.pickle")


@pytest.mark.parametrize(
    ("name", "moments"),
    [
        ("formula", gamma([1.5, 2.5, 3.5])),
        ("potential", [ROOT_PI, 0, ROOT_PI / 2]),
        ("function", [ROOT_PI, 0, ROOT_PI / 2]),
        ("polynomial", [3 / 2, 5 / 6, 7 / 12]),
        ("breakpoints", [5 / 2, 7 / 3, 17 / 4]),
        ("varying", [ROOT_PI / 2, 0, ROOT_PI / 16]),
        ("points", [4, 5, 11]),
        ("samples", [1, 5 / 4, 11 / 4]),
        ("table", [4, 4, 5]),
    ],
)
def test_weights(stored, name, moments):
    assert moment_error(rhcore.gauss(stored["weights"][name], 2), moments) < 1e-14


def test_rules(stored):
    rule, heavy, discrete = stored["rule"], stored["thresholded rule"], stored["discrete rule"]
    assert moment_error(rule, gamma(1.5 + np.arange(12))) < 1e-14 and "golub-welsch" in repr(rule)
    density = np.sqrt(rule.nodes) * np.exp(-rule.nodes)
    np.testing.assert_allclose(rule.scaled_weights * density, np.exp(rule.log_weights), rtol=1e-14, atol=0)
    assert heavy.integrate(np.cos) == pytest.approx(ROOT_PI * np.exp(-1 / 4), rel=1e-14, abs=0)
    assert heavy.method == "series" and np.array_equal(heavy.indices, 999 - heavy.indices[::-1])
    assert discrete.scaled_weights is None and moment_error(discrete, [4, 5, 11, 29]) < 1e-14


def test_recurrences(stored):
    rows, later = stored["recurrence"], stored["later rows"]
    assert max(error_against(rows, laguerre(0.5)), error_against(later, laguerre(0.5))) < 1e-14
    assert later.start == 5000 and later.methods == (("series", 5000, 5004),)
    assert moment_error(rhcore.golub_welsch(rows), gamma(1.5 + np.arange(12))) < 1e-14


def test_results_have_the_fields_that_came_later(stored):
    for result, draw in ((stored["rule"], plot.rule), (stored["recurrence"], plot.recurrence)):
        again = pickle.loads(pickle.dumps(dataclasses.replace(result)))
        assert (again.reason, again.weight_name, again.error) == ("", "", result.error)
        assert "estimated error" in draw(result).axes[0].get_title()


def test_basis(stored):
    k = np.arange(5)
    truth = (-1) ** k * eval_genlaguerre(k, 0.5, 0.7) * np.sqrt(gamma(k + 1) / gamma(k + 1.5))
    np.testing.assert_allclose(stored["basis"].vander(0.7), truth, rtol=0, atol=1e-14)
    assert stored["basis"].reason == "method='stieltjes' was asked for"


def test_equilibrium_measure(stored):
    measure = stored["equilibrium measure"]
    assert (*measure.support, measure.density(0)) == pytest.approx((-10, 10, 1 / (5 * np.pi)), rel=1e-14, abs=0)


def test_the_pickle_of_its_own_tests():
    weight, rule, rows, basis = load("format_1.pickle")
    assert repr(weight) == "Weight('x', support=(0.0, 1.0))"
    found = rule.weights.sum(), rows.a[0], basis.vander(0.5)[0]
    assert found == pytest.approx((1 / 2, 2 / 3, np.sqrt(2)), rel=4e-15, abs=0)


@pytest.mark.parametrize("ending", ["csv", "json", "npz"])
def test_the_commands_files(ending):
    def result(name):
        return rhcore.load(ROOT / "tests" / "released" / "results" / f"{name}.{ending}")

    infinite = result("infinite")  # gauss "abs(x)*exp(-x^2)" 3
    assert moment_error(infinite, [1, 0, 1, 0, 2]) < 1e-14 and infinite.scaled_weights[1] == np.inf
    heavy = result("threshold")  # gauss --Q x^2 12 --threshold 1e-3
    x, w = roots_hermite(12)
    assert heavy.indices.tolist() == np.flatnonzero(w > 1e-3).tolist() and heavy.weight_name == "Q = x^2"
    np.testing.assert_allclose(list(heavy), [x[w > 1e-3], w[w > 1e-3]], rtol=1e-13, atol=0)
    rows = result("rows")  # recurrence "exp(-x)" 9 --start 5 --support 0 inf --exponents 0.5 0
    assert rows.start == 5 and len(rows.a) == 4 and error_against(rows, laguerre(0.5)) < 1e-14
    assert rows.log_mass == pytest.approx(np.log(gamma(1.5)), rel=1e-14, abs=0)
    # kronrod 1 2 --support -1 1, and lobatto 1 3 --support -1 1 --fixed -1 1
    for name, count in ("kronrod", 5), ("lobatto", 3):
        assert len(result(name).nodes) == count and moment_error(result(name), [2, 0, 2 / 3, 0]) < 1e-14
        assert np.array_equal(result(name).nodes, np.load(ROOT / f"tests/released/results/{name}.npz")["nodes"])
