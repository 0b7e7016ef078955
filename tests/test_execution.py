"""Vector levels, threads, forks and interruption."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from truth import ROOT, python

import rhcore
from rhcore import Weight
from rhcore._kernels import vector_level

SKIP_THE_SLOW = "not whole_recurrence and not singularities and not thousand and not both_methods and not hard_case"
LEVELS = ["baseline", "avx2", "avx512"]


@pytest.mark.parametrize("level", LEVELS[: LEVELS.index(vector_level())])
def test_the_lower_vector_levels(level):
    environment = {**os.environ, "RHCORE_SIMD": level}
    assert python("-c", "import rhcore._kernels as k; print(k.vector_level())", env=environment).stdout.strip() == level
    files = [
        ROOT / "tests" / f"test_{name}.py"
        for name in ("kernels", "gauss", "solvers", "recurrence", "polynomials", "multilevel", "given_rows")
    ]
    assert (
        " passed"
        in python("-m", "pytest", "-qx", "-p", "no:cacheprovider", "-k", SKIP_THE_SLOW, *files, env=environment).stdout
    )


def test_an_unknown_level_is_refused():
    assert "not a level" in python("-c", "import rhcore", env={**os.environ, "RHCORE_SIMD": "mmx"}, check=False).stderr


@pytest.mark.parametrize(
    ("call", "Q", "n", "method"),
    [(rhcore.gauss, "x^4 + x", 300_000, "auto"), (rhcore.gauss, "abs(x)^3", 1600, "auto"),
     (rhcore.recurrence, "x^2 + sin(x)", 30_000, "auto"), (rhcore.recurrence, "x^4", 600_000, "auto"),
     (rhcore.recurrence, "abs(x - 1) + x^2", 9000, "multilevel"), (rhcore.gauss, "x^4-50*x^2+x", 2500, "multilevel")],
)  # fmt: skip
def test_the_same_bits_for_any_workers(call, Q, n, method):
    one, many = (np.array(list(call(Weight(Q=Q), n, method=method, workers=workers))) for workers in (1, 5))
    assert np.array_equal(one, many)


def test_threads_may_share_a_weight():
    weight, sizes = Weight("exp(-x^2 + x)"), [5, 100, 3000, 200_000] * 4
    with ThreadPoolExecutor(8) as pool:
        masses = list(pool.map(lambda n: rhcore.gauss(weight, n).weights.sum(), sizes))
    assert masses == pytest.approx([np.sqrt(np.pi) * np.exp(0.25)] * 16, rel=1e-14, abs=0)


def test_after_a_fork():
    script = """
import multiprocessing, rhcore
def mass(n): return float(rhcore.gauss("exp(-x^2)", n).weights.sum()) ** 2
mass(400_000)
with multiprocessing.get_context("fork").Pool(2) as pool: print(*pool.map(mass, [10, 400_000]))
"""
    assert np.array(python("-c", script).stdout.split(), float) == pytest.approx(np.pi, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "job",
    [
        "recurrence('exp(-abs(x))', 80_000, method='stieltjes')",
        "recurrence('exp(-abs(x) + x/2)', 10**6)",
        "golub_welsch([1] * 150_000, range(150_000, 0, -1))",
        "golub_welsch([1] * 3_000_000, range(1, 3_000_001))",
        "recurrence('exp(-x^2-sin(x))', 4 * 10**7)",
        "gauss('exp(-x^4-x)', 2000, digits=50)",
    ],
)
def test_ctrl_c_stops_a_long_job(job):
    script = f"import rhcore, signal; signal.signal(2, signal.default_int_handler); print(flush=True); rhcore.{job}"
    with subprocess.Popen(
        [sys.executable, "-I", "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(1.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=10)[1]  # each job would take far longer
        finally:
            child.kill()
