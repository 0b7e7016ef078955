/* The loops of the multilevel procedure. Each works on rows of RH_BLOCK values: one function on one panel. */
#include "lanes.h"

#define ACROSS(i) for (int i = 0; i < RH_BLOCK; i += LANES)
#define IN_GROUPS(i) for (int i = 0; i < RH_BLOCK; i += GROUP)
#define EACH_ROW(r) _Pragma("GCC unroll 4") for (int r = 0; r < rows; r++)
#define BOTH(u) _Pragma("GCC unroll 2") for (int u = 0; u < 2; u++)
#define HALF (RH_BLOCK / 2)
#define MOST_CANCELLATION 16 /* in a determinant */
#define ROWS_AT_ONCE (LANES == 8 ? 4 : 2) /* as many as the registers hold the sums of */

INLINE double total(vec v) {
    _Pragma("GCC unroll 3") for (int half = LANES / 2; half; half /= 2) {
        vec moved;
        _Pragma("GCC unroll 8") for (int l = 0; l < LANES; l++) moved[l] = v[l ^ half];
        v += moved;
    }
    return v[0];
}

INLINE vec reversed(vec v) {
    vec result;
    _Pragma("GCC unroll 8") for (int l = 0; l < LANES; l++) result[l] = v[LANES - 1 - l];
    return result;
}

INLINE vec load_mirrored(const double *row, int at) { return reversed(load(row + RH_BLOCK - LANES - at)); }
INLINE void store_mirrored(double *row, int at, vec v) { store(row + RH_BLOCK - LANES - at, reversed(v)); }

static void times_matrix(const double *in, const rh_row *matrix, double *out) {
    IN_GROUPS(at) {
        vec sums[CHAINS];
        EACH(u) sums[u] = splat(0);
        for (int i = 0; i < RH_BLOCK; i++) EACH(u) sums[u] += in[i] * load(matrix[i] + at + u * LANES);
        EACH(u) store(out + at + u * LANES, sums[u]);
    }
}

/* The points are symmetric, so the even and odd parts of a function are interpolated apart, for half of the work. */
INLINE void split_few(const int rows, const rh_row *in, const rh_row *matrix, rh_row *left, rh_row *right) {
    rh_row parts[ROWS_AT_ONCE];
    EACH_ROW(r) for (int i = 0; i < HALF; i += LANES) {
        vec near = load(in[r] + i), far = load_mirrored(in[r], i);
        store(parts[r] + i, near + far), store(parts[r] + HALF + i, near - far);
    }
    for (int at = 0; at < RH_BLOCK; at += 2 * LANES) {
        vec even[ROWS_AT_ONCE][2], odd[ROWS_AT_ONCE][2];
        EACH_ROW(r) BOTH(u) even[r][u] = odd[r][u] = splat(0);
        for (int i = 0; i < HALF; i++) EACH_ROW(r) BOTH(u) {
            even[r][u] += parts[r][i] * load(matrix[i] + at + u * LANES);
            odd[r][u] += parts[r][HALF + i] * load(matrix[HALF + i] + at + u * LANES);
        }
        EACH_ROW(r) BOTH(u) {
            store(left[r] + at + u * LANES, even[r][u] + odd[r][u]);
            store_mirrored(right[r], at + u * LANES, even[r][u] - odd[r][u]);
        }
    }
}

static void split_in_halves(int rows, const rh_row *in, const rh_row *matrix, rh_row *left, rh_row *right) {
    if (rows == 1) split_few(1, in, matrix, left, right);
    else if (rows == ROWS_AT_ONCE) split_few(ROWS_AT_ONCE, in, matrix, left, right);
    else for (int r = 0; r < rows; r += 2) split_few(2, in + r, matrix, left + r, right + r);
}

INLINE void join_few(const int rows, const rh_row *left, const rh_row *right, const rh_row *matrix, rh_row *out) {
    rh_row sums[3], differences[3];
    EACH_ROW(r) ACROSS(i) {
        vec near = load(left[r] + i), far = load_mirrored(right[r], i);
        store(sums[r] + i, near + far), store(differences[r] + i, near - far);
    }
    for (int at = 0; at < HALF; at += 2 * LANES) {
        vec even[3][2], odd[3][2];
        EACH_ROW(r) BOTH(u) even[r][u] = odd[r][u] = splat(0);
        for (int j = 0; j < RH_BLOCK; j++) EACH_ROW(r) BOTH(u) {
            even[r][u] += sums[r][j] * load(matrix[j] + at + u * LANES);
            odd[r][u] += differences[r][j] * load(matrix[j] + HALF + at + u * LANES);
        }
        EACH_ROW(r) BOTH(u) {
            store(out[r] + at + u * LANES, even[r][u] + odd[r][u]);
            store_mirrored(out[r], at + u * LANES, even[r][u] - odd[r][u]);
        }
    }
}

