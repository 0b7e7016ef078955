from collections.abc import Sequence

from rhcore._numeric import Array

PANEL_POINTS: int

class BulkPhase:
    def __init__(
        self,
        left_poles: Array,
        left_radius: float,
        right_poles: Array,
        right_radius: float,
        rate_terms: Array,
        potential_terms: Array,
        edge_rate: Array,
        twice_degree: float,
        exponents: tuple[float, float],
    ) -> None: ...
    def at(self, side: int, gap: Array) -> tuple[Array, Array]: ...

class Panels:
    def __init__(
        self,
        phase: BulkPhase,
        alpha: float,
        anchors: Sequence[float],
        discs: Sequence[float],
        n: float,
        is_symmetric: bool,
        largest_noise: float,
    ) -> None: ...
    def arrays(self) -> tuple[Array, Array, Array, Array, Array, float]: ...

def number_nodes(
    counts: Array, whole: int, fraction: float, n: int, in_last_disc: float
) -> tuple[Array, Array, Array, Array, float]: ...

class DiscPhase:
    def __init__(self, row: Array, zeta: Array, radius: float, hard: bool, order: float) -> None: ...
    def nodes(self, count: int, width: float) -> tuple[Array, Array, float]: ...
