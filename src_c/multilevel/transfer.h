/* With v = (p_m, p_{m-1}), the transfer matrix T of k rows takes v on to degree m + k. */
#ifndef RH_MULTILEVEL_TRANSFER_H
#define RH_MULTILEVEL_TRANSFER_H

#include "cells.h"

/* A basis for v: p_m = cosine v1 - sine v2 and p_{m-1} = sine v1 + cosine v2. */
typedef struct {
    double cosine, sine;
} frame;

/* patch.c. The matrix T, or the column v, on one cell: 2^exponent times the entries.
 *
 * Where it grows too fast for that, it `is_log`: the entries have norm 1, and each point has a further factor
 * 2^logs[i]. `is_pinned` says that entry (2, 1) vanishes at the cell's near end, as it does at a hard edge. `size` is
 * that of the norm. `growth` is the natural logarithm of the norm's ratio between the halves, and `is_rising` says that
 * the far one is the larger. `load` is the frequency as a share of the highest at which the cell resolves products of
 * two entries; the entries alone are resolved up to 2. */
typedef struct {
    cell cell;
    int zone;
    bool is_log, is_pinned, is_rising;
    double exponent, size, growth, load;
} shape;

typedef struct {
    shape shape;
    _Alignas(64) rh_row logs, entries[4];
} patch;

/* `cursor` is where the last search ended, and the next one is seldom far from it. */
typedef struct {
    patch *items;
    size_t count, room, cursor;
} patches;

/* An interpolant is accurate relative to its largest value, which is e^(2 growth) times the least. */
#define MOST_GROWTH 2.5
#define MOST_LOAD 1.85

/* A half whose logs hardly vary is made plain, unless it `keeps_logs`. */
void rh_halve_patch(const patch *whole, int columns, bool keeps_logs, patch halves[2]);
void rh_compose(const patch *t, const patch *earlier, int columns, patch *product);
void rh_make_plain(patch *p, int columns);
void rh_normalise(patch *p, int columns);
/* Chooses its form and fills in its shape. False if the cell is too long for it. */
bool rh_settle(patch *p, int columns);
double rh_size_at(const shape *s, const double *logs, double fraction);

/* transfer.c. A walker gives T on each of an ascending sequence of cells, or NULL where T has shorter ones. */
typedef struct {
    const patch *next, *end, *top;
    patch *halves; /* DEEPEST pairs: those on the path from `top` down to the last cell */
    int depth;
    bool keeps_logs;
} walker;

/* The last leaf's cells, which say where a longer one would be tried in vain. */
typedef struct {
    LIST(shape) shapes;
    size_t next;
    bool may_merge;
} hints;

static inline patch *rh_new_path(void) { return rh_aligned(2 * DEEPEST * sizeof(patch)); }
walker rh_walk(const patches *t, patch *halves);
const patch *rh_patch_on(walker *w, cell c);
void rh_start_hints(hints *h, size_t leaf);
bool rh_is_worth_trying(hints *h, cell c);
rh_status rh_keep_hints(hints *h, const patches *t);
/* Whether a cell that both factors have been found on has a chance of resolving their product. */
bool rh_may_multiply(const patch *first, const patch *second);
/* The patch that holds the cell, or the first of those in it. */
const patch *rh_find_patch(patches *t, cell c);
void rh_sample(patches *t, cell c, patch *values);
/* Appends the product on this cell, or on as many of its halves as it takes. */
rh_status rh_multiply_on(cell c, walker *later, walker *earlier, patches *product);

#endif
