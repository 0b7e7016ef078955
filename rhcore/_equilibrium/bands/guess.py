"""A first guess of the bands, from the least energy of point charges on a mesh that refines itself.

The charge m[i] >= 0 of a cell sits at its middle x[i]. With sum m = 2N, they minimise

    sum Q(x[i]) m[i] + sum K[i, j] m[i] m[j] / 2,      K[i, j] = -log|x[i] - x[j]|,   K[i, i] = -log(width[i] / 2 pi).

That diagonal makes the sum the trapezoidal rule for a logarithm. It exceeds the energy of a circle about the cell, and
such circles are disjoint, so the problem is convex on any mesh.
"""

from collections.abc import Sequence

import numpy as np

from rhcore._equilibrium.bands.field import WAY_OUT, Field
from rhcore._equilibrium.bands.walls import Wall
from rhcore._errors import MethodError
from rhcore._numeric import EPS, EXTENDED, Array, runs_of

_FIRST_CELLS = 96
_LADDER = 4.0 ** np.arange(40)  # in widths of the weight, for a window that a heavy tail has made far too long
_HEAVIEST = 1 / 96  # the share of the mass above which a cell is divided
_GRADING = 3.5  # an empty cell is divided if it is so many times wider than a charged one beside it
_PARTS = 3  # of a divided cell, which keeps its middle
_MOST_REFINEMENTS, _MOST_CELLS, _MOST_EXCHANGES = 40, 1800, 24
_NARROWEST_CELL = 2**12 * EPS  # of its distance from the origin
_FINEST = 1e-4  # of its band; next to a pole a cell would be divided without end
_NEAR_A_WALL = 0.25  # in lengths of the hull; as on one interval, an edge so close to a factor starts as a hard one
_CLEAR_OF_A_BARRIER = 0.25  # of the cell beside it
_MOST_BARRIERS_IN_THE_MESH = 256
_MOST_BARRIERS_CROSSED = 24  # each would need a gap too narrow for the mesh; so many are the knots of a table


def first_bands(field: Field) -> Array:
    """Ascending ends[band, side], with no barrier inside a band."""
    edges, is_charged = _refined(field, _first_edges(field), [])
    hull = edges[runs_of(is_charged).ravel()[[0, -1]]]
    margin = _NEAR_A_WALL * np.ptp(hull)
    held = [w for w in field.walls if w.exponent and hull[0] - margin < field.offsets(w.place) < hull[1] + margin]
    while held:  # those factors leave Q at which the measure then has a hard edge
        trial = _bands(field, *_refined(field, np.union1d(edges, field.offsets([w.place for w in held])), held))
        if (reached := [wall for wall in held if wall in field.walls_at(trial)]) == held:
            return trial
        held = reached
    return _bands(field, edges, is_charged)


def _first_edges(field: Field) -> Array:
    (low, high), survey = field.window, field.piece.survey
    ladder = field.offsets(survey.centre) + survey.scale * np.append(-_LADDER, _LADDER)
    even = np.linspace(low, high, _FIRST_CELLS + 1)
    inner = np.concatenate([even[1:-1], ladder[abs(ladder - field.offsets(survey.centre)) < even[1] - even[0]]])
    barriers = field.barriers[(field.barriers >= low) & (field.barriers <= high)]
    if len(barriers) > _MOST_BARRIERS_IN_THE_MESH:
        barriers = barriers[:0]
    inner = np.unique(inner[(inner > low) & (inner < high)])
    # A sliver beside a barrier would hold no charge, and so keep a band off its wall.
    spacing = np.diff(inner, prepend=low, append=high)
    to_barrier = abs(inner[:, None] - barriers).min(axis=1, initial=np.inf)
    inner = inner[to_barrier > _CLEAR_OF_A_BARRIER * np.minimum(spacing[1:], spacing[:-1])]
    return np.unique(np.concatenate([field.window, inner, barriers]))


