"""The part of a measure of which only the first rows are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options
from rhcore._atoms.points import Discretisation, Points
from rhcore._atoms.rotations import rotated_rows
from rhcore._errors import AccuracyError
from rhcore._jacobi.matrix import distance_between
from rhcore._moments.rows import UncertainRows, pair_sum
from rhcore._moments.sources import GivenMoments, GivenRows, UnfixedError, too_little_data
from rhcore._moments.spectrum import RefinedRule, distance_between_rules, refined_rule
from rhcore._numeric import EXTENDED, Real


@dataclass(frozen=True, eq=False, repr=False)
class KnownRows:
    """Any measure with the moments or rows of its `source`, times exp(log_factor). Its Gauss rule stands for it."""

    source: GivenMoments | GivenRows
    log_factor: Real = 0.0
    has_unit_mass = False

    @property
    def support(self) -> tuple[float, float]:
        return self.source.support

    @property
    def is_truncated(self) -> bool:
        """Whether the measure may go on beyond its `size`, and is not just so many points."""
        return self.source.points is None

    @property
    def size(self) -> int:
        """The most rows that the data can fix. Rounded data may fix fewer."""
        return self.source.points or self.source.count // 2

    def scaled(self, log_factor: Real) -> "KnownRows":
        return replace(self, log_factor=EXTENDED(self.log_factor) + log_factor)

    def listed(self, reach: int) -> "KnownRows":
        return self

    def expected_points(self, n: int) -> float:
        return n

    def require_moments(self, n: int) -> None:
        if 2 * n > self.source.count and self.is_truncated:
            raise too_little_data(self.source.noun, 2 * n, self.source.count, self.size)

    def rows(self, count: int) -> UncertainRows:
        """From so many moments."""
        rows = self.source.rows(count)
        return replace(rows, log_mass=rows.log_mass + self.log_factor) if self.log_factor else rows

    def discretised(self, n: int, options: Options, beside: Sequence[Points] = ()) -> Discretisation:
        """As a part of a sum with the points `beside` it.

        Its own rule may be far less certain than that of the sum, so the moved points tell the error, and not `lost`.
        They come from whichever move of the data is seen to change the sum most.
        """
        self.require_moments(n)
        try:
            rows = self.rows(2 * min(n, self.size))
        except UnfixedError as error:
            raise AccuracyError(f"{error}; ask for a smaller n") from None
        found, *others = (refined_rule(each, (), options.workers) for each in (rows, *rows.moved(bool(beside))))

        def points_of(rule: RefinedRule) -> Points:
            x, low = pair_sum(rule.nodes, rows.centre).T
            return Points(np.ascontiguousarray(x), rule.log_weights, np.ascontiguousarray(low))

        if beside and others:
            change = _change_of_sum(points_of(found), beside, n)
            moved = max(others, key=lambda other: change(points_of(other)))
        else:
            moved = max(others, key=lambda other: distance_between_rules(rows, found, other), default=found)
        noise = distance_between_rules(rows, found, moved) + found.error
        cause = f"the rounding of the {self.source.noun} moves it that much; ask for a smaller n, or pass a larger tol"
        return Discretisation(points_of(found), points_of(moved), noise, found.error, cause)


def _change_of_sum(own: Points, beside: Sequence[Points], n: int) -> Callable[[Points], float]:
    """How far the n rows of the sum move if other points take the place of its own."""
    whole = Points.joined([own, *beside])
    count = min(n, whole.size)
    rows = rotated_rows(whole, count, whole.centre)

    def change(other: Points) -> float:
        return distance_between(rows, rotated_rows(Points.joined([other, *beside]), count, whole.centre), whole.width)

    return change
