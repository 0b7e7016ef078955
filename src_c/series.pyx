"""The kernel of the series solver. rhcore/_riemann_hilbert/series.py has the parametrices and the notation.

Each end works in its own s = u / radius. There a row y of R E has the Laurent series

    y = (its value at infinity + the other end's poles, expanded in s) + (this end's poles),

and y J^-1 must have no negative powers. So this end's poles are minus the principal part of y (J^-1 - I). As J - I is
of size 1 / zeta, iterating that at the two ends in turn converges in five or six sweeps.
"""

from libc.math cimport M_PI, cos, fabs, sin, sqrt
from libc.string cimport memset

import numpy as np

include "loops.pxi"
include "tails.pxi"

cdef enum:
    TERMS = 48  # Laurent coefficients kept on each side
    HALF = 48  # points on the upper half of a circle
    QUARTER = 24  # half of those, and half of the terms
    CENTRE = 2 * TERMS  # the place of s^0 in a jump, whose zeros on both sides spare a product its bounds
    MOST_ORDERS = 64
    MOST_SWEEPS = 60

cdef double LEAST_ZETA = 20  # the Airy and Bessel series are good to exp(-2 zeta)
cdef double NEGLIGIBLE = 1e-18  # a term of a series, of which dozens add up to less than a rounding
cdef double SETTLED = 200  # times that, the change in a sweep is its own rounding
cdef double LEAST_DAMPING = 1e-6

cdef double complex POINTS[HALF]  # s on the upper half of the circle; the lower half is its conjugate
cdef double complex ROOTS[HALF]  # sqrt(s) there
# [cosine or sine][parity of k][point][k // 2]: those of k arg(s) on the first quarter of the circle, over HALF
cdef double WAVES[2][2][QUARTER][QUARTER]

cdef struct End:
    double radius, error, negligible
    int poles, regular  # how many negative and positive powers matter
    int reach  # how many of the other end's poles matter here
    double jump[2][2][2 * CENTRE]  # [row][column] of J^-1 - I, with the power s^k at CENTRE + k
    double row[2][2][2 * TERMS + 1]  # [row][entry] of R E outside the circles, with s^k at TERMS + k
    double other_poles[TERMS][TERMS]  # [k][m], the coefficient of s^m in the other end's s^-k


