/* A program's values, slopes and rounding error at points. */
#include <tgmath.h>

#include "program.h"

typedef rh_extended real;

#define FOR_EACH_POINT(value) \
    for (size_t j = 0; j < count; j++) y[j] = (value); \
    break

/* One step at a time for all the points, so that choosing the operation costs next to nothing. */
void rh_evaluate_many(const rh_program *program, size_t count, double origin, const real *offsets, real *values) {
    for (size_t i = 0; i < program->count; i++) {
        const int *at = program->steps[i].argument, operation = program->steps[i].operation;
        const real *f = values + at[0] * count, *g = values + at[1] * count, constant = program->constants[i];
        real *y = values + i * count;
        switch (operation) {
        case RH_number: case RH_rounded: FOR_EACH_POINT(constant);
        case RH_x: case RH_shift: FOR_EACH_POINT((origin - constant) + offsets[j]);
        case RH_add: FOR_EACH_POINT(f[j] + g[j]);
        case RH_subtract: FOR_EACH_POINT(f[j] - g[j]);
        case RH_multiply: FOR_EACH_POINT(f[j] * g[j]);
        case RH_divide: FOR_EACH_POINT(f[j] / g[j]);
        case RH_negative: FOR_EACH_POINT(-f[j]);
        case RH_power: rh_powers(count, f, g[0], y); break;
        default: FOR_EACH_POINT(rh_apply(operation, f[j], g[j], values[at[2] * count + j], values[at[3] * count + j]));
        }
    }
}

void rh_evaluate(const rh_program *program, double origin, real offset, real *values) {
    rh_evaluate_many(program, 1, origin, &offset, values);
}

void rh_differentiate(const rh_program *program, const real *values, real *slopes) {
    for (size_t i = 0; i < program->count; i++) {
        const rh_step *step = program->steps + i;
        real partial[3];
        real slope = step->operation == RH_x || step->operation == RH_shift;
        for (int k = step->operation <= RH_shift ? 0 : rh_partials(step, values, values[i], partial); k--;)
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
        if (!adjoints[i] || !isfinite(values[i])) continue; /* what follows from an infinity is an exact limit */
        real part = rounded_part(program, i, values, x_is_rounded), partial[3], magnified = 0;
        if (part) total += part * fabs(adjoints[i]);
        if (step->operation <= RH_shift) continue;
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
