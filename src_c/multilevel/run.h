/* The parts of a run, which finds the rows of a weight.
 *
 * The measure M = v v^T w gives the next k rows, and needs only as many cells as resolve polynomials of degree 2k.
 */
#ifndef RH_MULTILEVEL_RUN_H
#define RH_MULTILEVEL_RUN_H

#include "transfer.h"

enum { MOST_LEVELS = 32, MOST_ZONES = 64 };

/* A share of p_k^2 w that is far below rounding, and the same with a margin for a prediction. */
#define NEGLIGIBLE (-60.0)
#define SURELY_NEGLIGIBLE (-66.0)
/* Away from the zeros the growth of T only slows with the degree, but its size is interpolated. */
#define SIZE_MARGIN 1.1

typedef struct part part;

/* forecast.c. What a transfer matrix asks of a cell, and the largest size that it has there. */
typedef struct {
    double load, growth, size;
} demand;

/* Where a block's T was found to vary faster than its forecast, as when a gap closes or a band is born. The load and
 * the growth are per unit of the root's fraction. */
typedef struct {
    int level, root;
    size_t first;
    double low, high, load, growth;
} surprise;

typedef LIST(surprise) surprises;

/* A guess at a block's T: an earlier one of the same length, or one of half the length, or the larger of the two.
 * It also heeds the surprises that the block has held so far. */
typedef struct {
    patches *same, *shorter;
    double caution;
    const surprises *surprises;
    bool keeps_cells; /* as they are in the parent */
} forecast;

demand rh_demand(patches *t, cell c);
bool rh_is_far_too_long(const forecast *f, cell c);
demand rh_forecast(const forecast *f, cell c);
double rh_forecast_size_at(const forecast *f, int root, double fraction);

/* zones.c. Near an edge v has all but one direction, and what tells the rows apart would be lost in the rounding of
 * its entries. So each edge has a zone, in which v is written in a frame that follows that direction. Each
 * trunk lies in one zone, and every cell in one trunk. */
typedef struct {
    double edge;
    int hard_root; /* at whose origin the edge is held, or -1 for a soft one */
} zone;

typedef struct {
    cell cell;
    int zone;
} trunk;

rh_status rh_rezone(rh_run *run, size_t degree);

/* masses.c. M on one cell: 2^exponent times the signed masses m11, m12 and m22. `size` is that of their sum.
 * At a hard edge, the integral of m22 / f is the sum over the points plus `defect`, as 1 / f is no polynomial. */
typedef struct {
    cell cell;
    int zone;
    bool is_pinned;
    double exponent, size, defect;
    _Alignas(64) rh_row m[3];
} mass;

typedef LIST(mass) masses;

/* top.c. v on one cell of the finest grid, with the weight's masses once it `is_live`, and they count. Those take the
 * place of `logs`. `is_smooth` says that they are a Gauss rule, and so integrate twice the degree that the cell
 * resolves. */
typedef struct {
    shape shape;
    bool is_live, has_masses, is_smooth;
    double mass_exponent, noise, share;
    _Alignas(32) rh_row logs, entries[2];
} top_panel;

typedef LIST(top_panel *) top_panels;

/* Neighbouring panels lie far apart in memory, so each is asked for this many turns ahead. */
enum { AHEAD = 3 };

static inline void prefetch(const top_panel *p) {
    for (size_t at = 0; at < sizeof *p; at += 64) __builtin_prefetch((const char *)p + at);
}

/* memory.c. Top panels only grow in number, and are all freed together. */
typedef struct {
    top_panels slabs;
    top_panel *next, *end;
} panel_store;

rh_status rh_new_panel(panel_store *store, top_panel **made);
void rh_free_store(panel_store *store);

/* A cell of a block's parent: from a level's masses, or from the top. */
typedef struct {
    cell cell;
    double size;
    const mass *mass;
    const top_panel *top, *ahead;
    bool is_kept;
} source;

typedef LIST(source) sources;

rh_status rh_coarsen(const part *p, sources *parent, const forecast *f, masses *out);
void rh_transform_masses(part *p, patches *t, masses *m);

/* Whether the masses were good for a block that has turned out to have this T; and if not, whether the parent has
 * shorter cells wherever they are needed. */
typedef enum { WERE_ENOUGH, CAN_BE_REFINED, PARENT_TOO_COARSE } verdict;

/* Adds the cells that were too long to `found`. `typical_size` is that of one cell's masses. */
rh_status rh_judge_masses(patches *t, const sources *parent, const masses *m, double typical_size, surprises *found,
                          verdict *result);

/* nodes.c. A Chebyshev series on (0, 1), and its derivative. */
typedef struct {
    double value, slope;
} jet;

jet rh_jet_at(const double *series, double t);

/* weight.c. The weight on a cell is 2^exponent times the signed masses. They add up to `mass`, of which `noise` is in
 * doubt. A cell with many panels keeps the summaries of its halves. */
typedef struct summary {
    struct summary *halves;
    double exponent, mass, noise;
    rh_row masses;
} summary;

