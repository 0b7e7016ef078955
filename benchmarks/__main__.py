"""Prints every published figure beside its peer: python benchmarks [SECTION...] [--plot FILE]"""

import argparse
import platform
import shlex
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from accuracy import accuracy, digits
from algebra import integrals, weights_from_weights
from files import reading
from formulas import notations, special_functions
from measure import best_times, compared, duration, fresh, moment_error, peak_megabytes, python_output, row, table
from moments import batches_of_moments, rows_from_moments
from scipy import special, stats
from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal

import rhcore
from rhcore._kernels import vector_level

MILLION = 10**6
ROOT_PI = np.sqrt(np.pi)
HALF_LINE = {"support": (0, np.inf)}
INTERVAL = {"support": (-1, 1)}
JUMP = "1 + 3*heaviside(x - 0.3)"


def against_hermite(picture: str | None) -> None:
    header = "n", "`gauss`, Q = x⁴ + x", "`roots_hermite`", "Ratio", "Error", "SciPy's error"
    table("Gauss rules against n", *header, "`gauss`, a jump", "Error")
    sizes, times, errors = [20, 100, 1000, 10**4, 10**5, MILLION], [], []
    for n in sizes:
        rough = lambda n=n: rhcore.gauss(rhcore.Weight(JUMP, **INTERVAL), n)  # noqa: E731
        times.append(
            best_times(lambda n=n: rhcore.gauss(fresh("x^4 + x"), n), partial(special.roots_hermite, n), rough)
        )
        rules = rhcore.gauss("exp(-x^2)", n), special.roots_hermite(n)
        errors.append(
            [*(moment_error(rule, ROOT_PI, ROOT_PI / 2) for rule in rules), moment_error(rough(), 4.1, 4.919 / 3)]
        )
        row(n, *compared(*times[-1][:2]), *errors[-1][:2], duration(times[-1][2]), errors[-1][2])
    row(10 * MILLION, duration(best_times(lambda: rhcore.gauss(fresh("x^4 + x"), 10 * MILLION))[0]), *[""] * 6)
    if picture:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 3.2), layout="constrained")
        curves = ["rhcore, analytic weight", "scipy roots_hermite", "rhcore, weight with a jump"]
        for axes, label, values in zip(
            figure.subplots(1, 2), ("seconds", "error of moments"), (times, errors), strict=True
        ):
            axes.loglog(sizes, np.maximum(values, 1e-16), "o-", label=curves)
            axes.set(xlabel="nodes", ylabel=label)
        figure.axes[0].legend()
        figure.savefig(picture, dpi=90)


def small() -> None:
    table("Small rules", "Weight", "n", "Peer", "`gauss`", "Peer's time", "Ratio")
    unit, knots = {"support": (0, 1)}, np.linspace(0, 1, 2000)
    peers = {"`roots_hermite`": special.roots_hermite, "`roots_jacobi`": lambda n: special.roots_jacobi(n, 0.3, 0.5)}
    hermite, jacobi = peers
    rys = partial(rhcore.Weight, "exp(-t*x)/sqrt(x)", **unit)
    for name, make, n, peer in (
        ("Q = x⁴ + x, as a function", lambda: rhcore.Weight(Q=lambda x: x**4 + x), 20, hermite),
        ("`exp(-3*x)/sqrt(x)` on (0, 1)", lambda: rhcore.Weight("exp(-3*x)/sqrt(x)", **unit), 6, jacobi),
        ("The same", lambda: rhcore.Weight("exp(-3*x)/sqrt(x)", **unit), 100, jacobi),
        ("`x^2*exp(-x^2)` on (0, inf)", lambda: rhcore.Weight("x^2*exp(-x^2)", **HALF_LINE), 20, jacobi),
        ("`log(3/x)` on (0, 1)", lambda: rhcore.Weight("log(3/x)", **unit), 20, jacobi),
        ("`stats.gamma(2.5)`, with its freezing", lambda: stats.gamma(2.5), 20, jacobi),
        ("A table of 2000 rows", lambda: rhcore.Weight.from_table(knots, 2 + np.sin(40 * knots)), 20, jacobi),
    ):
        times = best_times(lambda make=make, n=n: rhcore.gauss(make(), n), partial(peers[peer], n))
        row(name, n, peer, *compared(*times))
    t = np.geomspace(1e-3, 300, 10**4)
    calls = lambda: rhcore.gauss(rys(parameters={"t": t}), 6), lambda: [peers[jacobi](6) for _ in range(100)]
    batch, hundred = best_times(*calls)  # the peer runs in a loop too, so that its caches are warm
    row("Each of a batch of 10⁴, `exp(-t*x)/sqrt(x)`", 6, jacobi, *compared(batch / len(t), hundred / 100))


