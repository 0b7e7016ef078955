/* The Gauss points of a cell, and the fixed matrices that act on values there. */
#include "cells.h"

_Alignas(64) panel_tables rh_tables;

/* These are made once, with whatever digits long double has to spare. */
static long double points[POINTS], barycentric[POINTS];

static void find_points(void) {
    EACH_POINT(i) {
        long double x = -cosl(M_PI * (i + 0.75) / (POINTS + 0.5)), slope = 1;
        for (int step = 0; step < 6; step++) { /* Newton's method on the Legendre polynomial */
            long double now = x, before = 1;
            for (int k = 1; k < POINTS; k++) {
                long double next = ((2 * k + 1) * x * now - k * before) / (k + 1);
                before = now, now = next;
            }
            slope = POINTS * (before - x * now) / (1 - x * x);
            x -= now / slope;
        }
        rh_tables.t[i] = points[i] = (1 + x) / 2;
        rh_tables.weights[i] = 1 / ((1 - x * x) * slope * slope);
        rh_tables.barycentric[i] = barycentric[i] = 1 / slope;
    }
}

static void lagrange_at(long double t, long double *values) {
    long double sum = 0;
    EACH_POINT(i) sum += values[i] = barycentric[i] / (t - points[i]);
    EACH_POINT(i) values[i] /= sum;
}

void rh_multilevel_tables(void) {
    long double values[POINTS], series[POINTS][POINTS] = {{0}}, pi = acosl(-1);
    rh_tables.loops = rh_loops()->panel;
    find_points();
    for (int side = 0; side < 2; side++) {
        lagrange_at(side, values);
        EACH_POINT(i) rh_tables.at_end[side][i] = values[i];
    }
    EACH_POINT(j) {
        lagrange_at(points[j] / 2, values);
        EACH_POINT(i) rh_tables.to_pinned_half[i][j] = values[i] * points[j] / (2 * points[i]);
        for (int i = 0, half = POINTS / 2; i < half; i++) {
            const long double mirrored = values[POINTS - 1 - i];
            rh_tables.to_halves[i][j] = rh_tables.from_halves[j][i] = (values[i] + mirrored) / 2;
            rh_tables.to_halves[half + i][j] = rh_tables.from_halves[j][half + i] = (values[i] - mirrored) / 2;
        }
    }
    EACH_POINT(j) { /* by way of the Chebyshev points */
        long double angle = pi * (j + 0.5L) / POINTS, x = cosl(angle), now = 1, before = x;
        lagrange_at((1 + x) / 2, values);
        EACH_POINT(k) {
            EACH_POINT(i) series[i][k] += values[i] * now * (k ? 2 : 1) / POINTS;
            long double next = 2 * x * now - before;
            before = now, now = next;
        }
    }
    const int probed[4] = {16, 17, 30, 31};
    EACH_POINT(i) {
        EACH_POINT(k) rh_tables.to_series[i][k] = rh_tables.from_moments[k][i] = series[i][k];
        for (int k = 0; k < 4; k++) rh_tables.probes[k][i] = series[i][probed[k]];
    }
}
