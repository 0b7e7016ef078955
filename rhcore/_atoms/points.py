"""The finitely many points that stand for any measure up to some degree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import WeightError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._numeric import EXTENDED, EXTENDED_EPS, Array, log_sum


def too_few_points(count: int, n: int) -> WeightError:
    return WeightError(f"the measure has {count} points, so the largest n that exists is {count}, not {n}")


def noise_of_logs(log_mass: Array) -> Array:
    """Their rounding in extended precision."""
    return EXTENDED_EPS * (1 + abs(log_mass.astype(float)))


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    """Distinct ascending points and the logarithms of their positive masses.

    Where the points are not doubles, `low` holds what their rounding to `x` has left.
    """

    x: Array
    log_mass: Array
    low: Array | None = None

    @classmethod
    def concatenated(cls, parts: Sequence["Points"]) -> "Points":
        """The sum of measures of which each lies beyond the one before."""
        return cls(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("x", "log_mass", "low_parts"))
        )

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        """The sum of the measures."""
        whole = cls.concatenated(parts)
        whole = whole.chosen(np.lexsort([whole.low_parts, whole.x]))
        firsts = np.flatnonzero(np.append(True, (np.diff(whole.x) != 0) | (np.diff(whole.low_parts) != 0)))
        return replace(whole.chosen(firsts), log_mass=np.logaddexp.reduceat(whole.log_mass.astype(EXTENDED), firsts))

    def chosen(self, which: Array | slice) -> "Points":
        return Points(self.x[which], self.log_mass[which], None if self.low is None else self.low[which])

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def low_parts(self) -> Array:
        return np.zeros(len(self.x)) if self.low is None else self.low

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
        logs = self.log_mass + sum(np.log(abs((self.x.astype(EXTENDED) - end) + self.low_parts)) for end in ends)
        return replace(self, log_mass=logs).chosen(logs > -np.inf)

    def moved(self, noise: Array) -> "Points":
        """Each log mass moved up or down by its noise. That also reorders equal ones, which then round anew."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(self.x))
        return replace(self, log_mass=self.log_mass.astype(EXTENDED) + noise * signs)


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
