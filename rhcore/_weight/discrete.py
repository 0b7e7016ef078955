"""Discrete measures: finitely many points, or a distribution on the integers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._arguments import finite_array
from rhcore._errors import InputError, WeightError
from rhcore._numeric import Array
from rhcore._weight.survey import too_few_moments


@dataclass(frozen=True)
class Points:
    """Distinct ascending points and the logarithms of their positive masses."""

    x: Array
    log_mass: Array
    has_unit_mass: bool = False

    @classmethod
    def merged(cls, points: Any, masses: Any, has_unit_mass: bool = False) -> "Points":
        """From points in any order. Repeats are added up, and points without mass dropped."""
        points, masses = finite_array(points, "points", vector=True), finite_array(masses, "masses", vector=True)
        if len(points) != len(masses):
            raise InputError(f"there are {len(points)} points and {len(masses)} masses; give one mass for each point")
        if masses.min() < 0 or masses.max() == 0:
            raise WeightError("the masses must not be negative, and at least one must be positive")
        x, place = np.unique(points[masses > 0], return_inverse=True)
        total = np.zeros(len(x), np.longdouble)
        np.add.at(total, place, masses[masses > 0])
        return cls(x, np.log(total), has_unit_mass)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    def require_points(self, n: int) -> None:
        if n > len(self.x):
            raise WeightError(
                f"the measure has {len(self.x)} points, so the largest n that exists is {len(self.x)}, not {n}"
            )


@dataclass(frozen=True)
class Lattice:
    """A distribution on the points centre + k, for whole k, within its support."""

    log_pmf: Callable[[Array], Array]
    support: tuple[float, float]
    centre: float
    has_unit_mass: bool = True

    def within(self, reach: int) -> Points:
        first, last = max(self.support[0] - self.centre, -reach), min(self.support[1] - self.centre, reach)
        x = self.centre + np.arange(round(first), round(last) + 1)
        log_mass = np.asarray(self.log_pmf(x), float)
        if np.isnan(log_mass).any():
            raise WeightError(f"the distribution's log mass is not a number at {x[np.isnan(log_mass)][0]:g}")
        return Points(x[log_mass > -np.inf], log_mass[log_mass > -np.inf], True)

    def is_covered_by(self, reach: int) -> bool:
        return self.centre - reach <= self.support[0] and self.centre + reach >= self.support[1]

    def require_moments(self, n: int) -> None:
        """A tail that has the same power over two far stretches is taken to keep it."""
        distances = 2.0 ** np.array([20, 24, 28])
        for end in self.support:
            if np.isinf(end):
                powers = -np.diff(self.log_pmf(self.centre + np.sign(end) * distances)) / np.diff(np.log(distances))
                if abs(powers[1] - powers[0]) < 0.01 and (power := round(float(powers[1]), 4)) <= 2 * n:
                    raise too_few_moments(power, n)
