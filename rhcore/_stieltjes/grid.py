"""The discretisation of a weight on panels, which are split until it is smooth on each."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rhcore._errors import WeightError
from rhcore._kernels import survey
from rhcore._numeric import EXTENDED, Array, noise_up_close
from rhcore._piece.piece import Piece
from rhcore._piece.witnesses import Witnesses
from rhcore._stieltjes.panels import Panels
from rhcore._stieltjes.roughness import roughness_of

DEEPEST_UNSEEN_WELL = 2.0  # a potential that dips less between nodes has enough mass on them for two grids to differ
LARGEST_PANEL_NOISE = 1e-7  # anything rougher is taken to be the weight's own shape
_GRADING = np.append(0, 4.0 ** np.arange(-12, 1))  # towards a singular anchor
_SHORT_STRETCH, _FAINTER_UP_CLOSE = 2.0**-11, 4
_QUARTERS = np.arange(5) / 4


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """m nodes on each panel, at anchor + offsets. Each has the mass lengths * exp(-potential).

    For each panel, `roughness` and `scatter` are those of `roughness_of`, and `has_well` says whether a peak of the
    weight lies between its nodes.
    """

    panels: Panels
    offsets: Array
    lengths: Array
    potential: Array
    roughness: Array
    scatter: Array
    has_well: Array
    can_be_cut: Array

    def __getitem__(self, chosen: Array) -> "Grid":
        return Grid(*(field[chosen] for field in vars(self).values()))

    @classmethod
    def joined(cls, grids: list["Grid"]) -> "Grid":
        panels, *arrays = zip(*(vars(grid).values() for grid in grids), strict=True)
        return cls(sum(panels[1:], panels[0]), *map(np.concatenate, arrays))

    def measured_from(self, place: float) -> Array:
        return (self.panels.anchor.astype(EXTENDED) - place)[:, None] + self.offsets

    def is_rough(self, importance: Array, target: float) -> Array:
        counts = (self.roughness * importance > target) & (self.roughness > self.panels.noise)
        return (counts | self.has_well) & self.can_be_cut


@dataclass(frozen=True, eq=False, repr=False)
class Discretiser:
    piece: Piece
    witnesses: Witnesses
    target: float

    def grid(self, panels: Panels, m: int, judged: bool = True) -> Grid:
        t, lengths = np.empty((len(panels), m + 2)), np.empty((len(panels), m))
        for chosen, rule in panels.rules(m):
            t[chosen], lengths[chosen] = rule.samples, rule.weights
        offsets = panels.near[:, None] + (panels.far.astype(EXTENDED) - panels.near)[:, None] * t
        potential = self.piece.total_potential(offsets, panels.anchor[:, None] if panels.anchor.any() else 0.0)
        if (singular := panels.exponent != 0).any():
            potential[singular] += panels.exponent[singular, None] * np.log(t[singular].astype(EXTENDED))
        values = potential.astype(float)
        if not (values[:, :m] > -np.inf).all():
            _step_aside(panels, offsets, potential, values)
        lengths *= abs(panels.far - panels.near)[:, None]
        roughness = scatter = np.zeros(len(panels))
        has_well = np.zeros(len(panels), bool)
        if judged:
            roughness, scatter, has_well = roughness_of(self.piece, panels, t, offsets, values, self.witnesses)
            roughness *= values.min(axis=1) < self.witnesses.ceiling
            has_well |= survey.well_depths(t, values, self.witnesses.ceiling, True) > DEEPEST_UNSEEN_WELL
        can_be_cut = panels.can_be_cut(self.piece.potential.resolves_offsets)
        return Grid(panels, offsets[:, :m], lengths, potential[:, :m], roughness, scatter, has_well, can_be_cut)

    def resolved(self, panels: Panels, m: int) -> Grid:
        """Split panels until the weight is smooth on each that matters. This finds kinks, jumps and singularities.

        If the rough panels multiply instead of closing in on points, it stops, for their true importance to be found.
        """
        grid = self.grid(panels, m)
        if not (rough := grid.is_rough(panels.importance, self.target)).any():
            return grid
        settled, most_rough = [grid[~rough]], 3 * rough.sum() + 32
        while 0 < rough.sum() <= most_rough:
            at_anchor = rough & (grid.panels.near == 0)
            quarters, before = grid.panels[rough & ~at_anchor].cut(_QUARTERS), grid.roughness[rough & ~at_anchor]
            grid = self.grid(quarters + grid.panels[at_anchor].cut(_GRADING), m)
            if not self.piece.potential.is_formula:  # whose noise is known
                grid = _with_noise_found(self.piece, grid, before)
            rough = grid.is_rough(grid.panels.importance, self.target)
            settled.append(grid[~rough])
        return Grid.joined([*settled, grid[rough]])


def _step_aside(panels: Panels, offsets: Array, potential: Array, values: Array) -> None:
    """Refuses a weight that is undefined, unless a node has hit the one double at which it is singular."""
    x, undefined = (panels.anchor[:, None] + offsets).astype(float), ~(values > -np.inf)
    undefined[:, -2:] = False
    for row in np.flatnonzero(undefined.any(axis=1)):
        places = x[row, undefined[row]]
        if np.ptp(places) > 2 * np.spacing(abs(places[0])) or undefined[row, :-2].all():
            raise WeightError(
                f"the weight is infinite or not a number at x = {places[0]:.6g}; check its support, or name the point "
                "as a breakpoint if it is a singular one"
            )
    potential[undefined] = values[undefined] = np.inf


def _with_noise_found(piece: Piece, grid: Grid, before: Array) -> Grid:
    """For a grid that starts with the quarters of panels that had this roughness.

    A kink is in one quarter, and a smooth weight gains in all. Noise is the same in each, and so is a faint wave;
    but only noise is still there between points that are very close.
    """
    after, noise = grid.roughness[: 4 * len(before)].reshape(-1, 4), grid.panels.noise.copy()
    noisy = (np.sort(after, axis=1)[:, 1] > before / 16) & (before < LARGEST_PANEL_NOISE)
    if noisy.any():
        quarters = grid.panels[np.flatnonzero(np.repeat(noisy, 4))]
        heard = _noise_in_the_middle(piece, quarters).reshape(-1, 4).max(axis=1)
        noisy[noisy] = heard > after[noisy].min(axis=1) / _FAINTER_UP_CLOSE
    noise[: after.size] = np.maximum(noise[: after.size], np.repeat(noisy * 8 * after.max(axis=1, initial=0), 4))
    return replace(grid, panels=replace(grid.panels, noise=noise))


def _noise_in_the_middle(piece: Piece, panels: Panels) -> Array:
    """Noise may be a staircase, so the stretch must span a few of the longest steps."""
    width, steps = panels.far - panels.near, 8 * LARGEST_PANEL_NOISE * piece.survey.scale
    lengths = np.maximum(abs(width) * _SHORT_STRETCH, np.minimum(abs(width) / 2, steps))
    potential = partial(piece.total_potential, origin=panels.anchor[:, None])
    return noise_up_close(potential, (panels.near + width / 2).astype(EXTENDED), lengths)
