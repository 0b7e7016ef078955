/* Builds the tree of tree.h. */
#include "tree.h"

#define SAFE_BITS 400.0
#define LOPSIDED 16.0      /* the ratio of the squared main axes, from which on frames are worth their cost */
#define FAINTEST (-200.0)  /* a smaller factor would only bring slow subnormal numbers */
#define CELLS_PER_ROW 8    /* and SPARE_CELLS more, at most. Rows that vary smoothly need under one */
#define SPARE_CELLS 1000

typedef struct {
    rh_tree *tree;
    patch *paths[2];
    hints hints;
} builder;

/* A block in the making. `branch` is NULL if the tree is not kept. */
typedef struct {
    builder *builder;
    size_t first, count;
    transfer *out;
    branch *branch;
} draft;

static const frame UNTURNED = {1, 0};

int rh_safe_steps(const rh_tree *tree, size_t first, int count) {
    const rh_rows *rows = &tree->rows;
    double gain = 2;
    for (size_t k = first; k < first + count; k++)
        gain = larger(gain, (fabs(tree->origin - rows->a[k]) + tree->length) * rows->inverse[k] + rows->ratio[k]);
    return (int)larger(SAFE_BITS / log2(gain), 1);
}

/* Of the symmetric matrix with these three entries; or false if it has none to speak of. */
static bool main_axis(const double *gram, frame *axis) {
    double mean = (gram[0] + gram[2]) / 2, d = (gram[0] - gram[2]) / 2 / mean, q = gram[1] / mean;
    double h = sqrt(d * d + q * q);
    *axis = UNTURNED;
    if (!(1 + h > LOPSIDED * (1 - h))) return false;
    double c = d >= 0 ? d + h : q, s = d >= 0 ? q : h - d, length = sqrt(c * c + s * s);
    *axis = (frame){c / length, s / length};
    return true;
}

static bool find_axes(const patch *p, axes *found) {
    double grams[6];
    rh_tables.loops.grams(p->entries, grams);
    return main_axis(grams, &found->in) | main_axis(grams + 3, &found->out);
}

/* t <- R(by.out)^T t R(by.in). */
static void turn(rh_row *t, axes by) {
    rh_tables.loops.turn((double[]){by.out.cosine, by.out.sine, by.in.cosine, by.in.sine}, t);
}

static frame after(frame f, frame g) {
    return (frame){f.cosine * g.cosine - f.sine * g.sine, f.sine * g.cosine + f.cosine * g.sine};
}

static rh_status make_room(draft *b, patch **p) {
    if (b->out->t.count > CELLS_PER_ROW * b->count + SPARE_CELLS) return RH_UNRESOLVED;
    RESERVE(&b->out->t);
    RESERVE(&b->out->frames);
    if (b->branch) RESERVE(&b->branch->links);
    *p = &b->out->t.items[b->out->t.count];
    return RH_DONE;
}

/* Returns the link to fill in, if the tree is kept. */
static link *accept(draft *b, axes frames, frame turned) {
    const shape *s = &b->out->t.items[b->out->t.count++].shape;
    b->out->frames.items[b->out->frames.count++] = frames;
    if (!b->branch) return NULL;
    link *l = &b->branch->links.items[b->branch->links.count++];
    l->cell = s->cell, l->turn = turned, l->exponent = s->exponent;
    return l;
}

static void run_leaf(const draft *b, int stride, cell c, frame in, patch *p) {
    const rh_rows *rows = &b->builder->tree->rows;
    rh_row x;
    points_of(b->builder->tree, c, x);
    p->shape = (shape){.cell = c};
    set_rotation(in, p->entries);
    for (size_t k = b->first, stop = k + b->count; k < stop; k += stride) {
        int count = (int)smaller(stride, stop - k);
        rh_tables.loops.plain_steps(count, rows->a + k, rows->inverse + k, rows->ratio + k, x, p->entries);
        rh_normalise(p, 2);
    }
}

/* Near an edge the recurrence must be started in the frame, which only a first run shows. */
static rh_status leaf_on(draft *b, int stride, cell c) {
    if (rh_is_worth_trying(&b->builder->hints, c)) {
        patch *p;
        axes frames;
        TRY(make_room(b, &p));
        run_leaf(b, stride, c, UNTURNED, p);
        if (find_axes(p, &frames)) {
            run_leaf(b, stride, c, frames.in, p);
            turn(p->entries, (axes){UNTURNED, frames.out});
        }
        if (rh_settle(p, 2)) {
            link *l = accept(b, frames, frames.in);
            if (l) EACH_POINT(i) l->earlier[i] = p->shape.is_log ? exp2(-p->logs[i]) : 1;
            return RH_DONE;
        }
    }
    if (!can_be_halved(c)) return RH_UNRESOLVED;
    TRY(leaf_on(b, stride, half_of(c, 0)));
    return leaf_on(b, stride, half_of(c, 1));
}