static void join_halves(int rows, const rh_row *left, const rh_row *right, const rh_row *matrix, rh_row *out) {
    if (rows == 2) join_few(2, left, right, matrix, out);
    else join_few(3, left, right, matrix, out);
}

static double outer_square(const rh_row *v, const double *masses, double factor, rh_row *m) {
    vec trace = splat(0);
    ACROSS(i) {
        vec first = load(v[0] + i), second = load(v[1] + i), mass = load(masses + i) * factor;
        store(m[0] + i, first * mass * first), store(m[1] + i, first * mass * second);
        store(m[2] + i, second * mass * second);
        trace += (first * first + second * second) * magnitude(mass);
    }
    return total(trace);
}

/* The nearest whole number goes to the exponent, and the rest has a Taylor series. */
static void times_power_of_two(int rows, const double *logs, rh_row *values) {
    const vec rounder = splat(0x1.8p52);
    ACROSS(i) {
        vec x = -larger(-larger(load(logs + i), splat(-1022)), splat(-1023)), shifted = x + rounder;
        vec rest = (x - (shifted - rounder)) * 0.693147180559945309417, sum = splat(1);
        _Pragma("GCC unroll 13") for (int k = 13; k > 0; k--) sum = 1 + sum * (rest * (1.0 / k));
        sum *= (vec)(((bits)shifted + 1023) << 52);
        for (int r = 0; r < rows; r++) store(values[r] + i, load(values[r] + i) * sum);
    }
}

static void compose(int columns, const rh_row *t, const rh_row *in, rh_row *out) {
    for (int c = 0; c < 2 * columns; c += 2) ACROSS(i) {
        vec first = load(in[c] + i), second = load(in[c + 1] + i);
        store(out[c] + i, load(t[0] + i) * first + load(t[2] + i) * second);
        store(out[c + 1] + i, load(t[1] + i) * first + load(t[3] + i) * second);
    }
}

static double congruence(const rh_row *t, rh_row *m) {
    vec trace = splat(0);
    ACROSS(i) {
        vec t11 = load(t[0] + i), t21 = load(t[1] + i), t12 = load(t[2] + i), t22 = load(t[3] + i);
        vec m11 = load(m[0] + i), m12 = load(m[1] + i), m22 = load(m[2] + i);
        vec left = t11 * m11 + t12 * m12, right = t11 * m12 + t12 * m22;
        vec first = left * t11 + right * t12, last = (t21 * m11 + t22 * m12) * t21 + (t21 * m12 + t22 * m22) * t22;
        store(m[0] + i, first), store(m[1] + i, left * t21 + right * t22), store(m[2] + i, last);
        trace += magnitude(first) + magnitude(last);
    }
    return total(trace);
}

static void scale_rows(int rows, double factor, rh_row *values) {
    for (int r = 0; r < rows; r++) ACROSS(i) store(values[r] + i, load(values[r] + i) * factor);
}

static void analyse(int rows, const rh_row *values, const rh_row *probes, const double *weights, double *sums) {
    vec quarters[CHAINS];
    EACH(u) sums[u] = 0, quarters[u] = splat(0);
    for (int r = 0; r < rows; r++) {
        vec products[CHAINS];
        EACH(u) products[u] = splat(0);
        _Pragma("GCC unroll 16") ACROSS(i) {
            vec v = load(values[r] + i);
            quarters[4 * i / RH_BLOCK] += v * v * load(weights + i);
            EACH(u) products[u] += v * load(probes[u] + i);
        }
        EACH(u) sums[u] += total(products[u]) * total(products[u]);
    }
    EACH(u) sums[4 + u] = total(quarters[u]);
}

