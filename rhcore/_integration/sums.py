"""Integrals against atoms, which are sums."""

import numpy as np

from rhcore._atoms.lattice import Lattice
from rhcore._atoms.point_masses import PointMasses
from rhcore._atoms.points import Points, noise_of_logs
from rhcore._atoms.power_tail import power_tail
from rhcore._errors import AccuracyError
from rhcore._integration.integrand import ROUNDING, Estimate, Integrand, total, weighted
from rhcore._numeric import EPS, EXTENDED, Array, log_sum

_POINTS_AT_ONCE = 2**16
_FIRST_REACH, _GROWTH, _FARTHEST_REACH = 256, 4, 2**22
_POWER_TAIL_FROM = 2**12
_TAIL_NODES, _CHECK_TAIL_NODES = 24, 20
_LOG_NO_MASS = -760.0  # beside the largest: no double can make up for it
_NEGLIGIBLE = EPS / 16
_LOST_MASS = 1e-9  # more than any noise explains
_DIVERGES = (
    "the terms have not died out at x = {:g}, so the sum diverges, or converges too slowly; if f only overflows there, "
    "make its growth a factor of the weight, as a formula"
)


def over_points(f: Integrand, masses: PointMasses) -> Estimate:
    masses, parts = masses.scaled(0.0), []
    for first in range(0, masses.size, _POINTS_AT_ONCE):
        points = masses.points(slice(first, first + _POINTS_AT_ONCE))
        parts.append(_sum(weighted(f.finite(points.x), points.log_mass), noise_of_logs(points.log_mass)))
    value, error, size = (total(np.array([part[field] for part in parts])) for field in range(3))
    return Estimate(value, error, size, masses.size)


def _sum(terms: Array, noise: Array | float) -> Estimate:
    sizes = abs(terms)
    return Estimate(total(terms), (sizes.T * (noise + ROUNDING)).sum(axis=1), sizes.sum(axis=0), len(terms))


def over_lattice(f: Integrand, lattice: Lattice, tol: float) -> Estimate | None:
    """Over ever wider windows, until the outer terms do not count. None if the mass itself is too wide for that."""
    reach = _POWER_TAIL_FROM if any(lattice.tail_powers) else _FIRST_REACH
    while True:
        is_last = _GROWTH * reach > _FARTHEST_REACH
        window = lattice.window(reach)
        lost = 0.0 if lattice.factors or any(lattice.tail_powers) else abs(float(log_sum(window.log_mass)))
        if lost < _LOST_MASS or lattice.is_covered_by(reach) or (is_last and lost < tol):
            counts = window.is_known & (window.log_mass > window.log_mass.max() + _LOG_NO_MASS)
            found, has_more = _in_window(f, lattice, window.points(counts), window.noise[counts] + lost, reach, tol)
            if not has_more or is_last:
                return found
        elif is_last or (lattice.probe(np.array([-1.0, 1.0]) * _FARTHEST_REACH).max() > np.log(_NEGLIGIBLE)):
            return None
        reach *= _GROWTH


def _in_window(
    f: Integrand, lattice: Lattice, points: Points, noise: Array, reach: int, tol: float
) -> tuple[Estimate, bool]:
    """With what lies beyond in its error; and whether a wider window would show more."""
    terms = weighted(f(points.x), points.log_mass.astype(EXTENDED) + lattice.log_unit)
    distances = points.x - lattice.centre
    is_finite, is_heavy = np.isfinite(terms).all(axis=1), points.log_mass > points.log_mass.max() + np.log(_NEGLIGIBLE)
    if (is_heavy & ~is_finite).any():
        raise f.undefined_at(points.x[is_heavy & ~is_finite][0])
    kept = [np.abs(distances[~is_finite & (sign * distances > 0)]).min(initial=np.inf) for sign in (-1, 1)]
    inside = (-kept[0] < distances) & (distances < kept[1])
    terms, distances = terms[inside], distances[inside]
    found, has_more = _sum(terms, noise[inside]), False
    for side, sign in enumerate((-1, 1)):
        outwards, sizes = (sign * distances)[::sign], abs(terms[::sign])
        last, is_cut = outwards[-1], kept[side] < np.inf
        if not is_cut and (last >= sign * (lattice.support[side] - lattice.centre) - 0.5):
            continue
        if lattice.tail_powers[side] and not is_cut:
            tail = _power_tail(f, lattice, side, reach)
            found = found.plus(tail)
            has_more |= bool((tail.error > tol / 4 * np.maximum(abs(found.value), EPS / tol * found.size)).any())
            continue
        is_at_edge = last > reach - _GROWTH or (bool(lattice.factors) and last > reach / 2)
        next_log = lattice.probe(np.array([sign * (last + 1.0)]))[0]
        has_faded = points.log_mass[-side] < points.log_mass.max() + _LOG_NO_MASS / 2
        if not (is_cut or is_at_edge or has_faded or next_log > -np.inf):
            continue  # the masses end here
        outer = sizes[outwards >= last - last // 8].sum(axis=0)
        found = found._replace(error=found.error + 8 * outer)
        if (outer > _NEGLIGIBLE * found.size).any():
            found = found._replace(doubt=_DIVERGES.format(lattice.centre + sign * last))
        has_more |= is_at_edge and not is_cut and bool((outer >= _NEGLIGIBLE * found.size).any())
    return found, has_more


def _power_tail(f: Integrand, lattice: Lattice, side: int, reach: int) -> Estimate:
    """By two sets of rules on each octave of distances. Beyond the last, the octaves are a geometric series."""
    sums, sizes = [], np.zeros(0)
    for count in _CHECK_TAIL_NODES, _TAIL_NODES:
        points = power_tail(lattice, side, reach, count, 0).chosen(slice(None, None, 1 if side else -1))
        if points.size < 2 * count:
            raise AccuracyError(_DIVERGES.format(lattice.centre + (2 * side - 1) * reach))
        terms = weighted(f.finite(points.x), points.log_mass + lattice.log_unit).reshape(
            points.size // count, count, -1
        )
        sums.append(terms.sum(axis=1))
        sizes = abs(terms).sum(axis=1)
    octaves = min(map(len, sums))
    ratio = np.where(sizes[-1] > 0, sizes[-1] / sizes[-2], 0)
    if not (ratio < 1).all():
        raise AccuracyError(_DIVERGES.format(points.x[-1]))
    error = 2 * (abs(sums[0][:octaves] - sums[1][:octaves]).sum(axis=0) + sizes[-1] * ratio / (1 - ratio))
    return Estimate(total(sums[1]), error, sizes.sum(axis=0), points.size, _DIVERGES.format(points.x[-1]))
