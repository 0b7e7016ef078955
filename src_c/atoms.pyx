"""Passes over the points of a discrete measure. vector/loops.h documents the loops."""

from libc.math cimport M_LN2, log

import numpy as np

cdef extern from "vector/loops.h" nogil:
    enum:
        RH_BLOCK
        RH_LEVEL_BITS
        RH_MOMENTS

    ctypedef struct rh_loop_table:
        void add_points(size_t, const double *, size_t, size_t, size_t, double *) noexcept nogil
        void chebyshev_moments(size_t, const double *, const double *, double, double, double *) noexcept nogil
        void christoffel_sum(size_t, const double *, const double *, size_t, const double *, double *,
                             double *) noexcept nogil

    const rh_loop_table *rh_loops()

LEVEL_BITS = RH_LEVEL_BITS
MOMENTS = RH_MOMENTS


cdef class Rotations:
    """The first n rows of the points added so far, by Gragg and Harrod's rotations in double-double arithmetic."""

    cdef double[:, ::1] padded
    cdef Py_ssize_t n, count

    def __init__(self, Py_ssize_t n):
        if n < 1:
            raise ValueError("expected at least one row")
        self.n, self.count, self.padded = n, 0, np.zeros((5, n + 2 * RH_BLOCK))

    def add(self, const double[:, ::1] points):
        """Each point is (x high, x low, mass high, mass low, level), the heaviest first.

        Its true mass is 2^(LEVEL_BITS level) times smaller.
        """
        if points.shape[0] < 1 or points.shape[1] != 5:
            raise ValueError("expected points, with five numbers for each")
        with nogil:
            rh_loops().add_points(
                points.shape[0], &points[0, 0], self.n, self.count, self.padded.shape[1], &self.padded[0, 0])
        self.count += points.shape[0]

    def rows(self):
        """a high, a low, b high, b low, and the largest term added to a, of shape (5, n). b[0] is the mass."""
        return np.array(self.padded)[:, RH_BLOCK:RH_BLOCK + self.n]


def chebyshev_moments(const double[::1] x, const double[::1] masses, double middle, double scale, double[:, ::1] out):
    """out[0, k] + out[1, k] = sum masses T_k((x - middle) scale), for k < MOMENTS. None stands for masses of 1."""
    cdef const double *first_mass = NULL
    if x.shape[0] < 1 or (masses is not None and masses.shape[0] != x.shape[0]):
        raise ValueError("expected points, and a mass for each")
    if out.shape[0] != 2 or out.shape[1] != RH_MOMENTS:
        raise ValueError("expected room for two parts of each moment")
    if masses is not None:
        first_mass = &masses[0]
    with nogil:
        rh_loops().chebyshev_moments(x.shape[0], &x[0], first_mass, middle, scale, &out[0, 0])


def log_christoffel_sum(const double[::1] a, const double[::1] root_b, const double[:, ::1] z):
    """log sum |p_k(z)|^2 over all rows, with p_0 = 1, for z of shape (points, 2): real and imaginary parts."""
    cdef double[::1] logs = np.empty(z.shape[0]), exponent = np.empty(z.shape[0])
    cdef Py_ssize_t i
    if a.shape[0] < 1 or root_b.shape[0] != a.shape[0] or z.shape[0] < 1 or z.shape[1] != 2:
        raise ValueError("expected as many a as b, and complex points")
    with nogil:
        rh_loops().christoffel_sum(a.shape[0], &a[0], &root_b[0], z.shape[0], &z[0, 0], &logs[0], &exponent[0])
        for i in range(z.shape[0]):
            logs[i] = log(logs[i]) + M_LN2 * exponent[i]
    return np.asarray(logs)


def merge_repeats(double[::1] x, double[::1] counts):
    """Move the distinct values of the ascending x to its front, and count each. Returns how many there are."""
    cdef Py_ssize_t i, first = 0, distinct = 0, size = x.shape[0]
    cdef Py_ssize_t is_last
    cdef double value
    if not 0 < size <= counts.shape[0]:
        raise ValueError("expected values, and room for a count of each")
    with nogil:
        for i in range(1, size):  # without a branch, which repeats in no pattern would make slow
            value, is_last = x[i - 1], x[i] != x[i - 1]
            x[distinct], counts[distinct] = value, i - first
            first += is_last * (i - first)
            distinct += is_last
        x[distinct], counts[distinct] = x[size - 1], size - first
    return distinct + 1
