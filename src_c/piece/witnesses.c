/* The survey's samples in the window of a degree, and what it takes to hide nothing between them. */
#include "survey.h"

#define HIDDEN_AREA (EPS / 16) /* that one cell may hide, in widths of the weight; */
static const double CONCESSIONS[] = {1, 1e3, 1e6}; /* times each of these in turn */
enum { FIRST_CUTS = 1 << 10, MOST_CUTS = 1 << 17, CUTS_PER_DEGREE = 128, MOST_CUTS_EVER = 1 << 22 };

double rh_negligible_area(const rh_survey *survey, double degree) { return HIDDEN_AREA * survey->scale / (degree + 1); }

/* Most formulas need few cuts, so the memory for many is taken only then. */
static bool try_cuts(rh_job *job, rh_cells cells, double area, double ceiling, size_t room, rh_list *cuts) {
    double *points = NEW(job, double, room);
    const ptrdiff_t count = rh_subdivide(&job->piece.program, cells, area, ceiling, room, points);
    if (count < 0) REFUSE(job, no_memory);
    *cuts = (rh_list){count, points};
    if (cuts->count == room) rh_poll(job, NAN);
    return cuts->count < room;
}

static rh_list cuts_of_formula(rh_job *job, rh_witnesses *found, const double window[2], double degree) {
    double *x = NEW(job, double, found->count + 2);
    memcpy(x + 1, found->x, found->count * sizeof(double)), x[0] = window[0], x[found->count + 1] = window[1];
    const rh_cells cells = {rh_sort_distinct(job, found->count + 2, x) - 1, x, x + 1};
    const size_t room = fmin(MOST_CUTS + CUTS_PER_DEGREE * degree, MOST_CUTS_EVER);
    const double area = rh_negligible_area(job->survey, degree);
    rh_list cuts;
    if (try_cuts(job, cells, area, found->ceiling, FIRST_CUTS, &cuts)) return cuts;
    for (size_t k = 0; k < COUNT_OF(CONCESSIONS); k++) {
        if (!try_cuts(job, cells, area * CONCESSIONS[k], found->ceiling, room, &cuts)) continue;
        found->unseen = k ? HIDDEN_AREA * CONCESSIONS[k] * sqrt(cuts.count) / (degree + 1) : 0;
        return cuts;
    }
    REFUSE(job, oscillation, room, x[0], x[cells.count]);
}

static void add_points(rh_job *job, rh_witnesses *found, rh_list first, rh_list second) {
    double *x = NEW(job, double, first.count + second.count);
    const size_t count = first.count + second.count;
    for (size_t i = 0; i < count; i++) x[i] = i < first.count ? first.items[i] : second.items[i - first.count];
    rh_samples samples = {found->count, found->x, found->values, {-INFINITY, INFINITY}};
    rh_add_samples(job, &samples, count, x);
    found->count = samples.count, found->x = samples.x, found->values = samples.values;
}

rh_witnesses rh_witnesses_in(rh_job *job, double degree, const double window[2]) {
    const rh_piece *piece = &job->piece;
    const rh_survey *survey = job->survey;
    const rh_list samples = {survey->samples.count, survey->samples.x};
    const size_t first = rh_count_below(samples, window[0]);
    const size_t stop = rh_count_below(samples, nextafter(window[1], INFINITY));
    /* By Remez's inequality, a polynomial grows from the bulk to the window's ends by no more than this. */
    const double growth = degree * log(4 * fmax((window[1] - window[0]) / survey->scale, 1)) + 2 * log(degree + 1);
    rh_witnesses all = {stop - first, survey->samples.x + first, survey->samples.values + first,
                        .ceiling = survey->level + growth + NEGLIGIBLE};
    if (piece->is_opaque)
        add_points(job, &all, rh_fine_ladder(job, 0, window),
                   survey->centre ? rh_fine_ladder(job, survey->centre, window) : (rh_list){0});
    else if (piece->is_formula && !piece->hides_nothing)
        add_points(job, &all, cuts_of_formula(job, &all, window, degree), (rh_list){0});

    rh_witnesses kept = {0, NEW(job, double, all.count), NEW(job, double, all.count), NEW(job, double, all.count),
                         all.ceiling, all.unseen, NEW(job, bool, all.count)};
    const double area = rh_negligible_area(survey, degree);
    for (size_t i = 0; i < all.count; i++) {
        const double x = all.x[i], depth = survey->level - all.values[i];
        const double before = i ? all.x[i - 1] : window[0], after = i + 1 < all.count ? all.x[i + 1] : window[1];
        const double gap = most(x - before, after - x);
        if (!(all.values[i] > -INFINITY && (gap > area || (depth > 0 && gap * exp(depth) > area)))) continue;
        kept.x[kept.count] = x, kept.values[kept.count] = all.values[i], kept.gaps[kept.count] = gap;
        kept.is_heavy[kept.count++] = depth + growth >= 0 || gap * exp(depth + growth) > area;
    }
    return kept;
}

rh_witnesses rh_find_witnesses(rh_job *job, double degree) {
    double window[2];
    rh_window(job->survey, degree, window);
    return rh_witnesses_in(job, degree, window);
}
