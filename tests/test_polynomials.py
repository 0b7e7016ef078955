import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.special import wofz
from truth import HALF_LINE

import rhcore
from rhcore import Basis, Weight, polynomial

mpf = mpmath.mpf
FAMILIES = {
    "hermite": (
        Weight("exp(-(x-1)^2)"),
        lambda k: (1, mpf(k) / 2 if k else mpmath.sqrt(mpmath.pi)),
        lambda x: mpmath.exp(-((x - 1) ** 2) / 2),
        [
            -26,
            -23.6,
            -23.3,
            -22,
            0.3,
            1.1,
            17,
            25.4,
            25.6,
            30,
            2 + 0.01j,
            2 - 3j,
            25.3 + 0.3j,
            23 + 1j,
            -23.4 - 0.2j,
            26 + 2j,
        ],
    ),
    "laguerre": (
        Weight("x^0.75*exp(-x)", support=HALF_LINE),
        lambda k: (2 * k + 1.75, k * (k + mpf(0.75)) if k else mpmath.gamma(1.75)),
        lambda x: x**0.375 * mpmath.exp(-x / 2),
        [1e-9, 0.01, 0.2, 3, 700, 1190, 1210, 1300, 0.1 + 0.1j, 5 - 0.1j, 5 + 9j, -0.2 + 0.5j],
    ),
    "jacobi": (
        Weight("(1-x)^2*(1+x)", support=(-1, 1)),
        lambda k: (mpf(-3) / ((2 * k + 3) * (2 * k + 5)), mpf(k) * (k + 3) / (2 * k + 3) ** 2 if k else mpf(4) / 3),
        lambda x: (1 - x) * mpmath.sqrt(1 + x),
        [-0.99999, -0.5, 0.2, 0.999, 0.9999 + 1e-4j, -0.7 - 0.01j, 0.3 + 0.4j],
    ),
}


def orthonormal(rows, n, x):
    p, before, norm = 1, 0, rows(n)[1]
    for k in range(n):
        a, b = rows(k)
        p, before, norm = (x - a) * p - b * before, p, norm * b
    return p / mpmath.sqrt(norm)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["orthonormal", "function"])
@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_both_methods_against_multiprecision(family, kind, derivative):
    weight, rows, root_weight, points = FAMILIES[family]

    def exact(x):
        return orthonormal(rows, 301, x) * (root_weight(x) if kind == "function" else 1)

    for group in ([x for x in points if not x.imag], [x for x in points if x.imag]):
        with mpmath.workdps(30):
            truth = [complex(mpmath.diff(exact, mpmath.mpmathify(x), derivative)) for x in group]
        for method in ("series", "stieltjes"):
            found = polynomial(weight, 301, group, kind=kind, derivative=derivative, method=method)
            np.testing.assert_allclose(found, truth, rtol=2e-11 if method == "series" else 1e-10, atol=0)


@pytest.mark.parametrize("x", [0.0, -1e-3, -5.0])
def test_at_and_beyond_a_hard_edge(x):
    weight, rows, _, _ = FAMILIES["laguerre"]
    with mpmath.workdps(30):
        assert polynomial(weight, 400, x) == pytest.approx(float(orthonormal(rows, 400, mpf(x))), rel=1e-12, abs=0)
    assert polynomial(weight, 400, x, kind="function") == 0


def test_monic_values():
    chebyshev = Weight("1", support=(-2, 2), exponents=(-0.5, -0.5))
    for n in (5, 1000):
        assert polynomial(chebyshev, n, 2 * np.cos(0.7), kind="monic") == pytest.approx(
            2 * np.cos(0.7 * n), rel=0, abs=1e-12
        )


