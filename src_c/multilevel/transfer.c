/* A transfer matrix on all roots. It has its own cells, which are halved until they resolve it. */
#include "transfer.h"

#define MERGING_LOAD 0.8
#define MERGING_INTERVAL 8 /* leaves, between attempts to lengthen the cells of T */

void rh_start_hints(hints *h, size_t leaf) {
    h->next = 0, h->may_merge = leaf < 4 * MERGING_INTERVAL || leaf % MERGING_INTERVAL == 0;
}

bool rh_is_worth_trying(hints *h, cell c) {
    while (h->next < h->shapes.count && is_before(h->shapes.items[h->next].cell, c)) h->next++;
    if (h->next == h->shapes.count) return true;
    const shape *hint = &h->shapes.items[h->next];
    if (contains(hint->cell, c)) return true;
    return h->may_merge && is_same(hint[0].cell, half_of(c, 0)) && is_same(hint[1].cell, half_of(c, 1))
           && hint[0].load + hint[1].load < 2 * MERGING_LOAD;
}

rh_status rh_keep_hints(hints *h, const patches *t) {
    for (h->shapes.count = 0; h->shapes.count < t->count; h->shapes.count++) {
        RESERVE(&h->shapes);
        h->shapes.items[h->shapes.count] = t->items[h->shapes.count].shape;
    }
    return RH_DONE;
}

bool rh_may_multiply(const patch *first, const patch *second) {
    return first && second && first->shape.load + second->shape.load < MOST_LOAD * 1.1;
}

walker rh_walk(const patches *t, patch *halves) { return (walker){t->items, t->items + t->count, .halves = halves}; }

const patch *rh_patch_on(walker *w, cell c) {
    if (!w->top || !contains(w->top->shape.cell, c)) {
        while (w->next < w->end && is_before(w->next->shape.cell, c)) w->next++;
        if (w->next == w->end || !contains(w->next->shape.cell, c)) return NULL;
        w->top = w->next, w->depth = 0;
    }
    const patch *p = w->top;
    for (int depth = 0; p->shape.cell.width > c.width; depth++) {
        patch *pair = w->halves + 2 * depth;
        if (depth == w->depth || pair->shape.cell.near != p->shape.cell.near)
            rh_halve_patch(p, 2, w->keeps_logs, pair), w->depth = depth + 1;
        p = pair + (c.near >= pair[1].shape.cell.near);
    }
    return p;
}

const patch *rh_find_patch(patches *t, cell c) {
    size_t i = t->cursor < t->count ? t->cursor : 0;
    while (i && !is_before(t->items[i - 1].shape.cell, c)) i--;
    while (i + 1 < t->count && is_before(t->items[i].shape.cell, c)) i++;
    return t->items + (t->cursor = i);
}

/* Point by point, for a cell that spans several patches. */
void rh_sample(patches *t, cell c, patch *values) {
    const patch *p = rh_find_patch(t, c), *last = t->items + t->count - 1;
    values->shape = (shape){.cell = c, .is_log = true, .exponent = p->shape.exponent};
    EACH_POINT(i) {
        double offset = c.width * rh_tables.t[i], at;
        while (p < last && contains(c, p[1].shape.cell) && p[1].shape.cell.near - c.near <= offset) p++;
        at = (offset - (p->shape.cell.near - c.near)) / p->shape.cell.width;
        rh_row lagrange;
        rh_tables.loops.lagrange_at(at, rh_tables.t, rh_tables.barycentric, lagrange);
        for (int r = 0; r < 4; r++) values->entries[r][i] = dot(lagrange, p->entries[r]);
        values->logs[i] = p->shape.exponent - values->shape.exponent;
        if (p->shape.is_log) values->logs[i] += dot(lagrange, p->logs);
    }
}

rh_status rh_multiply_on(cell c, walker *later, walker *earlier, patches *product) {
    const patch *second = rh_patch_on(later, c), *first = rh_patch_on(earlier, c);
    if (rh_may_multiply(first, second)) {
        RESERVE(product);
        rh_compose(second, first, 2, &product->items[product->count]);
        if (rh_settle(&product->items[product->count], 2)) return product->count++, RH_DONE;
    }
    if (!can_be_halved(c)) return RH_UNRESOLVED;
    TRY(rh_multiply_on(half_of(c, 0), later, earlier, product));
    return rh_multiply_on(half_of(c, 1), later, earlier, product);
}
