"""Discrete measures with very many points or rows, against exact moments and closed forms."""

import pickle
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from exact_rules import rule_error
from mpmath import mpf
from scipy import stats
from truth import NEEDS_EXACT_BINOMIALS, error_against, moment_error, row_error

import rhcore
from rhcore import Weight, gauss, lobatto, radau, recurrence
from rhcore._arguments import Options
from rhcore._atoms.forecast import seconds_of_rotations
from rhcore._measure.measure import Measure

COUNT, ROWS, DIGITS = 12_000, 20, 1000


def as_integers(values):
    """Whole numbers, and the unit that they are in."""
    ratios = [value.as_integer_ratio() for value in np.asarray(values, float).tolist()]
    denominator = max(q for _, q in ratios)
    return np.array([p * (denominator // q) for p, q in ratios], object), 1 / mpf(denominator)


def exact_rows(points, masses, n):
    """From the exact moments, by Chebyshev's algorithm."""
    (x, length), (terms, unit), mixed = as_integers(points), as_integers(masses), []
    for k in range(2 * n):
        mixed.append(terms.sum() * unit * length**k)
        terms = terms * x
    previous, norms, a = [0] * (2 * n), [mpf(1)], []
    for k in range(n):
        norms.append(mixed[k])
        b = norms[-1] / norms[-2]
        a.append((mixed[k + 1] - b * previous[k]) / mixed[k])
        previous, mixed = mixed, [mixed[j + 1] - a[k] * mixed[j] - b * previous[j] for j in range(len(mixed) - 1)]
    return a, [q / p for p, q in pairwise(norms)]


def assert_right(weight, rows, fixed=()):
    found = recurrence(weight, len(rows[0]))
    assert row_error(found.a[1:], found.b[1:], rows[0][1:], rows[1][1:]) < found.error < 2e-13
    rule = (gauss, radau, lobatto)[len(fixed)](weight, len(rows[0]))
    assert rule_error(rule, *rows, fixed, count=3) < 4 * rule.error


def points_after_compression(weight, n):
    with np.errstate(all="ignore"):
        return weight._measure.discretised(n, Options()).points.size


SAMPLES = {
    "normal": lambda draw: draw.normal(size=COUNT),
    "uniform": lambda draw: draw.uniform(size=COUNT),
    "lognormal": lambda draw: draw.lognormal(0, 3, COUNT),
    "cauchy": lambda draw: draw.standard_cauchy(COUNT),
    "clusters": lambda draw: draw.integers(0, 3, COUNT) + draw.normal(0, 1e-4, COUNT),
    "tight clusters": lambda draw: draw.integers(1, 3, COUNT) + draw.normal(0, 1e-10, COUNT),
    "far from 0": lambda draw: 1e11 + draw.normal(size=COUNT),
    "repeats": lambda draw: draw.exponential(size=2 * COUNT).round(5) * (draw.uniform(size=2 * COUNT) < 0.5),
    "outliers": lambda draw: np.append(draw.normal(size=COUNT), [1e4, -1e7]),
}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SAMPLES)))
def test_samples(seed, name):
    x = SAMPLES[name](np.random.default_rng(seed))
    weight = Weight.from_samples(x)
    assert points_after_compression(weight, ROWS) < COUNT / 8
    with mpmath.workdps(DIGITS):
        a, b = exact_rows(x, np.ones(len(x)), ROWS)
        assert_right(weight, (a, [1, *b[1:]]), [x.min(), x.max()][: seed % 3])


MASSES = {
    "a narrow peak": lambda x, draw: np.exp(-600 * x * x),
    "scattered over many decades": lambda x, draw: np.exp(-draw.uniform(0, 100, len(x))),
    "a few heavy points": lambda x, draw: np.where(np.arange(len(x)) < 5, 1, 1e-25),
    "zeros, and a sum that overflows": lambda x, draw: 1e307 * (abs(x) > 0.4),
}


@pytest.mark.parametrize("name", MASSES)
def test_uneven_masses(name):
    draw = np.random.default_rng(1)
    x = draw.uniform(-1, 1, 15_000)
    masses = MASSES[name](x, draw)
    weight = Weight.from_points(x, masses)
    assert points_after_compression(weight, ROWS) < len(x) / 4
    with mpmath.workdps(DIGITS):
        a, b = exact_rows(x, masses, ROWS)
        found, rule = recurrence(weight, ROWS, normalize=True), gauss(weight, ROWS, normalize=True)
        assert row_error(found.a[1:], found.b[1:], a[1:], b[1:]) < found.error < 1e-12
        assert rule_error(rule, a, [1, *b[1:]], count=3) < 4 * rule.error


