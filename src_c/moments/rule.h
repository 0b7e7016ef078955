/* The rule of rows that are known to more than a double, and what the uncertainty of the moments does to it. */
#include "workspace.h"

#define MOST_SWEEPS 40      /* for one eigenvalue; two are usual */
#define MOST_NEWTON_STEPS 4 /* one is usual */
#define DEFLATED 1e-18      /* a squared coupling, beside its neighbours: it moves an eigenvalue by at most the root */
#define PAIR_EPSILON 0x1p-102

/* pi_{n-2}(y) / pi_{n-1}(y). A zero of an earlier polynomial is moved by less than rounding. */
static pair monic_ratio(const workspace *work, size_t n, pair y) {
    pair ratio = constant(0);
    for (size_t k = 0; k + 1 < n; k++) {
        pair inverse = minus(pair_difference(y, work->a[k]), pair_product(work->b[k], ratio));
        if (k + 2 < n)
            inverse.high = choose((bits)(inverse.high == 0), PAIR_EPSILON * root(work->b[k + 1].high), inverse.high);
        ratio = over(constant(1), inverse);
    }
    return ratio;
}

/* Sets the last a, and for two fixed nodes the last b, so that pi_n vanishes there; see _jacobi/last_row.py.
 * Returns the lanes that still hold a Jacobi matrix. */
static bits fix_last_row(workspace *work, size_t n, size_t count, const pair *fixed) {
    pair ratio = monic_ratio(work, n, fixed[0]), *a = work->a + n - 1, *b = work->b + n - 1;
    if (count == 2) *b = over(minus(fixed[1], fixed[0]), minus(monic_ratio(work, n, fixed[1]), ratio));
    *a = minus(fixed[0], pair_product(*b, ratio));
    return is_finite(a->high) & is_finite(b->high) & (bits)(b->high > 0);
}

/* Powers of two that keep q_k = factors[0] ... factors[k] pi_k close to the orthonormal polynomial, at no cost in
 * rounding; and 1 / |q_k|^2. */
static void scale_recurrence(workspace *work, size_t n) {
    pair norm = constant(1);
    work->factors[0] = work->inverse_norms[0] = splat(1);
    for (size_t k = 1; k < n; k++) {
        norm = times(norm, work->b[k]);
        vec factor = work->factors[k] = power_of_two(-halved(exponent_of(magnitude(norm.high))));
        norm = scaled(norm, factor * factor), work->inverse_norms[k] = 1 / norm.high;
    }
    work->factors[n] = work->factors[n - 1];
}

/* Newton's method for a zero of pi_n, and its weight 1 / sum p_k^2 for unit mass. Returns the error of that weight.
 *
 * The values are pairs and the slopes doubles. The sum is carried along the last step to first order, so the square of
 * that step, times the steepness sum p_k'^2 / sum p_k^2, is what is left out. Rounding acts as a step of the size of
 * the rows, so the steepness also shows where the recurrence is unstable.
 */
static vec refine_node(const workspace *work, size_t n, pair *node, vec *weight) {
    vec error = splat(INFINITY);
    bits is_moving = ~(bits){0};
    for (int round = 0; round < MOST_NEWTON_STEPS && in_some_lane(is_moving); round++) {
        pair value = constant(1), last_value = constant(0);
        vec slope = splat(0), last_slope = slope, squares = slope, mixed = slope, slopes = slope, size = slope;
        for (size_t k = 0; k < n; k++) {
            pair gap = minus(*node, work->a[k]), coupling = k ? scaled(work->b[k], work->factors[k]) : constant(0);
            pair next = minus(pair_product(gap, value), pair_product(coupling, last_value));
            vec next_slope = value.high + gap.high * slope - coupling.high * last_slope;
            vec term = value.high * value.high * work->inverse_norms[k], share = slope * work->inverse_norms[k];
            squares += term, mixed += value.high * share, slopes += slope * share;
            size += term * (magnitude(gap.high) + magnitude(work->a[k].high) + coupling.high);
            last_value = value, value = scaled(next, work->factors[k + 1]);
            last_slope = slope, slope = next_slope * work->factors[k + 1];
        }
        vec step = -value.high / slope, found = 1 / (squares + 2 * step * mixed);
        vec steepness = slopes / squares, left_out = step * step * steepness;
        *node = pair_choice(is_moving, plus(*node, pair_of(step)), *node), *weight = choose(is_moving, found, *weight);
        error = choose(is_moving, left_out + PAIR_EPSILON * size * found * root(steepness), error);
        is_moving &= (bits)(left_out > DBL_EPSILON / 16);
    }
    return infinite_unless((bits)(*weight > DBL_MIN), error);
}

/* One QL step without square roots on the rows from `top` on, as in _jacobi/decimal_spectrum.py, in some lanes. */
static void sweep(size_t n, size_t top, bits is_active, vec *diagonal, vec *squares) {
    vec half_gap = (diagonal[top + 1] - diagonal[top]) / 2, radius = root(half_gap * half_gap + squares[top]);
    vec shift = diagonal[top] - squares[top] / (half_gap + choose((bits)(half_gap < 0), -radius, radius));
    vec cosine = splat(1), sine = splat(0), gamma = diagonal[n - 1] - shift, pivot = gamma * gamma;
    for (size_t k = n - 1; k-- > top;) {
        vec square = squares[k], last_cosine = cosine, last_gamma = gamma, total = pivot + square, inverse = 1 / total;
        vec secant = total / pivot;
        squares[k + 1] = choose(is_active, sine * total, squares[k + 1]);
        cosine = pivot * inverse, sine = square * inverse;
        gamma = cosine * (diagonal[k] - shift) - sine * last_gamma;
        diagonal[k + 1] = choose(is_active, last_gamma + (diagonal[k] - gamma), diagonal[k + 1]);
        pivot = choose((bits)(cosine > 0), gamma * gamma * secant, last_cosine * square);
    }
    squares[top] = choose(is_active, sine * pivot, squares[top]);
    diagonal[top] = choose(is_active, shift + gamma, diagonal[top]);
}

