"""Chebyshev transforms and sums. A two-dimensional argument holds one series to a row."""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, sin
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from functools import lru_cache

import numpy as np

include "loops.pxi"
include "tails.pxi"

cdef enum:
    LARGEST_DIRECT_TRANSFORM = 64  # past this the FFT beats the plain sum
    USUAL_SIZE = 32  # of nearly every short transform, whose table is therefore kept
    USUAL_PAIRS = 16
    CHUNK = 32  # pairs of points that one table serves

cdef double USUAL_TABLE[USUAL_SIZE * USUAL_PAIRS]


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


cdef void tabulate(size_t m, size_t first, size_t count, double *cosines, double *table) noexcept nogil:
    """table[j, :] is T_k at point first + j from the right, for the even k and then the odd. `cosines` is 4m spare."""
    cdef size_t j, k, angle, evens = (m + 1) // 2
    for j in range(4 * m):
        cosines[j] = quarter_cosine(j, m) if j <= m else -cosines[2 * m - j] if j <= 2 * m else cosines[4 * m - j]
    for j in range(count):
        angle = 0
        for k in range(m):
            table[j * m + k // 2 + (k & 1) * evens] = cosines[angle]
            angle += 2 * (first + j) + 1
            angle -= 4 * m if angle >= 4 * m else 0


cdef void tabulate_usual_size() noexcept:
    cdef double cosines[4 * USUAL_SIZE]
    tabulate(USUAL_SIZE, 0, USUAL_PAIRS, cosines, USUAL_TABLE)


tabulate_usual_size()


cdef void add_pairs(size_t m, const double *values, size_t first, size_t count, const double *table,
                    double *sums) noexcept nogil:
    """Add what these pairs of opposite points give to the sums for the even k, and after them for the odd."""
    cdef double even[CHUNK]
    cdef double odd[CHUNK]
    cdef size_t j, evens = (m + 1) // 2
    # Taking a central value out first keeps a nearly constant function's small terms accurate.
    cdef double middle = values[m // 2]
    for j in range(count):
        even[j] = (values[m - 1 - first - j] - middle) + (values[first + j] - middle)
        odd[j] = values[m - 1 - first - j] - values[first + j]
    rh_loops().combine_rows(count, even, table, m, evens, sums)
    rh_loops().combine_rows(count, odd, table + evens, m, m - evens, sums + evens)


cdef inline void finish(size_t m, const double *sums, double middle, double *coefficients) noexcept nogil:
    cdef size_t k, evens = (m + 1) // 2
    for k in range(evens):
        coefficients[2 * k] = sums[k] / (0.5 * m)
    for k in range(m - evens):
        coefficients[2 * k + 1] = sums[evens + k] / (0.5 * m)
    coefficients[0] = coefficients[0] / 2 + middle


cdef int chebyshev_transform(size_t m, size_t rows, const double *values, double *coefficients) noexcept nogil:
    cdef double sums[USUAL_SIZE]
    cdef size_t row, half = m // 2, chunk = min(half, <size_t> CHUNK), done = 0
    if m == 0:
        return 0
    if m == USUAL_SIZE:
        for row in range(rows):
            memset(sums, 0, sizeof(sums))
            add_pairs(USUAL_SIZE, values + row * m, 0, USUAL_PAIRS, USUAL_TABLE, sums)
            finish(USUAL_SIZE, sums, values[row * m + half], coefficients + row * m)
        return 0
    cdef double *spare = <double *> malloc((4 + chunk) * m * sizeof(double))
    if spare == NULL:
        return 2
    cdef double *table = spare + 4 * m
    memset(coefficients, 0, rows * m * sizeof(double))
    while done < half:
        chunk = min(chunk, half - done)
        tabulate(m, done, chunk, spare, table)
        for row in range(rows):
            add_pairs(m, values + row * m, done, chunk, table, coefficients + row * m)
        done += chunk
    for row in range(rows):
        memcpy(spare, coefficients + row * m, m * sizeof(double))
        finish(m, spare, values[row * m + half], coefficients + row * m)
    free(spare)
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


@lru_cache(maxsize=8)
def _quarter_turns(Py_ssize_t m):
    """exp(-i pi k / 2m) for k up to m / 2."""
    result = np.empty(m // 2 + 1, complex)
    cdef double complex[::1] turns = result
    cdef Py_ssize_t k
    for k in range(m // 2 + 1):
        turns[k] = quarter_cosine(k, m) - 1j * quarter_cosine(m - k, m)
    return result


cdef transform_by_fft(values, Py_ssize_t m):
    """Makhoul's cosine transform: one real FFT of the same length, on reordered values."""
    result = np.empty_like(values)
    cdef const double[:, ::1] source = values.reshape(-1, m)
    cdef double[:, ::1] target = result.reshape(-1, m)
    cdef const double complex[::1] turns = _quarter_turns(m)
    cdef double complex term
    cdef Py_ssize_t row, k
    with nogil:
        for row in range(target.shape[0]):
            for k in range(m // 2):
                target[row, k], target[row, m // 2 + k] = source[row, m - 1 - 2 * k], source[row, 2 * k]
    cdef const double complex[:, ::1] spectrum = np.ascontiguousarray(np.fft.rfft(result.reshape(-1, m)))
    with nogil:
        for row in range(target.shape[0]):
            target[row, 0] = spectrum[row, 0].real / m
            for k in range(1, m // 2 + 1):
                term = spectrum[row, k] * turns[k]
                target[row, m - k] = -term.imag * (2.0 / m)
                target[row, k] = term.real * (2.0 / m)
    return result


def at_points(const double[:, ::1] coefficients, Py_ssize_t m):
    """The values of each series at an even number m of `points`, which is at least twice the number of its terms."""
    cdef Py_ssize_t row, k, rows = coefficients.shape[0], terms = coefficients.shape[1]
    if not 0 < 2 * terms <= m or m % 2:
        raise ValueError("expected an even number of points, and two for each term")
    result = np.empty((rows, m))
    cdef double[:, ::1] target = result
    cdef double t[2 * LARGEST_DIRECT_TRANSFORM]
    if m <= 2 * LARGEST_DIRECT_TRANSFORM:
        chebyshev_points(m, t)
        for row in range(rows):
            chebyshev_evaluate(terms, &coefficients[row, 0], m, t, &target[row, 0])
        return result
    # The steps of `transform_by_fft`, backwards.
    spectra = np.zeros((rows, m // 2 + 1), complex)
    cdef double complex[:, ::1] spectrum = spectra
    cdef const double complex[::1] turns = _quarter_turns(m)
    with nogil:
        for row in range(rows):
            spectrum[row, 0] = coefficients[row, 0]
            for k in range(1, terms):
                spectrum[row, k] = turns[k].conjugate() * (coefficients[row, k] / 2)
    cdef const double[:, ::1] reordered = np.ascontiguousarray(np.fft.irfft(spectra, m, norm="forward"))
    with nogil:
        for row in range(rows):
            for k in range(m // 2):
                target[row, m - 1 - 2 * k], target[row, 2 * k] = reordered[row, k], reordered[row, m // 2 + k]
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


def terms_that_count(const double[:, ::1] coefficients, const double[:] scale):
    """How many terms of each series it takes to hold those above the rounding of `scale` and its own noise."""
    cdef Py_ssize_t i, m = coefficients.shape[1]
    if scale.shape[0] != coefficients.shape[0] or m == 0:
        raise ValueError("expected a scale for each series")
    result = np.empty(coefficients.shape[0], np.longlong)
    cdef long long[::1] terms = result
    cdef const double *series
    for i in range(coefficients.shape[0]):
        series = &coefficients[i, 0]
        terms[i] = terms_above(series, m, max(DBL_EPSILON / 4 * scale[i], 1.5 * tail(series, m)))
    return result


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
