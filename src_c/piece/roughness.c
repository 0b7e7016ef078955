/* How far a weight is from a polynomial on each panel, beyond what the noise in its values explains. */
#include "stieltjes.h"

#define ROUNDINGS 64       /* of the largest value on a panel, that are taken for noise without asking */
#define FAINT_NOISE 256    /* times smaller than the roughness, it explains none of it */
#define NOISE_MARGIN 4     /* a bound on noise is to first order, and a measured one is a mean */
#define WITNESS_GAPS 32    /* nodes are at most 1/30 of a panel apart, so a wider gap is sampled anyway */
#define FAR_BELOW 4.0      /* every node of its panel */
#define DEEPEST_TREND 40.0 /* above the median potential, where the weight is as good as zero */
#define ALL_BUT_ONE 0.99   /* a roughness of 1 means that nothing is known */
enum { PANELS_PER_POLL = 4096, WITNESSES_AT_ONCE = 64 };

/* It lies at the fraction t of its panel, and stands for `share` of the gap between two nodes. */
typedef struct {
    double x, t, share, value, noise;
} witness;

/* Values at the samples of a rule, and at witnesses, with the noise in each if that is known. */
typedef struct {
    const panel_rule *rule;
    const double *values, *noise;
    witness *witnesses;
    size_t count;
} evidence;

typedef struct {
    double roughness, scatter;
} verdict;

/* The largest among the witnesses, given the noise in the values at the nodes. */
static double excess_of_witnesses(const evidence *e, double noise) {
    const panel_rule *rule = e->rule;
    double largest = 0, t[WITNESSES_AT_ONCE], fitted[WITNESSES_AT_ONCE], growth[WITNESSES_AT_ONCE];
    for (size_t first = 0, count; first < e->count && largest < 1; first += count) {
        const witness *w = e->witnesses + first;
        count = e->count - first < WITNESSES_AT_ONCE ? e->count - first : WITNESSES_AT_ONCE;
        for (size_t i = 0; i < count; i++) t[i] = w[i].t;
        LOOPS.interpolate(rule->m, rule->samples, rule->barycentric, e->values, count, t, fitted, growth);
        for (size_t i = 0; i < count; i++) {
            const double excess = fabs(fitted[i] - w[i].value) - growth[i] * noise - w[i].noise;
            /* A sample far below the fit is the edge of something that may hold any mass. */
            if (excess > 0) largest = most(largest, w[i].value < fitted[i] - 1 ? 1 : least(excess, 1) * w[i].share);
        }
    }
    return largest;
}

static verdict misfit_of(const evidence *e) {
    const int m = e->rule->m, count = m + PROBES;
    double level[MOST_SAMPLES], misfit[4], excess = -INFINITY;
    for (int j = 0; j < count; j++) level[j] = e->values[j] - e->values[m / 2];
    const double size = most(most_of(count, e->values), -least_of(count, e->values));
    if (size == INFINITY && least_of(count, e->values) == INFINITY) {
        bool is_empty = true;
        for (size_t i = 0; i < e->count; i++) is_empty &= !(e->witnesses[i].value < INFINITY);
        if (is_empty) return (verdict){0, 0};
    }
    const double slack = ROUNDINGS * EPS * (1 + size);
    for (int k = 0; k < 4; k++) {
        const double *row = e->rule->roughness[k];
        double explained = 0;
        for (int j = 0; j < count && e->noise; j++) explained += e->noise[j] * fabs(row[j]);
        misfit[k] = fabs(dot(count, level, row)), excess = most(excess, misfit[k] - slack - explained);
    }
    const double noise = slack + (e->noise ? most_of(m, e->noise) : 0);
    if (excess < 1) excess = most(excess, excess_of_witnesses(e, noise));
    return (verdict){fmin(most(excess, 0), 1), fmin(most(misfit[0], misfit[1]), 1)};
}

/* Of the weight itself, over its exponential trend on the panel and relative to its median there. */
static verdict misfit_of_weight(rh_job *job, const evidence *e) {
    const int count = e->rule->m + PROBES;
    const double *t = e->rule->samples, middle = rh_median(job, count, e->values), mean = sum_of(count, t) / count;
    double moment = 0, spread = 0, values[MOST_SAMPLES], noise[MOST_SAMPLES];
    for (int j = 0; j < count; j++) {
        moment += least(e->values[j] - middle, DEEPEST_TREND) * (t[j] - mean);
        spread += (t[j] - mean) * (t[j] - mean);
    }
    const double trend = moment / spread;
    for (int j = 0; j < count; j++) values[j] = e->values[j] - trend * t[j];
    const double base = rh_median(job, count, values), rounding = ROUNDINGS * EPS * (fabs(base) + fabs(trend));
    for (int j = 0; j < count; j++)
        values[j] = exp(base + trend * t[j] - e->values[j]), noise[j] = (e->noise[j] + rounding) * values[j];
    if (!(most_of(count, values) < ROUNDINGS)) return (verdict){1, 1}; /* the peak's rounding would hide the rest */
    for (witness *w = e->witnesses; w < e->witnesses + e->count; w++)
        w->value = exp(base + trend * w->t - w->value), w->noise = (w->noise + rounding) * w->value;
    return misfit_of(&(evidence){e->rule, values, noise, e->witnesses, e->count});
}

