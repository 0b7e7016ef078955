/* The zeros of p_n from v on cells. By the Christoffel-Darboux formula a Gauss weight is
 * 1 / (root_b[n] (p_n' p_{n-1} - p_{n-1}' p_n)), a Wronskian that is the same in any frame. */
#include "run.h"
#include "tree.h"

#define MOST_STEPS 60
#define FREQUENCY 8    /* of v on a cell, roughly */
#define CONVERGED 1e-9 /* of a cell; the Newton step after this is below rounding */

jet rh_jet_at(const double *series, double t) {
    double twice = 4 * t - 2, value = 0, before = 0, slope = 0, slope_before = 0;
    for (int k = POINTS - 1; k > 0; k--) {
        double next = (series[k] - before) + twice * value, next_slope = (4 * value - slope_before) + twice * slope;
        before = value, value = next, slope_before = slope, slope = next_slope;
    }
    return (jet){(series[0] - before) + twice / 2 * value, (2 * value - slope_before) + twice / 2 * slope};
}

/* Newton's method, kept within a bracket whose low end has the value `at_low`. */
static double zero_between(const double *series, double low, double high, double at_low, double at_high) {
    double t = at_low == at_high ? low : low + (high - low) * at_low / (at_low - at_high);
    for (int step = 0; step < MOST_STEPS; step++) {
        jet found = rh_jet_at(series, t);
        double change = found.value / found.slope;
        if (fabs(change) < CONVERGED) return t - change;
        if ((found.value < 0) == (bool)signbit(at_low)) low = t;
        else high = t;
        t = low < t - change && t - change < high ? t - change : (low + high) / 2;
    }
    return t;
}

/* v on one cell, in its frame, and the length of the cell's root. */
typedef struct {
    const shape *shape;
    const rh_row *entries;
    frame frame;
    double length;
    bool at_hard_edge;
} column;

typedef struct {
    rh_node *nodes;
    size_t room, count;
    double numerator;  /* of a weight */
    double last_value; /* of p_n, at the right end of the last cell */
} search;

static rh_node node_at(double numerator, const column *v, double t, jet first, jet second) {
    const cell c = v->shape->cell;
    double wronskian = first.slope * second.value - second.slope * first.value;
    return (rh_node){c.root, v->at_hard_edge, c.near, c.width * t, numerator * v->length * c.width / wronskian,
                     -2 * v->shape->exponent};
}

/* The entries are accurate relative to their `largest` values on the cell. */
static double cancellation(jet first, jet second, const double *largest) {
    double terms = (fabs(first.slope) + FREQUENCY * fabs(first.value)) * largest[1]
                   + (fabs(second.slope) + FREQUENCY * fabs(second.value)) * largest[0];
    return terms / fabs(first.slope * second.value - second.slope * first.value);
}

static void add(search *s, rh_node node) {
    if (s->count < s->room) s->nodes[s->count] = node;
    s->count++;
}

/* `is_joined` says that the last cell ends where this one starts, so that the two must agree on the sign there.
 * `last_sign`, unless it is 0, is the one that p_n is known to have at the right end. */
static void search_cell(search *s, const column *v, bool is_joined, double last_sign) {
    const frame f = v->frame;
    const rh_node unlocated = {.root = -1};
    double t[POINTS + 2] = {0}, values[POINTS + 2], largest[2] = {0, 0};
    EACH_POINT(i) t[i + 1] = rh_tables.t[i], values[i + 1] = f.cosine * v->entries[0][i] - f.sine * v->entries[1][i];
    t[POINTS + 1] = 1;
    values[0] = dot(values + 1, rh_tables.at_end[0]), values[POINTS + 1] = dot(values + 1, rh_tables.at_end[1]);
    const int way = v->length > 0 ? 1 : -1, start = v->length > 0 ? 0 : POINTS + 1, end = POINTS + 1 - start;
    if (s->last_value == s->last_value && !signbit(values[start]) != !signbit(s->last_value)) {
        if (is_joined) values[start] = copysign(0, s->last_value);
        else add(s, unlocated);
    }
    if (last_sign && !signbit(values[end]) != !signbit(last_sign)) values[end] = copysign(0, last_sign);
    rh_row series[3];
    for (int r = 0; r < 2; r++) {
        rh_tables.loops.times_matrix(v->entries[r], rh_tables.to_series, series[r]);
        EACH_POINT(i) largest[r] = larger(largest[r], fabs(v->entries[r][i]));
    }
    EACH_POINT(k) series[2][k] = f.cosine * series[0][k] - f.sine * series[1][k];
    for (int j = 0, i = start; j <= POINTS; j++, i += way) {
        if (!signbit(values[i]) == !signbit(values[i + way])) continue;
        if (v->shape->is_log) {
            add(s, unlocated);
            continue;
        }
        int low = way > 0 ? i : i - 1;
        double zero = zero_between(series[2], t[low], t[low + 1], values[low], values[low + 1]);
        jet first = rh_jet_at(series[0], zero), second = rh_jet_at(series[1], zero);
        rh_node node = node_at(s->numerator, v, zero, first, second);
        node.cancellation = cancellation(first, second, largest);
        add(s, node);
    }
    s->last_value = values[end];
}

static column column_of(const rh_run *run, const top_panel *p) {
    const int root = p->shape.cell.root;
    return (column){&p->shape, p->entries, run->frames[p->shape.zone], run->weight.roots[root].length,
                    run->zones[p->shape.zone].hard_root == root};
}

size_t rh_run_nodes(const rh_run *run, rh_node *nodes) {
    search s = {nodes, run->n, 0, run->norm / run->root_b[run->n], NAN};
    for (size_t first = 0, stop; first < run->top.count; first = stop) {
        const rh_root root = run->weight.roots[run->top.items[first]->shape.cell.root];
        stop = end_of_root(run, first);
        for (size_t i = first; i < stop; i++) {
            const column v = column_of(run, run->top.items[from_the_left(run, first, stop, i)]);
            search_cell(&s, &v, i > first || !(root.is_end && root.length > 0), 0);
        }
    }
    return s.count;
}

void rh_run_ends(const rh_run *run, rh_node *ends) {
    for (size_t first = 0; first < run->top.count; first = end_of_root(run, first)) {
        const top_panel *p = run->top.items[first];
        const column v = column_of(run, p);
        rh_row quotient;
        EACH_POINT(i) quotient[i] = p->entries[1][i] / rh_tables.t[i];
        jet v1 = {dot(p->entries[0], rh_tables.at_end[0]), 0}, v2 = {0, dot(quotient, rh_tables.at_end[0])};
        rh_node end = node_at(run->norm / run->root_b[run->n], &v, 0, v1, v2);
        ends[p->shape.cell.root] = p->shape.is_pinned && !p->shape.is_log ? end : (rh_node){.root = -1};
    }
}

size_t rh_tree_nodes(const rh_tree *tree, size_t below, size_t count, rh_node *nodes, double *origin) {
    const size_t n = tree->rows.n, cells = tree->top.t.count;
    const double first_sign = (n - below) % 2 ? -1 : 1, last_sign = count % 2 ? -first_sign : first_sign;
    search s = {nodes, count, 0, tree->rows.inverse[n - 1], first_sign};
    for (size_t j = 0; j < cells; j++) {
        const patch *p = &tree->top.t.items[j];
        search_cell(&s, &(column){&p->shape, p->entries, tree->top.frames.items[j].out, tree->length}, true,
                    j + 1 == cells ? last_sign : 0);
    }
    *origin = tree->origin;
    return s.count;
}
