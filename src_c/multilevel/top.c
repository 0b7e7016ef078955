/* v itself, on the top cells of one part. They are halved as the degree grows. */
#include "run.h"

#define WANTED_LOAD 0.95
#define WANTED_SMOOTH_LOAD 1.75
#define WANTED_GROWTH 3.6
#define MOST_CANCELLATION 2   /* among a cell's signed shares of p_k^2 w */
#define HARMLESS_SHARE 0.125  /* as the sum of their sizes, however they cancel */
#define SHORTEST_AT_A_PEAK 0x1p-30
#define SHORTEST_AT_AN_END 0x1p-10 /* a shorter one would lose v2 when its frame is turned */
#define FIRST_LARGE_LEVEL 8 /* whose lists are given back after each top block, as soft edges move on to other parts */
#define PANELS_PER_ROW 16 /* and SPARE_PANELS more, at most: a smooth weight on the line needs two */
#define SPARE_PANELS 100000

static void unpack(const top_panel *from, patch *p) {
    p->shape = from->shape;
    memcpy(p->entries, from->entries, sizeof from->entries);
    if (p->shape.is_log) memcpy(p->logs, from->logs, sizeof p->logs);
}

static void pack(const patch *p, top_panel *to) {
    to->shape = p->shape;
    memcpy(to->entries, p->entries, sizeof to->entries);
    if (p->shape.is_log) memcpy(to->logs, p->logs, sizeof p->logs), to->has_masses = false;
}

/* One pass over the top panels. `visit` moves a panel to `done`, or halves it and visits the halves. */
typedef struct pass {
    part *part;
    rh_status (*visit)(struct pass *, top_panel *);
    top_panels done;
    forecast forecast;
    bool is_first;
    walker walker;
    double determinant; /* of the block's T */
} pass;

static rh_status keep(pass *s, top_panel *p) {
    RESERVE(&s->done);
    s->done.items[s->done.count++] = p;
    return RH_DONE;
}

/* The first half takes the panel's place. */
static rh_status halve(pass *s, top_panel *p) {
    if (!can_be_halved(p->shape.cell) || s->done.count > PANELS_PER_ROW * s->part->run->n + SPARE_PANELS)
        return RH_UNRESOLVED;
    patch *whole = s->part->paths[1], *parts = whole + 1;
    top_panel *halves[2] = {p};
    TRY(rh_new_panel(&s->part->store, &halves[1]));
    unpack(p, whole);
    rh_halve_patch(whole, 1, false, parts);
    for (int side = 0; side < 2; side++) {
        if (whole->shape.is_log) rh_settle(&parts[side], 1); /* it is resolved, but may now be plain */
        halves[side]->is_live = p->is_live, halves[side]->has_masses = false;
        pack(&parts[side], halves[side]);
    }
    TRY(s->visit(s, halves[0]));
    return s->visit(s, halves[1]);
}

static rh_status run_pass(pass *s) {
    top_panels *top = &s->part->top;
    rh_status status = RH_DONE;
    for (size_t i = 0; i < top->count && !status; i++) {
        if (i + AHEAD < top->count) prefetch(top->items[i + AHEAD]);
        status = s->visit(s, top->items[i]);
    }
    rh_free(top->items);
    *top = s->done;
    return status;
}

static bool cancels(const top_panel *p, const rh_row squares, double scale) {
    double sizes = 0, sum = 0;
    EACH_POINT(i) sizes += fabs(p->logs[i]) * squares[i], sum += p->logs[i] * squares[i];
    return sizes > MOST_CANCELLATION * sum && sizes * scale > HARMLESS_SHARE;
}

/* The polynomials are small on a narrow peak, and on a long cell that is lost among its signed masses. They shrink
 * there so fast at first that every degree of the first leaf is tried, with the best rows so far. */
static bool hides_a_peak(const pass *s, const top_panel *p) {
    const rh_run *run = s->part->run;
    const cell c = p->shape.cell;
    const double scale = exp2(2 * p->shape.exponent + p->mass_exponent);
    const bool is_at_an_end = !c.near && run->weight.roots[c.root].is_end;
    if (c.width <= (is_at_an_end ? SHORTEST_AT_AN_END : SHORTEST_AT_A_PEAK)) return false;
    rh_row now, before, squares;
    EACH_POINT(i) now[i] = p->entries[0][i], before[i] = p->entries[1][i];
    for (size_t k = 0;; k++) {
        EACH_POINT(i) squares[i] = now[i] * now[i] + before[i] * before[i];
        if (cancels(p, squares, scale)) return true;
        if (!s->is_first || k == run->starts[1]) return false;
        EACH_POINT(i) {
            const double x = place_of(run, c.root, c.near + c.width * rh_tables.t[i]);
            const double next = ((x - run->a[k]) * now[i] - run->root_b[k] * before[i]) / run->root_b[k + 1];
            before[i] = now[i], now[i] = next;
        }
    }
}

