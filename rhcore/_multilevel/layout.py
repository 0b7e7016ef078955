"""The weight as the kernel takes it: on roots, which are measured from the places where the zeros may crowd."""

from dataclasses import dataclass

import numpy as np

from rhcore._kernels.multilevel import ATOM, PANEL, ROOT
from rhcore._multilevel.panels import SeriesPanels, TinyPanels
from rhcore._numeric import EXTENDED, LOG_2, Array, Real
from rhcore._piece.piece import Piece

_MOST_GAPS = 24  # the widest; any others lie inside a root, as deep wells do
_OWN_ORIGIN = 16  # in widths of the weight: a centre that is further from every end gets roots of its own
_ZEROS_THAT_FEEL_A_TAIL = 16  # on a panel with more, the error of a series averages out of the rows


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
    breakpoints = np.array(piece.breakpoints)
    ends = np.append(breakpoints[breakpoints != 0] if is_half else breakpoints, piece.survey.limits)
    anchors, roots = _roots(piece, _bands(breakpoints, panels, window), ends, is_half)
    edges = (panels.anchor + np.array([panels.near, panels.far])).astype(float)
    lows, highs = np.nextafter(edges.min(axis=0), -np.inf), np.nextafter(edges.max(axis=0), np.inf)
    records, series = [], [np.zeros(1)]
    for root, (anchor, length) in enumerate(zip(anchors, roots["length"], strict=True)):
        nearby = np.flatnonzero((highs >= anchor + min(length, 0)) & (lows <= anchor + max(length, 0)))
        own, coefficients = _panels_on(anchor, length, panels, nearby, n, log_mass)
        own["root"], own["start"] = root, sum(map(len, series)) + coefficients.shape[1] * np.arange(len(own))
        own["control_start"] = own["start"] + panels.series.shape[1]
        records.append(own)
        series.append(coefficients.ravel())
    atoms = _atoms(anchors, roots["length"], points, log_mass)
    return Layout(anchors, roots, np.concatenate(records), atoms, np.concatenate(series), is_half)


def _bands(breakpoints: Array, panels: SeriesPanels, window: tuple[float, float]) -> list[tuple[float, float]]:
    """The window without its gaps: stretches between two breakpoints where the weight is zero."""
    points = np.concatenate(
        [window[:1], breakpoints[(breakpoints > window[0]) & (breakpoints < window[1])], window[1:]]
    )
    middles = (panels.anchor + (panels.near + panels.far) / 2).astype(float)
    is_gap = np.diff(np.searchsorted(np.sort(middles), points)) == 0
    for side in (0, -1):  # the window may end within a panel
        is_gap[side] &= not (abs(middles - points[side]) < abs(panels.far - panels.near) / 2).any()
    bands = points[np.flatnonzero(np.diff(is_gap, prepend=True, append=True))].reshape(-1, 2)
    widest = np.sort(np.argsort(bands[:-1, 1] - bands[1:, 0], kind="stable")[:_MOST_GAPS])
    return list(zip(bands[np.append(0, widest + 1), 0].tolist(), bands[np.append(widest, -1), 1].tolist(), strict=True))


def _roots(piece: Piece, bands: list[tuple[float, float]], ends: Array, is_half: bool) -> tuple[Array, Array]:
    """Each anchor reaches half way to the next, or to where the window cuts the weight off."""
    roots = []
    for low, high in bands:
        anchors = [x for x in (low, high) if x in ends]
        nearest = min((abs(piece.centre - x) for x in anchors), default=np.inf)
        if not anchors or (
            (low < piece.centre < high or (is_half and not low)) and nearest > _OWN_ORIGIN * piece.survey.scale
        ):
            anchors = sorted([*anchors, min(max(piece.centre, low), high)])
        reaches = [low, *np.add(anchors[:-1], anchors[1:]) / 2, high]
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
    return exponent, (exponent * LOG_2 - log_mass).astype(float)


def _panels_on(
    anchor: float, length: float, panels: SeriesPanels, nearby: Array, n: int, log_mass: Real
) -> tuple[Array, Array]:
    """The records of one root, and their series followed by their controls, both away from its origin.

    The ends are rounded to fractions of the root, but each panel keeps the mass that its true width gives it.
    """
    shift = panels.anchor[nearby].astype(EXTENDED) - anchor
    near, far = (((shift + end[nearby]) / length).astype(float) for end in (panels.near, panels.far))
    low, high = np.minimum(near, far), np.maximum(near, far)
    kept = np.flatnonzero((high > 0) & (low < 1) & (low < high))
    kept = kept[np.argsort(low[kept], kind="stable")]
    chosen, is_reversed, low, high = nearby[kept], (far < near)[kept], low[kept], high[kept]
    width = abs(panels.far[chosen].astype(EXTENDED) - panels.near[chosen])
    exponent, rest = _split(np.log(width) - panels.level[chosen] - log_mass)
    series, controls, is_linear = panels.series[chosen], panels.controls[chosen], panels.is_linear[chosen]
    series[is_reversed] *= (-1.0) ** np.arange(series.shape[1])
    controls[is_reversed] = controls[is_reversed, ::-1]
    if controls.size:
        controls *= np.exp(-rest[:, None])
    elif series.size:
        series[is_linear] *= np.exp(-rest[is_linear, None])
        series[~is_linear, 0] += rest[~is_linear]
    records = np.zeros(len(chosen), PANEL)
    records["terms"], records["is_linear"], records["controls"] = panels.terms[chosen], is_linear, controls.shape[1]
    records["low"], records["high"], records["exponent"] = low, high, exponent
    averaging = np.minimum(_ZEROS_THAT_FEEL_A_TAIL / (n * (high - low)), 1)
    records["noise"] = panels.noise[chosen] + panels.tails[chosen] * averaging
    return records, np.hstack([series, controls])


def _atoms(anchors: Array, lengths: Array, points: TinyPanels, log_mass: Real) -> Array:
    fractions = ((points.anchor.astype(EXTENDED) - anchors[:, None] + points.offset) / lengths[:, None]).astype(float)
    root = np.argmin(np.maximum(-fractions, fractions - 1).clip(0) * abs(lengths[:, None]), axis=0)
    records = np.zeros(len(root), ATOM)
    records["root"], records["noise"] = root, points.noise
    records["fraction"] = fractions[root, np.arange(len(root))].clip(0, np.nextafter(1, 0))
    records["exponent"], records["potential"] = _split(points.log_mass - log_mass)
    return records[np.lexsort((records["fraction"], root))]
