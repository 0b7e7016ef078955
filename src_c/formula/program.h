/* A formula as a list of steps, run in extended precision at points and over the cells between them. */
#ifndef RH_PROGRAM_H
#define RH_PROGRAM_H

#include <stdbool.h>
#include <stddef.h>

#include "../extended.h"

/* rhcore/_piece/symbolic/operations.py says what each computes. The first four are the leaves: an exact number, one
 * that has been rounded, x, and x - c. */
#define RH_OPERATIONS(X) \
    X(number) X(rounded) X(x) X(shift) X(add) X(subtract) X(multiply) X(divide) X(negative) X(power) X(max) \
    X(min) X(where) X(exp) X(expm1) X(log) X(log1p) X(sqrt) X(abs) X(sign) X(sin) X(cos) X(tan) X(sinh) \
    X(cosh) X(tanh) X(asin) X(acos) X(atan) X(asinh) X(acosh) X(atanh) X(erf) X(erfc) X(gamma) X(lgamma) \
    X(log_abs) X(log_cosh) X(log_sinh) X(log_expm1) X(log_half_erfc) X(log_sum) X(sign_of_sum) \
    X(jv) X(yv) X(ive) X(kve) X(airy) X(airye) X(expne) X(expie) X(erfcx)

#define RH_NAME(name) RH_##name,
typedef enum { RH_OPERATIONS(RH_NAME) RH_OPERATION_COUNT } rh_operation;
#undef RH_NAME

/* The last few are the special functions of specials.h. Their second argument is a number, the order. */
enum { RH_FIRST_SPECIAL = RH_jv, RH_HIGHEST_ORDER = 100 };
typedef struct {
    rh_extended (*value)(int operation, rh_extended z, rh_extended order);
    rh_extended (*slope)(int operation, rh_extended z, rh_extended order, rh_extended value);
    rh_extended (*error)(int operation, rh_extended z, rh_extended order, rh_extended value, rh_extended slope);
} rh_specials;

/* The arguments are earlier steps, and an unused one is 0. The exponent of a power is a number. */
typedef struct {
    int operation, argument[4];
} rh_step;

typedef struct {
    size_t count, result;
    const rh_step *steps;
    const rh_extended *constants; /* for each step: a number's value, or the c of a shift x - c */
    const rh_specials *specials;
} rh_program;

#define RH_LOG_2 ((rh_extended)0.693147180559945309417232121458176568L)

/* logarithm.c. Each module that uses it starts it once. */
void rh_start_logarithms(void);
#if LDBL_MANT_DIG == 64 && !defined RH_EXTENDED_IS_DOUBLE
#define RH_HAS_OWN_LOG
rh_extended rh_log(rh_extended x);
rh_extended rh_exp(rh_extended x);
#else
#define rh_exp(x) RH_EXTENDED(exp)(x)
#define rh_log(x) RH_EXTENDED(log)(x)
#endif

/* operations.c */
rh_extended rh_apply(int operation, rh_extended first, rh_extended second, rh_extended third, rh_extended fourth);
void rh_powers(size_t count, const rh_extended *bases, rh_extended exponent, rh_extended *results);
/* The derivatives of a step's value with respect to its first few arguments. Returns how many. */
int rh_partials(const rh_step *step, const rh_extended *values, rh_extended value, rh_extended partial[3]);

/* chain.c. The links run from the last to the first. Each takes a number, or that plus the offset if `is_variable`. */
enum { RH_MOST_LINKS = 12 };
typedef struct {
    double high, low; /* the number, in a form that is quicker to load */
    int operation, power;
    bool is_variable, is_swapped;
} rh_link;
typedef struct {
    size_t count;
    rh_link start, links[RH_MOST_LINKS];
} rh_chain;
/* False if the program is no chain. */
bool rh_make_chain(const rh_program *, double origin, rh_chain *);
void rh_run_chain(const rh_chain *, size_t count, const rh_extended *offsets, rh_extended *values);
void rh_sample_chain(const rh_chain *, size_t count, const double *offsets, double *values);

/* evaluation.c. Every array has one entry for each step; or for `count` points, that many in a row. */
void rh_evaluate_many(const rh_program *, size_t count, double origin, const rh_extended *offsets, rh_extended *values);
/* Likewise, but of the steps that are numbers it fills in only the result and step `kept`. */
void rh_evaluate_results(const rh_program *, ptrdiff_t kept, size_t count, double origin, const rh_extended *offsets,
                         rh_extended *values);
void rh_evaluate(const rh_program *program, double origin, rh_extended offset, rh_extended *values);
void rh_differentiate(const rh_program *program, const rh_extended *values, rh_extended *slopes);
/* A bound on the result's error, in roundings. `worst` is the sum that magnifies the most of it. */
rh_extended rh_error_bound(const rh_program *program, const rh_extended *values, int x_is_rounded,
                           rh_extended *adjoints, size_t *worst);

/* enclosure.c */
typedef struct {
    double x;
    rh_extended *values, *slopes;
} rh_sample;
/* Its values, for a search. The last bit of a logarithm may differ from that of rh_evaluate, which is slower. */
void rh_evaluate_sample(const rh_program *, rh_sample *);

/* On a cell a step lies in [low, high], and within `hidden` of a function that its two ends give away. */
typedef struct {
    double low, high, hidden;
} rh_enclosure;

void rh_enclose(const rh_program *program, const rh_sample *left, const rh_sample *right, rh_enclosure *enclosures);
/* By interval arithmetic alone, which needs no slopes. */
void rh_enclose_plainly(const rh_program *, const rh_sample *left, const rh_sample *right, rh_enclosure *enclosures);

/* search.c. Each visits the cells (lefts[i], rights[i]) in turn and writes at most `room` points. It returns their
 * number, or -1 if there is no memory. */
typedef struct {
    size_t count;
    const double *lefts, *rights;
} rh_cells;

/* Cuts each cell until hidden * length <= tolerance on all parts that reach below the ceiling. */
ptrdiff_t rh_subdivide(const rh_program *, rh_cells, double tolerance, double ceiling, size_t room, double *points);
/* Points at which the result is well below both ends of their cell. */
ptrdiff_t rh_find_dips(const rh_program *, rh_cells, double lowest, size_t room, double *points);
/* Points at which the result changes sign or touches zero. */
ptrdiff_t rh_find_zeros(const rh_program *, rh_cells, size_t room, double *points);

#endif