def million() -> None:
    (peer,) = best_times(partial(special.roots_hermite, MILLION))
    table(
        f"A million, beside {duration(peer)} for `roots_hermite`",
        "Q",
        "`gauss`",
        "Ratio",
        "`recurrence`",
        "Ratio",
        "Error",
    )
    cases = [
        ("x^4/4 + x^3 - 2*x", {}),
        ("cosh(x)", {}),
        ("x^2 + sin(x)", {}),
        ("x^2 - 2*log(x)", HALF_LINE),
        ("7*x^4 - 3*x", INTERVAL),
    ]
    for Q, options in cases:
        times = best_times(
            *(lambda f=f, Q=Q, o=options: f(fresh(Q, **o), MILLION) for f in (rhcore.gauss, rhcore.recurrence))
        )
        weight = rhcore.Weight(Q=Q, **options)
        a, b = rhcore.recurrence(weight, 2)
        error = moment_error(rhcore.gauss(weight, MILLION), b[0], b[0] * (b[1] + a[0] ** 2))
        name = f"`{Q}`" + (f" on {options['support']}" if options else "")
        row(name, *(cell for t in times for cell in compared(t, peer)[::2]), error)


def rough() -> None:
    n, knots = 10**5, np.linspace(-1, 1, 1001)
    table("Rough weights, 10⁵ rows or nodes", "Weight", "`recurrence`", "Ratio", "`gauss`", "Ratio", "`roots_hermite`")
    formulas = [
        (JUMP, INTERVAL),
        ("log(1/x)", {"support": (0, 1)}),
        ("exp(x)*heaviside((x + 0.5)*(x - 0.1))", INTERVAL),
        ("exp(-abs(x) + x/2)", {}),
    ]
    weights = {f"`{w}`" + (f" on {o['support']}" if o else ""): partial(rhcore.Weight, w, **o) for w, o in formulas}
    weights["A table of 1001 rows"] = partial(rhcore.Weight.from_table, knots, 2 + np.sin(40 * knots))
    for name, make in weights.items():
        calls = (lambda f=f, make=make: f(make(), n) for f in (rhcore.recurrence, rhcore.gauss))
        *times, peer = best_times(*calls, partial(special.roots_hermite, n))
        row(name, *(cell for t in times for cell in compared(t, peer)[::2]), duration(peer))

    table("A million rough rows, against closed forms", "Weight", "`recurrence`", "Error", "Its estimate")
    k = np.arange(1.0, MILLION)
    for w, options, b in (
        ("sqrt(abs(x - 0.5))", {"support": (-0.5, 1.5)}, (k + 0.5 * (k % 2)) ** 2 / ((2 * k + 0.5) ** 2 - 1)),
        ("1/cosh(pi*(x - 1)/2)", {}, k * k),
    ):
        began = time.perf_counter()
        rows = rhcore.recurrence(rhcore.Weight(w, **options), MILLION)
        row(f"`{w}`", duration(time.perf_counter() - began), float(abs(rows.b[1:] / b - 1).max()), rows.error)

    table("Given rows, and discrete measures", "Job", "Peer", "rhcore", "Peer's time", "Ratio")
    k, hermite = np.arange(n, dtype=float), partial(special.roots_hermite, n)
    basis, samples = rhcore.Basis("exp(-x^4 - x)", n), np.random.default_rng(0).normal(size=10 * MILLION)
    for job, ours, name, peer in (
        (
            "`golub_welsch`, 10⁵ rows",
            partial(rhcore.golub_welsch, 2 * k + 1, np.maximum(k * k, 1)),
            "`roots_hermite`",
            hermite,
        ),
        (
            "`Basis.coefficients`, n = 10⁵",
            partial(basis.coefficients, np.cos(k), kind="function"),
            "`roots_hermite`",
            hermite,
        ),
        (
            "`Basis.evaluate` at its 10⁵ nodes",
            partial(basis.evaluate, np.cos(k), basis.rule.nodes, kind="function"),
            "`roots_hermite`",
            hermite,
        ),
        (
            "100 nodes of 10⁷ samples",
            lambda: rhcore.gauss(rhcore.Weight.from_samples(samples), 100),
            "`np.sort`",
            partial(np.sort, samples),
        ),
    ):
        row(job, name, *compared(*best_times(ours, peer)))
    (seconds,) = best_times(lambda: rhcore.recurrence(stats.nbinom(0.9, 0.6), 3000))
    row("3000 rows of `nbinom(0.9, 0.6)`", "", duration(seconds), "", "")


