"""Tests the Chebyshev series of a potential at points that are dense near the features which its grid steps over."""

import math

from rhcore._equilibrium.equilibria import Equilibria
from rhcore._errors import AccuracyError, MethodError
from rhcore._kernels.equilibrium import WitnessTest


def reproduces_witnesses(equilibria: Equilibria, highest_degree: float) -> bool:
    """For their highest degree: on the support, and beyond its soft ends as far as the polynomial reaches.

    The witnesses are those of `highest_degree`, which serve every lower one.
    """
    if len(equilibria.degrees) > 1:
        row = int(equilibria.degrees.argmax())
        equilibria = equilibria[row : row + 1]
    piece, frame, test = equilibria.piece, equilibria.frame, _test_of(equilibria, highest_degree)
    if not len(test.offsets):
        return True
    if not test.fits_potential(equilibria.potential_terms[1, 0], equilibria.potential(test.offsets)):
        return False
    if piece.slope is None or piece.potential.hides_nothing:
        return True
    # A faint bump is lost in the rounding of Q, but not in that of Q'.
    return test.fits_slope(piece.total_slope(piece.slope, test.offsets, frame.origin, frame.hard))


def _test_of(equilibria: Equilibria, highest_degree: float) -> WitnessTest:
    """For the first degree."""
    piece, frame, series = equilibria.piece, equilibria.frame, equilibria.series
    c, noise, middle, alpha = series.c[0], series.noise.item(0), frame.middle.item(0), frame.alpha.item(0)
    if piece.potential.hides_nothing:
        return WitnessTest(c, noise, frame.origin, middle, alpha, (0.0, 0.0), piece.survey.x)
    try:
        witnesses = piece.witnesses(2 ** int(2 * highest_degree + 1).bit_length())
    except AccuracyError as error:
        raise MethodError(str(error)) from None
    if witnesses.unseen:
        raise MethodError("the formula oscillates too fast for a Chebyshev series")
    slopes = equilibria.edges.effective_slope[0].tolist()
    airy_widths = [0.0 if frame.hard[side] else 2 / slopes[side] ** (2 / 3) for side in (0, 1)]
    spacing = math.pi * alpha / series.size
    return WitnessTest(c, noise, frame.origin, middle, alpha, airy_widths, witnesses.x, witnesses.gaps, spacing)