def test_degree_a_billion():
    n = 10**9
    exact = mpmath.sqrt(mpmath.binomial(n, n // 2) / mpf(2) ** n / mpmath.sqrt(mpmath.pi))
    assert polynomial("exp(-x^2)", n, 0.0) == pytest.approx(float(exact), rel=1e-12, abs=0)


def test_shapes_and_overflow():
    for n in (3, 3000):
        assert polynomial("exp(-x^2)", n, np.zeros((2, 0))).shape == (2, 0)
        assert polynomial("exp(-x^2)", n, [[1, 2]]).shape == (1, 2)
        assert polynomial("exp(-x^2)", n, 1e200, kind="function") == 0
        with pytest.raises(rhcore.RangeError, match="function"):
            polynomial("exp(-x^2)", n, 1e200)


@pytest.mark.parametrize(
    "weight", [Weight("exp(-x^4+x)"), Weight("log(1/x)", support=(0, 1)), stats.binom(60, 0.4)], ids=repr
)
def test_gram_matrix(weight):
    x, w = rhcore.gauss(weight, 25)
    table = Basis(weight, 20).vander(x)
    np.testing.assert_allclose(table.T * w @ table, np.eye(20), rtol=0, atol=1e-13)


def test_an_expansion_in_closed_form():
    basis, x = Basis("exp(-x^2)", 40), np.array([[-1.5, 0.2], [1.0, 0.5j]])
    k = np.arange(40)
    np.testing.assert_allclose(
        2 * basis.log_norms,
        [float(mpmath.loggamma(j + 1)) for j in k] - k * np.log(2) + np.log(np.pi) / 2,
        rtol=0,
        atol=1e-13,
    )
    c = basis.coefficients(np.exp)
    np.testing.assert_allclose(c, np.sqrt(np.pi) * np.exp(0.25 - basis.log_norms) / 2.0**k, rtol=0, atol=1e-14)
    for derivative in range(3):
        np.testing.assert_allclose(basis.evaluate(c, x, derivative=derivative), np.exp(x), rtol=1e-11, atol=0)
    np.testing.assert_allclose(basis.interpolate(np.exp, x), np.exp(x), rtol=1e-13, atol=0)
    np.testing.assert_allclose(basis.evaluate(1j * c[:3], x), basis.vander(x)[..., :3] @ c[:3] * 1j, rtol=1e-14, atol=0)
    assert basis.interpolate(k, basis.rule.nodes[3]) == 3


def test_nothing_overflows_at_degree_ten_thousand():
    basis, x = Basis("exp(-x^2)", 10**4), np.array([-130.0, -100.3, 0.0, 99.0])

    def bump(t):
        return np.exp(-((t + 100) ** 2))

    c = basis.coefficients(bump, kind="function")
    np.testing.assert_allclose(basis.evaluate(c, x, kind="function"), bump(x), rtol=0, atol=1e-11)
    np.testing.assert_allclose(
        basis.evaluate(c, x, kind="function", derivative=1), -2 * (x + 100) * bump(x), rtol=0, atol=1e-9
    )
    np.testing.assert_allclose(basis.interpolate(bump, x, kind="function"), bump(x), rtol=0, atol=1e-10)
    np.testing.assert_allclose(basis.kernel(x), np.sqrt(2e4 - x * x) / np.pi, rtol=1e-3, atol=0)


def test_the_kernel_is_christoffel_and_darboux():
    basis, x, y = Basis("exp(-x^2)", 12), np.array([[0.3], [2.0]]), np.array([-1.0, 0.7, 5.0])
    (px, qx), (py, qy) = ([polynomial("exp(-x^2)", n, t, kind="function") for n in (12, 11)] for t in (x, y))
    np.testing.assert_allclose(basis.kernel(x, y), np.sqrt(6) * (px * qy - qx * py) / (x - y), rtol=1e-12, atol=0)
    assert basis.kernel(basis.rule.nodes) * basis.rule.scaled_weights == pytest.approx(1, rel=1e-13, abs=0)


def test_second_kind():
    z = np.array([1 + 2j, 0.5 + 0.05j])
    np.testing.assert_allclose(
        Basis("exp(-x^2)", 3).second_kind(z)[:, 0], -1j * np.pi**0.75 * wofz(z), rtol=1e-13, atol=0
    )
    legendre, k = Basis(Weight("1", support=(-1, 1)), 200), np.array([0, 7, 199])
    exact = [float(mpmath.legenq(j, 0, 1.5, type=3).real) for j in k.tolist()] * np.sqrt(4 * k + 2)
    np.testing.assert_allclose(legendre.second_kind(1.5)[k], exact, rtol=2e-13, atol=0)
    assert Basis(stats.bernoulli(0.5), 2).second_kind(3.0) == pytest.approx([5 / 12, 1 / 12], rel=4e-15, abs=0)
    with pytest.raises(rhcore.InputError, match="support"):
        legendre.second_kind(0.5)
