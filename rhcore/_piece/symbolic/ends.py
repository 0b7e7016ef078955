"""The exponents of a formula's weight at the ends of its support."""

import math
import operator

import numpy as np

from rhcore._errors import AccuracyError
from rhcore._numeric import EXTENDED, Real
from rhcore._piece.potential import Support
from rhcore._piece.singularities import refuse_strong_singularity, simplest
from rhcore._piece.symbolic.evaluators import KernelEvaluator
from rhcore._piece.symbolic.expression import ZERO, Node, apply, combine, number, shift
from rhcore._piece.symbolic.logarithm import signed_log

# log(1 / distance) at the probes. They are so near the end that only its leading behaviour is left.
_DEPTHS = np.array([256.0, 384, 576, 864]) * math.log(2)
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
    powers: dict[float, Real] = {}
    others = []
    for factor, term in _terms(potential, EXTENDED(1), support):
        if term.op == "log_abs" and term.args[0].is_variable:
            powers[term.args[0].value] = powers.get(term.args[0].value, 0) - factor
        else:
            others.append(number(factor) * term)
    others += [_log_factor(point, power) for point, power in powers.items() if point not in support]
    rest = combine(operator.add, others, ZERO) if powers else potential
    exponents, program = list(given), None if rest.degree is not None else KernelEvaluator(rest)
    for side, end in enumerate(support):
        if math.isfinite(end):
            shown = given[side] + powers.get(end, 0)
            exponents[side] = _exponent_at(program, end, -1 if side else 1, float(shown))
            rest = rest + _log_factor(end, 0 if exponents[side] == float(shown) else shown - exponents[side])
    return rest, (exponents[0], exponents[1])


def _log_factor(point: float, power: Real) -> Node:
    """The potential of |x - point|^power."""
    return number(-power) * apply("log_abs", shift(point))


def _terms(node: Node, factor: Real, support: Support) -> list[tuple[Real, Node]]:
    """The node as a sum of constants times terms, opened only as far as it may hold a logarithm."""
    args = node.args
    if node.degree is None:
        if node.op in ("add", "subtract"):
            return _terms(args[0], factor, support) + _terms(args[1], factor if node.op == "add" else -factor, support)
        if node.op == "negative":
            return _terms(args[0], -factor, support)
        if node.op in ("multiply", "divide") and args[1].op == "number" and args[1].value:
            return _terms(args[0], factor * args[1].precise ** (1 if node.op == "multiply" else -1), support)
        if node.op == "multiply" and args[0].op == "number":
            return _terms(args[1], factor * args[0].precise, support)
        if node.op == "log" and (parts := signed_log(args[0], support))[1].equals(1):
            return _terms(parts[0], factor, support)
    return [(factor, node)]


def _exponent_at(rest: KernelEvaluator | None, end: float, direction: int, shown: float) -> float:
    """The exponent of distance^shown exp(-rest), from the slopes of its logarithm against that of the distance."""
    exponent = shown
    if rest is not None:
        values = rest((direction * np.exp(-_DEPTHS)).astype(EXTENDED), end)[0]
        slopes = (np.diff(values) / np.diff(_DEPTHS)).astype(float)
        drift = np.diff(slopes)
        if abs(drift).max() <= _SAME_SLOPE * (1 + abs(slopes[-1])):
            exponent = _plus(shown, float(slopes[-1]), _SAME_SLOPE)
        elif abs(drift[1]) < abs(drift[0]) < _SLOW_DRIFT:
            return _exponent_beside_logarithm(slopes, end, shown)
        elif drift[1] < 0 and -np.inf < shown + slopes[-1] <= -1:
            exponent = -np.inf
        elif shown <= -1 or values[-1] == np.inf or drift[1] > 0:
            return 0.0
    refuse_strong_singularity(end, exponent)
    return exponent


def _plus(shown: float, measured: float, doubt: float) -> float:
    return shown if abs(measured) <= doubt else simplest(shown + measured, doubt)


def _exponent_beside_logarithm(slopes: np.ndarray, end: float, shown: float) -> float:
    """For distance^p log(1 / distance)^m, whose slope is p - m / log(1 / distance)."""
    inverse_depths = np.diff(np.log(_DEPTHS)) / np.diff(_DEPTHS)
    log_power = float((slopes[2] - slopes[1]) / (inverse_depths[1] - inverse_depths[2]))
    exponent = _plus(shown, float(slopes[2] + log_power * inverse_depths[2]), _EXPONENT_DOUBT)
    if exponent == -1 and log_power < -1 - _LOG_POWER_DOUBT:
        raise AccuracyError(
            f"the weight is integrable at x = {end:g} only through a logarithm, so much of its mass is nearer to that "
            "end than any double; change the variable to the logarithm of the distance"
        )
    refuse_strong_singularity(end, exponent)
    return exponent
