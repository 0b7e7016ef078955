/* The recursion: a block is two of half the length, with M moved on by the T of the first. */
#include "run.h"

#define MOST_ATTEMPTS 3 /* that bring no new surprise */
#define AFTER_A_SURPRISE 1.25
#define LEAVES_PER_POLL 64
/* Blocks that fail inside blocks that fail could take exponential time, so the leaves are limited in all. */
#define MOST_REPEATS 16
#define SPARE_LEAVES 1024

rh_status rh_forecast_for(part *p, const block *b, forecast *f) {
    level *own = &p->levels[b->level];
    own->surprises.count = 0;
    for (size_t j = 0; j < p->surprises.count; j++) {
        surprise s = p->surprises.items[j];
        if (s.level > b->level || s.first < b->first || s.first >= b->first + b->count) continue;
        const double factor = AFTER_A_SURPRISE * leaves_at(b->level - s.level), margin = (s.high - s.low) / 2;
        s.load *= factor, s.growth *= factor, s.low -= margin, s.high += margin;
        RESERVE(&own->surprises);
        own->surprises.items[own->surprises.count++] = s;
    }
    const bool needs_shorter = b->level && (b->attempt || !own->latest);
    const double caution = b->attempt < 2 ? 1 + b->attempt / 8.0 : b->attempt;
    *f = (forecast){own->latest, needs_shorter ? own[-1].latest : NULL, caution, &own->surprises,
                    .keeps_cells = !b->first};
    return RH_DONE;
}

size_t rh_count_surprises(const rh_run *run) {
    size_t count = 0;
    for (int i = 0; i < run->part_count; i++) count += run->parts[i].surprises.count;
    return count;
}

static rh_status restrict_masses(part *p, const void *arguments) {
    const block *b = arguments;
    level *own = &p->levels[b->level];
    if (!b->is_top) {
        const masses *above = &own[1].m;
        for (own->parent.count = 0; own->parent.count < above->count; own->parent.count++) {
            const mass *m = &above->items[own->parent.count];
            RESERVE(&own->parent);
            own->parent.items[own->parent.count] = (source){m->cell, m->size, m};
        }
    }
    forecast f;
    TRY(rh_forecast_for(p, b, &f));
    return rh_coarsen(p, &own->parent, &f, &own->m);
}

static rh_status move_masses(part *p, const void *arguments) {
    level *own = &p->levels[((const block *)arguments)->level];
    rh_transform_masses(p, &own[-1].t[0], &own->m);
    return RH_DONE;
}

static rh_status multiply(part *p, const patches *later, const patches *earlier, patches *product) {
    walker second = rh_walk(later, p->paths[0]), first = rh_walk(earlier, p->paths[1]);
    product->count = 0;
    for (size_t i = 0; i < p->trunks.count; i++) TRY(rh_multiply_on(p->trunks.items[i].cell, &second, &first, product));
    return RH_DONE;
}

static rh_status find_transfer(part *p, const void *arguments) {
    const block *b = arguments;
    level *own = &p->levels[b->level];
    patches *t = own->latest = &own->t[b->slot];
    if (!b->level) return rh_leaf_transfer(p, b->first, t);
    const patches *halves = own[-1].t;
    if (b->count > leaves_at(b->level - 1)) return multiply(p, &halves[1], &halves[0], t);
    for (t->count = 0; t->count < halves[0].count; t->count++) { /* the rows end within the first half */
        RESERVE(t);
        t->items[t->count] = halves[0].items[t->count];
    }
    return RH_DONE;
}

/* Even if the masses were not good enough, this T is the best forecast for the next attempt. Only a block's first
 * surprises are kept, so that one which fails again shows no progress. */
static rh_status finish_and_judge(part *p, const void *arguments) {
    const block *b = arguments;
    level *own = &p->levels[b->level];
    surprises *all = &p->surprises;
    const size_t known = all->count;
    TRY(find_transfer(p, b));
    TRY(rh_judge_masses(own->latest, &own->parent, &own->m, -log2(b->cells), all, &p->verdict));
    for (size_t j = known; j < all->count; j++) all->items[j].level = b->level, all->items[j].first = b->first;
    for (size_t j = 0; j < known && all->count > known; j++)
        if (all->items[j].level == b->level && all->items[j].first == b->first) all->count = known;
    return RH_DONE;
}

static rh_status leaf(rh_run *run, size_t number) {
    if (++run->report.leaves > MOST_REPEATS * number + SPARE_LEAVES) return RH_UNRESOLVED;
    if (run->report.leaves % LEAVES_PER_POLL == 0 && run->poll(run->context, run->starts[number]))
        return RH_INTERRUPTED;
    return rh_leaf_rows(run, number);
}

static block half_block(const block *b, int slot) {
    const size_t half = leaves_at(b->level - 1);
    const size_t count = slot ? b->count - half : b->count < half ? b->count : half;
    return (block){.level = b->level - 1, .slot = slot, .first = b->first + slot * half, .count = count};
}

static rh_status two_halves(rh_run *run, const block *b) {
    const block first = half_block(b, 0);
    TRY(rh_block(run, first));
    if (first.count == b->count) return RH_DONE;
    TRY(rh_for_each_part(run, move_masses, b));
    return rh_block(run, half_block(b, 1));
}

rh_status rh_known_block(rh_run *run, block b) {
    if (!b.level) rh_leaf_steps(run, b.first, run->frames);
    for (int slot = 0; b.level && slot < 2; slot++) TRY(rh_known_block(run, half_block(&b, slot)));
    return rh_for_each_part(run, find_transfer, &b);
}

rh_status rh_rewind(rh_run *run, const block *b, const frame *frames) {
    memcpy(run->frames, frames, run->zone_count * sizeof(frame));
    if (!b->level) return RH_DONE;
    const size_t half = leaves_at(b->level - 1);
    TRY(rh_known_block(run, (block){.level = b->level - 1, .first = b->first - half, .count = half}));
    memcpy(run->frames, frames, run->zone_count * sizeof(frame));
    return RH_DONE;
}

rh_status rh_block(rh_run *run, block b) {
    frame frames[MOST_ZONES];
    memcpy(frames, run->frames, run->zone_count * sizeof(frame));
    verdict worst = CAN_BE_REFINED;
    for (b.attempt = 0; b.attempt < MOST_ATTEMPTS && worst == CAN_BE_REFINED;) {
        const size_t known = rh_count_surprises(run);
        TRY(rh_for_each_part(run, restrict_masses, &b));
        b.cells = 0;
        for (int i = 0; i < run->part_count; i++) b.cells += run->parts[i].levels[b.level].m.count;
        rh_status status = b.level ? two_halves(run, &b) : leaf(run, b.first);
        if (status && status != RH_TOO_COARSE) return status;
        if (!status) {
            TRY(rh_for_each_part(run, finish_and_judge, &b));
            worst = WERE_ENOUGH;
            for (int i = 0; i < run->part_count; i++)
                if (run->parts[i].verdict > worst) worst = run->parts[i].verdict;
            if (worst == WERE_ENOUGH) return RH_DONE;
        }
        b.attempt += rh_count_surprises(run) == known;
        TRY(rh_rewind(run, &b, frames));
    }
    return RH_TOO_COARSE;
}
