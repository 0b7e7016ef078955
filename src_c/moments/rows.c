/* The modified Chebyshev algorithm, and what the uncertainty of the moments does to its rows. */
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "moments.h"

/* The arithmetic is counted as this much more uncertainty, which is 2^24 roundings of a double-double. */
#define ARITHMETIC_NOISE 0x1p-80
#define PAIR_UNDERFLOW 1e-290 /* below it, a low part loses digits */
#define SMALLEST_B 1e-300
#define MARGIN 8 /* times their uncertainty, rows must lie outside the support before that is held against them */

static void *take(char **cursor, size_t count, size_t size) {
    *cursor += count * size;
    return *cursor - count * size;
}

rh_workspace *rh_new_workspace(enum rh_basis basis, size_t count, double lo, double hi) {
    size_t length = count + 2, rows = count / 2 + 2;
    size_t size = (4 * length + 3 * rows) * sizeof(rh_pair) + (7 * length + 4 * rows) * sizeof(double);
    rh_workspace *work = calloc(1, sizeof *work + size + rows * sizeof(size_t));
    if (!work) return NULL;
    *work = (rh_workspace){.basis = basis, .count = count, .lo = lo, .hi = hi};
    char *cursor = (char *)(work + 1);
    rh_pair **long_pairs[] = {&work->coupling, &work->leading, work->mixed, work->mixed + 1};
    rh_pair **short_pairs[] = {&work->a, &work->b, &work->nodes};
    double **long_doubles[] = {&work->uncertainty, &work->gradient_a, &work->gradient_b};
    double **short_doubles[] = {&work->change_a, &work->change_b, &work->factors, &work->inverse_norms};
    for (int i = 0; i < 4; i++) *long_pairs[i] = take(&cursor, length, sizeof(rh_pair));
    for (int i = 0; i < 3; i++) *short_pairs[i] = take(&cursor, rows, sizeof(rh_pair));
    for (int i = 0; i < 3; i++) *long_doubles[i] = take(&cursor, length, sizeof(double));
    for (int i = 0; i < 4; i++) work->polynomials[i] = take(&cursor, length, sizeof(double));
    for (int i = 0; i < 4; i++) *short_doubles[i] = take(&cursor, rows, sizeof(double));
    work->order = take(&cursor, rows, sizeof(size_t));
    if (basis == RH_POWER) return work;

    work->origin = exact_sum(lo / 2, hi / 2), work->unit = exact_sum(hi / 4, -lo / 4);
    work->leading[0] = pair_of(1);
    for (size_t l = 1; l < length; l++) {
        if (basis == RH_CHEBYSHEV) {
            work->coupling[l] = pair_of(l == 1 ? 2 : 1), work->leading[l] = pair_of(2);
        } else {
            double twice = 2.0 * l;
            work->coupling[l] = pair_quotient(pair_of(twice * twice), pair_of(twice * twice - 1));
            work->leading[l] = pair_quotient(pair_product(work->leading[l - 1], pair_of(twice)), pair_of(twice - 1));
        }
    }
    return work;
}

/* The exponent of a unit in which the highest even power moment is about as large as the mass. */
static int exponent_of_unit(size_t count, const double *m) {
    size_t l = (count - 1) / 2 * 2;
    while (l && !m[l]) l -= 2;
    if (!l && count > 1 && m[1]) l = 1;
    return l && isfinite(m[l]) ? (int)lrint((double)(ilogb(m[l]) - ilogb(m[0])) / l) : 0;
}

