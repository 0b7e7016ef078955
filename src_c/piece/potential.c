/* The potential of a job's weight and its noise, from the program or else from the host. */
#include "job.h"

enum { BLOCK = 64, FEW_LOGS = 4, SMALL_POWERS = 16, POINTS_PER_POLL = 1 << 18 };

/* False if the host has to look: at a negative sign, which may be rounding, or at 0/0, which may have a limit. */
static bool by_program(rh_job *job, rh_points points, real *values) {
    const rh_piece *piece = &job->piece;
    const rh_arena mark = job->passing;
    real *work = NEW(job, real, piece->program.count * BLOCK);
    bool is_plain = true;
    for (size_t first = 0, count, polled = 0; first < points.count && is_plain; first += count) {
        const double *origin = points.origins + first / points.group;
        count = points.group - first % points.group;
        for (size_t k = 1; count < BLOCK && first + count < points.count && origin[k] == *origin; k++)
            count += points.group;
        if (count > BLOCK) count = BLOCK;
        rh_chain chain;
        if (piece->hides_nothing && piece->sign < 0 && rh_make_chain(&piece->program, *origin, &chain)) {
            rh_run_chain(&chain, count, points.offsets + first, values + first);
        } else {
            rh_evaluate_results(&piece->program, piece->sign, count, *origin, points.offsets + first, work);
            memcpy(values + first, work + piece->program.result * count, count * sizeof(real));
        }
        for (size_t j = 0; j < count && !piece->hides_nothing; j++) is_plain &= !isnan(values[first + j]);
        for (size_t j = 0; j < count && piece->sign >= 0; j++) is_plain &= work[piece->sign * count + j] >= 0;
        if (first > polled + POINTS_PER_POLL) rh_poll(job, NAN), polled = first;
    }
    rh_roll_back(&job->passing, mark);
    return is_plain;
}

void rh_inner_potential(rh_job *job, rh_points points, real *values) {
    if (points.count && !(job->piece.is_native && by_program(job, points, values)))
        ASK_HOST(job, potential, points, values);
}

/* The distance keeps its relative accuracy if the origin is that end. */
void rh_add_end_factor(const rh_piece *piece, int side, double origin, size_t count, const real *offsets,
                       real *values) {
    const double power = piece->exponents[side];
    if (!power) return;
    const real gap = (real)origin - piece->support[side];
    const double way = side ? -1 : 1;
    if (count < FEW_LOGS) {
        for (size_t j = 0; j < count; j++) values[j] -= power * rh_log(way * gap + way * offsets[j]);
        return;
    }
    for (size_t part; count; count -= part, offsets += part, values += part) {
        double high[BLOCK], low[BLOCK], log_high[BLOCK], log_low[BLOCK];
        part = count < BLOCK ? count : BLOCK;
        for (size_t j = 0; j < part; j++) {
            const real distance = way * (gap + offsets[j]);
            high[j] = distance, low[j] = distance - high[j];
        }
        LOOPS.logs_of_pairs(part, high, low, log_high, log_low);
        for (size_t j = 0; j < part; j++) {
            const bool is_in_range = high[j] > 0x1p-900 && high[j] < 0x1p900;
            values[j] -= power * (is_in_range ? (real)log_high[j] + log_low[j] : log(way * gap + way * offsets[j]));
        }
    }
}

void rh_total_potential(rh_job *job, rh_points points, real *values) {
    rh_inner_potential(job, points, values);
    if (!job->piece.exponents[0] && !job->piece.exponents[1]) return;
    const double *origin = points.origins;
    for (size_t first = 0, stop; first < points.count; first = stop, origin++) {
        for (stop = first + points.group; stop < points.count && origin[1] == *origin; origin++) stop += points.group;
        for (int side = 0; side < 2; side++)
            rh_add_end_factor(&job->piece, side, *origin, stop - first, points.offsets + first, values + first);
    }
}

/* Small powers cannot cancel much of Q, so samples may take them in doubles. */
static void add_small_end_factors(rh_job *job, size_t count, const double *x, double *values) {
    const rh_piece *piece = &job->piece;
    double *distances = NEW(job, double, count), *logs = NEW(job, double, count);
    for (int side = 0; side < 2; side++) {
        const double power = piece->exponents[side], end = piece->support[side];
        if (!power) continue;
        for (size_t j = 0; j < count; j++) distances[j] = side ? end - x[j] : x[j] - end;
        LOOPS.logs_of_pairs(count, distances, NULL, logs, NULL);
        for (size_t j = 0; j < count; j++)
            values[j] -= power * (distances[j] > 0x1p-900 && distances[j] < 0x1p900 ? logs[j] : log(distances[j]));
    }
}

static bool sample_by_chain(rh_job *job, size_t count, const double *x, double *values) {
    const rh_piece *piece = &job->piece;
    rh_chain chain;
    if (!piece->is_native || !piece->hides_nothing || piece->sign >= 0) return false;
    if (fabs(piece->exponents[0]) + fabs(piece->exponents[1]) > SMALL_POWERS) return false;
    if (!rh_make_chain(&piece->program, 0, &chain)) return false;
    const rh_arena mark = job->passing;
    rh_sample_chain(&chain, count, x, values);
    add_small_end_factors(job, count, x, values);
    rh_roll_back(&job->passing, mark);
    return true;
}

/* With every digit that is to be had, and then rounded. */
void rh_sample_potential(rh_job *job, size_t count, const double *x, double *values) {
    const rh_piece *piece = &job->piece;
    if (sample_by_chain(job, count, x, values)) return;
    if (count && !piece->is_formula) ASK_HOST(job, sample, count, x, values);
    if (!piece->is_formula && !piece->exponents[0] && !piece->exponents[1]) return;
    const rh_arena mark = job->passing;
    real *offsets = NEW(job, real, count), *precise = NEW(job, real, count);
    for (size_t j = 0; j < count; j++) offsets[j] = x[j];
    if (piece->is_formula) rh_inner_potential(job, points_about(&(double){0}, count, offsets), precise);
    else for (size_t j = 0; j < count; j++) precise[j] = values[j];
    for (int side = 0; side < 2; side++) rh_add_end_factor(piece, side, 0, count, offsets, precise);
    for (size_t j = 0; j < count; j++) values[j] = precise[j];
    rh_roll_back(&job->passing, mark);
}

void rh_noise_at(rh_job *job, rh_points points, double *noise) {
    const rh_program *program = &job->piece.program;
    if (!job->piece.is_native) {
        if (points.count) ASK_HOST(job, noise, points, noise);
        return;
    }
    const rh_arena mark = job->passing;
    real *values = NEW(job, real, program->count), *adjoints = NEW(job, real, program->count);
    for (size_t i = 0, group = 0, worst; i < points.count; i++) {
        group += i == (group + 1) * points.group;
        const double origin = points.origins[group];
        rh_evaluate(program, origin, points.offsets[i], values);
        noise[i] = RH_EXTENDED_EPSILON / 2 * (double)rh_error_bound(program, values, origin != 0, adjoints, &worst);
        if (i % POINTS_PER_POLL == POINTS_PER_POLL - 1) rh_poll(job, NAN);
    }
    rh_roll_back(&job->passing, mark);
}
