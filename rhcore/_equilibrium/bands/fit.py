"""The Chebyshev series of Q on each band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhcore._chebyshev import differentiate
from rhcore._equilibrium.bands.field import Field
from rhcore._equilibrium.bands.series import at_nodes, cosine_terms, node_gaps
from rhcore._equilibrium.bands.walls import Wall
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, LARGEST_SERIES_NOISE, Array

FIRST_SIZE, LARGEST_SIZE = 32, 2**15
_LEAST_TERMS = 4  # a band's width follows from Q'', and differentiating costs a term
_ROUNDINGS = 4  # what the transform leaves of values that are exact
_FLAT = 3  # the most by which the envelope of noise falls over the second half of a series
_SURELY_NOISE, _LEAST_SIZE_FOR_NOISE = 16 * EPS, 256  # a higher flat tail that is short may still be on its way down
_ABOVE_THE_PLATEAU = 2.5  # a smaller term cannot be told from noise
_AGREEMENT = 16  # times their noise, by which the values of Q may differ from the integral of Q'


class BandSeries(NamedTuple):
    """With W(t) = Q(middle + radius t), W' = sum slope[k] T_k and W(0) = `level`.

    `noise` is the error of the slope, summed over its terms, and `scatter` that of one value of Q.
    """

    slope: Array
    level: Array
    noise: float
    level_noise: float
    scatter: float


class _Chopped(NamedTuple):
    """A series without its plateau, and the noise of one term."""

    terms: Array
    noise: float


def fit_bands(field: Field, ends: Array, held: Sequence[Wall], size: int, precision: type) -> list[BandSeries]:
    """Sample Q, and Q' if it can be had, on more and more points until each series ends in a plateau of noise.

    A feature that the points step over is caught later, when the effective potential is tested at the field's samples.
    """
    radii = (ends[:, 1] - ends[:, 0]) / 2
    eps = EXTENDED_EPS if field.piece.potential.is_formula and precision is EXTENDED else EPS
    # Each band is measured from its own middle, so that a narrow one keeps its digits however far off it is.
    origins = (field.origin + ends.mean(axis=1)).astype(float)[:, None]
    local = ends + (field.origin - origins.astype(EXTENDED))
    # A slope may cancel to nothing on a small band, and still has the noise of the whole measure's field.
    least_slopes = field.twice_degree(held) * radii / np.ptp(ends)
    found: dict[int, BandSeries] = {}
    while rows := [band for band in range(len(ends)) if band not in found]:
        if size > LARGEST_SIZE:
            raise field.unresolved_on(ends[rows[0]], f"is not analytic, or needs over {LARGEST_SIZE} Chebyshev terms,")
        from_low, from_high = (radii[rows, None] * gaps for gaps in node_gaps(size))
        offsets = np.where(from_low < from_high, local[rows, :1] + from_low, local[rows, 1:] - from_high)
        values = field.potential(offsets, held, origins[rows])
        if not (is_finite := np.isfinite(values).all(axis=1)).all():
            raise field.unresolved_on(ends[rows[is_finite.argmin()]], "is not finite everywhere")
        known_noise = field.noise_from_walls(ends[rows, :1] + from_low, held).mean(axis=1)
        of_values, of_slopes = _chopped(values, 1.0, eps, known_noise), None
        if field.has_slope(held):
            slopes = radii[rows, None] * field.slope(offsets, held, origins[rows])
            of_slopes = _chopped(slopes, least_slopes[rows], eps, known_noise)
        for i, series in of_values.items():
            if of_slopes is None or i in of_slopes:
                found[rows[i]] = _best_series(values[i], series, of_slopes[i] if of_slopes else None, eps)
        size *= 2
    return [found[band] for band in range(len(ends))]


def _chopped(samples: Array, least_scale: Array | float, eps: float, known_noise: Array) -> dict[int, _Chopped]:
    """The series of those rows of samples[row, node] that are resolved.

    The envelope of a series is the largest term from each degree on, and its plateau is that of the last eighth.
    """
    size, series, scale = samples.shape[1], cosine_terms(samples), abs(samples).max(axis=1) + least_scale
    envelope = np.maximum.accumulate(abs(series)[:, ::-1], axis=1)[:, ::-1]
    plateau = envelope[:, -size // 8]
    loudest = LARGEST_SERIES_NOISE if size >= _LEAST_SIZE_FOR_NOISE else _SURELY_NOISE
    is_noise = envelope[:, size // 2] < np.minimum(_FLAT * plateau, loudest * scale)
    is_resolved = (is_noise | (plateau <= _ROUNDINGS * eps * scale + known_noise)) & (scale < np.inf)
    cut = np.maximum(_ABOVE_THE_PLATEAU * plateau, eps / 4 * scale + known_noise)
    counts, noise = (envelope > cut[:, None]).sum(axis=1).clip(_LEAST_TERMS), plateau + eps / 2 * scale + known_noise
    return {i: _Chopped(series[i, : counts[i]], float(noise[i])) for i in np.flatnonzero(is_resolved).tolist()}


def _best_series(values: Array, of_values: _Chopped, of_slopes: _Chopped | None, eps: float) -> BandSeries:
    """From Q' if that agrees with the values. A function's, by a complex step, has been tested at a few points only."""
    if of_slopes is not None:
        found = _with_level(of_slopes.terms, of_slopes.noise * len(of_slopes.terms) ** 0.5, values, eps)
        if found.scatter < _AGREEMENT * (of_values.noise * len(values) ** 0.5 + found.noise):
            return found
    noise = of_values.noise * len(of_values.terms) ** 1.5  # differentiating multiplies term k by k
    return _with_level(differentiate(of_values.terms), noise, values, eps)


def _with_level(slope: Array, noise: float, values: Array, eps: float) -> BandSeries:
    """The level averages the noise of all values of W."""
    k, padded = np.arange(1, len(slope) + 1), np.append(slope, [0, 0])
    integral = np.append(0, (padded[:-2] * np.where(k == 1, 2, 1) - padded[2:]) / (2 * k))[: len(values)]
    constants, rounding = values - at_nodes(integral, len(values)), eps * float(abs(values).max())
    level = constants.mean() + integral[::4].sum() - integral[2::4].sum()
    scatter = float(np.ptp(constants)) + rounding
    return BandSeries(slope, level, noise, scatter / len(values) ** 0.5 + rounding, scatter)