/* Gathers the witnesses that are closer together than the nodes. Returns whether one shows mass that those do not. */
static bool gather(rh_job *job, const rh_witnesses *all, const rh_panel *p, evidence *e) {
    const rh_list places = {all->count, all->x};
    const double width = p->far - p->near;
    const double low = p->anchor + least(p->near, p->far), high = p->anchor + most(p->near, p->far);
    const size_t first = rh_count_below(places, low), stop = rh_count_below(places, nextafter(high, INFINITY));
    const double far_below = least_of(e->rule->m, e->values) - FAR_BELOW;
    const double per_width = 1 / fabs(width);
    const bool are_needed = !job->piece.hides_nothing;
    bool misses_mass = false;
    e->witnesses = NEW(job, witness, are_needed ? stop - first : 0);
    for (size_t i = first; i < stop; i++) {
        const double share = all->gaps[i] * per_width;
        if (!(share < 2.0 / WITNESS_GAPS && (are_needed || all->is_heavy[i]))) continue;
        if (!(are_needed || p->exponent || all->values[i] < far_below)) continue;
        const double t = (double)(((real)all->x[i] - p->anchor) - p->near) / width;
        if (!(t > 0 && t < 1)) continue;
        double value = all->values[i];
        if (p->exponent && !are_needed && value + p->exponent * rough_log(t) - fabs(p->exponent) > far_below) continue;
        if (p->exponent) value += p->exponent * log(t);
        misses_mass |= all->is_heavy[i] && value < far_below;
        if (are_needed) e->witnesses[e->count++] = (witness){all->x[i], t, least(WITNESS_GAPS * share, 1), value, 0};
    }
    return misses_mass;
}

/* At the witnesses of the panels that have any noise. */
static void find_noise_of_witnesses(rh_job *job, size_t count, const rh_panel *const *panels, evidence *const *cases) {
    size_t total = 0, used = 0;
    for (size_t i = 0; i < count; i++) total += cases[i]->count;
    witness **chosen = NEW(job, witness *, total);
    double *anchors = NEW(job, double, total), *noise = NEW(job, double, total);
    real *offsets = NEW(job, real, total);
    for (size_t i = 0; i < count; i++) {
        if (!(most_of(cases[i]->rule->m + PROBES, cases[i]->noise) > 0)) continue;
        for (witness *w = cases[i]->witnesses; w < cases[i]->witnesses + cases[i]->count; w++)
            anchors[used] = panels[i]->anchor, offsets[used] = (real)w->x - panels[i]->anchor, chosen[used++] = w;
    }
    rh_noise_at(job, (rh_points){used, 1, anchors, offsets}, noise);
    for (size_t k = 0; k < used; k++) chosen[k]->noise = fmin(NOISE_MARGIN * noise[k], NOISE_CEILING);
}

/* Where the weight touches zero, as 1 + cos x does, it is smooth although its potential is not. */
static void judge_again(rh_job *job, size_t count, rh_panel *const *panels, evidence *const *cases, int width) {
    double *floors = NEW(job, double, count);
    for (size_t i = 0; i < count; i++) floors[i] = panels[i]->roughness / FAINT_NOISE;
    double *noise = rh_noise_above(job, count, (const rh_panel *const *)panels, width, floors);
    for (size_t k = 0; k < count * width; k++) noise[k] *= NOISE_MARGIN;
    for (size_t i = 0; i < count; i++) cases[i]->noise = noise + i * width;
    find_noise_of_witnesses(job, count, (const rh_panel *const *)panels, cases);
    for (size_t i = 0; i < count; i++) {
        rh_panel *p = panels[i];
        if (most_of(width, cases[i]->noise) > 0) p->roughness = misfit_of(cases[i]).roughness;
        const verdict of_weight = misfit_of_weight(job, cases[i]);
        p->roughness = least(p->roughness, of_weight.roughness), p->scatter = least(p->scatter, of_weight.scatter);
        if (i % PANELS_PER_POLL == PANELS_PER_POLL - 1) rh_poll(job, NAN);
    }
}

void rh_judge_panels(rh_job *job, const rh_witnesses *witnesses, rh_panels panels, int m,
                     const double (*values)[MOST_SAMPLES]) {
    evidence *all = NEW(job, evidence, panels.count), **cases = NEW(job, evidence *, panels.count);
    rh_panel **doubtful = NEW(job, rh_panel *, panels.count);
    size_t count = 0;
    for (size_t i = 0; i < panels.count; i++) {
        rh_panel *p = &panels.items[i];
        all[i] = (evidence){rh_panel_rule(job, m, p->exponent), values[i]};
        const double depth = rh_well_depth(m, all[i].rule->samples, values[i], witnesses->ceiling, true);
        p->has_well = gather(job, witnesses, p, &all[i]) || depth > DEEPEST_UNSEEN_WELL;
        const verdict found = misfit_of(&all[i]);
        p->roughness = found.roughness, p->scatter = found.scatter;
        if (p->roughness > 0) doubtful[count] = p, cases[count++] = &all[i];
        if (i % PANELS_PER_POLL == PANELS_PER_POLL - 1) rh_poll(job, NAN);
    }
    if (count) judge_again(job, count, doubtful, cases, m + PROBES);
    for (size_t i = 0; i < count; i++) {
        rh_panel *p = doubtful[i];
        if (!(least_of(m + PROBES, cases[i]->values) < witnesses->ceiling)) p->roughness = 0;
        /* Under a strong singularity much of the mass lies before the first node, where no misfit is seen. */
        if (p->exponent < 0 && p->roughness < 1)
            p->roughness = least(p->roughness * (1 - 3 * p->exponent) / pow(1 + p->exponent, 2), ALL_BUT_ONE);
    }
}
