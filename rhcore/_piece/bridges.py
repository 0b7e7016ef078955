"""Bridges the stretch next to a point where a function cancels, as x / (exp(x) - 1) does at 0.

Its noise is measured at shrinking distances d. If that grows like a power of 1 / d, then -p log d plus a polynomial is
fitted to the values further out, each weighted by its noise, and takes their place. A tail like a power of x is treated
in the same way, with d = 1 / |x|.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rhcore._numeric import EPS, Array
from rhcore._piece.potential import Function
from rhcore._piece.singularities import apparent_exponents, measured_exponents, simplest

# A stencil is so short that a fourth difference of anything smooth is rounding, and uneven so that it cannot alias.
_STENCIL = 1.0137 + 2.0**-12 * np.array([0, 0.131, 0.317, 0.463, 0.659, 0.823, 1])
_WINDOWS = np.arange(3)[:, None] + np.arange(5)
_OCTAVE_STEP = 5.0
_OCTAVES = np.arange(60, -121, -_OCTAVE_STEP)  # of the distances that are tried
_FEWEST_DOUBLES = 2.0**18  # between the point and a stencil, so that the stencil's points are distinct
_AUDIBLE = 200  # roundings of 1 + |Q|
_USELESS = 1e-5  # louder noise is a staircase whose steps a stencil no longer spans
_MOST_TRIES = 2
_RADII = 2.0 ** np.arange(8, -7, -2.0)  # times the last distance that is quiet
_SAMPLES = (1 - np.cos(np.pi * (np.arange(128) + 0.5) / 128)) / 2
_MOST_TERMS = 20
_MOST_ROUNDINGS = 2  # between a root and the point that stands for it
_CONFIDENCE = 3  # standard deviations
_AGREEMENT = 16  # times its noise: a value further from the fit is a feature, and stays


@dataclass(frozen=True)
class Approach:
    """The way to a point from above (side 1) or from below (side -1). The point may be infinite."""

    point: float
    side: int

    def place(self, d: Array) -> Array:
        return self.point + self.side * d if math.isfinite(self.point) else -self.side / d

    def distance(self, x: Array) -> Array:
        return self.side * (x - self.point) if math.isfinite(self.point) else -self.side / x

    def resolvable(self, d: Array) -> Array:
        return d[d > _FEWEST_DOUBLES * math.ulp(self.point)] if math.isfinite(self.point) else d


@dataclass(frozen=True, eq=False, repr=False)
class NoiseLaw:
    """The noise in Q is floor + size (reach / d)^order."""

    floor: float
    size: float
    reach: float
    order: float

    def at(self, d: Array) -> Array:
        return self.floor + self.size * (self.reach / d) ** self.order


@dataclass(frozen=True, eq=False, repr=False)
class Bridge:
    """At the distance 0 <= d < radius from a point, Q = -exponent log(d / radius) + sum c[k] T_k(t).

    Here t = 2 d / radius - 1, and `error` is that of the fit at d = 0.
    """

    approach: Approach
    radius: float
    exponent: float
    c: Array
    law: NoiseLaw
    error: float

    def mend(self, x: Array, values: Array) -> None:
        """Puts the fit in place of those values at x that are noise about it."""
        d = self.approach.distance(x)
        within = (d >= 0) & (d < self.radius)
        d, noise = d[within], self.law.at(d[within])
        fit = _chebyshev_basis(d / self.radius, len(self.c)) @ self.c
        fit -= self.exponent * np.log(d / self.radius) if self.exponent else 0
        is_feature = (noise < _USELESS) & ~(abs(values[within] - fit) <= _AGREEMENT * noise + self.error)
        values[within] = np.where(is_feature, values[within], fit)

    def noise(self, x: Array) -> Array:
        d = self.approach.distance(x)
        return np.where((d >= 0) & (d < self.radius), np.fmin(self.law.at(d) - self.law.floor, self.error), 0)


def bridge_on(potential: Function, approach: Approach, clearance: float) -> Bridge | None:
    """If one is needed. `clearance` is the distance of the next special point."""
    if _has_root_beyond(potential, approach):
        return None
    d = approach.resolvable(2.0 ** _OCTAVES[clearance / 2 > 2.0**_OCTAVES])
    if not d.size or (math.isinf(approach.point) and not _has_power_tail(potential(approach.place(d)))):
        return None
    noise, floor = _measured_noise(potential, approach, d)
    is_quiet = noise <= _AUDIBLE * floor
    starts = np.flatnonzero(is_quiet[:-1] & ~is_quiet[1:] & (noise[1:] < _USELESS))[:_MOST_TRIES].tolist()
    if not is_quiet[0] and noise[0] < _USELESS and d[0] > clearance / 128:  # it is loud all the way to the next point
        starts.insert(0, 0)
    laws = chain(
        (_noise_law(potential, approach, float(d[start])) for start in starts),
        _law_of_rounding(potential, approach, clearance),
    )
    return next(filter(None, (_bridge(potential, approach, clearance, law) for law in laws if law)), None)


def _law_of_rounding(potential: Function, approach: Approach, clearance: float) -> Iterator[NoiseLaw]:
    """For a power whose root falls between two doubles, as that of cos x does. The gap acts like noise of order 1."""
    if 0 < abs(approach.point) < np.inf:
        where = (lambda d, point: potential(point + d)), np.array([approach.point]), np.array([float(approach.side)])
        if np.isnan(measured_exponents(*where, False)[0]) and (power := abs(apparent_exponents(*where)[0])) > 0:
            reach = min(clearance, abs(approach.point)) / 16
            floor = EPS * (1 + abs(float(potential(approach.place(np.array([reach])))[0])))
            yield NoiseLaw(floor, power * math.ulp(approach.point) / reach, reach, 1.0)


def _has_root_beyond(potential: Function, approach: Approach) -> bool:
    """Whether it is like (d + g)^p with g a few roundings or more, as when a support is trimmed by 1e-15."""
    if not 0 < abs(approach.point) < np.inf:
        return False
    d = math.ulp(approach.point) * np.array([0, _MOST_ROUNDINGS, 2.0**16, 2.0**20])
    values = potential(approach.place(d))
    exponent = (values[2] - values[3]) / math.log(d[3] / d[2])
    return bool(abs(exponent) > 1e-3 and 0 < (values[0] - values[1]) / exponent < math.log(2) and abs(exponent) < 1)


def _has_power_tail(values: Array) -> bool:
    rises = np.diff(values)
    return bool(((abs(np.diff(rises)) < rises[1:] / 8) & (rises[1:] > np.log(2) * _OCTAVE_STEP)).any())


def _measured_noise(potential: Function, approach: Approach, d: Array) -> tuple[Array, Array]:
    """At each distance: the noise, from fourth divided differences, and that of a well-rounded value."""
    x = approach.place(d[:, None] * _STENCIL)
    values, places = potential(x), ((x - x[:, :1]) / (x[:, -1:] - x[:, :1]))[:, _WINDOWS]
    weights = 1 / (places[..., None] - places[..., None, :] + np.eye(5)).prod(axis=-1)
    differences = (weights * (values - values[:, 3:4])[:, _WINDOWS]).sum(axis=-1) / np.linalg.norm(weights, axis=-1)
    return np.sqrt((differences**2).mean(axis=1)), EPS * (1 + abs(values[:, 0]))


def _noise_law(potential: Function, approach: Approach, quiet: float) -> NoiseLaw | None:
    d = approach.resolvable(quiet * 2.0 ** -np.arange(0, 16, 0.5))
    noise, floor = _measured_noise(potential, approach, d)
    heard = (noise > 8 * floor) & np.logical_and.accumulate(noise < _USELESS)
    if heard.sum() < 4:
        return None
    depth, level = np.log(quiet / d[heard]), np.log(noise[heard])
    order = float(np.polyfit(depth, level, 1)[0])
    size = 2 * float(np.exp(np.mean(level - order * depth)))  # a geometric mean is on the low side
    return NoiseLaw(float(floor[0]), size, quiet, order) if order > 0.4 else None


def _bridge(potential: Function, approach: Approach, clearance: float, law: NoiseLaw) -> Bridge | None:
    """A wide fit rests on quiet values but needs many terms, so the radius shrinks for as long as that helps."""
    radii = _RADII / _RADII[0] * min(law.reach * _RADII[0], clearance / 2)
    best = None
    for radius in radii.tolist():
        x = approach.place(radius * _SAMPLES)
        fit = _fit(approach, radius, approach.distance(x), potential(x), law)
        if best and not (fit and fit.error < best.error):
            break
        best = fit
    return best


def _fit(approach: Approach, radius: float, d: Array, values: Array, law: NoiseLaw) -> Bridge | None:
    usable = law.at(d) < _USELESS
    t, values = d[usable] / radius, values[usable]
    if len(t) < 3 * _MOST_TERMS or not np.isfinite(values).all():
        return None
    noise, basis = law.at(d[usable]) + EPS * abs(values), _chebyshev_basis(t, _MOST_TERMS)
    # A root that is g away from the point adds -p g / d. If g is a rounding, that is fitted and then left out.
    for gap in ([1 / t], []) if 0 < abs(approach.point) < np.inf else ([],):
        if (free := _least_squares(np.column_stack([-np.log(t), *gap, basis]), values, noise)) is None:
            continue
        doubt = 2 * _CONFIDENCE * float(np.linalg.norm(free[1][0]))
        exponent = simplest(float(free[0][0]), doubt)
        if (fixed := _least_squares(np.column_stack([*gap, basis]), values + exponent * np.log(t), noise)) is None:
            continue
        if gap:
            rounding = _MOST_ROUNDINGS * abs(exponent) * math.ulp(approach.point) / radius
            if (excess := abs(fixed[0][0]) - rounding) > _CONFIDENCE * np.linalg.norm(fixed[1][0]):
                return None
            if excess > 0:  # the noise hides so small a term, and what was fitted in its place must not be left out
                continue
        c, spread = (part[len(gap) :] for part in fixed)
        error = _CONFIDENCE * float(np.linalg.norm((-1.0) ** np.arange(len(c)) @ spread))
        error += 0 if exponent != free[0][0] else doubt / max(1 + exponent, 1e-3)
        return Bridge(approach, radius, exponent, c, law, error)
    return None


def _least_squares(basis: Array, values: Array, noise: Array) -> tuple[Array, Array] | None:
    """The coefficients of as few columns as fit within the noise, and a square root of their covariance."""
    orthonormal, triangle = np.linalg.qr(basis / noise[:, None])
    level = np.median(values)  # taken out, as the rounding of this solve is relative to what it is given
    constant = int(np.argmax((basis == 1).all(axis=0)))
    parts = orthonormal.T @ ((values - level) / noise)
    significant = np.flatnonzero(abs(parts) > _CONFIDENCE)
    count = max(int(significant[-1]) if significant.size else 0, constant) + 3  # and two more, for the truncation
    if count > basis.shape[1]:
        return None
    spread = np.linalg.inv(triangle[:count, :count])
    c = spread @ parts[:count]
    residual = (values - level - basis[:, :count] @ c) / noise
    c += spread @ (orthonormal[:, :count].T @ residual)
    c[constant] += level
    return (c, spread) if np.mean(residual**2) < 2 and abs(residual).max() < _AGREEMENT / 2 else None


def _chebyshev_basis(fractions: Array, count: int) -> Array:
    """T_k(2 fraction - 1), as [point, k]."""
    t, basis = 2 * fractions - 1, np.ones((count, len(fractions)))
    for k in range(1, count):
        basis[k] = t if k == 1 else 2 * t * basis[k - 1] - basis[k - 2]
    return basis.T
