/* The part of a loop table that the collocation solver uses. loops.h includes it. */
#ifndef RH_LINEAR_TABLE_H
#define RH_LINEAR_TABLE_H

#define RH_LINE 8           /* doubles in a cache line, and in a register of the widest set */
#define RH_ROW_PADDING 8    /* after each row of an LU matrix, so that a column does not fall into a few cache sets */
#define RH_LOG_PRECISION 38 /* a series is summed until its terms have fallen by e to this power */

/* Up to RH_BLOCK points at which to take the Cauchy transform of [-1, 1]. Real parts are [0] and imaginary parts [1].
   The entries past `count` are read too, so they must be set. */
typedef struct {
    size_t count;
    double z[2][RH_BLOCK];
    double is_close[RH_BLOCK];     /* 1 where the forward recurrence is stable, and else 0 */
    double logarithm[2][RH_BLOCK]; /* there, the integral of 1 / (s - z) */
    double top[2][RH_BLOCK];       /* the integral of T_m(s) / (s - z) */
} rh_targets;

/* G - I as `count` terms column * row, each at one of the `points`. The first `paired` are off the real axis. */
typedef struct {
    size_t count, paired, points;
    const size_t *point;
    const double *column, *row; /* two complex numbers for each term */
} rh_terms;

typedef struct {
    /* Sets the targets' tops, from the integrals of T_k for k <= m + most_terms + 1; */
    void (*cauchy_tops)(size_t m, const double *integrals, size_t most_terms, rh_targets *targets);
    /* and matrix[i][j] = (fejer[j] - barycentric[j] top[i]) / (2 pi i (nodes[j] - z[i])), which is complex. At least
       RH_LINE entries of each table are read. */
    void (*cauchy_entries)(size_t m, const double *nodes, const double *fejer, const double *barycentric,
                           const rh_targets *targets, double *matrix, size_t row_stride);

    /* Below, a is row-major, its order n is a multiple of RH_LINE, and work holds RH_LINE more of its padded rows. */
    /* The matrix of collocation.pyx's SymmetricSystem, filled up to order n with the identity. Of its equations, those
       at so many `points` from the first are written, given those rows of the Cauchy matrices. */
    void (*assemble_system)(const rh_terms *terms, size_t first_point, size_t points, const double *direct,
                            const double *mirrored, size_t n, double *a, double *work);
    /* LU with row pivoting, in place. */
    void (*lu_factor)(size_t n, double *a, size_t *pivots, double *work);
    /* The solutions, in place, for the first `count` columns of sides[n][gap]. gap is a multiple of RH_BLOCK. */
    void (*lu_solve)(size_t n, const double *a, const size_t *pivots, size_t count, double *sides, size_t gap);
    /* Likewise the first `count` columns of out[rows][gap] = left[rows][n] right[n][gap]. 4 divides rows. */
    void (*matrix_product)(size_t rows, size_t n, const double *left, size_t count, const double *right, double *out,
                           size_t gap);
} rh_linear_table;

#endif
