"""What the result in doubles says about a density: where its nodes lie, and how much any point can count."""

import math
from bisect import bisect

import numpy as np

from rhcore._arguments import Options
from rhcore._digits.arithmetic import arb, log_size
from rhcore._digits.density import Density, Place
from rhcore._digits.formula import constant
from rhcore._digits.singular_points import points_near
from rhcore._nodes.nodes import Scaling
from rhcore._numeric import EPS, Array
from rhcore._plan.executor import gauss_nodes

_ROUGHLY = Options(tol=1e-2)
_FAR = 1e100  # beyond this, a polynomial is its leading term
_SAME_PLACE = 64 * EPS
_PROBES = 5


class Placement:
    """For the moments up to degree 2n - 1.

    The importance of a mass m at x is the larger of its shares of the weight and of P times the weight, where P is like
    pi_n^2 / x with its zeros filled in. Those are the two extremes of what the Stieltjes procedure sums.
    """

    def __init__(self, density: Density, n: int) -> None:
        self.density, self.piece = density, density.measure.pieces[0]
        self.survey = self.piece.survey
        rule = gauss_nodes(density.measure, n, _ROUGHLY).weighted_by(density.measure, Scaling())
        self.nodes = x = rule.nodes
        gaps = np.maximum(np.diff(x), EPS * abs(x[1:])) if n > 1 else np.array([self.survey.scale])
        self.gaps = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))[:n]
        self._filled_zeros = x + 0.5j * self.gaps
        heaviest = int(np.argmax(rule.log_weights))
        self._middle, self._width = x[heaviest], self.gaps[heaviest]
        self.log_heaviest = float(rule.log_weights[heaviest])
        self._log_top = float((rule.log_weights + self._log_polynomial(x)).max())
        chosen = np.linspace(0, n - 1, _PROBES).astype(int)
        for function in density.functions:
            inwards = np.where(x[chosen] > x.mean(), -1, 1) * self.gaps[chosen]
            room = np.minimum(x[chosen] - self.piece.support[0], self.piece.support[1] - x[chosen])
            function.require_digits(x[chosen] + np.clip(inwards, -room, room) / math.pi, np.minimum(abs(inwards), room))

    def _log_polynomial(self, x: Array) -> Array:
        return np.array([self._log_polynomial_at(each) for each in x.tolist()])

    def _log_polynomial_at(self, x: float) -> float:
        square = 2 * float(np.add.reduce(np.log(abs(self._filled_zeros - x))))
        return square - math.log(math.hypot(x - self._middle, self._width))

    def log_leverage(self, x: arb) -> float:
        """The logarithm of the importance of a unit mass at x."""
        near = float(x)
        if abs(near) < _FAR:
            polynomial = self._log_polynomial_at(near)
        else:
            polynomial = (2 * len(self.nodes) - 1) * max(log_size(x), math.log(abs(self.nodes).max() + self._width))
        return max(polynomial - self._log_top, -self.log_heaviest)

    def samples_that_count(self, log_negligible: float) -> Array:
        """Of the survey's, with the nodes. A grid must reach them even if it has to cross a stretch without mass."""
        x, values = self.survey.x, self.survey.values
        leverage = np.maximum(self._log_polynomial(x) - self._log_top, -self.log_heaviest)
        return np.union1d(self.nodes, x[np.log(np.gradient(x)) - values + leverage > log_negligible])

    def cuts(self, reach: tuple[float, float]) -> list[Place]:
        """The ends, and between them each place where the density is not analytic or may have a narrow feature."""
        density, potential = self.density, self.piece.potential
        lo, hi = (self._end(side) for side in (0, 1))
        own = (potential.with_breakpoints_in(reach) or potential).breakpoints
        cuts = [lo, hi]

        def add(places: list[Place]) -> None:
            at = bisect([cut.near for cut in cuts], x := places[0].near)
            if lo.near < x < hi.near and min(x - cuts[at - 1].near, cuts[at].near - x) > _SAME_PLACE * abs(x):
                cuts[at:at] = places

        for x in {*own, *self.piece.breakpoints} if density.formulas else ():
            if places := self._singular_near(x):
                add(places)
        for place in density.breakpoints:
            add([place])
        for x in (*own, *self.piece.breakpoints, *(() if potential.hides_nothing else self.piece.centres)):
            add(self._singular_near(x) or [Place(x, constant(x))])
        return cuts

    def _singular_near(self, x: float) -> list[Place]:
        found = [point for formula in self.density.formulas for point in points_near(formula, x)]
        found.sort(key=lambda point: point().mid())
        return [Place(x, point) for i, point in enumerate(found) if not (i and _coincide(point(), found[i - 1]()))]

    def _end(self, side: int) -> Place:
        """One that is a double beyond a singular point of the formula, as 0.1 is for sqrt(0.1 - x), is that point."""
        end = self.density.ends[side]
        if end.exact is None:
            return end
        inner = [place for place in self._singular_near(end.near) if place.exact][:: 1 if side else -1]
        is_inside = inner and inner[0].exact and (inner[0].exact() < end.exact()) == side
        return inner[0] if is_inside and inner[0].exact and not _coincide(inner[0].exact(), end.exact()) else end


def _coincide(x: arb, y: arb) -> bool:
    return not abs(x - y) > abs(x) * arb(2) ** -100
