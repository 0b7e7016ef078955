"""A piece of a measure: the density (x - lo)^p (hi - x)^q exp(-Q), evaluated accurately at origin + offset."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import RHCoreError, WeightError
from rhcore._kernels.piece import Job, Survey
from rhcore._numeric import EPS, EXTENDED, Array, Origin
from rhcore._piece.potential import NEITHER, Function, Potential, Sides, Support
from rhcore._piece.refusals import lack_of_moments, refusal
from rhcore._piece.singularities import refuse_strong_singularity
from rhcore._piece.witnesses import Witnesses

_PLAIN_ROUNDINGS = 32  # of Q, that a formula without cancellation may gather in doubles
_TEST_FRACTIONS = 0.113, 0.297, 0.431, 0.587, 0.719, 0.907  # none at a point of symmetry
_TEST_STRENGTH, _TEST_STEP = 16, 2.0**-14  # the bulk is where polynomials of that degree live; a step is a share of it
_MARGIN = 4 * EPS  # a point that is relatively so close to an end is that end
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
        p, q = self.exponents = exponents[0], exponents[1]
        self._named_breakpoints = breakpoints
        self.breakpoints: Sequence[float] = []
        if potential.segments and not breakpoints:  # its knots ascend, and there may be millions
            knots = potential.breakpoints
            first = bisect_right(knots, support[0] + _MARGIN * abs(support[0]))
            self.breakpoints = knots[first : bisect_left(knots, support[1] - _MARGIN * abs(support[1]))]
        elif breakpoints or potential.breakpoints:
            self.breakpoints = self._interior(sorted({*breakpoints, *potential.breakpoints}))
        self.centres = self._interior(potential.centres) if potential.centres else []
        self._witnesses: dict[int, Witnesses] = {}
        if p or q:
            refuse_strong_singularity(support[0], p)
            refuse_strong_singularity(support[1], q)

    def _interior(self, places: Sequence[float]) -> list[float]:
        lo, hi = self.support
        return [x for x in map(float, places) if lo + _MARGIN * abs(x) < x < hi - _MARGIN * abs(x)]

    @cached_property
    def survey(self) -> Survey:
        return Job(self).survey()

    def job(self) -> Job:
        return Job(self, self.survey)

    def refusal(self, name: str, details: Array, limit: float) -> RHCoreError:
        return refusal(self, name, details, limit)

    def require_moments(self, n: int) -> None:
        if not self.survey.has_moments(n):
            raise lack_of_moments(self, self.survey.tail_power, n)

    def exponents_at(self, places: Array, directions: Array) -> Array:
        """The weight's exponent on one side of each place, and 0 where it is no pure power. A pole is refused."""
        return Job(self).exponents_at(places, directions)

    def witnesses(self, degree: int) -> Witnesses:
        if (found := self._witnesses.get(degree)) is None:
            found = Witnesses(*self.job().witnesses(degree))
            self._witnesses = {degree: found}  # a solver asks for one degree many times over
        return found

    @cached_property
    def is_even(self) -> bool:
        lo, hi = self.support
        if lo != -hi or self.exponents[0] != self.exponents[1]:
            return False
        if self.breakpoints and any(x != -y for x, y in zip(self.breakpoints, reversed(self.breakpoints), strict=True)):
            return False
        if (known := self.potential.is_even()) is not None:
            return known
        if not self._is_even_at(self._test_points()[0]):
            return False
        finest = self.job().finest_points()  # a ladder about 0, whose longer side mirrors the other
        below = int(finest.searchsorted(0))
        longer = finest[:below] if 2 * below > len(finest) else finest[below:]
        return self._is_even_at(np.concatenate([self.survey.x, longer]))

    def _is_even_at(self, x: Array) -> bool:
        values = self.potential.at(np.concatenate([x, -x]))
        here, mirrored = values[: len(x)], values[len(x) :]
        return not np.count_nonzero((here != mirrored) & ((here == here) | (mirrored == mirrored)))  # NaN matches NaN

    def _test_points(self) -> tuple[Array, float]:
        """A few points across the bulk of the weight, and a short step."""
        left, right, _, _ = self.survey.best(_TEST_STRENGTH)
        return np.array([left + (right - left) * share for share in _TEST_FRACTIONS]), (right - left) * _TEST_STEP

    @property
    def centre(self) -> float:
        """The place from which a_k and the nodes are measured."""
        return 0.0 if self.is_even else self.survey.centre

    @cached_property
    def slope(self) -> Function | None:
        """Q', if it can be had to full accuracy."""
        if not self.potential.is_opaque:
            return self.potential.given_slope
        x, step = self._test_points()
        return self.potential.slope(x, (x + step) - x)  # steps that are exact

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
        return Piece(self.potential, self.support, exponents, self._named_breakpoints) if sides else self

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
        values = self._with_end_factors(self.inner_potential(precise, origin), precise, origin, without)
        return values.astype(offsets.dtype, copy=False)

    def precise_potential(self, x: Array) -> Array:
        """`total_potential` at doubles, evaluated with every digit that is to be had and then rounded."""
        precise = x.astype(EXTENDED) if self.potential.is_formula else x
        return self._with_end_factors(self.inner_potential(precise, 0.0), precise, 0.0, NEITHER).astype(float)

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

    def inner_potential(self, offsets: Array, origin: Origin) -> Array:
        """Q without the factors at the ends, with its limit at a lone point where it is 0/0."""
        values = self.potential.at(offsets, origin)
        if self.potential.hides_nothing or not np.count_nonzero(undefined := np.isnan(values)):
            return values
        x = (origin + offsets)[undefined].astype(float)
        step = np.maximum(np.spacing(abs(x)), _STEP_AT_ZERO)
        inwards = np.where(x <= self.support[0], 2, -1), np.where(x >= self.support[1], -2, 1)
        first, second = (self.potential.at((way * step).astype(offsets.dtype), x) for way in inwards)
        is_removable = (abs(first - second) <= _SAME_LIMIT * (1 + abs(first))) | (np.fmin(first, second) == np.inf)
        values[undefined] = np.where(is_removable, (first + second) / 2, np.nan)
        return values
