import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma
from truth import HALF_LINE, moment_error

import rhcore
from rhcore import Weight, kronrod, lobatto, radau

LEGENDRE = Weight("1", support=(-1, 1))
K = np.arange(40)
HERMITE_MOMENTS = gamma((K + 1) / 2) * (K % 2 == 0)


@pytest.mark.parametrize("n", [2, 3, 9, 200, 1000, 10**6])
def test_end_weights_in_closed_form(n):
    limit = 5e-14 if n > 300 or n < 10 else 1e-12
    rule = lobatto(LEGENDRE, n)
    assert rule.nodes[[0, -1]].tolist() == [-1, 1] and rule.weights.sum() == pytest.approx(2, rel=1e-14, abs=0)
    assert rule.weights[[0, -1]] == pytest.approx(2 / (n * (n - 1)), rel=limit, abs=0)
    assert radau(LEGENDRE, n, fixed=1).weights[-1] == pytest.approx(2 / n**2, rel=limit, abs=0)
    assert radau(Weight("exp(-x)", support=HALF_LINE), n).weights[0] == pytest.approx(1 / n, rel=limit, abs=0)


def test_degrees_of_exactness():
    weight, moments = Weight("log(1/x)/sqrt(x)", support=(0, 1)), 1 / (K + 0.5) ** 2
    assert moment_error(radau(weight, 8), moments[:15]) < 2e-14
    assert moment_error(lobatto(weight, 8, normalize=True), moments[:14] / 4) < 2e-14
    assert moment_error(kronrod(Weight("log(1/x)", support=(0, 1)), 5), 1 / (K[:17] + 1) ** 2) < 2e-14


def test_nodes_fixed_anywhere():
    one, two = radau("exp(-x^2)", 6, fixed=0.3), lobatto("exp(-x^2)", 6, fixed=(-4, 5))
    assert 0.3 in one.nodes and moment_error(one, HERMITE_MOMENTS[:11]) < 1e-14
    assert two.nodes[[0, -1]].tolist() == [-4, 5] and moment_error(two, HERMITE_MOMENTS[:10]) < 1e-14
    assert moment_error(radau(stats.poisson(1), 3), [1, 1, 2, 5, 15]) < 1e-14
    assert radau(LEGENDRE, 1).weights == pytest.approx([2], rel=4e-15, abs=0)


@pytest.mark.parametrize(
    "call",
    [lambda: radau("exp(-x^2)", 4), lambda: radau("exp(-x^2)", 4, fixed=0), lambda: lobatto(LEGENDRE, 1),
     lambda: lobatto(Weight("exp(-x)", support=HALF_LINE), 4), lambda: lobatto(LEGENDRE, 4, fixed=(2, 3))],
)  # fmt: skip
def test_rules_that_do_not_exist(call):
    with pytest.raises(rhcore.RHCoreError):
        call()


@pytest.mark.parametrize("n", [1, 2, 7, 10, 600])
def test_kronrod_extends_gauss(n):
    rule, k = kronrod(Weight("x^0.25", support=(0, 1)), n), K[: 3 * n + 2]
    assert len(rule.nodes) == 2 * n + 1 and moment_error(rule, 1 / (k + 1.25)) < 2e-14
    np.testing.assert_allclose(
        rule.nodes[1::2], rhcore.gauss(Weight("x^0.25", support=(0, 1)), n).nodes, rtol=0, atol=1e-14
    )


def test_kronrod_says_what_is_missing():
    assert moment_error(kronrod("exp(-x^2)", 2), HERMITE_MOMENTS[:8]) < 1e-14
    for n, message in ((3, "with real nodes;"), (4, "though its nodes are real")):
        with pytest.raises(rhcore.MethodError, match=message):
            kronrod("exp(-x^2)", n)
    with pytest.warns(rhcore.RHCoreWarning, match="outside the support"):
        kronrod(Weight("exp(-x)", support=HALF_LINE), 1)
