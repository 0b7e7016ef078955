"""Chebyshev transforms and sums. A two-dimensional argument holds one series to a row."""

from libc.math cimport M_PI, sin
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import numpy as np

include "loops.pxi"

cdef enum:
    LARGEST_DIRECT_TRANSFORM = 64  # past this the FFT beats the plain sum


def vector_level():
    """The name of the instruction set in use."""
    return rh_loops().name.decode()


cdef inline double quarter_cosine(Py_ssize_t j, Py_ssize_t m) noexcept nogil:
    """cos(pi j / 2m) for 0 <= j <= 2m, exactly odd about j = m."""
    return sin(M_PI * (m - j) / (2 * m))


cdef void chebyshev_points(size_t m, double *points) noexcept nogil:
    cdef size_t j
    for j in range(m):
        points[j] = quarter_cosine(2 * (m - j) - 1, m)


cdef inline void add_alternating(size_t m, const double *factors, const double *terms, double *sums) noexcept nogil:
    cdef size_t k
    cdef double even = factors[0], odd = factors[1]
    for k in range(m // 2):
        sums[2 * k], sums[2 * k + 1] = sums[2 * k] + even * terms[2 * k], sums[2 * k + 1] + odd * terms[2 * k + 1]
    if m & 1:
        sums[m - 1] += even * terms[m - 1]


cdef int chebyshev_transform(size_t m, size_t rows, const double *values, double *coefficients) noexcept nogil:
    cdef size_t row, j, k, angle, half = m // 2
    cdef double middle
    cdef double folded[2]
    cdef size_t chunk = min(half, <size_t> LARGEST_DIRECT_TRANSFORM), done = 0
    if m == 0:
        return 0
    cdef double *cosines = <double *> malloc((4 + chunk) * m * sizeof(double))
    if cosines == NULL:
        return 2
    cdef double *table = cosines + 4 * m
    for j in range(4 * m):
        cosines[j] = quarter_cosine(j, m) if j <= m else -cosines[2 * m - j] if j <= 2 * m else cosines[4 * m - j]
    memset(coefficients, 0, rows * m * sizeof(double))
    while done < half:
        chunk = min(chunk, half - done)
        for j in range(chunk):
            angle = 0
            for k in range(m):
                table[j * m + k] = cosines[angle]
                angle += 2 * (done + j) + 1
                angle -= 4 * m if angle >= 4 * m else 0
        for row in range(rows):
            # Taking a central value out first keeps a nearly constant function's small terms accurate.
            middle = values[row * m + half]
            for j in range(done, done + chunk):
                folded[0] = (values[row * m + m - 1 - j] - middle) + (values[row * m + j] - middle)
                folded[1] = values[row * m + m - 1 - j] - values[row * m + j]
                add_alternating(m, folded, table + (j - done) * m, coefficients + row * m)
        done += chunk
    for row in range(rows):
        for k in range(m):
            coefficients[row * m + k] /= 0.5 * m
        coefficients[row * m] = coefficients[row * m] / 2 + values[row * m + half]
    free(cosines)
    return 0


cdef void chebyshev_evaluate(size_t m, const double *coefficients, size_t count, const double *x,
                             double *values) noexcept nogil:
    rh_loops().chebyshev_sum(m, coefficients, count, x, 0, 0, values)


def points(size_t m):
    """The m Chebyshev points of the first kind, ascending."""
    result = np.empty(m)
    cdef double[::1] view = result
    if m:
        chebyshev_points(m, &view[0])
    return result


def transform(values):
    """The Chebyshev coefficients of values at `points`, along the last axis."""
    values = np.ascontiguousarray(values, float)
    cdef size_t m = values.shape[values.ndim - 1]
    if values.size == 0:
        return values.copy()
    if m > LARGEST_DIRECT_TRANSFORM and m % 2 == 0:
        return transform_by_fft(values, m)
    result = np.empty_like(values)
    cdef const double[::1] source = values.reshape(-1)
    cdef double[::1] target = result.reshape(-1)
    cdef int status
    with nogil:
        status = chebyshev_transform(m, source.shape[0] // m, &source[0], &target[0])
    if status:
        raise MemoryError
    return result


cdef transform_by_fft(values, Py_ssize_t m):
    """Makhoul's cosine transform: one real FFT of the same length, on reordered values."""
    spectrum = np.ascontiguousarray(np.fft.rfft(np.concatenate([values[..., ::-2], values[..., ::2]], axis=-1)))
    result = np.empty_like(values)
    cdef const double complex[:, ::1] source = spectrum.reshape(-1, m // 2 + 1)
    cdef double[:, ::1] target = result.reshape(-1, m)
    cdef double complex[::1] turns = np.empty(m // 2 + 1, complex)
    cdef Py_ssize_t row, k
    with nogil:
        for k in range(m // 2 + 1):
            turns[k] = (quarter_cosine(k, m) - 1j * quarter_cosine(m - k, m)) * ((2.0 if k else 1.0) / m)
        for row in range(target.shape[0]):
            for k in range(m // 2 + 1):
                if k:
                    target[row, m - k] = -(source[row, k] * turns[k]).imag
                target[row, k] = (source[row, k] * turns[k]).real
    return result


cdef sum_rows(void (*loop)(size_t, const double *, size_t, const double *, double *) noexcept nogil,
              coefficients, at, dtype):
    coefficients, at = np.ascontiguousarray(coefficients, float), np.asarray(at, dtype, order="C")
    result = np.zeros(at.shape, dtype)
    if at.size == 0 or coefficients.size == 0:
        return result
    if coefficients.ndim > 2 or (coefficients.ndim == 2 and at.shape[:1] != coefficients.shape[:1]):
        raise ValueError("expected one row of points for each series")
    cdef size_t row, terms = coefficients.shape[coefficients.ndim - 1], rows = coefficients.size // terms
    cdef const double[::1] series = coefficients.reshape(-1), source = at.reshape(-1).view(float)
    cdef double[::1] target = result.reshape(-1).view(float)
    cdef size_t count = at.size // rows, width = source.shape[0] // rows
    with nogil:
        for row in range(rows):
            loop(terms, &series[row * terms], count, &source[row * width], &target[row * width])
    return result


def evaluate(coefficients, x):
    """sum c[k] T_k(x)."""
    return sum_rows(chebyshev_evaluate, coefficients, x, float)


def edge_sum(coefficients, u):
    """sum c[k] (T_k(1 + u) - 1), without cancellation near u = 0."""
    return sum_rows(rh_loops().edge_sum, coefficients, u, float)


def power_sum(coefficients, z):
    """sum c[k] z^k at complex z."""
    return sum_rows(rh_loops().power_sum, coefficients, z, complex)


def fill(const double[:, ::1] coefficients, const long long[::1] terms, const long long[::1] bounds,
         const double[::1] lead, const double[::1] step, long long first, double[::1] out):
    """Write a piecewise series at the whole numbers first, first + 1, ... to `out`.

    Piece i serves j from bounds[i] to bounds[i + 1] - 1, at the point (j - bounds[i] + lead[i]) * step[i] - 1.
    """
    cdef Py_ssize_t i, pieces = coefficients.shape[0]
    cdef long long start, stop
    if not terms.shape[0] == bounds.shape[0] - 1 == lead.shape[0] == step.shape[0] == pieces:
        raise ValueError("expected the same pieces in every argument")
    with nogil:
        for i in range(pieces):
            start, stop = max(bounds[i], first), min(bounds[i + 1], first + out.shape[0])
            if start < stop:
                rh_loops().chebyshev_sum(min(max(terms[i], 0), coefficients.shape[1]), &coefficients[i, 0],
                                         stop - start, NULL, (start - bounds[i]) + lead[i], step[i],
                                         &out[start - first])


def edge_taylor(const double[:, ::1] coefficients, const double[::1] radius, Py_ssize_t terms):
    """The first Taylor coefficients in s of sum c[k] T_k(1 + radius * s)."""
    if radius.shape[0] != coefficients.shape[0]:
        raise ValueError("expected one radius for each series")
    result = np.zeros((coefficients.shape[0], terms))
    cdef double[:, ::1] taylor = result
    cdef Py_ssize_t row, k, j
    cdef double term
    with nogil:
        for row in range(coefficients.shape[0]):
            for k in range(coefficients.shape[1] - 1, -1, -1):
                term = coefficients[row, k]
                for j in range(min(terms, k + 1)):
                    taylor[row, j] += term
                    term *= radius[row] * (k - j) * (k + j) / ((2 * j + 1) * (j + 1))
    return result
