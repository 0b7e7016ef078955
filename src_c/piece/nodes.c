/* The Gauss nodes of a piece from its rows, with every error that the rows pass on to them. */
#include <stdint.h>

#include "stieltjes.h"

#define TINY 1e-300
#define LOG_LARGEST 709.782712893384
#define WIDE_GAP 3       /* times a gap beside it */
#define WELL_APART 1e7   /* the largest ratio of a node to a gap, and */
#define WHOLE_MASS 1e-6  /* the largest miss of the mass, with which the host need not look */
#define LONG_STEP 0x1p14 /* times a node's error. Over both lengths a slope is alike, and a jump is not */
enum { ROUNDINGS_OF_A_PLACE = 64, MOST_GAPS = 8, TRIALS = 2, MOST_STEPS_UNHEARD = 1 << 21 };

/* In widths of the weight. */
static const double SIDESTEPS[] = {1e-100, 1e-50, 1e-30, 1e-16, 1e-12, 1e-8};

/* For unit mass. */
typedef struct {
    double *nodes;
    real *log_weights;
} spectrum;

/* The nodes are as for an rh_eigensolver. */
static bool solve_here(rh_job *job, size_t n, const double *a, const double *b, size_t first, size_t stop,
                       spectrum out) {
    const size_t count = stop - first;
    double *mantissa = NEW(job, double, count), *exponent = NEW(job, double, count);
    if ((double)n * count > MOST_STEPS_UNHEARD) return false;
    if (rh_solve_for_nodes(n, a, b, first, stop, out.nodes, mantissa, exponent)) return false;
    for (size_t j = 0; j < count; j++) out.log_weights[j] = rh_log(mantissa[j]) + RH_LOG_2 * exponent[j];
    return true;
}

/* It overwrites part of the estimates, of which there are n. */
static spectrum part_of_spectrum(rh_job *job, size_t n, const double *a, const double *b, size_t first, size_t stop,
                                 double *estimates) {
    const spectrum found = {estimates + first, NEW(job, real, stop - first)};
    if (!solve_here(job, n, a, b, first, stop, (spectrum){estimates, found.log_weights}))
        ASK_HOST(job, spectrum, n, a, b, first, stop, found.nodes, found.log_weights, NULL);
    return found;
}

/* A weight is off by its node's rounding over the gap beside it, and gathers a rounding from every fourth row.
 * `crowding` is the largest ratio of a node to such a gap. */
double rh_error_of_crowding(double crowding, double n) { return fmin(1, EPS * (4 + most(crowding, n / 4))); }

static bool has_zero_diagonal(const rh_rows *rows) {
    bool is_zero = true;
    for (size_t k = 0; k < rows->n; k++) is_zero &= !rows->a[k];
    return is_zero;
}

/* It is exactly symmetric if the diagonal is zero. */
static spectrum whole_spectrum(rh_job *job, const rh_rows *rows, double *error) {
    const bool is_even = has_zero_diagonal(rows);
    const size_t n = rows->n, first = is_even ? n / 2 : 0;
    const spectrum found = {NEW(job, double, n), NEW(job, real, n)};
    double *x = found.nodes, crowding = 0, mass = 0;
    x[first] = NAN;
    if (solve_here(job, n, rows->a, rows->b, first, n, (spectrum){x, found.log_weights + first})) {
        if (is_even && n % 2) x[first] = 0;
        for (size_t j = 0; j < first; j++) x[j] = -x[n - 1 - j], found.log_weights[j] = found.log_weights[n - 1 - j];
        for (size_t j = 1; j < n; j++) crowding = most(crowding, most(x[j], -x[j - 1]) / most(x[j] - x[j - 1], TINY));
        for (size_t j = 0; j < n; j++) mass += exp((double)found.log_weights[j]);
        *error = most(fabs(mass - 1), rh_error_of_crowding(crowding, n));
    }
    if (!(crowding <= WELL_APART && fabs(mass - 1) <= WHOLE_MASS))
        ASK_HOST(job, spectrum, n, rows->a, rows->b, 0, n, found.nodes, found.log_weights, error);
    return found;
}

/* How many of the nodes are to be measured from this end. An even weight's nodes are accurate relative to their
 * distance from 0 already, so those nearer to it are kept. */
static size_t count_near(const rh_job *job, const rh_found_rows *found, const double *plain, double end) {
    const size_t n = found->rows.n;
    const real reach = ((real)plain[n - 1] - plain[0]) / (job->piece.is_even ? 4 : 2);
    size_t count = 0;
    for (size_t j = 0; j < n; j++) count += fabs((real)plain[j] + (found->rows.centre - end)) <= reach;
    return count;
}

