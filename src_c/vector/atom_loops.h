/* Measures on many points: Gragg and Harrod's rotations, Chebyshev moments, and the Christoffel sum off the axis. */
#include <float.h>
#include <math.h>

#include "pair_loops.h"

/* GROUP points on their way down the rows, each one row behind the one before, so that their rotations are
   independent. The first is in the last lane. `cosine` and `sine` are the squares of those of a point's last rotation,
   `share` is the square of the entry that it chases down, and `change` the sum of what it has taken from the diagonal.

   While `share` is too small to change a row, the rotations are linear in the mass. Such a point sleeps: its share,
   sine and change are held 2^(RH_LEVEL_BITS * level) times too large. */
typedef struct {
    pair x[CHAINS], share[CHAINS], cosine[CHAINS], sine[CHAINS], change[CHAINS];
    vec level[CHAINS];
} wavefront;

/* Below this the low part of a share underflows. */
#define SMALLEST_SHARE 0x1p-920

static void wake_sleepers(wavefront *front, const double *b, double *peak) {
    const double down = ldexp(1, -RH_LEVEL_BITS);
    for (int u = 0; u < CHAINS; u++)
        for (int l = 0; l < LANES; l++)
            while (front->level[u][l] > 0 && front->share[u].high[l] > b[u * LANES + l]) {
                front->share[u].high[l] *= down, front->share[u].low[l] *= down;
                front->sine[u].high[l] *= down, front->sine[u].low[l] *= down;
                front->change[u].high[l] *= down, front->change[u].low[l] *= down;
                front->level[u][l] -= 1;
                if (front->share[u].high[l] < SMALLEST_SHARE) peak[u * LANES + l] = INFINITY;
            }
}

INLINE int any_lane(bits mask) {
    uint64_t any = 0;
    for (int l = 0; l < LANES; l++) any |= mask[l];
    return any != 0;
}

INLINE int has_grown_sleeper(const wavefront *front, const double *b) {
    bits grown = {0};
    EACH(u) grown |= (bits)(choose((bits)(front->level[u] > 0), front->share[u].high, splat(0)) > load(b + u * LANES));
    return any_lane(grown);
}

INLINE int is_asleep(const wavefront *front) {
    bits awake = {0};
    EACH(u) awake |= (bits)(front->level[u] == 0);
    return !any_lane(awake);
}

/* One rotation for each point, on GROUP neighbouring rows. `decimal_rows` has the same steps for a single point.
   If all points sleep, every cosine is 1 and the rows stay as they are, which saves half of the work. */
INLINE void rotate(wavefront *front, double *a, double *b, size_t gap, const int all_sleep) {
    const pair one = {splat(1), splat(0)};
    pair square[CHAINS], total[CHAINS], sine[CHAINS], change[CHAINS], ratio[CHAINS];
    bits awake[CHAINS];
    EACH(u) {
        awake[u] = (bits)(front->level[u] == 0);
        total[u] = square[u] = load_pair(b + u * LANES, gap);
        if (all_sleep) continue;
        total[u] = pair_sum(square[u], pair_where(awake[u], front->share[u]));
        store_pair(b + u * LANES, gap, normalised(pair_product(front->cosine[u], total[u])));
    }
    EACH(u) {
        bits is_empty = (bits)(total[u].high < DBL_MIN);
        vec inverse = 1 / choose(is_empty, splat(INFINITY), total[u].high);
        if (!all_sleep) front->cosine[u] = pair_choice(is_empty, one, pair_quotient(square[u], total[u], inverse));
        sine[u] = pair_quotient(front->share[u], total[u], inverse);
    }
    EACH(u) change[u] = pair_product(sine[u], pair_difference(load_pair(a + u * LANES, gap), front->x[u]));
    EACH(u) {
        pair carried = all_sleep ? front->change[u] : pair_product(front->cosine[u], front->change[u]);
        change[u] = normalised(pair_difference(change[u], carried));
    }
    EACH(u) ratio[u] = pair_quotient(change[u], sine[u], 1 / sine[u].high);
    if (!all_sleep) EACH(u) {
        double *diagonal = a + u * LANES, *peak = diagonal + 4 * gap;
        pair step = pair_where(awake[u], pair_difference(change[u], front->change[u]));
        vec terms = magnitude(change[u].high) + magnitude(front->change[u].high);
        store_pair(diagonal, gap, normalised(pair_difference(load_pair(diagonal, gap), step)));
        store(peak, larger(load(peak), (vec)(awake[u] & (bits)terms)));
    }
    EACH(u) {
        bits has_turned = (bits)(sine[u].high >= DBL_MIN);
        pair first = pair_choice(has_turned, change[u], front->sine[u]);
        front->share[u] = normalised(pair_product(first, pair_choice(has_turned, ratio[u], square[u])));
        front->sine[u] = sine[u], front->change[u] = change[u];
    }
}

