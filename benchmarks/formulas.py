"""What the notation of a formula costs, and what a special function does."""

import numpy as np
from measure import best_times, duration, moment_error, row, table
from scipy import special

import rhcore


def notations() -> None:
    table("Reading a formula", "Formula", "`Weight`")
    for text in "exp(-x^2/2)", "lambda x: np.exp(-x**2/2)", r"\exp\left(-\frac{x^2}{2}\right)":
        row(f"`{text}`", duration(best_times(lambda text=text: rhcore.Weight(text))[0]))


def special_functions() -> None:
    table("Special functions on (0, ∞)", "Weight", "n", "`gauss`", "Error of moments")
    for text, mass, second_moment in [
        ("K_0(x)", np.pi / 2, np.pi / 2),
        ("Ai(x)", 1 / 3, 2 / 3 ** (5 / 3) / special.gamma(5 / 3)),
        ("E_1(x)", 1.0, 2 / 3),
    ]:
        for n in 20, 2000:
            rule = lambda text=text, n=n: rhcore.gauss(rhcore.Weight(text, support=(0, np.inf)), n)  # noqa: E731
            row(f"`{text}`", n, duration(best_times(rule)[0]), moment_error(rule(), mass, second_moment))
