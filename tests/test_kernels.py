"""The compiled kernels on their own. test_execution.py repeats them at each vector level."""

import contextlib

import mpmath
import numpy as np
import pytest
from numpy.polynomial import chebyshev as reference

import rhcore
from rhcore._kernels import (
    atoms,
    cauchy,
    chebyshev,
    collocation,
    equilibrium,
    golub_welsch,
    piece,
    polynomials,
    series,
)
from rhcore._numeric import EXTENDED
from rhcore._riemann_hilbert.discs import Circle


@pytest.mark.parametrize("m", [1, 2, 3, 17, 64, 66, 131, 640])
def test_transform_inverts_evaluation(m):
    c, x = np.random.default_rng(m).normal(size=(3, m)), chebyshev.points(m)
    values = chebyshev.evaluate(c, np.broadcast_to(x, c.shape))
    np.testing.assert_allclose(values, reference.chebval(x, c.T), rtol=0, atol=1e-15 * m * m)
    np.testing.assert_allclose(chebyshev.transform(values), c, rtol=0, atol=1e-15 * m * m)


def test_series_near_an_end():
    c, u = 0.5 ** np.arange(9), -np.array([1e-12, 0.3])
    with mpmath.workdps(40):
        exact = [float(sum(c[k] * (mpmath.chebyt(k, 1 + mpmath.mpf(t)) - 1) for k in range(9))) for t in u]
    np.testing.assert_allclose(chebyshev.edge_sum(c, u), exact, rtol=4e-15, atol=0)


@pytest.mark.parametrize("z", [0.3 + 1e-9j, 1.001, -1.2 - 0.1j, 0.1 + 0.4j, 2j, 30 + 5j])
def test_cauchy_matrix(z):
    def f(s):
        return s**11 + 1j * s**2

    with mpmath.workdps(30):
        smooth = mpmath.quad(lambda s: (f(s) - f(mpmath.mpc(z))) / (s - z), [-1, 1])
        exact = (smooth + f(mpmath.mpc(z)) * mpmath.log((mpmath.mpc(z) - 1) / (mpmath.mpc(z) + 1))) / (2j * mpmath.pi)
    found = cauchy.matrix([(0.0, -1, 1, 12)], 0.0, np.array([z]), 0) @ f(chebyshev.points(12))
    assert found[0] == pytest.approx(complex(exact), rel=0, abs=2e-15)


def test_plemelj():
    z = (1 + 1j) * chebyshev.points(9)
    above, below = (cauchy.matrix([(0.0, -1 - 1j, 1 + 1j, 9)], 0.0, z, side) for side in (1, -1))
    np.testing.assert_allclose(above - below, np.eye(9), rtol=0, atol=1e-14)


@pytest.mark.parametrize("size", [1, 8, 45])
def test_symmetric_system(size):
    rng = np.random.default_rng(size)
    direct, mirrored, excess = (
        rng.normal(size=(*shape, 2)).view(complex)[..., 0] for shape in [(size, size), (size, size), (size, 2, 2)]
    )
    excess[::2, 1] = 2j * excess[::2, 0]
    terms = collocation.rank_one_terms(excess)
    U = collocation.SymmetricSystem(direct, mirrored, np.full(size, 1j), terms).density(excess[:0], 0)
    transform = np.tensordot(direct, U, 1) + np.tensordot(mirrored, U, 1).conj() * [[1, -1], [-1, 1]]
    assert len(terms[0]) == size + size // 2
    np.testing.assert_allclose(U - transform @ excess, excess, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("count", "n"), [(1, 1), (7, 7), (33, 5), (70, 70), (101, 40)])
def test_rotations_keep_twice_the_digits_of_a_double(count, n):
    """Equal masses on 0, ..., count - 1 have Hahn's rows, in whatever order and slices they come."""
    points = np.outer(np.ones(count), [0, 0, 1, 0, 0])
    points[:, 0] = np.random.default_rng(count).permutation(count)
    rotations = atoms.Rotations(n)
    for first in range(0, count, 45):
        rotations.add(points[first : first + 45])
    with mpmath.workdps(40):
        for k, (a, low_a, b, low_b, _) in enumerate(rotations.rows().T):
            square = mpmath.mpf(k * k * (count * count - k * k)) / (16 * k * k - 4) if k else count
            assert abs(mpmath.mpf(a) + low_a - (count - 1) / 2) < 1e-27 * count
            assert abs((mpmath.mpf(b) + low_b) / square - 1) < 1e-26


def test_rotations_with_masses_beyond_the_range_of_a_double():
    """The masses 2^-x on 0, 1, ... have Meixner's rows."""
    x, k = np.arange(3000), np.arange(400.0)
    levels, bits = divmod(x, atoms.LEVEL_BITS)
    rotations = atoms.Rotations(len(k))
    rotations.add(np.column_stack([x, 0 * x, 0.5**bits, 0 * x, levels]))
    a, _, b, _, _ = rotations.rows()
    assert np.array_equal(a, 3 * k + 1) and np.array_equal(b[1:], 2 * k[1:] ** 2)


