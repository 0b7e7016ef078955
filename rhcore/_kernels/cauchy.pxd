cdef int cauchy_matrix(double complex start, double complex end, size_t m, size_t count, const double complex *z,
                       int side, double complex *matrix, size_t row_stride) noexcept nogil
