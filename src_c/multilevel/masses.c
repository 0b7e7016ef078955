/* The measure M of a block. Its cells must be chosen before T is known, so they are forecast, and checked afterwards.
 */
#include "run.h"

#define WANTED_LOAD 0.97
#define WANTED_GROWTH 1.85
/* Rounding leaves a cell's integrals this many bits short. Beyond unit load they lose 32 more for each doubling, and
 * with growth they lose as many as T^2 spans. */
#define BITS 53.0
#define TOLERATED_BITS 7.0
#define TOLERATED_GROWTH_BITS 20.0

static double over_fraction(const mass *m) {
    double sum = m->defect;
    EACH_POINT(i) sum += m->m[2][i] / (m->cell.near + m->cell.width * rh_tables.t[i]);
    return sum;
}

static void rescale(mass *m, double exponent) {
    if (m->exponent == exponent) return;
    double factor = power_of_two(m->exponent - exponent);
    rh_tables.loops.scale_rows(3, factor, m->m);
    m->defect *= factor, m->exponent = exponent;
}

/* Exponents are kept to round numbers, so that neighbours mostly share one and need no rescaling. */
static double round_exponent(double size) { return 128 * (double)(int64_t)(size / 128); }

static bool has_pole(const rh_run *run, cell c, int zone) {
    return run->wants_nodes && !c.near && run->zones[zone].hard_root == c.root;
}

static const mass *masses_of(const rh_run *run, const source *from, mass *scratch) {
    const top_panel *p = from->top;
    if (!p) return from->mass;
    if (from->ahead) prefetch(from->ahead);
    scratch->cell = from->cell, scratch->zone = p->shape.zone;
    scratch->is_pinned = has_pole(run, from->cell, p->shape.zone);
    scratch->exponent = round_exponent(from->size), scratch->size = from->size, scratch->defect = 0;
    const double factor = power_of_two(2 * p->shape.exponent + p->mass_exponent - scratch->exponent);
    rh_tables.loops.outer_square(p->entries, p->logs, factor, scratch->m);
    return scratch;
}

/* The sources in one cell, from the first that is kept to the last. */
typedef struct {
    const source *first, *stop;
} range;

static range trimmed(const source *first, const source *stop) {
    while (first < stop && !first->is_kept) first++;
    while (first < stop && !stop[-1].is_kept) stop--;
    return (range){first, stop};
}

static const source *first_after(range r, cell c) {
    while (r.first < r.stop) {
        const source *middle = r.first + (r.stop - r.first) / 2;
        if (is_before(c, middle->cell)) r.stop = middle;
        else r.first = middle + 1;
    }
    return r.first;
}

/* Restriction is the transpose of interpolation, so the cell integrates every polynomial that it resolves as they did.
 */
static const mass *gather(const rh_run *run, cell c, range r, mass *out) {
    if (is_same(r.first->cell, c)) return masses_of(run, r.first, out);
    const source *middle = first_after(r, half_of(c, 0));
    const range sides[2] = {trimmed(r.first, middle), trimmed(middle, r.stop)};
    static const mass nothing = {.exponent = -INFINITY, .size = -INFINITY};
    const mass *halves[2];
    mass scratch[2];
    for (int side = 0; side < 2; side++)
        halves[side] = sides[side].first < sides[side].stop ? gather(run, half_of(c, side), sides[side], &scratch[side])
                                                            : &nothing;
    const mass *heavier = halves[halves[1]->size > halves[0]->size];
    out->cell = c, out->zone = heavier->zone, out->is_pinned = has_pole(run, c, out->zone);
    out->exponent = heavier->exponent, out->size = heavier->size + 1, out->defect = 0;
    double exact = 0;
    for (int side = 0; side < 2; side++) {
        if (halves[side] == &nothing) continue;
        if (halves[side]->exponent != out->exponent) {
            if (halves[side] != &scratch[side]) scratch[side] = *halves[side], halves[side] = &scratch[side];
            rescale(&scratch[side], out->exponent);
        }
        if (out->is_pinned) exact += over_fraction(halves[side]);
    }
    rh_tables.loops.join_halves(3, halves[0]->m, halves[1]->m, rh_tables.from_halves, out->m);
    if (out->is_pinned) out->defect = exact - over_fraction(out);
    return out;
}

/* T grows only as far as it takes to make up for M. So where M is level, so is T, whatever the last block did. That
 * must hold a little beyond the cell, as an edge may lie inside its last source. */
static double growth_of_masses(cell c, range r, const sources *parent) {
    const source *near = r.first - (c.near > 0), *far = r.stop - (c.near + c.width == 1);
    if (near < parent->items || far == parent->items + parent->count) return INFINITY;
    double least = INFINITY, most = -INFINITY, covered = 0;
    for (const source *s = near; s <= far; s++) {
        double density = s->size - rough_log2(s->cell.width);
        if (s->cell.root != c.root) return INFINITY;
        least = smaller(least, density), most = larger(most, density), covered += s->cell.width;
    }
    bool is_whole = near->cell.near + covered == far->cell.near + far->cell.width && near->cell.near <= c.near;
    return is_whole && far->cell.near + far->cell.width >= c.near + c.width ? M_LN2 / 4 * (most - least) : INFINITY;
}

/* The sum that corrects a hard edge's frame has a pole there, which the cells across a narrow gap must keep clear of.
 */
