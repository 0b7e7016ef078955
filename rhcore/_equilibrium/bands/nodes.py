"""The Chebyshev nodes of all bands, with every distance measured from the nearer end so that none cancels."""

import math
from itertools import accumulate

import numpy as np

from rhcore._equilibrium.bands.series import node_gaps
from rhcore._equilibrium.fit import size_for
from rhcore._numeric import EXTENDED, Array

NARROWEST_GAP = 2.0**-20  # in radii of a band beside it, which then takes about 50 000 nodes
_COSTLY_GAP = 1e-4  # of the hull: from here a band beside it takes thousands of nodes
_MOST_BANDS_IN_EXTENDED = 16  # it is several times slower, and the work grows like the square of their number


def precision_for(ends: Array, barriers: Array) -> type[np.floating]:
    """The ends of a gap or a band that is just opening are ill conditioned, so extra digits are used if they are cheap.

    A narrow gap about a barrier takes as many nodes, and has no such need.
    """
    holds_barrier = barriers.searchsorted(ends[1:, 0], "right") > barriers.searchsorted(ends[:-1, 1])
    is_narrow = ends[1:, 0] - ends[:-1, 1] < _COSTLY_GAP * np.ptp(ends)
    return np.float64 if len(ends) > _MOST_BANDS_IN_EXTENDED or (holds_barrier & is_narrow).any() else EXTENDED


class Nodes:
    """The nodes of band j are `slices[j]` of every array, and `distances` are [side, node] from their own band's ends.

    `factor` is |T| radius sin(theta), the part of T that is due to the gaps and to the other bands.
    """

    def __init__(self, ends: Array, terms: list[int], precision: type[np.floating]) -> None:
        self.ends, self.precision = ends, precision
        self.radii = ((ends[:, 1] - ends[:, 0]) / 2).astype(self.precision)
        self.gaps = (ends[1:, 0] - ends[:-1, 1]).astype(self.precision)
        self.hull = self.precision(np.ptp(ends))
        self.sizes = [self._size(band, count) for band, count in enumerate(terms)]
        self.slices = [slice(stop - size, stop) for size, stop in zip(self.sizes, accumulate(self.sizes), strict=True)]
        gaps = np.hstack([np.array(node_gaps(size)) for size in self.sizes])
        self.distances = (gaps * np.repeat(self.radii, self.sizes)).astype(self.precision)
        self.factor = np.ones(sum(self.sizes), self.precision)
        for band, radius in enumerate(self.radii):
            for side, others in enumerate(self.beside(band)):
                if (near := self.beyond(band, side)).size:  # each band is paired with its gap towards the node
                    to_zero = near - self.gaps[band - 1 + side] / 2
                    self.factor[others] *= to_zero / np.sqrt(near) / np.sqrt(near + 2 * radius)

    def _size(self, band: int, terms: int) -> int:
        """Those of Q', and as many as it takes to resolve a pole in the middle of the narrower gap."""
        gap = self.gaps[max(band - 1, 0) : band + 1].min(initial=np.inf)
        eta = math.acosh(1 + float(gap / self.radii[band]) / 2)
        return size_for(terms + int(-math.log(np.finfo(self.precision).eps) / eta))

    def beside(self, band: int) -> tuple[slice, slice]:
        """The nodes of the bands below this one, and of those above."""
        return slice(self.slices[band].start), slice(self.slices[band].stop, None)

    def beyond(self, band: int, side: int) -> Array:
        """The distances from one end of a band to the nodes on that side of it."""
        others = slice(band + 1, None) if side else slice(band)
        between = abs(self.ends[others, 1 - side] - self.ends[band, side]).astype(self.precision)
        return np.repeat(between, self.sizes[others]) + self.distances[1 - side, self.beside(band)[side]]

    def poles(self, band: int) -> Array:
        """gap_k / (x - c_k) at [gap, node of this band]. The numerator only makes it free of scale."""
        from_low, from_high = self.distances[:, self.slices[band]]
        below = (self.ends[band, 0] - self.ends[1 : band + 1, 0]).astype(self.precision) + self.gaps[:band] / 2
        above = (self.ends[band:-1, 1] - self.ends[band, 1]).astype(self.precision) + self.gaps[band:] / 2
        return self.gaps[:, None] / np.vstack([below[:, None] + from_low, -(above[:, None] + from_high)])
