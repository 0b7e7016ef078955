"""gauss: picks between the phase and the rows."""

from typing import Any

import numpy as np

from rhcore._arguments import Options, real_number, require_memory, whole_number
from rhcore._errors import InputError, MethodError
from rhcore._numeric import EPS, LOG_LARGEST, LOG_SMALLEST, quiet
from rhcore._recurrence.plan import announce_quadratic, direct_rows, is_worth_redoing, refused, require_solver
from rhcore._recurrence.public import final_log_mass
from rhcore._riemann_hilbert.series import series_at
from rhcore._rules.discrete import discrete_rule
from rhcore._rules.from_phase import PhaseRule, size_of_potential
from rhcore._rules.from_rows import gauss_from_rows
from rhcore._rules.rule import Rule, Weighing, above
from rhcore._weight.density import Density
from rhcore._weight.weight import Measure, measure_of

_ROWS_ALONE = 128  # up to here the rows are quicker than the phase, and as accurate
_SMALL_POTENTIAL = 6.0  # up to here the rounding of Q moves the sum of the weights by a rounding error or two


@quiet
def gauss(
    weight: Any,
    n: int,
    *,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    threshold: float | None = None,
    workers: int | None = None,
) -> Rule:
    """The n-node rule with sum w_j f(x_j) = integral of f(x) w(x) dx for polynomials f of degree below 2n.

    Parameters
    ----------
    weight, n, method, tol, normalize, workers
        As for `recurrence`.
    threshold : float, optional
        Return only the nodes whose weight is at least this. For an analytic weight the cost then follows
        their number, not n.

    Examples
    --------
    >>> x, w = gauss("exp(-x^2)", 20)
    >>> round(float(w @ np.cos(x)), 14)  # sqrt(pi) exp(-1/4)
    1.38038844704314
    """
    n, options = whole_number(n, "n"), Options.checked(method, tol, workers)
    if threshold is not None and not 0 < (threshold := real_number(threshold, "threshold")) < np.inf:
        raise InputError(f"threshold is the least weight to keep and must be positive, not {threshold:g}")
    rule = gauss_rule(measure_of(weight), n, options, bool(normalize), threshold)
    options.enforce(rule.error)
    return rule


def gauss_rule(
    measure: Measure, n: int, options: Options, weighing: Weighing | bool, threshold: float | None = None
) -> Rule:
    """`weighing` is either given, or says whether to normalize."""
    require_solver(measure, options)
    if isinstance(measure, Density):
        measure.survey.require_moments(n)
        if threshold is None:
            require_memory(4 * n, "pass threshold= to get only the nodes whose weights count")
        reason: object = f"method={options.method!r} was asked for"
        if options.method == "series" or (
            options.method == "auto" and (n > _ROWS_ALONE or options.limit < 16 * n * EPS)
        ):
            weighed = weighing.density if isinstance(weighing, Weighing) else measure
            try:
                phase = PhaseRule(series_at(measure, n), n, measure.is_even and weighed.is_even)
                if options.method == "auto" and is_worth_redoing(phase.error, n, options):
                    raise MethodError(f"the series solver leaves an error of {phase.error:.0e}")
            except MethodError as error:
                if options.method == "series":
                    raise refused("series", error) from None
                reason = error
            else:
                if not isinstance(weighing, Weighing):
                    weighing = _own_weighing(measure, weighing, threshold is None, options)
                return phase.rule(weighing, threshold, options)
        announce_quadratic(n, reason)
        rule = gauss_from_rows(measure, n, options, weighing)
    else:
        rule = discrete_rule(measure, n, options, bool(weighing))
    return rule if threshold is None else above(rule, np.log(threshold), np.arange(n))


def _own_weighing(density: Density, normalize: bool, is_whole: bool, options: Options) -> Weighing:
    """The phase does not need the mass. It is found if it is wanted, if it may be out of range, or if Q is so large
    that its rounding would show in the sum of all the weights.
    """
    rough_mass = np.log(density.survey.scale) - density.survey.lowest
    is_wanted = normalize or density.has_unit_mass or (is_whole and size_of_potential(density) > _SMALL_POTENTIAL)
    if not is_wanted and LOG_SMALLEST / 2 < rough_mass < LOG_LARGEST / 2:
        return Weighing(density, 0.0)
    own = direct_rows(density, 1, options)
    log_mass = final_log_mass(density, own.log_mass, normalize)
    return Weighing(density, log_mass - own.log_mass, log_mass, abs(float(own.log_mass)) * density.has_unit_mass)
