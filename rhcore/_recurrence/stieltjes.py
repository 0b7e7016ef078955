"""The Stieltjes procedure on a discretisation that refines itself until two different grids agree."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._errors import AccuracyError
from rhcore._numeric import Array
from rhcore._recurrence.attempt import Attempt, attempt_on
from rhcore._recurrence.grid import LOUDEST_NOISE, Discretiser, Grid
from rhcore._recurrence.noise import cause_of, error_of_rows, error_of_weights
from rhcore._recurrence.panels import first_panels
from rhcore._recurrence.procedure import finish, rounding_level, start
from rhcore._recurrence.rows import Rows
from rhcore._recurrence.tails import with_far_tails
from rhcore._recurrence.trapezoid import trapezoid_rows
from rhcore._weight.density import Density

_MOST_ROUNDS = 40
_NEGLIGIBLE_SHARE = 1e-30
_GROWTH, _SPARE_PANELS = 16, 4000  # what the first panels may grow to
_ROUGHLY_RIGHT = 0.1  # a difference between the grids below which the polynomials show what matters
_HOPELESS = 100  # times the limit
_BESIDE_NOISE = 1e-2
_FEW_ROUNDINGS = 64
_MOST_SEARCHES, _WORTH_A_SEARCH = 3, 1e-13  # for a function's singular points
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
        spots = attempt.spots() if attempt.error > _WORTH_A_SEARCH else []
        if not (potential := attempt.density.potential.with_singular_point_near(spots)):
            break
        if not (retry := _refined(density.with_potential(potential), window, n, options)).error < attempt.error:
            break
        attempt = retry
    return _checked(attempt, window, options)


def _refined(density: Density, window: tuple[float, float], n: int, options: Options) -> Attempt:
    """Refines until two grids agree, or until that has stopped helping."""
    witnesses = density.witnesses(2 * n - 1)
    discretiser = Discretiser(density, witnesses, options.target)
    panels = first_panels(density, window, n, density.is_even)
    most_panels = _GROWTH * len(panels) + _SPARE_PANELS + len(witnesses.x) // 4
    last_difference = np.inf
    for _ in range(_MOST_ROUNDS):
        attempt = attempt_on(discretiser, panels, n, options)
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
        unresolved = attempt.unresolved(target) & check.can_be_cut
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


def _checked(attempt: Attempt, window: tuple[float, float], options: Options) -> Discretised:
    """The rows with every error that is known, or the reason why that is too much."""
    density, check, anchors = attempt.density, attempt.check, attempt.check.panels.anchor[:, None]
    error_of_rows(density, check.offsets, anchors, attempt.noise, attempt.shares, options)
    rows = with_far_tails(
        density, window, check, attempt.shares, replace(attempt.rows, error=attempt.error), options.limit
    )
    if not rows.error <= options.limit:
        raise attempt.refusal(rows.error, options)
    rows = _with_lost_mass(rows, options) if density.has_unit_mass else rows
    noise = check.scatter[:, None] + (0 if attempt.noise is None else attempt.noise)
    weight_error = error_of_weights(noise, attempt.shares.kernel)
    is_explained = attempt.noise is not None and 4 * attempt.noise_error > rows.error
    cause = cause_of(density, check.offsets, anchors, attempt.shares.largest * attempt.noise) if is_explained else ""
    has_tail = rows.a is not attempt.rows.a  # which neither grid holds
    other_rows, grid = (rows, None) if has_tail else (attempt.check_rows, attempt.grid)
    return Discretised(rows, other_rows, grid, density.is_even, weight_error, cause)


def _with_lost_mass(rows: Rows, options: Options) -> Rows:
    """A distribution's mass is known, so whatever is missing from it is an error that no grid would show."""
    if (lost := abs(float(rows.log_mass))) > options.limit:
        raise AccuracyError(
            f"the distribution's density integrates to {np.exp(float(rows.log_mass)):.15g}, not 1: either its pdf is "
            "that inexact, and needs a larger tol, or it has narrow peaks, which can be named as breakpoints"
        )
    return replace(rows, error=max(rows.error, lost))
