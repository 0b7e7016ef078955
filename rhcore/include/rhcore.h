/* rhcore: Gauss quadrature and orthogonal polynomials for a weight of your own.
 *
 *     cc main.c $(rhcore config --cflags --libs) -lm -o main
 *
 * The first call starts Python, unless the process already runs it. Calls are safe from several threads. They never
 * exit or print, they leave signal handlers alone, and on an error they leave every output untouched.
 */
#ifndef RHCORE_H
#define RHCORE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* It rises when something is added. Nothing is ever removed or changed. */
#define RHCORE_ABI_VERSION 3

enum rhcore_status {
    RHCORE_OK = 0,
    RHCORE_ERROR_ARGUMENT = 1,
    RHCORE_ERROR_FORMULA = 2,
    RHCORE_ERROR_WEIGHT = 3,
    RHCORE_ERROR_METHOD = 4,
    RHCORE_ERROR_ACCURACY = 5,
    RHCORE_ERROR_RANGE = 6,
    RHCORE_ERROR_MEMORY = 7,
    RHCORE_ERROR_PYTHON = 8,
    RHCORE_ERROR_INTERRUPTED = 9,
    RHCORE_ERROR_INTERNAL = 10
};

enum rhcore_flag { RHCORE_NORMALIZE = 1 /* scale the weight to mass 1 */ };

/* Since ABI version 3. What the moments are those of: x^k, or T_k or P_k mapped to the support. */
enum rhcore_basis { RHCORE_POWER = 0, RHCORE_CHEBYSHEV = 1, RHCORE_LEGENDRE = 2 };

/* Immutable, so threads may share one. */
typedef struct rhcore_weight rhcore_weight;

/* Called only on the thread that made the rhcore call, with x anywhere in the support. */
typedef double (*rhcore_function)(double x, void *context);

/* The weight w, or exp(-Q), on (lo, hi). Either end may be infinite. Text is UTF-8. */
int rhcore_weight_from_formula(const char *w, double lo, double hi, rhcore_weight **out);
int rhcore_weight_from_potential(const char *Q, double lo, double hi, rhcore_weight **out);
/* Since ABI version 3. The same, with values for the formula's named constants. They make a batch of `members` weights,
 * in which member j has values[i * members + j] for names[i]. The values are copied.
 *
 * rhcore_gauss and rhcore_recurrence, and their full forms, take a batch on all cores. Each output then holds the
 * members one after another: nodes[j * n + k], say, and error[j]. If one member fails, so does the call, and
 * rhcore_last_error names it. */
int rhcore_weight_from_formula_with(const char *w, double lo, double hi, size_t count, const char *const *names,
                                    size_t members, const double *values, rhcore_weight **out);
int rhcore_weight_from_potential_with(const char *Q, double lo, double hi, size_t count, const char *const *names,
                                      size_t members, const double *values, rhcore_weight **out);
/* Since ABI version 3. Any measure on [lo, hi] with `count` moments in this basis, of which 2n fix n nodes or rows.
 * Several `members` make a batch as above, in which member j has moments[j * count + k]. They are copied, and count as
 * rounded: the error estimates include what that does. Moments of no positive measure give RHCORE_ERROR_WEIGHT when
 * they are used, and those that rounding leaves too uncertain RHCORE_ERROR_ACCURACY. */
int rhcore_weight_from_moments(size_t count, size_t members, const double *moments, int basis, double lo, double hi,
                               rhcore_weight **out);
/* Since ABI version 3. Any measure with these first n rows, as rhcore_recurrence writes them. They are copied. */
int rhcore_weight_from_recurrence(size_t n, const double *a, const double *b, rhcore_weight **out);
/* dQ may be NULL. The context must outlive the weight and any made from it. */
int rhcore_weight_from_callback(rhcore_function Q, rhcore_function dQ, void *context, double lo, double hi,
                                rhcore_weight **out);
/* A new weight (x - lo)^p (hi - x)^q w(x), for the w that `weight` was first made from. */
int rhcore_weight_with_exponents(const rhcore_weight *weight, double p, double q, rhcore_weight **out);
/* NULL is allowed. */
void rhcore_weight_free(rhcore_weight *weight);

/* The n-node Gauss rule, with nodes ascending. */
int rhcore_gauss(const rhcore_weight *weight, size_t n, double *nodes, double *weights);
/* The same, with log weights, the weights divided by the weight function, and one error estimate.
 * Any output may be NULL, and scaled_weights must be for a weight from moments or rows, which has no weight function.
 * tol is met or refused, and 0 means full accuracy. */
int rhcore_gauss_full(const rhcore_weight *weight, size_t n, double tol, unsigned flags, double *nodes,
                      double *weights, double *log_weights, double *scaled_weights, double *error);

/* Rows 0 to n - 1 of p[k+1] = (x - a[k]) p[k] - b[k] p[k-1], with b[0] the mass. */
int rhcore_recurrence(const rhcore_weight *weight, size_t n, double *a, double *b);
/* Rows start to n - 1, written from a[0] and b[0] on. Any output may be NULL. */
int rhcore_recurrence_full(const rhcore_weight *weight, size_t start, size_t n, double tol, unsigned flags, double *a,
                           double *b, double *log_mass, double *error);

/* The Gauss rule of n rows. Any output may be NULL. */
int rhcore_golub_welsch(size_t n, const double *a, const double *b, double *nodes, double *weights,
                        double *log_weights);

/* Since ABI version 2. Sets the most threads that a later call may use, the calling one included, for the whole
 * process. The bits of a result do not depend on it. 0 restores the default: the cores that the affinity mask and the
 * CPU quota allow, and no more than OMP_NUM_THREADS as it was when Python started. */
int rhcore_set_workers(int count);
/* Since ABI version 2. The count that was set, or else the default. */
int rhcore_get_workers(int *count);

/* A fixed description of a status. */
const char *rhcore_strerror(int status);
/* The full message of this thread's last call: its error, or after a success its warning, or "". */
const char *rhcore_last_error(void);
/* The RHCORE_ABI_VERSION of the library that is loaded. */
int rhcore_abi_version(void);

#ifdef __cplusplus
}
#endif

#endif
