# phi on the real line beyond a soft end, where u = |t| - 1 > 0.
from libc.math cimport INFINITY, ceil, exp2, fabs, log, log1p, log2, sqrt

cdef double CLEARLY_NEGLIGIBLE = 48  # a phi that is well above any cut
cdef double NEAR_THE_END = 4  # up to this u, phi gets samples of its own; the survey's serve beyond
cdef double JUST_INSIDE = 1 - 1e-9  # at its limit itself the weight may be undefined
cdef double LARGEST_LOGARITHM = 745  # of a double, in size


cdef class RayPoints:
    """Ascending u[degree, point] that cover the line beyond the soft ends on one side wherever phi may be small.

    They are `per_octave` of its own from start[degree] on, and those of the survey's samples, with their neighbours, at
    which phi is not known to be large. `offsets` are the same points from the origin. The survey has the potential
    `values` at `x` and ends at the `limit`; its values hold the factor of the other end, which has `other_exponent`.
    """

    cdef readonly object u, offsets
    cdef readonly bint starts_before_limit
    cdef const double[:, :] points
    cdef const double[:, ::1] terms
    cdef const double[:] mean, twice_degree, ends, alpha, start
    cdef double origin, sign

    def __init__(self, const double[:, ::1] terms, const double[:] mean, const double[:] twice_degree, int side,
                 double origin, const double[:] ends, const double[:] alpha, const double[:] start, int per_octave,
                 const double[:] x, const double[:] values, double limit, double other_exponent):
        cdef Py_ssize_t i, j, k, near, rows = terms.shape[0]
        if not rows == mean.shape[0] == twice_degree.shape[0] == ends.shape[0] == alpha.shape[0] == start.shape[0]:
            raise ValueError("expected the same degrees in every argument")
        if rows == 0 or terms.shape[1] == 0 or x.shape[0] != values.shape[0] or not 0 < per_octave <= 64:
            raise ValueError("expected series, and a value at each point")
        cdef double octaves = 2
        for i in range(rows):
            if not start[i] > 0:
                raise ValueError("expected a start beyond the end")
            octaves = max(octaves, log2(NEAR_THE_END) - log2(start[i]))
        self.terms, self.mean, self.twice_degree, self.ends, self.alpha = terms, mean, twice_degree, ends, alpha
        self.start, self.origin, self.sign = start, origin, outwards(side)
        cdef double[::1] far = self.doubtful_samples(x, values, other_exponent)
        near = <Py_ssize_t> ceil(octaves * per_octave)
        results = np.empty((2, rows, near + far.shape[0]))
        cdef double[:, :, ::1] out = results
        cdef double own, u, last
        self.points, self.starts_before_limit = out[0], True
        with nogil:
            for i in range(rows):
                last = fabs(limit - origin - ends[i]) / alpha[i]
                self.starts_before_limit &= start[i] < last
                last, j, k = last * JUST_INSIDE, 0, 0
                while j < near or k < far.shape[0]:  # a merge of the two ascending lists
                    own = start[i] * exp2(<double> j / per_octave)
                    if k < far.shape[0] and (j == near or self.u_at(i, far[k]) < own):
                        u, k = self.u_at(i, far[k]), k + 1
                    else:
                        u, j = own, j + 1
                    out[0, i, j + k - 1] = u = min(u, last)
                    out[1, i, j + k - 1] = ends[i] + self.sign * alpha[i] * u
        self.u, self.offsets = results[0], results[1]

    cdef inline double u_at(self, Py_ssize_t row, double x) noexcept nogil:
        return max(((x - self.origin) - self.ends[row]) * (self.sign / self.alpha[row]), self.start[row])

    cdef double[::1] doubtful_samples(self, const double[:] x, const double[:] values, double other_exponent):
        """In the order away from the support.

        As eta < log(2 + 2u), the log potential is below W[0] + sum |W[k]| + 2N log(2 + 2u), and Q is mostly far above.
        """
        cdef Py_ssize_t i, j, at, count = 0, size = x.shape[0], first = size
        cdef double[:, ::1] work = np.zeros((2, size + 2))
        cdef double *is_doubtful = &work[1, 1]  # by the place in that order, with a spare at each end
        cdef double base, ceiling, u, bound
        with nogil:
            for i in range(self.terms.shape[0]):
                base = self.mean[i] + CLEARLY_NEGLIGIBLE
                for j in range(self.terms.shape[1]):
                    base += fabs(self.terms[i, j])
                ceiling = base + (self.twice_degree[i] + fabs(other_exponent)) * LARGEST_LOGARITHM
                for j in range(size - 1, -1, -1):
                    at = j if self.sign > 0 else size - 1 - j
                    if self.sign * (x[at] - (self.origin + self.ends[i])) < 0:
                        break
                    first = min(first, j)
                    if values[at] < ceiling and not is_doubtful[j]:
                        u = self.u_at(i, x[at])
                        bound = base + self.twice_degree[i] * log(2 + 2 * u)
                        if other_exponent:
                            bound -= other_exponent * log(self.alpha[i] * (2 + u))
                        is_doubtful[j] = values[at] < bound
            for j in range(first, size):
                if is_doubtful[j - 1] or is_doubtful[j] or is_doubtful[j + 1]:
                    work[0, count] = x[j if self.sign > 0 else size - 1 - j]
                    count += 1
        return work[0, :count]

    def least_phi(self, const double[:, :] potential):
        """From the values of W at the offsets. NaN if phi is anywhere."""
        cdef double[:, ::1] phi = phi_from_potential(self.terms, self.mean, self.twice_degree, self.points, potential)
        cdef double least = INFINITY
        cdef Py_ssize_t i, j
        for i in range(phi.shape[0]):
            for j in range(phi.shape[1]):
                if phi[i, j] < least or phi[i, j] != phi[i, j]:
                    least = phi[i, j]
        return least


def phi_outside(terms, mean, twice_degree, u, potential):
    return np.asarray(phi_from_potential(terms, mean, twice_degree, u, potential))


cdef double[:, ::1] phi_from_potential(const double[:, ::1] terms, const double[:] mean, const double[:] twice_degree,
                                       const double[:, :] u, const double[:, :] potential):
    """W - (W[0] + 2N eta + sum W[k] exp(-k eta)), from the values of W at u[degree, point]."""
    cdef Py_ssize_t i, j, count = u.shape[1]
    if not terms.shape[0] == mean.shape[0] == twice_degree.shape[0] == u.shape[0] == potential.shape[0]:
        raise ValueError("expected the same degrees in every argument")
    if potential.shape[1] != count or terms.shape[1] == 0:
        raise ValueError("expected series, and a value at each point")
    cdef double[:, ::1] rows = np.empty((u.shape[0] + 2, count))
    cdef double[:, ::1] work = rows[:2], out = rows[2:]
    with nogil:
        for i in range(u.shape[0] if count else 0):
            for j in range(count):
                work[0, j] = u[i, j] + sqrt(u[i, j]) * sqrt(2 + u[i, j])  # exp(eta) - 1
                work[1, j] = 1 / (1 + work[0, j])
            rh_loops().real_power_sum(terms.shape[1], &terms[i, 0], count, &work[1, 0], &out[i, 0])
            for j in range(count):
                out[i, j] = potential[i, j] - (mean[i] + twice_degree[i] * log1p(work[0, j]) + out[i, j])
    return out
