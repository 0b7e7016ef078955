"""Finds alpha and beta, and which edges are hard.

The ends are bounded by the weight's support, so this is an active-set method around Newton's. An end that would leave
the support is held there, as a hard edge. Once the others have converged, a hard edge at which the density would be
negative is released. It then stays soft, so the set cannot cycle.
"""

import math
from dataclasses import replace

import numpy as np

from rhcore._equilibrium.equilibria import Equilibria, twice_degree_of
from rhcore._equilibrium.fit import FIRST_SIZE, SlopeSeries, fit_slope, size_for
from rhcore._equilibrium.frame import Frame
from rhcore._equilibrium.newton import newton_step
from rhcore._equilibrium.slope_table import SlopeTable
from rhcore._equilibrium.witnesses import reproduces_witnesses
from rhcore._errors import MethodError
from rhcore._kernels import equilibrium
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import NEITHER, Sides

_MOST_STEPS = 120
# A Q that needs more terms than a few for each zero varies between the zeros, where no asymptotics hold.
_TERMS_PER_DEGREE, _SPARE_TERMS, _MOST_TERMS = 4, 4096, 2**18
_POINTS_IN_A_WALL = 8  # m Chebyshev points put about m sqrt(d / alpha) / 2 within d of an end, so this gives four
_GROWTH_AFTER_A_MISS = 4
_RELEASE_BY = 1 / 16  # of alpha, to get clear of the factor at the end, which now becomes part of Q


def solve_equilibria(
    piece: Piece,
    degrees: Array,
    frame: Frame,
    size: int = FIRST_SIZE,
    soft: Sides = NEITHER,
    table: SlopeTable | None = None,
    highest_degree: float = 0,
) -> Equilibria:
    """The one-interval solutions near `frame`, not yet checked to be equilibrium measures.

    The series starts with `size` samples. The edges named as `soft` never become hard. A caller that has solved
    for a higher degree before names it, so that its witnesses need not be made anew.
    """
    top = max(degrees.tolist())
    largest = int(min(_MOST_TERMS, _SPARE_TERMS + _TERMS_PER_DEGREE * top))
    size = min(max(size, _size_to_see_the_ends(piece, frame)), largest - largest % 2)
    if table:
        frame = table.improved(frame, twice_degree_of(piece, degrees, frame.hard), size)
    trust_region = equilibrium.TrustRegion(len(degrees))
    for _ in range(_MOST_STEPS):
        _refuse_breakpoints(piece, frame)
        series = fit_slope(piece, frame, size, largest, table)
        step, size = newton_step(piece, frame, series, twice_degree_of(piece, degrees, frame.hard)), series.size
        if not step.has_converged:
            frame = _moved(piece, frame, trust_region.next_moves(step), soft)
        elif (side := step.edge_to_release) is not None:
            frame, soft = _released(frame, side), (soft[0] or side == 0, soft[1] or side == 1)
        else:
            equilibria = _after_last_step(piece, degrees, frame, series, step)
            if reproduces_witnesses(equilibria, max(top, highest_degree)):
                return equilibria
            size *= _GROWTH_AFTER_A_MISS  # the grid has stepped over a feature of Q
    raise MethodError("no one-interval equilibrium measure was found: Newton's method for its ends does not converge")


def _after_last_step(
    piece: Piece, degrees: Array, frame: Frame, series: SlopeSeries, step: equilibrium.NewtonStep
) -> Equilibria:
    """The series follows the ends to first order, which spares a fit."""
    moves = step.last_moves()
    moved_series = SlopeSeries(
        equilibrium.moved_series(series.c, moves), series.noise, series.size, series.excess_noise
    )
    return Equilibria(piece, degrees, _moved(piece, frame, moves, soft=(True, True)), moved_series)


def _size_to_see_the_ends(piece: Piece, frame: Frame) -> int:
    """A soft end close to the weight's bulk is a wall, which a coarse grid would step over."""
    centre, least = piece.survey.centre - frame.origin, piece.survey.scale
    gaps = [max(abs(frame.end(side).item(0) - centre), least) for side in frame.soft_sides]
    return size_for(int(_POINTS_IN_A_WALL * math.sqrt(frame.alpha.item(0) / min(gaps, default=np.inf))))


def _refuse_breakpoints(piece: Piece, frame: Frame) -> None:
    for x in piece.breakpoints:
        if frame.left.min() < x - frame.origin < frame.right.max():
            raise MethodError(f"the weight is not analytic at x = {x:g}")


def _moved(piece: Piece, frame: Frame, moves: "equilibrium.Moves", soft: Sides) -> Frame:
    """An end that would leave the support becomes hard. One that is to stay soft only approaches the limit."""
    origin, limits = frame.origin, piece.survey.limits
    ends = equilibrium.moved_ends(frame.left, frame.right, moves, origin, frame.hard, soft, limits, piece.support)
    return Frame(origin, *ends)


def _released(frame: Frame, side: int) -> Frame:
    if side:
        return replace(frame, right=frame.right - frame.alpha * _RELEASE_BY, hard=(frame.hard[0], False))
    return replace(frame, left=frame.left + frame.alpha * _RELEASE_BY, hard=(False, frame.hard[1]))
