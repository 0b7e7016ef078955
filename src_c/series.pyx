"""The kernel of the series solver. rhcore/_riemann_hilbert/series.py has the parametrices and the notation.

Each end works in its own s = u / radius. There a row y of R E has the Laurent series

    y = (its value at infinity + the other end's poles, expanded in s) + (this end's poles),

and y J^-1 must have no negative powers. So this end's poles are minus the principal part of y (J^-1 - I). As J - I is
of size 1 / zeta, iterating that at the two ends in turn converges in five or six sweeps.
"""

from libc.math cimport M_PI, cos, fabs, fmax, sin, sqrt
from libc.string cimport memset

import numpy as np

include "loops.pxi"

cdef enum:
    TERMS = 48  # Laurent coefficients kept on each side
    HALF = 48  # points on the upper half of a circle
    MOST_ORDERS = 64
    MOST_SWEEPS = 60

LAURENT_TERMS = TERMS

cdef double NEGLIGIBLE = 1e-18  # a term of a series, of which dozens add up to less than a rounding
cdef double SETTLED = 200  # times that, the change in a sweep is its own rounding
cdef double LEAST_DAMPING = 1e-6
cdef double complex POINTS[HALF]  # s on the upper half of the circle; the lower half is its conjugate
cdef double complex ROOTS[HALF]  # sqrt(s) there
cdef double complex TURNS[TERMS]  # with HALF_TURNS, the factors of the discrete Fourier transform at those points
cdef double complex HALF_TURNS[TERMS]

cdef struct End:
    double radius, error, negligible
    int poles, regular  # how many negative and positive powers matter
    double jump[2][2][2 * TERMS + 1]  # [row][column] of J^-1 - I, with the power s^k at TERMS + k
    double row[2][2][2 * TERMS + 1]  # [row][entry] of R E outside the circles, likewise


cdef void tabulate() noexcept:
    cdef int j
    cdef double angle
    for j in range(HALF):
        angle = M_PI * (j + 0.5) / HALF
        POINTS[j], ROOTS[j] = cos(angle) + 1j * sin(angle), cos(angle / 2) + 1j * sin(angle / 2)
    for j in range(TERMS):
        angle = M_PI * j / HALF
        TURNS[j], HALF_TURNS[j] = cos(angle) + 1j * sin(angle), (cos(angle / 2) + 1j * sin(angle / 2)) / HALF


tabulate()


cdef inline void power_sum(const double *c, int terms, const double complex *z, int count,
                           double complex *values) noexcept nogil:
    rh_loops().power_sum(terms, c, count, <const double *> z, <double *> values)


cdef void laurent_series(const double complex *values, double *series) noexcept nogil:
    """From the values at POINTS of a function that is real on the real line. The power s^k goes to TERMS + k."""
    cdef double parts[2][HALF]
    cdef double complex sums[2][TERMS]
    cdef double even, odd
    cdef int j, k
    for j in range(HALF):
        parts[0][j], parts[1][j] = values[j].real, values[j].imag
    for j in range(2):
        power_sum(parts[j], HALF, TURNS, TERMS, sums[j])
    for k in range(TERMS):
        even, odd = (sums[0][k] * HALF_TURNS[k]).real, (sums[1][k] * HALF_TURNS[k]).imag
        series[TERMS + k], series[TERMS - k] = even + odd, even - odd


