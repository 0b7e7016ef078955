/* The discretisation of a weight on panels, which are split until it is smooth on each. */
#include "stieltjes.h"

#define NARROWEST 1e-280
#define SHORT_STRETCH 0x1p-11 /* of a panel */
#define FAINTER_UP_CLOSE 4
#define CROWDING 4096        /* how much denser p_k^2 w may be at an anchor than on the panel there, if that has rows */
#define STEEPEST_GRADING 256 /* the ratio of a part's two distances from the anchor */
#define DEEPEST_GRADING 0x1p-64
#define UNNOTICED (64 * EPS) /* a roughness */
enum { FEW_PANELS = 32 };    /* whose nodes cost a host less than a call does */
enum { FEWEST_DOUBLES = 256, GRADED_PARTS = 13, MOST_PARTS = 32, NOISE_POINTS = 12, NOISE_ORDER = 5 };

static const double QUARTERS[] = {0, 0.25, 0.5, 0.75, 1};
static const double GRADING[GRADED_PARTS + 1] = { /* towards a singular anchor */
    0, 0x1p-24, 0x1p-22, 0x1p-20, 0x1p-18, 0x1p-16, 0x1p-14, 0x1p-12, 0x1p-10, 0x1p-8, 0x1p-6, 0x1p-4, 0x1p-2, 1,
};

bool rh_is_rough(const rh_panel *p, double target) {
    return ((p->roughness * p->importance > target && p->roughness > p->noise) || p->has_well) && p->can_be_cut;
}

/* A function sees only x itself, so except towards an anchor its panels must span a few hundred doubles. */
static bool can_be_cut(const rh_panel *p, bool resolves_offsets) {
    double shortest = most(FEWEST_DOUBLES * EPS * fabs(p->far), NARROWEST);
    if (!resolves_offsets) shortest = most(shortest, least(FEWEST_DOUBLES * EPS * fabs(p->anchor), fabs(p->far) / 8));
    return fabs(p->far - p->near) > shortest;
}

/* A dip that stays above the ceiling does not count. The t ascend; the probes come after them, and belong before the
 * first and after the last. */
double rh_well_depth(size_t count, const double *t, const double *values, double ceiling, bool has_probes) {
    double deepest = 0;
    for (size_t i = !has_probes; i + !has_probes < count; i++) {
        const size_t before = i ? i - 1 : count, after = i + 1 < count ? i + 1 : count + 1;
        const bool is_outer = !i || i + 1 == count;
        if (!is_outer && !(values[before] >= values[i] && values[i] <= values[after])) continue;
        const double left = t[i] - t[before], right = t[after] - t[i];
        const double down = (values[i] - values[before]) / left, up = (values[after] - values[i]) / right;
        const double curvature = (up - down) / (left + right), slope = down + curvature * left;
        /* Next to a probe the well need not show as a minimum, but its vertex lies before the probe. */
        const bool is_well = (down <= 0 && 0 <= up) || (!i && 0 < slope && slope < 2 * curvature * left)
                             || (i + 1 == count && 0 < -slope && -slope < 2 * curvature * right);
        const double bottom = values[i] - slope * slope / (4 * curvature);
        if (is_well && 0 < curvature && curvature < INFINITY && bottom < ceiling)
            deepest = fmax(deepest, fmin(values[i], fmin(values[before], values[after])) - bottom
                                        - 1e-12 * fabs(values[i]));
    }
    return deepest;
}

/* The rule holds the panel's own power of t. If that is an end's, what is left of its factor is a constant. */
static void add_factors(const rh_piece *piece, const rh_panel *p, const double *t, int count) {
    bool has_own_power = p->exponent;
    for (int side = 0; side < 2; side++) {
        if (has_own_power && p->anchor == piece->support[side] && p->exponent == piece->exponents[side]) {
            const real constant = p->exponent * rh_log(fabs(p->far));
            for (int j = 0; j < count; j++) p->potential[j] -= constant;
            has_own_power = false;
        } else {
            rh_add_end_factor(piece, side, p->anchor, count, p->offsets, p->potential);
        }
    }
    if (!has_own_power) return;
    double high[MOST_SAMPLES], low[MOST_SAMPLES];
    LOOPS.logs_of_pairs(count, t, NULL, high, low);
    for (int j = 0; j < count; j++) p->potential[j] += p->exponent * ((real)high[j] + low[j]);
}

