"""The Stieltjes procedure on a discretisation that refines itself until two different grids agree."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._cached import cached_property
from rhcore._errors import AccuracyError
from rhcore._numeric import EPS, Array
from rhcore._recurrence.grid import LOUDEST_NOISE, Discretiser, Grid
from rhcore._recurrence.noise import Shares, cause_of, error_of_rows, error_of_weights, known_noise, last_width
from rhcore._recurrence.panels import Panels, first_panels
from rhcore._recurrence.procedure import finish, rounding_level, rows_of, start
from rhcore._recurrence.rows import Rows, distance_between
from rhcore._recurrence.tails import with_far_tails
from rhcore._recurrence.trapezoid import trapezoid_rows
from rhcore._weight.density import Density
from rhcore._weight.potential import Spot

_CHECK_POINTS, _POINTS = 48, 56
_MOST_ROUNDS = 40
_NEGLIGIBLE_SHARE = 1e-30
_GROWTH, _SPARE_PANELS = 16, 4000  # what the first panels may grow to
_ROUGHLY_RIGHT, _HOPELESS = 0.1, 100
_BESIDE_NOISE = 1e-2
_FEW_ROUNDINGS = 64
_ROUNDING_OF_A_GRID = 4 * EPS  # a panel that is rough by less is left to the difference between the grids
_MOST_SEARCHES = 3
_WORTH_A_SECOND_TRY = 1e-13
_SHORT_SPOT = 1e-6  # in widths of the weight
_MOST_SPOTS, _SPOTS_APART = 16, 1000
_HALVES = np.array([0, 0.5, 1])


@dataclass(frozen=True)
class Discretised:
    """The rows, and any panels that they came from. If `half`, they cover x > 0 of an even weight."""

    rows: Rows
    other_rows: Rows  # from another grid, and so with another draw of the same kind of error
    grid: Grid | None
    half: bool
    weight_error: float = 0.0  # what the noise in the weight's values adds to the error of a Gauss weight
    cause: str = ""  # of the known noise, if that is most of the error

    def edge_rows(self, end: float, workers: int | None) -> Array | None:
        """The b_k of the even measure in y = sqrt(|x - end|). They fix small distances to full relative accuracy."""
        if (grid := self.grid) is None or end not in grid.panels.anchor:
            return None
        x = grid.measured_from(0.0 if self.half else end)
        if self.half:
            x = np.concatenate([grid.measured_from(end), x + abs(end)])
            grid = replace(grid, lengths=np.vstack([grid.lengths] * 2), potential=np.vstack([grid.potential] * 2))
        run, _ = start(np.sqrt(abs(x)), grid.lengths, grid.potential, 2 * len(self.rows.a), symmetric=True)
        finish([run], grid.lengths.size, workers)
        return run.b


def stieltjes_rows(density: Density, n: int, options: Options) -> Discretised:
    survey = density.survey
    survey.require_moments(n)
    require_memory(400 * n, "ask for fewer rows, or use a weight that is analytic")
    window = survey.window(2 * n - 1)
    if smooth := trapezoid_rows(density, window, n, options):
        return Discretised(*smooth, None, density.is_even)
    if potential := density.potential.with_breakpoints_in(window):
        density = density.with_potential(potential)
    attempt = _refined(density, window, n, options)
    for _ in range(_MOST_SEARCHES):  # a function does not say where it is singular, but the panels close in on it
        spots = attempt.spots() if attempt.error > _WORTH_A_SECOND_TRY else []
        if not (potential := attempt.density.potential.with_singular_point_near(spots)):
            break
        if not (retry := _refined(density.with_potential(potential), window, n, options)).error < attempt.error:
            break
        attempt = retry
    return attempt.result(window, options)


@dataclass(frozen=True)
class _Attempt:
    """Rows from `grid`, and those from `check`, with their `difference`. The shares and noise are on the latter."""

    density: Density
    rows: Rows
    check_rows: Rows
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
        panels, reach = self.check.panels, _SHORT_SPOT * self.density.survey.scale
        x, width = panels.anchor + (panels.near + panels.far) / 2, abs(panels.far - panels.near)
        is_near_harm = (width < reach) & (self.shares.kernel.sum(axis=1) * reach > EPS * width)
        scatter = np.where(is_near_harm | (self.check.scatter == 1), self.check.scatter, 0) * (width < reach)
        spots: list[Spot] = []
        while len(spots) < _MOST_SPOTS and scatter.max() > LOUDEST_NOISE:
            worst = np.argmax(scatter)
            spots.append(Spot(float(x[worst]), 4 * float(width[worst]), reach))
            scatter[abs(x - x[worst]) < _SPOTS_APART * reach] = 0
        return spots + [spot._replace(place=-spot.place) for spot in spots if self.density.is_even]

    def result(self, window: tuple[float, float], options: Options) -> Discretised:
        density, check, anchors = self.density, self.check, self.check.panels.anchor[:, None]
        error_of_rows(density, check.offsets, anchors, self.noise, self.shares, options)
        rows = with_far_tails(density, window, check, self.shares, replace(self.rows, error=self.error), options.limit)
        if not rows.error <= options.limit:
            raise self._refusal(rows.error, options)
        rows = _with_lost_mass(rows, options) if density.has_unit_mass else rows
        noise = check.scatter[:, None] + (0 if self.noise is None else self.noise)
        weight_error = error_of_weights(noise, self.shares.kernel)
        is_explained = self.noise is not None and 4 * self.noise_error > rows.error
        cause = cause_of(density, check.offsets, anchors, self.shares.largest * self.noise) if is_explained else ""
        has_tail = rows.a is not self.rows.a  # which neither grid holds
        other_rows, grid = (rows, None) if has_tail else (self.check_rows, self.grid)
        return Discretised(rows, other_rows, grid, density.is_even, weight_error, cause)

    def _refusal(self, error: float, options: Options) -> AccuracyError:
        start = f"the estimated error is {min(error, 1):.1e}, above tol={options.limit:g}"
        if not (np.isfinite(self.rows.a).all() and (self.rows.b > 0).all() and (self.rows.b < np.inf).all()):
            return AccuracyError(f"the rows up to n = {len(self.rows.a)} leave the range of a double; ask for fewer")
        if error < 4 * rounding_level(len(self.rows.a)):
            return AccuracyError(f"{start}, and that is the rounding of doubles at this n; pass a larger tol")
        worst = np.argmax(self.check.scatter * self.importance)
        place = float(self.check.panels.anchor[worst] + self.check.panels.far[worst])
        way_out = (
            "restrict its support" if self.density.potential.is_formula else "name its singular points as breakpoints"
        )
        if self.density.potential.is_opaque:
            way_out += ", give it as a formula"
        return AccuracyError(
            f"{start}: the weight is too rough or noisy, most of all near x = {place:.6g}; {way_out}, or pass a "
            "larger tol"
        )


def _rounding(rows: Rows) -> float:
    """Each a_k carries the rounding of its neighbours, which two grids share. They may be much the larger."""
    sizes = abs(rows.a[1:] + rows.centre) + np.sqrt(rows.b[1:])
    return EPS * float(np.nan_to_num(2 * abs(rows.a[:-1]) / sizes).max(initial=2))


def _with_lost_mass(rows: Rows, options: Options) -> Rows:
    """A distribution's mass is known, so whatever is missing from it is an error that no grid would show."""
    if (lost := abs(float(rows.log_mass))) > options.limit:
        raise AccuracyError(
            f"the distribution's density integrates to {np.exp(float(rows.log_mass)):.15g}, not 1: either its pdf is "
            "that inexact, and needs a larger tol, or it has narrow peaks, which can be named as breakpoints"
        )
    return replace(rows, error=max(rows.error, lost))


