"""The compiled path for a density (src_c/piece/), against closed forms and mpmath."""

import mpmath
import numpy as np
import pytest

from rhcore import Weight, gauss, recurrence
from rhcore._kernels.piece import PANEL, legendre_nodes
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS


def exact(value):
    return mpmath.mpf(float(value)) + float(value - EXTENDED(float(value)))


def piece_of(weight):
    return weight._measure.sole_piece


@pytest.mark.parametrize("m", [8, 32, 48, 56])
@pytest.mark.parametrize("p", [-1 + 1e-9, -0.99, -0.5, 0.0, 1 / 3, 2.0, 11.5, 40.0, 290.0])
def test_panel_rules(m, p):
    panels = np.zeros(1, PANEL)
    panels["far"], panels["exponent"] = 1, p
    _, (nodes,), (weights,), _, _ = piece_of(Weight("1", support=(0, 1), exponents=(p, 0))).job().grid(panels, m)
    assert (np.diff(nodes) > 0).all()
    with mpmath.workdps(50):
        power = mpmath.mpf(p)
        for node, weight in zip(nodes, weights, strict=True):
            t = exact(node)
            for _ in range(2):
                slope = (m + power + 1) * mpmath.jacobi(m - 1, 1, power + 1, 2 * t - 1)
                t -= mpmath.jacobi(m, 0, power, 2 * t - 1) / slope
            assert abs(exact(node) - t) <= EPS * t
            assert abs(weight * t * (1 - t) * slope**2 - 1) <= 2 * EPS + 4 * EXTENDED_EPS


def test_legendre_nodes():
    assert abs(2 * legendre_nodes(16) - 1 - np.polynomial.legendre.leggauss(16)[0]).max() <= 2 * EPS


def test_the_logarithm_of_a_formula():
    rng = np.random.default_rng(0)
    x = np.concatenate([np.exp(rng.uniform(-700, 700, 200)), rng.uniform(0.5, 2, 400), 1 + np.geomspace(1e-15, 1, 60)])
    x = x.astype(EXTENDED) * (1 + EXTENDED(EPS) * rng.uniform(-1, 1, len(x)))
    potential = piece_of(Weight(Q="x*log(x)", support=(0, np.inf))).potential
    with mpmath.workdps(40):
        for point, value in zip(x, potential.at(x), strict=True):
            assert abs(exact(value / point) / mpmath.log(exact(point)) - 1) <= 3 * EXTENDED_EPS


def test_the_logarithm_of_a_number():
    """A constant is folded by the table in src_c/formula/logarithm.c, which arrays do not use."""
    numbers = [*range(2, 700, 7), *(2**k + step for k in (9, 20, 45) for step in (-1, 1))]
    with mpmath.workdps(40):
        for top, bottom in [(k, below) for k in numbers for below in (1, 2 ** round(np.log2(k))) if k != below]:
            potential = piece_of(Weight(Q=f"log({top}/{bottom})*x", support=(0, 1))).potential
            (value,) = potential.at(np.array([0.5], EXTENDED))
            assert abs(2 * exact(value) / mpmath.log(mpmath.mpf(top) / bottom) - 1) <= 3 * EXTENDED_EPS


@pytest.mark.parametrize("n", [1, 6, 20, 100])
@pytest.mark.parametrize(("p", "q"), [(-0.5, 0), (2.5, -0.9), (30, 7)])
def test_moments_with_powers_at_the_ends(p, q, n):
    rule = gauss(Weight(f"x^{p}*(1 - x)^{q}*exp(-3*x)", support=(0, 1)), n, method="stieltjes")
    for k in (0, 1, 2 * n - 1):
        with mpmath.workdps(30):
            truth = mpmath.beta(p + k + 1, 1 + mpmath.mpf(q)) * mpmath.hyp1f1(p + k + 1, p + k + 2 + mpmath.mpf(q), -3)
        assert abs(rule.weights @ rule.nodes**k / float(truth) - 1) <= (16 + 2 * k) * EPS


@pytest.mark.parametrize("p", [0, -0.5, 1.5])
def test_moments_with_a_logarithm_at_an_end(p):
    rule, k = gauss(Weight(f"x^{p}*log(3/x)", support=(0, 1)), 20), np.arange(40)
    truth = np.log(3) / (k + p + 1) + 1 / (k + p + 1) ** 2
    assert (abs(rule.weights @ rule.nodes[:, None] ** k / truth - 1) <= (16 + k) * EPS).all()


def test_a_survey_of_many_rough_cells():
    """Its level sets come from a radix sort."""
    w = np.random.default_rng(0).uniform(0.01, 1, 1500)
    survey = piece_of(Weight.from_table(np.linspace(0, 1, len(w)), w)).survey
    heights = np.maximum(survey.values[1:], survey.values[:-1])
    order = np.argsort(heights, kind="stable")
    logs = np.log(np.cumsum(np.diff(survey.x)[order]))
    for strength in (0.1, 0.5, 2, 50):
        best = np.argmax(strength * logs - heights[order])
        assert survey.best(strength)[2:] == pytest.approx((logs[best], heights[order[best]]), rel=0, abs=1e-13)


def test_masses_beyond_the_range_of_a_double():
    a, b = recurrence(Weight("exp(-x)", support=(0, np.inf)), 700, method="stieltjes")
    k = np.arange(1, 700)
    assert abs(a[1:] / (2 * k + 1) - 1).max() < 1e-14 and abs(b[1:] / k**2 - 1).max() < 1e-14


def test_the_exponential_of_a_formula():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-705, 705, 300), rng.uniform(-1, 1, 300)]).astype(EXTENDED) * (
        1 + EXTENDED(EPS) / 3
    )
    found = piece_of(Weight(Q="exp(x)", support=(-706, 706))).job().potential_at_nodes(np.zeros(len(x)), x)
    with mpmath.workdps(40):
        errors = [
            exact(value / EXTENDED(size := float(value))) * size / mpmath.exp(exact(t)) - 1
            for t, value in zip(x, found, strict=True)
        ]
        assert max(map(abs, errors)) < 2 * EXTENDED_EPS


@pytest.mark.parametrize(
    "Q", ["x", "0.1*x^2", "(3 - x^3)/7", "1 - (x^5 - x)*x", "-((x - 1/3)^2*x)", "x^4 - 0.3*x^2", "x^17"]
)
def test_polynomials_that_run_in_a_register_and_others(Q):
    origins, offsets = np.repeat([0.0, 1.0, -0.7], 5), np.tile(np.linspace(-0.2, 0.3, 5, dtype=EXTENDED), 3)
    found = piece_of(Weight(Q=Q, support=(-2, 2))).job().potential_at_nodes(origins, offsets)
    true = eval(Q.replace("^", "**"), {"x": origins + offsets}).astype(float)
    np.testing.assert_allclose(found.astype(float), true, rtol=20 * EPS, atol=4 * EPS)
