"""Expression trees. Equal parts may be shared, so a tree is walked and never recursed through.

Every formula goes through a dozen passes, of which most find nothing to do. So a node knows which operations occur
below it, and a pass names those that it acts on.
"""

cimport cython
from libc.math cimport fabs, floor, frexp, isfinite, ldexp
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc

import numpy as np

include "extended.pxi"
include "arrays.pxi"
include "formula/specials.pxi"

cdef extern from "formula/program.h" nogil:
    """
    #define RH_NAME(name) #name " "
    #define RH_OPERATION_NAMES RH_OPERATIONS(RH_NAME)
    """
    const char *RH_OPERATION_NAMES
    enum:
        RH_number, RH_rounded, RH_x, RH_shift, RH_add, RH_subtract, RH_multiply, RH_divide, RH_negative, RH_power
        RH_exp, RH_abs, RH_log, RH_log1p, RH_where, RH_jv, RH_ive, RH_OPERATION_COUNT
    void rh_start_logarithms()
    extended rh_apply(int, extended, extended, extended, extended)
    extended extended_pow "RH_EXTENDED(pow)" (extended, extended)

rh_start_logarithms()

# Beyond the kernel's own. The last two are no operations, but are looked for in the same way.
cdef enum:
    MODULUS = RH_OPERATION_COUNT, DIGAMMA, NUMBERS, SHIFTS, LINEAR_SUM, VARIABLE_POWER

cdef tuple NAMES = (*(<bytes> RH_OPERATION_NAMES).decode().split(), "modulus", "digamma", "numbers", "shifts",
                    "linear sum", "variable power")
cdef dict CODES = {name: code for code, name in enumerate(NAMES)}

cdef int EXACT_BITS = 40  # a result that needs no more has not been rounded, except by a rare chance
cdef double SMALLEST_FOLDED = 1e-300  # a smaller constant stays a tree, whose logarithm is then taken exactly


def kinds(*names):
    """A set of operations, for `Node.has`, `walk` and `rewrite`."""
    return sum([<uint64_t> 1 << <int> CODES[name] for name in set(names)])


cdef uint64_t EVERY_KIND = ~<uint64_t> 0
cdef uint64_t EVEN_FUNCTIONS = kinds("abs", "cos", "cosh", "log_abs", "log_cosh", "log_sinh", "modulus")
cdef uint64_t ODD_FUNCTIONS = kinds("negative", "sign", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh",
                                    "erf")


cdef inline uint64_t bit(int code) noexcept:
    return <uint64_t> 1 << code


@cython.final
@cython.no_gc
cdef class Node:
    """An operation on `args`, or a leaf: a "number", the variable "x", or a "shift" x - c.

    A leaf's number, or its c, is `precise`, and rounded to a double it is `value`. In a batch the leaves "numbers" and
    "shifts" have an array there, with an entry for each member. `degree` bounds the degree of a polynomial and is None
    otherwise. `parity` is 1 if its form shows it to be even, -1 if odd, and otherwise 0. A constant `is_rounded` if it
    was folded inexactly. `text` is how a sum or a logarithm was typed.
    """

    cdef readonly str op
    cdef readonly tuple args
    cdef readonly object degree
    cdef readonly double value
    cdef readonly int parity
    cdef readonly bint is_rounded
    cdef public str text
    cdef int code
    cdef uint64_t own_kinds, kinds_below  # the second includes the first
    cdef extended constant
    cdef object constants

    def __init__(self):
        raise TypeError("a node is made by number, shift or apply")

    @property
    def precise(self):
        return precise(&self.constant, 1)[0] if self.constants is None else self.constants

    cpdef bint equals(self, double value):
        return self.code == RH_number and self.constant == value

    def has(self, uint64_t wanted):
        """Whether any of these kinds is in the tree."""
        return self.kinds_below & wanted != 0

    @property
    def is_constant(self):
        return is_constant(self)

    @property
    def is_variable(self):
        """Whether it is x - value."""
        return self.code == RH_x or self.code == RH_shift

    @property
    def whole_exponent(self):
        """The exponent of a power, if it is a whole number."""
        return int((<Node> self.args[1]).value) if self.code == RH_power and is_whole(self.args[1]) else None

    def __add__(self, Node other not None):
        return add(self, other)

    def __sub__(self, Node other not None):
        return subtract(self, other)

    def __neg__(self):
        return negative(self)

    def __mul__(self, Node other not None):
        return multiply(self, other)

    def __truediv__(self, Node other not None):
        return divide(self, other)

    def __pow__(self, Node other not None, modulus):
        return power(self, other)


