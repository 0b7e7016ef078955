"""The kernels of the series path on their own, and the table of Q' that many close degrees share."""

import contextlib

import numpy as np
import pytest
from numpy.polynomial import chebyshev as reference
from scipy import special

import rhcore
from rhcore._equilibrium.endpoints import solve_equilibria
from rhcore._equilibrium.frame import Frame, gaps_to_ends
from rhcore._equilibrium.guess import first_guess
from rhcore._equilibrium.slope_table import slope_table
from rhcore._kernels import chebyshev, equilibrium, phase, series
from rhcore._measure.weight import measure_of
from rhcore._numeric import quiet

SOFT = (False, False)


@quiet
def piece_of(Q, **options):
    piece = measure_of(rhcore.Weight(Q=Q, **options)).pieces[0]
    assert piece.survey.scale > 0
    return piece


def close_frames(alpha, count=64):
    half_widths = alpha + np.linspace(0, 3, count)
    return Frame(0.0, 0.1 - half_widths, 0.1 + half_widths, SOFT)


@pytest.mark.parametrize("count", range(1, 70))
def test_sums_at_any_number_of_points(count):
    """The last register overlaps the one before it, or is not full."""
    rng = np.random.default_rng(count)
    c, x = rng.normal(size=9), rng.uniform(-1, 1, count)
    np.testing.assert_allclose(chebyshev.evaluate(c, x), reference.chebval(x, c), rtol=0, atol=2e-14)
    np.testing.assert_allclose(chebyshev.edge_sum(c, x - 1), reference.chebval(x, c) - c.sum(), rtol=0, atol=2e-13)
    z = x * np.exp(1j * np.arange(count))
    np.testing.assert_allclose(chebyshev.power_sum(c, z), np.polyval(c[::-1], z), rtol=0, atol=2e-14)
    at_points = reference.chebval(chebyshev.points(count), c[:count])
    np.testing.assert_allclose(chebyshev.transform(at_points)[:9], c[:count], rtol=0, atol=2e-14)


@pytest.mark.parametrize(("terms", "m"), [(1, 2), (5, 64), (64, 128), (65, 130), (300, 896)])
def test_values_at_chebyshev_points(terms, m):
    c = np.random.default_rng(m).normal(size=(3, terms))
    expected = reference.chebval(chebyshev.points(m), c.T)
    np.testing.assert_allclose(chebyshev.at_points(c, m), expected, rtol=0, atol=1e-15 * m * m)


def test_one_step_solves_for_the_ends_of_a_polynomial():
    """For Q = x^4, alpha^4 = 4n / 3."""
    c = reference.chebinterpolate(lambda t: 1.1 * 4 * (1.1 * t + 0.05) ** 3, 3)[None]
    step = equilibrium.NewtonStep(c, np.full(1, 1e-16), np.full(1, 1.5), SOFT)
    moves = equilibrium.TrustRegion(1).next_moves(step)
    line = (-np.inf, np.inf)
    left, right, _ = equilibrium.moved_ends(np.array([-1.05]), np.array([1.15]), moves, 0.0, SOFT, SOFT, line, line)
    np.testing.assert_allclose([left[0], right[0]], [-1, 1], rtol=1e-15, atol=0)


def test_the_table_has_the_values_of_the_slope():
    frame = close_frames(400)
    table = slope_table(piece_of("x^2 + sin(x)"), frame, 640)
    x = frame.chebyshev_points(640)
    expected = frame.alpha[:, None] * (2 * x + np.cos(x))
    np.testing.assert_allclose(table.values(frame, 640), expected, rtol=0, atol=1e-15 * expected.max())
    assert table.values(close_frames(500), 640) is None and table.values(frame, 1280) is None


@pytest.mark.parametrize("Q", ["x^2 + sin(9*x)", "x^2 + abs(x - 3.3)^3"])
def test_no_table_is_made_of_what_it_does_not_resolve(Q):
    assert slope_table(piece_of(Q), close_frames(400), 640) is None


def test_the_table_finds_the_ends():
    """Here c[0] = alpha (2 beta + J0(alpha) cos(beta)) and c[1] = 2 alpha (alpha - J1(alpha) sin(beta))."""
    guess = close_frames(400)
    twice_degree = (guess.alpha + 0.05) ** 2
    found = slope_table(piece_of("x^2 + sin(x)"), guess, 640).improved(guess, twice_degree, 640)
    alpha, beta = found.alpha, found.middle
    np.testing.assert_allclose(2 * beta, -special.j0(alpha) * np.cos(beta), rtol=0, atol=1e-6)
    np.testing.assert_allclose(alpha - special.j1(alpha) * np.sin(beta), twice_degree / alpha, rtol=0, atol=1e-6)


