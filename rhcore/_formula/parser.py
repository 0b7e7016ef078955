"""A recursive-descent parser for formulas in one variable. Nothing is ever passed to eval."""

from collections.abc import Collection

from rhcore._errors import FormulaError, warn
from rhcore._formula.program import FUNCTIONS, Instruction, Program
from rhcore._formula.readings import doubtful_readings
from rhcore._formula.tokens import Token, error_at, tokenize

DEEPEST_NESTING = 32

_CONSTANTS = {"e": "e", "E": "e", "pi": "pi", "Pi": "pi", "π": "pi"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_SPELLINGS = {
    **{name: name for name in FUNCTIONS},
    **{"arc" + name: "a" + name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": "log", "fabs": "abs", "γ": "gamma",
}  # fmt: skip
_RECIPROCALS = {"sech": "cosh", "csch": "sinh", "coth": "tanh", "sec": "cos", "csc": "sin", "cot": "tan"}
_LOGARITHM_BASES = {"log2": "2", "log10": "10"}
_UNARY = {*_SPELLINGS, *_RECIPROCALS, *_LOGARITHM_BASES, "heaviside"}
_BINARY = {"pow": "power", "max": "max", "min": "min"}


def parse(formula: str, role: str = "", parameters: Collection[str] = ()) -> Program:
    """`role` says what the formula stands for, such as "w" or "Q", and is empty for a constant.

    A parameter hides a function or a constant of the same name.
    """
    tokens = tokenize(formula)
    letters = {token.text for token in tokens if token.kind == "name" and len(token.text) == 1}
    is_energy = role and letters - {"e", "π", "γ", "Γ", *parameters} == {"E"}
    parser = _Parser(formula, tokens, parameters, variable="E" if is_energy else "")
    parser.sum()
    if parser.next.kind != "end":
        hint = "; write decimals with a point" if parser.next.text == "," else ""
        raise parser.error(f"{parser.next.text!r} is not expected{hint}")
    if role:
        for doubt in doubtful_readings(formula, tokens, is_weight=role == "w", variable=parser.variable):
            warn(doubt)
    return Program(formula, tuple(parser.instructions))


class _Parser:
    """Each rule of the grammar appends instructions, and returns the index of the last, which holds its value."""

    def __init__(self, formula: str, tokens: list[Token], parameters: Collection[str], variable: str) -> None:
        self.formula, self.tokens, self.parameters, self.variable = formula, tokens, parameters, variable
        self.instructions: list[Instruction] = []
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

    def emit(self, op: str, *args: int, text: str = "", place: int | None = None) -> int:
        self.instructions.append(Instruction(op, args, text, place))
        return len(self.instructions) - 1

    def joined(self, op: str, operands: list[int], text: str = "", place: int | None = None) -> int:
        """As a balanced tree, so that a long sum is not a deep one."""
        if len(operands) == 1:
            return operands[0]
        half = (len(operands) + 1) // 2
        halves = self.joined(op, operands[:half], text), self.joined(op, operands[half:], text)
        return self.emit(op, *halves, text=text, place=place)

    def starts_factor(self) -> bool:
        token = self.next
        opens = token.text in _CLOSING or token.text == "√" or (token.text == "|" and not self.inside_bars)
        return opens or token.kind in ("name", "number")

    def sum(self) -> int:
        start, terms = self.next.start, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else self.emit("negative", self.product()))
        return self.joined("add", terms, self.formula[start : self.next.start].strip(), start)

    def product(self) -> int:
        below: list[int] = []
        start, above, dividing = self.next.start, [self.signed()], False
        while (symbol := self.take("*", "/")) or self.starts_factor():
            if not symbol and dividing:
                raise self.error("a/b c is ambiguous; write a/(b*c) or (a/b)*c")
            if not symbol and self.next.kind == "number":
                raise self.error("an operator is missing before this number")
            dividing = symbol == "/"
            (below if dividing else above).append(self.signed())
        if not below:
            return self.joined("multiply", above, place=start)
        return self.emit("divide", self.joined("multiply", above), self.joined("multiply", below), place=start)

    def signed(self) -> int:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise self.error(f"the formula is nested more than {DEEPEST_NESTING} deep; pass a function instead")
        sign = self.take("+", "-")
        result = self.power() if not sign else self.signed() if sign == "+" else self.emit("negative", self.signed())
        self.depth -= 1
        return result

    def power(self) -> int:
        base, token = self.atom(), self.next
        if token.kind == "superscript":
            self.position += 1
            return self.emit("power", base, self.literal(token), place=token.start)
        if not self.take("^"):
            return base
        exponent = self.signed()
        bare = self.tokens[self.position - 1].kind == "number"
        if bare and self.next.kind == "name" and not self.next.after_space and self.next.text.lower() not in _UNARY:
            raise self.error("a^bc is ambiguous; write a^(b*c) or (a^b)*c")
        return self.emit("power", base, exponent, place=token.start)

    def literal(self, token: Token) -> int:
        return self.emit("literal", text=token.text, place=token.start)

    def atom(self) -> int:
        token = self.next
        if token.text in _CLOSING:
            return self.bracketed(1)[0]
        if self.take("√"):
            return self.emit("sqrt", self.signed(), place=token.start)
        if self.take("|"):
            return self.emit("abs", self.enclosed("|", 1)[0])
        if token.kind not in ("number", "name"):
            raise self.error("a number, a name or a bracket is expected")
        self.position += 1
        return self.literal(token) if token.kind == "number" else self.named(token)

    def bracketed(self, count: int) -> list[int]:
        return self.enclosed(_CLOSING[self.take(*_CLOSING)], count)

    def enclosed(self, closing: str, count: int) -> list[int]:
        outer, self.inside_bars = self.inside_bars, closing == "|"
        results = []
        for symbol in [","] * (count - 1) + [closing]:
            results.append(self.sum())
            if not self.take(symbol):
                raise self.error(f"{symbol!r} is expected")
        self.inside_bars = outer
        return results

    def named(self, token: Token) -> int:
        name = token.text
        if name in self.parameters:
            return self.emit("parameter", text=name, place=token.start)
        if name in _CONSTANTS and name != self.variable:
            return self.emit(_CONSTANTS[name])
        if name.lower() in _UNARY or name.lower() in _BINARY:
            return self.call(token)
        if len(name) > 1:
            raise self.error(f"{name!r} is not a known function or constant; write products with *", token)
        if self.variable not in ("", name):
            raise self.error(f"there are two variables, {self.variable} and {name}; put a number for one", token)
        self.variable = name
        return self.emit("x")

    def call(self, token: Token) -> int:
        name, emit, place = token.text.lower(), self.emit, token.start
        if self.next.text not in _CLOSING:
            raise self.error(f"{token.text} needs its argument in brackets, as in {token.text}(x)")
        if name in _BINARY:
            return emit(_BINARY[name], *self.bracketed(2), place=place)
        (argument,) = self.bracketed(1)
        if name in _RECIPROCALS:
            return emit("divide", emit("literal", text="1"), emit(_RECIPROCALS[name], argument), place=place)
        if name in _LOGARITHM_BASES:
            base = emit("literal", text=_LOGARITHM_BASES[name])
            return emit("divide", emit("log", argument), emit("log", base), place=place)
        if name == "heaviside":
            twice = emit("add", emit("literal", text="1"), emit("sign", argument))
            return emit("multiply", emit("literal", text="0.5"), twice)
        return emit(_SPELLINGS[name], argument, text=self.formula[place : self.next.start].strip(), place=place)
