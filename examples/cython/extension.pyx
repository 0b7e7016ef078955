"""An extension that calls rhcore's kernels and its C interface without the GIL. build.sh compiles it."""

from libc.math cimport INFINITY, exp

from rhcore.kernels cimport cauchy_matrix, chebyshev_points, chebyshev_transform, golub_welsch


cdef extern from "rhcore.h" nogil:
    ctypedef struct rhcore_weight:
        pass

    int rhcore_weight_from_formula(const char *w, double lo, double hi, rhcore_weight **out)
    int rhcore_recurrence(const rhcore_weight *weight, size_t n, double *a, double *b)
    void rhcore_weight_free(rhcore_weight *weight)
    const char *rhcore_last_error()

cdef enum:
    N = 20


def exponential(double complex z):
    """The first Chebyshev coefficient of exp, and its Cauchy transform over [-1, 1] at z."""
    cdef double values[N]
    cdef double coefficients[N]
    cdef double complex row[N]
    cdef double complex transform = 0
    cdef int j, status
    with nogil:
        chebyshev_points(N, values)
        for j in range(N):
            values[j] = exp(values[j])
        status = chebyshev_transform(N, 1, values, coefficients) or cauchy_matrix(-1, 1, N, 1, &z, 0, row, N)
        for j in range(0 if status else N):
            transform += row[j] * values[j]
    if status:
        raise MemoryError
    return coefficients[0], transform


def rule(const char *formula):
    """Nodes and log weights: the rows from the C interface, and then the Golub-Welsch kernel."""
    cdef double[N] a, b, nodes, log_weights
    cdef rhcore_weight *weight = NULL
    cdef int status
    with nogil:
        status = rhcore_weight_from_formula(formula, -INFINITY, INFINITY, &weight) or rhcore_recurrence(weight, N, a, b)
        rhcore_weight_free(weight)
    if status:
        raise ValueError(rhcore_last_error().decode())
    with nogil:
        status = golub_welsch(N, a, b, nodes, log_weights)
    if status:
        raise ArithmeticError(f"golub_welsch gave status {status}")
    return nodes, log_weights
