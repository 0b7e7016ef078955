"""The moments of one measure or of many, in the form that the kernel takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rhcore._arguments import Options
from rhcore._kernels.moments import Chebyshev
from rhcore._moments.given import Entry, value_and_bits
from rhcore._numeric import EPS, Array
from rhcore._threads import run_tasks

MOST_COMPILED_NODES = 64  # the kernel's estimate for a rule takes O(n^3)
_STEPS_PER_TASK = 2**17  # of the n^2 that a member takes. A task then lasts some milliseconds
_LANES = 8  # the most members that share a register
_RANGE_OF_PAIRS = (1e-290, 1e300)
_LEAST_ROUNDING = 1e-300  # so that a very long number is still seen to be rounded
_EXACT_IN_A_DOUBLE = 2**53
# Moments that are better than doubles deserve more digits, unless the kernel's error is as small as this anyway.
_ROUNDING_OF_ROWS, _ROUNDING_OF_A_RULE = 1.25 * EPS, 16 * EPS


@dataclass(frozen=True, eq=False, repr=False)
class MomentTable:
    """The `entries` that `checked_moments` gives, as [member, moment].

    Each is high + low, give or take `rounding` times its size, or times `least_normal` if that is larger. `rounding`
    may have one row for all members. `high` is NaN where a pair of doubles does not have the range.
    """

    entries: Array
    high: Array
    low: Array | None
    rounding: Array
    least_normal: float
    basis: str
    support: tuple[float, float]

    @classmethod
    def of(cls, m: Array, basis: str, support: tuple[float, float]) -> "MomentTable":
        entries = m.reshape(-1, m.shape[-1])
        kind = np.finfo(entries.dtype if entries.dtype.kind == "f" else float)
        if entries.dtype.kind == "O":
            high, low, rounding = _as_pairs(entries.ravel()).reshape(3, *entries.shape)
        elif entries.dtype.kind == "f":
            high, low, rounding = np.ascontiguousarray(entries, float), None, np.full((1, m.shape[-1]), kind.eps / 2)
        else:
            last_bits = entries.astype(np.int64) % 2**11 if entries.itemsize == 8 else np.zeros(entries.shape, int)
            upper = np.ascontiguousarray(entries - last_bits.astype(entries.dtype), float)  # both parts are exact
            high = upper + last_bits
            low, rounding = (upper - high) + last_bits, np.zeros((1, m.shape[-1]))
        return cls(entries, high, low, rounding.astype(float, copy=False), float(kind.tiny), basis, support)

    def __len__(self) -> int:
        return len(self.high)

    @property
    def count(self) -> int:
        return self.high.shape[1]

    def member(self, number: int) -> "MomentTable":
        own = slice(number, number + 1)
        low, rounding = (
            None if self.low is None else self.low[own],
            self.rounding[own if len(self.rounding) > 1 else ...],
        )
        return replace(self, entries=self.entries[own], high=self.high[own], low=low, rounding=rounding)

    def exact_values(self, count: int) -> tuple[list[Fraction], list[Fraction]]:
        """The first moments of the first member, and how far each may be off."""
        values, uncertainty = [], []
        for entry, rounding in zip(self.entries[0, :count].tolist(), self.rounding[0].tolist(), strict=False):
            value, bits = value_and_bits(entry)
            values.append(value)
            if isinstance(entry, float):
                uncertainty.append(max(abs(value), Fraction(self.least_normal)) * Fraction(rounding))
            else:
                uncertainty.append(abs(value) / 2**bits if bits else Fraction(0))
        return values, uncertainty

    def kernel(self, count: int, as_if_exact: bool = False) -> Chebyshev:
        rounding = np.zeros((1, count)) if as_if_exact else self.rounding
        return Chebyshev(self.high, self.low, rounding, self.least_normal, count, self.basis, *self.support)

    def rows(self, n: int, options: Options) -> tuple[Array, Array, Array, Array]:
        """a and b as [member, row] for unit mass, the errors, and which members need nothing more."""
        (a, b), errors = np.ones((2, len(self), n)), np.empty(len(self))
        run_tasks(lambda run: self.kernel(2 * n).rows(*run, a, b, errors), self._runs(n), options.workers, "batch")
        return a, b, errors, errors <= self._limits(2 * n, _ROUNDING_OF_ROWS, options)

    def rules(self, n: int, fixed: Sequence[float], normalize: bool, options: Options) -> tuple[Array, Array, Array]:
        """Nodes, weights and log weights as [column, member, node], the errors, and which need nothing more."""
        columns, errors, count = np.empty((3, len(self), n)), np.empty(len(self)), 2 * n - len(fixed)

        def solve(run: tuple[int, int]) -> None:
            self.kernel(count).rules(*run, fixed, columns[0], columns[1], errors)
            weights, logs = columns[1:, slice(*run)]
            np.log(weights, out=logs)
            if not normalize:
                masses = self.high[slice(*run), :1]
                logs += np.log(masses)
                weights *= masses

        run_tasks(solve, self._runs(n), options.workers, "batch")
        return columns, errors, errors <= self._limits(count, _ROUNDING_OF_A_RULE, options)

    def _runs(self, n: int) -> list[tuple[int, int]]:
        size = max(_STEPS_PER_TASK // (n * n) // _LANES, 1) * _LANES
        return [(first, min(first + size, len(self))) for first in range(0, len(self), size)]

    def _limits(self, count: int, rounding: float, options: Options) -> Array:
        return np.where(self.rounding[:, :count].max(axis=1) < EPS / 2, min(rounding, options.limit), options.limit)


def _as_pairs(entries: Array) -> Array:
    """high, low and rounding, as [part, entry]. Floats and small integers are many in a batch, and need no work."""
    types, parts = np.fromiter(map(type, entries), object, len(entries)), np.zeros((3, len(entries)))
    is_float, is_plain = (types == np.array(kind, object) for kind in (float, int))
    is_plain[is_plain] = abs(entries[is_plain]) <= _EXACT_IN_A_DOUBLE
    is_plain |= is_float
    parts[0, is_plain], parts[2, is_float] = entries[is_plain], EPS / 2
    parts[:, ~is_plain] = np.reshape([_as_pair(entry) for entry in entries[~is_plain]], (-1, 3)).T
    return parts


def _as_pair(entry: Entry) -> tuple[float, float, float]:
    value, bits = value_and_bits(entry)
    rounding = max(math.ldexp(1, -bits), _LEAST_ROUNDING) if bits else 0.0
    if value and not _RANGE_OF_PAIRS[0] < abs(value) < _RANGE_OF_PAIRS[1]:
        return math.nan, 0.0, rounding
    return float(value), float(value - Fraction(float(value))), rounding
