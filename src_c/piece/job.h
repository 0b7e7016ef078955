/* What all files of a job share: its memory, its way out, small numerical tools, and the values of its weight. */
#ifndef RH_PIECE_JOB_H
#define RH_PIECE_JOB_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <tgmath.h>

#include "../vector/loops.h"
#include "piece.h"

#undef I

typedef rh_extended real;

#define EPS DBL_EPSILON
#define NEGLIGIBLE 45.0 /* a rise of the potential: e^-45 is far below a rounding error */
#define LOOPS (rh_loops()->panel)
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* job.c */
_Noreturn void rh_refuse(rh_job *job, rh_refusal refusal, real first, real second, real third);
#define REFUSE(job, ...) REFUSE_WITH(job, __VA_ARGS__, 0, 0, 0, 0)
#define REFUSE_WITH(job, name, first, second, third, ...) rh_refuse(job, RH_STOP_##name, first, second, third)

/* ASK_HOST(job, poll, share) calls that member. A job without a host stops. */
#define ASK_HOST(job, member, ...) \
    do { \
        if (!(job)->host) REFUSE(job, needs_host); \
        if ((job)->host->member((job)->context, __VA_ARGS__)) REFUSE(job, by_host); \
    } while (0)

/* Lets Ctrl-C through. */
void rh_poll(rh_job *job, double share_of_rows);

#ifdef __SANITIZE_ADDRESS__
enum { LEAST_BLOCK = 0, ALIGNMENT = 1 }; /* each array then has its own bounds */
#else
enum { LEAST_BLOCK = 120 * 1024, ALIGNMENT = 64 };
#endif

void rh_add_block(rh_job *job, rh_arena *arena, size_t size);

static inline void *rh_take(rh_job *job, rh_arena *arena, size_t count, size_t size) {
    if (__builtin_mul_overflow(count, size, &size) || size > (size_t)-1 >> 2) REFUSE(job, no_memory);
    size = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (size >= (size_t)(arena->end - arena->next)) rh_add_block(job, arena, size);
    arena->next += size;
    return arena->next - size;
}

#define NEW(job, type, count) ((type *)rh_take(job, &(job)->passing, count, sizeof(type)))
#define NEW_LASTING(job, type, count) ((type *)rh_take(job, &(job)->lasting, count, sizeof(type)))
#define NEW_ZEROS(job, type, count) ((type *)memset(NEW(job, type, count), 0, (count) * sizeof(type)))

/* sorting.c. The sorts are stable, and quick on a few monotone runs. */
size_t *rh_order_of(rh_job *job, size_t count, const double *keys);
size_t rh_sort_distinct(rh_job *job, size_t count, double *x); /* returns how many are left */
double rh_median(rh_job *job, size_t count, const double *values);
size_t rh_count_below(rh_list ascending, double x);
bool rh_holds(rh_list ascending, double x);

/* Unlike fmin and fmax these keep a NaN, so that it fails whichever check comes next. */
static inline double least(double a, double b) { return a < b || a != a ? a : b; }
static inline double most(double a, double b) { return a > b || a != a ? a : b; }
static inline double spacing(double x) { return nextafter(fabs(x), INFINITY) - fabs(x); }

/* At most log 2 below log x, for a positive x. It is NaN for a subnormal one. */
static inline double rough_log(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits >> 52 ? ((int)(bits >> 52) - 1023) * M_LN2 : NAN;
}

/* The reductions keep a few values in hand, since each step would otherwise wait for the last. */
static inline double extreme_of(size_t count, const double *values, double sign) {
    double even = -INFINITY, odd = -INFINITY;
    bool has_nan = false;
    for (size_t i = 0; i < count; i += 2) {
        const double first = sign * values[i], second = sign * values[i + (i + 1 < count)];
        even = even > first ? even : first, odd = odd > second ? odd : second, has_nan |= isunordered(first, second);
    }
    return has_nan ? NAN : sign * (even > odd ? even : odd);
}

static inline double least_of(size_t count, const double *values) { return extreme_of(count, values, -1); }
static inline double most_of(size_t count, const double *values) { return extreme_of(count, values, 1); }

static inline double sum_of(size_t count, const double *values) {
    double sums[4] = {0};
    for (size_t i = 0; i < count / 4 * 4; i += 4)
        for (int k = 0; k < 4; k++) sums[k] += values[i + k];
    for (size_t k = count % 4; k; k--) sums[0] += values[count - k];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static inline double dot(size_t count, const double *left, const double *right) {
    double sums[4] = {0};
    for (size_t i = 0; i < count / 4 * 4; i += 4)
        for (int k = 0; k < 4; k++) sums[k] += left[i + k] * right[i + k];
    for (size_t k = count % 4; k; k--) sums[0] += left[count - k] * right[count - k];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* potential.c. Q alone; what the factor at one end adds to it; the whole potential at doubles; the error of Q. */
void rh_inner_potential(rh_job *job, rh_points points, real *values);
void rh_add_end_factor(const rh_piece *piece, int side, double origin, size_t count, const real *offsets, real *values);
void rh_sample_potential(rh_job *job, size_t count, const double *x, double *values);
void rh_noise_at(rh_job *job, rh_points points, double *noise);

static inline rh_points points_about(const double *origin, size_t count, const real *offsets) {
    return (rh_points){count, count, origin, offsets};
}

/* The place from which a_k and the nodes are measured. */
static inline double centre_of(const rh_job *job) { return job->piece.is_even ? 0 : job->survey->centre; }

extern rh_eigensolver *rh_solve_for_nodes;

#endif
