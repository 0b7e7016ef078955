# Newton's method for the ends. A move is outwards and relative to alpha, and arrays of them are [degree, side].
from libc.math cimport fabs, isfinite, isinf, log1p

from rhcore._kernels.chebyshev cimport chebyshev_transform

cdef enum:
    MOST_STEPS_AHEAD = 6

cdef double CURVATURE_OF_LOGARITHM = 16  # in units of 2N: what iterating on a logarithm adds to the curvature
cdef double WITHIN_NOISE = 4  # a rate of up to so many times the noise of the series is as good as 0
cdef double FIRST_RADIUS = 0.6  # of the trust region, so that two inward moves leave an interval
cdef double CLOSE_ENOUGH = 1e-9  # a move after which the next is below rounding
cdef double OUT_OF_REACH = 1e6  # in units of alpha
cdef double TOWARDS_THE_LIMIT = 0.8  # the share of the way there that a soft edge may go in one step

# sum k c[k] and sum k^3 c[k], over the even and the odd k
cdef struct Sums:
    double even, odd, even_cubes, odd_cubes


cdef inline bint has_whole_rows(const double[:, :] c) noexcept:
    """Whether each series has c[0] and c[1], and its terms lie next to each other. The rows themselves need not."""
    return c.shape[1] >= 2 and c.strides[1] == sizeof(double)


cdef inline double outwards(Py_ssize_t side) noexcept nogil:
    return 1 if side else -1


cdef inline double edge_rate_of(double c0, double c1, double twice_degree, Py_ssize_t side) noexcept nogil:
    return (c1 / 2 - twice_degree) + outwards(side) * c0