/* The eigenvalues, ascending, as first values of the nodes. Newton's method follows, and shows any that is wrong. */
static void start_nodes(workspace *work, size_t n, bits is_wanted) {
    vec *diagonal = work->polynomials[0], *squares = work->polynomials[1], centre = work->a[0].high;
    for (size_t k = 0; k < n; k++) diagonal[k] = work->a[k].high - centre, squares[k] = work->b[k + 1].high;
    squares[n - 1] = splat(0);
    for (size_t top = 0; top + 1 < n; top++)
        for (int sweeps = 0; sweeps < MOST_SWEEPS; sweeps++) {
            vec gap = diagonal[top + 1] - diagonal[top];
            bits is_active = is_wanted & (bits)(squares[top] > DEFLATED * (gap * gap + squares[top + 1]));
            if (!in_some_lane(is_active)) break;
            sweep(n, top, is_active, diagonal, squares);
        }
    for (size_t j = 1; j < n; j++)
        for (size_t i = j; i; i--) {
            vec lower = diagonal[i - 1], upper = diagonal[i];
            bits is_reversed = (bits)(lower > upper);
            diagonal[i - 1] = choose(is_reversed, upper, lower), diagonal[i] = choose(is_reversed, lower, upper);
        }
    for (size_t j = 0; j < n; j++) work->nodes[j] = exact_sum(centre, diagonal[j]);
}

/* The nodes in y and the weights, exactly symmetric where the diagonal is zero. Returns the error of the arithmetic. */
static vec solve_rows(workspace *work, size_t n, bits is_wanted) {
    pair *nodes = work->nodes;
    vec *weights = work->weights, error = splat(0), total = splat(0);
    bits is_even = is_wanted;
    for (size_t k = 0; k < n; k++) is_even &= (bits)(work->a[k].high == 0);
    start_nodes(work, n, is_wanted);
    scale_recurrence(work, n);
    if (n % 2) nodes[n / 2] = pair_where(~is_even, nodes[n / 2]);
    for (size_t j = n; j--; total += weights[j]) {
        error = worse(error, refine_node(work, n, nodes + j, weights + j));
        if (j < n / 2) {
            nodes[j] = pair_choice(is_even, scaled(nodes[n - 1 - j], splat(-1)), nodes[j]);
            weights[j] = choose(is_even, weights[n - 1 - j], weights[j]);
        }
        if (j + 1 < n) is_wanted &= (bits)(nodes[j].high < nodes[j + 1].high);
    }
    return infinite_unless(is_wanted, worse(error, magnitude(total - 1)) + (2 + sqrt(n) / 2) * DBL_EPSILON);
}

/* A product of many linear factors stays well scaled if each zero falls between earlier ones: bit-reversed order. */
static void spread_order(size_t n, size_t *order) {
    size_t filled = 1, stride = 1;
    while (stride < n) stride *= 2;
    order[0] = 0;
    while (stride /= 2)
        for (size_t i = 0, earlier = filled; i < earlier; i++)
            if (order[i] + stride < n) order[filled++] = order[i] + stride;
}

/* The most that the uncertainty of the moments can change a weight relative to itself, or a node relative to `size`.
 *
 * The rule integrates its own Hermite basis exactly. Let g_j be the product of (y - y_i) / (y_j - y_i) over the other
 * nodes, with each free one taken twice, and d the change in an integral. A fixed node has dw_j = d g_j. A free one has
 *     w_j dy_j = d (y - y_j) g_j,    dw_j = d g_j - g_j'(y_j) w_j dy_j.
 */
static vec change_of_rule(workspace *work, size_t n, vec size) {
    vec worst = work->uncertainty[0], *g = work->polynomials[0], *moved = work->polynomials[1];
    for (size_t j = 0; j < n; j++) {
        vec value = splat(1), slope = splat(0), of_node = slope, of_weight = slope;
        size_t length = 1;
        g[0] = splat(1);
        for (size_t place = 0; place < n; place++) {
            size_t i = work->order[place];
            if (i == j) continue;
            vec zero = work->nodes[i].high, gap = work->nodes[j].high - zero, is_free = 1 - work->is_fixed[i];
            multiply_by_linear(work, length++, g, splat(1), zero);
            multiply_by_linear(work, length++, g, is_free, is_free * zero - work->is_fixed[i]);
            value *= gap * (is_free * gap + work->is_fixed[i]), slope += (1 + is_free) / gap;
        }
        vec is_free = 1 - work->is_fixed[j];
        for (size_t l = 0; l < length; l++) moved[l] = g[l];
        multiply_by_linear(work, length, moved, is_free, is_free * work->nodes[j].high);
        g[length] = splat(0);
        for (size_t l = 0; l <= length; l++) {
            of_node += magnitude(moved[l]) * work->uncertainty[l];
            of_weight += magnitude(g[l] - slope * moved[l]) * work->uncertainty[l];
        }
        vec change = worse(of_weight, of_node / size) / magnitude(value * work->weights[j]);
        worst = worse(worst, infinite_unless(is_finite(value), change));
    }
    return worst;
}
