import pickle

import numpy as np
import pytest
from truth import DEGENERATE, HALF_LINE

import rhcore
from rhcore import Weight, equilibrium_measure


def test_semicircle():
    measure = pickle.loads(pickle.dumps(equilibrium_measure("exp(-(x-3)^2)", 50)))
    assert (measure.alpha, measure.beta, *measure.support) == pytest.approx((10, 3, -7, 13), rel=1e-15, abs=0)
    assert measure.intervals == (measure.support,) and measure.masses == (1.0,)
    x = np.linspace(-9, 15, 41)
    np.testing.assert_allclose(
        measure.density(x), np.sqrt(np.maximum(100 - (x - 3) ** 2, 0)) / (50 * np.pi), rtol=0, atol=1e-15
    )


@pytest.mark.parametrize("n", [1, 7.5, 1e9])
def test_freud_endpoints(n):
    assert equilibrium_measure("exp(-x^4)", n).alpha == pytest.approx((4 * n / 3) ** 0.25, rel=1e-15, abs=0)


def test_hard_edges():
    measure = equilibrium_measure(Weight("exp(-x)", support=HALF_LINE), 10)
    assert measure.support == pytest.approx((0, 40), rel=4e-15, abs=0) and measure.hard == (True, False)
    assert measure.density(10.0) == pytest.approx(np.sqrt(3) / (20 * np.pi), rel=1e-14, abs=0)
    assert equilibrium_measure(Weight("exp(-x^2)", support=(-11, 9)), 50).hard == (False, True)


@pytest.mark.parametrize("z", [9.0, 1 + 2j, -20 - 0.1j])
def test_g_is_the_logarithmic_potential(z):
    measure = equilibrium_measure(Weight(Q="cosh(x) + x"), 12)
    # With x = cos(angle) the square roots at the edges are smooth, and the midpoint rule converges geometrically.
    angles = np.pi * (np.arange(400) + 0.5) / 400
    x, lengths = measure.beta + measure.alpha * np.cos(angles), measure.alpha * np.sin(angles) * np.pi / 400
    assert measure.g(z) == pytest.approx(np.log(z - x + 0j) * measure.density(x) @ lengths, rel=1e-14, abs=0)


def test_a_degenerate_edge_admits_its_uncertainty():
    measure = equilibrium_measure(Weight(Q=DEGENERATE), 40)
    assert abs(np.array(measure.support) - [-2, 2]).max() <= 2 * measure.error < 1e-3


def test_a_varying_weight_crosses_from_one_interval_to_two():
    assert equilibrium_measure(Weight.varying("x^4/4 - 0.99*x^2", 50), 50).density(0.0) > 0
    split = equilibrium_measure(Weight.varying("x^4/4 - 1.01*x^2", 50), 50)
    assert len(split.intervals) == 2 and split.density(0.0) == 0


def test_a_distant_well_is_noticed():
    weight = Weight(Q="x^2*((x - 60)^2 + 400)/4000")
    assert rhcore.gauss(weight, 35).nodes[-1] < 15 and rhcore.gauss(weight, 80).nodes[-1] > 45
    for method in ("series", "collocation"):
        with pytest.raises(rhcore.MethodError, match=r"well|not one interval"):
            rhcore.recurrence_row(weight, 80, method=method)
