/* The inner loops of a segment's Cauchy matrix. cauchy.pyx has the formulas, and linear_table.h the arguments. */
#include <math.h>

#include "complex_lanes.h"

INLINE vec square_root(vec v) {
    EACH_LANE(l) v[l] = sqrt(v[l]);
    return v;
}

/* The integral of T_m(s) / (s - z), forward from that of 1 / (s - z). Stable only close to the segment. */
INLINE void top_by_recurrence(size_t m, const double *integrals, const complex_vec *z, complex_vec *top) {
    complex_vec before[CHAINS];
    EACH(u) before[u] = top[u], top[u] = times(z[u], top[u]), top[u].re += 2;
    for (size_t k = 1; k < m; k++) EACH(u) {
        complex_vec next = times(z[u], top[u]);
        next.re = 2 * (next.re + integrals[k]) - before[u].re, next.im = 2 * next.im - before[u].im;
        before[u] = top[u], top[u] = next;
    }
}

/* The same, backward: 1 / (z - s) is a Chebyshev series in s whose ratio is 1 / (z + sqrt(z^2 - 1)). */
INLINE void top_by_series(size_t m, const double *integrals, size_t terms, const complex_vec *ratio, complex_vec *top) {
    complex_vec square[CHAINS];
    EACH(u) square[u] = times(ratio[u], ratio[u]), top[u].re = top[u].im = splat(0);
    for (ptrdiff_t k = terms + ((terms + m) & 1); k >= 0; k -= 2) {
        const double term = (integrals[m + k] + integrals[(size_t)k < m ? m - k : k - m]) * (k ? 1 : 0.5);
        EACH(u) top[u] = times(top[u], square[u]), top[u].re += term;
    }
    EACH(u) {
        const vec re = 1 - square[u].re, im = square[u].im, scale = -2 / (re * re + im * im);
        top[u] = times(times(top[u], m & 1 ? square[u] : ratio[u]), (complex_vec){re * scale, im * scale});
    }
}

static void cauchy_tops(size_t m, const double *integrals, size_t most_terms, rh_targets *targets) {
    for (size_t i = 0; i < targets->count; i += GROUP) {
        complex_vec z[CHAINS], ratio[CHAINS], forward[CHAINS], backward[CHAINS];
        bits is_close[CHAINS];
        vec slowest = splat(0), closeness = splat(0);
        EACH(u) {
            const size_t at = i + u * LANES;
            const vec x = load(targets->z[0] + at), y = load(targets->z[1] + at), close = load(targets->is_close + at);
            /* The semi-axes of the Bernstein ellipse through z. Their sum is rho. */
            const vec major = (square_root((x - 1) * (x - 1) + y * y) + square_root((x + 1) * (x + 1) + y * y)) / 2;
            const vec minor = square_root((major - 1) * (major + 1));
            is_close[u] = (bits)(close != 0), closeness += close;
            const bits has_series = ~is_close[u] & (bits)(major < 1e100); /* beyond that, the top is negligible */
            const vec size = choose(has_series, 1 / (major + minor), splat(0));
            ratio[u].re = choose(has_series, x / major * size, splat(0));
            ratio[u].im = choose(has_series, -y / minor * size, splat(0));
            z[u] = (complex_vec){x, y}, forward[u] = load_parts(targets->logarithm[0] + at, RH_BLOCK);
            slowest = larger(size, slowest);
        }
        double largest_ratio = 0, any_close = 0;
        EACH_LANE(l) largest_ratio = fmax(largest_ratio, slowest[l]), any_close += closeness[l];
        const double terms = largest_ratio > 0 ? fabs(RH_LOG_PRECISION / log(largest_ratio)) + 1 : 0;
        top_by_series(m, integrals, terms < most_terms ? (size_t)terms : most_terms, ratio, backward);
        if (any_close) top_by_recurrence(m, integrals, z, forward);
        EACH(u) {
            const complex_vec top = {choose(is_close[u], forward[u].re, backward[u].re),
                                     choose(is_close[u], forward[u].im, backward[u].im)};
            store_parts(targets->top[0] + i + u * LANES, top, RH_BLOCK);
        }
    }
}

static void cauchy_entries(size_t m, const double *nodes, const double *fejer, const double *barycentric,
                           const rh_targets *targets, double *matrix, size_t row_stride) {
    for (size_t i = 0; i < targets->count; i++) {
        const double x = targets->z[0][i], y = targets->z[1][i], top[2] = {targets->top[0][i], targets->top[1][i]};
        double short_row[2 * LANES], *row = matrix + 2 * i * row_stride, *out = m < LANES ? short_row : row;
        for (size_t next = 0; next < m; next += LANES) {
            const size_t j = m < LANES ? 0 : smaller_size(next, m - LANES); /* the last register overlaps */
            const vec across = load(nodes + j) - x, scale = (0.5 / M_PI) / (across * across + y * y);
            const vec re = load(fejer + j) - load(barycentric + j) * top[0], im = -load(barycentric + j) * top[1];
            store_complex(out + 2 * j, (complex_vec){(re * y + im * across) * scale, (im * y - re * across) * scale});
        }
        if (m < LANES) memcpy(row, short_row, 2 * m * sizeof(double));
    }
}
