/* Polishes the nodes next to a hard edge, where a rounding that is alike in every row adds up to n of them.
 *
 * With l = p_n / (x - x_j), the Rayleigh quotient x_j + int (x - x_j) l^2 w / int l^2 w is the true node, and
 * int l^2 w / l(x_j)^2 is the Christoffel function at x_j. Both are stationary, so the error of p_n enters squared.
 * Places are fractions y of the edge's root.
 */
#include "run.h"

#define NODES_PER_ROOT_OF_N 2.0 /* so that the sums between near points cost O(n) */
#define FEWEST_NODES 64
#define FAR 8.0                 /* times the last node's distance. From there on the sums are Taylor series in y_j */
#define LARGEST_CHANGE 1e-6     /* a larger one is no polish */

enum { FAR_TERMS = 20 };

/* The masses of p^2 w on a cell. */
typedef struct {
    const top_panel *panel;
    rh_row squares;
} near_cell;

typedef struct {
    const rh_run *run;
    int root;
    double reach;
    double far[FAR_TERMS + 1]; /* the integrals of p^2 w (reach / y)^k beyond the reach */
    bool is_kernel;            /* p is v2, which vanishes at the edge, and not p_n */
    frame frame;
    LIST(near_cell) near;
} edge;

static void values_on(const edge *e, const top_panel *p, double *values) {
    const frame f = e->run->frames[p->shape.zone], g = e->frame;
    const double first = e->is_kernel ? g.cosine * f.sine - g.sine * f.cosine : f.cosine;
    const double second = e->is_kernel ? g.cosine * f.cosine + g.sine * f.sine : -f.sine;
    EACH_POINT(i) values[i] = first * p->entries[0][i] + second * p->entries[1][i];
}

static void squares_on(const top_panel *p, const double *values, double *squares) {
    const double factor = power_of_two(2 * p->shape.exponent + p->mass_exponent);
    EACH_POINT(i) squares[i] = values[i] * values[i] * p->logs[i] * factor;
}

/* (y - near - offset) / reach, as start + step t on a cell. */
typedef struct {
    double start, step;
} line;

static line places_on(const edge *e, cell c, double near, double offset) {
    const rh_root own = e->run->weight.roots[e->root], other = e->run->weight.roots[c.root];
    const double ratio = other.length / own.length, apart = (other.origin - own.origin) / own.length;
    return (line){((apart + (ratio * c.near - near)) - offset) / e->reach, ratio * c.width / e->reach};
}

static rh_status sum_far_cells(edge *e) {
    rh_row sums[FAR_TERMS + 1] = {{0}};
    e->near.count = 0;
    for (size_t j = 0; j < e->run->top.count; j++) {
        const top_panel *p = e->run->top.items[j];
        rh_row y, terms;
        if (!p->has_masses) continue;
        const line places = places_on(e, p->shape.cell, 0, 0);
        const double ratio = 1 / smaller(fabs(places.start), fabs(places.start + places.step));
        values_on(e, p, terms);
        squares_on(p, terms, terms);
        if (ratio > 1) {
            RESERVE(&e->near);
            near_cell *own = &e->near.items[e->near.count++];
            own->panel = p, memcpy(own->squares, terms, sizeof terms);
            continue;
        }
        EACH_POINT(i) y[i] = 1 / (places.start + places.step * rh_tables.t[i]);
        double share = FAR * FAR;
        for (int k = 1; k <= FAR_TERMS && share > 0x1p-54; k++, share *= ratio / FAR)
            EACH_POINT(i) sums[k][i] += terms[i] *= y[i];
    }
    for (int k = 0; k <= FAR_TERMS; k++) {
        e->far[k] = 0;
        EACH_POINT(i) e->far[k] += sums[k][i];
    }
    return RH_DONE;
}

/* On the node's own cell p / (y - y_j) would cancel at the nearest point. Its degree is one lower, which gives it
 * there. */
static void deflate(double *values, const double *gaps) {
    int nearest = 0;
    EACH_POINT(i) if (fabs(gaps[i]) < fabs(gaps[nearest])) nearest = i;
    EACH_POINT(i) values[i] = i == nearest ? 0 : values[i] / gaps[i];
    values[nearest] = -dot(values, rh_tables.barycentric) / rh_tables.barycentric[nearest];
}

