"""How far out f w matters. Only f can tell, as it may grow as fast as the weight falls."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rhcore._errors import AccuracyError
from rhcore._integration.integrand import Integrand
from rhcore._numeric import Array
from rhcore._piece.ladders import FAR_TAIL
from rhcore._piece.piece import Piece

# Depths are falls of log(w(x) |x - centre|), which is about the mass beyond x, from its peak. No double makes up for
# more than the last of these, and the window holds at least the first that is `_NEGLIGIBLE`.
_DEPTHS = np.array([0.0, 3, 10, 22, 42, 60, 85, 120, 165, 220, 290, 370, 460, 560, 660, 760])
_NEGLIGIBLE = 42.0
_SLOWEST_FALL = 0.01  # of that logarithm for f w, against log |x|; anything slower counts as divergent
_SCOUTS: WeakKeyDictionary[Piece, tuple[Array, Array, list[Array]]] = WeakKeyDictionary()


class Reach(NamedTuple):
    """A window, and for each component of f an estimate of the integral of |f| outside it.

    No f could make the weight matter beyond the `widest` window.
    """

    window: tuple[float, float]
    widest: tuple[float, float]
    beyond: Array | float = 0.0
    doubt: str = ""


def reach_of(f: Integrand, piece: Piece) -> Reach:
    survey = piece.survey
    if piece not in _SCOUTS:
        logs = np.log(abs(survey.x - survey.centre)) - survey.values
        depths = np.nanmax(logs) - logs
        _SCOUTS[piece] = logs, depths, [_scouts(piece, depths, side) for side in (0, 1)]
    x, (logs, depths, sides) = survey.x, _SCOUTS[piece]
    if not any(map(len, sides)):
        return Reach(survey.limits, survey.limits)
    scouts = np.concatenate(sides)
    heights = np.log(abs(f(x[scouts]))) + logs[scouts, None]  # of f w |x - centre|, as [scout, component]
    peaks = np.where(heights < np.inf, heights, -np.inf).max(axis=0)
    window, beyond, doubt = list(survey.limits), np.zeros(len(peaks)), ""
    widest = list(survey.limits)
    for side, (own, found) in enumerate(zip(sides, (heights[: len(sides[0])], heights[len(sides[0]) :]), strict=True)):
        if not own.size:
            continue
        usable = int(np.argmin(np.append((found < np.inf).all(axis=1), False)))
        if usable < len(own) and (usable < 2 or depths[own[usable]] < _NEGLIGIBLE):
            raise f.undefined_at(x[own[usable]])
        widest[side] = float(x[own[usable - 1]])
        matters = (found[:usable] > peaks - _NEGLIGIBLE).any(axis=1) | (depths[own[:usable]] < _NEGLIGIBLE)
        if not matters[-1]:
            window[side] = float(x[own[np.flatnonzero(matters).max(initial=0) + 1]])
        elif usable < len(own) or survey.goes_on[side] or depths[own[-1]] >= _DEPTHS[-1]:
            window[side], last = float(x[own[usable - 1]]), slice(max(usable - 2, 0), usable)
            doubt = _cause_of_end(window[side], usable < len(own) or depths[own[-1]] >= _DEPTHS[-1])
            beyond += _tail(found[last], abs(x[own[last]] - survey.centre), peaks, doubt)
    return Reach((window[0], window[1]), (widest[0], widest[1]), beyond, doubt)


def _scouts(piece: Piece, depths: Array, side: int) -> Array:
    """The samples, going outwards, beyond which all are deeper than each of the `_DEPTHS`. None at a plain end."""
    survey = piece.survey
    outwards = np.flatnonzero(survey.x > survey.centre) if side else np.flatnonzero(survey.x < survey.centre)[::-1]
    outwards = outwards[depths[outwards] < np.inf]
    if not outwards.size or not (survey.goes_on[side] or depths[outwards[-1]] > _DEPTHS[-1]):
        return outwards[:0]
    least_beyond = np.minimum.accumulate(depths[outwards][::-1])[::-1]
    places = least_beyond.searchsorted(least_beyond[0] + _DEPTHS, "right")
    return outwards[np.unique(np.minimum(np.append(max(places[0] - 1, 0), places[1:]), len(outwards) - 1))]


def _cause_of_end(x: float, is_fault_of_f: bool) -> str:
    if abs(x) > FAR_TAIL:
        return "f w does not decay fast enough at infinity, so the integral diverges, or all but does"
    if is_fault_of_f:
        return (
            f"f w has not died out at x = {x:.6g}, beyond which f overflows or is undefined, so the integral diverges; "
            "if it does not, move the growth of f into the weight's formula"
        )
    return f"the weight underflows beyond x = {x:.6g}, where f w has not died out; give it as a formula, or as Q"


def _tail(heights: Array, distances: Array, peaks: Array, doubt: str) -> Array:
    """The integral of the power of the distance that passes through the last two scouts, and twice that for safety."""
    falls = (heights[0] - heights[-1]) / np.log(distances[-1] / distances[0])
    matters = heights[-1] > peaks - _NEGLIGIBLE
    if not (falls[matters] > _SLOWEST_FALL).all():
        raise AccuracyError(doubt)
    return np.where(matters, 2 * np.exp(heights[-1]) / falls, 0.0)
