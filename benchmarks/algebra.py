"""Integrals beside scipy.integrate.quad, and weights that are made from others."""

import math
import warnings
from functools import partial

import numpy as np
from measure import best_times, compared, duration, row, table
from scipy import integrate, special, stats

import rhcore
from rhcore import Weight

TOL, ROOT_PI = 1e-10, math.sqrt(math.pi)
LINE, HALF_LINE, UNIT = (-np.inf, np.inf), (0, np.inf), (0, 1)
GAUSSIAN = "exp(-x^2)", lambda x: math.exp(-x * x), LINE
LAGUERRE = "exp(-x)/sqrt(x)", lambda x: math.exp(-x) / math.sqrt(x), HALF_LINE
LOGARITHMIC = "-log(x)/sqrt(x)", lambda x: -math.log(x) / math.sqrt(x), UNIT
HEAVY = "1/(1+x^2)^2", lambda x: (1 + x * x) ** -2, LINE

# f takes the module whose functions it is to use, so that quad gets the quicker scalar ones.
INTEGRALS = [
    ("cos 3x", lambda m, x: m.cos(3 * x), GAUSSIAN, ROOT_PI * math.exp(-9 / 4)),
    ("cos x", lambda m, x: m.cos(x), LAGUERRE, ROOT_PI * ((1 - 1j) ** -0.5).real),
    ("x³", lambda m, x: x**3, LOGARITHMIC, 1 / 3.5**2),
    ("1/(x² + 0.01)", lambda m, x: 1 / (x * x + 0.01), GAUSSIAN, 10 * np.pi * special.erfcx(0.1)),
    ("abs(x - 0.3)", lambda m, x: abs(x - 0.3), GAUSSIAN, math.exp(-0.09) + 0.3 * ROOT_PI * math.erf(0.3)),
    ("x > 6", lambda m, x: 1.0 * (x > 6), GAUSSIAN, ROOT_PI / 2 * math.erfc(6)),
    ("x²", lambda m, x: x * x, HEAVY, np.pi / 2),
]


def integrals() -> None:
    header = "Values of f", "Calls of f", "`quad`'s calls", "Error", "`quad`'s error", "`integrate`", "`quad`", "Ratio"
    table(f"Integrals to {TOL:g}", "f", "Weight", *header, "With a `Weight` that has been used")
    for name, f, (formula, w, support), truth in INTEGRALS:
        ours = partial(rhcore.integrate, partial(f, np), formula, tol=TOL, support=support)
        product = lambda x, f=f, w=w: f(math, x) * w(x)  # noqa: E731
        theirs = partial(integrate.quad, product, *support, epsabs=0, epsrel=TOL, limit=500, full_output=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", integrate.IntegrationWarning)
            found, (value, _, details, *_) = ours(), theirs()
            errors = (float(abs(each / truth - 1)) for each in (found.value, value))
            counts = found.evaluations, found.calls, details["neval"]
            again = partial(rhcore.integrate, partial(f, np), Weight(formula, support=support), tol=TOL)
            *times, reused = best_times(ours, theirs, again)
            row(name, f"`{formula}`", *counts, *errors, *compared(*times), duration(reused))


def weights_from_weights() -> None:
    table("Weights from weights, with their construction", "Weight", "20 nodes", "2000 nodes", "Their method")
    counts, edges = np.histogram(np.random.default_rng(0).uniform(size=10**7), 10**5)
    for name, make in (
        ("A formula", lambda: Weight("exp(-x^4)")),
        ("Its multiple", lambda: 2 * Weight("exp(-x^4)")),
        ("Times a formula", lambda: Weight("exp(-x^4)") * "1 + x^2"),
        ("Times a function", lambda: Weight("exp(-x^4)") * np.cosh),
        ("Plus a box", lambda: Weight("exp(-x^4)") + stats.uniform()),
        ("Plus a point mass", lambda: Weight("exp(-x^4)") + Weight.from_points([0.5], [1])),
        ("A histogram of 10⁵ bins", lambda: Weight.from_histogram(counts, edges)),
    ):
        times = best_times(*(lambda n=n, make=make: rhcore.gauss(make(), n) for n in (20, 2000)))
        row(name, *map(duration, times), rhcore.gauss(make(), 2000).method)