static void framed_steps(int count, const rh_framed_step *steps, const double *y, rh_row *t) {
    for (int c = 0; c < 4; c += 2) IN_GROUPS(at) {
        vec point[CHAINS], first[CHAINS], second[CHAINS];
        EACH(u) point[u] = load(y + at + u * LANES), first[u] = load(t[c] + at + u * LANES),
                second[u] = load(t[c + 1] + at + u * LANES);
        for (const rh_framed_step *step = steps; step < steps + count; step++) EACH(u) {
            vec raised = point[u] * (step->from[0] * first[u] + step->from[1] * second[u]);
            first[u] = (step->corner * second[u] + step->to[0] * raised) + step->diagonal[0] * first[u];
            second[u] = step->to[1] * raised + step->diagonal[1] * second[u];
        }
        EACH(u) store(t[c] + at + u * LANES, first[u]), store(t[c + 1] + at + u * LANES, second[u]);
    }
}

static void plain_steps(int count, const double *a, const double *inverse, const double *ratio, const double *x,
                        rh_row *t) {
    IN_GROUPS(at) {
        vec point[CHAINS], values[4][CHAINS];
        EACH(u) point[u] = load(x + at + u * LANES);
        for (int r = 0; r < 4; r++) EACH(u) values[r][u] = load(t[r] + at + u * LANES);
        for (int k = 0; k < count; k++) EACH(u) {
            vec factor = (point[u] - a[k]) * inverse[k];
            vec left = factor * values[0][u] - ratio[k] * values[1][u];
            vec right = factor * values[2][u] - ratio[k] * values[3][u];
            values[1][u] = values[0][u], values[3][u] = values[2][u], values[0][u] = left, values[2][u] = right;
        }
        for (int r = 0; r < 4; r++) EACH(u) store(t[r] + at + u * LANES, values[r][u]);
    }
}

static void summed_steps(int count, const double *a, const double *inverse, const double *ratio, const double *c,
                         const double *x, rh_row *t) {
    for (int column = 0; column < 2; column++) IN_GROUPS(at) {
        double *rows[3] = {t[2 * column] + at, t[2 * column + 1] + at, t[4 + column] + at};
        vec point[CHAINS], now[CHAINS], before[CHAINS], sum[CHAINS];
        EACH(u) point[u] = load(x + at + u * LANES), now[u] = load(rows[0] + u * LANES),
                before[u] = load(rows[1] + u * LANES), sum[u] = load(rows[2] + u * LANES);
        for (int k = 0; k < count; k++) EACH(u) {
            vec next = (point[u] - a[k]) * inverse[k] * now[u] - ratio[k] * before[u];
            sum[u] += c[k] * now[u], before[u] = now[u], now[u] = next;
        }
        EACH(u) store(rows[0] + u * LANES, now[u]), store(rows[1] + u * LANES, before[u]),
                store(rows[2] + u * LANES, sum[u]);
    }
}

static void transposed_steps(int count, const double *a, const double *inverse, const double *ratio, double factor,
                             const double *x, rh_row *v, double *c) {
    IN_GROUPS(at) {
        vec point[CHAINS], now[CHAINS], before[CHAINS];
        EACH(u) point[u] = load(x + at + u * LANES), now[u] = load(v[0] + at + u * LANES),
                before[u] = load(v[1] + at + u * LANES);
        for (int k = 0; k < count; k++) {
            c[k] += factor * total((now[0] + now[1]) + (now[2] + now[3]));
            EACH(u) {
                vec next = (point[u] - a[k]) * inverse[k] * now[u] - ratio[k] * before[u];
                before[u] = now[u], now[u] = next;
            }
        }
        EACH(u) store(v[0] + at + u * LANES, now[u]), store(v[1] + at + u * LANES, before[u]);
    }
}

static void grams(const rh_row *t, double *sums) {
    vec s[6] = {0};
    ACROSS(i) {
        vec t11 = load(t[0] + i), t21 = load(t[1] + i), t12 = load(t[2] + i), t22 = load(t[3] + i);
        s[0] += t11 * t11 + t21 * t21, s[1] += t11 * t12 + t21 * t22, s[2] += t12 * t12 + t22 * t22;
        s[3] += t11 * t11 + t12 * t12, s[4] += t11 * t21 + t12 * t22, s[5] += t21 * t21 + t22 * t22;
    }
    for (int j = 0; j < 6; j++) sums[j] = total(s[j]);
}

