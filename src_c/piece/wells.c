/* Finds the minima of a potential that are too narrow for its samples. */
#include "survey.h"

#define UNRESOLVED_RISE 2.0 /* of the potential from a minimum to a sample beside it */
#define FLAT_WITHIN 0.01    /* of a well's width */
enum {
    WELLS_AT_ONCE = RH_MOST_WELLS / 2, /* the deepest, in each of two searches; the panels find any others */
    FEWEST_DOUBLES = 32                /* in a stretch that can be zoomed in on */
};

static rh_well zoom(rh_job *job, double left, double right) {
    double x[ZOOM_POINTS], values[ZOOM_POINTS];
    int index = 0;
    for (int round = 0; round < ZOOM_ROUNDS; round++) {
        for (int k = 0; k < ZOOM_POINTS; k++) x[k] = left + (right - left) * k / (ZOOM_POINTS - 1);
        rh_sample_potential(job, ZOOM_POINTS, x, values);
        for (int k = index = 0; k < ZOOM_POINTS; k++) {
            if (!isfinite(values[k])) values[k] = INFINITY;
            if (values[k] < values[index]) index = k;
        }
        index += !index - (index == ZOOM_POINTS - 1);
        left = x[index - 1], right = x[index + 1];
        const bool is_resolved = fmax(values[index - 1], values[index + 1]) - values[index] < UNRESOLVED_RISE / 2;
        if (is_resolved || right - left <= FEWEST_DOUBLES * spacing(x[index])) break;
    }
    return (rh_well){x[index], fmax(right - left, spacing(x[index]))};
}

/* One at a breakpoint has its ladder already. */
static bool is_known(const rh_job *job, const rh_survey *survey, double left, double right) {
    const rh_list breakpoints = job->piece.breakpoints;
    const size_t next = rh_count_below(breakpoints, left);
    bool found = next < breakpoints.count && next < MOST_ANCHORS && breakpoints.items[next] <= right;
    for (size_t j = 0; j < survey->well_count; j++)
        found |= left <= survey->wells[j].place && survey->wells[j].place <= right;
    return found;
}

/* Without branches, which a rough table would defeat. */
static bool is_unresolved_minimum(const double *at) {
    const double before = at[-1] - *at, after = at[1] - *at, rise = UNRESOLVED_RISE + 1e-9 * fabs(*at);
    return (before >= 0) & (after > 0) & ((before > rise) | (after > rise));
}

/* Two ladders may have rungs that all but coincide, and those make a step of any slope look like a minimum. */
static bool is_on_a_slope(const rh_samples *samples, size_t i) {
    const double *at = samples->values + i, rounding = 1e-9 * (1 + fabs(*at));
    if (i > 1 && at[-1] - *at < rounding && at[-2] < *at - rounding) return true;
    return i + 2 < samples->count && at[1] - *at < rounding && at[2] < *at - rounding;
}

void rh_find_wells(rh_job *job, rh_survey *survey) {
    rh_samples *samples = &survey->samples;
    const double *values = samples->values;
    size_t count = 0, *minima = NEW(job, size_t, samples->count / 2);
    double *depths = NEW(job, double, samples->count / 2);
    for (size_t i = 1; i + 1 < samples->count; i++)
        if (is_unresolved_minimum(values + i) && !is_on_a_slope(samples, i))
            depths[count] = values[i], minima[count++] = i;
    if (!count) return;
    const size_t *order = rh_order_of(job, count, depths);
    for (size_t k = 0; k < count && k < WELLS_AT_ONCE; k++) {
        const double left = samples->x[minima[order[k]] - 1], right = samples->x[minima[order[k]] + 1];
        if (is_known(job, survey, left, right)) continue;
        const rh_well well = zoom(job, left, right);
        survey->wells[survey->well_count++] = well;
    }
    const rh_list ladder = rh_ladder(false);
    double *x = NEW(job, double, survey->well_count * ladder.count), *next = x;
    for (const rh_well *well = survey->wells; well < survey->wells + survey->well_count; well++)
        for (size_t k = 0; k < ladder.count; k++)
            if (fabs(ladder.items[k]) > FLAT_WITHIN) *next++ = well->place + well->width * ladder.items[k];
    rh_add_samples(job, samples, next - x, x);
}
