"""The Chebyshev series of W'(t), where W(t) = Q(alpha t + beta) (Trogdon and Olver, sections 3 and 3.6)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rhcore._chebyshev import differentiate
from rhcore._equilibrium.frame import Frame
from rhcore._equilibrium.slope_table import SlopeTable
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev, equilibrium
from rhcore._numeric import EPS, LARGEST_SERIES_NOISE, Array, noise_up_close
from rhcore._piece.piece import Piece

FIRST_SIZE = 32
_LONG_SIZE, _SIZE_STEP = 256, 16
_SMOOTH_NUMBER = 2**62 * 3**4 * 5**2  # its divisors have fast transforms, and lie a few per cent apart
_LEAST_TERMS = 3  # Newton's method reads c[0] and c[1], and differentiating Q costs a term

# The levels of a series' tail, relative to the size of the function.
_ROUNDING = 4 * EPS  # what the transform leaves of values that are exact
_DOUBTFUL_NOISE = 16 * EPS  # a plateau above this may be a faint wave, and is looked at up close
_LEAST_SIZE_FOR_NOISE = 256  # a shorter flat tail may still be on its way down
_FLAT = 3  # the most by which the envelope of noise falls over the second half of the series
_ABOVE_THE_PLATEAU = 2.5  # a smaller term cannot be told from noise

_WORTH_A_LOOK_AT_THE_ENDS = 256  # samples
_TOWARDS_AN_END = np.array([4, 0.4, 0.04])
_CURVED = 0.2  # a straight line's second step is 0.1 of its first

_PLACES_UP_CLOSE, _CLOSER = 8, 64  # noise is sought at so many places, on stretches so much shorter than a cell
# Differentiating multiplies term k by 2k, and a low coefficient of W' sums the noise of K such terms. That would be
# K^1.5 if every term were as large as the plateau, which is the largest of them.
_DIFFERENTIATION_LOSS = 1.25


@dataclass(frozen=True, eq=False, repr=False)
class SlopeSeries:
    """W' = sum c[degree, k] T_k. noise[degree] is the error of a low coefficient, and `size` samples resolved it.

    `excess_noise` is that in one value of a function Q, as far as it exceeds plain rounding.
    """

    c: Array
    noise: Array
    size: int
    excess_noise: float = 0.0


def fit_slope(piece: Piece, frame: Frame, size: int, largest_size: int, table: SlopeTable | None = None) -> SlopeSeries:
    """Sample Q', or failing that Q, on more and more points until the series ends in a plateau of noise.

    The envelope of a series is the largest term from each degree on, and its plateau is that of the last eighth. The
    series is finished if the plateau is rounding, or if it is flat, low, and as loud as the function is up close.
    """

    def sample(offsets: Array, alpha: Array | float) -> Array:
        if piece.slope is None:
            return piece.total_potential(offsets, frame.origin, frame.hard)
        return alpha * piece.total_slope(piece.slope, offsets, frame.origin, frame.hard)

    while size <= largest_size:
        if table is None or (values := table.values(frame, size)) is None:
            values = sample(frame.chebyshev_points(size), frame.alpha[:, None])
        series = chebyshev.transform(values)
        envelope = equilibrium.Envelope(values, series)
        if not envelope.is_finite:
            raise MethodError("Q is not finite on the whole support of the equilibrium measure")
        scale, plateau = envelope.scale, envelope.at(size * 7 // 8)
        is_noise = size >= _LEAST_SIZE_FOR_NOISE and envelope.at(size // 2) < min(_FLAT * plateau, LARGEST_SERIES_NOISE)
        if is_noise and plateau > _DOUBTFUL_NOISE:
            alpha, grid = float(frame.alpha[-1]), frame.chebyshev_points(size)[-1]
            is_noise = _noise_heard(partial(sample, alpha=alpha), grid, alpha) > plateau * scale[-1]
        if plateau <= _ROUNDING or is_noise:
            terms = max(envelope.terms_above(max(_ABOVE_THE_PLATEAU * plateau, EPS / 4)), _LEAST_TERMS)
            found = SlopeSeries(series[:, :terms], (EPS / 2 + plateau) * scale, size)
            return found if piece.slope else _differentiated(found, plateau, float(scale.max()))
        if size < _WORTH_A_LOOK_AT_THE_ENDS <= 2 * size:
            _refuse_singular_ends(partial(sample, alpha=1.0), frame, largest_size)
        size *= 2
    raise MethodError(
        f"Q is not analytic enough on the support of the equilibrium measure: {largest_size} Chebyshev terms "
        "do not resolve it"
    )


def _refuse_singular_ends(function: Callable[[Array], Array], frame: Frame, largest_size: int) -> None:
    """Closer to an end than the longest series resolves, an analytic function is a straight line."""
    for side in (side for side in (0, 1) if frame.hard[side]):
        values = function(frame.offsets(side, -_TOWARDS_AN_END[None] / largest_size**2))[-1]
        outer, inner = abs(np.diff(values))
        if inner > max(outer * _CURVED, abs(values).max() * LARGEST_SERIES_NOISE * _CLOSER):
            raise MethodError(f"Q is not analytic at the end x = {frame.origin + frame.end(side)[0]:g}")


def _noise_heard(function: Callable[[Array], Array], grid: Array, alpha: float) -> float:
    """Between points far closer than the grid's, where a wave is smooth; but not so close that noise is one step."""
    stride = len(grid) // _PLACES_UP_CLOSE
    length = max(alpha / len(grid) / _CLOSER, alpha * _CLOSER * LARGEST_SERIES_NOISE)
    return float(noise_up_close(function, grid[len(grid) // (2 * _PLACES_UP_CLOSE) :: stride], length).max())


def _differentiated(of_potential: SlopeSeries, plateau: float, scale: float) -> SlopeSeries:
    """A coefficient averages the noise of all values, so one value has about sqrt(size) / 4 times the plateau."""
    series, size = of_potential.c, of_potential.size
    excess = float(plateau * scale) * size**0.5 / 4 if plateau > _ROUNDING else 0.0
    return SlopeSeries(
        differentiate(series), of_potential.noise * series.shape[1] ** _DIFFERENTIATION_LOSS, size, excess
    )


def size_for(terms: int) -> int:
    """A fifth more samples than terms, to show the plateau, rounded up to three bits, for a fast transform."""
    needed = max(FIRST_SIZE, terms * 6 // 5)
    power = 2 ** (needed.bit_length() - 3)
    return -(-needed // power) * power


def close_size_for(terms: int) -> int:
    """Likewise, but a long series gets the next size with no prime factor above 5, for the sake of many transforms."""
    if (size := size_for(terms)) < _LONG_SIZE:
        return size
    size = -(-(terms * 6 // 5) // _SIZE_STEP) * _SIZE_STEP
    while _SMOOTH_NUMBER % size:
        size += _SIZE_STEP
    return size