cdef inline bint is_constant(Node node) noexcept:
    return node.code == RH_number or node.code == NUMBERS


cdef inline bint is_special(int code) noexcept:
    return RH_FIRST_SPECIAL <= code < RH_OPERATION_COUNT


cdef inline bint is_whole(Node node) noexcept:
    return node.code == RH_number and isfinite(node.value) and node.value == floor(node.value)


cdef Node add(Node f, Node g):
    return g if f.equals(0) else f if g.equals(0) else applied(RH_add, (f, g))


cdef Node subtract(Node f, Node g):
    return negative(g) if f.equals(0) else f if g.equals(0) else applied(RH_subtract, (f, g))


cdef Node negative(Node f):
    return f.args[0] if f.code == RH_negative else applied(RH_negative, (f,))


cdef Node multiply(Node f, Node g):
    if f.equals(0) or g.equals(0):
        return ZERO
    return g if f.equals(1) else f if g.equals(1) else applied(RH_multiply, (f, g))


cdef Node divide(Node f, Node g):
    return f if g.equals(1) or (f.equals(0) and not g.equals(0)) else applied(RH_divide, (f, g))


cdef Node power(Node f, Node g):
    if is_whole(g):
        g = leaf(RH_number, g.value)  # 3 * (1/3) is 1, however its last bits fell
    return ONE if g.equals(0) or f.equals(1) else f if g.equals(1) else applied(RH_power, (f, g))


cdef Node blank(int code, tuple args):
    cdef Node node = Node.__new__(Node)
    node.code, node.op, node.args, node.text = code, NAMES[code], args, ""
    node.own_kinds = node.kinds_below = bit(code)
    return node


cdef Node leaf(int code, extended constant):
    cdef Node node = blank(code, ())
    node.constant, node.value, node.degree = constant, constant, 0 if is_constant(node) else 1
    node.parity = 1 if is_constant(node) else -1 if code == RH_x else 0
    if code == RH_shift or code == SHIFTS:
        node.own_kinds = node.kinds_below = bit(code) | bit(LINEAR_SUM)
    return node


cdef Node leaf_of(int code, int code_in_a_batch, value):
    """An array whose entries are all alike is one number."""
    if type(value) is float:
        return leaf(code, <double> value)
    array = contiguous(value, PRECISE)
    cdef const extended *entries = <extended *> data_of(array, sizeof(extended))
    if len(array) == 1 or (array == array[0]).all():
        return leaf(code, entries[0])
    cdef Node node = leaf(code_in_a_batch, 0)
    node.constants = array
    return node


def number(value):
    return leaf_of(RH_number, NUMBERS, value)


cdef Node ZERO = leaf(RH_number, 0), ONE = leaf(RH_number, 1), VARIABLE = leaf(RH_x, 0)
X = VARIABLE


def shift(centre):
    """x - centre as one leaf. A point is an origin and an offset, so next to the centre this has every digit."""
    cdef Node node = leaf_of(RH_shift, SHIFTS, centre)
    return VARIABLE if node.code == RH_shift and not node.constant else node


def apply(str op, *args):
    """The node for an operation. Constants are folded in extended precision, unless they would leave the doubles."""
    if not 0 < len(args) <= 4 or not all([type(arg) is Node for arg in args]):
        raise TypeError("expected one to four nodes")
    return applied(CODES[op], args)


cdef Node applied(int code, tuple args):
    cdef Node arg, node
    cdef uint64_t below = 0
    cdef bint is_foldable = code != DIGAMMA
    if is_special(code):  # as a number, its value would pass for one that has every digit
        is_foldable = False
        load_special_functions()
    for arg in args:
        below, is_foldable = below | arg.kinds_below, is_foldable and is_constant(arg)
    if is_foldable and (node := folded_for_batch(code, args) if below & bit(NUMBERS) else folded(code, args)):
        return node
    node = blank(code, args)
    node.degree, node.parity = degree_of(code, args[0], args[len(args) - 1]), parity_of(code, args)
    if (code == RH_add or code == RH_subtract) and node.degree == 1:
        node.own_kinds |= bit(LINEAR_SUM)
    if code == RH_power and not is_constant(args[len(args) - 1]):
        node.own_kinds |= bit(VARIABLE_POWER)
    node.kinds_below = below | node.own_kinds
    return node


