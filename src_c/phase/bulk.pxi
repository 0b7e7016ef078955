# The phase between the discs. rhcore/_riemann_hilbert/phase.py has the formula.
from libc.math cimport M_PI, asin, atan2, hypot, sqrt

cdef enum:
    MOST_POLES = 48

# What one end adds to the first row of R E: for each entry, the coefficients of s^-k, and those times k.
cdef struct Poles:
    double radius
    Py_ssize_t count
    double terms[2][MOST_POLES]
    double weighted[2][MOST_POLES]

# Both entries of a row at a block of points, and their slopes in the distance from an end.
cdef struct Rows:
    double value[2][RH_BLOCK]
    double slope[2][RH_BLOCK]


cdef int read_poles(Poles *poles, const double[:, :, :] terms, double radius) except -1:
    cdef Py_ssize_t entry, k
    if terms.shape[0] == 0 or terms.shape[1] != 2 or terms.shape[2] > MOST_POLES:
        raise ValueError("expected two short series of poles")
    poles.radius, poles.count = radius, 0
    for k in range(terms.shape[2]):
        for entry in range(2):
            poles.terms[entry][k], poles.weighted[entry][k] = terms[0, entry, k], k * terms[0, entry, k]
            if terms[0, entry, k]:
                poles.count = k + 1
    return 0


cdef void sum_poles(const Poles *poles, const double *gap, Py_ssize_t count, Rows *out) noexcept nogil:
    """At u = -gap."""
    cdef double z[RH_BLOCK]
    cdef Py_ssize_t entry, j
    for j in range(count):
        z[j] = -poles.radius / gap[j]
    for entry in range(2):
        rh_loops().real_power_sum(poles.count, poles.terms[entry], count, z, out.value[entry])
        rh_loops().real_power_sum(poles.count, poles.weighted[entry], count, z, out.slope[entry])
        for j in range(count):
            out.slope[entry][j] *= z[j] * (1 / poles.radius)


cdef class BulkPhase:
    """Theta at the first degree of a series solution. A point is given by its distance `gap`, in t, from one end.

    The poles are [degree, entry, k], each in its own end's order of entries. The terms are [side, degree, k], and the
    edge rates [degree, side].
    """

    cdef Poles poles[2]
    cdef const double[:, :, ::1] rate_terms, potential_terms
    cdef double edge_rate[2]
    cdef double exponents[2]
    cdef double twice_degree

    def __cinit__(self, left_poles, double left_radius, right_poles, double right_radius, rate_terms, potential_terms,
                  const double[:, :] edge_rate, double twice_degree, exponents):
        read_poles(&self.poles[0], left_poles, left_radius)
        read_poles(&self.poles[1], right_poles, right_radius)
        self.rate_terms, self.potential_terms, self.twice_degree = rate_terms, potential_terms, twice_degree
        if not (rate_terms.shape == potential_terms.shape and len(rate_terms) == 2 and rate_terms.size):
            raise ValueError("expected the series for both sides")
        if edge_rate.shape[0] == 0 or edge_rate.shape[1] != 2:
            raise ValueError("expected the rates at both ends")
        self.edge_rate, self.exponents = [edge_rate[0, 0], edge_rate[0, 1]], exponents

    cdef void row_at(self, int side, const double *gap, const double *other_gap, Py_ssize_t count,
                     Rows *row) noexcept nogil:
        """y1 and y2, the first row of R E, at up to RH_BLOCK points."""
        cdef Rows far
        cdef Py_ssize_t entry, j
        sum_poles(&self.poles[side], gap, count, row)
        sum_poles(&self.poles[1 - side], other_gap, count, &far)
        for entry in range(2):
            for j in range(count):
                row.value[entry][j] = 1 + (row.value[entry][j] + far.value[1 - entry][j])
                row.slope[entry][j] -= far.slope[1 - entry][j]

    cdef void rate_at(self, int side, const double *gap, const double *other_gap, Py_ssize_t count,
                      double *out) noexcept nogil:
        """|d Theta / dt| at up to RH_BLOCK points, where other_gap = 2 - gap.

        As tan(theta / 2)^2 = gap / other_gap, the slope of the arctangent in Theta is

            (y1 y2 + gap other_gap (y1' y2 - y1 y2')) / (other_gap y2^2 + gap y1^2) / sin(theta).
        """
        cdef Rows y
        cdef double product, turning
        cdef Py_ssize_t j
        self.row_at(side, gap, other_gap, count, &y)
        for j in range(count):
            out[j] = -gap[j]
        rh_loops().edge_sum(self.rate_terms.shape[2], &self.rate_terms[side, 0, 0], count, out, out)
        for j in range(count):
            product = gap[j] * other_gap[j]
            turning = y.slope[0][j] * y.value[1][j] - y.value[0][j] * y.slope[1][j]
            turning = y.value[0][j] * y.value[1][j] + product * turning
            turning /= other_gap[j] * y.value[1][j] * y.value[1][j] + gap[j] * y.value[0][j] * y.value[0][j]
            out[j] = (turning - (self.edge_rate[side] + out[j]) / 2) / sqrt(product)

    def at(self, int side, const double[::1] gap):
        """Theta, and the amplitude |2 (R N)[0,0]|."""
        if not 0 <= side <= 1:
            raise ValueError("expected a side")
        result = np.empty((2, gap.shape[0]))
        cdef double[:, ::1] out = result
        cdef double other_gap[RH_BLOCK]
        cdef double complex eta[RH_BLOCK]
        cdef double complex phi[RH_BLOCK]
        cdef double tangent, start = M_PI * (0.25 + self.exponents[side] / 2)
        cdef Py_ssize_t j, count, first = 0
        cdef Rows y
        with nogil:
            while first < gap.shape[0]:
                count = min(gap.shape[0] - first, <Py_ssize_t> RH_BLOCK)
                for j in range(count):
                    other_gap[j], eta[j] = 2 - gap[first + j], 2j * asin(sqrt(gap[first + j] / 2))
                self.row_at(side, &gap[first], other_gap, count, &y)
                phi_block(&self.potential_terms[side, 0, 0], self.potential_terms.shape[2], self.edge_rate[side],
                          self.twice_degree, eta, count, phi)
                for j in range(count):
                    tangent = sqrt(gap[first + j] / other_gap[j])
                    out[0, first + j] = -phi[j].imag / 2 + (atan2(tangent * y.value[0][j], y.value[1][j]) - start)
                    out[1, first + j] = hypot(tangent * y.value[0][j], y.value[1][j]) / sqrt(tangent)
                first += count
        return result[0], result[1]
