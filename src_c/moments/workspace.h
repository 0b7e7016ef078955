/* Room for one register of measures.
 *
 * The work is done in a variable y with x = origin + unit y, on the moments of the monic polynomials
 * Q[l+1] = y Q[l] - coupling[l] Q[l-1]. For power moments the couplings vanish, and the unit is a power of two of the
 * measure's size. Otherwise the support is -2 <= y <= 2, where monic polynomials neither grow nor shrink geometrically.
 */
#ifndef RH_MOMENT_WORKSPACE_H
#define RH_MOMENT_WORKSPACE_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "../vector/pair_loops.h"
#include "moments.h"

/* Arrays of rows have count / 2 + 2 entries, and the others count + 2. */
typedef struct {
    pair origin, unit;
    enum rh_basis basis;
    size_t count;
    pair *coupling, *leading; /* Q[l] is leading[l] times the basis' own polynomial */
    pair *mixed[2];
    vec *uncertainty; /* of each moment of Q, for unit mass */
    vec *gradient_a, *gradient_b, *polynomials[4];
    pair *a, *b, *nodes;      /* in y, with b[0] = 1 */
    vec *change_a, *change_b; /* the second is relative */
    vec *factors, *inverse_norms, *weights, *is_fixed;
    size_t *order;
} workspace;

INLINE pair pair_of(vec v) { return (pair){v, splat(0)}; }
INLINE pair constant(double value) { return pair_of(splat(value)); }
INLINE pair scaled(pair p, vec power_of_two) { return (pair){p.high * power_of_two, p.low * power_of_two}; }

/* Sums cancel here by design, so each result is brought back to a high part and what that leaves. */
INLINE pair settled(pair p) { return exact_sum(p.high, p.low); }
INLINE pair plus(pair p, pair q) { return settled(pair_sum(p, q)); }
INLINE pair minus(pair p, pair q) { return settled(pair_difference(p, q)); }
INLINE pair times(pair p, pair q) { return normalised(pair_product(p, q)); }
INLINE pair over(pair p, pair q) { return normalised(pair_quotient(p, q, 1 / q.high)); }

/* Unlike `larger`, it keeps a NaN. */
INLINE vec worse(vec p, vec q) { return choose((bits)(p > q) | (bits)(p != p), p, q); }
INLINE vec infinite_unless(bits is_good, vec error) { return choose(is_good, error, splat(INFINITY)); }
INLINE bits is_finite(vec v) { return (bits)(magnitude(v) < INFINITY); }

INLINE bool in_some_lane(bits mask) {
    for (int i = 1; i < LANES; i++) mask[0] |= mask[i];
    return mask[0];
}

INLINE vec root(vec v) {
#if LANES == 8
    return _mm512_sqrt_pd(v);
#elif LANES == 4
    return _mm256_sqrt_pd(v);
#else
    return (vec){sqrt(v[0]), sqrt(v[1])};
#endif
}

/* NaN for an exponent, in two's complement, that a double does not have. */
INLINE vec power_of_two(bits exponent) {
    return choose((bits)(exponent + 1022 <= 2045), inverse_power(-exponent), splat(NAN));
}

INLINE bits halved(bits exponent) { return (exponent >> 1) | (exponent >> 63 << 63); }

INLINE pair in_x(const workspace *work, pair y) { return plus(work->origin, pair_product(work->unit, y)); }

INLINE pair in_y(const workspace *work, double x) {
    return isinf(x) ? constant(x) : over(minus(constant(x), work->origin), work->unit);
}

/* Turns the `length` coefficients of p in the basis Q into those of (slope y - zero) p, of which there is one more. */
INLINE void multiply_by_linear(const workspace *work, size_t length, vec *p, vec slope, vec zero) {
    vec below = splat(0), here = p[0];
    for (size_t l = 0; l + 1 < length; l++) {
        vec above = p[l + 1];
        if (work->basis != RH_POWER) below += work->coupling[l + 1].high * above;
        p[l] = slope * below - zero * here;
        below = here, here = above;
    }
    p[length - 1] = slope * below - zero * here, p[length] = slope * here;
}

static void *take(char **cursor, size_t count, size_t size) {
    *cursor += count * size;
    return *cursor - count * size;
}

static void set_basis(workspace *work, double lo, double hi) {
    work->origin = exact_sum(splat(lo / 2), splat(hi / 2)), work->unit = exact_sum(splat(hi / 4), splat(-lo / 4));
    work->leading[0] = constant(1);
    for (size_t l = 1; l < work->count + 2; l++) {
        double twice = 2.0 * l;
        if (work->basis == RH_CHEBYSHEV) {
            work->coupling[l] = constant(l == 1 ? 2 : 1), work->leading[l] = constant(2);
        } else {
            work->coupling[l] = over(constant(twice * twice), constant(twice * twice - 1));
            work->leading[l] = over(times(work->leading[l - 1], constant(twice)), constant(twice - 1));
        }
    }
}

/* To be given to free(). With no `given`, it has room only for the rows of so many moments. */
static workspace *new_workspace(size_t count, const rh_given *given) {
    size_t length = given ? count + 2 : 0, rows = count / 2 + 2;
    size_t size = sizeof(workspace) + (4 * length + 3 * rows) * sizeof(pair) + (7 * length + 7 * rows) * sizeof(vec);
    workspace *work = aligned_alloc(sizeof(vec), size);
    if (!work) return NULL;
    memset(work, 0, size);
    char *cursor = (char *)(work + 1);
    pair **long_pairs[] = {&work->coupling, &work->leading, work->mixed, work->mixed + 1};
    pair **short_pairs[] = {&work->a, &work->b, &work->nodes};
    vec **long_arrays[] = {&work->uncertainty, &work->gradient_a, &work->gradient_b};
    vec **short_arrays[] = {&work->change_a,      &work->change_b, &work->factors,
                            &work->inverse_norms, &work->weights,  &work->is_fixed};
    for (int i = 0; i < 4; i++) *long_pairs[i] = take(&cursor, length, sizeof(pair));
    for (int i = 0; i < 3; i++) *short_pairs[i] = take(&cursor, rows, sizeof(pair));
    for (int i = 0; i < 3; i++) *long_arrays[i] = take(&cursor, length, sizeof(vec));
    for (int i = 0; i < 4; i++) work->polynomials[i] = take(&cursor, length, sizeof(vec));
    for (int i = 0; i < 6; i++) *short_arrays[i] = take(&cursor, rows, sizeof(vec));
    work->order = take(&cursor, rows, sizeof(size_t));
    work->count = count, work->basis = given ? given->basis : RH_POWER;
    if (work->basis != RH_POWER) set_basis(work, given->lo, given->hi);
    return work;
}

#endif
