"""The integral against a density: by one Gauss rule if that will do, and otherwise on panels."""

import contextlib
from weakref import WeakKeyDictionary

import numpy as np

from rhcore._arguments import Options
from rhcore._cached import cached_property
from rhcore._errors import RangeError, RHCoreError
from rhcore._integration.gauss_rules import CheckedRules, by_checked_rule, probes_of
from rhcore._integration.integrand import Estimate, Integrand
from rhcore._integration.panels import Grid, first_grid, job_for, search_grid
from rhcore._integration.reach import reach_of
from rhcore._integration.subdivision import by_subdivision
from rhcore._kernels.piece import Job
from rhcore._measure.measure import Measure
from rhcore._piece.piece import Piece
from rhcore._stieltjes.rows import stieltjes_rows

# They are most of the work for a smooth f and depend only on the window, so each weight keeps those of its last.
_RULES: WeakKeyDictionary[Piece, tuple[tuple[float, float], CheckedRules]] = WeakKeyDictionary()


class _Layout:
    """A piece on a window. Nothing is made until it is needed."""

    def __init__(self, piece: Piece, window: tuple[float, float]) -> None:
        self._given, self._window = piece, window

    @cached_property
    def piece(self) -> Piece:
        """With all the singular points that can be found."""
        piece = self._given
        if potential := piece.potential.with_breakpoints_in(self._window):
            piece = piece.with_potential(potential)
        if not (piece.potential.is_formula or piece.potential.segments):
            with contextlib.suppress(RHCoreError):  # it may have no mean
                piece = stieltjes_rows(piece, 1, Options()).piece
        return piece

    @cached_property
    def job(self) -> Job:
        return job_for(self.piece, self._window)

    @cached_property
    def grid(self) -> Grid:
        if not len((grid := first_grid(self.job, self._window)).records):
            raise RangeError("the weight's mass is below the range of a double; scale the weight")
        return grid


def over_density(f: Integrand, piece: Piece, tol: float) -> Estimate:
    reach, lost = reach_of(f, piece), 0.0
    layout, (window, rules) = _Layout(piece, reach.window), _RULES.get(piece, (None, None))
    if rules is None or window != reach.window:
        rules = CheckedRules(probes_of(layout.grid))
        _RULES[piece] = reach.window, rules
    found = by_checked_rule(f, Measure((piece,)), rules, tol)
    if found is None:
        found = by_subdivision(f, layout.job, layout.grid, tol)
        lost = _lost_mass(layout.grid) if piece.has_unit_mass and not reach.doubt else 0.0
    if not (f.has_varied and found.size.any()):  # as an indicator of a short stretch would look
        found = by_subdivision(f, layout.job, search_grid(layout.job, reach.widest), tol)
    doubt = reach.doubt if np.any(reach.beyond > found.error) else found.doubt
    if (lost * found.size > found.error + reach.beyond).any():
        doubt = f"the distribution's density misses the mass 1 by {lost:.0e}; pass a larger tol"
    return found._replace(error=found.error + reach.beyond + lost * found.size, doubt=doubt)


def _lost_mass(grid: Grid) -> float:
    """Of a distribution, which no panel would show; beyond what those that are still rough may explain."""
    masses = np.exp(grid.log_masses).sum(axis=1)
    return max(float(abs(masses.sum() - 1) - masses @ grid.records["roughness"]), 0.0)
