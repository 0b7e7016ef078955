"""The forms in which a user may give a weight, for type checkers. None of them makes SciPy be imported."""

from collections.abc import Callable
from typing import Any, Protocol


class LowLevelCallable(Protocol):
    """A scipy.LowLevelCallable."""

    @property
    def signature(self) -> str: ...


class Distribution(Protocol):
    """A scipy.stats distribution, frozen or of the newer classes."""

    def support(self) -> Any: ...

    def median(self) -> Any: ...


# A formula, a constant, or a function of arrays or of one number. NumPy's polynomials and gaussian_kde are functions.
FunctionLike = str | float | Callable[[Any], Any] | LowLevelCallable
