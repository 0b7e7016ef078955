# The Taylor series of zeta in a disc, for rhcore/_riemann_hilbert/discs.py.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, cbrt, fabs, pow, sqrt
from libc.string cimport memcpy, memset

from rhcore._kernels.chebyshev cimport chebyshev_points, chebyshev_transform

cdef enum:
    MOST_ENLARGEMENTS = 5

cdef double LARGEST_RADIUS = 0.8  # the two discs must not meet, and the poles of each must converge on the other
cdef double RADIUS_MARGIN = 1.1  # a radius is estimated from the leading term of zeta alone
cdef double STILL_FALLING = 16  # over eight terms of a series; noise is level
cdef double LARGEST_LOCAL_TAIL = 1e-7  # beyond this a local series says nothing on the circle


cdef void edge_taylor(const double *c, Py_ssize_t size, double radius, double *taylor) noexcept nogil:
    """The first TERMS Taylor coefficients in s of sum c[k] T_k(1 + radius s).

    That of s^(j+1) in T_k is that of s^j times radius (k^2 - j^2) / (2j + 1) (j + 1).
    """
    cdef double parts[RH_BLOCK]
    cdef double degrees[RH_BLOCK]
    cdef double factor, order, total
    cdef Py_ssize_t j, k, count
    memset(taylor, 0, TERMS * sizeof(double))
    while size > 0:  # a block of degrees at a time, and the smallest terms first
        count = min(size, <Py_ssize_t> RH_BLOCK)
        for k in range(count):
            parts[k], degrees[k] = c[size - 1 - k], size - 1 - k
        for j in range(min(size, <Py_ssize_t> TERMS)):
            total, order, factor = 0, j, radius / ((2 * j + 1) * (j + 1))
            for k in range(count):
                total += parts[k]
            taylor[j] += total
            for k in range(count):
                parts[k] *= factor * ((degrees[k] - order) * (degrees[k] + order))
        size -= count


cdef double integrate_rate(const double *rate, double radius, bint hard, double *zeta) noexcept nogil:
    """Finds the Taylor series in s of zeta / sqrt(s) from that of the rate, which follows TERMS zeros.

    Returns the least |zeta| on the circle; or 0 unless the series keeps the sign of its leading term there, which rules
    out other zeros inside it.
    """
    cdef double complex values[HALF]
    cdef double factors[TERMS]
    cdef double least_square = INFINITY
    cdef int j, count = 1, lead = 0 if hard else 1
    factors[0] = sqrt(radius / 2)  # the series of d eta = du / sqrt(u (2 + u))
    while count < TERMS and fabs(factors[count - 1]) >= NEGLIGIBLE * NEGLIGIBLE:
        factors[count] = factors[count - 1] * (-radius / 2 * (count - 0.5) / count)
        count += 1
    memset(zeta, 0, TERMS * sizeof(double))
    rh_loops().combine_rows(count, factors, rate, -1, TERMS, zeta)
    for j in range(TERMS):
        zeta[j] /= 2 * j + 1
    power_sum(zeta + lead, terms_that_matter(zeta + lead, TERMS - lead), POINTS, HALF, values)
    for j in range(HALF):
        if not values[j].real * (-1 if hard else 1) > 0:
            return 0
        least_square = min(least_square, values[j].real * values[j].real + values[j].imag * values[j].imag)
    return sqrt(least_square)


def circles(const double[:, ::1] terms, const double[:] edge_rate, const double[:] slope, bint hard, double order,
            local_rate):
    """For each degree, a radius on which zeta is large enough for the parametrix, and the series of zeta / sqrt(s).
    None if there is no such circle.

    The first radius comes from zeta = rate sqrt(u / 2) at a hard edge, or slope sqrt(2 u^3) / 6 at a soft one. The
    Taylor series of the rate comes from its Chebyshev `terms`, or from local_rate(radius) if that is not None.
    """
    cdef Py_ssize_t i, rows = terms.shape[0]
    if not rows == edge_rate.shape[0] == slope.shape[0] or terms.shape[1] == 0:
        raise ValueError("expected a series and its behaviour at the end for each degree")
    radii, zetas = np.empty(rows), np.empty((rows, TERMS))
    cdef double[::1] radius = radii
    cdef double[:, ::1] zeta = zetas
    cdef const double[:, ::1] local
    cdef double rate[2 * TERMS]
    cdef double wanted = LEAST_ZETA + 2 * order * order  # Hankel's series goes in powers of order^2 / zeta
    cdef double least, least_of_all
    cdef bint is_local = local_rate is not None
    memset(rate, 0, sizeof(rate))
    for i in range(rows):
        radius[i] = 2 * (wanted / edge_rate[i]) ** 2 if hard else cbrt(18 * (wanted / slope[i]) ** 2)
    for _ in range(MOST_ENLARGEMENTS):
        for i in range(rows):
            radius[i] *= RADIUS_MARGIN
            if not radius[i] < LARGEST_RADIUS:
                return None
        if is_local:
            local = local_rate(radii)
            if local.shape[0] != rows or local.shape[1] != TERMS:
                raise ValueError("expected a Taylor series for each degree")
        least_of_all = INFINITY
        with nogil:
            for i in range(rows):
                if is_local:
                    memcpy(rate + TERMS, &local[i, 0], TERMS * sizeof(double))
                else:
                    edge_taylor(&terms[i, 0], terms.shape[1], radius[i], rate + TERMS)
                rate[TERMS] = edge_rate[i]
                least = integrate_rate(rate + TERMS, radius[i], hard, &zeta[i, 0])
                least_of_all = min(least_of_all, least)
                if least < wanted:
                    radius[i] *= pow(wanted / least, 2 if hard else 2.0 / 3)
        if least_of_all >= wanted:
            return radii, zetas
    return None


