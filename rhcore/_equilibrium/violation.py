"""A closer look at a one-interval solution, for a gap or a band that is only just open.

The solvers' own test reads a grid, with a tolerance: a violation that it misses is too small to move a row. It still
changes the number of intervals.
"""

from functools import partial

import numpy as np

from rhcore._equilibrium.bands.dips import lowest_points
from rhcore._equilibrium.equilibria import Equilibria
from rhcore._kernels import chebyshev
from rhcore._numeric import Array

_NOISE_IN_RATE, _NOISE_IN_PHI = 64, 1000  # times that of one coefficient, as in `conditions`


def violation(equilibria: Equilibria) -> float:
    """By how much more than noise the rate is positive or phi negative, anywhere. It is 0 if neither is."""
    noise, (angles, rates) = float(equilibria.series.noise[0]), equilibria.rate_on_grid
    worst = 0.0
    # One interval is the usual case and must stay fast, so nothing is done unless the samples turn back.
    if ((rates[0, 1:-1] >= rates[0, :-2]) & (rates[0, 1:-1] > rates[0, 2:])).any():
        _, least = lowest_points(partial(_minus_rate, equilibria), angles[1:-1], -rates[0, 1:-1])
        worst = -least.min(initial=0) - _NOISE_IN_RATE * noise
    for side, ray in equilibria.real_rays.items():
        wells = _wells_beyond(equilibria, side, ray.u[0, 0])
        if wells.size or (ray.phi[0, 1:] < ray.phi[0, :-1]).any():
            u, phi = np.union1d(ray.u[0], wells), partial(_phi, equilibria, side)
            _, least = lowest_points(phi, u, phi(u))
            worst = max(worst, -least.min(initial=0) - _NOISE_IN_PHI * noise)
    return max(float(worst), 0.0)


def _wells_beyond(equilibria: Equilibria, side: int, start: float) -> Array:
    """The u of the witnesses beyond a soft end, if Q ever falls on the way out. The ray may step over a narrow well."""
    piece, frame = equilibria.piece, equilibria.frame
    if piece.potential.hides_nothing:
        return np.empty(0)
    witnesses = piece.witnesses(2 ** int(2 * equilibria.degrees[0] + 1).bit_length())  # those that the fit has met
    outwards = 1 if side else -1
    u = (witnesses.x[::outwards] - frame.origin - frame.end(side)[0]) * (outwards / frame.alpha[0])
    first = u.searchsorted(start)
    values = witnesses.values[::outwards][first:]
    return u[first:] if (values[1:] < values[:-1]).any() else np.empty(0)


def _minus_rate(equilibria: Equilibria, angles: Array) -> Array:
    series = chebyshev.evaluate(equilibria.rate_terms[1][0], np.cos(angles).ravel())
    return equilibria.twice_degree[0] - series.reshape(angles.shape)


def _phi(equilibria: Equilibria, side: int, u: Array) -> Array:
    return equilibria.phi_outside(side, u.reshape(1, -1)).reshape(u.shape)
