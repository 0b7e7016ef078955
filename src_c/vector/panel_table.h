/* The part of a loop table that the multilevel procedure and the grids use. loops.h includes it. */
#ifndef RH_PANEL_TABLE_H
#define RH_PANEL_TABLE_H

typedef double rh_row[RH_BLOCK]; /* a function at the points of one panel. A 2 x 2 matrix is four, column by column */

/* One step of the recurrence between two frames: [[diagonal[0], corner], [0, diagonal[1]]] + y to from^T. */
typedef struct {
    double diagonal[2], corner, to[2], from[2];
} rh_framed_step;

/* Points with the masses m11, 2 m12 and m22, and two polynomials, each as its two coefficients in the measure's basis.
 */
typedef struct {
    rh_row x, m[3], values[2][2];
} rh_leaf_panel;

typedef struct {
    /* On one panel: out = in matrix; */
    void (*times_matrix)(const double *in, const rh_row *matrix, double *out);
    /* 1, 2 or 4 rows on each half. The matrix takes the sums of mirrored pairs, then their differences, to the left; */
    void (*split_in_halves)(int rows, const rh_row *in, const rh_row *matrix, rh_row *left, rh_row *right);
    /* the transpose of that, for 2 or 3 rows; */
    void (*join_halves)(int rows, const rh_row *left, const rh_row *right, const rh_row *matrix, rh_row *out);
    /* m = factor masses v v^T, returning what `congruence` does; */
    double (*outer_square)(const rh_row *v, const double *masses, double factor, rh_row *m);
    /* values *= 2^logs; */
    void (*times_power_of_two)(int rows, const double *logs, rh_row *values);
    /* out = t in, point by point, for one column or two; */
    void (*compose)(int columns, const rh_row *t, const rh_row *in, rh_row *out);
    /* m = t m t^T for the entries m11, m12 and m22, returning the sum of |m11| + |m22|; */
    double (*congruence)(const rh_row *t, rh_row *m);
    void (*scale_rows)(int rows, double factor, rh_row *values);
    /* over all rows, the sums of the squared products with four probes, and of each quarter's weighted squares; */
    void (*analyse)(int rows, const rh_row *values, const rh_row *probes, const double *weights, double *sums);
    /* t = (the steps) t, in frames, or plainly: p <- (x - a[k]) inverse[k] p - ratio[k] (the p before); */
    void (*framed_steps)(int count, const rh_framed_step *steps, const double *y, rh_row *t);
    void (*plain_steps)(int count, const double *a, const double *inverse, const double *ratio, const double *x,
                        rh_row *t);
    /* those plain steps, with the sum of c[k] times the first row of t before step k added to rows 4 and 5; */
    void (*summed_steps)(int count, const double *a, const double *inverse, const double *ratio, const double *c,
                         const double *x, rh_row *t);
    /* or on one column v, with factor times the sum of its first row before step k added to c[k]; */
    void (*transposed_steps)(int count, const double *a, const double *inverse, const double *ratio, double factor,
                             const double *x, rh_row *v, double *c);
    /* the entries 11, 12 and 22 of the sums of t^T t, and then of t t^T; */
    void (*grams)(const rh_row *t, double *sums);
    /* t = R^T t S, for the rotations whose first columns are turns[0:2] and turns[2:4]; */
    void (*turn)(const double *turns, rh_row *t);
    /* v *= sqrt(determinant / det t) to first order, unless the terms of det t cancel somewhere; */
    void (*match_determinant)(const rh_row *t, double determinant, rh_row *v);
    /* the Lagrange polynomials of these points at t; */
    void (*lagrange_at)(double t, const double *points, const double *barycentric, double *out);
    /* sums[0] += masses / y and sums[1] += masses / y^2, for y = start + step t; */
    void (*add_cauchy_sums)(double start, double step, const double *t, const double *masses, rh_row *sums);
    /* moments[k][i] += masses[i] T_k(t[i]). */
    void (*add_moments)(const double *t, const double *masses, rh_row *moments);
    /* values[!now] <- (x - shift) scale values[now] - damping values[!now], with its squared norm and that times x. */
    void (*matrix_stieltjes_step)(size_t count, rh_leaf_panel *panels, int now, double shift, double scale,
                                  double damping, double *sums);

    /* For any count: log(high + low) to 64 bits, for 2^-1000 < high < 2^1000. Either low part may be NULL; */
    void (*logs_of_pairs)(size_t count, const double *high, const double *low, double *log_high, double *log_low);
    /* values *= exp(high + low), for high < 700. That is 0 below -700, and `low` may be NULL; */
    void (*times_exponentials)(size_t count, const double *high, const double *low, double *values);
    /* the interpolant at each t, given the barycentric weights of m nodes in (0, 1), and the Lebesgue function. */
    void (*interpolate)(int m, const double *nodes, const double *weights, const double *values, size_t count,
                        const double *t, double *fitted, double *growth);

    /* In the words of piece/panel_rules.c: the first c_k times `scale`; and E_m and O_{m-1} at RH_BLOCK points. */
    void (*jacobi_fraction)(int count, double p, double scale, double *c, double *c_low);
    void (*quotient_difference)(int m, const double *c, const double *t, double *even, double *odd);
    void (*precise_quotient_difference)(int m, const double *c, const double *c_low, const double *t, double *even,
                                        double *odd, double *odd_low);
} rh_panel_table;

#endif
