"""Nodes and weights of a Jacobi matrix in O(n) memory, with weights accurate in relative terms.

Sturm counts isolate each eigenvalue and Ostrowski's square-root iteration, which is cubic and never
overshoots, finds it. Its weight is the inverse Christoffel sum, or comes from a twisted factorisation
where the eigenvector decays and that sum is unstable.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_LN2, M_PI, cos, fabs, frexp, isfinite, isnan, ldexp, log, log2, sin, sqrt
from libc.stdlib cimport calloc, free, malloc

import numpy as np

include "extended.pxi"
include "loops.pxi"

EXTENDED_IS_DOUBLE = sizeof(extended) == sizeof(double)

cdef enum:
    BATCH = 512  # nodes found together; their state lives on the stack
    MOST_PASSES = 2400  # bisection alone crosses the whole range of a double in fewer
    RANGE_BITS = 600  # how far a recurrence may drift between rescalings

cdef enum Status:
    SUCCESS, BAD_MATRIX, NO_MEMORY, NO_CONVERGENCE

# The growing solution enters the Christoffel sum as (residual / gap)^2, which must stay below rounding.
cdef double STABLE_RESIDUAL = 2e-9
cdef double SMALLEST_SCALED_B = 1e-280

cdef struct Scaled:
    size_t n, stride
    double unit  # a power of two that bounds the spectrum; the rows below are divided by it
    double *a
    double *b
    double *root_b
    double *inverse_root_b

cdef struct Bracket:
    double low, high, below_low, below_high, width, last_step
    double start  # no other eigenvalue lies within `width` above it
    bint done


# The C library's are calls, for the sake of NaN. Here a NaN in the first place gives the second.
cdef inline double fmax(double p, double q) noexcept nogil:
    return p if p > q else q


cdef inline double fmin(double p, double q) noexcept nogil:
    return p if p < q else q


cdef Status prepare(Scaled *matrix, size_t n, const double *a, const double *b) noexcept nogil:
    cdef size_t k
    cdef double bound = 0, least = 1, root = 0, before, inverse
    cdef int power
    matrix.a = NULL
    for k in range(n):
        if not isfinite(a[k]) or (k and not 0 < b[k] < INFINITY):
            return BAD_MATRIX
        before, root = root, sqrt(b[k + 1]) if k + 1 < n else 0
        bound = fmax(fabs(a[k]) + before + root, bound)
    if n == 0 or not bound < 1e307:
        return BAD_MATRIX
    frexp(bound * (1 + 8 * DBL_EPSILON), &power)
    power = max(power, -1000)
    matrix.n, matrix.unit, inverse = n, ldexp(1, power), ldexp(1, -power)
    matrix.a = <double *> malloc(4 * n * sizeof(double))
    if matrix.a == NULL:
        return NO_MEMORY
    matrix.b, matrix.root_b, matrix.inverse_root_b = matrix.a + n, matrix.a + 2 * n, matrix.a + 3 * n
    for k in range(n):
        matrix.a[k], matrix.b[k] = a[k] * inverse, b[k] * inverse * inverse if k else 1
        matrix.root_b[k] = sqrt(matrix.b[k])
        matrix.inverse_root_b[k] = 1 / matrix.root_b[k]
        least = fmin(least, matrix.b[k])
    if least < SMALLEST_SCALED_B:
        return BAD_MATRIX
    matrix.stride = <size_t> fmax(1, RANGE_BITS / log2(16 / least))
    return SUCCESS


cdef void sweep(const Scaled *matrix, size_t count, double *x, double *below, double *step) noexcept nogil:
    cdef size_t i = count
    while i % RH_BLOCK:
        x[i] = x[0]
        i += 1
    for i in range((count + RH_BLOCK - 1) // RH_BLOCK):
        rh_loops().sturm(matrix.n, matrix.a, matrix.b, matrix.stride, x + i * RH_BLOCK, below + i * RH_BLOCK,
                         step + i * RH_BLOCK if step else NULL)


cdef inline bint is_tight(const Bracket *bracket) noexcept nogil:
    return bracket.high - bracket.low <= DBL_EPSILON * fmax(fabs(bracket.low), fabs(bracket.high)) + 1e-300


cdef inline void narrow(Bracket *bracket, size_t index, double x, double below) noexcept nogil:
    if below > index:
        bracket.high, bracket.below_high = x, below
    else:
        bracket.low, bracket.below_low = x, below


cdef size_t first_cuts(const Scaled *matrix, size_t first, size_t count, const double *estimates,
                       double *x) noexcept nogil:
    """Ascending points that should part most of these eigenvalues, if a good part of a small spectrum is wanted."""
    cdef size_t j, used = 0
    cdef double low = 1, high = -1, radius, cosine, sine, angle, along, across
    if 2 * count + RH_BLOCK > BATCH:
        return 0
    if estimates:
        for j in range(max(first, 1), min(first + count + 1, matrix.n)):
            x[used] = (estimates[j - 1] + estimates[j]) / (2 * matrix.unit)
            if not (x[used - 1] if used else -1) < x[used] < 1:
                return 0
            used += 1
        return used
    if 2 * count + 2 < matrix.n:
        return 0
    for j in range(matrix.n):  # Gershgorin's interval, in which Chebyshev points are spaced much as nodes are
        radius = (matrix.root_b[j] if j else 0) + (matrix.root_b[j + 1] if j + 1 < matrix.n else 0)
        low, high = fmin(low, matrix.a[j] - radius), fmax(high, matrix.a[j] + radius)
    used = (2 * count + RH_BLOCK - 1) // RH_BLOCK * RH_BLOCK
    angle = M_PI * count / matrix.n / (used - 1)
    along, across = cos(angle), sin(angle)
    cosine, sine = cos(M_PI * first / matrix.n), sin(M_PI * first / matrix.n)
    for j in range(used):
        x[j] = fmax((low + high) / 2 - (high - low) / 2 * cosine, x[j - 1] if j else -1)
        cosine, sine = cosine * along - sine * across, sine * along + cosine * across
    return used


cdef Status isolate(const Scaled *matrix, size_t first, size_t count, const double *estimates,
                    Bracket *brackets) noexcept nogil:
    """Bisect until each bracket holds one eigenvalue. Nodes that share a bracket share its midpoint."""
    cdef double x[BATCH]
    cdef double below[BATCH]
    cdef size_t slot[BATCH]
    cdef size_t j, above = 0, used = first_cuts(matrix, first, count, estimates, x)
    cdef double middle
    sweep(matrix, used, x, below, NULL)
    for j in range(count):
        brackets[j] = Bracket(-1, 1, 0, matrix.n, 0, 0, 0, False)
        while above < used and below[above] <= first + j:
            above += 1
        if above:
            narrow(&brackets[j], first + j, x[above - 1], below[above - 1])
        if above < used:
            narrow(&brackets[j], first + j, x[above], below[above])
    for _ in range(MOST_PASSES):
        used = 0
        for j in range(count):
            slot[j] = BATCH
            if brackets[j].below_high - brackets[j].below_low > 1 and not is_tight(&brackets[j]):
                middle = (brackets[j].low + brackets[j].high) / 2
                if used == 0 or x[used - 1] != middle:
                    x[used] = middle
                    used += 1
                slot[j] = used - 1
        if used == 0:
            return SUCCESS
        sweep(matrix, used, x, below, NULL)
        for j in range(count):
            if slot[j] < BATCH:
                narrow(&brackets[j], first + j, x[slot[j]], below[slot[j]])
    return NO_CONVERGENCE


cdef double advance(Bracket *bracket, size_t n, size_t index, double x, double below, double step) noexcept nogil:
    """The next iterate. Sets `done` when the error left after it is below rounding.

    That error is at most step^3 / 2 times the sum of 1 / distance^2 over the other eigenvalues.
    """
    narrow(bracket, index, x, below)
    cdef double following = x - step if below > index else x + step, ratio = 1
    cdef double rounding = DBL_EPSILON * fmax(fabs(following), bracket.width / 1048576)
    if bracket.last_step > 0:
        ratio = step / bracket.last_step
    cdef bint in_noise = bracket.last_step > 0 and ratio > 0.5 and step < fmin(8 * DBL_EPSILON, 1e-9 * bracket.width)
    bracket.done = is_tight(bracket) or in_noise or step * fmin(ratio * ratio * ratio, 1) < rounding / 16
    cdef double clear = fmin(x - bracket.start, bracket.start + bracket.width - x)
    if step < clear / 4 and n * step * (step / clear) * (step / clear) < rounding / 16:
        bracket.done = True
    if bracket.done:
        return fmin(fmax(following, bracket.low), bracket.high)
    if bracket.low < following < bracket.high and (ratio < 0.9 or bracket.last_step == 0):
        bracket.last_step = step
        return following
    if step < 4 * rounding:  # the root is at an end of the bracket
        bracket.done = True
        return fmin(fmax(following, bracket.low), bracket.high)
    bracket.last_step = 0
    return (bracket.low + bracket.high) / 2


cdef Status find_nodes(const Scaled *matrix, size_t first, size_t count, const double *estimates,
                       double *nodes) noexcept nogil:
    cdef Bracket brackets[BATCH]
    cdef double x[BATCH]
    cdef double below[BATCH]
    cdef double step[BATCH]
    cdef size_t owner[BATCH]
    cdef size_t i, j, used
    if isolate(matrix, first, count, estimates, brackets):
        return NO_CONVERGENCE
    for j in range(count):
        nodes[j] = (brackets[j].low + brackets[j].high) / 2
        if estimates and brackets[j].low < estimates[first + j] / matrix.unit < brackets[j].high:
            nodes[j] = estimates[first + j] / matrix.unit
        brackets[j].width, brackets[j].done = brackets[j].high - brackets[j].low, is_tight(&brackets[j])
        brackets[j].start = brackets[j].low
    for _ in range(MOST_PASSES):
        used = 0
        for j in range(count):
            if not brackets[j].done:
                x[used], owner[used] = nodes[j], j
                used += 1
        if used == 0:
            return SUCCESS
        sweep(matrix, used, x, below, step)
        for i in range(used):
            nodes[owner[i]] = advance(&brackets[owner[i]], matrix.n, first + owner[i], x[i], below[i], step[i])
    return NO_CONVERGENCE


cdef Status find_weights(const Scaled *matrix, size_t total, const double *nodes, size_t first, size_t last,
                         double *mantissa, double *exponent) noexcept nogil:
    """The weights, for unit mass, of nodes[first:last] among `total` neighbouring nodes."""
    cdef double x[RH_BLOCK]
    cdef double found[3][RH_BLOCK]
    cdef double *work = NULL
    cdef size_t i, j, count
    cdef double gap
    cdef bint stable
    while first < last:
        count, stable = min(<size_t> RH_BLOCK, last - first), True
        for i in range(RH_BLOCK):
            x[i] = nodes[first + min(i, count - 1)] / matrix.unit
        rh_loops().christoffel(matrix.n, matrix.a, matrix.root_b, matrix.inverse_root_b, matrix.stride, x,
                               found[0], found[1], found[2])
        for i in range(count):
            j = first + i
            gap = fmin(nodes[j] - nodes[j - 1] if j else INFINITY,
                       nodes[j + 1] - nodes[j] if j + 1 < total else INFINITY)
            stable = stable and found[2][i] * matrix.unit <= STABLE_RESIDUAL * fmin(gap, matrix.unit)
        if not stable:
            if work == NULL:
                work = <double *> malloc(16 * matrix.n * sizeof(double))
            if work == NULL:
                return NO_MEMORY
            rh_loops().twisted(matrix.n, matrix.a, matrix.b, x, work, found[0], found[1])
        for i in range(count):
            mantissa[first + i], exponent[first + i] = found[0][i], found[1][i]
        first += count
    free(work)
    return SUCCESS


cdef Status find_range(const Scaled *matrix, size_t first, size_t count, double *nodes,
                       const double *estimates=NULL) noexcept nogil:
    cdef size_t j = 0
    while j < count:
        if find_nodes(matrix, first + j, min(<size_t> BATCH, count - j), estimates, nodes + j):
            return NO_CONVERGENCE
        j += BATCH
    for j in range(count):
        nodes[j] *= matrix.unit
    return SUCCESS


cdef int golub_welsch(size_t n, const double *a, const double *b, double *nodes, double *log_weights) noexcept nogil:
    cdef Scaled matrix
    cdef size_t j
    cdef double total = 0
    cdef double *work = NULL
    cdef Status status = prepare(&matrix, n, a, b)
    if not status and not 0 < b[0] < INFINITY:
        status = BAD_MATRIX
    if not status:
        work = <double *> calloc(3 * n, sizeof(double))
        status = find_range(&matrix, 0, n, work) if work else NO_MEMORY
    if not status:
        status = find_weights(&matrix, n, work, 0, n, work + n, work + 2 * n)
    if not status:
        for j in range(n):
            total += ldexp(work[n + j], <int> fmax(work[2 * n + j], -2000))
        if not fabs(total - 1) < 1e-6:  # nodes too close to tell apart
            status = NO_CONVERGENCE
    if not status:
        for j in range(n):
            nodes[j], log_weights[j] = work[j], log(b[0]) + log(work[n + j]) + M_LN2 * work[2 * n + j]
    free(work)
    free(matrix.a)
    return status


cdef int part_of_spectrum(size_t n, const double *a, const double *b, size_t first, size_t stop, double *nodes,
                          double *mantissa, double *exponent) noexcept nogil:
    """Sets nodes[first:stop] and, unless `mantissa` is NULL, gives their weights for unit mass from its start.

    On entry nodes[first] is NaN, or else all n nodes are estimates. Poor ones only cost time.
    """
    cdef Scaled matrix
    cdef size_t j, low = first - (mantissa != NULL and first > 0), total = stop + (mantissa != NULL and stop < n) - low
    cdef double *work = NULL  # with a neighbour on each side, as a weight's stability depends on both gaps
    cdef Status status = prepare(&matrix, n, a, b)
    if not status:
        work = <double *> malloc(3 * total * sizeof(double))
        status = find_range(&matrix, low, total, work, NULL if isnan(nodes[first]) else nodes) if work else NO_MEMORY
    if not status and mantissa:
        status = find_weights(&matrix, total, work, first - low, stop - low, work + total, work + 2 * total)
    for j in range(first - low, stop - low if not status else 0):
        nodes[j + low] = work[j]
        if mantissa:
            mantissa[j + low - first], exponent[j + low - first] = work[total + j], work[2 * total + j]
    free(work)
    free(matrix.a)
    return status


cdef check(Status status):
    if status == BAD_MATRIX:
        raise ValueError("the rows must be finite, with b positive and within 1e280 of the matrix norm squared")
    if status == NO_MEMORY:
        raise MemoryError
    if status == NO_CONVERGENCE:
        raise ArithmeticError("the eigenvalue iteration did not converge")


cdef class Eigensolver:
    """Finds the nodes and weights of a Jacobi matrix a range at a time, from several threads. b[0] is ignored."""

    cdef Scaled matrix

    def __cinit__(self, a, b):
        cdef const double[::1] diagonal = np.ascontiguousarray(a, float), squares = np.ascontiguousarray(b, float)
        if diagonal.shape[0] != squares.shape[0] or diagonal.shape[0] == 0:
            raise ValueError("a and b must have the same positive length")
        check(prepare(&self.matrix, diagonal.shape[0], &diagonal[0], &squares[0]))

    def __dealloc__(self):
        free(self.matrix.a)

    def count_below(self, const double[::1] x):
        """How many eigenvalues lie below each x."""
        work = np.zeros((2, x.shape[0] + RH_BLOCK))
        work[0, :x.shape[0]] = np.asarray(x) / self.matrix.unit
        cdef double[:, ::1] view = work
        with nogil:
            sweep(&self.matrix, x.shape[0], &view[0, 0], &view[1, 0], NULL)
        return work[1, :x.shape[0]]

    def nodes(self, size_t first, double[::1] out):
        """Write the eigenvalues from number `first` on to `out`."""
        cdef Status status
        if out.shape[0] == 0 or first > self.matrix.n or <size_t> out.shape[0] > self.matrix.n - first:
            raise ValueError("no such range of nodes")
        with nogil:
            status = find_range(&self.matrix, first, out.shape[0], &out[0])
        check(status)

    def weights(self, const double[::1] nodes, size_t first, size_t last, double[::1] mantissa, double[::1] exponent):
        """Write the weights of nodes[first:last], for unit mass, as mantissa * 2^exponent at the same places."""
        cdef Status status
        if not first < last <= <size_t> min(nodes.shape[0], mantissa.shape[0], exponent.shape[0]):
            raise ValueError("no such range of nodes")
        with nogil:
            status = find_weights(&self.matrix, nodes.shape[0], &nodes[0], first, last, &mantissa[0], &exponent[0])
        check(status)
