# Measures a function's noise on the way to a point. rhcore/_piece/bridges.py says what is then done about it.
# The way is from above (side 1) or from below (side -1). At the distance d from an infinite point, |x| = 1 / d.

cdef enum:
    STENCIL_POINTS = 7
    WINDOW_POINTS = 5  # of a fourth difference
    FARTHEST_OCTAVE = 60  # of the distances that are tried
    OCTAVE_STEP = 5
    MOST_DISTANCES = 37
    ROOT_POINTS = 4
    MOST_TRIES = 2

# A stencil is so short that a fourth difference of anything smooth is rounding, and uneven so that it cannot alias.
cdef double STENCIL_START = 1.0137, STENCIL_LENGTH = 2.0 ** -12
cdef double STENCIL[STENCIL_POINTS]
STENCIL[:] = [0, 0.131, 0.317, 0.463, 0.659, 0.823, 1]
cdef double FEWEST_DOUBLES = 2.0 ** 18  # between the point and a stencil, so that the stencil's points are distinct
cdef double AUDIBLE = 200  # roundings of 1 + |Q|
cdef double USELESS = 1e-5  # louder noise is a staircase whose steps a stencil no longer spans
cdef double ROOT_STEPS[ROOT_POINTS]  # in doubles. A root within the second of a point counts as being at it
ROOT_STEPS[:] = [0, 2, 2.0 ** 16, 2.0 ** 20]

USELESS_NOISE, MOST_ROUNDINGS = USELESS, ROOT_STEPS[1]


cdef inline double spacing(double x) noexcept:
    return nextafter(fabs(x), INFINITY) - fabs(x)


cdef inline double place_at(double point, int side, double d) noexcept:
    return point + side * d if isfinite(point) else -side / d


cpdef double nearest_resolvable(double point) noexcept:
    """A stencil must be further than this from the point."""
    return FEWEST_DOUBLES * spacing(point) if point and isfinite(point) else 0


cdef void place_stencils(double point, int side, Py_ssize_t count, const double *d, double *x) noexcept:
    cdef Py_ssize_t i, k
    for i in range(count):
        for k in range(STENCIL_POINTS):
            x[i * STENCIL_POINTS + k] = place_at(point, side, d[i] * (STENCIL_START + STENCIL_LENGTH * STENCIL[k]))


