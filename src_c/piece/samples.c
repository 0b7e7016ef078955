/* The samples of a potential that a survey gathers. */
#include "survey.h"

enum {
    CROWD = 12,                       /* special points */
    FINE_STEPS = 64, PLAIN_STEPS = 32, COARSE_STEPS = 2, /* between two special points */
    FLAT_SAMPLES = 7,                  /* more than a plain polynomial has coefficients */
    MOST_DIPS = 4096
};
#define LOW_CELLS 1e4 /* these two are rises of the potential */
#define FLAT_RISE 0.5

/* Those within the limits and off the breakpoints, ascending. Returns how many. */
static size_t keep_usable(rh_job *job, const double limits[2], size_t count, double *x) {
    const rh_list breakpoints = job->piece.breakpoints;
    size_t inside = 0, kept = 0;
    for (size_t i = 0; i < count; i++)
        if (x[i] > limits[0] && x[i] < limits[1] && fabs(x[i]) <= FARTHEST) x[inside++] = x[i];
    inside = rh_sort_distinct(job, inside, x);
    if (!breakpoints.count) return inside;
    for (size_t i = 0, next = 0; i < inside; i++) {
        while (next < breakpoints.count && breakpoints.items[next] < x[i]) next++;
        if (next == breakpoints.count || breakpoints.items[next] != x[i]) x[kept++] = x[i];
    }
    return kept;
}

static void merge(rh_job *job, rh_samples *samples, size_t count, const double *x, const double *values) {
    if (!count) return;
    const rh_samples old = *samples;
    double *all_x = NEW(job, double, old.count + count), *all_values = NEW(job, double, old.count + count);
    size_t used = 0, i = 0;
    for (size_t j = 0; j < count; j++) {
        for (; i < old.count && old.x[i] < x[j]; i++) all_x[used] = old.x[i], all_values[used++] = old.values[i];
        if (i == old.count || old.x[i] != x[j]) all_x[used] = x[j], all_values[used++] = values[j];
    }
    for (; i < old.count; i++) all_x[used] = old.x[i], all_values[used++] = old.values[i];
    samples->count = used, samples->x = all_x, samples->values = all_values;
}

void rh_add_samples(rh_job *job, rh_samples *samples, size_t count, double *x) {
    count = keep_usable(job, samples->limits, count, x);
    double *values = NEW(job, double, count);
    rh_sample_potential(job, count, x, values);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (values[i] > -INFINITY) x[kept] = x[i], values[kept++] = values[i];
    merge(job, samples, kept, x, values);
}

/* A point in each well that a formula's enclosure shows between the samples. */
void rh_add_dips(rh_job *job, rh_samples *samples) {
    const double *values = samples->values;
    double lowest = INFINITY, *lefts = NEW(job, double, samples->count), *rights = NEW(job, double, samples->count);
    for (size_t i = 0; i < samples->count; i++)
        if (isfinite(values[i]) && values[i] < lowest) lowest = values[i];
    if (lowest == INFINITY) lowest = 0;
    size_t cells = 0; /* the lowest go first, in case the search runs out of samples, as it does on a row of poles */
    for (int is_high = 0; is_high < 2; is_high++)
        for (size_t i = 0; i + 1 < samples->count; i++)
            if ((fmin(values[i], values[i + 1]) > lowest + LOW_CELLS) == is_high)
                lefts[cells] = samples->x[i], rights[cells++] = samples->x[i + 1];
    double *dips = NEW(job, double, MOST_DIPS);
    const ptrdiff_t found =
        rh_find_dips(&job->piece.program, (rh_cells){cells, lefts, rights}, lowest, MOST_DIPS, dips);
    if (found < 0) REFUSE(job, no_memory);
    if (!found) return;
    const size_t count = rh_sort_distinct(job, found, dips);
    double *depths = NEW(job, double, count);
    rh_sample_potential(job, count, dips, depths);
    merge(job, samples, count, dips, depths);
}

/* The points that get a ladder. A crowd that has other samples gets none, and a table only has one at each end. */
static rh_list anchors_of(rh_job *job) {
    const rh_piece *piece = &job->piece;
    double *anchors = NEW(job, double, 3 + piece->centres.count + MOST_ANCHORS);
    size_t count = 0;
    for (int side = 0; side < 2; side++)
        if (isfinite(piece->support[side])) anchors[count++] = piece->support[side];
    if (piece->is_formula || !piece->hides_nothing) {
        anchors[count++] = 0;
        if (piece->centres.count <= CROWD || !piece->landmarks.count)
            for (size_t i = 0; i < piece->centres.count; i++) anchors[count++] = piece->centres.items[i];
        if (piece->breakpoints.count <= CROWD || !piece->is_formula)
            for (size_t i = 0; i < piece->breakpoints.count && i < MOST_ANCHORS; i++)
                anchors[count++] = piece->breakpoints.items[i];
    }
    return (rh_list){rh_sort_distinct(job, count, anchors), anchors};
}

