/* One instruction set's table: moves numbers between plain arrays and registers. moments.h describes each function. */
#include "rows.h"
#include "rule.h"

#define SMALLEST_B 1e-300

/* Each lane goes to its member's row of a table, which has so many columns. */
static void put_column(double *table, size_t columns, size_t column, size_t first, size_t stop, vec values) {
    for (size_t i = 0; i < smaller_size(LANES, stop - first); i++) table[(first + i) * columns + column] = values[i];
}

static bits is_on_support(const workspace *work, const rh_given *given) {
    return (bits)(first_outside(work, in_y(work, given->lo), in_y(work, given->hi)) == (double)work->count);
}

static int members_rows(const rh_given *given, size_t first, size_t stop, double *a, double *b, double *errors) {
    size_t n = given->count / 2;
    workspace *work = new_workspace(given->count, given);
    for (; work && first < stop; first += LANES) {
        bits is_good;
        vec error = splat(0);
        take_moments(work, given, first, stop);
        changes_of_rows(work, chebyshev_rows(work, &is_good), NULL);
        is_good &= is_on_support(work, given);
        for (size_t k = 0; k < n; k++) {
            vec diagonal = in_x(work, work->a[k]).high, unit = work->unit.high;
            vec square = k ? times(work->unit, times(work->unit, work->b[k])).high : splat(1);
            vec width = n == 1 ? lone_width(work) : root(work->b[k ? k : 1].high);
            error = worse(error, worse(work->change_b[k], work->change_a[k] / (magnitude(diagonal) / unit + width)));
            is_good &= (bits)(square > SMALLEST_B) & is_finite(square) & is_finite(diagonal);
            put_column(a, n, k, first, stop, diagonal), put_column(b, n, k, first, stop, square);
        }
        put_column(errors, 1, 0, first, stop, infinite_unless(is_good, error + DBL_EPSILON));
    }
    int status = work ? 0 : -1;
    return free(work), status;
}

/* Marks the node nearest to each fixed one, and gives the nodes in x with that one exactly in its place. */
static void place_nodes(workspace *work, size_t n, size_t fixed_count, const double *fixed, vec *x) {
    for (size_t j = 0; j < n; j++) x[j] = in_x(work, work->nodes[j]).high, work->is_fixed[j] = splat(0);
    for (size_t i = 0; i < fixed_count; i++) {
        vec y = in_y(work, fixed[i]).high, nearest = splat(0), least = splat(INFINITY);
        for (size_t j = 0; j < n; j++) {
            vec distance = magnitude(work->nodes[j].high - y);
            bits is_nearer = (bits)(distance < least);
            nearest = choose(is_nearer, splat(j), nearest), least = choose(is_nearer, distance, least);
        }
        for (size_t j = 0; j < n; j++) {
            bits is_here = (bits)(nearest == (double)j);
            x[j] = choose(is_here, splat(fixed[i]), x[j]);
            work->is_fixed[j] = choose(is_here, splat(1), work->is_fixed[j]);
        }
    }
}

static int members_rules(const rh_given *given, size_t first, size_t stop, size_t fixed_count, const double *fixed,
                         double *nodes, double *weights, double *errors) {
    size_t n = (given->count + fixed_count) / 2;
    workspace *work = new_workspace(given->count, given);
    if (!work) return -1;
    spread_order(n, work->order);
    for (; first < stop; first += LANES) {
        bits is_good;
        pair wanted[2];
        take_moments(work, given, first, stop);
        chebyshev_rows(work, &is_good);
        is_good &= is_on_support(work, given); /* with no margin, as a doubtful member is looked at on its own */
        for (size_t i = 0; i < fixed_count; i++) wanted[i] = in_y(work, fixed[i]);
        if (fixed_count) is_good &= fix_last_row(work, n, fixed_count, wanted);
        vec error = solve_rows(work, n, is_good), *x = work->polynomials[2];
        place_nodes(work, n, fixed_count, fixed, x);
        vec size = larger(magnitude(x[0]), magnitude(x[n - 1])) / work->unit.high;
        error += change_of_rule(work, n, n == 1 ? size + lone_width(work) : size);
        is_good = (bits)(x[0] >= given->lo) & (bits)(x[n - 1] <= given->hi) & is_finite(size);
        for (size_t j = 0; j < n; j++)
            put_column(nodes, n, j, first, stop, x[j]), put_column(weights, n, j, first, stop, work->weights[j]);
        put_column(errors, 1, 0, first, stop, infinite_unless(is_good, error));
    }
    return free(work), 0;
}

static pair read_pair(const double *from) { return (pair){splat(from[0]), splat(from[1])}; }

static void write_pair(double *to, pair p) { to[0] = p.high[0], to[1] = p.low[0]; }

