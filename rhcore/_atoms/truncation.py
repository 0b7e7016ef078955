"""Chooses the finitely many points that stand for a lattice up to some degree."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._atoms.compression import Compression, compressed, points_after_compression
from rhcore._atoms.point_masses import PointMasses
from rhcore._atoms.points import Discretisation, Points
from rhcore._atoms.power_tail import power_tail
from rhcore._atoms.rotations import RunningRows
from rhcore._atoms.thinning import panels_for, thinned_size
from rhcore._atoms.window import Window
from rhcore._errors import AccuracyError, RangeError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels import polynomials
from rhcore._numeric import EPS, LOG_2, Array, log_sum

if TYPE_CHECKING:
    from rhcore._atoms.lattice import Lattice

_LEAST_REACH = 96  # enough points to measure the noise in their masses
_FARTHEST_REACH = 2**23  # of a window that lists every point
_FARTHEST_THINNED_REACH = 2**44
_FARTHEST_SEARCH = 2**18  # for mass that is missing
_POWER_TAIL_FROM = 1024
_TAIL_NODES, _CHECK_TAIL_NODES = 24, 20
_PROBES, _FAR_PROBES = (np.rint(2 ** np.arange(0, bits + 1.1, 0.125)) for bits in (23, 44))
_BLOCKS = 64
_WORTH_SHORT_STEPS = 10**7  # rotations, which then take much longer than evaluating a window again
_ROUNDING_OF_A_SUM = 512 * EPS


def truncated(lattice: "Lattice", n: int, options: Options) -> Discretisation:
    """Widens a window until the points beyond it cannot matter. A tail like a power is summed by quadrature.

    A long window is thinned if the mass function is known to be smooth, and otherwise listed and compressed.
    """
    lattice.require_moments(n)
    require_memory(64 * n, "ask for fewer rows")
    reach, has_searched = _first_reach(lattice, n), any(lattice.tail_powers)
    growing = _GrowingRows(n)
    farthest = _FARTHEST_THINNED_REACH if lattice.may_be_thinned else _FARTHEST_REACH
    while reach <= farthest:
        panels = panels_for(n, lattice.length_within(2 * reach)) if lattice.may_be_thinned else 0
        window = lattice.window(2 * reach, panels)
        inside = (abs(window.x - lattice.centre) < reach + 0.5) & window.is_known
        if not has_searched and _may_lack_mass(lattice, window, inside):
            reach, has_searched = _reach_of_mass(lattice, reach), True
            continue
        if lattice.is_covered_by(2 * reach) and (panels or reach <= 2 * (n + _LEAST_REACH)):
            inside = window.is_known  # the rest costs less than asking whether it matters
        fewer = None if panels else compressed(PointMasses(window.x[inside], log_masses=window.log_mass[inside]), n)
        points = _with_tails(lattice, fewer.points if fewer else window.points(inside), reach, n, False)
        beyond = [~inside & (sign * (window.x - lattice.centre) > 0) for sign in (-1, 1)]
        beyond = [part for part, power in zip(beyond, lattice.tail_powers, strict=True) if part.any() and not power]
        has_more = any((part & window.is_known).any() for part in beyond)
        if len(points.x) < n:
            if has_more or not (beyond or lattice.is_covered_by(2 * reach) or reach >= _FARTHEST_SEARCH):
                reach *= 2
                continue
            if beyond:
                raise AccuracyError(f"{_underflow(window)}, which leaves {len(points.x)} points; ask for a smaller n")
        rows, left_out = fewer.rows if fewer and points is fewer.points else None, 0.0
        if beyond:
            rows = rows or growing.rows_of(points)
            distances, shares = _shares(rows, window, beyond, lattice.centre)
            left_out = float(shares[0])
            if has_more and not left_out <= options.target / 8:
                needed = distances[~(shares <= options.target / 16)].max()
                is_extended = not (fewer or panels) and n * points.size > _WORTH_SHORT_STEPS
                reach = _widened(reach, math.ceil(needed), is_extended)
                continue
        return replace(_accounted(lattice, window, inside, fewer, points, reach, n, left_out), known_rows=rows)
    raise AccuracyError(
        f"for n = {n} the distribution matters over more than {farthest} points; ask for a smaller n, or, "
        "as the points are so many, pass the continuous law that it approaches"
    )


class _GrowingRows:
    """The rows of one set of points after another. If a set only extends the last, just the new points are added."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._last: tuple[Points, RunningRows] | None = None

    def rows_of(self, points: Points) -> JacobiMatrix:
        if self._last and (new := _extension(self._last[0], points)):
            running = self._last[1]
            running.add(new)
        else:
            running = RunningRows(points, self._n, points.centre)
        self._last = points, running
        return running.rows()


