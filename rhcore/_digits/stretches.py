"""The trapezoidal rule in t, on a stretch between two cuts that is mapped onto the whole t-axis.

    between A and B    x = A + (B - A) / (1 + exp(-pi sinh t))
    beyond A           |x - A| = s exp(t - exp(-t)),  or s exp(pi/2 sinh t) for a tail like a power
    the whole line     x = c + s sinh t,              or c + s sinh(pi/2 sinh t)

The masses then fall doubly exponentially, whatever integrable singularity an end has (Takahasi and Mori's idea).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rhcore._digits.arithmetic import arb, ctx, log_size, precision
from rhcore._digits.density import Place
from rhcore._digits.formula import Constant, constant
from rhcore._digits.placement import Placement
from rhcore._errors import AccuracyError
from rhcore._numeric import TINY, Array

_QUIET_STRETCH = 0.25  # of t, over which the masses must stay negligible before the rest are left out
_FARTHEST_T = 16.0  # exp(-pi sinh t) is then 10^-6000000
_FARTHEST_PLAIN_T = 2000.0
_BISECTIONS = 60


class Point(NamedTuple):
    """x = anchor + offset has the mass w dx/dt, for a unit step."""

    t: float
    anchor: Constant
    offset: arb
    mass: arb
    log_importance: float


@dataclass(eq=False, repr=False)
class Stretch:
    """`samples` are places within it that the rule must reach."""

    placement: Placement
    low: Place
    high: Place
    samples: Array

    def __post_init__(self) -> None:
        survey, inside = self.placement.survey, self.samples
        self.samples = inside = inside[(inside > self.low.near) & (inside < self.high.near)]
        self._is_heavy = math.isfinite(survey.tail_power)
        ends = [end.near for end in (self.low, self.high) if end.exact]
        self._origin = ends[0] if ends else float(np.median(self.placement.nodes))
        self._anchor = self.low.exact or self.high.exact or constant(self._origin)
        self._kind, self._way = len(ends), -1 if self.high.exact and not self.low.exact else 1
        nodes = self.nodes = self.placement.nodes[
            (self.placement.nodes > self.low.near) & (self.placement.nodes < self.high.near)
        ]
        reach = abs(nodes - self._origin)
        self._scale = survey.scale
        if nodes.size:
            size = np.median(reach) if self._is_heavy else reach.max() * (0.5 if ends else 1.5)
            self._scale = max(float(size), survey.scale)
        self._lengths: dict[int, arb] = {}

    def _length(self) -> arb:
        assert self.low.exact and self.high.exact
        if (bits := ctx.prec) not in self._lengths:
            with precision(2 * bits):
                self._lengths[bits] = self.high.exact() - self.low.exact()
        return self._lengths[bits]

    def place(self, t: arb) -> tuple[Constant, arb, arb]:
        """The anchor, the offset and |dx/dt|."""
        if self._kind == 2:
            assert self.low.exact and self.high.exact
            sinh, cosh = abs(t).sinh_cosh()
            ratio = (-arb.pi() * sinh).exp()
            distance = self._length() * ratio / (1 + ratio)
            slope = distance * arb.pi() * cosh / (1 + ratio)
            return (self.low.exact, distance.mid(), slope) if t < 0 else (self.high.exact, -distance.mid(), slope)
        if self._is_heavy:
            u, slope = (arb.pi() / 2 * each for each in t.sinh_cosh())
        else:
            u, slope = (t - (-t).exp(), 1 + (-t).exp()) if self._kind else (t, arb(1))
        value, growth = (u.exp(), u.exp()) if self._kind else u.sinh_cosh()
        return self._anchor, (self._way * self._scale * value).mid(), self._scale * growth * slope

    def times_of(self, x: Array) -> Array:
        """The inverse of `place`, in doubles."""
        if self._kind == 2:
            logs = np.log(np.maximum([x - self.low.near, self.high.near - x], TINY))
            return np.arcsinh((logs[0] - logs[1]) / np.pi)
        y = (x - self._origin) / self._scale
        u = np.log(np.maximum(abs(y), TINY)) if self._kind else np.arcsinh(y)
        if self._is_heavy or not self._kind:
            return np.arcsinh(2 / np.pi * u) if self._is_heavy else u
        low, high = np.full(len(u), -_FARTHEST_T), np.maximum(u, 0) + 1
        for _ in range(_BISECTIONS):
            is_below = (t := (low + high) / 2) - np.exp(-t) < u
            low, high = np.where(is_below, t, low), np.where(is_below, high, t)
        return high

    def zeros_per_step(self) -> float:
        """The most nodes in a unit of t. The square of the last polynomial has a wave for each."""
        steps = abs(np.diff(self.times_of(self.nodes)))
        return float(1 / steps[steps > 0].min(initial=1))

    def points(self, step: float, shift: float, log_negligible: float, with_polynomial: bool = True) -> Iterator[Point]:
        """At t = (k + shift) step, from the middle outwards on each side."""
        placement, times = self.placement, self.times_of(self.samples)
        first, last = (times.min(), times.max()) if times.size else (0.0, 0.0)
        start = round((first + last) / 2 / step)
        farthest = _FARTHEST_T if self._kind == 2 or self._is_heavy else _FARTHEST_PLAIN_T
        for way, k in (1, start), (-1, start - 1):
            last_loud = last if way > 0 else first
            while way * ((t := (k + shift) * step) - last_loud) < _QUIET_STRETCH + 2 * step:
                anchor, offset, slope = self.place((arb(k) + shift) * step)
                leverage = placement.log_leverage(anchor() + offset) if with_polynomial else -placement.log_heaviest
                mass = placement.density.at(anchor, offset, log_negligible - leverage - log_size(slope)) * slope
                if (importance := log_size(mass) + leverage) > log_negligible:
                    last_loud = way * max(way * t, way * last_loud)
                    if abs(t) > farthest or (self._kind == 1 and t < -_FARTHEST_T):
                        raise _too_slow(float(anchor() + offset))
                    yield Point(t, anchor, offset, mass, importance)
                k += way


def _too_slow(x: float) -> AccuracyError:
    return AccuracyError(
        f"the mass falls too slowly towards x = {x:g} for so many digits; change the variable, or take a smaller n"
    )