/* Refuses a weight that is undefined, unless a node has hit the one double at which it is singular. */
static void step_aside(rh_job *job, const rh_panel *p, int m, double *values) {
    double first = NAN;
    for (int j = 0, undefined = 0; j < m; j++) {
        if (values[j] > -INFINITY) continue;
        const double x = p->anchor + p->offsets[j];
        if (!undefined++) first = x;
        if (fabs(x - first) > 2 * spacing(first) || undefined == m) REFUSE(job, undefined_node, first);
        p->potential[j] = values[j] = INFINITY;
    }
}

/* Panel i gets `width` offsets, and room for as many values, i * stride entries into the two arrays. */
static void place_nodes(rh_job *job, rh_panels panels, int m, int width, int stride, real *offsets, real *potential) {
    double *lengths = NEW(job, double, panels.count * m);
    for (size_t i = 0; i < panels.count; i++) {
        rh_panel *p = &panels.items[i];
        const panel_rule *rule = rh_panel_rule(job, m, p->exponent);
        const real span = (real)p->far - p->near;
        const double near = p->near, length = fabs(p->far - p->near);
        p->offsets = offsets + i * stride, p->potential = potential + i * stride, p->lengths = lengths + i * m;
        for (int j = 0; j < width; j++) offsets[i * stride + j] = near + span * rule->samples[j];
        for (int j = 0; j < m; j++) lengths[i * m + j] = rule->weights[j] * length;
        p->can_be_cut = can_be_cut(p, job->piece.resolves_offsets);
    }
}

/* Places the nodes and finds Q there. Any `twins` are the same panels with the finer rule, and share the call. */
static void evaluate_nodes(rh_job *job, rh_panels panels, int m, int width, const rh_panels *twins) {
    const int stride = twins ? width + NODES : width;
    real *offsets = NEW(job, real, panels.count * stride), *potential = NEW(job, real, panels.count * stride);
    double *anchors = NEW(job, double, panels.count);
    place_nodes(job, panels, m, width, stride, offsets, potential);
    if (twins) place_nodes(job, *twins, NODES, NODES, stride, offsets + width, potential + width);
    for (size_t i = 0; i < panels.count; i++) anchors[i] = panels.items[i].anchor;
    rh_inner_potential(job, (rh_points){panels.count * stride, stride, anchors, offsets}, potential);
}

/* From Q to the whole potential, and with witnesses to a verdict. */
static void finish_nodes(rh_job *job, const rh_witnesses *witnesses, rh_panels panels, int m) {
    const int width = witnesses ? m + PROBES : m;
    const rh_arena mark = job->passing;
    double(*values)[MOST_SAMPLES] = rh_take(job, &job->passing, witnesses ? panels.count : 1, sizeof *values);
    for (size_t i = 0; i < panels.count; i++) {
        const rh_panel *p = &panels.items[i];
        double *own = values[witnesses ? i : 0];
        add_factors(&job->piece, p, rh_panel_rule(job, m, p->exponent)->samples, width);
        for (int j = 0; j < width; j++) own[j] = p->potential[j];
        step_aside(job, p, m, own);
    }
    if (witnesses) rh_judge_panels(job, witnesses, panels, m, values);
    rh_roll_back(&job->passing, mark);
}

void rh_lay_nodes(rh_job *job, rh_panels panels, int m) {
    evaluate_nodes(job, panels, m, m, NULL), finish_nodes(job, NULL, panels, m);
}

static void lay_judged_nodes(rh_job *job, const rh_witnesses *witnesses, rh_panels panels, int m) {
    evaluate_nodes(job, panels, m, m + PROBES, NULL), finish_nodes(job, witnesses, panels, m);
}

/* The largest fifth difference on a stretch in the middle of each panel. On a short one, only noise has any. But noise
 * may be a staircase, so the stretch must span a few of the longest steps. */
