/* The compiled path for a weight with a density: its survey, its rows by the Stieltjes procedure, and their nodes.
 *
 * This is what piece.pyx sees. A job runs without Python as long as its weight is a program; for any other it asks its
 * host for values, a whole array at a time.
 */
#ifndef RH_PIECE_H
#define RH_PIECE_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>

#include "../formula/program.h"

enum { RH_MOST_WELLS = 24, RH_MOST_SPOTS = 32, RH_MOST_NODES = 56 };

/* Why a job has stopped. rhcore/_piece/refusals.py has the words, and says what each one's numbers are. */
#define RH_REFUSALS(X) \
    X(none) X(by_host) X(needs_host) X(no_memory) X(no_room_for_samples) X(zero_everywhere) X(not_a_number) \
    X(overflow) X(too_narrow) X(too_few_moments) X(strong_singularity) X(oscillation) X(undefined_node) X(noise) \
    X(out_of_reach) X(rows_out_of_range) X(only_rounding) X(too_rough) X(lost_mass) X(undefined_at_node) \
    X(inexact_nodes)

#define RH_NAME(name) RH_STOP_##name,
typedef enum { RH_REFUSALS(RH_NAME) } rh_refusal;
#undef RH_NAME

typedef struct {
    size_t count;
    const double *items;
} rh_list;

/* Point i is origins[i / group] + offsets[i]. */
typedef struct {
    size_t count, group;
    const double *origins;
    const rh_extended *offsets;
} rh_points;

/* (x - lo)^p (hi - x)^q exp(-Q), as in rhcore/_piece/piece.py; the flags are those of its Potential. A formula has a
 * `program`, and if that `is_native` it gives Q and its noise as well as its enclosure. Its step `sign`, if not
 * negative, is the sign of the weight. */
typedef struct {
    double support[2], exponents[2];
    rh_list breakpoints, centres, landmarks;
    rh_program program;
    ptrdiff_t sign;
    bool is_native, is_formula, is_opaque, resolves_offsets, hides_nothing, is_whole_law, may_hide_wells;
    bool is_polygon, is_even, has_unit_mass;
} rh_piece;

/* Each returns 0, or else the job stops. Q is without the factors at the ends. */
typedef struct {
    int (*sample)(void *context, size_t count, const double *x, double *q);
    int (*potential)(void *context, rh_points points, rh_extended *q);
    int (*noise)(void *context, rh_points points, double *noise);
    /* For a spectrum that is large, or that the kernel finds hard. With `error`, it is the whole one. */
    int (*spectrum)(void *context, size_t n, const double *a, const double *b, size_t first, size_t stop, double *nodes,
                    rh_extended *log_weights, double *error);
    int (*count_workers)(void *context, int *count);
    int (*poll)(void *context, double share_of_rows); /* which is NaN outside the procedure */
} rh_host;

/* Sets nodes[first] to nodes[stop - 1] and, if there is room for them, gives their weights as mantissa * 2^exponent.
 * On entry nodes[first] is NaN, or else all n nodes are estimates. */
typedef int rh_eigensolver(size_t n, const double *a, const double *b, size_t first, size_t stop, double *nodes,
                           double *mantissa, double *exponent);

typedef struct {
    double place, width;
} rh_well;

/* Ascending points, and the whole potential there. They lie within `limits`: where the weight ends, or, on a side where
 * it `goes_on`, where it can no longer be evaluated. */
typedef struct {
    size_t count;
    double *x, *values, limits[2];
    bool goes_on[2];
} rh_samples;

/* The bulk of the weight has the width `scale` and lies about `centre`, which is 0 if that is close. The potential
 * there stays below `level`, and `lowest` is its least value. The heavier tail is like |x|^-tail_power.
 * order[i] is the cell between two samples that is the i-th lowest. It has the height levels[i], and log_lengths[i]
 * belongs to those up to it. */
typedef struct {
    rh_samples samples;
    size_t *order, well_count;
    double *levels, *log_lengths, scale, centre, level, lowest, tail_power;
    rh_well wells[RH_MOST_WELLS];
} rh_survey;

typedef struct {
    double left, right, log_length, level;
} rh_level_set;

/* Samples that any approximation must reproduce, so that no grid can step over a feature. Each has the longer of the
 * two gaps beside it, and `is_heavy` if it stands for a part of the mass that counts. Above the `ceiling` the weight is
 * negligible for this degree. `unseen` is the share of the mass that may still hide between them. */
typedef struct {
    size_t count;
    double *x, *values, *gaps, ceiling, unseen;
    bool *is_heavy;
} rh_witnesses;

/* It runs from anchor + near to anchor + far, away from its anchor: an end, breakpoint or centre. One that touches its
 * anchor has the weight's `exponent` there. `importance` estimates the share of any p_k^2 w that it holds, and `noise`
 * is the roughness that splitting has failed to reduce.
 *
 * The rest is set when it joins a grid. Its nodes are at anchor + offsets, with the masses lengths * exp(-potential).
 * `roughness`, from 0 to 1, is how far the weight is from a polynomial beyond what noise explains, `scatter` is that
 * distance with the noise, and `has_well` says that a peak lies between its nodes. */
typedef struct {
    double anchor, near, far, exponent, importance, noise, roughness, scatter;
    bool has_well, can_be_cut;
    rh_extended *offsets, *potential;
    double *lengths;
} rh_panel;

