"""The linear system of the collocation method, U - (C-U)(G - I) = G - I."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

import numpy as np

include "linear.pxi"
include "loops.pxi"


cdef inline double size_of(double complex z) noexcept nogil:
    return fabs(z.real) + fabs(z.imag)


def rank_one_terms(const double complex[:, :, ::1] excess):
    """G - I as sums of column * row: the point of each term, its column and its row.

    Term p is one step of elimination at point p. What that leaves makes a further term, except where G - I has
    rank one, as on a ray. A row's pivot is i in the first place and 1 in the second, so that with Schwarz symmetry
    its factor is real at a real point.
    """
    cdef Py_ssize_t p, k, i, j, count = excess.shape[0], used = excess.shape[0]
    if excess.shape[1] != 2 or excess.shape[2] != 2:
        raise ValueError("expected 2 x 2 matrices")
    points, parts = np.arange(2 * count, dtype=np.intp), np.zeros((2, 2 * count, 2), complex)
    cdef Py_ssize_t[::1] point = points
    cdef double complex[:, ::1] column = parts[0], row = parts[1]
    cdef double complex ratio, rest, phase
    with nogil:
        for p in range(count):
            i = j = 0
            for k in range(1, 4):
                if size_of(excess[p, k // 2, k % 2]) > size_of(excess[p, i, j]):
                    i, j = k // 2, k % 2
            ratio = excess[p, i, 1 - j] / excess[p, i, j] if size_of(excess[p, i, j]) > 1e-150 else 0
            phase = 1 if j else 1j
            row[p, j], row[p, 1 - j] = phase, phase * ratio
            column[p, 0], column[p, 1] = excess[p, 0, j] * phase.conjugate(), excess[p, 1, j] * phase.conjugate()
            rest = excess[p, 1 - i, 1 - j] - excess[p, 1 - i, j] * ratio
            if size_of(rest) > 4 * DBL_EPSILON * (1 + size_of(excess[p, i, j])):
                phase = 1j if j else 1
                point[used], row[used, 1 - j], column[used, 1 - i] = p, phase, rest * phase.conjugate()
                used += 1
    return points[:used], parts[0, :used], parts[1, :used]


cdef class SymmetricSystem:
    """The system on the upper half of a contour with Schwarz symmetry, as a factorised real matrix.

    The unknowns are the factors of the terms' rows. `direct` is the Cauchy matrix at the points z and `mirrored`
    that at their conjugates. A real point is its own mirror image, so it counts half each time.
    """

    cdef const Py_ssize_t[::1] point
    cdef const double complex[:, ::1] column, row
    cdef const double complex[::1] z
    cdef double[:, ::1] factors
    cdef size_t[::1] pivots
    cdef Py_ssize_t[::1] place  # of each term's real part; its imaginary part follows unless its point is real

    def __init__(self, const double complex[:, ::1] direct, const double complex[:, ::1] mirrored, z, terms):
        self.z, (self.point, self.column, self.row) = z, terms
        cdef Py_ssize_t i, size = self.point.shape[0], points = self.z.shape[0]
        if not (direct.shape[0] == direct.shape[1] == mirrored.shape[0] == mirrored.shape[1] == points
                and terms[1].shape == terms[2].shape == (size, 2) and 0 <= terms[0].min() <= terms[0].max() < points):
            raise ValueError("the terms do not match the Cauchy matrices")
        self.place = np.zeros(size + 1, np.intp)
        for i in range(size):
            self.place[i + 1] = self.place[i] + (2 if self.z[self.point[i]].imag else 1)
        cdef Py_ssize_t order = (self.place[size] + RH_BLOCK - 1) // RH_BLOCK * RH_BLOCK, width = order + RH_ROW_PADDING
        room = np.empty((order + 1) * width + 8)
        cdef double[::1] unaligned = room
        i = (64 - <size_t> &unaligned[0] % 64) // 8  # rows that start on a cache line load twice as fast
        self.factors = room[i:i + (order + 1) * width].reshape(order + 1, width)
        self.pivots = np.empty(order, np.uintp)
        with nogil:
            self.assemble(direct, mirrored, order)
            linear_loops.lu_factor(order, &self.factors[0, 0], &self.pivots[0])

    cdef void assemble(self, const double complex[:, ::1] direct, const double complex[:, ::1] mirrored,
                       Py_ssize_t order) noexcept nogil:
        cdef Py_ssize_t i, j, at, size = self.point.shape[0]
        cdef const Py_ssize_t *place = &self.place[0]
        cdef const Py_ssize_t *point = &self.point[0]
        cdef const double complex *row = &self.row[0, 0]
        cdef double complex first, second, plain, conjugate
        cdef const double complex *direct_row
        cdef const double complex *mirrored_row
        cdef double *real
        cdef double *imaginary
        cdef double share
        for i in range(size):
            real = &self.factors[place[i], 0]
            imaginary = &self.factors[place[i] + 1 if place[i + 1] > place[i] + 1 else order, 0]  # or the spare row
            first, second = self.column[i, 0], self.column[i, 1]
            direct_row, mirrored_row = &direct[point[i], 0], &mirrored[point[i], 0]
            for j in range(size):
                at = place[j]
                share = -0.5 * (place[j + 1] - at)
                plain = direct_row[point[j]] * (row[2 * j] * first + row[2 * j + 1] * second)
                conjugate = mirrored_row[point[j]].conjugate() * (
                    row[2 * j].conjugate() * first - row[2 * j + 1].conjugate() * second)
                real[at], real[at + 1] = share * (plain.real + conjugate.real), plain.imag - conjugate.imag
                imaginary[at], imaginary[at + 1] = share * (plain.imag + conjugate.imag), conjugate.real - plain.real
        for i in range(order):
            for j in range(place[size] if i < place[size] else 0, order):
                self.factors[i, j] = 0
            self.factors[i, i] += 1

    def density(self, const double complex[:, :, ::1] outer, double gap):
        """U at the points, if the rest of the solution is I + sum outer[k] / (z + gap)^(k + 1)."""
        cdef Py_ssize_t i, k, r, c, at, size = self.point.shape[0], order = self.pivots.shape[0]
        if outer.shape[1] != 2 or outer.shape[2] != 2:
            raise ValueError("expected 2 x 2 matrices")
        result = np.zeros((self.z.shape[0], 2, 2), complex)
        cdef double complex[:, :, ::1] density = result
        cdef double[:, ::1] sides = np.zeros((2, order))
        cdef double complex inverse, total
        with nogil:
            for i in range(size):
                inverse, at = 1 / (self.z[self.point[i]] + gap), self.place[i]
                for r in range(2):
                    total = 0
                    for k in range(outer.shape[0] - 1, -1, -1):
                        total += outer[k, r, 0] * self.column[i, 0] + outer[k, r, 1] * self.column[i, 1]
                        total *= inverse
                    total = (total + self.column[i, r]) * (1j if r else 1)  # then both rows have the same symmetry
                    sides[r, at] = total.real
                    if self.place[i + 1] > at + 1:
                        sides[r, at + 1] = total.imag
            linear_loops.lu_solve(order, &self.factors[0, 0], &self.pivots[0], 2, &sides[0, 0])
            for i in range(size):
                at = self.place[i]
                for r in range(2):
                    total = sides[r, at] + 1j * (sides[r, at + 1] if self.place[i + 1] > at + 1 else 0)
                    for c in range(2):
                        density[self.point[i], r, c] += total * (-1j if r else 1) * self.row[i, c]
        return result


def moments(const double complex[::1] z, const double complex[::1] weights, const double complex[:, :, ::1] density,
            Py_ssize_t count, bint symmetric):
    """sum weights * z^k * density for k below `count`; if `symmetric`, with the lower half of the contour added."""
    cdef Py_ssize_t p, k, entry
    if not z.shape[0] == weights.shape[0] == density.shape[0] or density.shape[1] != 2 or density.shape[2] != 2:
        raise ValueError("expected a weight and a 2 x 2 matrix for each point")
    result = np.zeros((count, 2, 2), complex)
    cdef double complex[:, :, ::1] total = result
    cdef double complex factor
    with nogil:
        for p in range(z.shape[0]):
            factor = weights[p] * (2 if symmetric and z[p].imag else 1)
            for k in range(count):
                for entry in range(4):
                    total[k, entry // 2, entry % 2] += factor * density[p, entry // 2, entry % 2]
                factor *= z[p]
        for k in range(count if symmetric else 0):
            total[k, 0, 0], total[k, 1, 1] = total[k, 0, 0].real, total[k, 1, 1].real
            total[k, 0, 1], total[k, 1, 0] = 1j * total[k, 0, 1].imag, 1j * total[k, 1, 0].imag
    return result
