from typing import Protocol, TypedDict

from rhcore._numeric import Array

LAURENT_TERMS: int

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
    second_poles: Array
    first_inside: Array

def integrate_rate(rate: Array, radius: Array, hard: bool) -> tuple[Array, Array]: ...
def solve(left_circle: _Circle, right_circle: _Circle, rows_only: bool) -> tuple[_Rows, _Rows, Array]: ...