cdef inline Sums parity_sums(const double *c, Py_ssize_t size) noexcept nogil:
    cdef Sums sums = Sums(0, 0, 0, 0)
    cdef Py_ssize_t k
    cdef double odd, even, degree = size // 2 * 2
    for k in range(size // 2 * 2, 0, -2):
        even, odd = degree * c[k] if k < size else 0, (degree - 1) * c[k - 1]
        sums.even, sums.even_cubes = sums.even + even, sums.even_cubes + even * (degree * degree)
        sums.odd, sums.odd_cubes = sums.odd + odd, sums.odd_cubes + odd * ((degree - 1) * (degree - 1))
        degree -= 2
    return sums


cdef void newton_moves(double c0, Sums sums, const double *rates, double twice_degree, const bint *hard,
                       double *moves) noexcept nogil:
    """The moves of both ends that make their rates vanish.

    The Jacobian has own = sum k c[k] (-+1)^(k+1) + coupling on its diagonal, and coupling = -+c[0] / 2 off it.
    Where it points the wrong way, the move is 1 in the right one.
    """
    cdef double own[2]
    cdef double coupling[2]
    cdef double miss[2]
    cdef double moment, move
    cdef int side
    for side in range(2):
        coupling[side] = outwards(side) * c0 / 2
        own[side] = sums.odd + outwards(side) * sums.even + coupling[side]
        # The moment c[1] / 2 +- c[0] is to equal 2N. Newton's method on its logarithm copes with potentials that grow
        # like a high power or an exponential.
        moment, miss[side] = rates[side] + twice_degree, rates[side]
        if moment > twice_degree / 4:
            miss[side] = moment * log1p(rates[side] / twice_degree)
    for side in range(2):
        move = -miss[side] / own[side]
        if not hard[1 - side]:
            move = ((coupling[side] * miss[1 - side] - own[1 - side] * miss[side])
                    / (own[0] * own[1] - coupling[0] * coupling[1]))
        if not (own[side] > 0 and isfinite(move)):
            move = 1 if rates[side] < 0 else -1
        moves[side] = 0 if hard[side] else move


cdef void look_ahead(const double *c, Py_ssize_t size, double twice_degree, const bint *hard,
                     double *moves) noexcept nogil:
    """Carries a step on to the solution for the polynomial sum c[k] T_k itself, of at most SHORT terms.

    That spares fits, as a short series is good some way beyond its interval. The step stays as it is unless the moves
    keep halving, and so add up to a move within the trust region.
    """
    cdef double values[SHORT]
    cdef double moved[SHORT]
    cdef double rates[2]
    cdef double more[2]
    cdef double[2] total = [moves[0], moves[1]]
    cdef double stretch, length, last_length = max(fabs(moves[0]), fabs(moves[1]))
    cdef int j, side
    for _ in range(MOST_STEPS_AHEAD if last_length < FIRST_RADIUS / 2 else 0):
        stretch = 1 + (total[1] + total[0]) / 2
        for j in range(SHORT):
            values[j] = (total[1] - total[0]) / 2 + stretch * SHORT_POINTS[j]
        rh_loops().chebyshev_sum(size, c, SHORT, values, 0, 0, values)
        for j in range(SHORT):
            values[j] *= stretch
        if chebyshev_transform(SHORT, 1, values, moved):
            return
        for side in range(2):
            rates[side] = edge_rate_of(moved[0], moved[1], twice_degree, side)
        newton_moves(moved[0], parity_sums(moved, size), rates, twice_degree, hard, more)
        length = max(fabs(more[0]), fabs(more[1]))
        if not length < last_length / 2:
            return
        total[0], total[1], last_length = total[0] + stretch * more[0], total[1] + stretch * more[1], length
        if length < CLOSE_ENOUGH:
            moves[0], moves[1] = total[0], total[1]
            return


cdef class NewtonStep:
    """The moves for the series W' = sum c[degree, k] T_k, whose low coefficients have the error noise[degree].

    A move is linear if its second-order effect is below the noise, so that it can be made without a new fit. The step
    `has_converged` if each move is that, or comes from a rate that is noise. `edge_to_release` is a hard side where the
    rate is not negative, and so the density not positive; or None.

    `precise_rates` [degree, side], whose noise is `gain` times as large, then take the place of the series' own.
    """

    cdef double[:, ::1] moves, linear_moves
    cdef readonly bint is_linear, has_converged
    cdef readonly object edge_to_release

    def __init__(self, const double[:, :] c, const double[:] noise, const double[:] twice_degree, hard,
                 const double[:, :] precise_rates=None, double gain=1):
        cdef Py_ssize_t i, side, count = c.shape[0], to_release = 2
        cdef bint is_precise = precise_rates is not None
        if not count == noise.shape[0] == twice_degree.shape[0] or count == 0 or not has_whole_rows(c):
            raise ValueError("expected a noise and a degree for each series")
        if is_precise and (precise_rates.shape[0] != count or precise_rates.shape[1] != 2):
            raise ValueError("expected two rates for each series")
        cdef double[:, :, ::1] work = np.empty((3, count, 2))
        cdef double[:, ::1] rates = work[2]
        cdef bint[2] is_hard = [hard[0], hard[1]]
        cdef double curvature = 0
        cdef bint is_linear
        cdef Sums sums
        self.moves, self.linear_moves, self.is_linear, self.has_converged = work[0], work[1], True, True
        with nogil:
            for i in range(count):
                sums = parity_sums(&c[i, 0], c.shape[1])
                curvature = max(curvature, fabs(sums.even_cubes) + fabs(sums.odd_cubes) + fabs(c[i, 1]))
                for side in range(2):
                    rates[i, side] = edge_rate_of(c[i, 0], c[i, 1], twice_degree[i], side)
                newton_moves(c[i, 0], sums, &rates[i, 0], twice_degree[i], is_hard, &self.linear_moves[i, 0])
                for side in range(2 if is_precise else 0):
                    rates[i, side] = precise_rates[i, side]
                newton_moves(c[i, 0], sums, &rates[i, 0], twice_degree[i], is_hard, &self.moves[i, 0])
            curvature += CURVATURE_OF_LOGARITHM * twice_degree[count - 1]
            for i in range(count):
                for side in range(2):
                    is_linear = curvature * self.linear_moves[i, side] ** 2 <= noise[i] / 4
                    self.linear_moves[i, side] = self.moves[i, side] if is_linear else 0
                    self.is_linear &= is_linear
                    self.has_converged &= is_linear or fabs(rates[i, side]) <= WITHIN_NOISE * gain * noise[i]
                    if is_hard[side] and rates[i, side] >= 0:
                        to_release = min(to_release, side)
            for i in range(0 if self.has_converged or is_precise or c.shape[1] > SHORT else count):
                if self.moves[i, 0] != self.linear_moves[i, 0] or self.moves[i, 1] != self.linear_moves[i, 1]:
                    look_ahead(&c[i, 0], c.shape[1], twice_degree[i], is_hard, &self.moves[i, 0])
        self.edge_to_release = to_release if to_release < 2 else None

    def last_moves(self):
        """Those that are linear. Once the step has converged, any other is noise."""
        return self.linear_moves


cdef class TrustRegion:
    """Limits each move. One that turns back by more than half of the last has overshot, and halves its limit."""

    cdef double[:, ::1] radius, last

    def __init__(self, Py_ssize_t count):
        self.radius, self.last = np.empty((count, 2)), np.zeros((count, 2))
        self.radius[:, :] = FIRST_RADIUS

    def next_moves(self, NewtonStep step not None):
        """They are overwritten by the next call."""
        cdef Py_ssize_t i, side
        cdef double move, last
        if step.moves.shape[0] != self.last.shape[0]:
            raise ValueError("expected a step for the same degrees")
        for i in range(self.last.shape[0]):
            for side in range(2):
                move, last = step.moves[i, side], self.last[i, side]
                if move * last < -last * last / 2 and not step.linear_moves[i, side]:
                    self.radius[i, side] = fabs(last) / 2
                self.last[i, side] = min(max(move, -self.radius[i, side]), self.radius[i, side])
        return self.last


def moved_ends(const double[:] left, const double[:] right, const double[:, ::1] moves, double origin, hard, soft,
               limits, support):
    """The new left ends, right ends and hard sides. The ends are offsets from the origin, and the limits are not.

    An end that would pass its limit becomes hard if the support ends there. One that is to stay `soft`, or whose limit
    is only where the weight fades out, just approaches it.
    """
    cdef Py_ssize_t i, side, count = left.shape[0]
    if not count == right.shape[0] == moves.shape[0] or count == 0 or moves.shape[1] != 2:
        raise ValueError("expected two ends and two moves for each degree")
    result = np.empty((2, count))
    cdef double[:, ::1] ends = result
    cdef double limit, end_of_support, end, move, to_the_limit
    cdef bint[2] is_hard = [hard[0], hard[1]]
    cdef bint is_free, may_become_hard
    for side in range(2):
        limit, end_of_support = limits[side], support[side]
        may_become_hard = limit == end_of_support and not soft[side]
        limit -= origin
        is_free = isinf(end_of_support) and fabs(limit) > OUT_OF_REACH * (right[0] - left[0]) / 2
        for i in range(count):
            end, move = right[i] if side else left[i], moves[i, side] * ((right[i] - left[i]) / 2)
            if not is_free:
                to_the_limit = outwards(side) * (limit - end)
                is_hard[side] |= may_become_hard and move > to_the_limit
                move = min(move, TOWARDS_THE_LIMIT * to_the_limit)
            ends[side, i] = end + outwards(side) * move
        for i in range(count if is_hard[side] and not is_free else 0):
            ends[side, i] = end_of_support - origin
    return result[0], result[1], (is_hard[0], is_hard[1])


def moved_series(const double[:, :] c, const double[:, ::1] step):
    """The series of W' after the ends have moved outwards by `step`, to first order.

    It gains stretch (W' + t W'') + shift W'', with the stretch and the shift of the interval.
    """
    cdef Py_ssize_t i, k, size = c.shape[1]
    if step.shape[0] != c.shape[0] or step.shape[1] != 2 or not has_whole_rows(c):
        raise ValueError("expected two steps for each series")
    result = np.empty((c.shape[0], size))
    cdef double[:, ::1] out = result
    cdef double[::1] work = np.zeros(size + 1)
    cdef double *second = &work[0]  # the series of W'', with its first term doubled
    cdef double *moved
    cdef const double *first
    cdef double stretch, shift, above, here
    with nogil:
        for i in range(c.shape[0]):
            stretch, shift, above, here = (step[i, 1] + step[i, 0]) / 2, (step[i, 1] - step[i, 0]) / 2, 0, 0
            first, moved = &c[i, 0], &out[i, 0]
            for k in range(size - 1, 0, -1):
                above, here = here, above + 2 * k * first[k]
                second[k - 1] = here
            moved[0] = first[0] + (stretch * (first[0] + second[1] / 2) + shift * second[0] / 2)
            for k in range(1, size):
                moved[k] = first[k] + (stretch * (first[k] + (second[k + 1] + second[k - 1]) / 2) + shift * second[k])
    return result
