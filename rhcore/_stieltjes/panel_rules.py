"""The Gauss-Jacobi rules on (0, 1) from which panels are built."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rhcore._kernels import polynomials
from rhcore._kernels.golub_welsch import Eigensolver, polish_power_rule
from rhcore._numeric import Array

_PROBE = 2.0**-48


@dataclass(frozen=True, eq=False, repr=False)
class PanelRule:
    """A rule for t^p on (0, 1).

    `samples` are its nodes followed by two probes next to the ends. `tail` takes f sqrt(weights) at the nodes to the
    last two orthonormal coefficients of f. `roughness` takes f at the samples to those and to its misfit at the probes.
    """

    samples: Array
    weights: Array
    tail: Array
    roughness: Array


@lru_cache(maxsize=32)
def panel_rule(m: int, p: float) -> PanelRule:
    # In y = sqrt(t) the matrix has a zero diagonal, and the nodes near 0 keep their relative accuracy.
    k, half = np.arange(2.0 * m), np.arange(2 * m) // 2
    squares = np.where(k % 2, half + p + 1, half) ** 2 / ((k + p) * (k + p + 1))
    squares[0] = 0
    y = np.empty(m)
    Eigensolver(0 * k, squares).nodes(m, y)
    t, unit_weights = polish_power_rule(y, p)
    if p == 0:
        t[m // 2 :], unit_weights[m // 2 :] = 1 - t[m // 2 - 1 :: -1], unit_weights[m // 2 - 1 :: -1]
    unit_weights /= unit_weights.sum()
    # A singular factor cannot be divided out accurately next to its own end, so there the first node stands in.
    samples = np.append(t, [t[0] if p else _PROBE, 1 - _PROBE])
    a, b = squares[::2] + squares[1::2], np.append(1, squares[1:-1:2] * squares[2::2])
    values = np.empty((m + 2, m))
    polynomials.table(a, np.sqrt(b), samples, np.ones(m + 2), np.zeros(m + 2), values)
    analysis = values[:m] * unit_weights[:, None]
    roughness = np.zeros((m + 2, 4))
    roughness[:m] = np.hstack([analysis[:, -2:], analysis @ values[m:].T / (1 + abs(values[m:]).max(axis=1))])
    roughness[m:, 2:] = -np.diag(1 / (1 + abs(values[m:]).max(axis=1)))
    return PanelRule(samples, unit_weights / (p + 1), values[:m, -2:] * np.sqrt(unit_weights)[:, None], roughness)
