"""The arrays of a large rule, which are written a block at a time so that each block stays in the cache."""

from dataclasses import dataclass

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import EXTENDED, Array, Real
from rhcore._piece.piece import Piece

_UNDERFLOW = -746.0  # the logarithm of the least double
_SAFE_LOGARITHM = 600.0  # a weight within this has both its factors in range
_LARGE_POTENTIAL = 32.0  # from here the rounding of Q in doubles would show in the weights that count


@dataclass(frozen=True, eq=False, repr=False)
class Columns:
    """The weights start as zeros. Most stay so on an infinite support, and then take no memory."""

    nodes: Array
    weights: Array
    log_weights: Array
    scaled_weights: Array

    @classmethod
    def allocate(cls, count: int, weights_only: bool) -> "Columns":
        """With `weights_only`, the last two are empty."""
        optional = 0 if weights_only else count
        return cls(np.empty(count), np.zeros(count), np.empty(optional), np.empty(optional))

    def block(self, first: int, size: int) -> "Columns":
        """Views of these rows, with scratch space for a column that is empty."""
        return Columns(
            *(array[first : first + size] if len(array) else np.empty(size) for array in vars(self).values())
        )

    def mirror_nodes(self, source: "Columns") -> None:
        np.subtract(0.0, source.nodes[::-1], out=self.nodes)  # negation would make -0 of a node at 0
        self.scaled_weights[:] = source.scaled_weights[::-1]

    def mirror(self, source: "Columns", has_weights: bool) -> None:
        self.mirror_nodes(source)
        self.log_weights[:] = source.log_weights[::-1]
        if has_weights:
            self.weights[:] = source.weights[::-1]

    def weigh(self, piece: Piece, origin: float, log_factor: Real) -> bool:
        """Complete a block that holds offsets from the origin and scaled weights. False if every weight underflows."""
        x, scaled, logs = self.nodes, self.scaled_weights, self.log_weights
        potential = piece.total_potential(x, origin)
        if log_factor:
            potential -= float(log_factor)
        np.subtract(np.log(scaled, out=logs), potential, out=logs)
        highest, lowest = logs.max(), logs.min()
        if highest > _UNDERFLOW and piece.potential.is_formula and abs(piece.survey.lowest) > _LARGE_POTENTIAL:
            potential = (piece.total_potential(x.astype(EXTENDED), origin) - log_factor).astype(float)
            logs[:] = np.log(scaled) - potential
        if origin:
            x += origin
        if not highest < np.inf:
            raise WeightError(f"the weight is not a number at x = {x[np.argmin(logs < np.inf)]:.6g}")
        if highest < _UNDERFLOW:
            return False
        if lowest > -_SAFE_LOGARITHM and highest < _SAFE_LOGARITHM:
            np.multiply(np.exp(np.negative(potential, out=potential), out=potential), scaled, out=self.weights)
        else:  # in two halves, so that neither factor leaves the range of a double before the product does
            root = np.exp(potential * -0.5)
            np.multiply(root * scaled, root, out=self.weights)
        return True