def classical() -> None:
    table("Classical rules", "Peer", "n", "`gauss`", "Peer's time", "Ratio", "Error", "Peer's error")
    legendre, mass = ({"w": "1", **INTERVAL}, 2, 2 / 3), 2**2.5 * special.beta(1.5, 2)
    cases = [
        ("`roots_legendre`", 10**4, special.roots_legendre, *legendre),
        (
            "`roots_jacobi`",
            10**4,
            lambda n: special.roots_jacobi(n, 1, 0.5),
            {"w": "(1-x)*sqrt(1+x)", **INTERVAL},
            mass,
            mass * 5 / 21,
        ),
        *(
            ("`roots_genlaguerre`", n, lambda n: special.roots_genlaguerre(n, 1), {"w": "x*exp(-x)", **HALF_LINE}, 1, 6)
            for n in (300, 10**4)
        ),
    ]
    try:
        from ducc0.misc import GL_thetas, GL_weights

        cases.append(
            ("ducc0 (Legendre)", MILLION, lambda n: (np.cos(GL_thetas(n)), GL_weights(n, 1) / (2 * np.pi)), *legendre)
        )
    except ImportError:
        print("(ducc0 is not installed)", file=sys.stderr)
    for name, n, peer, weight, *moments in cases:
        calls = lambda n=n, w=weight: rhcore.gauss(rhcore.Weight(**w), n), partial(peer, n)
        with np.errstate(all="ignore"):
            row(name, n, *compared(*best_times(*calls)), *(moment_error(call(), *moments) for call in calls))


def plain_stieltjes(n: int) -> np.ndarray:
    """The Hermite b_k as a user would write them in NumPy, on a grid that is fine enough."""
    x = np.linspace(-1, 1, 3 * n + 200) * (np.sqrt(2 * n) + 6)
    p, before, b = np.exp(-x * x / 2) * np.sqrt(x[1] - x[0]), 0, np.empty(n)
    for k in range(n):
        b[k] = p @ p
        p /= np.sqrt(b[k])
        p, before = (x - (x * p) @ p) * p - np.sqrt(b[k]) * before, p
    return b


def components() -> None:
    table("The parts", "Job", "Peer", "rhcore", "Peer's time", "Ratio", "Error", "Peer's error")
    calls = lambda: rhcore.recurrence("exp(-x^2)", 2000, method="stieltjes").b, partial(plain_stieltjes, 2000)
    errors = (float(abs(call()[1:] / (np.arange(1, 2000) / 2) - 1).max()) for call in calls)
    row("Stieltjes, 2000 rows", "the same in NumPy", *compared(*best_times(*calls)), *errors)

    for n, peer, name in (
        (10**4, partial(eigvalsh_tridiagonal, lapack_driver="sterf"), "eigenvalues alone"),
        (2000, eigh_tridiagonal, "`eigh_tridiagonal`"),
    ):
        a, b = 2 * np.arange(n) + 1.0, np.maximum(np.arange(n) ** 2.0, 1)
        times, errors = best_times(partial(rhcore.golub_welsch, a, b), partial(peer, a, np.sqrt(b[1:]))), ["", ""]
        if peer is eigh_tridiagonal:  # the 100th Laguerre moment lives on weights near 1e-44
            x, vectors = peer(a, np.sqrt(b[1:]))
            errors = [
                float(abs(w @ (t / 40) ** 100 / (special.gamma(101) / 40.0**100) - 1))
                for t, w in (rhcore.golub_welsch(a, b), (x, vectors[0] ** 2))
            ]
        row(f"`golub_welsch`, {n} nodes", name, *compared(*times), *errors)

    matrix = np.random.default_rng(0).normal(size=(1000, 2000)).view(complex)
    times = best_times(
        lambda: rhcore.recurrence_row(fresh("x^4/4 + x^3 - 2*x"), 500, method="collocation"),
        partial(np.linalg.solve, matrix, matrix[0]),
    )
    row("One collocation row", "complex solve, order 1000", *compared(*times), "", "")

    basis, c, x = rhcore.Basis("exp(-x^2)", 101), np.ones(101), np.linspace(-3, 3, 10**5)
    row(
        "`Basis.evaluate`, degree 100, 10⁵ points",
        "`hermval`",
        *compared(*best_times(partial(basis.evaluate, c, x), partial(np.polynomial.hermite.hermval, x, c))),
        "",
        "",
    )
    times = best_times(
        *(
            lambda n=n: rhcore.polynomial(fresh("x^4"), n, x[::10] / 3 * n**0.25, kind="function")
            for n in (10**9, 10**4)
        )
    )
    row("`polynomial`, degree 10⁹, 10⁴ points", "itself at degree 10⁴", *compared(*times), "", "")
    times = best_times(
        lambda: rhcore.gauss(fresh("x^2"), 10**9, threshold=1e-30), lambda: rhcore.gauss(fresh("x^2"), MILLION)
    )
    row("`gauss`, 10⁹ nodes, `threshold=1e-30`", "all of 10⁶ nodes", *compared(*times), "", "")


