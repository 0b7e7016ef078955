"""The exponent of an algebraic singularity, from samples next to it."""

from collections.abc import Callable

import numpy as np

from rhcore._errors import WeightError
from rhcore._kernels.piece import Job
from rhcore._numeric import Array, Origin

PotentialNear = Callable[[Array, Origin], Array]  # of offsets, and their origin or a column of them


def strong_singularity(place: float, exponent: float) -> WeightError:
    if exponent == -np.inf:
        return WeightError(f"the weight is not integrable at x = {place:g}: it grows faster than 1 / distance there")
    return WeightError(
        f"the weight is not integrable at x = {place:g}: it has the exponent {exponent:g} there, and needs one above -1"
    )


def refuse_strong_singularity(place: float, exponent: float) -> None:
    if exponent <= -1:
        raise strong_singularity(place, exponent)


def measured_exponents(potential: PotentialNear, places: Array, directions: Array) -> Array:
    """The p of a weight like |offset|^p on one side of each place, or NaN where it is not a pure power.

    Any other growth that cannot be integrated gives -inf. The potential is asked only at doubles.
    """
    return _job_on(potential).measured_exponents(places, directions)


def apparent_exponents(potential: PotentialNear, places: Array, directions: Array) -> Array:
    """Likewise from further off, where it does not matter that the true zero falls between two doubles."""
    return _job_on(potential).apparent_exponents(places, directions)


def _job_on(potential: PotentialNear) -> Job:
    return Job(None, inner=lambda offsets, origin: potential(offsets.astype(float), origin))
