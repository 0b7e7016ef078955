"""The rows of a sum of parts, one run at a time. Each run has more bits than the last, and a finer grid."""

import math
import time

import numpy as np

from rhcore._atoms.points import too_few_points
from rhcore._digits.arithmetic import BITS_PER_DIGIT, arb, arf, ctx, middle, precision, vector
from rhcore._digits.density import Density
from rhcore._digits.formula import Constant, constant
from rhcore._digits.grid import Grid
from rhcore._digits.parts import Known, Part
from rhcore._digits.placement import Placement
from rhcore._digits.points import Points
from rhcore._digits.rows import Rows, rows_of_points
from rhcore._digits.spectrum import nodes_of
from rhcore._errors import warn
from rhcore._numeric import TINY, Array

_GRID_DIGITS, _GUARD_DIGITS = 6, 14  # beyond those asked for
_BITS_PER_RUN = 32  # the extra bits double from this
_BITS_PER_UNSTABLE_ROW = 4  # what power moments lose, and the Stieltjes procedure beside an isolated point
_FINENESS = 1.0, 1.2, 1.6, 2.4, 4.0, 8.0
_MOST_RUNS_WITHOUT_A_GRID = 10
_LONG_JOB_SECONDS = 60
_OPERATIONS_PER_POINT, _OPERATIONS_PER_NODE = 6, 7  # for one row
_VALUES_PER_DIGIT, _VALUES_PER_ROW = 30, 8  # of a density, in the search for its step and in two runs


class Source:
    """For n rows and so many digits, and then for `nodes` nodes."""

    def __init__(self, parts: list[Part], n: int, digits: int, nodes: int) -> None:
        self.parts, self._n, self._nodes, self._digits = parts, n, nodes, digits
        self.densities = [part for part in parts if isinstance(part, Density)]
        self.is_rounded = any(isinstance(part, Known) and part.is_rounded for part in parts)
        self.runs = len(_FINENESS) if self.densities else _MOST_RUNS_WITHOUT_A_GRID
        self._bits = math.ceil((digits + _GUARD_DIGITS) * BITS_PER_DIGIT)
        self._extra = _BITS_PER_RUN + _BITS_PER_UNSTABLE_ROW * n * (len(self.densities) < len(parts) or len(parts) > 1)
        placements = [Placement(density, n) for density in self.densities]
        for each in placements:  # a place is rounded relative to its size, and must resolve the gaps
            self._bits += math.ceil(math.log2(1 + (abs(each.nodes) / np.maximum(each.gaps, TINY)).max()))
        with precision(self._bits):
            values = (_VALUES_PER_DIGIT * digits + _VALUES_PER_ROW * n) * sum(map(_seconds_per_value, placements))
            has_warned = values > _LONG_JOB_SECONDS and self._warns(values, 4 * (n + digits))
            self._grids = [Grid(each, digits + _GRID_DIGITS) for each in placements]
            listed = sum(len(part.x) for part in parts if isinstance(part, Points))
            if not has_warned:
                self._warns(values, listed + sum(grid.size for grid in self._grids))

    def _warns(self, seconds: float, points: float) -> bool:
        newton_steps = 2 + math.log2(self._digits / 12 + 1)
        operations = 2 * _OPERATIONS_PER_POINT * points * self._n + _OPERATIONS_PER_NODE * newton_steps * self._nodes**2
        if operations * ctx.prec**2 > 1e9:  # or else it is not worth a measurement
            seconds += operations * _seconds_per_operation()
        if seconds > _LONG_JOB_SECONDS:
            warn(f"{self._nodes or self._n} rows to {self._digits} digits will take roughly {seconds / 60:.0f} min")
        return seconds > _LONG_JOB_SECONDS

    def bits(self, run: int) -> int:
        return self._bits + self._extra * (2**run - 1)

    def width(self) -> arf:
        """Roughly. A lone a_0 may be 0, and has no sqrt(b_1) to be measured against."""
        widths = [arf(density.measure.pieces[0].survey.scale) for density in self.densities]
        for part in self.parts:
            if isinstance(part, Points):
                x, masses = part.at_precision()
                widths += [abs(x) @ masses / masses.sum()] if len(x) else []
            elif isinstance(part, Known):
                widths.append(abs(part.rows(1, 0)[0][0]))
        return max(widths)

    def ends(self) -> list[Constant]:
        """The finite ones of the whole support."""
        found: list[tuple[Constant | None, Constant | None]] = [grid.ends for grid in self._grids]
        for part in self.parts:
            if isinstance(part, Points):
                x = part.at_precision()[0]
                found += [(_fixed(x.min()), _fixed(x.max()))] if len(x) else []
            elif isinstance(part, Known):
                low, high = (
                    None if isinstance(end, float) and math.isinf(end) else constant(end)
                    for end in part.ends or (math.inf, math.inf)
                )
                found.append((low, high))
        return [
            choose(column, key=lambda end: end().mid())
            for choose, column in zip((min, max), zip(*found, strict=True), strict=True)
            if all(column)
        ]

    def rows(self, run: int) -> Rows | None:
        """At the working precision. None if that is not enough for a part's own rule, or to tell points apart."""
        if len(self.parts) == 1 and isinstance(self.parts[0], Known):
            return self.parts[0].rows(self._n, run)
        lists: list[tuple[Array, Array]] = [grid.points(_FINENESS[run]) for grid in self._grids]
        for part in self.parts:
            if isinstance(part, Points):
                lists.append(part.at_precision())
            elif isinstance(part, Known):
                rows = part.rows(min(self._n, part.size), run)
                if not (all(b > 0 for b in rows[1]) and (rule := nodes_of(rows, arf((1, -ctx.prec * 7 // 8))))):
                    return None
                lists.append((rule.x, rule.weights))
        x, masses = (np.concatenate(column) for column in zip(*lists, strict=True))
        if not self._grids and (count := len({each.man_exp() for each in x})) < self._n:
            given = {each for part in self.parts if isinstance(part, Points) for each in part.x}
            if min(len(x), len(given)) < self._n or run == self.runs - 1:
                raise too_few_points(count, self._n)
            return None
        return rows_of_points(x, masses, self._n)


def _fixed(value: arf) -> Constant:
    return lambda: arb(value)


def _seconds_per_value(placement: Placement) -> float:
    x, seconds = constant(float(placement.nodes[len(placement.nodes) // 2])), []
    for k in range(1, 4):  # the first also finds constants such as pi
        started = time.perf_counter()
        placement.density.at(x, arb(placement.gaps.min() / (64 * k + 1)), 0.0)
        (arb(k) / 7).exp()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def _seconds_per_operation() -> float:
    x = vector(middle(arb(k).sqrt()) for k in range(2, 66))
    started = time.perf_counter()
    for _ in range(4):
        x * x[1] - x
    return (time.perf_counter() - started) / (8 * len(x))
