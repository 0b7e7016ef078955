"""Cauchy matrices of a line segment, and the collocation system built from them."""

from libc.math cimport M_PI, atan2, fabs, hypot, log, sqrt
from libc.stdlib cimport free, malloc

from rhcore._kernels.chebyshev cimport chebyshev_points

import numpy as np

cdef extern from "<complex.h>" nogil:
    double complex csqrt(double complex)

# The forward recurrence multiplies rounding errors by rho^m; it is used while that stays below e^2.
cdef double FORWARD_GROWTH = 2
cdef double LOG_PRECISION = 38
cdef double ON_SEGMENT = 1e-9


cdef inline double integral_of(Py_ssize_t k) noexcept nogil:
    """The integral of T_k over [-1, 1]."""
    return 0 if k & 1 else 2.0 / (1 - <double> k * k)


cdef inline double complex reciprocal(double complex z) noexcept nogil:
    cdef double inverse = 1 / (z.real * z.real + z.imag * z.imag)
    return z.real * inverse - 1j * (z.imag * inverse)


cdef double complex top_transform(Py_ssize_t m, double complex z, double complex logarithm) noexcept nogil:
    """The integral of T_m(s) / (s - z), given that of 1 / (s - z)."""
    cdef double complex root = csqrt(z - 1) * csqrt(z + 1), last = logarithm, before, ratio
    cdef double log_rho = fabs(log(hypot((z + root).real, (z + root).imag)))
    cdef Py_ssize_t k
    if m * log_rho <= FORWARD_GROWTH:
        before, last = last, z * last + 2
        for k in range(1, m):
            before, last = last, 2 * z * last - before + 2 * integral_of(k)
        return last
    # Backward: 1 / (z - s) is a Chebyshev series in s with ratio 1 / (z + root), summed from its tail.
    if (z.conjugate() * root).real < 0:
        root = -root
    ratio = reciprocal(z + root)
    k = <Py_ssize_t> (LOG_PRECISION / log_rho) + 2
    k += (k + m) & 1
    last, before = 0, ratio * ratio
    while k >= 0:
        last = last * before + (integral_of(m + k) + integral_of(m - k)) * (1 if k else 0.5)
        k -= 2
    return -(last * ratio if m & 1 else last) * reciprocal(root)


cdef void cauchy_row(Py_ssize_t m, const double *nodes, const double *fejer, const double *barycentric,
                     double complex z, int side, double complex *row) noexcept nogil:
    """The integrals of l_j(s) / (2 pi i (s - z)), for the Lagrange basis l_j = barycentric_j T_m / (s - s_j).

    Partial fractions make this (fejer_j - barycentric_j * top_transform) / (s_j - z). The entry nearest to z,
    where that cancels, comes from the row's sum.
    """
    cdef double inside = (1 - z.real) * (1 + z.real), angle
    if side and inside > 0 and fabs(z.imag) < ON_SEGMENT:
        z, angle = z.real, side * M_PI
    else:
        angle = atan2(2 * z.imag, z.imag * z.imag - inside)
    cdef double complex logarithm = log(hypot(z.real - 1, z.imag) / hypot(z.real + 1, z.imag)) + 1j * angle
    cdef double complex top = top_transform(m, z, logarithm), rest = logarithm, entry
    cdef double complex factor = -0.5j / M_PI
    cdef Py_ssize_t j, nearest = -1
    if fabs(z.imag) < 0.25 and fabs(z.real) < 1.25:
        nearest = 0
        while nearest + 1 < m and nodes[nearest] + nodes[nearest + 1] < 2 * z.real:
            nearest += 1
    for j in range(m):
        if j != nearest:
            entry = (fejer[j] - barycentric[j] * top) * reciprocal(nodes[j] - z)
            rest -= entry
            row[j] = entry * factor
    if nearest >= 0:
        row[nearest] = rest * factor


