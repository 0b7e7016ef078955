"""The experiments of Trogdon and Olver (arXiv:1311.5838): python examples/paper.py [FOLDER] [--quick]"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rhcore
from rhcore import plot

FLOOR = 1e-17  # an exact result is drawn here on a logarithmic axis
INTEGRALS = [
    ("x^8", r"$\cos^2(150x)/(25x^2+1)$", lambda x: np.cos(150 * x) ** 2 / (25 * x**2 + 1), 700),
    ("x^2 + sin(x)", r"$\sin^2(10x)$", lambda x: np.sin(10 * x) ** 2, 300),
    ("cosh(x)", r"$0.1(x^{10}+x^9)\sin^2(10x)$", lambda x: 0.1 * (x**10 + x**9) * np.sin(10 * x) ** 2, 300),
]
DEGENERATE = "x^2/5 - 4*x^3/15 + x^4/20 + 8*x/5"


def hermite_error(stride: int) -> Figure:
    """Each row is a solve of its own."""
    weight, degrees = rhcore.Weight(Q="x^2"), np.arange(1, 701, stride)
    b = np.array([rhcore.recurrence_row(weight, k, method="collocation")[1] for k in degrees])
    errors = abs(b / (degrees / 2) - 1)
    print(f"Hermite: largest error {errors.max():.1e}")
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.semilogy(degrees, np.maximum(errors, FLOOR), ".", markersize=3)
    axes.set(xlabel="$n$", ylabel="relative error of $b_n$", ylim=(FLOOR / 2, 1e-13))
    axes.set_title("Hermite coefficients by collocation (exact ones at $10^{-17}$)")
    return figure


def integrals(stride: int) -> Figure:
    """Against the trapezoidal rule on a fine grid."""
    figure, grid = Figure(figsize=(11, 3.5), layout="constrained"), np.arange(-(2**17), 2**17) / 2**14
    for axes, (Q, label, f, largest) in zip(figure.subplots(1, 3, sharey=True), INTEGRALS, strict=True):
        weight, sizes = rhcore.Weight(Q=Q), np.arange(largest, 0, -4 * stride)
        truth = np.sum(f(grid) * weight(grid)) / 2**14
        errors = np.array([abs(rhcore.gauss(weight, n).integrate(f) / truth - 1) for n in sizes])
        print(f"Q = {Q}: error {errors[0]:.1e} with {largest} nodes")
        axes.semilogy(sizes, np.maximum(errors, FLOOR), ".")
        axes.set(xlabel="nodes", title=f"Q = {Q}\nf = {label}")
    figure.axes[0].set_ylabel("relative error")
    return figure


def truncated_contours() -> Figure:
    figure = Figure(figsize=(7.5, 9), layout="constrained")
    for axes, n in zip(figure.subplots(3), (20, 24, 30), strict=True):
        plot.contours(rhcore.Weight(Q="x^8"), n, axes)
    return figure


def degenerate_edge() -> Figure:
    weight, figure = rhcore.Weight.varying(DEGENERATE, 100), Figure(figsize=(7.5, 6.5), layout="constrained")
    top, bottom = figure.subplots(2)
    plot.density(rhcore.equilibrium_measure(weight, 100), top)
    plot.contours(weight, 100, bottom)
    figure.suptitle("A density that vanishes like $(2-x)^{5/2}$ at its right end")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("paper-figures"))
    parser.add_argument("--quick", action="store_true", help="take one degree in ten")
    arguments = parser.parse_args()
    stride = 10 if arguments.quick else 1
    arguments.folder.mkdir(exist_ok=True)
    hermite_error(stride).savefig(arguments.folder / "hermite.png")
    integrals(stride).savefig(arguments.folder / "integrals.png")
    truncated_contours().savefig(arguments.folder / "contours.png")
    degenerate_edge().savefig(arguments.folder / "degenerate.png")


if __name__ == "__main__":
    main()
