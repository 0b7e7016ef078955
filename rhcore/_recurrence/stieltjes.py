"""The Stieltjes procedure on a discretisation that refines itself until two different grids agree."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._errors import AccuracyError, WeightError, report_progress
from rhcore._kernels.stieltjes import Stieltjes
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._recurrence.panels import Grid, Panels, discretise, first_panels, is_rough, resolve_weight
from rhcore._recurrence.rows import Rows, distance_between
from rhcore._threads import run_tasks
from rhcore._weight.density import Density

_CHECK_POINTS, _POINTS = 48, 56
_MOST_ROUNDS = 40
_STEPS_PER_SLICE = 10**8  # a few hundredths of a second, between which Ctrl-C is heard
_WORTH_A_THREAD = 10**6
_NEGLIGIBLE_SHARE = 1e-30
_LOUDEST_NOISE = 1e-7
_HALVES = np.array([0, 0.5, 1])


@dataclass(frozen=True)
class Discretised:
    """The rows, and the grid that they came from. If `half`, it covers x > 0 of an even weight."""

    rows: Rows
    grid: Grid
    half: bool

    def edge_rows(self, end: float, workers: int | None) -> Array:
        """The b_k of the even measure in y = sqrt(|x - end|). They fix small distances to full relative accuracy."""
        grid, x = self.grid, self.grid.measured_from(0.0 if self.half else end)
        if self.half:
            x = np.concatenate([grid.measured_from(end), x + abs(end)])
            grid = replace(grid, lengths=np.vstack([grid.lengths] * 2), potential=np.vstack([grid.potential] * 2))
        run = _start(grid, np.sqrt(abs(x)), 2 * len(self.rows.a), symmetric=True)
        _finish([run], grid.lengths.size, workers)
        return run.b


def stieltjes_rows(density: Density, n: int, options: Options) -> Discretised:
    survey, half = density.survey, density.is_even
    survey.require_moments(n)
    require_memory(400 * n, "ask for fewer rows, or use a weight that is analytic")
    window = survey.window(2 * n - 1)
    panels = first_panels(density, window, n, half)
    most_panels, last_error, centre = 16 * len(panels) + 40_000, np.inf, 0.0 if half else survey.centre
    for _ in range(_MOST_ROUNDS):
        check = resolve_weight(density, panels, _CHECK_POINTS, options.target, most_panels)
        grid = discretise(density, check.panels, _POINTS)
        runs = [_start(each, each.measured_from(centre), n, half) for each in (check, grid)]
        _finish(runs, grid.lengths.size, options.workers)
        coarse, fine = (_rows(run, each, centre, half) for run, each in zip(runs, (check, grid), strict=True))
        error = distance_between(fine, coarse, survey.scale)
        last, kernel = (profile.reshape(check.lengths.shape) for profile in runs[0].profiles())
        if n <= 2:  # the last a_k weighs a heavy tail by one more power of x
            kernel = kernel * (1 + abs(check.measured_from(centre).astype(float)) / survey.scale)
        importance = np.fmin(kernel.sum(axis=1), 1)
        rough, panels = is_rough(check, importance, options.target), replace(check.panels, importance=importance)
        if error <= max(options.target, EPS * (8 + np.sqrt(n))) and not rough.any():
            break
        unresolved = _unresolved(check, last, options.target) & panels.can_be_cut()
        if not (unresolved | rough).any():
            if error < _LOUDEST_NOISE and error > last_error / 4:
                break  # the weight's own rounding, which more points only average slowly
            last_error, unresolved = error, (importance > _NEGLIGIBLE_SHARE) & panels.can_be_cut()
        panels = panels[~unresolved] + panels[unresolved].cut(_HALVES)
        if len(panels) > most_panels:
            raise _no_convergence(n, error)
    else:
        raise _no_convergence(n, error)
    error += 2 * EPS + _unseen(density, window, check, kernel, n)
    return Discretised(replace(fine, error=error), grid, half)


def _no_convergence(n: int, error: float) -> AccuracyError:
    return AccuracyError(
        f"the Stieltjes procedure does not converge for n = {n} (two grids differ by {error:.0e}): the rows leave the "
        "range of a double, or the weight has singular points that need naming as breakpoints"
    )


def _start(grid: Grid, y: Array, n: int, symmetric: bool) -> Stieltjes:
    log_root = (grid.potential.min() - grid.potential.ravel()) / 2
    rounded = log_root.astype(float)
    factor = np.sqrt(grid.lengths.ravel()) * (1 + np.fmax((log_root - rounded).astype(float), -1))
    return Stieltjes(y.astype(float).ravel(), factor, rounded, n, symmetric)


def _finish(runs: list[Stieltjes], points: int, workers: int | None) -> None:
    n, rows = len(runs[0].b), _STEPS_PER_SLICE // points + 1
    while runs[0].done < n:
        run_tasks(lambda run: run.advance(rows), runs, workers if n * points > _WORTH_A_THREAD else 1)
        report_progress("Stieltjes procedure", runs[0].done / n)


def _rows(run: Stieltjes, grid: Grid, centre: float, half: bool) -> Rows:
    log_mass = np.log(EXTENDED(run.b[0]) * (2 if half else 1)) - grid.potential.min()
    return Rows(centre, run.a, np.append(1.0, run.b[1:]), log_mass, 0.0)


def _unresolved(grid: Grid, last: Array, target: float) -> Array:
    """The panels where the first or last p_k sqrt(w) has a tail. A Gauss rule's error is about its square."""
    first = np.sqrt(grid.lengths) * np.exp((grid.potential.min() - grid.potential).astype(float) / 2)
    both, tails = np.stack([first / np.linalg.norm(first), last], axis=1), np.empty((len(last), 2, 2))
    for chosen, rule in grid.panels.rules(_CHECK_POINTS):
        tails[chosen] = both[chosen] @ rule.tail
    return ~((tails**2).max(axis=(1, 2)) <= np.maximum(target, grid.panels.noise**2))


def _unseen(density: Density, window: tuple[float, float], grid: Grid, kernel: Array, n: int) -> float:
    """The error from where the weight cannot be evaluated, which two grids would share."""
    survey, panels = density.survey, grid.panels
    for side in (0, 1):
        if survey.blind[side] and window[side] == survey.limits[side]:
            x = grid.measured_from(survey.centre).astype(float).ravel()
            at = np.argmax(x) if side or density.is_even else np.argmin(x)
            reach = min(abs(x[at]), abs(density.support[side] - window[side]))
            if not kernel.flat[at] / grid.lengths.flat[at] * reach < n * EPS / 64:
                raise WeightError(
                    f"the weight underflows or is not a number beyond x = {window[side]:.6g}, where it still matters "
                    f"for n = {n}; pass its potential as Q, or a formula"
                )
    singular = (grid.roughness > 1e-9) & (~panels.can_be_cut() | _below_resolution(density, panels))
    return float(grid.roughness[singular] @ np.fmin(kernel[singular].sum(axis=1), 1))


def _below_resolution(density: Density, panels: Panels) -> Array:
    """Within a few doubles of an anchor, a function of x can only be guessed at."""
    return (abs(panels.far) < 64 * EPS * abs(panels.anchor)) & (not density.potential.is_formula)
