/* The modified Chebyshev algorithm, and what the uncertainty of the moments does to its rows. */
#include "workspace.h"

/* The arithmetic is counted as this much more uncertainty, which is 2^24 roundings of a double-double. */
#define ARITHMETIC_NOISE 0x1p-80
#define NO_UNDERFLOW 1e-250 /* and this, which keeps it and the low parts clear of numbers that have lost digits */
#define MARGIN 8 /* times their uncertainty, rows must lie outside the support before that is held against them */

/* The exponent of a unit in which the highest even power moment is about as large as the mass. */
static int exponent_of_unit(size_t count, const double *m) {
    size_t l = (count - 1) / 2 * 2;
    while (l && !m[l]) l -= 2;
    if (!l && count > 1 && m[1]) l = 1;
    if (!(l && isfinite(m[l]) && isfinite(m[0]) && m[0] > 0)) return 0;
    double step = (double)(ilogb(m[l]) - ilogb(m[0])) / l;
    return (int)(step + copysign(0.5, step));
}

/* Puts the moments of Q into mixed[0], scaled by powers of two, and their uncertainty for unit mass. Lanes beyond the
 * last member repeat it, and one without a positive mass gets NaN. */
static void take_moments(workspace *work, const rh_given *given, size_t first, size_t stop) {
    size_t count = work->count;
    pair *m = work->mixed[0];
    vec *uncertainty = work->uncertainty, largest = splat(0);
    bits step = {0};
    for (int i = 0; i < LANES; i++) {
        size_t member = smaller_size(first + i, stop - 1), start = member * given->stride;
        for (size_t l = 0; l < count; l++) {
            m[l].high[i] = given->high[start + l], m[l].low[i] = given->low ? given->low[start + l] : 0;
            uncertainty[l][i] = given->rounding[member * given->rounding_stride + l];
        }
        if (work->basis == RH_POWER) step[i] = (int64_t)exponent_of_unit(count, given->high + start);
    }
    if (work->basis == RH_POWER) work->unit = pair_of(power_of_two(step));
    m[0].high = choose((bits)(m[0].high > 0), m[0].high, splat(NAN));
    bits exponent = -exponent_of(m[0].high);
    for (size_t l = 0; l < count; l++, exponent -= step) {
        vec half = power_of_two(halved(exponent)), rest = power_of_two(exponent - halved(exponent)); /* in range */
        vec size = larger(magnitude(m[l].high), splat(given->least_normal)) * half * rest;
        uncertainty[l] *= larger(size, splat(NO_UNDERFLOW));
        m[l] = scaled(scaled(m[l], half), rest), largest = worse(largest, magnitude(m[l].high));
    }
    vec inverse_mass = 1 / m[0].high;
    for (size_t l = 0; l < count; l++) {
        vec size = work->basis == RH_POWER ? magnitude(m[l].high) : largest, leading = splat(1);
        if (work->basis != RH_POWER)
            m[l] = times(m[l], work->leading[l]), leading = work->leading[l].high;
        else if (l % 2 && l + 1 < count) /* it may have cancelled */
            size += root(magnitude(m[l - 1].high * m[l + 1].high));
        uncertainty[l] = (uncertainty[l] + ARITHMETIC_NOISE * size + NO_UNDERFLOW) * leading * inverse_mass;
    }
}

/* Makes rows until no lane has only positive b, and returns how many. `is_positive` tells the lanes that have.
 *
 * The mixed moments s[k, l] = integral of pi_k Q_l vanish for l < k, and obey both recurrences:
 *     s[k+1, l] = s[k, l+1] - a_k s[k, l] - b_k s[k-1, l] + coupling_l s[k, l-1].
 * So b_k = s[k, k] / s[k-1, k-1], and a_k = s[k, k+1] / s[k, k] - s[k-1, k] / s[k-1, k-1].
 * Where an odd count leaves the last a open, it repeats the one before.
 */
static size_t chebyshev_rows(workspace *work, bits *is_positive) {
    size_t count = work->count, rows = (count + 1) / 2;
    pair *now = work->mixed[0], *before = work->mixed[1], ratio = constant(0);
    memset(before, 0, count * sizeof *before);
    *is_positive = (bits)(now[0].high > 0);
    for (size_t k = 0; k < rows; k++) {
        pair b = work->b[k] = k ? over(now[k], before[k - 1]) : constant(1), last_ratio = ratio;
        work->a[k] = k ? work->a[k - 1] : constant(0);
        *is_positive &= (bits)(b.high > 0);
        if (!in_some_lane(*is_positive) || 2 * k + 1 == count) return k + 1;
        ratio = over(now[k + 1], now[k]);
        pair a = work->a[k] = minus(ratio, last_ratio), *next = before;
        for (size_t l = k + 1; l + k + 1 < count; l++) {
            pair raised = now[l + 1];
            if (work->basis != RH_POWER) raised = pair_sum(raised, pair_product(work->coupling[l], now[l - 1]));
            next[l] = minus(raised, pair_sum(pair_product(a, now[l]), pair_product(b, before[l])));
        }
        before = now, now = next;
    }
    return rows;
}

