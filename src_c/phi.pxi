# The exponent phi of the jumps. rhcore/_equilibrium/equilibria.py has the notation.
from libc.math cimport cos, expm1, fabs, sin


cdef double complex sinh_less_argument(double complex z, double complex sinh) noexcept nogil:
    cdef double complex square = z * z, total = 0
    cdef int k
    if fabs(square.real) + fabs(square.imag) > 1:
        return sinh - z
    for k in range(19, 1, -2):
        total = (total + 1) * square * (1.0 / (k * (k - 1)))
    return total * z


cdef void phi_block(const double *terms, Py_ssize_t size, double edge_rate, double twice_degree,
                    const double complex *eta, Py_ssize_t count, double complex *out) noexcept nogil:
    """sum W[k] sinh(k eta) - 2N eta at up to RH_BLOCK points. Its slope at 0 is edge_rate, and this form does not
    cancel there:

    sinh(eta) (edge_rate + sum W[k] (U_{k-1}(cosh eta) - k)) + 2N (sinh(eta) - eta).
    """
    cdef double complex u[RH_BLOCK]
    cdef double complex whole_sinh[RH_BLOCK]
    cdef double complex half_sinh
    cdef double grown, sinh, cosh, sine, cosine
    cdef Py_ssize_t j
    for j in range(count):
        grown, sine, cosine = expm1(eta[j].real / 2), sin(eta[j].imag / 2), cos(eta[j].imag / 2)
        sinh = grown * (grown + 2) / (2 * grown + 2)
        cosh = grown + 1 - sinh
        half_sinh = sinh * cosine + 1j * (cosh * sine)
        u[j], whole_sinh[j] = 2 * half_sinh * half_sinh, 2 * half_sinh * (cosh * cosine + 1j * (sinh * sine))
    rh_loops().edge_sum_second_kind(size, terms, count, <double *> u, <double *> out)
    for j in range(count):
        out[j] = whole_sinh[j] * (out[j] + edge_rate) + twice_degree * sinh_less_argument(eta[j], whole_sinh[j])
