"""What a name that is not known may have been meant for."""

import difflib
import re
from collections.abc import Collection

from rhcore._formula.definitions import FUNCTION_NAMES
from rhcore._formula.scanner import GREEK, spelled
from rhcore._kernels.parser import PLAIN_FUNCTIONS

INFINITIES = ("inf", "infinity", "infty", "oo")
_RESERVED = ("nan", "none", "null", "false")
_NEAR, _VERY_NEAR = 0.65, 0.8  # of difflib's ratio: worth suggesting, and more likely a typing error than a variable
_SUGGESTED = [name for name, own in FUNCTION_NAMES.items() if own not in ("and", "or", "not")]
_FOR_CALLS = {
    **dict.fromkeys(("H", "u", "theta"), "if it is the step, write heaviside(...)"),
    **dict.fromkeys(("delta", "dirac", "diracdelta"), "for a point mass, add Weight.from_points(...) to the weight"),
    **dict.fromkeys([*"JYIK", "bessel"], "a Bessel function needs its order, as in K_0(x) or besselk(0, x)"),
    **dict.fromkeys(("pdf", "normpdf", "dnorm"), "write the density out, or pass a scipy.stats distribution itself"),
    "B": "if it is the beta function, write beta(a, b)",
    "lg": "write log10 or log2",
}


def may_be_variable(name: str, parameters: Collection[str]) -> bool:
    """A word that could as well be a product, a power or a mistyped function must be declared."""
    base = name.partition("_")[0]
    if len(base) == 1 or re.sub(r"^var|\d+$", "", base) in GREEK.values():
        return base[0].isalpha()
    is_word = len(base) > 2 and re.fullmatch("[A-Za-z][a-z]*", base) and re.search("[aeiouy]", base.lower())
    is_product = ("x" in base and len(base) <= 3) or _factors(base, [*parameters, "x"])
    is_known = base.lower() in _RESERVED or base.lower() in FUNCTION_NAMES or _nearest_function(base, _VERY_NEAR)
    return bool(is_word and not is_product and not is_known)


def problem_with(name: str, is_called: bool, missing: list[str], variable: str, parameters: Collection[str]) -> str:
    """`missing` are all the names that could be parameters, and `variable` is empty if none has been found."""
    to_give = f"give {', '.join(dict.fromkeys(missing or [name]))} a value as a parameter"
    if name.partition("_")[0] in ("int", "\\int"):
        return "give the weight without the integral sign, and its limits as the support"
    if name[0] == "\\":
        meant = _nearest_function(name[1:], _VERY_NEAR, "frac")
        return f"{name} has no meaning in a formula; " + (f"did you mean \\{meant}?" if meant else "write it without")
    if is_called and (advice := _FOR_CALLS.get(spelled(name).lower() if len(name) > 1 else spelled(name))):
        return f"{name!r} is not a known function; {advice}" + f", or {to_give}" * (len(name) == 1)
    if variable and (len(name) == 1 or (spelled(name) in GREEK.values() and not is_called)):
        imaginary = " (a formula has no imaginary unit)" * (name in ("i", "I"))
        return f"there are two variables, {variable} and {name}{imaginary}; put a number for one, or {to_give}"
    if name.lower() in FUNCTION_NAMES and not is_called:
        return f"{name} needs its argument in brackets, as in {name}(x); or {to_give}"
    meant = "" if spelled(name) in GREEK.values() else _meant(name, is_called, [*parameters, variable or "x"])
    guess = f"did you mean {meant}? Otherwise " if meant else ""
    if is_called:
        factor = "" if meant else f", or {to_give} if it is a factor"
        return f"{name!r} is not a known function; {guess}pass a Python function instead of a formula{factor}"
    declare = "" if variable else f", or begin with w({name}) = if it is the variable"
    return f"{name!r} is not a known name; {guess}{to_give}{declare}"


def _factors(name: str, names: list[str]) -> list[str]:
    """The name as a product or a call of known names and of at most one other letter, if it is one."""
    known = sorted({*names, *PLAIN_FUNCTIONS, *GREEK.values()}, key=len, reverse=True)
    parts = re.findall("|".join([*map(re.escape, known), r"\d+", "."]), name)
    others = {part for part in parts if part not in known and not part.isdigit()}
    return parts if len(parts) > 1 and len(others) <= 1 and "_" not in others else []


def _meant(name: str, is_called: bool, names: list[str]) -> str:
    """`names` are the parameters and the variable."""
    parts = _factors(name, names)
    if len(parts) == 2 and not is_called:
        if parts[0] in PLAIN_FUNCTIONS:
            return f"{parts[0]}({parts[1]})"
        if parts[1].isdigit():
            return "^".join(parts)
    ends_in_call = bool(parts) and is_called and parts[-1] in PLAIN_FUNCTIONS and parts[0] in names
    is_product = bool(parts) and not {*parts} & {*PLAIN_FUNCTIONS} and (not is_called or len(name) == 2)
    if ends_in_call or is_product:
        return "*".join(parts)
    if is_called:
        return _nearest_function(name, _NEAR)
    return "".join(difflib.get_close_matches(name, [*names, "pi"], 1, _NEAR))


def _nearest_function(name: str, cutoff: float, *others: str) -> str:
    """The one with the most similar name, if any. One with the same letters in another order comes first."""
    known = [*_SUGGESTED, *others]
    anagrams = [each for each in known if sorted(each) == sorted(name.lower())]
    return next(iter(anagrams or difflib.get_close_matches(name.lower(), known, 1, cutoff)), "")