rh_status rh_summarise(part *p);
void rh_free_summary(summary *s);
void rh_find_masses(const part *own, top_panel *panel);
/* Whether T v v^T T^T w may be above 2^least on a cell that has no masses yet. */
bool rh_may_count(const part *own, const top_panel *p, const forecast *f, double least);

/* leaf.c and leaf_transfer.c. The steps of the leaf in hand, and for each zone the frames that it starts and ends in.
 */
typedef struct {
    frame first, last;
    rh_framed_step steps[RH_LEAF]; /* at a hard edge */
} zone_steps;

typedef struct {
    const double *a;
    int count;
    double inverse[RH_LEAF], ratio[RH_LEAF];
    zone_steps zones[MOST_ZONES];
} recurrence;

rh_status rh_leaf_rows(rh_run *run, size_t leaf);
/* Fills in the recurrence from the rows, and moves the frames on. Those of hard edges follow from it. */
void rh_leaf_steps(rh_run *run, size_t leaf, const frame *last_frames);
rh_status rh_leaf_transfer(part *p, size_t leaf, patches *t);

/* blocks.c. A block is `count` leaves from the one numbered `first`, and its T goes to t[slot] of its level.
 * `cells` is the number that its masses have. */
typedef struct {
    int level, slot, attempt;
    bool is_top;
    size_t first, count, cells;
} block;

/* A level keeps the T of its last two blocks, as their parent needs both. */
typedef struct {
    sources parent;
    masses m;
    patches t[2], *latest;
    surprises surprises; /* those within the block in hand, scaled to its length */
} level;

/* Frees all of its large lists but the latest T. */
void rh_shed_level(level *l);

static inline size_t leaves_at(int level) { return (size_t)1 << level; }

rh_status rh_forecast_for(part *p, const block *b, forecast *f);
size_t rh_count_surprises(const rh_run *run);
/* Its rows and its T. The masses come from the level above, or for a top block from its level's `parent`. */
rh_status rh_block(rh_run *run, block b);
/* The T alone, of rows that are known. The frames of soft edges stay as they are. */
rh_status rh_known_block(rh_run *run, block b);
/* After a failed block: puts back the frames, and the forecasts of the levels below, which have run ahead. */
rh_status rh_rewind(rh_run *run, const block *b, const frame *frames);

/* team.c. All work but a leaf's rows is done part by part, so no result depends on the number of threads. */
typedef struct team team;
typedef rh_status (*job)(part *p, const void *arguments);

rh_status rh_start_team(rh_run *run, int workers);
/* Returns the first failure, in the order of the parts. */
rh_status rh_for_each_part(rh_run *run, job work, const void *arguments);
void rh_end_team(rh_run *run);

/* top.c's jobs, which take a top block. The first sets v = (1, 0), and the second makes the cells short enough for the
 * block, or without one for v itself. The third fails if a cell without masses has turned out to count. */
rh_status rh_start_top(part *p, const void *unused);
rh_status rh_prepare_top(part *p, const void *b);
rh_status rh_check_left_out(part *p, const void *b);
rh_status rh_advance_top(part *p, const void *b);

/* All that lives on one cell of a root. */
struct part {
    _Alignas(64) rh_run *run;
    cell cell;
    summary summary; /* of the weight, if it has many panels here */
    panel_store store;
    top_panels top;
    LIST(trunk) trunks;
    level levels[MOST_LEVELS];
    hints hints;
    patch *paths[2];     /* for two walkers */
    surprises surprises; /* within the top block in hand */
    verdict verdict;     /* on the last block's masses */
    double noise;        /* its share of the report's */
};

struct rh_run {
    rh_weight weight;
    size_t n, leaves, *starts; /* leaf j has the rows from starts[j] to starts[j + 1] */
    double *a, *root_b;
    double *next_a, *mismatch; /* for each leaf: its own value of the a after its last, and how its first row differs */
    double norm;               /* of the last polynomials, squared */
    bool wants_nodes;
    int (*poll)(void *, size_t);
    void *context;
    rh_report report;

    team *team;
    int part_count;
    part *parts;
    top_panels top; /* those of all parts, as they were last listed */

    int zone_count;
    zone zones[MOST_ZONES];
    frame frames[MOST_ZONES];

    size_t leaf_cells, leaf_room; /* of the leaf in hand */
    const mass **leaf_masses;
    rh_leaf_panel *leaf_panels;
    recurrence recurrence;
};

static inline double place_of(const rh_run *run, int root, double fraction) {
    return run->weight.roots[root].origin + run->weight.roots[root].length * fraction;
}

/* The index of the top panel that is i-th from the left, among those from `first` to `stop`, which share a root. */
static inline size_t from_the_left(const rh_run *run, size_t first, size_t stop, size_t i) {
    return run->weight.roots[run->top.items[first]->shape.cell.root].length > 0 ? i : stop - 1 - (i - first);
}

static inline size_t end_of_root(const rh_run *run, size_t first) {
    const int root = run->top.items[first]->shape.cell.root;
    size_t stop = first;
    while (stop < run->top.count && run->top.items[stop]->shape.cell.root == root) stop++;
    return stop;
}

#endif
