/* LU factorisation on one thread. At the collocation system's size a threaded LAPACK is several times slower,
   and far more so while another BLAS's threads are spinning. */
#include <math.h>

#include "lanes.h"

/* to[0..count) -= factor * from[0..count), for count a multiple of GROUP */
INLINE void subtract_multiple(double *to, const double *from, double factor, size_t count) {
    for (size_t j = 0; j < count; j += GROUP)
        EACH(u) store(to + j + u * LANES, load(to + j + u * LANES) - factor * load(from + j + u * LANES));
}

INLINE void factor_panel(size_t n, double *a, size_t first, size_t *pivots) {
    for (size_t k = first; k < first + RH_BLOCK; k++) {
        size_t best = k;
        for (size_t i = k + 1; i < n; i++)
            if (fabs(a[i * n + k]) > fabs(a[best * n + k])) best = i;
        pivots[k] = best;
        for (size_t j = 0; best != k && j < n; j += LANES) {
            vec kept = load(a + k * n + j);
            store(a + k * n + j, load(a + best * n + j)), store(a + best * n + j, kept);
        }
        double rest[RH_BLOCK], inverse = 1 / a[k * n + k];
        for (size_t j = 0; j < RH_BLOCK; j++) rest[j] = first + j > k ? a[k * n + first + j] : 0;
        for (size_t i = k + 1; i < n; i++) {
            double factor = a[i * n + k] * inverse;
            subtract_multiple(a + i * n + first, rest, factor, RH_BLOCK);
            a[i * n + k] = factor;
        }
    }
}

static void lu_factor(size_t n, double *a, size_t *pivots) {
    for (size_t first = 0, next = RH_BLOCK; first < n; first = next, next += RH_BLOCK) {
        factor_panel(n, a, first, pivots);
        for (size_t i = first; i < next; i++)
            for (size_t k = first; k < i; k++) subtract_multiple(a + i * n + next, a + k * n + next, a[i * n + k], n - next);
        for (size_t j = next; j < n; j += GROUP) {
            vec strip[RH_BLOCK][CHAINS];
            for (size_t k = 0; k < RH_BLOCK; k++) load_group(strip[k], a + (first + k) * n + j, GROUP, 1);
            for (double *row = a + next * n; row < a + n * n; row += 2 * n) {
                vec upper[CHAINS], lower[CHAINS];
                load_group(upper, row + j, GROUP, 1), load_group(lower, row + n + j, GROUP, 1);
                for (size_t k = 0; k < RH_BLOCK; k++)
                    EACH(u) upper[u] -= row[first + k] * strip[k][u], lower[u] -= row[n + first + k] * strip[k][u];
                store_group(row + j, upper, GROUP, 1), store_group(row + n + j, lower, GROUP, 1);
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
    for (size_t i = 0; i < n; i++)
        for (double *x = sides; x < sides + count * n; x += n) {
            double kept = x[pivots[i]];
            x[pivots[i]] = x[i];
            x[i] = kept - dot(a + i * n, x, i);
        }
    for (size_t i = n; i-- > 0;)
        for (double *x = sides; x < sides + count * n; x += n)
            x[i] = (x[i] - dot(a + i * n + i + 1, x + i + 1, n - i - 1)) / a[i * n + i];
}
