/* The T of the shortest block, by the recurrence. */
#include "run.h"

#define SAFE_STEPS 4 /* which cannot overflow, for any window that doubles can hold beside the weight's width */

/* The new frame is the image of the old one at the edge, so each step is exactly triangular there. */
static void frame_steps(const recurrence *r, double edge, zone_steps *own) {
    frame f = own->first;
    for (int k = 0; k < r->count; k++) {
        double diagonal = (edge - r->a[k]) * r->inverse[k];
        double image = diagonal * f.cosine - r->ratio[k] * f.sine, other = -diagonal * f.sine - r->ratio[k] * f.cosine;
        double length = sqrt(image * image + f.cosine * f.cosine);
        frame g = {image / length, f.cosine / length};
        own->steps[k] = (rh_framed_step){{length, r->ratio[k] / length}, g.cosine * other - g.sine * f.sine,
                                       {g.cosine * r->inverse[k], -g.sine * r->inverse[k]}, {f.cosine, -f.sine}};
        f = g;
    }
    own->last = f;
}

void rh_leaf_steps(rh_run *run, size_t leaf, const frame *last_frames) {
    const size_t first = run->starts[leaf];
    recurrence *r = &run->recurrence;
    r->a = run->a + first, r->count = (int)(run->starts[leaf + 1] - first);
    for (int k = 0; k < r->count; k++) {
        r->inverse[k] = 1 / run->root_b[first + k + 1];
        r->ratio[k] = run->root_b[first + k] / run->root_b[first + k + 1];
    }
    for (int z = 0; z < run->zone_count; z++) {
        zone_steps *own = &r->zones[z];
        own->first = run->frames[z], own->last = last_frames[z];
        if (run->zones[z].hard_root >= 0) frame_steps(r, run->zones[z].edge, own);
        run->frames[z] = own->last;
    }
}

static void evaluate(const rh_run *run, int z, cell c, patch *p) {
    const recurrence *r = &run->recurrence;
    const zone_steps *own = &r->zones[z];
    const rh_root root = run->weight.roots[c.root];
    const int hard_root = run->zones[z].hard_root;
    const frame f = hard_root < 0 ? own->first : (frame){1, 0};
    const double origin = root.origin - (hard_root < 0 ? 0 : run->weight.roots[hard_root].origin);
    rh_row x;
    p->shape = (shape){.cell = c, .zone = z, .is_pinned = c.root == hard_root && !c.near};
    EACH_POINT(i) {
        x[i] = origin + root.length * (c.near + c.width * rh_tables.t[i]);
        p->entries[0][i] = p->entries[3][i] = f.cosine, p->entries[1][i] = f.sine, p->entries[2][i] = -f.sine;
    }
    double reach = (fabs(root.origin - r->a[0]) + fabs(root.length) * (c.near + c.width)) * r->inverse[0];
    for (int k = 0, stride = reach < 0x1p12 ? RH_LEAF : SAFE_STEPS; k < r->count; k += stride) {
        int count = r->count - k < stride ? r->count - k : stride;
        if (hard_root < 0) rh_tables.loops.plain_steps(count, r->a + k, r->inverse + k, r->ratio + k, x, p->entries);
        else rh_tables.loops.framed_steps(count, own->steps + k, x, p->entries);
        if (stride < RH_LEAF) rh_normalise(p, 2);
    }
    if (hard_root >= 0) return;
    for (int column = 0; column < 4; column += 2) EACH_POINT(i) {
        double now = p->entries[column][i], before = p->entries[column + 1][i];
        p->entries[column][i] = own->last.cosine * now + own->last.sine * before;
        p->entries[column + 1][i] = own->last.cosine * before - own->last.sine * now;
    }
}

static rh_status transfer_on(part *p, int z, cell c, patches *t) {
    if (rh_is_worth_trying(&p->hints, c)) {
        RESERVE(t);
        evaluate(p->run, z, c, &t->items[t->count]);
        if (rh_settle(&t->items[t->count], 2)) return t->count++, RH_DONE;
    }
    if (!can_be_halved(c)) return RH_UNRESOLVED;
    TRY(transfer_on(p, z, half_of(c, 0), t));
    return transfer_on(p, z, half_of(c, 1), t);
}

rh_status rh_leaf_transfer(part *p, size_t leaf, patches *t) {
    rh_start_hints(&p->hints, leaf);
    t->count = 0;
    for (const trunk *k = p->trunks.items; k < p->trunks.items + p->trunks.count; k++)
        TRY(transfer_on(p, k->zone, k->cell, t));
    return rh_keep_hints(&p->hints, t);
}
