from collections.abc import Sequence

from rhcore._numeric import Array

_Sides = tuple[bool, bool]

class Moves:
    """A view [degree, side] that only the kernel reads."""

def chebyshev_points(left: Array, right: Array, gaps: Array) -> Array: ...

class Envelope:
    scale: Array
    is_finite: bool
    def __init__(self, values: Array, series: Array) -> None: ...
    def at(self, degree: int) -> float: ...
    def terms_above(self, level: float) -> int: ...

def integral_terms(c: Array, over_degree: bool) -> Array: ...
def edges(c: Array, noise: Array, twice_degree: Array, hard: _Sides) -> tuple[Array, Array, Array, Array]: ...
def phi(terms: Array, edge_rate: Array, twice_degree: Array, eta: Array) -> Array: ...

class NewtonStep:
    is_linear: bool
    has_converged: bool
    edge_to_release: int | None
    def __init__(
        self,
        c: Array,
        noise: Array,
        twice_degree: Array,
        hard: _Sides,
        precise_rates: Array | None = None,
        gain: float = 1,
    ) -> None: ...
    def last_moves(self) -> Moves: ...

class TrustRegion:
    def __init__(self, count: int) -> None: ...
    def next_moves(self, step: NewtonStep) -> Moves: ...

def moved_ends(
    left: Array,
    right: Array,
    moves: Moves,
    origin: float,
    hard: _Sides,
    soft: _Sides,
    limits: Sequence[float],
    support: Sequence[float],
) -> tuple[Array, Array, _Sides]: ...
def moved_series(c: Array, step: Moves) -> Array: ...

class WitnessTest:
    offsets: Array
    def __init__(
        self,
        c: Array,
        noise: float,
        origin: float,
        middle: float,
        alpha: float,
        airy_widths: Sequence[float],
        x: Array,
        gaps: Array | None = None,
        spacing: float = 0,
    ) -> None: ...
    def fits_potential(self, terms: Array, values: Array) -> bool: ...
    def fits_slope(self, slopes: Array) -> bool: ...

class RayPoints:
    u: Array
    offsets: Array
    starts_before_limit: bool
    def __init__(
        self,
        terms: Array,
        mean: Array,
        twice_degree: Array,
        side: int,
        origin: float,
        ends: Array,
        alpha: Array,
        start: Array,
        per_octave: int,
        x: Array,
        values: Array,
        limit: float,
        other_exponent: float,
    ) -> None: ...
    def least_phi(self, potential: Array) -> float: ...

def phi_outside(terms: Array, mean: Array, twice_degree: Array, u: Array, potential: Array) -> Array: ...
def lens_from_end(
    terms: Array,
    edge_rate: Array,
    noise: Array,
    radius: Array,
    on_grid: Array,
    noise_in_rate: float,
    depth: float,
    cut: float,
) -> tuple[bool, bool]: ...
def terms_for_table(x: Array, values: Array, series: Array) -> int: ...

class PanelSlope:
    def __init__(self, series: Array, middles: Array, half: float, terms: int) -> None: ...
    def values(self, left: Array, right: Array, gaps: Array) -> Array | None: ...
    def solved_ends(
        self, left: Array, right: Array, gaps: Array, twice_degree: Array, hard: _Sides
    ) -> Array | None: ...
