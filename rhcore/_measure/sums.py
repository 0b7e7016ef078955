"""The sum of measures, with its densities as one piece wherever that is practical."""

from collections.abc import Sequence

from rhcore._measure.measure import Measure
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Support
from rhcore._piece.sums import summed
from rhcore._piece.table import table_sum
from rhcore._piece.typed import formula_sum

# One piece asks every term at the samples of every other, so its cost grows with the square of their number.
_MOST_IN_A_FORMULA = 16
_MOST_IN_A_PIECE = 32


def sum_of(measures: Sequence[Measure]) -> Measure:
    """Beside atoms one piece would gain nothing, as each density then stands as its own Gauss rule."""
    # Samples count 1 each until they are scaled.
    atoms = tuple(each.scaled(0.0) if each.has_unit_mass else each for measure in measures for each in measure.atoms)
    pieces = _merged([piece for measure in measures for piece in measure.pieces])
    return Measure((summed(pieces),) if 1 < len(pieces) <= _MOST_IN_A_PIECE and not atoms else tuple(pieces), atoms)


def _merged(pieces: list[Piece]) -> list[Piece]:
    """Formulas on one support become one formula, and polynomial tables one table."""
    formulas: dict[Support, list[Piece]] = {}
    tables, merged = [], []
    for piece in pieces:
        if piece.potential.typed:
            formulas.setdefault(piece.support, []).append(piece)
        elif (segments := piece.potential.segments) and segments.levels is None:
            tables.append(piece)
        else:
            merged.append(piece)
    for alike in formulas.values():
        merged += [formula_sum(alike)] if 1 < len(alike) <= _MOST_IN_A_FORMULA else alike
    return merged + ([table_sum(tables)] if len(tables) > 1 else tables)
