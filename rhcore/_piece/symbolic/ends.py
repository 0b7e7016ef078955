"""The exponents of a formula's weight at the ends of its support."""

import math
import operator

import numpy as np

from rhcore._errors import AccuracyError
from rhcore._kernels.expression import values_near
from rhcore._kernels.piece import simplest
from rhcore._piece.potential import Support
from rhcore._piece.singularities import refuse_strong_singularity
from rhcore._piece.symbolic.expression import ONE, ZERO, Node, apply, combine, kinds, number, shift
from rhcore._piece.symbolic.logarithm import signed_log

# log(1 / distance) at the probes. They are so near the end that only its leading behaviour is left.
_DEPTHS = np.array([256.0, 384, 576, 864]) * math.log(2)
_OFFSETS = {direction: (direction * np.exp(-_DEPTHS)).tolist() for direction in (1, -1)}
_DEPTH_STEPS = np.diff(_DEPTHS).tolist()
_INVERSE_DEPTHS = (np.diff(np.log(_DEPTHS)) / np.diff(_DEPTHS)).tolist()  # their mean over each step
_LOGARITHMS = kinds("log", "log_abs")
_SAME_SLOPE = 1e-10
_SLOW_DRIFT = 0.1  # powers of a logarithm change the apparent exponent by less between two probes
_EXPONENT_DOUBT, _LOG_POWER_DOUBT = 2e-3, 0.05  # of a fit in which a logarithm has a constant beside it


def take_end_factors(potential: Node, support: Support, given: tuple[float, float]) -> tuple[Node, tuple[float, float]]:
    """Splits (x - lo)^given[0] (hi - x)^given[1] exp(-potential) into (x - lo)^p (hi - x)^q exp(-rest).

    Returns the rest and (p, q). The split is exact for any p and q. They are chosen as the exponents of the whole
    weight, and as 0 at an end where it vanishes faster than any power.
    """
    if potential.degree is not None:
        return potential, given
    rest, shown = take_logarithms_of_ends(potential, support, given)
    exponents = list(given)
    for side, end in enumerate(support):
        if math.isfinite(end):
            exponents[side] = _exponent_at(rest, end, -1 if side else 1, shown[side].value)
            if exponents[side] != shown[side].value:
                rest = rest + _log_factor(end, shown[side] - number(exponents[side]))
    return rest, (exponents[0], exponents[1])


def take_logarithms_of_ends(potential: Node, support: Support, given: tuple[float, float]) -> tuple[Node, list[Node]]:
    """The same split, for the exponents that the formula shows as multiples of a logarithm."""
    powers: dict[float, Node] = {}
    others = []
    for factor, term in _terms(potential, ONE, support):
        if term.op == "log_abs" and term.args[0].is_variable and factor.is_constant:
            powers[term.args[0].value] = powers.get(term.args[0].value, ZERO) - factor
        else:
            others.append(factor * term)
    shown = [number(given[0]), number(given[1])]
    if not powers:
        return potential, shown
    for point, power in powers.items():
        if point in support:
            shown[point == support[1]] += power
        else:
            others.append(_log_factor(point, power))
    return combine(operator.add, others, ZERO), shown


def _log_factor(point: float, power: Node) -> Node:
    """The potential of |x - point|^power."""
    return -power * apply("log_abs", shift(point))


def _terms(node: Node, factor: Node, support: Support) -> list[tuple[Node, Node]]:
    """The node as a sum of constants times terms, opened only as far as it may hold a logarithm."""
    if node.has(_LOGARITHMS):
        op, first, last = node.op, node.args[0], node.args[-1]
        if op in ("add", "subtract"):
            return _terms(first, factor, support) + _terms(last, factor if op == "add" else -factor, support)
        if op == "negative":
            return _terms(first, -factor, support)
        if op == "multiply" and (first.is_constant or last.is_constant):
            return _terms(first, factor * last, support) if last.is_constant else _terms(last, factor * first, support)
        if op == "divide" and last.is_constant and not last.equals(0):
            return _terms(first, factor / last, support)
        if op == "log" and (parts := signed_log(first, support))[1].equals(1):
            return _terms(parts[0], factor, support)
    return [(factor, node)]


def _exponent_at(rest: Node, end: float, direction: int, shown: float) -> float:
    """The exponent of distance^shown exp(-rest), from the slopes of its logarithm against that of the distance."""
    exponent = shown
    if rest.degree is None:
        (first,), (outer,), (middle,), (inner,) = values_near((rest,), end, _OFFSETS[direction], True)
        slopes = [outer / _DEPTH_STEPS[0], middle / _DEPTH_STEPS[1], inner / _DEPTH_STEPS[2]]
        drift = slopes[1] - slopes[0], slopes[2] - slopes[1]
        allowed = _SAME_SLOPE * (1 + abs(slopes[-1]))
        if abs(drift[0]) <= allowed and abs(drift[1]) <= allowed:
            exponent = _plus(shown, slopes[-1], _SAME_SLOPE)
        elif abs(drift[1]) < abs(drift[0]) < _SLOW_DRIFT:
            return _exponent_beside_logarithm(slopes, end, shown)
        elif drift[1] < 0 and -math.inf < shown + slopes[-1] <= -1:
            exponent = -math.inf
        elif shown <= -1 or drift[1] > 0 or math.inf in (first, *slopes):
            return 0.0
    refuse_strong_singularity(end, exponent)
    return exponent


def _plus(shown: float, measured: float, doubt: float) -> float:
    return shown if abs(measured) <= doubt else simplest(shown + measured, doubt)


def _exponent_beside_logarithm(slopes: list[float], end: float, shown: float) -> float:
    """For distance^p log(1 / distance)^m, whose slope is p - m / log(1 / distance)."""
    log_power = (slopes[2] - slopes[1]) / (_INVERSE_DEPTHS[1] - _INVERSE_DEPTHS[2])
    exponent = _plus(shown, slopes[2] + log_power * _INVERSE_DEPTHS[2], _EXPONENT_DOUBT)
    if exponent == -1 and log_power < -1 - _LOG_POWER_DOUBT:
        raise AccuracyError(
            f"the weight is integrable at x = {end:g} only through a logarithm, so much of its mass is nearer to that "
            "end than any double; change the variable to the logarithm of the distance"
        )
    refuse_strong_singularity(end, exponent)
    return exponent
