"""The phase Theta = arg Y12 between the discs, from the series solution at one degree.

Measured from an end, Theta rises without oscillating. It is (j - 1/2) pi at the j-th zero of the polynomial, and the
Gauss weight there is pi w / Theta'. With (y1, y2) the first row of R E, and p the exponent at that end,

    Theta = -Im phi / 2 + arctan(tan(theta / 2) y1 / y2) - pi (1/4 + p/2).

The first term counts the zeros by the equilibrium measure, and the rest is a correction of less than a turn.
"""

from rhcore._kernels.phase import BulkPhase
from rhcore._riemann_hilbert.series import SeriesSolution


def bulk_phase(solution: SeriesSolution) -> BulkPhase:
    """For the first degree."""
    equilibria, left, right = solution.equilibria, solution.left, solution.right
    return BulkPhase(
        left.first_poles, left.radius.item(0), right.first_poles, right.radius.item(0),
        equilibria.rate_terms, equilibria.potential_terms, equilibria.edges.rate,
        equilibria.twice_degree.item(0), equilibria.exponents,
    )  # fmt: skip