@pytest.mark.parametrize("count", [1, 31, 32, 1000])
def test_chebyshev_moments_of_points(count):
    x, masses = np.random.default_rng(count).uniform(1, 5, (2, count))
    values, found = reference.chebvander((x - 3) / 2, atoms.MOMENTS - 1), np.empty((2, atoms.MOMENTS))
    for given, expected in ((masses, masses @ values), (None, values.sum(axis=0))):
        atoms.chebyshev_moments(x, given, 3, 0.5, found)
        np.testing.assert_allclose(found.sum(axis=0), expected, rtol=0, atol=3e-14 * count)


def test_christoffel_sum_beyond_the_range_of_a_double():
    """With a_k = 0 and b_k = 1, p_k(2 cos t) = sin((k + 1) t) / sin t."""
    z, n = np.array([0.3 + 0.01j, -2.1 + 0.1j, 40 + 9j]), 300
    angles = [mpmath.acos(mpmath.mpc(value) / 2) for value in z]
    sums = [sum(abs(mpmath.sin((k + 1) * t) / mpmath.sin(t)) ** 2 for k in range(n)) for t in angles]
    found = atoms.log_christoffel_sum(np.zeros(n), np.ones(n), z.view(float).reshape(-1, 2))
    np.testing.assert_allclose(found, [float(mpmath.log(total)) for total in sums], rtol=1e-13, atol=0)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "v",
    [np.empty(0), np.ones(1), np.arange(1.0, 80)[::2], read_only(np.arange(1.0, 6)), np.full(35, np.nan)],
    ids=["empty", "one", "strided", "read-only", "NaN"],
)
def test_awkward_arrays_never_crash(v):
    """Each kernel works or raises, and leaves its input alone. Under the sanitizers this also checks every access."""
    m, before, pair, ones = v[None], v.copy(), np.ones((1, 2)), np.ones(1)
    blocks = v[:, None, None] * np.ones((2, 2), complex)
    calls = [
        lambda: chebyshev.transform(v),
        lambda: chebyshev.evaluate(v, v),
        lambda: chebyshev.edge_sum(m, m),
        lambda: chebyshev.power_sum(v, v),
        lambda: cauchy.matrix([(0.0, 0, 1, len(v))], 0.0, v, 1),
        lambda: cauchy.quadrature_weights(len(v)),
        lambda: collocation.moments(v + 0j, v + 0j, blocks, 3, True),
        lambda: collocation.SymmetricSystem(*[m.T * m + 0j] * 2, v * 1j, collocation.rank_one_terms(blocks)).density(
            blocks, 1
        ),
        lambda: equilibrium.moved_series(m, pair),
        lambda: equilibrium.phi(m, ones, ones, m),
        lambda: golub_welsch.Eigensolver(v, v).nodes(0, np.empty(len(v))),
        lambda: golub_welsch.Eigensolver(ones, ones).weights(v, 0, len(v), *np.empty((2, len(v)))),
        lambda: polynomials.clenshaw(v, v, v, v, 2),
        lambda: polynomials.table(v, v, v, v, v, np.empty((len(v), len(v)))),
        lambda: polynomials.second_kind_ratios(v, v, v + 1j, np.empty((len(v), len(v)), complex)),
        lambda: series.solve(*[Circle(is_hard, 0, ones / 9, m) for is_hard in (False, True)], False),
        lambda: piece.rows_of_masses(v, v, v.astype(EXTENDED), 3),
        lambda: atoms.Rotations(3).add(np.outer(v, np.ones(5))),
        lambda: atoms.Rotations(len(v)).add(np.ones((40, 5))),
        lambda: atoms.chebyshev_moments(v, v, 0.5, 1, np.empty((2, atoms.MOMENTS))),
        lambda: atoms.log_christoffel_sum(v, v, np.outer(v, np.ones(2))),
        lambda: atoms.merge_repeats(v.copy(), np.empty(len(v))),
        lambda: piece.cut_panels(np.zeros(2, piece.PANEL), v),
        lambda: piece.Job(None, inner=np.add).measured_exponents(v, v),
    ]
    for call in calls:
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            call()
    assert np.array_equal(v, before, equal_nan=True)


def test_public_functions_take_strided_and_read_only_arrays():
    v = read_only(np.arange(1.0, 21))[::2]
    assert np.array_equal(rhcore.golub_welsch(v, v).nodes, rhcore.golub_welsch(v.copy(), v.copy()).nodes)
    basis = rhcore.Basis("exp(-x^2)", 10)
    np.testing.assert_allclose(basis.evaluate(v, v), basis.vander(v) @ v, rtol=1e-13, atol=0)
