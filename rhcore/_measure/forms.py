"""The forms in which a user may give a weight or a number, for type checkers. None of them imports SciPy."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, SupportsFloat, SupportsIndex

from rhcore._numeric import Array


class LowLevelCallable(Protocol):
    """A scipy.LowLevelCallable."""

    @property
    def signature(self) -> str: ...


class Distribution(Protocol):
    """A scipy.stats distribution, frozen or of the newer classes."""

    def support(self) -> Any: ...

    def median(self) -> Any: ...


class Symbolic(Protocol):
    """A SymPy expression or Lambda."""

    @property
    def free_symbols(self) -> Any: ...


# A formula, a constant, or a function of arrays or of one number. NumPy's polynomials and gaussian_kde are functions.
FunctionLike = str | float | Callable[[Any], Any] | LowLevelCallable | Symbolic
Count = SupportsIndex | float  # a whole number, which may be written as 1e6
Pair = Sequence[SupportsFloat | str] | Array
