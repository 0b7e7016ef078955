cdef void chebyshev_points(size_t m, double *points) noexcept nogil
cdef int chebyshev_transform(size_t m, size_t rows, const double *values, double *coefficients) noexcept nogil
cdef void chebyshev_evaluate(size_t m, const double *coefficients, size_t count, const double *x,
                             double *values) noexcept nogil
