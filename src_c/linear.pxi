# The vector loops of vector/linear_table.h, which documents them.
cdef extern from "vector/loops.h" nogil:
    enum:
        RH_ROW_PADDING

    ctypedef struct rh_linear_table:
        void lu_factor(size_t, double *, size_t *) noexcept nogil
        void lu_solve(size_t, const double *, const size_t *, size_t, double *) noexcept nogil

    const rh_linear_table linear_loops "rh_loops()->linear"
