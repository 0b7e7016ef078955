"""Cauchy matrices of a line segment, and what else depends only on its Chebyshev points.

Row z holds the integrals of l_j(s) / (2 pi i (s - z)), for the Lagrange basis l_j = barycentric_j T_m / (s - s_j).
Partial fractions make this (fejer_j - barycentric_j * top) / (2 pi i (s_j - z)), with top the integral of
T_m / (s - z). The entry nearest to z, where that cancels, comes from the row's sum.
"""

from libc.math cimport INFINITY, M_PI, atan2, cosh, fabs, log, sinh, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from rhcore._kernels.chebyshev cimport chebyshev_points

import numpy as np

include "loops.pxi"
include "linear.pxi"

cdef enum:
    FORWARD_GROWTH = 2  # the forward recurrence multiplies rounding errors by rho^m; it is used up to e to this power
    SERIES_TERMS = RH_LOG_PRECISION // FORWARD_GROWTH  # so the series needs at most so many terms for each point
    MOST_KEPT = 36  # points; no segment that the solver refines has more

cdef double ON_SEGMENT = 1e-9
cdef double NEAR = 0.25  # within this of the segment, the nearest entry cancels


cdef struct Segment:
    double origin
    double complex start, end
    size_t points


cdef struct Tables:
    # For m points. The first three have m entries, and RH_LINE more may be read.
    double *nodes
    double *fejer
    double *barycentric
    double *integrals  # of T_k over [-1, 1]


cdef inline double integral_of(Py_ssize_t k) noexcept nogil:
    return 0 if k & 1 else 2.0 / (1 - <double> k * k)


