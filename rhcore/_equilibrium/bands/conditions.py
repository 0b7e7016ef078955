"""The variational conditions, and the change of the bands that each calls for when it fails."""

from collections.abc import Collection
from functools import partial

import numpy as np

from rhcore._equilibrium.bands.dips import lowest_points, stretches_below
from rhcore._equilibrium.bands.nodes import NARROWEST_GAP
from rhcore._equilibrium.bands.series import at_nodes, node_gaps
from rhcore._equilibrium.bands.signed import Band, SignedMeasure
from rhcore._equilibrium.bands.walls import Wall
from rhcore._equilibrium.fit import size_for
from rhcore._numeric import EPS, EXTENDED, Array

_NOISE_MARGIN = 8  # a condition fails if it is missed by so many times its noise
_ROUNDINGS = 4  # of the size of its terms, in a potential or a density that is summed in doubles
_MISFIT_MARGIN = 8  # more again on the bands, where the worst of thousands of samples is taken
_SAMPLES_PER_TERM = 4
_ACROSS_A_GAP, _ACROSS_A_BAND = 32, 5  # points; the field's samples show any finer feature of Q
_BEYOND_THE_HULL = 2.0 ** np.arange(-20, 4, 0.25)  # in radii of the outermost band
_SHORT_OF_A_BARRIER = 0.8  # the share of the way there at which a new band stops


def without_negative_parts(measure: SignedMeasure) -> Array | None:
    """The ends with a gap wherever the density is negative inside a band, or None if there is no such place."""
    pieces = []
    for index, band in enumerate(measure.bands):
        (low, high), radius = measure.ends[index], measure.radii[index]
        size, smooth = size_for(_SAMPLES_PER_TERM * len(band.smooth)), band.smooth.astype(float)
        function = partial(_smooth_at, band)
        u, least = lowest_points(function, node_gaps(size)[1], at_nodes(smooth, size)[::-1])
        is_negative = least < -_NOISE_MARGIN * (band.noise.max() + _ROUNDINGS * EPS * abs(smooth).sum())
        gaps = np.empty((0, 2))
        if (u := u[is_negative]).size:
            gaps = _union(stretches_below(function, u, np.zeros(len(u)), np.tile([0.0, 2.0], (len(u), 1))))
            gaps = gaps[(gaps[:, 0] > 0) & (gaps[:, 1] < 2) & (gaps[:, 1] - gaps[:, 0] > NARROWEST_GAP)]
        pieces.append(np.concatenate([[low], low + radius * gaps.ravel().astype(EXTENDED), [high]]))
    ends = np.concatenate(pieces).reshape(-1, 2)
    return ends if len(ends) > len(measure.ends) else None


def _smooth_at(band: Band, u: Array) -> Array:
    """v at u radii from the lower end."""
    return band.smooth_near(0, u.ravel(), float(band.at_ends[0])).reshape(u.shape)


class EffectivePotential:
    """phi at the field's samples, and at points across every band and gap."""

    def __init__(self, measure: SignedMeasure) -> None:
        field, ends, radii = measure.field, measure.ends, measure.radii
        in_gaps = ends[:-1, 1:] + (ends[1:, :1] - ends[:-1, 1:]) / 2 * node_gaps(_ACROSS_A_GAP)[1]
        in_bands = ends[:, :1] + radii[:, None] * node_gaps(_ACROSS_A_BAND)[1]
        beyond = ends[0, 0] - radii[0] * _BEYOND_THE_HULL, ends[-1, 1] + radii[-1] * _BEYOND_THE_HULL
        x = np.unique(np.concatenate([field.samples, in_gaps.ravel(), in_bands.ravel(), *beyond]))
        self.measure, self.x = measure, x[(x > field.barriers[0]) & (x < field.barriers[-1])]
        self.values = measure.phi(self.x)
        self.is_on_band = ends.ravel().searchsorted(self.x) % 2 == 1
        logarithms = 1 + abs(np.log(np.append(radii, np.ptp(ends)))).max()
        size = abs(measure.constant) + field.twice_degree(measure.held) * logarithms
        self.tolerance = _NOISE_MARGIN * float(measure.scatter + _ROUNDINGS * EPS * size)

    def misfit_band(self) -> Array | None:
        """The ends of a band on which phi is not 0, because its series has stepped over a feature of Q."""
        ends, x = self.measure.ends, self.x[self.is_on_band]
        misfit = np.nan_to_num(abs(self.values[self.is_on_band]), nan=np.inf)
        misfit -= _ROUNDINGS * self.measure.field.noise_from_walls(x, self.measure.held)
        is_flat = misfit.max() <= _MISFIT_MARGIN * self.tolerance * len(ends) ** 0.5
        return None if is_flat else ends[ends[:, 1].searchsorted(x[misfit.argmax()])]

    def with_new_bands(self, released: Collection[Wall]) -> Array | None:
        """The ends with a band wherever phi is negative, or None if there is no such place."""
        measure, field = self.measure, self.measure.field
        # The ends and the barriers separate the stretches on which phi is smooth.
        cuts = np.append(measure.ends, field.barriers)
        x, values = np.append(self.x[~self.is_on_band], cuts), np.append(self.values[~self.is_on_band], cuts * np.nan)
        order = x.argsort()
        places, least = lowest_points(measure.phi, x[order], values[order].astype(float))
        places, least = places[least < -self.tolerance], least[least < -self.tolerance]
        if not places.size:
            return None
        cuts.sort()
        above = cuts.searchsorted(places).clip(1, len(cuts) - 1)
        reach = np.ptp(np.append(measure.ends, places))
        bounds = np.stack([cuts[above - 1], cuts[above]], axis=1).clip(places[:, None] - reach, places[:, None] + reach)
        new = stretches_below(measure.phi, places, least / 2, bounds)
        walls = [wall for wall in field.walls if wall not in released or wall.exponent < 0]  # a pole is always reached
        stops_short = (new == bounds) & ~field.is_at_wall(new, walls)
        new = np.where(stops_short, places[:, None] + _SHORT_OF_A_BARRIER * (new - places[:, None]), new)
        return _union(np.vstack([measure.ends, new]))


def _union(intervals: Array) -> Array:
    """Ascending and disjoint, as [interval, side]."""
    low, high = intervals[intervals[:, 0].argsort()].T
    high = np.maximum.accumulate(high)
    is_gap = low[1:] > high[:-1]
    return np.stack([low[np.append(True, is_gap)], high[np.append(is_gap, True)]], axis=1)
