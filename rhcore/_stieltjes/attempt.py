"""One run of the Stieltjes procedure on two grids over the same panels, and what it shows of its own error."""

from dataclasses import dataclass

import numpy as np

from rhcore._arguments import Options
from rhcore._cached import cached_property
from rhcore._errors import AccuracyError
from rhcore._jacobi.matrix import JacobiMatrix, distance_between
from rhcore._numeric import EPS, Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Spot
from rhcore._stieltjes.grid import LARGEST_PANEL_NOISE, Discretiser, Grid
from rhcore._stieltjes.noise import Shares, known_noise, last_width
from rhcore._stieltjes.panels import Panels
from rhcore._stieltjes.procedure import finish, rounding_level, rows_of, start

_CHECK_POINTS, _POINTS = 48, 56
_ROUNDING_OF_A_GRID = 4 * EPS  # a panel that is rough by less is left to the difference between the grids
_SHORT_SPOT = 1e-6  # in widths of the weight
_MOST_SPOTS, _SPOTS_APART = 16, 1000  # the latter in short spots


@dataclass(frozen=True, eq=False, repr=False)
class Attempt:
    """Rows from `grid`, and those from `check`, with their `difference`. The shares and noise are on the latter."""

    piece: Piece
    rows: JacobiMatrix
    check_rows: JacobiMatrix
    grid: Grid
    check: Grid
    shares: Shares
    noise: Array | None
    difference: float
    unseen: float

    @cached_property
    def importance(self) -> Array:
        """Of each panel: the share of any p_k^2 w that it may hold."""
        return np.fmin(self.shares.kernel.sum(axis=1), 1)

    @cached_property
    def noise_error(self) -> float:
        return 0.0 if self.noise is None else float((self.shares.largest * self.noise).sum())

    @cached_property
    def leftover(self) -> Array:
        """The error from each panel that is still rough, and not merely noisy."""
        check = self.check
        is_left = check.roughness > np.maximum(
            check.panels.noise, _ROUNDING_OF_A_GRID / np.maximum(self.importance, EPS)
        )
        return np.where(is_left, check.roughness * self.shares.largest.sum(axis=1), 0)

    @property
    def error(self) -> float:
        return self.difference + self.noise_error + float(self.leftover.sum()) + self.unseen + _rounding(self.rows)

    def spots(self) -> list[Spot]:
        """Where the panels have closed in on a point without the weight becoming smooth, the roughest first."""
        panels, reach = self.check.panels, _SHORT_SPOT * self.piece.survey.scale
        x, width = panels.anchor + (panels.near + panels.far) / 2, abs(panels.far - panels.near)
        is_near_harm = (width < reach) & (self.shares.kernel.sum(axis=1) * reach > EPS * width)
        scatter = np.where(is_near_harm | (self.check.scatter == 1), self.check.scatter, 0) * (width < reach)
        spots: list[Spot] = []
        while len(spots) < _MOST_SPOTS and scatter.max() > LARGEST_PANEL_NOISE:
            worst = np.argmax(scatter)
            spots.append(Spot(float(x[worst]), 4 * float(width[worst]), reach))
            scatter[abs(x - x[worst]) < _SPOTS_APART * reach] = 0
        return spots + [spot._replace(place=-spot.place) for spot in spots if self.piece.is_even]

    def unresolved(self, target: float) -> Array:
        """The panels where the first or last p_k sqrt(w) has a tail. A Gauss rule's error is about its square."""
        grid, shares = self.check, self.shares
        first = np.sqrt(grid.lengths) * np.exp((grid.potential.min() - grid.potential).astype(float) / 2)
        last = shares.last * np.sqrt(shares.leverage.mean(axis=1, keepdims=True))
        both, tails = np.stack([first / np.linalg.norm(first), last], axis=1), np.empty((len(last), 2, 2))
        for chosen, rule in grid.panels.rules(_CHECK_POINTS):
            tails[chosen] = both[chosen] @ rule.tail
        return ~((tails**2).max(axis=(1, 2)) <= np.maximum(target, grid.panels.noise**2))

    def refusal(self, error: float, options: Options) -> AccuracyError:
        start = f"the estimated error is {min(error, 1):.1e}, above tol={options.limit:g}"
        if not (np.isfinite(self.rows.a).all() and (self.rows.b > 0).all() and (self.rows.b < np.inf).all()):
            return AccuracyError(f"the rows up to n = {len(self.rows.a)} leave the range of a double; ask for fewer")
        if error < 4 * rounding_level(len(self.rows.a)):
            return AccuracyError(f"{start}, and that is the rounding of doubles at this n; pass a larger tol")
        worst = np.argmax(self.check.scatter * self.importance)
        place = float(self.check.panels.anchor[worst] + self.check.panels.far[worst])
        way_out = (
            "restrict its support" if self.piece.potential.is_formula else "name its singular points as breakpoints"
        )
        if self.piece.potential.is_opaque:
            way_out += ", give it as a formula"
        return AccuracyError(
            f"{start}: the weight is too rough or noisy, most of all near x = {place:.6g}; {way_out}, or pass a "
            "larger tol"
        )


def attempt_on(discretiser: Discretiser, panels: Panels, n: int, options: Options) -> Attempt:
    piece, check = discretiser.piece, discretiser.resolved(panels, _CHECK_POINTS)
    grid, centre, half = discretiser.grid(check.panels, _POINTS, judged=False), piece.centre, piece.is_even
    runs = [start(each.measured_from(centre), each.lengths, each.potential, n, half) for each in (check, grid)]
    finish([run for run, _ in runs], grid.lengths.size, options.workers)
    coarse, fine = (rows_of(*run, centre, half) for run in runs)
    width = last_width(fine, piece.survey.scale)
    shares = Shares.of(runs[0][0], check.measured_from(centre), check.lengths, check.potential, width)
    noise = known_noise(piece, check.offsets, check.panels.anchor[:, None], check.potential)
    unseen = discretiser.witnesses.unseen
    return Attempt(
        piece, fine, coarse, grid, check, shares, noise, distance_between(fine, coarse, piece.survey.scale), unseen
    )


def _rounding(rows: JacobiMatrix) -> float:
    """Each a_k carries the rounding of its neighbours, which two grids share. They may be much the larger."""
    sizes = abs(rows.a[1:] + rows.centre) + np.sqrt(rows.b[1:])
    return EPS * float(np.nan_to_num(2 * abs(rows.a[:-1]) / sizes).max(initial=2))