cdef extended result_of(int code, const extended *values) noexcept:
    if code == RH_power:
        return extended_pow(values[0], values[1])
    if is_special(code):
        return rh_special_functions.value(code, values[0], values[1])
    return rh_apply(RH_abs if code == MODULUS else code, values[0], values[1], values[2], values[3])


cdef bint is_exact(int code, extended result) noexcept:
    cdef int exponent
    cdef double rounded = result, scaled = ldexp(frexp(rounded, &exponent), EXACT_BITS)
    return rounded == result and (code == RH_negative or code == RH_abs or scaled == floor(scaled))


cdef Node folded(int code, tuple args):
    cdef extended values[4]
    cdef Py_ssize_t k
    cdef Node arg, node
    cdef bint is_rounded = False, has_zero = False
    for k in range(4):
        arg = args[min(k, len(args) - 1)]
        values[k], is_rounded, has_zero = arg.constant, is_rounded or arg.is_rounded, has_zero or not arg.value
    cdef extended result = result_of(code, values)
    cdef bint may_underflow = code == RH_exp or (code in (RH_multiply, RH_divide, RH_power) and not has_zero)
    if not isfinite(<double> result) or (may_underflow and fabs(<double> result) < SMALLEST_FOLDED):
        return None
    node = leaf(RH_number, result)
    node.is_rounded = is_rounded or not is_exact(code, result)
    return node


cdef Node folded_for_batch(int code, tuple args):
    """A member whose constant would not fold by itself gets NaN."""
    cdef Py_ssize_t i, count = max([np.size(arg.precise) for arg in args])
    results = empty(count, PRECISE)
    cdef extended *result = <extended *> data_of(results, 0)
    cdef tuple own = tuple([leaf(RH_number, (<Node> arg).constant) for arg in args])
    cdef const extended *columns[4]
    cdef Node found
    cdef bint is_rounded = any([arg.is_rounded for arg in args])
    cdef size_t k, used = len(args)
    for k in range(used):
        columns[k] = NULL
        if (<Node> args[k]).constants is not None:
            columns[k] = <extended *> data_of((<Node> args[k]).constants, count * sizeof(extended))
    for i in range(count):
        for k in range(used):
            if columns[k]:
                (<Node> own[k]).constant, (<Node> own[k]).value = columns[k][i], columns[k][i]
        found = folded(code, own)
        result[i] = <double> np.nan if found is None else found.constant
        is_rounded = is_rounded or (found is not None and found.is_rounded)
    found = leaf_of(RH_number, NUMBERS, results)
    found.is_rounded = is_rounded
    return found


cdef object degree_of(int code, Node first, Node last):
    if first.degree is None or last.degree is None or first.degree == last.degree == 0:
        return None
    if code in (RH_add, RH_subtract, RH_negative):
        return max(first.degree, last.degree)
    if code == RH_multiply:
        return first.degree + last.degree
    if code == RH_divide and is_constant(last):
        return first.degree
    return first.degree * int(last.value) if code == RH_power and is_whole(last) and last.value > 0 else None


cdef int parity_of(int code, tuple args) noexcept:
    cdef Node arg, first = args[0], last = args[len(args) - 1]
    cdef bint are_even = True
    for arg in args:
        are_even = are_even and arg.parity == 1
    if are_even:
        return 1
    if code == RH_multiply or code == RH_divide:
        return first.parity * last.parity
    if code == RH_add or code == RH_subtract:
        return -1 if first.parity == last.parity == -1 else 0
    if code == RH_where:
        return last.parity if first.parity == 1 and last.parity == (<Node> args[1]).parity else 0
    if (code == RH_power or code == RH_jv or code == RH_ive) and is_whole(last):
        return first.parity if last.value / 2 != floor(last.value / 2) else abs(first.parity)
    return abs(first.parity) if bit(code) & EVEN_FUNCTIONS else first.parity if bit(code) & ODD_FUNCTIONS else 0


include "expression_walks.pxi"
include "expression_lowering.pxi"