static double logs_at(const patch *p, int i) { return p->shape.is_log ? p->logs[i] : 0; }

/* `first` has been turned into the frame that `second` starts in. */
static void fill_link(link *l, const patch *first, const patch *second, const patch *product) {
    const double to_earlier = first->shape.exponent - product->shape.exponent;
    const double to_later = to_earlier + second->shape.exponent;
    memcpy(l->later, first->entries, sizeof l->later);
    if (!first->shape.is_log && !second->shape.is_log && !product->shape.is_log) {
        EACH_POINT(i) l->earlier[i] = power_of_two(larger(to_earlier, FAINTEST));
        if (to_later) rh_tables.loops.scale_rows(4, power_of_two(to_later), l->later);
        return;
    }
    rh_row earlier, later;
    EACH_POINT(i) {
        double logs = logs_at(first, i) - logs_at(product, i);
        earlier[i] = larger(logs + to_earlier, FAINTEST), later[i] = (logs + logs_at(second, i)) + to_later;
        l->earlier[i] = 1;
    }
    rh_tables.loops.times_power_of_two(1, earlier, &l->earlier);
    rh_tables.loops.times_power_of_two(4, later, l->later);
}

static rh_status product_on(draft *b, const transfer *halves, walker *walkers, cell c) {
    const patch *first = rh_patch_on(&walkers[0], c), *second = rh_patch_on(&walkers[1], c);
    if (rh_may_multiply(first, second)) {
        const axes f = halves[0].frames.items[walkers[0].top - halves[0].t.items];
        const axes g = halves[1].frames.items[walkers[1].top - halves[1].t.items];
        patch *p, turned = *first;
        axes by;
        TRY(make_room(b, &p));
        turn(turned.entries, (axes){UNTURNED, after(g.in, (frame){f.out.cosine, -f.out.sine})});
        rh_compose(second, &turned, 2, p);
        if (find_axes(p, &by)) turn(p->entries, by);
        if (rh_settle(p, 2)) {
            link *l = accept(b, (axes){after(f.in, by.in), after(g.out, by.out)}, by.in);
            if (l) fill_link(l, &turned, second, p);
            return RH_DONE;
        }
    }
    if (!can_be_halved(c)) return RH_UNRESOLVED;
    TRY(product_on(b, halves, walkers, half_of(c, 0)));
    return product_on(b, halves, walkers, half_of(c, 1));
}

static void free_transfer(transfer *t) { rh_free(t->t.items), rh_free(t->frames.items); }

static rh_status build(builder *own, size_t first, size_t count, transfer *out, branch **kept) {
    if (kept && !(*kept = rh_zeroed(1, sizeof(branch)))) return RH_NO_MEMORY;
    draft b = {own, first, count, out, kept ? *kept : NULL};
    if (kept) b.branch->first = first, b.branch->count = count;
    if (count <= TREE_LEAF) {
        rh_start_hints(&own->hints, first / TREE_LEAF);
        TRY(leaf_on(&b, rh_safe_steps(own->tree, first, (int)count), own->tree->whole));
        return rh_keep_hints(&own->hints, &out->t);
    }
    const size_t half = (count + 1) / 2;
    transfer halves[2] = {0};
    rh_status status = build(own, first, half, &halves[0], kept ? &b.branch->halves[0] : NULL);
    if (!status) status = build(own, first + half, count - half, &halves[1], kept ? &b.branch->halves[1] : NULL);
    if (!status) {
        walker walkers[2] = {rh_walk(&halves[0].t, own->paths[0]), rh_walk(&halves[1].t, own->paths[1])};
        walkers[0].keeps_logs = walkers[1].keeps_logs = true;
        status = product_on(&b, halves, walkers, own->tree->whole);
    }
    free_transfer(&halves[0]), free_transfer(&halves[1]);
    return status;
}

rh_status rh_tree_new(const rh_rows *rows, double low, double high, int is_kept, rh_tree **made) {
    rh_tree *tree = *made = rh_zeroed(1, sizeof *tree);
    if (!tree) return RH_NO_MEMORY;
    const bool from_high = fabs(high) < fabs(low);
    *tree = (rh_tree){*rows, from_high ? high : low, high - low, {0, from_high ? -1 : 0, 1}};
    builder own = {tree, {rh_new_path(), rh_new_path()}};
    rh_status status = RH_NO_MEMORY;
    if (own.paths[0] && own.paths[1]) status = build(&own, 0, rows->n, &tree->top, is_kept ? &tree->root : NULL);
    rh_free(own.paths[0]), rh_free(own.paths[1]), rh_free(own.hints.shapes.items);
    return status;
}

static void free_branch(branch *b) {
    if (b) free_branch(b->halves[0]), free_branch(b->halves[1]), rh_free(b->links.items), rh_free(b);
}

void rh_tree_free(rh_tree *tree) {
    if (tree) free_branch(tree->root), free_transfer(&tree->top), rh_free(tree);
}
