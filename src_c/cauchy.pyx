"""Cauchy matrices of a line segment."""

from libc.math cimport M_PI, atan2, fabs, log, sqrt
from libc.stdlib cimport free, malloc

from rhcore._kernels.chebyshev cimport chebyshev_points

import numpy as np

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


cdef double complex top_by_recurrence(Py_ssize_t m, const double *integrals, double complex z,
                                      double complex logarithm) noexcept nogil:
    """The integral of T_m(s) / (s - z), forward from that of 1 / (s - z). Stable only close to the segment."""
    cdef double complex before = logarithm, last = z * logarithm + 2
    cdef Py_ssize_t k
    for k in range(1, m):
        before, last = last, 2 * z * last - before + 2 * integrals[k]
    return last


cdef double complex top_by_series(Py_ssize_t m, const double *integrals, double complex inverse_root,
                                  double log_rho) noexcept nogil:
    """The same, backward: 1 / (z - s) is a Chebyshev series in s whose ratio is 1 / (z + sqrt(z^2 - 1))."""
    cdef double complex total = 0, square = inverse_root * inverse_root
    cdef Py_ssize_t k = <Py_ssize_t> (LOG_PRECISION / log_rho) + 1
    k += (k + m) & 1
    while k >= 0:
        total = total * square + (integrals[m + k] + integrals[m - k if k < m else k - m]) * (1 if k else 0.5)
        k -= 2
    return -2 * total * (square if m & 1 else inverse_root) * reciprocal(1 - square)


cdef void cauchy_row(Py_ssize_t m, const double *tables, double complex z, int side,
                     double complex *row) noexcept nogil:
    """The integrals of l_j(s) / (2 pi i (s - z)), for the Lagrange basis l_j = barycentric_j T_m / (s - s_j).

    Partial fractions make this (fejer_j - barycentric_j * top) / (s_j - z), with top the integral of T_m / (s - z).
    The entry nearest to z, where that cancels, comes from the row's sum.
    """
    cdef const double *nodes = tables
    cdef const double *fejer = tables + m
    cdef const double *barycentric = tables + 2 * m
    cdef double inside = (1 - z.real) * (1 + z.real), height = z.imag * z.imag
    cdef double right = sqrt((z.real - 1) ** 2 + height), left = sqrt((z.real + 1) ** 2 + height)
    cdef double major = max((left + right) / 2, 1), minor = sqrt((major - 1) * (major + 1))
    cdef double log_rho = log(major + minor)
    cdef bint is_near = (fabs(z.imag) < 0.25 and fabs(z.real) < 1.25) or m * log_rho <= FORWARD_GROWTH
    cdef double complex rest = 0, top
    if side and inside > 0 and fabs(z.imag) < ON_SEGMENT:
        z, rest = z.real, log(right / left) + 1j * (side * M_PI)
    elif is_near:
        rest = log(right / left) + 1j * atan2(2 * z.imag, height - inside)
    if m * log_rho <= FORWARD_GROWTH:
        top = top_by_recurrence(m, tables + 3 * m, z, rest)
    elif major < 1e100:
        top = top_by_series(m, tables + 3 * m, (z.real / major - 1j * (z.imag / minor)) * (1 / (major + minor)),
                            log_rho)
    else:
        top = 0
    cdef Py_ssize_t j, nearest = -1
    if is_near:
        nearest = 0
        while nearest + 1 < m and nodes[nearest] + nodes[nearest + 1] < 2 * z.real:
            nearest += 1
    cdef double *parts = <double *> row
    cdef double across, inverse, real, imaginary, height_over = z.imag, top_real = top.real, top_imaginary = top.imag
    for j in range(m):  # in real arithmetic, which the compiler vectorises
        across = nodes[j] - z.real
        inverse = (0.5 / M_PI) / (across * across + height_over * height_over)
        real, imaginary = fejer[j] - barycentric[j] * top_real, -barycentric[j] * top_imaginary
        parts[2 * j] = (real * height_over + imaginary * across) * inverse
        parts[2 * j + 1] = (imaginary * height_over - real * across) * inverse
    if nearest >= 0:
        rest *= -0.5j / M_PI
        for j in range(m):
            if j != nearest:
                rest -= row[j]
        row[nearest] = rest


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
    cdef size_t integrals = m + <size_t> (m * LOG_PRECISION / FORWARD_GROWTH) + 4
    cdef double *nodes = <double *> malloc((3 * m + integrals) * sizeof(double))
    if nodes == NULL:
        return 2
    chebyshev_points(m, nodes)
    fejer_weights(m, nodes, nodes + m)
    for i in range(m):
        nodes[2 * m + i] = (1 if (m - i) & 1 else -1) * sqrt((1 - nodes[i]) * (1 + nodes[i])) / m
    for i in range(integrals):
        nodes[3 * m + i] = integral_of(i)
    cdef double complex inverse = reciprocal(end - start)
    for i in range(count):
        cauchy_row(m, nodes, ((z[i] - start) + (z[i] - end)) * inverse, side, matrix + i * row_stride)
    free(nodes)
    return 0


def quadrature_weights(size_t m):
    """Fejer's weights: they integrate the interpolant at m Chebyshev points over [-1, 1]."""
    cdef double[:, ::1] table = np.empty((2, max(m, 1)))
    chebyshev_points(m, &table[0, 0])
    fejer_weights(m, &table[0, 0], &table[1, 0])
    return np.array(table[1, :m])


def matrix(segments, origins, offsets, int side):
    """The matrix that takes values at the Chebyshev points of the segments to their Cauchy transform.

    A segment is (origin, start, end, points), with its ends relative to its origin, and the transform is taken at
    origins + offsets. On a segment, `side` picks the limit from the left (1) or from the right (-1).
    """
    cdef const double complex[::1] targets
    cdef double complex start, end
    cdef size_t m, column = 0
    result = np.empty((len(offsets), sum([segment[3] for segment in segments])), complex)
    cdef double complex[:, ::1] view = result
    cdef int status = 0
    last_origin = None
    for origin, start, end, m in segments if result.size else ():
        if origin != last_origin:
            targets, last_origin = np.asarray((origins - origin) + offsets, complex), origin
        if targets.shape[0] != view.shape[0] or column + m > <size_t> view.shape[1]:
            raise ValueError("expected an origin for each offset")
        with nogil:
            status = cauchy_matrix(start, end, m, targets.shape[0], &targets[0], side, &view[0, column], view.shape[1])
        if status:
            raise MemoryError if status == 2 else ValueError("a segment needs points and a length")
        column += m
    return result
