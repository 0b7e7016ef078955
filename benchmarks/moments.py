"""Rules from moments: a batch of cells, and single measures at high degree."""

from fractions import Fraction

import numpy as np
from measure import best_times, compared, duration, row, table

import rhcore

CELLS = 10**5


def _by_cholesky(m: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The same rules from NumPy's stacked routines, with no estimate and no check."""
    places = np.add.outer(np.arange(n), np.arange(n))
    inverse = np.linalg.inv(np.linalg.cholesky(m[:, places]))
    nodes, vectors = np.linalg.eigh(inverse @ m[:, places + 1] @ inverse.transpose(0, 2, 1))
    return nodes, m[:, :1] * vectors[:, 0] ** 2


def batches_of_moments() -> None:
    table(f"{CELLS} cells of lognormal moments", "n", "`gauss`", "NumPy's Cholesky and `eigh`", "Ratio", "`.error`")
    for n in 2, 3, 4, 6:
        k = np.arange(2 * n)
        m = np.linspace(0.5, 2, CELLS)[:, None] ** k * np.exp(k * k / 8)

        def ours(m: np.ndarray = m, n: int = n) -> rhcore.Rule:
            return rhcore.gauss(rhcore.Weight.from_moments(m), n)

        row(n, *compared(*best_times(ours, lambda m=m, n=n: _by_cholesky(m, n))), float(ours().error.max()))


def rows_from_moments() -> None:
    table("Rows of the uniform weight from its moments", "Moments", "n", "`recurrence`", "Error")
    for basis, sizes in ("power", (10, 40, 160)), ("chebyshev", (100, 1000, 3000)):
        for n in sizes:
            if basis == "power":
                label, m = "Power, exact", np.array([Fraction(1, k + 1) for k in range(2 * n)])
            else:
                label, m = "Chebyshev, doubles", np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(2 * n)])

            def ours(m: np.ndarray = m, n: int = n, basis: str = basis) -> rhcore.Recurrence:
                return rhcore.recurrence(rhcore.Weight.from_moments(m, basis=basis, support=(0, 1)), n)

            k = np.arange(1.0, n)
            row(label, n, duration(best_times(ours)[0]), float(abs(ours().b[1:] * (16 - 4 / k**2) - 1).max()))