def _extension(old: Points, points: Points) -> Points | None:
    """The points that `old` lacks, if it has the rest unchanged, the heaviest among them, and the same centre."""
    is_old = (points.x >= old.x[0]) & (points.x <= old.x[-1])
    shared = points.chosen(is_old)
    is_same = all(np.array_equal(getattr(shared, name), getattr(old, name)) for name in ("x", "low_parts", "log_mass"))
    if is_same and points.centre == old.centre and points.log_mass.max() == old.log_mass.max():
        return points.chosen(~is_old)
    return None


def _widened(reach: int, needed: int, in_short_steps: bool) -> int:
    """Beyond a window that is too short the polynomials grow too fast, so the reach that seems needed is too large.

    Short steps avoid that, and cost little where the rows are only extended.
    """
    return (
        min(max(needed, reach + reach // 64), reach + reach // 12)
        if in_short_steps
        else max(needed, reach + reach // 8)
    )


def expected_points(lattice: "Lattice", n: int) -> float:
    """Roughly how many `truncated` will choose. The polynomials reach up to about twice as far as the moments."""
    length = lattice.length_within(2 * _first_reach(lattice, n))
    panels = panels_for(n, length) if lattice.may_be_thinned else 0
    return thinned_size(panels) if panels else points_after_compression(length, n)


def _first_reach(lattice: "Lattice", n: int) -> int:
    reach = _reach_of_moments(lattice, n, _PROBES)
    return _reach_of_moments(lattice, n, _FAR_PROBES) if reach > _FARTHEST_REACH and lattice.may_be_thinned else reach


def _reach_of_moments(lattice: "Lattice", n: int, probes: Array) -> int:
    """How far out the moment of degree 2n - 1 has a share above rounding. The polynomials reach at least as far."""
    reach = _POWER_TAIL_FROM if any(lattice.tail_powers) else _LEAST_REACH
    heights = np.array([lattice.probe(sign * probes) for sign in (-1, 1)]) + 2 * n * np.log(probes)
    light = [not power for power in lattice.tail_powers]
    matters = (heights[light] > heights.max() + math.log(EPS)).any(axis=0).nonzero()[0]
    return max(reach, n, int(probes[min(matters.max(initial=0) + 1, len(probes) - 1)]))


def _may_lack_mass(lattice: "Lattice", window: Window, inside: Array) -> bool:
    """The mass of a product is not known, so there only a smooth distribution is trusted to have none far out."""
    if lattice.factors:
        return not lattice.is_smooth
    return bool(log_sum(window.log_mass[inside]) < -_rounding_of_mass(window))


def _reach_of_mass(lattice: "Lattice", reach: int) -> int:
    """A reach that takes in any mass that lies further out, as in a mixture."""
    if reach >= _FARTHEST_SEARCH:
        return reach
    far = replace(lattice, factors=()).window(_FARTHEST_SEARCH)
    distances = abs(far.x - lattice.centre)
    order = np.argsort(-distances)
    heavy = np.cumsum(np.exp(far.log_mass[order])) > EPS
    return max(reach, math.ceil(distances[order][heavy].max(initial=0)))


def _rounding_of_mass(window: Window) -> float:
    return _ROUNDING_OF_A_SUM + 4 * window.typical_noise


def _with_tails(lattice: "Lattice", points: Points, reach: int, n: int, as_check: bool) -> Points:
    """The check has other nodes, and stops where the tail of the moment of degree 2n - 1 is twice as large."""
    parts = [points]
    for side, power in enumerate(lattice.tail_powers):
        if power:
            count, spared = (_CHECK_TAIL_NODES, math.ceil(1 / (power - 2 * n))) if as_check else (_TAIL_NODES, 0)
            parts.insert(side * len(parts), power_tail(lattice, side, reach, count, spared))
    return points if len(parts) == 1 else Points.concatenated(parts)


def _shares(rows: JacobiMatrix, window: Window, beyond: list[Array], centre: float) -> tuple[Array, Array]:
    """Ascending distances, and for each a bound on how much the points from its block on would change the rows.

    A point changes the Gram matrix of p_0, ..., p_{n-1} by at most its mass times sum p_k(x)^2, and the matrix of x
    by |x - a_{n-1}| times that. The sum grows outwards, so each block of points is taken at its outer end.
    """
    if not (np.isfinite(rows.a).all() and (rows.b > 0).all() and (rows.b < np.inf).all()):
        raise RangeError("the rows of this distribution leave the range of a double; ask for a smaller n")
    places, logs = [], []
    for part in beyond:
        outwards = slice(None, None, 1 if window.x[part][0] > centre else -1)
        x, log_mass = window.x[part][outwards], window.log_mass[part][outwards]
        firsts = np.arange(0, len(x), len(x) // _BLOCKS + 1)
        places.append(x[np.append(firsts[1:], len(x)) - 1])
        logs.append(np.logaddexp.reduceat(log_mass, firsts))
    x, half_logs = np.concatenate(places), np.concatenate(logs).astype(float) / 2
    root_b, values = np.sqrt(rows.b), np.empty((len(x), len(rows.b)))
    exponent = np.ceil(half_logs / float(LOG_2))
    polynomials.table(rows.a, root_b, x - rows.centre, np.ones(len(x)), exponent, values)
    shares = np.einsum("ik,ik->i", values, values) * (1 + abs(x - rows.centre - rows.a[-1]) / root_b[-1])
    order = np.argsort(-abs(x - centre))
    return abs(x - centre)[order][::-1], np.cumsum(np.nan_to_num(shares[order], nan=np.inf, posinf=np.inf))[::-1]


def _accounted(
    lattice: "Lattice",
    window: Window,
    inside: Array,
    fewer: Compression | None,
    points: Points,
    reach: int,
    n: int,
    left_out: float,
) -> Discretisation:
    """The rounding of neighbouring masses can be alike, so half of it is counted as if it did not average out."""
    total = 0.0 if lattice.factors else float(log_sum(points.log_mass))
    missing = max(abs(total), window.typical_noise / 2)
    noise = np.maximum(window.noise[inside], min(missing, 1.0))
    if window.panels:  # other panels check these
        other = lattice.window(2 * reach, window.panels + window.panels // 4)
        same = other.is_known & (
            np.array_equal(inside, window.is_known) | (abs(other.x - lattice.centre) < reach + 0.5)
        )
        moved = other.points(same).moved(np.maximum(other.noise[same], min(missing, 1.0)))
    elif fewer:
        moved = fewer.points.moved(fewer.averaged(noise))
    else:
        moved = window.points(inside).moved(noise)
    moved, remainder = _with_tails(lattice, moved, reach, n, True), fewer.remainder if fewer else 0.0
    if left_out > max(missing, _rounding_of_mass(window)):
        cause = f"{_underflow(window)}, where it still matters; ask for a smaller n"
    elif missing > _rounding_of_mass(window):
        cause = (
            f"the distribution's masses add up to 1 {math.expm1(min(total, 700)):+.1e}, so they are inexact or some "
            "lie far out; pass a larger tol, or give the points and their masses to Weight.from_points"
        )
    elif power := min(filter(None, lattice.tail_powers), default=0):
        cause = (
            f"the distribution's tail is like |x|^-{power:.4g}, so its moment of degree {2 * n - 1} depends on masses "
            "too far out to be evaluated accurately; ask for a smaller n or a larger tol"
        )
    else:
        cause = (
            f"the distribution's own masses are rounded by {window.typical_noise:.0e} or more; pass a larger tol, or "
            "give more accurate ones to Weight.from_points"
        )
    return Discretisation(points, moved, float(noise.max()), float(missing) + left_out + remainder, cause)


def _underflow(window: Window) -> str:
    known = window.x[window.is_known]
    return f"the distribution's mass function underflows beyond x = {known[0 if window.is_known[-1] else -1]:g}"
