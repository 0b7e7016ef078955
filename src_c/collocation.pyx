"""The linear system of the collocation method, U - (C-U)(G - I) = G - I; and the lensed problem's contour and jumps."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.string cimport memset

import numpy as np

include "loops.pxi"
include "linear.pxi"
include "jumps.pxi"
include "contours.pxi"

# Of an end's moments, by way of the other end. Beyond this, one end alone may be far worse conditioned than both.
cdef double MOST_RETURNED = 0.5
cdef double SMALL_JUMP = 1e-12  # setting U to 0 where G - I is below this does not show in its Chebyshev tail
cdef enum:
    POINTS_AT_ONCE = 2 * RH_BLOCK  # their rows of the Cauchy matrices stay in the cache
    MOST_MOMENTS = 64  # that `moments_needed` counts; it is the answer where no fewer will do


cdef inline double size_of(double complex z) noexcept nogil:
    return fabs(z.real) + fabs(z.imag)


def rank_one_terms(const double complex[:, :, ::1] excess, const double complex[::1] weights=None,
                   double negligible=0):
    """G - I as sums of column * row: the point of each term, its column and its row.

    A point's first term is one step of elimination. What that leaves makes a further term, except where G - I has
    rank one, as on a ray. A row's pivot is i in the first place and 1 in the second, so that with Schwarz symmetry
    its factor is real at a real point. The first terms come first, in the order of their points.

    With quadrature `weights`, a point has no term if G - I is small there, and weight * (G - I) is `negligible`.
    """
    cdef Py_ssize_t p, k, i, j, count = excess.shape[0], used = 0
    if excess.shape[1] != 2 or excess.shape[2] != 2 or (weights is not None and weights.shape[0] != count):
        raise ValueError("expected 2 x 2 matrices, and a weight for each")
    points, parts = np.empty(2 * count, np.intp), np.zeros((2, 2 * count, 2), complex)
    cdef Py_ssize_t[::1] point = points
    cdef double complex[:, :, ::1] part = parts
    cdef double complex[:, ::1] column = part[0], row = part[1]
    cdef double complex ratio, rest, phase
    cdef double size
    cdef int is_second
    cdef bint is_weighted = weights is not None
    with nogil:
        for is_second in range(2):
            for p in range(count):
                i = j = 0
                for k in range(1, 4):
                    if size_of(excess[p, k // 2, k % 2]) > size_of(excess[p, i, j]):
                        i, j = k // 2, k % 2
                size = size_of(excess[p, i, j])
                if is_weighted and size < SMALL_JUMP and size * size_of(weights[p]) < negligible:
                    continue
                ratio = excess[p, i, 1 - j] / excess[p, i, j] if size > 1e-150 else 0
                rest = excess[p, 1 - i, 1 - j] - excess[p, 1 - i, j] * ratio
                if not is_second:
                    phase = 1 if j else 1j
                    point[used], row[used, j], row[used, 1 - j] = p, phase, phase * ratio
                    for k in range(2):
                        column[used, k] = excess[p, k, j] * phase.conjugate()
                    used += 1
                elif size_of(rest) > 4 * DBL_EPSILON * (1 + size):
                    phase = 1j if j else 1
                    point[used], row[used, 1 - j], column[used, 1 - i] = p, phase, rest * phase.conjugate()
                    used += 1
    return points[:used], parts[0, :used], parts[1, :used]


cdef double[:, ::1] aligned_matrix(Py_ssize_t rows, Py_ssize_t width):
    """Not initialised. Rows that start on a cache line load twice as fast."""
    room = np.empty(rows * width + RH_LINE)
    cdef double[::1] unaligned = room
    cdef Py_ssize_t skip = RH_LINE - <size_t> &unaligned[0] // sizeof(double) % RH_LINE
    return room[skip:skip + rows * width].reshape(rows, width)


cdef inline Py_ssize_t rounded_up(Py_ssize_t count, Py_ssize_t unit) noexcept nogil:
    return (count + unit - 1) // unit * unit


cdef class Unknowns:
    """On the upper half of a contour with Schwarz symmetry, a row of U is the sum of factor[t] * row[t] over the terms.

    The `paired` terms whose points have a mirror image come first. The others have real factors. The unknowns are the
    imaginary parts of the paired factors, then the real parts of all, and then zeros up to the `order`.
    """

    cdef const double complex[::1] z
    cdef size_t[::1] point
    cdef double complex[:, ::1] column, row
    cdef Py_ssize_t count, paired, order

    def __init__(self, const double complex[::1] z, const Py_ssize_t[::1] point, const double complex[:, ::1] column,
                 const double complex[:, ::1] row):
        cdef Py_ssize_t t, c, to
        self.z, self.count, self.paired = z, point.shape[0], 0
        if not (0 < self.count == column.shape[0] == row.shape[0] and column.shape[1] == row.shape[1] == 2):
            raise ValueError("expected a column and a row for each term")
        for t in range(self.count):
            if not 0 <= point[t] < z.shape[0]:
                raise ValueError("a term is at no point")
            self.paired += z[point[t]].imag != 0
        self.order = rounded_up(self.paired + self.count, RH_LINE)
        self.point = np.empty(self.count, np.uintp)
        self.column, self.row = np.empty((self.count, 2), complex), np.empty((self.count, 2), complex)
        cdef Py_ssize_t next_paired = 0, next_real = self.paired
        for t in range(self.count):
            if z[point[t]].imag != 0:
                to, next_paired = next_paired, next_paired + 1
            else:
                to, next_real = next_real, next_real + 1
            self.point[to] = point[t]
            for c in range(2):
                self.column[to, c], self.row[to, c] = column[t, c], row[t, c]


cdef class SymmetricSystem:
    """The system on the upper half of a contour with Schwarz symmetry, as a factorised real matrix.

    `direct` is the Cauchy matrix at the points z and `mirrored` that at their conjugates. For a row v(z) of the rest
    of the solution, and with sigma3 = diag(1, -1), the equation of term t is

        factor[t] - sum_s (direct[t, s] factor[s] row[s] + conj(mirrored[t, s] factor[s] row[s]) sigma3) . column[t]
            = v(z[t]) . column[t].

    A real point is its own mirror image, so it counts half each time. The Cauchy matrices are only sliced, a few rows
    at a time, so they need never be whole in memory.
    """

    cdef Unknowns unknowns
    cdef double[:, ::1] factors
    cdef size_t[::1] pivots

    def __init__(self, direct, mirrored, z, terms):
        cdef Unknowns unknowns = Unknowns(z, *terms)
        self.unknowns, self.pivots = unknowns, np.empty(unknowns.order, np.uintp)
        self.factors = aligned_matrix(unknowns.order + RH_LINE, unknowns.order + RH_ROW_PADDING)
        cdef Py_ssize_t first, stop = 0
        while stop < unknowns.z.shape[0]:
            first, stop = stop, min(stop + POINTS_AT_ONCE, unknowns.z.shape[0])
            self.assemble(first, stop, direct[first:stop], mirrored[first:stop])
        with nogil:
            linear_loops.lu_factor(unknowns.order, &self.factors[0, 0], &self.pivots[0],
                                   &self.factors[unknowns.order, 0])

    cdef assemble(self, Py_ssize_t first, Py_ssize_t stop, const double complex[:, ::1] direct,
                  const double complex[:, ::1] mirrored):
        """The equations at these points."""
        cdef Unknowns unknowns = self.unknowns
        cdef Py_ssize_t points = unknowns.z.shape[0]
        if not (direct.shape[0] == mirrored.shape[0] == stop - first
                and direct.shape[1] == mirrored.shape[1] == points):
            raise ValueError("the points do not match the Cauchy matrices")
        cdef rh_terms terms = rh_terms(unknowns.count, unknowns.paired, points, &unknowns.point[0],
                                       <double *> &unknowns.column[0, 0], <double *> &unknowns.row[0, 0])
        with nogil:
            linear_loops.assemble_system(&terms, first, stop - first, <const double *> &direct[0, 0],
                                         <const double *> &mirrored[0, 0], unknowns.order, &self.factors[0, 0],
                                         &self.factors[unknowns.order, 0])

    cpdef Responses responses(self, Py_ssize_t count, double gap):
        """The solutions for v = (1, 0) / (z + gap)^k and v = (0, i) / (z + gap)^k, with k from 0 to `count`."""
        if count < 0:
            raise ValueError("expected a count that is not negative")
        cdef Unknowns unknowns = self.unknowns
        cdef Py_ssize_t t, k, c, columns = 2 * (count + 1)
        cdef double[:, ::1] sides = aligned_matrix(unknowns.order, rounded_up(columns, RH_BLOCK))
        cdef double complex inverse, value
        with nogil:
            memset(&sides[0, 0], 0, sides.shape[0] * sides.shape[1] * sizeof(double))
            for t in range(unknowns.count):
                inverse = 1 / (unknowns.z[unknowns.point[t]] + gap)
                for c in range(2):
                    value = unknowns.column[t, c] * (1j if c else 1)
                    for k in range(count + 1):
                        sides[unknowns.paired + t, 2 * k + c] = value.real
                        if t < unknowns.paired:
                            sides[t, 2 * k + c] = value.imag
                        value *= inverse
            linear_loops.lu_solve(unknowns.order, &self.factors[0, 0], &self.pivots[0], columns, &sides[0, 0],
                                  sides.shape[1])
        cdef Responses result = Responses.__new__(Responses)
        result.unknowns, result.solutions, result.count = unknowns, sides, count
        return result

    def density(self, const double complex[:, :, ::1] outer, double gap):
        """U at the points, if the rest of the solution is I + sum outer[k] / (z + gap)^(k + 1)."""
        if outer.shape[1] != 2 or outer.shape[2] != 2:
            raise ValueError("expected 2 x 2 matrices")
        result = np.zeros((self.unknowns.z.shape[0], 2, 2), complex)
        cdef double complex[:, :, ::1] density = result
        cdef double[:, ::1] parts = np.empty((2 * outer.shape[0] + 1, 2))
        cdef Py_ssize_t k
        for k in range(outer.shape[0]):
            parts[2 * k, 0], parts[2 * k + 1, 0] = outer[k, 0, 0].real, outer[k, 0, 1].imag
            parts[2 * k, 1], parts[2 * k + 1, 1] = -outer[k, 1, 0].imag, outer[k, 1, 1].real
        self.responses(outer.shape[0], gap).add_density(&parts[0, 0], 2, &density[0, 0, 0])
        return result


@cython.final
cdef class Responses:
    """What `SymmetricSystem.responses` returns: solutions[unknown, 2k + c], for the power k in place c of v.

    A matrix with Schwarz symmetry has the rows (real, imaginary) and (imaginary, real). So its first row, and i times
    its second, are real combinations of these v.
    """

    cdef Unknowns unknowns
    cdef double[:, ::1] solutions
    cdef Py_ssize_t count

    def __init__(self):
        raise TypeError("responses come from a SymmetricSystem")

    cdef double[:, ::1] moments(self, const double complex[::1] weights):
        """[2l + d, 2k + c]: how much of (1, 0) or (0, i), for d = 0 or 1, each solution has in its 1 / z^(l + 1)."""
        cdef Unknowns unknowns = self.unknowns
        if weights.shape[0] != unknowns.z.shape[0]:
            raise ValueError("expected a weight for each point")
        cdef Py_ssize_t t, power, d, rows = rounded_up(2 * self.count, 4), columns = 2 * (self.count + 1)
        cdef double[:, ::1] out = np.empty((rows, self.solutions.shape[1])), sums = np.zeros((rows, unknowns.order))
        cdef double complex value
        with nogil:
            for t in range(unknowns.count):
                for d in range(2):  # the moment is the real part of factor * value; the mirror image doubles it
                    value = weights[unknowns.point[t]] * unknowns.row[t, d] * (-1j if d else 1)
                    value *= 2 if t < unknowns.paired else 1
                    for power in range(self.count):
                        sums[2 * power + d, unknowns.paired + t] = value.real
                        if t < unknowns.paired:
                            sums[2 * power + d, t] = -value.imag
                        value *= unknowns.z[unknowns.point[t]]
            linear_loops.matrix_product(rows, unknowns.order, &sums[0, 0], columns, &self.solutions[0, 0], &out[0, 0],
                                        out.shape[1])
        return out

    cdef void add_density(self, const double *outer, Py_ssize_t stride, double complex *density) noexcept nogil:
        """U[point, 2, 2], if row r of the rest of the solution has outer[2l + d, r] of each 1 / (z + gap)^(l + 1)."""
        cdef Py_ssize_t t, r, c, paired = self.unknowns.paired
        cdef double complex factor
        for t in range(self.unknowns.count):
            for r in range(2):
                factor = self.combined(paired + t, outer, stride, r)
                if t < paired:
                    factor += 1j * self.combined(t, outer, stride, r)
                factor *= -1j if r else 1
                for c in range(2):
                    density[4 * self.unknowns.point[t] + 2 * r + c] += factor * self.unknowns.row[t, c]

    cdef inline double combined(self, Py_ssize_t unknown, const double *outer, Py_ssize_t stride,
                                Py_ssize_t r) noexcept nogil:
        cdef const double *solution = &self.solutions[unknown, 0]
        cdef double first = 0, second = 0
        cdef Py_ssize_t k
        for k in range(2 * self.count - 2, -1, -2):
            first += outer[k * stride + r] * solution[k + 2]
            second += outer[(k + 1) * stride + r] * solution[k + 3]
        return (first + second) + solution[r]


def coupled_density(Responses left not None, left_weights, Responses right not None, right_weights):
    """U on two contours, each of which is the rest of the solution for the other. None if they couple too strongly.

    The moments of one are linear in the other's: m_left = s_left + S_left m_right, and likewise on the right, where s
    is what it has on its own. So (I - S_left S_right) m_left = s_left + S_left s_right. `Responses.moments` is [s, S].
    """
    if not 0 < left.count == right.count:
        raise ValueError("expected the same powers on both sides")
    cdef double[:, ::1] of_left = left.moments(left_weights), of_right = right.moments(right_weights)
    cdef Py_ssize_t i, j, k, size = 2 * left.count, order = rounded_up(size, RH_LINE), split = left.unknowns.z.shape[0]
    cdef double[:, ::1] system = np.zeros((order + RH_LINE, order + RH_ROW_PADDING))
    cdef double[:, ::1] m_left = np.zeros((order, RH_BLOCK)), m_right = np.zeros((order, 2))
    cdef size_t[::1] pivots = np.empty(order, np.uintp)
    cdef double returned
    for i in range(size):
        for k in range(size):
            for j in range(size):
                system[i, j] -= of_left[i, 2 + k] * of_right[k, 2 + j]
        returned = 0
        for j in range(size):
            returned += fabs(system[i, j])
        if not returned < MOST_RETURNED:
            return None
    result = np.zeros((split + right.unknowns.z.shape[0], 2, 2), complex)
    cdef double complex[:, :, ::1] density = result
    with nogil:
        for i in range(order):
            system[i, i] += 1
        apply_moments(of_left, size, &of_right[0, 0], of_right.shape[1], m_left)
        linear_loops.lu_factor(order, &system[0, 0], &pivots[0], &system[order, 0])
        linear_loops.lu_solve(order, &system[0, 0], &pivots[0], 2, &m_left[0, 0], RH_BLOCK)
        apply_moments(of_right, size, &m_left[0, 0], RH_BLOCK, m_right)
        left.add_density(&m_right[0, 0], 2, &density[0, 0, 0])
        right.add_density(&m_left[0, 0], RH_BLOCK, &density[split, 0, 0])
    return result


cdef void apply_moments(const double[:, ::1] own, Py_ssize_t size, const double *other, Py_ssize_t stride,
                        double[:, ::1] out) noexcept nogil:
    """out = s + S other, in the first two columns, for own = [s, S]."""
    cdef Py_ssize_t i, k, r
    cdef double total
    for i in range(size):
        for r in range(2):
            total = 0
            for k in range(size - 1, -1, -1):
                total += own[i, 2 + k] * other[k * stride + r]
            out[i, r] = own[i, r] + total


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


def moments_needed(const double complex[::1] z, const double complex[::1] weights,
                   const double complex[:, :, ::1] values, double distance, double tolerance):
    """The least count with sum |weights| |values| (|z| / distance)^count <= tolerance * sum |weights| |values|.

    After so many moments, that bounds what is left of the transform of these values at this distance from 0.
    """
    cdef Py_ssize_t p, entry, count
    if not z.shape[0] == weights.shape[0] == values.shape[0] or values.shape[1] != 2 or values.shape[2] != 2:
        raise ValueError("expected a weight and a 2 x 2 matrix for each point")
    cdef double[MOST_MOMENTS] rests
    cdef double size, ratio
    memset(rests, 0, sizeof(rests))
    for p in range(z.shape[0]):
        size, ratio = 0, modulus(z[p]) / distance
        for entry in range(4):
            size += size_of(weights[p]) * size_of(values[p, entry // 2, entry % 2])
        for count in range(MOST_MOMENTS):
            rests[count] += size
            size *= ratio
            if size < 1e-6 * tolerance * rests[0]:  # even thousands of these add nothing
                break
    for count in range(1, MOST_MOMENTS):
        if rests[count] <= tolerance * rests[0]:
            return count
    return MOST_MOMENTS