/* Puts the moments of Q into mixed[0], scaled by powers of two, and their uncertainty for unit mass. */
static void take_moments(rh_workspace *work, rh_given given) {
    size_t count = work->count;
    int step = work->basis == RH_POWER ? exponent_of_unit(count, given.high) : 0;
    int exponent = -ilogb(given.high[0]);
    double largest = 0;
    rh_pair *m = work->mixed[0];
    if (work->basis == RH_POWER) work->unit = pair_of(power_of_two(step));
    for (size_t l = 0; l < count; l++, exponent -= step) {
        /* In two factors, of which neither leaves the range. */
        double half = power_of_two(exponent / 2), rest = power_of_two(exponent - exponent / 2);
        m[l] = (rh_pair){given.high[l] * half * rest, given.low ? given.low[l] * half * rest : 0};
        work->uncertainty[l] = given.rounding[l] * fabs(m[l].high);
        if (given.rounding[l] && fabs(given.high[l]) < given.least_normal)
            work->uncertainty[l] = given.least_normal * half * rest * given.rounding[l];
        largest = worse(largest, fabs(m[l].high));
    }
    double inverse_mass = 1 / m[0].high;
    for (size_t l = 0; l < count; l++) {
        double size = work->basis == RH_POWER ? fabs(m[l].high) : largest, leading = 1;
        if (work->basis != RH_POWER)
            m[l] = pair_sum(pair_product(m[l], work->leading[l]), pair_of(0)), leading = work->leading[l].high;
        else if (l % 2 && l + 1 < count) /* it may have cancelled */
            size += sqrt(fabs(m[l - 1].high * m[l + 1].high));
        work->uncertainty[l] += ARITHMETIC_NOISE * size + PAIR_UNDERFLOW;
        work->uncertainty[l] *= leading * inverse_mass;
    }
}

/* Returns how many rows have a positive b. If that is not all, the next b is in place too.
 *
 * The mixed moments s[k, l] = integral of pi_k Q_l vanish for l < k, and obey both recurrences:
 *     s[k+1, l] = s[k, l+1] - a_k s[k, l] - b_k s[k-1, l] + coupling_l s[k, l-1].
 * So b_k = s[k, k] / s[k-1, k-1], and a_k = s[k, k+1] / s[k, k] - s[k-1, k] / s[k-1, k-1].
 * Where an odd count leaves the last a open, it repeats the one before.
 */
size_t rh_rows_of_moments(rh_workspace *work, rh_given given) {
    size_t count = work->count, rows = (count + 1) / 2;
    if (!(given.high[0] > 0 && given.high[0] < INFINITY)) return 0;
    take_moments(work, given);
    rh_pair *now = work->mixed[0], *before = work->mixed[1], ratio = pair_of(0);
    memset(before, 0, count * sizeof *before);
    for (size_t k = 0; k < rows; k++) {
        rh_pair b = work->b[k] = k ? pair_quotient(now[k], before[k - 1]) : pair_of(1), last_ratio = ratio;
        work->a[k] = k ? work->a[k - 1] : pair_of(0);
        if (!(b.high > 0)) return k;
        if (2 * k + 1 == count) break;
        ratio = pair_quotient(now[k + 1], now[k]);
        rh_pair a = work->a[k] = pair_difference(ratio, last_ratio);
        for (size_t l = k + 1; l + k + 1 < count; l++)
            before[l] = pair_difference(now[l + 1], pair_sum(pair_product(a, now[l]), pair_product(b, before[l])));
        if (work->basis != RH_POWER)
            for (size_t l = k + 1; l + k + 1 < count; l++)
                before[l] = pair_sum(before[l], pair_product(work->coupling[l], now[l - 1]));
        rh_pair *next = before;
        before = now, now = next;
    }
    return rows;
}

static double effect(const rh_workspace *work, size_t length, const double *gradient, const double *signs) {
    double sum = 0;
    for (size_t l = 0; l < length; l++)
        sum += (signs ? signs[l] * gradient[l] : fabs(gradient[l])) * work->uncertainty[l];
    return sum;
}

/* How the first rows change when each moment moves by its uncertainty times its sign; without signs, by how much they
 * can at most. The gradients of the last a and b stay in the workspace.
 *
 * With h_k the integral of pi_k^2, let S_k = pi_k^2 / h_k and C_k = pi_k pi_{k-1} / h_{k-1}. To first order, log b_k
 * moves by the change in the integral of S_k - S_{k-1}, and a_k by that of C_{k+1} - C_k. Their coefficients follow from
 *     C_{k+1} = (y - a_k) S_k - C_k,    b_{k+1} S_{k+1} = (y - a_k) (C_{k+1} - C_k) + b_k S_{k-1}.
 */
