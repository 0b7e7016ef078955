import numpy as np
import pytest
from scipy.special import airy, wofz

import rhcore
from rhcore import rhp


def triangular(entry, row):
    def jump(z):
        G = np.tile(np.eye(2, dtype=complex), (len(z), 1, 1))
        G[:, row, 1 - row] = entry(z)
        return G

    return jump


GAUSSIAN = triangular(lambda z: np.exp(-z * z), 0)


def painleve(stokes, x):
    rays = []
    for k, s in enumerate([*stokes, *(-s for s in stokes)]):
        sign = 1 - 2 * (k % 2)
        jump = triangular(lambda z, s=s, sign=sign: s * np.exp(sign * 1j * (8 * z**3 / 3 + 2 * x * z)), 1 - k % 2)
        rays += [(0, 3 * np.exp(1j * np.pi * (2 * k + 1) / 6), jump)] if s else []
    return rays


def test_one_segment_is_the_faddeeva_function():
    solution = rhp.solve([(-7, 7, GAUSSIAN)])
    z = np.array([[1j, 0.3 + 1e-7j], [40 + 2j, -6.9 + 0.1j]])
    np.testing.assert_allclose(solution(z)[..., 0, 1], wofz(z) / 2, rtol=0, atol=1e-14)
    for x in (0.4, 0.0):  # the second is a joint of the refined contour
        assert solution(x, "+")[0, 1] == pytest.approx(wofz(x) / 2, rel=0, abs=1e-13)
        assert solution(x, "-")[0, 1] == pytest.approx(-wofz(-x) / 2, rel=0, abs=1e-13)
    assert solution.moment(3)[0, 1] == pytest.approx(1j / (4 * np.sqrt(np.pi)), rel=0, abs=1e-13)
    with pytest.raises(rhcore.InputError, match="side"):
        solution(0.4)


def test_a_closed_contour_with_a_full_jump():
    def jump(z):
        return np.moveaxis(np.array([[np.exp(z), z], [np.sin(z), 3 + z * z]]), -1, 0)

    corners = 0.5 * np.array([1, 1j, -1, -1j, 1])
    solution = rhp.solve([(corners[i], corners[i + 1], jump) for i in range(4)])
    np.testing.assert_allclose(solution([0.1j, 2]), [jump(np.array([0.1j]))[0], np.eye(2)], rtol=0, atol=1e-13)


def test_hastings_mcleod():
    solution = rhp.solve(painleve((-1j, 0, 1j), 0))
    assert abs(2 * solution.moment(1)[0, 1]) == pytest.approx(0.36706155154807807, rel=0, abs=1e-14)
    assert solution.residual < 1e-13


def test_small_stokes_data_give_the_airy_function():
    assert abs(2 * rhp.solve(painleve((-1e-6j, 0, 1e-6j), 1)).moment(1)[0, 1]) == pytest.approx(
        1e-6 * airy(1)[0], rel=1e-12, abs=0
    )


@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-12])
def test_the_tolerance_is_met(tol):
    solution = rhp.solve(painleve((-1j, 0, 1j), 0), tol=tol)
    assert solution.residual <= tol and abs(abs(2 * solution.moment(1)[0, 1]) - 0.36706155154807807) < tol


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        (painleve((1, 0, 1), 0), "inconsistent"),
        ([(-1, 1, GAUSSIAN)], "inconsistent"),
        ([], "from 1"),
        ([(-7, 7, GAUSSIAN), (-1j, 1j, GAUSSIAN)], "split"),
        ([(0, np.inf, GAUSSIAN)], "finite"),
        ([(0, 1)], "start, end"),
        ([(0, 1, lambda z: np.eye(2))], "shape"),
        ([(0, 1, triangular(lambda z: z * np.nan, 0))], "finite"),
        ([(-7, 7, triangular(lambda z: np.exp(-z * z + 1e5j * z), 0))], "does not converge"),
    ],
)
def test_refusals(segments, message):
    with pytest.raises(rhcore.RHCoreError, match=message):
        rhp.solve(segments)
