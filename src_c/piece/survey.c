/* Where a weight sits, how wide it is and how far it reaches, from the sets on which its potential is below a level. A
 * cell between two samples belongs to such a set once both do. */
#include "survey.h"

#define LEAST_USUAL_SCALE 0x1p-4 /* between these, the first ladder about 0 is dense enough */
#define LARGEST_USUAL_SCALE 0x1p6
#define LARGEST_GROWTH 1500      /* the logarithm of the ratio of any two doubles */
#define CLOSE_TO_THE_END 0.0625  /* of a window */
#define DEGREE_FOR_PARITY 0x1p20 /* further out, the survey's own samples decide whether a function is even */
#define RELATIVE_ROUNDING 1e-9   /* a smaller rise of the potential makes no peak */
enum { MOST_POLES_SOUGHT = 32 }; /* at first; the panels look at every breakpoint in their window */

/* The set that maximises strength * log(length) - level, with its hull. */
rh_level_set rh_best_level_set(const rh_survey *survey, double strength) {
    const rh_samples *samples = &survey->samples;
    size_t last = 0, low = survey->order[0], high = low;
    const double longest = strength * survey->log_lengths[samples->count - 2];
    double top = -INFINITY;
    for (size_t i = 0; i + 1 < samples->count && !(longest - survey->levels[i] < top); i++) {
        const double score = strength * survey->log_lengths[i] - survey->levels[i];
        if (score > top) top = score, last = i;
    }
    for (size_t i = 0; i <= last; i++) {
        if (survey->order[i] < low) low = survey->order[i];
        if (survey->order[i] > high) high = survey->order[i];
    }
    return (rh_level_set){samples->x[low], samples->x[high + 1], survey->log_lengths[last], survey->levels[last]};
}

/* A sample near the median of the weight. */
static double median_of(rh_job *job, const rh_survey *survey, const double *heights) {
    const rh_samples *samples = &survey->samples;
    const size_t cells = samples->count - 1;
    double total = 0, *depths = NEW(job, double, cells), *masses_below = NEW(job, double, cells);
    for (size_t i = 0; i < cells; i++)
        depths[i] = survey->lowest - heights[i], masses_below[i] = samples->x[i + 1] - samples->x[i];
    LOOPS.times_exponentials(cells, depths, NULL, masses_below);
    for (size_t i = 0; i < cells; i++) masses_below[i] = total += depths[i] == depths[i] ? masses_below[i] : 0;
    const size_t cell = rh_count_below((rh_list){samples->count - 1, masses_below}, total / 2);
    return samples->x[cell + 1 < samples->count ? cell : cell - 1];
}

static void find_bulk(rh_job *job, rh_survey *survey) {
    const rh_samples *samples = &survey->samples;
    if (samples->count < 3) REFUSE(job, too_narrow);
    const size_t cells = samples->count - 1;
    double *heights = NEW(job, double, cells), length = 0;
    for (size_t i = 0; i < cells; i++) heights[i] = most(samples->values[i], samples->values[i + 1]);
    const size_t *order = survey->order = rh_order_of(job, cells, heights);
    double *lengths = NEW(job, double, cells), *logs = survey->log_lengths = NEW(job, double, cells);
    survey->levels = NEW(job, double, cells);
    for (size_t i = 0; i < cells; i++)
        lengths[i] = length += samples->x[order[i] + 1] - samples->x[order[i]], survey->levels[i] = heights[order[i]];
    LOOPS.logs_of_pairs(cells, lengths, NULL, logs, NULL);
    for (size_t i = 0; i < cells && !(lengths[i] > 0x1p-1000); i++) logs[i] = log(lengths[i]);
    const rh_level_set bulk = rh_best_level_set(survey, 2);
    survey->scale = exp(bulk.log_length), survey->level = bulk.level, survey->lowest = heights[order[0]];
    const double median = median_of(job, survey, heights);
    const bool holds_zero = samples->limits[0] <= 0 && 0 <= samples->limits[1];
    survey->centre = fabs(median) < 2 * survey->scale && holds_zero ? 0 : median;
}

/* A pole would pass for a very narrow weight. */
static void refuse_poles(rh_job *job) {
    const rh_list breakpoints = job->piece.breakpoints;
    double places[2 * MOST_POLES_SOUGHT], directions[2 * MOST_POLES_SOUGHT], exponents[2 * MOST_POLES_SOUGHT];
    size_t count = 0;
    for (size_t above = rh_count_below(breakpoints, 0), below = above;
         count < COUNT_OF(places) && (below || above < breakpoints.count); count += 2) {
        const bool goes_down =
            below && (above == breakpoints.count || -breakpoints.items[below - 1] <= breakpoints.items[above]);
        places[count] = places[count + 1] = breakpoints.items[goes_down ? --below : above++];
        directions[count] = -1, directions[count + 1] = 1;
    }
    if (count) rh_exponents_at(job, count, places, directions, false, exponents);
}

