/* Chebyshev and power series at many points. loops.h states what each loop computes. */
#include "lanes.h"

static void chebyshev_sum(size_t terms, const double *c, size_t count, const double *x, double first, double step,
                          double *out) {
    vec ramp;
    for (int l = 0; l < LANES; l++) ramp[l] = l;
    for (size_t i = 0; i < count; i += GROUP) {
        vec t[CHAINS], twice[CHAINS], last[CHAINS], before[CHAINS];
        if (x) load_group(t, x + i, count - i, 1);
        else EACH(u) t[u] = (ramp + (double)(i + u * LANES) + first) * step - 1;
        EACH(u) twice[u] = t[u] + t[u], last[u] = before[u] = splat(0);
        for (size_t k = terms; k-- > 1;) EACH(u) {
            vec next = twice[u] * last[u] + (c[k] - before[u]);
            before[u] = last[u], last[u] = next;
        }
        EACH(u) last[u] = (t[u] * last[u] - before[u]) + (terms ? c[0] : 0);
        store_group(out + i, last, count - i, 1);
    }
}

/* Both edge sums are Clenshaw's recurrence in Reinsch's form, less its value at u = 0. */
static void edge_sum(size_t terms, const double *c, size_t count, const double *offset, double *out) {
    for (size_t i = 0; i < count; i += GROUP) {
        vec twice[CHAINS], sum[CHAINS], change[CHAINS];
        double tail = 0;
        load_group(twice, offset + i, count - i, 1);
        EACH(u) twice[u] *= 2, sum[u] = change[u] = splat(0);
        for (size_t k = terms; k-- > 1;) {
            tail += c[k];
            EACH(u) change[u] += twice[u] * sum[u], sum[u] = (sum[u] + tail) + change[u];
        }
        EACH(u) change[u] += 0.5 * twice[u] * sum[u];
        store_group(out + i, change, count - i, 1);
    }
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

static void power_sum(size_t terms, const double *c, size_t count, const double *z, double *out) {
    for (size_t i = 0; i < count; i += GROUP) {
        vec re[CHAINS], im[CHAINS], sum_re[CHAINS], sum_im[CHAINS];
        load_group(re, z + 2 * i, count - i, 2);
        load_group(im, z + 2 * i + 1, count - i, 2);
        EACH(u) sum_re[u] = sum_im[u] = splat(0);
        for (size_t k = terms; k-- > 0;) EACH(u) {
            vec next = sum_re[u] * re[u] + (c[k] - sum_im[u] * im[u]);
            sum_im[u] = sum_re[u] * im[u] + sum_im[u] * re[u], sum_re[u] = next;
        }
        store_group(out + 2 * i, sum_re, count - i, 2);
        store_group(out + 2 * i + 1, sum_im, count - i, 2);
    }
}
