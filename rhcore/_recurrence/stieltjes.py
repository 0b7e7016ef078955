"""The Stieltjes procedure on a discretisation that refines itself until two different grids agree."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._errors import AccuracyError, WeightError
from rhcore._numeric import EPS, Array
from rhcore._recurrence.panels import Grid, Panels, discretise, first_panels, is_rough, resolve_weight
from rhcore._recurrence.procedure import finish, rounding_level, rows_of, start
from rhcore._recurrence.rows import Rows, distance_between
from rhcore._recurrence.trapezoid import trapezoid_rows
from rhcore._weight.density import Density

_CHECK_POINTS, _POINTS = 48, 56
_MOST_ROUNDS = 40
_NEGLIGIBLE_SHARE = 1e-30
_LOUDEST_NOISE = 1e-7
_HALVES = np.array([0, 0.5, 1])


@dataclass(frozen=True)
class Discretised:
    """The rows, and any panels that they came from. If `half`, they cover x > 0 of an even weight."""

    rows: Rows
    grid: Grid | None
    half: bool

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
    survey, half = density.survey, density.is_even
    survey.require_moments(n)
    require_memory(400 * n, "ask for fewer rows, or use a weight that is analytic")
    window = survey.window(2 * n - 1)
    if smooth := trapezoid_rows(density, window, n, options):
        return Discretised(replace(smooth[0], error=smooth[1] + 2 * EPS), None, half)
    panels = first_panels(density, window, n, half)
    most_panels, last_error, centre = 16 * len(panels) + 10_000, np.inf, density.centre
    for _ in range(_MOST_ROUNDS):
        check = resolve_weight(density, panels, _CHECK_POINTS, options.target)
        grid = discretise(density, check.panels, _POINTS)
        runs = [start(each.measured_from(centre), each.lengths, each.potential, n, half) for each in (check, grid)]
        finish([run for run, _ in runs], grid.lengths.size, options.workers)
        coarse, fine = (rows_of(*run, centre, half) for run in runs)
        error = distance_between(fine, coarse, survey.scale)
        last, kernel = (profile.reshape(check.lengths.shape) for profile in runs[0][0].profiles())
        if n <= 2:  # the last a_k weighs a heavy tail by one more power of x
            kernel = kernel * (1 + abs(check.measured_from(centre).astype(float)) / survey.scale)
        importance = np.fmin(kernel.sum(axis=1), 1)
        rough, panels = is_rough(check, importance, options.target), replace(check.panels, importance=importance)
        if error <= max(options.target, rounding_level(n)) and not rough.any():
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
        f"the Stieltjes procedure does not converge for n = {n} (two grids differ by {error:.0e}): the weight is "
        "too rough or noisy, or its rows leave the range of a double; give it as a formula, or name its breakpoints"
    )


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
