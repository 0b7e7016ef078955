"""How a Weight is shown: as the call that makes it, and in a few words for a title."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rhcore._measure.distributions import describe, is_distribution
from rhcore._measure.sources import DEFAULTS

_LONGEST_TITLE = 70


def as_call(constructor: str, arguments: Mapping[str, object]) -> str:
    shown = [
        ("" if name == "w" and not constructor else f"{name}=") + _short(value)
        for name, value in arguments.items()
        if value is not None and not (isinstance(value, tuple) and value == DEFAULTS.get(name))
    ]
    return f"Weight{'.' * bool(constructor)}{constructor}({', '.join(shown)})"


def _short(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<{value.size} values>"
    return describe(value) if is_distribution(value) else getattr(value, "__name__", None) or repr(value)


def as_title(constructor: str, arguments: Mapping[str, Any]) -> str:
    match constructor:
        case "from_points":
            return f"{len(arguments['points'])} point masses"
        case "from_samples":
            return f"{len(arguments['samples'])} samples"
        case "from_table":
            return f"a table of {len(arguments['x'])} values"
        case "varying":
            title = f"Q = {arguments['N']:g} V, V = {_function_name(arguments['V'])}"
        case _:
            letter = "w" if arguments["Q"] is None else "Q"
            title = f"{letter} = {_function_name(arguments[letter])}"
    if any(map(math.isfinite, arguments["support"])):
        title += " on ({:g}, {:g})".format(*arguments["support"])
    if any(arguments["exponents"]):
        title += " with exponents ({:g}, {:g})".format(*arguments["exponents"])
    return title


def _function_name(given: object) -> str:
    """Every call makes a title, so it does not wait for the repr of an unknown object."""
    if isinstance(given, str | int | float):
        name = " ".join(str(given).split())
    elif is_distribution(given):
        parts = getattr(given, "components", None)
        name = f"a mixture of {len(parts)} distributions" if isinstance(parts, list) else describe(given)
    else:
        name = str(getattr(given, "__name__", type(given).__name__)).replace("<lambda>", "a function")
    return name if len(name) <= _LONGEST_TITLE else name[: _LONGEST_TITLE - 1] + "…"
