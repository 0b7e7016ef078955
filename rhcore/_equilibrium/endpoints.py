"""Finds alpha and beta: Newton's method on the two ends, each of which is soft or held at the support's end."""

import math
from dataclasses import replace

import numpy as np

from rhcore._equilibrium.fit import FIRST_SIZE, Frame, fit_slope, size_for
from rhcore._equilibrium.measure import Measures, edge_rates, hard_exponents
from rhcore._equilibrium.witnesses import reproduces_witnesses
from rhcore._errors import MethodError
from rhcore._kernels import equilibrium
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._weight.density import NEITHER, Density, Sides

_LARGEST_SIZE = 2**18
_MOST_STEPS = 120
_LONGEST_STEP = 0.6  # relative to alpha
_NEAR_THE_END = 0.25


def first_guess(density: Density, degrees: Array, strength: float = 4.0, soft: Sides = NEITHER) -> Frame:
    """From the survey. With strength 4 the level set is exact for the Hermite and Laguerre weights."""
    survey = density.survey
    ends = np.array([survey.level_sets.best(strength * degree)[:2] for degree in degrees]).T
    if strength * degrees.max() >= survey.tail_power:
        raise MethodError("the weight decays too slowly to have an equilibrium measure at this degree")
    length = (ends[1] - ends[0]).max()
    origin = survey.centre if abs(survey.centre) > 4 * length else 0.0
    hard = [not soft[s] and bool(abs(ends[s] - density.support[s]).min() < _NEAR_THE_END * length) for s in (0, 1)]
    for side in (0, 1):
        if hard[side]:
            ends[side] = density.support[side]
        elif soft[side]:  # a large exponent holds the edge off the end, as it does the zeros of a Laguerre polynomial
            gap = (ends[1] - ends[0]) * (1 + 4 * degrees / density.exponents[side]) ** -2.0
            ends[side] = (np.minimum if side else np.maximum)(
                ends[side], density.support[side] + (-gap if side else gap)
            )
    return Frame(origin, ends[0] - origin, ends[1] - origin, (hard[0], hard[1]))


def solve_measures(
    density: Density, degrees: Array, frame: Frame, size: int = FIRST_SIZE, soft: Sides = NEITHER
) -> Measures:
    """The one-interval solution near `frame`, not yet checked to be the equilibrium measure."""
    largest = int(min(_LARGEST_SIZE, 4096 + 4 * degrees.max()))
    size = min(max(size, _size_to_see_the_ends(density, frame)), largest - largest % 2)
    released, trust, last = list(soft), np.array(_LONGEST_STEP), np.array(0.0)
    for _ in range(_MOST_STEPS):
        _refuse_breakpoints(density, frame)
        series = fit_slope(density, frame, size, largest)
        charge = 2 * degrees + sum(hard_exponents(density, frame.hard))
        rates, size = edge_rates(series.c, charge), series.size
        step, curvature = equilibrium.newton_step(series.c, rates, charge, frame.hard)
        noise = series.noise[:, None]
        small = (curvature + 16 * charge[-1]) * step**2 <= noise / 4
        if not (converged := small.all()) and (small | (abs(rates) <= 4 * noise)).all():  # a degenerate edge
            if density.potential.is_formula:
                rates, noise = _precise_rates(density, frame, size, charge), noise * (np.finfo(EXTENDED).eps / EPS)
                step = equilibrium.newton_step(series.c, rates, charge, frame.hard)[0]
            converged = (small | (abs(rates) <= 4 * noise)).all()
        if not converged:
            trust = np.where((step * last < -(abs(last) ** 2) / 2) & ~small, abs(last) / 2, trust)  # it overshot
            last = np.minimum(np.maximum(step, -trust), trust)
            frame = _moved(density, frame, last, released)
        elif pushed := [side for side in (0, 1) if frame.hard[side] and rates[:, side].max() >= 0]:
            frame, released[pushed[0]] = _release(frame, pushed[0]), True
        else:
            step *= small
            series = replace(series, c=equilibrium.moved_series(series.c, step))
            measures = Measures(density, degrees, _moved(density, frame, step, [True, True]), series)
            if reproduces_witnesses(measures):
                return measures
            size *= 4
    raise MethodError("no one-interval equilibrium measure was found: Newton's method for its ends does not converge")


def _size_to_see_the_ends(density: Density, frame: Frame) -> int:
    """A soft end close to the weight's bulk is a wall, which a coarse grid would step over."""
    centre, least = density.survey.centre - frame.origin, density.survey.scale
    gaps = [max(abs(frame.end(side)[0] - centre), least) for side in (0, 1) if not frame.hard[side]]
    return size_for(int(8 * math.sqrt(frame.alpha[0] / min(gaps, default=np.inf))))


def _refuse_breakpoints(density: Density, frame: Frame) -> None:
    for x in density.breakpoints:
        if frame.left.min() < x - frame.origin < frame.right.max():
            raise MethodError(f"the weight is not analytic at x = {x:g}")


def _precise_rates(density: Density, frame: Frame, size: int, charge: Array) -> Array:
    """The edge rates in extended precision. At a degenerate edge the rows are sensitive to their rounding."""
    t = np.cos(np.arccos(EXTENDED(-1)) * (np.arange(size) + 0.5) / size)
    alpha = (frame.right.astype(EXTENDED) - frame.left)[:, None] / 2
    offsets = frame.left[:, None] + alpha * (1 + t)
    slope = alpha * density.total_slope(density.potential.derivatives(1)[0], offsets, frame.origin, frame.hard)
    return edge_rates(np.stack([slope.mean(axis=1), 2 * (slope * t).mean(axis=1)], axis=1), charge).astype(float)


def _moved(density: Density, frame: Frame, step: Array, released: list[bool]) -> Frame:
    """An end that would leave the support becomes hard. One that is known to be soft only approaches the limit."""
    ends, hard = [], list(frame.hard)
    for side, sign in enumerate((-1, 1)):
        move, limit = step[:, side] * frame.alpha, density.survey.limits[side] - frame.origin
        if np.isinf(density.support[side]) and abs(limit) > 1e6 * frame.alpha[0]:
            ends.append(frame.end(side) + sign * move)
            continue
        room = sign * (limit - frame.end(side))
        if not hard[side] and not released[side] and (move > room).any():
            hard[side] = density.survey.limits[side] == density.support[side]
        held = np.full(len(move), density.support[side] - frame.origin)
        ends.append(held if hard[side] else frame.end(side) + sign * np.minimum(move, 0.8 * room))
    return Frame(frame.origin, ends[0], ends[1], (hard[0], hard[1]))


def _release(frame: Frame, side: int) -> Frame:
    if side:
        return replace(frame, right=frame.right - frame.alpha / 16, hard=(frame.hard[0], False))
    return replace(frame, left=frame.left + frame.alpha / 16, hard=(False, frame.hard[1]))
