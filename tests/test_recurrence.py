import numpy as np
import pytest
from truth import HALF_LINE, ROWS, error_against, hermite, jacobi, laguerre, row_error, string_residual

import rhcore
from rhcore import Weight, recurrence
from rhcore._machine import memory_limit


@pytest.mark.parametrize("Q", ROWS)
@pytest.mark.parametrize("method", ["auto", "stieltjes"])
def test_against_multiprecision(Q, method):
    found, count = recurrence(Weight(Q=Q), 1000, method=method), ROWS[Q].shape[1]
    assert row_error(found.a[1:count], found.b[1:count], *ROWS[Q][:, 1:]) < min(1e-14, 3 * found.error)
    assert found.b[0] == pytest.approx(ROWS[Q][1, 0], rel=5e-15, abs=0)


@pytest.mark.parametrize(
    ("Q", "dQ", "reach"),
    [("x^6 - 3*x^3", lambda x: 6 * x**5 - 9 * x**2, 10), ("cosh(x - 1)", lambda x: np.sinh(x - 1), 60),
     ("x^4 - 30*x^2 + x", lambda x: 4 * x**3 - 60 * x + 1, 8)],
)  # fmt: skip
def test_string_equations_to_a_million(Q, dQ, reach):
    a, b = recurrence(Weight(Q=Q), 10**6)
    assert max(string_residual(a, b, dQ, k, reach) for k in np.geomspace(700, 999_000, 25).astype(int)) < 5e-14


def test_oscillating_rows():
    found = recurrence(Weight(Q="x^2 + cos(x)"), 20_000)
    assert found.methods[-1][1] < 1000
    assert max(string_residual(*found, lambda x: 2 * x - np.sin(x), k, 200) for k in (900, 4321, 19_700)) < 5e-14


@pytest.mark.parametrize("method", ["auto", "stieltjes"])
@pytest.mark.parametrize(
    ("weight", "rows"),
    [
        (Weight("exp(-x^2)"), hermite),
        (Weight("x^1.5*exp(-x)", support=HALF_LINE), laguerre(1.5)),
        (Weight("x^-0.99*exp(-x)", support=HALF_LINE), laguerre(-0.99)),
        (Weight("x^400*exp(-x)", support=HALF_LINE), laguerre(400)),
        (Weight("exp(x)", support=(-np.inf, 0)), lambda k: (-2 * k - 1, k * k)),
        (Weight("1", support=(2, 5), exponents=(-0.5, 3)), jacobi(-0.5, 3, 2, 5)),
        (Weight("x", support=(0, 1)), jacobi(1, 0, 0, 1)),
    ],
    ids=repr,
)
def test_closed_forms(weight, rows, method):
    found = recurrence(weight, 10**5 if method == "auto" else 1500, method=method, normalize=True)
    assert error_against(found, rows) < min(3e-14, 3 * found.error)
    assert found.methods[-1][0] == ("series" if method == "auto" else method)


def test_an_edge_that_turns_from_soft_to_hard():
    weight = Weight("exp(-x^2)", support=(-30, np.inf))
    found, direct = recurrence(weight, 2500), recurrence(weight, 2500, method="stieltjes")
    assert 450 < found.methods[-1][1] < 1000 and row_error(*found, *direct) < 2e-14


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9, 1e-12, 1e-13, 2e-14])
@pytest.mark.parametrize("method", ["auto", "stieltjes", "collocation"])
def test_the_tolerance_is_met_and_the_estimate_honest(tol, method):
    start, n = (300, 302) if method == "collocation" else (1, 1200)
    for Q in ("cosh(x) + x/3", "x^2 + cos(x)"):
        found = recurrence(Weight(Q=Q), n, start=start, method=method, tol=tol)
        truth = ROWS[Q][:, start:n]
        error = row_error(found.a[: truth.shape[1]], found.b[: truth.shape[1]], *truth)
        assert error <= tol and found.error <= tol and error <= 3 * found.error


def test_noise_is_reported_or_refused():
    def noisy(x):
        return x * x + 1e-8 * np.sin(1e9 * x)

    found = recurrence(Weight(Q=noisy), 10, tol=1e-6)
    assert 1e-12 < error_against(found, hermite) < min(4 * found.error, 1e-6)
    with pytest.raises(rhcore.AccuracyError, match="tol"):
        recurrence(Weight(Q=noisy), 10, tol=1e-13)


def test_ranges_of_rows():
    found = recurrence("exp(-x^2)", 10**12 + 10**5, start=10**12)
    assert len(found.a) == 10**5 and error_against(found, hermite) < 3e-15
    assert error_against(recurrence("exp(-x^2)", 2000, start=100), hermite) < 3e-15
    assert rhcore.recurrence_row("exp(-x^2)", 0) == pytest.approx((0, np.sqrt(np.pi)), rel=4e-15, abs=0)


@pytest.mark.parametrize("shift", [2000, -2000])
def test_a_mass_out_of_range(shift):
    with pytest.warns(rhcore.RHCoreWarning, match="normalize=True"):
        found = recurrence(Weight(Q=f"x^2 + {shift}"), 5)
    assert found.log_mass == pytest.approx(np.log(np.pi) / 2 - shift, rel=1e-15, abs=0)
    assert recurrence(Weight(Q=f"x^2 + {shift}"), 5, normalize=True).b == pytest.approx(
        [1, 0.5, 1, 1.5, 2], rel=1e-14, abs=0
    )


def test_a_long_quadratic_job_is_announced_first():
    for call in (recurrence, rhcore.gauss):
        with pytest.raises(rhcore.RHCoreWarning, match="'stieltjes' was asked for"):  # warnings are errors here
            call("exp(-abs(x))", 300_000, method="stieltjes")


@pytest.mark.parametrize("call", [recurrence, rhcore.gauss])
def test_a_multilevel_job_past_memory_is_refused_first(call):
    with pytest.raises(rhcore.SizeError, match="ask for fewer rows"):
        call("exp(-abs(x))", memory_limit() // 1000)


@pytest.mark.parametrize("call", [recurrence, rhcore.gauss])
@pytest.mark.parametrize(
    ("n", "options", "error"),
    [(0, {}, ValueError), (2.5, {}, TypeError), (True, {}, TypeError), ("3", {}, TypeError), (10**13, {}, MemoryError),
     (3, {"tol": 0}, ValueError), (3, {"tol": 1e-20}, ArithmeticError), (3, {"method": "x"}, ValueError),
     (3, {"workers": 0}, ValueError)],
)  # fmt: skip
def test_bad_arguments(call, n, options, error):
    with pytest.raises(error) as caught:
        call("exp(-x^2)", n, **options)
    assert isinstance(caught.value, rhcore.RHCoreError)
