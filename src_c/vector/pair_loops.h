/* Double-double arithmetic on registers: a number is high + low, and has about 100 bits. */
#ifndef RH_PAIR_LOOPS_H
#define RH_PAIR_LOOPS_H

#include "lanes.h"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

typedef struct {
    vec high, low;
} pair;

#if defined(__AVX2__) || defined(__FP_FAST_FMA) || defined(__FMA__) || defined(__ARM_FEATURE_FMA)
INLINE vec fused(vec p, vec q, vec r) {
#if LANES == 8
    return _mm512_fmadd_pd(p, q, r);
#elif LANES == 4 && defined(__FMA__)
    return _mm256_fmadd_pd(p, q, r);
#else
    for (int l = 0; l < LANES; l++) r[l] = __builtin_fma(p[l], q[l], r[l]);
    return r;
#endif
}

/* A plain product might be fused into a later sum, which would then see another value than `low` belongs to. */
INLINE pair exact_product(vec p, vec q) {
    vec high = fused(p, q, splat(0));
    return (pair){high, fused(p, q, -high)};
}

/* r - p q, where the two nearly cancel. */
INLINE vec remainder_of(vec r, vec p, vec q) { return fused(-p, q, r); }
#else
/* The leading 26 bits, rounded, so that products of halves are exact. */
INLINE vec upper_half(vec v) { return (vec)(((bits)v + (1 << 26)) >> 27 << 27); }

INLINE pair exact_product(vec p, vec q) {
    vec high = p * q, p1 = upper_half(p), q1 = upper_half(q), p2 = p - p1, q2 = q - q1;
    return (pair){high, ((p1 * q1 - high) + p1 * q2 + p2 * q1) + p2 * q2};
}

INLINE vec remainder_of(vec r, vec p, vec q) {
    pair product = exact_product(p, q);
    return (r - product.high) - product.low;
}
#endif

INLINE pair exact_sum(vec p, vec q) {
    vec high = p + q, part = high - p;
    return (pair){high, (p - (high - part)) + (q - part)};
}

/* The operations below let `low` grow, which this undoes. A value that is carried from step to step needs it. */
INLINE pair normalised(pair p) {
    vec high = p.high + p.low;
    return (pair){high, p.low - (high - p.high)};
}

INLINE pair pair_sum(pair p, pair q) {
    pair sum = exact_sum(p.high, q.high);
    return (pair){sum.high, sum.low + (p.low + q.low)};
}

INLINE pair pair_difference(pair p, pair q) { return pair_sum(p, (pair){-q.high, -q.low}); }

INLINE pair pair_product(pair p, pair q) {
    pair product = exact_product(p.high, q.high);
    return (pair){product.high, product.low + p.high * q.low + p.low * q.high};
}

/* `inverse` is 1 / q.high, which several quotients may share. */
INLINE pair pair_quotient(pair p, pair q, vec inverse) {
    vec high = p.high * inverse;
    return (pair){high, (remainder_of(p.high, high, q.high) + p.low - high * q.low) * inverse};
}

INLINE pair pair_choice(bits mask, pair yes, pair no) {
    return (pair){choose(mask, yes.high, no.high), choose(mask, yes.low, no.low)};
}

INLINE pair pair_where(bits mask, pair p) { return (pair){(vec)(mask & (bits)p.high), (vec)(mask & (bits)p.low)}; }

/* In memory, the low parts lie `gap` doubles after the high ones. */
INLINE pair load_pair(const double *from, size_t gap) { return (pair){load(from), load(from + gap)}; }
INLINE void store_pair(double *to, size_t gap, pair p) { store(to, p.high), store(to + gap, p.low); }

#endif
