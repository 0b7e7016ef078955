"""Rows and rules from moments, in double-double. The work is in moments/; start with moments.h.

An array of pairs has the high and the low part along its last axis.
"""

from libc.math cimport INFINITY, log
from libc.stdlib cimport free

import numpy as np

cdef extern from "moments/moments.h" nogil:
    ctypedef struct rh_pair:
        double high, low

    cdef enum rh_basis:
        RH_POWER, RH_CHEBYSHEV, RH_LEGENDRE

    ctypedef struct rh_given:
        const double *high
        const double *low
        const double *rounding
        double least_normal

    ctypedef struct rh_workspace:
        rh_pair origin, unit
        rh_pair *a
        rh_pair *b
        double *change_a
        double *change_b
        double *gradient_a
        double *gradient_b

    rh_pair exact_sum(double, double)
    rh_pair pair_sum(rh_pair, rh_pair)
    rh_pair pair_product(rh_pair, rh_pair)
    rh_pair in_x(const rh_workspace *, rh_pair)
    rh_workspace *rh_new_workspace(rh_basis, size_t, double, double)
    size_t rh_rows_of_moments(rh_workspace *, rh_given)
    void rh_changes_of_rows(rh_workspace *, size_t, const double *)
    double rh_lone_width(const rh_workspace *)
    size_t rh_first_outside(size_t, const rh_pair *, const rh_pair *, const double *, const double *, rh_pair, rh_pair)
    double rh_member_rows(rh_workspace *, rh_given, double *, double *)
    bint rh_fix_last_row(size_t, rh_pair *, rh_pair *, size_t, const rh_pair *)
    void rh_scale_recurrence(size_t, const rh_pair *, double *, double *)
    double rh_refine_node(size_t, const rh_pair *, const rh_pair *, const double *, const double *, rh_pair *, double *)
    double rh_member_rule(rh_workspace *, rh_given, size_t, const double *, double *, double *)

BASES = ("power", "chebyshev", "legendre")


cdef require(bint condition):
    if not condition:
        raise ValueError("the shapes of the arrays do not match")


cdef class Chebyshev:
    """The modified Chebyshev algorithm on the first `count` moments of each member, for one thread.

    The arrays are [member, moment]. `low` may be None, and `rounding` may have one row for all.
    """

    cdef const double[:, ::1] high, low, rounding
    cdef double least_normal
    cdef Py_ssize_t count
    cdef bint has_low
    cdef rh_workspace *work

    def __cinit__(self, high, low, rounding, double least_normal, Py_ssize_t count, basis, double lo, double hi):
        self.high, self.low, self.rounding = high, high if low is None else low, rounding
        self.has_low, self.least_normal, self.count = low is not None, least_normal, count
        require(0 < count <= min(self.high.shape[1], self.low.shape[1], self.rounding.shape[1]))
        require(self.low.shape[0] == self.high.shape[0] and self.rounding.shape[0] in (1, self.high.shape[0]))
        self.work = rh_new_workspace(<rh_basis> <int> BASES.index(basis), count, lo, hi)
        if self.work == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.work)

    cdef rh_given member(self, Py_ssize_t i) noexcept nogil:
        cdef rh_given given
        given.high, given.low, given.least_normal = &self.high[i, 0], NULL, self.least_normal
        given.rounding = &self.rounding[i if self.rounding.shape[0] > 1 else 0, 0]
        if self.has_low:
            given.low = &self.low[i, 0]
        return given

    def rows(self, Py_ssize_t first, Py_ssize_t stop, double[:, ::1] a, double[:, ::1] b, double[::1] errors):
        """Write the rows of these members, with b[0] = 1. The error of one that has none is not finite."""
        cdef Py_ssize_t i
        require(0 <= first and stop <= min(self.high.shape[0], a.shape[0], b.shape[0], errors.shape[0]))
        require(2 * a.shape[1] == 2 * b.shape[1] == self.count)
        with nogil:
            for i in range(first, stop):
                errors[i] = rh_member_rows(self.work, self.member(i), &a[i, 0], &b[i, 0])

    def rules(self, Py_ssize_t first, Py_ssize_t stop, fixed, bint normalize, double[:, :, ::1] out, double[::1] errors):
        """Likewise their nodes, weights and log weights, as out[:, member]. At most two nodes are fixed."""
        cdef Py_ssize_t i, j, n = out.shape[2], count = len(fixed)
        cdef double places[2]
        cdef double mass, log_mass
        require(0 <= first and stop <= min(self.high.shape[0], out.shape[1], errors.shape[0]))
        require(count <= 2 and out.shape[0] == 3 and 2 * n - count == self.count)
        for i in range(count):
            places[i] = fixed[i]
        with nogil:
            for i in range(first, stop):
                errors[i] = rh_member_rule(self.work, self.member(i), count, places, &out[0, i, 0], &out[1, i, 0])
                mass = 1 if normalize else self.high[i, 0]
                log_mass = log(mass)
                for j in range(n if errors[i] < INFINITY else 0):
                    out[2, i, j] = log(out[1, i, j]) + log_mass
                    out[1, i, j] *= mass

    def first_member(self):
        """Its rows up to the first b that is not positive, as `UncertainRows` has them: a, b, changes, lone width."""
        cdef Py_ssize_t k, trial, rows, most = (self.count + 1) // 2
        cdef rh_workspace *work = self.work
        require(self.high.shape[0] > 0 and 0 < self.high[0, 0] < INFINITY)
        with nogil:
            rows = min(<Py_ssize_t> rh_rows_of_moments(work, self.member(0)) + 1, most)
        a, b, changes = np.empty((rows, 2)), np.empty((rows, 2)), np.empty((3, 2, rows))
        cdef double[:, ::1] diagonal = a, squares = b, signs = np.empty((2, self.count))
        cdef double[:, :, ::1] change = changes
        cdef rh_pair square = pair_product(work.unit, work.unit)
        with nogil:
            for trial in range(3):
                rh_changes_of_rows(work, rows, &signs[trial - 1, 0] if trial else NULL)
                for k in range(rows):
                    change[trial, 0, k], change[trial, 1, k] = work.unit.high * work.change_a[k], work.change_b[k]
                for k in range(0 if trial else self.count):
                    signs[0, k] = -1 if work.gradient_a[k] < 0 else 1
                    signs[1, k] = -1 if work.gradient_b[k] < 0 else 1
            for k in range(rows):
                (<rh_pair *> &diagonal[k, 0])[0] = in_x(work, work.a[k])
                (<rh_pair *> &squares[k, 0])[0] = pair_sum(pair_product(square, work.b[k]), rh_pair(0, 0))
        b[0] = 1, 0
        return a, b, changes, work.unit.high * rh_lone_width(work)


