"""Rows measured from the weight's centre, for the rules that are built from all of them."""

import numpy as np

from rhcore._arguments import Options
from rhcore._numeric import EPS
from rhcore._recurrence.plan import assemble, direct_rows, require_solver
from rhcore._recurrence.rows import Rows
from rhcore._weight.density import Density
from rhcore._weight.weight import Measure

ROWS_WORTH_PLANNING = 12_000  # from here the Riemann-Hilbert solvers save a good part of an O(n^2) rule's time
_NEAR_ZERO = 4  # in widths of the weight


def centred_rows(measure: Measure, n: int, options: Options) -> Rows:
    """Rows 0 to n - 1. `assemble` adds the centre to a_k, which rounds it, so far from 0 it serves only if asked to."""
    require_solver(measure, options)
    if not isinstance(measure, Density):
        return direct_rows(measure, n, options)
    is_worth_planning = n > ROWS_WORTH_PLANNING and abs(measure.centre) < _NEAR_ZERO * measure.survey.scale
    if options.method == "stieltjes" or (options.method == "auto" and not is_worth_planning):
        return direct_rows(measure, n, options)
    whole = assemble(measure, 0, n, options)
    rounding = EPS * abs(measure.centre) / float(np.sqrt(whole.b[1:].min())) if n > 1 else 0.0
    return Rows(measure.centre, whole.a - measure.centre, whole.b, whole.log_mass, whole.error + rounding)
