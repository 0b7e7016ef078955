"""The piece of a formula, and its multiples, products and sums, each of which is again one formula."""

import operator
from collections.abc import Sequence

from rhcore._piece.piece import Piece
from rhcore._piece.potential import Support
from rhcore._piece.symbolic.expression import ONE, ZERO, Node, apply, combine, number, shift
from rhcore._piece.symbolic.potential import FormulaPotential


def formula_piece(
    tree: Node,
    is_weight: bool,
    support: Support,
    exponents: tuple[float, float],
    breakpoints: Sequence[float],
    factor: float = 1.0,
) -> Piece:
    """From the tree of w, or of Q / factor."""
    formula = FormulaPotential(tree, is_weight, support, exponents, factor)
    formula.typed = tree, is_weight, exponents, breakpoints, factor
    return Piece(formula, support, formula.exponents, breakpoints)


def _as_weight(piece: Piece) -> tuple[Node, tuple[float, float], Sequence[float]]:
    """The tree of w, and the exponents and breakpoints that were given with it."""
    assert piece.potential.typed
    tree, is_weight, exponents, breakpoints, factor = piece.potential.typed
    return tree if is_weight else apply("exp", -(number(factor) * tree)), exponents, breakpoints


def formula_times(piece: Piece, factor: Node) -> Piece:
    tree, exponents, breakpoints = _as_weight(piece)
    return formula_piece(factor * tree, True, piece.support, exponents, breakpoints)


def formula_sum(terms: Sequence[Piece]) -> Piece:
    """Of formulas on one support. The powers that were given to all of them stay outside the sum."""
    support, parts = terms[0].support, [_as_weight(term) for term in terms]
    p, q = (min(exponents[side] for _, exponents, _ in parts) for side in (0, 1))
    trees = []
    for tree, exponents, _ in parts:
        lower = shift(support[0]) ** number(exponents[0] - p) if exponents[0] != p else ONE
        upper = (-shift(support[1])) ** number(exponents[1] - q) if exponents[1] != q else ONE
        trees.append(lower * upper * tree)
    breakpoints = sorted({x for _, _, named in parts for x in named})
    return formula_piece(combine(operator.add, trees, ZERO), True, support, (p, q), breakpoints)
