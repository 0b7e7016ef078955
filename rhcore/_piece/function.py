"""The potential of a function, which is known only by its values at doubles."""

import copy
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rhcore._errors import WeightError, filtered_warnings
from rhcore._kernels.densities import Neighbours, Probes
from rhcore._numeric import EPS, Array, Origin, Real
from rhcore._piece.bridges import Bridge, bridge_on
from rhcore._piece.potential import Function, Potential, Spot, Support, negative_weight
from rhcore._piece.singularities import measured_exponents

_COMPLEX_STEP = 2.0**-70
_MOST_BRIDGED = 32  # breakpoints
_DEEP = np.exp2([-1000.0, -700, -480, -340, -240, -170, -120, -85, -60, -42, -30])  # distances from 0
_DEEP_SIDES = -_DEEP, _DEEP
_COARSE_DOUBLES = 2.0**26  # an offset of fewer doubles than this feels the error of interpolating between them
_LEAST_PEAK = 1e-3
_MOST_SCANNED = 2**12  # doubles, in the search for a singular one


def _flat_range(x: Array, values: Array) -> float:
    """Of these x next to 0, one within which Q is constant and may not be asked, as it is 0/0 by underflow; or 0."""
    flat = np.flatnonzero(abs(np.diff(values)) <= 4 * EPS * (1 + abs(values[1:])))
    return float(x[flat[0]]) if flat.size and np.isnan(values[: flat[0]]).any() else 0.0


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
        self._bridges: list[Bridge] = []
        self._nearest_to_zero = [0.0, 0.0]
        self._deep_values: dict[int, Array] = {}
        self._probe([*support, 0.0, *self.breakpoints[:_MOST_BRIDGED]], is_first=True)
        self.exponents, self._inside = [0.0, 0.0], list(support)
        self._take_end_factors()
        if not any(self.exponents):
            self.given_slope, self.continuation = slope, self._as_given

    def _as_given(self, x: Array) -> Array:
        return -np.log(self._function(x)) if self._is_weight else self._function(x)

    def _probe(self, points: list[float], is_first: bool) -> None:
        """Adds the bridges at these points, and at first the flat range about 0. Without noise, that is one call."""
        lo, hi = self.support
        ways = self._ways_to(points)
        deep_sides = [side for side in (0, 1) if is_first and lo <= 0 <= hi and lo < _DEEP_SIDES[side][-1] < hi]
        parts = [*(way.x for way in ways), *(_DEEP_SIDES[side] for side in deep_sides)]
        if not parts:
            return
        values, start = self._as_given(np.concatenate(parts)), 0
        for way in ways:
            if bridge := bridge_on(self._as_given, way, values[start : start + len(way.x)]):
                self._bridges.append(bridge)
            start += len(way.x)
        deep = dict(zip(deep_sides, values[start:].reshape(-1, len(_DEEP)), strict=True))
        if np.count_nonzero(np.isnan(values[start:])):
            for side in deep_sides:
                self._nearest_to_zero[side] = _flat_range(_DEEP_SIDES[side], deep[side])
        elif not self._bridges:
            self._deep_values = deep

    def _ways_to(self, points: list[float]) -> list[Probes]:
        """From each side that lies in the support."""
        edges = sorted({*self.support, *self.breakpoints, *[0.0] * (self.support[0] < 0 < self.support[1])})
        return [
            Probes(x, side, abs(other - x) if math.isfinite(x) else 1 / abs(other) if other else math.inf)
            for low, high in pairwise(edges)
            for x, side, other in ((low, 1, high), (high, -1, low))
            if x in points
        ]

    def _take_end_factors(self) -> None:
        if not (sides := [side for side in (0, 1) if math.isfinite(self.support[side])]):
            return
        ends, directions = [self.support[side] for side in sides], [1.0 - 2 * side for side in sides]
        found = measured_exponents(lambda d, end: self._mended(end + d), np.array(ends), np.array(directions))
        for side, end, direction, exponent in zip(sides, ends, directions, found.tolist(), strict=True):
            if exponent and math.isfinite(exponent):
                self.exponents[side] = exponent
                # What is left is constant from here to the end, and the power may leave the doubles.
                self._inside[side] = end + direction * (math.ulp(end) if end else self._depth(direction))

    def _depth(self, direction: float) -> float:
        d, known = _DEEP[2:], self._deep_values.get(direction > 0)
        values = self._mended(direction * d) if known is None else known[2:]
        return float(d[(abs(values) < 600 if self._is_weight else np.isfinite(values)).argmax()])

    def _mended(self, x: Array) -> Array:
        if any(self._nearest_to_zero):
            below, above = self._nearest_to_zero
            x = np.where((below <= x) & (x <= above), np.where(x < 0, below, above or below), x)
        values = self._as_given(x)
        for bridge in self._bridges:
            bridge.mend(x, values)
        if (
            self._is_weight
            and np.count_nonzero(undefined := np.isnan(values))
            and (negative := self._function(x[undefined]) < 0).any()
        ):
            raise negative_weight(x[undefined][negative])
        return values

    def _value(self, x: Array) -> Array:
        (p, q), (lo, hi) = self.exponents, self.support
        if not (p or q):
            return self._mended(x)
        x = np.minimum(np.maximum(x, self._inside[0]), self._inside[1])
        lower, upper = p * np.log(x - lo) if p else 0, q * np.log(hi - x) if q else 0
        return self._mended(x) + (lower + upper if p and q else lower if p else upper)

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return self.shifted(self._value, offsets, origin)

    def shifted(self, function: Function, offsets: Array, origin: Origin) -> Array:
        if isinstance(origin, float) and not origin:
            return function(offsets.astype(float, copy=False)).astype(offsets.dtype, copy=False)
        doubles = Neighbours(offsets, origin, *self.support)
        return doubles.interpolated(function(doubles.x))

    def noise(self, offsets: Array, origin: Origin = 0.0) -> Array:
        """That of the bridges, and what the spacing of the doubles leaves open next to the origin."""
        noise = np.zeros(offsets.shape)
        if not isinstance(origin, float) or origin:
            coarse = abs(offsets) < _COARSE_DOUBLES * np.spacing(np.abs(origin))
            if np.count_nonzero(coarse) and (coarse := coarse & (origin != 0)).any():
                noise[coarse] = self._noise_of_spacing(offsets[coarse], np.broadcast_to(origin, offsets.shape)[coarse])
        if self._bridges:
            x = (origin + offsets).astype(float)
            noise += sum(bridge.noise(x) for bridge in self._bridges)
        return noise

    def _noise_of_spacing(self, offsets: Array, origins: Array) -> Array:
        spacing = np.copysign(np.spacing(abs(origins)), offsets).astype(float)
        counts = np.maximum(np.floor(offsets / spacing).astype(float), 1)
        values = self._value(np.clip(origins + (counts + np.arange(3)[:, None]) * spacing, *self.support))
        rounding = 4 * EPS * (1 + abs(values[0]))
        bend = values[0] - 2 * values[1] + values[2]
        between = (abs(bend) - rounding) / 4
        # Short of the first double, a power that is still changing may hold 1 / (1 + p) times the mass guessed.
        power = bend / math.log(4 / 3)  # of Q = -p log k + c k at the doubles k = 1, 2, 3
        at_end = sum(p * (origins == end) for p, end in zip(self.exponents, self.support, strict=True))
        beyond = 2 * (abs(power) - 4 * rounding) / np.clip(1 + at_end + power, 1e-3, 1)
        return np.fmax(np.where(abs(offsets) < abs(spacing), beyond, between), 0)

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
        ways = [Probes(x, 1, math.inf) for x in vague]
        found |= {way.point for way in ways if bridge_on(self._as_given, way, self._as_given(way.x))}
        if not found:
            return None
        twin = copy.copy(self)
        twin.breakpoints = sorted({*self.breakpoints, *found})
        twin._bridges = [bridge for bridge in self._bridges if bridge.approach.point not in found]
        twin._probe([*found], is_first=False)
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