/* Finds the nodes that crowd at a finite end again, by their distance from it.
 *
 * In y = sqrt|x - end| the measure is even, so its matrix has a zero diagonal and these b, and the small eigenvalues of
 * such a matrix keep their relative accuracy. Its 2n nodes are the +-y, each with half the weight. */
static void place_from_end(rh_job *job, const rh_found_rows *found, const double *plain, int side, const double *b,
                           rh_nodes *out) {
    const bool half = job->piece.is_even;
    const double end = job->survey->samples.limits[side], shift = found->rows.centre - end;
    const size_t n = found->rows.n, count = count_near(job, found, plain, end);
    double *y = NEW(job, double, 2 * n);
    for (size_t k = 0; k < n; k++)
        y[n + k] = sqrt(fabs(plain[side ? n - 1 - k : k] + shift)), y[n - 1 - k] = -y[n + k];
    const spectrum roots = part_of_spectrum(job, 2 * n, NEW_ZEROS(job, double, 2 * n), b, n, n + count, y);
    for (int way = side; way >= (half ? 0 : side); way--)
        for (size_t k = 0; k < count; k++) {
            const size_t j = way ? n - 1 - k : k;
            out->origins[j] = way == side ? end : -end, out->log_weights[j] = roots.log_weights[k] + RH_LOG_2;
            out->offsets[j] = (way ? -1 : 1) * (real)roots.nodes[k] * roots.nodes[k];
        }
}

/* Returns whether there are any such nodes. */
static bool place_from_ends(rh_job *job, const rh_found_rows *found, const double *plain, rh_nodes *out) {
    int count = 0, sides[2];
    double ends[2];
    const double *rows[2];
    for (int side = job->piece.is_even; side < 2; side++) {
        sides[count] = side, ends[count] = job->survey->samples.limits[side];
        count += rh_is_anchor(found, ends[count]) && count_near(job, found, plain, ends[count]);
    }
    rh_rows_at_edges(job, found, count, ends, rows);
    for (int i = 0; i < count; i++) place_from_end(job, found, plain, sides[i], rows[i], out);
    return count;
}

static double crowding_of(size_t n, const rh_nodes *nodes) {
    double crowding = 0;
    for (size_t j = 1; j < n; j++) {
        const double gap = (nodes->origins[j] - nodes->origins[j - 1]) + (nodes->offsets[j] - nodes->offsets[j - 1]);
        crowding = most(crowding, most(fabs(nodes->offsets[j]), fabs(nodes->offsets[j - 1])) / most(gap, TINY));
    }
    return crowding;
}

/* At an end or a point of symmetry the weight may be 0/0, where only its limit has a meaning. */
void rh_potential_at_nodes(rh_job *job, rh_points nodes, real *values) {
    const double *support = job->piece.support;
    rh_total_potential(job, nodes, values);
    for (size_t j = 0; j < nodes.count; j++) {
        if (!isnan(values[j])) continue;
        const double *origin = &nodes.origins[j / nodes.group], x = *origin + nodes.offsets[j];
        const double way = fabs(support[1] - x) >= fabs(support[0] - x) ? 1 : -1;
        real offsets[COUNT_OF(SIDESTEPS)], beside[COUNT_OF(SIDESTEPS)];
        for (size_t k = 0; k < COUNT_OF(SIDESTEPS); k++)
            offsets[k] = nodes.offsets[j] + way * most(SIDESTEPS[k] * job->survey->scale, spacing(x));
        rh_total_potential(job, points_about(origin, COUNT_OF(SIDESTEPS), offsets), beside);
        for (size_t k = 0; k < COUNT_OF(SIDESTEPS) && isnan(values[j]); k++) values[j] = beside[k];
        if (isnan(values[j])) REFUSE(job, undefined_at_node, x);
    }
}

/* The potential at each node, and one and LONG_STEP shifts from it. A shift that is NaN leaves its node out. */
static real *potential_beside(rh_job *job, rh_points nodes, const double *shifts) {
    real *moved = NEW(job, real, 3 * nodes.count), *values = NEW(job, real, 3 * nodes.count);
    double *origins = NEW(job, double, nodes.count);
    size_t count = 0;
    for (size_t j = 0; j < nodes.count; j++) {
        if (isnan(shifts[j])) continue;
        real *three = moved + 3 * count;
        three[0] = nodes.offsets[j], three[1] = three[0] + shifts[j], three[2] = three[0] + LONG_STEP * shifts[j];
        origins[count++] = nodes.origins[j / nodes.group];
    }
    rh_total_potential(job, (rh_points){3 * count, 3, origins, moved}, values);
    return values;
}

