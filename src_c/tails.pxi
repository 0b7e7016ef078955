# Where a Chebyshev series ends, as `tail` and `terms_above` of rhcore/_chebyshev.py judge it for arrays.
from libc.math cimport fabs

cdef enum:
    TAIL = 3


cdef inline double largest_size(const double *terms, Py_ssize_t count) noexcept nogil:
    """NaN if any term is."""
    cdef double largest = 0
    cdef Py_ssize_t k
    for k in range(count):
        if terms[k] != terms[k]:
            return terms[k]
        largest = max(largest, fabs(terms[k]))
    return largest


cdef inline double tail(const double *terms, Py_ssize_t count) noexcept nogil:
    return largest_size(terms + max(count - TAIL, 0), min(count, <Py_ssize_t> TAIL))


cdef inline Py_ssize_t terms_above(const double *terms, Py_ssize_t count, double level) noexcept nogil:
    while count > 1 and not fabs(terms[count - 1]) > level:
        count -= 1
    return count
