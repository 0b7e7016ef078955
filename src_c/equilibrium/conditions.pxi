# Condition (A), that a path with Re phi < -cut joins the discs. Formulas (1) and (2) are those of conditions.py.
from libc.math cimport INFINITY, M_PI, asin, cbrt, fabs, pow, sin, sqrt

from rhcore._kernels.chebyshev cimport chebyshev_transform

cdef enum:
    ANGLES = 12  # geometrically spaced from a disc to pi / 2
    DIPS = 4  # so many of the density's lowest minima are tested as well

cdef double SINH_RANGE = 2, SINH_DIVISOR = 4.8  # sinh(x) - x < x^3 / 4.8 for x < 2
cdef double LOCAL_TAIL = 1e-10  # T_31(i / 2) is 1.5e6, so such a tail moves Re phi by far less than 1
cdef double VERTICAL_MEANS[SHORT]  # of Re T_k(i y / 2) over 0 < y < 1

# The rate at one degree, seen from one end, with the error of any of its values.
cdef struct Rate:
    const double *terms
    Py_ssize_t size
    double at_end, noise

cdef struct Place:
    double angle, rate


cdef void tabulate_vertical_means() noexcept:
    """The integral of T_k is T_{k+1} / 2(k + 1) - T_{k-1} / 2(k - 1), and T_k(i / 2) = i^k size[k]."""
    cdef double size[SHORT + 1]
    cdef int k
    size[0], size[1], VERTICAL_MEANS[0] = 1, 0.5, 1
    for k in range(2, SHORT + 1):
        size[k] = size[k - 1] + size[k - 2]
    for k in range(2, SHORT, 2):
        VERTICAL_MEANS[k] = (-1 if k & 2 else 1) * (size[k + 1] / (k + 1) + size[k - 1] / (k - 1))


tabulate_vertical_means()


cdef void rate_at_angles(const Rate *rate, double *angles, int count) noexcept nogil:
    """Replaces each angle by the rate there."""
    cdef int j
    for j in range(count):
        angles[j] = -2 * sin(angles[j] / 2) ** 2
    rh_loops().edge_sum(rate.size, rate.terms, count, angles, angles)
    for j in range(count):
        angles[j] += rate.at_end


cdef double safe_height(const Rate *rate, double margin) noexcept nogil:
    """The s up to which s^3 sum k^3 |W[k]| / 4.8 bounds the sum in (1), and is within the margin."""
    cdef double third_derivative = 0
    cdef Py_ssize_t k
    for k in range(rate.size):
        third_derivative += fabs(rate.terms[k]) * <double> (k * k)
    return min(cbrt(margin * SINH_DIVISOR / third_derivative), SINH_RANGE / rate.size)


cdef bint is_deep_enough(const Rate *rate, double angle, double height, double cut) noexcept nogil:
    """Whether Re phi < -cut at this height above the angle, by (2).

    The whole series cannot be summed there, as its chopped terms grow like exp(k s). A short series of the rate on
    theta +- 2s can: in its variable, the path of (2) runs from 0 to -i / 2.
    """
    cdef double values[SHORT]
    cdef double local[SHORT]
    cdef double mean = 0
    cdef int j
    for j in range(SHORT):
        values[j] = angle + 2 * height * SHORT_POINTS[j]
    rate_at_angles(rate, values, SHORT)
    if chebyshev_transform(SHORT, 1, values, local):
        return False
    for j in range(SHORT):
        mean += local[j] * VERTICAL_MEANS[j]
    return height * (tail(local, SHORT) - rate.noise) < LOCAL_TAIL and height * mean < -cut


cdef bint find_dips(const double[:] on_grid, double start, Place *dips) noexcept nogil:
    """The rate's highest local maxima from the angle `start` to just past the middle, and -inf for any that it lacks.

    False if the rate is not negative on all of that part of the grid.
    """
    cdef Py_ssize_t j, k, last = on_grid.shape[0] // 2 + 1
    cdef double step = M_PI / on_grid.shape[0], before = -INFINITY
    for k in range(DIPS):
        dips[k] = Place(0, -INFINITY)
    for j in range(last + 1):
        if (j + 0.5) * step <= start:
            continue
        if not on_grid[j] < 0:
            return False
        if j < last and on_grid[j] > dips[DIPS - 1].rate and before <= on_grid[j] >= on_grid[j + 1]:
            k = DIPS - 1
            while k and dips[k - 1].rate < on_grid[j]:
                dips[k] = dips[k - 1]
                k -= 1
            dips[k] = Place((j + 0.5) * step, on_grid[j])
        before = on_grid[j]
    return True


def lens_from_end(const double[:, ::1] terms, const double[:] edge_rate, const double[:] noise,
                  const double[:] radius, const double[:, :] on_grid, double noise_in_rate, double depth, double cut):
    """Whether the density is positive from the disc of each radius to the middle, and whether (A) holds there.

    on_grid[degree] is the rate at Chebyshev points, from this end to the other. The lens, which aims at the given
    depth, is highest where the density is least. That is next to a soft end or at a dip, so those places are tested.
    """
    cdef Py_ssize_t i, j
    if not terms.shape[0] == edge_rate.shape[0] == noise.shape[0] == radius.shape[0] == on_grid.shape[0]:
        raise ValueError("expected the same degrees in every argument")
    if terms.shape[1] == 0 or on_grid.shape[1] < 4:
        raise ValueError("expected series and their values")
    cdef Place places[ANGLES + DIPS]
    cdef double values[ANGLES]
    cdef double start, safe, height
    cdef bint is_positive = True, is_deep = True
    cdef Rate rate
    with nogil:
        for i in range(terms.shape[0]):
            rate = Rate(&terms[i, 0], terms.shape[1], edge_rate[i], noise_in_rate * noise[i])
            start, safe = 2 * asin(sqrt(radius[i] / 2)), safe_height(&rate, depth - cut)
            for j in range(ANGLES):
                places[j].angle = values[j] = start * pow(M_PI / 2 / start, j / (ANGLES - 1.0))
            rate_at_angles(&rate, values, ANGLES)
            for j in range(ANGLES):
                places[j].rate = values[j]
                is_positive &= values[j] < 0
            is_positive &= find_dips(on_grid[i], start, places + ANGLES)
            for j in range(ANGLES + DIPS):
                height = depth / fabs(places[j].rate)
                if is_positive and is_deep and height and not height <= safe:
                    is_deep = is_deep_enough(&rate, places[j].angle, height, cut)
    return is_positive, is_positive and is_deep
