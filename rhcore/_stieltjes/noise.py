"""What the errors in a weight's values do to its rows and rules. Two grids may share them, so they are counted."""

from dataclasses import dataclass

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._kernels.stieltjes import Stieltjes
from rhcore._numeric import EPS, EXTENDED_EPS, Array, Origin
from rhcore._piece.piece import Piece
from rhcore._stieltjes.roughness import NOISE_CEILING, noise_above

_PLAIN_ROUNDINGS = 16  # of Q itself. These are independent, so that two grids show them
_STRIDE = 24
_LARGEST_PLAIN_ROUNDING = 1e-9  # a constant in Q that rounds away more may have flattened the weight


@dataclass(frozen=True, eq=False, repr=False)
class Shares:
    """How much the rows depend on each node of a grid.

    `kernel` is p_k^2 w dx summed over the rows, `largest` is the most that any one row is thought to have, and `last`
    is p_k sqrt(w dx) for the last row. The last a_k weighs a heavy tail by one more power of x, which is `leverage`;
    the first two include it.
    """

    kernel: Array
    largest: Array
    last: Array
    leverage: Array

    @classmethod
    def of(cls, run: Stieltjes, y: Array, lengths: Array, potential: Array, width: float) -> "Shares":
        """y is measured from the rows' centre, and `width` is that of `last_width`."""
        last, kernel = (profile.reshape(lengths.shape) for profile in run.profiles())
        first = lengths * np.exp((potential.min() - potential).astype(float))
        leverage = np.maximum(abs(y.astype(float)) / (4 * width), 1)
        moment = last**2 * leverage
        largest = np.maximum(np.maximum(first / first.sum(), moment), kernel / run.done)
        return cls(np.maximum(kernel, moment), largest, last, leverage)


def last_width(rows: JacobiMatrix, scale: float) -> float:
    """What the error of the last a_k is relative to. `scale` stands in for sqrt(b_1) if there is only row 0."""
    return float(abs(rows.a[-1]) + (np.sqrt(rows.b[-1]) if len(rows.b) > 1 else scale))


def known_noise(piece: Piece, offsets: Array, origin: Origin, potential: Array) -> Array | None:
    """The error of the potential at each node, beyond plain rounding. None if there is none to speak of."""
    lowest = piece.survey.lowest
    if offsets.ndim == 1:  # a uniform grid, on which everything is smooth
        rise = potential[::_STRIDE].astype(float) - lowest
        if (
            piece.potential.noise(offsets[::_STRIDE], origin) <= EPS / 4 + _PLAIN_ROUNDINGS * EXTENDED_EPS * rise
        ).all():
            return None
    size = abs(potential - lowest).astype(float) + min(abs(lowest), _LARGEST_PLAIN_ROUNDING / EXTENDED_EPS)
    plain = _PLAIN_ROUNDINGS * EXTENDED_EPS * size
    if offsets.ndim == 1:
        noise = piece.potential.noise(offsets, origin) - plain
    else:
        noise = noise_above(piece, offsets, np.asarray(origin), plain.min(axis=1) + EPS / 4) - plain
    if not (noise > EPS / 4).any():
        return None
    return np.where(potential < np.inf, np.clip(np.nan_to_num(noise, nan=NOISE_CEILING), 0, NOISE_CEILING), 0)


def error_of_rows(
    piece: Piece, offsets: Array, origin: Origin, noise: Array | None, shares: Shares, options: Options
) -> float:
    """A change dQ moves a row by about the integral of p_k^2 w dQ. If that alone is too much, the cause is named."""
    if noise is None:
        return 0.0
    effects = shares.largest * noise
    if not (error := float(effects.sum())) <= options.limit:
        cause = cause_of(piece, offsets, origin, effects)
        raise AccuracyError(f"the estimated error is {min(error, 1):.1e}, above tol={options.limit:g}: {cause}")
    return error


def cause_of(piece: Piece, offsets: Array, origin: Origin, effects: Array) -> str:
    """Where the noise does the most harm, why it is there, and the way out."""
    worst = np.unravel_index(np.argmax(effects), effects.shape)
    offset, anchor = offsets[worst], float(np.broadcast_to(origin, offsets.shape)[worst])
    return f"near x = {float(anchor + offset):.6g}, {piece.potential.source_of_noise(offset, anchor)}"


def error_of_weights(noise: Array, kernel: Array) -> float:
    """A Gauss weight feels the noise where the kernel has a mass of about 1, however many rows there are.

    Both arrays have a row for each panel.
    """
    mass = kernel.sum(axis=1)
    return float(np.max((kernel * noise).sum(axis=1) / np.maximum(mass, 1)))