def integrate_rate(const double[:, ::1] rate, const double[::1] radius, bint hard):
    """The Taylor series in s of zeta / sqrt(s) from that of d phi / d eta, and the least |zeta| on each circle.

    The least value is given as 0 unless the series keeps the sign of its leading term on the circle,
    which rules out other zeros inside it.
    """
    cdef Py_ssize_t i, j, k, terms = rate.shape[1], lead = 0 if hard else 1
    if radius.shape[0] != rate.shape[0] or terms < 2:
        raise ValueError("expected a radius for each series")
    results = np.zeros((rate.shape[0], terms)), np.full(rate.shape[0], np.inf)
    cdef double[:, ::1] series = results[0]
    cdef double[::1] least = results[1]
    cdef double complex values[HALF]
    cdef double factor
    with nogil:
        for i in range(rate.shape[0]):
            factor = sqrt(radius[i] / 2)
            for j in range(terms):  # d eta = du / sqrt(u (2 + u))
                for k in range(j, terms):
                    series[i, k] += factor * rate[i, k - j]
                factor *= -radius[i] / 2 * (j + 0.5) / (j + 1)
                if fabs(factor) < NEGLIGIBLE * NEGLIGIBLE:
                    break
            for k in range(terms):
                series[i, k] /= 2 * k + 1
            power_sum(&series[i, lead], terms - lead, POINTS, HALF, values)
            for j in range(HALF):
                factor = sqrt(values[j].real * values[j].real + values[j].imag * values[j].imag)
                least[i] = min(least[i], factor) if values[j].real * (-1 if hard else 1) > 0 else 0
    return results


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
    cdef double u[MOST_ORDERS + 2]
    cdef double v[MOST_ORDERS + 2]
    cdef double alternate[MOST_ORDERS]
    cdef double least = 1e300, size, real, imaginary, balance = sqrt(end.radius)
    cdef double *series
    cdef int j, k, entry, orders
    power_sum(zeta_series, terms, POINTS, HALF, inverse)
    for j in range(HALF):
        size = inverse[j].real * inverse[j].real + inverse[j].imag * inverse[j].imag
        inverse[j], least = (inverse[j] * ROOTS[j]).conjugate() * (1 / size), min(least, size)
        square[j] = inverse[j] * inverse[j]
    orders = model_series(hard, order, sqrt(least), u, v, end)
    u[0] = v[0] = u[orders] = v[orders] = 0
    for entry in range(4):  # u_even, v_odd, u_odd, v_even, each as a series in 1 / zeta^2
        for k in range((orders + 1) // 2):
            j = 2 * k + (0 < entry < 3)
            alternate[k] = v[j] if entry & 1 else u[j]
        power_sum(alternate, (orders + 1) // 2, square, HALF, entries[entry])
    for j in range(HALF):  # nu^2 without its factor sqrt(radius), so that all four entries have like sizes
        real, imaginary = 2 + end.radius * POINTS[j].real, end.radius * POINTS[j].imag
        size = sqrt(real * real + imaginary * imaginary)
        real = sqrt((size + real) / 2)
        nu_squared = ROOTS[j] * (real - 1j * (imaginary / (2 * real))) * (1 / size)
        entries[1][j] *= inverse[j] * nu_squared
        entries[2][j] *= inverse[j] * nu_squared.conjugate() * size
    end.poles = 2
    for entry in range(4):
        series = end.jump[entry // 2][entry % 2]
        laurent_series(entries[entry], series)
        for k in range(TERMS):
            if fabs(series[TERMS - k]) > 8 * end.negligible:
                end.poles = max(end.poles, k)
            if k >= TERMS - 3:  # a series that has not died out means a singularity near the circle
                end.error = fmax(end.error, fabs(series[TERMS - k]) + fabs(series[TERMS + k]))
        for k in range(2 * TERMS if 0 < entry < 3 else 0):
            series[k] *= balance if entry == 1 else 1 / balance


cdef void expand_other_end(End *end, const End *other, int row) noexcept nogil:
    """Add the other end's poles to a row, as a Taylor series here: there u = -2 - radius s, and the entries swap."""
    cdef double ratio = -other.radius / 2, power = 1, term, small = end.negligible * sqrt(other.radius)
    cdef int k, m, entry
    for entry in range(2):
        memset(&end.row[row][entry][TERMS + 1], 0, TERMS * sizeof(double))
    for k in range(1, other.poles + 1):
        power *= ratio
        term = power
        for m in range(TERMS):
            end.regular = max(end.regular, m)
            for entry in range(2):
                end.row[row][entry][TERMS + m] += term * other.row[row][1 - entry][TERMS - k]
            term *= -end.radius / 2 * (k + m) / (m + 1)
            if fabs(term) < small:
                break
        if fabs(power) < small:
            break


cdef void multiply(const End *end, int row, int entry, int lowest, int highest, double *product) noexcept nogil:
    """The powers lowest..highest of row (J^-1 - I)."""
    cdef int inner, m, k
    cdef double factor
    memset(product, 0, (highest - lowest + 1) * sizeof(double))
    for inner in range(2):
        for m in range(min(end.regular, highest + end.poles), -end.poles - 1, -1):
            factor = end.row[row][inner][TERMS + m]
            if factor != 0:
                for k in range(max(lowest, m - end.poles), min(highest, m + TERMS - 1) + 1):
                    product[k - lowest] += factor * end.jump[inner][entry][TERMS + k - m]


cdef double sweep(End *end, const End *other, int row, double second_at_infinity, double sign) noexcept nogil:
    """Cancel the principal part of row J^-1 at this end, and return the size of the change."""
    cdef double product[TERMS]
    cdef double change = 0
    cdef int entry, k
    end.row[row][0][TERMS], end.row[row][1][TERMS] = 0, 0
    expand_other_end(end, other, row)
    end.row[row][0][TERMS] += sign
    end.row[row][1][TERMS] += sign * second_at_infinity
    for entry in range(2):
        multiply(end, row, entry, -end.poles, -1, product)
        for k in range(end.poles):
            # Every use multiplies the first entry by nu^2, which is about sqrt(radius), relative to the second.
            change = fmax(change, fabs(product[k] + end.row[row][entry][TERMS - end.poles + k])
                          * (1 if entry else sqrt(end.radius)))
            end.row[row][entry][TERMS - end.poles + k] = -product[k]
    return change


cdef double solve_row(End *ends, int row) noexcept nogil:
    """Row 0 is (1, 1) at infinity and row 1 is (1, -1), swapped at the left end. Returns what is left unsettled."""
    cdef double second = -1 if row else 1, change = 0
    for _ in range(MOST_SWEEPS):
        change = sweep(&ends[1], &ends[0], row, second, 1) + sweep(&ends[0], &ends[1], row, second, second)
        if change < SETTLED * ends[0].negligible:
            return 0
    return change


cdef class Side:
    """One end's circles, a problem to each first index, and the arrays that take its results."""

    cdef const double[::1] radius
    cdef const double[:, ::1] zeta
    cdef bint is_hard
    cdef double order
    cdef double[:, :, ::1] first_poles, second_poles, first_inside
    cdef dict results

    def __init__(self, circle, Py_ssize_t count):
        self.radius, self.zeta, self.is_hard, self.order = circle.radius, circle.zeta, circle.is_hard, circle.order
        if self.radius.shape[0] != count or self.zeta.shape[0] != count or self.zeta.shape[1] == 0:
            raise ValueError("expected a radius and a series at both ends of each problem")
        self.results = {name: np.zeros((count, 2, TERMS)) for name in ("first_poles", "second_poles", "first_inside")}
        self.first_poles, self.second_poles, self.first_inside = self.results.values()

    cdef void prepare(self, End *end, Py_ssize_t problem, double negligible) noexcept nogil:
        memset(end, 0, sizeof(End))
        end.radius, end.negligible = self.radius[problem], negligible
        expand_jump(end, &self.zeta[problem, 0], self.zeta.shape[1], self.is_hard, self.order)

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
                self.second_poles[problem, entry, k] = end.row[1][entry][TERMS - k]


def solve(left_circle, right_circle, bint rows_only):
    """For each circle, the arrays that make it a Disc, by their names; and then the error of each problem.

    With `rows_only`, just the expansion at infinity is made accurate, which sees an error damped by the radius.
    """
    cdef Py_ssize_t i, count = len(left_circle.radius)
    cdef Side left = Side(left_circle, count), right = Side(right_circle, count)
    errors = np.zeros(count)
    cdef double[::1] error = errors
    cdef End ends[2]
    cdef double damping
    with nogil:
        for i in range(count):
            damping = fmax(fmax(left.radius[i], right.radius[i]), LEAST_DAMPING) if rows_only else 1
            left.prepare(&ends[0], i, NEGLIGIBLE / damping)
            right.prepare(&ends[1], i, NEGLIGIBLE / damping)
            error[i] = damping * (ends[0].error + ends[1].error + solve_row(ends, 0) + solve_row(ends, 1))
            left.record(&ends[0], i, rows_only)
            right.record(&ends[1], i, rows_only)
    return left.results, right.results, errors
