from rhcore._numeric import Array, Real

def weigh(
    origins: Array,
    offsets: Array,
    log_weights: Array,
    potential: Array | None,
    log_factor: Real,
    log_mass: Real | None,
    uncertainty: float,
) -> tuple[Array, Array, Array, Array | None, float]: ...
def weigh_members(
    origins: Array,
    offsets: Array,
    log_weights: Array,
    potential: Array,
    log_factor: Array,
    log_mass: Array,
    uncertainty: Array,
) -> tuple[Array, Array]: ...
