"""The two kinds of data that fix a measure's first rows: its moments, and those rows themselves.

Both are counted in moments. 2n of them fix n rows, and one more fixes the next b.
"""

from dataclasses import dataclass

import numpy as np

from rhcore._atoms.points import too_few_points
from rhcore._cached import cached_property
from rhcore._errors import AccuracyError, RangeError, WeightError
from rhcore._kernels.moments import first_outside
from rhcore._moments.decimal_rows import ExactMoments, decimal_rows_of
from rhcore._moments.rows import UncertainRows, random_signs
from rhcore._moments.table import MomentTable
from rhcore._numeric import EPS, EXTENDED, TINY, Array

_MARGIN = 8  # times their rounding, moments must miss those of any measure. They have often been through a few sums
_MOST_CHECKED_FOR_POINTS = 512  # moments; it takes a few hundredths of a second
_SMALLEST_PAIR = 1e-290


class UnfixedError(AccuracyError):
    """Rounding leaves it open whether there are so many rows. Whoever knows the job adds the way out."""


def too_little_data(noun: str, needed: int, given: int, largest: int) -> WeightError:
    """For a job that is possible up to n = largest. Both counts are in moments."""
    counts = f"{(needed + 1) // 2} rows" if noun == "rows" else f"{needed} moments, m[0] to m[{needed - 1}],"
    possible = f", so the largest n is {largest}" if largest > 0 else ""
    return WeightError(f"this needs {counts} and has {given // 2 if noun == 'rows' else given}{possible}")


@dataclass(frozen=True, eq=False, repr=False)
class GivenRows:
    """b[0] is the mass. The rows count as rounded, and a far diagonal as a distance from its first entry."""

    a: Array
    b: Array
    noun, support, remedy = "rows", (-np.inf, np.inf), ""
    points = table = None

    @property
    def count(self) -> int:
        return 2 * len(self.a)

    def rows(self, count: int) -> UncertainRows:
        n = (count + 1) // 2
        (a, b), changes = np.zeros((2, n, 2)), np.vstack([np.ones(2 * n), random_signs(2 * n)]).reshape(-1, 2, n)
        a[:, 0], b[:, 0], b[0, 0] = self.a[:n], self.b[:n], 1
        rows = UncertainRows.centred(a, b, np.log(EXTENDED(self.b[0])), changes, 0.0 if a[0, 0] else 1.0)
        changes *= EPS / 2 * np.array([abs(rows.a[:, 0]), np.ones(n)])
        return rows


@dataclass(eq=False, repr=False)
class GivenMoments:
    """A `table` of one member. Only the moments that a job needs are looked at."""

    table: MomentTable
    noun = "moments"

    @property
    def count(self) -> int:
        return self.table.count

    @property
    def support(self) -> tuple[float, float]:
        return self.table.support

    @property
    def remedy(self) -> str:
        if not self.table.rounding.any():
            return ""
        exact = "exact moments (integers, fractions or decimal strings)"
        return f"{exact}, or Chebyshev or Legendre moments" if self.table.basis == "power" else exact

    def _exact(self, count: int) -> ExactMoments:
        return ExactMoments(*self.table.exact_values(count), self.table.basis, self.support)

    @cached_property
    def points(self) -> int | None:
        """How many the measure has, if the moments show that it is a few points and so fix it in whole."""
        if self.table.rounding.any() or self.count > _MOST_CHECKED_FOR_POINTS:
            return None
        found = self._exact(self.count).singularity()
        return found[0] if found and found[1] is None else None

    def require_mass(self) -> None:
        if not (self.table.high[0, 0] > 0 or self.table.exact_values(1)[0][0] > 0):
            raise WeightError("m[0] is the mass and must be positive; the moments start with that of degree 0")

    def rows(self, count: int) -> UncertainRows:
        """From the first `count` moments. If that is odd, the last a is not fixed."""
        self.require_mass()
        rows, sign = self._compiled(count) or decimal_rows_of(self._exact(count))
        is_fixed = rows.changes[0, 1] < 1  # or else not even the sign of b is known
        is_fixed[-1] &= sign > 0
        known = len(rows) if is_fixed.all() else int(np.argmin(is_fixed))
        if not (
            np.isfinite(rows.a[:known]).all() and TINY < rows.b[:known, 0].min() <= rows.b[:known, 0].max() < np.inf
        ):
            raise RangeError("the rows of these moments leave the range of a double; take a unit nearer to their size")
        checked = min(count, 2 * known)
        if (outside := first_outside(checked, rows.a, rows.b, rows.changes[0], rows.centre, *self.support)) < checked:
            raise self._of_no_measure(outside, " on [{:g}, {:g}]".format(*self.support))
        if known == len(rows):
            return rows
        if known == len(rows) - 1 and sign < 0 and _MARGIN * rows.changes[0, 1].sum() < 1:
            raise self._of_no_measure(2 * known)
        if not self.table.rounding[0, :count].any() and (singular := self._exact(count).singularity()):
            raise too_few_points(known, (count + 1) // 2) if singular[1] is None else self._of_no_measure(singular[1])
        s = "s" * (known > 1)
        raise UnfixedError(
            f"to within their rounding, the moments up to m[{2 * known}] are those of {known} point{s}, so they fix no "
            f"more than {known} row{s}"
        )

    def _compiled(self, count: int) -> tuple[UncertainRows, int] | None:
        """As `decimal_rows_of`, if a pair of doubles has enough digits and range."""
        if not np.isfinite(self.table.high[0, :count]).all():
            return None
        rows = self._by_kernel(count, as_if_exact=False)
        is_lost = ~(rows.changes[0, 1] < 1)
        stop = int(np.argmax(is_lost)) + 1 if is_lost.any() else len(rows)
        if not (np.isfinite(rows.errors[:stop]).all() and abs(rows.b[:stop, 0]).min() > _SMALLEST_PAIR):
            return None
        if self.table.rounding[0, :count].min() < EPS / 2:  # the arithmetic may be what limits them
            own = self._by_kernel(count, as_if_exact=True) if self.table.rounding[0, :count].any() else rows
            if not (own.errors <= np.maximum(EPS / 64, rows.errors / 16))[:stop].all():
                return None
        return rows, int(np.sign(np.nan_to_num(rows.b[-1, 0])))

    def _by_kernel(self, count: int, as_if_exact: bool) -> UncertainRows:
        a, b, changes, lone_width = self.table.kernel(count, as_if_exact).uncertain_rows(random_signs(count))
        mass = EXTENDED(self.table.high[0, 0]) + (0 if self.table.low is None else self.table.low[0, 0])
        return UncertainRows.centred(a, b, np.log(mass), changes, lone_width)

    def _of_no_measure(self, index: int, where: str = "") -> WeightError:
        value = f" = {value:.6g}" if np.isfinite(value := self.table.high[0, index]) else ""
        beyond = ", even to within their rounding" if self.table.rounding[0, : index + 1].any() else ""
        if where:
            advice = "check the support"
        elif self.table.basis == "power":
            advice = "m[k] is the integral of x^k, neither central nor standardised"
        else:
            advice = (
                f"m[k] is the integral of {self.table.basis.title()}'s polynomial k, with the value 1 at the upper end"
            )
        return WeightError(
            f"no positive measure{where} has moment {index}, m[{index}]{value}, after those before it{beyond}; {advice}"
        )