static void write_changes(const workspace *work, size_t rows, size_t lane, double *changes) {
    for (size_t k = 0; k < rows; k++) {
        changes[k] = work->unit.high[0] * work->change_a[k][lane];
        changes[(work->count + 1) / 2 + k] = work->change_b[k][lane];
    }
}

static ptrdiff_t uncertain_rows(const rh_given *given, size_t trials, const double *signs, double *a, double *b,
                                double *changes, double *width) {
    size_t count = given->count, size = (count + 1) / 2 * 2;
    workspace *work = new_workspace(count, given);
    if (!work) return -1;
    bits is_positive;
    take_moments(work, given, 0, 1);
    size_t rows = chebyshev_rows(work, &is_positive);
    for (size_t k = 0; k < rows; k++) {
        write_pair(a + 2 * k, in_x(work, work->a[k]));
        write_pair(b + 2 * k, k ? times(work->unit, times(work->unit, work->b[k])) : constant(1));
    }
    *width = work->unit.high[0] * lone_width(work)[0];
    changes_of_rows(work, rows, NULL);
    write_changes(work, rows, 0, changes);
    vec *moves = (vec *)work->mixed[0]; /* a trial to a lane; the first pass has those that need the gradients */
    for (size_t first = 0; first < trials + 2; first += LANES) {
        for (size_t i = 0; i < LANES; i++)
            for (size_t l = 0, trial = smaller_size(first + i, trials + 1); l < count; l++)
                moves[l][i] = trial >= 2 ? signs[(trial - 2) * count + l]
                                         : copysign(1, (trial ? work->gradient_b : work->gradient_a)[l][0]);
        changes_of_rows(work, rows, moves);
        for (size_t i = 0; i < LANES && first + i < trials + 2; i++)
            write_changes(work, rows, i, changes + (first + i + 1) * size);
    }
    return free(work), rows;
}

/* With the same rows in every lane. */
static workspace *workspace_of_rows(size_t count, const double *a, const double *b) {
    workspace *work = new_workspace(count, NULL);
    for (size_t k = 0; work && 2 * k < count; k++) work->a[k] = read_pair(a + 2 * k), work->b[k] = read_pair(b + 2 * k);
    return work;
}

static pair offset(double x, double centre) { return isinf(x) ? constant(x) : exact_sum(splat(x), splat(-centre)); }

static ptrdiff_t first_outside_of_rows(size_t count, const double *a, const double *b, const double *change_a,
                                       const double *change_b, double centre, double lo, double hi) {
    workspace *work = workspace_of_rows(count, a, b);
    if (!work) return -1;
    for (size_t k = 0; 2 * k < count; k++)
        work->change_a[k] = splat(change_a[k]), work->change_b[k] = splat(change_b[k]);
    ptrdiff_t found = (ptrdiff_t)first_outside(work, offset(lo, centre), offset(hi, centre))[0];
    return free(work), found;
}

static int fix_last_of_rows(size_t n, double *a, double *b, double centre, size_t fixed_count, const double *fixed) {
    workspace *work = workspace_of_rows(2 * n, a, b);
    if (!work) return -1;
    pair wanted[2] = {offset(fixed[0], centre), offset(fixed[fixed_count - 1], centre)};
    bool is_valid = in_some_lane(fix_last_row(work, n, fixed_count, wanted));
    write_pair(a + 2 * (n - 1), work->a[n - 1]), write_pair(b + 2 * (n - 1), work->b[n - 1]);
    return free(work), is_valid;
}

static int refine_nodes(size_t n, const double *a, const double *b, size_t count, double *nodes, double *weights,
                        double *errors) {
    workspace *work = workspace_of_rows(2 * n, a, b);
    if (!work) return -1;
    scale_recurrence(work, n);
    for (size_t first = 0; first < count; first += LANES) {
        pair node = constant(0);
        vec weight = splat(0);
        for (size_t i = 0; i < LANES; i++) {
            const double *from = nodes + 2 * smaller_size(first + i, count - 1);
            node.high[i] = from[0], node.low[i] = from[1];
        }
        put_column(errors, 1, 0, first, count, refine_node(work, n, &node, &weight));
        put_column(weights, 1, 0, first, count, weight);
        put_column(nodes, 2, 0, first, count, node.high), put_column(nodes, 2, 1, first, count, node.low);
    }
    return free(work), 0;
}

#define DEFINE_TABLE(level) \
    const rh_moment_table rh_moments_##level = { \
        members_rows, members_rules, uncertain_rows, first_outside_of_rows, fix_last_of_rows, refine_nodes, \
    }
#define EXPAND_TABLE(level) DEFINE_TABLE(level)

EXPAND_TABLE(RH_LEVEL);
