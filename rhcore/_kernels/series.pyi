from collections.abc import Callable
from typing import Protocol, TypedDict

from rhcore._numeric import Array

class _Circle(Protocol):
    @property
    def is_hard(self) -> bool: ...
    @property
    def order(self) -> float: ...
    @property
    def radius(self) -> Array: ...
    @property
    def zeta(self) -> Array: ...

class _Rows(TypedDict):
    first_poles: Array
    first_inside: Array

def circles(
    terms: Array, edge_rate: Array, slope: Array, hard: bool, order: float, local_rate: Callable[[Array], Array] | None
) -> tuple[Array, Array] | None: ...
def rate_across_end(
    terms: Array, c: Array, edge_rate: Array, side: int, span: Array, local: Array, stretch: Array, count: int
) -> Array: ...
def is_still_falling(fit: Array) -> bool: ...
def local_taylor(fit: Array, matrix: Array) -> Array | None: ...
def solve(
    left_circle: _Circle, right_circle: _Circle, rows_only: bool
) -> tuple[_Rows, _Rows, tuple[Array, Array], Array]: ...
