"""From a program to its tree. This is where its parameters get their values."""

from collections.abc import Mapping
from functools import partial

from rhcore._errors import FormulaError
from rhcore._formula.program import Program
from rhcore._kernels.expression import Node, lowered, number
from rhcore._kernels.parser import error_at
from rhcore._numeric import Array


def _special_tree(name: str, args: tuple[Node, ...]) -> Node | str:
    from rhcore._piece.symbolic.specials import special_tree  # seldom needed

    return special_tree(name, args)


def tree_of(program: Program, parameters: Mapping[str, float | Array] | None = None) -> Node:
    """A value is a number, or an array with one for each member of a batch."""
    leaves = {name: number(value) for name, value in parameters.items()} if parameters else {}
    try:
        return lowered(program.instructions, leaves, partial(error_at, program.formula), _special_tree)
    except KeyError:
        raise FormulaError(
            f"the formula needs a value for {', '.join(sorted(program.parameters - {*leaves}))}"
        ) from None
