# The test of one degree's series at the witnesses.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, asinh, exp, fabs, sqrt

cdef double NOISE_MARGIN = 64  # times the noise of the series, summed over its terms as if independent
cdef double ROUNDINGS = 256  # of the potential's largest value
cdef double AIRY_WIDTHS = 8  # beyond a soft edge, after which p_n^2 w has fallen by e^-30
cdef double WORST_GROWTH = 30  # the logarithm of how much the last term may have grown, for the series to say anything


cdef double leeway_at(double u, double airy_width, Py_ssize_t terms) noexcept nogil:
    """How many times more the series may miss at u = |t| - 1 than on the support; infinite where it is not tested.

    Beyond a soft end its chopped terms grow like cosh(K eta), and what it misses counts by e^-phi, with phi about
    (4/3) (u / width)^(3/2) in terms of the Airy width.
    """
    if u < 0:
        return 1
    if not u < AIRY_WIDTHS * airy_width:
        return INFINITY
    cdef double growth = terms * 2 * asinh(sqrt(u / 2)), depth = u / airy_width
    return exp(growth + depth * sqrt(depth)) if growth < WORST_GROWTH else INFINITY


cdef class WitnessTest:
    """Of the series W' = sum c[k] T_k on origin + middle +- alpha, at those of the ascending x where it says anything.

    Points beyond an end are tested if it has an Airy width that is not 0. With `gaps`, the points inside are tested
    only where they are denser than the series' own grid, whose `spacing` is the widest, or where that grid stops.
    `offsets` are the points that are left, from the origin, and none are left unless some lie inside.
    """

    cdef readonly object offsets
    cdef const double[::1] c
    cdef double[:, ::1] work  # offsets, t, leeway, and the series there
    cdef Py_ssize_t count
    cdef double alpha, noise

    def __init__(self, const double[::1] c, double noise, double origin, double middle, double alpha, airy_widths,
                 const double[:] x, const double[:] gaps=None, double spacing=0):
        cdef bint has_gaps = gaps is not None, any_inside = False
        if c.shape[0] == 0 or (has_gaps and gaps.shape[0] != x.shape[0]):
            raise ValueError("expected a series, and a gap for each point")
        cdef double[2] widths = [airy_widths[0], airy_widths[1]]
        cdef Py_ssize_t j, count = 0
        cdef double offset, t, leeway
        work = np.empty((4, x.shape[0]))
        self.c, self.work, self.alpha, self.noise = c, work, alpha, NOISE_MARGIN * noise * sqrt(c.shape[0])
        with nogil:
            for j in range(x.shape[0]):
                offset = x[j] - origin
                if has_gaps and not (gaps[j] < 2 * spacing or fabs(offset - middle) > alpha - spacing):
                    continue
                t = (offset - middle) / alpha
                leeway = leeway_at(fabs(t) - 1, widths[t > 0], c.shape[0] + 1)
                if leeway < INFINITY:
                    self.work[0, count], self.work[1, count], self.work[2, count] = offset, t, leeway
                    count, any_inside = count + 1, any_inside or fabs(t) < 1
        self.count = count if any_inside else 0
        self.offsets = work[0, :self.count]

    def fits_potential(self, const double[::1] terms, const double[:] values):
        """Whether sum terms[k] T_k is the potential, which has these values at the offsets, up to a constant."""
        if values.shape[0] != self.count or self.count == 0 or terms.shape[0] == 0:
            raise ValueError("expected a series, and a value at each point")
        cdef double *misfit = &self.work[3, 0]
        cdef double least = INFINITY, most = -INFINITY, size = 0, allowed
        cdef bint fits = True
        cdef Py_ssize_t j
        with nogil:
            rh_loops().chebyshev_sum(terms.shape[0], &terms[0], self.count, &self.work[1, 0], 0, 0, misfit)
            for j in range(self.count):
                misfit[j] = values[j] - misfit[j]
                if fabs(self.work[1, j]) < 1:
                    least, most, size = min(least, misfit[j]), max(most, misfit[j]), max(size, fabs(values[j]))
            for j in range(self.c.shape[0]):
                size += fabs(self.c[j]) / 32
            allowed = self.noise + ROUNDINGS * DBL_EPSILON * (1 + size)
            for j in range(self.count):
                fits &= fabs(misfit[j] - (most + least) / 2) <= allowed / 2 * self.work[2, j]
        return fits

    def fits_slope(self, const double[:] slopes):
        """Whether the series is alpha times these values of Q'.

        Next to a removable point Q' cancels, but only by what a few roundings of Q would be over the gap between two
        witnesses. The first has no gap before it, and so is not tested.
        """
        if slopes.shape[0] != self.count or self.count == 0:
            raise ValueError("expected a value at each point")
        cdef double *series = &self.work[3, 0]
        cdef double steepness = 0, allowed, of_cancelling
        cdef bint misses = False
        cdef Py_ssize_t j
        with nogil:
            rh_loops().chebyshev_sum(self.c.shape[0], &self.c[0], self.count, &self.work[1, 0], 0, 0, series)
            for j in range(self.c.shape[0]):
                steepness += fabs(self.c[j]) * j * j / 32
            allowed = self.noise + ROUNDINGS * DBL_EPSILON * steepness
            for j in range(1, self.count):
                of_cancelling = ROUNDINGS * DBL_EPSILON * self.alpha / (self.work[0, j] - self.work[0, j - 1])
                misses |= fabs(self.alpha * slopes[j] - series[j]) > allowed * self.work[2, j] + of_cancelling
        return not misses
