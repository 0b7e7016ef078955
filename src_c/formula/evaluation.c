/* A program's values, slopes and rounding error at one point. */
#include <tgmath.h>

#include "program.h"

typedef rh_extended real;

void rh_evaluate(const rh_program *program, double origin, real offset, real *values) {
    for (size_t i = 0; i < program->count; i++) {
        const int *at = program->steps[i].argument;
        int operation = program->steps[i].operation;
        values[i] = operation == RH_number  ? program->constants[i]
                    : operation == RH_x     ? origin + offset
                    : operation == RH_shift ? (origin - program->constants[i]) + offset
                                            : rh_apply(operation, values[at[0]], values[at[1]], values[at[2]], values[at[3]]);
    }
}

void rh_differentiate(const rh_program *program, const real *values, real *slopes) {
    for (size_t i = 0; i < program->count; i++) {
        const rh_step *step = program->steps + i;
        real partial[3];
        slopes[i] = step->operation == RH_x || step->operation == RH_shift;
        if (step->operation <= RH_shift) continue;
        rh_partials(step, values, values[i], partial);
        for (int k = 0; k < 3; k++)
            if (partial[k] && slopes[step->argument[k]]) slopes[i] += partial[k] * slopes[step->argument[k]];
    }
}

/* The size of what a step rounds. */
static real rounded_part(const rh_program *program, size_t i, const real *values, int x_is_rounded) {
    const rh_step *step = program->steps + i;
    switch (step->operation) {
    case RH_number: return (double)values[i] == values[i] ? 0 : fabs(values[i]);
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
        rh_partials(step, values, values[i], partial);
        for (int k = 0; k < 3; k++) {
            if (!partial[k]) continue;
            adjoints[step->argument[k]] += partial[k] * adjoints[i];
            magnified += fabs(partial[k] * adjoints[i]) * (fabs(values[step->argument[k]]) + (step->operation == RH_log_sum));
        }
        int is_sum = step->operation == RH_add || step->operation == RH_subtract || step->operation == RH_log_sum;
        if (is_sum && magnified > most) most = magnified, *worst = i;
    }
    return total == total ? total : INFINITY;
}
