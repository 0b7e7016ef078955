/* What the errors in a weight's values do to its rows and rules. Two grids may share them, so they are counted. */
#include "stieltjes.h"

#define PLAIN_ROUNDINGS 16          /* of Q itself. These are independent, so that two grids show them */
#define LARGEST_PLAIN_ROUNDING 1e-9 /* a constant in Q that rounds away more may have flattened the weight */
enum { STRIDE = 24, INNER_TRIALS = 4, LAST_TRIALS = 3, TRIALS = INNER_TRIALS + LAST_TRIALS };

shares rh_shares_of(rh_job *job, const procedure *run, masses weight, double width) {
    const size_t count = run->count;
    double *room = NEW(job, double, 5 * count);
    const shares found = {room, room + count, room + 2 * count, room + 3 * count, room + 4 * count};
    const double *now = run->rows[(run->n - 1) % 2];
    const double of_first = 1 / sqrt(run->b[0]), of_last = 1 / sqrt(run->b[run->n - 1]);
    const double per_length = 1 / (4 * width), per_row = 1.0 / run->n;
    for (size_t i = 0; i < count; i++) {
        const double first = weight.levels && weight.levels[i] ? 0 : weight.roots[i] * of_first;
        const double last = (run->awake ? now[i] * run->awake[i] : now[i]) * of_last;
        const double leverage = most(fabs(run->y[i]) * per_length, 1), moment = last * last * leverage;
        const double kernel = run->kernel[i] + last * last;
        found.kernel[i] = most(kernel, moment), found.largest[i] = most(most(first * first, moment), kernel * per_row);
        found.first[i] = first, found.last[i] = last, found.leverage[i] = leverage;
    }
    return found;
}

double *rh_noise_above(rh_job *job, size_t count, const rh_panel *const *panels, int width, const double *floors) {
    double *noise = NEW_ZEROS(job, double, count * width);
    const rh_arena mark = job->passing;
    double *anchors = NEW(job, double, count), *tried = NEW(job, double, count * TRIALS);
    real *offsets = NEW(job, real, count * TRIALS);
    for (size_t i = 0; i < count; i++) {
        for (int k = 0; k < TRIALS; k++)
            offsets[i * TRIALS + k] =
                panels[i]->offsets[k < INNER_TRIALS ? k * (width / INNER_TRIALS) : width - TRIALS + k];
        anchors[i] = panels[i]->anchor;
    }
    rh_noise_at(job, (rh_points){count * TRIALS, TRIALS, anchors, offsets}, tried);
    size_t noisy = 0, *owners = NEW(job, size_t, count);
    for (size_t i = 0; i < count; i++)
        if (!(most_of(TRIALS, tried + i * TRIALS) <= floors[i]))
            anchors[noisy] = panels[i]->anchor, owners[noisy++] = i;
    offsets = NEW(job, real, noisy * width), tried = NEW(job, double, noisy * width);
    for (size_t k = 0; k < noisy; k++) memcpy(offsets + k * width, panels[owners[k]]->offsets, width * sizeof(real));
    rh_noise_at(job, (rh_points){noisy * width, width, anchors, offsets}, tried);
    for (size_t k = 0; k < noisy; k++)
        for (int j = 0; j < width; j++) noise[owners[k] * width + j] = fmin(tried[k * width + j], NOISE_CEILING);
    rh_roll_back(&job->passing, mark);
    return noise;
}

static double plain_rounding(double lowest, double potential) {
    const double size = fabs(potential - lowest) + least(fabs(lowest), LARGEST_PLAIN_ROUNDING / RH_EXTENDED_EPSILON);
    return PLAIN_ROUNDINGS * (double)RH_EXTENDED_EPSILON * size;
}

/* Leaves what is beyond plain rounding, and returns whether any of that counts. */
static bool keep_excess(double lowest, size_t count, const real *potential, double *noise) {
    bool counts = false;
    for (size_t j = 0; j < count; j++) {
        const double excess = noise[j] - plain_rounding(lowest, potential[j]);
        counts |= excess > EPS / 4;
        noise[j] = potential[j] < INFINITY ? most(fmin(excess, NOISE_CEILING), 0) : 0;
    }
    return counts;
}

double *rh_known_noise(rh_job *job, rh_panels grid, int m) {
    const double lowest = job->survey->lowest;
    const rh_panel **panels = NEW(job, const rh_panel *, grid.count);
    double *floors = NEW(job, double, grid.count);
    for (size_t i = 0; i < grid.count; i++) {
        double rises[NODES];
        panels[i] = &grid.items[i];
        for (int j = 0; j < m; j++) rises[j] = fabs((double)panels[i]->potential[j] - lowest);
        const double nearest = least_of(m, rises);
        floors[i] = plain_rounding(lowest, lowest + nearest) + EPS / 4;
    }
    double *noise = rh_noise_above(job, grid.count, panels, m, floors);
    bool counts = false;
    for (size_t i = 0; i < grid.count; i++)
        if (sum_of(m, noise + i * m)) counts |= keep_excess(lowest, m, panels[i]->potential, noise + i * m);
    return counts ? noise : NULL;
}

/* On a uniform grid everything is smooth, so a few of its points say whether there is any. */
double *rh_noise_on_steps(rh_job *job, rh_points points, const real *potential) {
    const double lowest = job->survey->lowest;
    const size_t few = (points.count + STRIDE - 1) / STRIDE;
    double *noise = NEW(job, double, points.count);
    real *offsets = NEW(job, real, few);
    for (size_t k = 0; k < few; k++) offsets[k] = points.offsets[k * STRIDE];
    rh_noise_at(job, points_about(points.origins, few, offsets), noise);
    bool is_quiet = true;
    for (size_t k = 0; k < few; k++)
        is_quiet &= noise[k] <= EPS / 4 + PLAIN_ROUNDINGS * RH_EXTENDED_EPSILON * (potential[k * STRIDE] - lowest);
    if (is_quiet) return NULL;
    rh_noise_at(job, points, noise);
    return keep_excess(lowest, points.count, potential, noise) ? noise : NULL;
}

double rh_effect_of_noise(size_t count, const double *noise, const shares *parts, size_t *worst) {
    double total = 0, largest = -1;
    *worst = 0;
    for (size_t i = 0; i < count && noise; i++) {
        const double effect = parts->largest[i] * noise[i];
        if (effect > largest) largest = effect, *worst = i;
        total += effect;
    }
    return total;
}
