# The phase inside a disc and its nodes, for rhcore/_nodes/edge_nodes.py.
from libc.math cimport M_PI, NAN, atan, atan2, cbrt, ceil, exp, fabs, fmax, fmin, log, remainder, sqrt
from libc.stdlib cimport free, malloc

cdef enum:
    MODEL_TERMS = 26  # enough for a step of a fifth of the way to Bessel's singularity, or of a radian or so
    ROUGH_TERMS = 14  # of those, for nine digits
    HANKEL_TERMS = 40  # at the start, where chi > 25, they are still falling
    SPARE_STEPS = 8  # of the grid that brackets the nodes, beyond one for each radian of the phase

cdef enum Accuracy:
    ROUGH, DOUBLE, PRECISE

cdef double GRID_RATIO = 1.25, GRADED_UP_TO = 4  # of Bessel's argument, towards a hard edge
cdef double BEFORE_THE_TURNING_POINT = 0.98  # of the order
cdef double BEFORE_THE_FIRST_AIRY_ZERO = 0.5
cdef double NEGLIGIBLE_TERM = 1e-20  # of a series in the disc, whose sum is about 1 or more
cdef double LAST_STEP = 1e-9  # of Newton's method: the one after it is below rounding
cdef extended DIVISORS[MODEL_TERMS]  # -1 / (k + 1) (k + 2)

ctypedef fused number:
    double
    extended

cdef struct Jet:
    double value, slope


cdef inline Jet horner(const double *c, Py_ssize_t terms, double z) noexcept nogil:
    cdef Jet total = Jet(0, 0)
    cdef Py_ssize_t k
    for k in range(terms - 1, -1, -1):
        total = Jet(total.value * z + c[k], total.slope * z + total.value)
    return total


cdef struct Solution:
    extended value, slope

# The differential equation is real, so the two parts of M solve it separately.
cdef struct Knot:
    extended y
    Solution real, imaginary


cdef void tabulate_divisors() noexcept:
    cdef int k
    for k in range(MODEL_TERMS):
        DIVISORS[k] = (<extended> -1) / ((k + 1) * (k + 2))


tabulate_divisors()


cdef Solution taylor_step(const Solution *start, number at, number y, bint hard, double order,
                          int terms) noexcept nogil:
    """Carries a solution of Bessel's or Airy's equation from `at` to y, in their precision."""
    cdef number c[MODEL_TERMS + 2]  # two zeros, then the Taylor terms times step^k
    cdef number value = 0, slope = 0, first = <number> start.value, first_slope = <number> start.slope, term
    cdef number step = y - at, ratio = step / at, turn = (at - order) * (at + order)
    cdef int k
    c[0], c[1], c[2], c[3] = 0, 0, first, first_slope * step
    for k in range(terms - 2):
        if hard:
            term = ratio * ((k + 1) * (2 * k + 1) * c[k + 3] + ratio * (
                (k * k + turn) * c[k + 2] + step * (2 * at * c[k + 1] + step * c[k])))
        else:
            term = step * step * (at * c[k + 2] + step * c[k + 1])
        c[k + 4] = term * <number> DIVISORS[k]
    for k in range(terms - 1, 1, -1):
        value, slope = value + c[k + 2], slope + k * c[k + 2]
    return Solution(first + (value + c[3]), first_slope + (slope / step if step else 0))


