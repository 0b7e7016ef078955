import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from truth import DEGENERATE, HALF_LINE

import rhcore
from rhcore import Weight, equilibrium_measure


def test_semicircle():
    measure = pickle.loads(pickle.dumps(equilibrium_measure("exp(-(x-3)^2)", 50)))
    assert (measure.alpha, measure.beta, *measure.support) == pytest.approx((10, 3, -7, 13), rel=1e-15)
    x = np.linspace(-9, 15, 41)
    np.testing.assert_allclose(
        measure.density(x), np.sqrt(np.maximum(100 - (x - 3) ** 2, 0)) / (50 * np.pi), atol=1e-15
    )


@pytest.mark.parametrize("n", [1, 7.5, 1e9])
def test_freud_endpoints(n):
    assert equilibrium_measure("exp(-x^4)", n).alpha == pytest.approx((4 * n / 3) ** 0.25, rel=1e-15)


def test_hard_edges():
    measure = equilibrium_measure(Weight("exp(-x)", support=HALF_LINE), 10)
    assert measure.support == pytest.approx((0, 40)) and measure.hard == (True, False)
    assert measure.density(10.0) == pytest.approx(np.sqrt(3) / (20 * np.pi), rel=1e-14)
    assert equilibrium_measure(Weight("exp(-x^2)", support=(-11, 9)), 50).hard == (False, True)


@pytest.mark.parametrize("z", [9.0, 1 + 2j, -20 - 0.1j])
def test_g_is_the_logarithmic_potential(z):
    measure = equilibrium_measure(Weight(Q="cosh(x) + x"), 12)
    parts = [
        quad(lambda x, f=f: f(np.log(z - x + 0j)) * measure.density(x), *measure.support)[0] for f in (np.real, np.imag)
    ]
    assert measure.g(z) == pytest.approx(complex(*parts), abs=1e-8)


def test_a_degenerate_edge_admits_its_uncertainty():
    measure = equilibrium_measure(Weight(Q=DEGENERATE), 40)
    assert abs(np.array(measure.support) - [-2, 2]).max() <= 2 * measure.error < 1e-3


def test_a_varying_weight_crosses_from_one_interval_to_two():
    assert equilibrium_measure(Weight.varying("x^4/4 - 0.99*x^2", 50), 50).density(0.0) > 0
    with pytest.raises(rhcore.MethodError, match="not one interval"):
        equilibrium_measure(Weight.varying("x^4/4 - 1.01*x^2", 50), 50)


def test_a_distant_well_is_noticed():
    weight = Weight(Q="x^2*((x - 60)^2 + 400)/4000")
    assert rhcore.gauss(weight, 35).nodes[-1] < 15 and rhcore.gauss(weight, 80).nodes[-1] > 45
    for method in ("series", "collocation"):
        with pytest.raises(rhcore.MethodError, match=r"well|not one interval"):
            rhcore.recurrence_row(weight, 80, method=method)
