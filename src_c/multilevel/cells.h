/* Cells, which come from halving the roots, and functions at the POINTS Gauss points of each.
 *
 * A list of cells is always sorted by root and then by fraction. Sizes and exponents are logarithms to base 2.
 */
#ifndef RH_MULTILEVEL_CELLS_H
#define RH_MULTILEVEL_CELLS_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "../vector/loops.h"
#include "multilevel.h"

enum { POINTS = RH_BLOCK, DEEPEST = 100 };

#define EACH_POINT(i) for (int i = 0; i < POINTS; i++)
#define TRY(call) do { rh_status status_ = (call); if (status_) return status_; } while (0)

/* memory.c. On a cache line. The large records are whole lines long, so that no vector straddles two. */
void *rh_aligned(size_t bytes);
void *rh_zeroed(size_t count, size_t size);
void rh_free(void *items);

/* A list that grows. RESERVE makes room for one more item, or returns from the function. */
#define LIST(type) struct { type *items; size_t count, room; }
#define RESERVE(list) do { \
        if ((list)->count == (list)->room) { \
            size_t room_ = 2 * (list)->room + 4; \
            void *items_ = rh_aligned(room_ * sizeof *(list)->items); \
            if (!items_) return RH_NO_MEMORY; \
            if ((list)->count) memcpy(items_, (list)->items, (list)->count * sizeof *(list)->items); \
            rh_free((list)->items); \
            (list)->items = items_, (list)->room = room_; \
        } \
    } while (0)

typedef struct {
    int root;
    double near, width;
} cell;

static inline cell half_of(cell c, int side) { return (cell){c.root, c.near + side * c.width / 2, c.width / 2}; }
static inline bool is_same(cell c, cell d) { return c.root == d.root && c.near == d.near && c.width == d.width; }
static inline bool contains(cell c, cell d) {
    return c.root == d.root && c.near <= d.near && d.near + d.width <= c.near + c.width;
}
static inline bool is_before(cell c, cell d) { return c.root != d.root ? c.root < d.root : c.near + c.width <= d.near; }
static inline bool can_be_halved(cell c) { return c.width > 0x1p-99 && c.width > 0x1p-48 * fabs(c.near); }
static inline double larger(double p, double q) { return p > q ? p : q; }
static inline double smaller(double p, double q) { return p < q ? p : q; }

/* For a whole e. It underflows to 0 and saturates. */
static inline double power_of_two(double e) {
    uint64_t bits = e < -1022 ? 0 : (uint64_t)(1023 + (int)smaller(e, 1023)) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* Within 0.09, which does for a size. */
static inline double rough_log2(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (double)(int64_t)bits * 0x1p-52 - 1023;
}

/* tables.c. A matrix takes values at the Gauss points t of (0, 1), as in `times_matrix`. */
typedef struct {
    rh_row t, weights, barycentric, at_end[2];
    rh_row probes[4];              /* to the Chebyshev coefficients 16, 17, 30 and 31 */
    rh_row to_halves[POINTS];      /* to the values on each half, as `split_in_halves` takes it */
    rh_row from_halves[POINTS];    /* its transpose, which moves masses from the halves, as `join_halves` takes it */
    rh_row to_pinned_half[POINTS]; /* to the first half, for a function that vanishes at 0 */
    rh_row to_series[POINTS];      /* to Chebyshev coefficients */
    rh_row from_moments[POINTS];   /* its transpose, from Chebyshev moments to masses */
    rh_panel_table loops;          /* for this processor */
} panel_tables;

extern panel_tables rh_tables;

static inline double dot(const double *p, const double *q) {
    double sums[4] = {0}; /* apart, so that they do not wait for each other */
    for (int i = 0; i < POINTS; i += 4)
        for (int j = 0; j < 4; j++) sums[j] += p[i + j] * q[i + j];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

#endif
