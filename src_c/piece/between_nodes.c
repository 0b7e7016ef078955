/* Whether a formula may do anything between the nodes of a grid that two grids would both miss. */
#include "stieltjes.h"

#define WIDEST_RATIO 3.9       /* of two distances from a singular end, over which its logarithm counts as resolved */
#define UNSEEN_MASS (EPS / 16) /* for each degree */
enum { MOST_HALVINGS = 10 };

bool rh_has_unseen_well(rh_job *job, size_t count, const double *x, const double *values, double degree) {
    return rh_well_depth(count, x, values, rh_ceiling(job->survey, degree), false) > DEEPEST_UNSEEN_WELL;
}

bool rh_hides_something(rh_job *job, size_t count, const double *x, double degree) {
    if (job->piece.hides_nothing) return false;
    const double area = rh_negligible_area(job->survey, degree), ceiling = rh_ceiling(job->survey, degree);
    return rh_subdivide(&job->piece.program, (rh_cells){count - 1, x, x + 1}, area, ceiling, 1, &(double){0});
}

static rh_sample sample_at(rh_job *job, double x) {
    rh_sample at = {x, NEW(job, real, job->piece.program.count)};
    rh_evaluate_sample(&job->piece.program, &at);
    return at;
}

/* Whether interval arithmetic keeps Q within this range between two samples. It overstates less on shorter cells. */
static bool stays_within(rh_job *job, rh_sample left, rh_sample right, const double range[2], int cuts) {
    const rh_program *program = &job->piece.program;
    rh_enclosure *enclosures = NEW(job, rh_enclosure, program->count);
    rh_enclose_plainly(program, &left, &right, enclosures);
    if (range[0] <= enclosures[program->result].low && enclosures[program->result].high <= range[1]) return true;
    if (!cuts) return false;
    const rh_sample middle = sample_at(job, left.x / 2 + right.x / 2);
    return stays_within(job, left, middle, range, cuts - 1) && stays_within(job, middle, right, range, cuts - 1);
}

/* What stays between the values at a cell's ends is a slope or a step, and a step makes two grids differ. */
static bool has_no_bump(rh_job *job, double left, double right, double slack) {
    const rh_sample ends[2] = {sample_at(job, left), sample_at(job, right)};
    const double values[2] = {ends[0].values[job->piece.program.result], ends[1].values[job->piece.program.result]};
    const double range[2] = {least_of(2, values) - slack, most_of(2, values) + slack};
    return stays_within(job, ends[0], ends[1], range, MOST_HALVINGS);
}

/* Whether the survey has seen mass between the panel's end and its first node. */
static bool has_mass_before(const rh_job *job, const rh_panel *p, double log_limit) {
    const rh_samples *samples = &job->survey->samples;
    for (size_t k = 0; k < samples->count; k++) {
        const size_t i = inwards(samples, p->far < 0, k);
        const double distance = fabs(samples->x[i] - p->anchor);
        if (!(distance < fabs(p->offsets[0]))) break;
        if (!(rough_log(distance) - samples->values[i] < log_limit)) return true;
    }
    return false;
}

/* The first nodes of a short panel are many octaves apart. Returns the place at which that ends, or NaN if those cells
 * may hide a mass above exp(log_limit). */
static double past_wide_cells(rh_job *job, const rh_panel *p, double log_limit) {
    if (has_mass_before(job, p, log_limit)) return NAN;
    double inner = nextafter(p->anchor, p->anchor + p->far);
    for (int j = 0; j < NODES; j++) {
        const double outer = p->anchor + p->offsets[j], reach = fabs(outer - p->anchor);
        if (!(reach > fabs(inner - p->anchor))) continue;
        if (j && reach < WIDEST_RATIO * fabs(inner - p->anchor) && p->offsets[j] / p->offsets[j - 1] < WIDEST_RATIO)
            return inner;
        const double slack = j ? log1p(exp(log_limit + least(p->potential[j - 1], p->potential[j])) / reach) : 0;
        if (j && !has_no_bump(job, least(inner, outer), most(inner, outer), slack)) break;
        inner = outer;
    }
    return NAN;
}

bool rh_panels_miss_something(rh_job *job, const attempt *made, size_t long_panels) {
    const rh_panels grid = made->grid;
    const double degree = 2.0 * made->rows.n - 1, log_limit = made->rows.log_mass + log(UNSEEN_MASS / (degree + 1));
    double ends[2] = {job->piece.is_even ? 0 : made->window[0], made->window[1]};
    for (const rh_panel *p = grid.items + long_panels; p < grid.items + grid.count; p++)
        if (isnan(ends[p->far < 0] = past_wide_cells(job, p, log_limit))) return true;

    const size_t all = grid.count * NODES;
    double *places = NEW(job, double, all), *x = NEW(job, double, all + 2), *values = NEW(job, double, all);
    for (size_t i = 0; i < grid.count; i++)
        for (int j = 0; j < NODES; j++) places[i * NODES + j] = grid.items[i].anchor + grid.items[i].offsets[j];
    const size_t *order = rh_order_of(job, all, places);
    size_t count = 0;
    x[0] = ends[0];
    for (const size_t *i = order; i < order + all; i++)
        if (x[count] < places[*i] && places[*i] < ends[1])
            values[count] = grid.items[*i / NODES].potential[*i % NODES], x[++count] = places[*i];
    x[count + 1] = ends[1];
    if (count < NODES || rh_has_unseen_well(job, count, x + 1, values, degree)) return true;
    return rh_hides_something(job, count + 2, x, degree);
}
