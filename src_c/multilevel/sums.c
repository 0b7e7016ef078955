/* A series sum c_j p_j at many points, which goes up a tree as s = s1 + s2 T1; and its transpose, which goes down. */
#include "tree.h"

typedef struct {
    _Alignas(64) rh_row parts[2];
} pair;

static pair *new_pairs(const branch *b) { return rh_zeroed(b->links.count, sizeof(pair)); }

static void turn_pair(pair *s, double cosine, double sine) {
    if (cosine == 1 && !sine) return;
    EACH_POINT(i) {
        double first = s->parts[0][i], second = s->parts[1][i];
        s->parts[0][i] = cosine * first + sine * second, s->parts[1][i] = cosine * second - sine * first;
    }
}

/* Takes a power of two out of all rows, so that the first few are about 1 at most. Returns its exponent. */
static double shrink(int judged, int rows, rh_row *values) {
    double largest = 0x1p-900;
    for (int r = 0; r < judged; r++) EACH_POINT(i) largest = larger(largest, fabs(values[r][i]));
    double exponent = rint(rough_log2(largest));
    rh_tables.loops.scale_rows(rows, power_of_two(-exponent), values);
    return exponent;
}

static void sum_leaf(const rh_tree *tree, const branch *b, const double *c, pair *s) {
    const rh_rows *rows = &tree->rows;
    const size_t stop = b->first + b->count, stride = rh_safe_steps(tree, b->first, (int)b->count);
    for (const link *l = b->links.items; l < b->links.items + b->links.count; l++, s++) {
        rh_row x, state[6] = {{0}};
        double exponent = -l->exponent;
        points_of(tree, l->cell, x);
        set_rotation(l->turn, state);
        for (size_t k = b->first; k < stop; k += stride) {
            int count = (int)smaller(stride, stop - k);
            if (k > b->first) exponent += shrink(4, 6, state);
            rh_tables.loops.summed_steps(count, rows->a + k, rows->inverse + k, rows->ratio + k, c + k, x, state);
        }
        for (int r = 0; r < 2; r++)
            EACH_POINT(i) s->parts[r][i] = state[4 + r][i] * power_of_two(exponent) * l->earlier[i];
    }
}

static void transpose_leaf(const rh_tree *tree, const branch *b, pair *u, double *c) {
    const rh_rows *rows = &tree->rows;
    const size_t stop = b->first + b->count, stride = rh_safe_steps(tree, b->first, (int)b->count);
    for (const link *l = b->links.items; l < b->links.items + b->links.count; l++, u++) {
        rh_row x;
        double exponent = -l->exponent;
        points_of(tree, l->cell, x);
        turn_pair(u, l->turn.cosine, -l->turn.sine);
        for (int r = 0; r < 2; r++) EACH_POINT(i) u->parts[r][i] *= l->earlier[i];
        for (size_t k = b->first; k < stop; k += stride) {
            int count = (int)smaller(stride, stop - k);
            exponent += shrink(2, 2, u->parts);
            rh_tables.loops.transposed_steps(count, rows->a + k, rows->inverse + k, rows->ratio + k,
                                             power_of_two(exponent), x, u->parts, c + k);
        }
    }
}

/* The cells of a block, which divide those of either half, and the pairs on them. */
typedef struct {
    const link *link;
    pair *pair;
    int side;
} cursor;

static void add_half(cursor *at, cell c, const pair *half) {
    if (!is_same(at->link->cell, c)) {
        pair parts[2];
        rh_tables.loops.split_in_halves(2, half->parts, rh_tables.to_halves, parts[0].parts, parts[1].parts);
        for (int side = 0; side < 2; side++) add_half(at, half_of(c, side), &parts[side]);
        return;
    }
    const link *l = at->link++;
    pair *s = at->pair++;
    const double *first = half->parts[0], *second = half->parts[1];
    for (int r = 0; r < 2; r++) {
        const rh_row *column = l->later + 2 * r;
        if (at->side) EACH_POINT(i) s->parts[r][i] += first[i] * column[0][i] + second[i] * column[1][i];
        else EACH_POINT(i) s->parts[r][i] = l->earlier[i] * half->parts[r][i];
    }
    if (at->side) turn_pair(s, l->turn.cosine, l->turn.sine);
}