cdef void tabulate() noexcept:
    cdef int j, k
    cdef double angle
    for j in range(HALF):
        angle = M_PI * (j + 0.5) / HALF
        POINTS[j], ROOTS[j] = cos(angle) + 1j * sin(angle), cos(angle / 2) + 1j * sin(angle / 2)
    for j in range(QUARTER):
        for k in range(TERMS):
            angle = M_PI * (k * (2 * j + 1) % (4 * HALF) - 2 * HALF) / (2 * HALF)  # less pi, to keep it small
            WAVES[0][k & 1][j][k // 2], WAVES[1][k & 1][j][k // 2] = -cos(angle) / HALF, -sin(angle) / HALF


tabulate()


cdef inline double complex complex_of(double real, double imaginary) noexcept nogil:
    """real + 1j * imaginary would multiply."""
    cdef double complex z = 0
    z.real, z.imag = real, imaginary
    return z


cdef inline void power_sum(const double *c, int terms, const double complex *z, int count,
                           double complex *values) noexcept nogil:
    rh_loops().power_sum(terms, c, count, <const double *> z, <double *> values)


cdef inline int terms_that_matter(const double *c, int terms) noexcept nogil:
    """On the unit circle, for a series of zeta, which is far above 1 there."""
    while terms and fabs(c[terms - 1]) < NEGLIGIBLE:
        terms -= 1
    return terms


include "series/discs.pxi"


cdef inline int whole_registers(int count) noexcept nogil:
    """Rounded up to where the widest vector loop has no remainder."""
    return (count + 7) // 8 * 8


cdef void laurent_series(const double complex *values, double *series) noexcept nogil:
    """From the values at POINTS of a function that is real on the real line. The power s^k goes to series[k].

    The cosine sums of the real parts and the sine sums of the imaginary ones are each folded about arg(s) = pi / 2.
    """
    cdef double folded[2][2][QUARTER]
    cdef double sums[2][2][QUARTER]
    cdef double complex here, there
    cdef int j, k, part
    for j in range(QUARTER):
        here, there = values[j], values[HALF - 1 - j]
        folded[0][0][j], folded[0][1][j] = here.real + there.real, here.real - there.real
        folded[1][0][j], folded[1][1][j] = here.imag - there.imag, here.imag + there.imag
    memset(sums, 0, sizeof(sums))
    for part in range(2):
        for k in range(2):
            rh_loops().combine_rows(QUARTER, folded[part][k], WAVES[part][k][0], QUARTER, QUARTER, sums[part][k])
    for j in range(QUARTER):
        for k in range(2):
            series[2 * j + k], series[-2 * j - k] = sums[0][k][j] + sums[1][k][j], sums[0][k][j] - sums[1][k][j]


cdef int model_series(bint hard, double order, double least_zeta, double *u, double *v, End *end) noexcept nogil:
    """u_k and v_k up to the smallest term, which becomes the end's error. Returns their number.

    Both functions have Hankel's symbols, u_k = u_{k-1} ((2k - 1)^2 - 4 p^2) / 8k, with p = 1/3 for Airy's. For the
    derivative, v_k = -u_{k-1} (4 p^2 + 4 k^2 - 1) / 8k with Bessel's, and v_k = -u_k (6k + 1) / (6k - 1) with Airy's
    (DLMF 9.7.2).
    """
    cdef int k
    cdef double power = 1, size, last_size = 0, square = 4 * order * order if hard else 4.0 / 9
    u[0] = v[0] = 1
    for k in range(1, MOST_ORDERS):
        u[k] = -u[k - 1] * (square - (2 * k - 1) * (2 * k - 1)) / (8 * k)
        v[k] = -u[k - 1] * (square + 4 * k * k - 1) / (8 * k) if hard else -u[k] * (6 * k + 1) / (6 * k - 1)
        power /= least_zeta
        size = (fabs(u[k]) + fabs(v[k])) * power
        if size < end.negligible or (size > last_size and k > 1 and k > order):
            break
        last_size = size
    end.error = size
    return k


cdef void expand_jump(End *end, const double *zeta_series, int terms, bint hard, double order) noexcept nogil:
    """The Laurent series of J^-1 = [[u_even, nu^2 v_odd], [u_odd / nu^2, v_even]], from zeta / sqrt(s)."""
    cdef double complex inverse[HALF]
    cdef double complex square[HALF]
    cdef double complex entries[4][HALF]
    cdef double complex nu_squared
    cdef double sum_of_parts[HALF]
    cdef double imaginary_parts[HALF]
    cdef double sizes[HALF]
    cdef double scales[HALF]
    cdef double u[MOST_ORDERS + 2]
    cdef double v[MOST_ORDERS + 2]
    cdef double alternate[MOST_ORDERS]
    cdef double least = 1e300, size, real, imaginary, balance = sqrt(end.radius), inverse_balance = 1 / balance
    cdef double *series
    cdef int j, k, entry, orders
    power_sum(zeta_series, terms_that_matter(zeta_series, terms), POINTS, HALF, inverse)
    for j in range(HALF):
        size = inverse[j].real * inverse[j].real + inverse[j].imag * inverse[j].imag
        inverse[j], least = inverse[j] * ROOTS[j], min(least, size)
        inverse[j] = complex_of(inverse[j].real / size, -inverse[j].imag / size)
        square[j] = inverse[j] * inverse[j]
    orders = model_series(hard, order, sqrt(least), u, v, end)
    u[0] = v[0] = u[orders] = v[orders] = 0
    for entry in range(4):  # u_even, v_odd, u_odd, v_even, each as a series in 1 / zeta^2
        for k in range((orders + 1) // 2):
            j = 2 * k + (0 < entry < 3)
            alternate[k] = v[j] if entry & 1 else u[j]
        power_sum(alternate, (orders + 1) // 2, square, HALF, entries[entry])
    # nu^2 = sqrt(s / (2 + radius s)) lacks its factor sqrt(radius), so that all four entries have like sizes.
    for j in range(HALF):
        real, imaginary = 2 + end.radius * POINTS[j].real, end.radius * POINTS[j].imag
        size = sqrt(real * real + imaginary * imaginary)
        sum_of_parts[j], imaginary_parts[j], sizes[j] = size + real, imaginary, size
        scales[j] = 1 / (size * sqrt(2 * (size + real)))
    for j in range(HALF):
        nu_squared = ROOTS[j] * complex_of(sum_of_parts[j] * scales[j], -imaginary_parts[j] * scales[j])
        entries[1][j] *= inverse[j] * nu_squared
        nu_squared = complex_of(nu_squared.real * sizes[j], -nu_squared.imag * sizes[j])  # its inverse
        entries[2][j] *= inverse[j] * nu_squared
    end.poles = 2
    for entry in range(4):
        series = &end.jump[entry // 2][entry % 2][CENTRE]
        laurent_series(entries[entry], series)
        for k in range(TERMS - 1, end.poles, -1):
            if fabs(series[-k]) > 8 * end.negligible:
                end.poles = k
                break
        for k in range(TERMS - 3, TERMS):  # a series that has not died out means a singularity near the circle
            end.error = max(end.error, fabs(series[-k]) + fabs(series[k]))
    for k in range(CENTRE - end.poles, CENTRE + TERMS):
        end.jump[0][1][k] *= balance
        end.jump[1][0][k] *= inverse_balance
    for entry in range(4):
        memset(&end.jump[entry // 2][entry % 2][CENTRE - TERMS], 0, (TERMS - end.poles) * sizeof(double))


cdef void expand_other_poles(End *end, const End *other) noexcept nogil:
    """The other end's powers s^-k as Taylor series here, where its u is -2 - radius s."""
    cdef double ratio = -other.radius / 2, power = 1, term, small = end.negligible * sqrt(other.radius)
    cdef int k, m
    for k in range(1, other.poles + 1):
        power *= ratio
        term, end.reach = power, k
        memset(end.other_poles[k], 0, TERMS * sizeof(double))
        for m in range(TERMS):
            end.regular, end.other_poles[k][m] = max(end.regular, m), term
            term *= -end.radius / 2 * (k + m) / (m + 1)
            if fabs(term) < small:
                break
        if fabs(power) < small:
            break


cdef void expand_other_end(End *end, const End *other, int row) noexcept nogil:
    """Set the regular part of a row to what the other end's poles give. The entries swap."""
    cdef int entry, width = whole_registers(end.regular + 1)
    for entry in range(2):
        memset(&end.row[row][entry][TERMS], 0, width * sizeof(double))
        rh_loops().combine_rows(end.reach, &other.row[row][1 - entry][TERMS - end.reach], end.other_poles[end.reach],
                                -TERMS, width, &end.row[row][entry][TERMS])


cdef void multiply(const End *end, int row, int entry, int lowest, int highest, double *product) noexcept nogil:
    """The powers lowest..highest of row (J^-1 - I)."""
    cdef int inner, width = highest - lowest + 1, terms = end.poles + 1 + min(end.regular, highest + end.poles)
    memset(product, 0, width * sizeof(double))
    for inner in range(2):
        rh_loops().combine_rows(terms, &end.row[row][inner][TERMS - end.poles],
                                &end.jump[inner][entry][CENTRE + lowest + end.poles], -1, width, product)


cdef double sweep(End *end, const End *other, int row, double second_at_infinity, double sign) noexcept nogil:
    """Cancel the principal part of row J^-1 at this end, and return the size of the change."""
    cdef double product[TERMS]
    cdef double change = 0, moved
    cdef double *poles
    cdef int entry, k, width = whole_registers(end.poles)
    expand_other_end(end, other, row)
    end.row[row][0][TERMS] += sign
    end.row[row][1][TERMS] += sign * second_at_infinity
    for entry in range(2):
        multiply(end, row, entry, -width, -1, product)
        poles, moved = &end.row[row][entry][TERMS - width], 0
        for k in range(width - end.poles, width):
            moved = max(moved, fabs(product[k] + poles[k]))
            poles[k] = -product[k]
        # Every use multiplies the first entry by nu^2, which is about sqrt(radius), relative to the second.
        change = max(change, moved * (1 if entry else sqrt(end.radius)))
    return change


cdef double solve_row(End *ends, int row) noexcept nogil:
    """Row 0 is (1, 1) at infinity and row 1 is (1, -1), swapped at the left end. Returns what is left unsettled."""
    cdef double second = -1 if row else 1, change = 0
    for _ in range(MOST_SWEEPS):
        change = sweep(&ends[1], &ends[0], row, second, 1) + sweep(&ends[0], &ends[1], row, second, second)
        if change < SETTLED * ends[0].negligible:
            return 0
    return change


cdef void expand_at_infinity(const End *ends, int power, double complex *moment) noexcept nogil:
    """The 2 x 2 matrix R1 or R2 of R = I + R1 / t + R2 / t^2 + ..., in which 1 / u = +-1 / t + 1 / t^2 + ...

    It is (R E) E^-1, with E^-1 = [[1, -i], [1, i]] / 2 and the factor i that the second row has left out.
    """
    cdef double simple[2]
    cdef double twofold[2]
    cdef double y[2]
    cdef const double *series
    cdef int row, entry, side
    for row in range(2):
        for entry in range(2):
            for side in range(2):
                series = &ends[side].row[row][entry if side else 1 - entry][TERMS - 2]
                simple[side], twofold[side] = series[1] * ends[side].radius, series[0] * ends[side].radius ** 2
            y[entry] = simple[1] - simple[0] if power == 1 else (simple[1] + simple[0]) + (twofold[1] + twofold[0])
        moment[2 * row] = (y[0] + y[1]) / 2 * (1j if row else 1 + 0j)
        moment[2 * row + 1] = (y[1] - y[0]) / 2 * (-1 + 0j if row else 1j)


cdef class Side:
    """One end's circles, a problem to each first index, and the arrays that take its results."""

    cdef const double[::1] radius
    cdef const double[:, ::1] zeta
    cdef bint is_hard
    cdef double order
    cdef double[:, :, ::1] first_poles, first_inside
    cdef dict results

    def __init__(self, circle, Py_ssize_t count):
        self.radius, self.zeta, self.is_hard, self.order = circle.radius, circle.zeta, circle.is_hard, circle.order
        if self.radius.shape[0] != count or self.zeta.shape[0] != count or self.zeta.shape[1] == 0:
            raise ValueError("expected a radius and a series at both ends of each problem")
        self.results = {name: np.zeros((count, 2, TERMS)) for name in ("first_poles", "first_inside")}
        self.first_poles, self.first_inside = self.results.values()

    cdef void prepare(self, End *end, Py_ssize_t problem, double negligible) noexcept nogil:
        """The sweeps start from the poles of the last problem, which are close if its degree is."""
        cdef int row, entry
        memset(end.jump, 0, sizeof(end.jump))
        end.radius, end.negligible, end.regular = self.radius[problem], negligible, 0
        expand_jump(end, &self.zeta[problem, 0], self.zeta.shape[1], self.is_hard, self.order)
        for row in range(2):
            for entry in range(2):
                memset(end.row[row][entry], 0, (TERMS - end.poles if problem else TERMS) * sizeof(double))
                memset(&end.row[row][entry][TERMS], 0, (TERMS + 1) * sizeof(double))

    cdef double tail_of_zeta(self, Py_ssize_t problem) noexcept nogil:
        return tail(&self.zeta[problem, 0], self.zeta.shape[1])

    cdef void record(self, const End *end, Py_ssize_t problem, bint rows_only) noexcept nogil:
        """Inside the circle the row is the regular part of y + y (J^-1 - I)."""
        cdef int entry, k
        for entry in range(2):
            if not rows_only:
                multiply(end, 0, entry, 0, TERMS - 1, &self.first_inside[problem, entry, 0])
            for k in range(TERMS):
                self.first_inside[problem, entry, k] += end.row[0][entry][TERMS + k]
            for k in range(1, TERMS):
                self.first_poles[problem, entry, k] = end.row[0][entry][TERMS - k]


def solve(left_circle, right_circle, bint rows_only):
    """For each circle, the arrays that make it a Disc, by their names; R1 and R2; and the error of each problem.

    With `rows_only`, just the expansion at infinity is made accurate, which sees an error damped by the radius.
    """
    cdef Py_ssize_t i, count = len(left_circle.radius)
    cdef Side left = Side(left_circle, count), right = Side(right_circle, count)
    errors, moments = np.empty(count), np.empty((2, count, 2, 2), complex)
    cdef double complex[:, :, :, ::1] moment = moments
    cdef double[::1] error = errors
    cdef End ends[2]
    cdef double damping, of_zeta
    with nogil:
        for i in range(count):
            damping = max(left.radius[i], right.radius[i], LEAST_DAMPING) if rows_only else 1
            left.prepare(&ends[0], i, NEGLIGIBLE / damping)
            right.prepare(&ends[1], i, NEGLIGIBLE / damping)
            expand_other_poles(&ends[0], &ends[1])
            expand_other_poles(&ends[1], &ends[0])
            error[i] = damping * (ends[0].error + ends[1].error + solve_row(ends, 0) + solve_row(ends, 1))
            # J - I is about 1 / zeta, so it has the error of zeta over the square of that.
            of_zeta = (left.tail_of_zeta(i) + right.tail_of_zeta(i)) / (LEAST_ZETA * LEAST_ZETA)
            error[i] += of_zeta * (max(left.radius[i], right.radius[i]) if rows_only else 1)
            left.record(&ends[0], i, rows_only)
            right.record(&ends[1], i, rows_only)
            expand_at_infinity(ends, 1, &moment[0, i, 0, 0])
            expand_at_infinity(ends, 2, &moment[1, i, 0, 0])
    return left.results, right.results, (moments[0], moments[1]), errors
