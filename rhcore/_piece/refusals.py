"""The words for each reason why the compiled path stops."""

from typing import TYPE_CHECKING

import numpy as np

from rhcore._errors import AccuracyError, RHCoreError, WeightError
from rhcore._numeric import EXTENDED, Array, Real
from rhcore._piece.ladders import FAR_TAIL, FARTHEST
from rhcore._piece.moments import POWER_NOISE, STEADY_POWER, too_few_moments
from rhcore._piece.singularities import strong_singularity

if TYPE_CHECKING:
    from rhcore._piece.piece import Piece

_LOST_DIGITS = 1e-9
_ROWS_AT_ROUNDING = 1e-13  # an error of the rows that a better formula would not reduce
_FAR_OUT = 2.0 ** np.array([-40, -20, 0])  # of the last sample


class InexactNodesError(AccuracyError):
    """`own` is the error that finding the nodes has added to the `inherited` one of the rows."""

    own: float
    inherited: float


def refusal(piece: "Piece", name: str, details: Array, limit: float) -> RHCoreError:
    first, second, third = details.astype(float).tolist()
    estimate = f"the estimated error is {min(first, 1):.1e}, above tol={limit:g}"
    match name:
        case "no_room_for_samples":
            return WeightError("the support is too short or too far out for a double; shift or scale x")
        case "zero_everywhere":
            return WeightError(
                "the weight is zero wherever it was tried; if it underflows, pass its potential as Q, "
                "and if it is narrow, give its support"
            )
        case "not_a_number":
            return WeightError(
                f"the weight is not a number at x = {first:.6g}; give the support on which it is defined"
            )
        case "overflow":
            return WeightError(
                f"the weight overflows at x = {first:.6g}, so either it is not integrable, and its sign or its support "
                "is wrong, or it is too large for a double, and should be given by its potential Q"
            )
        case "too_narrow":
            return WeightError("the weight is too narrow for the doubles where it sits; shift x so that it is near 0")
        case "too_few_moments":
            return lack_of_moments(piece, first, int(second))
        case "strong_singularity":
            return strong_singularity(place=first, exponent=second)
        case "oscillation":
            return AccuracyError(
                f"the formula oscillates too fast: {first:.0f} samples between {second:.6g} and {third:.6g} do not "
                "resolve it; restrict its support, ask for fewer rows, or move the oscillating factor into the "
                "integrand"
            )
        case "undefined_node":
            return WeightError(
                f"the weight is infinite or not a number at x = {first:.6g}; check its support, or name the point as a "
                "breakpoint if it is a singular one"
            )
        case "noise":
            return AccuracyError(f"{estimate}: {cause_of_noise(piece, offset=details[1], anchor=third)}")
        case "out_of_reach":
            return _out_of_reach(piece, end=first, n=int(second))
        case "rows_out_of_range":
            return AccuracyError(f"the rows up to n = {first:.0f} leave the range of a double; ask for fewer")
        case "only_rounding":
            return AccuracyError(f"{estimate}, and that is the rounding of doubles at this n; pass a larger tol")
        case "too_rough":
            way_out = (
                "restrict its support" if piece.potential.is_formula else "name its singular points as breakpoints"
            )
            return AccuracyError(
                f"{estimate}: the weight is too rough or noisy, most of all near x = {second:.6g}; {way_out}"
                f"{', give it as a formula' * piece.potential.is_opaque}, or pass a larger tol"
            )
        case "lost_mass":
            return AccuracyError(
                f"the distribution's density integrates to {np.exp(first):.15g}, not 1: either its pdf is that "
                "inexact, and needs a larger tol, or it has narrow peaks, which can be named as breakpoints"
            )
        case "undefined_at_node":
            return WeightError(f"the weight is not a number at the node {first:.6g} or beside it; check its support")
    error = InexactNodesError()
    error.own, error.inherited = first, second
    return error


def lack_of_moments(piece: "Piece", power: float, n: int) -> WeightError:
    """For a tail like |x|^-power. One that still falls ever faster, as a log-normal does, has all moments."""
    if power - POWER_NOISE <= 1:
        return WeightError("the weight is not integrable: it does not decay at infinity; check its sign and support")
    last = max(piece.survey.x[[0, -1]].tolist(), key=abs)
    inner, outer = np.diff(piece.precise_potential(last * _FAR_OUT))
    if abs(last) >= FAR_TAIL and outer > (1 + STEADY_POWER) * inner:
        return WeightError(f"the rows up to n = {n} leave the range of a double; use n below {power / 2:.0f}")
    return too_few_moments(power, n)


def cause_of_noise(piece: "Piece", offset: Real, anchor: float) -> str:
    """Where the noise does the most harm, why it is there, and the way out."""
    return f"near x = {float(anchor + offset):.6g}, {piece.potential.source_of_noise(offset, anchor)}"


def inexact_nodes(piece: "Piece", error: InexactNodesError, known_cause: str, limit: float) -> AccuracyError:
    if error.own > error.inherited:
        cause = "nodes crowd, or lie where the weight is steep, so the rows fix the weights no better; ask for fewer"
    elif known_cause:
        cause = known_cause
    elif error.inherited < _ROWS_AT_ROUNDING:
        cause = "that is the rounding of doubles at this n; ask for fewer nodes"
    else:
        source = "the distribution's density" if piece.has_unit_mass else "the weight"
        cause = f"{source} is evaluated that inexactly; give it as a formula in which nothing cancels"
    return AccuracyError(
        f"the estimated error is {error.own + error.inherited:.1e}, above tol={limit:g}: {cause}, or pass a larger tol"
    )


def _out_of_reach(piece: "Piece", end: float, n: int) -> RHCoreError:
    if piece.potential.is_formula and piece.potential.noise(np.array([end], EXTENDED))[0] > _LOST_DIGITS:
        cause = piece.potential.source_of_noise(end, 0.0)
        return AccuracyError(f"the weight has no digits left beyond x = {end:.6g}, where it still matters: {cause}")
    if abs(end) > FARTHEST / 2 or piece.potential.is_formula:
        return WeightError(
            f"the rows up to n = {n} leave the range of a double: x = {end:.3g} still matters; use fewer"
        )
    is_law = piece.potential.is_whole_law
    return WeightError(
        f"the weight underflows, cancels or is not a number beyond x = {end:.6g}, where it still matters for n = {n}; "
        f"give it as a formula, or {'ask for fewer rows' if is_law else 'as Q in a form that stays finite there'}"
    )