/* Makes a panel short enough for the next block, and finds its masses, unless they cannot count by the end of that. */
static rh_status prepare(pass *s, top_panel *p) {
    if (!p->is_live && !rh_may_count(s->part, p, &s->forecast, SURELY_NEGLIGIBLE)) return keep(s, p);
    if (p->shape.is_log) return halve(s, p);
    p->is_live = true;
    demand d = rh_forecast(&s->forecast, p->shape.cell);
    double load = p->shape.load + d.load;
    if (!p->shape.cell.near) load += 2 * sqrt(p->shape.load * d.load); /* at a hard edge their square roots add up */
    if (d.load > WANTED_LOAD || load > WANTED_SMOOTH_LOAD || p->shape.growth + d.growth > WANTED_GROWTH)
        return halve(s, p);
    if (!p->has_masses) rh_find_masses(s->part, p);
    if (!p->is_smooth && load > WANTED_LOAD) return halve(s, p);
    rh_row squares[3];
    double trace = rh_tables.loops.outer_square(p->entries, p->logs, 1, squares);
    p->share = 2 * p->shape.exponent + p->mass_exponent + rough_log2(trace);
    return !p->is_smooth && hides_a_peak(s, p) ? halve(s, p) : keep(s, p);
}

/* Like blocks have like errors, largest at the ends of their cells, which would add up in the amplitude of v. But
 * det T is known, so wherever it can be found without cancellation it shows that error. */
static void correct_amplitude(const patch *t, double determinant, patch *v) {
    if (t->shape.is_log || fabs(t->shape.exponent) > 64) return;
    rh_tables.loops.match_determinant(t->entries, determinant * power_of_two(-2 * t->shape.exponent), v->entries);
}

static rh_status advance(pass *s, top_panel *p) {
    const patch *t = rh_patch_on(&s->walker, p->shape.cell);
    if (!t) return halve(s, p);
    patch *v = s->part->paths[1], *next = v + 1;
    unpack(p, v);
    rh_compose(t, v, 1, next);
    correct_amplitude(t, s->determinant, next);
    if (!rh_settle(next, 1)) return halve(s, p);
    pack(next, p);
    return keep(s, p);
}

rh_status rh_advance_top(part *p, const void *arguments) {
    const block *b = arguments;
    const double *root_b = p->run->root_b;
    bool may_move = false;
    for (int z = 0; z < p->run->zone_count; z++) may_move |= p->run->zones[z].hard_root < 0;
    for (int j = FIRST_LARGE_LEVEL; j <= b->level && may_move; j++) rh_shed_level(&p->levels[j]);
    pass s = {p, advance, .walker = rh_walk(p->levels[b->level].latest, p->paths[0]),
              .determinant = root_b[p->run->starts[b->first]] / root_b[p->run->starts[b->first + b->count]]};
    return run_pass(&s);
}

static rh_status list_sources(part *own, sources *parent) {
    own->noise = 0, parent->count = 0;
    for (size_t i = 0; i < own->top.count; i++) {
        const top_panel *p = own->top.items[i];
        if (i + 4 * AHEAD < own->top.count) __builtin_prefetch(&own->top.items[i + 4 * AHEAD]->share);
        if (!p->has_masses) continue;
        RESERVE(parent);
        const top_panel *ahead = i + AHEAD < own->top.count ? own->top.items[i + AHEAD] : NULL;
        parent->items[parent->count++] = (source){p->shape.cell, p->share, NULL, p, ahead};
        if (p->noise) own->noise += p->noise * power_of_two((int)larger(p->share, -2000));
    }
    return RH_DONE;
}

/* T is far smaller on a narrow band than beside it, so none of its cells may hold both. Later the zones see to that. */
static rh_status take_cells_as_trunks(part *own) {
    for (own->trunks.count = 0; own->trunks.count < own->top.count; own->trunks.count++) {
        RESERVE(&own->trunks);
        own->trunks.items[own->trunks.count] = (trunk){own->top.items[own->trunks.count]->shape.cell, 0};
    }
    return RH_DONE;
}

rh_status rh_prepare_top(part *p, const void *arguments) {
    const block *b = arguments;
    pass s = {p, prepare, .forecast = {.caution = 1}, .is_first = b && !b->first};
    if (b) TRY(rh_forecast_for(p, b, &s.forecast));
    TRY(run_pass(&s));
    if (s.is_first) TRY(take_cells_as_trunks(p));
    return b ? list_sources(p, &p->levels[b->level].parent) : RH_DONE;
}

rh_status rh_check_left_out(part *own, const void *arguments) {
    const forecast exact = {own->levels[((const block *)arguments)->level].latest, NULL, 1 / SIZE_MARGIN};
    for (size_t i = 0; i < own->top.count; i++) {
        const top_panel *p = own->top.items[i];
        if (!p->is_live && rh_may_count(own, p, &exact, NEGLIGIBLE)) return RH_TOO_COARSE;
    }
    return RH_DONE;
}

rh_status rh_start_top(part *own, const void *unused) {
    RESERVE(&own->trunks);
    RESERVE(&own->top);
    top_panel *p;
    TRY(rh_new_panel(&own->store, &p));
    *p = (top_panel){.shape.cell = own->cell};
    EACH_POINT(i) p->entries[0][i] = 1;
    own->top.items[own->top.count++] = p, own->trunks.items[own->trunks.count++] = (trunk){own->cell, 0};
    return rh_summarise(own);
}