def _refined(density: Density, window: tuple[float, float], n: int, options: Options) -> _Attempt:
    """Refines until two grids agree, or until that has stopped helping."""
    witnesses = density.witnesses(2 * n - 1)
    discretiser = Discretiser(density, witnesses, options.target)
    panels = first_panels(density, window, n, density.is_even)
    most_panels = _GROWTH * len(panels) + _SPARE_PANELS + len(witnesses.x) // 4
    last_difference = np.inf
    for _ in range(_MOST_ROUNDS):
        attempt = _attempt(discretiser, panels, n, options)
        check, difference = attempt.check, attempt.difference
        if difference < _ROUGHLY_RIGHT and not density.potential.is_formula:  # refuse now what refining cannot mend
            with_far_tails(density, window, check, attempt.shares, attempt.rows, _HOPELESS * options.limit)
        if attempt.noise_error > max(_HOPELESS * options.limit, difference):
            break
        # Beside the noise that has been found, much smaller errors are not worth chasing.
        target = max(options.target, _BESIDE_NOISE * float((check.panels.noise * attempt.importance).max()))
        rough, discretiser = check.is_rough(attempt.importance, target), replace(discretiser, target=target)
        panels = replace(check.panels, importance=attempt.importance)
        if difference <= max(target, rounding_level(n), attempt.noise_error) and not rough.any():
            break
        unresolved = _unresolved(check, attempt.shares, target) & check.can_be_cut
        if not rough.any():
            is_rounding = difference < (_FEW_ROUNDINGS * rounding_level(n) if unresolved.any() else LOUDEST_NOISE)
            if is_rounding and difference > last_difference / 4:
                break  # the weight's own, which more points only average slowly
            last_difference = difference
            if not unresolved.any():
                unresolved = (attempt.importance > _NEGLIGIBLE_SHARE) & check.can_be_cut
        panels = panels[~unresolved] + panels[unresolved].cut(_HALVES)
        if len(panels) > most_panels:
            break
    return attempt


def _attempt(discretiser: Discretiser, panels: Panels, n: int, options: Options) -> _Attempt:
    density, check = discretiser.density, discretiser.resolved(panels, _CHECK_POINTS)
    grid, centre, half = discretiser.grid(check.panels, _POINTS, judged=False), density.centre, density.is_even
    runs = [start(each.measured_from(centre), each.lengths, each.potential, n, half) for each in (check, grid)]
    finish([run for run, _ in runs], grid.lengths.size, options.workers)
    coarse, fine = (rows_of(*run, centre, half) for run in runs)
    width = last_width(fine, density.survey.scale)
    shares = Shares.of(runs[0][0], check.measured_from(centre), check.lengths, check.potential, width)
    noise = known_noise(density, check.offsets, check.panels.anchor[:, None], check.potential)
    unseen = discretiser.witnesses.unseen
    return _Attempt(
        density, fine, coarse, grid, check, shares, noise, distance_between(fine, coarse, density.survey.scale), unseen
    )


def _unresolved(grid: Grid, shares: Shares, target: float) -> Array:
    """The panels where the first or last p_k sqrt(w) has a tail. A Gauss rule's error is about its square."""
    first = np.sqrt(grid.lengths) * np.exp((grid.potential.min() - grid.potential).astype(float) / 2)
    last = shares.last * np.sqrt(shares.leverage.mean(axis=1, keepdims=True))
    both, tails = np.stack([first / np.linalg.norm(first), last], axis=1), np.empty((len(last), 2, 2))
    for chosen, rule in grid.panels.rules(_CHECK_POINTS):
        tails[chosen] = both[chosen] @ rule.tail
    return ~((tails**2).max(axis=(1, 2)) <= np.maximum(target, grid.panels.noise**2))