def rate_across_end(const double[:, ::1] terms, const double[:, ::1] c, const double[:, :] edge_rate, int side,
                    const double[:] span, const double[:, :] local, const double[:] stretch, int count):
    """The Chebyshev series, from `count` points, of the rate on |u| < span at a soft end.

    Inside the support it is summed from its `terms`. Beyond the end it is sinh(eta) (W' - sum c[k] exp(-k eta)) and a
    linear term, in which nothing grows. There W' is `stretch` times the series `local`, which is on the same interval.
    """
    cdef Py_ssize_t i, j, rows = terms.shape[0], half = count // 2, size = local.shape[1]
    if not rows == c.shape[0] == edge_rate.shape[0] == span.shape[0] == local.shape[0] == stretch.shape[0]:
        raise ValueError("expected the same degrees in every argument")
    if not (terms.shape[1] and c.shape[1] and size and edge_rate.shape[1] == 2 and 0 <= side <= 1):
        raise ValueError("expected series, and the rates at both ends")
    if not 0 < count <= TERMS or count % 2:
        raise ValueError("expected an even number of points")
    result = np.empty((rows, count))
    cdef double[:, ::1] fit = result, rate = np.empty((rows, count))
    cdef double[::1] slope_terms = np.empty(size)
    cdef double t[TERMS]
    cdef double u[TERMS]
    cdef double sinh[TERMS]
    cdef double decay[TERMS]
    cdef double slope[TERMS]
    cdef double sign = 1 if side else -1
    cdef int status = 0
    with nogil:
        chebyshev_points(count, t)
        for i in range(rows):
            for j in range(count):
                u[j] = span[i] * t[j]
            rh_loops().edge_sum(terms.shape[1], &terms[i, 0], half, u, &rate[i, 0])
            for j in range(half):
                sinh[j] = sqrt(u[half + j] * (2 + u[half + j]))
                decay[j], slope[j] = sign / (1 + (u[half + j] + sinh[j])), sign * t[half + j]
            for j in range(size):
                slope_terms[j] = local[i, j]
            rh_loops().chebyshev_sum(size, &slope_terms[0], half, slope, 0, 0, slope)
            rh_loops().real_power_sum(c.shape[1], &c[i, 0], half, decay, decay)
            for j in range(half):
                rate[i, half + j] = (sign * sinh[j] * (slope[j] * stretch[i] - decay[j])
                                     - edge_rate[i, 1 - side] * u[half + j] / 2)
        if rows:
            status = chebyshev_transform(count, rows, &rate[0, 0], &fit[0, 0])
    if status:
        raise MemoryError
    return result


def is_still_falling(const double[:, ::1] fit):
    """Whether any series ends above rounding, with its last four terms well below those eight places before."""
    cdef Py_ssize_t i, count = fit.shape[1]
    cdef double last
    if count < 12:
        raise ValueError("expected longer series")
    for i in range(fit.shape[0]):
        last = largest_size(&fit[i, count - 4], 4)
        if (largest_size(&fit[i, count - 12], 4) > STILL_FALLING * last
                and last > 8 * DBL_EPSILON * largest_size(&fit[i, 0], count)):
            return True
    return False


def local_taylor(const double[:, ::1] fit, const double[:, ::1] matrix):
    """Each series without its noise, times the matrix and padded to TERMS. None if one is not resolved."""
    cdef Py_ssize_t i, count = fit.shape[1]
    if not 0 < count == matrix.shape[0] == matrix.shape[1] <= TERMS:
        raise ValueError("expected a row and a column for each term")
    result = np.zeros((fit.shape[0], TERMS))
    cdef double[:, ::1] taylor = result
    cdef double largest, noise
    for i in range(fit.shape[0]):
        largest = largest_size(&fit[i, 0], count)
        noise = max(tail(&fit[i, 0], count), DBL_EPSILON * largest)
        if not noise <= LARGEST_LOCAL_TAIL * largest:
            return None
        rh_loops().combine_rows(terms_above(&fit[i, 0], count, 4 * noise), &fit[i, 0], &matrix[0, 0], count, count,
                                &taylor[i, 0])
    return result
