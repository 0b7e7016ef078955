cdef int golub_welsch(size_t n, const double *a, const double *b, double *nodes, double *log_weights) noexcept nogil
cdef int part_of_spectrum(size_t n, const double *a, const double *b, size_t first, size_t stop, double *nodes,
                          double *mantissa, double *exponent) noexcept nogil
