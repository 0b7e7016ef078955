/* Refines the panels until two grids agree, and then adds up every error that is known. */
#include "stieltjes.h"

#define NEGLIGIBLE_SHARE 1e-30
#define ROUGHLY_RIGHT 0.1 /* a difference between the grids below which the polynomials show what matters */
#define HOPELESS 100      /* times the limit */
#define BESIDE_NOISE 1e-2 /* of the noise that has been found: much smaller errors are not worth chasing */
#define FEW_ROUNDINGS 64
enum { MOST_ROUNDS = 40, GROWTH = 16, SPARE_PANELS = 4000 }; /* the last two: what the first panels may grow to */

static const double HALVES[] = {0, 0.5, 1};

static rh_panels with_halves(rh_job *job, const attempt *made, const bool *is_halved) {
    rh_panels next = {0, NEW_LASTING(job, rh_panel, 2 * made->check.count)};
    for (size_t i = 0; i < made->check.count; i++) {
        rh_panel panel = made->check.items[i];
        panel.importance = made->importance[i];
        if (is_halved[i]) rh_cut_panel(&panel, 2, HALVES, next.items + next.count++);
        else next.items[next.count] = panel;
        next.count++;
    }
    return next;
}

static bool has_rough_panel(const attempt *made, double target) {
    for (size_t i = 0; i < made->check.count; i++) {
        rh_panel panel = made->check.items[i];
        panel.importance = made->importance[i];
        if (rh_is_rough(&panel, target)) return true;
    }
    return false;
}

/* Until two grids agree, or until refining has stopped helping. */
static attempt *refine(rh_job *job, const double window[2], size_t n) {
    const rh_witnesses witnesses = rh_witnesses_in(job, 2.0 * n - 1, window);
    rh_panels panels = rh_panels_for_rows(job, window, n);
    const size_t most_panels = GROWTH * panels.count + SPARE_PANELS + witnesses.count / 4;
    const rh_arena mark = job->passing;
    double target = job->target, last_difference = INFINITY;
    for (int round = 1;; round++, rh_roll_back(&job->passing, mark)) {
        attempt *made = rh_attempt_on(job, &witnesses, target, panels, n);
        const rh_panels check = made->check;
        const double difference = made->difference;
        made->window[0] = window[0], made->window[1] = window[1];
        if (difference < ROUGHLY_RIGHT && !job->piece.is_formula) { /* refuse now what refining cannot mend */
            rh_rows trial = made->rows;
            rh_add_far_tails(job, made, &trial, HOPELESS * job->limit);
        }
        if (made->noise_error > most(HOPELESS * job->limit, difference) || round == MOST_ROUNDS) return made;
        target = job->target;
        for (size_t i = 0; i < check.count; i++)
            target = fmax(target, BESIDE_NOISE * check.items[i].noise * made->importance[i]);
        const bool is_rough = has_rough_panel(made, target);
        if (!is_rough && difference <= fmax(fmax(target, rounding_level(n)), made->noise_error)) return made;
        bool *is_halved = NEW(job, bool, check.count), any = false;
        for (size_t i = 0; i < check.count; i++)
            any |= is_halved[i] = check.items[i].can_be_cut && rh_is_unresolved(job, made, i, target);
        if (!is_rough) {
            /* The weight's own rounding is only averaged slowly by more points. */
            const bool is_rounding = difference < (any ? FEW_ROUNDINGS * rounding_level(n) : LARGEST_PANEL_NOISE);
            if (!any && difference < ALL_BUT_ROUNDING * rounding_level(n) && made->error < job->limit / 4) return made;
            if (is_rounding && difference > last_difference / 4) return made;
            last_difference = difference;
            for (size_t i = 0; i < check.count && !any; i++)
                is_halved[i] = check.items[i].can_be_cut && made->importance[i] > NEGLIGIBLE_SHARE;
        }
        if ((panels = with_halves(job, made, is_halved)).count > most_panels) return made;
    }
}

rh_found_rows rh_find_rows(rh_job *job, size_t n) {
    if (!rh_has_moments(job->survey->tail_power, n)) REFUSE(job, too_few_moments, job->survey->tail_power, n);
    double window[2];
    rh_window(job->survey, 2.0 * n - 1, window);
    rh_found_rows found;
    if (rh_trapezoid_rows(job, window, n, &found) || rh_rows_on_long_panels(job, window, n, &found)) return found;
    attempt *made = refine(job, window, n);
    found = (rh_found_rows){made->rows, made->check_rows, made, true};
    found.rows.error = made->error;
    return found;
}

