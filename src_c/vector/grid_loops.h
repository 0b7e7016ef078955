/* The loops that discretise a weight: logarithms, masses, interpolation and Gauss-Jacobi rules. They are part of
 * panel_loops.h, and panel_table.h states what each computes. */
#include "eigen_loops.h"
#include "pair_loops.h"

/* Lanes past the end of an array hold 1. */
INLINE vec load_up_to(const double *from, size_t count) {
    if (count >= LANES) return load(from);
#if LANES == 8
    return _mm512_mask_loadu_pd(splat(1), (1 << count) - 1, from);
#else
    vec v = splat(1);
    for (size_t l = 0; l < count; l++) v[l] = from[l];
    return v;
#endif
}

INLINE void store_up_to(double *to, size_t count, vec v) {
    if (count >= LANES) store(to, v);
#if LANES == 8
    else _mm512_mask_storeu_pd(to, (1 << count) - 1, v);
#else
    else for (size_t l = 0; l < count; l++) to[l] = v[l];
#endif
}

INLINE pair pair_of(double high, double low) { return (pair){splat(high), splat(low)}; }

/* x = 2^k m with m within sqrt 2 of 1, and log m = 2 atanh s for s = (m - 1) / (m + 1). Only the first two terms of
 * that series need pairs. The high part of log 2 is short, so that its multiples are exact. */
static void logs_of_pairs(size_t count, const double *high, const double *low, double *log_high, double *log_low) {
    for (size_t i = 0; i < count; i += LANES) {
        const vec x = load_up_to(high + i, count - i);
        const bits e = exponent_of(x * 1.4142135623730951);
        const vec k = as_doubles(e), m = x * inverse_power(e);
        const vec rest = low ? load_up_to(low + i, count - i) * inverse_power(e) : splat(0);
        pair below = exact_sum(splat(1), m);
        below.low += rest;
        const pair s = pair_quotient(exact_sum(m - 1, rest), below, 1 / below.high), square = pair_product(s, s);
        const vec z = square.high + square.low;
        vec even = splat(2.0 / 25), odd = splat(0);
        _Pragma("GCC unroll 5") for (int j = 23; j > 3; j -= 4)
            odd = odd * (z * z) + 2.0 / j, even = even * (z * z) + 2.0 / (j - 2);
        const vec series = even + z * odd;
        pair factor = exact_sum(splat(2.0 / 3), series * z);
        factor.low += 0x1p-53 / 3;
        const pair of_m = pair_sum((pair){2 * s.high, 2 * s.low}, pair_product(pair_product(s, square), factor));
        const pair sum = normalised(pair_sum((pair){k * 0x1.62e42fefa38p-1, k * 0x1.ef35793c7673p-45}, of_m));
        store_up_to(log_high + i, count - i, sum.high);
        if (log_low) store_up_to(log_low + i, count - i, sum.low);
    }
}

static void times_exponentials(size_t count, const double *high, const double *low, double *values) {
    const vec rounder = splat(0x1.8p52);
    for (size_t i = 0; i < count; i += LANES) {
        const vec x = load_up_to(high + i, count - i), shifted = x * 1.4426950408889634 + rounder;
        const vec k = shifted - rounder, extra = low ? load_up_to(low + i, count - i) : splat(0);
        const vec r = (x - k * 0x1.62e42fefa38p-1) + (extra - k * 0x1.ef35793c7673p-45);
        vec series = splat(1 / 6227020800.0);
        double factorial = 6227020800.0;
        _Pragma("GCC unroll 11") for (int j = 13; j > 2; j--) series = series * r + 1 / (factorial /= j);
        const vec power = choose((bits)(x < -700), splat(0), (vec)(((bits)shifted + 1023) << 52));
        const vec growth = choose((bits)(x < -700), splat(0), r + r * r * series);
        const vec value = load_up_to(values + i, count - i);
        store_up_to(values + i, count - i, (value + value * growth) * power);
    }
}

/* The barycentric formula, with its sums brought to a common denominator so that nothing is divided. */
static void barycentric_sums(int m, const double *nodes, const double *weights, const double *values, size_t count,
                             const double *t, double *fitted, double *growth) {
    const double scale = nodes[m - 1] - nodes[0] > 0.5 ? 4 : 4 / (nodes[m - 1] - nodes[0]);
    for (size_t i = 0; i < count; i += LANES) {
        const vec point = load_up_to(t + i, count - i);
        vec above = splat(0), below = splat(0), size = splat(0), product = splat(1);
        for (int j = 0; j < m; j++) {
            const vec distance = (point - nodes[j]) * scale, term = product * weights[j];
            above = above * distance + term * values[j], below = below * distance + term;
            size = size * magnitude(distance) + magnitude(term), product *= distance;
        }
        store_up_to(fitted + i, count - i, above / below), store_up_to(growth + i, count - i, size / magnitude(below));
    }
}

static void quotient_difference(int m, const double *c, const double *t, double *even, double *odd) {
    IN_GROUPS(at) {
        vec point[CHAINS], e[CHAINS], o[CHAINS];
        EACH(u) point[u] = load(t + at + u * LANES), e[u] = splat(1), o[u] = splat(0);
        for (int k = 0; k < 2 * m; k += 2)
            EACH(u) o[u] = e[u] - c[k] * o[u], e[u] = point[u] * o[u] - c[k + 1] * e[u];
        EACH(u) store(even + at + u * LANES, e[u]), store(odd + at + u * LANES, o[u]);
    }
}

static void precise_quotient_difference(int m, const double *c, const double *c_low, const double *t, double *even,
                                        double *odd, double *odd_low) {
    IN_GROUPS(at) {
        pair e[CHAINS], o[CHAINS];
        EACH(u) e[u] = pair_of(1, 0), o[u] = pair_of(0, 0);
        for (int k = 0; k < 2 * m; k += 2) EACH(u) {
            const vec point = load(t + at + u * LANES);
            o[u] = pair_difference(e[u], pair_product(pair_of(c[k], c_low[k]), o[u]));
            pair raised = exact_product(point, o[u].high);
            raised.low += point * o[u].low;
            e[u] = pair_difference(raised, pair_product(pair_of(c[k + 1], c_low[k + 1]), e[u]));
        }
        EACH(u) {
            const pair last = exact_sum(o[u].high, o[u].low);
            store(even + at + u * LANES, e[u].high + e[u].low);
            store(odd + at + u * LANES, last.high), store(odd_low + at + u * LANES, last.low);
        }
    }
}

static void jacobi_fraction(int count, double p, double scale, double *c, double *c_low) {
    vec k, is_odd;
    for (int l = 0; l < LANES; l++) k[l] = l, is_odd[l] = l % 2;
    for (int i = 0; i < count; i += LANES, k += LANES) {
        const pair top = exact_sum((k + is_odd) / 2, is_odd * p);
        pair below = pair_product(exact_sum(k, splat(p)), exact_sum(k + 1, splat(p)));
        below = pair_choice((bits)(k == 0), pair_of(1, 0), below);
        const pair quotient = normalised(pair_quotient(pair_product(top, top), below, 1 / below.high));
        store_up_to(c + i, count - i, quotient.high * scale), store_up_to(c_low + i, count - i, quotient.low * scale);
    }
}
