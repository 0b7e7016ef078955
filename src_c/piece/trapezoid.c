/* The Stieltjes procedure on the trapezoidal rule, for a smooth weight that fades out on both sides.
 *
 * It needs a fifth of the points that panels do, and its points and lengths are exact.
 */
#include "stieltjes.h"

#define POINTS_PER_ROW 2.4
#define SPARE_POINTS 100
#define STEP_RATIO 0.7937 /* no simple fraction, so that the two grids cannot alias a wave alike */
#define WIDEST 8          /* a window that grows faster with n than this belongs to a heavy tail */
enum { TRIES = 3 };

/* The points y are measured from the centre. */
typedef struct {
    rh_points points;
    double *y, step;
    real *potential;
} uniform_grid;

/* The step is cut to ten bits, so that its multiples are exact. An even weight's grid starts at 0. */
static uniform_grid grid_of(rh_job *job, const double window[2], const double *centre, double step, double shift) {
    int exponent;
    step = floor(1024 * frexp(step, &exponent)), step = ldexp(step, exponent - 10);
    const double first = (job->piece.is_even ? 0 : floor((window[0] - *centre) / step)) + shift;
    const size_t count = ceil((window[1] - *centre) / step + 1 - first);
    real *offsets = NEW(job, real, count);
    const uniform_grid grid = {points_about(centre, count, offsets),
                               NEW(job, double, count), step, NEW(job, real, count)};
    for (size_t i = 0; i < count; i++) offsets[i] = grid.y[i] = (first + i) * step;
    rh_total_potential(job, grid.points, grid.potential);
    return grid;
}

static bool steps_over_something(rh_job *job, const uniform_grid *grid, double degree) {
    const size_t count = grid->points.count;
    double *values = NEW(job, double, count), *x = NEW(job, double, count);
    for (size_t i = 0; i < count; i++) values[i] = grid->potential[i], x[i] = grid->y[i] + *grid->points.origins;
    return rh_has_unseen_well(job, count, grid->y, values, degree) || rh_hides_something(job, count, x, degree);
}

static masses masses_on(rh_job *job, const uniform_grid *grid) {
    double *lengths = NEW(job, double, grid->points.count);
    for (size_t i = 0; i < grid->points.count; i++) lengths[i] = grid->step;
    if (job->piece.is_even && !grid->y[0]) lengths[0] /= 2;
    return rh_masses(job, grid->points.count, lengths, grid->potential);
}

static bool try_step(rh_job *job, const double window[2], size_t n, double step, rh_found_rows *found) {
    const double centre = centre_of(job), scale = job->survey->scale;
    const bool half = job->piece.is_even;
    const uniform_grid fine = grid_of(job, window, &centre, step * STEP_RATIO, 0.5);
    if (steps_over_something(job, &fine, 2.0 * n - 1)) return false;
    const uniform_grid coarse = grid_of(job, window, &centre, step, 0);
    const masses weight = masses_on(job, &fine);
    procedure runs[2] = {rh_start_procedure(job, coarse.y, masses_on(job, &coarse), n, half, false),
                         rh_start_procedure(job, fine.y, weight, n, half, true)};
    rh_finish_procedures(job, 2, runs);
    *found = (rh_found_rows){rh_rows_of(job, &runs[1], centre, half), rh_rows_of(job, &runs[0], centre, half)};
    const double difference = rh_distance_between(&found->rows, &found->other, scale);
    if (!(difference <= most(job->target, rounding_level(n)))) return false;
    found->rows.error = difference + 2 * EPS;
    const double *noise = rh_noise_on_steps(job, fine.points, fine.potential);
    if (!noise) return true;
    const shares parts = rh_shares_of(job, &runs[1], weight, last_width(&found->rows, scale));
    size_t worst;
    const double error = rh_effect_of_noise(weight.count, noise, &parts, &worst);
    if (!(error <= job->limit)) REFUSE(job, noise, error, fine.points.offsets[worst], centre);
    found->rows.error += error;
    return true;
}

bool rh_trapezoid_rows(rh_job *job, const double window[2], size_t n, rh_found_rows *found) {
    const double *limits = job->survey->samples.limits, width = window[1] - window[0];
    const bool is_cut_off = window[0] == limits[0] || window[1] == limits[1];
    if (!job->piece.is_formula || job->piece.breakpoints.count || is_cut_off) return false;
    if (!(0 < width && width <= WIDEST * (n + 8) * job->survey->scale)) return false;
    const rh_arena mark = job->passing;
    for (int k = 0; k < TRIES; k++, rh_roll_back(&job->passing, mark))
        if (try_step(job, window, n, ldexp(width / (POINTS_PER_ROW * n + SPARE_POINTS), -k), found)) return true;
    return false;
}
