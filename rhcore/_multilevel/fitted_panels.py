"""Finds panels on each of which a formula or a function is one short series."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rhcore._chebyshev import tail, terms_above
from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels.piece import Job, are_rough, cut_panels, legendre_nodes
from rhcore._multilevel.panels import SeriesPanels, TinyPanels
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._piece.piece import Piece
from rhcore._piece.witnesses import Witnesses

_TERMS = 48
_FIRST_ROWS = 512  # the first panels are laid out as for so many rows
_MOST_ROUNDS, _MOST_HALVINGS = 40, 8
_NOISE_MARGIN = 8
_SPARE_PANELS, _PANELS_PER_ROW, _GROWTH = 20_000, 8, 16
_BELOW_THE_SPACING = 1e-3  # of the closest that zeros come to a hard edge, which is the weight's width over n^2
_TOO_SHORT = 2.0**-40  # relative to its place, for a panel's ends to be told apart as fractions of a root
_GRADING_RATIO = 4.0
_ROUNDING = 4 * EPS
_WIDEST_LINEAR_RANGE = 64  # of w over its median, as a series is accurate only relative to its largest value


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """`panels` are the kernel's records. The rest are [panel, node]: a node at anchor + offset has the mass
    length * exp(-potential), and the potential has this known noise.
    """

    panels: Array
    offsets: Array
    lengths: Array
    potential: Array
    noise: Array

    def __getitem__(self, chosen: Array) -> "Grid":
        return Grid(*(field[chosen] for field in vars(self).values()))

    @classmethod
    def joined(cls, grids: list["Grid"]) -> "Grid":
        return cls(*map(np.concatenate, zip(*(vars(grid).values() for grid in grids), strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class _Fit:
    """The weight on a window, as the panels of `grid`. Those that are `is_empty` have none that counts.

    One that `is_atoms` is shorter than any polynomial can see, and its nodes serve as they are. The rest is as in
    SeriesPanels.
    """

    grid: Grid
    is_empty: Array
    is_atoms: Array
    is_linear: Array
    level: Array
    series: Array
    terms: Array
    noise: Array
    tails: Array

    def __getitem__(self, chosen: Array) -> "_Fit":
        return _Fit(*(field[chosen] for field in vars(self).values()))

    @classmethod
    def joined(cls, fits: list["_Fit"]) -> "_Fit":
        grids, *arrays = zip(*(vars(fit).values() for fit in fits), strict=True)
        return cls(Grid.joined(list(grids)), *map(np.concatenate, arrays))

    def series_panels(self) -> SeriesPanels:
        chosen = ~self.is_empty & ~self.is_atoms
        panels, no_controls = self.grid.panels[chosen], np.empty((np.count_nonzero(chosen), 0))
        series = self.level[chosen], self.series[chosen], self.terms[chosen], self.is_linear[chosen]
        errors = self.noise[chosen], self.tails[chosen]
        return SeriesPanels(panels["anchor"], panels["near"], panels["far"], *series, no_controls, *errors)

    def tiny_panels(self) -> TinyPanels:
        grid, chosen = self.grid, self.is_atoms & ~self.is_empty
        logs = np.log(grid.lengths[chosen].astype(EXTENDED)) - grid.potential[chosen]
        counts = np.isfinite(logs)
        owner = np.flatnonzero(chosen)[np.nonzero(counts)[0]]
        return TinyPanels(grid.panels["anchor"][owner], grid.offsets[chosen][counts], logs[counts], self.noise[owner])


def fitted_panels(piece: Piece, window: tuple[float, float], n: int) -> tuple[SeriesPanels, TinyPanels]:
    job = piece.job()
    try:
        witnesses = Witnesses(*job.witnesses(2 * n - 1))
    except AccuracyError as error:
        raise MethodError(str(error)) from None
    if witnesses.unseen:
        raise MethodError("the formula oscillates too fast for its panels")
    finest = _BELOW_THE_SPACING * piece.survey.scale / n**2
    panels = _graded(job.first_panels(window, min(n, _FIRST_ROWS)), finest)
    panels["importance"] = 1
    settled: list[_Fit] = []
    # The grid is content if w is smooth after a trend is taken out, and a series is not.
    for halvings in range(_MOST_HALVINGS + 1):
        found = _fitted(_resolved(job, panels, finest, len(witnesses.x)), finest, witnesses.ceiling)
        panels, size = found.grid.panels, 1 + abs(found.level.astype(float)) + abs(found.series).sum(axis=1)
        is_rough = (found.tails > _NOISE_MARGIN * (EPS * size + found.noise + panels["noise"])) & panels["can_be_cut"]
        if not is_rough.any() or halvings == _MOST_HALVINGS or len(panels) > _SPARE_PANELS + _PANELS_PER_ROW * n:
            break
        settled.append(found[~is_rough])
        panels = cut_panels(panels[is_rough], np.array([0, 0.5, 1]))
    found = _Fit.joined([*settled, found])
    return found.series_panels(), found.tiny_panels()


def _fitted(grid: Grid, finest: float, ceiling: float) -> _Fit:
    panels, values = grid.panels, grid.potential.astype(float)
    width, is_empty = abs(panels["far"] - panels["near"]), ~(values.min(axis=1) < ceiling)
    is_atoms = (
        (width <= finest)
        | (panels["exponent"] != 0)
        | (width < _TOO_SHORT * (abs(panels["anchor"]) + abs(panels["far"])))
    )
    level = np.where(is_empty, 0, grid.potential[np.arange(len(panels)), values.argmin(axis=1)])
    series, tails, is_linear = _better_series(
        np.where(is_empty[:, None], 0, (grid.potential - level[:, None]).astype(float))
    )
    noise = np.where(is_atoms, panels["roughness"], 0) + grid.noise.mean(axis=1)
    terms = terms_above(series, np.maximum(2 * tails, EPS / 4))
    return _Fit(grid, is_empty, is_atoms, is_linear, level, series, terms, noise, np.where(is_atoms, 0, tails))


def _graded(panels: Array, finest: float) -> Array:
    """The kernel cuts panels anywhere, which it cannot do next to a power. So those are graded down to atoms."""
    singular = (panels["exponent"] != 0) & (abs(panels["far"]) > finest)
    if not singular.any():
        return panels
    count = int(np.log(abs(panels["far"][singular]).max() / finest) / np.log(_GRADING_RATIO)) + 1
    fractions = np.append(0, _GRADING_RATIO ** np.arange(-count, 1))
    return np.append(panels[~singular], cut_panels(panels[singular], fractions))


def _resolved(job: Job, panels: Array, finest: float, witnesses: int) -> Grid:
    """Tiny panels are judged by their neighbours' masses, so they stay in hand to the end."""
    most, settled = _GROWTH * len(panels) + _SPARE_PANELS + witnesses // 4, list[Grid]()
    for _ in range(_MOST_ROUNDS):
        grid = Grid(*job.grid(panels, _TERMS))
        panels = grid.panels.copy()
        panels["importance"] = _importance(grid, finest)
        if not (is_rough := are_rough(panels, EPS)).any():
            return Grid.joined([*settled, grid])
        stays = is_rough | (abs(panels["far"] - panels["near"]) <= finest)
        settled.append(grid[~stays])
        panels = panels[stays]
        if len(panels) + sum(len(each.panels) for each in settled) > most:
            break
    raise MethodError("the weight is too rough or noisy for its panels")


