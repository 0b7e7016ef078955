"""Sums and tables of orthonormal polynomials from their rows."""

from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np

from rhcore._arguments import Options
from rhcore._cached import cached_property
from rhcore._kernels import polynomials
from rhcore._numeric import EXTENDED, LOG_2, Array, split_exponential
from rhcore._polynomials.scaled import in_range, log_root_weight, times_power_of_two, times_root_weight
from rhcore._recurrence.plan import assemble
from rhcore._threads import run_tasks
from rhcore._weight.density import Density
from rhcore._weight.weight import Measure

_STEPS_PER_TASK = 2**22
_POINTS_PER_TASK = (32, 2**14)


@dataclass(frozen=True)
class Family:
    """The rows of p_0 to p_{n-1}."""

    a: Array
    root_b: Array
    log_mass: Any
    error: float
    workers: int | None
    is_linear: bool  # whether its last rows cost O(1) each

    @classmethod
    def of(cls, measure: Measure, n: int, options: Options) -> "Family":
        rows = assemble(measure, 0, n, options)
        options.enforce(rows.error)
        log_mass = EXTENDED(0 if measure.has_unit_mass else rows.log_mass)
        return cls(rows.a, np.sqrt(rows.b), log_mass, rows.error, options.workers, rows.methods[-1][0] != "stieltjes")

    @cached_property
    def log_norms(self) -> Array:
        """Of the monic polynomials, in extended precision."""
        return self.log_mass / 2 + np.cumsum(np.log(self.root_b.astype(EXTENDED)))

    def sum(self, c: Array, x: Array, order: int, weighted_by: Density | None, log_factor: Any = 0.0) -> Array:
        """exp(log_factor) times a derivative of sum c[k] p_k, or of that times sqrt(w), at the points x."""
        power = int(np.frexp(abs(c).max())[1])
        unit, result = np.ldexp(c, -power), np.empty(x.shape, x.dtype)
        constant = log_factor + power * LOG_2 - self.log_mass / 2
        size = int(np.clip(_STEPS_PER_TASK // (len(c) * (order + 1)) // 32 * 32, *_POINTS_PER_TASK))

        def evaluate(first: int) -> None:
            at = x[first : first + size]
            taylor, exponent = polynomials.clenshaw(self.a, self.root_b, unit, at, order)
            if weighted_by is None:
                mantissa, (factor, shift) = (
                    taylor[order],
                    split_exponential(constant + np.log(EXTENDED(factorial(order)))),
                )
            else:
                mantissa = times_root_weight(weighted_by, at, [row * factorial(k) for k, row in enumerate(taylor)])
                factor, shift = split_exponential(constant + log_root_weight(weighted_by, at))
            result[first : first + size] = times_power_of_two(mantissa * factor, exponent + shift)

        in_parallel = len(x) * len(c) > _STEPS_PER_TASK and (weighted_by is None or weighted_by.potential.is_formula)
        run_tasks(evaluate, range(0, len(x), size), self.workers if in_parallel else 1)
        return result

    def table(self, x: Array, log_factor: Array | float = 0.0) -> Array:
        """p_k(x[i]) exp(log_factor[i]) at [i, k]."""
        logarithm = np.broadcast_to(log_factor - self.log_mass / 2, x.shape)
        mantissa, exponent = split_exponential(logarithm.real)
        out, size = np.empty((len(x), len(self.a)), x.dtype), _STEPS_PER_TASK // len(self.a) + 1

        def fill(first: int) -> None:
            part = slice(first, first + size)
            polynomials.table(
                self.a, self.root_b, np.ascontiguousarray(x[part]), mantissa[part], exponent[part], out[part]
            )

        run_tasks(fill, range(0, len(x), size), self.workers)
        if np.iscomplexobj(logarithm):
            out *= np.exp(1j * logarithm.imag).astype(complex)[:, None]
        return in_range(out)
