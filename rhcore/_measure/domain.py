"""Checks the support, exponents, breakpoints and parameters of a Weight."""

import math
from collections.abc import Mapping
from typing import Any

from rhcore._errors import InputError, InputTypeError
from rhcore._measure.batch import checked_parameters
from rhcore._measure.exact import exact_array, exact_number
from rhcore._measure.sources import WHOLE_LINE

NO_EXPONENTS = (0, 0)


def checked_domain(
    support: Any, exponents: Any = NO_EXPONENTS, breakpoints: Any = (), parameters: Any = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """By name: in doubles; and as they were given, where a double has rounded them."""
    exact: dict[str, Any] = {}
    lo, hi = support if support is WHOLE_LINE else _pair(support, "support", exact)
    if not lo < hi:
        raise InputError(f"support must be (lo, hi) with lo < hi, not ({lo:g}, {hi:g})")
    domain: dict[str, Any] = {"support": (lo, hi), "exponents": (0.0, 0.0), "breakpoints": ()}
    if exponents is not NO_EXPONENTS:
        domain["exponents"] = _pair(exponents, "exponents", exact)
        for end, exponent in zip((lo, hi), domain["exponents"], strict=True):
            if exponent and not (math.isfinite(exponent) and math.isfinite(end)):
                raise InputError(
                    f"the exponent {exponent:g} needs to be finite and at a finite end; give the support too"
                )
    if type(breakpoints) is not tuple or breakpoints:
        points, given = exact_array(breakpoints, "breakpoints", vector=False)
        domain["breakpoints"] = tuple(points.ravel().tolist())
        exact |= {"breakpoints": given} if given else {}
        if outside := [x for x in domain["breakpoints"] if not lo <= x <= hi]:
            raise InputError(f"the breakpoint {outside[0]:g} lies outside the support")
    if parameters is not None and (values := checked_parameters(_in_doubles(parameters, exact))):
        domain["parameters"] = values
        if "parameters" in exact:
            exact["parameters"] = dict(zip(values, exact["parameters"], strict=True))
    return domain, exact


def _pair(value: Any, name: str, exact: dict[str, Any]) -> tuple[float, float]:
    try:
        first, second = [value] if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise InputTypeError(f"{name} must be a pair of numbers, not {value!r:.40}") from None
    label = "each entry of " + name
    (low, exact_low), (high, exact_high) = exact_number(first, label), exact_number(second, label)
    if (exact_low, exact_high) != (low, high):
        exact[name] = exact_low, exact_high
    return low, high


def _in_doubles(parameters: Any, exact: dict[str, Any]) -> Any:
    """Arrays, and whatever is no mapping, are left to `checked_parameters`."""
    if not isinstance(parameters, Mapping) or all(type(value) is float for value in parameters.values()):
        return parameters
    pairs = [
        exact_number(value, f"the parameter {name}") if _is_one_number(value) else (value, value)
        for name, value in parameters.items()
    ]
    if any(near is not given and near != given for near, given in pairs):
        exact["parameters"] = [given for _, given in pairs]
    return dict(zip(parameters, (near for near, _ in pairs), strict=True))


def _is_one_number(value: Any) -> bool:
    kinds = "as_integer_ratio", "_mpf_", "free_symbols"
    return isinstance(value, str) or any(hasattr(value, kind) for kind in kinds)