def test_a_compressed_part_in_a_sum():
    draw = np.random.default_rng(2)
    parts = draw.normal(size=COUNT), draw.uniform(3, 4, COUNT)
    weights = [Weight.from_points(x, np.ones(COUNT)) for x in parts]
    total = Weight.from_samples([0])
    object.__setattr__(total, "_measure", Measure(atoms=tuple(weight._measure.atoms[0] for weight in weights)))
    with mpmath.workdps(DIGITS):
        assert_right(total, exact_rows(np.concatenate(parts), np.ones(2 * COUNT), ROWS))


def test_the_samples_themselves_are_kept():
    x = np.random.default_rng(3).integers(0, 10_000, 50_000)
    weight = pickle.loads(pickle.dumps(Weight.from_samples(x)))
    assert np.array_equal(weight._arguments["samples"], x) and weight.support == (x.min(), x.max())
    with pytest.raises(rhcore.WeightError, match=f"has {len(set(x))} points"):
        gauss(weight, 10_001)


def meixner(size, p, shift=0):
    return lambda k: ((k + (k + size) * (1 - p)) / p + shift, k * (k + size - 1) * (1 - p) / p**2)


def hahn(count):
    return lambda k: ((count - 1) / 2 + 0 * k, k * k * (count - k) * (count + k) / (16 * k * k - 4))


class OwnGeometric(stats.rv_discrete):
    """Nothing is known of its smoothness, so every mass is read."""

    def _logpmf(self, k):
        return np.log(1e-3) + k * np.log1p(-1e-3)

    def _pmf(self, k):
        return np.exp(self._logpmf(k))


@pytest.mark.parametrize(
    ("law", "n", "closed_form", "limit"),
    [
        (stats.geom(1e-5), 40, meixner(1, 1e-5, 1), 1e-13),
        (stats.geom(1e-8), 3, meixner(1, 1e-8, 1), 1e-13),
        (stats.nbinom(0.3, 1e-5), 20, meixner(0.3, 1e-5), 1e-13),
        pytest.param(stats.poisson(1e9), 30, lambda k: (k + 1e9, k * 1e9), 2e-11, marks=NEEDS_EXACT_BINOMIALS),
        pytest.param(stats.poisson(1e12), 4, lambda k: (k + 1e12, k * 1e12), 1e-9, marks=NEEDS_EXACT_BINOMIALS),
        (stats.randint(0, 10**12), 30, hahn(1e12), 1e-13),
        (OwnGeometric()(), 20, meixner(1, 1e-3), 1e-13),
        (Weight.from_points(np.arange(10**6), np.ones(10**6)), 200, hahn(1e6), 1e-13),
        (stats.nbinom(0.9, 0.6), 1200, meixner(0.9, 0.6), 2e-12),
        (stats.poisson(50), 1500, lambda k: (k + 50, k * 50), 2e-12),
        (stats.binom(2000, 0.3), 2001, lambda k: (600 + 0.4 * k, 0.21 * k * (2001 - k)), 5e-12),
        (stats.randint(0, 2000), 2000, hahn(2000), 1e-14),
    ],
)
def test_wide_lattices_and_many_rows(law, n, closed_form, limit):
    found = recurrence(law, n)
    assert error_against(found, closed_form) < 2 * found.error < 2 * limit


def test_a_kink_in_a_wide_lattice():
    with mpmath.workdps(40):
        q = mpmath.exp(-(mpf(2) ** -15))
        moments = [1] + [0 if k % 2 else 2 * mpmath.polylog(-k, q) * (1 - q) / (1 + q) for k in range(1, 8)]
    assert moment_error(gauss(stats.dlaplace(2.0**-15), 4), moments) < 1e-13


def test_a_spike_in_a_wide_lattice_of_the_users_own():
    class Spiked(stats.rv_discrete):
        def _pmf(self, k):
            return 0.5 / 200_000 + 0.5 * (k == 77_777)

    count = mpf(200_000)
    uniform = [1, (count - 1) / 2, (count - 1) * (2 * count - 1) / 6, count * (count - 1) ** 2 / 4]
    rule = gauss(Spiked(b=199_999)(), 2)
    assert moment_error(rule, [(m + 77_777**k) / 2 for k, m in enumerate(uniform)]) < 1e-14


def test_the_same_bits_for_any_workers():
    weight = Weight.from_samples(np.random.default_rng(4).normal(size=5000))
    assert np.array_equal(gauss(weight, 300, workers=1).log_weights, gauss(weight, 300, workers=2).log_weights)


def test_the_forecast_counts_the_points_that_are_rotated():
    def points_per_row(weight, n):
        seconds = seconds_of_rotations(weight._measure.atoms, 0, n)
        return seconds / seconds_of_rotations((), 1, n) / 2 + 1 / 2

    samples = Weight.from_samples(np.random.default_rng(5).uniform(size=10**5))
    for weight in (samples, Weight(stats.geom(0.3)), Weight(stats.poisson(50)), Weight(stats.geom(1e-6))):
        with np.errstate(all="ignore"):
            assert 1 / 3 < 100 * points_per_row(weight, 100) / points_after_compression(weight, 100) < 3
