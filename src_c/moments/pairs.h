/* Double-double numbers. A sum is good to about 1e-32 of its larger term, and a product to that share of itself. */
#ifndef RH_PAIRS_H
#define RH_PAIRS_H

#include <math.h>
#include <stdint.h>
#include <string.h>

typedef struct {
    double high, low;
} rh_pair;

static inline rh_pair pair_of(double x) { return (rh_pair){x, 0}; }

static inline rh_pair exact_sum(double p, double q) {
    double sum = p + q, share = sum - p;
    return (rh_pair){sum, (p - (sum - share)) + (q - share)};
}

/* Without a fused operation, by Dekker's split into halves of 26 bits. Beyond 1e300 that gives NaN. */
static inline rh_pair exact_product(double p, double q) {
    double product = p * q;
#ifdef FP_FAST_FMA
    return (rh_pair){product, fma(p, q, -product)};
#else
    const double splitter = 0x1p27 + 1;
    double wide_p = splitter * p, upper_p = wide_p - (wide_p - p), lower_p = p - upper_p;
    double wide_q = splitter * q, upper_q = wide_q - (wide_q - q), lower_q = q - upper_q;
    double rest = (upper_p * upper_q - product) + upper_p * lower_q + lower_p * upper_q;
    return (rh_pair){product, rest + lower_p * lower_q};
#endif
}

static inline rh_pair pair_sum(rh_pair p, rh_pair q) {
    rh_pair sum = exact_sum(p.high, q.high);
    return exact_sum(sum.high, sum.low + (p.low + q.low));
}

static inline rh_pair pair_difference(rh_pair p, rh_pair q) { return pair_sum(p, (rh_pair){-q.high, -q.low}); }

/* Its low part may be a few roundings of the high one, until the next sum. */
static inline rh_pair pair_product(rh_pair p, rh_pair q) {
    rh_pair product = exact_product(p.high, q.high);
    return (rh_pair){product.high, product.low + (p.high * q.low + p.low * q.high)};
}

static inline rh_pair pair_quotient(rh_pair p, rh_pair q) {
    double first = p.high / q.high;
    rh_pair back = exact_product(first, q.high);
    return exact_sum(first, ((p.high - back.high) - back.low + (p.low - first * q.low)) / q.high);
}

/* The C library's ldexp is a call, which a batch would notice. */
static inline double power_of_two(int exponent) {
    if (exponent < -1022 || exponent > 1023) return ldexp(1, exponent);
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

static inline rh_pair times_power_of_two(rh_pair p, double power) { return (rh_pair){p.high * power, p.low * power}; }

static inline double rounded(rh_pair p) { return p.high + p.low; }

#endif