static vec effect(const workspace *work, size_t length, const vec *gradient, const vec *signs) {
    vec sum = splat(0);
    for (size_t l = 0; l < length; l++)
        sum += (signs ? signs[l] * gradient[l] : magnitude(gradient[l])) * work->uncertainty[l];
    return sum;
}

/* How the first rows change when each moment moves by its uncertainty times its sign; without signs, by how much they
 * can at most. The gradients of the last a and b stay in the workspace.
 *
 * With h_k the integral of pi_k^2, let S_k = pi_k^2 / h_k and C_k = pi_k pi_{k-1} / h_{k-1}. To first order, log b_k
 * moves by the change in the integral of S_k - S_{k-1}, and a_k by that of C_{k+1} - C_k. Their coefficients obey
 *     C_{k+1} = (y - a_k) S_k - C_k,    b_{k+1} S_{k+1} = (y - a_k) (C_{k+1} - C_k) + b_k S_{k-1}.
 */
static void changes_of_rows(workspace *work, size_t rows, const vec *signs) {
    vec *square = work->polynomials[0], *last_square = work->polynomials[1], *cross = work->polynomials[2];
    vec *product = work->polynomials[3], *gradient_a = work->gradient_a, *gradient_b = work->gradient_b;
    vec *cleared[] = {square, last_square, cross, gradient_a, gradient_b};
    for (int i = 0; i < 5; i++) memset(cleared[i], 0, (work->count + 2) * sizeof(vec));
    square[0] = splat(1);
    for (size_t k = 0; k < rows; k++) {
        size_t length = 2 * k + 1;
        for (size_t l = 0; l < length; l++) gradient_b[l] = square[l] - last_square[l], product[l] = square[l];
        work->change_b[k] = effect(work, length, gradient_b, signs), work->change_a[k] = splat(0);
        if (length == work->count || !in_some_lane((bits)(work->b[k].high > 0))) break;
        multiply_by_linear(work, length, product, splat(1), work->a[k].high);
        for (size_t l = 0; l <= length; l++) {
            product[l] = gradient_a[l] = product[l] - 2 * cross[l];
            cross[l] += gradient_a[l];
        }
        work->change_a[k] = effect(work, length + 1, gradient_a, signs);
        if (k + 1 == rows) break;
        multiply_by_linear(work, length + 1, product, splat(1), work->a[k].high);
        vec b = work->b[k].high, inverse = 1 / work->b[k + 1].high, *next = last_square;
        for (size_t l = 0; l < length + 2; l++) next[l] = (product[l] + b * last_square[l]) * inverse;
        last_square = square, square = next;
    }
}

/* What stands for sqrt(b_1) where the moments do not fix it. */
static vec lone_width(const workspace *work) {
    return choose((bits)(work->a[0].high != 0), splat(work->basis != RH_POWER), splat(1));
}

/* The first moment that no measure on [lo, hi] can have after those before it, or else their count.
 *
 * Moment 2k + 1 passes if the zeros of pi_{k+1} lie inside, that is if pi_{k+1} / pi_k keeps its sign at each end.
 * Moment 2k passes if b_k is at most that of the rule with nodes at both ends. Each |ratio| is bounded from above.
 */
static vec first_outside(const workspace *work, pair lo, pair hi) {
    const double slack = 4 * DBL_EPSILON;
    const bool has_lo = !isinf(lo.high[0]), has_hi = !isinf(hi.high[0]);
    vec below = splat(INFINITY), above = below, found = splat(work->count);
    for (size_t k = 0; 2 * k < work->count && (has_lo || has_hi); k++) {
        vec least_b = work->b[k].high * larger(1 - slack - MARGIN * work->change_b[k], splat(0));
        vec from_below = least_b / below, from_above = least_b / above;
        bits is_open = (bits)(found > 2.0 * k);
        if (has_lo && has_hi)
            found = choose(is_open & (bits)(from_below + from_above > minus(hi, lo).high), splat(2 * k), found);
        if (2 * k + 1 == work->count) break;
        vec margin = MARGIN * work->change_a[k] + slack * magnitude(work->a[k].high) + DBL_MIN;
        if (has_lo) below = minus(work->a[k], lo).high, below += slack * magnitude(below) + margin - from_below;
        if (has_hi) above = minus(hi, work->a[k]).high, above += slack * magnitude(above) + margin - from_above;
        found = choose((bits)(found > 2.0 * k) & ((bits)(below < 0) | (bits)(above < 0)), splat(2 * k + 1), found);
    }
    return found;
}
