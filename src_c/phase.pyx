"""The phase Theta = arg Y12 of a series solution: its rate between the discs, its inverse, and its nodes in a disc."""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, atan, atan2, cbrt, ceil, exp, fabs, fmax, fmin, log, remainder, sqrt
from libc.stdlib cimport free, malloc

import numpy as np

include "extended.pxi"
include "loops.pxi"

cdef enum:
    MOST_STEPS = 30
    MODEL_TERMS = 26  # enough for a step of a fifth of the way to Bessel's singularity, or of a radian or so
    HANKEL_TERMS = 40  # at the start, where chi > 25, they are still falling

cdef struct Jet:
    double value, slope


cdef inline Jet horner(const double *c, Py_ssize_t terms, double z) noexcept nogil:
    cdef Jet total = Jet(0, 0)
    cdef Py_ssize_t k
    for k in range(terms - 1, -1, -1):
        total = Jet(total.value * z + c[k], total.slope * z + total.value)
    return total


cdef inline Jet pole_sum(const double *poles, Py_ssize_t terms, double radius, double gap) noexcept nogil:
    """A pole series at u = -gap, and its slope in gap. Far from the disc, |z|^terms is below rounding early."""
    cdef double z = -radius / gap
    cdef Jet found = horner(poles, min(terms, 5 if z > -1e-6 else 9 if z > -0.01 else 17 if z > -0.25 else terms), z)
    return Jet(found.value, found.slope * -z / gap)


def turning(const double[:, ::1] near_poles, double near_radius, const double[:, ::1] far_poles, double far_radius,
            const double[::1] gap, const double[::1] other_gap):
    """y1 and y2 of the first row of R E, and the slope in gap of arctan(sqrt(gap / other_gap) y1 / y2).

    The poles are [entry, k], each in its own end's order of entries. The near end is at the distance `gap`.
    """
    cdef Py_ssize_t i, entry, count = gap.shape[0]
    if near_poles.shape[0] != 2 or far_poles.shape[0] != 2 or other_gap.shape[0] != count:
        raise ValueError("expected two entries, and both distances for each point")
    result = np.empty((3, count))
    cdef double[:, ::1] out = result
    cdef Jet row[2]
    cdef Jet near, far
    cdef double tangent, ratio
    with nogil:
        for i in range(count):
            for entry in range(2):
                near = pole_sum(&near_poles[entry, 0], near_poles.shape[1], near_radius, gap[i])
                far = pole_sum(&far_poles[1 - entry, 0], far_poles.shape[1], far_radius, other_gap[i])
                row[entry] = Jet(near.value + far.value, near.slope - far.slope)
            out[0, i], out[1, i] = 1 + row[0].value, 1 + row[1].value
            tangent, ratio = sqrt(gap[i] / other_gap[i]), out[0, i] / out[1, i]
            out[2, i] = tangent * (ratio / (gap[i] * other_gap[i]) + (row[0].slope - ratio * row[1].slope) / out[1, i])
            out[2, i] /= 1 + (tangent * ratio) ** 2
    return result[0], result[1], result[2]


def invert(const double[:, ::1] rate, const double[::1] t):
    """For each Chebyshev series of a positive rate on [-1, 1], the points where its integral has gone (1 + t) / 2
    of its way. Returns those points less t, the inverse rates there, the mean rates, and the last Newton steps.
    """
    cdef Py_ssize_t i, j, k, m = rate.shape[1], count = t.shape[0]
    if m < 2 or count == 0:
        raise ValueError("expected series and points")
    found, means, steps = np.zeros((2, rate.shape[0], count)), np.zeros(rate.shape[0]), np.zeros(rate.shape[0])
    cdef double[:, :, ::1] out = found
    cdef double[::1] mean = means, last_step = steps, bend = np.zeros(m + 1)
    cdef double[:, ::1] work = np.empty((3, count))
    cdef double step
    with nogil:
        for i in range(rate.shape[0]):
            # The integral is t + bend(t), from -1 to 1. Keeping the bend apart keeps its rounding in proportion.
            bend[0] = bend[1] = 0
            for k in range(m, 1, -1):
                bend[k] = (rate[i, k - 1] - (rate[i, k + 1] if k + 1 < m else 0)) / (2 * k)
                bend[k & 1] -= bend[k]
            mean[i] = rate[i, 0] - (rate[i, 2] / 2 if m > 2 else 0) - bend[1]
            for _ in range(MOST_STEPS):
                for j in range(count):
                    work[0, j] = min(max(t[j] + out[0, i, j], -1), 1)
                rh_loops().chebyshev_sum(m, &rate[i, 0], count, &work[0, 0], 0, 0, &work[1, 0])
                rh_loops().chebyshev_sum(m + 1, &bend[0], count, &work[0, 0], 0, 0, &work[2, 0])
                last_step[i] = 0
                for j in range(count):
                    out[1, i, j] = 1 / work[1, j]
                    step = (out[0, i, j] * mean[i] + work[2, j]) * out[1, i, j]
                    out[0, i, j] -= step
                    last_step[i] = max(last_step[i], fabs(step))
                if last_step[i] < DBL_EPSILON:
                    break
    return found, means, steps