static bool sits_on_breakpoint(const rh_job *job, rh_points nodes, size_t j) {
    const double x = nodes.origins[j / nodes.group] + nodes.offsets[j];
    const double reach = ROUNDINGS_OF_A_PLACE * EPS * (fabs(x) + job->survey->scale);
    return rh_count_below(job->piece.breakpoints, x - reach) < rh_count_below(job->piece.breakpoints, x + reach);
}

/* A node that sits on a jump, a cusp or a pole has no slope, and no scaled weight to speak of. */
static double change_on_slope(const rh_job *job, rh_points nodes, size_t j, const real three[3]) {
    const double near = fabs(three[1] - three[0]), far = fabs(three[2] - three[0]);
    const bool has_slope = near < 2 * far / LONG_STEP && far < INFINITY;
    return has_slope && !sits_on_breakpoint(job, nodes, j) ? near : 0;
}

/* What these errors of the nodes do to the w(x_j) in their scaled weights, as on the flank of a peak. */
double rh_error_on_slopes(rh_job *job, rh_points nodes, const double *shifts) {
    const real *three = potential_beside(job, nodes, shifts);
    double largest = 0;
    for (size_t j = 0; j < nodes.count; j++)
        if (!isnan(shifts[j])) largest = most(largest, change_on_slope(job, nodes, j, three)), three += 3;
    return largest;
}

/* Sets the potential at the nodes, and returns what the rounding of each does to it. */
static double *find_slopes(rh_job *job, rh_points nodes, real *potential) {
    double *changes = NEW(job, double, nodes.count);
    for (size_t j = 0; j < nodes.count; j++) changes[j] = 2 * EPS * (double)nodes.offsets[j];
    const real *values = potential_beside(job, nodes, changes);
    bool is_defined = true;
    for (size_t j = 0; j < nodes.count; j++) {
        potential[j] = values[3 * j], is_defined &= !isnan(potential[j]);
        changes[j] = change_on_slope(job, nodes, j, values + 3 * j);
    }
    if (!is_defined) rh_potential_at_nodes(job, nodes, potential);
    return changes;
}

/* Each b_k moved by two roundings of b_k, and each a_k by two of |a_k| + sqrt(b_k), up or down. A diagonal of zeros
 * belongs to an even weight, and is exact. */
static rh_rows perturbed(rh_job *job, const rh_rows *rows, uint32_t *random) {
    const rh_rows moved = {rows->n, NEW(job, double, rows->n), NEW(job, double, rows->n)};
    const bool is_exact = has_zero_diagonal(rows);
    for (size_t k = 0; k < rows->n; k++) {
        *random = 1664525 * *random + 1013904223;
        const double width = rows->n > 1 ? sqrt(rows->b[k ? k : 1]) : 0;
        moved.a[k] = is_exact ? 0 : rows->a[k] + (*random >> 31 ? 2 : -2) * EPS * (fabs(rows->a[k]) + width);
        moved.b[k] = rows->b[k] + (*random >> 30 & 1 ? 2 : -2) * EPS * rows->b[k];
    }
    return moved;
}

/* Those in a gap, and those on each side of the widest gaps between nodes. */
static bool *nodes_at_gaps(rh_job *job, size_t n, const double *x, const bool *is_in_gap) {
    bool *is_chosen = memcpy(NEW(job, bool, n), is_in_gap, n * sizeof(bool));
    size_t count = 0, *lefts = NEW(job, size_t, n);
    double *widths = NEW(job, double, n);
    for (size_t j = 1; j + 2 < n; j++)
        if (x[j + 1] - x[j] > WIDE_GAP * least(x[j] - x[j - 1], x[j + 2] - x[j + 1]))
            widths[count] = x[j] - x[j + 1], lefts[count++] = j;
    const size_t *order = rh_order_of(job, count, widths);
    for (size_t k = 0; k < count && k < MOST_GAPS; k++)
        is_chosen[lefts[order[k]]] = is_chosen[lefts[order[k]] + 1] = true;
    return is_chosen;
}