static bool is_close_to_another_edge(const rh_run *run, cell c) {
    double width = fabs(run->weight.roots[c.root].length) * c.width;
    double middle = place_of(run, c.root, c.near + c.width / 2);
    for (int z = 0; z < run->zone_count; z++) {
        int root = run->zones[z].hard_root;
        if (root >= 0 && root != c.root && fabs(middle - run->zones[z].edge) < 1.2 * width) return true;
    }
    return false;
}

static rh_status coarsen(const rh_run *run, cell c, range r, const sources *parent, const forecast *f, masses *out) {
    if (r.first == r.stop) return RH_DONE;
    bool is_allowed = is_same(r.first->cell, c);
    if (!is_allowed && !f->keeps_cells && !rh_is_far_too_long(f, c)) {
        demand d = rh_forecast(f, c);
        is_allowed = d.load <= WANTED_LOAD
                     && (d.growth <= WANTED_GROWTH || growth_of_masses(c, r, parent) <= WANTED_GROWTH)
                     && !(run->wants_nodes && is_close_to_another_edge(run, c));
    }
    if (is_allowed) {
        RESERVE(out);
        mass *place = &out->items[out->count++];
        const mass *found = gather(run, c, r, place);
        if (found != place) *place = *found;
        return RH_DONE;
    }
    const source *middle = first_after(r, half_of(c, 0));
    TRY(coarsen(run, half_of(c, 0), trimmed(r.first, middle), parent, f, out));
    return coarsen(run, half_of(c, 1), trimmed(middle, r.stop), parent, f, out);
}

rh_status rh_coarsen(const part *p, sources *parent, const forecast *f, masses *out) {
    for (source *s = parent->items; s < parent->items + parent->count; s++)
        s->is_kept = s->size > SURELY_NEGLIGIBLE || s->size + 2 * rh_forecast(f, s->cell).size > SURELY_NEGLIGIBLE;
    range rest = {parent->items, parent->items + parent->count};
    out->count = 0;
    for (size_t i = 0; i < p->trunks.count; i++) {
        const source *stop = first_after(rest, p->trunks.items[i].cell);
        TRY(coarsen(p->run, p->trunks.items[i].cell, trimmed(rest.first, stop), parent, f, out));
        rest.first = stop;
    }
    return RH_DONE;
}

void rh_transform_masses(part *own, patches *t, masses *all) {
    walker w = rh_walk(t, own->paths[0]);
    for (mass *m = all->items; m < all->items + all->count; m++) {
        const patch *p = rh_patch_on(&w, m->cell);
        patch plain;
        if (!p || p->shape.is_log) {
            if (p) plain = *p;
            else rh_sample(t, m->cell, &plain);
            double top = rint(larger(plain.logs[0], plain.logs[POINTS - 1]));
            EACH_POINT(i) plain.logs[i] -= top;
            plain.shape.exponent += top;
            rh_make_plain(&plain, 2);
            p = &plain;
        }
        double trace = rh_tables.loops.congruence(p->entries, m->m);
        if (m->defect) m->defect *= pow(dot(p->entries[3], rh_tables.at_end[0]), 2);
        m->exponent += 2 * p->shape.exponent;
        m->size = m->exponent + rough_log2(trace);
        rescale(m, round_exponent(m->size));
    }
}

/* Neighbouring cells make one surprise. */
static rh_status note(surprises *found, size_t known, cell c, demand d) {
    surprise *last = found->count > known ? &found->items[found->count - 1] : NULL;
    if (!last || last->root != c.root || last->high != c.near) {
        RESERVE(found);
        *(last = &found->items[found->count++]) = (surprise){.root = c.root, .low = c.near};
    }
    last->high = c.near + c.width;
    last->load = larger(last->load, d.load / c.width), last->growth = larger(last->growth, d.growth / c.width);
    return RH_DONE;
}

rh_status rh_judge_masses(patches *t, const sources *parent, const masses *all, double typical_size, surprises *found,
                          verdict *result) {
    const size_t known = found->count;
    range rest = {parent->items, parent->items + parent->count};
    *result = WERE_ENOUGH;
    for (const source *s = rest.first; s < rest.stop; s++)
        if (!s->is_kept && s->size + 2 * rh_demand(t, s->cell).size > NEGLIGIBLE) *result = CAN_BE_REFINED;
    for (const mass *m = all->items; m < all->items + all->count; m++) {
        demand d = rh_demand(t, m->cell);
        if (d.load <= 1 && d.growth <= MOST_GROWTH) continue;
        /* The masses have moved on by half a block, so their first size is the parent's. */
        const source *stop = first_after(rest, m->cell), *s = stop;
        double size = -INFINITY;
        for (; s > rest.first && contains(m->cell, s[-1].cell); s--) size = larger(size, s[-1].size);
        double weight = size + log2(stop - s) + 2 * d.size - typical_size;
        if (smaller(POINTS * log2(d.load), BITS) + smaller(weight, 0) <= TOLERATED_BITS
            && smaller(4 * d.growth / M_LN2, weight) <= TOLERATED_GROWTH_BITS) continue;
        *result = *result == PARENT_TOO_COARSE || is_same(s->cell, m->cell) ? PARENT_TOO_COARSE : CAN_BE_REFINED;
        TRY(note(found, known, m->cell, d));
    }
    return RH_DONE;
}
