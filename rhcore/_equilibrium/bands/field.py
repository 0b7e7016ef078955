"""The external field Q, and the places that no band may cross."""

import math
from collections.abc import Sequence

import numpy as np

from rhcore._equilibrium.bands.unnamed import cliffs_of
from rhcore._equilibrium.bands.walls import Wall, walls_of
from rhcore._errors import AccuracyError, MethodError
from rhcore._numeric import EPS, EXTENDED, Array, Origin
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Sides

WAY_OUT = "the nodes of gauss(weight, n) show where the zeros lie, and Basis(weight, n).kernel gives their density"

_FAR_FROM_ZERO = 4  # in lengths of the window; from here points are measured from the weight's centre
_CLEAR_OF_A_POLE = 1e-9  # in widths of the weight; as on one interval, the factor is not followed any closer
_NEAR_THE_LIMIT = 0.05  # of a band's length: there a weight that underflows has already lost its digits


class UnresolvedError(MethodError):
    """No series resolves Q between the `places`, which are two values of x."""

    places: Array


class Field:
    """Q at degree n. Points are offsets from `origin`, in extended precision unless they are called x.

    `barriers` are the ascending points at which Q is not analytic or ends, and the `walls` are among them. So are
    the `singular_points` that a function was found to have. `samples` are ascending points that show every feature of
    Q that is known, and the bands lie within the `window`.
    """

    def __init__(self, piece: Piece, n: float, singular_points: Sequence[float] = ()) -> None:
        survey, degree = piece.survey, math.ceil(2 * n)
        if 2 * n >= survey.tail_power:
            raise MethodError(
                "the weight decays too slowly to have an equilibrium measure at this degree; "
                f"n must be below {survey.tail_power / 2:.6g}, or the support finite"
            )
        low, high = survey.window(degree)
        if (potential := piece.potential.with_breakpoints_in((low, high))) is not None:
            piece = piece.with_potential(potential)
        self.piece, self.n = piece, n
        self.origin = survey.centre if abs(survey.centre) > _FAR_FROM_ZERO * (high - low) else 0.0
        self.window = self.offsets([low, high])
        x = np.union1d(survey.x, _witnesses(piece, degree))
        places = np.union1d([*piece.breakpoints, *singular_points], cliffs_of(piece, x))
        places = places[(places > survey.limits[0]) & (places < survey.limits[1])]
        self.barriers = self.offsets([survey.limits[0], *places, survey.limits[1]])
        self.walls = walls_of(piece, places)
        self.samples = self._clear_of_barriers(self.offsets(x))

    def offsets(self, x: Array | Sequence[float] | float) -> Array:
        return np.asarray(x, EXTENDED) - self.origin

    def twice_degree(self, held: Sequence[Wall]) -> float:
        """2N. As on one interval, the factor at a hard edge leaves Q and adds half its exponent to the degree."""
        return 2 * self.n + sum(wall.exponent for wall in held)

    def potential(self, offsets: Array, held: Sequence[Wall], origin: Origin | None = None) -> Array:
        """Q without the factors at the walls that hold an edge. Another origin may be given for each row."""
        origin = self.origin if origin is None else origin
        at_ends, inner = self._factors(held)
        values = self.piece.total_potential(offsets, origin, at_ends)
        for wall in inner:
            values = values + wall.exponent * np.log(abs(np.asarray(origin, EXTENDED) - wall.place + offsets))
        return values

    def noise_from_walls(self, offsets: Array, held: Sequence[Wall]) -> Array:
        """What is left in `potential` of a factor inside the support, whose root is known only to a rounding."""
        noise = np.zeros(offsets.shape)
        for wall in self._factors(held)[1]:
            noise += EPS * abs(wall.exponent * wall.place / (offsets - self.offsets(wall.place)))
        return noise

    def has_slope(self, held: Sequence[Wall]) -> bool:
        """Whether Q' can be had to full accuracy. It would magnify the noise from the walls."""
        return self.piece.slope is not None and not self._factors(held)[1]

    def slope(self, offsets: Array, held: Sequence[Wall], origin: Array) -> Array:
        """The derivative of `potential`, if it `has_slope`."""
        assert self.piece.slope is not None
        at_ends, _ = self._factors(held)
        return self.piece.total_slope(self.piece.slope, offsets, origin, at_ends)  # type: ignore[arg-type]

    def walls_at(self, ends: Array) -> list[Wall]:
        """Those that hold one of the ends[band, side]."""
        return [wall for wall in self.walls if self.offsets(wall.place) in ends[:, wall.side]]

    def is_at_wall(self, ends: Array, walls: Sequence[Wall]) -> Array:
        """For each of the ends[band, side]."""
        places = [self.offsets([wall.place for wall in walls if wall.side == side]) for side in (0, 1)]
        return np.stack([np.isin(ends[:, side], places[side]) for side in (0, 1)], axis=1)

    def barriers_around(self, points: Array) -> Array:
        """The nearest below and above, as [point, side]."""
        above = self.barriers.searchsorted(points).clip(1, len(self.barriers) - 1)
        return np.stack([self.barriers[above - 1], self.barriers[above]], axis=1)

    def not_analytic_at(self, barrier: Array) -> MethodError:
        fault = "is not analytic at" if self.barriers[0] < barrier < self.barriers[-1] else "is not resolved up to"
        return MethodError(
            f"the weight {fault} x = {float(self.origin + barrier):g}, and the equilibrium measure reaches that "
            f"point or comes too close to it; {WAY_OUT}"
        )

    def unresolved_on(self, band: Array, fault: str) -> MethodError:
        places, survey = (self.origin + band).astype(float), self.piece.survey
        for side, limit in enumerate(survey.limits):
            if survey.goes_on[side] and abs(limit - places[side]) < _NEAR_THE_LIMIT * np.ptp(places):
                return MethodError(
                    f"the equilibrium measure reaches x = {limit:.6g}, beyond which the weight cannot be evaluated; "
                    "give it as a formula, or by its potential Q"
                )
        error = UnresolvedError(
            f"Q {fault} on ({places[0]:.6g}, {places[1]:.6g}), where the equilibrium measure has mass; {WAY_OUT}"
        )
        error.places = places
        return error

    def _factors(self, held: Sequence[Wall]) -> tuple[Sides, list[Wall]]:
        """Those at the ends of the support, which the piece keeps apart from Q, and the others."""
        (low, high), places = self.piece.support, [wall.place for wall in held]
        return (low in places, high in places), [wall for wall in held if wall.exponent and low < wall.place < high]

    def _clear_of_barriers(self, points: Array) -> Array:
        """Without those next to a barrier, and with one on each side of it instead."""
        x = (self.origin + self.barriers).astype(float)
        least = np.maximum(_CLEAR_OF_A_POLE * self.piece.survey.scale, 4 * np.spacing(abs(x)))
        is_clear = abs(self.barriers_around(points) - points[:, None]).min(axis=1) > least.min(initial=np.inf)
        points = np.unique(np.concatenate([points[is_clear], self.barriers - least, self.barriers + least]))
        return points[(points > self.barriers[0]) & (points < self.barriers[-1])]


def _witnesses(piece: Piece, degree: int) -> Array:
    try:
        witnesses = piece.witnesses(2 ** (degree + 1).bit_length())
    except AccuracyError as error:
        raise MethodError(str(error)) from None
    if witnesses.unseen:
        raise MethodError(f"the formula oscillates too fast for a Chebyshev series; {WAY_OUT}")
    return witnesses.x
