"""Finds the exponent of an algebraic singularity from samples next to it."""

from collections.abc import Callable

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import EPS, Array

_AGREEMENT = 1e-9  # a logarithm's apparent exponent drifts by a thousand times this between the samples
_LOOSE_AGREEMENT, _LOOSE_DISTANCE = 1e-6, 2.0**-24  # for a zero that is only within a rounding of its place
_CLEARLY_STEEPER = 1.05  # than the exponent -1, by more than a logarithm could make it look
_STEPS = np.arange(6)
_TINY_OFFSETS = 2.0**-400, 2.0**-110  # the second for a function that underflows at the first

PotentialNear = Callable[[Array, Array], Array]  # of offsets, and a column of origins


def refuse_strong_singularity(place: float, exponent: float) -> None:
    if exponent == -np.inf:
        raise WeightError(f"the weight is not integrable at x = {place:g}: it grows faster than 1 / distance there")
    if exponent <= -1:
        raise WeightError(
            f"the weight is not integrable at x = {place:g}: it has the exponent {exponent:g} there, and needs one "
            "above -1"
        )


def simplest(value: float, doubt: float) -> float:
    """A fraction within `doubt` of the value and too simple to be there by chance, or else the value."""
    if abs(value - round(value)) <= doubt:
        return float(round(value))
    from fractions import Fraction  # slow to import

    fraction = float(Fraction(value).limit_denominator(int(0.3 / doubt**0.5) + 1))
    return fraction if abs(fraction - value) <= doubt else value


def measured_exponents(potential: PotentialNear, places: Array, directions: Array, resolves_offsets: bool) -> Array:
    """The p of a weight like |offset|^p on one side of each place, or NaN where it is not a pure power.

    Any other growth that cannot be integrated gives -inf.
    """
    is_exact = resolves_offsets | (places == 0)
    exponents = np.full(len(places), np.nan)
    if not is_exact.all():
        first = (directions * np.spacing(abs(places)))[~is_exact]
        exponents[~is_exact] = _exponents(potential, places[~is_exact], first, 4.0, _AGREEMENT)
    for offset in _TINY_OFFSETS:
        if (wanted := is_exact & np.isnan(exponents)).any():
            exponents[wanted] = _exponents(potential, places[wanted], offset * directions[wanted], 2.0**8, _AGREEMENT)
    return exponents


def apparent_exponents(potential: PotentialNear, places: Array, directions: Array) -> Array:
    """Likewise from further off, where it does not matter that the true zero falls between two doubles."""
    first = directions * np.exp2(np.floor(np.log2(abs(places) * _LOOSE_DISTANCE)))
    return _exponents(potential, places, first, 4.0, _LOOSE_AGREEMENT)


def _exponents(potential: PotentialNear, places: Array, first: Array, ratio: float, agreement: float) -> Array:
    """From Q = -p log d + c0 + c1 d + c2 d^2 at distances in this ratio, by eliminating c0, c1 and c2 in turn."""
    values = potential(first[:, None] * ratio**_STEPS, places[:, None])
    slopes = -np.diff(values) / np.log(ratio)
    for growth in (ratio, ratio**2):
        slopes = (growth * slopes[:, :-1] - slopes[:, 1:]) / (growth - 1)
    spread, rounding = np.ptp(slopes, axis=1), 4 * EPS * (1 + abs(values).max(axis=1)) / np.log(ratio)
    exponents = np.where(spread / (1 + abs(slopes[:, 0])) <= agreement, slopes[:, 0], np.nan)
    exponents[abs(exponents) <= agreement] = 0
    if ratio > 4:  # so close in, only a pole of some kind outgrows 1 / d
        outgrows = (np.diff(values) > _CLEARLY_STEEPER * np.log(ratio)).all(axis=1) | (values[:, 0] < -1 / EPS**2)
        exponents[np.isnan(exponents) & outgrows & (values > -np.inf).all(axis=1)] = -np.inf
    for i in np.flatnonzero((abs(exponents) > 0) & np.isfinite(exponents)):
        exponents[i] = simplest(float(exponents[i]), float(4 * spread[i] + rounding[i]))
    return exponents
