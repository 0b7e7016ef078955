/* The rule of rows that are known to more than a double, and what the uncertainty of the moments does to it. */
#include <float.h>
#include <string.h>

#include "moments.h"

#define MOST_SWEEPS 40      /* for one eigenvalue; two are usual */
#define MOST_NEWTON_STEPS 4 /* one is usual */
#define DEFLATED 1e-18      /* a squared coupling, beside its neighbours: it moves an eigenvalue by at most the root */
#define ROUGHLY_RIGHT 1e-3  /* enough for an error estimate */
#define PAIR_EPSILON 0x1p-102

/* pi_{n-2}(y) / pi_{n-1}(y). A zero of an earlier polynomial is moved by less than rounding. */
static rh_pair monic_ratio(size_t n, const rh_pair *a, const rh_pair *b, rh_pair y) {
    rh_pair ratio = pair_of(0);
    for (size_t k = 0; k + 1 < n; k++) {
        rh_pair inverse = pair_difference(pair_difference(y, a[k]), pair_product(b[k], ratio));
        if (!inverse.high && k + 2 < n) inverse.high = PAIR_EPSILON * sqrt(b[k + 1].high);
        ratio = pair_quotient(pair_of(1), inverse);
    }
    return ratio;
}

/* Sets the last a, and for two fixed nodes the last b, so that pi_n vanishes there; see _jacobi/last_row.py. */
bool rh_fix_last_row(size_t n, rh_pair *a, rh_pair *b, size_t count, const rh_pair *fixed) {
    rh_pair ratio = monic_ratio(n, a, b, fixed[0]);
    if (count == 2) {
        rh_pair spread = pair_difference(monic_ratio(n, a, b, fixed[1]), ratio);
        b[n - 1] = pair_quotient(pair_difference(fixed[1], fixed[0]), spread);
    }
    a[n - 1] = pair_difference(fixed[0], pair_product(b[n - 1], ratio));
    return isfinite(a[n - 1].high) && b[n - 1].high > 0 && b[n - 1].high < INFINITY;
}

/* Powers of two that keep q_k = factors[0] ... factors[k] pi_k close to the orthonormal polynomial, at no cost in
 * rounding; and 1 / |q_k|^2. */
void rh_scale_recurrence(size_t n, const rh_pair *b, double *factors, double *inverse_norms) {
    rh_pair norm = pair_of(1);
    factors[0] = inverse_norms[0] = 1;
    for (size_t k = 1; k < n; k++) {
        norm = pair_sum(pair_product(norm, b[k]), pair_of(0));
        factors[k] = norm.high > 0 && norm.high < INFINITY ? power_of_two(-ilogb(norm.high) / 2) : NAN;
        norm = times_power_of_two(norm, factors[k] * factors[k]);
        inverse_norms[k] = 1 / norm.high;
    }
    factors[n] = factors[n - 1];
}

/* Newton's method for a zero of pi_n, and its weight 1 / sum p_k^2 for unit mass. Returns the error of that weight.
 *
 * The values are pairs if `in_pairs`, and the slopes doubles. The sum is carried along the last step to first order, so
 * the square of that step, times the steepness sum p_k'^2 / sum p_k^2, is what is left out. Rounding acts as a step of
 * the size of the rows, so the steepness also shows where the recurrence is unstable.
 */
static inline double refine(size_t n, const rh_pair *a, const rh_pair *b, const double *factors,
                            const double *inverse_norms, bool in_pairs, rh_pair *node, double *weight) {
    double error = INFINITY, epsilon = in_pairs ? PAIR_EPSILON : DBL_EPSILON;
    for (int round = 0; round < (in_pairs ? MOST_NEWTON_STEPS : 1); round++) {
        rh_pair value = pair_of(1), last_value = pair_of(0);
        double slope = 0, last_slope = 0, squares = 0, mixed = 0, slopes = 0, size = 0;
        for (size_t k = 0; k < n; k++) {
            rh_pair coupling = times_power_of_two(b[k], factors[k]);
            rh_pair gap = in_pairs ? pair_difference(*node, a[k])
                                   : pair_of((node->high - a[k].high) + (node->low - a[k].low));
            rh_pair next = in_pairs ? pair_difference(pair_product(gap, value), pair_product(coupling, last_value))
                                    : pair_of(gap.high * value.high - coupling.high * last_value.high);
            double next_slope = value.high + gap.high * slope - coupling.high * last_slope;
            double term = value.high * value.high * inverse_norms[k];
            squares += term, mixed += value.high * slope * inverse_norms[k], slopes += slope * slope * inverse_norms[k];
            size += term * (fabs(gap.high) + (in_pairs ? fabs(a[k].high) : 0) + (k ? coupling.high : 0));
            last_value = value, value = times_power_of_two(next, factors[k + 1]);
            last_slope = slope, slope = next_slope * factors[k + 1];
        }
        double step = -value.high / slope, steepness = slopes / squares, left_out = step * step * steepness;
        *node = pair_sum(*node, pair_of(step)), *weight = 1 / (squares + 2 * step * mixed);
        error = left_out + epsilon * size * *weight * sqrt(steepness);
        if (!(left_out > DBL_EPSILON / 16)) break;
    }
    return *weight > DBL_MIN ? error : INFINITY;
}

