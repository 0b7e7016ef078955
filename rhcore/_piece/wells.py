"""Finds the minima of a potential that are too narrow for its samples."""

from typing import NamedTuple

import numpy as np

from rhcore._kernels import survey
from rhcore._piece.ladders import FORMULA_LADDER, MOST_ANCHORS, ZOOM_POINTS, ZOOM_ROUNDS
from rhcore._piece.samples import Samples

_MOST_WELLS = 12  # the deepest; the panels find any others
_UNRESOLVED_RISE = 2.0  # of the potential from a minimum to a sample beside it
_FEWEST_DOUBLES = 32  # in a stretch that can be zoomed in on
_AROUND_A_WELL = FORMULA_LADDER[abs(FORMULA_LADDER) > 0.01]  # in its widths; nearer in it is flat


class Well(NamedTuple):
    place: float
    width: float


def with_wells(samples: Samples, known: list[Well]) -> tuple[Samples, list[Well]]:
    """The samples with a ladder about each well, and all the wells. One at a breakpoint has its ladder already."""
    wells, minima = list(known), survey.unresolved_minima(samples.values, _UNRESOLVED_RISE)
    for index in sorted(minima, key=samples.values.item)[:_MOST_WELLS]:
        left, right = samples.x[index - 1], samples.x[index + 1]
        if not any(left <= x <= right for x in (*samples.breakpoints[:MOST_ANCHORS], *(well.place for well in wells))):
            wells.append(_zoom(samples, left, right))
    if minima and wells:
        samples = samples.with_points(np.concatenate([well.place + well.width * _AROUND_A_WELL for well in wells]))
    return samples, wells


def _zoom(samples: Samples, left: float, right: float) -> Well:
    for _ in range(ZOOM_ROUNDS):
        x = left + (right - left) * ZOOM_POINTS
        values = np.nan_to_num(samples.potential(x), nan=np.inf, posinf=np.inf, neginf=np.inf)
        index = min(max(int(np.argmin(values)), 1), len(x) - 2)
        left, right = x[index - 1], x[index + 1]
        resolved = max(values[index - 1], values[index + 1]) - values[index] < _UNRESOLVED_RISE / 2
        if resolved or right - left <= _FEWEST_DOUBLES * np.spacing(abs(x[index])):
            break
    return Well(float(x[index]), float(max(right - left, np.spacing(abs(x[index])))))
