"""How long the rotations will take, before any are done."""

from collections.abc import Sequence
from typing import Protocol

from rhcore._kernels.chebyshev import vector_level

_SECONDS_PER_ROTATION = {"avx512": 6e-9, "avx2": 1e-8, "baseline": 4e-8}  # on a server core at 2 GHz
_PASSES = 2  # the points, and the moved points


class _Atoms(Protocol):
    def expected_points(self, n: int) -> float: ...


def seconds_of_rotations(atoms: Sequence[_Atoms], pieces: int, n: int) -> float:
    """For n rows of a measure with these atoms and so many pieces, to within a factor of about three.

    Each point takes one rotation for each row that exists when it is added. The pass over all given points, the
    pieces' own rules and any work in decimals are left out.
    """
    points = pieces * n + sum(part.expected_points(n) for part in atoms)
    rows = min(n, points)
    return _PASSES * rows * (points - rows / 2) * _SECONDS_PER_ROTATION[vector_level()]
