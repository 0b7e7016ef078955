from rhcore._numeric import Array

LAURENT_TERMS: int

def integrate_rate(rate: Array, radius: Array, hard: bool) -> tuple[Array, Array]: ...
def solve(
    zeta_series: Array, radius: Array, hard: tuple[bool, bool], exponents: tuple[float, float], rows_only: bool
) -> tuple[Array, Array, Array]: ...
