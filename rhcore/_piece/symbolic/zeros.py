"""Finds where a formula is not analytic: the zeros of what stands under abs, a root, a logarithm or a division."""

import math
from bisect import bisect
from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rhcore._kernels.expression import PI
from rhcore._numeric import EPS, EXTENDED, Array, Origin
from rhcore._piece.ladders import FARTHEST, FORMULA_LADDER, MOST_ANCHORS
from rhcore._piece.potential import Support
from rhcore._piece.symbolic.calculus import is_not_negative, is_positive
from rhcore._piece.symbolic.evaluators import KernelEvaluator
from rhcore._piece.symbolic.expression import HALF, ONE, SPECIALS, Node, apply, kinds, walk
from rhcore._piece.symbolic.linear import root_of_line

_FIRST_ZEROS = 64  # of a periodic part, before it is known how far the polynomials reach
_VANISH_WITH_ARGUMENT = {
    "negative", "abs", "sign", "sqrt", "power", "sinh", "tanh", "expm1", "log1p", "erf", "asin", "atan", "asinh",
    "atanh",
}  # fmt: skip
_MAY_BE_SINGULAR = kinds(
    "abs", "sign", "sqrt", "log", "power", "divide", "max", "min", "log1p", "asin", "atanh", "tan", "gamma", "lgamma",
    "yv", "kve", "expne", "expie",
)  # fmt: skip
_STEPS, _SPECIALS = kinds("sign"), kinds(*SPECIALS)
_OFF_ROUND_NUMBERS = 1.0137  # a sample on a multiple zero would hide it
_PROBES = 2.0 ** np.array([-20, -36])  # relative distances at which the weight's exponent at a zero is read
_BOUNDED, _SMOOTH_ENOUGH = 0.05, 1.5  # exponents


class SingularPoints(NamedTuple):
    """`delicate` are those at which the weight does not vanish, so that its relative accuracy there counts.

    If there are too many for all to be found, they are those where the weight is largest.
    """

    places: list[float]
    delicate: list[float]
    is_complete: bool = True


def singular_points(
    root: Node, is_weight: bool, support: Support, centres: Sequence[float], is_even: bool, most: int = _FIRST_ZEROS
) -> SingularPoints:
    """For the tree of w, or of Q. `most` is for each part."""
    factors = singular_factors(root, is_weight)
    places = [root_of_line(factor) for factor in factors if factor.degree == 1]
    if not (searched := [KernelEvaluator(factor) for factor in factors if factor.degree != 1]):
        places = distinct(places, support)
        return SingularPoints(places, places)
    anchors = [*{0.0, *filter(math.isfinite, support), *centres[:MOST_ANCHORS]}]
    places += [x for program in searched for x in _zeros_among(program, anchors)]
    log_weight = partial(_log_weight, KernelEvaluator(root), is_weight)
    x = _samples(anchors, (0.0, support[1]) if is_even else support)
    heights = log_weight(x, 0.0)
    order = np.argsort(-np.fmax(heights[:-1], heights[1:]), kind="stable")
    found = [program.steps.zeros(x[:-1][order], x[1:][order], most) for program in searched]
    zeros, has_waves = np.concatenate(found), max(map(len, found)) >= _FIRST_ZEROS
    logs = log_weight(np.multiply.outer(zeros, [*_PROBES, *-_PROBES]), zeros[:, None])
    exponents = np.fmin(logs[:, 0] - logs[:, 1], logs[:, 2] - logs[:, 3]) / np.log(_PROBES[0] / _PROBES[1])
    kept = zeros[~(has_waves & (exponents > _SMOOTH_ENOUGH))]
    delicate = zeros[exponents < -_BOUNDED] if has_waves else zeros[~(exponents > _BOUNDED)]
    if is_even:
        kept, delicate = np.append(kept, -kept), np.append(delicate, -delicate)
    every = distinct(places + kept.tolist(), support)
    is_complete = max(map(len, found)) < most or not kept.size
    return SingularPoints(every, sorted({*places, *delicate.tolist()} & {*every}), is_complete)


def singular_factors(root: Node, is_weight: bool) -> Collection[Node]:
    """The factors at whose zeros the formula may not be analytic."""
    factors = dict.fromkeys(_vanishing_factors(_singular_parts(root)))
    if is_weight:  # zeros of its own that a wave makes are many, and no trouble to the panels
        factors |= {factor: None for factor in _vanishing_factors([root]) if factor.degree is not None}
    return factors


def _log_weight(program: KernelEvaluator, is_weight: bool, offsets: Array, origin: Origin) -> Array:
    values = program(offsets.astype(EXTENDED), origin)[0]
    return np.log(abs(values)) if is_weight else -values


def _zeros_among(program: KernelEvaluator, points: list[float]) -> list[float]:
    """The search between samples keeps clear of these."""
    x = np.array(points, EXTENDED)
    return x[~(abs(program(x)[0]) > EPS * program.error_bound(x))].astype(float).tolist()


def _singular_parts(root: Node) -> list[Node]:
    """The parts at whose zeros the formula may not be analytic."""
    parts = []
    for node in walk(root, only=_MAY_BE_SINGULAR):
        if node.degree is not None:
            continue
        f = node.args[0]
        match node.op:
            case "abs" | "sign" | "sqrt" | "log" | "yv" | "kve" | "expne" | "expie":
                parts.append(f)
            case "power" if (node.whole_exponent or 0) <= 0:
                parts.append(f)
            case "divide":
                parts.append(node.args[1])
            case "max" | "min":
                parts.append(f - node.args[1])
            case "log1p" if not is_not_negative(f):
                parts.append(ONE + f)
            case "asin" | "atanh":
                parts += [ONE - f, ONE + f]
            case "tan":
                parts.append(apply("cos", f))
            case "gamma" | "lgamma":
                parts.append(apply("sin", PI * apply("min", f, HALF)))
    return parts


def _vanishing_factors(products: list[Node]) -> list[Node]:
    factors, pending = [], products[::-1]
    while pending:
        node = pending.pop()
        if node.is_variable:
            factors.append(node)
        elif node.op == "multiply" and node.degree != 1:
            pending += node.args
        elif node.op == "divide" or node.op in _VANISH_WITH_ARGUMENT:
            pending.append(node.args[0])
        elif node.op == "where":
            pending += _sides_with_zeros(node)
        elif node.op not in ("number", "numbers", "exp", "gamma") and not is_positive(node):
            factors.append(node)
    return factors


def _sides_with_zeros(choice: Node) -> tuple[Node, ...]:
    """Both sides of a piecewise definition, and the general form of a special function.

    Any other choice is what an identity has left once the zero was taken out.
    """
    condition, _, general = choice.args
    if condition.op != "subtract" and condition.has(_STEPS):
        return choice.args[1:]
    return (general,) if general.has(_SPECIALS) else ()


def _samples(anchors: list[float], support: Support) -> Array:
    x = np.add.outer(anchors, FORMULA_LADDER * _OFF_ROUND_NUMBERS).ravel()
    return np.unique(x[(x > support[0]) & (x < support[1]) & (abs(x) <= FARTHEST) & ~np.isin(x, anchors)])


def distinct(points: list[float], support: Support) -> list[float]:
    """Those inside the support, ascending. Of several within rounding of each other or of an end, the first stays."""
    kept = list(support)
    for x in points:
        place = bisect(kept, x)
        if support[0] < x < support[1] and min(x - kept[place - 1], kept[place] - x) > 4 * EPS * abs(x):
            kept.insert(place, x + 0.0)
    return kept[1:-1]
