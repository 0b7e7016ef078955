cdef int golub_welsch(size_t n, const double *a, const double *b, double *nodes, double *log_weights) noexcept nogil
