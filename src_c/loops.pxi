# The vector loops of vector/loops.h, which documents them.
cdef extern from "vector/loops.h" nogil:
    enum:
        RH_BLOCK
        RH_MAX_ORDER

    ctypedef struct rh_loop_table:
        const char *name
        void chebyshev_sum(size_t, const double *, size_t, const double *, double, double, double *) noexcept nogil
        void edge_sum(size_t, const double *, size_t, const double *, double *) noexcept nogil
        void edge_sum_second_kind(size_t, const double *, size_t, const double *, double *) noexcept nogil
        void power_sum(size_t, const double *, size_t, const double *, double *) noexcept nogil
        void real_power_sum(size_t, const double *, size_t, const double *, double *) noexcept nogil
        void combine_rows(size_t, const double *, const double *, ptrdiff_t, size_t, double *) noexcept nogil
        double largest_size(size_t, const double *) noexcept nogil
        void stieltjes_step(size_t, const double *, const double *, const double *, double *, double *,
                            double, double, double, double *) noexcept nogil
        void sturm(size_t, const double *, const double *, size_t, const double *, double *, double *) noexcept nogil
        void christoffel(size_t, const double *, const double *, const double *, size_t, const double *,
                         double *, double *, double *) noexcept nogil
        void twisted(size_t, const double *, const double *, const double *, double *, double *,
                     double *) noexcept nogil
        void recurrence_sum(size_t, const double *, const double *, const double *, const double *, size_t, int, int,
                            size_t, const double *, double *, double *) noexcept nogil

    const rh_loop_table *rh_loops()
