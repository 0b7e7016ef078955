"""The parts of the collocation solver, each against the plain formula that it evaluates."""

import contextlib

import numpy as np
import pytest
from truth import DEGENERATE, row_error

from rhcore import Weight, recurrence, recurrence_row
from rhcore._chebyshev import points, tail
from rhcore._equilibrium.conditions import single_equilibrium
from rhcore._equilibrium.equilibria import eta_of
from rhcore._kernels import cauchy, chebyshev, collocation
from rhcore._numeric import EPS, quiet
from rhcore._riemann_hilbert import collocation as solver
from rhcore._riemann_hilbert.contours import lensed_contour
from rhcore._riemann_hilbert.segments import cauchy_matrix, origins_of, points_and_weights, sample_jumps

SIGNS = np.array([[1, -1], [-1, 1]])  # conjugation by sigma3


def random_complex(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@quiet
def contour_of(Q, n):
    return lensed_contour(single_equilibrium(Weight(Q=Q)._measure.sole_piece, n))


@pytest.mark.parametrize("m", [1, 2, 3, 7, 8, 9, 21, 36, 37, 70])
def test_cauchy_matrix_at_near_and_far_points_together(m):
    """The transform of s^k follows from that of 1, and at a distance from Gauss-Legendre quadrature."""
    rng = np.random.default_rng(m)
    near = np.concatenate([rng.uniform(-1, 1, 20) + 1j * 10 ** rng.uniform(-8, -2, 20), [1 + 2**-13, -1 - 2**-10]])
    far = np.exp(1j * rng.uniform(0, 7, 55)) * np.geomspace(1.3, 1e120, 55)
    exact = np.log((near - 1) / (near + 1))
    for k in range(m - 1):
        exact = near * exact + (1 + (-1) ** k) / (k + 1)
    s, w = np.polynomial.legendre.leggauss(80)
    exact = np.concatenate([exact, (s ** (m - 1) / (s - far[:, None])) @ w]) / (2j * np.pi)
    order = rng.permutation(len(exact))
    matrix = cauchy.matrix([(0.0, -1, 1, m)], 0.0, np.concatenate([near, far])[order], 0)
    np.testing.assert_allclose(matrix @ points(m) ** (m - 1), exact[order], rtol=0, atol=2e-14)


def test_tails_and_sizes():
    counts = [3, 18, 21, 50]
    values = random_complex(0, sum(counts), 2, 2)
    parts = [part.reshape(-1, 4).view(float).T for part in np.split(values, np.cumsum(counts)[:-1])]
    tails, sizes = cauchy.tails_and_sizes(values, counts)
    assert sizes == [abs(part).max() for part in parts]
    assert tails[1:] == pytest.approx([tail(chebyshev.transform(p)).max() for p in parts[1:]], rel=1e-13, abs=0)
    values[30, 1, 0] = np.nan
    assert np.isinf(cauchy.tails_and_sizes(values, counts)[1]).tolist() == [False, False, True, False]


@pytest.mark.parametrize("size", [1, 5, 16, 37, 90])
@pytest.mark.parametrize("powers", [0, 3, 20])
def test_the_system_with_an_outer_solution(size, powers):
    direct, mirrored = random_complex(1, 2, size, size) / size
    excess, z = random_complex(2, size, 2, 2), 0.1 * random_complex(3, size)
    excess[::3, 1] = 2j * excess[::3, 0]
    outer = np.random.default_rng(4).normal(size=(powers, 2, 2)) * [[1, 1j], [1j, 1]]
    U = collocation.SymmetricSystem(direct, mirrored, z, collocation.rank_one_terms(excess)).density(outer, 2)
    rest = np.eye(2) + np.tensordot((z[:, None] + 2) ** -np.arange(1.0, powers + 1), outer, 1)
    below = rest + np.tensordot(direct, U, 1) + np.tensordot(mirrored, U, 1).conj() * SIGNS
    np.testing.assert_allclose(U, below @ excess, rtol=0, atol=1e-12 * abs(U).max())


def test_the_jumps_are_those_of_the_parametrices():
    contour = contour_of("x^4 + x", 60)
    for segment in contour.segments:
        side, z = int(segment.origin > 0), segment.at(points(5))
        u = z if side else -z.conj()
        phi, nu = contour.equilibria.phi(side, eta_of(u)[None])[0], (u / (2 + u)) ** 0.25
        d, o, zero, one = (nu + 1 / nu) / 2, (nu - 1 / nu) / 2j, 0 * u, 0 * u + 1
        N = np.moveaxis([[d, o], [-o, d]], -1, 0)
        if segment.jump.__name__ == "on_polygon":
            inside = (segment.end if side else -segment.start) == -abs(segment.end if side else segment.start)
            P = [[1, 0.5], [0, 1]] @ np.moveaxis([[one, zero], [-one * inside, one]], -1, 0)
            G = N @ np.linalg.inv(P * np.exp(np.outer(phi, [0.5, -0.5]))[:, None])
        else:
            is_lens = segment.jump.__name__ == "on_lens"
            J = [[one, zero], [np.exp(phi), one]] if is_lens else [[one, np.exp(-phi)], [zero, one]]
            G = N @ np.moveaxis(J, -1, 0) @ np.linalg.inv(N)
        np.testing.assert_allclose(segment.jump(z), G if side else G.conj(), rtol=0, atol=1e-13)


@pytest.mark.parametrize(("Q", "n"), [("x^4 + x", 300), ("exp(x) + x^2", 50), ("x^4 + x", 3), (DEGENERATE, 41)])
def test_the_density_solves_the_equation_on_the_whole_contour(Q, n):
    solved = solver.solve_adaptively(contour_of(Q, n).segments, lambda length, size: 1e-8, symmetric=True)
    segments, U = solved.segments, solved.density
    (z, _), origins = points_and_weights(segments), origins_of(segments)
    halved = U * np.where(z.imag == 0, 0.5, 1)[:, None, None]
    direct, mirrored = cauchy_matrix(segments, origins, z, -1), cauchy_matrix(segments, origins, z.conj(), 1)
    below = np.eye(2) + np.tensordot(direct, halved, 1) + np.tensordot(mirrored, halved, 1).conj() * SIGNS
    np.testing.assert_allclose(U, below @ sample_jumps(segments), rtol=0, atol=2e-13)


@pytest.mark.parametrize(("name", "value"), [("_WEAK_COUPLING", 0), ("_DENSITY_OVER_JUMP", 1e-9), ("_NEGLIGIBLE", 0)])
def test_the_shortcuts_change_nothing(name, value, monkeypatch):
    """The second takes too few moments, which must be noticed."""
    weight = Weight(Q="x^4 + x^3")
    row = recurrence_row(weight, 200, method="collocation")
    monkeypatch.setattr(solver, name, value)
    assert row_error(*recurrence_row(weight, 200, method="collocation"), *row) <= 3 * EPS


def test_ends_that_couple_strongly_are_not_solved_apart():
    z, weights, nothing = np.array([0.1j]), np.array([50 + 0j]), np.zeros((1, 1), complex)
    system = collocation.SymmetricSystem(nothing, nothing, z, collocation.rank_one_terms(random_complex(0, 1, 2, 2)))
    left, right = system.responses(2, -2), system.responses(2, 2)
    assert collocation.coupled_density(left, weights, right, weights) is None
    assert collocation.coupled_density(left, weights / 1e3, right, weights / 1e3).shape == (2, 2, 2)


@pytest.mark.parametrize("Q", ["x^2", "x^6 - x^3", "cosh(x) + x", "x^2 + sin(x)"])
@pytest.mark.parametrize("k", [4, 70, 400])
def test_a_regular_edge_needs_one_solve(Q, k, monkeypatch):
    solves, solve = [], solver._solve_symmetric
    monkeypatch.setattr(solver, "_solve_symmetric", lambda *arguments: solves.append(0) or solve(*arguments))
    found = recurrence(Weight(Q=Q), k + 1, start=k, method="collocation")
    assert len(solves) == 1 and found.error < 1e-14
    other = recurrence(Weight(Q=Q), k + 1, start=k, method="series" if k > 100 else "stieltjes")
    assert row_error(*found, *other) < 3e-15


@pytest.mark.parametrize("v", [np.empty(0), np.ones(1), np.arange(1.0, 40), np.full(35, np.nan)], ids=len)
def test_awkward_arrays_never_crash(v):
    """Each kernel works or raises. Under the sanitizers this also checks every access."""
    z, blocks = v + 0j, v[:, None, None] * np.ones((2, 2), complex)
    first = v[0] if len(v) else 0.0

    def phi(eta):
        return eta * first

    calls = [
        lambda: cauchy.points_and_weights([(0.0, 0, first, len(v))]),
        lambda: cauchy.tails_and_sizes(blocks, [len(v)]),
        lambda: cauchy.tails_and_sizes(blocks, [len(v), 1]),
        lambda: cauchy.matrix([(0.0, 0, 1, 5)], np.ones(3), z, 0),
        lambda: collocation.rank_one_terms(blocks, z, 1),
        lambda: collocation.rank_one_terms(blocks, z[1:], 1),
        lambda: collocation.moments_needed(z, z, blocks, 2, EPS),
        lambda: collocation.Jumps(phi, phi, 0, 2, -5).on_real_ray(z),
        lambda: collocation.Jumps(lambda eta: eta[:, 1:], phi, 1, 2, 1).on_polygon(z),
        lambda: collocation.runs_above(v, 1),
        lambda: collocation.graded(first, 2),
        lambda: collocation.polygon_radius(phi, first),
        lambda: collocation.lens_angle(phi, first),
        lambda: collocation.lens_path(phi, phi, 0.1j * first, 0.01, 1, 48, 38),
        lambda: collocation.lens_chords(phi, z * 0.01j, 1, 0.1j, 38),
    ]
    for call in calls:
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            call()
