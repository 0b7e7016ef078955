# Passes over a tree.

cdef dict places_of(tuple roots, uint64_t wanted):
    """The nodes that have any of these kinds in their trees, each after its arguments, with their places."""
    cdef Node node, arg
    cdef dict order = {}
    cdef list stack = [node for node in roots[::-1] if node.kinds_below & wanted]
    while stack:
        node = stack[len(stack) - 1]
        for arg in node.args:
            if arg.kinds_below & wanted and arg not in order:
                stack.append(arg)
                break
        else:
            order.setdefault(stack.pop(), len(order))
    return order


def walk(*roots, uint64_t only=EVERY_KIND):
    """Every node of these kinds once, each after its arguments."""
    cdef Node node
    return [node for node in places_of(roots, only) if node.own_kinds & only]


cdef Node rebuilt_from(Node node, dict new):
    cdef tuple args = tuple([new.get(arg, arg) for arg in node.args])
    return node if args == node.args else applied(node.code, args)


def rewrite(Node root not None, replacement, uint64_t only=EVERY_KIND):
    """With nodes of these kinds replaced from the leaves up, wherever `replacement(original, rebuilt)` gives one."""
    cdef Node node, rebuilt, found
    cdef dict new = {}
    for node in places_of((root,), only):
        rebuilt = rebuilt_from(node, new)
        found = (replacement(node, rebuilt) if (node.own_kinds | rebuilt.own_kinds) & only else None) or rebuilt
        if node.text and found.args:
            found.text = node.text
        new[node] = found
    return new.get(root, root)


def shared(Node root not None):
    """The tree in which parts that are written alike are the same node."""
    cdef Node node, rebuilt, found
    cdef dict new = {}, first_seen = {}
    for node in places_of((root,), EVERY_KIND):
        rebuilt = rebuilt_from(node, new)
        if rebuilt.args or rebuilt.constants is not None:
            key = rebuilt.code, rebuilt.args or rebuilt
        else:
            key = rebuilt.code, rebuilt.value, <double> (rebuilt.constant - rebuilt.value), rebuilt.is_rounded
        new[node] = found = first_seen.setdefault(key, rebuilt)
        if node.text and found.args:
            found.text = node.text
    return new[root]


def steps_of(*roots):
    """The nodes in order, the steps and the constants that formula.Steps takes for them, and the step of each root."""
    cdef Node node, arg
    cdef dict places = places_of(roots, EVERY_KIND)
    steps, constants = empty((len(places), 5), INTEGER), empty(len(places), PRECISE)
    cdef int *step = <int *> data_of(steps, 0)
    cdef extended *constant = <extended *> data_of(constants, 0)
    cdef int k
    for node in places:
        step[0] = RH_rounded if node.is_rounded else kernel_code(node.code)
        constant[0], step[1], step[2], step[3], step[4], k = node.constant, 0, 0, 0, 0, 1
        for arg in node.args:
            step[k] = places[arg]
            k += 1
        step, constant = step + 5, constant + 1
    return list(places), steps, constants, [places[root] for root in roots]


cdef int kernel_code(int code) noexcept:
    return RH_abs if code == MODULUS else RH_number if code == NUMBERS else RH_shift if code == SHIFTS else code


def values_near(tuple roots, double origin, offsets, bint as_rises=False):
    """A few values, as [offset][root]. `as_rises`, each has the one before taken off before it is rounded."""
    cdef Node node
    cdef dict places = places_of(roots, EVERY_KIND)
    cdef Py_ssize_t i, k, count = len(places)
    cdef extended args[4]
    cdef double offset
    cdef extended *values = <extended *> malloc(count * (2 * sizeof(extended) + 4 * sizeof(int)))
    if values == NULL:
        raise MemoryError
    cdef int *sources = <int *> (values + 2 * count)  # the places of each node's four arguments
    cdef list found = [], nodes = [*places], wanted = [places[root] for root in roots]
    try:
        for i in range(count):
            node, values[count + i] = nodes[i], 0
            for k in range(4 if node.args else 0):
                sources[4 * i + k] = places[node.args[k]] if k < len(node.args) else sources[4 * i + k - 1]
        for offset in offsets:
            for i in range(count):
                node = nodes[i]
                for k in range(4 if node.args else 0):
                    args[k] = values[sources[4 * i + k]]
                values[i] = (result_of(node.code, args) if node.args else node.constant if is_constant(node)
                             else (origin - node.constant) + offset)
            found.append([<double> (values[i] - values[count + i]) for i in wanted])
            for i in range(count if as_rises else 0):
                values[count + i] = values[i]
    finally:
        free(values)
    return found