def _importance(grid: Grid, finest: float) -> Array:
    """A bound on a panel's share of any p_k^2 w. Polynomials are level over `finest`, so there it goes by mass."""
    panels = grid.panels
    importance, is_tiny = np.ones(len(panels)), abs(panels["far"] - panels["near"]) <= finest
    if is_tiny.any():
        log_mass = np.logaddexp.reduce(np.log(grid.lengths[is_tiny]) - grid.potential[is_tiny].astype(float), axis=1)
        _, group = np.unique(
            panels["anchor"][is_tiny] + 1j * np.trunc(panels["near"][is_tiny] / finest), return_inverse=True
        )
        total = np.full(group.max() + 1, -np.inf)
        np.logaddexp.at(total, group, log_mass)
        importance[is_tiny] = np.nan_to_num(np.exp(log_mass - total[group]))
    return importance


def _better_series(rise: Array) -> tuple[Array, Array, Array]:
    """Of Q; or of w where that is the smoother, as it is at a zero. Also their tails, and which are of w."""
    series = np.nan_to_num(rise, posinf=0) @ _to_series()
    tails = np.where(np.isfinite(rise).all(axis=1), tail(series), np.inf)
    doubtful = np.flatnonzero(tails > _ROUNDING * (1 + abs(series[:, 0])))
    weights = np.exp(-rise[doubtful])
    linear = weights @ _to_series()
    linear_tails = tail(linear) * np.fmin(1 / np.median(weights, axis=1), 1 / EPS)
    is_better = np.isinf(tails[doubtful]) | (
        (linear_tails < tails[doubtful] / 4) & (np.median(weights, axis=1) * _WIDEST_LINEAR_RANGE > 1)
    )
    is_linear, chosen = np.zeros(len(rise), bool), doubtful[is_better]
    series[chosen], tails[chosen], is_linear[chosen] = linear[is_better], np.fmin(linear_tails[is_better], 1), True
    return series, tails, is_linear


@cache
def _to_series() -> Array:
    """From values at a panel's nodes to Chebyshev coefficients, refined once in extended precision."""
    x = 2 * legendre_nodes(_TERMS).astype(EXTENDED) - 1
    values = np.cos(np.arange(_TERMS)[:, None] * np.arccos(x))
    inverse = np.linalg.inv(values.astype(float))
    return (inverse + inverse @ (np.eye(_TERMS) - values @ inverse)).astype(float)
