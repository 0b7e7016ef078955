"""The Stieltjes procedure on a discretisation that refines itself until two different grids agree."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._arguments import Options, require_memory
from rhcore._errors import AccuracyError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._stieltjes.attempt import Attempt, attempt_on
from rhcore._stieltjes.grid import LARGEST_PANEL_NOISE, Discretiser, Grid
from rhcore._stieltjes.noise import cause_of, error_of_rows, error_of_weights
from rhcore._stieltjes.panels import first_panels
from rhcore._stieltjes.procedure import finish, rounding_level, start
from rhcore._stieltjes.tails import with_far_tails
from rhcore._stieltjes.trapezoid import trapezoid_rows

_MOST_ROUNDS = 40
_NEGLIGIBLE_SHARE = 1e-30
_GROWTH, _SPARE_PANELS = 16, 4000  # what the first panels may grow to
_ROUGHLY_RIGHT = 0.1  # a difference between the grids below which the polynomials show what matters
_HOPELESS = 100  # times the limit
_BESIDE_NOISE = 1e-2
_FEW_ROUNDINGS = 64
_MOST_SEARCHES, _WORTH_A_SEARCH = 3, 1e-13  # for a function's singular points
_HALVES = np.array([0, 0.5, 1])


@dataclass(frozen=True, eq=False, repr=False)
class StieltjesRows:
    """The rows, and any panels that they came from. If `half`, they cover x > 0 of an even weight."""

    rows: JacobiMatrix
    other_rows: JacobiMatrix  # from another grid, and so with another draw of the same kind of error
    grid: Grid | None
    half: bool
    weight_error: float = 0.0  # what the noise in the weight's values adds to the error of a Gauss weight
    cause: str = ""  # of the known noise, if that is most of the error
    piece: Piece | None = None  # with any singular points that the panels have found

    @classmethod
    def without_grid(cls, rows: JacobiMatrix) -> "StieltjesRows":
        """The rows of another solver, for code that makes use of a grid if there is one."""
        return cls(rows, rows, None, False)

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


def stieltjes_rows(piece: Piece, n: int, options: Options) -> StieltjesRows:
    """Rows 0 to n - 1. The procedure is that of Trogdon and Olver, section 1.1, on a grid of O(n) points."""
    piece.require_moments(n)
    require_memory(400 * n, "ask for fewer rows, or use a weight that is analytic")
    window = piece.survey.window(2 * n - 1)
    if smooth := trapezoid_rows(piece, window, n, options):
        return StieltjesRows(*smooth, None, piece.is_even)
    if potential := piece.potential.with_breakpoints_in(window):
        piece = piece.with_potential(potential)
    attempt = _refined(piece, window, n, options)
    for _ in range(_MOST_SEARCHES):  # a function does not say where it is singular, but the panels close in on it
        spots = attempt.spots() if attempt.error > _WORTH_A_SEARCH else []
        if not (potential := attempt.piece.potential.with_singular_point_near(spots)):
            break
        if not (retry := _refined(piece.with_potential(potential), window, n, options)).error < attempt.error:
            break
        attempt = retry
    return _checked(attempt, window, options)


def _refined(piece: Piece, window: tuple[float, float], n: int, options: Options) -> Attempt:
    """Refines until two grids agree, or until that has stopped helping."""
    witnesses = piece.witnesses(2 * n - 1)
    discretiser = Discretiser(piece, witnesses, options.target)
    panels = first_panels(piece, window, n, piece.is_even)
    most_panels = _GROWTH * len(panels) + _SPARE_PANELS + len(witnesses.x) // 4
    last_difference = np.inf
    for _ in range(_MOST_ROUNDS):
        attempt = attempt_on(discretiser, panels, n, options)
        check, difference = attempt.check, attempt.difference
        if difference < _ROUGHLY_RIGHT and not piece.potential.is_formula:  # refuse now what refining cannot mend
            with_far_tails(piece, window, check, attempt.shares, attempt.rows, _HOPELESS * options.limit)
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
            is_rounding = difference < (_FEW_ROUNDINGS * rounding_level(n) if unresolved.any() else LARGEST_PANEL_NOISE)
            if is_rounding and difference > last_difference / 4:
                break  # the weight's own, which more points only average slowly
            last_difference = difference
            if not unresolved.any():
                unresolved = (attempt.importance > _NEGLIGIBLE_SHARE) & check.can_be_cut
        panels = panels[~unresolved] + panels[unresolved].cut(_HALVES)
        if len(panels) > most_panels:
            break
    return attempt


def _checked(attempt: Attempt, window: tuple[float, float], options: Options) -> StieltjesRows:
    """The rows with every error that is known, or the reason why that is too much."""
    piece, check, anchors = attempt.piece, attempt.check, attempt.check.panels.anchor[:, None]
    error_of_rows(piece, check.offsets, anchors, attempt.noise, attempt.shares, options)
    rows = with_far_tails(
        piece, window, check, attempt.shares, replace(attempt.rows, error=attempt.error), options.limit
    )
    if not rows.error <= options.limit:
        raise attempt.refusal(rows.error, options)
    rows = _with_lost_mass(rows, options) if piece.has_unit_mass else rows
    noise = check.scatter[:, None] + (0 if attempt.noise is None else attempt.noise)
    weight_error = error_of_weights(noise, attempt.shares.kernel)
    is_explained = attempt.noise is not None and 4 * attempt.noise_error > rows.error
    cause = cause_of(piece, check.offsets, anchors, attempt.shares.largest * attempt.noise) if is_explained else ""
    has_tail = rows.a is not attempt.rows.a  # which neither grid holds
    other_rows, grid = (rows, None) if has_tail else (attempt.check_rows, attempt.grid)
    return StieltjesRows(rows, other_rows, grid, piece.is_even, weight_error, cause, piece)


def _with_lost_mass(rows: JacobiMatrix, options: Options) -> JacobiMatrix:
    """A distribution's mass is known, so whatever is missing from it is an error that no grid would show."""
    if (lost := abs(float(rows.log_mass))) > options.limit:
        raise AccuracyError(
            f"the distribution's density integrates to {np.exp(float(rows.log_mass)):.15g}, not 1: either its pdf is "
            "that inexact, and needs a larger tol, or it has narrow peaks, which can be named as breakpoints"
        )
    return replace(rows, error=max(rows.error, lost))
