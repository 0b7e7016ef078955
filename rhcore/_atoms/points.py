"""Finitely many atoms, and the finitely many that stand for any measure up to some degree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import Options, finite_array
from rhcore._cached import cached_property
from rhcore._errors import InputError, WeightError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, Array, log_sum


def too_few_points(count: int, n: int) -> WeightError:
    return WeightError(f"the measure has {count} points, so the largest n that exists is {count}, not {n}")


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    """Distinct ascending points and the logarithms of their positive masses."""

    x: Array
    log_mass: Array
    has_unit_mass: bool = False

    @classmethod
    def merged(cls, points: ArrayLike, masses: ArrayLike, has_unit_mass: bool = False) -> "Points":
        """From points in any order. Repeats are added up, and points without mass dropped."""
        points, masses = finite_array(points, "points", vector=True), finite_array(masses, "masses", vector=True)
        if len(points) != len(masses):
            raise InputError(f"there are {len(points)} points and {len(masses)} masses; give one mass for each point")
        if masses.min() < 0 or masses.max() == 0:
            raise WeightError("the masses must not be negative, and at least one must be positive")
        x, place = np.unique(points[masses > 0], return_inverse=True)
        total = np.zeros(len(x), EXTENDED)
        np.add.at(total, place, masses[masses > 0])
        return cls(x, np.log(total), has_unit_mass)

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        """The sum of the measures."""
        x, log_mass = (np.concatenate([getattr(part, name) for part in parts]) for name in ("x", "log_mass"))
        order = np.argsort(x, kind="stable")
        distinct, firsts = np.unique(x[order], return_index=True)
        return cls(distinct, np.logaddexp.reduceat(log_mass[order].astype(EXTENDED), firsts))

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    @cached_property
    def centre(self) -> float:
        """The place from which a_k and the nodes are measured: 0, unless every point's offset from another is exact."""
        lo, hi = self.support
        if hi - lo > min(abs(lo), abs(hi)):
            return 0.0
        return float(self.x[np.argmax(self.log_mass)] if np.ptp(self.log_mass) else self.x[len(self.x) // 2])

    @cached_property
    def width(self) -> float:
        """The mean distance from the mean, which gives a single row or node a scale to be judged by."""
        masses, x = np.exp(self.log_mass - log_sum(self.log_mass)), self.x - self.centre
        return float(masses @ abs(x - masses @ x)) or 1.0

    def times_distance(self, ends: Sequence[float]) -> "Points":
        """Each mass times its point's distance from each of these ends."""
        if not ends:
            return self
        logs = self.log_mass + sum(np.log(abs(self.x.astype(EXTENDED) - end)) for end in ends)
        return Points(self.x[logs > -np.inf], logs[logs > -np.inf])

    def moved(self, noise: Array) -> "Points":
        """Each log mass moved up or down by its noise. That also reorders equal ones, which then round anew."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(self.x))
        return replace(self, log_mass=self.log_mass.astype(EXTENDED) + noise * signs)

    def require_moments(self, n: int) -> None:
        """Finitely many points have them all."""

    def listed(self, reach: int) -> "Points":
        return self

    def discretised(self, n: int, options: Options) -> "Discretisation":
        noise = EPS / 2 + EXTENDED_EPS * (1 + abs(self.log_mass))
        cause = "the rounding of the masses moves it that much; pass a larger tol"
        return Discretisation(self, self.moved(noise), float(noise.max()), 0.0, cause)


@dataclass(frozen=True, eq=False, repr=False)
class Discretisation:
    """`points` stand for a measure. `moved` is another choice that is as good: each mass differs by up to `noise`.

    So a result's error is its change from one to the other, plus `lost`, which covers the mass that both leave out.
    `cause` names what limits the accuracy if the arithmetic does not, and the way out. `known_rows` are those of the
    points, if choosing them has needed any.
    """

    points: Points
    moved: Points
    noise: float
    lost: float
    cause: str
    known_rows: JacobiMatrix | None = None

    @classmethod
    def joined(cls, parts: Sequence["Discretisation"]) -> "Discretisation":
        """For the sum of the measures."""
        if len(parts) == 1:
            return parts[0]
        points, moved = Points.joined([part.points for part in parts]), Points.joined([part.moved for part in parts])
        worst = max(parts, key=lambda part: part.noise + part.lost)
        return cls(points, moved, max(part.noise for part in parts), sum(part.lost for part in parts), worst.cause)
