/* The vector inner loops. Each is compiled once for every instruction set; rh_loops() picks one set. */
#ifndef RH_LOOPS_H
#define RH_LOOPS_H

#include <stddef.h>

#define RH_BLOCK 32     /* points that a fixed-size loop takes: four registers of the widest set */
#define RH_MAX_ORDER 16 /* highest derivative of recurrence_sum, which keeps its state on the stack */
#define RH_MOMENTS 24   /* that chebyshev_moments sums: enough for a Gauss rule of half as many nodes */
#define RH_LEVEL_BITS 512 /* the step of the separate exponent that add_points keeps for a very small mass */

#include "linear_table.h"
#include "panel_table.h"

typedef struct {
    const char *name;

    /* sum c[k] T_k(x). Without x, the points are (first + i) * step - 1. */
    void (*chebyshev_sum)(size_t terms, const double *c, size_t count, const double *x, double first, double step,
                          double *out);
    /* sum c[k] (T_k(1 + u) - 1), to full relative accuracy as u -> 0. */
    void (*edge_sum)(size_t terms, const double *c, size_t count, const double *u, double *out);
    /* sum c[k] (U_{k-1}(1 + u) - k), likewise, at complex u. */
    void (*edge_sum_second_kind)(size_t terms, const double *c, size_t count, const double *u, double *out);
    /* sum c[k] z^k at complex z. */
    void (*power_sum)(size_t terms, const double *c, size_t count, const double *z, double *out);
    /* sum c[k] x^k at real x. */
    void (*real_power_sum)(size_t terms, const double *c, size_t count, const double *x, double *out);
    /* out[k] += sum factors[j] rows[j * stride + k] for k < width, from the last j to the first. A stride of -1 makes
       it a convolution. */
    void (*combine_rows)(size_t count, const double *factors, const double *rows, ptrdiff_t stride, size_t width,
                         double *out);
    /* max |x[i]|, or NaN if one is not finite. */
    double (*largest_size)(size_t count, const double *x);

    /* previous <- (y - shift) * current * scale - previous * damping, and kernel += (current * scale * awake)^2.
       sums gets the sum of (previous * awake)^2, the same weighted by y, and the largest |previous|.
       count is a multiple of RH_BLOCK. `awake` and `kernel` may be NULL. */
    void (*stieltjes_step)(size_t count, const double *y, const double *awake, const double *current, double *previous,
                           double *kernel, double shift, double scale, double damping, double *sums);

    /* For RH_BLOCK points and a Jacobi matrix of norm at most 1, rescaling every `stride` rows: */
    /* the number of eigenvalues below x and, if step is given, (sum 1 / (x - eigenvalue)^2)^(-1/2); */
    void (*sturm)(size_t n, const double *a, const double *b, size_t stride, const double *x, double *below,
                  double *step);
    /* 1 / sum p_k(x)^2 as mantissa * 2^exponent, and the residual of (p_k(x)) as a unit eigenvector; */
    void (*christoffel)(size_t n, const double *a, const double *root_b, const double *inverse_root_b, size_t stride,
                        const double *x, double *mantissa, double *exponent, double *residual);
    /* the same weight from a twisted factorisation. work holds 16 n doubles. */
    void (*twisted)(size_t n, const double *a, const double *b, const double *x, double *work, double *mantissa,
                    double *exponent);

    /* The Taylor coefficients 0..order of sum c[k] p_k at x, as out[order][point] * 2^exponent[point]. */
    void (*recurrence_sum)(size_t n, const double *a, const double *root_b, const double *inverse_root_b,
                           const double *c, size_t stride, int order, int is_complex, size_t count, const double *x,
                           double *out, double *exponent);

    /* Updates n rows, which `filled` points have made, for `count` more. A point is five doubles: x and the mass in
       double-double, and a level; the true mass is 2^(RH_LEVEL_BITS * level) times smaller. `rows` is five arrays,
       `gap` apart, that start as zeros and have RH_BLOCK spare entries at each end: the high and low parts of a, those
       of b, and the largest term that was ever added to a, which is infinite if a mass has underflowed there. */
    void (*add_points)(size_t count, const double *points, size_t n, size_t filled, size_t gap, double *rows);
    /* sum masses[i] T_k((x[i] - middle) * scale) as out[k] + out[RH_MOMENTS + k]. Without masses, each is 1. */
    void (*chebyshev_moments)(size_t count, const double *x, const double *masses, double middle, double scale,
                              double *out);
    /* sum |p_k(z)|^2 over k < n at complex z, as mantissa * 2^exponent. Growth by over 2^64 a row may overflow. */
    void (*christoffel_sum)(size_t n, const double *a, const double *root_b, size_t count, const double *z,
                            double *mantissa, double *exponent);

    rh_linear_table linear;
    rh_panel_table panel;
} rh_loop_table;

/* The best set this processor has, or the one RHCORE_SIMD names if the processor has that. */
const rh_loop_table *rh_loops(void);

#endif
