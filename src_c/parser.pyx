"""A recursive-descent parser for formulas in one variable. Nothing is ever passed to eval.

It reads plain formulas by itself. Any other notation is translated into its tokens by rhcore/_formula/translation.py,
which also words the errors about names.
"""

cimport cython

from collections import namedtuple

from rhcore._errors import FormulaError

include "tokens.pxi"

DEEPEST_NESTING = 32

# The functions that a program may hold. Other spellings, such as sech or log10, are written out in these.
FUNCTIONS = (
    "exp", "expm1", "log", "log1p", "sqrt", "abs", "sign", "sin", "cos", "tan", "sinh", "cosh", "tanh",
    "asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "erfc", "gamma", "lgamma",
)
Instruction = namedtuple("Instruction", "op args text place")  # see rhcore/_formula/program.py

cdef dict CONSTANTS = {"e": "e", "E": "e", "pi": "pi", "Pi": "pi", "π": "pi"}
cdef dict CLOSING = {"(": ")", "[": "]", "{": "}"}
cdef dict SPELLINGS = {
    **{name: name for name in FUNCTIONS},
    **{"arc" + name: "a" + name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": "log", "fabs": "abs", "γ": "gamma",
}
cdef dict RECIPROCALS = {"sech": "cosh", "csch": "sinh", "coth": "tanh", "sec": "cos", "csc": "sin", "cot": "tan"}
cdef dict LOGARITHM_BASES = {"log2": "2", "log10": "10"}
cdef set UNARY = {*SPELLINGS, *RECIPROCALS, *LOGARITHM_BASES, "heaviside"}
cdef dict BINARY = {"pow": "power", "max": "max", "min": "min"}
PLAIN_FUNCTIONS = {**dict.fromkeys(UNARY, 1), **dict.fromkeys(BINARY, 2)}  # and their numbers of arguments
PLAIN_CONSTANTS = tuple(CONSTANTS)
cdef object new_tuple = tuple.__new__


def is_name(str text):
    """A Greek letter may have a subscript too."""
    cdef bint is_letter = is_greek(character(text, 0)) or "Α" <= character(text, 0) <= "Ω"
    if is_letter and (character(text, 1) == "_" or is_digit(character(text, 1))):
        return after_name(text, 1) == len(text)
    return len(text) == 1 if is_letter else starts_name(text, 0) and after_name(text, 0) == len(text)


def read(formula, parameters, bint has_variable):
    """The instructions, the variable's letter, and the tokens; but none of those if no spelling can be in doubt.

    A parameter hides a function or a constant of the same name.
    """
    cdef Parser parser = Parser.__new__(Parser)
    cdef Token token
    parser.formula = str(formula)
    parser.tokens = tokenize(parser.formula)
    parser.next, parser.parameters, parser.instructions, parser.variable = parser.tokens[0], parameters, [], ""
    cdef list texts = [token.text for token in parser.tokens]
    if has_variable and "E" in texts and "E" not in parameters:
        parser.variable = "" if any([len(name) == 1 for name in parser.unknown()]) else "E"
    parser.whole()
    may_be_in_doubt = "e" in texts or "E" in texts or "[" in texts or ("^" in texts and "/" in texts)
    return tuple(parser.instructions), parser.variable, parser.tokens if may_be_in_doubt else []


def read_tokens(str formula, list tokens, parameters, str variable):
    """The instructions, from tokens that were made elsewhere."""
    cdef Parser parser = Parser.__new__(Parser)
    parser.formula, parser.tokens = formula, [*tokens, Token("end", "", len(formula), False)]
    if not all([type(token) is Token for token in tokens]):
        raise TypeError("expected tokens")
    parser.next, parser.parameters, parser.instructions, parser.variable = parser.tokens[0], parameters, [], variable
    parser.whole()
    return tuple(parser.instructions)


cdef bint is_function(str name):
    return name in UNARY or name.lower() in UNARY or name.lower() in BINARY


@cython.final
cdef class Parser:
    """Each rule of the grammar appends instructions, and returns the index of the last, which holds its value."""

    cdef str formula, variable
    cdef list tokens, instructions
    cdef object parameters
    cdef Token next
    cdef Py_ssize_t position, depth
    cdef bint inside_bars

    cdef Token advance(self):
        """Passes the next token, which is not the end, and returns it."""
        self.position += 1
        passed, self.next = self.next, self.tokens[self.position]
        return passed

    cdef str take(self, str symbol, str other=None):
        """The next token's text if it is one of these symbols, which it then passes."""
        return self.advance().text if self.next.text == symbol or self.next.text == other else ""

    cdef object error(self, problem, Token token=None):
        return error_at(self.formula, (token or self.next).start, problem)

    cdef object emit(self, str op, tuple args=(), str text="", place=None):
        self.instructions.append(new_tuple(Instruction, (op, args, text, place)))
        return len(self.instructions) - 1

    cdef object joined(self, str op, list operands, str text="", place=None):
        """As a balanced tree, so that a long sum is not a deep one."""
        if len(operands) == 1:
            return operands[0]
        cdef Py_ssize_t half = (len(operands) + 1) // 2
        halves = self.joined(op, operands[:half], text), self.joined(op, operands[half:], text)
        return self.emit(op, halves, text, place)

    cdef str typed_since(self, Py_ssize_t start):
        return self.formula[start:self.next.start].strip()

    cdef bint starts_factor(self):
        cdef str text = self.next.text
        if self.next.kind == "name" or self.next.kind == "number" or self.next.kind == "call":
            return True
        return text in CLOSING or text == "√" or (text == "|" and not self.inside_bars)

    cdef object whole(self):
        self.sum()
        if self.next.kind != "end":
            raise self.error(f"{self.next.text!r} is not expected")

    cdef object sum(self):
        start, terms = self.next.start, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else self.emit("negative", (self.product(),)))
        return terms[0] if len(terms) == 1 else self.joined("add", terms, self.typed_since(start), start)

    cdef object product(self):
        cdef bint dividing = False
        start, above, below = self.next.start, [self.signed_power()], []
        while (symbol := self.take("*", "/")) or self.starts_factor():
            if not symbol and dividing:
                raise self.error("a/b c is ambiguous; write a/(b*c) or (a/b)*c")
            if not symbol and self.next.kind == "number":
                raise self.error("an operator is missing before this number")
            dividing = symbol == "/"
            (below if dividing else above).append(self.signed_power())
        if not below:
            return self.joined("multiply", above, "", start)
        return self.emit("divide", (self.joined("multiply", above), self.joined("multiply", below)), "", start)

    cdef object signed_power(self):
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise self.error(f"the formula is nested more than {DEEPEST_NESTING} deep; pass a function instead")
        sign = self.take("+", "-")
        result = self.signed_power() if sign else self.power()
        self.depth -= 1
        return self.emit("negative", (result,)) if sign == "-" else result

    cdef object power(self):
        base = self.atom()
        cdef Token token = self.next
        if token.kind == "superscript":
            return self.emit("power", (base, self.literal(self.advance())), "", token.start)
        if not self.take("^"):
            return base
        exponent = self.signed_power()
        cdef bint is_bare = (<Token> self.tokens[self.position - 1]).kind == "number"
        if is_bare and self.next.kind == "name" and not self.next.after_space and (
                self.next.text in self.parameters or self.next.text.lower() not in UNARY):
            raise self.error("a^bc is ambiguous; write a^(b*c) or (a^b)*c")
        return self.emit("power", (base, exponent), "", token.start)

    cdef object literal(self, Token token):
        return self.emit("literal", (), token.text, token.start)

    cdef object atom(self):
        cdef Token token = self.next
        if token.kind == "number":
            return self.literal(self.advance())
        if token.kind == "name":
            return self.named(self.advance())
        if token.text in CLOSING:
            return self.bracketed(1)[0]
        if token.kind == "call":
            return self.written_out(self.advance())
        if self.take("√"):
            return self.emit("sqrt", (self.signed_power(),), "", token.start)
        if self.take("|"):
            return self.emit("abs", self.enclosed("|", 1))
        raise self.error("a number, a name or a bracket is expected")

    cdef tuple bracketed(self, int count):
        return self.enclosed(CLOSING[self.advance().text], count)

    cdef tuple enclosed(self, str closing, int count):
        outer, self.inside_bars = self.inside_bars, closing == "|"
        results = []
        for left in range(count, 0, -1):
            results.append(self.sum())
            if not self.take(symbol := "," if left > 1 else closing):
                raise self.error(f"{symbol!r} is expected")
        self.inside_bars = outer
        return tuple(results)

    cdef object named(self, Token token):
        cdef str name = token.text
        if name in self.parameters:
            return self.emit("parameter", (), name, token.start)
        if name == self.variable:
            return self.emit("x")
        if name in CONSTANTS:
            return self.emit(CONSTANTS[name])
        if is_function(name):
            return self.call(token)
        if len(name) > 1 or self.variable:
            raise self.error(f"{name!r} is not known", token)
        self.variable = name
        return self.emit("x")

    cdef list unknown(self):
        """The names that mean nothing yet, each once."""
        cdef Token token
        names = [token.text for token in self.tokens if token.kind == "name" and token.text not in self.parameters]
        return [name for name in dict.fromkeys(names) if name not in CONSTANTS and not is_function(name)]

    cdef object written_out(self, Token token):
        """The call as the instructions of its definition."""
        if self.next.text not in CLOSING:
            raise self.error("a bracket is expected")
        cdef list places = list(self.bracketed(sum([step[0] == "parameter" for step in token.definition])))
        for op, args, text, _ in token.definition[len(places):]:
            places.append(self.emit(op, tuple([places[i] for i in args]), text if op == "literal" else "", token.start))
        return places[len(places) - 1]

    cdef object call(self, Token token):
        cdef str name = token.text.lower()
        place = token.start
        if self.next.text not in CLOSING:
            raise self.error(f"{token.text} needs its argument in brackets, as in {token.text}(x)")
        if name in BINARY:
            return self.emit(BINARY[name], self.bracketed(2), "", place)
        cdef tuple argument = self.bracketed(1)
        if name in SPELLINGS:
            return self.emit(SPELLINGS[name], argument, self.typed_since(place), place)
        if name in RECIPROCALS:
            one = self.emit("literal", (), "1")
            return self.emit("divide", (one, self.emit(RECIPROCALS[name], argument)), "", place)
        if name in LOGARITHM_BASES:
            base = self.emit("literal", (), LOGARITHM_BASES[name])
            return self.emit("divide", (self.emit("log", argument), self.emit("log", (base,))), "", place)
        twice = self.emit("add", (self.emit("literal", (), "1"), self.emit("sign", argument)))  # of heaviside
        return self.emit("multiply", (self.emit("literal", (), "0.5"), twice))
