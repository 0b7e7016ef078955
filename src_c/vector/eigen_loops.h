/* Eigenvalues and weights of a Jacobi matrix, one node to a lane. loops.h states what each loop computes. */
#ifndef RH_EIGEN_LOOPS_H
#define RH_EIGEN_LOOPS_H

#include <math.h>

#include "lanes.h"

/* For integers in two's complement below 2^51, which only the newest instruction sets convert. */
INLINE vec as_doubles(bits e) { return (vec)(e + (bits)splat(0x1.8p52)) - 0x1.8p52; }

INLINE vec square_roots(vec v) {
    double lanes[LANES];
    store(lanes, v);
    _Pragma("GCC unroll 1") for (int l = 0; l < LANES; l++) lanes[l] = sqrt(lanes[l]);
    return load(lanes);
}

/* `order` is 0 for the count alone, or 2 to carry the Taylor coefficients of the determinant as well. */
INLINE void sturm_group(size_t n, const double *a, const double *b, size_t stride, const int order, const double *x,
                        double *below, double *step) {
    vec point[CHAINS], last[3][CHAINS], before[3][CHAINS];
    bits changes[CHAINS];
    load_group(point, x, GROUP, 1);
    for (int d = 0; d <= order; d++) EACH(u) last[d][u] = splat(d == 0), before[d][u] = splat(0);
    EACH(u) changes[u] = (bits){0};
    for (size_t k = 0; k < n;) {
        for (size_t stop = smaller_size(n, k + stride); k < stop; k++) EACH(u) {
            vec shifted = a[k] - point[u];
            for (int d = order; d >= 0; d--) {
                vec rest = -b[k] * before[d][u];
                if (d) rest -= last[d - 1][u];
                before[d][u] = last[d][u], last[d][u] = shifted * last[d][u] + rest;
            }
            changes[u] += ((bits)last[0][u] ^ (bits)before[0][u]) >> 63;
        }
        EACH(u) {
            vec factor = inverse_power(exponent_of(magnitude(last[0][u]) + magnitude(before[0][u])));
            for (int d = 0; d <= order; d++) last[d][u] *= factor, before[d][u] *= factor;
        }
    }
    EACH(u) {
        store(below + u * LANES, as_doubles(changes[u]));
        if (!order) continue;
        const vec square = last[1][u] * last[1][u] - 2 * last[0][u] * last[2][u];
        const bits is_usable = (bits)(square > 0) & (bits)(square < INFINITY);
        store(step + u * LANES, choose(is_usable, magnitude(last[0][u]) / square_roots(square), splat(INFINITY)));
    }
}

static void sturm(size_t n, const double *a, const double *b, size_t stride, const double *x, double *below,
                  double *step) {
    for (int i = 0; i < RH_BLOCK; i += GROUP) {
        if (step) sturm_group(n, a, b, stride, 2, x + i, below + i, step + i);
        else sturm_group(n, a, b, stride, 0, x + i, below + i, NULL);
    }
}

static void christoffel(size_t n, const double *a, const double *root_b, const double *inverse_root_b, size_t stride,
                        const double *x, double *mantissa, double *exponent, double *residual) {
    for (int i = 0; i < RH_BLOCK; i += GROUP) {
        vec point[CHAINS], last[CHAINS], before[CHAINS], sum[CHAINS], total[CHAINS];
        bits power[CHAINS];
        load_group(point, x + i, GROUP, 1);
        EACH(u) last[u] = total[u] = splat(1), before[u] = sum[u] = splat(0), power[u] = (bits){0};
        for (size_t k = 1; k < n;) {
            for (size_t stop = smaller_size(n, k + stride); k < stop; k++) EACH(u) {
                vec next = ((point[u] - a[k - 1]) * last[u] - root_b[k - 1] * before[u]) * inverse_root_b[k];
                before[u] = last[u], last[u] = next, sum[u] += next * next;
            }
            EACH(u) {
                total[u] += sum[u], sum[u] = splat(0);
                bits half = exponent_of(total[u]) >> 1;
                vec factor = inverse_power(half);
                last[u] *= factor, before[u] *= factor, total[u] *= factor * factor, power[u] -= half + half;
            }
        }
        EACH(u) {
            vec rest = (point[u] - a[n - 1]) * last[u] - root_b[n - 1] * before[u];
            store(mantissa + i + u * LANES, 1 / total[u]);
            store(exponent + i + u * LANES, as_doubles(power[u]));
            store(residual + i + u * LANES, magnitude(rest) / square_roots(total[u]));
        }
    }
}

/* A zero pivot is moved by far less than a rounding error, and by enough that its inverse can be squared. */
INLINE vec invert_pivot(vec pivot, vec x, double a) {
    vec least = 0x1p-100 * (magnitude(x) + fabs(a)) + 0x1p-450;
    return 1 / choose((bits)(magnitude(pivot) < least), least, pivot);
}

static void twisted(size_t n, const double *a, const double *b, const double *x, double *work, double *mantissa,
                    double *exponent) {
    double *corrections = work, *tails = work + n * LANES;
    for (int i = 0; i < RH_BLOCK; i += LANES) {
        /* With z the eigenvector, tail and head are the sums of (z_j / z_k)^2 over j > k and j < k. */
        vec point = load(x + i), correction = splat(0), tail = splat(0);
        for (size_t k = n; k-- > 0;) {
            store(corrections + k * LANES, correction), store(tails + k * LANES, tail);
            vec inverse = invert_pivot((a[k] - point) - correction, point, a[k]);
            correction = b[k] * inverse, tail = (1 + tail) * (correction * inverse);
        }
        vec head = splat(0), first = splat(1), best = splat(INFINITY), best_first = first, best_norm = first;
        bits power = {0}, best_power = {0};
        correction = splat(0);
        for (size_t k = 0; k < n; k++) {
            vec pivot = (a[k] - point) - correction, norm = 1 + head + load(tails + k * LANES);
            vec twist = magnitude(pivot - load(corrections + k * LANES));
            bits better = (bits)(twist < best) & (bits)(norm < INFINITY);
            best = choose(better, twist, best), best_first = choose(better, first, best_first);
            best_norm = choose(better, norm, best_norm), best_power = (better & power) | (~better & best_power);
            if (k + 1 == n) break;
            vec inverse = invert_pivot(pivot, point, a[k]);
            correction = b[k + 1] * inverse;
            head = (1 + head) * (correction * inverse), first *= correction * inverse;
            bits e = exponent_of(first);
            first *= inverse_power(e), power += e;
        }
        store(mantissa + i, best_first / best_norm);
        store_integers(exponent + i, best_power, LANES);
    }
}

#endif
