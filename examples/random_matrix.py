"""Eigenvalue densities of exp(-N tr V) as one interval splits in two: python examples/random_matrix.py [FILE]"""

import sys

import numpy as np
from matplotlib.figure import Figure

import rhcore

N = 60


def main() -> None:
    figure, x = Figure(figsize=(11, 3.2), layout="constrained"), np.linspace(-3, 3, 1201)
    for axes, c in zip(figure.subplots(1, 3, sharey=True), (0.5, 1.0, 1.5), strict=True):
        weight = rhcore.Weight.varying(f"x^4/4 - {c}*x^2", N)
        axes.plot(x, rhcore.Basis(weight, N).kernel(x) / N, label=f"N = {N}")
        try:
            axes.plot(x, rhcore.equilibrium_measure(weight, N).density(x), "k--", linewidth=1, label="equilibrium")
            shape = "one interval"
        except rhcore.MethodError:
            shape = "two intervals"
        print(f"c = {c}: {shape}")
        axes.set(xlabel="$x$", title=f"$V = x^4/4 - {c}\\,x^2$: {shape}")
    figure.axes[0].set_ylabel("eigenvalue density")
    figure.axes[0].legend(loc="lower center")
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "random_matrix.png")


if __name__ == "__main__":
    main()
