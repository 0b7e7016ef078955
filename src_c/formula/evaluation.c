/* A program's values, slopes and rounding error at points. */
#include <string.h>
#include <tgmath.h>

#include "../vector/loops.h"
#include "program.h"

typedef rh_extended real;

enum { LOGS_AT_ONCE = 64 };

static void take_logs(size_t count, const real *x, int of_size, real *logs) {
#ifdef RH_HAS_OWN_LOG
    for (size_t part; count; count -= part, x += part, logs += part) {
        double high[LOGS_AT_ONCE], low[LOGS_AT_ONCE], log_high[LOGS_AT_ONCE], log_low[LOGS_AT_ONCE];
        part = count < LOGS_AT_ONCE ? count : LOGS_AT_ONCE;
        for (size_t j = 0; j < part; j++) {
            const real argument = of_size ? fabs(x[j]) : x[j];
            high[j] = argument, low[j] = argument - high[j];
        }
        rh_loops()->panel.logs_of_pairs(part, high, low, log_high, log_low);
        for (size_t j = 0; j < part; j++)
            if (high[j] > 0x1p-900 && high[j] < 0x1p900) logs[j] = (real)log_high[j] + log_low[j];
            else logs[j] = log(of_size ? fabs(x[j]) : x[j]);
    }
#else
    for (size_t j = 0; j < count; j++) logs[j] = log(of_size ? fabs(x[j]) : x[j]);
#endif
}

#define FOR_EACH_POINT(value) \
    for (size_t j = 0; j < count; j++) y[j] = (value); \
    break
/* A number stays in a register. */
#define COMBINE(operator) \
    if (df && dg) { FOR_EACH_POINT(f[j] operator g[j]); } \
    if (df) { const real number = *g; FOR_EACH_POINT(f[j] operator number); } \
    { const real number = *f; FOR_EACH_POINT(number operator g[j * dg]); }
#define ARGUMENT(k) values[at[k] * count + (program->steps[at[k]].operation > RH_rounded ? j : 0)]

static void spread_number(const rh_program *program, size_t i, size_t count, real *values) {
    if (program->steps[i].operation > RH_rounded) return;
    for (size_t j = 1; j < count; j++) values[i * count + j] = program->constants[i];
}

/* One step at a time for all the points, so that choosing the operation costs next to nothing. A number is stored only
 * for the first point. */
static void evaluate_steps(const rh_program *program, size_t count, double origin, const real *offsets, real *values) {
    for (size_t i = 0; i < program->count && count; i++) {
        const int *at = program->steps[i].argument, operation = program->steps[i].operation;
        const real *f = values + at[0] * count, *g = values + at[1] * count, shift = origin - program->constants[i];
        const size_t df = program->steps[at[0]].operation > RH_rounded;
        const size_t dg = program->steps[at[1]].operation > RH_rounded;
        real *y = values + i * count;
        if (!df && operation > RH_divide) spread_number(program, at[0], count, values);
        switch (operation) {
        case RH_number: case RH_rounded: y[0] = program->constants[i]; break;
        case RH_x: case RH_shift:
            if (shift) { FOR_EACH_POINT(shift + offsets[j]); }
            memcpy(y, offsets, count * sizeof(real));
            break;
        case RH_add: COMBINE(+);
        case RH_subtract: COMBINE(-);
        case RH_multiply: COMBINE(*);
        case RH_divide: COMBINE(/);
        case RH_abs: FOR_EACH_POINT(fabs(f[j]));
        case RH_sign: FOR_EACH_POINT(f[j] > 0 ? 1 : f[j] < 0 ? -1 : f[j]);
        case RH_negative: FOR_EACH_POINT(-f[j]);
        case RH_exp: FOR_EACH_POINT(rh_exp(f[j]));
        case RH_power: rh_powers(count, f, g[0], y); break;
        case RH_log: case RH_log_abs: take_logs(count, f, operation == RH_log_abs, y); break;
        default:
            if (operation >= RH_FIRST_SPECIAL) { FOR_EACH_POINT(program->specials->value(operation, f[j], g[0])); }
            FOR_EACH_POINT(rh_apply(operation, f[j], g[j * dg], ARGUMENT(2), ARGUMENT(3)));
        }
    }
}

void rh_evaluate_many(const rh_program *program, size_t count, double origin, const real *offsets, real *values) {
    evaluate_steps(program, count, origin, offsets, values);
    for (size_t i = 0; i < program->count; i++) spread_number(program, i, count, values);
}

void rh_evaluate_results(const rh_program *program, ptrdiff_t kept, size_t count, double origin, const real *offsets,
                         real *values) {
    evaluate_steps(program, count, origin, offsets, values);
    spread_number(program, program->result, count, values);
    if (kept >= 0) spread_number(program, kept, count, values);
}

