"""Moments in a file keep their digits, and what those leave open is in the error."""

import json
import math
from decimal import Context

import numpy as np
import pytest
from scipy.special import roots_laguerre, roots_legendre

from rhcore._cli.main import main


@pytest.fixture
def command(tmp_path, capsys):
    def run(moments, flags, between="\n"):
        (tmp_path / "m").write_text(between.join(map(str, moments)) + "\n")
        main([*flags.split(), "--moments", str(tmp_path / "m"), "--format", "json"])
        out, err = capsys.readouterr()
        return json.loads(out) if out else None, err

    return run


def uniform(count, digits):
    return [Context(digits).divide(1, k) for k in range(1, count + 1)]


def true_error(result):
    """Against the uniform weight on (0, 1)."""
    x, w = roots_legendre(len(result["nodes"]))
    return max(abs(result["nodes"] - (x + 1) / 2).max(), abs(result["weights"] / (w / 2) - 1).max())


def test_exact_moments(command):
    result, err = command([f"1/{k}" for k in range(1, 41)], "gauss 20")
    assert true_error(result) < 2e-13 and result["error"] < 1e-13 and err == ""
    result, err = command(["# k!", *map(math.factorial, range(30))], "gauss 15")
    assert result["nodes"] == pytest.approx(roots_laguerre(15)[0], rel=1e-13, abs=0) and err == ""
    result, err = command([2, 0, 0, 0], "recurrence 2 --basis legendre --support [0,2]", between=", ")
    assert result["a"] + result["b"] == pytest.approx([1, 1, 2, 1 / 3], rel=1e-15, abs=0) and err == ""


@pytest.mark.parametrize("form", ["{!r}", "{:.17g}", "{:.18e}", "{:.25f}"])
def test_doubles_are_rounded(command, form):
    moments = [form.format(1 / k) for k in range(1, 41)]
    result, err = command(moments, "gauss 4")
    assert true_error(result) <= result["error"] < 1e-9 and err == ""
    assert command(moments, "gauss 10")[0] is None


@pytest.mark.parametrize(
    ("digits", "n"), [(4, 2), (6, 3), (10, 2), (10, 5), (15, 4), (15, 8), (16, 4), (30, 18), (60, 20)]
)
def test_other_decimals_may_be_rounded(command, digits, n):
    result, err = command(uniform(2 * n, digits), f"gauss {n}")
    assert true_error(result) <= max(result["error"], 2e-13) and result["error"] < 10.0 ** max(2 * n - digits, -13)
    assert ("if these moments were rounded" in err) == (result["error"] > 1e-9)


def test_short_decimals(command):
    moments = ["1", "0", "0,5", "0", "0,75", "0"]
    exact, err = command(moments, "gauss 3 --exact")
    assert exact["nodes"] == pytest.approx(np.sqrt(1.5) * np.arange(-1, 2), rel=1e-15, abs=1e-16) and err == ""
    doubtful, err = command(moments, "gauss 3")
    assert doubtful["nodes"] == exact["nodes"] and exact["error"] < 1e-14 < doubtful["error"] and "--exact" in err
    assert command(moments, "gauss 3 --tol 1e-9")[0] is None


def test_refusals_name_the_line(command):
    result, err = command(["# of no measure", "m", 1, 2, 3, 4], "gauss 2")
    assert result is None and "line 5: no positive measure" in err
    assert "line 2: '1e999999999' has more than" in command([1, "1e999999999"], "gauss 1")[1]
