/* The multilevel Stieltjes procedure. docs/method.md has the mathematics, and run.h and tree.h the parts. */
#ifndef RH_MULTILEVEL_H
#define RH_MULTILEVEL_H

#include <stddef.h>

enum { RH_LEAF = 32, RH_MOST_CONTROLS = 6 };

typedef enum {
    RH_DONE,
    RH_NO_MEMORY,
    RH_INTERRUPTED,
    RH_TOO_COARSE, /* a block's grid did not resolve its polynomials, however often it was refined */
    RH_UNRESOLVED, /* a transfer matrix is not smooth on any panel that doubles can name */
} rh_status;

/* The stretch x = origin + length * f for 0 < f < 1. Roots do not overlap, and are in ascending order of x.
 * `is_end` says that the weight stops at the origin, so that a hard edge may form there. */
typedef struct {
    double origin, length;
    int is_end;
} rh_root;

/* The weight between two fractions of a root: mass = 2^exponent B(t) exp(-Q(t)) dt for 0 < t < 1. `noise` is its
 * relative error. From `start` on, the weight's series hold the `terms` Chebyshev coefficients of Q, or of exp(-Q) if
 * `is_linear`. At `control_start` are the `controls` coefficients of B in the Bernstein basis. Either factor is 1 if it
 * has none. */
typedef struct {
    int root, terms, is_linear, controls;
    double low, high, exponent, noise;
    size_t start, control_start;
} rh_weight_panel;

/* A point with the mass 2^exponent * exp(-potential). */
typedef struct {
    int root;
    double fraction, exponent, potential, noise;
} rh_atom;

/* The panels and the atoms are sorted by root, and then by fraction. Their whole mass is about 1. */
typedef struct {
    const rh_root *roots;
    const rh_weight_panel *panels;
    const rh_atom *atoms;
    const double *series;
    size_t root_count, panel_count, atom_count;
    int is_half; /* of an even weight, on x > 0. That gives the rows, with a = 0, but not the nodes */
} rh_weight;

/* A zero of p_n at the fraction near + offset of a root, with the Gauss weight mantissa * 2^exponent. The root is -1
 * for a zero where the weight is negligible, which is only counted. `at_hard_edge` says that its distance from the
 * root's origin has relative accuracy. `cancellation` is the factor by which the weight magnifies the rounding of v. */
typedef struct {
    int root, at_hard_edge;
    double near, offset, mantissa, exponent, cancellation;
} rh_node;

typedef struct {
    double mismatch;    /* the most by which two leaves differ on the row that they share */
    double log_mass;    /* of the weight as it was given */
    double noise;       /* the most that the weight's noise can move a row */
    double edge_error;  /* for the caller to keep that of rh_run_polish in */
    size_t last_gap;    /* the last degree at which the zeros were found to fill several intervals */
    size_t leaves;      /* counting those that were done again */
    size_t most_panels; /* of the top grid */
} rh_report;

typedef struct rh_run rh_run;

void rh_multilevel_tables(void);

/* Rows 0 to n - 1, and root_b[n]. a and root_b have room for n + 1, and come with a guess at the first
 * RH_LEAF + 1; root_b[0] is 0. `poll` is called every few thousand rows, and stops the run by returning nonzero. */
rh_run *rh_run_new(const rh_weight *weight, size_t n, double *a, double *root_b, int wants_nodes,
                   int (*poll)(void *context, size_t rows), void *context);
rh_status rh_run_rows(rh_run *run, int workers, rh_report *report);
/* After the rows: the zeros in ascending order. Returns how many it found, which should be n; it writes no more. */
size_t rh_run_nodes(const rh_run *run, rh_node *nodes);
/* Likewise, 1 / sum_{k<n} p_k^2 at the origin of each root, as the weight of a node there, if that is a hard edge. */
void rh_run_ends(const rh_run *run, rh_node *ends);
/* Improves those two next to each hard edge; `ends` may be NULL. `error` is what that shows of the nodes further on. */
rh_status rh_run_polish(const rh_run *run, rh_node *nodes, rh_node *ends, double *error);
void rh_run_free(rh_run *run);

/* Known rows: p_{k+1} = (x - a[k]) inverse[k] p_k - ratio[k] p_{k-1} for k < n, with p_0 = 1 and ratio[0] = 0. */
typedef struct {
    size_t n;
    const double *a, *inverse, *ratio;
} rh_rows;

/* Ascending points, with the values mantissa * 2^exponent. 2^size is about the largest p_k there. */
typedef struct {
    size_t count;
    const double *x;
    double *mantissa, *exponent, *size;
} rh_points;

/* Their polynomials between low and high. It must be freed even if it fails, and be kept if it is to sum series. */
typedef struct rh_tree rh_tree;

rh_status rh_tree_new(const rh_rows *rows, double low, double high, int is_kept, rh_tree **tree);
/* Sets the values to sum c[k] p_k. */
rh_status rh_tree_sum(const rh_tree *tree, const double *c, rh_points points);
/* Adds to c[k] the sum of the values times p_k. */
rh_status rh_tree_transposed(const rh_tree *tree, rh_points points, double *c);
/* The zeros of p_n, of which `below` are known to lie before the stretch and `count` in it. Returns how many it found.
 * Their fractions are of high - low, from the origin. */
size_t rh_tree_nodes(const rh_tree *tree, size_t below, size_t count, rh_node *nodes, double *origin);
void rh_tree_free(rh_tree *tree);

#endif
