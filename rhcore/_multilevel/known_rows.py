"""What the trees of src_c/multilevel/tree.h have in common. Each covers one stretch of the line, and is one task."""

import numpy as np

from rhcore._numeric import Array

_FEWEST_STRETCHES, _MOST_STRETCHES = 8, 256  # more would share the cells of the leaves, and make each of them again
_ROWS_PER_STRETCH = 2**13  # a task then takes some hundredths of a second


def stretch_count(n: int) -> int:
    return min(max(n // _ROWS_PER_STRETCH, _FEWEST_STRETCHES), _MOST_STRETCHES)


def steps_of(a: Array, root_b: Array) -> Array:
    """The recurrence as `Tree` takes it. The scale of p_n is free, and is that of a last b repeated."""
    following = np.append(root_b[1:], root_b[-1])
    return np.array([a, 1 / following, np.append(0, root_b[1:] / following[1:])])