cdef void fejer_weights(size_t m, const double *nodes, double *weights) noexcept nogil:
    cdef size_t j, k
    cdef double last, before, twice
    for j in range(m):
        last, before, twice = 0, 0, 4 * nodes[j] * nodes[j] - 2
        for k in range((m - 1) // 2, 0, -1):
            last, before = twice * last - before + integral_of(2 * k), last
        weights[j] = (2 + twice * last - 2 * before) / m


cdef int cauchy_matrix(double complex start, double complex end, size_t m, size_t count, const double complex *z,
                       int side, double complex *matrix, size_t row_stride) noexcept nogil:
    cdef size_t i
    if m == 0 or start == end or row_stride < m:
        return 1
    cdef double *nodes = <double *> malloc(3 * m * sizeof(double))
    if nodes == NULL:
        return 2
    chebyshev_points(m, nodes)
    fejer_weights(m, nodes, nodes + m)
    for i in range(m):
        nodes[2 * m + i] = (1 if (m - i) & 1 else -1) * sqrt((1 - nodes[i]) * (1 + nodes[i])) / m
    cdef double complex inverse = reciprocal(end - start)
    for i in range(count):
        cauchy_row(m, nodes, nodes + m, nodes + 2 * m, ((z[i] - start) + (z[i] - end)) * inverse, side,
                   matrix + i * row_stride)
    free(nodes)
    return 0


def quadrature_weights(size_t m):
    """Fejer's weights: they integrate the interpolant at m Chebyshev points over [-1, 1]."""
    cdef double[:, ::1] table = np.empty((2, max(m, 1)))
    chebyshev_points(m, &table[0, 0])
    fejer_weights(m, &table[0, 0], &table[1, 0])
    return np.array(table[1, :m])


def matrix(double complex start, double complex end, size_t m, z, int side=0):
    """The matrix that takes values at a segment's m Chebyshev points to their Cauchy transform at z.

    For z on the segment, `side` picks the limit from the left (1) or from the right (-1).
    """
    cdef const double complex[::1] targets = np.ascontiguousarray(z, complex)
    result = np.empty((targets.shape[0], m), complex)
    cdef double complex[:, ::1] view = result
    cdef int status = 0
    if targets.shape[0]:
        with nogil:
            status = cauchy_matrix(start, end, m, targets.shape[0], &targets[0], side, &view[0, 0], m)
    if status:
        raise MemoryError if status == 2 else ValueError("a segment needs points and a length")
    return result


def couple(const double complex[:, ::1] direct, const double complex[:, ::1] mirrored, const Py_ssize_t[::1] point,
           const double complex[:, ::1] column, const double complex[:, ::1] row):
    """The real matrix of I - C[.](G - I) on a contour that is symmetric about the real axis.

    G - I is a sum of terms column[j] row[j], each at point[j], and the unknown is the factor of row[j].
    `direct` is the Cauchy matrix at the points and `mirrored` that at their conjugates.
    """
    cdef Py_ssize_t i, j, size = point.shape[0], points = direct.shape[0]
    if not (np.shape(direct) == np.shape(mirrored) == (points, points) and size > 0
            and np.shape(column) == np.shape(row) == (size, 2) and 0 <= np.min(point) <= np.max(point) < points):
        raise ValueError("the terms do not match the Cauchy matrices")
    result = np.empty((2 * size, 2 * size))
    cdef double[:, ::1] system = result
    cdef double complex plain, conjugate
    with nogil:
        for i in range(size):
            for j in range(size):
                plain = direct[point[i], point[j]] * (row[j, 0] * column[i, 0] + row[j, 1] * column[i, 1])
                conjugate = mirrored[point[i], point[j]].conjugate() * (
                    row[j, 0].conjugate() * column[i, 0] - row[j, 1].conjugate() * column[i, 1])
                system[2 * i, 2 * j] = (i == j) - plain.real - conjugate.real
                system[2 * i, 2 * j + 1] = plain.imag - conjugate.imag
                system[2 * i + 1, 2 * j] = -plain.imag - conjugate.imag
                system[2 * i + 1, 2 * j + 1] = (i == j) - plain.real + conjugate.real
    return result
