"""Finds the bands.

A discrete energy gives a guess (`guess`). On given bands there is a signed measure with a constant effective potential
(`signed`), and Newton's method moves their ends until its density vanishes at each that no wall holds (`newton`). The
result is accepted only if it meets the variational conditions, which no other measure does. Where one fails, a gap or
a band is added and the iteration goes on (`conditions`).
"""

from typing import NamedTuple

import numpy as np

from rhcore._equilibrium.bands.conditions import EffectivePotential, without_negative_parts
from rhcore._equilibrium.bands.field import WAY_OUT, Field, UnresolvedError
from rhcore._equilibrium.bands.fit import FIRST_SIZE, LARGEST_SIZE
from rhcore._equilibrium.bands.guess import first_bands
from rhcore._equilibrium.bands.newton import Step, moved, newton_step, released_from, without_narrow_gaps
from rhcore._equilibrium.bands.nodes import NARROWEST_GAP
from rhcore._equilibrium.bands.signed import SignedMeasure, signed_measure
from rhcore._equilibrium.bands.unnamed import singular_point_in
from rhcore._equilibrium.bands.walls import Wall
from rhcore._errors import MethodError
from rhcore._numeric import Array
from rhcore._piece.piece import Piece

_MOST_BANDS = 256  # the work grows like their square
_MOST_STEPS = 120  # a degenerate edge converges linearly, and takes about forty
_STEPS_BETWEEN_SPLITS = 6  # the ends may never settle while a band has a negative part
_MOST_SINGULAR_POINTS = 4  # each costs a fresh start; a function with more can be given its breakpoints
_CLOSE_TO_A_POLE = 1e-3  # in radii; a step past one from further off may be a mere overshoot
_GROWTH_AFTER_A_MISS = 4  # of the samples of Q, when they have stepped over a feature


class Solution(NamedTuple):
    """The equilibrium measure times 2N, and the estimated errors[band, side] of its ends."""

    measure: SignedMeasure
    errors: Array


def solve_bands(piece: Piece, n: float) -> Solution:
    """A function's kink or jump shows only when a series fails on it. It is then named, as a gap may lie about it."""
    singular_points: list[float] = []
    while True:
        try:
            return _solve_in(Field(piece, n, singular_points))
        except UnresolvedError as error:
            place = singular_point_in(piece, *error.places)
            if place is None or place in singular_points or len(singular_points) == _MOST_SINGULAR_POINTS:
                raise MethodError(str(error)) from None
            singular_points.append(place)


def _solve_in(field: Field) -> Solution:
    ends, size = first_bands(field), FIRST_SIZE
    released: set[Wall] = set()  # these stay soft, as a factor that comes and goes could make the ends cycle
    poles_tried: set[Wall] = set()  # a new band was put at each
    for count in range(1, _MOST_STEPS + 1):
        measure = signed_measure(field, _admissible(field, ends), size)
        step, to_release = _keeping_factors(measure, newton_step(measure))
        is_settled = step.is_settled.all()
        may_split = is_settled or count % _STEPS_BETWEEN_SPLITS == 0
        if may_split and (split := without_negative_parts(measure)) is not None:
            ends = split
        elif not is_settled:
            _refuse_weak_poles({wall for wall in released if wall.exponent < 0 and _is_drawn_to(wall, measure, step)})
            ends = moved(measure, step, released)
        elif to_release:
            ends, released = released_from(measure, to_release), released | to_release
        elif (band := (potential := EffectivePotential(measure)).misfit_band()) is not None:
            if (size := size * _GROWTH_AFTER_A_MISS) > LARGEST_SIZE:
                raise field.unresolved_on(band, "is not analytic, or has a feature too narrow to resolve,")
        elif (more := potential.with_new_bands(released)) is not None:
            poles = {wall for wall in field.walls_at(more) if wall.exponent < 0 and wall not in measure.held}
            _refuse_weak_poles(poles & (released | poles_tried))
            ends, poles_tried = more, poles_tried | poles
        else:
            return Solution(measure, step.errors)
    raise MethodError(
        f"the ends of the equilibrium measure do not settle in {_MOST_STEPS} steps, as can happen just where an "
        "interval opens or closes; change n a little"
    )


def _keeping_factors(measure: SignedMeasure, step: Step) -> tuple[Step, set[Wall]]:
    """The step without the moves off a wall that has a factor, and those walls. Such a move changes Q, so it waits."""
    field = measure.field
    leaving = field.walls_at(np.where(step.is_settled, np.nan, measure.ends))
    walls = {wall for wall in leaving if wall.exponent}
    waits = field.is_at_wall(measure.ends, list(walls))
    return Step(np.where(waits, 0, step.moves), step.is_settled | waits, step.errors), walls


def _is_drawn_to(wall: Wall, measure: SignedMeasure, step: Step) -> bool:
    """Whether an end is close to this wall, and would step past it."""
    distances = abs(measure.ends[:, wall.side] - measure.field.offsets(wall.place))
    return bool((distances < np.minimum(step.moves[:, wall.side], _CLOSE_TO_A_POLE * measure.radii)).any())


def _refuse_weak_poles(walls: set[Wall]) -> None:
    """As a hard edge such a pole has a negative density beside it, and as part of Q it draws mass to one point."""
    if walls:
        raise MethodError(
            f"the weight's pole at x = {min(walls).place:g} draws less than one zero at this degree, which is too "
            f"little for an interval of the equilibrium measure and too much to ignore; {WAY_OUT}"
        )


def _admissible(field: Field, ends: Array) -> Array:
    """Without gaps that cannot be resolved. Refused if a band is pressed against a barrier that cannot hold it."""
    if len(ends) > _MOST_BANDS:
        raise MethodError(f"the equilibrium measure has more than {_MOST_BANDS} intervals; {WAY_OUT}")
    if not len(ends):
        raise MethodError(f"Q is too irregular for the equilibrium measure to be located; {WAY_OUT}")
    ends, crossed = without_narrow_gaps(ends, field.barriers)
    barriers = field.barriers_around(ends.mean(axis=1))
    is_pressed = abs(barriers - ends) < NARROWEST_GAP**2 * np.diff(ends)
    if (blocked := np.append(crossed, barriers[is_pressed & ~field.is_at_wall(barriers, field.walls)])).size:
        raise field.not_analytic_at(blocked[0])
    return ends
