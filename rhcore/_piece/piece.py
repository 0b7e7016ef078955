"""A piece of a measure: the density (x - lo)^p (hi - x)^q exp(-Q), evaluated accurately at origin + offset."""

from collections.abc import Sequence

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import WeightError
from rhcore._numeric import EPS, EXTENDED, Array, Origin
from rhcore._piece.potential import NEITHER, Function, Potential, Sides, Support
from rhcore._piece.samples import first_samples
from rhcore._piece.singularities import apparent_exponents, measured_exponents, refuse_strong_singularity
from rhcore._piece.survey import Survey, survey_of
from rhcore._piece.witnesses import Witnesses, witnesses_of

_PLAIN_ROUNDINGS = 32  # of Q, that a formula without cancellation may gather in doubles
_LARGEST_MEASURED_EXPONENT = 300  # a zero of higher order is negligible long before it is reached
_MOST_POLES_SOUGHT = 32  # at first; the panels look at every breakpoint in their window
_STEP_AT_ZERO = 2.0**-200
_SAME_LIMIT = 1e-9  # how well the two sides of a removable point agree


class Piece:
    """The potential here leaves out the algebraic factors at the ends, which are in `exponents`."""

    def __init__(
        self,
        potential: Potential,
        support: Support,
        exponents: Sequence[float],
        breakpoints: Sequence[float] = (),
        has_unit_mass: bool = False,
    ) -> None:
        self.potential, self.support, self.has_unit_mass = potential, support, has_unit_mass
        self.exponents = exponents[0], exponents[1]
        self.breakpoints = self._interior([*breakpoints, *potential.breakpoints], in_order=True)
        self.centres = self._interior(potential.centres, in_order=False)
        self._witnesses: dict[int, Witnesses] = {}
        for end, exponent in zip(support, self.exponents, strict=True):
            refuse_strong_singularity(end, exponent)

    def _interior(self, places: Sequence[float], in_order: bool) -> list[float]:
        if not places:
            return []
        x = np.unique(places) if in_order else np.array(places)
        margin = 4 * EPS * abs(x)
        return x[(self.support[0] + margin < x) & (x < self.support[1] - margin)].tolist()

    @cached_property
    def survey(self) -> Survey:
        if self.breakpoints and not self.potential.hides_nothing:  # a pole would pass for a very narrow weight
            some = sorted(self.breakpoints, key=abs)[:_MOST_POLES_SOUGHT]
            self.exponents_at(np.repeat(some, 2), np.tile([-1.0, 1.0], len(some)), loosely=False)
        samples = first_samples(self.precise_potential, self.potential, self.support, self.breakpoints, self.centres)
        return survey_of(samples)

    def require_moments(self, n: int) -> None:
        self.survey.require_moments(n)

    def exponents_at(self, places: Array, directions: Array, loosely: bool = True) -> Array:
        """The weight's exponent on one side of each place, and 0 where it is no pure power. A pole is refused."""
        known = sum(p * (places == end) for p, end in zip(self.exponents, self.support, strict=True))
        exponents, unknown = np.array(known, float), np.equal(known, 0)
        if self.potential.hides_nothing or not unknown.any():
            return exponents
        places, directions = places[unknown], directions[unknown]

        def potential(offsets: Array, origin: Array) -> Array:
            return self.total_potential(offsets.astype(EXTENDED), origin).astype(float)

        found = measured_exponents(potential, places, directions, self.potential.resolves_offsets)
        if (found <= -1).any():
            nearest = np.argmin(np.where(found <= -1, abs(places), np.inf))
            refuse_strong_singularity(places[nearest], found[nearest])
        if loosely and (flat := ~(abs(found) > 0) & (places != 0) & np.isin(places, self.breakpoints)).any():
            apparent = apparent_exponents(potential, places[flat], directions[flat])
            found[flat] = np.where(apparent % 1, apparent, 0)  # a whole power is smooth wherever its root lies
        exponents[unknown] = np.where((found > -1) & (found < _LARGEST_MEASURED_EXPONENT), found, 0)
        return exponents

    def witnesses(self, degree: int) -> Witnesses:
        if (found := self._witnesses.get(degree)) is None:
            found = witnesses_of(self, degree)
            self._witnesses = {degree: found}  # a solver asks for one degree many times over
        return found

    @cached_property
    def is_even(self) -> bool:
        lo, hi = self.support
        if lo != -hi or self.exponents[0] != self.exponents[1]:
            return False
        if self.breakpoints != [-x for x in reversed(self.breakpoints)]:
            return False
        if (known := self.potential.is_even()) is not None:
            return known
        x = self.survey.finest_points()
        return np.array_equal(self.potential.at(x), self.potential.at(-x), equal_nan=True)

    @property
    def centre(self) -> float:
        """The place from which a_k and the nodes are measured."""
        return 0.0 if self.is_even else self.survey.centre

    @cached_property
    def slope(self) -> Function | None:
        """Q', if it can be had to full accuracy."""
        return (
            self.potential.slope(*self.survey.test_points()) if self.potential.is_opaque else self.potential.given_slope
        )

    @cached_property
    def needs_extended(self) -> bool:
        """Whether it is a formula that cancels or underflows in doubles, wherever that could matter."""
        if not self.potential.is_formula or (self.potential.hides_nothing and not self.survey.centre):
            return False
        survey = self.survey
        counts = survey.values < survey.ceiling(2**32)
        x, precise = survey.x[counts], survey.values[counts]
        misfit = abs(self._with_end_factors(self.potential.at(x), x, 0.0, NEITHER) - precise)
        return not (misfit <= _PLAIN_ROUNDINGS * EPS * (1 + abs(precise) + abs(survey.lowest))).all()

    def times_distance(self, sides: Sequence[int]) -> "Piece":
        """This weight times the distance to each of these ends."""
        exponents = [p + (side in sides) for side, p in enumerate(self.exponents)]
        return Piece(self.potential, self.support, exponents, self.breakpoints) if sides else self

    def with_potential(self, potential: Potential) -> "Piece":
        """The same weight, by a potential that knows other breakpoints."""
        named = {*self.breakpoints} - {*self.potential.breakpoints}
        twin = Piece(potential, self.support, self.exponents, [*named], self.has_unit_mass)
        if potential.is_formula:  # a function's survey has taken each singular point for a narrow peak
            twin.survey = self.survey
        return twin

    def distance(self, side: int, origin: Origin, offsets: Array) -> Array:
        """From the lower (0) or upper (1) end. It keeps its relative accuracy if the origin is that end."""
        gap = np.asarray(origin, offsets.dtype) - self.support[side]
        return -gap - offsets if side else gap + offsets

    def total_potential(self, offsets: Array, origin: Origin = 0.0, without: Sides = NEITHER) -> Array:
        """-log of the weight at origin + offsets, without the factors of the ends named. It has the offsets' type.

        The origin is a double, or a column of them with one for each row of offsets.
        """
        precise = offsets.astype(EXTENDED) if offsets.dtype != EXTENDED and self.needs_extended else offsets
        values = self._with_end_factors(self._stepping_over_gaps(precise, origin), precise, origin, without)
        return values.astype(offsets.dtype, copy=False)

    def precise_potential(self, x: Array) -> Array:
        """`total_potential` at doubles, evaluated with every digit that is to be had and then rounded."""
        precise = x.astype(EXTENDED) if self.potential.is_formula else x
        return self._with_end_factors(self._stepping_over_gaps(precise, 0.0), precise, 0.0, NEITHER).astype(float)

    def potential_anywhere(self, x: Array) -> Array:
        """-log of the weight at real x: infinite outside the support, and refused where it is not a number."""
        values = np.full(x.shape, np.inf, x.dtype)
        inside = (x >= self.support[0]) & (x <= self.support[1])
        values[inside] = self.total_potential(x[inside])
        if np.isnan(values).any():
            raise WeightError(f"the weight is not a number at x = {float(x[np.isnan(values)][0]):.6g}")
        return values

    def total_slope(self, slope: Function, offsets: Array, origin: float, without: Sides) -> Array:
        """The derivative of `total_potential`, from that of Q."""
        precise = offsets.astype(EXTENDED) if self.needs_extended else offsets
        values = self.potential.shifted(slope, precise, origin).astype(offsets.dtype, copy=False)
        for side, sign in enumerate((-1, 1)):
            if self.exponents[side] and not without[side]:
                values = values + sign * self.exponents[side] / self.distance(side, origin, offsets)
        return values

    def _with_end_factors(self, values: Array, offsets: Array, origin: Origin, without: Sides) -> Array:
        for side in (0, 1):
            if self.exponents[side] and not without[side]:
                values = values - self.exponents[side] * np.log(self.distance(side, origin, offsets))
        return values

    def _stepping_over_gaps(self, offsets: Array, origin: Origin) -> Array:
        """The potential, with its limit at a lone point where it is 0/0."""
        values = self.potential.at(offsets, origin)
        if self.potential.hides_nothing or not (undefined := np.isnan(values)).any():
            return values
        x = (origin + offsets)[undefined].astype(float)
        step = np.maximum(np.spacing(abs(x)), _STEP_AT_ZERO)
        inwards = np.where(x <= self.support[0], 2, -1), np.where(x >= self.support[1], -2, 1)
        first, second = (self.potential.at((way * step).astype(offsets.dtype), x) for way in inwards)
        is_removable = (abs(first - second) <= _SAME_LIMIT * (1 + abs(first))) | (np.fmin(first, second) == np.inf)
        values[undefined] = np.where(is_removable, (first + second) / 2, np.nan)
        return values