double rh_refine_node(size_t n, const rh_pair *a, const rh_pair *b, const double *factors, const double *inverse_norms,
                      rh_pair *node, double *weight) {
    return refine(n, a, b, factors, inverse_norms, true, node, weight);
}

/* The eigenvalues, ascending, by the QL iteration without square roots, as in _jacobi/decimal_spectrum.py.
 * squares[k] joins rows k and k + 1. Newton's method follows, so the last digits need not converge. */
static bool eigenvalues(size_t n, double *diagonal, double *squares) {
    for (size_t top = 0; top + 1 < n; top++) {
        for (int sweeps = 0;; sweeps++) {
            double half_gap = (diagonal[top + 1] - diagonal[top]) / 2;
            if (squares[top] <= DEFLATED * (half_gap * half_gap + squares[top + 1])) break;
            if (sweeps == MOST_SWEEPS) return false;
            double root = copysign(sqrt(half_gap * half_gap + squares[top]), half_gap);
            double shift = diagonal[top] - squares[top] / (half_gap + root);
            double cosine = 1, sine = 0, gamma = diagonal[n - 1] - shift, pivot = gamma * gamma;
            for (size_t k = n - 1; k-- > top;) {
                double square = squares[k], last_cosine = cosine, last_gamma = gamma, total = pivot + square;
                squares[k + 1] = sine * total;
                cosine = pivot / total, sine = square / total;
                gamma = cosine * (diagonal[k] - shift) - sine * last_gamma;
                diagonal[k + 1] = last_gamma + (diagonal[k] - gamma);
                pivot = cosine ? gamma * gamma / cosine : last_cosine * square;
            }
            squares[top] = sine * pivot, diagonal[top] = shift + gamma;
        }
    }
    for (size_t j = 1; j < n; j++) {
        double value = diagonal[j];
        size_t i = j;
        for (; i && diagonal[i - 1] > value; i--) diagonal[i] = diagonal[i - 1];
        diagonal[i] = value;
    }
    return true;
}

/* First values of the nodes in y. */
static bool start_nodes(rh_workspace *work, size_t n) {
    double *diagonal = work->polynomials[0], *squares = work->polynomials[1], centre = work->a[0].high;
    for (size_t k = 0; k < n; k++) diagonal[k] = work->a[k].high - centre, squares[k] = work->b[k + 1].high;
    squares[n - 1] = 0;
    if (!eigenvalues(n, diagonal, squares)) return false;
    for (size_t j = 0; j < n; j++) work->nodes[j] = exact_sum(centre, diagonal[j]);
    rh_scale_recurrence(n, work->b, work->factors, work->inverse_norms);
    return true;
}

/* Refines all nodes and writes their weights. Returns the error of the arithmetic. */
static inline double refine_all(rh_workspace *work, size_t n, bool in_pairs, double *weights) {
    bool is_even = true;
    for (size_t k = 0; k < n; k++) is_even = is_even && !work->a[k].high;
    if (is_even && n % 2) work->nodes[n / 2] = pair_of(0);
    double error = 0, total = 0;
    for (size_t j = n; j--; total += weights[j]) {
        rh_pair *node = work->nodes + j;
        if (is_even && j < n / 2)
            *node = times_power_of_two(work->nodes[n - 1 - j], -1), weights[j] = weights[n - 1 - j];
        else
            error = worse(error, refine(n, work->a, work->b, work->factors, work->inverse_norms, in_pairs, node,
                                        weights + j));
        if (j + 1 < n && !(node->high < node[1].high)) return INFINITY;
    }
    return worse(error, fabs(total - 1)) + (2 + sqrt(n) / 2) * DBL_EPSILON;
}

/* A product of many linear factors stays well scaled if each root falls between earlier ones: bit-reversed order. */
static void spread_order(size_t n, size_t *order) {
    size_t filled = 1, stride = 1;
    while (stride < n) stride *= 2;
    order[0] = 0;
    while (stride /= 2)
        for (size_t i = 0, earlier = filled; i < earlier; i++)
            if (order[i] + stride < n) order[filled++] = order[i] + stride;
}