@quiet
def test_a_table_of_another_weight_fails_at_the_witnesses():
    piece, degrees = piece_of("x^2 + sin(x)"), np.linspace(5000, 5200, 40)
    guess = first_guess(piece, degrees)
    wrong = slope_table(piece_of("x^2 + 1.000001*sin(x)"), guess, 256)
    assert wrong is not None
    found, expected = (solve_equilibria(piece, degrees, guess, 256, table=table) for table in (wrong, None))
    np.testing.assert_allclose(found.frame.right, expected.frame.right, rtol=1e-15, atol=0)


@pytest.mark.parametrize(
    "options",
    [
        {"Q": "x^2 + sin(x)"},
        {"Q": "x^4 + sin(5*x)"},
        {"Q": "(x - 500)^2 + cos(x)/2"},
        {"Q": "x^2 + sin(x)", "support": (0, np.inf)},
    ],
)
def test_rows_that_oscillate(options):
    weight, n = rhcore.Weight(**options), 6000
    found, expected = rhcore.recurrence(weight, n), rhcore.recurrence(weight, n, method="stieltjes")
    assert found.methods[-1][0] == "series" and found.methods[-1][1] < n / 2
    limit = max(2e-14, expected.error)  # after so many rows, the Stieltjes procedure itself may be off by more
    np.testing.assert_allclose(found.b, expected.b, rtol=limit, atol=0)
    np.testing.assert_allclose(found.a, expected.a, rtol=limit, atol=limit * np.sqrt(expected.b[-1]))
    again = rhcore.recurrence(weight, n, workers=1)
    assert np.array_equal(found.a, again.a) and np.array_equal(found.b, again.b)


@pytest.mark.parametrize(
    "v",
    [np.empty(0), np.ones(1), np.arange(1.0, 80)[::2], np.arange(1.0, 17), np.full(36, np.nan), np.full(14, np.inf)],
    ids=["empty", "one", "strided", "plain", "NaN", "infinite"],
)
def test_awkward_arrays_never_crash(v):
    """Each kernel works or raises, and leaves its input alone. Under the sanitizers this also checks every access."""
    m, before, pair, ones, line = v[None], v.copy(), np.ones((1, 2)), np.ones(1), (-np.inf, np.inf)
    both, poles = np.array([m, m]), np.array([[v, v]]) / 1e3

    def bulk():
        return phase.BulkPhase(poles, 0.1, poles, 0.1, both, both, -pair, 50, (0, 0))

    def witnesses():
        return equilibrium.WitnessTest(v, 1, 0, 0, 9, (1, 1), v, v, 1)

    def panels():
        return equilibrium.PanelSlope(m, ones, 99, len(v))

    calls = [
        lambda: chebyshev.at_points(m, 200),
        lambda: chebyshev.terms_that_count(m, ones),
        lambda: equilibrium.chebyshev_points(v, v, v),
        lambda: equilibrium.Envelope(m, m).terms_above(1),
        lambda: equilibrium.integral_terms(m, True),
        lambda: equilibrium.edges(m, ones, ones, SOFT),
        lambda: equilibrium.TrustRegion(1).next_moves(equilibrium.NewtonStep(m, ones, ones, SOFT)),
        lambda: equilibrium.NewtonStep(m, ones, ones, SOFT, m, 0.5),
        lambda: equilibrium.moved_ends(v, v, pair, 0, SOFT, SOFT, line, line),
        lambda: witnesses().fits_potential(v, witnesses().offsets),
        lambda: witnesses().fits_slope(witnesses().offsets),
        lambda: equilibrium.RayPoints(m, ones, ones, 0, 0, ones, ones, v[:1], 2, v, v, 9, 1).least_phi(m),
        lambda: equilibrium.phi_outside(m, ones, ones, m, m),
        lambda: equilibrium.lens_from_end(m, -ones, ones, v[:1], -m, 64, 48, 37),
        lambda: equilibrium.terms_for_table(m, m, m),
        lambda: panels().values(-v, v, gaps_to_ends(6)),
        lambda: panels().values(-ones, ones, v),
        lambda: panels().solved_ends(-ones, ones, v, ones, SOFT),
        lambda: series.circles(m, -1e3 * ones, v[:1], True, 0, None),
        lambda: series.circles(m, ones, 1e3 * ones, False, 0, lambda radius: m),
        lambda: series.rate_across_end(m, m, pair, 1, ones, m, ones, 32),
        lambda: series.is_still_falling(m),
        lambda: series.local_taylor(m, np.eye(len(v))),
        lambda: bulk().at(1, v),
        lambda: phase.Panels(bulk(), 1, (-1, 0, 1), (0.1, 0.1), 50, False, 1e-10).arrays(),
        lambda: phase.number_nodes(v, 0, 0.5, 100, 3),
        lambda: phase.DiscPhase(np.array([v, v]), v, 0.1, True, 0).nodes(2, 1),
    ]
    for call in calls:
        with contextlib.suppress(ValueError, rhcore.MethodError), np.errstate(all="ignore"):
            call()
    assert np.array_equal(v, before, equal_nan=True)