static void add_points(size_t count, const double *points, size_t n, size_t filled, size_t gap, double *rows) {
    double *a = rows + RH_BLOCK - (GROUP - 1), *b = a + 2 * gap;
    for (size_t first = 0; first < count; first += GROUP) {
        size_t size = smaller_size(GROUP, count - first), reached = smaller_size(n, filled + first + size);
        wavefront front = {0};
        EACH(u) front.cosine[u].high = splat(1);
        for (int part = 0; part < 4; part++) memset(rows + part * gap + RH_BLOCK + n, 0, RH_BLOCK * sizeof *rows);
        for (size_t step = 0; step + 1 < reached + size; step++) {
            if (step < size) { /* this point has come to row 0, and until now had no mass */
                const double *point = points + 5 * (first + step);
                size_t u = (GROUP - 1 - step) / LANES, l = (GROUP - 1 - step) % LANES;
                front.x[u].high[l] = point[0], front.x[u].low[l] = point[1];
                front.share[u].high[l] = point[2], front.share[u].low[l] = point[3], front.level[u][l] = point[4];
            }
            if (has_grown_sleeper(&front, b + step)) wake_sleepers(&front, b + step, a + 4 * gap + step);
            if (is_asleep(&front)) rotate(&front, a + step, b + step, gap, 1);
            else rotate(&front, a + step, b + step, gap, 0);
        }
    }
}

/* So many groups are added up in doubles, with next to no rounding, before their sum joins the double-double one. */
#define GROUPS_PER_SUM 8

INLINE void add_group_moments(const vec *t, const vec *mass, vec *sums) {
    vec even[CHAINS], odd[CHAINS], twice[CHAINS];
    EACH(u) even[u] = mass[u], odd[u] = mass[u] * t[u], twice[u] = t[u] + t[u];
    for (int k = 0; k < RH_MOMENTS; k += 2) {
        sums[k] += (even[0] + even[1]) + (even[2] + even[3]);
        sums[k + 1] += (odd[0] + odd[1]) + (odd[2] + odd[3]);
        EACH(u) even[u] = twice[u] * odd[u] - even[u];
        EACH(u) odd[u] = twice[u] * even[u] - odd[u];
    }
}

static void chebyshev_moments(size_t count, const double *x, const double *masses, double middle, double scale,
                              double *out) {
    pair totals[RH_MOMENTS] = {0};
    for (size_t start = 0; start < count; start += GROUPS_PER_SUM * GROUP) {
        vec sums[RH_MOMENTS] = {0}, t[CHAINS], mass[CHAINS];
        for (size_t i = start, stop = smaller_size(count, start + GROUPS_PER_SUM * GROUP); i < stop; i += GROUP) {
            load_group(t, x + i, count - i, 1);
            EACH(u) t[u] = (t[u] - middle) * scale, mass[u] = splat(1);
            if (masses) load_group(mass, masses + i, count - i, 1);
            for (size_t spare = count - i; spare < GROUP; spare++) mass[spare / LANES][spare % LANES] = 0;
            add_group_moments(t, mass, sums);
        }
        for (int k = 0; k < RH_MOMENTS; k++) totals[k] = pair_sum(totals[k], (pair){sums[k], splat(0)});
    }
    for (int k = 0; k < RH_MOMENTS; k++) {
        pair sum = {0};
        for (int l = 0; l < LANES; l++) sum = pair_sum(sum, (pair){splat(totals[k].high[l]), splat(totals[k].low[l])});
        out[k] = sum.high[0], out[RH_MOMENTS + k] = sum.low[0];
    }
}

static void christoffel_sum(size_t n, const double *a, const double *root_b, size_t count, const double *z,
                            double *mantissa, double *exponent) {
    for (size_t i = 0; i < count; i += GROUP) {
        vec x[CHAINS], y[CHAINS], real[CHAINS], imaginary[CHAINS], last_real[CHAINS], last_imaginary[CHAINS];
        vec sum[CHAINS], power[CHAINS];
        load_group(x, z + 2 * i, count - i, 2), load_group(y, z + 2 * i + 1, count - i, 2);
        EACH(u) real[u] = sum[u] = splat(1), imaginary[u] = last_real[u] = last_imaginary[u] = power[u] = splat(0);
        for (size_t k = 0; k + 1 < n; k++) {
            double inverse = 1 / root_b[k + 1];
            EACH(u) {
                /* The sum is kept below 2^128, which leaves room for the growth of a step. */
                bits is_large = (bits)(sum[u] > 0x1p128);
                vec down = choose(is_large, splat(0x1p-64), splat(1)), offset = x[u] - a[k];
                vec next_real = offset * real[u] - y[u] * imaginary[u] - root_b[k] * last_real[u];
                vec next_imaginary = offset * imaginary[u] + y[u] * real[u] - root_b[k] * last_imaginary[u];
                last_real[u] = real[u] * down, last_imaginary[u] = imaginary[u] * down;
                real[u] = next_real * (inverse * down), imaginary[u] = next_imaginary * (inverse * down);
                sum[u] = sum[u] * (down * down) + real[u] * real[u] + imaginary[u] * imaginary[u];
                power[u] += choose(is_large, splat(128), splat(0));
            }
        }
        store_group(mantissa + i, sum, count - i, 1), store_group(exponent + i, power, count - i, 1);
    }
}
