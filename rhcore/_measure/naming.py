"""How a Weight is shown: as the call that makes it, and in a few words for a title."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rhcore._measure.distributions import describe, is_distribution
from rhcore._measure.sources import DEFAULTS

_LONGEST_TITLE = 100
_MOST_SHOWN = 6  # terms or factors


def as_call(constructor: str, arguments: Mapping[str, object]) -> str:
    if constructor in ("sum", "product"):
        return _as_expression(constructor, arguments, _short)
    shown = [
        ("" if name == "w" and not constructor else f"{name}=") + _short(value)
        for name, value in arguments.items()
        if value is not None and not (isinstance(value, tuple) and value == DEFAULTS.get(name))
    ]
    return f"Weight{'.' * bool(constructor)}{constructor}({', '.join(shown)})"


def _as_expression(constructor: str, arguments: Mapping[str, Any], show: Callable[[Any], str]) -> str:
    """A product's constant, if it has one, is its first factor."""

    def listed(operands: Any, sign: str, noun: str) -> list[str]:
        if len(operands) > _MOST_SHOWN:
            return [show(operands[0]), f"<{len(operands) - 2} more {noun}>", show(operands[-1])]
        return [enclosed(each) if sign == "*" else show(each) for each in operands]

    def enclosed(operand: Any) -> str:
        return f"({show(operand)})" if getattr(operand, "_constructor", "") == "sum" else show(operand)

    if constructor == "sum":
        return " + ".join(listed(arguments["terms"], "+", "terms"))
    factors, leading = arguments["factors"], int(isinstance(arguments["factors"][0], float))
    return " * ".join(listed([*factors[:leading], arguments["weight"], *factors[leading:]], "*", "factors"))


def _operand_title(operand: Any) -> str:
    if not hasattr(operand, "_constructor"):
        return f"{operand:g}" if isinstance(operand, float) else f"({_function_name(operand)})"
    title = as_title(operand._constructor, operand._arguments)
    return title if operand._constructor in ("sum", "product") else f"({title})"


def _short(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {_short(each)}" for name, each in value.items()) + "}"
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
        case "from_histogram":
            return f"a histogram of {len(arguments['counts'])} bins"
        case "sum" | "product":
            if len(title := _as_expression(constructor, arguments, _operand_title)) <= _LONGEST_TITLE:
                return title
            return f"a sum of {len(arguments['terms'])} weights" if constructor == "sum" else _shortened(title)
        case "from_moments":
            return f"{np.shape(arguments['m'])[-1]} {arguments['basis']} moments"
        case "from_recurrence":
            return f"{len(arguments['a'])} given rows"
        case "varying":
            title = f"Q = {arguments['N']:g} V, V = {_function_name(arguments['V'])}"
        case _:
            letter = "w" if arguments["Q"] is None else "Q"
            if not isinstance(arguments[letter], str) and is_distribution(arguments["w"]):
                return _distribution_name(arguments["w"])
            title = f"{letter} = {_function_name(arguments[letter])}"
    lo, hi = arguments["support"]
    if lo > -math.inf or hi < math.inf:
        title += f" on ({lo:g}, {hi:g})"
    if any(arguments["exponents"]):
        title += " with exponents ({:g}, {:g})".format(*arguments["exponents"])
    for name, value in arguments.get("parameters", {}).items():
        title += f", {name} = {value:g}" if isinstance(value, float) else f", {value.size} values of {name}"
    return title


def _function_name(given: object) -> str:
    """Every call makes a title, so it does not wait for the repr of an unknown object."""
    if isinstance(given, (str, int, float)):
        name = " ".join(str(given).split())
    elif hasattr(given, "coef"):
        name = f"a polynomial of degree {len(given.coef) - 1}"
    else:
        name = str(getattr(given, "__name__", type(given).__name__)).replace("<lambda>", "a function")
    return _shortened(name)


def _distribution_name(given: object) -> str:
    if isinstance(parts := getattr(given, "components", None), list):
        return f"a mixture of {len(parts)} distributions"
    if (name := describe(given)).startswith("Distribution"):  # SciPy's word for one that was given no name
        name = type(getattr(given, "dist", given)).__name__
    return f"the distribution {_shortened(name)}"


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_TITLE else name[: _LONGEST_TITLE - 1] + "…"
