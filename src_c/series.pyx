"""The series solver: R from Airy or Bessel asymptotics on a circle about each end, with no linear solve.

Everything is written in the eigenbasis of the outer parametrix, where it is real, and in each end's own
frame: s = (t - 1) / radius at the right end, and the same for the mirrored problem at the left.
A row y of R is y(infinity) + poles about both ends outside the circles, and y J^-1 is analytic inside.
"""

from libc.math cimport M_PI, cos, fabs, fmax, sin, sqrt
from libc.string cimport memset

import numpy as np

cdef enum:
    TERMS = 48  # Laurent coefficients kept on each side
    HALF = 48  # points on the upper half of a circle
    MOST_ORDERS = 64
    MOST_SWEEPS = 60

LAURENT_TERMS = TERMS

cdef double NEGLIGIBLE = 1e-18
cdef double complex POINTS[HALF]
cdef double complex ROOTS[HALF]
cdef double COSINES[HALF][TERMS]
cdef double SINES[HALF][TERMS]

cdef struct End:
    double radius, error, negligible
    int poles, regular  # how many negative and positive powers matter
    double jump[2][2][2 * TERMS + 1]  # J^-1 - I, with the power s^k at TERMS + k
    double row[2][2][2 * TERMS + 1]  # the two rows of R outside, likewise


cdef void tabulate() noexcept:
    cdef int j, k
    cdef double angle
    for j in range(HALF):
        angle = M_PI * (j + 0.5) / HALF
        POINTS[j], ROOTS[j] = cos(angle) + 1j * sin(angle), cos(angle / 2) + 1j * sin(angle / 2)
        for k in range(TERMS):
            angle = M_PI * (((2 * j + 1) * k) % (4 * HALF)) / (2 * HALF)
            COSINES[j][k], SINES[j][k] = cos(angle) / HALF, sin(angle) / HALF


tabulate()


cdef void on_circle(const double *taylor, int terms, double complex *values) noexcept nogil:
    cdef int j, k
    cdef double real, imaginary
    cdef double parts[2][HALF]
    memset(parts, 0, sizeof(parts))
    for k in range(terms - 1, -1, -1):
        for j in range(HALF):
            real, imaginary = parts[0][j], parts[1][j]
            parts[0][j] = real * POINTS[j].real - imaginary * POINTS[j].imag + taylor[k]
            parts[1][j] = real * POINTS[j].imag + imaginary * POINTS[j].real
    for j in range(HALF):
        values[j] = parts[0][j] + 1j * parts[1][j]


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
            on_circle(&series[i, lead], terms - lead, values)
            for j in range(HALF):
                factor = sqrt(values[j].real * values[j].real + values[j].imag * values[j].imag)
                least[i] = min(least[i], factor) if values[j].real * (-1 if hard else 1) > 0 else 0
    return results


