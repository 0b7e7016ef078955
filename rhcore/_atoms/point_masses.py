"""The atoms of a measure that lists them all. They may be very many, so they stay in the form that they came in."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import Options, finite_array
from rhcore._atoms.compression import compressed, points_after_compression
from rhcore._atoms.points import Discretisation, Points, noise_of_logs
from rhcore._errors import InputError, WeightError
from rhcore._kernels.atoms import merge_repeats
from rhcore._numeric import EPS, EXTENDED, LOG_2, Array, Real, log_sum

_CAUSE = "the rounding of the masses moves it that much; pass a larger tol"
_PLAIN_MASSES = (1e-100, 1e100)  # with the largest between these, sums stay in range and what underflows is no loss


def checked_logs(logs: Array, x: Array) -> Array:
    """Those of a factor, at points that have mass."""
    if not (is_number := logs < np.inf).all():
        raise WeightError(
            f"the factor is infinite or not a number at x = {x[~is_number][0]:g}, where the weight has a mass; if it "
            "only overflows, give it as a formula"
        )
    return logs


@dataclass(frozen=True, eq=False, repr=False)
class PointMasses:
    """Distinct ascending points with positive `masses`, or with `log_masses`, or with neither if each mass is 1.

    Those are in units of exp(log_unit). If it `has_unit_mass`, they give only the proportions.
    """

    x: Array
    masses: Array | None = None
    log_masses: Array | None = None
    has_unit_mass: bool = False
    log_unit: Real = 0.0

    @classmethod
    def merged(cls, points: ArrayLike, masses: ArrayLike, has_unit_mass: bool = False) -> "PointMasses":
        """From points in any order. Repeats are added up, and points without mass dropped."""
        x, masses = finite_array(points, "points", vector=True), finite_array(masses, "masses", vector=True)
        if len(x) != len(masses):
            raise InputError(f"there are {len(x)} points and {len(masses)} masses; give one mass for each point")
        if (least := masses.min()) < 0 or masses.max() == 0:
            raise WeightError("the masses must not be negative, and at least one must be positive")
        if least == 0:
            x, masses = x[masses > 0], masses[masses > 0]
        if (x[1:] < x[:-1]).any():
            order = np.argsort(x)
            x, masses = x[order], masses[order]
        if not (is_new := x[1:] != x[:-1]).all():
            firsts = np.flatnonzero(np.append(True, is_new))
            x, masses = x[firsts], np.add.reduceat(masses, firsts, dtype=EXTENDED)
        return cls(np.ascontiguousarray(x), masses, has_unit_mass=has_unit_mass)

    @classmethod
    def of_samples(cls, samples: Array) -> "PointMasses":
        """Each of these finite doubles counts once."""
        x = np.sort(samples)
        if (x[1:] != x[:-1]).all():
            return cls(x, has_unit_mass=True)
        counts = np.empty(len(x))
        size = merge_repeats(x, counts)
        x, counts = x[:size], counts[:size]
        if size < len(samples) // 2:  # let go of the rest
            x, counts = x.copy(), counts.copy()
        return cls(x, counts, has_unit_mass=True)

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    def points(self, chosen: Array | slice) -> Points:
        x = self.x[chosen]
        if self.log_masses is not None:
            logs = self.log_masses[chosen]
        else:
            logs = np.zeros(len(x), EXTENDED) if self.masses is None else np.log(self.masses[chosen], dtype=EXTENDED)
        return Points(x, logs.astype(EXTENDED) + self.log_unit if self.log_unit else logs)

    def scaled(self, log_factor: Real) -> "PointMasses":
        """Its multiple, with the true masses."""
        if self.has_unit_mass and self.log_masses is not None:
            log_factor = log_factor - log_sum(self.log_masses.astype(EXTENDED))
        elif self.has_unit_mass:
            total = EXTENDED(self.size) if self.masses is None else self.masses.sum(dtype=EXTENDED)
            log_factor = log_factor - np.log(total)
        return replace(self, has_unit_mass=False, log_unit=self.log_unit + log_factor)

    def times(self, log_factor: Callable[[Array], Array], may_underflow: bool) -> "PointMasses | None":
        """Each mass times a function of its point. None if no mass is left."""
        logs = self.scaled(0.0).points(slice(None)).log_mass + checked_logs(log_factor(self.x), self.x)
        kept = logs > -np.inf
        return PointMasses(self.x[kept], log_masses=logs[kept]) if kept.any() else None

    def scaled_masses(self, run: slice) -> tuple[Array | None, Real]:
        """These masses as doubles, or None if each is 1, and the logarithm of the unit that they are in."""
        if self.log_masses is not None:
            logs = self.log_masses[run]
            return np.exp(logs - logs.max(), dtype=float), logs.max() + self.log_unit
        if self.masses is None:
            return None, self.log_unit
        masses = self.masses[run]
        power = 0 if _PLAIN_MASSES[0] < (top := masses.max()) < _PLAIN_MASSES[1] else int(np.frexp(top)[1])
        return np.ascontiguousarray(np.ldexp(masses, -power) if power else masses, float), power * LOG_2 + self.log_unit

    def require_moments(self, n: int) -> None:
        """Finitely many points have them all."""

    def listed(self, reach: int) -> "PointMasses":
        return self

    def expected_points(self, n: int) -> float:
        return points_after_compression(self.size, n)

    def discretised(self, n: int, options: Options) -> Discretisation:
        if fewer := compressed(self, n):
            points, noise, lost, rows = fewer.points, fewer.rounding + EPS / 2, fewer.remainder, fewer.rows
        else:
            points, lost, rows = self.points(slice(None)), 0.0, None
            noise = noise_of_logs(points.log_mass) + EPS / 2
        return Discretisation(points, points.moved(noise), float(noise.max()), lost, _CAUSE, rows)
