"""A weight interpolated from a table of its values."""

from typing import Any

import numpy as np

from rhcore._arguments import finite_array, one_of
from rhcore._errors import InputError, WeightError
from rhcore._weight.density import Density
from rhcore._weight.potential import Potential

INTERPOLATIONS = ("linear", "log-linear", "pchip")


def tabulated(x: Any, w: Any, interpolation: str) -> Density:
    x, w = finite_array(x, "x", vector=True), finite_array(w, "w", vector=True)
    if len(x) != len(w) or len(x) < 2:
        raise InputError(f"a table needs at least two x and as many w, not {len(x)} and {len(w)}")
    order = np.argsort(x)
    x, w = x[order], w[order]
    if (repeats := x[1:][np.diff(x) == 0]).size:
        raise InputError(f"the table has more than one value at x = {repeats[0]:g}")
    if w.min() < 0 or w.max() == 0:
        raise WeightError("the table's values must not be negative, and at least one must be positive")
    if one_of(interpolation, "interpolation", INTERPOLATIONS) == "linear":
        potential = Potential(lambda at: -np.log(np.maximum(np.interp(at, x, w), 0)))
    elif interpolation == "log-linear":
        if w.min() == 0:
            raise WeightError("log-linear interpolation needs positive values; use 'linear' or 'pchip' for zeros")
        potential = Potential(lambda at: -np.interp(at, x, np.log(w)))
    else:
        from scipy.interpolate import PchipInterpolator

        curve = PchipInterpolator(x, w)
        potential = Potential(lambda at: -np.log(np.maximum(curve(at), 0)))
    positive = np.flatnonzero(w)
    support = float(x[max(positive[0] - 1, 0)]), float(x[min(positive[-1] + 1, len(x) - 1)])
    return Density(potential, support, (0.0, 0.0), x.tolist())
