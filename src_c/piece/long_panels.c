/* The Stieltjes procedure on a few long panels, for a formula that reaches an end of its support, and is plain or is
 * singular only at the ends.
 *
 * The rule at an end holds the weight's factor there. If Q itself is singular at that end, as a logarithm is, a short
 * panel takes the substitution x - end = length t^k, which leaves t^(k - 1) log t. As with the trapezoidal rule, two
 * grids that agree are believed if the formula can hide nothing between their nodes.
 */
#include "stieltjes.h"

/* A rule of m nodes has degree 2m - 1. Of that, p_k^2 takes about pi for each zero on the panel, and the weight takes
 * a multiple of the root of the range of Q. Unless the zeros fill the window, they crowd onto some of the panels. */
#define ROWS_PER_PANEL 18.0
#define ROWS_PER_ROOT 0.9
#define CROWDING 1.6
#define NODES_PER_ROOT 3      /* on a lone panel, where each row takes just one node, and */
#define SPARE_NODES 6         /* any weight takes these */
#define MOST_CANCELLATION 4   /* in a polynomial, beside its rise */
#define UP_CLOSE 0x1p-26      /* of the window. A second difference of an analytic Q with this step is below */
#define LARGEST_BEND 1e-13    /* this, times its range */
#define SHORT_PANEL 0.125     /* of a long one, whose rest is then far enough from the singularity */
#define SMOOTH_ORDER 6        /* the error of m nodes for t^(order - 1) log t is like m^(-2 order) */
enum { TRIALS = 5, LARGEST_POWER = 16 };
enum { ROWS_FOR_ONE_PANEL = 12 }; /* with more, the nodes at the far end need an anchor of their own */
enum { MOST_ROWS = 1024 };        /* beyond this, a try that fails would cost too much */

/* The range of Q over the window. For a polynomial it is infinite if the terms are much larger, and so leave noise. */
static double range_in(rh_job *job, const double window[2]) {
    const double anchor = window[window[0] != job->piece.support[0]], inset = is_plain(&job->piece) ? 0 : UP_CLOSE;
    real offsets[TRIALS], values[TRIALS];
    double rises[TRIALS], noise[2];
    for (int k = 0; k < TRIALS; k++)
        offsets[k] = ((real)window[0] - anchor) + (window[1] - window[0]) * (inset + (1 - 2 * inset) * k / (TRIALS - 1));
    rh_inner_potential(job, points_about(&anchor, TRIALS, offsets), values);
    for (int k = 0; k < TRIALS; k++) rises[k] = values[k] - values[0];
    const double lowest = least_of(TRIALS, rises), range = most_of(TRIALS, rises) - lowest;
    if (inset) return range;
    offsets[1] = offsets[TRIALS - 1];
    rh_noise_at(job, points_about(&anchor, 2, offsets), noise);
    for (int side = 0; side < 2; side++)
        if (!(noise[side] <= EPS / 4 + MOST_CANCELLATION * RH_EXTENDED_EPSILON * (rises[side * (TRIALS - 1)] - lowest)))
            return INFINITY;
    return range;
}

/* The k of the substitution at one end of the window, and 0 if it needs none. */
static double power_at(rh_job *job, const double window[2], int side, double range) {
    const rh_piece *piece = &job->piece;
    if (is_plain(piece) || window[side] != piece->support[side] || (piece->is_even && !side)) return 0;
    const double step = (window[!side] - window[side]) * UP_CLOSE;
    real offsets[3] = {step * EPS * EPS, step, 2 * step}, values[3];
    rh_inner_potential(job, points_about(&window[side], 3, offsets), values);
    if (fabs(values[0] - 2 * values[1] + values[2]) < LARGEST_BEND * (1 + range)) return 0;
    return fmax(ceil(SMOOTH_ORDER / (1 + piece->exponents[side])), SMOOTH_ORDER / 2);
}

static void lay_short_panel(rh_job *job, rh_panel *p, int power, int m) {
    const panel_rule *rule = rh_panel_rule(job, m, 0);
    p->offsets = NEW(job, real, m), p->potential = NEW(job, real, m), p->lengths = NEW(job, double, m);
    for (int j = 0; j < m; j++) {
        real slope = p->far;
        for (int k = 1; k < power; k++) slope *= rule->samples[j];
        p->offsets[j] = slope * rule->samples[j], p->lengths[j] = power * fabs(slope) * rule->weights[j];
    }
    rh_total_potential(job, points_about(&p->anchor, m, p->offsets), p->potential);
}

