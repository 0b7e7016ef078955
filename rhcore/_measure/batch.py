"""Batches of weights, and those that one formula gives for arrays of parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rhcore._arguments import finite_array, real_number
from rhcore._cached import cached_property
from rhcore._errors import FormulaError, InputError, InputTypeError, RHCoreError
from rhcore._formula.program import Program
from rhcore._kernels.parser import is_name
from rhcore._measure.measure import Measure
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.symbolic.lowering import tree_of
from rhcore._piece.symbolic.potential import FormulaPotential
from rhcore._piece.symbolic.template import Template, template_of

Parameters = dict[str, float | Array]


def checked_parameters(given: object) -> Parameters:
    """Each a finite float, or a read-only copy of an array of them."""
    if not isinstance(given, Mapping):
        raise InputTypeError(f'parameters must map names to numbers, as in {{"t": 2.0}}, not {given!r:.40}')
    return {_checked_name(name): _checked_value(value, f"the parameter {name}") for name, value in given.items()}


def _checked_name(name: object) -> str:
    name = str(name) if getattr(name, "is_Symbol", False) else name  # one of SymPy's
    if not (isinstance(name, str) and is_name(name)):
        raise InputError(
            f"{name!r:.40} cannot name a parameter; use a Greek letter, or a Latin one followed by letters, digits or _"
        )
    return str(name)


def _checked_value(value: object, name: str) -> float | Array:
    if isinstance(value, float | int) and math.isfinite(number := real_number(value, name)):
        return number
    array = finite_array(value, name).copy()
    array.flags.writeable = False
    return array if array.ndim else float(array)


class Batch(ABC):
    """Its members are numbered in C order over `shape`."""

    def __init__(self, shape: tuple[int, ...], support: tuple[float, float], name: str) -> None:
        self.shape, self.size, self.support, self.name = shape, math.prod(shape), support, name

    @abstractmethod
    def member(self, number: int) -> Measure: ...

    def name_of(self, number: int) -> str:
        """For a message."""
        return f"member [{', '.join(map(str, np.unravel_index(number, self.shape)))}] of the batch"

    def named_if_failing(self, job: Callable[[Measure], Any], number: int) -> Any:
        try:
            return job(self.member(number))
        except RHCoreError as error:
            raise type(error)(f"{self.name_of(number)}: {error}") from None


class FormulaBatch(Batch):
    """With no array among the parameters it has one member, and no axes.

    `program` is that of w if `is_weight`, and otherwise of Q / factor. `domain` is the support, the exponents and the
    breakpoints.
    """

    def __init__(
        self, program: Program, is_weight: bool, factor: float, parameters: Parameters, domain: Any, name: str
    ) -> None:
        if unused := sorted(parameters.keys() - program.parameters):
            raise InputError(f"the formula has no {', '.join(unused)}; check the spelling, or leave that parameter out")
        try:
            shape = np.broadcast_shapes(*[value.shape for value in parameters.values() if not isinstance(value, float)])
        except ValueError:
            shapes = ", ".join(f"{name} has the shape {np.shape(value)}" for name, value in parameters.items())
            raise InputError(f"the parameters do not broadcast against each other: {shapes}") from None
        super().__init__(shape, domain[0], name)
        self._program, self._is_weight, self._factor, self._domain = program, is_weight, factor, domain
        self._values = {
            name: value if isinstance(value, float) else np.broadcast_to(value, self.shape).ravel()
            for name, value in parameters.items()
        }

    def _values_of(self, number: int) -> dict[str, float]:
        return {name: value if isinstance(value, float) else value.item(number) for name, value in self._values.items()}

    def member(self, number: int) -> Measure:
        support, exponents, breakpoints = self._domain
        tree = tree_of(self._program, self._values_of(number))
        formula = FormulaPotential(tree, self._is_weight, support, exponents, self._factor)
        return Measure((Piece(formula, support, formula.exponents, breakpoints),), (), self.name)

    def name_of(self, number: int) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self._values_of(number).items())
        return f"{super().name_of(number)} ({values})"

    @cached_property
    def template(self) -> Template | None:
        support, exponents, breakpoints = self._domain
        if not self.size:
            return None
        try:
            tree = tree_of(self._program, self._values)
        except FormulaError:  # the first member will say so
            return None
        found = template_of(tree, self._is_weight, support, exponents, breakpoints, self._factor, self.size)
        return found if found and found.usual.size else None

    @cached_property
    def stand_in(self) -> Measure:
        """What the planner and the kernel need to know of all members alike."""
        assert self.template is not None
        return Measure((Piece(self.template, *self._domain),))