cdef void fejer_weights(size_t m, const double *nodes, const double *integrals, double *weights) noexcept nogil:
    cdef size_t j, k
    cdef double last, before, twice
    for j in range(m):
        last, before, twice = 0, 0, 4 * nodes[j] * nodes[j] - 2
        for k in range((m - 1) // 2, 0, -1):
            last, before = twice * last - before + integrals[2 * k], last
        weights[j] = (2 + twice * last - 2 * before) / m


cdef Tables new_tables(size_t m, double *integrals) noexcept nogil:
    """In one block, which is NULL if there is no memory. `integrals` are those for as many points or more, or NULL."""
    cdef size_t j, own = 0 if integrals else (1 + SERIES_TERMS) * m + 4
    cdef double *block = <double *> calloc(3 * m + own + RH_LINE, sizeof(double))
    if block == NULL:
        return Tables(NULL, NULL, NULL, NULL)
    if own:
        integrals = block + 3 * m
    cdef Tables tables = Tables(block, block + m, block + 2 * m, integrals)
    for j in range(own):
        tables.integrals[j] = integral_of(j)
    chebyshev_points(m, tables.nodes)
    fejer_weights(m, tables.nodes, tables.integrals, tables.fejer)
    for j in range(m):
        tables.barycentric[j] = (1 if (m - j) & 1 else -1) * sqrt((1 - block[j]) * (1 + block[j])) / m
    return tables


# Made when the module is loaded and never changed, so threads share them.
cdef Tables[MOST_KEPT + 1] KEPT


cdef int keep_tables() except -1:
    cdef size_t m
    for m in range(MOST_KEPT, 0, -1):
        KEPT[m] = new_tables(m, KEPT[MOST_KEPT].integrals)
        if KEPT[m].nodes == NULL:
            raise MemoryError
    return 0


keep_tables()


cdef inline Tables tables_for(size_t m) noexcept nogil:
    """For m > 0. Give them back with `release`."""
    return KEPT[m] if m <= MOST_KEPT else new_tables(m, NULL)


cdef inline void release(size_t m, Tables tables) noexcept nogil:
    if m > MOST_KEPT:
        free(tables.nodes)


cdef Tables checked_tables(size_t m) except *:
    if m == 0:
        raise ValueError("a segment needs points")
    cdef Tables tables = tables_for(m)
    if tables.nodes == NULL:
        raise MemoryError
    return tables


cdef inline bint place_target(rh_targets *targets, size_t i, double x, double y, int side,
                              const double *inverse_axes) noexcept nogil:
    """Enter x + iy as target i, and say whether it is near. It is close inside the ellipse with these semi-axes."""
    cdef double inside = (1 - x) * (1 + x), height = y * y
    cdef bint is_close = (x * inverse_axes[0]) ** 2 + (y * inverse_axes[1]) ** 2 <= 1
    cdef bint is_near = is_close or (fabs(y) < NEAR and fabs(x) < 1 + NEAR)
    cdef bint is_on = side and inside > 0 and fabs(y) < ON_SEGMENT
    targets.z[0][i], targets.z[1][i], targets.is_close[i] = x, 0 if is_on else y, is_close
    if is_near:
        targets.logarithm[0][i] = 0.5 * log(((x - 1) ** 2 + height) / ((x + 1) ** 2 + height))
        targets.logarithm[1][i] = side * M_PI if is_on else atan2(2 * y, height - inside)
    return is_near


cdef inline void mend_nearest(size_t m, const double *nodes, const rh_targets *targets, size_t i,
                              double complex *row) noexcept nogil:
    """The row's sum is the transform of 1, which is the logarithm over 2 pi i."""
    cdef size_t j, nearest = 0
    for j in range(1, m):
        nearest += nodes[j - 1] + nodes[j] < 2 * targets.z[0][i]
    cdef double complex rest = (targets.logarithm[1][i] - 1j * targets.logarithm[0][i]) * (0.5 / M_PI)
    row[nearest] = 0
    for j in range(m):
        rest -= row[j]
    row[nearest] = rest


cdef int cauchy_matrix(double complex start, double complex end, size_t m, size_t count, const double complex *z,
                       int side, double complex *matrix, size_t row_stride) noexcept nogil:
    if m == 0 or start == end or row_stride < m:
        return 1
    cdef Tables tables = tables_for(m)
    if tables.nodes == NULL:
        return 2
    cdef double complex local, inverse = (end - start).conjugate()
    inverse *= 1 / (inverse.real * inverse.real + inverse.imag * inverse.imag)
    cdef double[2] inverse_axes = [1 / cosh(<double> FORWARD_GROWTH / m), 1 / sinh(<double> FORWARD_GROWTH / m)]
    cdef rh_targets targets
    cdef bint[RH_BLOCK] is_near
    cdef size_t i, first = 0
    while first < count:
        memset(&targets, 0, sizeof(targets))
        targets.count = min(count - first, <size_t> RH_BLOCK)
        for i in range(targets.count):
            local = ((z[first + i] - start) + (z[first + i] - end)) * inverse
            is_near[i] = place_target(&targets, i, local.real, local.imag, side, inverse_axes)
        for i in range(targets.count, <size_t> RH_BLOCK):
            targets.z[0][i] = INFINITY  # where the series needs no terms
        linear_loops.cauchy_tops(m, tables.integrals, SERIES_TERMS * m + 1, &targets)
        linear_loops.cauchy_entries(m, tables.nodes, tables.fejer, tables.barycentric, &targets,
                                    <double *> (matrix + first * row_stride), row_stride)
        for i in range(targets.count):
            if is_near[i]:
                mend_nearest(m, tables.nodes, &targets, i, matrix + (first + i) * row_stride)
        first += targets.count
    release(m, tables)
    return 0


def quadrature_weights(size_t m):
    """Fejer's weights: they integrate the interpolant at m Chebyshev points over [-1, 1]."""
    result = np.empty(m)
    cdef double[::1] weights = result
    cdef Tables tables = checked_tables(max(m, 1))
    cdef size_t j
    for j in range(m):
        weights[j] = tables.fejer[j]
    release(m, tables)
    return result


def points_and_weights(list segments):
    """The segments' Chebyshev points, each as an offset from its origin; and their weights in a moment.

    A moment at infinity is -1 / (2 pi i) times an integral along the contour. A segment is as for `matrix`.
    """
    result = np.empty((2, sum([segment[3] for segment in segments])), complex)
    cdef double complex[:, ::1] out = result
    cdef double complex start, end
    cdef size_t j, m, first = 0
    cdef Tables tables
    for _, start, end, m in segments:
        if m > out.shape[1] - first:
            raise ValueError("a segment needs a whole number of points")
        tables = checked_tables(m)
        for j in range(m):
            out[0, first + j] = 0.5 * (start + end) + 0.5 * (end - start) * tables.nodes[j]
            out[1, first + j] = (end - start) * (0.25j / M_PI) * tables.fejer[j]
        release(m, tables)
        first += m
    return result[0], result[1]


def tails_and_sizes(const double complex[:, :, ::1] values, list counts):
    """For 2 x 2 values at the points of segments, `counts` on each: a list of their tails, and one of their sizes.

    Over the real and imaginary parts, the size is the largest value and the tail the largest of the last three
    coefficients. With s_j = cos(theta_j), that of degree m - k is +-(2 / m) sum (-1)^j sin(k theta_j) values[j], and
    (-1)^j sin(k theta_j) / m = +-barycentric_j U_{k-1}(s_j). A value that is not finite makes the size infinite.
    """
    if values.shape[1] != 2 or values.shape[2] != 2:
        raise ValueError("expected 2 x 2 matrices")
    tails, sizes = [], []
    cdef double[3][8] sums
    cdef double[3] factors
    cdef double tail, size
    cdef const double *parts
    cdef size_t j, k, part, m, first = 0
    cdef Tables tables
    for m in counts:
        if m > values.shape[0] - first:
            raise ValueError("expected a value at each point")
        tables, tail, size = checked_tables(m), 0, 0
        memset(sums, 0, sizeof(sums))
        for j in range(m):
            parts = <const double *> &values[first + j, 0, 0]
            factors[0] = 2 * tables.barycentric[j]
            factors[1] = 2 * tables.nodes[j] * factors[0]
            factors[2] = 2 * tables.nodes[j] * factors[1] - factors[0]
            for part in range(8):
                if not fabs(parts[part]) <= size:
                    size = fabs(parts[part]) if parts[part] == parts[part] else INFINITY
            for k in range(3):
                for part in range(8):
                    sums[k][part] += factors[k] * parts[part]
        release(m, tables)
        for k in range(3):
            for part in range(8):
                tail = max(tail, fabs(sums[k][part]))
        tails.append(tail)
        sizes.append(size)
        first += m
    return tails, sizes


cdef int fill_matrix(const Segment *contour, Py_ssize_t length, const double[::1] origin,
                     const double complex[::1] offset, int side, double complex[:, ::1] out) noexcept nogil:
    """A few whole rows at a time, so that the memory is written in order."""
    cdef double complex[RH_BLOCK] z
    cdef Py_ssize_t i, k, rows, column, first = 0
    cdef int status
    while first < out.shape[0]:
        rows, column = min(out.shape[0] - first, RH_BLOCK), 0
        for k in range(length):
            for i in range(rows):
                z[i] = (origin[first + i if origin.shape[0] > 1 else 0] - contour[k].origin) + offset[first + i]
            status = cauchy_matrix(contour[k].start, contour[k].end, contour[k].points, rows, z, side,
                                   &out[first, column], out.shape[1])
            if status:
                return status
            column += contour[k].points
        first += rows
    return 0


def matrix(segments, origins, offsets, int side):
    """The matrix that takes values at the Chebyshev points of the segments to their Cauchy transform.

    A segment is (origin, start, end, points), with its ends relative to its origin, and the transform is taken at
    origins + offsets. On a segment, `side` picks the limit from the left (1) or from the right (-1).
    """
    cdef const double complex[::1] offset = np.ascontiguousarray(offsets, complex)
    cdef const double[::1] origin = np.array(origins, float, ndmin=1)
    cdef Py_ssize_t count = offset.shape[0], length = len(segments)
    if origin.shape[0] != 1 and origin.shape[0] != count:
        raise ValueError("expected one origin, or one for each offset")
    cdef Segment *contour = <Segment *> calloc(length + 1, sizeof(Segment))
    if contour == NULL:
        raise MemoryError
    cdef double complex[:, ::1] view
    cdef Py_ssize_t k
    cdef int status = 0
    try:
        for k in range(length):
            contour[k].origin, contour[k].start, contour[k].end, contour[k].points = segments[k]
        view = result = np.empty((count, sum([contour[k].points for k in range(length)])), complex)
        if count and view.shape[1]:
            with nogil:
                status = fill_matrix(contour, length, origin, offset, side, view)
    finally:
        free(contour)
    if status:
        raise MemoryError if status == 2 else ValueError("a segment needs points and a length")
    return result
