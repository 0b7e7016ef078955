from rhcore._numeric import Array

EXTENDED_IS_DOUBLE: bool

class Stieltjes:
    a: Array
    b: Array
    done: int
    heaviest: int
    def __init__(self, y: Array, lengths: Array, potential: Array, n: int, symmetric: bool) -> None: ...
    def advance(self, rows: int) -> None: ...
    def profiles(self) -> tuple[Array, Array]: ...