cdef double noise_on(const double *x, const double *values) noexcept:
    """The root mean square of a stencil's fourth divided differences, each scaled to pass white noise unchanged."""
    cdef int first, j, k, windows = STENCIL_POINTS - WINDOW_POINTS + 1
    cdef double places[STENCIL_POINTS]
    cdef double product, weight, difference, norm, total = 0
    for k in range(STENCIL_POINTS):
        places[k] = (x[k] - x[0]) / (x[STENCIL_POINTS - 1] - x[0])
    for first in range(windows):
        difference = norm = 0
        for j in range(first, first + WINDOW_POINTS):
            product = 1
            for k in range(first, first + WINDOW_POINTS):
                product *= places[j] - places[k] + (j == k)
            weight = 1 / product
            difference += weight * (values[j] - values[STENCIL_POINTS // 2])
            norm += weight * weight
        total += difference * difference / norm
    return sqrt(total / windows)


cdef inline double rounding_of(double value) noexcept:
    return DBL_EPSILON * (1 + fabs(value))


def measured_noise(potential, double point, int side, d):
    """At each distance: the potential's noise, and that of a well-rounded value."""
    cdef Py_ssize_t i, count = len(d)
    cdef list kept = []
    stencils, found = empty(count * STENCIL_POINTS), empty((2, count))
    cdef double *x = <double *> data_of(stencils, 0)
    cdef double *out = <double *> data_of(found, 0)
    place_stencils(point, side, count, kept_doubles(kept, d, count), x)
    cdef const double *values = kept_doubles(kept, potential(stencils), count * STENCIL_POINTS)
    for i in range(count):
        out[i] = noise_on(x + i * STENCIL_POINTS, values + i * STENCIL_POINTS)
        out[count + i] = rounding_of(values[i * STENCIL_POINTS])
    return found[0], found[1]


cdef bint has_root_beyond(const double *values) noexcept:
    """Whether it is like (d + g)^p with g a few roundings or more, as when a support is trimmed by 1e-15."""
    cdef double exponent = (values[2] - values[3]) / log(ROOT_STEPS[3] / ROOT_STEPS[2])
    return 1e-3 < fabs(exponent) < 1 and 0 < (values[0] - values[1]) / exponent < log(2)


cdef bint has_power_tail(Py_ssize_t count, const double *values) noexcept:
    """Whether two rises in a row are about the same, and those of a weight that falls faster than 1 / |x|."""
    cdef Py_ssize_t i
    cdef double rise
    for i in range(2, count):
        rise = values[i] - values[i - 1]
        if fabs(rise - (values[i - 1] - values[i - 2])) < rise / 8 and rise > log(2) * OCTAVE_STEP:
            return True
    return False


cdef class Probes:
    """The points `x` that show whether a function cancels on one way. The next special point is `clearance` away.

    Next to a finite point they are a stencil at each of some shrinking distances, and unless that point is 0 a few more
    that look for a root just beyond it. Far out only a power is bridged, so one point at each distance does at first.
    """

    cdef readonly object x
    cdef readonly double point, clearance
    cdef readonly int side
    cdef double d[MOST_DISTANCES]
    cdef Py_ssize_t count

    def __cinit__(self, double point, int side, double clearance):
        cdef Py_ssize_t k
        cdef double d = ldexp(1, FARTHEST_OCTAVE), nearest = nearest_resolvable(point)
        self.point, self.side, self.clearance = point, side, clearance
        for k in range(MOST_DISTANCES):
            if nearest < d < clearance / 2:
                self.d[self.count] = d
                self.count += 1
            d /= 1 << OCTAVE_STEP
        self.x = empty(self.count * STENCIL_POINTS + (ROOT_POINTS if point else 0) if isfinite(point) else self.count)
        cdef double *x = <double *> data_of(self.x, 0)
        if not isfinite(point):
            for k in range(self.count):
                x[k] = place_at(point, side, self.d[k])
            return
        place_stencils(point, side, self.count, self.d, x)
        for k in range(ROOT_POINTS if point else 0):
            x[self.count * STENCIL_POINTS + k] = place_at(point, side, spacing(point) * ROOT_STEPS[k])

    def onsets(self, potential, values):
        """The last quiet distances before noise sets in, given the values at `x`; or None if no bridge belongs here.

        The potential is called only on a tail like a power.
        """
        cdef Py_ssize_t i, count = self.count
        cdef list kept = [], onsets = []
        cdef const double *found = kept_doubles(kept, values, len(self.x))
        cdef double stencils[MOST_DISTANCES * STENCIL_POINTS]
        cdef double noise[MOST_DISTANCES]
        cdef bint is_quiet[MOST_DISTANCES]
        if isfinite(self.point):
            if not count or (self.point and has_root_beyond(found + count * STENCIL_POINTS)):
                return None
        elif not has_power_tail(count, found):
            return None
        place_stencils(self.point, self.side, count, self.d, stencils)
        if not isfinite(self.point):
            found = kept_doubles(kept, potential(doubles(stencils, count * STENCIL_POINTS)), count * STENCIL_POINTS)
        for i in range(count):
            noise[i] = noise_on(stencils + i * STENCIL_POINTS, found + i * STENCIL_POINTS)
            is_quiet[i] = noise[i] <= AUDIBLE * rounding_of(found[i * STENCIL_POINTS])
            if i and is_quiet[i - 1] and not is_quiet[i] and noise[i] < USELESS and len(onsets) < MOST_TRIES:
                onsets.append(self.d[i - 1])
        if not is_quiet[0] and noise[0] < USELESS and self.d[0] > self.clearance / 128:
            onsets.insert(0, self.d[0])  # it is loud all the way to the next point
        return onsets
