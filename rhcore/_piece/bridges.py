"""Bridges the stretch next to a point where a function cancels, as x / (exp(x) - 1) does at 0.

Its noise is measured at shrinking distances d. If that grows like a power of 1 / d, then -p log d plus a polynomial is
fitted to the values further out, each weighted by its noise, and takes their place. A tail like a power of x is treated
in the same way, with d = 1 / |x|. The measurements are in src_c/densities/probes.pxi.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rhcore._kernels.densities import MOST_ROUNDINGS, USELESS_NOISE, Probes, measured_noise, nearest_resolvable
from rhcore._kernels.piece import simplest
from rhcore._numeric import EPS, Array
from rhcore._piece.potential import Function
from rhcore._piece.singularities import apparent_exponents, measured_exponents

_RADII = 2.0 ** np.arange(8, -7, -2.0)  # times the last distance that is quiet
_SAMPLES = (1 - np.cos(np.pi * (np.arange(128) + 0.5) / 128)) / 2
_MOST_TERMS = 20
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
        is_feature = (noise < USELESS_NOISE) & ~(abs(values[within] - fit) <= _AGREEMENT * noise + self.error)
        values[within] = np.where(is_feature, values[within], fit)

    def noise(self, x: Array) -> Array:
        d = self.approach.distance(x)
        return np.where((d >= 0) & (d < self.radius), np.fmin(self.law.at(d) - self.law.floor, self.error), 0)


def bridge_on(potential: Function, probes: Probes, values: Array) -> Bridge | None:
    """If one is needed on the way that the probes lie on. `values` are the potential's at them."""
    onsets = probes.onsets(potential, values)
    if onsets is None or not (onsets or 0 < abs(probes.point) < np.inf):
        return None
    approach, clearance = Approach(probes.point, probes.side), probes.clearance
    laws = chain(
        (_noise_law(potential, approach, quiet) for quiet in onsets),
        _law_of_rounding(potential, approach, clearance),
    )
    return next(filter(None, (_bridge(potential, approach, clearance, law) for law in laws if law)), None)


def _law_of_rounding(potential: Function, approach: Approach, clearance: float) -> Iterator[NoiseLaw]:
    """For a power whose root falls between two doubles, as that of cos x does. The gap acts like noise of order 1."""
    if 0 < abs(approach.point) < np.inf:
        where = (lambda d, point: potential(point + d)), np.array([approach.point]), np.array([float(approach.side)])
        if np.isnan(measured_exponents(*where)[0]) and (power := abs(apparent_exponents(*where)[0])) > 0:
            reach = min(clearance, abs(approach.point)) / 16
            floor = EPS * (1 + abs(float(potential(approach.place(np.array([reach])))[0])))
            yield NoiseLaw(floor, power * math.ulp(approach.point) / reach, reach, 1.0)


def _noise_law(potential: Function, approach: Approach, quiet: float) -> NoiseLaw | None:
    d = quiet * 2.0 ** -np.arange(0, 16, 0.5)
    d = d[d > nearest_resolvable(approach.point)]
    noise, floor = measured_noise(potential, approach.point, approach.side, d)
    heard = (noise > 8 * floor) & np.logical_and.accumulate(noise < USELESS_NOISE)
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
    usable = law.at(d) < USELESS_NOISE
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
            rounding = MOST_ROUNDINGS * abs(exponent) * math.ulp(approach.point) / radius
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
