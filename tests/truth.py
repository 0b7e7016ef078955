"""Independent values and error measures that the tests share."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy
from scipy.linalg import eigh_tridiagonal

ROOT = Path(__file__).parent.parent
DATA = json.loads((ROOT / "tests" / "data" / "truth.json").read_text())
ROWS = {formula: np.array(rows, float).T for formula, rows in DATA["rows"].items()}
DEGENERATE = "40*(x^2/5 - 4*x^3/15 + x^4/20 + 8*x/5)"
HALF_LINE = (0, np.inf)
NEEDS_EXACT_BINOMIALS = pytest.mark.skipif(
    scipy.__version__.startswith("1.10."), reason="this SciPy's binomial masses are inexact for very many trials"
)


def row_error(a, b, true_a, true_b):
    true_a, true_b = np.asarray(true_a, float), np.asarray(true_b, float)
    return np.max([abs(b / true_b - 1), abs(a - true_a) / (abs(true_a) + np.sqrt(true_b))])


def error_against(found, closed_form):
    """Of the rows after the first, against closed_form(k) = (a_k, b_k)."""
    k = np.arange(found.start, found.start + len(found.a), dtype=float)
    return row_error(found.a[k > 0], found.b[k > 0], *closed_form(k[k > 0]))


def hermite(k):
    return 0 * k, k / 2


def laguerre(p):
    return lambda k: (2 * k + p + 1, k * (k + p))


def jacobi(p, q, lo=-1, hi=1):
    def rows(k):
        s, half = 2 * k + p + q, (hi - lo) / 2
        b = 4 * k * (k + p) * (k + q) * (k + p + q) / (s * s * (s * s - 1))
        return lo + half * (1 + (p * p - q * q) / (s * (s + 2))), half**2 * b

    return rows


def string_residual(a, b, dQ, k, reach):
    """Of Q'(J)[k, k] = 0 and sqrt(b_k) Q'(J)[k, k - 1] = k, from the rows within `reach` of k."""
    x, v = eigh_tridiagonal(a[k - reach : k + reach], np.sqrt(b[k - reach + 1 : k + reach]))
    row = dQ(x) * v[reach] * np.sqrt(b[k]) / k
    return max(abs(row @ v[reach]), abs(row @ v[reach - 1] - 1))


def moment_error(rule, moments):
    """Relative to the sum of the terms' sizes, so that a moment may vanish."""
    x, w = rule
    return max(abs(w @ x**k - float(m)) / (w @ abs(x) ** k) for k, m in enumerate(moments))


def run(*command, check=True, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done


def python(*arguments, **options):
    """Isolated from the working folder, so that it imports the installed package."""
    return run(sys.executable, "-I", *arguments, **options)
