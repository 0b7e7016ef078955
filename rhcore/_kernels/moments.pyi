from collections.abc import Sequence

from rhcore._numeric import Array

BASES: tuple[str, ...]

class Chebyshev:
    def __init__(
        self,
        high: Array,
        low: Array | None,
        rounding: Array,
        least_normal: float,
        count: int,
        basis: str,
        lo: float,
        hi: float,
    ) -> None: ...
    def rows(self, first: int, stop: int, a: Array, b: Array, errors: Array) -> None: ...
    def rules(
        self, first: int, stop: int, fixed: Sequence[float], nodes: Array, weights: Array, errors: Array
    ) -> None: ...
    def uncertain_rows(self, signs: Array) -> tuple[Array, Array, Array, float]: ...

def first_outside(count: int, a: Array, b: Array, bounds: Array, centre: float, lo: float, hi: float) -> int: ...
def fix_last_row(a: Array, b: Array, centre: float, fixed: Sequence[float]) -> bool: ...
def refine_nodes(a: Array, b: Array, nodes: Array, weights: Array, errors: Array) -> None: ...
