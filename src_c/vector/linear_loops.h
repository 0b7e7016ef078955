/* LU factorisation on one thread. At the collocation system's size a threaded LAPACK is several times slower,
   and far more so while another BLAS's threads are spinning. */
#include <math.h>

#include "lanes.h"

/* Eliminates LANES columns at a time, so that most of the panel's work is done in registers. */
INLINE void factor_panel(size_t n, double *a, size_t first, size_t *pivots) {
    const size_t width = n + RH_ROW_PADDING;
    for (size_t strip = first, next = first + LANES; strip < first + RH_BLOCK; strip = next, next += LANES) {
        size_t best = strip;
        for (size_t i = strip; i < n; i++)
            if (fabs(a[i * width + strip]) > fabs(a[best * width + strip])) best = i;
        for (size_t k = strip; k < next; k++) {
            pivots[k] = best;
            for (size_t j = 0; best != k && j < n; j += LANES) {
                vec kept = load(a + k * width + j);
                store(a + k * width + j, load(a + best * width + j)), store(a + best * width + j, kept);
            }
            /* One vector operation updates the strip and leaves the factor itself in column k. */
            vec rest = splat(0), keep = splat(1);
            for (size_t l = k - strip + 1; l < LANES; l++) rest[l] = a[k * width + strip + l];
            rest[k - strip] = -1, keep[k - strip] = 0;
            double inverse = 1 / a[k * width + k], largest = -1, following = k + 1 < next ? a[k * width + k + 1] : 0;
            for (size_t i = k + 1; i < n; i++) {
                double *row = a + i * width, factor = row[k] * inverse;
                double size = k + 1 < next ? fabs(row[k + 1] - factor * following) : 0;
                store(row + strip, load(row + strip) * keep - factor * rest);
                if (size > largest || i == k + 1) largest = size, best = i;
            }
        }
        for (size_t j = next; j < first + RH_BLOCK; j += LANES) {
            vec done[LANES];
            for (size_t i = 0; i < LANES; i++) {
                done[i] = load(a + (strip + i) * width + j);
                for (size_t k = 0; k < i; k++) done[i] -= a[(strip + i) * width + strip + k] * done[k];
                store(a + (strip + i) * width + j, done[i]);
            }
            for (double *row = a + next * width; row < a + n * width; row += width) {
                vec even = load(row + j), odd = splat(0);
                _Pragma("GCC unroll 4") for (size_t k = 0; k < LANES; k += 2)
                    even -= row[strip + k] * done[k], odd -= row[strip + k + 1] * done[k + 1];
                store(row + j, even + odd);
            }
        }
    }
}

static void lu_factor(size_t n, double *a, size_t *pivots) {
    const size_t width = n + RH_ROW_PADDING;
    for (size_t first = 0, next = RH_BLOCK; first < n; first = next, next += RH_BLOCK) {
        factor_panel(n, a, first, pivots);
        for (size_t j = next; j < n; j += GROUP) {
            vec strip[RH_BLOCK][CHAINS];
            for (size_t i = 0; i < RH_BLOCK; i++) {
                double *row = a + (first + i) * width;
                vec sum[CHAINS];
                load_group(sum, row + j, GROUP, 1);
                for (size_t k = 0; k < i; k++) EACH(u) sum[u] -= row[first + k] * strip[k][u];
                EACH(u) strip[i][u] = sum[u];
                store_group(row + j, sum, GROUP, 1);
            }
            for (double *row = a + next * width; row < a + n * width; row += 2 * width) {
                vec upper[CHAINS], lower[CHAINS];
                for (size_t ahead = 4; ahead < 6 && row + ahead * width < a + n * width; ahead++)
                    EACH(u) {
                        __builtin_prefetch(row + ahead * width + j + u * LANES);
                        __builtin_prefetch(row + ahead * width + first + u * LANES);
                    }
                load_group(upper, row + j, GROUP, 1), load_group(lower, row + width + j, GROUP, 1);
                _Pragma("GCC unroll 8") for (size_t k = 0; k < RH_BLOCK; k++)
                    EACH(u) upper[u] -= row[first + k] * strip[k][u], lower[u] -= row[width + first + k] * strip[k][u];
                store_group(row + j, upper, GROUP, 1), store_group(row + width + j, lower, GROUP, 1);
            }
        }
    }
}

INLINE double dot(const double *p, const double *q, size_t count) {
    vec sums[CHAINS];
    size_t j = 0;
    EACH(u) sums[u] = splat(0);
    for (; j + GROUP <= count; j += GROUP) EACH(u) sums[u] += load(p + j + u * LANES) * load(q + j + u * LANES);
    for (; j + LANES <= count; j += LANES) sums[0] += load(p + j) * load(q + j);
    vec lanes = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    double total = 0;
    for (int l = 0; l < LANES; l++) total += lanes[l];
    for (; j < count; j++) total += p[j] * q[j];
    return total;
}

static void lu_solve(size_t n, const double *a, const size_t *pivots, size_t count, double *sides) {
    const size_t width = n + RH_ROW_PADDING;
    for (size_t i = 0; i < n; i++)
        for (double *x = sides; x < sides + count * n; x += n) {
            double kept = x[pivots[i]];
            x[pivots[i]] = x[i];
            x[i] = kept - dot(a + i * width, x, i);
        }
    for (size_t i = n; i-- > 0;)
        for (double *x = sides; x < sides + count * n; x += n)
            x[i] = (x[i] - dot(a + i * width + i + 1, x + i + 1, n - i - 1)) / a[i * width + i];
}

#define LINEAR_LOOPS {lu_factor, lu_solve}
