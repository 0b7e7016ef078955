/* The transfer matrices of rows that are known, on one stretch of the line: a binary tree, built from its leaves up.
 *
 * Nothing is known of the edges here. So each cell has frames of its own, T = R(out) t R(in)^T, which are the main axes
 * of T on that cell. Near an edge they keep the small entries of t apart from the large one, as a zone's frame does.
 *
 * A block's part of a series is sum c_j p_j = N s R(in)^T v, where N = 2^(exponent + logs) is the scale of its T, and
 * the row s is as smooth as t is. So s lives on the same cells.
 */
#ifndef RH_MULTILEVEL_TREE_H
#define RH_MULTILEVEL_TREE_H

#include "transfer.h"

enum { TREE_LEAF = 4 * RH_LEAF };

typedef struct {
    frame in, out;
} axes;

typedef struct {
    patches t;
    LIST(axes) frames;
} transfer;

/* How s comes about on one cell: s = (earlier s1 + s2 later) R(turn), from those of the block's halves.
 * In a leaf, `turn` is the frame `in`, and 1 / N = 2^-exponent earlier. */
typedef struct {
    cell cell;
    frame turn;
    double exponent;
    _Alignas(64) rh_row earlier, later[4];
} link;

typedef struct branch {
    size_t first, count;
    struct branch *halves[2]; /* NULL in a leaf */
    LIST(link) links;
} branch;

/* x = origin + length * fraction. The origin is the end that is nearer to 0, so `whole` starts at 0 or at -1. */
struct rh_tree {
    rh_rows rows;
    double origin, length;
    cell whole;
    transfer top;
    branch *root; /* NULL if the tree is not kept */
};

static inline void points_of(const rh_tree *tree, cell c, double *x) {
    EACH_POINT(i) x[i] = tree->origin + tree->length * (c.near + c.width * rh_tables.t[i]);
}

static inline void set_rotation(frame f, rh_row *entries) {
    EACH_POINT(i) entries[0][i] = entries[3][i] = f.cosine, entries[1][i] = f.sine, entries[2][i] = -f.sine;
}

/* How many steps of a leaf cannot overflow. */
int rh_safe_steps(const rh_tree *tree, size_t first, int count);

#endif