/* The long panels ascend, and any short ones follow them. */
static rh_panels grid_on(rh_job *job, rh_panels whole, const double powers[2], int m) {
    rh_panels grid = {whole.count, NEW(job, rh_panel, whole.count + 2)};
    memcpy(grid.items, whole.items, whole.count * sizeof(rh_panel));
    for (int side = 0; side < 2; side++) {
        if (!powers[side]) continue;
        rh_panel *outer = grid.items + side * (whole.count - 1), *inner = grid.items + grid.count++;
        outer->near = outer->far * SHORT_PANEL, outer->exponent = 0;
        *inner = (rh_panel){outer->anchor, 0, outer->near};
        lay_short_panel(job, inner, powers[side], m);
    }
    rh_lay_nodes(job, (rh_panels){whole.count, grid.items}, m);
    return grid;
}

/* With so many nodes on each panel. */
static bool grids_agree(rh_job *job, const double window[2], size_t n, rh_panels panels, const double powers[2],
                        int check_m, int m, rh_found_rows *found) {
    attempt *made = NEW_ZEROS(job, attempt, 1);
    made->window[0] = window[0], made->window[1] = window[1], made->is_unjudged = true;
    made->check = grid_on(job, panels, powers, check_m), made->grid = grid_on(job, panels, powers, m);
    rh_run_on_grids(job, made, n, rh_masses_on_panels(job, made->check, check_m), m, false);
    *found = (rh_found_rows){made->rows, made->check_rows, made, true};
    found->rows.error = made->difference + rh_rounding_of_rows(&made->rows);
    return made->difference <= most(job->target, ALL_BUT_ROUNDING * rounding_level(n)) &&
           found->rows.error < job->limit / 4;
}

static bool try_panels(rh_job *job, const double window[2], size_t n, rh_found_rows *found) {
    const rh_piece *piece = &job->piece;
    const double range = range_in(job, window), factors = fabs(piece->exponents[0]) + fabs(piece->exponents[1]);
    const bool is_filled = window[0] == piece->support[0] && window[1] == piece->support[1] && range < n;
    const double load = n * (is_filled ? 1 : CROWDING) + ROWS_PER_ROOT * sqrt(range) + sqrt(factors);
    if (!(load < 3 * n + ROWS_PER_PANEL)) return false;
    const double powers[2] = {power_at(job, window, 0, range), power_at(job, window, 1, range)};
    const double highest = fmax(powers[0], powers[1]);
    if (!is_plain(piece) && !(0 < highest && highest <= LARGEST_POWER)) return false;
    const bool needs_two = n > ROWS_FOR_ONE_PANEL || !is_plain(piece);
    const rh_panels panels = rh_long_panels(job, window, fmax(ceil(load / ROWS_PER_PANEL), 1 + needs_two));

    const double nodes_needed = n + NODES_PER_ROOT * sqrt(range + factors) + SPARE_NODES;
    const bool is_light = panels.count == 1 && nodes_needed <= FEW_CHECK_NODES;
    if (is_light && grids_agree(job, window, n, panels, powers, FEW_CHECK_NODES, FEW_NODES, found)) return true;
    if (!grids_agree(job, window, n, panels, powers, CHECK_NODES, NODES, found)) return false;
    attempt *made = found->attempt;
    if (is_plain(piece)) return true;
    return !rh_known_noise(job, made->check, CHECK_NODES) && !rh_panels_miss_something(job, made, panels.count);
}

bool rh_rows_on_long_panels(rh_job *job, const double window[2], size_t n, rh_found_rows *found) {
    const rh_piece *piece = &job->piece;
    const rh_survey *survey = job->survey;
    if (!piece->is_native || piece->breakpoints.count || piece->has_unit_mass || survey->well_count) return false;
    if (n > MOST_ROWS || (window[0] != piece->support[0] && window[1] != piece->support[1])) return false;
    for (int side = 0; side < 2; side++) /* a weight that stops short of its support has a cliff, or a far tail */
        if (window[side] == survey->samples.limits[side] && window[side] != piece->support[side]) return false;
    const rh_arena mark = job->passing;
    if (try_panels(job, window, n, found)) return true;
    rh_roll_back(&job->passing, mark);
    return false;
}
