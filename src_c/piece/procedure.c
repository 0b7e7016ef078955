/* The Stieltjes procedure on p_k sqrt(w), for a discretisation that has many more points than rows, and masses of any
 * size. It is that of Trogdon and Olver, section 1.1. */
#include <pthread.h>

#include "stieltjes.h"

enum { LEVEL_BITS = 700, FITS_IN_CACHE = 600 }; /* the second: points in each of two runs */
#define ASLEEP_BELOW -400     /* the logarithm of a root */
#define WAKE_AT 0x1p200       /* a sleeper's true value is then below 2^-500, and its square is no loss */
#define WAKE_FROM 0x1p64      /* waking those close behind as well makes the slow pass rare */
#define DEEPEST_LEVEL 1e12    /* beyond this, the logarithm of a mass has no digits left */
#define STEPS_PER_SLICE 1e8   /* a few hundredths of a second, between which Ctrl-C is heard */
#define WORTH_A_THREAD 2e6

typedef struct {
    real total, excess;
} sum;

/* Kahan's summation where there are no bits to spare, so that the error does not grow with the grid. */
static inline void add(sum *running, real term) {
    const real before = running->total;
    if (RH_EXTENDED_EPSILON == EPS) term -= running->excess;
    running->total += term;
    if (RH_EXTENDED_EPSILON == EPS) running->excess = (running->total - before) - term;
}

/* Doubles narrow the search, as a running minimum of x87 numbers is slow. */
static real lowest_potential(const rh_panel *parts, size_t count, size_t width, double *rounded) {
    real lowest = parts->potential[0];
    for (const rh_panel *part = parts; part < parts + count; part++) {
        double low = INFINITY;
        for (size_t j = 0; j < width; j++) rounded[j] = part->potential[j];
        for (size_t j = 0; j < width; j++) low = rounded[j] < low ? rounded[j] : low;
        for (size_t j = 0; j < width; j++)
            if (rounded[j] == low && part->potential[j] < lowest) lowest = part->potential[j];
    }
    return lowest;
}

/* In parts of `width` points each. */
static masses masses_of(rh_job *job, const rh_panel *parts, size_t count, size_t width) {
    masses found = {count * width, NEW(job, double, count * width), NULL, 0};
    double *high = NEW(job, double, width), *low = NEW(job, double, width);
    const real lowest = found.lowest = lowest_potential(parts, count, width, high);
    for (size_t i = 0; i < count; i++) {
        double *roots = found.roots + i * width;
        for (size_t j = 0; j < width; j++) roots[j] = sqrt(parts[i].lengths[j]);
        for (size_t j = 0; j < width; j++) {
            real log_root = (lowest - parts[i].potential[j]) * 0.5;
            if (!(log_root > ASLEEP_BELOW)) {
                if (!found.levels) found.levels = NEW_ZEROS(job, double, found.count);
                const double level = most(ceil((-(double)log_root / M_LN2 - 600) / LEVEL_BITS), 0);
                found.levels[i * width + j] = level;
                log_root = level > DEEPEST_LEVEL ? 0 : log_root + level * (LEVEL_BITS * RH_LOG_2);
                if (level > DEEPEST_LEVEL) roots[j] = 0;
            }
            high[j] = log_root, low[j] = log_root - high[j];
        }
        LOOPS.times_exponentials(width, high, low, roots);
    }
    return found;
}

masses rh_masses(rh_job *job, size_t count, const double *lengths, const real *potential) {
    return masses_of(job, &(rh_panel){.potential = (real *)potential, .lengths = (double *)lengths}, 1, count);
}

masses rh_masses_on_panels(rh_job *job, rh_panels grid, int m) { return masses_of(job, grid.items, grid.count, m); }

static void record(procedure *run, size_t k, double norm, double moment) {
    run->b[k] = norm, run->a[k] = run->is_symmetric ? 0 : moment / norm;
}

static void form_sums(procedure *run, size_t k) {
    const double *now = run->rows[k % 2], *y = run->y, *awake = run->awake;
    sum norm = {0}, moment = {0};
    for (size_t i = 0; i < run->count; i++) {
        if (awake && !awake[i]) continue;
        const real square = (real)now[i] * now[i];
        add(&norm, square), add(&moment, square * y[i]);
    }
    record(run, k, norm.total, moment.total);
}

/* Rescales the sleepers that have grown, and forms the sums of row k again. */
static void wake(procedure *run, size_t k) {
    const double *now = run->rows[k % 2];
    for (size_t i = 0; i < run->count && run->levels; i++)
        while (run->levels[i] > 0 && WAKE_FROM < fabs(now[i]) && fabs(now[i]) < 1e308) {
            for (int r = 0; r < 2; r++) run->rows[r][i] = ldexp(run->rows[r][i], -LEVEL_BITS);
            run->awake[i] = --run->levels[i] == 0;
        }
    form_sums(run, k);
}