def _refined(field: Field, edges: Array, held: Sequence[Wall]) -> tuple[Array, Array]:
    """The edges of a mesh that resolves the measure, and which of its cells are charged."""
    twice_degree, samples = field.twice_degree(held), field.samples
    values = field.potential(samples, held)
    is_well = np.append(True, values[1:] < values[:-1]) & np.append(values[:-1] <= values[1:], True)
    is_well &= (samples > edges[0]) & (samples < edges[-1])
    wells, depths, is_charged = samples[is_well], values[is_well], np.zeros(len(edges) - 1, bool)
    for refinements_left in range(_MOST_REFINEMENTS, -1, -1):
        widths = np.diff(edges)
        across = field.potential((edges[:-1] + np.outer([0.125, 0.5, 0.875], widths)).ravel(), held).reshape(3, -1)
        # A cell counts with the bottom of any well in it, until it has been divided enough to resolve that.
        levels = np.where(np.isnan(across[1]), np.inf, across[1])
        np.minimum.at(levels, edges.searchsorted(wells) - 1, depths)
        masses = _least_energy(edges, ((levels - levels.min()) / twice_degree).astype(float), is_charged)
        is_charged = masses > 0
        bend = abs(across[0] + across[2] - 2 * across[1]) + (across[1] - levels)
        is_coarse = is_charged & ((masses > _HEAVIEST) | ~(bend < twice_degree * masses))
        beside = np.concatenate([[np.inf], np.where(is_charged, widths, np.inf), [np.inf]])
        is_coarse |= (widths > _GRADING * np.minimum(beside[:-2], beside[2:])) & (levels < np.inf)
        is_coarse &= widths > _NARROWEST_CELL * abs(edges[1:])
        for first, stop in runs_of(is_charged):
            is_coarse[first:stop] &= widths[first:stop] > _FINEST * (edges[stop] - edges[first])
        parts = np.where(is_coarse, _PARTS, 1)
        if not (refinements_left and is_coarse.any()) or parts.sum() > _MOST_CELLS:
            break
        new = edges[:-1][is_coarse] + np.outer(np.arange(1, _PARTS) / EXTENDED(_PARTS), widths[is_coarse])
        edges, is_charged = np.sort(np.append(edges, new)), is_charged.repeat(parts)
    return edges, is_charged


def _least_energy(edges: Array, levels: Array, start: Array) -> Array:
    """The masses, of sum 1, by the primal-dual active set method from the cells charged at the `start`.

    Each exchange empties the cells whose charge is negative, and charges those whose effective potential is.
    """
    middles, length = (edges[1:] + edges[:-1]) / 2, float(np.ptp(edges))
    distances = abs(np.subtract.outer(middles.astype(float), middles.astype(float)))
    np.fill_diagonal(distances, np.diff(edges) / (2 * np.pi))
    kernel, is_charged = -np.log(distances / length), start & (levels < np.inf)
    is_charged[levels.argmin()] = True
    for _ in range(_MOST_EXCHANGES):
        cells, masses = np.flatnonzero(is_charged), np.zeros(len(levels))
        right_sides = np.stack([np.ones(len(cells)), levels[cells]], axis=1)
        per_constant, from_field = np.linalg.solve(kernel[np.ix_(cells, cells)], right_sides).T
        constant = (1 + from_field.sum()) / per_constant.sum()
        masses[cells] = constant * per_constant - from_field
        wanted = np.where(is_charged, masses > 0, levels + kernel @ masses < constant)
        if (wanted == is_charged).all():
            break
        is_charged = wanted
    if not (masses > 0).any():
        raise MethodError(f"Q is too irregular for the equilibrium measure to be located; {WAY_OUT}")
    return masses


def _bands(field: Field, edges: Array, is_charged: Array) -> Array:
    """The runs of charged cells, cut at every barrier. An end stays on a barrier only if that is a wall for it."""
    ends = edges[runs_of(is_charged)]
    crossed = field.barriers[(ends.ravel().searchsorted(field.barriers) % 2 == 1) & ~np.isin(field.barriers, ends)]
    if len(crossed) > _MOST_BARRIERS_CROSSED:
        raise field.not_analytic_at(crossed[len(crossed) // 2])
    ends = np.sort(np.concatenate([ends.ravel(), crossed, crossed])).reshape(-1, 2)
    cells = np.stack([edges.searchsorted(ends[:, 0], "right"), edges.searchsorted(ends[:, 1])], axis=1) - 1
    clearance = _CLEAR_OF_A_BARRIER * np.minimum(np.diff(edges)[cells], np.diff(ends))
    is_blocked = np.isin(ends, field.barriers) & ~field.is_at_wall(ends, field.walls)
    return ends + is_blocked * clearance * [1, -1]
