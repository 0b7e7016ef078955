"""The rule of uncertain rows: Golub-Welsch in doubles, and then Newton's method on the unrounded rows.

Rounding the rows to doubles would cost up to n^2 roundings in the weights next to an end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhcore._errors import MethodError
from rhcore._jacobi.sensitivity import perturbed
from rhcore._jacobi.spectrum import SpectrumSolver, spectrum, whole_spectrum
from rhcore._kernels.moments import fix_last_row, refine_nodes
from rhcore._moments.rows import UncertainRows
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array
from rhcore._threads import run_tasks

_STEPS_PER_TASK = 2**22  # a few hundredths of a second
_STABLE = 1e-13  # the error of a weight from the recurrence. Beyond it, that of Golub-Welsch may be the better


@dataclass(frozen=True, eq=False, repr=False)
class RefinedRule:
    """`nodes` are measured from the rows' centre, as [node, high or low part]. `error` is that of the arithmetic."""

    nodes: Array
    log_weights: Array
    error: float
    method: str


def distance_between_rules(rows: UncertainRows, found: RefinedRule, other: RefinedRule) -> float:
    """In the sense of `Rule.error`. `found` is the rule of these rows."""
    size = abs(found.nodes[:, 0] + rows.centre).max() + (rows.lone_width if len(rows) == 1 else 0)
    shifts = abs((other.nodes - found.nodes).sum(axis=1))
    return float(np.max([shifts.max() / (size or 1), abs(other.log_weights - found.log_weights).max()]))


def refined_rule(
    rows: UncertainRows, fixed: Sequence[float], workers: int | None, solver: SpectrumSolver = spectrum
) -> RefinedRule:
    n = len(rows)
    if fixed:
        rows = replace(rows, a=rows.a.copy(), b=rows.b.copy())
        if not fix_last_row(rows.a, rows.b, rows.centre, fixed):
            raise MethodError(f"no {n}-node rule with positive weights has nodes at {list(fixed)}; ask for fewer nodes")
    a, b = rows.a.sum(axis=1), rows.b.sum(axis=1)
    found, _ = whole_spectrum(a, b, workers, solver=solver)
    nodes, (weights, errors) = np.column_stack([found.nodes, np.zeros(n)]), np.empty((2, n))
    first, size = 0 if a.any() else n // 2, _STEPS_PER_TASK // n + 1
    runs = [slice(start, start + size) for start in range(first, n, size)]
    run_tasks(lambda run: refine_nodes(rows.a, rows.b, nodes[run], weights[run], errors[run]), runs, workers, "nodes")
    nodes[:first], weights[:first], errors[:first] = -nodes[::-1][:first], weights[::-1][:first], errors[::-1][:first]

    gaps = np.diff(found.nodes, prepend=-np.inf, append=np.inf)
    is_rough = ~((errors < _STABLE) & (abs(nodes[:, 0] - found.nodes) < np.minimum(gaps[1:], gaps[:-1]) / 4))
    logs = np.where(is_rough, found.log_weights, np.log(weights.astype(EXTENDED)))
    if is_rough.any():
        nodes[is_rough, 0], nodes[is_rough, 1] = found.nodes[is_rough], 0
        moved, _ = whole_spectrum(*perturbed(a, b, EPS), workers, solver=solver)
        errors[is_rough] = 2 * abs(moved.log_weights - found.log_weights)[is_rough] + found.error
    error = max(errors.max(), abs(float(np.exp(logs).sum()) - 1)) + (2 + np.sqrt(n) / 2) * EPS
    logs += rows.log_mass
    return RefinedRule(nodes, logs, float(error + EXTENDED_EPS * abs(logs).max()), found.method)
