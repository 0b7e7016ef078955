"""Orthogonal polynomials and Gauss quadrature for a weight of your own.

>>> import rhcore
>>> x, w = rhcore.gauss("exp(-x^4)", 1000)
>>> round(float(w.sum()), 13)
1.812804954111
"""

from typing import TYPE_CHECKING

from rhcore import _checkout

__all__ = [
    "AccuracyError",
    "Basis",
    "EquilibriumMeasure",
    "FormulaError",
    "InputError",
    "InputTypeError",
    "MethodError",
    "RHCoreError",
    "RHCoreWarning",
    "RangeError",
    "Recurrence",
    "Rule",
    "SizeError",
    "Weight",
    "WeightError",
    "WeightLike",
    "__version__",
    "equilibrium_measure",
    "gauss",
    "get_include",
    "golub_welsch",
    "integrate",
    "kronrod",
    "load",
    "lobatto",
    "polynomial",
    "radau",
    "recurrence",
    "recurrence_row",
    "rhp",
]

if _checkout.is_unbuilt():
    _checkout.hand_over()
else:
    # Importing the kernels refuses a bad RHCORE_SIMD, and a broken build, now and not at the first call.
    from rhcore import _kernels, _lazy  # noqa: F401
    from rhcore._errors import (
        AccuracyError,
        FormulaError,
        InputError,
        InputTypeError,
        MethodError,
        RangeError,
        RHCoreError,
        RHCoreWarning,
        SizeError,
        WeightError,
    )
    from rhcore._installation import VERSION as __version__
    from rhcore._installation import get_include

    for _name in globals().keys() & __all__:
        _lazy.claim(globals()[_name])

if TYPE_CHECKING:
    from rhcore import rhp
    from rhcore._equilibrium.public import EquilibriumMeasure, equilibrium_measure
    from rhcore._expansions.basis import Basis
    from rhcore._expansions.polynomial import polynomial
    from rhcore._files.results import load
    from rhcore._integration.integrate import integrate
    from rhcore._measure.weight import Weight, WeightLike
    from rhcore._nodes.rule import Rule
    from rhcore._recurrence import Recurrence, recurrence, recurrence_row
    from rhcore._rules.fixed_nodes import lobatto, radau
    from rhcore._rules.gauss import gauss
    from rhcore._rules.golub_welsch import golub_welsch
    from rhcore._rules.kronrod import kronrod
else:  # a type checker that saw these would accept any misspelt name

    def __getattr__(name: str) -> object:
        return _lazy.load(name, globals())

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


del TYPE_CHECKING
