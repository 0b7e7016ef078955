"""A weight as short series on panels. Unlike a quadrature grid, those do not grow in number with the degree."""

from dataclasses import dataclass

import numpy as np

from rhcore._cached import cached_property
from rhcore._kernels.densities import Panels
from rhcore._numeric import EPS, Array


@dataclass(frozen=True, eq=False, repr=False)
class SeriesPanels:
    """Panel i runs from anchor + near to anchor + far, for 0 < t < 1, and has the weight B(t) exp(-level - Q(t)).

    The first `terms` of series[i] are the Chebyshev coefficients of Q, or if `is_linear` of exp(-Q). controls[i] are
    the coefficients of B in the Bernstein basis. Either factor is 1 if it has none. `noise` is the relative error that
    the weight is known to have, and `tails` that of the series. `level` is in extended precision.
    """

    anchor: Array
    near: Array
    far: Array
    level: Array
    series: Array
    terms: Array
    is_linear: Array
    controls: Array
    noise: Array
    tails: Array

    @cached_property
    def compiled(self) -> Panels:
        return Panels(self)

    def local_noise(self, n: int) -> float:
        """A Gauss weight averages the noise between two zeros, so a shorter panel counts by its share of that."""
        if not (errors := self.noise + self.tails).any():
            return EPS
        widths = abs(self.far - self.near).astype(float)
        return float((errors * np.minimum(n * widths / widths.sum(), 1)).max(initial=EPS))


@dataclass(frozen=True, eq=False, repr=False)
class TinyPanels:
    """At anchor + offset. They stand for panels that are shorter than any polynomial can see."""

    anchor: Array
    offset: Array
    log_mass: Array
    noise: Array

    def above_zero(self) -> "TinyPanels":
        chosen = self.anchor + self.offset > 0
        return TinyPanels(self.anchor[chosen], self.offset[chosen], self.log_mass[chosen], self.noise[chosen])


NO_POINTS = TinyPanels(*np.empty((4, 0)))
