"""Which solver does a job, what happens when it cannot, and what the result says of that."""

import ast
import re

import numpy as np
import pytest
from scipy import stats
from truth import HALF_LINE, ROOT, error_against, hermite

import rhcore
from rhcore import Weight
from rhcore._arguments import Options
from rhcore._kernels import multilevel
from rhcore._plan import executor, forecast, planner

KINK = "exp(-abs(x))"


def test_a_plan_is_data_and_runs_nothing():
    calls = []
    measure = Weight(Q=lambda x: calls.append(x) or x * x)._measure
    calls.clear()
    plan = planner.plan_rows(measure, 10**6, Options())
    assert [plan.solver, plan.rows.solver, plan.rows.rows.solver] == ["series", "collocation", "multilevel"]
    assert [plan.fallback.solver, plan.fallback.fallback.solver] == ["multilevel", "stieltjes"]
    assert plan == planner.plan_rows(measure, 10**6, Options())
    assert planner.plan_rows(measure, 10**6, Options("series")).fallback is None and not calls


def test_only_the_planner_reads_the_method():
    def reads_it(path):
        nodes = ast.walk(ast.parse(path.read_text()))
        return any(isinstance(node, ast.Compare) and "options.method" in ast.unparse(node) for node in nodes)

    assert [path.name for path in (ROOT / "rhcore").rglob("*.py") if reads_it(path)] == ["planner.py"]


@pytest.mark.parametrize(
    ("weight", "n", "options", "solvers", "reason"),
    [
        ("exp(-x^2)", 30, {}, ["stieltjes"], "quickest for up to"),
        ("exp(-x^2)", 3000, {}, ["stieltjes", "series"], "quickest below row"),
        ("exp(-x^2)", 3000, {"start": 2000}, ["series"], ""),
        ("exp(-x^2)", 900, {"method": "stieltjes"}, ["stieltjes"], "'stieltjes' was asked for"),
        ("exp(-x^2)", 31, {"method": "collocation", "start": 30}, ["collocation"], "'collocation' was asked for"),
        (KINK, 900, {}, ["stieltjes"], "not analytic at x = 0"),
        (KINK, 1200, {}, ["multilevel"], "not analytic at x = 0"),
        (KINK, 9, {"method": "multilevel"}, ["multilevel"], "'multilevel' was asked for"),
        (Weight.from_table(range(300), np.arange(300) % 7), 5, {}, ["multilevel"], "quickest for up to"),
        ("exp(-x^4 + 50*x^2)", 2000, {}, ["stieltjes", "series"], "degree"),
        (stats.poisson(3), 5, {}, ["rotations"], "discrete"),
        (Weight.from_samples([1, 2, 4]), 2, {"method": "stieltjes"}, ["rotations"], "discrete"),
    ],
)
def test_rows_say_what_made_them(weight, n, options, solvers, reason):
    found = rhcore.recurrence(weight, n, **options)
    assert [name for name, _, _ in found.methods] == solvers
    assert reason in found.reason and bool(found.reason) == bool(reason)
    if "start" not in options:
        basis = rhcore.Basis(weight, n, **options)
        assert (basis.methods, basis.reason) == (found.methods, found.reason)


@pytest.mark.parametrize(
    ("make", "method", "reason"),
    [
        (lambda: rhcore.gauss("exp(-x^2)", 500), "series", ""),
        (lambda: rhcore.gauss("exp(-x^2)", 50), "golub-welsch", "quickest up to"),
        (lambda: rhcore.gauss("exp(-x^2)", 100, tol=1e-13), "series", ""),
        (lambda: rhcore.gauss("exp(-x^2)", 200, method="stieltjes"), "golub-welsch", "was asked for"),
        (lambda: rhcore.gauss(KINK, 200, threshold=1e-9), "golub-welsch", "not analytic at x = 0"),
        (lambda: rhcore.gauss(KINK, 2000), "multilevel", "not analytic at x = 0"),
        (lambda: rhcore.gauss(stats.poisson(3), 5), "golub-welsch", "discrete"),
        (lambda: rhcore.radau(Weight("exp(-x)", support=HALF_LINE), 500), "series", ""),
        (lambda: rhcore.radau(Weight("exp(-x)", support=HALF_LINE), 200), "series", "for the weight at an end"),
        (lambda: rhcore.lobatto(Weight("abs(x)", support=(-1, 2)), 200), "golub-welsch", "not analytic at x = 0"),
        (lambda: rhcore.lobatto(stats.binom(9, 0.5), 3), "golub-welsch", "discrete"),
        (lambda: rhcore.radau("exp(-x^2)", 5, fixed=0.3), "golub-welsch", "away from the ends"),
        (lambda: rhcore.kronrod(Weight("1", support=(0, 1)), 5), "golub-welsch", "Kronrod"),
        (lambda: rhcore.golub_welsch([0], [1]), "golub-welsch", "from the rows"),
    ],
)
def test_rules_say_what_made_them(make, method, reason):
    rule = make()
    assert rule.method == method and reason in rule.reason and bool(rule.reason) == bool(reason)