/* The limits, then the tails, then the wells and the bulk. */
const rh_survey *rh_find_survey(rh_job *job) {
    rh_survey *survey = NEW_ZEROS(job, rh_survey, 1);
    refuse_poles(job);
    survey->samples = rh_first_samples(job);
    rh_find_limits(job, &survey->samples);
    survey->tail_power = rh_tail_power(job, &survey->samples);
    if (!rh_has_moments(survey->tail_power, 0)) REFUSE(job, too_few_moments, survey->tail_power, 0);
    rh_find_wells(job, survey);
    find_bulk(job, survey);
    if (!survey->centre && LEAST_USUAL_SCALE < survey->scale && survey->scale < LARGEST_USUAL_SCALE) return survey;
    const rh_list ladder = rh_ladder(job->piece.is_opaque);
    double *x = NEW(job, double, ladder.count);
    const double nearest = is_plain(&job->piece) ? FLAT_REACH : 0;
    size_t count = 0;
    for (size_t k = 0; k < ladder.count; k++)
        if (fabs(ladder.items[k]) >= nearest) x[count++] = survey->centre + survey->scale * ladder.items[k];
    rh_add_samples(job, &survey->samples, count, x);
    rh_find_wells(job, survey);
    find_bulk(job, survey);
    return survey;
}

rh_survey *rh_copy_survey(const rh_survey *survey) {
    const size_t count = survey->samples.count;
    rh_survey *copy = malloc(sizeof *copy + count * (4 * sizeof(double) + sizeof(size_t)));
    if (!copy) return NULL;
    double *room = (double *)(copy + 1);
    *copy = *survey;
    copy->samples.x = memcpy(room, survey->samples.x, count * sizeof(double));
    copy->samples.values = memcpy(room + count, survey->samples.values, count * sizeof(double));
    copy->log_lengths = memcpy(room + 2 * count, survey->log_lengths, (count - 1) * sizeof(double));
    copy->levels = memcpy(room + 3 * count, survey->levels, (count - 1) * sizeof(double));
    copy->order = memcpy(room + 4 * count, survey->order, (count - 1) * sizeof(size_t));
    return copy;
}

/* The outermost sample at which a polynomial of this degree times the weight may count. By Remez's inequality, it grows
 * no faster away from a set than a Chebyshev polynomial away from an interval. */
static size_t reach(const rh_samples *samples, rh_level_set set, double degree, int side) {
    const double inverse = exp(-set.log_length), slack = NEGLIGIBLE + 2 * log(degree + 1);
    for (size_t k = 0; k < samples->count; k++) {
        const size_t i = inwards(samples, side, k);
        const double depth = samples->values[i] - set.level - slack;
        if (!(depth < LARGEST_GROWTH * (degree + 1))) continue;
        const double hull = (most(samples->x[i], set.right) - least(samples->x[i], set.left)) * inverse;
        const double bound = (degree + 1) * (rough_log(hull) + 3 * M_LN2); /* as acosh(2 h - 1) < log(4 h) */
        if (hull >= 1 && bound < depth) continue;
        if (degree * acosh(fmax(1, 2 * hull - 1)) + log(hull) > depth) return i;
    }
    return inwards(samples, side, 0);
}

/* An interval outside which any polynomial of this degree, times the weight, is negligible. */
void rh_window(const rh_survey *survey, double degree, double window[2]) {
    const rh_samples *samples = &survey->samples;
    const rh_level_set set = rh_best_level_set(survey, degree + 1);
    const size_t first = reach(samples, set, degree, 0), last = reach(samples, set, degree, 1);
    const double *x = samples->x, *limits = samples->limits;
    /* A finite end is used whenever it is close, for the sake of the factor it carries. */
    const double near = (x[last] - x[first]) * CLOSE_TO_THE_END;
    window[0] = first && x[first] - limits[0] > near ? x[first - 1] : limits[0];
    window[1] = last + 1 < samples->count && limits[1] - x[last] > near ? x[last + 1] : limits[1];
}

/* A potential above which no polynomial of this degree can make up for the weight. */
double rh_ceiling(const rh_survey *survey, double degree) { return survey->lowest + LARGEST_GROWTH * (degree + 1); }

/* Whether the weight stops at its limit, and has not merely become too small to evaluate. */
bool rh_ends_abruptly(const rh_survey *survey, int side) {
    const rh_samples *samples = &survey->samples;
    return !samples->goes_on[side] && samples->values[inwards(samples, side, 0)] - survey->lowest < FADED;
}

bool rh_has_one_peak(const rh_survey *survey) {
    double extreme = INFINITY;
    int minima = 0;
    bool is_falling = true;
    for (size_t i = 0; i < survey->samples.count && minima < 2; i++) {
        const double value = survey->samples.values[i];
        if (is_falling ? value < extreme : value > extreme) extreme = value;
        else if (fabs(value - extreme) > RELATIVE_ROUNDING * (1 + fmin(fabs(extreme), fabs(value)))) /* one may be inf */
            minima += is_falling, is_falling = !is_falling, extreme = value;
    }
    return minima < 2;
}

/* For a function: as many points beyond its samples as it takes to see a bump that counts. */
rh_list rh_finest_points(rh_job *job) {
    double window[2];
    rh_window(job->survey, DEGREE_FOR_PARITY, window);
    return job->piece.is_opaque ? rh_fine_ladder(job, 0, window) : (rh_list){0};
}