cdef struct Solution:
    extended value, slope

# The differential equation is real, so the two parts of M solve it separately.
cdef struct Knot:
    extended y
    Solution real, imaginary


cdef class DiscPhase:
    """Y12 inside a disc, at u = -radius * depth: R's row applied to a model function M and its derivative.

    M is Hankel's function of the given order at a hard edge and Ai(-y) - i Bi(-y) at a soft one. It starts from its
    asymptotic series outside the disc and is carried inwards by its differential equation, down to y = `lowest`.
    SciPy's Bessel functions of fractional order lose two digits here, which the weights would show.
    `zeta` is the Taylor series of zeta / s^(1/2) at a hard edge and of zeta / s^(3/2) at a soft one.
    """

    cdef const double[:, ::1] row
    cdef const double[::1] zeta
    cdef Knot *knots
    cdef Py_ssize_t count
    cdef double radius, order
    cdef bint hard

    def __cinit__(self, row, zeta, double radius, bint hard, double order, double lowest):
        self.row, self.zeta, self.radius, self.hard, self.order = row, zeta, radius, hard, order
        cdef double start = np.abs(zeta).sum() + 5
        if len(row) != 2 or np.size(row) == 0 or not (5 < start < 1e7 and lowest > 1e-30):
            raise ValueError("expected two series, and a disc that holds some nodes")
        cdef Py_ssize_t most = <Py_ssize_t> (2 * start) + 400
        self.knots = <Knot *> malloc(most * sizeof(Knot))
        if self.knots == NULL:
            raise MemoryError
        cdef double y
        with nogil:
            self.knots[0], self.count = self.far_knot(start), 1
            while self.knots[self.count - 1].y > lowest and self.count < most:
                y = self.knots[self.count - 1].y
                y -= fmin(1, y / 6) if hard else 0.4
                self.knots[self.count] = self.carried(&self.knots[self.count - 1], y)
                self.count += 1

    def __dealloc__(self):
        free(self.knots)

    cdef Knot far_knot(self, double least_chi) noexcept nogil:
        """M is y^-power exp(i (chi - shift)) times Hankel's series in 1 / chi, of order 1 / 3 for Airy's function.

        chi is y at a hard edge and 2 y^(3/2) / 3 at a soft one. The knot is put where both are exact, and the two
        angles are never subtracted, so that no rounding of a large angle enters the phase.
        """
        cdef extended rate = 1 if self.hard else 3 * ceil(cbrt(1.5 * least_chi) * 64 / 3) / 64
        cdef extended y = least_chi if self.hard else rate * rate, chi = y if self.hard else 2 * y * (rate / 3)
        cdef extended power = 0.5 if self.hard else 0.25, order = self.order if self.hard else (<extended> 1) / 3
        cdef extended shift = extended_acos(0) * (<extended> 0.5 + (remainder(self.order, 4) if self.hard else 0))
        cdef extended real = extended_cos(chi) * extended_cos(shift) + extended_sin(chi) * extended_sin(shift)
        cdef extended imaginary = extended_sin(chi) * extended_cos(shift) - extended_cos(chi) * extended_sin(shift)
        cdef extended decay, factor
        cdef Knot knot = Knot(y, Solution(0, 0), Solution(0, 0))
        cdef int k
        for k in range(HANKEL_TERMS):
            decay = power / y + k * rate / chi
            knot.real.value += real
            knot.imaginary.value += imaginary
            knot.real.slope -= imaginary * rate + real * decay
            knot.imaginary.slope += real * rate - imaginary * decay
            factor = (4 * order * order - (2 * k + 1) * (2 * k + 1)) / (8 * (k + 1) * chi)
            real, imaginary = -imaginary * factor, real * factor
        return knot

    cdef Knot carried(self, const Knot *knot, extended y) noexcept nogil:
        return Knot(y, self.taylor_step(knot.real, knot.y, y), self.taylor_step(knot.imaginary, knot.y, y))

    cdef Solution taylor_step(self, Solution start, extended at, extended y) noexcept nogil:
        cdef extended c[MODEL_TERMS + 2]  # two zeros, then the Taylor terms times step^k
        cdef extended value = 0, slope = 0
        cdef extended step = y - at, ratio = step / at, turn = (at - self.order) * (at + self.order)
        cdef Py_ssize_t k
        c[0], c[1], c[2], c[3] = 0, 0, start.value, start.slope * step
        for k in range(MODEL_TERMS - 2):
            if self.hard:
                c[k + 4] = ratio * ((k + 1) * (2 * k + 1) * c[k + 3] + ratio * (
                    (k * k + turn) * c[k + 2] + step * (2 * at * c[k + 1] + step * c[k])))
            else:
                c[k + 4] = step * step * (at * c[k + 2] + step * c[k + 1])
            c[k + 4] *= (<extended> -1) / ((k + 1) * (k + 2))
        for k in range(MODEL_TERMS - 1, 1, -1):
            value, slope = value + c[k + 2], slope + k * c[k + 2]
        return Solution(start.value + (value + c[3]), start.slope + (slope / step if step else 0))

    cdef void model_at(self, double y, double complex *found) noexcept nogil:
        """M and its first two derivatives, from the first knot at or below y."""
        cdef Py_ssize_t middle, above = -1, below = self.count - 1
        while below - above > 1:
            middle = (above + below) // 2
            above, below = (middle, below) if self.knots[middle].y > y else (above, middle)
        cdef Knot knot = self.carried(&self.knots[below], y)
        found[0] = <double> knot.real.value + 1j * <double> knot.imaginary.value
        found[1] = <double> knot.real.slope + 1j * <double> knot.imaginary.slope
        found[2] = -found[1] * (1 / y) - found[0] * (1 - (self.order / y) ** 2) if self.hard else -y * found[0]

    cdef double complex wave(self, double depth, double *rate) noexcept nogil:
        """A positive multiple of Y12, and d Theta / d log(depth)."""
        cdef Jet first = horner(&self.row[0, 0], self.row.shape[1], -depth)
        cdef Jet second = horner(&self.row[1, 0], self.row.shape[1], -depth)
        cdef Jet zeta = horner(&self.zeta[0], self.zeta.shape[0], -depth)
        cdef double complex m[3]
        cdef double far = 2 - self.radius * depth, growth = -depth * zeta.slope / zeta.value, root, y, y_rate
        cdef double factor = sqrt(self.radius / far), factor_growth = self.radius * depth / (2 * far)
        if self.hard:
            y, factor, factor_growth = -zeta.value * sqrt(depth), factor * sqrt(depth), factor_growth + 0.5
            y_rate = y * (0.5 + growth)
        else:
            root = cbrt(1.5 * zeta.value)
            y, factor, factor_growth = depth * root * root, factor / root, factor_growth - growth / 3
            y_rate = y * (1 + 2 * growth / 3)
        self.model_at(y, m)
        cdef double mix = first.value * factor, mix_rate = mix * factor_growth - depth * first.slope * factor
        cdef double complex wave = second.value * m[0] + mix * m[1]
        cdef double complex change = -depth * second.slope * m[0] + (second.value * y_rate + mix_rate) * m[1]
        rate[0] = ((change + mix * y_rate * m[2]) * wave.conjugate()).imag / (wave * wave.conjugate()).real
        return wave

    def nodes(self, const double[::1] grid, Py_ssize_t count):
        """The depths and rates of the first nodes, NaN for one that is not found, and Theta at the grid's end.

        Theta must be within pi of 0 at the first depth of the grid, and turn by well under pi between two.
        """
        result = np.full((2, count), np.nan)
        cdef double[:, ::1] found = result
        cdef Py_ssize_t i, j = 0
        cdef double complex wave, before = 1
        cdef double phase = 0, turn, rate, depth, step
        with nogil:
            for i in range(grid.shape[0]):
                wave = self.wave(grid[i], &rate)
                before = wave * before.conjugate()
                turn, before = atan2(before.imag, before.real), wave
                phase += turn
                if i and j < count and (phase >= (j + 0.5) * M_PI or i + 1 == grid.shape[0]):
                    depth, step = grid[i] * exp(log(grid[i - 1] / grid[i]) * (phase - (j + 0.5) * M_PI) / turn), 1
                    for _ in range(MOST_STEPS):
                        wave = self.wave(depth, &rate)
                        if fabs(step) < 1e-9:  # the step after this one is below rounding
                            found[0, j], found[1, j] = depth * (1 + atan(wave.real / wave.imag) / rate), rate
                            break
                        step = atan(wave.real / wave.imag) / rate
                        depth *= exp(fmin(fmax(step, -0.5), 0.5))
                    j += 1
        return result[0], result[1], phase