/* Whether a plain weight has nothing but an end's own power within FLAT_REACH of the anchor. */
static bool is_flat_about(rh_job *job, double anchor) {
    const rh_piece *piece = &job->piece;
    const double powers = PLAIN_STEPS + fabs(piece->exponents[0]) + fabs(piece->exponents[1]);
    if (!(powers * FLAT_REACH < piece->support[1] - piece->support[0] && fabs(anchor) < FLAT_REACH / sqrt(EPS)))
        return false;
    real offsets[FLAT_SAMPLES], values[FLAT_SAMPLES];
    double rises[FLAT_SAMPLES];
    for (int k = 0; k < FLAT_SAMPLES; k++) offsets[k] = FLAT_REACH * (2.0 * k / (FLAT_SAMPLES - 1) - 1);
    rh_inner_potential(job, points_about(&anchor, FLAT_SAMPLES, offsets), values);
    for (int k = 0; k < FLAT_SAMPLES; k++) rises[k] = fabs((double)(values[k] - values[FLAT_SAMPLES / 2]));
    return most_of(FLAT_SAMPLES, rises) < FLAT_RISE;
}

/* The rungs from `low` to `high`, and the next. Returns where they stop. */
static double *add_rungs(rh_list ladder, double anchor, double low, double high, double *next) {
    const size_t first = rh_count_below(ladder, low), stop = rh_count_below(ladder, high);
    for (size_t k = first; k <= stop && k < ladder.count; k++) *next++ = anchor + ladder.items[k];
    return next;
}

/* A ladder about each anchor, and even steps between the special points. */
static double *first_points(rh_job *job, size_t *count) {
    const rh_piece *piece = &job->piece;
    const rh_list anchors = anchors_of(job), ladder = rh_ladder(piece->is_opaque), inner = piece->breakpoints;
    const bool is_crowded = inner.count + !!isfinite(piece->support[0]) + !!isfinite(piece->support[1]) >= MOST_ANCHORS;
    const int steps = is_plain(piece) ? PLAIN_STEPS : !is_crowded ? FINE_STEPS : piece->is_polygon ? 1 : COARSE_STEPS;
    double *x = NEW(job, double, anchors.count * ladder.count + piece->landmarks.count + (inner.count + 1) * steps);
    double *next = x;
    for (size_t i = 0; i < anchors.count; i++) {
        const double anchor = anchors.items[i], low = piece->support[0] - anchor, high = piece->support[1] - anchor;
        if (!(is_plain(piece) && is_flat_about(job, anchor))) {
            next = add_rungs(ladder, anchor, low, high, next);
            continue;
        }
        const double reach = (high - low) * 4 / steps; /* further out, the steps are closer together than the rungs */
        if (low < -FLAT_REACH) next = add_rungs(ladder, anchor, fmax(low, -reach), -FLAT_REACH, next);
        if (high > FLAT_REACH) next = add_rungs(ladder, anchor, FLAT_REACH, fmin(high, reach), next);
    }
    for (size_t i = 0; i < piece->landmarks.count; i++) *next++ = piece->landmarks.items[i];
    for (size_t i = 0; i <= inner.count; i++) {
        const double low = i ? inner.items[i - 1] : piece->support[0];
        const double high = i < inner.count ? inner.items[i] : piece->support[1];
        for (int k = 0; k < steps && isfinite(low) && isfinite(high); k++)
            *next++ = low + (k + 0.5) / steps * (high - low);
    }
    *count = keep_usable(job, piece->support, next - x, x);
    return x;
}

/* A sample may fall on the very point at which a function is infinite or 0/0. */
static void drop_lone_gaps(rh_job *job, rh_samples *samples) {
    double *x = samples->x, *values = samples->values, *beside = NEW(job, double, 2 * samples->count);
    size_t *suspects = NEW(job, size_t, samples->count), count = 0, kept = 0;
    for (size_t i = 1; i + 1 < samples->count; i++) {
        if (values[i] > -INFINITY || !(values[i - 1] + values[i + 1] > -INFINITY)) continue;
        beside[2 * count] = x[i] * (1 - JUST_BESIDE), beside[2 * count + 1] = x[i] * (1 + JUST_BESIDE);
        suspects[count++] = i;
    }
    if (!count) return;
    double *there = NEW(job, double, 2 * count);
    rh_sample_potential(job, 2 * count, beside, there);
    for (size_t i = 0, j = 0; i < samples->count; i++) {
        const double lower = j < count && suspects[j] == i ? least_of(2, there + 2 * j++) : NAN;
        if (!isfinite(lower)) x[kept] = x[i], values[kept++] = values[i];
    }
    samples->count = kept;
}

rh_samples rh_first_samples(rh_job *job) {
    const rh_piece *piece = &job->piece;
    rh_samples samples = {.limits = {piece->support[0], piece->support[1]}};
    samples.x = first_points(job, &samples.count);
    if (!samples.count) REFUSE(job, no_room_for_samples);
    rh_sample_potential(job, samples.count, samples.x, samples.values = NEW(job, double, samples.count));
    if (piece->is_opaque || piece->is_whole_law) drop_lone_gaps(job, &samples);
    return samples;
}
