"""The part of a measure of which only the first rows are known."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options
from rhcore._atoms.points import Discretisation, Points
from rhcore._errors import AccuracyError
from rhcore._moments.rows import UncertainRows, pair_sum
from rhcore._moments.sources import GivenMoments, GivenRows, UnfixedError, too_little_data
from rhcore._moments.spectrum import RefinedRule, rule_and_moved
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

    def discretised(self, n: int, options: Options) -> Discretisation:
        """Its own rule may be far less certain than that of a sum, so the moved points tell the error, not `lost`."""
        self.require_moments(n)
        try:
            rows = self.rows(2 * min(n, self.size))
        except UnfixedError as error:
            raise AccuracyError(f"{error}; ask for a smaller n") from None
        found, moved, distance = rule_and_moved(rows, (), options.workers)

        def points_of(rule: RefinedRule) -> Points:
            x, low = pair_sum(rule.nodes, rows.centre).T
            return Points(np.ascontiguousarray(x), rule.log_weights, np.ascontiguousarray(low))

        cause = f"the rounding of the {self.source.noun} moves it that much; ask for a smaller n, or pass a larger tol"
        return Discretisation(points_of(found), points_of(moved), distance + found.error, found.error, cause)
