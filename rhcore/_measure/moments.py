"""Makes a measure, or a batch of them, from moments or from rows."""

import math

import numpy as np

from rhcore._arguments import one_of
from rhcore._errors import InputError, WeightError
from rhcore._kernels.moments import BASES
from rhcore._measure.batch import Batch
from rhcore._measure.measure import Measure
from rhcore._moments.known import KnownRows
from rhcore._moments.sources import GivenMoments, GivenRows
from rhcore._moments.table import MomentTable
from rhcore._numeric import Array


class MomentBatch(Batch):
    def __init__(self, table: MomentTable, shape: tuple[int, ...], name: str) -> None:
        super().__init__(shape, table.support, name)
        self.table = table

    def member(self, number: int) -> Measure:
        return _measure_of(self.table.member(number), self.name)


def source_of_moments(m: Array, basis: str, support: tuple[float, float], name: str) -> Measure | Batch:
    """`m` is from `checked_moments`."""
    if one_of(basis, "basis", BASES) != "power" and not all(map(math.isfinite, support)):
        raise InputError(f"{basis.title()} moments belong to a finite interval; give it, as in support=(-1, 1)")
    table = MomentTable.of(m, basis, support)
    return MomentBatch(table, m.shape[:-1], name) if m.ndim > 1 else _measure_of(table, name)


def _measure_of(table: MomentTable, name: str) -> Measure:
    moments = GivenMoments(table)
    moments.require_mass()
    return Measure((), (KnownRows(moments),), name)


def measure_of_rows(a: Array, b: Array) -> Measure:
    if len(a) != len(b):
        raise InputError(f"a has {len(a)} entries and b has {len(b)}; they must match, with b[0] the mass")
    if b.min() <= 0:
        first = int(np.argmax(b <= 0))
        meaning = "it is the mass" if first == 0 else f"only the first {first} rows are those of a positive measure"
        raise WeightError(f"b[{first}] is {b[first]:g} and must be positive; {meaning}")
    return Measure((), (KnownRows(GivenRows(a, b)),))
