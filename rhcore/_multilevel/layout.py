"""The weight as the kernel takes it: on roots, which are measured from the places where the zeros may crowd."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rhcore._kernels.multilevel import ATOM, ROOT
from rhcore._multilevel.panels import SeriesPanels, TinyPanels
from rhcore._numeric import EXTENDED, LOG_2, Array, Real, log_of_power_of_two
from rhcore._piece.piece import Piece

_MOST_GAPS = 24  # the widest; any others lie inside a root, as deep wells do
_OWN_ORIGIN = 16  # in widths of the weight: a centre that is further from every end gets roots of its own


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """The records of src_c/multilevel/multilevel.h. Root i is anchors[i] + length * fraction in the weight's own x."""

    anchors: Array
    roots: Array
    panels: Array
    atoms: Array
    series: Array
    is_half: bool


def lay_out(
    piece: Piece,
    panels: SeriesPanels,
    points: TinyPanels,
    window: tuple[float, float],
    n: int,
    log_mass: Real,
    is_half: bool,
) -> Layout:
    """The masses are divided by exp(log_mass). If `is_half`, only x > 0 is laid out, with twice its masses."""
    if is_half:
        window, points, log_mass = (0.0, window[1]), points.above_zero(), log_mass - LOG_2
    breakpoints = np.asarray(piece.breakpoints, float)
    ends = np.concatenate([breakpoints[breakpoints != 0] if is_half else breakpoints, piece.survey.limits])
    has_every_segment = (segments := piece.potential.segments) and len(panels.anchor) == len(segments.knots) - 1
    bands = [window] if has_every_segment else _bands(breakpoints, panels, window)
    anchors, roots = _roots(piece, bands, ends, is_half)
    records, series = panels.compiled.on_roots(anchors.tolist(), roots["length"].tolist(), n, log_mass)
    return Layout(anchors, roots, records, _atoms(anchors, roots["length"], points, log_mass), series, is_half)


def _bands(breakpoints: Array, panels: SeriesPanels, window: tuple[float, float]) -> list[tuple[float, float]]:
    """The window without its gaps: stretches between two breakpoints where the weight is zero."""
    inside = breakpoints[breakpoints.searchsorted(window[0], "right") : breakpoints.searchsorted(window[1])]
    bands = panels.compiled.bands(np.concatenate([window[:1], inside, window[1:]]))
    widest = sorted(sorted(range(len(bands) - 1), key=lambda i: bands[i][1] - bands[i + 1][0])[:_MOST_GAPS])
    firsts, lasts = [0, *(i + 1 for i in widest)], [*widest, -1]
    return [(bands[first][0], bands[last][1]) for first, last in zip(firsts, lasts, strict=True)]


def _roots(piece: Piece, bands: list[tuple[float, float]], ends: Array, is_half: bool) -> tuple[Array, Array]:
    """Each anchor reaches half way to the next, or to where the window cuts the weight off."""
    roots = []
    for low, high in bands:
        anchors = [x for x in (low, high) if np.count_nonzero(ends == x)]
        nearest = min((abs(piece.centre - x) for x in anchors), default=np.inf)
        if not anchors or (
            (low < piece.centre < high or (is_half and not low)) and nearest > _OWN_ORIGIN * piece.survey.scale
        ):
            anchors = sorted([*anchors, min(max(piece.centre, low), high)])
        reaches = [low, *((left + right) / 2 for left, right in pairwise(anchors)), high]
        for i, anchor in enumerate(anchors):
            roots += [
                (anchor, x - anchor, anchor in (low, high) and not (is_half and anchor == 0))
                for x in reaches[i : i + 2]
                if x != anchor
            ]
    origins = np.array([anchor for anchor, _, _ in roots])
    return origins, np.array([(anchor - piece.centre, *rest) for anchor, *rest in roots], ROOT)


def _split(log_mass: Array) -> tuple[Array, Array]:
    """As a whole power of two, and the potential that is left."""
    exponent = np.rint((log_mass / LOG_2).astype(float))
    return exponent, (log_of_power_of_two(exponent) - log_mass).astype(float)


def _atoms(anchors: Array, lengths: Array, points: TinyPanels, log_mass: Real) -> Array:
    if not len(points.anchor):
        return np.zeros(0, ATOM)
    fractions = ((points.anchor.astype(EXTENDED) - anchors[:, None] + points.offset) / lengths[:, None]).astype(float)
    root = np.argmin(np.maximum(-fractions, fractions - 1).clip(0) * abs(lengths[:, None]), axis=0)
    records = np.zeros(len(root), ATOM)
    records["root"], records["noise"] = root, points.noise
    records["fraction"] = fractions[root, np.arange(len(root))].clip(0, np.nextafter(1, 0))
    records["exponent"], records["potential"] = _split(points.log_mass - log_mass)
    return records[np.lexsort((records["fraction"], root))]
