"""The Christoffel function at one point, which is the weight of a node fixed there."""

from typing import Any

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import MethodError
from rhcore._numeric import EPS, EXTENDED, LOG_2, Array
from rhcore._polynomials.asymptotic import AsymptoticPolynomial
from rhcore._polynomials.sums import Family
from rhcore._polynomials.values import RECURRENCE_ALONE
from rhcore._recurrence.plan import refused
from rhcore._riemann_hilbert.series import series_at
from rhcore._weight.density import Density


def log_christoffel(a: Array, b: Array, x: float) -> tuple[Any, float]:
    """-log sum p_k(x)^2 over these rows for unit mass, and pi_{n-2}(x) / pi_{n-1}(x)."""
    gaps, ratio, square, total, power = x - a.astype(EXTENDED), EXTENDED(0), EXTENDED(1), EXTENDED(1), 0
    for k in range(1, len(a)):
        pivot = gaps[k - 1] - (b[k - 1] * ratio if k > 1 else 0)
        ratio = 1 / (pivot or EPS**2 * np.sqrt(EXTENDED(b[k])))
        square /= b[k] * ratio * ratio
        total += square
        if total > 2.0**256:
            square, total, power = square / 2.0**256, total / 2.0**256, power + 256
    return -np.log(total) - power * LOG_2, float(ratio)


def log_end_weight(density: Density, side: int, n: int, options: Options) -> tuple[Any, float]:
    """The log weight, and its error, of the end node of the n-node Radau rule: -log sum_{k<n} p_k(end)^2.

    At high degree that sum is p(end) q(end) times the ratio of their leading coefficients, where p and q have
    degree n - 1 and belong to w and to w times the distance from the end.
    """
    end = np.array([density.support[side]])
    if options.method == "series" or (options.method == "auto" and n > RECURRENCE_ALONE):
        try:
            solutions = (
                series_at(density, n - 1),
                series_at(density.times_distance([side]), n - 1),
                series_at(density, n),
            )
        except MethodError as error:
            if options.method == "series":
                raise refused("series", error) from None
        else:
            found = [AsymptoticPolynomial(solution).values(end)[0] for solution in solutions]
            logs = [EXTENDED(value.log_scale[0]) + np.log(abs(value.mantissa[0])) for value in found]
            total = logs[1] + (logs[0] + logs[2] + np.log(solutions[2].coefficients().b[0]) / 2) / 2
            return -total, EPS * (16 + abs(float(total))) + float(solutions[0].error[0])
    family = Family.of(density, n, options)
    return log_christoffel(family.a, family.root_b**2, end[0])[0] + family.log_mass, family.error * n
