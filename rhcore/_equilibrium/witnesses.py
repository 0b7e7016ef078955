"""Tests the Chebyshev series of a potential at points that are dense near the features which its grid steps over."""

import math

import numpy as np

from rhcore._equilibrium.equilibria import Equilibria, eta_of
from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels import chebyshev
from rhcore._numeric import EPS, Array

_NOISE_MARGIN = 64  # times the noise of the series, summed over its terms as if independent
_ROUNDINGS = 256  # of the potential's largest value
_AIRY_WIDTHS = 8  # beyond a soft edge, after which p_n^2 w has fallen by e^-30
_WORST_GROWTH = 30.0  # the logarithm of how much the last term may have grown, for the series to say anything


def reproduces_witnesses(equilibria: Equilibria) -> bool:
    """For the highest degree: on the support, and beyond its soft ends as far as the polynomial reaches."""
    piece, frame, series, row = equilibria.piece, equilibria.frame, equilibria.series, int(equilibria.degrees.argmax())
    offsets = _points(equilibria, row) - frame.origin
    t, terms = (offsets - frame.middle[row]) / frame.alpha[row], series.c.shape[1]
    leeway = _leeway(equilibria, row, t) if not piece.potential.hides_nothing else np.where(abs(t) < 1, 1, np.inf)
    offsets, t, leeway = (array[leeway < np.inf] for array in (offsets, t, leeway))
    if not (inside := abs(t) < 1).any():
        return True
    noise, values = _NOISE_MARGIN * series.noise[row] * math.sqrt(terms), equilibria.potential(offsets)
    misfit = values - chebyshev.evaluate(equilibria.potential_terms[1][row], t)
    allowed = noise + _ROUNDINGS * EPS * (1 + abs(values[inside]).max() + abs(series.c[row]).sum() / 32)
    if not (abs(misfit - (misfit[inside].max() + misfit[inside].min()) / 2) <= allowed / 2 * leeway).all():
        return False
    if piece.slope is None or piece.potential.hides_nothing:
        return True
    # A faint bump is lost in the rounding of Q, but not in that of Q'. Next to a removable point Q' cancels, but only
    # by what a few roundings of Q would be over the gap between two witnesses.
    slopes = frame.alpha[row] * piece.total_slope(piece.slope, offsets, frame.origin, frame.hard)
    allowed = noise + _ROUNDINGS * EPS * abs(series.c[row]) @ np.arange(terms) ** 2.0 / 32
    allowed = allowed * leeway + _ROUNDINGS * EPS * frame.alpha[row] / np.diff(offsets, prepend=offsets[0])
    return not (abs(slopes - chebyshev.evaluate(series.c[row], t)) > allowed).any()


def _points(equilibria: Equilibria, row: int) -> Array:
    piece, frame = equilibria.piece, equilibria.frame
    if piece.potential.hides_nothing:
        return piece.survey.x
    try:
        witnesses = piece.witnesses(2 ** int(2 * equilibria.degrees[row] + 1).bit_length())
    except AccuracyError as error:
        raise MethodError(str(error)) from None
    if witnesses.unseen:
        raise MethodError("the formula oscillates too fast for a Chebyshev series")
    # Between these the grid itself is the denser, but it stops at the ends of the support.
    spacing = np.pi * frame.alpha[row] / equilibria.series.size
    is_outer = abs(witnesses.x - frame.origin - frame.middle[row]) > frame.alpha[row] - spacing
    return witnesses.x[(witnesses.gaps < 2 * spacing) | is_outer]


def _leeway(equilibria: Equilibria, row: int, t: Array) -> Array:
    """How many times more the series may miss at each point than on the support; infinite where it is not tested.

    Beyond a soft end its chopped terms grow like cosh(K eta), and what it misses counts by e^-phi, with phi about
    (4/3) (u / width)^(3/2) in terms of the Airy width.
    """
    leeway = np.where(abs(t) < 1, 1.0, np.inf)
    for side in equilibria.frame.soft_sides:
        terms, slope = equilibria.rate_terms[side][row], equilibria.effective_edge_slope(side)[row]
        u, width = (t if side else -t) - 1, np.cbrt(8 / slope**2)
        if (near := (u >= 0) & (u < _AIRY_WIDTHS * width)).any():
            growth = len(terms) * eta_of(u[near])
            leeway[near] = np.where(growth < _WORST_GROWTH, np.exp(growth + (u[near] / width) ** 1.5), np.inf)
    return leeway
