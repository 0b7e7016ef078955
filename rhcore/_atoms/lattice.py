"""A distribution on the integers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options
from rhcore._atoms.point_masses import PointMasses, checked_logs
from rhcore._atoms.points import Discretisation
from rhcore._atoms.thinning import Thinning
from rhcore._atoms.truncation import expected_points, truncated
from rhcore._atoms.window import Window, spliced, window_of, window_times
from rhcore._cached import cached_property
from rhcore._errors import WeightError
from rhcore._numeric import EPS, EXTENDED, LOG_SMALLEST, Array, Real, log_sum
from rhcore._piece.moments import STEADY_POWER, too_few_moments

_QUIET = 256 * EPS  # noise in the log masses that is not worth a second evaluation
_TAIL_PROBES = 2.0 ** np.arange(4, 29, 4)
_NEAR_SEARCH = 2**10  # for a product's heaviest point: each is tried within this reach, and ever fewer beyond
_FAR_SEARCH = np.rint(2 ** np.arange(10, 23, 1 / 64))
_POINTS_PER_SLICE = 2**16  # Ctrl-C is heard between them, and the temporary arrays stay small


def _in_slices(function: Callable[[Array], Array], x: Array) -> Array:
    parts = np.split(x, range(_POINTS_PER_SLICE, len(x), _POINTS_PER_SLICE))
    return np.concatenate([np.asarray(function(part), float) for part in parts])


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
    """A distribution on the points centre + k, for whole k, within its support.

    `pmf`, if given, is used where it is in range and `log_pmf` is noisy, as a difference of large log gammas is. If it
    `is_smooth`, the mass function is known to be analytic, except perhaps at the centre and the ends.

    The measure is that distribution times its `factors`, and times exp(log_unit). A factor is the logarithm of a
    function, and whether that may underflow. Windows and probes include the factors, but not the unit.
    """

    log_pmf: Callable[[Array], Array]
    support: tuple[float, float]
    centre: float
    has_unit_mass: bool = True
    pmf: Callable[[Array], Array] | None = None
    is_smooth: bool = False
    factors: tuple[tuple[Callable[[Array], Array], bool], ...] = ()
    log_unit: Real = 0.0
    size = math.inf  # until it is listed

    @property
    def may_be_thinned(self) -> bool:
        """A tail like a power has its own rule."""
        return self.is_smooth and not self.factors and not any(self.tail_powers)

    def scaled(self, log_factor: Real) -> "Lattice":
        return replace(self, has_unit_mass=False, log_unit=self.log_unit + log_factor)

    def times(self, log_factor: Callable[[Array], Array], may_underflow: bool) -> "Lattice | PointMasses | None":
        """Its product with a function, about the heaviest point of that. None if no mass is found."""
        if isinstance(listed := self.listed(_NEAR_SEARCH), PointMasses):
            return listed.times(log_factor, may_underflow)
        product = replace(self, has_unit_mass=False, factors=(*self.factors, (log_factor, may_underflow)))
        offsets = np.concatenate([np.arange(1 - _NEAR_SEARCH, _NEAR_SEARCH), _FAR_SEARCH, -_FAR_SEARCH])
        logs = product.probe(offsets)
        return replace(product, centre=self.centre + offsets[logs.argmax()]) if logs.max() > -np.inf else None

    def length_within(self, reach: int) -> float:
        return min(self.support[1] - self.centre, reach) - max(self.support[0] - self.centre, -reach) + 1

    def window(self, reach: int, panels: int = 0) -> Window:
        """Every point within this reach of the centre, or only the nodes of about so many panels."""
        if not abs(self.centre) + reach < 2.0**53:
            raise WeightError(f"doubles cannot tell the points near {self.centre:g} apart; move the distribution to 0")
        first, last = max(self.support[0] - self.centre, -reach), min(self.support[1] - self.centre, reach)
        thinning = Thinning.between(round(first), round(last), panels) if panels else None
        x = self.centre + (thinning.offsets if thinning else np.arange(round(first), round(last) + 1))
        log_mass = _in_slices(self.log_pmf, x)
        if not (log_mass < np.inf).all():
            raise WeightError(f"the distribution's log mass is not a number at {x[~(log_mass < np.inf)][0]:g}")
        if log_mass.max() == -np.inf:
            raise WeightError(f"the distribution has no mass near its median {self.centre:g}; check its parameters")
        window = window_of(x, log_mass, thinning)
        if self.pmf and max(window.typical_noise, abs(float(log_sum(window.log_mass)))) > _QUIET:
            window = window_of(x, spliced(np.log(_in_slices(self.pmf, x)), log_mass), thinning)
        for log_factor, may_underflow in self.factors:
            window = window_times(window, checked_logs(log_factor(window.x), window.x), may_underflow)
        return window

    def probe(self, offsets: Array) -> Array:
        """The log masses at centre + offsets; -inf outside the support, and where they are not numbers."""
        x, logs = self.centre + offsets, np.full(len(offsets), -np.inf)
        if (inside := (x >= self.support[0]) & (x <= self.support[1])).any():
            logs[inside] = self.log_pmf(x[inside])
        for log_factor, _ in self.factors:
            if (has_mass := logs > -np.inf).any():
                logs[has_mass] += log_factor(x[has_mass])
        return np.where(logs < np.inf, logs, -np.inf)

    def is_covered_by(self, reach: int) -> bool:
        return self.centre - reach <= self.support[0] and self.centre + reach >= self.support[1]

    @cached_property
    def tail_powers(self) -> tuple[float, float]:
        """For each side, the s of a tail like |x|^-s, or 0. One with the same power over two far stretches keeps it."""
        found = [0.0, 0.0]
        for side, end in enumerate(self.support):
            if np.isinf(end):
                logs = self.probe(np.sign(end) * _TAIL_PROBES)
                in_range = logs > (LOG_SMALLEST if logs[-1] == -np.inf else -np.inf)
                powers = -np.diff(logs[in_range][-3:]) / np.diff(np.log(_TAIL_PROBES[in_range][-3:]))
                if len(powers) == 2 and abs(powers[1] - powers[0]) < STEADY_POWER:
                    found[side] = max(round(float(powers[1]), 4), 0.0)
        return found[0], found[1]

    def require_moments(self, n: int) -> None:
        if (power := min(filter(None, self.tail_powers), default=np.inf)) <= 2 * n:
            raise too_few_moments(power, n)

    def listed(self, reach: int) -> "Lattice | PointMasses":
        """Its points, if they all lie within this reach of the centre."""
        if not self.is_covered_by(reach):
            return self
        window = self.window(reach)
        x, logs = window.x[window.is_known], window.log_mass[window.is_known]
        return PointMasses(x, log_masses=logs, has_unit_mass=self.has_unit_mass, log_unit=self.log_unit)

    def expected_points(self, n: int) -> float:
        return expected_points(self, n)

    def discretised(self, n: int, options: Options) -> Discretisation:
        found = truncated(self, n, options)
        if not self.log_unit:
            return found
        points, moved = (
            replace(each, log_mass=each.log_mass.astype(EXTENDED) + self.log_unit)
            for each in (found.points, found.moved)
        )
        rows = found.known_rows and replace(found.known_rows, log_mass=found.known_rows.log_mass + self.log_unit)
        return replace(found, points=points, moved=moved, known_rows=rows)