def test_disagreeing_solvers_fall_back(monkeypatch):
    honest = executor.fill_rows

    def corrupt(stretches, start, a, b, *rest):
        honest(stretches, start, a, b, *rest)
        b[stretches[-1].first if stretches else len(b) :] *= 1 + 1e-9

    monkeypatch.setattr(executor, "fill_rows", corrupt)
    found = rhcore.recurrence("exp(-x^2)", 1000)
    assert found.methods == (("stieltjes", 0, 1000),) and error_against(found, hermite) < 5e-15
    assert "differ from the Stieltjes procedure's by 1e-09" in found.reason


@pytest.mark.parametrize(
    "call",
    [
        rhcore.recurrence,
        rhcore.gauss,
        rhcore.Basis,
        rhcore.radau,
        rhcore.kronrod,
        lambda weight, n, method: rhcore.polynomial(weight, n, 0.0, method=method),
    ],
)
@pytest.mark.parametrize(
    ("weight", "cause"), [(Weight("abs(x)", support=(-1, 2)), "not analytic"), (stats.poisson(3), "discrete")]
)
def test_a_named_solver_has_no_fallback(call, weight, cause):
    with pytest.raises(rhcore.MethodError, match=f"method='series'.*{cause}.*'auto'"):
        call(weight, 300, method="series")


def test_the_multilevel_procedure_has_a_fallback(monkeypatch):
    def give_up(*arguments):
        raise ArithmeticError("it has been told to")

    monkeypatch.setattr(multilevel, "run", give_up)
    found = rhcore.recurrence("abs(x)*exp(-x^2)", 1100)
    assert (
        found.methods == (("stieltjes", 0, 1100),) and error_against(found, lambda k: (0 * k, (k + k % 2) / 2)) < 2e-14
    )
    assert found.reason.endswith("not analytic at x = 0, and the multilevel procedure gives up, as it has been told to")
    with pytest.raises(rhcore.MethodError, match=r"method='multilevel' does not apply.*'auto'"):
        rhcore.gauss(KINK, 50, method="multilevel")


@pytest.mark.parametrize("call", [rhcore.recurrence, rhcore.gauss])
def test_a_hopeless_job_gives_its_reason_once(call):
    with pytest.raises(rhcore.MethodError, match=r"^\d+ rows would take .* month, and it is needed because method='s"):
        call(KINK, 2 * 10**8, method="stieltjes")


@pytest.mark.parametrize("seconds_per_squared_row", [1e-8, 3e-7])
def test_a_forecast_follows_the_job(monkeypatch, seconds_per_squared_row):
    """On a clock that the job itself moves on."""
    clock, n = [0.0], 10**6
    monkeypatch.setattr(forecast.time, "perf_counter", lambda: clock[0])

    def job(size):
        clock[0] += 0.5 + seconds_per_squared_row * size**2

    with pytest.warns(rhcore.RHCoreWarning, match="because of this") as seen:
        forecast.with_forecast(job, n, "of this")
    minutes = float(re.search(r"roughly (\d+) min", str(seen[0].message))[1])
    assert 1 <= 60 * minutes / (seconds_per_squared_row * n**2) < 3


@pytest.mark.parametrize("n", [400, 401])
def test_symmetric_nodes_take_weights_that_are_not(n):
    """The free nodes of this Radau rule are those of the even weight 1 - x^2."""
    rule = rhcore.radau(Weight("1 - x", support=(-1, 1)), n)
    assert rule.method == "series" and np.array_equal(rule.nodes[1:], -rule.nodes[:0:-1])
    k = np.arange(12)
    truth = np.where(k % 2, -2 / (k + 2), 2 / (k + 1))
    np.testing.assert_allclose(rule.nodes ** k[:, None] @ rule.weights, truth, rtol=1e-14, atol=0)


def test_fast_waves_are_not_left_to_hours_of_collocation(monkeypatch):
    monkeypatch.setattr("rhcore._arguments.memory_limit", lambda: 2e9)
    with pytest.raises(rhcore.SizeError, match="fewer rows"):
        rhcore.recurrence("exp(-x^2 - sin(5*x))", 3 * 10**6)
