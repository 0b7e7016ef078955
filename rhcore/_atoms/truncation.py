"""Chooses the finitely many points that stand for a lattice up to some degree."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._atoms.points import Discretisation, Points
from rhcore._atoms.power_tail import power_tail
from rhcore._atoms.rotations import rotated_rows
from rhcore._atoms.window import Window
from rhcore._errors import AccuracyError, RangeError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels import polynomials
from rhcore._numeric import EPS, LOG_2, Array, log_sum

if TYPE_CHECKING:
    from rhcore._atoms.lattice import Lattice

_LEAST_REACH = 96  # enough points to measure the noise in their masses
_FARTHEST_REACH = 2**23
_FARTHEST_SEARCH = 2**18  # for mass that is missing
_POWER_TAIL_FROM = 1024
_TAIL_NODES, _CHECK_TAIL_NODES = 24, 20
_PROBES = np.rint(2 ** np.arange(0, 24.1, 0.125))
_BLOCKS = 64
_ROUNDING_OF_A_SUM = 512 * EPS


def truncated(lattice: "Lattice", n: int, options: Options) -> Discretisation:
    """Widens a window until the points beyond it cannot matter. A tail like a power is summed by quadrature."""
    lattice.require_moments(n)
    require_memory(64 * n, "ask for fewer rows")
    reach, has_searched = _reach_of_moments(lattice, n), any(lattice.tail_powers)
    while reach <= _FARTHEST_REACH:
        window = lattice.window(2 * reach)
        inside = (abs(window.x - lattice.centre) < reach + 0.5) & window.is_known
        if not has_searched and log_sum(window.log_mass[inside]) < -_rounding_of_mass(window):
            reach, has_searched = _reach_of_mass(lattice, reach), True
            continue
        if lattice.is_covered_by(2 * reach) and reach <= 2 * (n + _LEAST_REACH):
            inside = window.is_known  # the rest costs less than asking whether it matters
        points = _with_tails(lattice, window.points(inside), reach, n, False)
        beyond = [~inside & (sign * (window.x - lattice.centre) > 0) for sign in (-1, 1)]
        beyond = [part for part, power in zip(beyond, lattice.tail_powers, strict=True) if part.any() and not power]
        has_more = any((part & window.is_known).any() for part in beyond)
        if len(points.x) < n:
            if has_more or not (beyond or lattice.is_covered_by(2 * reach) or reach >= _FARTHEST_SEARCH):
                reach *= 2
                continue
            if beyond:
                raise AccuracyError(f"{_underflow(window)}, which leaves {len(points.x)} points; ask for a smaller n")
        rows, left_out = None, 0.0
        if beyond:
            rows = rotated_rows(points, n, points.centre)
            distances, shares = _shares(rows, window, beyond, lattice.centre)
            left_out = float(shares[0])
            if has_more and not left_out <= options.target / 8:
                needed = distances[~(shares <= options.target / 16)].max()
                reach = max(math.ceil(needed), reach + reach // 8)
                continue
        return replace(_accounted(lattice, window, inside, points, reach, n, left_out), known_rows=rows)
    raise AccuracyError(
        f"for n = {n} the distribution matters over more than {_FARTHEST_REACH} points; ask for a smaller n, or, "
        "as the points are so many, pass the continuous law that it approaches"
    )


def _reach_of_moments(lattice: "Lattice", n: int) -> int:
    """How far out the moment of degree 2n - 1 has a share above rounding. The polynomials reach at least as far."""
    reach = _POWER_TAIL_FROM if any(lattice.tail_powers) else _LEAST_REACH
    heights = np.array([lattice.probe(sign * _PROBES) for sign in (-1, 1)]) + 2 * n * np.log(_PROBES)
    light = [not power for power in lattice.tail_powers]
    matters = (heights[light] > heights.max() + math.log(EPS)).any(axis=0).nonzero()[0]
    return max(reach, n, int(_PROBES[min(matters.max(initial=0) + 1, len(_PROBES) - 1)]))


def _reach_of_mass(lattice: "Lattice", reach: int) -> int:
    """A reach that takes in any mass that lies further out, as in a mixture."""
    if reach >= _FARTHEST_SEARCH:
        return reach
    far = lattice.window(_FARTHEST_SEARCH)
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
    if len(parts) == 1:
        return points
    return Points(np.concatenate([part.x for part in parts]), np.concatenate([part.log_mass for part in parts]), True)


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
    x, half_logs = np.concatenate(places), np.concatenate(logs) / 2
    root_b, values = np.sqrt(rows.b), np.empty((len(x), len(rows.b)))
    exponent = np.ceil(half_logs / float(LOG_2))
    polynomials.table(rows.a, root_b, x - rows.centre, np.ones(len(x)), exponent, values)
    shares = np.einsum("ik,ik->i", values, values) * (1 + abs(x - rows.centre - rows.a[-1]) / root_b[-1])
    order = np.argsort(-abs(x - centre))
    return abs(x - centre)[order][::-1], np.cumsum(np.nan_to_num(shares[order], nan=np.inf, posinf=np.inf))[::-1]


def _accounted(
    lattice: "Lattice", window: Window, inside: Array, points: Points, reach: int, n: int, left_out: float
) -> Discretisation:
    """The rounding of neighbouring masses can be alike, so half of it is counted as if it did not average out."""
    total = float(log_sum(points.log_mass))
    missing = max(abs(total), window.typical_noise / 2)
    noise = np.maximum(window.noise[inside], min(missing, 1.0))
    moved = _with_tails(lattice, window.points(inside).moved(noise), reach, n, True)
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
    return Discretisation(points, moved, float(noise.max()), float(missing) + left_out, cause)


def _underflow(window: Window) -> str:
    known = window.x[window.is_known]
    return f"the distribution's mass function underflows beyond x = {known[0 if window.is_known[-1] else -1]:g}"
