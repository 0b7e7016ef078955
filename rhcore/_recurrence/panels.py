"""Panels that cover a weight, and its discretisation on them."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from rhcore._errors import WeightError
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._recurrence.panel_rules import PanelRule, panel_rule
from rhcore._weight.density import Density, refuse_strong_singularity
from rhcore._weight.singularities import measured_exponent, probe_offsets

_ROWS_PER_PANEL = 8
_MOST_PROBED_BREAKPOINTS = 64
_GRADING = np.append(0, 4.0 ** np.arange(-12, 1))  # towards a singular anchor
_NARROWEST = 1e-280
_LOUDEST_NOISE = 1e-7


@dataclass(frozen=True)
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

    def can_be_cut(self) -> Array:
        return abs(self.far - self.near) > np.maximum(256 * EPS * abs(self.far), _NARROWEST)

    def rules(self, m: int) -> Iterator[tuple[Array | slice, PanelRule]]:
        """Each rule with the panels that use it. A later one overrides an earlier."""
        yield slice(None), panel_rule(m, 0.0)
        for exponent in set(self.exponent.tolist()) - {0.0}:
            yield self.exponent == exponent, panel_rule(m, exponent)


def first_panels(density: Density, window: tuple[float, float], n: int, half: bool) -> Panels:
    """Panels for n rows: evenly spaced, finer towards the support's ends, and graded about each well."""
    survey, (low, high) = density.survey, window
    wells = [(survey.centre, survey.scale), *survey.wells]
    held = [
        x
        for x, limit in zip(window, survey.limits, strict=True)
        if x == limit and abs(x) < 2**20 * survey.scale + abs(survey.centre)
    ]
    singular = [*held, *density.breakpoints]
    anchors = {*singular}
    for x, width in [*wells, *((x, 0.0) for x in density.centres)]:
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
    for i in np.flatnonzero(near == 0)[: 2 * _MOST_PROBED_BREAKPOINTS].tolist() if singular else ():
        if anchor[i] in singular:
            exponent[i] = _exponent_at(density, float(anchor[i]), 1 if upward[i] else -1)
    for side, end in enumerate(density.support):
        exponent[(near == 0) & (anchor == end)] = density.exponents[side] or exponent[(near == 0) & (anchor == end)]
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


def _exponent_at(density: Density, place: float, direction: int) -> float:
    if place in density.support and (known := density.exponents[direction < 0]):
        return known
    exponent = measured_exponent(lambda d: density.total_potential(d, place), probe_offsets(place, direction))
    refuse_strong_singularity(place, exponent)
    return exponent


@dataclass(frozen=True)
class Grid:
    """m nodes on each panel, at anchor + offsets. Each has the mass lengths * exp(-potential)."""

    panels: Panels
    offsets: Array
    lengths: Array
    potential: Array
    roughness: Array

    def measured_from(self, place: float) -> Array:
        return (self.panels.anchor.astype(EXTENDED) - place)[:, None] + self.offsets


def discretise(density: Density, panels: Panels, m: int) -> Grid:
    t, lengths = np.empty((len(panels), m + 2)), np.empty((len(panels), m))
    for chosen, rule in panels.rules(m):
        t[chosen], lengths[chosen] = rule.samples, rule.weights
    width = panels.far.astype(EXTENDED) - panels.near
    offsets = panels.near[:, None] + width[:, None] * t
    potential = np.empty(offsets.shape, EXTENDED)
    anchors = set(panels.anchor.tolist())
    if len(anchors) > _MOST_PROBED_BREAKPOINTS and not density.potential.is_formula:  # a long table, in one call
        anchors = {x for x in anchors if x in density.support or abs(x) > 64 * density.survey.scale}
        potential[:] = density.total_potential(panels.anchor[:, None] + offsets)
    for anchor in anchors:
        chosen = panels.anchor == anchor if len(anchors) > 1 or anchor != panels.anchor.mean() else slice(None)
        potential[chosen] = density.total_potential(offsets[chosen], anchor)
    if (singular := panels.exponent != 0).any():
        potential[singular] += panels.exponent[singular, None] * np.log(t[singular].astype(EXTENDED))
    values = potential.astype(float)
    if not (values[:, :m] > -np.inf).all():
        place = (panels.anchor[:, None] + offsets)[:, :m][~(values[:, :m] > -np.inf)][0]
        raise WeightError(f"the weight is infinite or not a number at x = {float(place):.6g}; check its support")
    lengths *= abs(panels.far - panels.near)[:, None]
    return Grid(panels, offsets[:, :m], lengths, potential[:, :m], _roughness(panels, values, m))


def _roughness(panels: Panels, potential: Array, m: int) -> Array:
    """How far the potential on each panel is from a polynomial, beyond rounding: 0 to 1."""
    misfit, size = np.empty((len(panels), 4)), abs(potential).max(axis=1)
    level = potential - potential[:, m // 2, None]
    for chosen, rule in panels.rules(m):
        misfit[chosen] = level[chosen] @ rule.roughness
    roughness = np.fmin(np.maximum(abs(misfit).max(axis=1) - 64 * EPS * (1 + size), 0), 1)
    return roughness if np.isfinite(size).all() else np.where(np.isposinf(potential).all(axis=1), 0, roughness)


def is_rough(grid: Grid, importance: Array, target: float) -> Array:
    return (grid.roughness * importance > target) & (grid.roughness > grid.panels.noise) & grid.panels.can_be_cut()


def resolve_weight(density: Density, panels: Panels, m: int, target: float) -> Grid:
    """Split panels until the weight is smooth on each that matters. This finds kinks, jumps and singularities.

    If the rough panels multiply instead of closing in on points, it stops, for their true importance to be found.
    """
    grid = discretise(density, panels, m)
    if not (rough := is_rough(grid, panels.importance, target)).any():
        return grid
    settled, most_rough = panels[~rough], 3 * rough.sum() + 32
    while rough.any():
        if rough.sum() > most_rough:
            settled += grid.panels[rough]
            break
        at_anchor = rough & (grid.panels.near == 0)
        quarters = grid.panels[rough & ~at_anchor].cut(np.arange(5) / 4)
        before = grid.roughness[rough & ~at_anchor]
        grid = discretise(density, quarters + grid.panels[at_anchor].cut(_GRADING), m)
        # A kink is in one quarter, and a smooth weight gains in all. Noise is the same in each.
        after = grid.roughness[: len(quarters)].reshape(-1, 4)
        noisy = (np.sort(after, axis=1)[:, 1] > before / 16) & (before < _LOUDEST_NOISE)
        noise = grid.panels.noise.copy()
        noise[: len(quarters)] = np.maximum(quarters.noise, np.repeat(noisy * 8 * after.max(axis=1, initial=0), 4))
        grid = replace(grid, panels=replace(grid.panels, noise=noise))
        rough = is_rough(grid, grid.panels.importance, target)
        settled += grid.panels[~rough]
    return discretise(density, settled, m)