static size_t nearest(const rh_workspace *work, size_t n, rh_pair y) {
    size_t found = 0;
    for (size_t j = 1; j < n; j++)
        if (fabs(work->nodes[j].high - y.high) < fabs(work->nodes[found].high - y.high)) found = j;
    return found;
}

/* The most that the uncertainty of the moments can change a weight relative to itself, or a node to the largest.
 *
 * The rule integrates its own Hermite basis exactly. Let g_j be the product of (y - y_i) / (y_j - y_i) over the other
 * nodes, with each free one taken twice, and d the change in an integral. A fixed node has dw_j = d g_j. A free one has
 *     w_j dy_j = d (y - y_j) g_j,    dw_j = d g_j - g_j'(y_j) w_j dy_j.
 */
static double change_of_rule(rh_workspace *work, size_t n, const double *weights, size_t count, const rh_pair *fixed) {
    double worst = work->uncertainty[0], *g = work->polynomials[0], *moved = work->polynomials[1];
    double size = worse(fabs(in_x(work, work->nodes[0]).high), fabs(in_x(work, work->nodes[n - 1]).high));
    double inverse_size = 1 / (size / work->unit.high + (n == 1 ? rh_lone_width(work) : 0));
    size_t first = count ? nearest(work, n, fixed[0]) : n, second = count > 1 ? nearest(work, n, fixed[1]) : n;
    spread_order(n, work->order);
    for (size_t j = 0; j < n; j++) {
        double value = 1, slope = 0, of_node = 0, of_weight = 0;
        size_t length = 1;
        g[0] = 1;
        for (size_t place = 0; place < n; place++) {
            size_t i = work->order[place];
            if (i == j) continue;
            double root = work->nodes[i].high, gap = work->nodes[j].high - root, inverse = 1 / gap;
            multiply_by_linear(work, length++, g, root), value *= gap, slope += inverse;
            if (i != first && i != second) multiply_by_linear(work, length++, g, root), value *= gap, slope += inverse;
        }
        if (j == first || j == second) {
            for (size_t l = 0; l < length; l++) of_weight += fabs(g[l]) * work->uncertainty[l];
        } else {
            multiply_by_linear(work, length, memcpy(moved, g, length * sizeof *g), work->nodes[j].high);
            g[length] = 0;
            for (size_t l = 0; l <= length; l++) {
                of_node += fabs(moved[l]) * work->uncertainty[l];
                of_weight += fabs(g[l] - slope * moved[l]) * work->uncertainty[l];
            }
        }
        if (!isfinite(value)) return INFINITY;
        worst = worse(worst, worse(of_weight, of_node * inverse_size) / fabs(value * weights[j]));
    }
    return worst;
}

/* Writes the rule for unit mass that has these `count` fixed nodes and uses all moments, and returns its error.
 * That is not finite if the rule does not exist, or if there is something to be said about it. */
double rh_member_rule(rh_workspace *work, rh_given given, size_t count, const double *fixed, double *nodes,
                      double *weights) {
    size_t n = (work->count + count) / 2;
    if (rh_rows_of_moments(work, given) < (work->count + 1) / 2) return INFINITY;
    rh_pair wanted[2];
    for (size_t i = 0; i < count; i++) wanted[i] = in_y(work, fixed[i]);
    if (isfinite(work->lo) || isfinite(work->hi)) { /* with no margin: a doubtful member is looked at on its own */
        memset(work->change_a, 0, n * sizeof(double)), memset(work->change_b, 0, n * sizeof(double));
        rh_pair lo = in_y(work, work->lo), hi = in_y(work, work->hi);
        if (rh_first_outside(work->count, work->a, work->b, work->change_a, work->change_b, lo, hi) < work->count)
            return INFINITY;
    }
    if (count && !rh_fix_last_row(n, work->a, work->b, count, wanted)) return INFINITY;
    if (!start_nodes(work, n)) return INFINITY;
    double error = refine_all(work, n, false, weights), change = 0;
    if (error < ROUGHLY_RIGHT) change = change_of_rule(work, n, weights, count, wanted);
    if (!(error < change / 4)) { /* the moments deserve better than doubles */
        error = refine_all(work, n, true, weights);
        if (!change) change = change_of_rule(work, n, weights, count, wanted);
    }
    for (size_t j = 0; j < n; j++) nodes[j] = rounded(in_x(work, work->nodes[j]));
    for (size_t i = 0; i < count; i++) nodes[nearest(work, n, wanted[i])] = fixed[i];
    bool is_inside = nodes[0] >= work->lo && nodes[n - 1] <= work->hi && isfinite(nodes[0] - nodes[n - 1]);
    return is_inside ? error + change : INFINITY;
}