static inline void evaluate_one(const rh_program *program, double origin, real offset, bool rounds_alike,
                                real *values) {
    for (size_t i = 0; i < program->count; i++) {
        const int *at = program->steps[i].argument, operation = program->steps[i].operation;
        const real *f = values + at[0], *g = values + at[1];
        real *y = values + i;
        switch (operation) {
        case RH_number: case RH_rounded: *y = program->constants[i]; break;
        case RH_x: case RH_shift: *y = (origin - program->constants[i]) + offset; break;
        case RH_add: *y = *f + *g; break;
        case RH_subtract: *y = *f - *g; break;
        case RH_multiply: *y = *f * *g; break;
        case RH_negative: *y = -*f; break;
        case RH_log: case RH_log_abs:
            if (rounds_alike) take_logs(1, f, operation == RH_log_abs, y);
            else *y = rh_log(operation == RH_log_abs ? fabs(*f) : *f);
            break;
        default:
            *y = operation >= RH_FIRST_SPECIAL ? program->specials->value(operation, *f, *g)
                                               : rh_apply(operation, *f, *g, values[at[2]], values[at[3]]);
        }
    }
}

/* It must round as the others do: where terms cancel, an error bound holds only for the very same values. */
void rh_evaluate(const rh_program *program, double origin, real offset, real *values) {
    evaluate_one(program, origin, offset, true, values);
}

void rh_evaluate_sample(const rh_program *program, rh_sample *at) {
    evaluate_one(program, 0, at->x, false, at->values);
}

static int partials(const rh_program *program, size_t i, const real *values, real partial[3]) {
    const rh_step *step = program->steps + i;
    if (step->operation < RH_FIRST_SPECIAL) return rh_partials(step, values, values[i], partial);
    const int *at = step->argument;
    partial[0] = program->specials->slope(step->operation, values[at[0]], values[at[1]], values[i]);
    return 1;
}

void rh_differentiate(const rh_program *program, const real *values, real *slopes) {
    for (size_t i = 0; i < program->count; i++) {
        const rh_step *step = program->steps + i;
        real partial[3];
        real slope = step->operation == RH_x || step->operation == RH_shift;
        for (int k = step->operation <= RH_shift ? 0 : partials(program, i, values, partial); k--;)
            if (slopes[step->argument[k]] && partial[k]) slope += partial[k] * slopes[step->argument[k]];
        slopes[i] = slope;
    }
}

/* The size of what a step rounds. */
static real rounded_part(const rh_program *program, size_t i, const real *values, int x_is_rounded) {
    const rh_step *step = program->steps + i;
    switch (step->operation) {
    case RH_number: return 0;
    case RH_x: return x_is_rounded ? fabs(values[i]) : 0;
    case RH_negative: case RH_abs: case RH_sign: case RH_max: case RH_min: case RH_where: case RH_sign_of_sum: return 0;
    case RH_log_sum: return fabs(values[i]) + fabs(fmax(values[step->argument[0]], values[step->argument[1]]));
    default: return fabs(values[i]);
    }
}

/* The first-order bound sum |d result / d step| |step|. The derivatives are accumulated backwards with their signs,
 * so that a stable recurrence such as Clenshaw's is not charged for the growth of its absolute values. */
real rh_error_bound(const rh_program *program, const real *values, int x_is_rounded, real *adjoints, size_t *worst) {
    real total = 0, most = 0;
    for (size_t i = 0; i <= program->result; i++) adjoints[i] = i == program->result;
    *worst = program->result;
    for (size_t i = program->result + 1; i--;) {
        const rh_step *step = program->steps + i;
        if (step->operation == RH_number) continue;
        if (!adjoints[i] || !isfinite(values[i])) continue; /* what follows from an infinity is an exact limit */
        real part = rounded_part(program, i, values, x_is_rounded), partial[3], magnified = 0;
        if (part) total += part * fabs(adjoints[i]);
        if (step->operation <= RH_shift) continue;
        if (step->operation == RH_multiply) { /* the commonest step, which magnifies nothing */
            const int *at = step->argument;
            if (values[at[0]]) adjoints[at[1]] += values[at[0]] * adjoints[i];
            if (values[at[1]]) adjoints[at[0]] += values[at[1]] * adjoints[i];
            continue;
        }
        if (step->operation >= RH_FIRST_SPECIAL) {
            const real z = values[step->argument[0]], order = values[step->argument[1]];
            const real slope = program->specials->slope(step->operation, z, order, values[i]);
            total += program->specials->error(step->operation, z, order, values[i], slope) * fabs(adjoints[i]);
            adjoints[step->argument[0]] += slope * adjoints[i];
            continue;
        }
        int is_log_sum = step->operation == RH_log_sum;
        int is_sum = is_log_sum || step->operation == RH_add || step->operation == RH_subtract;
        is_sum |= step->operation == RH_log && fabs(values[i]) < 1; /* which takes 1 from its argument */
        for (int k = rh_partials(step, values, values[i], partial); k--;) {
            if (!partial[k]) continue;
            adjoints[step->argument[k]] += partial[k] * adjoints[i];
            if (is_sum) magnified += fabs(partial[k] * adjoints[i]) * (fabs(values[step->argument[k]]) + is_log_sum);
        }
        if (magnified > most) most = magnified, *worst = i;
    }
    return total == total ? total : INFINITY;
}
