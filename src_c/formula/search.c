/* Searches between samples, by halving the cells that the enclosure cannot settle. */
#include <float.h>
#include <stdlib.h>
#include <tgmath.h>

#include "program.h"

typedef rh_extended real;

enum {
    DEEPEST = 96,            /* halvings: enough for the octaves of a cell, and then for the bits of a double */
    MOST_BISECTIONS = 2200,  /* those between any two doubles */
    DIP_SAMPLES = 256,       /* for one cell: twice what it takes to reach a single double */
    DIP_SAMPLES_IN_ALL = 1 << 15,
    ZERO_SAMPLES = 256,      /* for each zero that there is room for */
    NOISE_DEPTH = 8,         /* halvings, after which it is worth asking whether the samples are noise */
    RUN = 8,                 /* of neighbouring cells, that are first tried as one */
    SHALLOWEST_DIP = 4       /* a shallower well does not move the window, and is found within it */
};
static const double OFF_CENTRE = 0.4917; /* so that a cut does not fall on a round number, where formulas are 0/0 */
static const double DIP_OF_LEVEL = 1e-3; /* far up the slope, a well must also be deep beside its height */
static const double DEEPEST_COUNTED_DIP = 20; /* a deeper one is a pole, or has been found by its own search */
static const double LAST_DIGITS = 1e-4;
static const double BEYOND_ANY_DEGREE = 1e19;

typedef struct search {
    const rh_program *program;
    rh_sample samples[DEEPEST + 4]; /* one for each depth, then a cell's two ends and two for a bisection */
    rh_enclosure *enclosures;
    real *adjoints;
    double *points;
    size_t found, room;
    ptrdiff_t samples_left;
    real tolerance, ceiling, lowest;
} search;

typedef void visitor(search *, const rh_sample *left, const rh_sample *right, int depth);

static rh_sample *sample(search *s, int slot, double x) {
    rh_sample *at = s->samples + slot;
    at->x = x, s->samples_left--;
    rh_evaluate_sample(s->program, at);
    rh_differentiate(s->program, at->values, at->slopes);
    return at;
}

static real value(const search *s, const rh_sample *at) { return at->values[s->program->result]; }
static real slope(const search *s, const rh_sample *at) { return at->slopes[s->program->result]; }

static void record(search *s, double x) {
    if (s->found < s->room) s->points[s->found++] = x;
}

static rh_enclosure enclose(search *s, const rh_sample *left, const rh_sample *right) {
    rh_enclose(s->program, left, right, s->enclosures);
    return s->enclosures[s->program->result];
}

/* A point inside the cell, or NaN if it holds none. A cell of many octaves is cut in the middle one. */
static double cut(double left, double right) {
    double x = left + (right - left) * OFF_CENTRE;
    if (left > 0 ? right > 4 * left : right < 0 && left < 4 * right)
        x = copysign(sqrt(fabs(left)) * sqrt(fabs(right)), left);
    return left < x && x < right ? x : NAN;
}

static const rh_sample *halve(search *s, const rh_sample *left, const rh_sample *right, int depth) {
    double x = cut(left->x, right->x);
    return x == x && depth < DEEPEST && s->samples_left > 0 && s->found < s->room ? sample(s, depth, x) : NULL;
}

/* Whether a visit would find nothing in any part of a cell that has this enclosure. */
typedef int clearance(const search *, rh_enclosure, double length);

/* Whether the RUN cells from `first` on are clear as a whole. The control polygon is a guess on so long a cell, so
 * only interval arithmetic is trusted. */
static int is_run_clear(search *s, rh_cells cells, size_t first, clearance *is_clear) {
    if (!is_clear || first + RUN > cells.count) return 0;
    for (size_t i = first + 1; i < first + RUN; i++)
        if (cells.lefts[i] != cells.rights[i - 1]) return 0;
    rh_sample *ends = s->samples + DEEPEST + 2;
    const rh_sample earlier = ends[0];
    ends[0] = ends[1], ends[1] = earlier; /* a run starts where the last one has ended */
    for (int k = 0; k < 2; k++) {
        const double x = k ? cells.rights[first + RUN - 1] : cells.lefts[first];
        if (ends[k].x != x) ends[k].x = x, rh_evaluate_sample(s->program, ends + k);
        for (size_t i = 0; i < s->program->count; i++)
            if (!isfinite(ends[k].values[i])) return 0;
    }
    rh_enclose_plainly(s->program, ends, ends + 1, s->enclosures);
    return is_clear(s, s->enclosures[s->program->result], ends[1].x - ends[0].x);
}