cdef int model_series(bint hard, double order, double least_zeta, double *u, double *v, End *end) noexcept nogil:
    """The coefficients of zeta^-k for the model function (u) and its derivative (v), up to their smallest term."""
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
    cdef double sums[4][2][HALF]
    cdef double square[2][HALF]
    cdef double terms_now[4]
    cdef double real, imaginary
    cdef double complex value, nu_squared
    cdef double u[MOST_ORDERS + 1]
    cdef double v[MOST_ORDERS + 1]
    cdef double even[4][TERMS]
    cdef double odd[4][TERMS]
    cdef double least = 1e300, size, balance = sqrt(end.radius)
    cdef double complex values[HALF]
    cdef int j, k, entry, orders
    on_circle(zeta_series, terms, values)
    for j in range(HALF):
        value = values[j] * ROOTS[j]
        size = value.real * value.real + value.imag * value.imag
        inverse[j], least = value.conjugate() * (1 / size), min(least, size)
    orders = model_series(hard, order, sqrt(least), u, v, end)
    u[orders] = v[orders] = 0
    memset(even, 0, sizeof(even))
    memset(odd, 0, sizeof(odd))
    memset(sums, 0, sizeof(sums))
    for j in range(HALF):
        square[0][j], square[1][j] = (inverse[j] * inverse[j]).real, (inverse[j] * inverse[j]).imag
    for k in range((orders - 1) // 2, 0, -1):
        terms_now[0], terms_now[1], terms_now[2], terms_now[3] = u[2 * k], v[2 * k + 1], u[2 * k + 1], v[2 * k]
        for entry in range(4):
            for j in range(HALF):
                real, imaginary = sums[entry][0][j] + terms_now[entry], sums[entry][1][j]
                sums[entry][0][j] = real * square[0][j] - imaginary * square[1][j]
                sums[entry][1][j] = real * square[1][j] + imaginary * square[0][j]
    for j in range(HALF):
        real, imaginary = 2 + end.radius * POINTS[j].real, end.radius * POINTS[j].imag
        size = sqrt(real * real + imaginary * imaginary)
        real = sqrt((size + real) / 2)
        nu_squared = ROOTS[j] * (real - 1j * (imaginary / (2 * real))) * (1 / size)  # less sqrt(radius), applied below
        for entry in range(4):
            value = sums[entry][0][j] + 1j * sums[entry][1][j]
            if entry == 1:
                value = (value + v[1]) * inverse[j] * nu_squared
            elif entry == 2:
                value = (value + u[1]) * inverse[j] * nu_squared.conjugate() * size
            for k in range(TERMS):
                even[entry][k] += value.real * COSINES[j][k]
                odd[entry][k] += value.imag * SINES[j][k]
    end.poles = 2
    for entry in range(4):
        size = balance if entry == 1 else 1 / balance if entry == 2 else 1
        for k in range(TERMS):
            end.jump[entry // 2][entry % 2][TERMS + k] = (even[entry][k] + odd[entry][k]) * size
            end.jump[entry // 2][entry % 2][TERMS - k] = (even[entry][k] - odd[entry][k]) * size
            if fabs(even[entry][k] - odd[entry][k]) > 4 * end.negligible:
                end.poles = max(end.poles, k)
            if k >= TERMS - 3:  # a series that has not died out means a singularity near the circle
                end.error = fmax(end.error, fabs(even[entry][k]) + fabs(odd[entry][k]))


cdef void expand_other_end(End *end, const End *other, int index) noexcept nogil:
    """The Taylor part of a row at this end: its value at infinity and the other end's poles."""
    cdef double ratio = -other.radius / 2, power = 1, term, small = end.negligible * sqrt(other.radius)
    cdef int k, m, part
    for part in range(2):
        memset(&end.row[index][part][TERMS + 1], 0, TERMS * sizeof(double))
    for k in range(1, other.poles + 1):
        power *= ratio
        term = power
        for m in range(TERMS):
            end.regular = max(end.regular, m)
            for part in range(2):
                end.row[index][part][TERMS + m] += term * other.row[index][1 - part][TERMS - k]
            term *= -end.radius / 2 * (k + m) / (m + 1)
            if fabs(term) < small:
                break
        if fabs(power) < small:
            break


cdef void multiply(const End *end, int index, int part, int lowest, int highest, double *product) noexcept nogil:
    """The powers lowest..highest of row (J^-1 - I)."""
    cdef int inner, m, k
    cdef double factor
    memset(product, 0, (highest - lowest + 1) * sizeof(double))
    for inner in range(2):
        for m in range(min(end.regular, highest + end.poles), -end.poles - 1, -1):
            factor = end.row[index][inner][TERMS + m]
            if factor != 0:
                for k in range(max(lowest, m - end.poles), min(highest, m + TERMS - 1) + 1):
                    product[k - lowest] += factor * end.jump[inner][part][TERMS + k - m]


cdef double sweep(End *end, const End *other, int index, double second_at_infinity, double sign) noexcept nogil:
    """Cancel the principal part of row J^-1 at this end, and return the size of the change."""
    cdef double product[TERMS]
    cdef double change = 0
    cdef int part, k
    end.row[index][0][TERMS], end.row[index][1][TERMS] = 0, 0
    expand_other_end(end, other, index)
    end.row[index][0][TERMS] += sign
    end.row[index][1][TERMS] += sign * second_at_infinity
    for part in range(2):
        multiply(end, index, part, -end.poles, -1, product)
        for k in range(end.poles):
            change = fmax(change, fabs(product[k] + end.row[index][part][TERMS - end.poles + k])
                          * (1 if part else sqrt(end.radius)))
            end.row[index][part][TERMS - end.poles + k] = -product[k]
    return change


cdef double solve_row(End *ends, int index) noexcept nogil:
    """Row 0 is (1, 1) at infinity and row 1 is (1, -1); the left end's frame swaps the two parts."""
    cdef double second = -1 if index else 1, change = 0
    for _ in range(MOST_SWEEPS):
        change = sweep(&ends[1], &ends[0], index, second, 1) + sweep(&ends[0], &ends[1], index, second, second)
        if change < 200 * ends[0].negligible:
            return 0
    return change


def solve(const double[:, :, ::1] zeta_series, const double[:, ::1] radius, hard, exponents, bint rows_only):
    """Solve one problem for each first index. The second index, as in `hard` and `exponents`, is the end: left, right.

    zeta_series holds the Taylor coefficients of zeta / sqrt(s). Returns
    poles[problem, end, row, part, k], the coefficients of s^-k outside the circles;
    inside[problem, end, part, k], the coefficients of s^k of row 0 inside them; and an error for each problem.
    With `rows_only`, just the expansion at infinity is made accurate.
    """
    cdef Py_ssize_t count = zeta_series.shape[0], i
    if zeta_series.shape[1] != 2 or radius.shape[0] != count or radius.shape[1] != 2:
        raise ValueError("expected two ends for each problem")
    results = np.zeros((count, 2, 2, 2, TERMS)), np.zeros((count, 2, 2, TERMS)), np.zeros(count)
    cdef double[:, :, :, :, ::1] poles = results[0]
    cdef double[:, :, :, ::1] inside = results[1]
    cdef double[::1] error = results[2]
    cdef bint[2] is_hard = [hard[0], hard[1]]
    cdef double[2] order = [exponents[0], exponents[1]]
    cdef End ends[2]
    cdef double damping
    cdef int side, index, part, k
    with nogil:
        for i in range(count):
            memset(ends, 0, sizeof(ends))
            damping = fmax(radius[i, 0], radius[i, 1]) if rows_only else 1
            damping = fmax(damping, 1e-6)
            for side in range(2):
                ends[side].radius = radius[i, side]
                ends[side].negligible = NEGLIGIBLE / damping
                expand_jump(&ends[side], &zeta_series[i, side, 0], zeta_series.shape[2], is_hard[side], order[side])
            error[i] = damping * (ends[0].error + ends[1].error + solve_row(ends, 0) + solve_row(ends, 1))
            for side in range(2):
                for part in range(2):
                    if not rows_only:
                        multiply(&ends[side], 0, part, 0, TERMS - 1, &inside[i, side, part, 0])
                    for k in range(TERMS):
                        inside[i, side, part, k] += ends[side].row[0][part][TERMS + k]
                        for index in range(2 if k else 0):
                            poles[i, side, index, part, k] = ends[side].row[index][part][TERMS - k]
    return results