/* Nodes in a gap between two bands, or at its sides, move with the rows far more than others do. So their weights and
 * scaled weights are found again from the other rows, and from these moved by a rounding. */
static double error_at_gaps(rh_job *job, const rh_found_rows *found, const double *x, const bool *is_in_gap) {
    const rh_rows *rows = &found->rows;
    const size_t n = rows->n;
    const bool *is_chosen = nodes_at_gaps(job, n, x, is_in_gap);
    if (!memchr(is_chosen, true, n)) return 0;
    rh_rows trials[1 + TRIALS] = {found->other};
    uint32_t random = 0;
    for (int k = 1; k <= TRIALS; k++) trials[k] = perturbed(job, rows, &random);
    double *shifts = NEW_ZEROS(job, double, n), *estimates = NEW(job, double, n), error = 0;
    memcpy(estimates, x, n * sizeof(double));
    real *offsets = NEW(job, real, n);
    size_t count = 0;
    for (size_t j = 0; j < n; j++) {
        if (!is_chosen[j]) continue;
        const spectrum own = part_of_spectrum(job, n, rows->a, rows->b, j, j + 1, estimates);
        const double node = *own.nodes;
        for (int k = 0; k <= TRIALS; k++) {
            const spectrum moved = part_of_spectrum(job, n, trials[k].a, trials[k].b, j, j + 1, estimates);
            shifts[count] = most(shifts[count], fabs(*moved.nodes - node));
            error = most(error, fabs(*moved.log_weights - *own.log_weights));
        }
        if (is_in_gap[j]) shifts[count] = NAN;
        offsets[count++] = node;
        if (count * n > MOST_STEPS_UNHEARD / 64) rh_poll(job, NAN);
    }
    return error + rh_error_on_slopes(job, points_about(&rows->centre, count, offsets), shifts);
}

/* The error that the size of Q brings to scaled weights that come from rows, if it is `highest` at a node. The weight's
 * range over the nodes magnifies the rows' rounding, and log w_j + Q(x_j) cancels in extended precision. */
double rh_rounding_of_logs(const rh_survey *survey, double highest, double log_mass) {
    const double spread = most(highest - survey->lowest, 0);
    return EPS * spread + RH_EXTENDED_EPSILON * (spread + fabs(survey->lowest) + fabs(log_mass));
}

void rh_find_nodes(rh_job *job, const rh_found_rows *found, rh_nodes *out) {
    const rh_piece *piece = &job->piece;
    const rh_rows *rows = &found->rows;
    const size_t n = rows->n;
    double error;
    const spectrum whole = whole_spectrum(job, rows, &error);
    for (size_t j = 0; j < n; j++)
        out->origins[j] = rows->centre, out->offsets[j] = whole.nodes[j], out->log_weights[j] = whole.log_weights[j];
    const bool is_placed = place_from_ends(job, found, whole.nodes, out);
    if (is_placed) error = rh_error_of_crowding(crowding_of(n, out), n);
    const rh_points nodes = {n, is_placed ? 1 : n, out->origins, out->offsets};
    const bool may_be_steep = found->have_grid && !(piece->hides_nothing && piece->is_formula);
    const double *changes = may_be_steep ? find_slopes(job, nodes, out->potential) : NULL;
    if (!may_be_steep) rh_potential_at_nodes(job, nodes, out->potential);

    const bool may_have_gaps = (found->have_grid && !found->attempt->is_unjudged) || !rh_has_one_peak(job->survey);
    bool *is_in_gap = NEW(job, bool, n); /* the weight is as good as zero there, and the scaled one infinite */
    double highest = -INFINITY, on_slopes = 0;
    for (size_t j = 0; j < n; j++) {
        out->log_weights[j] += rows->log_mass;
        is_in_gap[j] = out->log_weights[j] + out->potential[j] >= LOG_LARGEST;
        const bool has_no_scaled_weight = out->potential[j] == INFINITY || (may_have_gaps && is_in_gap[j]);
        if (!has_no_scaled_weight) highest = most(highest, out->potential[j]);
        if (changes && !is_in_gap[j]) on_slopes = most(on_slopes, changes[j]);
    }
    if (may_have_gaps) error += error_at_gaps(job, found, whole.nodes, is_in_gap);
    error += rh_rounding_of_logs(job->survey, highest, rows->log_mass) + on_slopes;
    const double inherited = 2 * rows->error + found->weight_error;
    if (!(error + inherited <= job->limit)) REFUSE(job, inexact_nodes, error, inherited);
    out->error = error + inherited;
}
