/* The Stieltjes procedure on a discretisation that refines itself until two different grids agree. */
#ifndef RH_PIECE_STIELTJES_H
#define RH_PIECE_STIELTJES_H

#include "survey.h"

#define DEEPEST_UNSEEN_WELL 2.0  /* a shallower dip between nodes has enough mass on them for grids to differ */
#define LARGEST_PANEL_NOISE 1e-7 /* anything rougher is taken to be the weight's own shape */
#define NOISE_CEILING 1e3        /* noise in a potential beyond this says no more than this does */

enum {
    CHECK_NODES = 48, NODES = RH_MOST_NODES, /* on a panel of each of the two grids */
    FEW_CHECK_NODES = 24, FEW_NODES = 32,    /* on a lone panel with little to resolve */
    PROBES = 2, MOST_SAMPLES = NODES + PROBES,
    RULES_KEPT = 4
};

/* panel_rules.c. A rule of m nodes for t^exponent on (0, 1). `samples` are its nodes followed by two probes next to the
 * ends. `tail` takes f sqrt(weights) at the nodes to the last two orthonormal coefficients of f. `roughness` takes f at
 * the samples to those and to its misfit at the probes. */
typedef struct panel_rule {
    struct panel_rule *next;
    int m;
    double exponent, samples[MOST_SAMPLES], weights[NODES], barycentric[NODES];
    double tail[2][NODES], roughness[4][MOST_SAMPLES];
} panel_rule;

void rh_start_legendre_rules(void);
const panel_rule *rh_panel_rule(rh_job *job, int m, double exponent);
void rh_drop_rules(rh_job *job, int kept);

/* panels.c */
rh_panels rh_panels_for_rows(rh_job *job, const double window[2], size_t n);
/* So many, or two if both ends have a factor. The window must reach an end of the support. */
rh_panels rh_long_panels(rh_job *job, const double window[2], size_t count);

/* grid.c. Returns the resolved grid of CHECK_NODES a panel, and gives the same panels NODES each in `finer`. */
rh_panels rh_two_grids(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, rh_panels *finer);
/* Gives them m nodes each, and passes no verdict. */
void rh_lay_nodes(rh_job *job, rh_panels panels, int m);
/* How far the parabola through a minimum and its neighbours dips below it, at most. */
double rh_well_depth(size_t count, const double *t, const double *values, double ceiling, bool has_probes);

/* roughness.c. values[i] is the potential at the samples of panel i, less the panel's own power. */
void rh_judge_panels(rh_job *job, const rh_witnesses *witnesses, rh_panels panels, int m,
                     const double (*values)[MOST_SAMPLES]);

/* procedure.c. The square root of each mass, over that of exp(-lowest). One that would underflow sleeps: it is
 * roots * 2^(-LEVEL_BITS levels), and adds nothing to sums. */
typedef struct {
    size_t count;
    double *roots, *levels; /* the second is NULL if none sleeps */
    real lowest;
} masses;

typedef struct {
    size_t count, room, n, done;
    bool is_symmetric; /* the points then stand for pairs +-y, and every a_k is zero */
    double *y, *awake, *levels, *kernel, *rows[2], *a, *b; /* `awake`, `levels` and `kernel` may be NULL */
    real lowest;
} procedure;

masses rh_masses(rh_job *job, size_t count, const double *lengths, const real *potential);
masses rh_masses_on_panels(rh_job *job, rh_panels grid, int m);
/* Only a run that `has_shares` keeps what rh_shares_of needs. */
procedure rh_start_procedure(rh_job *job, const double *y, masses weight, size_t n, bool is_symmetric, bool has_shares);
void rh_finish_procedures(rh_job *job, int count, procedure *runs);
rh_rows rh_rows_of(rh_job *job, const procedure *run, double centre, bool half);
/* Of the rows and the mass. `scale` stands in for sqrt(b_1) if there is only row 0. */
double rh_distance_between(const rh_rows *rows, const rh_rows *other, double scale);

/* What two good grids differ by after n rows. */
static inline double rounding_level(size_t n) { return EPS * (8 + sqrt(n)); }

#define ALL_BUT_ROUNDING 1.5 /* times that: twice the points would bring it no lower */

/* What the error of the last a_k is relative to. */
static inline double last_width(const rh_rows *rows, double scale) {
    return fabs(rows->a[rows->n - 1]) + (rows->n > 1 ? sqrt(rows->b[rows->n - 1]) : scale);
}

/* noise.c. How much the rows depend on each node. `kernel` is p_k^2 w dx summed over the rows, `largest` is the most
 * that any one row is thought to have, and `first` and `last` are p_k sqrt(w dx) for those rows. The last a_k weighs a
 * heavy tail by one more power of x, which is `leverage`; the first two include it. */
typedef struct {
    double *kernel, *largest, *first, *last, *leverage;
} shares;

shares rh_shares_of(rh_job *job, const procedure *run, masses weight, double width);
/* At the first `width` samples of each panel; but 0 on one where a few of them, at its ends too, all have less. */
double *rh_noise_above(rh_job *job, size_t count, const rh_panel *const *panels, int width, const double *floors);
double *rh_noise_on_steps(rh_job *job, rh_points points, const real *potential);
/* A change dQ moves a row by about the integral of p_k^2 w dQ. `worst` is the node that adds the most. */
double rh_effect_of_noise(size_t count, const double *noise, const shares *parts, size_t *worst);

/* attempt.c. One run on two grids over the same panels. The shares and the noise are on the `check`. `y` is measured
 * from the rows' centre. For each panel, `importance` is the share of any p_k^2 w that it may hold. */
typedef struct attempt {
    rh_rows rows, check_rows;
    rh_panels grid, check;
    masses weight;
    shares shares;
    double window[2], *y, *noise, *importance, difference, noise_error, error;
    size_t noisiest;
    bool is_unjudged; /* it is on long panels, and has nothing but its grids, masses and rows */
} attempt;

/* Sets both sets of rows from the two grids, and returns the run on the `check`. */
procedure rh_run_on_grids(rh_job *job, attempt *made, size_t n, masses on_check, int m, bool has_shares);
double rh_rounding_of_rows(const rh_rows *rows);
attempt *rh_attempt_on(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, size_t n);
bool rh_is_unresolved(rh_job *job, const attempt *made, size_t panel, double target);
_Noreturn void rh_refuse_attempt(rh_job *job, const attempt *made, double error);

/* tails.c. Returns whether it has changed the last row. */
bool rh_add_far_tails(rh_job *job, const attempt *made, rh_rows *rows, double limit);

/* between_nodes.c. Whether a narrow well, or any feature of the formula, can lie between these ascending points. */
bool rh_has_unseen_well(rh_job *job, size_t count, const double *x, const double *values, double degree);
bool rh_hides_something(rh_job *job, size_t count, const double *x, double degree);
/* For the finer grid of an attempt, whose `long_panels` are followed by a short one for each singular end. */
bool rh_panels_miss_something(rh_job *job, const attempt *made, size_t long_panels);

/* trapezoid.c and long_panels.c. False if the weight is not of that kind. */
bool rh_trapezoid_rows(rh_job *job, const double window[2], size_t n, rh_found_rows *found);
bool rh_rows_on_long_panels(rh_job *job, const double window[2], size_t n, rh_found_rows *found);

/* rows.c */
bool rh_is_anchor(const rh_found_rows *found, double end);
/* As rh_edge_rows, for at most two ends that are anchors. */
void rh_rows_at_edges(rh_job *job, const rh_found_rows *found, int count, const double *ends, const double **rows);

#endif