static double *noise_up_close(rh_job *job, size_t count, const rh_panel *const *panels) {
    const double steps = 8 * LARGEST_PANEL_NOISE * job->survey->scale;
    real *offsets = NEW(job, real, count * NOISE_POINTS), *values = NEW(job, real, count * NOISE_POINTS);
    double *anchors = NEW(job, double, count), *heard = NEW_ZEROS(job, double, count);
    for (size_t i = 0; i < count; i++) {
        const double width = panels[i]->far - panels[i]->near, middle = panels[i]->near + width / 2;
        const double length = most(fabs(width) * SHORT_STRETCH, least(fabs(width) / 2, steps));
        for (int j = 0; j < NOISE_POINTS; j++)
            offsets[i * NOISE_POINTS + j] = (real)middle + length * (j / (NOISE_POINTS - 1.0) - 0.5);
        anchors[i] = panels[i]->anchor;
    }
    rh_total_potential(job, (rh_points){count * NOISE_POINTS, NOISE_POINTS, anchors, offsets}, values);
    for (size_t i = 0; i < count; i++, values += NOISE_POINTS) {
        for (int order = 1; order <= NOISE_ORDER; order++)
            for (int j = 0; j < NOISE_POINTS - order; j++) values[j] = values[j + 1] - values[j];
        for (int j = 0; j < NOISE_POINTS - NOISE_ORDER; j++) heard[i] = most(heard[i], fabs(values[j]));
    }
    return heard;
}

/* For the quarters of panels that had this roughness. A kink is in one quarter, and a smooth weight gains in all. Noise
 * is the same in each, and so is a faint wave; but only noise is still there between points that are very close. */
static void find_noise(rh_job *job, size_t count, const double *before, rh_panel *quarters) {
    rh_panel **suspects = NEW(job, rh_panel *, 4 * count);
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        int still_rough = 0;
        for (int k = 0; k < 4; k++) still_rough += quarters[4 * i + k].roughness > before[i] / 16;
        for (int k = 0; k < 4 && still_rough >= 3 && before[i] < LARGEST_PANEL_NOISE; k++)
            suspects[used++] = &quarters[4 * i + k];
    }
    const double *heard = noise_up_close(job, used, (const rh_panel *const *)suspects);
    for (size_t first = 0; first < used; first += 4) {
        double after[4];
        for (int k = 0; k < 4; k++) after[k] = suspects[first + k]->roughness;
        for (int k = 0; k < 4 && most_of(4, heard + first) > least_of(4, after) / FAINTER_UP_CLOSE; k++)
            suspects[first + k]->noise = most(suspects[first + k]->noise, 8 * most_of(4, after));
    }
}

static size_t count_rough(rh_panels panels, double target) {
    size_t count = 0;
    for (size_t i = 0; i < panels.count; i++) count += rh_is_rough(&panels.items[i], target);
    return count;
}

/* Grades a panel towards a singularity at its anchor, in as few parts as their importance allows, and returns how many.
 * On a part whose ends are in the ratio r from it, a series falls by (sqrt r + 1) / (sqrt r - 1) a term. */
static size_t grade_by_importance(const rh_panel *p, double target, rh_panel *out) {
    const double density = p->importance < 1 ? p->importance : CROWDING;
    double fractions[MOST_PARTS + 1], *first = fractions + MOST_PARTS;
    *first = 1;
    do {
        const double allowed = most(target / least(density * *first, 1), UNNOTICED);
        const double fall = pow(allowed, -1.0 / (CHECK_NODES - 2)), root = (fall + 1) / (fall - 1);
        first[-1] = *first / least(root * root, STEEPEST_GRADING), first--;
    } while (first > fractions + 1 && *first > DEEPEST_GRADING && 2 * density * *first * p->roughness > target);
    *--first = 0;
    const size_t count = fractions + MOST_PARTS - first;
    rh_cut_panel(p, count, first, out);
    for (size_t k = 0; k < count; k++) out[k].importance = least(density * first[k + 1], 1);
    return count;
}