/* A Gauss weight feels the noise where the kernel has a mass of about 1, however many rows there are. */
static double error_of_weights(const attempt *made) {
    double largest = 0;
    for (size_t i = 0; i < made->check.count; i++) {
        const double *kernel = made->shares.kernel + i * CHECK_NODES, mass = sum_of(CHECK_NODES, kernel);
        double felt = made->check.items[i].scatter * mass;
        for (int j = 0; j < CHECK_NODES && made->noise; j++) felt += kernel[j] * made->noise[i * CHECK_NODES + j];
        largest = most(largest, felt / most(mass, 1));
    }
    return largest;
}

void rh_check_rows(rh_job *job, rh_found_rows *found) {
    const attempt *made = found->attempt;
    if (!made || made->is_unjudged) return;
    const rh_panel *noisiest = &made->check.items[made->noisiest / CHECK_NODES];
    found->noisy_anchor = noisiest->anchor, found->noisy_offset = noisiest->offsets[made->noisiest % CHECK_NODES];
    if (!(made->noise_error <= job->limit))
        REFUSE(job, noise, made->noise_error, found->noisy_offset, found->noisy_anchor);
    const bool has_tail = rh_add_far_tails(job, made, &found->rows, job->limit);
    if (!(found->rows.error <= job->limit)) rh_refuse_attempt(job, made, found->rows.error);
    if (job->piece.has_unit_mass) { /* whatever is missing from it is an error that no grid would show */
        if (fabs(found->rows.log_mass) > job->limit) REFUSE(job, lost_mass, found->rows.log_mass);
        found->rows.error = most(found->rows.error, fabs(found->rows.log_mass));
    }
    found->weight_error = error_of_weights(made);
    found->is_explained = made->noise && 4 * made->noise_error > found->rows.error;
    if (has_tail) found->other = found->rows, found->have_grid = false; /* neither grid holds it */
}

static double *twice(rh_job *job, size_t count, const double *values) {
    if (!values) return NULL;
    double *both = NEW(job, double, 2 * count);
    memcpy(both, values, count * sizeof(double)), memcpy(both + count, values, count * sizeof(double));
    return both;
}

bool rh_is_anchor(const rh_found_rows *found, double end) {
    for (size_t i = 0; found->have_grid && i < found->attempt->grid.count; i++)
        if (found->attempt->grid.items[i].anchor == end) return true;
    return false;
}

/* On the even measure in y = sqrt|x - end|, for an end that is an anchor. */
static procedure start_at_edge(rh_job *job, const rh_found_rows *found, double end) {
    const rh_panels grid = found->attempt->grid;
    masses weight = found->attempt->weight;
    const size_t count = weight.count, copies = job->piece.is_even ? 2 : 1; /* the grid then covers only x > 0 */
    const size_t m = count / grid.count;
    double *y = NEW(job, double, copies * count);
    for (size_t copy = 0; copy < copies; copy++)
        for (size_t i = 0; i < grid.count; i++) {
            const real anchor = copy ? (real)grid.items[i].anchor + fabs(end) : (real)grid.items[i].anchor - end;
            for (size_t j = 0; j < m; j++) y[copy * count + i * m + j] = anchor + grid.items[i].offsets[j];
        }
    for (size_t i = 0; i < copies * count; i++) y[i] = sqrt(fabs(y[i]));
    if (copies > 1) weight = (masses){2 * count, twice(job, count, weight.roots), twice(job, count, weight.levels)};
    return rh_start_procedure(job, y, weight, 2 * found->rows.n, true, false);
}

void rh_rows_at_edges(rh_job *job, const rh_found_rows *found, int count, const double *ends, const double **rows) {
    procedure runs[2];
    for (int i = 0; i < count; i++) runs[i] = start_at_edge(job, found, ends[i]), rows[i] = runs[i].b;
    if (count) rh_finish_procedures(job, count, runs);
}

/* They fix small distances from the end to full relative accuracy. One long panel serves only one end. */
const double *rh_edge_rows(rh_job *job, const rh_found_rows *given, double end) {
    rh_found_rows found = *given;
    const double *rows = NULL;
    if (found.have_grid && found.attempt->is_unjudged && !rh_is_anchor(&found, end))
        found.attempt = refine(job, found.attempt->window, found.rows.n);
    rh_rows_at_edges(job, &found, rh_is_anchor(&found, end), &end, &rows);
    return rows;
}