cdef class DiscPhase:
    """Y12 inside a disc, at u = -radius * depth: R's row applied to a model function M and its derivative.

    M is Hankel's function of the given order at a hard edge and Ai(-y) - i Bi(-y) at a soft one. It starts from its
    asymptotic series outside the disc and is carried inwards by its differential equation, to below the first node.
    SciPy's Bessel functions of fractional order lose two digits here, which the weights would show.
    `zeta` is the Taylor series of zeta / s^(1/2) at a hard edge and of zeta / s^(3/2) at a soft one.
    """

    cdef const double[:, ::1] row
    cdef const double[::1] zeta
    cdef Knot *knots
    cdef Py_ssize_t count, row_terms, zeta_terms
    cdef double radius, order, largest_zeta, lowest
    cdef bint hard

    def __cinit__(self, row, zeta, double radius, bint hard, double order):
        self.row, self.zeta, self.radius, self.hard, self.order = row, zeta, radius, hard, order
        cdef Py_ssize_t k
        for k in range(self.zeta.shape[0]):
            self.largest_zeta += fabs(self.zeta[k])
        # At a hard edge the first node lies beyond the order, and approaches the end as that approaches -1.
        self.lowest = BEFORE_THE_FIRST_AIRY_ZERO
        if hard:
            self.lowest = fmax(BEFORE_THE_TURNING_POINT * order, fmin(1, order + 1) / 4)
        cdef double start = self.largest_zeta + 5, lowest = self.lowest / 2
        if self.row.shape[0] != 2 or self.row.shape[1] == 0 or not (5 < start < 1e7 and lowest > 1e-30):
            raise ValueError("expected two series, and a disc that holds some nodes")
        self.row_terms = max(terms_above(&self.row[0, 0], self.row.shape[1], NEGLIGIBLE_TERM),
                             terms_above(&self.row[1, 0], self.row.shape[1], NEGLIGIBLE_TERM))
        self.zeta_terms = terms_above(&self.zeta[0], self.zeta.shape[0], NEGLIGIBLE_TERM)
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
                self.knots[self.count] = self.carried(&self.knots[self.count - 1], y, PRECISE)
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

    cdef Knot carried(self, const Knot *knot, double y, Accuracy accuracy) noexcept nogil:
        cdef int terms = ROUGH_TERMS if accuracy == ROUGH else MODEL_TERMS
        if accuracy == PRECISE:
            return Knot(y, taylor_step[extended](&knot.real, knot.y, y, self.hard, self.order, terms),
                        taylor_step[extended](&knot.imaginary, knot.y, y, self.hard, self.order, terms))
        return Knot(y, taylor_step[double](&knot.real, <double> knot.y, y, self.hard, self.order, terms),
                    taylor_step[double](&knot.imaginary, <double> knot.y, y, self.hard, self.order, terms))

    cdef void model_at(self, double y, Accuracy accuracy, double complex *found) noexcept nogil:
        """M and its first two derivatives, from the first knot at or below y."""
        cdef Py_ssize_t middle, above = -1, below = self.count - 1
        while below - above > 1:
            middle = (above + below) // 2
            above, below = (middle, below) if self.knots[middle].y > y else (above, middle)
        cdef Knot knot = self.carried(&self.knots[below], y, accuracy)
        found[0] = <double> knot.real.value + 1j * <double> knot.imaginary.value
        found[1] = <double> knot.real.slope + 1j * <double> knot.imaginary.slope
        found[2] = -found[1] * (1 / y) - found[0] * (1 - (self.order / y) ** 2) if self.hard else -y * found[0]

    cdef double complex wave(self, double depth, Accuracy accuracy, double *rate) noexcept nogil:
        """A positive multiple of Y12, and d Theta / d log(depth)."""
        cdef Jet first = horner(&self.row[0, 0], self.row_terms, -depth)
        cdef Jet second = horner(&self.row[1, 0], self.row_terms, -depth)
        cdef Jet zeta = horner(&self.zeta[0], self.zeta_terms, -depth)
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
        self.model_at(y, accuracy, m)
        cdef double mix = first.value * factor, mix_rate = mix * factor_growth - depth * first.slope * factor
        cdef double complex wave = second.value * m[0] + mix * m[1]
        cdef double complex change = -depth * second.slope * m[0] + (second.value * y_rate + mix_rate) * m[1]
        rate[0] = ((change + mix * y_rate * m[2]) * wave.conjugate()).imag / (wave * wave.conjugate()).real
        return wave

    cdef double next_on_grid(self, double zeta) noexcept nogil:
        """The grid that brackets the nodes is even in zeta, which is about the phase, and graded towards a hard edge.

        Theta is within pi of 0 at its first point, which follows 0, and turns by well under pi between two.
        """
        cdef double step = self.largest_zeta / (<Py_ssize_t> self.largest_zeta + SPARE_STEPS)
        if self.hard and zeta < GRADED_UP_TO:
            zeta = GRID_RATIO * zeta if zeta else self.lowest
        else:
            zeta += step
        return zeta if zeta < self.largest_zeta - step / 4 else self.largest_zeta

    cdef double polished(self, double depth, double *rate) noexcept nogil:
        """The node next to this depth, or NaN. Only the last step of Newton's method needs every digit of M."""
        cdef double complex wave
        cdef double step = 1
        cdef bint is_last
        for _ in range(MOST_STEPS):
            is_last = fabs(step) < LAST_STEP
            wave = self.wave(depth, PRECISE if is_last else DOUBLE, rate)
            step = atan(wave.real / wave.imag) / rate[0]
            if is_last:
                return depth * (1 + step)
            depth *= exp(fmin(fmax(step, -0.5), 0.5))
        rate[0] = NAN
        return NAN

    def nodes(self, Py_ssize_t count, double width):
        """The distances from the end and the scaled weights of the first nodes, in a disc whose radius is this `width`;
        and Theta on the circle. That is NaN unless every node is found, with a rising phase.
        """
        result = np.empty((2, count))
        cdef double[:, ::1] found = result
        cdef Py_ssize_t j = 0
        cdef double complex wave, before = 1
        cdef double phase = 0, zeta = 0, depth = 0, last_depth, turn, rate, excess
        cdef bint is_on_circle = False
        with nogil:
            found[:, :] = NAN
            while not is_on_circle:
                zeta, last_depth = self.next_on_grid(zeta), depth
                depth, is_on_circle = (zeta / self.largest_zeta) ** 2, zeta == self.largest_zeta
                depth = depth if self.hard else cbrt(depth)
                wave = self.wave(depth, PRECISE if is_on_circle else ROUGH, &rate)
                before = wave * before.conjugate()
                turn, before = atan2(before.imag, before.real), wave
                phase += turn
                excess = phase - (j + 0.5) * M_PI
                if last_depth and j < count and (excess >= 0 or is_on_circle):
                    found[0, j] = self.polished(depth * exp(log(last_depth / depth) * excess / turn), &found[1, j])
                    j += 1
            for j in range(count):
                if not found[1, j] > 0:
                    phase = NAN
                found[0, j] *= width
                found[1, j] = found[0, j] * M_PI / found[1, j]
        return result[0], result[1], phase
