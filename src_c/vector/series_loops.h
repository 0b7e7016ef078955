/* Chebyshev and power series at many points. loops.h states what each loop computes. */
#include "lanes.h"

/* Calls group(registers, first, points, ...) for each GROUP of `count` points. The last takes only the registers that
   it needs, and their number is a constant wherever `group` is inlined. */
#define BY_GROUPS(group, count, ...) \
    for (size_t first_ = 0; first_ < count; first_ += GROUP) { \
        size_t points_ = smaller_size(count - first_, GROUP); \
        if (points_ == GROUP) group(CHAINS, first_, GROUP, __VA_ARGS__); \
        else if (points_ > 3 * LANES) group(4, first_, points_, __VA_ARGS__); \
        else if (points_ > 2 * LANES) group(3, first_, points_, __VA_ARGS__); \
        else if (points_ > LANES) group(2, first_, points_, __VA_ARGS__); \
        else group(1, first_, points_, __VA_ARGS__); \
    }
#define EACH_REGISTER(u) EACH(u) if (u < registers)

/* Where a register starts. The last overlaps the one before it, so that no lane lies beyond the points. */
INLINE size_t start_of(int u, size_t count) { return count < LANES ? 0 : smaller_size(u * LANES, count - LANES); }

INLINE void load_registers(int registers, vec *to, const double *from, size_t count) {
    if (registers == 1 && count < LANES) for (size_t l = 0; l < LANES; l++) to[0][l] = from[smaller_size(l, count - 1)];
    else EACH_REGISTER(u) to[u] = load(from + start_of(u, count));
}

INLINE void store_registers(int registers, double *to, const vec *from, size_t count) {
    if (registers == 1 && count < LANES) for (size_t l = 0; l < count; l++) to[l] = from[0][l];
    else EACH_REGISTER(u) store(to + start_of(u, count), from[u]);
}

INLINE void chebyshev_group(int registers, size_t i, size_t count, size_t terms, const double *c, const double *x,
                            double first, double step, double *out) {
    vec ramp, t[CHAINS] = {0}, twice[CHAINS], last[CHAINS], before[CHAINS];
    for (int l = 0; l < LANES; l++) ramp[l] = l;
    if (x) load_registers(registers, t, x + i, count);
    else EACH_REGISTER(u) t[u] = (ramp + (double)(i + start_of(u, count)) + first) * step - 1;
    EACH(u) twice[u] = t[u] + t[u], last[u] = before[u] = splat(0);
    for (size_t k = terms; k-- > 1;) EACH_REGISTER(u) {
        vec next = twice[u] * last[u] + (c[k] - before[u]);
        before[u] = last[u], last[u] = next;
    }
    EACH_REGISTER(u) last[u] = (t[u] * last[u] - before[u]) + (terms ? c[0] : 0);
    store_registers(registers, out + i, last, count);
}

static void chebyshev_sum(size_t terms, const double *c, size_t count, const double *x, double first, double step,
                          double *out) {
    BY_GROUPS(chebyshev_group, count, terms, c, x, first, step, out)
}

/* Both edge sums are Clenshaw's recurrence in Reinsch's form, less its value at u = 0. */
INLINE void edge_group(int registers, size_t i, size_t count, size_t terms, const double *c, const double *offset,
                       double *out) {
    vec twice[CHAINS] = {0}, sum[CHAINS], change[CHAINS];
    double tail = 0;
    load_registers(registers, twice, offset + i, count);
    EACH(u) twice[u] *= 2, sum[u] = change[u] = splat(0);
    for (size_t k = terms; k-- > 1;) {
        tail += c[k];
        EACH_REGISTER(u) change[u] += twice[u] * sum[u], sum[u] = (sum[u] + tail) + change[u];
    }
    EACH_REGISTER(u) change[u] += 0.5 * twice[u] * sum[u];
    store_registers(registers, out + i, change, count);
}

static void edge_sum(size_t terms, const double *c, size_t count, const double *offset, double *out) {
    BY_GROUPS(edge_group, count, terms, c, offset, out)
}

