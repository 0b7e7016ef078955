"""Finds where a formula is not analytic: the zeros of what stands under abs, a root, a logarithm or a division."""

import math
from bisect import bisect
from dataclasses import dataclass

import numpy as np

from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._weight.formula.calculus import PI
from rhcore._weight.formula.expression import HALF, ONE, Node, apply, walk
from rhcore._weight.formula.linear import root_of_line
from rhcore._weight.formula.program import CompiledProgram
from rhcore._weight.potential import Support
from rhcore._weight.ladders import FARTHEST, FORMULA_LADDER, MOST_ANCHORS

MOST_ZEROS = 256  # of a periodic part, those where the weight is largest; the panels find the others themselves
_MANY_ZEROS = 64
_VANISH_WITH_ARGUMENT = {
    "negative", "abs", "sign", "sqrt", "power", "sinh", "tanh", "expm1", "log1p", "erf", "asin", "atan", "asinh", "atanh",
}  # fmt: skip
_POSITIVE = {"exp", "cosh", "erfc"}
_OFF_ROUND_NUMBERS = 1.0137  # a sample on a multiple zero would hide it
_PROBES = 2.0 ** np.array([-20, -36])  # relative distances at which the weight's exponent at a zero is read
_BOUNDED, _SMOOTH_ENOUGH = 0.05, 1.5  # exponents


@dataclass(frozen=True)
class SingularPoints:
    """`delicate` are those at which the weight does not vanish, so that its relative accuracy there counts."""

    places: list[float]
    delicate: list[float]


def singular_points(root: Node, is_weight: bool, support: Support, centres: list[float], is_even: bool) -> SingularPoints:
    """For the tree of w, or of Q."""
    factors = {factor: None for part in _singular_parts(root) for factor in _vanishing_factors(part)}
    if is_weight:  # zeros of its own that a wave makes are many, and no trouble to the panels
        factors |= {factor: None for factor in _vanishing_factors(root) if factor.degree is not None}
    places = [root_of_line(factor) for factor in factors if factor.degree == 1]
    searched = [factor for factor in factors if factor.degree != 1]
    if not searched:
        places = distinct(places, support)
        return SingularPoints(places, places)
    whole, mirrored = CompiledProgram(root), is_even and support[0] == -support[1]
    anchors = [*{0.0, *filter(math.isfinite, support), *centres[:MOST_ANCHORS]}]
    x = _samples(anchors, (0.0, support[1]) if mirrored else support)

    def log_weight(offsets: Array, origin: Array | float = 0.0) -> Array:
        values = whole(offsets.astype(EXTENDED), origin)[0]
        return np.log(abs(values)) if is_weight else -values

    found, has_waves = [np.empty(0)], False
    for factor in searched:
        program = CompiledProgram(factor)
        zeros = program.steps.zeros(x[:-1], x[1:], MOST_ZEROS)
        if len(zeros) == MOST_ZEROS or any(node.op in ("sin", "cos", "tan") for node in walk(factor)):
            heights = log_weight(x)
            order = np.argsort(-np.fmax(heights[:-1], heights[1:]), kind="stable")
            zeros = program.steps.zeros(x[:-1][order], x[1:][order], MOST_ZEROS)
            has_waves |= len(zeros) > _MANY_ZEROS
        found.append(zeros)
        at_anchors = np.array(anchors, EXTENDED)
        vanishes = ~(abs(program(at_anchors)[0]) > EPS * program.error_bound(at_anchors))
        places += [x for x, is_zero in zip(anchors, vanishes, strict=True) if is_zero]
    zeros = np.concatenate(found)
    logs = log_weight(np.multiply.outer(zeros, [*_PROBES, *-_PROBES]), zeros[:, None])
    exponents = np.fmin(logs[:, 1] - logs[:, 0], logs[:, 3] - logs[:, 2]) / np.log(_PROBES[1] / _PROBES[0])
    delicate = zeros[~(exponents > _BOUNDED)]
    kept = zeros[~(exponents > _SMOOTH_ENOUGH)] if has_waves else zeros
    if mirrored:
        kept, delicate = np.append(kept, -kept), np.append(delicate, -delicate)
    every = distinct(places + kept.tolist(), support)
    return SingularPoints(every, sorted({*places, *delicate.tolist()} & {*every}))


def _singular_parts(root: Node) -> list[Node]:
    """The parts at whose zeros the formula may not be analytic."""
    parts = []
    for node in walk(root):
        if node.degree is not None:
            continue
        f = node.args[0]
        match node.op:
            case "abs" | "sign" | "sqrt" | "log":
                parts.append(f)
            case "power" if (node.whole_exponent or 0) <= 0:
                parts.append(f)
            case "divide":
                parts.append(node.args[1])
            case "max" | "min":
                parts.append(f - node.args[1])
            case "log1p" if not _is_not_negative(f):
                parts.append(ONE + f)
            case "asin" | "atanh":
                parts += [ONE - f, ONE + f]
            case "tan":
                parts.append(apply("cos", f))
            case "gamma" | "lgamma":
                parts.append(apply("sin", PI * apply("min", f, HALF)))
    return parts


def _vanishing_factors(root: Node) -> list[Node]:
    factors, pending = [], [root]
    while pending:
        node = pending.pop()
        if node.op == "multiply" and node.degree != 1:
            pending += node.args
        elif node.op == "divide" or node.op in _VANISH_WITH_ARGUMENT:
            pending.append(node.args[0])
        elif node.op == "where":
            continue  # what an identity has left once the zero was taken out
        elif node.op not in ("number", "gamma") and not _is_positive(node):
            factors.append(node)
    return factors


def _is_positive(node: Node, depth: int = 8) -> bool:
    """Whether its first few levels show that it is."""
    if node.op == "add" and depth:
        return all(_is_not_negative(arg, depth - 1) for arg in node.args) and any(
            _is_positive(arg, depth - 1) for arg in node.args
        )
    if node.op in ("multiply", "divide") and depth:
        return all(_is_positive(arg, depth - 1) for arg in node.args)
    return node.op in _POSITIVE or (node.op == "number" and node.value > 0)


def _is_not_negative(node: Node, depth: int = 8) -> bool:
    if node.op in ("add", "multiply", "divide") and depth:
        return all(_is_not_negative(arg, depth - 1) for arg in node.args)
    return node.op in ("abs", "sqrt") or (node.whole_exponent or 1) % 2 == 0 or _is_positive(node, 0)


def _samples(anchors: list[float], support: Support) -> Array:
    x = np.add.outer(anchors, FORMULA_LADDER * _OFF_ROUND_NUMBERS).ravel()
    return np.unique(x[(x > support[0]) & (x < support[1]) & (abs(x) <= FARTHEST) & ~np.isin(x, anchors)])


def distinct(points: list[float], support: Support) -> list[float]:
    """Those inside the support, ascending. Of several within rounding of each other or of an end, the first stays."""
    kept = list(support)
    for x in (x for x in points if support[0] < x < support[1]):
        place = bisect(kept, x)
        if min(x - kept[place - 1], kept[place] - x) > 4 * EPS * abs(x):
            kept.insert(place, x + 0.0)
    return kept[1:-1]
