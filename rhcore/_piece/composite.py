"""Densities made from others: shifted and scaled, mixed, or a sum of Gaussian kernels."""

import math

import numpy as np

from rhcore._numeric import EXTENDED, Array, Origin
from rhcore._piece.ladders import NEGLIGIBLE
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Potential

_AROUND_A_KERNEL = np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8])  # in bandwidths
_TERMS_AT_ONCE = 2**16


def _log_sum(logs: Array, axis: int) -> Array:
    top = logs.max(axis=axis)
    return np.where(np.isinf(top), top, top + np.log(np.exp(logs - np.expand_dims(top, axis)).sum(axis=axis)))


class StandardNormal(Potential):
    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return (origin + offsets) ** 2 / 2 + math.log(2 * math.pi) / 2


class _Rescaled(Potential):
    """Q((x - loc) / scale). Each x is measured from the nearest special point, which so stays exactly in place."""

    resolves_offsets = is_whole_law = True

    def __init__(self, standard: Piece, loc: float, scale: float) -> None:
        self._standard, self._scale = standard.potential, scale
        self._constant = (1 + sum(standard.exponents)) * np.log(EXTENDED(abs(scale)))
        self.is_opaque = standard.potential.is_opaque
        self.breakpoints = [loc + scale * y for y in standard.breakpoints]
        self.centres = [loc + scale * y for y in (0.0, *standard.centres)]
        special = np.array(sorted({0.0, *filter(math.isfinite, standard.support), *standard.breakpoints}))
        self._special = special if scale > 0 else special[::-1]
        images = loc + scale * self._special
        self._images, self._watersheds = images.astype(EXTENDED), (images[1:] + images[:-1]) / 2

    def _standardised(self, offsets: Array, origin: Origin) -> tuple[Array, Origin]:
        if len(self._special) == 1:
            gap = np.asarray(origin, EXTENDED) - self._images[0]
            return (gap + offsets.astype(EXTENDED, copy=False)) / self._scale, 0.0
        nearest = self._watersheds.searchsorted(origin + offsets)
        return ((origin - self._images[nearest]) + offsets) / self._scale, self._special[nearest]

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return (self._standard.at(*self._standardised(offsets, origin)) + self._constant).astype(offsets.dtype)

    def noise(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return self._standard.noise(*self._standardised(offsets, origin))


def rescaled(standard: Piece, loc: float, scale: float) -> Piece:
    """The law of loc + scale Y."""
    way = 1 if scale > 0 else -1
    lo, hi = [loc + scale * end for end in standard.support][::way]
    return Piece(_Rescaled(standard, loc, scale), (lo, hi), standard.exponents[::way], has_unit_mass=True)


class _Mixed(Potential):
    resolves_offsets = is_whole_law = True

    def __init__(self, parts: list[Piece], shares: Array) -> None:
        self._parts, self._log_shares = parts, np.log(shares)
        self.breakpoints = [x for part in parts for x in (*part.support, *part.breakpoints) if math.isfinite(x)]
        self.centres = [part.survey.centre for part in parts]
        self.landmarks = np.concatenate([_landmarks_of(part) for part in parts])

    def _log_terms(self, offsets: Array, origin: Origin) -> Array:
        """The logarithm of each part's share of the density, along a new first axis."""
        origins, offsets = np.broadcast_to(origin, offsets.shape), offsets.astype(EXTENDED)
        x = (origins + offsets).astype(float)
        logs = np.full((len(self._parts), *offsets.shape), -np.inf)
        for term, part, log_share in zip(logs, self._parts, self._log_shares, strict=True):
            inside = np.ones(offsets.shape, bool)
            for side in (0, 1):
                if math.isfinite(part.support[side]):  # arithmetic on infinities is slow in extended precision
                    inside &= part.distance(side, origins, offsets) >= 0
            values = part.total_potential(offsets[inside], origins[inside]).astype(float)
            has_faded = np.isnan(values) & ((x[inside] < part.survey.limits[0]) | (x[inside] > part.survey.limits[1]))
            term[inside] = np.where(has_faded, -np.inf, log_share - values)
        return logs

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        return -_log_sum(self._log_terms(offsets, origin), axis=0).astype(offsets.dtype)


def _landmarks_of(part: Piece) -> Array:
    """Its own samples, where it has any mass. The others are no better than those of the mixture."""
    survey = part.survey
    return survey.x[(survey.values < survey.level + NEGLIGIBLE) & (abs(survey.x - survey.centre) > survey.scale / 16)]


def mixture(parts: list[Piece], shares: Array) -> Piece:
    parts = [part for part, share in zip(parts, shares, strict=True) if share > 0]
    support = min(part.support[0] for part in parts), max(part.support[1] for part in parts)
    return Piece(_Mixed(parts, shares[shares > 0]), support, (0.0, 0.0), has_unit_mass=True)


class GaussianKernels(Potential):
    """The density sum shares[i] N(points[i], bandwidth^2)."""

    resolves_offsets = True

    def __init__(self, points: Array, shares: Array, bandwidth: float) -> None:
        self._points, place = np.unique(points[shares > 0], return_inverse=True)
        self._log_shares = np.log(np.bincount(place, shares[shares > 0]) / (bandwidth * math.sqrt(2 * math.pi)))
        self._bandwidth = bandwidth
        middle = self._points[len(self._points) // 2]
        steps = np.unique(np.add.outer(np.unique(np.rint((self._points - middle) / bandwidth)), _AROUND_A_KERNEL))
        self.centres, self.landmarks = [float(middle)], middle + bandwidth * steps

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        origins, flat = np.broadcast_to(origin, offsets.shape).ravel(), offsets.ravel()
        x = (origins + flat).astype(float)
        order, values = np.argsort(x), np.empty(len(x))
        rests = ((origins - x.astype(EXTENDED)) + flat).astype(float)  # what rounding x has left out
        firsts, stops = self._kernels_that_count(x[order])
        done = 0
        while done < len(x):  # in blocks of neighbouring points, which share their kernels
            count = max(1, min(256, _TERMS_AT_ONCE // (stops[min(done + 255, len(x) - 1)] - firsts[done])))
            block, kernels = order[done : done + count], slice(firsts[done], stops[done : done + count][-1])
            distances = ((x[block, None] - self._points[kernels]) + rests[block, None]) / self._bandwidth
            logs = self._log_shares[kernels] - distances**2 / 2
            values[block] = -_log_sum(logs, axis=1)
            done += count
        return values.reshape(offsets.shape).astype(offsets.dtype)

    def _kernels_that_count(self, x: Array) -> tuple[Array, Array]:
        """For ascending x, ascending ranges outside which every kernel is negligible beside the nearest."""
        points = self._points
        nearest = np.searchsorted((points[1:] + points[:-1]) / 2, x)
        reach = np.hypot(x - points[nearest], self._bandwidth * math.sqrt(2 * (NEGLIGIBLE + np.ptp(self._log_shares))))
        firsts = np.minimum(np.searchsorted(points, x - reach), nearest)
        stops = np.maximum(np.searchsorted(points, x + reach), nearest + 1)
        return np.minimum.accumulate(firsts[::-1])[::-1], np.maximum.accumulate(stops)
