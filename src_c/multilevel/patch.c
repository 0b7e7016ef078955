/* A transfer matrix on one cell: halving, products, and the test of whether the cell resolves it. */
#include "transfer.h"

/* exp(i omega t) on (-1, 1) has the Chebyshev coefficients 2 J_k(omega). Products are resolved up to omega = 4, where
 * number 16 is this much of the norm, and it goes like omega^16. Number 17 is smaller by 34 / omega. */
#define AT_UNIT_LOAD 6e-9
#define ODD_FACTOR 6.0
/* Like blocks follow each other by the thousand and have like errors, so the last coefficients are held to rounding.
 * But at a low load they can only be noise, which halving would not reduce. */
#define LARGEST_TAIL 1e-14
#define LOAD_WITHOUT_TAIL 1.2
#define LARGEST_NOISE 1e-10
/* A logarithm has singularities nearby, so its coefficients fall geometrically, and number 32 is the square of 16. */
#define LOG_AT_LIMIT 2e-8
#define PLAIN_SPREAD 2.0    /* a half whose logs stay within this is cheaper without them */
#define HOPELESS_SPREAD 16.0

#define OUTER_TO_INNER 0.42 /* the lengths that an outer and an inner quarter of the points stand for */
#define MOST_RANGE 2e4      /* of the mean square among the quarters: what MOST_GROWTH gives, if it is steady */

typedef struct {
    double middle, tail, halves[2], range;
} spectrum;

static spectrum spectrum_of(int rows, const rh_row *values) {
    double sums[8];
    rh_tables.loops.analyse(rows, values, rh_tables.probes, rh_tables.weights, sums);
    const double left = sums[4] / OUTER_TO_INNER, right = sums[7] / OUTER_TO_INNER;
    const double most = larger(larger(left, right), larger(sums[5], sums[6]));
    const double least = smaller(smaller(left, right), smaller(sums[5], sums[6]));
    return (spectrum){sqrt(sums[0] + ODD_FACTOR * ODD_FACTOR * sums[1]), sqrt(sums[2] + sums[3]),
                      {sums[4] + sums[5], sums[6] + sums[7]}, most / least};
}

/* The whole part goes to the exponent, which is exact, so the logs round only relative to their spread. */
static double recentre(patch *p) {
    double whole = rint(p->logs[POINTS / 2]);
    EACH_POINT(i) p->logs[i] -= whole;
    p->shape.exponent += whole;
    return larger(fabs(p->logs[0]), fabs(p->logs[POINTS - 1]));
}

void rh_make_plain(patch *p, int columns) {
    if (!p->shape.is_log) return;
    rh_tables.loops.times_power_of_two(2 * columns, p->logs, p->entries);
    p->shape.is_log = false;
}

void rh_halve_patch(const patch *whole, int columns, bool keeps_logs, patch halves[2]) {
    const rh_panel_table *loops = &rh_tables.loops;
    loops->split_in_halves(2 * columns, whole->entries, rh_tables.to_halves, halves[0].entries, halves[1].entries);
    if (whole->shape.is_pinned) loops->times_matrix(whole->entries[1], rh_tables.to_pinned_half, halves[0].entries[1]);
    if (whole->shape.is_log)
        loops->split_in_halves(1, &whole->logs, rh_tables.to_halves, &halves[0].logs, &halves[1].logs);
    for (int side = 0; side < 2; side++) {
        shape *s = &halves[side].shape;
        *s = whole->shape;
        s->cell = half_of(s->cell, side), s->load /= 2, s->growth /= 2, s->is_pinned &= !side;
        if (s->is_log && recentre(&halves[side]) < PLAIN_SPREAD && !keeps_logs) rh_make_plain(&halves[side], columns);
    }
}

