"""Rows as the methods pass them on, before they become a Recurrence."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._numeric import Array


@dataclass(frozen=True)
class Rows:
    """Rows from 0 on, for unit mass. `a` is measured from `centre`, so that a distant weight loses nothing."""

    centre: float
    a: Array
    b: Array
    log_mass: Any
    error: float


def row_distance(a: Array, b: Array, other_a: Array, other_b: Array, width: Array) -> float:
    """The largest difference of b relative to b, and of a relative to |a| + width."""
    distance = float(np.maximum(abs(other_b / b - 1), abs(other_a - a) / (abs(a) + width)).max())
    return distance if distance == distance else np.inf


def distance_between(rows: Rows, other: Rows, scale: float) -> float:
    """`scale` stands in for sqrt(b_1) if there is only row 0."""
    width = np.sqrt(rows.b)
    width[0] = width[1] if len(width) > 1 else scale
    mass = abs(float(rows.log_mass - other.log_mass)) / (1 + abs(float(rows.log_mass)))
    return max(row_distance(rows.a, rows.b, other.a, other.b, width), mass)