static ptrdiff_t visit_cells(search *s, rh_cells cells, visitor *visit, clearance *is_clear) {
    size_t count = s->program->count, slots = DEEPEST + 4;
    real *memory = malloc((2 * slots + 1) * count * sizeof(real));
    s->enclosures = calloc(count, sizeof(rh_enclosure));
    if (memory && s->enclosures) {
        for (size_t i = 0; i < slots; i++)
            s->samples[i] = (rh_sample){NAN, memory + 2 * i * count, memory + (2 * i + 1) * count};
        s->adjoints = memory + 2 * slots * count;
        for (size_t i = 0, last = 0; i < cells.count && s->found < s->room; i++) {
            if (i % RUN == 0 && is_run_clear(s, cells, i, is_clear)) {
                i += RUN - 1;
                continue;
            }
            if (s->samples[DEEPEST + last].x != cells.lefts[i]) sample(s, DEEPEST + last, cells.lefts[i]);
            visit(s, s->samples + DEEPEST + last, sample(s, DEEPEST + !last, cells.rights[i]), 0);
            last = !last;
        }
    }
    ptrdiff_t found = memory && s->enclosures ? (ptrdiff_t)s->found : -1;
    free(memory), free(s->enclosures);
    return found;
}

static real error_bound(search *s, const rh_sample *at) {
    size_t worst;
    return rh_error_bound(s->program, at->values, 0, s->adjoints, &worst);
}

/* Of the weight whose potential is the result. Where it has none, its noise would be taken for features. */
static int has_digits(search *s, const rh_sample *at) {
    real allowed = LAST_DIGITS * fmax(1, fabs(value(s, at)) * LAST_DIGITS);
    return isfinite(allowed) && RH_EXTENDED_EPSILON * error_bound(s, at) < allowed;
}

static void subdivide(search *s, const rh_sample *left, const rh_sample *right, int depth) {
    rh_enclosure y = enclose(s, left, right);
    if (!(y.hidden > 0 && y.low < s->ceiling)) return;
    /* The result is a potential, so one that may dip below its samples may hold exponentially more mass. */
    real dip = fmin(fmin(value(s, left), value(s, right)), s->ceiling) - y.low;
    real height = fmin(y.hidden, 1) * (dip > 1 ? exp(fmin(dip, DEEPEST_COUNTED_DIP)) : 1);
    if (height * (right->x - left->x) <= s->tolerance) return;
    if (depth >= NOISE_DEPTH && !has_digits(s, left) && !has_digits(s, right)) return;
    const rh_sample *middle = halve(s, left, right, depth);
    if (!middle) return;
    subdivide(s, left, middle, depth + 1), record(s, middle->x), subdivide(s, middle, right, depth + 1);
}

static int hides_nothing(const search *s, rh_enclosure y, double length) {
    return y.hidden == 0 || (y.high - y.low <= 1 && length <= s->tolerance);
}

ptrdiff_t rh_subdivide(const rh_program *program, rh_cells cells, double tolerance, double ceiling, size_t room,
                       double *points) {
    search s = {program, .points = points, .room = room, .tolerance = tolerance, .ceiling = ceiling};
    s.samples_left = cells.count * 2 + room + DEEPEST;
    return visit_cells(&s, cells, subdivide, hides_nothing);
}

static real well_below(const search *s, real level) {
    real height = fmax(fmin(level - s->lowest, DBL_MAX), 0);
    return fmin(level - SHALLOWEST_DIP - DIP_OF_LEVEL * height, s->lowest + BEYOND_ANY_DEGREE);
}

/* Branch and bound on the least value. */
static void find_dips(search *s, const rh_sample *left, const rh_sample *right, int depth) {
    const rh_sample *middle = enclose(s, left, right).low < s->ceiling ? halve(s, left, right, depth) : NULL;
    if (!middle) return;
    if (value(s, middle) < s->ceiling && isfinite(value(s, middle)))
        record(s, middle->x), s->ceiling = well_below(s, value(s, middle));
    find_dips(s, left, middle, depth + 1), find_dips(s, middle, right, depth + 1);
}