static double *padded(rh_job *job, size_t room, size_t count, const double *values) {
    double *copy = NEW(job, double, room);
    memcpy(copy, values, count * sizeof(double)), memset(copy + count, 0, (room - count) * sizeof(double));
    return copy;
}

procedure rh_start_procedure(rh_job *job, const double *y, masses weight, size_t n, bool is_symmetric,
                             bool has_shares) {
    const size_t count = weight.count, room = (count + RH_BLOCK - 1) / RH_BLOCK * RH_BLOCK;
    procedure run = {count, room, n, 1, is_symmetric, padded(job, room, count, y),
                     .rows = {padded(job, room, count, weight.roots), NEW_ZEROS(job, double, room)},
                     .a = NEW(job, double, n), .b = NEW(job, double, n), .lowest = weight.lowest};
    if (has_shares) run.kernel = NEW_ZEROS(job, double, room);
    if (weight.levels) {
        run.levels = padded(job, room, count, weight.levels), run.awake = NEW_ZEROS(job, double, room);
        for (size_t i = 0; i < count; i++) run.awake[i] = weight.levels[i] == 0;
    }
    wake(&run, 0);
    return run;
}

static inline void make_row(procedure *run, size_t k) {
    const double root = sqrt(run->b[k - 1]);
    double sums[3];
    rh_loops()->stieltjes_step(run->room, run->y, run->awake, run->rows[!(k % 2)], run->rows[k % 2], run->kernel,
                               run->a[k - 1], 1 / root, k > 1 ? root / sqrt(run->b[k - 2]) : 0, sums);
    record(run, k, sums[0], sums[1]);
    if (sums[2] > WAKE_AT) wake(run, k);
}

typedef struct {
    procedure *runs;
    int count;
    size_t stop;
} slice;

/* The runs take turns, so that one has work for the processor while the other waits for its sums. */
static void *advance(void *argument) {
    const slice *part = argument;
    for (size_t k = part->runs->done; k < part->stop; k++)
        for (int i = 0; i < part->count; i++) make_row(part->runs + i, k);
    for (int i = 0; i < part->count; i++) part->runs[i].done = part->stop;
    return NULL;
}

/* One run or two, of the same length. */
void rh_finish_procedures(rh_job *job, int count, procedure *runs) {
    const size_t n = runs->n, rows = STEPS_PER_SLICE / runs[count - 1].count + 1;
    const bool is_long = (double)n * runs[count - 1].count > WORTH_A_THREAD;
    int workers = 1;
    if (count > 1 && is_long && job->host) ASK_HOST(job, count_workers, &workers);
    while (runs->done < n) {
        const size_t stop = rows < n - runs->done ? runs->done + rows : n;
        slice first = {runs, count > 1 && runs[1].count < FITS_IN_CACHE ? 2 : 1, stop}, second = {runs + 1, 1, stop};
        pthread_t helper;
        const bool is_shared = first.count < count && workers > 1 && !pthread_create(&helper, NULL, advance, &second);
        advance(&first);
        if (is_shared) pthread_join(helper, NULL);
        else if (first.count < count) advance(&second);
        if (is_long && (job->host || stop < n)) rh_poll(job, (double)stop / n);
    }
}

rh_rows rh_rows_of(rh_job *job, const procedure *run, double centre, bool half) {
    rh_rows rows = {run->n, run->a, memcpy(NEW(job, double, run->n), run->b, run->n * sizeof(double)), centre};
    rows.log_mass = rh_log(run->b[0] * (half ? 2 : 1)) - run->lowest, rows.b[0] = 1;
    return rows;
}

rh_rows rh_rows_of_masses(rh_job *job, size_t count, const double *y, const double *lengths, const real *potential,
                          size_t n) {
    procedure run = rh_start_procedure(job, y, rh_masses(job, count, lengths, potential), n, false, false);
    rh_finish_procedures(job, 1, &run);
    return rh_rows_of(job, &run, 0, false);
}

double rh_distance_between(const rh_rows *rows, const rh_rows *other, double scale) {
    double distance = 0;
    for (size_t k = 0; k < rows->n; k++) {
        const double width = rows->n > 1 ? sqrt(rows->b[k ? k : 1]) : scale;
        distance = most(distance, fabs(other->b[k] / rows->b[k] - 1));
        distance = most(distance, fabs(other->a[k] - rows->a[k]) / (fabs(rows->a[k]) + width));
    }
    const double of_mass = fabs((double)(rows->log_mass - other->log_mass)) / (1 + fabs((double)rows->log_mass));
    return isnan(distance + of_mass) ? INFINITY : fmax(distance, of_mass);
}