def memory() -> None:
    table("Peak memory beyond the imports", "Call", "Peak resident, MB", "Arrays returned, MB")
    laguerre = "from scipy.linalg import eigh_tridiagonal; k = np.arange(1, 5001.0)"
    for call, setup, arrays in (
        ("rhcore.recurrence(rhcore.Weight(Q=np.cosh), 10**6)", "", 16),
        ("rhcore.recurrence('exp(-x^2 - sin(x))', 10**6)", "", 16),
        ("rhcore.gauss('exp(-x^4 - x)', 10**6)", "", 32),
        ("rhcore.gauss('exp(-x^4 - x)', 10**7)", "", 320),
        (f"rhcore.recurrence(rhcore.Weight({JUMP!r}, support=(-1, 1)), 10**6)", "", 16),
        ("rhcore.recurrence('exp(-abs(x) + x/2)', 10**6)", "", 16),
        ("roots_hermite(10**6)", "from scipy.special import roots_hermite", 16),
        ("rhcore.golub_welsch(2 * k, k * k)", laguerre, 0.12),
        ("eigh_tridiagonal(2 * k, k[1:])", laguerre, 200),
    ):
        row(f"`{call}`" + ", 5000 rows" * (setup == laguerre), f"{peak_megabytes(call, setup):.0f}", str(arrays))


def start_up() -> None:
    table("Start-up, and calls from C", "What", "Time", "From Python", "Ratio")
    script = "import time; t = time.perf_counter; a = t(); import numpy; b = t(); import rhcore; print(b - a, t() - b)"
    of_numpy, own = np.min([np.array(python_output(script).split(), float) for _ in range(7)], axis=0)
    row("`import numpy`", duration(of_numpy), "", "")
    row("`import rhcore` after that", duration(own), "", "")
    flags = subprocess.check_output([sys.executable, "-I", "-m", "rhcore", "config", "--cflags", "--libs"], text=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.check_call(
            ["cc", "-O2", Path(__file__).with_name("from_c.c"), *shlex.split(flags), "-o", f"{folder}/main"]
        )
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        with (
            subprocess.Popen(f"{folder}/main", **options) as from_c,
            subprocess.Popen([sys.executable, "-I", "-c", _TWIN_OF_THE_C_PROGRAM], **options) as from_python,
        ):
            row("First call from C, n = 20", duration(float(from_c.stdout.readline())), "", "")
            for n in (20, 1000, MILLION):
                times = [[_ask(program, n) for program in (from_c, from_python)] for _ in range(40)]
                row(f"Later calls from C, n = {n}", *compared(*np.min(times, axis=0)))


_TWIN_OF_THE_C_PROGRAM = """
import sys, time
for line in sys.stdin:
    import rhcore
    start = time.perf_counter()
    rhcore.gauss("exp(-x^4 - x)", int(line))
    print(time.perf_counter() - start, flush=True)
"""


def _ask(program: subprocess.Popen, n: int) -> float:
    """The best of three calls in a row, so that the caches are warm."""
    program.stdin.write(f"{n}\n" * 3)
    return min(float(program.stdout.readline()) for _ in range(3))


SECTIONS = {
    "rules": [against_hermite],
    "small": [small],
    "million": [million],
    "rough": [rough],
    "classical": [classical],
    "moments": [batches_of_moments, rows_from_moments],
    "algebra": [weights_from_weights],
    "integrals": [integrals],
    "formulas": [notations, special_functions],
    "files": [reading],
    "digits": [digits],
    "parts": [components],
    "memory": [memory],
    "start-up": [start_up],
    "accuracy": [accuracy],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; default: all but the last")
    parser.add_argument("--plot", metavar="FILE", help="draw time and error against n")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {version('scipy')}, {vector_level()}")
    for name in arguments.sections or [name for name in SECTIONS if name != "accuracy"]:  # which is slow
        for section in SECTIONS[name]:
            if section is against_hermite:
                section(arguments.plot)
            else:
                section()


main()