static void turn(const double *turns, rh_row *t) {
    const double c = turns[0], s = turns[1], c_in = turns[2], s_in = turns[3];
    ACROSS(i) {
        vec t11 = load(t[0] + i), t21 = load(t[1] + i), t12 = load(t[2] + i), t22 = load(t[3] + i);
        vec u11 = c * t11 + s * t21, u21 = c * t21 - s * t11, u12 = c * t12 + s * t22, u22 = c * t22 - s * t12;
        store(t[0] + i, c_in * u11 + s_in * u12), store(t[1] + i, c_in * u21 + s_in * u22);
        store(t[2] + i, c_in * u12 - s_in * u11), store(t[3] + i, c_in * u22 - s_in * u21);
    }
}

static void match_determinant(const rh_row *t, double determinant, rh_row *v) {
    rh_row errors;
    vec terms = splat(0);
    ACROSS(i) {
        vec diagonal = load(t[0] + i) * load(t[3] + i), other = load(t[1] + i) * load(t[2] + i);
        store(errors + i, (diagonal - other) - determinant), terms += magnitude(diagonal) + magnitude(other);
    }
    if (!(total(terms) < MOST_CANCELLATION * RH_BLOCK * determinant)) return;
    for (int r = 0; r < 2; r++)
        ACROSS(i) store(v[r] + i, load(v[r] + i) * (1 - load(errors + i) * (0.5 / determinant)));
}

/* The tiny shift serves where t is one of the points. */
static void lagrange_at(double t, const double *points, const double *barycentric, double *out) {
    vec sum = splat(0);
    ACROSS(i) {
        vec term = load(barycentric + i) / ((t - load(points + i)) + 0x1p-200);
        store(out + i, term), sum += term;
    }
    scale_rows(1, 1 / total(sum), (rh_row *)out);
}

static void add_cauchy_sums(double start, double step, const double *t, const double *masses, rh_row *sums) {
    ACROSS(i) {
        vec inverse = 1 / (start + step * load(t + i)), term = load(masses + i) * inverse;
        store(sums[0] + i, load(sums[0] + i) + term), store(sums[1] + i, load(sums[1] + i) + term * inverse);
    }
}

static void matrix_stieltjes_step(size_t count, rh_leaf_panel *panels, int now, double shift, double scale,
                                  double damping, double *sums) {
    vec norms[2] = {splat(0), splat(0)}, moments[2] = {splat(0), splat(0)};
    for (rh_leaf_panel *panel = panels; panel < panels + count; panel++) {
        rh_row *current = panel->values[now], *other = panel->values[!now];
        _Pragma("GCC unroll 4") ACROSS(i) {
            vec x = load(panel->x + i), factor = (x - shift) * scale;
            vec left = factor * load(current[0] + i) - damping * load(other[0] + i);
            vec right = factor * load(current[1] + i) - damping * load(other[1] + i);
            store(other[0] + i, left), store(other[1] + i, right);
            vec square = (load(panel->m[0] + i) * left + load(panel->m[1] + i) * right) * left
                         + load(panel->m[2] + i) * right * right;
            norms[i / LANES % 2] += square, moments[i / LANES % 2] += x * square;
        }
    }
    sums[0] = total(norms[0] + norms[1]), sums[1] = total(moments[0] + moments[1]);
}

static void add_moments(const double *t, const double *masses, rh_row *moments) {
    IN_GROUPS(at) {
        vec twice[CHAINS], now[CHAINS], before[CHAINS];
        EACH(u) twice[u] = 2 * load(t + at + u * LANES), now[u] = load(masses + at + u * LANES),
                before[u] = now[u] * twice[u] / 2;
        for (int k = 0; k < RH_BLOCK; k++) EACH(u) {
            double *sum = moments[k] + at + u * LANES;
            vec next = twice[u] * now[u] - before[u];
            store(sum, load(sum) + now[u]);
            before[u] = now[u], now[u] = next;
        }
    }
}

#include "grid_loops.h"

#define PANEL_LOOPS { \
        times_matrix, split_in_halves, join_halves, outer_square, times_power_of_two, compose, congruence, scale_rows, \
        analyse, framed_steps, plain_steps, summed_steps, transposed_steps, grams, turn, match_determinant, \
        lagrange_at, add_cauchy_sums, add_moments, matrix_stieltjes_step, logs_of_pairs, times_exponentials, \
        barycentric_sums, jacobi_fraction, quotient_difference, precise_quotient_difference, \
    }
