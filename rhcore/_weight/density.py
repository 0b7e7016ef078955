"""A continuous weight: (x - lo)^p (hi - x)^q exp(-Q), evaluated accurately at origin + offset."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rhcore._cached import cached_property
from rhcore._errors import WeightError
from rhcore._numeric import EPS, Array
from rhcore._weight.potential import Function, Potential, trusted_slope
from rhcore._weight.survey import Survey

Sides = tuple[bool, bool]
NEITHER: Sides = (False, False)

# Rounding origin + offset costs log2(origin / offset) bits of the offset. Past this many it is made up for.
_BITS_TO_SPARE = {8: 3, 12: 12, 16: 12}


class Density:
    """The potential here leaves out the algebraic factors at the ends, which are in `exponents`."""

    def __init__(
        self,
        potential: Potential,
        support: tuple[float, float],
        exponents: Sequence[float],
        breakpoints: Sequence[float] = (),
        has_unit_mass: bool = False,
    ) -> None:
        lo, hi = self.support = support
        self.potential, self.exponents, self.has_unit_mass = potential, (exponents[0], exponents[1]), has_unit_mass
        self.breakpoints = sorted({x for x in (*breakpoints, *potential.breakpoints) if self._is_interior(x)})
        self.centres = [x for x in potential.centres if self._is_interior(x)]
        self._inside = [math.nextafter(lo, hi) if lo else 0.0, math.nextafter(hi, lo) if hi else 0.0]
        for end, exponent in zip(support, self.exponents, strict=True):
            refuse_strong_singularity(end, exponent)

    def _is_interior(self, x: float) -> bool:
        return self.support[0] + 4 * EPS * abs(x) < x < self.support[1] - 4 * EPS * abs(x)

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.total_potential, self.support, self.breakpoints, self.centres, self.potential.is_formula)

    @cached_property
    def is_even(self) -> bool:
        lo, hi = self.support
        if lo != -hi or self.exponents[0] != self.exponents[1]:
            return False
        if self.breakpoints != [-x for x in reversed(self.breakpoints)]:
            return False
        if (known := self.potential.is_even()) is not None:
            return known
        x = self.survey.x
        return np.array_equal(self.potential.value(x), self.potential.value(-x), equal_nan=True)

    @property
    def centre(self) -> float:
        """The place from which a_k and the nodes are measured."""
        return 0.0 if self.is_even else self.survey.centre

    @cached_property
    def slope(self) -> Function | None:
        """Q', if it can be had to full accuracy."""
        if self.potential.is_formula:
            return self.potential.given_slope
        return trusted_slope(self.potential, *self.survey.test_points())

    def times_distance(self, sides: Sequence[int]) -> "Density":
        """This weight times the distance to each of these ends."""
        exponents = [p + (side in sides) for side, p in enumerate(self.exponents)]
        return Density(self.potential, self.support, exponents, self.breakpoints) if sides else self

    def distance(self, side: int, origin: Array | float, offsets: Array) -> Array:
        """From the lower (0) or upper (1) end. It keeps its relative accuracy if the origin is that end."""
        gap = np.asarray(origin, offsets.dtype) - self.support[side]
        return -gap - offsets if side else gap + offsets

    def total_potential(self, offsets: Array, origin: float = 0.0, without: Sides = NEITHER) -> Array:
        """-log of the weight at origin + offsets, without the factors of the ends named. It has the offsets' type."""
        values = self._interpolated(self.potential.near(origin), origin, offsets, self.potential.precision)
        for side in (0, 1):
            if self.exponents[side] and not without[side]:
                values = values - self.exponents[side] * np.log(self.distance(side, origin, offsets))
        return values

    def total_slope(self, slope: Function, offsets: Array, origin: float, without: Sides) -> Array:
        """The derivative of `total_potential`, from that of Q."""
        values = self._interpolated(lambda x, _: slope(x), origin, offsets, self.potential.precision)
        for side, sign in enumerate((-1, 1)):
            if self.exponents[side] and not without[side]:
                values = values + sign * self.exponents[side] / self.distance(side, origin, offsets)
        return values

    def _interpolated(
        self, function: Callable[[Array, Array], Array], origin: float, offsets: Array, precision: type
    ) -> Array:
        """The function at origin + offsets, between the two nearest numbers if the sum is much rounded."""
        dtype = offsets.dtype if offsets.dtype == precision else np.dtype(float)
        exact = origin + offsets if origin else offsets
        x = exact.astype(dtype, copy=False)
        if origin == 0:
            return function(x, offsets).astype(offsets.dtype, copy=False)
        if dtype == np.float64:  # an end itself may be singular; an exact offset shields a formula from that
            x = np.clip(x, self._inside[0], self._inside[1])
        values = function(x, offsets).astype(offsets.dtype, copy=False)
        rounded = abs(offsets) < abs(origin) / 2 ** _BITS_TO_SPARE[dtype.itemsize]
        if rounded.any():
            near, wanted = x[rounded], offsets[rounded]
            outwards = np.copysign(np.inf, wanted).astype(dtype)
            # The origin may be a jump or a singularity, so stay on one side of it.
            near = np.where((near == origin) & (wanted != 0), np.nextafter(near, outwards), near)
            beside = np.clip(np.nextafter(near, outwards), *self.support)
            first, second = function(near, wanted), function(beside, wanted)
            correction = (second - first) * ((wanted - (near - origin)) / (beside - near))
            values[rounded] = first + np.where(np.isfinite(correction), correction, 0)
        return values


def refuse_strong_singularity(place: float, exponent: float) -> None:
    if exponent <= -1:
        raise WeightError(
            f"the weight is not integrable at x = {place:g}: it has the exponent {exponent:g} there, and needs one "
            "above -1"
        )
