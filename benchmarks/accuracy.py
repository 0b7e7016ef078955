"""The errors of the double-precision paths, against the same weights with `digits=`; and what those digits cost."""

import warnings
from fractions import Fraction
from functools import partial

import numpy as np
from measure import best_times, compared, row, table
from scipy import stats

import rhcore
from rhcore import Weight

SIZES, TRUE_DIGITS = (20, 200, 1500), 20
HALF_LINE, INTERVAL, UNIT = (0, np.inf), (-1, 1), (0, 1)


def _weights() -> list[tuple[str, Weight, Weight | None]]:
    """Each kind, a weight, and the same weight in a form that `digits=` takes, if it needs one."""
    formulas = [
        ("Analytic on the line", "exp(-x^4 - x)", (-np.inf, np.inf)),
        ("A half line", "x^2*exp(-x^2)", HALF_LINE),
        ("Powers at the ends", "exp(x)*(1 - x)^0.25/sqrt(1 + x)", INTERVAL),
        ("A logarithm", "log(1/x)", UNIT),
        ("A jump", "1 + 3*heaviside(x - 0.25)", INTERVAL),
        ("A gap", "heaviside((x + 0.5)*(x - 0.125))", INTERVAL),
        ("Slow tails", "exp(-abs(x) + x/2)", (-np.inf, np.inf)),
        ("A special function", "expint(1, x)", HALF_LINE),
    ]
    points = np.random.default_rng(0).uniform(size=(2, 3000))
    moments = [Fraction(1, k * k) for k in range(1, 401)]
    return [
        *((f"{kind}: `{w}`", Weight(w, support=support), None) for kind, w, support in formulas),
        ("A function: `Q=np.cosh`", Weight(Q=np.cosh), Weight(Q="cosh(x)")),
        ("`stats.gamma(2.5)`", Weight(stats.gamma(2.5)), Weight("x^1.5*exp(-x)/gamma(2.5)", support=HALF_LINE)),
        ("A table", Weight.from_table([0, 0.25, 1], [1, 2, 0.5]), Weight("min(1 + 4*x, 2.5 - 2*x)", support=UNIT)),
        ("3000 random points", Weight.from_points(*points), None),
        ("Exact moments", Weight.from_moments(moments), None),
    ]


def _largest(errors: np.ndarray) -> float:
    return float(abs(errors).max())


def accuracy() -> None:
    import mpmath

    header = "Weight", "n", "Rule by", "Rows", "Nodes", "Weights, median", "Weights, worst", "`Rule.error`"
    table("Measured errors in doubles", *header)
    for name, weight, exact in _weights():
        for n in SIZES[:2] if name in ("3000 random points", "Exact moments") else SIZES:  # these have one path
            with warnings.catch_warnings(), mpmath.workdps(2 * TRUE_DIGITS):
                warnings.simplefilter("ignore", rhcore.RHCoreWarning)
                true_rows, true = (f(exact or weight, n, digits=TRUE_DIGITS) for f in (rhcore.recurrence, rhcore.gauss))
                (a, b), rule = rhcore.recurrence(weight, n), rhcore.gauss(weight, n)
                sizes = abs(a) + np.sqrt(np.append(b[1], b[1:]))
                of_rows = max(_largest(b / true_rows.b - 1), _largest((a - true_rows.a) / sizes))
                of_nodes = _largest(rule.nodes - true.nodes) / _largest(rule.nodes)
                column = "weights" if rule.scaled_weights is None else "scaled_weights"
                ours, theirs = getattr(rule, column), getattr(true, column)
                kept = (ours > np.finfo(float).tiny) & (ours < np.inf)
                of_weights = abs(ours[kept] / theirs[kept] - 1).astype(float)
            weights = float(np.median(of_weights)), _largest(of_weights)
            row(name if n == SIZES[0] else "", n, rule.method, of_rows, of_nodes, *weights, float(rule.error))


def digits() -> None:
    import mpmath

    def hermite(digits: int) -> None:
        with mpmath.workdps(digits):
            mpmath.gauss_quadrature(100, "hermite")

    table("Many digits", "Nodes of `exp(-x^4 - x)`", "Digits", "`gauss`", "mpmath's 100 Hermite nodes", "Ratio")
    for n, count in (100, 50), (100, 300), (100, 1000), (1000, 50):
        ours = partial(rhcore.gauss, "exp(-x^4 - x)", n, digits=count)
        row(n, count, *compared(*best_times(ours, partial(hermite, count))))