static void edge_sum_second_kind(size_t terms, const double *c, size_t count, const double *offset, double *out) {
    for (size_t i = 0; i < count; i += GROUP) {
        vec re[CHAINS], im[CHAINS], sum_re[CHAINS], sum_im[CHAINS], change_re[CHAINS], change_im[CHAINS];
        double tail = 0, at_zero = 0;
        load_group(re, offset + 2 * i, count - i, 2);
        load_group(im, offset + 2 * i + 1, count - i, 2);
        EACH(u) re[u] *= 2, im[u] *= 2, sum_re[u] = sum_im[u] = change_re[u] = change_im[u] = splat(0);
        for (size_t k = terms; k-- > 1;) {
            EACH(u) {
                vec whole = sum_re[u] + at_zero;
                change_re[u] += re[u] * whole - im[u] * sum_im[u];
                change_im[u] += re[u] * sum_im[u] + im[u] * whole;
                sum_re[u] += change_re[u], sum_im[u] += change_im[u];
            }
            tail += c[k], at_zero += tail;
        }
        store_group(out + 2 * i, sum_re, count - i, 2);
        store_group(out + 2 * i + 1, sum_im, count - i, 2);
    }
}

INLINE void power_group(int registers, size_t i, size_t count, size_t terms, const double *c, const double *z,
                        double *out) {
    vec re[CHAINS] = {0}, im[CHAINS] = {0}, sum_re[CHAINS] = {0}, sum_im[CHAINS] = {0};
    double parts[2][GROUP];
    for (size_t j = 0; j < count; j++) parts[0][j] = z[2 * (i + j)], parts[1][j] = z[2 * (i + j) + 1];
    load_registers(registers, re, parts[0], count);
    load_registers(registers, im, parts[1], count);
    for (size_t k = terms; k-- > 0;) EACH_REGISTER(u) {
        vec next = sum_re[u] * re[u] + (c[k] - sum_im[u] * im[u]);
        sum_im[u] = sum_re[u] * im[u] + sum_im[u] * re[u], sum_re[u] = next;
    }
    store_registers(registers, parts[0], sum_re, count);
    store_registers(registers, parts[1], sum_im, count);
    for (size_t j = 0; j < count; j++) out[2 * (i + j)] = parts[0][j], out[2 * (i + j) + 1] = parts[1][j];
}

static void power_sum(size_t terms, const double *c, size_t count, const double *z, double *out) {
    BY_GROUPS(power_group, count, terms, c, z, out)
}

INLINE void real_power_group(int registers, size_t i, size_t count, size_t terms, const double *c, const double *x,
                             double *out) {
    vec at[CHAINS] = {0}, sum[CHAINS] = {0};
    load_registers(registers, at, x + i, count);
    for (size_t k = terms; k-- > 0;) EACH_REGISTER(u) sum[u] = sum[u] * at[u] + c[k];
    store_registers(registers, out + i, sum, count);
}

static void real_power_sum(size_t terms, const double *c, size_t count, const double *x, double *out) {
    BY_GROUPS(real_power_group, count, terms, c, x, out)
}

INLINE void combine_group(int registers, size_t k, size_t width, size_t count, const double *factors,
                          const double *rows, ptrdiff_t stride, double *out) {
    vec sum[CHAINS] = {0}, row[CHAINS] = {0};
    for (ptrdiff_t j = count; j-- > 0;) {
        load_registers(registers, row, rows + j * stride + k, width);
        EACH_REGISTER(u) sum[u] += factors[j] * row[u];
    }
    load_registers(registers, row, out + k, width);
    EACH_REGISTER(u) sum[u] += row[u];
    store_registers(registers, out + k, sum, width);
}

static void combine_rows(size_t count, const double *factors, const double *rows, ptrdiff_t stride, size_t width,
                         double *out) {
    BY_GROUPS(combine_group, width, count, factors, rows, stride, out)
}

static double largest_size(size_t count, const double *x) {
    vec values[CHAINS], largest[CHAINS], zero[CHAINS]; /* x - x is 0 only for a finite x */
    double result = 0, check = 0;
    EACH(u) largest[u] = zero[u] = splat(0);
    for (size_t i = 0; i < count; i += GROUP) {
        load_group(values, x + i, count - i, 1);
        EACH(u) largest[u] = larger(magnitude(values[u]), largest[u]), zero[u] += values[u] - values[u];
    }
    for (int u = 1; u < CHAINS; u++) largest[0] = larger(largest[u], largest[0]), zero[0] += zero[u];
    for (int l = 0; l < LANES; l++) result = largest[0][l] > result ? largest[0][l] : result, check += zero[0][l];
    return result + check;
}