void rh_compose(const patch *t, const patch *earlier, int columns, patch *product) {
    rh_tables.loops.compose(columns, t->entries, earlier->entries, product->entries);
    product->shape = t->shape;
    product->shape.exponent += earlier->shape.exponent;
    if ((product->shape.is_log = t->shape.is_log || earlier->shape.is_log))
        EACH_POINT(i)
            product->logs[i] = (t->shape.is_log ? t->logs[i] : 0) + (earlier->shape.is_log ? earlier->logs[i] : 0);
}

void rh_normalise(patch *p, int columns) {
    double largest = 0;
    for (int r = 0; r < 2 * columns; r++)
        largest = larger(largest, larger(fabs(p->entries[r][0]), fabs(p->entries[r][POINTS - 1])));
    if (!(largest > 0x1p-1000 && largest < 0x1p1000)) return;
    int power = 64 * (int)(rough_log2(largest) / 64);
    if (!power) return;
    rh_tables.loops.scale_rows(2 * columns, power_of_two(-power), p->entries);
    p->shape.exponent += power;
}

static bool settle_as_log(patch *p, int columns) {
    EACH_POINT(i) {
        double square = 0;
        for (int r = 0; r < 2 * columns; r++) square += p->entries[r][i] * p->entries[r][i];
        if (!(square > 0x1p-900 && square < 0x1p900)) return false;
        double inverse = 1 / sqrt(square);
        for (int r = 0; r < 2 * columns; r++) p->entries[r][i] *= inverse;
        p->logs[i] = (p->shape.is_log ? p->logs[i] : 0) - log2(inverse);
    }
    double spread = 1 + recentre(p);
    spectrum of_entries = spectrum_of(2 * columns, p->entries), of_logs = spectrum_of(1, &p->logs);
    double middle = larger(of_entries.middle, of_logs.middle / spread);
    p->shape.is_log = true;
    p->shape.size = p->shape.exponent + spread;
    p->shape.growth = M_LN2 * fabs(p->logs[POINTS - 1] - p->logs[0]) / 2;
    p->shape.is_rising = p->logs[POINTS - 1] > p->logs[0], p->shape.load = 0;
    return middle <= LOG_AT_LIMIT && larger(of_entries.tail, of_logs.tail / spread) <= LARGEST_NOISE;
}

bool rh_settle(patch *p, int columns) {
    if (p->shape.is_log && recentre(p) < HOPELESS_SPREAD) rh_make_plain(p, columns);
    if (p->shape.is_log) return settle_as_log(p, columns);
    rh_normalise(p, columns);
    spectrum found = spectrum_of(2 * columns, p->entries);
    double heavier = larger(found.halves[0], found.halves[1]), norm = sqrt(2 * heavier);
    p->shape.growth = M_LN2 / 2 * rough_log2(heavier / smaller(found.halves[0], found.halves[1]));
    if (!(p->shape.growth <= MOST_GROWTH)) return settle_as_log(p, columns);
    if (found.range > MOST_RANGE) return false; /* the halves can be alike across a narrow gap, or a narrow band */
    p->shape.is_rising = found.halves[1] > found.halves[0];
    p->shape.size = p->shape.exponent + rough_log2(norm) + 1 + p->shape.growth;
    p->shape.load = sqrt(sqrt(sqrt(sqrt(found.middle / (AT_UNIT_LOAD * norm)))));
    const double allowed = p->shape.load > LOAD_WITHOUT_TAIL ? LARGEST_TAIL : LARGEST_NOISE;
    return p->shape.load <= MOST_LOAD && found.tail <= allowed * norm;
}

/* Linearly between the points, and beyond the outer two. */
double rh_size_at(const shape *s, const double *logs, double fraction) {
    if (!s->is_log) return s->size;
    const double *t = rh_tables.t, at = (fraction - s->cell.near) / s->cell.width;
    int i = 0;
    for (int step = POINTS / 2; step; step /= 2)
        if (i + step < POINTS - 1 && t[i + step] <= at) i += step;
    return s->exponent + logs[i] + (logs[i + 1] - logs[i]) * (at - t[i]) / (t[i + 1] - t[i]);
}
