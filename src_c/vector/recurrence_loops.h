/* Three-term recurrences on many points: one Stieltjes step, and Clenshaw's sum. */
#include "lanes.h"

/* Sums restart this often, so that their rounding error does not grow with the grid. */
#define PARTIAL_SUM 1024

INLINE void stieltjes_pass(const int has_sleepers, const int has_kernel, size_t count, const double *y,
                           const double *awake, const double *current, double *previous, double *kernel, double shift,
                           double scale, double damping, double *sums) {
    vec norm = splat(0), moment = splat(0), peak[CHAINS];
    EACH(u) peak[u] = splat(0);
    for (size_t start = 0; start < count; start += PARTIAL_SUM) {
        vec squares[CHAINS], moments[CHAINS];
        EACH(u) squares[u] = moments[u] = splat(0);
        for (size_t i = start, stop = smaller_size(count, start + PARTIAL_SUM); i < stop; i += GROUP) EACH(u) {
            size_t at = i + u * LANES;
            vec point = load(y + at), unit = load(current + at) * scale;
            vec next = (point - shift) * unit - load(previous + at) * damping;
            store(previous + at, next);
            if (has_sleepers) {
                const vec counts = load(awake + at);
                peak[u] = larger(peak[u], magnitude(next)), unit *= counts, next *= counts;
            }
            if (has_kernel) store(kernel + at, load(kernel + at) + unit * unit);
            next *= next;
            squares[u] += next, moments[u] += point * next;
        }
        norm += (squares[0] + squares[1]) + (squares[2] + squares[3]);
        moment += (moments[0] + moments[1]) + (moments[2] + moments[3]);
    }
    vec top = larger(larger(peak[0], peak[1]), larger(peak[2], peak[3]));
    sums[0] = total(norm), sums[1] = total(moment), sums[2] = 0;
    for (int l = 0; l < LANES && has_sleepers; l++)
        if (top[l] > sums[2]) sums[2] = top[l];
}

/* `awake` is NULL if all points are, and the largest value is then not sought. `kernel` may be NULL too. */
static void stieltjes_step(size_t count, const double *y, const double *awake, const double *current, double *previous,
                           double *kernel, double shift, double scale, double damping, double *sums) {
#define RUN(has_sleepers, has_kernel) \
    stieltjes_pass(has_sleepers, has_kernel, count, y, awake, current, previous, kernel, shift, scale, damping, sums)
    if (awake) kernel ? RUN(1, 1) : RUN(1, 0);
    else kernel ? RUN(0, 1) : RUN(0, 0);
#undef RUN
}

/* `parts` is 1 for real points and 2 for complex ones. */
INLINE void clenshaw_group(size_t n, const double *a, const double *root_b, const double *inverse_root_b,
                           const double *c, size_t stride, const int order, const int parts, size_t count, size_t left,
                           const double *x, double *out, double *exponent) {
    vec point[2][CHAINS], last[RH_MAX_ORDER + 1][2][CHAINS], before[RH_MAX_ORDER + 1][2][CHAINS], unit[CHAINS];
    bits power[CHAINS];
    for (int p = 0; p < parts; p++) {
        load_group(point[p], x + p, left, parts);
        for (int d = 0; d <= order; d++) EACH(u) last[d][p][u] = before[d][p][u] = splat(0);
    }
    EACH(u) unit[u] = splat(1), last[0][0][u] = splat(c[n - 1]), power[u] = (bits){0};
    for (size_t k = n - 1; k > 0;) {
        for (size_t stop = k - smaller_size(k, stride); k > stop; k--) {
            double inverse = inverse_root_b[k], ratio = k + 1 < n ? root_b[k] * inverse_root_b[k + 1] : 0;
            for (int d = order; d >= 0; d--) EACH(u) {
                vec next[2], shifted = point[0][u] - a[k - 1];
                for (int p = 0; p < parts; p++) {
                    vec product = shifted * last[d][p][u];
                    if (parts == 2) product += (p ? point[1][u] : -point[1][u]) * last[d][1 - p][u];
                    if (d) product += last[d - 1][p][u];
                    vec rest = -ratio * before[d][p][u];
                    if (!d && !p) rest += c[k - 1] * unit[u];
                    next[p] = product * inverse + rest;
                }
                for (int p = 0; p < parts; p++) before[d][p][u] = last[d][p][u], last[d][p][u] = next[p];
            }
        }
        EACH(u) {
            vec size = unit[u];
            for (int d = 0; d <= order; d++)
                for (int p = 0; p < parts; p++) size += magnitude(last[d][p][u]) + magnitude(before[d][p][u]);
            bits e = exponent_of(size);
            vec factor = inverse_power(e);
            power[u] += e, unit[u] *= factor;
            for (int d = 0; d <= order; d++)
                for (int p = 0; p < parts; p++) last[d][p][u] *= factor, before[d][p][u] *= factor;
        }
    }
    for (int d = 0; d <= order; d++)
        for (int p = 0; p < parts; p++) store_group(out + d * count * parts + p, last[d][p], left, parts);
    EACH(u) if (left > (size_t)u * LANES)
        store_integers(exponent + u * LANES, power[u], smaller_size(LANES, left - u * LANES));
}

static void recurrence_sum(size_t n, const double *a, const double *root_b, const double *inverse_root_b,
                           const double *c, size_t stride, int order, int is_complex, size_t count, const double *x,
                           double *out, double *exponent) {
#define RUN(order, parts) \
    clenshaw_group(n, a, root_b, inverse_root_b, c, stride, order, parts, count, count - i, x + parts * i, \
                   out + parts * i, exponent + i)
    for (size_t i = 0; i < count; i += GROUP) {
        if (is_complex) RUN(order, 2);
        else if (order) RUN(order, 1);
        else RUN(0, 1);
    }
#undef RUN
}
