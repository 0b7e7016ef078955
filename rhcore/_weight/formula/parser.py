"""A recursive-descent parser for formulas in one variable. Nothing is ever passed to eval."""

import math
import operator
from collections.abc import Callable
from functools import partial

from rhcore._errors import FormulaError, warn
from rhcore._weight.formula.calculus import PI
from rhcore._weight.formula.expression import HALF, ONE, ZERO, Node, X, apply, combine, number
from rhcore._weight.formula.operations import FUNCTIONS, OPERATIONS
from rhcore._weight.formula.readings import doubtful_readings
from rhcore._weight.formula.tokens import Token, error_at, tokenize

DEEPEST_NESTING = 32

_EULER = apply("exp", ONE)
_CONSTANTS = {"e": _EULER, "E": _EULER, "pi": PI, "Pi": PI, "π": PI}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def _power(base: Node, exponent: Node) -> Node:
    return apply("exp", exponent) if base is _EULER else base**exponent


_UNARY: dict[str, Callable[..., Node]] = {
    **{name: partial(apply, name) for name in FUNCTIONS},
    **{"arc" + name: partial(apply, "a" + name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": partial(apply, "log"),
    "fabs": partial(apply, "abs"),
    "γ": partial(apply, "gamma"),
    "log2": lambda f: apply("log", f) / apply("log", number(2)),
    "log10": lambda f: apply("log", f) / apply("log", number(10)),
    "sech": lambda f: ONE / apply("cosh", f),
    "csch": lambda f: ONE / apply("sinh", f),
    "coth": lambda f: ONE / apply("tanh", f),
    "sec": lambda f: ONE / apply("cos", f),
    "csc": lambda f: ONE / apply("sin", f),
    "cot": lambda f: ONE / apply("tan", f),
    "heaviside": lambda f: HALF * (ONE + apply("sign", f)),
}
_BINARY: dict[str, Callable[..., Node]] = {"pow": _power, "max": partial(apply, "max"), "min": partial(apply, "min")}


def parse(formula: str, name: str = "") -> Node:
    """The tree of a formula. `name` says what it stands for, such as "w" or "Q", and is empty for a constant."""
    tokens = tokenize(formula)
    letters = {token.text for token in tokens if token.kind == "name" and len(token.text) == 1}
    is_energy = name and letters - {"e", "π", "γ", "Γ"} == {"E"}
    parser = _Parser(formula, tokens, variable="E" if is_energy else "")
    tree = parser.sum()
    if parser.next.kind != "end":
        hint = "; write decimals with a point" if parser.next.text == "," else ""
        raise parser.error(f"{parser.next.text!r} is not expected{hint}")
    if name:
        for doubt in doubtful_readings(formula, tokens, is_weight=name == "w", variable=parser.variable):
            warn(doubt)
    return tree


class _Parser:
    def __init__(self, formula: str, tokens: list[Token], variable: str) -> None:
        self.formula, self.tokens, self.variable = formula, tokens, variable
        self.position = self.depth = 0
        self.inside_bars = False

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *symbols: str) -> str:
        """The next token's text if it is one of these symbols, which it then passes."""
        token = self.tokens[self.position]
        if token.kind != "symbol" or token.text not in symbols:
            return ""
        self.position += 1
        return token.text

    def error(self, problem: str, token: Token | None = None) -> FormulaError:
        return error_at(self.formula, (token or self.next).start, problem)

    def finite(self, node: Node, token: Token) -> Node:
        """A constant that has not folded is an error, unless it is an exponential or merely tiny."""
        is_constant = node.op != "exp" and node.args and all(arg.op == "number" for arg in node.args)
        if is_constant and not math.isfinite(OPERATIONS[node.op](*[arg.precise for arg in node.args])):
            raise self.error("this constant is undefined or too large for a double", token)
        return node

    def starts_factor(self) -> bool:
        token = self.next
        opens = token.text in _CLOSING or token.text == "√" or (token.text == "|" and not self.inside_bars)
        return opens or token.kind in ("name", "number")

    def sum(self) -> Node:
        start, terms = self.next.start, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        text = self.formula[start : self.next.start].strip()

        def join(first: Node, second: Node) -> Node:
            total = first - second.args[0] if second.op == "negative" else first + second
            if total.op in ("add", "subtract"):
                total.text = text
            return total

        return combine(join, terms, ZERO)

    def product(self) -> Node:
        below: list[Node] = []
        first, above, dividing = self.next, [self.signed()], False
        while (symbol := self.take("*", "/")) or self.starts_factor():
            if not symbol and dividing:
                raise self.error("a/b c is ambiguous; write a/(b*c) or (a/b)*c")
            if not symbol and self.next.kind == "number":
                raise self.error("an operator is missing before this number")
            dividing = symbol == "/"
            (below if dividing else above).append(self.signed())
        return self.finite(combine(operator.mul, above, ONE) / combine(operator.mul, below, ONE), first)

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise self.error(f"the formula is nested more than {DEEPEST_NESTING} deep; pass a function instead")
        sign = self.take("+", "-")
        node = self.power() if not sign else self.signed() if sign == "+" else -self.signed()
        self.depth -= 1
        return node

    def power(self) -> Node:
        base, token = self.atom(), self.next
        if token.kind == "superscript":
            self.position += 1
            return self.finite(_power(base, self.literal(token)), token)
        if not self.take("^"):
            return base
        exponent = self.signed()
        bare = self.tokens[self.position - 1].kind == "number"
        if bare and self.next.kind == "name" and not self.next.after_space and self.next.text.lower() not in _UNARY:
            raise self.error("a^bc is ambiguous; write a^(b*c) or (a^b)*c")
        return self.finite(_power(base, exponent), token)

    def literal(self, token: Token) -> Node:
        value = float(token.text)
        if not math.isfinite(value) or (value == 0 and token.text.lower().partition("e")[0].strip("+-0.")):
            raise self.error("this number is outside the range of a double", token)
        return number(value)

    def atom(self) -> Node:
        token = self.next
        if token.text in _CLOSING:
            return self.bracketed(1)[0]
        if self.take("√"):
            return self.finite(apply("sqrt", self.signed()), token)
        if self.take("|"):
            return apply("abs", self.enclosed("|", 1)[0])
        if token.kind not in ("number", "name"):
            raise self.error("a number, a name or a bracket is expected")
        self.position += 1
        return self.literal(token) if token.kind == "number" else self.named(token)

    def bracketed(self, count: int) -> list[Node]:
        return self.enclosed(_CLOSING[self.take(*_CLOSING)], count)

    def enclosed(self, closing: str, count: int) -> list[Node]:
        outer, self.inside_bars = self.inside_bars, closing == "|"
        nodes = []
        for symbol in [","] * (count - 1) + [closing]:
            nodes.append(self.sum())
            if not self.take(symbol):
                raise self.error(f"{symbol!r} is expected")
        self.inside_bars = outer
        return nodes

    def named(self, token: Token) -> Node:
        name, lower = token.text, token.text.lower()
        if name in _CONSTANTS and name != self.variable:
            return _CONSTANTS[name]
        if function := _UNARY.get(lower) or _BINARY.get(lower):
            if self.next.text not in _CLOSING:
                raise self.error(f"{name} needs its argument in brackets, as in {name}(x)")
            node = self.finite(function(*self.bracketed(1 if lower in _UNARY else 2)), token)
            if node.op in ("log", "log1p"):  # it cancels where it is near 0
                node.text = self.formula[token.start : self.next.start].strip()
            return node
        if len(name) > 1:
            raise self.error(f"{name!r} is not a known function or constant; write products with *", token)
        if self.variable not in ("", name):
            raise self.error(f"there are two variables, {self.variable} and {name}; put a number for one", token)
        self.variable = name
        return X
