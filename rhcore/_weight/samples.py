"""The samples of a potential that a survey gathers."""

from collections.abc import Callable

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import Array
from rhcore._weight.ladders import FARTHEST, FORMULA_LADDER, FUNCTION_LADDER, MOST_ANCHORS
from rhcore._weight.potential import Potential, Support

JUST_BESIDE = 2.0**-20  # a relative distance that is clear of a point's noise, and close for any other purpose
_CROWD = 12  # special points
_FINE_PIECE, _COARSE_PIECE = (np.arange(64) + 0.5) / 64, np.array([0.25, 0.75])


class Samples:
    """Ascending points `x` within `limits`, and the `values` of the whole potential there.

    `potential` gives those values, and `source` is what it was made from.
    """

    def __init__(
        self,
        potential: Callable[[Array], Array],
        source: Potential,
        support: Support,
        breakpoints: list[float],
        centres: list[float],
    ) -> None:
        self.potential, self.source, self.support, self.breakpoints = potential, source, support, breakpoints
        self.ladder, self.limits = FUNCTION_LADDER if source.is_opaque else FORMULA_LADDER, list(support)
        self.x = self.values = np.empty(0)
        if centres or breakpoints or source.landmarks.size or support != (-np.inf, np.inf):
            self.add(self._first_points(centres))
        else:
            self.x, self.values = self.ladder, potential(self.ladder)
        if source.is_opaque or source.is_whole_law:
            self._drop_lone_gaps()

    def _first_points(self, centres: list[float]) -> Array:
        """A ladder about each special point, and even steps between them. A crowd that has other samples gets none."""
        source, breakpoints, ends = self.source, self.breakpoints, [end for end in self.support if np.isfinite(end)]
        anchors = {*ends}
        if source.is_formula or not source.hides_nothing:  # a table is sampled on its pieces alone
            anchors.add(0.0)
            anchors.update([] if len(centres) > _CROWD and source.landmarks.size else centres)
            anchors.update([] if len(breakpoints) > _CROWD and source.is_formula else breakpoints[:MOST_ANCHORS])
        points = [np.add.outer([*anchors], self.ladder).ravel(), source.landmarks]
        if len(edges := np.array(sorted([*ends, *breakpoints]))) > 1:
            fractions = _FINE_PIECE if len(edges) < MOST_ANCHORS else _COARSE_PIECE
            points.append((edges[:-1] + np.multiply.outer(fractions, np.diff(edges))).ravel())
        return np.concatenate(points)

    def inwards_from(self, side: int) -> tuple[Array, Array]:
        """The points and their values, starting at the lower (0) or the upper (1) end."""
        return (self.x[::-1], self.values[::-1]) if side else (self.x, self.values)

    def keep(self, chosen: slice | Array) -> None:
        self.x, self.values = self.x[chosen], self.values[chosen]

    def add(self, x: Array) -> None:
        x = x[(x > self.limits[0]) & (x < self.limits[1]) & (abs(x) <= FARTHEST)]
        if self.breakpoints:
            x = x[~np.isin(x, self.breakpoints)]
        if not x.size + self.x.size:
            raise WeightError("the support is too short or too far out for a double; shift or scale x")
        values = self.potential(x)
        if self.x.size:  # the first look has already judged where the weight is undefined
            x, values = (
                np.concatenate([self.x, x[values > -np.inf]]),
                np.concatenate([self.values, values[values > -np.inf]]),
            )
        self.x, order = np.unique(x, return_index=True)
        self.values = values[order]

    def _drop_lone_gaps(self) -> None:
        """A sample may fall on the very point at which a function is infinite or 0/0."""
        bad = np.flatnonzero(~(self.values[1:-1] > -np.inf) & (self.values[:-2] + self.values[2:] > -np.inf)) + 1
        if bad.size:
            beside = self.potential(np.multiply.outer(self.x[bad], [1 - JUST_BESIDE, 1 + JUST_BESIDE]))
            lone = bad[(beside > -np.inf).all(axis=1) & (beside < np.inf).any(axis=1)]
            self.x, self.values = np.delete(self.x, lone), np.delete(self.values, lone)

    def add_dips(self) -> None:
        lowest = float(self.values[np.isfinite(self.values)].min(initial=np.inf))
        if (dips := self.source.dips(self.x, self.values, lowest if lowest < np.inf else 0.0)).size:
            self.x, order = np.unique(np.append(self.x, dips), return_index=True)
            self.values = np.append(self.values, self.potential(dips))[order]
