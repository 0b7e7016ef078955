"""Replaces very many points by O(n) that have the same n rows, in time that is linear in their number.

The ascending points are cut into runs, and each run gives way to its own small Gauss rule. The rows of the result show
how fast the polynomials vary on each run. Those that were too long are cut again, down to single points if need be.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rhcore._atoms.points import Points, noise_of_logs
from rhcore._atoms.rotations import RunningRows
from rhcore._atoms.run_rules import NODES, run_rules
from rhcore._errors import report_progress
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.atoms import MOMENTS, chebyshev_moments, log_christoffel_sum
from rhcore._numeric import EPS, EXTENDED, TINY, Array

if TYPE_CHECKING:
    from rhcore._atoms.point_masses import PointMasses

_POINTS_PER_ROW = 32  # about so many are left, and it takes a few passes of the rotations over them
_FEWEST_POINTS = 8192  # fewer go through the rotations in less time than it takes to compress them
_LONGEST_KEPT_RUN = 3 * NODES  # the rule of a shorter one saves little, and its nodes all but sit on points
_RUNS_PER_ROW = 1.5  # of equal angle. On an interval, p_n^2 then has under one period on each
_PIECES = 4  # of a run that was too long
_MOST_ROUNDS = 40  # each at least halves the runs that fail, so this is more than any array needs
_STEPS_PER_SLICE = 2 * 10**7  # of the Christoffel sum, between which Ctrl-C is heard

_ROUGHEST_ROWS = 1e-6  # that still show the size of the polynomials
_LARGEST_DEFECT = 4 * EPS
_LARGEST_REMAINDER = EPS / 64  # over all runs
_LARGEST_LEVERAGE = 8.0  # a run's mass times sum p_k^2 is about the number of nodes in it, unless that mass is uneven
# Ellipses about a run, with foci at its ends, by the sum of their half axes; and where they are sampled.
_NEAR, _FAR = 1.5, 16.0
_DIRECTIONS = np.exp(1j * np.pi * np.array([1, 4, 7]) / 8)

# The points first to stop - 1, which lie within middle +- radius; and their rule, with nodes measured from the middle.
_RUN = [
    ("first", np.intp), ("stop", np.intp), ("middle", float), ("radius", float), ("log_mass", EXTENDED),
    ("defect", float), ("offsets", EXTENDED, NODES), ("log_weights", EXTENDED, NODES),
]  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Compression:
    """`points` stand for the given ones: point i for those numbered firsts[i] to stops[i] - 1, with any others that do.

    `rounding` is the error of each log mass, and `remainder` the error that the rules leave in the `rows`.
    """

    points: Points
    firsts: Array
    stops: Array
    rounding: Array
    remainder: float
    rows: JacobiMatrix

    def averaged(self, noise: Array) -> Array:
        """The error of each log mass, if the given ones had this independent noise. The mass in a run may be uneven."""
        firsts, run = np.unique(self.firsts, return_inverse=True)
        averaging = np.minimum(1, 2 * np.sqrt(NODES / (self.stops - self.firsts)))
        return self.rounding + np.maximum.reduceat(noise, firsts)[run] * averaging


def _is_worth_compressing(count: float, n: int) -> bool:
    return count >= max(_FEWEST_POINTS, 3 * _POINTS_PER_ROW * n)


def points_after_compression(count: float, n: int) -> float:
    """Roughly."""
    return _POINTS_PER_ROW * n if _is_worth_compressing(count, n) else count


def compressed(given: "PointMasses", n: int) -> Compression | None:
    """None if that would not pay, or if the rows are out of range or inaccurate, and so cannot vouch for it."""
    if not _is_worth_compressing(given.size, n):
        return None
    cuts, unit_bits = _first_cuts(given.x, n), math.frexp(given.x[-1] / 2 - given.x[0] / 2)[1]
    runs, pending = np.empty(0, _RUN), np.array([cuts[:-1], cuts[1:]])
    for _ in range(_MOST_ROUNDS):
        runs = np.concatenate([runs, _with_rules(given, pending)])
        if not (failed := ~(runs["defect"] <= _LARGEST_DEFECT)).any():
            points, firsts, stops, rounding = _assembled(given, runs)
            running = RunningRows(points, n, points.centre)
            rows = running.rows(unit_bits)
            if not (rows.error < _ROUGHEST_ROWS and (rows.b > TINY).all()):
                return None
            remainders, leverages = _remainders(runs, rows, unit_bits)
            failed = ~((remainders * len(runs) <= _LARGEST_REMAINDER) & (leverages <= _LARGEST_LEVERAGE))
            if not failed.any():
                return Compression(points, firsts, stops, rounding, float(remainders.sum()), running.rows())
        runs, pending = runs[~failed], _split(given.x, runs[failed])
    return None


def _first_cuts(x: Array, n: int) -> Array:
    """The zeros of p_n are spread like those of T_n if the points fill an interval; by rank, the cuts find clusters."""
    count = math.ceil(_RUNS_PER_ROW * n) + _PIECES
    shares = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
    by_place = np.searchsorted(x, x[0] * (1 - shares) + x[-1] * shares)
    by_rank = np.linspace(0, len(x), count // _PIECES + 2).astype(np.intp)
    return np.union1d(by_place, by_rank)


def _split(x: Array, runs: Array) -> Array:
    """The first and stop indices of their pieces, of shape (2, pieces): equally long, with one more cut by rank."""
    first, stop = runs["first"][:, None], runs["stop"][:, None]
    places = runs["middle"][:, None] + runs["radius"][:, None] * np.linspace(-1, 1, _PIECES + 1)[1:-1]
    cuts = np.sort(np.hstack([first, np.searchsorted(x, places).clip(first, stop), (first + stop) // 2, stop]))
    pieces = np.array([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
    return pieces[:, pieces[0] < pieces[1]]


def _has_rule(runs: Array) -> Array:
    return runs["stop"] - runs["first"] > _LONGEST_KEPT_RUN


def _with_rules(given: "PointMasses", ranges: Array) -> Array:
    """The runs with these first and stop indices. This is the only step that reads all of their points."""
    runs = np.zeros(ranges.shape[1], _RUN)
    runs["first"], runs["stop"] = ranges
    long = runs[_has_rule(runs)]
    lo, hi = given.x[long["first"]], given.x[long["stop"] - 1]
    middles = lo / 2 + hi / 2
    scales = 1 / np.maximum(hi - middles, middles - lo)
    sums, log_units = np.empty((len(long), 2, MOMENTS)), np.empty(len(long), EXTENDED)
    for i, run in enumerate(map(slice, long["first"], long["stop"])):
        masses, log_units[i] = given.scaled_masses(run)
        chebyshev_moments(given.x[run], masses, middles[i], scales[i], sums[i])
    moments = sums.sum(axis=1, dtype=EXTENDED)
    rules = run_rules(moments / moments[:, :1])
    long["middle"], long["radius"], long["defect"] = middles, 1 / scales, rules.defect
    long["log_mass"], long["offsets"] = log_units + np.log(moments[:, 0]), rules.nodes / scales[:, None]
    long["log_weights"] = log_units[:, None] + np.log(moments[:, :1] * rules.weights)
    runs[_has_rule(runs)] = long
    return runs


def _assembled(given: "PointMasses", runs: Array) -> tuple[Points, Array, Array, Array]:
    """The nodes of the rules and the points of the other runs, and the next three fields of a Compression."""
    long, short = runs[_has_rule(runs)], runs[~_has_rule(runs)]
    indices = short["first"][:, None] + np.arange(_LONGEST_KEPT_RUN)
    indices = indices[indices < short["stop"][:, None]]
    kept = given.points(indices)
    # Rounding a node to a double would move it by much of a run that is short, or far from 0.
    middles, offsets = long["middle"][:, None], long["offsets"]
    nodes = (middles + offsets).astype(float)
    low = ((middles.astype(EXTENDED) - nodes) + offsets).astype(float)
    firsts = np.append(indices, long["first"].repeat(NODES))
    order = np.argsort(firsts, kind="stable")

    def merged(of_kept: Array, of_nodes: Array) -> Array:
        return np.append(of_kept, of_nodes)[order]

    points = Points(merged(kept.x, nodes), merged(kept.log_mass, long["log_weights"]), merged(kept.low_parts, low))
    rounding = merged(kept.low_parts, (EPS + long["defect"]).repeat(NODES)) + noise_of_logs(points.log_mass)
    return points, firsts[order], merged(indices + 1, long["stop"].repeat(NODES)), rounding


def _remainders(runs: Array, rows: JacobiMatrix, unit_bits: int) -> tuple[Array, Array]:
    """For each run, what its rule changes in the rows, and its leverage: by how much it can magnify its rounding.

    With K = sum |p_k|^2, no product of two polynomials of unit norm exceeds K. On the ellipse rho about a run of mass
    m, that bounds their Chebyshev coefficients, and so the rule changes the Gram matrix of p_0, ..., p_{n-1} by at
    most 4 m max K rho^-MOMENTS / (1 - 1 / rho). The last row of the matrix of x has one more factor x - a_{n-1}.
    The rows are for x in units of 2^unit_bits.
    """
    remainders, leverages = np.zeros((2, len(runs)))
    if (long := runs[_has_rule(runs)]).size:
        circles = np.multiply.outer([_NEAR, _FAR], _DIRECTIONS)
        middles, radii = np.ldexp([long["middle"], long["radius"]], -unit_bits)
        z = (middles - rows.centre)[:, None, None] + np.multiply.outer(radii, circles + 1 / circles) / 2
        log_shares = (long["log_mass"] - rows.log_mass).astype(float)
        sizes = np.exp(_log_christoffel_sums(rows, z) + log_shares[:, None, None])
        factor = 1 + abs(z[:, 1] - rows.a[-1]) / (abs(rows.a[-1]) + rows.root_b[-1]) if len(rows) > 1 else 1
        decay = 4 * _FAR**-MOMENTS / (1 - 1 / _FAR) if len(rows) > NODES else 0  # the rules are exact for fewer rows
        remainders[_has_rule(runs)] = (sizes[:, 1] * factor).max(axis=1) * decay
        leverages[_has_rule(runs)] = sizes[:, 0].max(axis=1)
    return remainders, leverages


def _log_christoffel_sums(rows: JacobiMatrix, z: Array) -> Array:
    parts, logs, count = z.view(float).reshape(-1, 2), np.empty(z.size), _STEPS_PER_SLICE // len(rows) + 1
    for first in range(0, z.size, count):
        logs[first : first + count] = log_christoffel_sum(rows.a, rows.root_b, parts[first : first + count])
        report_progress("compression", min(1, (first + count) / z.size))
    return logs.reshape(z.shape)
