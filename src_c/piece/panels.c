/* The first panels for n rows: evenly spaced, finer towards the support's ends, and graded about each well. */
#include "stieltjes.h"

enum { ROWS_PER_PANEL = 8, RATIO = 2, RATIO_FOR_A_POLYNOMIAL = 4 }; /* the last two: of the cuts about a well */
#define WITHIN_REACH 0x1p20 /* in widths of the weight: a limit further out holds no zeros */

void rh_cut_panel(const rh_panel *panel, size_t parts, const double *fractions, rh_panel *out) {
    const double width = panel->far - panel->near;
    for (size_t k = 0; k < parts; k++) {
        const double near = panel->near + width * fractions[k];
        out[k] = (rh_panel){panel->anchor, near, k + 1 < parts ? panel->near + width * fractions[k + 1] : panel->far,
                            near ? 0 : panel->exponent, panel->importance * (fractions[k + 1] - fractions[k]),
                            panel->noise};
    }
}

static double nearest(rh_list places, double x) {
    const size_t above = rh_count_below(places, x);
    if (!above || above == places.count) return places.items[above ? above - 1 : 0];
    return places.items[above - (x <= (places.items[above - 1] + places.items[above]) / 2)];
}

static rh_well well_or_bulk(const rh_survey *survey, size_t j) {
    return j ? survey->wells[j - 1] : (rh_well){survey->centre, survey->scale};
}

/* The ends that are held, the breakpoints, and each well or centre that is not right beside one of those. */
static rh_list anchors_in(rh_job *job, const double window[2], const bool is_held[2], bool half) {
    const rh_piece *piece = &job->piece;
    const size_t wells = job->survey->well_count + 1;
    double *x = NEW(job, double, 4 + piece->breakpoints.count + wells + piece->centres.count);
    size_t count = 0, kept = 0;
    if (is_held[0]) x[count++] = window[0];
    for (size_t i = 0; i < piece->breakpoints.count; i++) x[count++] = piece->breakpoints.items[i];
    if (is_held[1]) x[count++] = window[1];
    for (size_t j = 0; j < wells + piece->centres.count; j++) {
        const rh_well well = j < wells ? well_or_bulk(job->survey, j) : (rh_well){piece->centres.items[j - wells], 0};
        bool is_clear = true;
        for (size_t i = 0; i < count && is_clear; i++) is_clear = fabs(well.place - x[i]) > well.width / 8;
        if (is_clear || !well.place) x[count++] = well.place;
    }
    if (half) x[count++] = 0;
    const double low = half ? 0 : window[0];
    for (size_t i = 0; i < count; i++)
        if (low <= x[i] && x[i] <= window[1]) x[kept++] = x[i];
    if (!kept) x[kept++] = low;
    return (rh_list){rh_sort_distinct(job, kept, x), x};
}

/* How many cuts lie on each side of it, at powers of the ratio, before the even steps take over. */
static size_t graded_cuts(rh_well well, const double window[2], size_t steps, int ratio) {
    const double octaves = log2(2 * (window[1] - window[0]) / steps) - log2(well.width);
    return fmax(ceil((octaves - (ratio > RATIO)) / log2(ratio)) - 1, 0);
}

/* Towards an end that is held, the steps are those of the zeros. Returns where they stop. */
static double *add_steps(const double window[2], const bool is_held[2], size_t steps, double *cuts) {
    const double first = -M_PI_2 * is_held[0], last = M_PI_2 * is_held[1];
    for (size_t k = 1; k < steps; k++) {
        const double share = (double)k / steps;
        const double sine = sin(first + (last - first) * share);
        const double spread = first == last ? share : (sine + is_held[0]) / (is_held[0] + is_held[1]);
        *cuts++ = window[0] + (window[1] - window[0]) * spread;
    }
    return cuts;
}

/* Drops each cut that misses an anchor only by rounding, and returns how many are left. */
static size_t drop_slivers(rh_job *job, size_t count, double *cuts, rh_list anchors, double step) {
    double *gaps = NEW(job, double, count);
    for (size_t i = 0; i < count; i++) gaps[i] = fabs(cuts[i] - nearest(anchors, cuts[i]));
    const double typical = gaps[rh_order_of(job, count, gaps)[count / 2]];
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (gaps[i] > 64 * EPS * least(most(fabs(cuts[i]), step), 1e6 * typical)) cuts[kept++] = cuts[i];
    return kept;
}

static rh_list cuts_in(rh_job *job, const double window[2], const bool is_held[2], rh_list anchors, size_t n,
                       bool half, int ratio) {
    const rh_survey *survey = job->survey;
    const size_t steps = n / ROWS_PER_PANEL + 2;
    size_t room = steps + 2 * anchors.count + 2, kept = 0;
    for (size_t j = 0; j <= survey->well_count; j++)
        room += 2 * graded_cuts(well_or_bulk(survey, j), window, steps, ratio);
    double *cuts = NEW(job, double, room), *next = add_steps(window, is_held, steps, cuts);
    for (size_t j = 0; j <= survey->well_count; j++) {
        const rh_well well = well_or_bulk(survey, j);
        double size = ratio * well.width;
        for (size_t left = graded_cuts(well, window, steps, ratio); left--; size *= ratio)
            *next++ = well.place - size, *next++ = well.place + size;
    }
    const double low = half ? 0 : window[0], high = window[1];
    next = cuts + drop_slivers(job, next - cuts, cuts, anchors, (high - low) / steps);
    for (size_t i = 0; i < anchors.count; i++) {
        if (i) *next++ = (anchors.items[i - 1] + anchors.items[i]) / 2;
        *next++ = anchors.items[i];
    }
    *next++ = low, *next++ = high;
    for (const double *cut = cuts; cut < next; cut++)
        if (low <= *cut && *cut <= high) cuts[kept++] = *cut;
    return (rh_list){rh_sort_distinct(job, kept, cuts), cuts};
}

