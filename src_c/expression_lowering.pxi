# Runs a program on trees. This is where its literals become doubles, and its constants are folded.

cdef Node EULER = applied(RH_exp, (ONE,)), HALF_TURN = applied(CODES["acos"], (negative(ONE),))
cdef uint64_t MAY_CANCEL = kinds("add", "subtract", "log", "log1p")  # a refusal quotes these as they were typed
PI = HALF_TURN


def lowered(tuple instructions, dict parameters, error_at, special_tree):
    """`parameters` holds a node for each name, and error_at(place, problem) words a refusal.

    special_tree(op, args) gives the tree of a special function, or else the problem with its arguments.
    """
    cdef list nodes = []
    cdef Node node
    cdef tuple args
    cdef str op, text
    cdef dict faults = {}  # the place of an undefined constant, for each instruction that depends on one
    for op, places, text, place in instructions:
        args = tuple([nodes[i] for i in places])
        if faults and inherits_fault(faults, len(nodes), op, places, args):
            nodes.append(VARIABLE)
            continue
        if op == "parameter":
            node = parameters[text]
        elif op == "literal":
            node = leaf(RH_number, <double> float(text))
            if not isfinite(node.value) or not (node.value or is_zero(text)):
                raise error_at(place or 0, "this number is outside the range of a double")
        elif args and (op not in CODES or is_special(CODES[op])):
            if type(found := special_tree(op, args)) is str:
                raise error_at(place or 0, found)
            node = found
        else:
            node = operation(op, args)
            if place is not None and is_undefined_constant(node):
                faults[len(nodes)] = place
            if text and node.own_kinds & MAY_CANCEL:
                node.text = text
        nodes.append(node)
    if len(nodes) - 1 in faults:
        problem = "this constant is undefined or too large for a double; for a large gamma, use exp and lgamma"
        raise error_at(faults[len(nodes) - 1], problem)
    return node


cdef bint inherits_fault(dict faults, Py_ssize_t index, str op, tuple places, tuple args) except -1:
    """A case that a constant condition rules out may be undefined."""
    if op == "where" and (<Node> args[0]).code == RH_number:
        places = (places[0], places[1 if (<Node> args[0]).constant > 0 else 2])
    for i in places:
        if i in faults:
            faults[index] = faults[i]
            return True
    return False


cdef bint is_zero(str digits):
    return not digits.lower().partition("e")[0].strip("+-0.")


cdef Node operation(str op, tuple args):
    if not args:
        return VARIABLE if op == "x" else HALF_TURN if op == "pi" else EULER
    cdef int code = CODES[op]
    cdef Node f = args[0], g = args[len(args) - 1]
    if code == RH_add:
        return subtract(f, g.args[0]) if g.code == RH_negative else add(f, g)
    if code == RH_negative:
        return negative(f)
    if code == RH_multiply:
        return switched(code, f, g) if is_switch(f) else switched(code, g, f) if is_switch(g) else multiply(f, g)
    if code == RH_divide:
        return switched(code, f, g) if is_switch(f) else divide(f, g)
    if code == RH_where:
        return chosen(f, args[1], g)
    if code == RH_power:
        return applied(RH_exp, (g,)) if f is EULER else power(f, g)
    return applied(code, args)


cdef bint is_switch(Node node):
    """Whether it is a choice of which one side is 0, as a comparison is."""
    return node.code == RH_where and ((<Node> node.args[1]).equals(0) or (<Node> node.args[2]).equals(0))


cdef Node switched(int code, Node switch, Node other):
    """Their product or quotient, which is 0 where the switch is, whatever the other may be there."""
    sides = [side if (<Node> side).equals(0) else operation(NAMES[code], (side, other)) for side in switch.args[1:]]
    return applied(RH_where, (switch.args[0], *sides))


cdef Node chosen(Node condition, Node yes, Node no):
    if condition.code == RH_number:
        return yes if condition.constant > 0 else no
    if condition.code == RH_where and (<Node> condition.args[1]).equals(1) and (<Node> condition.args[2]).equals(0):
        condition = condition.args[0]
    return applied(RH_where, (condition, yes, no))


cdef bint is_undefined_constant(Node node):
    """A constant that has not folded is an error, unless it is an exponential or merely tiny."""
    cdef extended values[4]
    cdef Py_ssize_t k
    cdef Node arg
    if node.code == RH_exp or not node.args:
        return False
    for k in range(4):
        arg = node.args[min(k, len(node.args) - 1)]
        if arg.code != RH_number:
            return False
        values[k] = arg.constant
    return not isfinite(<double> result_of(node.code, values))
