from rhcore._numeric import Array

def turning(poles: Array, radius: Array, gap: Array, other_gap: Array) -> Array: ...
def invert(rate: Array, t: Array) -> tuple[Array, Array, Array]: ...

class Disc:
    def __init__(
        self,
        row: Array,
        zeta: Array,
        radius: float,
        hard: bool,
        order: float,
        knots: Array,
        model: Array,
        model_slope: Array,
    ) -> None: ...
    def nodes(self, grid: Array, count: int) -> tuple[Array, Array, float]: ...