/* Returns the relative change of the weight and of the place. */
static double polish(const edge *e, rh_node *node) {
    const double y = (node->near + node->offset) / e->reach;
    double moment = 0, norm = 0, exponent = 0;
    for (int k = FAR_TERMS; k > 0; k--) moment = moment * y + e->far[k];
    for (int k = FAR_TERMS; k > 1; k--) norm = norm * y + (k - 1) * e->far[k];
    rh_row sums[2] = {{0}};
    jet own = {NAN, NAN};
    for (const near_cell *each = e->near.items; each < e->near.items + e->near.count; each++) {
        const top_panel *p = each->panel;
        const cell c = p->shape.cell;
        const line places = places_on(e, c, node->near, node->offset);
        if (c.root != e->root || c.near != node->near) {
            rh_tables.loops.add_cauchy_sums(places.start, places.step, rh_tables.t, each->squares, sums);
            continue;
        }
        rh_row gaps, values, series;
        EACH_POINT(i) gaps[i] = places.step * (rh_tables.t[i] - node->offset / c.width);
        values_on(e, p, values);
        deflate(values, gaps);
        rh_tables.loops.times_matrix(values, rh_tables.to_series, series);
        own = rh_jet_at(series, node->offset / c.width), own.slope /= places.step, exponent = p->shape.exponent;
        squares_on(p, values, values);
        EACH_POINT(i) sums[0][i] += values[i] * gaps[i], sums[1][i] += values[i];
    }
    EACH_POINT(i) moment += sums[0][i], norm += sums[1][i];
    const double shift = e->is_kernel ? 0 : moment / norm;
    const double weight = norm / (own.value * own.value) * (1 - 2 * shift * own.slope / own.value);
    const double change = fabs(weight * power_of_two(-2 * exponent - node->exponent) / node->mantissa - 1)
                          + (shift ? fabs(shift / y) : 0);
    if (change < LARGEST_CHANGE)
        node->offset += shift * e->reach, node->mantissa = weight, node->exponent = -2 * exponent;
    return change == change ? change : 1;
}

/* `first` is the node nearest to the edge, and `way` leads to the others. */
static rh_status polish_edge(edge *e, rh_node *first, int way, size_t count, rh_node *end, double *error) {
    const rh_node *last = first + way * (ptrdiff_t)(count - 1);
    e->reach = FAR * (last->near + last->offset);
    TRY(sum_far_cells(e));
    for (size_t j = 0; j < count; j++) {
        double change = polish(e, first + way * (ptrdiff_t)j);
        if (2 * j >= count || change >= LARGEST_CHANGE) *error = larger(*error, change);
    }
    if (!end || end->root < 0) return RH_DONE;
    e->is_kernel = true;
    TRY(sum_far_cells(e));
    double change = polish(e, end);
    if (change >= LARGEST_CHANGE) *error = larger(*error, change);
    return RH_DONE;
}

rh_status rh_run_polish(const rh_run *run, rh_node *nodes, rh_node *ends, double *error) {
    const size_t wanted = (size_t)larger(NODES_PER_ROOT_OF_N * sqrt(run->n), FEWEST_NODES);
    *error = 0;
    for (int z = 0; z < run->zone_count; z++) {
        const int root = run->zones[z].hard_root;
        if (root < 0) continue;
        const int way = run->weight.roots[root].length > 0 ? 1 : -1;
        rh_node *first = way > 0 ? nodes : nodes + run->n - 1;
        size_t left = run->n, count = 0;
        while (left > 1 && first->root != root) first += way, left--;
        while (count < wanted && count < left && first[way * (ptrdiff_t)count].root == root) count++;
        edge e = {run, root, .frame = run->frames[z]};
        rh_status status = count ? polish_edge(&e, first, way, count, ends ? ends + root : NULL, error) : RH_DONE;
        rh_free(e.near.items);
        TRY(status);
    }
    return RH_DONE;
}