/* Evenly, unless the roughness says how much is amiss and the weight can be seen arbitrarily close to the anchor. */
static size_t grade(const rh_job *job, const rh_panel *p, double target, int m, rh_panel *out) {
    const bool is_plain = !p->has_well && p->roughness < 1 && (job->piece.resolves_offsets || !p->anchor);
    if (is_plain && m == CHECK_NODES && fabs(p->far) * DEEPEST_GRADING > NARROWEST)
        return grade_by_importance(p, target, out);
    rh_cut_panel(p, GRADED_PARTS, GRADING, out);
    return GRADED_PARTS;
}

/* The parts of the rough panels: quarters, and then a grading of those that touch their anchor. */
static rh_panels refined(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, int m) {
    const rh_panel *stop = panels.items + panels.count;
    size_t room = 0, quartered = 0;
    for (const rh_panel *p = panels.items; p < stop; p++)
        room += !rh_is_rough(p, target) ? 0 : p->near ? 4 : MOST_PARTS;
    rh_panels parts = {0, NEW(job, rh_panel, room)};
    double *before = NEW(job, double, room / 4);
    for (const rh_panel *p = panels.items; p < stop; p++) {
        if (!p->near || !rh_is_rough(p, target)) continue;
        rh_cut_panel(p, 4, QUARTERS, parts.items + parts.count);
        parts.count += 4, before[quartered++] = p->roughness;
    }
    for (const rh_panel *p = panels.items; p < stop; p++)
        if (!p->near && rh_is_rough(p, target)) parts.count += grade(job, p, target, m, parts.items + parts.count);
    lay_judged_nodes(job, witnesses, parts, m);
    if (!job->piece.is_formula) find_noise(job, quartered, before, parts.items); /* whose noise is known */
    return parts;
}

/* Splits panels until the weight is smooth on each that matters. This finds kinks, jumps and singularities. If the
 * rough panels multiply instead of closing in on points, it stops, for their true importance to be found. Every panel
 * has a least width, so it ends. */
static rh_panels resolved(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, int m) {
    size_t rough = count_rough(panels, target), room = 0;
    if (!rough) return panels;
    rh_panels settled = {0};
    for (const size_t most_rough = 3 * rough + 32;; rough = count_rough(panels, target)) {
        if (settled.count + panels.count > room) {
            rh_panel *larger = NEW(job, rh_panel, room = 2 * (settled.count + panels.count));
            for (size_t i = 0; i < settled.count; i++) larger[i] = settled.items[i];
            settled.items = larger;
        }
        for (const rh_panel *p = panels.items; p < panels.items + panels.count; p++)
            if (rough > most_rough || !rh_is_rough(p, target)) settled.items[settled.count++] = *p;
        if (!rough || rough > most_rough) return settled;
        panels = refined(job, witnesses, target, panels, m);
    }
}

rh_panels rh_resolved_grid(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, int m) {
    lay_judged_nodes(job, witnesses, panels, m);
    return resolved(job, witnesses, target, panels, m);
}

static rh_panels copy_of(rh_job *job, rh_panels panels) {
    rh_panel *items = NEW(job, rh_panel, panels.count);
    return (rh_panels){panels.count, memcpy(items, panels.items, panels.count * sizeof(rh_panel))};
}

/* A host is asked for both grids at once, in the hope that no panel is rough. */
rh_panels rh_two_grids(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, rh_panels *finer) {
    const bool is_at_once = !job->piece.is_native && panels.count <= FEW_PANELS;
    if (is_at_once) *finer = copy_of(job, panels);
    evaluate_nodes(job, panels, CHECK_NODES, CHECK_NODES + PROBES, is_at_once ? finer : NULL);
    finish_nodes(job, witnesses, panels, CHECK_NODES);
    const rh_panels check = resolved(job, witnesses, target, panels, CHECK_NODES);
    if (!is_at_once || check.items != panels.items)
        evaluate_nodes(job, *finer = copy_of(job, check), NODES, NODES, NULL);
    finish_nodes(job, NULL, *finer, NODES);
    return check;
}
