/* Rows and rules from moments, in double-double, with the first-order effect of the moments' own rounding.
 *
 * The build compiles level.c once for each instruction set. Each lane of a register holds one member of a batch, or one
 * node, and no lane affects another. Read workspace.h, rows.h and rule.h in that order.
 *
 * An array of pairs has each high part followed by its low part. A function returns -1 if there is no memory.
 */
#ifndef RH_MOMENTS_H
#define RH_MOMENTS_H

#include <stddef.h>

enum rh_basis { RH_POWER, RH_CHEBYSHEV, RH_LEGENDRE };

/* Moment l of member i is high + low at [i * stride + l], give or take rounding[i * rounding_stride + l] times its
 * size, or times `least_normal` if it has underflowed. `low` may be NULL. The first `count` moments are used: they fix
 * a[k] for 2k + 1 < count, and b[k] for 2k < count. */
typedef struct {
    const double *high, *low, *rounding;
    size_t stride, rounding_stride, count;
    double least_normal, lo, hi;
    enum rh_basis basis;
} rh_given;

typedef struct {
    /* For each of these members, its count / 2 rows with b[0] = 1, and their error. That is infinite or NaN if there
     * are none, or if there is something to be said about them. */
    int (*rows)(const rh_given *given, size_t first, size_t stop, double *a, double *b, double *errors);
    /* Likewise the rule for unit mass that uses all the moments and has at most two fixed nodes. */
    int (*rules)(const rh_given *given, size_t first, size_t stop, size_t fixed_count, const double *fixed,
                 double *nodes, double *weights, double *errors);
    /* The rows of member 0 as pairs, up to the first b that is not positive; returns how many. changes[0] bounds the
     * change of each a and log b. changes[1] and changes[2] are for the moments that move the last a and b most, and
     * the others for the moments moved by each row of `signs`. Each has the shape [2, (count + 1) / 2]. */
    ptrdiff_t (*uncertain_rows)(const rh_given *given, size_t trials, const double *signs, double *a, double *b,
                                double *changes, double *lone_width);
    /* The next three take rows as pairs, with a measured from `centre`. See the functions of the same names. */
    ptrdiff_t (*first_outside)(size_t count, const double *a, const double *b, const double *change_a,
                               const double *change_b, double centre, double lo, double hi);
    int (*fix_last_row)(size_t n, double *a, double *b, double centre, size_t fixed_count, const double *fixed);
    int (*refine_nodes)(size_t n, const double *a, const double *b, size_t count, double *nodes, double *weights,
                        double *errors);
} rh_moment_table;

/* For the instruction set of rh_loops(). */
const rh_moment_table *rh_moments(void);

#endif
