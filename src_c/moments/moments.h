/* Rows and rules from moments, in double-double, with the first-order effect of the moments' own rounding.
 *
 * The work is done in a variable y with x = origin + unit y, on the moments of the monic polynomials
 * Q[l+1] = y Q[l] - coupling[l] Q[l-1]. For power moments the couplings vanish, and the unit is a power of two of the
 * measure's size. Otherwise the support is -2 <= y <= 2, where monic polynomials neither grow nor shrink geometrically.
 */
#ifndef RH_MOMENTS_H
#define RH_MOMENTS_H

#include <stdbool.h>
#include <stddef.h>

#include "pairs.h"

enum rh_basis { RH_POWER, RH_CHEBYSHEV, RH_LEGENDRE };

/* Moment l is high[l] + low[l], give or take rounding[l] times its size, or times `least_normal` if it has underflowed.
 * `low` may be NULL. */
typedef struct {
    const double *high, *low, *rounding;
    double least_normal;
} rh_given;

/* Room for one measure at a time, of which `count` moments are used. They fix a[k] for 2k + 1 < count, and b[k] for
 * 2k < count. Arrays of rows have count / 2 + 2 entries, and all others count + 2. */
typedef struct {
    enum rh_basis basis;
    size_t count;
    double lo, hi;
    rh_pair origin, unit;
    rh_pair *coupling, *leading; /* Q[l] is leading[l] times the basis' own polynomial */
    rh_pair *mixed[2];
    double *uncertainty;         /* of each moment of Q, for unit mass */
    rh_pair *a, *b;              /* in y, with b[0] = 1 */
    double *change_a, *change_b; /* the second is relative */
    double *gradient_a, *gradient_b;
    double *polynomials[4];
    rh_pair *nodes;
    double *factors, *inverse_norms;
    size_t *order;
} rh_workspace;

rh_workspace *rh_new_workspace(enum rh_basis basis, size_t count, double lo, double hi); /* for free() */

/* rows.c */
size_t rh_rows_of_moments(rh_workspace *work, rh_given given);
void rh_changes_of_rows(rh_workspace *work, size_t rows, const double *signs);
double rh_lone_width(const rh_workspace *work);
size_t rh_first_outside(size_t count, const rh_pair *a, const rh_pair *b, const double *change_a,
                        const double *change_b, rh_pair lo, rh_pair hi);
double rh_member_rows(rh_workspace *work, rh_given given, double *a, double *b);

/* rule.c */
bool rh_fix_last_row(size_t n, rh_pair *a, rh_pair *b, size_t count, const rh_pair *fixed);
void rh_scale_recurrence(size_t n, const rh_pair *b, double *factors, double *inverse_norms);
double rh_refine_node(size_t n, const rh_pair *a, const rh_pair *b, const double *factors, const double *inverse_norms,
                      rh_pair *node, double *weight);
double rh_member_rule(rh_workspace *work, rh_given given, size_t count, const double *fixed, double *nodes,
                      double *weights);

static inline rh_pair in_x(const rh_workspace *work, rh_pair y) {
    return pair_sum(work->origin, pair_product(work->unit, y));
}

static inline rh_pair in_y(const rh_workspace *work, double x) {
    return isinf(x) ? pair_of(x) : pair_quotient(pair_difference(pair_of(x), work->origin), work->unit);
}

/* Turns the `length` coefficients of p in the basis Q into those of (y - root) p, of which there is one more. */
static inline void multiply_by_linear(const rh_workspace *work, size_t length, double *p, double root) {
    double below = 0, here = p[0];
    bool is_coupled = work->basis != RH_POWER;
    for (size_t l = 0; l + 1 < length; l++) {
        double above = p[l + 1];
        p[l] = is_coupled ? below - root * here + work->coupling[l + 1].high * above : below - root * here;
        below = here, here = above;
    }
    p[length - 1] = below - root * here, p[length] = here;
}

/* Unlike fmax, it keeps a NaN. */
static inline double worse(double p, double q) { return p > q || p != p ? p : q; }

#endif
