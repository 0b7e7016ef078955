"""A measure of several parts, against the rows that its exact moments give."""

import mpmath
import numpy as np
import pytest
from scipy import stats
from truth import HALF_LINE, moment_error, row_error

import rhcore
from rhcore import Weight
from rhcore._measure.measure import Measure


def added(*weights):
    measures = [Weight(weight)._measure if not isinstance(weight, Weight) else weight._measure for weight in weights]
    total = Measure(sum((each.pieces for each in measures), ()), sum((each.atoms for each in measures), ()))
    weight = Weight("exp(-x^2)")
    object.__setattr__(weight, "_measure", total)
    return weight


def uniform(lo, hi):
    return Weight("1", support=(lo, hi)), lambda k: (mpmath.mpf(hi) ** (k + 1) - mpmath.mpf(lo) ** (k + 1)) / (k + 1)


def atoms(x, masses):
    return Weight.from_points(x, masses), lambda k: sum(m * mpmath.mpf(p) ** k for p, m in zip(x, masses, strict=True))


LAGUERRE = Weight("exp(-x)", support=HALF_LINE), mpmath.factorial
POISSON = stats.poisson(2), lambda k: mpmath.bell(k, 2)
SUMS = {
    "a piece and atoms": [uniform(-1, 1), atoms([-1, 0.25, 2], [1, 0.5, 1e-6])],
    "pieces apart": [uniform(-1, -0.5), uniform(0.25, 3)],
    "pieces that overlap": [uniform(0, 2), LAGUERRE],
    "a piece twice": [LAGUERRE, LAGUERRE],
    "a lattice, too few atoms and a piece": [POISSON, atoms([1], [3]), uniform(0, 1)],
    "a short lattice and a piece": [(stats.bernoulli(0.25), lambda k: 0.25 if k else 1), uniform(-1, 2)],
}


def rows_from_moments(moments):
    """By Chebyshev's algorithm."""
    before, now, a, b = [0] * len(moments), moments, [moments[1] / moments[0]], [moments[0]]
    for k in range(1, len(moments) // 2):
        before, now = now, [now[j + 1] - a[-1] * now[j] - b[-1] * before[j] for j in range(len(now) - 1)]
        a.append(now[k + 1] / now[k] - before[k] / before[k - 1])
        b.append(now[k] / before[k - 1])
    return a, b


@pytest.mark.parametrize("name", SUMS)
def test_rows_and_rules_of_a_sum(name):
    weight, n = added(*(part for part, _ in SUMS[name])), 25
    with mpmath.workdps(120):
        moments = [sum(moment(k) for _, moment in SUMS[name]) for k in range(2 * n)]
        truth = rows_from_moments(moments)
    rows = rhcore.recurrence(weight, n)
    assert row_error(*rows, *truth) < 4 * rows.error < 2e-12 and rows.methods == (("rotations", 0, n),)
    assert moment_error(rhcore.gauss(weight, 8), moments[:16]) < 1e-13
    radau = rhcore.radau(weight, 8)
    assert radau.nodes[0] == weight.support[0] and moment_error(radau, moments[:15]) < 1e-13


def test_what_doubles_lose_of_a_distant_piece_is_in_the_error():
    parts = uniform(1e4, 1e4 + 1), atoms([1e4 + 0.5], [1])
    with mpmath.workdps(200):
        truth = rows_from_moments([sum(moment(k) for _, moment in parts) for k in range(20)])
    rows = rhcore.recurrence(added(*(part for part, _ in parts)), 10)
    assert row_error(*rows, *truth) < 4 * rows.error


def test_a_sum_says_what_it_cannot_do():
    weight = added(LAGUERRE[0], Weight.from_points([-1], [1]))
    with pytest.raises(rhcore.MethodError, match="several parts"):
        rhcore.gauss(weight, 300, method="series")
    with pytest.raises(rhcore.InputError, match="several parts"):
        rhcore.polynomial(weight, 3, 0.5, kind="function")
    with pytest.raises(rhcore.InputError, match="two values"):
        rhcore.Basis(weight, 3).second_kind(2.0)
    with pytest.raises(rhcore.WeightError, match="largest n that exists is 3"):
        rhcore.gauss(added(Weight.from_samples([0, 1]), Weight.from_samples([1, 2])), 4)
    with pytest.raises(rhcore.WeightError, match="too few moments"):
        rhcore.gauss(added(LAGUERRE[0], stats.t(5)), 4)
    assert np.isinf(weight.support[1]) and weight.support[0] == -1
