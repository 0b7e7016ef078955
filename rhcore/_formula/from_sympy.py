"""A SymPy expression as the text of a formula. It is known by its attributes, and SymPy is never imported."""

import re
from collections.abc import Collection
from itertools import chain, count
from typing import Any

from rhcore._errors import FormulaError
from rhcore._formula.definitions import FUNCTION_NAMES
from rhcore._formula.names import parameter_for
from rhcore._kernels.parser import is_name

_CONSTANTS = {"Exp1": "exp(1)", "GoldenRatio": "((1 + sqrt(5))/2)", "BooleanTrue": "True", "BooleanFalse": "(1 < 0)"}
_INFIX = {
    "And": " and ", "Or": " or ", "StrictLessThan": " < ", "LessThan": " <= ", "StrictGreaterThan": " > ",
    "GreaterThan": " >= ", "Equality": " == ", "Unequality": " != ",
}  # fmt: skip
_RENAMED = {"jn": "spherical_jn", "yn": "spherical_yn", "sinc": "sympy.sinc", "ITE": "where", "Abs": "abs"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a text binds


def formula_of(expression: Any, parameters: Collection[str]) -> str:
    """Its variable is that of a Lambda, or else the one symbol that is no parameter."""
    if getattr(expression, "is_Poly", False):
        expression = expression.as_expr()
    declared = [*expression.variables] if type(expression).__name__ == "Lambda" else []
    body = expression.expr if declared else expression
    symbols = sorted(
        {*declared, *body.free_symbols}, key=lambda each: (each not in declared, str(each) != "x", str(each))
    )
    names = {each: parameter_for(re.sub(r"[\\{}]", "", str(each)), parameters) for each in symbols}
    free = [each for each in symbols if not names[each]]
    if len(free) > 1:
        raise FormulaError(
            f"the expression has the symbols {', '.join(map(str, free))}, and a weight has one variable; substitute "
            "numbers for the others, or give them values as parameters"
        )
    variable = str(free[0]) if free else ""
    if free and not (is_name(variable) and len(variable) == 1 and variable not in "eEπγΓ"):
        variable = next(
            name for name in chain("xtu", map("x_{}".format, count())) if not parameter_for(name, parameters)
        )
    try:
        return _Printer({**names, **dict.fromkeys(free, variable)}, parameters).text(body, _SUM)
    except RecursionError:
        raise FormulaError("the expression is nested too deeply; pass sympy.lambdify of it instead") from None


class _Printer:
    """SymPy's own text rounds floats to 15 digits, and does not tell its symbols from our constants."""

    def __init__(self, names: dict[Any, str], parameters: Collection[str]) -> None:
        self._names, self._parameters = names, parameters

    def text(self, node: Any, least_binding: int) -> str:
        text, binding = self._bare(node)
        return text if binding >= least_binding else f"({text})"

    def _bare(self, node: Any) -> tuple[str, int]:
        kind = type(node).__name__
        if node in self._names:
            return self._names[node], _ATOM
        if getattr(node, "is_Rational", False) or getattr(node, "is_Float", False):
            text = repr(float(node)) if node.is_Float and node == float(node) else str(node)
            return text, _SUM if text[0] == "-" else _PRODUCT if "/" in text else _ATOM
        if kind == "Pi":
            return "acos(-1)" if parameter_for("pi", self._parameters) else "pi", _ATOM
        if kind in _CONSTANTS:
            return _CONSTANTS[kind], _ATOM
        if kind in _INFIX:
            return "(" + _INFIX[kind].join(self.text(arg, _SUM) for arg in node.args) + ")", _ATOM
        if kind == "Add":
            return " + ".join(self.text(arg, _SUM) for arg in node.args).replace("+ -", "- "), _SUM
        if kind == "Mul":
            return self._product(node.args)
        if kind == "Pow":
            return f"{self.text(node.args[0], _ATOM)}^{self.text(node.args[1], _ATOM)}", _POWER
        return self._call(kind, node), _ATOM

    def _product(self, factors: tuple[Any, ...]) -> tuple[str, int]:
        if factors[0] == -1:
            return "-" + self._product(factors[1:])[0], _SUM
        return "*".join(self.text(factor, _POWER) for factor in factors), _PRODUCT

    def _call(self, kind: str, node: Any) -> str:
        name, arguments = _RENAMED.get(kind, kind), node.args
        is_undefined = type(type(node)).__name__ == "UndefinedFunction"
        if is_undefined or not (kind in _RENAMED or kind.lower() in FUNCTION_NAMES):
            raise FormulaError(
                f"a formula has nothing for SymPy's {str(node)[:40]}; evaluate that part, or pass sympy.lambdify of "
                "the expression instead"
            )
        if kind == "Piecewise":
            arguments = [part for value, condition in (pair.args for pair in arguments) for part in (condition, value)]
        if kind == "Heaviside" and str(arguments[-1]) == "1/2":
            arguments = arguments[:1]
        prefix = "sympy." if parameter_for(name, self._parameters) else ""
        return f"{prefix}{name}({', '.join(self.text(argument, _SUM) for argument in arguments)})"
