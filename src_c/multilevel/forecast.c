/* What a block's T will ask of the cells of M, judging by earlier blocks. */
#include "run.h"

/* Ahead of a soft edge, a block varies up to 1 / (sqrt(2) - 1) times as fast as the one before it did. */
#define AHEAD_OF_AN_EDGE 2.5
#define GROWTH_AT_UNIT_LOAD 4.0
/* Doubling a block doubles its frequency. On a cell at a hard edge the load goes like the square of that. */
#define DOUBLED 2.3
#define DOUBLED_AT_AN_EDGE 4.2

demand rh_demand(patches *t, cell c) {
    const patch *p = rh_find_patch(t, c), *end = t->items + t->count;
    if (p->shape.is_log && contains(p->shape.cell, c)) {
        double near = rh_size_at(&p->shape, p->logs, c.near), far = rh_size_at(&p->shape, p->logs, c.near + c.width);
        double growth = M_LN2 * fabs(far - near) / 2;
        return (demand){growth / GROWTH_AT_UNIT_LOAD, growth, larger(near, far) + 1};
    }
    demand found = {0, 0, -INFINITY};
    for (; p < end && !is_before(c, p->shape.cell); p++) {
        double ratio = c.width / p->shape.cell.width;
        found.growth += (p->shape.is_rising ? 1 : -1) * p->shape.growth * smaller(ratio, 1);
        found.load = larger(found.load, larger(p->shape.load, p->shape.growth / GROWTH_AT_UNIT_LOAD) * ratio);
        found.size = larger(found.size, p->shape.size);
    }
    found.growth = fabs(found.growth);
    return found;
}

/* A quick answer for most cells: M needs shorter ones than T does, so not one that T has cut in several. */
bool rh_is_far_too_long(const forecast *f, cell c) {
    patches *t = f->same ? f->same : f->shorter;
    return rh_find_patch(t, c)->shape.cell.width < c.width / 2;
}

demand rh_forecast(const forecast *f, cell c) {
    demand found = f->same ? rh_demand(f->same, c) : (demand){0, 0, 0};
    if (f->shorter) {
        demand half = rh_demand(f->shorter, c);
        found.load = larger(found.load, half.load * (c.near ? DOUBLED : DOUBLED_AT_AN_EDGE));
        found.growth = larger(found.growth, 2 * half.growth), found.size = larger(found.size, 2 * half.size);
    }
    found.growth *= AHEAD_OF_AN_EDGE * f->caution;
    found.load *= f->caution;
    for (size_t j = 0; f->surprises && j < f->surprises->count; j++) {
        const surprise *s = &f->surprises->items[j];
        if (s->root != c.root || s->low >= c.near + c.width || c.near >= s->high) continue;
        found.load = larger(found.load, s->load * c.width), found.growth = larger(found.growth, s->growth * c.width);
    }
    found.load = larger(found.load, found.growth / GROWTH_AT_UNIT_LOAD);
    found.size *= SIZE_MARGIN * f->caution;
    return found;
}

static double size_at(patches *t, int root, double fraction) {
    const patch *p = rh_find_patch(t, (cell){root, fraction, 0});
    return rh_size_at(&p->shape, p->logs, fraction);
}

double rh_forecast_size_at(const forecast *f, int root, double fraction) {
    double size = larger(f->same ? size_at(f->same, root, fraction) : 0,
                         f->shorter ? 2 * size_at(f->shorter, root, fraction) : 0);
    return size * SIZE_MARGIN * f->caution;
}
