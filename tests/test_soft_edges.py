"""A large exponent leaves a soft edge just inside its end, so that a singularity lies close to that edge's disc."""

import mpmath
import pytest
from exact_rules import jacobi_rows, rule_error

from rhcore import Weight, gauss


@pytest.mark.parametrize("n", [300, 1000])
@pytest.mark.parametrize("p", [250, 301, 400])
def test_the_outermost_weights(p, n):
    rule = gauss(Weight("1", support=(0, 1), exponents=(p, 0)), n)
    with mpmath.workdps(40):
        error = rule_error(rule, *jacobi_rows(p, 0, 0, 1, n), count=2)
    assert error < 1e-12  # a weight carries p times the rounding of its node
