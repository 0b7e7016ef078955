"""The samples of a potential that a survey gathers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import Array
from rhcore._piece.ladders import FARTHEST, FORMULA_LADDER, FUNCTION_LADDER, MOST_ANCHORS
from rhcore._piece.potential import Potential, Sides, Support

JUST_BESIDE = 2.0**-20  # a relative distance that is clear of a point's noise, and close for any other purpose
_CROWD = 12  # special points
_FINE_STEPS, _COARSE_STEPS = (np.arange(64) + 0.5) / 64, np.array([0.25, 0.75])  # between two special points


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Ascending points `x`, and the `values` of the whole potential there. Each change returns new samples.

    `potential` gives those values, and `source` is what it was made from. The points lie within `limits`: where the
    weight ends, or, on a side where it `goes_on`, where it can no longer be evaluated.
    """

    potential: Callable[[Array], Array]
    source: Potential
    support: Support
    breakpoints: list[float]
    x: Array
    values: Array
    limits: Support
    goes_on: Sides = (False, False)

    @property
    def ladder(self) -> Array:
        return _ladder_for(self.source)

    def inwards_from(self, side: int) -> tuple[Array, Array]:
        """The points and their values, starting at the lower (0) or the upper (1) end."""
        return (self.x[::-1], self.values[::-1]) if side else (self.x, self.values)

    def only(self, chosen: slice | Array) -> "Samples":
        return replace(self, x=self.x[chosen], values=self.values[chosen])

    def with_limit(self, side: int, limit: float, goes_on: bool) -> "Samples":
        if side:
            return replace(self, limits=(self.limits[0], limit), goes_on=(self.goes_on[0], goes_on))
        return replace(self, limits=(limit, self.limits[1]), goes_on=(goes_on, self.goes_on[1]))

    def with_points(self, x: Array) -> "Samples":
        """With those at which the weight is defined. Where it is not, the first samples have already been judged."""
        x = _usable(x, self.limits, self.breakpoints)
        values = self.potential(x)
        return self._merged(x[values > -np.inf], values[values > -np.inf])

    def with_dips(self) -> "Samples":
        """With a point in each well that a formula's enclosure shows between these."""
        lowest = float(self.values[np.isfinite(self.values)].min(initial=np.inf))
        dips = self.source.dips(self.x, self.values, lowest if lowest < np.inf else 0.0)
        return self._merged(dips, self.potential(dips)) if dips.size else self

    def _merged(self, x: Array, values: Array) -> "Samples":
        x, order = np.unique(np.concatenate([self.x, x]), return_index=True)
        return replace(self, x=x, values=np.concatenate([self.values, values])[order])


def first_samples(
    potential: Callable[[Array], Array],
    source: Potential,
    support: Support,
    breakpoints: list[float],
    centres: list[float],
) -> Samples:
    if centres or breakpoints or source.landmarks.size or support != (-np.inf, np.inf):
        x = np.unique(_usable(_first_points(source, support, breakpoints, centres), support, breakpoints))
        if not x.size:
            raise WeightError("the support is too short or too far out for a double; shift or scale x")
    else:
        x = _ladder_for(source)
    samples = Samples(potential, source, support, breakpoints, x, potential(x), support)
    return _without_lone_gaps(samples) if source.is_opaque or source.is_whole_law else samples


def _ladder_for(source: Potential) -> Array:
    return FUNCTION_LADDER if source.is_opaque else FORMULA_LADDER


def _usable(x: Array, limits: Support, breakpoints: list[float]) -> Array:
    x = x[(x > limits[0]) & (x < limits[1]) & (abs(x) <= FARTHEST)]
    return x[~np.isin(x, breakpoints)] if breakpoints else x


def _first_points(source: Potential, support: Support, breakpoints: list[float], centres: list[float]) -> Array:
    """A ladder about each special point, and even steps between them. A crowd that has other samples gets none."""
    ends = [end for end in support if np.isfinite(end)]
    anchors = {*ends}
    if source.is_formula or not source.hides_nothing:  # a table is sampled between its knots alone
        anchors.add(0.0)
        anchors.update([] if len(centres) > _CROWD and source.landmarks.size else centres)
        anchors.update([] if len(breakpoints) > _CROWD and source.is_formula else breakpoints[:MOST_ANCHORS])
    points = [np.add.outer([*anchors], _ladder_for(source)).ravel(), source.landmarks]
    if len(edges := np.array(sorted([*ends, *breakpoints]))) > 1:
        fractions = _FINE_STEPS if len(edges) < MOST_ANCHORS else _COARSE_STEPS
        points.append((edges[:-1] + np.multiply.outer(fractions, np.diff(edges))).ravel())
    return np.concatenate(points)


def _without_lone_gaps(samples: Samples) -> Samples:
    """A sample may fall on the very point at which a function is infinite or 0/0."""
    x, values = samples.x, samples.values
    bad = np.flatnonzero(~(values[1:-1] > -np.inf) & (values[:-2] + values[2:] > -np.inf)) + 1
    if not bad.size:
        return samples
    beside = samples.potential(np.multiply.outer(x[bad], [1 - JUST_BESIDE, 1 + JUST_BESIDE]))
    lone = bad[(beside > -np.inf).all(axis=1) & (beside < np.inf).any(axis=1)]
    return samples.only(np.delete(np.arange(len(x)), lone))
