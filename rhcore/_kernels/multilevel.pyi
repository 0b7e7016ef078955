from collections.abc import Callable
from typing import TypedDict

import numpy as np

from rhcore._numeric import Array

LEAF: int
ROOT: np.dtype[np.void]
PANEL: np.dtype[np.void]
ATOM: np.dtype[np.void]
NODE: np.dtype[np.void]

class Report(TypedDict):
    mismatch: float
    log_mass: float
    noise: float
    edge_error: float
    last_gap: int
    leaves: int
    most_panels: int

def run(
    roots: Array,
    panels: Array,
    atoms: Array,
    series: Array,
    is_half: bool,
    a: Array,
    root_b: Array,
    wants_nodes: bool,
    workers: int,
    report_rows: Callable[[int], None],
) -> tuple[Report, Array, Array]: ...

class Tree:
    def __init__(self, steps: Array, low: float, high: float, sums_series: bool) -> None: ...
    def sum(self, c: Array, x: Array) -> Array: ...
    def transposed(self, x: Array, mantissa: Array, exponent: Array) -> Array: ...
    def nodes(self, below: int, count: int) -> tuple[Array, float]: ...
