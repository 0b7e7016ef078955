"""The potential of a function, which is known only by its values at doubles."""

import copy
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rhcore._errors import WeightError, filtered_warnings
from rhcore._numeric import EPS, Array, Origin, Real
from rhcore._piece.bridges import Approach, Bridge, bridge_on
from rhcore._piece.potential import Function, Potential, Spot, Support, between_doubles, negative_weight
from rhcore._piece.singularities import measured_exponents

_COMPLEX_STEP = 2.0**-70
_MOST_BRIDGED = 32  # breakpoints
_DEEP_OCTAVES = np.array([-1000.0, -700, -480, -340, -240, -170, -120, -85, -60, -42, -30])
_COARSE_DOUBLES = 2.0**26  # an offset of fewer doubles than this feels the error of interpolating between them
_LEAST_PEAK = 1e-3
_MOST_SCANNED = 2**12  # doubles, in the search for a singular one


class FunctionPotential(Potential):
    """From Q, or from w if `is_weight`, and without the algebraic factors that it shows at the ends.

    It is called on the calling thread alone. Where it cancels next to 0, an end or a breakpoint, or far
    out, it is bridged.
    """

    is_opaque = True

    def __init__(
        self,
        function: Function,
        is_weight: bool,
        support: Support,
        breakpoints: Sequence[float] = (),
        slope: Function | None = None,
    ) -> None:
        self._function, self._is_weight, self.support = function, is_weight, support
        self.breakpoints = [x for x in breakpoints if support[0] < x < support[1]]
        self._bridges = self._bridges_at([*support, 0.0, *self.breakpoints[:_MOST_BRIDGED]])
        self._nearest_to_zero = self._flat_range_at_zero()
        self.exponents, self._inside = [0.0, 0.0], list(support)
        self._take_end_factors()
        if not any(self.exponents):
            self.given_slope, self.continuation = slope, self._as_given

    def _as_given(self, x: Array) -> Array:
        return -np.log(self._function(x)) if self._is_weight else self._function(x)

    def _bridges_at(self, points: list[float]) -> list[Bridge]:
        edges = sorted({*self.support, *self.breakpoints, *[0.0] * (self.support[0] < 0 < self.support[1])})
        ways = [
            (Approach(x, side), other)
            for pair in pairwise(edges)
            for side, (x, other) in zip((1, -1), (pair, pair[::-1]), strict=True)
        ]
        found = (
            bridge_on(self._as_given, way, float(abs(way.distance(np.array(other)))))
            for way, other in ways
            if way.point in points
        )
        return [bridge for bridge in found if bridge]

    def _flat_range_at_zero(self) -> list[float]:
        """On each side of 0, an x within which Q is constant and where it may not be asked: 0/0 by underflow."""
        nearest = [0.0, 0.0]
        for side, sign in enumerate((-1, 1)):
            x = sign * np.exp2(_DEEP_OCTAVES)
            if self.support[0] < x[-1] < self.support[1] and self.support[0] <= 0 <= self.support[1]:
                values = self._as_given(x)
                flat = np.flatnonzero(abs(np.diff(values)) <= 4 * EPS * (1 + abs(values[1:])))
                nearest[side] = float(x[flat[0]]) if flat.size and np.isnan(values[: flat[0]]).any() else 0.0
        return nearest

    def _take_end_factors(self) -> None:
        sides = [side for side in (0, 1) if math.isfinite(self.support[side])]
        ends, directions = np.array([self.support[side] for side in sides]), 1.0 - 2 * np.array(sides)
        if sides:
            found = measured_exponents(lambda d, end: self._mended(end + d), ends, directions, False)
            for side, end, direction, exponent in zip(
                sides, ends, directions, np.where(np.isfinite(found), found, 0), strict=True
            ):
                self.exponents[side] = float(exponent)
                if exponent:  # what is left is constant from here to the end, and the power may leave the doubles
                    self._inside[side] = end + direction * (np.spacing(abs(end)) if end else self._depth(direction))

    def _depth(self, direction: float) -> float:
        d = np.exp2(_DEEP_OCTAVES[2:])
        values = self._mended(direction * d)
        return float(d[np.argmax(abs(values) < 600 if self._is_weight else np.isfinite(values))])

    def _mended(self, x: Array) -> Array:
        if any(self._nearest_to_zero):
            below, above = self._nearest_to_zero
            x = np.where((below <= x) & (x <= above), np.where(x < 0, below, above or below), x)
        values = self._as_given(x)
        for bridge in self._bridges:
            bridge.mend(x, values)
        if (
            self._is_weight
            and (undefined := np.isnan(values)).any()
            and (negative := self._function(x[undefined]) < 0).any()
        ):
            raise negative_weight(x[undefined][negative])
        return values

    def _value(self, x: Array, *_: object) -> Array:
        if not any(self.exponents):
            return self._mended(x)
        x = np.clip(x, self._inside[0], self._inside[1])
        factors = (p * np.log(abs(x - end)) for p, end in zip(self.exponents, self.support, strict=True) if p)
        return self._mended(x) + sum(factors)

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return self.shifted(self._value, offsets, origin)

    def shifted(self, function: Function, offsets: Array, origin: Origin) -> Array:
        if isinstance(origin, float) and not origin:
            return function(offsets.astype(float, copy=False)).astype(offsets.dtype, copy=False)
        return between_doubles(lambda x, *_: function(x), offsets, origin, self.support)

    def noise(self, offsets: Array, origin: Origin = 0.0) -> Array:
        """That of the bridges, and what the spacing of the doubles leaves open next to the origin."""
        origins, noise = np.broadcast_to(origin, offsets.shape), np.zeros(offsets.shape)
        x, spacing = (origins + offsets).astype(float), np.copysign(np.spacing(abs(origins)), offsets).astype(float)
        if (coarse := (abs(offsets) < _COARSE_DOUBLES * abs(spacing)) & (origins != 0)).any():
            counts = np.maximum(np.floor(offsets / spacing)[coarse].astype(float), 1)
            values = self._value(
                np.clip(origins[coarse] + (counts + np.arange(3)[:, None]) * spacing[coarse], *self.support)
            )
            rounding = 4 * EPS * (1 + abs(values[0]))
            bend = values[0] - 2 * values[1] + values[2]
            between = (abs(bend) - rounding) / 4
            # Short of the first double, a power that is still changing may hold 1 / (1 + p) times the mass guessed.
            power = bend / math.log(4 / 3)  # of Q = -p log k + c k at the doubles k = 1, 2, 3
            at_end = sum(p * (origins[coarse] == end) for p, end in zip(self.exponents, self.support, strict=True))
            beyond = 2 * (abs(power) - 4 * rounding) / np.clip(1 + at_end + power, 1e-3, 1)
            noise[coarse] = np.fmax(np.where(abs(offsets[coarse]) < abs(spacing[coarse]), beyond, between), 0)
        return noise + sum(bridge.noise(x) for bridge in self._bridges)

    def source_of_noise(self, offset: Real, origin: float) -> str:
        if abs(offset) < _COARSE_DOUBLES * np.spacing(abs(origin)):
            return "the doubles are too far apart for a function to show it; give a formula, or shift x to 0"
        return "the function cancels; give it as a formula, or write it with expm1, log1p and the like"

    def slope(self, x: Array, step: Array) -> Function | None:
        """As given, or by a complex step, once differences of Q confirm it."""
        values = self._value(x + np.multiply.outer([-1, -0.5, 0.5, 1], step))
        wide, close = (values[3] - values[0]) / (2 * step), (values[2] - values[1]) / step
        allowed = 4 * abs(wide - close) + 1e-6 * abs(close) + 1e3 * EPS * (1 + abs(values).max()) / step
        usable = np.isfinite(allowed)

        def agrees(slope: Function) -> bool:
            return bool((abs(slope(x) - close) <= allowed)[usable].all())

        if self.given_slope and not agrees(self.given_slope):
            raise WeightError("dQ is not the derivative of Q; correct it or leave it out")
        if self.given_slope or self.continuation is None or self._bridges:
            return self.given_slope
        tiny = float(step.min()) * _COMPLEX_STEP

        def complex_step(at: Array) -> Array:
            return self._as_given(at + 1j * tiny).imag / tiny

        with filtered_warnings("error", "Casting complex"):  # a function that casts to real says so only by a warning
            try:
                return complex_step if agrees(complex_step) else None
            except Exception:
                return None

    def with_singular_point_near(self, spots: list[Spot]) -> Potential | None:
        known = [0.0, *self.breakpoints, *self.support]
        found = {x for spot in spots if (x := self._singular_double(spot)) is not None} - {*known[1:]}
        # A bridge spans far more than the noise's loudest part, so it need not start at the very point.
        vague = {spot.place for spot in spots if all(abs(spot.place - x) > spot.reach for x in (*known, *found))}
        found |= {x for x in vague if bridge_on(self._as_given, Approach(x, 1), np.inf)}
        if not found:
            return None
        twin = copy.copy(self)
        twin.breakpoints = sorted({*self.breakpoints, *found})
        twin._bridges = [bridge for bridge in self._bridges if bridge.approach.point not in found]
        twin._bridges += twin._bridges_at([*found])
        return twin

    def _singular_double(self, spot: Spot) -> float | None:
        """The shortest decimal close by at which the function is undefined, or else the top of a peak."""
        x = np.array([0.0, *(float(f"{spot.place:.{digits}e}") for digits in range(17))])
        x = x[abs(x - spot.place) <= spot.reach]
        if (undefined := ~(self._as_given(x) > -np.inf)).any():
            return float(x[undefined][0])
        if (count := 2 * spot.width / math.ulp(spot.place)) > _MOST_SCANNED:
            return None
        x = np.unique(spot.place + spot.width * np.linspace(-1, 1, 4 * int(count) + 3))
        values = np.nan_to_num(self._as_given(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        peak = int(np.argmin(values))
        if not values[peak] < min(values[0], values[-1]) - _LEAST_PEAK:
            return None
        # A function that is zero on one side often gives 0 at the singular point too.
        is_zero = [np.isfinite(values[peak]) and values[peak + step] == np.inf for step in (-1, 1)]
        return float(x[peak - is_zero[0] + is_zero[1]])
