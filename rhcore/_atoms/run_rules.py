"""The small Gauss rule of each run of neighbouring points, from its Chebyshev moments."""

from dataclasses import dataclass

import numpy as np

from rhcore._kernels.atoms import MOMENTS
from rhcore._numeric import EXTENDED, Array

NODES = MOMENTS // 2
_LEAST_SQUARE = 1e-6  # a smaller b_k means that the points crowd at under NODES places, and is mostly rounding


@dataclass(frozen=True, eq=False, repr=False)
class RunRules:
    """Ascending nodes in (-1, 1) and weights that add up to 1, of shape (runs, NODES), in extended precision.

    `defect` is by how much a rule misses the moments, and infinite where there is no rule.
    """

    nodes: Array
    weights: Array
    defect: Array


def run_rules(moments: Array) -> RunRules:
    """From the mean of each T_k over each run, of shape (runs, MOMENTS).

    The step from moments to a rule may be ill conditioned. That does no harm, as only the rule's moments are used.
    """
    a, b = _modified_chebyshev(moments)
    exists = (abs(a) < 1).all(axis=1) & ((b > _LEAST_SQUARE) & (b <= 1)).all(axis=1)
    a[~exists], b[~exists] = 0, 1 / 4
    nodes, weights = _gauss_rules(a, b)
    values = [weights, weights * nodes]
    for _ in range(2, MOMENTS):
        values.append(2 * nodes * values[-1] - values[-2])
    # A node's rounding moves T_k by up to k^2 times as much, and a smooth function has still less of that T_k.
    misses = abs(np.sum(values, axis=2).T - moments) / (1 + np.arange(MOMENTS) ** 2)
    exists &= (abs(nodes) < 1).all(axis=1)
    return RunRules(nodes, weights, np.where(exists, misses.max(axis=1).astype(float), np.inf))


def _modified_chebyshev(moments: Array) -> tuple[Array, Array]:
    """a and b, of shape (runs, NODES), through the mixed moments s_kl, the means of pi_k T_l.

    As t T_l = (T_{l+1} + T_{|l-1|}) / 2, s_{k+1,l} = (s_{k,l+1} + s_{k,|l-1|}) / 2 - a_k s_kl - b_k s_{k-1,l}. The
    rows are those that make this vanish for l = k - 1 and l = k.
    """
    a, b = np.ones((2, NODES, len(moments)), EXTENDED)
    previous, mixed = np.zeros_like(moments.T), moments.T
    for k in range(NODES):
        times_t = (mixed[1:] + np.concatenate([mixed[1:2], mixed[:-2]])) / 2
        if k:
            b[k] = times_t[k - 1] / previous[k - 1]
        rest = times_t - b[k] * previous[: len(times_t)]
        a[k] = rest[k] / mixed[k]
        previous, mixed = mixed, rest - a[k] * mixed[:-1]
    return a.T, b.T


def _gauss_rules(a: Array, b: Array) -> tuple[Array, Array]:
    """The eigenvalues in doubles, one Newton step on pi_NODES, and the weights 1 / sum p_k^2."""
    matrices, k = np.zeros((len(a), NODES, NODES)), np.arange(NODES)
    matrices[:, k, k], matrices[:, k[1:], k[:-1]] = a, np.sqrt(b[:, 1:])
    nodes, norms = np.linalg.eigvalsh(matrices).astype(EXTENDED), np.cumprod(b.T, axis=0)[:, :, None]

    def monic_values() -> Array:
        values = [np.zeros_like(nodes), np.ones_like(nodes)]
        for a_k, b_k in zip(a.T[:, :, None], b.T[:, :, None], strict=True):
            values.append((nodes - a_k) * values[-1] - b_k * values[-2])
        return np.array(values[1:])

    values = monic_values()
    # By Christoffel and Darboux, sum p_k^2 = pi_NODES' pi_{NODES-1} / ||pi_{NODES-1}||^2 at a node.
    nodes -= values[-1] * values[-2] / (norms[-1] * (values[:-1] ** 2 / norms).sum(axis=0))
    weights = 1 / (monic_values()[:-1] ** 2 / norms).sum(axis=0)
    return nodes, weights / weights.sum(axis=1, keepdims=True)