static void find_dips_in_cell(search *s, const rh_sample *left, const rh_sample *right, int depth) {
    ptrdiff_t spare = s->samples_left > DIP_SAMPLES ? s->samples_left - DIP_SAMPLES : 0;
    s->ceiling = well_below(s, fmin(value(s, left), value(s, right))), s->samples_left -= spare;
    find_dips(s, left, right, depth);
    s->samples_left += spare;
}

static int is_level(const search *s, rh_enclosure y, double length) { return y.high - y.low < SHALLOWEST_DIP; }

ptrdiff_t rh_find_dips(const rh_program *program, rh_cells cells, double lowest, size_t room, double *points) {
    search s = {program, .points = points, .room = room, .lowest = lowest};
    s.samples_left = 2 * cells.count + DIP_SAMPLES_IN_ALL;
    return visit_cells(&s, cells, find_dips_in_cell, is_level);
}

/* The double nearest to where the value, or the slope, changes sign. */
static const rh_sample *bisect(search *s, real (*f)(const search *, const rh_sample *), const rh_sample *left,
                               const rh_sample *right, int slot) {
    double low = left->x, high = right->x;
    real at_low = f(s, left), at_high = f(s, right);
    for (int step = 0; step < MOST_BISECTIONS && at_low && at_high; step++) {
        double x = cut(low, high);
        if (x != x) break;
        real at_x = f(s, sample(s, slot, x));
        if ((at_x < 0) == (at_low < 0) && at_x) low = x, at_low = at_x;
        else high = x, at_high = at_x;
    }
    return sample(s, slot, fabs(at_low) < fabs(at_high) ? low : high);
}

static int is_rounding(search *s, const rh_sample *at, real epsilon) {
    real bound = error_bound(s, at);
    return fabs(value(s, at)) <= epsilon * bound && isfinite(bound);
}

static void record_crossing(search *s, const rh_sample *left, const rh_sample *right) {
    real y0 = value(s, left), y1 = value(s, right);
    if ((y0 < 0 && y1 > 0) || (y0 > 0 && y1 < 0)) record(s, bisect(s, value, left, right, DEEPEST + 3)->x);
}

static void find_zeros(search *s, const rh_sample *left, const rh_sample *right, int depth) {
    rh_enclosure y = enclose(s, left, right);
    if (!(y.low <= 0 && 0 <= y.high) || y.low == y.high) return;
    /* Around a multiple zero the sign is that of the rounding errors, and would give zeros without end. */
    int left_is_noise = is_rounding(s, left, RH_EXTENDED_EPSILON);
    int right_is_noise = is_rounding(s, right, RH_EXTENDED_EPSILON);
    if (left_is_noise && right_is_noise) return;
    real length = right->x - left->x, first = slope(s, left) * length / 3, last = slope(s, right) * length / 3;
    real between = value(s, right) - value(s, left) - first - last; /* the three sides of the control polygon */
    int turns = ((first < 0) != (between < 0)) + ((between < 0) != (last < 0));
    const rh_sample *middle = y.hidden > 0 || turns > 1 ? halve(s, left, right, depth) : NULL;
    if (middle) {
        find_zeros(s, left, middle, depth + 1), find_zeros(s, middle, right, depth + 1);
    } else if (turns == 1) {
        const rh_sample *turn = bisect(s, slope, left, right, DEEPEST + 2);
        if (is_rounding(s, turn, DBL_EPSILON)) record(s, turn->x);
        else record_crossing(s, left, turn), record_crossing(s, turn, right);
    } else if (!(left_is_noise || right_is_noise) || length <= 64 * DBL_EPSILON * fabs(left->x)) {
        if (!value(s, right)) record(s, right->x);
        record_crossing(s, left, right);
    }
}

ptrdiff_t rh_find_zeros(const rh_program *program, rh_cells cells, size_t room, double *points) {
    search s = {program, .points = points, .room = room, .samples_left = 2 * cells.count + ZERO_SAMPLES * room};
    return visit_cells(&s, cells, find_zeros, NULL);
}
