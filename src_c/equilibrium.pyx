"""The steps of the equilibrium measure, each of which would be dozens of NumPy calls. One row to a degree.

rhcore/_equilibrium/equilibria.py has the notation. This file has the series and what derives from it; each of the
included ones serves the Python module of its name.
"""

from libc.math cimport INFINITY, cbrt, fabs
from libc.string cimport memcpy

import numpy as np

from rhcore._kernels.chebyshev cimport chebyshev_points as fill_chebyshev_points

cdef enum:
    SHORT = 32  # the length of a short series, and of the fastest transform

cdef double SHORT_POINTS[SHORT]
fill_chebyshev_points(SHORT, SHORT_POINTS)

include "loops.pxi"
include "phi.pxi"
include "tails.pxi"
include "equilibrium/newton.pxi"
include "equilibrium/slope_table.pxi"
include "equilibrium/witnesses.pxi"
include "equilibrium/real_rays.pxi"
include "equilibrium/conditions.pxi"


def chebyshev_points(const double[:] left, const double[:] right, const double[::1] gaps):
    """[degree, point], from gaps that are t + 1 for the first half of the points and t - 1 for the second."""
    cdef Py_ssize_t i, j, size = gaps.shape[0]
    if left.shape[0] != right.shape[0]:
        raise ValueError("expected both ends of each interval")
    result = np.empty((left.shape[0], size))
    cdef double[:, ::1] x = result
    cdef double low, high, alpha
    with nogil:
        for i in range(left.shape[0]):
            low, high, alpha = left[i], right[i], (right[i] - left[i]) / 2
            for j in range(size // 2):
                x[i, j] = alpha * gaps[j] + low
            for j in range(size // 2, size):
                x[i, j] = alpha * gaps[j] + high
    return result


cdef class Envelope:
    """The largest term of any of the series from each degree on, relative to the `scale` of its row's rounding.

    That scale is at least 1. It is the largest value, unless that is a narrow peak which the transform averages out.
    """

    cdef readonly object scale
    cdef readonly bint is_finite
    cdef double[::1] largest

    def __init__(self, const double[:, ::1] values, const double[:, ::1] series):
        cdef Py_ssize_t i, k, size = values.shape[1]
        if values.shape[0] != series.shape[0] or size != series.shape[1] or size == 0:
            raise ValueError("expected a series for each row of values")
        self.scale, self.largest, self.is_finite = np.empty(values.shape[0]), np.zeros(size), True
        cdef double[::1] scale = self.scale
        cdef double *largest = &self.largest[0]
        cdef double inverse, top
        with nogil:
            for i in range(values.shape[0]):
                scale[i] = rh_loops().largest_size(size, &values[i, 0])
                top = rh_loops().largest_size(size, &series[i, 0])
                self.is_finite &= scale[i] < INFINITY
                scale[i] = max(min(scale[i], 4 * top), 1)
                inverse = 1 / scale[i]
                for k in range(size):
                    largest[k] = max(largest[k], fabs(series[i, k]) * inverse)
            for k in range(size - 2, -1, -1):
                largest[k] = max(largest[k], largest[k + 1])

    def at(self, Py_ssize_t degree):
        if not 0 <= degree < self.largest.shape[0]:
            raise ValueError("expected the degree of a term")
        return self.largest[degree]

    def terms_above(self, double level):
        return terms_above(&self.largest[0], self.largest.shape[0], level)


def integral_terms(const double[:, ::1] c, bint over_degree):
    """k W[k], or with `over_degree` W[k] itself, as [side, degree, k], from W' = sum c[k] T_k."""
    cdef Py_ssize_t i, k, size = c.shape[1]
    if size == 0:
        raise ValueError("expected series")
    result = np.empty((2, c.shape[0], size + 1))
    cdef double[:, :, ::1] terms = result
    cdef double *own
    cdef double *mirrored
    with nogil:
        for i in range(c.shape[0]):
            mirrored, own = &terms[0, i, 0], &terms[1, i, 0]
            own[0], own[1] = 0, c[i, 0]
            for k in range(1, size):
                own[k + 1] = c[i, k] / 2
            for k in range(1, size - 1):
                own[k] -= own[k + 2]
            for k in range(1, size + 1 if over_degree else 0):
                own[k] /= k
            memcpy(mirrored, own, (size + 1) * sizeof(double))
            for k in range(1, size + 1, 2):
                mirrored[k] = -own[k]
    return result


def edges(const double[:, :] c, const double[:] noise, const double[:] twice_degree, hard):
    """The fields of `Edges`: three arrays [degree, side], and the error[degree] of the soft ends."""
    cdef Py_ssize_t i, side
    if not c.shape[0] == noise.shape[0] == twice_degree.shape[0] or not has_whole_rows(c):
        raise ValueError("expected a noise and a degree for each series")
    results, errors = np.empty((3, c.shape[0], 2)), np.zeros(c.shape[0])
    cdef double[:, :, ::1] out = results
    cdef double[::1] error = errors
    cdef bint[2] is_hard = [hard[0], hard[1]]
    cdef Sums sums
    with nogil:
        for i in range(c.shape[0]):
            sums = parity_sums(&c[i, 0], c.shape[1])
            for side in range(2):
                out[0, i, side] = edge_rate_of(c[i, 0], c[i, 1], twice_degree[i], side) if is_hard[side] else 0
                # T_k' = k^2 at the end, and sum k^3 W[k] = c[0] + 2 sum k c[k].
                out[1, i, side] = 2 * sums.odd + outwards(side) * (2 * sums.even + c[i, 0])
                out[2, i, side] = max(cbrt(twice_degree[i] * twice_degree[i]), fabs(out[1, i, side]))
                if not is_hard[side]:
                    error[i] = max(error[i], 2 * noise[i] / out[2, i, side])
    return results[0], results[1], results[2], errors


def phi(const double[:, ::1] terms, const double[:] edge_rate, const double[::1] twice_degree, eta):
    """At eta[degree, point], from W[k] as terms[degree, k]."""
    cdef const double complex[:, ::1] at = np.ascontiguousarray(eta, complex)
    cdef Py_ssize_t i, j, count = at.shape[1]
    if not terms.shape[0] == edge_rate.shape[0] == twice_degree.shape[0] == at.shape[0] or terms.shape[1] == 0:
        raise ValueError("expected a row of points for each series")
    result = np.empty((at.shape[0], count), complex)
    cdef double complex[:, ::1] out = result
    with nogil:
        for i in range(at.shape[0]):
            j = 0
            while j < count:
                phi_block(&terms[i, 0], terms.shape[1], edge_rate[i], twice_degree[i], &at[i, j],
                          min(count - j, <Py_ssize_t> RH_BLOCK), &out[i, j])
                j += RH_BLOCK
    return result
