"""golub_welsch: the Gauss rule of given rows."""

import numpy as np
from numpy.typing import ArrayLike

from rhcore._arguments import Options, finite_array, whole_number
from rhcore._digits import to_digits
from rhcore._errors import InputError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._jacobi.sensitivity import change_of_outer_weights
from rhcore._jacobi.spectrum import whole_spectrum
from rhcore._nodes.nodes import Scaling, rule_from_logs
from rhcore._nodes.rule import Rule
from rhcore._numeric import EPS, EXTENDED, EXTENDED_EPS, TINY, Real, quiet
from rhcore._plan.given_rows import planned_spectrum
from rhcore._recurrence import Recurrence

_REASON = "golub_welsch works from the rows; gauss(weight, n) needs none"


@quiet
def golub_welsch(
    a: ArrayLike | Recurrence, b: ArrayLike | None = None, *, workers: int | None = None, digits: int | None = None
) -> Rule:
    """The Gauss rule of the monic recurrence a, b, with b[0] the mass. `a` may also be a whole Recurrence.

    It takes O(n log n) time for rows that vary smoothly or periodically, and O(n^2) for others. Even the smallest
    weight is accurate in relative terms. With `digits`, the rows count as exact, and may be fractions, text or mpmath
    numbers; a Recurrence brings its error.

    Examples
    --------
    >>> golub_welsch([0, 0], [2, 1 / 3]).nodes.round(8)
    array([-0.57735027,  0.57735027])
    """
    workers = Options.checked(workers=workers).workers
    if isinstance(a, Recurrence) and a.start:
        raise InputError("a rule needs the rows from 0 on, and this recurrence starts later")
    if isinstance(a, Recurrence) and a.a.ndim > 1:
        raise InputError("golub_welsch takes one set of rows, and this is a batch; call gauss on its weight")
    if digits is not None:
        given = (a.a, a.b, a.error, a.weight_name) if isinstance(a, Recurrence) and b is None else (a, b, None, "")
        return to_digits().rule_of_rows_to_digits(*given, whole_number(digits, "digits"))
    if isinstance(a, Recurrence) and b is None:
        rows, name = _matrix_of_recurrence(a), a.weight_name
    else:
        rows, name = _checked_matrix(a, b), ""
    found, error = whole_spectrum(rows.a, rows.b, workers, solver=planned_spectrum)
    logs = found.log_weights + rows.log_mass
    error += change_of_outer_weights(rows.a, rows.b, found, EPS + rows.error / 4)
    error += 2 * rows.error + EXTENDED_EPS * float(abs(logs).max())
    reason = f"{_REASON}, and {found.reason}" if found.reason else _REASON
    # The sum is not matched to the mass. What it misses comes from a few weights at a hard edge, and must not spread.
    return rule_from_logs(
        np.zeros(len(logs)), found.nodes + rows.centre, logs, None, error, Scaling(), found.method, reason, name
    )


def _matrix_of_recurrence(given: Recurrence) -> JacobiMatrix:
    if TINY < given.b[0] < np.inf:
        return _checked_matrix(given.a, given.b, float(given.error))
    return _checked_matrix(given.a, np.append(1, given.b[1:]), float(given.error), float(given.log_mass))


def _checked_matrix(given_a: object, given_b: object, error: float = 0.0, log_mass: Real | None = None) -> JacobiMatrix:
    """It is measured from a[0] if the whole spectrum is so close to that that the subtraction is exact."""
    a, b = finite_array(given_a, "a", vector=True), finite_array(given_b, "b", vector=True)
    if len(a) != len(b):
        raise InputError(f"a has {len(a)} entries and b has {len(b)}; they must match, with b[0] the mass")
    if b.min() <= 0:
        raise InputError(f"every b must be positive for a real rule to exist, and b[{np.argmin(b)}] is {b.min():g}")
    centre = float(a[0]) if np.ptp(a) + 4 * np.sqrt(b[1:].max(initial=0)) < abs(a[0]) / 2 else 0.0
    log_mass = np.log(EXTENDED(b[0])) if log_mass is None else log_mass
    return JacobiMatrix(centre, a - centre, np.append(1, b[1:]), log_mass, error)
