/* Finds the edges of the zeros from where p^2 w is heavy, and gives each its zone. */
#include "run.h"

#define HEAVY (-12.0)      /* a top cell's share, times the degree */
#define HELD_WITHIN 2e4    /* in units of 1 / degree^2 of the root: as far as an exponent of 100 holds the zeros off */
#define PROTECTED (1 / 3.) /* of the way to the next edge is always an edge's own */

typedef struct {
    int count;
    zone zones[MOST_ZONES];
    frame frames[MOST_ZONES];
} edges;

static void add_edge(const rh_run *run, edges *found, cell c, bool is_right, size_t degree) {
    const rh_root root = run->weight.roots[c.root];
    const bool faces_origin = is_right == (root.length < 0);
    const bool is_held = root.is_end && faces_origin && c.near * degree * degree < HELD_WITHIN && c.near < 0.125;
    found->zones[found->count++] = is_held ? (zone){root.origin, c.root}
                                           : (zone){place_of(run, c.root, c.near + (faces_origin ? 0 : c.width)), -1};
}

/* If there are too many bands, the last ones count as one. */
static edges find_edges(const rh_run *run, size_t degree) {
    edges found = {0};
    const double heavy = HEAVY - log2(degree);
    const top_panel *last = NULL;
    bool has_gap = false;
    for (size_t first = 0, stop; first < run->top.count; first = stop) {
        const rh_root root = run->weight.roots[run->top.items[first]->shape.cell.root];
        stop = end_of_root(run, first);
        has_gap |= root.is_end && root.length > 0;
        for (size_t i = first; i < stop; i++) {
            const top_panel *p = run->top.items[from_the_left(run, first, stop, i)];
            if (!(p->has_masses && p->share > heavy)) {
                has_gap = true;
                continue;
            }
            if (last && has_gap && found.count + 3 <= MOST_ZONES) add_edge(run, &found, last->shape.cell, true, degree);
            if (found.count % 2 == 0) add_edge(run, &found, p->shape.cell, false, degree);
            last = p, has_gap = false;
        }
        has_gap |= root.is_end && root.length < 0;
    }
    if (last) add_edge(run, &found, last->shape.cell, true, degree);
    return found;
}

static int nearest_zone(const zone *zones, int count, double x) {
    int nearest = 0;
    for (int z = 1; z < count; z++)
        if (fabs(zones[z].edge - x) < fabs(zones[nearest].edge - x)) nearest = z;
    return nearest;
}

/* The one edge whose own stretch meets the cell, or the nearest if there is none, or -1 if there are several. */
static int owner_of(const rh_run *run, const edges *e, cell c) {
    double near = place_of(run, c.root, c.near), far = place_of(run, c.root, c.near + c.width);
    int owner = -1;
    for (int z = 0; z < e->count; z++) {
        double x = e->zones[z].edge;
        double low = z ? x - PROTECTED * (x - e->zones[z - 1].edge) : -INFINITY;
        double high = z + 1 < e->count ? x + PROTECTED * (e->zones[z + 1].edge - x) : INFINITY;
        if (larger(near, far) <= low || smaller(near, far) >= high) continue;
        if (owner >= 0) return -1;
        owner = z;
    }
    return owner >= 0 ? owner : nearest_zone(e->zones, e->count, (near + far) / 2);
}

static void turn(top_panel *p, frame from, frame to) {
    if (from.cosine == to.cosine && from.sine == to.sine) return;
    double c = to.cosine * from.cosine + to.sine * from.sine, s = to.sine * from.cosine - to.cosine * from.sine;
    EACH_POINT(i) {
        double first = p->entries[0][i], second = p->entries[1][i];
        p->entries[0][i] = c * first + s * second, p->entries[1][i] = c * second - s * first;
    }
}

static rh_status assign(part *own, const edges *e, cell c, size_t *next) {
    const rh_run *run = own->run;
    int z = owner_of(run, e, c);
    if (z < 0 && !is_same(own->top.items[*next]->shape.cell, c)) {
        TRY(assign(own, e, half_of(c, 0), next));
        return assign(own, e, half_of(c, 1), next);
    }
    if (z < 0) z = nearest_zone(e->zones, e->count, place_of(run, c.root, c.near));
    RESERVE(&own->trunks);
    own->trunks.items[own->trunks.count++] = (trunk){c, z};
    for (; *next < own->top.count && contains(c, own->top.items[*next]->shape.cell); ++*next) {
        top_panel *p = own->top.items[*next];
        turn(p, run->frames[p->shape.zone], e->frames[z]);
        p->shape.zone = z, p->shape.is_pinned = c.root == e->zones[z].hard_root && !p->shape.cell.near;
    }
    return RH_DONE;
}

static rh_status assign_part(part *p, const void *found) {
    size_t next = 0;
    p->trunks.count = 0;
    return assign(p, found, p->cell, &next);
}

/* A soft edge takes over the nearest frame, and its next leaf improves on that. A hard one has the direction of v. */
static frame frame_for(const rh_run *run, zone z) {
    if (z.hard_root < 0) return run->frames[nearest_zone(run->zones, run->zone_count, z.edge)];
    size_t first = 0;
    while (run->top.items[first]->shape.cell.root != z.hard_root) first++;
    const top_panel *p = run->top.items[first];
    frame f = run->frames[p->shape.zone];
    if (p->shape.is_pinned) return f;
    double v1 = dot(p->entries[0], rh_tables.at_end[0]), v2 = dot(p->entries[1], rh_tables.at_end[0]);
    double norm = hypot(v1, v2);
    return (frame){(f.cosine * v1 - f.sine * v2) / norm, (f.sine * v1 + f.cosine * v2) / norm};
}

rh_status rh_rezone(rh_run *run, size_t degree) {
    edges found = find_edges(run, degree);
    if (!found.count) return RH_UNRESOLVED;
    for (int z = 0; z < found.count; z++) found.frames[z] = frame_for(run, found.zones[z]);
    TRY(rh_for_each_part(run, assign_part, &found));
    run->zone_count = found.count;
    memcpy(run->zones, found.zones, sizeof found.zones);
    memcpy(run->frames, found.frames, found.count * sizeof(frame));
    return RH_DONE;
}