static void find_exponents(rh_job *job, rh_panels panels, const double window[2], const bool is_held[2]) {
    const rh_piece *piece = &job->piece;
    double *places = NEW(job, double, panels.count), *directions = NEW(job, double, panels.count);
    double *exponents = NEW(job, double, panels.count);
    rh_panel **touching = NEW(job, rh_panel *, panels.count);
    size_t count = 0;
    for (rh_panel *p = panels.items; p < panels.items + panels.count; p++) {
        bool is_singular = rh_holds(piece->breakpoints, p->anchor);
        for (int side = 0; side < 2; side++)
            is_singular |= (is_held[side] && p->anchor == window[side])
                           || (piece->exponents[side] && p->anchor == piece->support[side]);
        if (is_singular && !p->near)
            places[count] = p->anchor, directions[count] = copysign(1, p->far), touching[count++] = p;
    }
    rh_exponents_at(job, count, places, directions, true, exponents);
    for (size_t i = 0; i < count; i++) touching[i]->exponent = exponents[i];
}

static rh_panels graded_panels(rh_job *job, const double window[2], size_t n, bool half, int ratio) {
    const rh_survey *survey = job->survey;
    bool is_held[2];
    for (int side = 0; side < 2; side++)
        is_held[side] = window[side] == survey->samples.limits[side]
                        && fabs(window[side]) < WITHIN_REACH * survey->scale + fabs(survey->centre);
    const rh_list anchors = anchors_in(job, window, is_held, half);
    const rh_list cuts = cuts_in(job, window, is_held, anchors, n, half, ratio);
    if (cuts.count < 2) REFUSE(job, too_narrow);
    const rh_panels panels = {cuts.count - 1, NEW_LASTING(job, rh_panel, cuts.count - 1)};
    for (size_t i = 0; i < panels.count; i++) {
        const double low = cuts.items[i], high = cuts.items[i + 1], anchor = nearest(anchors, low / 2 + high / 2);
        const double near = (low >= anchor ? low : high) - anchor, far = (low >= anchor ? high : low) - anchor;
        const double importance = fabs(far - near) / (window[1] - (half ? 0 : window[0]));
        panels.items[i] = (rh_panel){anchor, near, far, .importance = importance};
    }
    find_exponents(job, panels, window, is_held);
    return panels;
}

rh_panels rh_first_panels(rh_job *job, const double window[2], size_t n, bool half) {
    return graded_panels(job, window, n, half, RATIO);
}

enum { LOW_DEGREE = 4 };

/* They are spaced as the zeros are. Each is anchored at the nearer end that is held, or at the one with a factor. */
rh_panels rh_long_panels(rh_job *job, const double window[2], size_t count) {
    const rh_piece *piece = &job->piece;
    const bool half = piece->is_even;
    const double ends[2] = {half ? 0 : window[0], window[1]};
    const bool is_held[2] = {!half && ends[0] == piece->support[0], ends[1] == piece->support[1]};
    count += count == 1 && is_held[0] && is_held[1] && piece->exponents[0] && piece->exponents[1];
    const bool prefers_upper = piece->exponents[1] || (!piece->exponents[0] && !ends[1]);
    double *cuts = NEW(job, double, count + 1);
    cuts[0] = ends[0], *add_steps(ends, is_held, count, cuts + 1) = ends[1];
    const rh_panels panels = {count, NEW(job, rh_panel, count)};
    for (size_t i = 0; i < count; i++) {
        const int side = !(is_held[0] && is_held[1]) ? is_held[1] : count > 1 ? 2 * i >= count : prefers_upper;
        const double near = cuts[i + side] - ends[side], far = cuts[i + !side] - ends[side];
        const double power = piece->exponents[side];
        const bool is_polynomial = power == rint(power) && power <= LOW_DEGREE; /* which needs no rule of its own */
        panels.items[i] = (rh_panel){ends[side], near, far, near || is_polynomial ? 0 : power};
    }
    return panels;
}

/* A polynomial Q with one well has no singularity for long panels to be near, and nothing to be stepped over. However
 * short a panel at an anchor is, zeros may crowd on it. */
rh_panels rh_panels_for_rows(rh_job *job, const double window[2], size_t n) {
    const rh_piece *piece = &job->piece;
    const bool is_plain = piece->is_formula && !piece->may_hide_wells && !job->survey->well_count;
    const rh_panels panels = graded_panels(job, window, n, piece->is_even, is_plain ? RATIO_FOR_A_POLYNOMIAL : RATIO);
    for (size_t i = 0; i < panels.count; i++)
        if (!panels.items[i].near) panels.items[i].importance = 1;
    return panels;
}
