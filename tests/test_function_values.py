"""What a rule or a basis accepts from the user's function, and the tolerance of a basis's own rule."""

import numpy as np
import pytest
from scipy import special

import rhcore

BASIS = rhcore.Basis("exp(-x^2)", 4)
USES = [BASIS.rule.integrate, BASIS.coefficients, lambda f: BASIS.interpolate(f, 0.5)]


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    "f",
    [np.ma.log, lambda x: np.ma.log(float(x)), lambda x: [np.ma.sqrt(x), x], lambda x: np.ma.masked,
     lambda x: np.ma.sqrt(np.multiply.outer(x, [1, 2, 3]))],
)  # fmt: skip
def test_masked_values_are_refused(use, f):
    with pytest.raises(rhcore.InputError, match="masked at the node -"):
        use(f)


@pytest.mark.parametrize("use", USES)
def test_a_masked_array_with_nothing_masked_is_plain(use):
    assert np.array_equal(use(lambda x: np.ma.array(np.cos(x))), use(np.cos))


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("nat", [np.timedelta64("NaT", "s"), np.datetime64("NaT", "s")])
def test_nat_is_refused(use, nat):
    with pytest.raises(rhcore.InputError, match="NaT"):
        use(lambda x: np.full(np.shape(x), nat))


def test_the_rule_of_a_basis_meets_tol():
    basis = rhcore.Basis(rhcore.Weight("exp(-abs(x))"), 200, tol=3e-14)
    with pytest.raises(rhcore.AccuracyError, match="above tol=3e-14"):
        basis.coefficients(np.cos)


def test_values_do_not_depend_on_scipys_error_state():
    weight, x = rhcore.Weight("exp(-x)", support=(0, np.inf), exponents=(3, 0)), [0, 1e-250, 1e-3, 4000]
    expected = rhcore.polynomial(weight, 1000, x, kind="function")
    with special.errstate(all="raise"):
        assert np.array_equal(rhcore.polynomial(weight, 1000, x, kind="function"), expected)
