"""Samples of a weight that any approximation of it must reproduce, so that no grid can step over a feature."""

from dataclasses import dataclass

from rhcore._numeric import Array


@dataclass(frozen=True, eq=False, repr=False)
class Witnesses:
    """Ascending points x, the whole potential there, and the longer of the two gaps beside each.

    Where the potential is above the `ceiling`, the weight is negligible for this degree. `unseen` is the share of the
    mass that may still hide between them.
    """

    x: Array
    values: Array
    gaps: Array
    ceiling: float
    unseen: float

    def __getitem__(self, chosen: Array | slice) -> "Witnesses":
        return Witnesses(self.x[chosen], self.values[chosen], self.gaps[chosen], self.ceiling, self.unseen)