void rh_changes_of_rows(rh_workspace *work, size_t rows, const double *signs) {
    double *square = work->polynomials[0], *last_square = work->polynomials[1], *cross = work->polynomials[2];
    double *product = work->polynomials[3], *gradient_a = work->gradient_a, *gradient_b = work->gradient_b;
    double *cleared[] = {square, last_square, cross, gradient_a, gradient_b};
    for (int i = 0; i < 5; i++) memset(cleared[i], 0, (work->count + 2) * sizeof(double));
    square[0] = 1;
    for (size_t k = 0; k < rows; k++) {
        size_t length = 2 * k + 1;
        for (size_t l = 0; l < length; l++) gradient_b[l] = square[l] - last_square[l];
        work->change_b[k] = effect(work, length, gradient_b, signs), work->change_a[k] = 0;
        if (length == work->count || !(work->b[k].high > 0)) break;
        multiply_by_linear(work, length, memcpy(product, square, length * sizeof *square), work->a[k].high);
        for (size_t l = 0; l <= length; l++) gradient_a[l] = product[l] - 2 * cross[l], cross[l] += gradient_a[l];
        work->change_a[k] = effect(work, length + 1, gradient_a, signs);
        if (k + 1 == rows) break;
        memcpy(product, gradient_a, (length + 1) * sizeof *product);
        multiply_by_linear(work, length + 1, product, work->a[k].high);
        double b = work->b[k].high, inverse = 1 / work->b[k + 1].high, *next = last_square;
        for (size_t l = 0; l < length + 2; l++) next[l] = (product[l] + b * last_square[l]) * inverse;
        last_square = square, square = next;
    }
}

/* What stands for sqrt(b_1) where the moments do not fix it. */
double rh_lone_width(const rh_workspace *work) { return work->basis == RH_POWER && work->a[0].high ? 0 : 1; }

/* The first of `count` moments that no measure on [lo, hi] can have after those before it, or else `count`.
 *
 * Moment 2k + 1 passes if the zeros of pi_{k+1} lie inside, that is if the ratio |pi_{k+1} / pi_k| keeps its sign at each
 * end. Moment 2k passes if b_k is at most that of the rule with nodes at both ends. The ratios are bounded from above.
 */
size_t rh_first_outside(size_t count, const rh_pair *a, const rh_pair *b, const double *change_a,
                        const double *change_b, rh_pair lo, rh_pair hi) {
    const double slack = 4 * DBL_EPSILON;
    double below = INFINITY, above = INFINITY;
    for (size_t k = 0; 2 * k < count; k++) {
        double least_b = b[k].high * (1 - slack - MARGIN * change_b[k]);
        if (!(least_b > 0)) break;
        if (least_b / below + least_b / above > (hi.high - lo.high) + (hi.low - lo.low)) return 2 * k;
        if (2 * k + 1 == count) break;
        double to_lo = (a[k].high - lo.high) + (a[k].low - lo.low), to_hi = (hi.high - a[k].high) + (hi.low - a[k].low);
        double margin = MARGIN * change_a[k] + slack * fabs(a[k].high);
        if (isfinite(to_lo)) below = to_lo + slack * fabs(to_lo) + margin - least_b / below;
        if (isfinite(to_hi)) above = to_hi + slack * fabs(to_hi) + margin - least_b / above;
        if (below < 0 || above < 0) return 2 * k + 1;
    }
    return count;
}

/* Writes count / 2 rows in x, with b[0] = 1, and returns their error. It is not finite if there are none. */
double rh_member_rows(rh_workspace *work, rh_given given, double *a, double *b) {
    size_t n = work->count / 2;
    if (rh_rows_of_moments(work, given) < n) return INFINITY;
    rh_changes_of_rows(work, n, NULL);
    rh_pair lo = in_y(work, work->lo), hi = in_y(work, work->hi), square = pair_product(work->unit, work->unit);
    if (rh_first_outside(2 * n, work->a, work->b, work->change_a, work->change_b, lo, hi) < 2 * n) return INFINITY;
    double error = 0, unit = work->unit.high;
    for (size_t k = 0; k < n; k++) {
        a[k] = rounded(in_x(work, work->a[k])), b[k] = k ? rounded(pair_product(square, work->b[k])) : 1;
        if (!(b[k] > SMALLEST_B && b[k] < INFINITY)) return INFINITY;
        double width = n == 1 ? rh_lone_width(work) : sqrt(work->b[k ? k : 1].high);
        error = worse(error, worse(work->change_b[k], unit * work->change_a[k] / (fabs(a[k]) + unit * width)));
    }
    return error + DBL_EPSILON;
}
