"""Eigenvalue densities of exp(-N tr V) as one interval splits in two: python examples/random_matrix.py [FILE]"""

import sys

import numpy as np
from matplotlib.figure import Figure

import rhcore

N = 60
SHAPES = {1: "one interval", 2: "two intervals"}


def main() -> None:
    figure, x = Figure(figsize=(11, 3.2), layout="constrained"), np.linspace(-3, 3, 1201)
    for axes, c in zip(figure.subplots(1, 3, sharey=True), (0.5, 1.0, 1.5), strict=True):
        weight = rhcore.Weight.varying(f"x^4/4 - {c}*x^2", N)
        axes.plot(x, rhcore.Basis(weight, N).kernel(x) / N, label=f"N = {N}")
        measure = rhcore.equilibrium_measure(weight, N)
        axes.plot(x, measure.density(x), "k--", linewidth=1, label="equilibrium")
        shape = SHAPES[len(measure.intervals)]
        print(f"c = {c}:", " and ".join(f"({low:.6f}, {high:.6f})" for low, high in measure.intervals) + ",", shape)
        axes.set(xlabel="$x$", title=f"$V = x^4/4 - {c}\\,x^2$: {shape}")
    figure.axes[0].set_ylabel("eigenvalue density")
    figure.axes[0].legend(loc="lower center")
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "random_matrix.png")


if __name__ == "__main__":
    main()
