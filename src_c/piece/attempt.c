/* One run of the Stieltjes procedure on two grids over the same panels, and what it shows of its own error. */
#include "stieltjes.h"

#define ROUNDING_OF_A_GRID (4 * EPS) /* a panel that is rough by less is left to the difference between the grids */
#define SHORT_SPOT 1e-6              /* in widths of the weight */
#define SPOTS_APART 1000             /* in short spots */

/* Measured from the centre. */
static double *places_of(rh_job *job, rh_panels grid, int m, double centre) {
    double *y = NEW(job, double, grid.count * m);
    for (size_t i = 0; i < grid.count; i++) {
        const real anchor = (real)grid.items[i].anchor - centre;
        for (int j = 0; j < m; j++) y[i * m + j] = anchor + grid.items[i].offsets[j];
    }
    return y;
}

/* Each a_k carries the rounding of its neighbours, which two grids share. They may be much the larger. */
double rh_rounding_of_rows(const rh_rows *rows) {
    double largest = 2;
    for (size_t k = 1; k < rows->n; k++)
        largest = fmax(largest, 2 * fabs(rows->a[k - 1]) / (fabs(rows->a[k] + rows->centre) + sqrt(rows->b[k])));
    return EPS * largest;
}

procedure rh_run_on_grids(rh_job *job, attempt *made, size_t n, masses on_check, int m, bool has_shares) {
    const double centre = centre_of(job);
    const bool half = job->piece.is_even;
    made->y = places_of(job, made->check, on_check.count / made->check.count, centre);
    made->weight = rh_masses_on_panels(job, made->grid, m);
    procedure runs[2] = {
        rh_start_procedure(job, made->y, on_check, n, half, has_shares),
        rh_start_procedure(job, places_of(job, made->grid, m, centre), made->weight, n, half, false),
    };
    rh_finish_procedures(job, 2, runs);
    made->check_rows = rh_rows_of(job, &runs[0], centre, half), made->rows = rh_rows_of(job, &runs[1], centre, half);
    made->difference = rh_distance_between(&made->rows, &made->check_rows, job->survey->scale);
    return runs[0];
}

attempt *rh_attempt_on(rh_job *job, const rh_witnesses *witnesses, double target, rh_panels panels, size_t n) {
    attempt *made = NEW_ZEROS(job, attempt, 1);
    const rh_panels check = made->check = rh_two_grids(job, witnesses, target, panels, &made->grid);
    const masses on_check = rh_masses_on_panels(job, check, CHECK_NODES);
    const procedure run = rh_run_on_grids(job, made, n, on_check, NODES, true);

    made->shares = rh_shares_of(job, &run, on_check, last_width(&made->rows, job->survey->scale));
    made->noise = rh_known_noise(job, check, CHECK_NODES);
    made->noise_error = rh_effect_of_noise(on_check.count, made->noise, &made->shares, &made->noisiest);
    made->importance = NEW(job, double, check.count);
    double leftover = 0; /* from the panels that are still rough, and not merely noisy */
    for (size_t i = 0; i < check.count; i++) {
        const rh_panel *p = &check.items[i];
        made->importance[i] = fmin(sum_of(CHECK_NODES, made->shares.kernel + i * CHECK_NODES), 1);
        if (p->roughness > most(p->noise, ROUNDING_OF_A_GRID / most(made->importance[i], EPS)))
            leftover += p->roughness * sum_of(CHECK_NODES, made->shares.largest + i * CHECK_NODES);
    }
    made->error = made->difference + made->noise_error + leftover + witnesses->unseen;
    made->error += rh_rounding_of_rows(&made->rows);
    return made;
}

/* Whether the first or the last p_k sqrt(w) has a tail there. A Gauss rule's error is about its square. */
bool rh_is_unresolved(rh_job *job, const attempt *made, size_t panel, double target) {
    const rh_panel *p = &made->check.items[panel];
    const panel_rule *rule = rh_panel_rule(job, CHECK_NODES, p->exponent);
    const size_t start = panel * CHECK_NODES;
    const double leverage = sum_of(CHECK_NODES, made->shares.leverage + start) / CHECK_NODES;
    double largest = 0;
    for (int k = 0; k < 2; k++) {
        const double first = dot(CHECK_NODES, made->shares.first + start, rule->tail[k]);
        const double last = dot(CHECK_NODES, made->shares.last + start, rule->tail[k]);
        largest = most(largest, most(first * first, last * last * leverage));
    }
    return !(largest <= most(target, p->noise * p->noise));
}

void rh_refuse_attempt(rh_job *job, const attempt *made, double error) {
    const rh_rows *rows = &made->rows;
    for (size_t k = 0; k < rows->n; k++)
        if (!(isfinite(rows->a[k]) && rows->b[k] > 0 && rows->b[k] < INFINITY)) REFUSE(job, rows_out_of_range, rows->n);
    if (error < 4 * rounding_level(rows->n)) REFUSE(job, only_rounding, error);
    const rh_panel *panels = made->check.items;
    size_t worst = 0;
    for (size_t i = 0; i < made->check.count; i++)
        if (panels[i].scatter * made->importance[i] > panels[worst].scatter * made->importance[worst]) worst = i;
    REFUSE(job, too_rough, error, panels[worst].anchor + panels[worst].far);
}

size_t rh_find_spots(const rh_job *job, const rh_found_rows *found, rh_well spots[RH_MOST_SPOTS], double *reach) {
    const attempt *made = found->attempt;
    size_t count = 0;
    *reach = SHORT_SPOT * job->survey->scale;
    for (; made && !made->is_unjudged && count < RH_MOST_SPOTS / 2; count++) {
        double worst = LARGEST_PANEL_NOISE;
        for (size_t i = 0; i < made->check.count; i++) {
            const rh_panel *p = &made->check.items[i];
            const double x = p->anchor + (p->near + p->far) / 2, width = fabs(p->far - p->near);
            if (!(width < *reach && p->scatter > worst)) continue;
            const double share = sum_of(CHECK_NODES, made->shares.kernel + i * CHECK_NODES);
            bool counts = p->scatter == 1 || share * *reach > EPS * width;
            for (size_t k = 0; k < count; k++) counts &= !(fabs(x - spots[k].place) < SPOTS_APART * *reach);
            if (counts) worst = p->scatter, spots[count] = (rh_well){x, 4 * width};
        }
        if (worst == LARGEST_PANEL_NOISE) break;
    }
    for (size_t k = 0; k < count && job->piece.is_even; k++)
        spots[count + k] = (rh_well){-spots[k].place, spots[k].width};
    return job->piece.is_even ? 2 * count : count;
}
