"""Rows and rules from moments, in double-double. moments/moments.h describes each function.

An array of pairs has the high and the low part along its last axis.
"""

import numpy as np

cdef extern from "moments/moments.h" nogil:
    cdef enum rh_basis:
        RH_POWER, RH_CHEBYSHEV, RH_LEGENDRE

    ctypedef struct rh_given:
        const double *high
        const double *low
        const double *rounding
        size_t stride, rounding_stride, count
        double least_normal, lo, hi
        rh_basis basis

    ctypedef struct rh_moment_table:
        int rows(const rh_given *, size_t, size_t, double *, double *, double *) noexcept nogil
        int rules(const rh_given *, size_t, size_t, size_t, const double *, double *, double *, double *) noexcept nogil
        Py_ssize_t uncertain_rows(const rh_given *, size_t, const double *, double *, double *, double *,
                                  double *) noexcept nogil
        Py_ssize_t first_outside(size_t, const double *, const double *, const double *, const double *, double, double,
                                 double) noexcept nogil
        int fix_last_row(size_t, double *, double *, double, size_t, const double *) noexcept nogil
        int refine_nodes(size_t, const double *, const double *, size_t, double *, double *, double *) noexcept nogil

    const rh_moment_table *rh_moments()

BASES = ("power", "chebyshev", "legendre")


cdef require(bint condition):
    if not condition:
        raise ValueError("the shapes of the arrays do not match")


cdef Py_ssize_t checked(Py_ssize_t status) except -1:
    if status < 0:
        raise MemoryError
    return status


cdef size_t copy_fixed(fixed, double *places) except? 0:
    require(len(fixed) <= 2)
    for i, x in enumerate(fixed):
        places[i] = x
    return len(fixed)


cdef class Chebyshev:
    """The modified Chebyshev algorithm on the first `count` moments of each member.

    The arrays are [member, moment]. `low` may be None, and `rounding` may have one row for all.
    """

    cdef const double[:, ::1] high, low, rounding
    cdef rh_given given

    def __cinit__(self, high, low, rounding, double least_normal, Py_ssize_t count, basis, double lo, double hi):
        self.high, self.low, self.rounding = high, high if low is None else low, rounding
        require(0 < count <= min(self.high.shape[1], self.rounding.shape[1]))
        require(self.low.shape[0] == self.high.shape[0] > 0 and self.low.shape[1] == self.high.shape[1])
        require(self.rounding.shape[0] in (1, self.high.shape[0]))
        self.given.high, self.given.rounding = &self.high[0, 0], &self.rounding[0, 0]
        if low is not None:
            self.given.low = &self.low[0, 0]
        self.given.stride, self.given.count = self.high.shape[1], count
        self.given.rounding_stride = self.rounding.shape[1] if self.rounding.shape[0] > 1 else 0
        self.given.least_normal, self.given.lo, self.given.hi = least_normal, lo, hi
        self.given.basis = <rh_basis> <int> BASES.index(basis)

    def rows(self, Py_ssize_t first, Py_ssize_t stop, double[:, ::1] a, double[:, ::1] b, double[::1] errors):
        require(0 <= first < stop <= min(self.high.shape[0], a.shape[0], b.shape[0], errors.shape[0]))
        require(2 * a.shape[1] == 2 * b.shape[1] == <Py_ssize_t> self.given.count)
        with nogil:
            status = rh_moments().rows(&self.given, first, stop, &a[0, 0], &b[0, 0], &errors[0])
        checked(status)

    def rules(self, Py_ssize_t first, Py_ssize_t stop, fixed, double[:, ::1] nodes, double[:, ::1] weights,
              double[::1] errors):
        cdef double places[2]
        cdef size_t count = copy_fixed(fixed, places)
        require(0 <= first < stop <= min(self.high.shape[0], nodes.shape[0], weights.shape[0], errors.shape[0]))
        require(2 * nodes.shape[1] == 2 * weights.shape[1] == <Py_ssize_t> (self.given.count + count))
        with nogil:
            status = rh_moments().rules(&self.given, first, stop, count, places, &nodes[0, 0], &weights[0, 0],
                                        &errors[0])
        checked(status)

    def uncertain_rows(self, const double[:, ::1] signs):
        """a, b, the changes and the lone width."""
        require(signs.shape[0] > 0 and signs.shape[1] == <Py_ssize_t> self.given.count)
        most = (self.given.count + 1) // 2
        rows, changes = np.empty((2, most, 2)), np.empty((3 + signs.shape[0], 2, most))
        cdef double[:, :, ::1] row_view = rows, change_view = changes
        cdef double width = 0
        with nogil:
            count = rh_moments().uncertain_rows(&self.given, signs.shape[0], &signs[0, 0], &row_view[0, 0, 0],
                                                &row_view[1, 0, 0], &change_view[0, 0, 0], &width)
        checked(count)
        return rows[0, :count], rows[1, :count], np.ascontiguousarray(changes[:, :, :count]), width


def first_outside(Py_ssize_t count, const double[:, ::1] a, const double[:, ::1] b, const double[:, ::1] bounds,
                  double centre, double lo, double hi):
    require(a.shape[1] == b.shape[1] == bounds.shape[0] == 2)
    require(0 < count <= 2 * min(a.shape[0], b.shape[0], bounds.shape[1]))
    return checked(rh_moments().first_outside(count, &a[0, 0], &b[0, 0], &bounds[0, 0], &bounds[1, 0], centre, lo, hi))


def fix_last_row(double[:, ::1] a, double[:, ::1] b, double centre, fixed):
    """In place. Returns whether the rows are still those of a Jacobi matrix."""
    cdef double places[2]
    cdef size_t count = copy_fixed(fixed, places)
    require(a.shape[1] == b.shape[1] == 2 and 0 < a.shape[0] == b.shape[0] and count > 0)
    return bool(checked(rh_moments().fix_last_row(a.shape[0], &a[0, 0], &b[0, 0], centre, count, places)))


def refine_nodes(const double[:, ::1] a, const double[:, ::1] b, double[:, ::1] nodes, double[::1] weights,
                 double[::1] errors):
    """Improve some nodes in place, and write their weights for unit mass and the errors of those."""
    require(a.shape[1] == b.shape[1] == nodes.shape[1] == 2 and 0 < a.shape[0] == b.shape[0])
    require(0 < nodes.shape[0] == weights.shape[0] == errors.shape[0])
    with nogil:
        status = rh_moments().refine_nodes(a.shape[0], &a[0, 0], &b[0, 0], nodes.shape[0], &nodes[0, 0], &weights[0],
                                           &errors[0])
    checked(status)