typedef struct {
    size_t count;
    rh_panel *items;
} rh_panels;

/* For unit mass and measured from `centre`, as in rhcore/_jacobi/matrix.py. */
typedef struct {
    size_t n;
    double *a, *b, centre, error;
    rh_extended log_mass;
} rh_rows;

/* The rows of a piece, and those from another grid, which have another draw of the same kind of error. If they came
 * from panels they have an `attempt`, and unless a far tail had to be added they also `have_grid`. `weight_error` is
 * what the noise adds to the error of a Gauss weight. If that noise `is_explained`, it is worst at the given point. */
typedef struct {
    rh_rows rows, other;
    struct attempt *attempt;
    bool have_grid, is_explained;
    double weight_error, noisy_anchor;
    rh_extended noisy_offset;
} rh_found_rows;

/* At origins + offsets. Each array has room for one entry a row. */
typedef struct {
    double *origins, error;
    rh_extended *offsets, *log_weights, *potential;
} rh_nodes;

typedef struct {
    struct block *blocks, *spare;
    char *next, *end;
} rh_arena;

/* Zero it, fill in the first group, and end it with rh_end_job, which frees all that it has returned. */
typedef struct {
    rh_piece piece;
    const rh_host *host; /* or NULL */
    void *context;
    const rh_survey *survey;
    double target, limit; /* what each approximation aims for, and the largest error that is not refused */

    rh_refusal refusal;
    rh_extended details[3];

    rh_arena lasting, passing; /* the second is rolled back after each step and each round of refinement */
    struct panel_rule *rules;
    jmp_buf escape;
} rh_job;

void rh_start_piece_tables(rh_eigensolver *solver);
void rh_end_job(rh_job *job);
/* For the next piece. It keeps the memory, and the panel rules of the last few exponents. */
void rh_reset_job(rh_job *job);
void rh_roll_back(rh_arena *arena, rh_arena mark);

/* What needs no job. A copy of a survey is one block, for free(). */
rh_list rh_ladder(bool for_a_function);
rh_survey *rh_copy_survey(const rh_survey *survey);
void rh_window(const rh_survey *survey, double degree, double window[2]);
rh_level_set rh_best_level_set(const rh_survey *survey, double strength);
double rh_ceiling(const rh_survey *survey, double degree);
bool rh_has_one_peak(const rh_survey *survey);
bool rh_ends_abruptly(const rh_survey *survey, int side);
bool rh_has_moments(double tail_power, double n);
double rh_simplest(double value, double doubt);
double rh_rounding_of_logs(const rh_survey *survey, double highest, double log_mass);
double rh_error_of_crowding(double crowding, double n);
bool rh_is_rough(const rh_panel *panel, double target);
/* Into one part for each two neighbouring fractions. */
void rh_cut_panel(const rh_panel *panel, size_t parts, const double *fractions, rh_panel *out);
/* Where the panels have closed in on a point without the weight becoming smooth, the roughest first. */
size_t rh_find_spots(const rh_job *job, const rh_found_rows *found, rh_well spots[RH_MOST_SPOTS], double *reach);

/* The rest leave by longjmp when they refuse, so they may be called only from the work of rh_attempt_job. */
rh_refusal rh_attempt_job(rh_job *job, void (*work)(rh_job *, void *), void *arguments);

const rh_survey *rh_find_survey(rh_job *job);
rh_list rh_finest_points(rh_job *job);
rh_witnesses rh_find_witnesses(rh_job *job, double degree);
void rh_total_potential(rh_job *job, rh_points points, rh_extended *values);

/* The p of a weight like |offset|^p on one side of each place. The first two give NaN where it is no pure power, and
 * -inf for any other growth that cannot be integrated; the last gives 0 and refuses. */
void rh_measured_exponents(rh_job *job, size_t count, const double *places, const double *directions, double *found);
void rh_apparent_exponents(rh_job *job, size_t count, const double *places, const double *directions, double *found);
void rh_exponents_at(rh_job *job, size_t count, const double *places, const double *directions, bool loosely,
                     double *found);

const double *rh_legendre_nodes(rh_job *job, int m); /* on (0, 1), for an even m */
rh_panels rh_first_panels(rh_job *job, const double window[2], size_t n, bool half);
rh_panels rh_resolved_grid(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, int m);
/* At each node, beyond plain rounding. NULL if there is none to speak of. */
double *rh_known_noise(rh_job *job, rh_panels grid, int m);

/* The first may return rows that are not good enough, whose spots may help; the second then refuses them. */
rh_found_rows rh_find_rows(rh_job *job, size_t n);
void rh_check_rows(rh_job *job, rh_found_rows *found);
/* The 2n rows b_k of the even measure in y = sqrt|x - end|, or NULL if the grid has no anchor there. */
const double *rh_edge_rows(rh_job *job, const rh_found_rows *found, double end);
rh_rows rh_rows_of_masses(rh_job *job, size_t count, const double *y, const double *lengths,
                          const rh_extended *potential, size_t n);

void rh_find_nodes(rh_job *job, const rh_found_rows *found, rh_nodes *nodes);
void rh_potential_at_nodes(rh_job *job, rh_points nodes, rh_extended *values);
double rh_error_on_slopes(rh_job *job, rh_points nodes, const double *shifts);

#endif
