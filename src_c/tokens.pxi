# Splits a plain formula into tokens. rhcore/_formula/translation.py makes the tokens of any other.

LONGEST_FORMULA = 2000
cdef int SHOWN_AROUND = 30

cdef str RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
cdef dict LOWERED = str.maketrans(RAISED_DIGITS + "⁺⁻−", "0123456789+--")
cdef dict SYMBOLS = {
    **{symbol: symbol for symbol in "-+*/^(),|[]{}√"},
    "**": "^", ".^": "^", ".*": "*", "./": "/", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/",
}
PLAIN_SYMBOLS = SYMBOLS
cdef tuple MODULES = ("np", "numpy", "math")


@cython.final
@cython.no_gc
cdef class Token:
    """Its `kind` is "number", "superscript", "name", "symbol" or "end"; or "call", for a name with a `definition`.

    That is the instructions of a function, of which the first few are parameters and stand for its arguments.
    """

    cdef readonly str kind, text
    cdef readonly Py_ssize_t start
    cdef readonly bint after_space
    cdef tuple definition

    def __init__(self, str kind not None, str text not None, Py_ssize_t start, bint after_space, tuple definition=()):
        self.kind, self.text, self.start, self.after_space, self.definition = kind, text, start, after_space, definition


def error_at(str formula, Py_ssize_t place, problem):
    """An error on one line, with the place marked in an excerpt."""
    before, after = formula[max(0, place - SHOWN_AROUND):place], formula[place:place + SHOWN_AROUND]
    return FormulaError(f"{problem}, at character {place + 1} of the formula: {before + ' >>> ' + after!r}")


cdef inline Py_UCS4 character(str text, Py_ssize_t place) noexcept:
    return text[place] if place < len(text) else 0


cdef inline bint is_digit(Py_UCS4 c) noexcept:
    return "0" <= c <= "9"


cdef inline bint is_latin(Py_UCS4 c) noexcept:
    return "a" <= c <= "z" or "A" <= c <= "Z"


cdef inline bint is_greek(Py_UCS4 c) noexcept:
    return "α" <= c <= "ω" or c == "Γ"


cdef bint starts_name(str text, Py_ssize_t place) noexcept:
    return is_latin(character(text, place)) or is_greek(character(text, place))


cdef Py_ssize_t after_digits(str text, Py_ssize_t place) noexcept:
    while is_digit(character(text, place)):
        place += 1
    return place


cdef Py_ssize_t after_number(str text, Py_ssize_t place) noexcept:
    place = after_digits(text, place)
    if character(text, place) == ".":
        place = after_digits(text, place + 1)
    cdef Py_ssize_t exponent = place + 1 + (character(text, place + 1) in "-+−")
    cdef bint has_exponent = character(text, place) in "eE" and is_digit(character(text, exponent))
    return after_digits(text, exponent) if has_exponent else place


cdef Py_ssize_t after_name(str text, Py_ssize_t place) noexcept:
    """A Greek letter is a name by itself."""
    if is_greek(character(text, place)):
        return place + 1
    while is_latin(character(text, place)) or is_digit(character(text, place)) or character(text, place) == "_":
        place += 1
    return place


cdef Py_ssize_t read_token(str formula, Token token) except -1:
    """The one at token.start. Returns where it stops."""
    cdef Py_ssize_t start = token.start, stop = start + 1
    cdef Py_UCS4 first = formula[start], second = character(formula, stop)
    if is_digit(first) or (first == "." and is_digit(second)):
        stop = after_number(formula, start)
        token.kind, token.text = "number", formula[start:stop].replace("−", "-")
    elif starts_name(formula, start):
        stop = after_name(formula, start)
        if character(formula, stop) == "." and formula[start:stop] in MODULES and starts_name(formula, stop + 1):
            start, stop = stop + 1, after_name(formula, stop + 1)
        token.kind, token.text = "name", formula[start:stop]
    elif first in RAISED_DIGITS or (first in "⁺⁻" and second in RAISED_DIGITS):
        while character(formula, stop) in RAISED_DIGITS:
            stop += 1
        token.kind, token.text = "superscript", formula[start:stop].translate(LOWERED)
    else:
        stop += first in "*." and second in "*/^" and formula[start:stop + 1] in SYMBOLS
        token.kind, token.text = "symbol", SYMBOLS.get(formula[start:stop])
        if token.text is None:
            raise error_at(formula, start, f"the character {first!r} has no meaning here")
    return stop


cpdef check_length(str formula):
    if len(formula) > LONGEST_FORMULA:
        raise FormulaError(
            f"the formula has {len(formula)} characters and the limit is {LONGEST_FORMULA}; pass a function instead")


cdef list tokenize(str formula):
    """The tokens, closed by one of kind "end"."""
    check_length(formula)
    cdef list tokens = []
    cdef Py_ssize_t place = 0
    cdef Token token
    while True:
        token = Token.__new__(Token)
        while character(formula, place).isspace():
            place, token.after_space = place + 1, True
        token.start = place
        tokens.append(token)
        if place == len(formula):
            token.kind, token.text = "end", ""
            return tokens
        place = read_token(formula, token)
