"""Finds the exponent of an algebraic singularity from samples next to it."""

from collections.abc import Callable

import numpy as np

from rhcore._numeric import Array
from rhcore._weight.potential import Potential

_AGREEMENT = 1e-9  # a logarithm's apparent exponent drifts by a million times this between the samples
_DIGITS = 8


def probe_offsets(place: float, direction: int) -> Array:
    """Three exact offsets, so small that the smooth factors of the weight are constant across them."""
    return direction * (
        np.spacing(abs(place)) * np.array([1.0, 16, 256]) if place else 2.0 ** np.array([-90, -80, -70])
    )


def measured_exponent(potential_at: Callable[[Array], Array], offsets: Array) -> float:
    """The p of a weight like |offset|^p, or 0 if it is not a pure power."""
    slopes = -np.diff(potential_at(offsets)) / np.diff(np.log(abs(offsets)))
    exponent = float(slopes[0])
    if not abs(slopes[1] - exponent) <= _AGREEMENT * (1 + abs(exponent)) < np.inf:
        return 0.0
    short = round(exponent, _DIGITS)
    return short + 0.0 if abs(short - exponent) <= _AGREEMENT / 1e3 * (1 + abs(exponent)) or not short else exponent


def take_measured_factors(potential: Potential, support: tuple[float, float]) -> tuple[Potential, list[float]]:
    """The potential less the algebraic factors that it shows at the ends, and their exponents."""
    exponents, inside = [0.0, 0.0], list(support)
    for side, end in enumerate(support):
        if np.isfinite(end):
            offsets = probe_offsets(end, -1 if side else 1)
            exponents[side] = measured_exponent(lambda d, end=end: potential.value(end + d), offsets)  # type: ignore[misc]
            inside[side] = end + offsets[0] if exponents[side] else end
    if not any(exponents):
        return potential, exponents

    def smooth_part(x: Array) -> Array:
        x = np.clip(np.asarray(x, float), inside[0], inside[1])
        factors = (p * np.log(abs(x - end)) for p, end in zip(exponents, support, strict=True) if p)
        return potential.value(x) + sum(factors)

    smooth = Potential(smooth_part)
    smooth.breakpoints, smooth.centres = potential.breakpoints, potential.centres
    return smooth, exponents