def first_outside(Py_ssize_t count, const double[:, ::1] a, const double[:, ::1] b, const double[:, ::1] bounds,
                  double centre, double lo, double hi):
    """The first of so many moments that no measure on [lo, hi] has, or else `count`. a is measured from `centre`."""
    require(a.shape[1] == b.shape[1] == bounds.shape[0] == 2)
    require(0 < count <= 2 * min(a.shape[0], b.shape[0], bounds.shape[1]))
    return rh_first_outside(count, <const rh_pair *> &a[0, 0], <const rh_pair *> &b[0, 0], &bounds[0, 0], &bounds[1, 0],
                            offset(lo, centre), offset(hi, centre))


cdef rh_pair offset(double x, double centre) noexcept:
    return exact_sum(x, -centre) if -INFINITY < x < INFINITY else rh_pair(x, 0)


def fix_last_row(double[:, ::1] a, double[:, ::1] b, double centre, fixed):
    """Change it in place, for one or two fixed nodes. Returns whether the rows are still those of a Jacobi matrix."""
    cdef rh_pair places[2]
    require(a.shape[1] == b.shape[1] == 2 and 0 < a.shape[0] == b.shape[0] and 0 < len(fixed) <= 2)
    for i, x in enumerate(fixed):
        places[i] = offset(x, centre)
    return rh_fix_last_row(a.shape[0], <rh_pair *> &a[0, 0], <rh_pair *> &b[0, 0], len(fixed), places)


def refine_nodes(const double[:, ::1] a, const double[:, ::1] b, double[:, ::1] nodes, double[::1] weights,
                 double[::1] errors):
    """Improve some nodes in place, and write their weights for unit mass and the errors of those."""
    cdef Py_ssize_t j, n = a.shape[0]
    require(a.shape[1] == b.shape[1] == nodes.shape[1] == 2 and 0 < n == b.shape[0])
    require(nodes.shape[0] == weights.shape[0] == errors.shape[0])
    cdef double[:, ::1] scales = np.empty((2, n + 1))
    with nogil:
        rh_scale_recurrence(n, <const rh_pair *> &b[0, 0], &scales[0, 0], &scales[1, 0])
        for j in range(nodes.shape[0]):
            errors[j] = rh_refine_node(n, <const rh_pair *> &a[0, 0], <const rh_pair *> &b[0, 0], &scales[0, 0],
                                       &scales[1, 0], <rh_pair *> &nodes[j, 0], &weights[j])
