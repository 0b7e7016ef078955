# The vector loops of vector/linear_table.h, which documents them.
cdef extern from "vector/loops.h" nogil:
    enum:
        RH_LINE
        RH_ROW_PADDING
        RH_LOG_PRECISION

    ctypedef struct rh_targets:
        size_t count
        double z[2][RH_BLOCK]
        double is_close[RH_BLOCK]
        double logarithm[2][RH_BLOCK]

    ctypedef struct rh_terms:
        size_t count, paired, points
        const size_t *point
        const double *column
        const double *row

    ctypedef struct rh_linear_table:
        void cauchy_tops(size_t, const double *, size_t, rh_targets *) noexcept nogil
        void cauchy_entries(size_t, const double *, const double *, const double *, const rh_targets *, double *,
                            size_t) noexcept nogil
        void assemble_system(const rh_terms *, size_t, size_t, const double *, const double *, size_t, double *,
                             double *) noexcept nogil
        void lu_factor(size_t, double *, size_t *, double *) noexcept nogil
        void lu_solve(size_t, const double *, const size_t *, size_t, double *, size_t) noexcept nogil
        void matrix_product(size_t, size_t, const double *, size_t, const double *, double *, size_t) noexcept nogil

    const rh_linear_table linear_loops "rh_loops()->linear"
