"""The Jacobi matrix that every solver of rows returns, and the distance between two."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._cached import cached_property
from rhcore._numeric import EPS, EXTENDED, Array, Real

Methods = tuple[tuple[str, int, int], ...]  # a solver's name, its first row, and the row at which it stops


@dataclass(frozen=True, eq=False, repr=False)
class JacobiMatrix:
    """Rows `start`, `start` + 1, ... of pi_{k+1} = (x - centre - a_k) pi_k - b_k pi_{k-1}, for unit mass: b_0 = 1.

    The diagonal is measured from `centre`, so that a distant weight loses nothing. `log_mass` is that of the measure,
    in extended precision. `error` is in the sense of `row_distance`. The executor fills in `methods`, and the `reason`
    why no faster solver made the rows.
    """

    centre: float
    a: Array
    b: Array
    log_mass: Real
    error: float
    start: int = 0
    methods: Methods = ()
    reason: str = ""

    def __len__(self) -> int:
        return len(self.a)

    @cached_property
    def root_b(self) -> Array:
        """The off-diagonal, after a leading 1."""
        return np.sqrt(self.b)

    @cached_property
    def log_norms(self) -> Array:
        """log ||pi_k|| = log(mass b_1 ... b_k) / 2, in extended precision."""
        return self.log_mass / 2 + np.cumsum(np.log(self.root_b.astype(EXTENDED)))

    def about(self, centre: float) -> "JacobiMatrix":
        """Measured from a new centre. The rounding that the diagonal has from the old one then counts as an error."""
        shift = centre - self.centre
        rounding = EPS * abs(shift) / float(self.root_b[1:].min()) if len(self) > 1 else 0.0
        return replace(self, centre=centre, a=self.a - shift, error=self.error + rounding)


def row_distance(a: Array, b: Array, other_a: Array, other_b: Array, width: Array) -> float:
    """The largest difference of b relative to b, and of a relative to |a| + width."""
    distance = float(np.maximum(abs(other_b / b - 1), abs(other_a - a) / (abs(a) + width)).max())
    return distance if distance == distance else np.inf


def distance_between(rows: JacobiMatrix, other: JacobiMatrix, scale: float) -> float:
    """Of the rows and the mass. `scale` stands in for sqrt(b_1) if there is only row 0."""
    width = np.sqrt(rows.b)
    width[0] = width[1] if len(width) > 1 else scale
    mass = abs(float(rows.log_mass - other.log_mass)) / (1 + abs(float(rows.log_mass)))
    return max(row_distance(rows.a, rows.b, other.a, other.b, width), mass)
