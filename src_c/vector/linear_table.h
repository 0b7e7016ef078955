/* The part of a loop table that the collocation solver uses. loops.h includes it. */
#ifndef RH_LINEAR_TABLE_H
#define RH_LINEAR_TABLE_H

#define RH_ROW_PADDING 8 /* after each row of an LU matrix, so that a column does not fall into a few cache sets */

typedef struct {
    /* LU with row pivoting, in place, of a row-major matrix whose order n is a multiple of RH_BLOCK; */
    void (*lu_factor)(size_t n, double *a, size_t *pivots);
    /* and the solutions, in place, for `count` right sides of length n. */
    void (*lu_solve)(size_t n, const double *a, const size_t *pivots, size_t count, double *sides);
} rh_linear_table;

#endif