static void gather_half(cursor *at, cell c, pair *half) {
    if (!is_same(at->link->cell, c)) {
        pair parts[2];
        for (int side = 0; side < 2; side++) gather_half(at, half_of(c, side), &parts[side]);
        rh_tables.loops.join_halves(2, parts[0].parts, parts[1].parts, rh_tables.from_halves, half->parts);
        return;
    }
    const link *l = at->link++;
    pair *u = at->pair++;
    if (!at->side) turn_pair(u, l->turn.cosine, -l->turn.sine);
    const double *first = u->parts[0], *second = u->parts[1];
    for (int r = 0; r < 2; r++) {
        if (at->side) EACH_POINT(i) half->parts[r][i] = l->later[r][i] * first[i] + l->later[2 + r][i] * second[i];
        else EACH_POINT(i) half->parts[r][i] = l->earlier[i] * u->parts[r][i];
    }
}

static rh_status sum_up(const rh_tree *tree, const branch *b, const double *c, pair *s) {
    if (!b->halves[0]) return sum_leaf(tree, b, c, s), RH_DONE;
    for (int side = 0; side < 2; side++) {
        const branch *half = b->halves[side];
        pair *own = new_pairs(half);
        rh_status status = own ? sum_up(tree, half, c, own) : RH_NO_MEMORY;
        cursor at = {b->links.items, s, side};
        for (size_t j = 0; j < half->links.count && !status; j++) add_half(&at, half->links.items[j].cell, &own[j]);
        rh_free(own);
        TRY(status);
    }
    return RH_DONE;
}

static rh_status hand_down(const rh_tree *tree, const branch *b, pair *u, double *c) {
    if (!b->halves[0]) return transpose_leaf(tree, b, u, c), RH_DONE;
    for (int side = 0; side < 2; side++) {
        const branch *half = b->halves[side];
        pair *own = new_pairs(half);
        if (!own) return RH_NO_MEMORY;
        cursor at = {b->links.items, u, side};
        for (size_t j = 0; j < half->links.count; j++) gather_half(&at, half->links.items[j].cell, &own[j]);
        rh_status status = hand_down(tree, half, own, c);
        rh_free(own);
        TRY(status);
    }
    return RH_DONE;
}

/* Moves on to the top cell that holds x. Returns the logs of N there, apart from the cell's exponent. */
static double locate(const rh_tree *tree, double x, size_t *j, double *lagrange) {
    const patches *t = &tree->top.t;
    const double fraction = (x - tree->origin) / tree->length;
    while (*j + 1 < t->count && t->items[*j + 1].shape.cell.near <= fraction) ++*j;
    const patch *p = &t->items[*j];
    const double at = (fraction - p->shape.cell.near) / p->shape.cell.width;
    rh_tables.loops.lagrange_at(at, rh_tables.t, rh_tables.barycentric, lagrange);
    return p->shape.is_log ? dot(lagrange, p->logs) : 0;
}

/* v starts as (1, 0), and so does every top cell's frame, as T has no second column. */
rh_status rh_tree_sum(const rh_tree *tree, const double *c, rh_points points) {
    pair *s = new_pairs(tree->root);
    rh_status status = s ? sum_up(tree, tree->root, c, s) : RH_NO_MEMORY;
    for (size_t i = 0, j = 0; i < points.count && !status; i++) {
        rh_row lagrange;
        double logs = locate(tree, points.x[i], &j, lagrange), whole = logs ? rint(logs) : 0;
        const shape *own = &tree->top.t.items[j].shape;
        points.mantissa[i] = dot(lagrange, s[j].parts[0]) * (logs ? exp2(logs - whole) : 1);
        points.exponent[i] = own->exponent + whole;
        points.size[i] = own->is_log ? own->exponent + logs : own->size;
    }
    rh_free(s);
    return status;
}

rh_status rh_tree_transposed(const rh_tree *tree, rh_points points, double *c) {
    pair *u = new_pairs(tree->root);
    if (!u) return RH_NO_MEMORY;
    for (size_t i = 0, j = 0; i < points.count; i++) {
        rh_row lagrange;
        double logs = locate(tree, points.x[i], &j, lagrange);
        double mass = points.mantissa[i] * exp2(logs + (tree->top.t.items[j].shape.exponent + points.exponent[i]));
        EACH_POINT(k) u[j].parts[0][k] += mass * lagrange[k];
    }
    rh_status status = hand_down(tree, tree->root, u, c);
    rh_free(u);
    return status;
}
