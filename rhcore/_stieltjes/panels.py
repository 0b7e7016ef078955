"""Panels that cover a weight."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from rhcore._numeric import EPS, Array
from rhcore._piece.piece import Piece
from rhcore._stieltjes.panel_rules import PanelRule, panel_rule

_ROWS_PER_PANEL = 8
_FEWEST_DOUBLES = 256
_NARROWEST = 1e-280


@dataclass(frozen=True, eq=False, repr=False)
class Panels:
    """Panel i runs from anchor + near to anchor + far, away from its anchor: an end, breakpoint or centre.

    One that touches its anchor has the weight's `exponent` there. `importance` estimates the share of any
    p_k^2 w that it holds, and `noise` is the roughness that splitting has failed to reduce.
    """

    anchor: Array
    near: Array
    far: Array
    exponent: Array
    importance: Array
    noise: Array

    def __len__(self) -> int:
        return len(self.near)

    def __getitem__(self, chosen: Array) -> "Panels":
        return Panels(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "Panels") -> "Panels":
        return Panels(*(np.append(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)))

    def cut(self, fractions: Array) -> "Panels":
        edges = self.near[:, None] + (self.far - self.near)[:, None] * fractions
        edges[:, -1] = self.far
        parts, near = self[np.repeat(np.arange(len(self)), len(fractions) - 1)], edges[:, :-1].ravel()
        importance = np.multiply.outer(self.importance, np.diff(fractions)).ravel()
        return Panels(parts.anchor, near, edges[:, 1:].ravel(), parts.exponent * (near == 0), importance, parts.noise)

    def can_be_cut(self, resolves_offsets: bool) -> Array:
        """A function sees only x itself, so except towards an anchor its panels must span a few hundred doubles."""
        least = np.maximum(_FEWEST_DOUBLES * EPS * abs(self.far), _NARROWEST)
        if not resolves_offsets:
            least = np.maximum(least, np.minimum(_FEWEST_DOUBLES * EPS * abs(self.anchor), abs(self.far) / 8))
        return abs(self.far - self.near) > least

    def rules(self, m: int) -> Iterator[tuple[Array | slice, PanelRule]]:
        """Each rule with the panels that use it. A later one overrides an earlier."""
        yield slice(None), panel_rule(m, 0.0)
        for exponent in set(self.exponent.tolist()) - {0.0}:
            yield self.exponent == exponent, panel_rule(m, exponent)


def first_panels(piece: Piece, window: tuple[float, float], n: int, half: bool) -> Panels:
    """Panels for n rows: evenly spaced, finer towards the support's ends, and graded about each well."""
    survey, (low, high) = piece.survey, window
    wells = [(survey.centre, survey.scale), *survey.wells]
    held = [
        x
        for x, limit in zip(window, survey.limits, strict=True)
        if x == limit and abs(x) < 2**20 * survey.scale + abs(survey.centre)
    ]
    singular = [*held, *piece.breakpoints]
    anchors = {*singular}
    for x, width in [*wells, *((x, 0.0) for x in piece.centres)]:
        if x == 0 or all(abs(x - other) > width / 8 for other in anchors):
            anchors.add(x)
    count = n // _ROWS_PER_PANEL + 2
    angles = np.linspace(-np.pi / 2 * (low in held), np.pi / 2 * (high in held), count + 1)
    spread = np.sin(angles) if held else np.linspace(0, 1, count + 1)
    edges = [low + (high - low) * (spread[1:-1] - spread[0]) / (spread[-1] - spread[0])]
    for x, width in wells:
        sizes = width * 2.0 ** np.arange(1, np.log2(2 * (high - low) / count / width))
        edges += [x - sizes, x + sizes]
    low = 0.0 if half else low
    places = np.array(sorted(x for x in (anchors | {0.0} if half else anchors) if low <= x <= high) or [low])
    cuts = _without_slivers(np.concatenate(edges), places, (high - low) / count)
    cuts = np.concatenate([cuts, places, (places[1:] + places[:-1]) / 2, [low, high]])
    cuts = np.unique(cuts[(cuts >= low) & (cuts <= high)])
    anchor = _nearest(places, cuts[:-1] / 2 + cuts[1:] / 2)
    upward = cuts[:-1] >= anchor
    near, far = np.where(upward, cuts[:-1], cuts[1:]) - anchor, np.where(upward, cuts[1:], cuts[:-1]) - anchor
    exponent = np.zeros(len(near))
    if singular and (touches := (near == 0) & np.isin(anchor, singular)).any():
        exponent[touches] = piece.exponents_at(anchor[touches], np.where(upward[touches], 1.0, -1.0))
    for end, power in zip(piece.support, piece.exponents, strict=True):
        if power:
            exponent[(near == 0) & (anchor == end)] = power
    return Panels(anchor, near, far, exponent, abs(far - near) / (high - low), np.zeros(len(near)))


def _nearest(places: Array, x: Array) -> Array:
    return places[np.searchsorted((places[1:] + places[:-1]) / 2, x)]


def _without_slivers(cuts: Array, places: Array, spacing: float) -> Array:
    """Drop a cut that misses an anchor only by rounding."""
    gap = abs(cuts - _nearest(places, cuts))
    return (
        cuts[gap > 64 * EPS * np.minimum(np.maximum(abs(cuts), spacing), 1e6 * np.sort(gap)[len(gap) // 2])]
        if len(cuts)
        else cuts
    )
