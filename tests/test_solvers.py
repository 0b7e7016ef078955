"""Collocation and the series solver, one row at a time."""

import numpy as np
import pytest
from truth import DEGENERATE, ROWS, row_error

import rhcore
from rhcore import Weight, recurrence_row
from rhcore._equilibrium.conditions import single_equilibrium
from rhcore._numeric import quiet
from rhcore._riemann_hilbert.contours import lensed_contour, truncate


@pytest.mark.parametrize("k", [1, 2, 5, 20, 700, 10**6, 10**9])
def test_hermite_by_collocation(k):
    assert row_error(*recurrence_row("exp(-x^2)", k, method="collocation"), 0, k / 2) < 5e-15


@pytest.mark.parametrize(
    ("Q", "ks"),
    [
        ("x^4 + x", (1, 3, 20, 300)),
        ("cosh(x) + x/3", (1, 40)),
        ("x^2 + cos(x)", (2, 30, 319)),
        ("x^4 - 8*x^2", (17, 25, 90)),
        (DEGENERATE, (40, 41, 45)),
    ],
)
def test_collocation_rows(Q, ks):
    for k in ks:
        found = rhcore.recurrence(Weight(Q=Q), k + 1, start=k, method="collocation")
        assert row_error(found.a, found.b, *ROWS[Q][:, k]) < min(3e-14, 4 * found.error)


@pytest.mark.parametrize(
    ("Q", "k"),
    [
        ("log(cosh(x))", 10),
        ("sqrt(1+x^2)", 1),
        ("x^2 + log(1+x^2)", 100),
        ("(cosh(x) + 2.5*exp(-22*(x-7.3)^2))/30", 129),
    ],
)
def test_collocation_with_singularities_close_to_the_support(Q, k):
    found = rhcore.recurrence(Weight(Q=Q), k + 1, start=k, method="collocation")
    assert row_error(*found, *recurrence_row(Weight(Q=Q), k, method="stieltjes")) < 4 * found.error < 2e-12


def test_collocation_says_when_there_are_two_intervals():
    with pytest.raises(rhcore.MethodError, match="not one interval"):
        recurrence_row(Weight(Q="x^4 - 8*x^2"), 10, method="collocation")


def test_collocation_makes_a_whole_recurrence():
    found = rhcore.recurrence(Weight(Q="x^4 + x"), 120, method="collocation")
    assert found.methods == (("stieltjes", 0, 1), ("collocation", 1, 120))
    assert row_error(*found, *ROWS["x^4 + x"][:, :120]) < 2e-14


@quiet
def contour(Q, n):
    return lensed_contour(single_equilibrium(Weight(Q=Q)._measure.sole_piece, n))


def test_contours_scale_and_turn_at_a_degenerate_edge():
    def vertex(Q, n):
        return next(s.start for s in contour(Q, n).segments if s.origin == 1 and s.end.real < 0 == s.end.imag)

    regular = [vertex("x^4", n) for n in (10**3, 10**6)]
    degenerate = [vertex(f"{n / 40}*{DEGENERATE}", n) for n in (10**3, 10**6)]
    assert np.angle([regular[1], degenerate[1]]) == pytest.approx([2 * np.pi / 3, 6 * np.pi / 7], rel=0, abs=0.03)
    assert abs(regular[1] / regular[0]) == pytest.approx(1000 ** (-2 / 3), rel=0.2, abs=0)
    assert abs(degenerate[1] / degenerate[0]) == pytest.approx(1000 ** (-2 / 7), rel=0.2, abs=0)


def test_the_lens_is_cut_only_when_it_may_be():
    assert [contour("x^4", n).is_cut for n in (20, 60)] == [False, True]
    assert truncate(np.array([1, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0], bool)) == [slice(0, 3), slice(5, 10)]


@pytest.mark.parametrize(("Q", "k"), [("x^4", 10), ("x^4 - 20*x^2", 150), ("abs(x)^3", 500), (DEGENERATE, 41)])
def test_series_refuses_where_it_would_be_wrong(Q, k):
    with pytest.raises(rhcore.MethodError, match="method='series' does not apply"):
        recurrence_row(Weight(Q=Q), k, method="series")


def test_series_from_low_degree():
    assert row_error(*recurrence_row(Weight(Q="x^4 + x"), 45, method="series"), *ROWS["x^4 + x"][:, 45]) < 2e-15


@pytest.mark.parametrize("seed", range(12))
def test_three_methods_agree_on_random_potentials(seed):
    rng = np.random.default_rng(seed)
    c, k = rng.uniform(-1, 1, 5), int(rng.integers(400, 900))
    lead = rng.choice(["x^4", "x^6/9", "cosh(x)", "exp(x) + x^2", "3*x^2"])
    weight = Weight(Q=f"{lead} + {c[0]}*x + {c[1]}*x^2/2 + {c[2]}*sin({c[3]}*x + {c[4]})")
    rows = [recurrence_row(weight, k, method=method) for method in ("stieltjes", "series", "collocation")]
    assert row_error(*rows[1], *rows[0]) < 2e-14 and row_error(*rows[1], *rows[2]) < 1e-14


def test_auto_turns_to_collocation_at_a_degenerate_edge():
    k = 10**6
    weight = Weight(Q=f"{k / 40}*{DEGENERATE}")
    found = rhcore.recurrence(weight, k + 8, start=k, normalize=True)
    assert found.methods == (("collocation", k, k + 8),)
    a, b = found.a, found.b  # the string equation for this quartic, in closed form
    cubic = b[4] * (b[3] + b[4] + b[5] + a[4] ** 2 + a[4] * a[3] + a[3] ** 2)
    assert k * (cubic / 5 - 0.8 * b[4] * (a[4] + a[3]) + 0.4 * b[4]) == pytest.approx(k + 4, rel=8 * found.error, abs=0)
    assert found.error < 1e-11
